// SPDX-License-Identifier: GPL-2.0
/* What hartgw publishes of a device, and when. A lost device is never left retained as good. */

#include <math.h>

#include <kselftest_harness.h>

#include "lib/gateway-mqtt.h"
#include "lib/gateway.h"

#define STATUS	 "hart/gw/status"
#define VALUES	 "hart/gw/1a89216341/values"
#define IDENTITY "hart/gw/1a89216341/identity"
#define VALUES_B "hart/gw/1a89216342/values"
#define GOOD	 "{\"state\":\"online\",\"pv\":{\"value\":1,\"quality\":\"good\"}}"

/* clang-format off */
FIXTURE(mqtt) { struct fake_device *device; };
/* clang-format on */

FIXTURE_SETUP(mqtt)
{
	self->device = add_device(0, 0, "A", 1);
	self->device->values.status_quality = HART_QUALITY_GOOD;
}

FIXTURE_TEARDOWN(mqtt)
{
}

static void begin(const char *file)
{
	start(file);
	run_ms(500);
}

static const char *value(const char *path)
{
	return member_of(retained(VALUES), path);
}

/* Return: the PV that the broker has afterwards. */
static const char *measure(struct fake_device *device, float pv)
{
	set_variable(device, HART_VAR_PV, pv, HART_QUALITY_GOOD);
	run_ms(250);
	return value("/pv/value");
}

static void set_range(struct fake_device *device, float low, float high, unsigned int unit)
{
	device->id.valid |= HART_ID_RANGE;
	device->id.range_unit = unit;
	memcpy(&device->id.range_low, &low, sizeof(low));
	memcpy(&device->id.range_high, &high, sizeof(high));
}

TEST_F(mqtt, a_device_has_its_identity_and_values_retained_before_the_gateway_is_online)
{
	self->device->values.var[HART_VAR_PV].age_ms = 1500;
	begin(MQTT_FILE);
	EXPECT_STREQ("A", member_of(retained(IDENTITY), "/tag"));
	EXPECT_STREQ("hart0", value("/device"));
	EXPECT_STREQ("online", value("/state"));
	EXPECT_STREQ("1", value("/pv/value"));
	EXPECT_STREQ("good", value("/pv/quality"));
	EXPECT_STREQ("good", value("/health"));
	/* The clock starts at 1000 s. */
	EXPECT_STREQ("1970-01-01T00:16:38.500Z", value("/time"));
	ASSERT_EQ(3, num_messages);
	EXPECT_STREQ(STATUS, messages[2].topic);
	EXPECT_STREQ("online", retained(STATUS));
}

TEST_F(mqtt, a_unit_that_needs_a_question_to_the_device_is_left_without_a_name)
{
	self->device->values.var[HART_VAR_PV].unit = 170;
	set_range(self->device, 0, 1, 170);
	begin(MQTT_FILE);
	EXPECT_STREQ("unit-170", value("/pv/unit"));
	EXPECT_STREQ("absent", value("/pv/unit_name"));
	EXPECT_EQ(0, transfers);
	EXPECT_STREQ("", queued());
}

TEST_F(mqtt, hostile_text_and_numbers_stay_json)
{
	memcpy(self->device->id.tag, "#/+\"\\\0\xe4\x1b", 8);
	set_variable(self->device, HART_VAR_PV, NAN, HART_QUALITY_BAD);
	set_variable(self->device, HART_VAR_SV, -INFINITY, HART_QUALITY_BAD);
	begin(MQTT_FILE);
	EXPECT_STREQ("#/+\"\\\ufffd\u00e4\ufffd", value("/tag"));
	EXPECT_STREQ("null", value("/pv/value"));
	EXPECT_STREQ("null", value("/sv/value"));
}

TEST_F(mqtt, each_measurement_is_published_once_even_if_it_repeats_the_value)
{
	begin(MQTT_FILE);
	for (int i = 0; i < 40; i++) {
		set_variable(self->device, HART_VAR_PV, 1, HART_QUALITY_GOOD);
		run_ms(250 + i % 7 * 50);
	}
	run_ms(5000);
	EXPECT_EQ(1 + 40, count_of(VALUES));
	EXPECT_EQ(1, count_of(IDENTITY));
}

