// SPDX-License-Identifier: GPL-2.0
/* hartgw's alarms reach an MQTT broker, or are counted, whatever becomes of the connection. */

#include <openssl/err.h>
#include <signal.h>

#include <kselftest_harness.h>

#include "fuzz/lib/network.h"
#include "fuzz/lib/program.h"
#include "lib/gateway-mqtt.h"
#include "lib/gateway.h"

#define STATUS	       "hart/gw/status"
#define ALARMS	       "hart/gw/alarms"
#define NO_BROKER      "[MQTT]\nName : gw\n"
#define QUEUE	       4096
/* How long alarms wait after an outage. */
#define SUBSCRIBERS_MS 2000

static void begin(void)
{
	start(MQTT_FILE);
	run_ms(500);
}

static const char *alarm_member(int index, const char *path)
{
	return member_of(message_on(ALARMS, index), path);
}

static int alarm_number(int index, const char *path)
{
	return atoi(alarm_member(index, path));
}

static void raise_alarms(int first, int last)
{
	for (int value = first; value <= last; value++)
		raise_alarm(value, false);
}

TEST(active_alarms_come_first_and_a_new_one_waits_for_no_tick)
{
	raise_alarm(20500, true);
	begin();
	raise_alarm(21000, false);
	EXPECT_STREQ("true", alarm_member(0, "/dump"));
	EXPECT_EQ(1, alarm_number(0, "/number"));
	EXPECT_STREQ("{\"sequence\":2,\"time\":\"1970-01-01T00:16:40.500Z\",\"device\":\"hart0\","
		     "\"label\":\"\",\"kind\":\"high-limit\",\"raised\":true,\"value\":21000,"
		     "\"number\":2}",
		     message_on(ALARMS, 1));
	EXPECT_EQ(1, messages[num_messages - 1].qos);
	EXPECT_EQ(NULL, retained(ALARMS));
}

TEST(a_netlink_overflow_is_published_and_the_active_alarms_follow)
{
	begin();
	raise_alarm(1, true);
	overflow_netlink();
	EXPECT_STREQ("{\"kind\":\"overflow\",\"number\":2}", message_on(ALARMS, 1));
	EXPECT_STREQ("true", alarm_member(2, "/dump"));
	EXPECT_EQ(3, count_of(ALARMS));
}

TEST(a_driver_that_is_loaded_later_is_followed)
{
	driver_is_absent = true;
	begin();
	run_ms(5000);
	driver_is_absent = false;
	raise_alarm(1, true);
	run_ms(1000);
	EXPECT_EQ(1, count_of(ALARMS));
	EXPECT_EQ(1, logged("no alarms for now"));
}

TEST(unacknowledged_alarms_come_again_with_their_numbers)
{
	begin();
	raise_alarms(1, 2);
	run_ms(50);
	broker.withholds_acks = true;
	raise_alarms(3, 50);
	run_ms(1000);
	ASSERT_EQ(2 + 16, count_of(ALARMS));

	broker.withholds_acks = false;
	restart_broker();
	run_ms(SUBSCRIBERS_MS + 1000);
	ASSERT_EQ(2 + 16 + 48, count_of(ALARMS));
	for (int i = 0; i < 48; i++) {
		EXPECT_EQ(3 + i, alarm_number(18 + i, "/number"));
		EXPECT_EQ(3 + i, alarm_number(18 + i, "/value"));
	}
}

TEST(after_an_outage_alarms_wait_for_the_subscribers_to_come_back)
{
	begin();
	restart_broker();
	raise_alarm(1, false);
	run_ms(SUBSCRIBERS_MS - 100);
	ASSERT_TRUE(broker.connected);
	raise_alarm(2, false);
	EXPECT_EQ(0, count_of(ALARMS));
	run_ms(500);
	EXPECT_EQ(2, count_of(ALARMS));
	raise_alarm(3, false);
	EXPECT_EQ(3, count_of(ALARMS));
}

