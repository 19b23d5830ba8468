// SPDX-License-Identifier: GPL-2.0
/* hartgw still publishes what released/mqtt.h lists. */

#include <signal.h>

#include <kselftest_harness.h>

#include "fuzz/lib/network.h"
#include "lib/gateway-mqtt.h"
#include "lib/gateway.h"

#define MORE_THAN_THE_QUEUE 5000

static bool was_published(const char *topic, int qos, bool retain, const char *text)
{
	for (const struct message *m = messages; m < messages + num_messages; m++) {
		if (!strcmp(m->topic, topic) && m->qos == qos && m->retain == retain &&
		    strstr(m->text, text))
			return true;
	}
	return false;
}

static void cause_each_kind_of_message(void)
{
	add_device(0, 0, "A", 1);
	start(MQTT_FILE);
	run_ms(500);
	overflow_netlink();

	broker.stalled = true;
	for (int i = 0; i < MORE_THAN_THE_QUEUE; i++)
		raise_alarm(i, false);
	broker.stalled = false;

	unplug(0);
	run_ms(2000);
	network_fire(SIGTERM);
}

#define TOPIC(...) EXPECT_TRUE(was_published(__VA_ARGS__))

TEST(the_released_topics_and_keys)
{
	cause_each_kind_of_message();
#include "released/mqtt.h"
}

TEST_HARNESS_MAIN