TEST_F(mqtt, a_fast_device_is_followed_at_twenty_measurements_a_second)
{
	int before = 0;

	begin(MQTT_FILE);
	for (int i = 0; i < 120; i++) {
		if (i == 20)
			before = count_of(VALUES);
		set_variable(self->device, HART_VAR_PV, i, HART_QUALITY_GOOD);
		run_ms(50);
	}
	EXPECT_EQ(100, count_of(VALUES) - before);
}

TEST_F(mqtt, the_interval_holds_values_back_and_the_newest_comes_at_its_end)
{
	begin(MQTT_FILE "Least Interval : 10\n");
	EXPECT_STREQ("1", measure(self->device, 2));
	EXPECT_STREQ("1", measure(self->device, 3));
	run_ms(8900);
	EXPECT_STREQ("1", value("/pv/value"));
	run_ms(500);
	EXPECT_STREQ("3", value("/pv/value"));
	run_ms(30000);
	EXPECT_EQ(2, count_of(VALUES));
}

TEST_F(mqtt, the_deadband_counts_from_the_last_published_value)
{
	begin(MQTT_FILE "Deadband : 0.5\n");
	EXPECT_STREQ("1", measure(self->device, 1.25));
	EXPECT_STREQ("1", measure(self->device, 0.75));
	EXPECT_STREQ("1", measure(self->device, 1.375));
	EXPECT_STREQ("1.625", measure(self->device, 1.625));
	EXPECT_STREQ("1", measure(self->device, 1));
	EXPECT_EQ(3, count_of(VALUES));
}

TEST_F(mqtt, a_percentage_is_of_the_range_for_the_pv_and_of_the_last_value_for_others)
{
	set_range(self->device, 200, 0, 32);
	set_variable(self->device, HART_VAR_SV, 1000, HART_QUALITY_GOOD);
	begin(MQTT_FILE "Deadband : 1 %\n");
	EXPECT_STREQ("1", measure(self->device, 2.75));
	EXPECT_STREQ("3.25", measure(self->device, 3.25));

	set_variable(self->device, HART_VAR_SV, 1009, HART_QUALITY_GOOD);
	run_ms(250);
	EXPECT_STREQ("1000", value("/sv/value"));
	set_variable(self->device, HART_VAR_SV, 1011, HART_QUALITY_GOOD);
	run_ms(250);
	EXPECT_STREQ("1011", value("/sv/value"));
}

TEST_F(mqtt, a_range_in_another_unit_counts_as_unknown)
{
	set_range(self->device, 0, 200, 33);
	begin(MQTT_FILE "Deadband : 50%\n");
	EXPECT_STREQ("1", measure(self->device, 1.25));
	EXPECT_STREQ("1.75", measure(self->device, 1.75));
}

/* On a range of 0 to 8, a step of 0.25 is 0.5 mA and 3.125 %; the deadband is 0.8 mA and 5 %. */
TEST_F(mqtt, the_current_and_the_percentage_do_not_defeat_the_deadband)
{
	set_range(self->device, 0, 8, 32);
	set_variable(self->device, HART_VAR_CURRENT, 6, HART_QUALITY_GOOD);
	set_variable(self->device, HART_VAR_PERCENT, 12.5, HART_QUALITY_GOOD);
	begin(MQTT_FILE "Deadband : 0.4\n");
	set_variable(self->device, HART_VAR_CURRENT, 6.5, HART_QUALITY_GOOD);
	set_variable(self->device, HART_VAR_PERCENT, 15.625, HART_QUALITY_GOOD);
	EXPECT_STREQ("1", measure(self->device, 1.25));
	reload(MQTT_FILE "Deadband : 5%\n");
	EXPECT_STREQ("1", measure(self->device, 1.25));

	set_variable(self->device, HART_VAR_CURRENT, 7, HART_QUALITY_GOOD);
	EXPECT_STREQ("1.25", measure(self->device, 1.25));
	EXPECT_EQ(1, broker.attempts);
}