TEST(a_broker_that_never_acknowledges_is_given_up)
{
	begin();
	broker.withholds_acks = true;
	raise_alarm(1, false);
	run_ms(19000);
	EXPECT_EQ(1, count_of(ALARMS));
	run_ms(SUBSCRIBERS_MS + 2000);
	EXPECT_EQ(2, count_of(ALARMS));
	EXPECT_EQ(1, logged("does not acknowledge"));
}

TEST(a_full_queue_loses_nothing)
{
	broker.hangs = true;
	begin();
	raise_alarms(1, QUEUE);
	broker.hangs = false;
	run_ms(500);
	EXPECT_EQ(QUEUE, count_of(ALARMS));
	EXPECT_EQ(QUEUE, alarm_number(QUEUE - 1, "/value"));
}

TEST(an_overflow_is_counted_and_what_is_still_active_follows)
{
	begin();
	broker.stalled = true;
	raise_alarms(1, QUEUE + 99);
	raise_alarm(-1, true);
	EXPECT_EQ(16, broker.backlog);
	broker.stalled = false;
	run_ms(500);
	raise_alarm(-2, false);

	ASSERT_EQ(QUEUE + 3, count_of(ALARMS));
	EXPECT_EQ(QUEUE, alarm_number(QUEUE - 1, "/value"));
	EXPECT_STREQ("{\"time\":\"1970-01-01T00:16:40.500Z\",\"kind\":\"queue-overflow\","
		     "\"lost\":100,\"number\":4097}",
		     message_on(ALARMS, QUEUE));
	EXPECT_EQ(-1, alarm_number(QUEUE + 1, "/value"));
	EXPECT_STREQ("true", alarm_member(QUEUE + 1, "/dump"));
	EXPECT_EQ(QUEUE + 3, alarm_number(QUEUE + 2, "/number"));
	EXPECT_EQ(1, logged("only counted"));
}

TEST(attempts_slow_down_to_under_five_seconds_and_each_cause_is_logged_once)
{
	broker.failure = "connection refused";
	begin();
	run_ms(59500);
	EXPECT_GT(60 / 3, broker.attempts);
	broker.failure = "not authorised";
	run_ms(10000);
	broker.failure = "connection refused";
	run_ms(10000);
	EXPECT_GE(5000, broker.longest_pause_ms);
	EXPECT_EQ(1, logged("MQTT: cannot connect to broker:1883: connection refused"));
	EXPECT_EQ(1, logged("not authorised"));

	broker.failure = NULL;
	run_ms(5000);
	EXPECT_EQ(1, logged("MQTT: connected to broker:1883"));
}

TEST(two_gateways_of_one_name_are_suspected_once)
{
	begin();
	for (int i = 0; i < 8; i++) {
		ASSERT_TRUE(broker.connected);
		restart_broker();
		run_ms(4500);
		EXPECT_EQ(i >= 2, logged("does another gateway have the name gw?"));
	}
	EXPECT_GE(3, logged("lost the connection"));
}

TEST(also_if_each_is_turned_out_while_it_reads_back)
{
	broker.ignores_readers = true;
	begin();
	for (int i = 0; i < 12; i++) {
		restart_broker();
		run_ms(4500);
	}
	EXPECT_EQ(1, logged("another gateway"));
	EXPECT_EQ(0, logged("not marked as lost"));
}

TEST(but_not_because_a_broker_restarts)
{
	begin();
	for (int i = 0; i < 8; i++) {
		broker.failure = "connection refused";
		restart_broker();
		run_ms(1500);
		broker.failure = NULL;
		run_ms(2500);
		ASSERT_TRUE(broker.connected);
	}
	EXPECT_EQ(0, logged("another gateway"));
}

TEST(a_broker_that_ignores_the_subscription_is_still_served)
{
	broker.ignores_readers = true;
	begin();
	run_ms(3000);
	EXPECT_STREQ("online", retained(STATUS));
}

TEST(so_is_one_that_expels_a_reader)
{
	broker.expels_readers = true;
	begin();
	run_ms(20000);
	EXPECT_STREQ("online", retained(STATUS));
	EXPECT_EQ(4, broker.attempts);
	EXPECT_EQ(1, logged("not marked as lost"));
	EXPECT_EQ(0, logged("another gateway"));
}

