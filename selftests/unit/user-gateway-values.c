// SPDX-License-Identifier: GPL-2.0
/* Through hartgw, a bad value never looks good, a good one is steady, and the log gives the cause. */

#include <kselftest_harness.h>

#include "lib/gateway.h"

#define LIST "[HART PORT 0]\n[HART PORT 0 COMMANDS]\n"
/* Ten words of floats at 100, and ten of integers at 200. */
#define ROW(enable, interval, function) \
#enable " 100 " #interval " 10 0 0 " #function " 200 10 0 1 -1 -1 -1 0 0\n"
#define BURST_1 "81 da89216341 01 00"

/* clang-format off */
FIXTURE(gw) { struct fake_device *device; };
/* clang-format on */

FIXTURE_SETUP(gw)
{
	self->device = add_device(0, 0, "A", 1);
}

FIXTURE_TEARDOWN(gw)
{
}

TEST_F(gw, a_block_has_no_number_that_is_bad_or_absent)
{
	set_variable(self->device, HART_VAR_SV, 2, HART_QUALITY_BAD);
	set_variable(self->device, HART_VAR_TV, 3, HART_QUALITY_UNCERTAIN);
	start(LIST);
	EXPECT_STREQ(F1 NAN_ F3 NAN_, words(30, 8));
	EXPECT_STREQ("1300", words(0, 1));
	/* Commands 14 and 15 have not been read. */
	EXPECT_STREQ(NAN_ NAN_ NAN_ NAN_ NAN_ NAN_, words(38, 12));

	set_variable(self->device, HART_VAR_PV, 1, HART_QUALITY_BAD);
	pass_ms(250);
	EXPECT_STREQ(NAN_ NAN_ F3 NAN_, words(30, 8));
	EXPECT_STREQ("0300", words(0, 1));
}

TEST_F(gw, nor_has_a_row_from_the_cache_even_between_its_runs)
{
	set_variable(self->device, HART_VAR_CURRENT, 4, HART_QUALITY_GOOD);
	set_variable(self->device, HART_VAR_SV, 2, HART_QUALITY_BAD);
	start(LIST ROW(1, 3600, 3));
	EXPECT_STREQ(F4 F1 NAN_ NAN_ NAN_, words(100, 10));

	set_variable(self->device, HART_VAR_PV, 1, HART_QUALITY_BAD);
	pass_ms(250);
	EXPECT_STREQ(F4 NAN_ NAN_ NAN_ NAN_, words(100, 10));
}

TEST_F(gw, nor_has_a_row_from_the_wire)
{
	start(LIST ROW(1, 0, 33));
	answer("0080 0020" F1 "0120" F2);
	EXPECT_STREQ(NAN_ NAN_, words(100, 4));
	EXPECT_STREQ("008000200120", words(200, 3));

	/* The kernel has variable 5 as bad, and the device lacks variable 6. */
	set_variable(self->device, HART_VAR_SLOT0, 2, HART_QUALITY_BAD);
	self->device->values.var[HART_VAR_SLOT0].code = 5;
	pass_ms(250);
	answer("0000 f620" F1 "0520" F2 "06fa00000000");
	EXPECT_STREQ(F1 NAN_ NAN_ NAN_, words(100, 8));
}

/* The reply goes into the integers as it is: each slot has a code, class, unit, value and status. */
TEST_F(gw, nor_has_a_row_of_command_9)
{
	start(LIST ROW(1, 0, 9));
	answer("0000 00 000020" F1 "c0 010020" F2 "00");
	EXPECT_STREQ("000000000020" F1 "c0010020" NAN_ "0000", words(200, 10));
}

TEST_F(gw, a_malfunction_leaves_a_devices_settings_readable)
{
	start(LIST ROW(1, 0, 14));
	answer("0080 010203 20" F1 F2 F3);
	EXPECT_STREQ(F1 F2 F3, words(100, 6));
}

TEST_F(gw, a_row_that_has_never_run_has_no_number)
{
	start(LIST "5 100 0 2 0 0 1 -1 0 0 1 400 -1 -1 0 0\n");
	EXPECT_STREQ(NAN_, words(100, 2));
}

TEST_F(gw, nor_has_a_burst_of_a_device_that_has_failed_or_is_lost)
{
	start(LIST ROW(0, 30, 1));
	hear_burst(0, BURST_1 "0080 20" F1);
	EXPECT_STREQ(NAN_, words(100, 2));
	hear_burst(0, BURST_1 "0000 20" F1);
	EXPECT_STREQ(F1, words(100, 2));
	set_answering(0, self->device, false);
	pass_ms(1250);
	EXPECT_STREQ(NAN_, words(100, 2));
}