TEST_F(mqtt, nothing_holds_back_quality_health_unit_or_presence)
{
	begin(MQTT_FILE "Least Interval : 3600\nDeadband : 1000\n");
	set_variable(self->device, HART_VAR_PV, 1, HART_QUALITY_UNCERTAIN);
	run_ms(250);
	EXPECT_STREQ("uncertain", value("/pv/quality"));
	self->device->values.health = HART_HEALTH_FAILURE;
	run_ms(250);
	EXPECT_STREQ("failure", value("/health"));
	self->device->values.var[HART_VAR_PV].unit = 33;
	run_ms(250);
	EXPECT_STREQ("degF", value("/pv/unit"));
	set_variable(self->device, HART_VAR_SV, 2, HART_QUALITY_GOOD);
	run_ms(250);
	EXPECT_STREQ("2", value("/sv/value"));
	self->device->known = false;
	run_ms(250);
	EXPECT_STREQ("lost", value("/state"));
}

TEST_F(mqtt, a_silent_device_is_lost_until_it_answers)
{
	begin(MQTT_FILE);
	set_answering(0, self->device, false);
	self->device->values.status_quality = HART_QUALITY_STALE;
	run_ms(250);
	EXPECT_STREQ("lost", value("/state"));
	EXPECT_EQ(NULL, strstr(retained(VALUES), "good"));
	EXPECT_STREQ("stale", member_of(retained(IDENTITY), "/quality"));

	set_answering(0, self->device, true);
	run_ms(250);
	EXPECT_STREQ("online", value("/state"));
	EXPECT_STREQ("good", member_of(retained(IDENTITY), "/quality"));
}

TEST_F(mqtt, a_channel_that_goes_takes_its_device_along)
{
	begin(MQTT_FILE);
	unplug(0);
	run_ms(5000);
	EXPECT_STREQ("lost", value("/state"));
	EXPECT_STREQ("1", value("/pv/value"));
	EXPECT_STREQ("1970-01-01T00:16:40.000Z", value("/time"));
	EXPECT_EQ(NULL, strstr(retained(VALUES), "good"));
	EXPECT_STREQ("lost", member_of(retained(IDENTITY), "/state"));
	EXPECT_STREQ("A", member_of(retained(IDENTITY), "/tag"));
	EXPECT_EQ(2, count_of(VALUES));
}

TEST_F(mqtt, a_replacement_never_has_its_values_under_the_old_address)
{
	begin(MQTT_FILE);
	self->device->known = false;
	add_device(0, 0, "B", 7);
	run_ms(1500);
	EXPECT_STREQ("lost", value("/state"));
	EXPECT_STREQ("1", value("/pv/value"));
	EXPECT_EQ(2, count_of(VALUES));
	EXPECT_STREQ("7", member_of(retained(VALUES_B), "/pv/value"));
}

TEST_F(mqtt, a_device_on_two_channels_keeps_to_one_until_that_fails)
{
	begin(MQTT_FILE);
	add_device(1, 0, "A", 5);
	run_ms(5000);
	EXPECT_EQ(1, count_of(VALUES));

	set_answering(0, self->device, false);
	run_ms(5000);
	EXPECT_STREQ("hart1", value("/device"));
	EXPECT_STREQ("online", value("/state"));
	EXPECT_STREQ("hart1", member_of(retained(IDENTITY), "/device"));
	set_answering(0, self->device, true);
	run_ms(5000);
	EXPECT_EQ(2, count_of(VALUES));
}

/* Only the values go stale, so both channels still have the very same identity. */
TEST_F(mqtt, an_unchanged_identity_follows_its_device_to_another_channel)
{
	begin(MQTT_FILE);
	add_device(1, 0, "A", 5);
	run_ms(2000);
	self->device->values.var[HART_VAR_PV].quality = HART_QUALITY_STALE;
	self->device->values.status_quality = HART_QUALITY_STALE;
	run_ms(2000);
	EXPECT_STREQ("hart1", value("/device"));
	EXPECT_STREQ("hart1", member_of(retained(IDENTITY), "/device"));
}