TEST(a_hart_ip_client_that_fails_its_handshake_does_not_cost_the_connection)
{
	begin();
	ERR_raise(ERR_LIB_SSL, ERR_R_SSL_LIB);
	raise_alarm(1, false);
	ERR_raise(ERR_LIB_SSL, ERR_R_SSL_LIB);
	run_ms(50);
	EXPECT_EQ(0, logged("lost the connection"));
}

TEST(a_new_name_leaves_offline_under_the_old_one_and_keeps_the_alarms)
{
	begin();
	reload(MQTT_FILE);
	EXPECT_TRUE(broker.connected);
	broker.stalled = true;
	raise_alarms(1, 30);
	reload("[MQTT]\nBroker : broker:1883\nName : new\n");
	broker.stalled = false;
	run_ms(500);
	EXPECT_STREQ("offline", retained(STATUS));
	EXPECT_STREQ("online", retained("hart/new/status"));
	EXPECT_EQ(30, count_of("hart/new/alarms"));
}

TEST(a_reload_ends_an_attempt_that_hangs)
{
	broker.hangs = true;
	begin();
	reload("[MQTT]\nBroker : other:1884\nName : gw\n");
	broker.hangs = false;
	run_ms(500);
	EXPECT_EQ(1, logged("connected to other:1884"));
	EXPECT_EQ(2, broker.attempts);
}

TEST(a_reload_switches_mqtt_on_and_off)
{
	start(NO_BROKER);
	run_ms(2000);
	EXPECT_EQ(0, broker.attempts);
	for (int i = 1; i <= 2; i++) {
		reload(MQTT_FILE);
		run_ms(500);
		raise_alarm(i, false);
		EXPECT_STREQ("online", retained(STATUS));
		run_ms(50);
		reload(NO_BROKER);
		run_ms(10000);
		EXPECT_STREQ("offline", retained(STATUS));
		EXPECT_EQ(i, broker.attempts);
	}
	EXPECT_EQ(3, count_of(ALARMS));
	EXPECT_STREQ("overflow", alarm_member(1, "/kind"));
	EXPECT_EQ(2, alarm_number(2, "/value"));
}

TEST(a_stop_sends_the_last_alarms_and_then_offline)
{
	begin();
	raise_alarms(1, 100);
	network_fire(SIGTERM);
	EXPECT_EQ(100, count_of(ALARMS));
	EXPECT_STREQ("offline", messages[num_messages - 1].text);
	EXPECT_STREQ("offline", retained(STATUS));
	EXPECT_EQ(0, broker.wills);
	EXPECT_FALSE(broker.connected);
}

TEST(a_stop_takes_all_that_waits_in_the_kernel)
{
	begin();
	unread_alarms = 1000;
	network_fire(SIGTERM);
	EXPECT_EQ(1000, count_of(ALARMS));
}

TEST(a_dump_that_meets_a_full_queue_is_repeated)
{
	begin();
	broker.stalled = true;
	raise_alarm(-1, true);
	raise_alarms(2, QUEUE - 1);
	overflow_netlink();
	broker.stalled = false;
	run_ms(500);
	ASSERT_EQ(QUEUE + 2, count_of(ALARMS));
	EXPECT_STREQ("queue-overflow", alarm_member(QUEUE, "/kind"));
	EXPECT_EQ(-1, alarm_number(QUEUE + 1, "/value"));
}

TEST(a_stop_waits_two_seconds_for_a_stalled_broker_and_leaves_it_to_the_will)
{
	int64_t before;

	begin();
	broker.stalled = true;
	raise_alarm(1, false);
	before = clock_us;
	network_fire(SIGTERM);
	EXPECT_EQ(2000000, clock_us - before);
	EXPECT_EQ(1, broker.wills);
	EXPECT_EQ(1, logged("have not reached the broker"));
}

TEST_HARNESS_MAIN