TEST_F(gw, nor_has_what_is_published)
{
	set_variable(self->device, HART_VAR_CURRENT, 4, HART_QUALITY_GOOD);
	set_variable(self->device, HART_VAR_PV, 1, HART_QUALITY_BAD);
	set_variable(self->device, HART_VAR_SV, 2, HART_QUALITY_GOOD);
	start(LIST);
	open_session(0);
	ask(0, 1, "02 80 1f 00 0215 0000000000 0001");
	pass_ms(250);
	EXPECT_STREQ("0000" F4 "20" NAN_ "20" F2, last_heard(0));
}

/* Command 74 counts the gateway too. */
TEST(a_clients_copy_of_a_device_is_not_offered)
{
	struct fake_device *original = add_device(0, 0, "TT-1", 1), *copy;

	start("[Gateway]\n");
	open_session(0);
	copy = add_device(1, 0, "TT-1", 2);
	sprintf(channels[1].info.model, "hart-ip");
	pass_ms(2250);
	EXPECT_EQ(0, strncmp("000001080f0002", ask(0, 1, "02 80 4a 00"), 14));

	set_answering(0, original, false);
	pass_ms(1250);
	EXPECT_EQ(0, strncmp("000001080f0001", ask(0, 2, "02 80 4a 00"), 14));
	set_variable(copy, HART_VAR_CURRENT, 4, HART_QUALITY_GOOD);
	ask(0, 3, "02 80 1f 00 0215 0000000000 0001");
	pass_ms(500);
	EXPECT_EQ(NULL, strstr(last_heard(0), F2));
}

/* 21500 is 53fc. */
TEST_F(gw, a_failure_current_is_not_scaled)
{
	add_card(1);
	channels[1].status.analog = 21500;
	channels[1].status.flags = HART_STATUS_ANALOG_BAD;
	start(LIST "[Analog HART Card 0]\nDatabase Register : 100\nCH2 High : 100\n");
	pass_ms(250);
	EXPECT_STREQ("53fc", words(101, 1));
	EXPECT_STREQ(NAN_, words(110, 2));

	channels[1].status.analog = -3;
	pass_ms(250);
	EXPECT_STREQ("0000", words(101, 1));
}

TEST_F(gw, bursts_may_be_as_slow_as_the_rows_interval)
{
	start(LIST ROW(0, 30, 1));
	for (int i = 0; i < 3; i++) {
		hear_burst(0, BURST_1 "0000 20" F1);
		pass_ms(8000);
		EXPECT_STREQ(F1, words(100, 2));
	}
	pass_ms(27250);
	EXPECT_STREQ(NAN_, words(100, 2));
}

TEST_F(gw, or_as_slow_as_they_have_twice_been)
{
	start(LIST ROW(0, 0, 1));
	for (int i = 0; i < 4; i++) {
		hear_burst(0, BURST_1 "0000 20" F1);
		pass_ms(8000);
		EXPECT_STREQ(i < 2 ? NAN_ : F1, words(100, 2));
	}
	pass_ms(5250);
	EXPECT_STREQ(NAN_, words(100, 2));
}

#define BUSY_FILE                                                      \
	"[Analog HART Card 0]\nDatabase Register : 60\nCH1 High : 4\n" \
	"[Data Map]\n10706 80 2 0 0\n10800 82 2 0 0\n[HART PORT 0]\n"  \
	"[HART PORT 0 COMMANDS]\n3 90 0 2 0 0 1 92 2 0 1 -1 -1 -1 0 0\n"

static void start_busy(struct fake_device *device, const char *file)
{
	channels[0].info.type = HART_TYPE_INPUT;
	channels[0].status.analog = 12000;
	device->id.revision = 5;
	device->id.valid |= HART_ID_COMPLETE;
	device->values.device_status = HART_DEVICE_STATUS_MORE_STATUS;
	start(file);
	answer("0000 010203 20" F1 F2 F3);
	answer("0000 010220" F4 F3 F2 "040506");
	pass_ms(1000);
}

/* Only the analog block's counter, at 64, goes on counting. */
TEST_F(gw, a_reload_of_the_same_file_changes_no_register)
{
	const char *file = BUSY_FILE "5 -1 0 0 0 0 42 -1 0 0 1 100 101 -1 0 0\n";
	char *before, *after;

	start_busy(self->device, file);
	write_words(100, "ffff");
	transmit_queued();
	pass_ms(250);
	before = strdup(words(0, 110));
	after = strdup(words(65, 45));
	before[4 * 64] = '\0';
	reload(file);
	for (int i = 0; i < 2; i++) {
		EXPECT_STREQ(before, words(0, 64));
		EXPECT_STREQ(after, words(65, 45));
		pass_ms(250);
	}
	answer("0000");
	EXPECT_STREQ("0000ffff", words(100, 2));
}