TEST_F(mqtt, a_copy_from_a_hart_ip_client_does_not_keep_a_lost_device_good)
{
	begin(MQTT_FILE);
	add_device(1, 0, "A", 1);
	sprintf(channels[1].info.model, "hart-ip");
	run_ms(2000);
	set_answering(0, self->device, false);
	run_ms(2000);
	EXPECT_STREQ("lost", value("/state"));
	EXPECT_EQ(2, count_of(VALUES));
}

TEST_F(mqtt, a_new_tag_or_label_is_published)
{
	begin(MQTT_FILE "Least Interval : 3600\n");
	self->device->id.tag[1] = '2';
	run_ms(1500);
	EXPECT_STREQ("A2", member_of(retained(IDENTITY), "/tag"));
	EXPECT_STREQ("A2", value("/tag"));
	sprintf(channels[0].config.label, "boiler");
	channels[0].config.generation++;
	run_ms(1500);
	EXPECT_STREQ("boiler", member_of(retained(IDENTITY), "/label"));
}

TEST_F(mqtt, a_new_device_waits_a_while_for_its_first_values)
{
	self->device->values = (struct hart_variables){};
	begin(MQTT_FILE);
	EXPECT_STREQ("online", retained(STATUS));
	EXPECT_EQ(0, count_of(VALUES));
	run_ms(5000);
	EXPECT_STREQ("online", value("/state"));
	EXPECT_STREQ("absent", value("/time"));
	EXPECT_EQ(1, count_of(IDENTITY));
}

TEST_F(mqtt, but_not_while_the_broker_has_old_ones)
{
	self->device->values = (struct hart_variables){};
	plant_retained(VALUES, GOOD);
	begin(MQTT_FILE);
	EXPECT_STREQ("absent", value("/pv"));
}

TEST_F(mqtt, what_an_earlier_run_has_left_is_marked_as_lost_before_online)
{
	plant_retained(VALUES_B, GOOD);
	begin(MQTT_FILE);
	EXPECT_STREQ("{\"address\":\"1a89216342\",\"state\":\"lost\"}", retained(VALUES_B));
	EXPECT_STREQ("lost", member_of(retained("hart/gw/1a89216342/identity"), "/state"));
	EXPECT_STREQ(STATUS, messages[num_messages - 1].topic);

	add_device(1, 0, "B", 7);
	run_ms(1500);
	EXPECT_STREQ("7", member_of(retained(VALUES_B), "/pv/value"));
	EXPECT_STREQ("B", member_of(retained("hart/gw/1a89216342/identity"), "/tag"));
}

TEST_F(mqtt, other_retained_messages_are_left_alone)
{
	static const char *const topics[] = {
		"hart/gw/1A89216342/values",   "hart/gw/1a892163/values",    "hart/gw//values",
		"hart/gw/1a8921634200/values", "hart/gw2/1a89216342/values",
	};

	for (size_t i = 0; i < ARRAY_SIZE(topics); i++)
		plant_retained(topics[i], GOOD);
	plant_retained(VALUES_B, "{\"state\":\"lost\",\"pv\":{\"value\":1}}");
	begin(MQTT_FILE);
	EXPECT_EQ((int)ARRAY_SIZE(topics) + 1 + 3, num_messages);
}

TEST_F(mqtt, leftovers_are_bounded)
{
	char topic[64];

	for (int i = 0; i < 1100; i++) {
		sprintf(topic, "hart/gw/%010x/values", i);
		plant_retained(topic, GOOD);
	}
	begin(MQTT_FILE);
	run_ms(3000);
	EXPECT_EQ(1100 + 2 * 1024 + 3, num_messages);
	EXPECT_STREQ(STATUS, messages[num_messages - 1].topic);
	EXPECT_EQ(1, logged("only 1024"));
}

TEST_F(mqtt, a_restarted_broker_gets_everything_as_it_is_now)
{
	add_device(1, 0, "B", 7);
	begin(MQTT_FILE "Least Interval : 3600\n");
	broker.failure = "connection refused";
	restart_broker();
	measure(self->device, 2);
	unplug(1);
	run_ms(10000);
	broker.failure = NULL;
	run_ms(5000);
	EXPECT_STREQ("online", retained(STATUS));
	EXPECT_STREQ("2", value("/pv/value"));
	EXPECT_STREQ("A", member_of(retained(IDENTITY), "/tag"));
	EXPECT_STREQ("lost", member_of(retained(VALUES_B), "/state"));
}

TEST_F(mqtt, a_device_that_came_and_went_while_the_broker_was_away_is_lost)
{
	broker.hangs = true;
	begin(MQTT_FILE);
	unplug(0);
	run_ms(2000);
	broker.hangs = false;
	run_ms(500);
	EXPECT_STREQ("lost", value("/state"));
	EXPECT_STREQ("stale", member_of(retained(IDENTITY), "/quality"));
}

TEST_F(mqtt, a_stalled_broker_has_nothing_queued_for_it_and_then_gets_the_newest)
{
	begin(MQTT_FILE);
	broker.stalled = true;
	for (int i = 2; i <= 40; i++)
		measure(self->device, i);
	EXPECT_EQ(1, broker.backlog);
	broker.stalled = false;
	run_ms(250);
	EXPECT_STREQ("40", value("/pv/value"));
	EXPECT_EQ(3, count_of(VALUES));
}

/*
 * hartgw looks at all identities at each full second, and so sees the first change. The broker is
 * back at 1.25 s, when neither that nor a measurement has brought the second.
 */
TEST_F(mqtt, an_identity_that_had_to_wait_is_read_again_before_it_is_published)
{
	self->device->id.device_revision = 1;
	begin(MQTT_FILE);
	broker.stalled = true;
	measure(self->device, 2);
	self->device->id.device_revision = 2;
	run_ms(500);
	self->device->id.device_revision = 3;
	broker.stalled = false;
	run_ms(250);
	EXPECT_STREQ("3", member_of(message_on(IDENTITY, 1), "/device_revision"));
	run_ms(2000);
	EXPECT_EQ(2, count_of(IDENTITY));
}

TEST_F(mqtt, a_gateway_without_modbus_sends_no_request)
{
	self->device->id.valid |= HART_ID_COMPLETE;
	begin("[Gateway]\nModbus : none\n" MQTT_FILE);
	EXPECT_STREQ("1", value("/pv/value"));
	EXPECT_STREQ("", queued());
}

TEST_F(mqtt, a_gateway_with_modbus_asks_for_what_its_blocks_lack)
{
	self->device->id.valid |= HART_ID_COMPLETE;
	begin(MQTT_FILE);
	EXPECT_STRNE("", queued());
}

TEST(a_section_that_publishes_nothing_by_a_slip_gets_a_warning)
{
	static const char *const files[][2] = {
		{ "[Gateway]\n[MQTT]\nName : gw\n", ":2: [MQTT] has no Broker" },
		{ "[MQT]\nBroker : broker\n", ":1: [MQT] is passed over; is [MQTT] meant?" },
		{ "[MQQT]\nBroker : broker\n", "is [MQTT] meant?" },
		{ "[MQTT Broker]\nBroker : broker\n", "is [MQTT] meant?" },
	};

	for (size_t i = 0; i < sizeof(files) / sizeof(*files); i++) {
		EXPECT_EQ(0, check(files[i][0]));
		EXPECT_EQ(1, logged(files[i][1])) TH_LOG("%s", files[i][0]);
	}

	EXPECT_EQ(0, check("[MQTT]\nBroker : none\n[SMTP]\n"));
	EXPECT_EQ(0, logged("[MQTT]"));
}

TEST_HARNESS_MAIN