TEST_F(gw, a_new_row_disturbs_neither_the_block_nor_the_other_rows)
{
	char *block;

	start_busy(self->device, LIST "3 90 0 2 0 0 1 92 2 0 1 -1 -1 -1 0 0\n");
	block = strdup(words(0, 50));
	reload(LIST "5 -1 0 0 0 0 42 -1 0 0 1 100 101 -1 0 0\n"
		    "3 90 0 2 0 0 1 92 2 0 1 -1 -1 -1 0 0\n");
	EXPECT_STREQ(block, words(0, 50));
	EXPECT_STREQ(F1 "00102000", words(90, 4));
}

TEST_F(gw, the_log_names_each_new_cause_once)
{
	static const uint32_t causes[] = { HART_DIAGNOSIS_COLLISIONS, HART_DIAGNOSIS_NONE,
					   HART_DIAGNOSIS_COLLISIONS, HART_DIAGNOSIS_BUSY };

	start(LIST);
	channels[0].status.state = HART_STATE_NO_DEVICE;
	for (size_t i = 0; i < sizeof(causes) / sizeof(*causes); i++) {
		channels[0].status.diagnosis = causes[i];
		pass_ms(5000);
	}
	channels[0].status = (struct hart_status){ .state = HART_STATE_ONLINE };
	pass_ms(5000);
	EXPECT_EQ(1, logged("share an address"));
	EXPECT_EQ(1, logged("busy"));
	EXPECT_EQ(1, logged("hart0: the loop works again"));
	EXPECT_EQ(0, logged("250 ohm"));
}

TEST_F(gw, a_number_that_was_read_while_bad_does_not_turn_good)
{
	set_variable(self->device, HART_VAR_PV, 1, HART_QUALITY_BAD);
	start(LIST ROW(1, 3600, 33));
	answer("0000 f620" F1);
	set_variable(self->device, HART_VAR_PV, 2, HART_QUALITY_GOOD);
	pass_ms(250);
	EXPECT_STREQ(NAN_, words(100, 2));
}

/* The kernel keeps none of these variables. 7f800000 is infinity, and 08 the failure bit. */
TEST_F(gw, a_failed_device_has_no_good_variable)
{
	start(LIST ROW(1, 0, 33));
	answer("0000 0520 7f800000 0620" F2);
	EXPECT_STREQ(NAN_ F2, words(100, 4));

	self->device->values.status_quality = HART_QUALITY_GOOD;
	self->device->values.health = HART_HEALTH_FAILURE;
	pass_ms(250);
	EXPECT_STREQ(NAN_ NAN_, words(100, 4));

	self->device->values.health = HART_HEALTH_GOOD;
	reload(LIST ROW(1, 0, 9));
	answer("0000 08 050020" F1 "c0");
	EXPECT_STREQ("000008050020" NAN_, words(200, 5));
}

static void answer_limits(const char *sensor)
{
	answer(sensor);
	answer("0000 010220" F4 F3 F2 "040506");
	pass_ms(250);
}

TEST_F(gw, limits_are_read_again_after_busy_a_cold_start_and_a_loss)
{
	self->device->id.revision = 5;
	self->device->id.valid |= HART_ID_COMPLETE;
	start(LIST);
	answer_limits("2000");
	pass_ms(30000);
	answer_limits("0000 010203 20" F1 F2 F3);
	EXPECT_STREQ(F1 F2 F3, words(38, 6));

	self->device->values.device_status = HART_DEVICE_STATUS_COLD_START;
	pass_ms(250);
	answer_limits("0000 010203 20" F2 F2 F3);
	EXPECT_STREQ(F2 F2 F3, words(38, 6));
	EXPECT_STREQ("", queued());

	/* This time the reply is cut short, and the limits that it lacks must not read 0.0. */
	set_answering(0, self->device, false);
	pass_ms(1250);
	set_answering(0, self->device, true);
	pass_ms(1250);
	answer_limits("0000 010203 20");
	EXPECT_STREQ(NAN_ NAN_ NAN_, words(38, 6));
}

/* Command 84: index, card, channel, manufacturer, type, id, revision, and then the long tag. */
TEST_F(gw, a_sub_device_has_its_manufacturer_and_long_tag)
{
	const char *digits = "00000001000060211a89216341074c4f4e4700";

	self->device->id.valid |= HART_ID_MANUFACTURER | HART_ID_LONG_TAG;
	self->device->id.manufacturer = 0x6021;
	self->device->id.device_type = 0x1a89;
	self->device->id.device_id = 0x216341;
	memcpy(self->device->id.long_tag, "LONG", 4);
	start(LIST);
	open_session(0);
	EXPECT_EQ(0, strncmp(digits, ask(0, 1, "02 80 54 00 0001"), strlen(digits)));
}

TEST_HARNESS_MAIN
