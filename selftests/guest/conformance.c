// SPDX-License-Identifier: GPL-2.0
/* What every back end must do alike, on default.plant. No expectation depends on which one it is. */

#include <err.h>
#include <poll.h>

#include "harness.h"

#define ECHO	   200
#define STALL_US   200000
#define STALLS_MAX 5
#define PV()	   variable_of(self->chan, HART_VAR_PV)

FIXTURE(any)
{
	unsigned int channel;
	struct hart_chan *chan;
	struct hart_monitor *monitor;
	struct hart_transfer xfer;
	struct hart_identity id;
};

FIXTURE_VARIANT(any)
{
	unsigned int channel;
	const char *device;
	const char *attach; /* a command that prints the channel's path, in place of @channel */
	bool of_one_address; /* the channel belongs to a long address, and not to a loop */
	bool fast_wire; /* a few requests would be over before a test could cancel the last */
};

/* clang-format off */
FIXTURE_VARIANT_ADD(any, of4ih) { OF4IH + 1, "0.0.1" };
FIXTURE_VARIANT_ADD(any, if4ih) { IF4IH, "0.1.0" };
FIXTURE_VARIANT_ADD(any, ie8h) { IE8H, "0.2.0" };
FIXTURE_VARIANT_ADD(any, oe8h) { OE8H, "0.3.0" };
FIXTURE_VARIANT_ADD(any, ib_il) { INLINE, "0.4.0" };
FIXTURE_VARIANT_ADD(any, modem) { MODEM, "line0.0" };
FIXTURE_VARIANT_ADD(any, rs485) {
	0, "line1.0", "hart-line channel 1 --period 500 --reply-timeout 2000 --last-address 0",
	.fast_wire = true };
FIXTURE_VARIANT_ADD(any, chip_in) { CHIP, "chip0.0.0" };
FIXTURE_VARIANT_ADD(any, chip_out) { CHIP + 2, "chip0.2.0" };
FIXTURE_VARIANT_ADD(any, hart_ip) { 0, "server0.1", "hart-server attach 0 --period 500", true };
/* clang-format on */

static unsigned int channel_from(const char *command)
{
	unsigned int channel;
	char path[32];

	first_line_of(command, path, sizeof(path));
	if (sscanf(path, "/dev/hart%u", &channel) != 1)
		errx(EXIT_FAILURE, "%s has printed no channel", command);
	return channel;
}

FIXTURE_SETUP(any)
{
	self->channel = variant->attach ? channel_from(variant->attach) : variant->channel;
	self->chan = rig_open(self->channel, HART_OPEN_WRITE);
	plant_set("line0 slack-ms 150");
	plant_set("%s fault none", variant->device);
	plant_set("%s pv 25", variant->device);
	if (variant->fast_wire)
		plant_set("%s turnaround-ms 200", variant->device);
	if (hart_info(self->chan)->type == HART_TYPE_OUTPUT)
		ASSERT_EQ(0,
			  hart_output_set(self->chan, 12) ?: hart_output_power(self->chan, true));
	ASSERT_EVENTUALLY(PV().quality == HART_QUALITY_GOOD && PV().value == 0x41c80000 &&
			  !hart_get_identity(self->chan, 0, &self->id) &&
			  self->id.valid & HART_ID_COMPLETE);
	self->monitor = rig_monitor();
}

FIXTURE_TEARDOWN(any)
{
	EXPECT_TRUE(chip_saw_no_broken_rule("chip0"));
}

TEST_F(any, identity_and_variables)
{
	char tag[HART_TEXT_SIZE(8)];

	EXPECT_EQ(HART_STATE_ONLINE, status_of(self->chan).state);
	EXPECT_EQ(plant_get("%s id", variant->device), self->id.device_id);
	EXPECT_EQ(7, self->id.revision);
	EXPECT_STREQ(plant_text("%s tag", variant->device), hart_text(tag, self->id.tag, 8));
	EXPECT_EQ(plant_get("%s range-high", variant->device), hart_float(self->id.range_high));
	EXPECT_EQ(plant_get("%s pv-unit", variant->device), PV().unit);
}

TEST_F(any, a_reply_is_a_whole_frame_for_the_primary_master)
{
	struct request request = request_for(self->chan, ECHO, "\x00\xff\x55", 3);
	uint8_t check = 0;

	ASSERT_EQ(HART_RESULT_REPLY, transact(self->chan, request, &self->xfer));
	ASSERT_EQ(14, self->xfer.length);
	EXPECT_EQ(0x86, self->xfer.frame[0]);
	EXPECT_EQ(0, memcmp(request.bytes + 1, self->xfer.frame + 1, 6));
	EXPECT_EQ(0, memcmp("\x00\xff\x55", self->xfer.frame + 10, 3));
	for (size_t i = 0; i < self->xfer.length; i++)
		check ^= self->xfer.frame[i];
	EXPECT_EQ(0, check);
}

/*
 * A frame that is longer than the AD74416H's FIFO breaks off if the host is 0.2 s late, and an
 * emulated host sometimes is. A failure counts, unless the chip has seen such a stall.
 */
static enum hart_result transact_unless_stalled(struct hart_chan *chan, struct request request,
						struct hart_transfer *xfer)
{
	enum hart_result result;
	int stalls = 0;

	for (;;) {
		plant_set("chip0 silence-us 0");
		result = transact(chan, request, xfer);
		if (result == HART_RESULT_REPLY || strcmp(hart_info(chan)->model, "ad74416h") != 0)
			return result;
		printf("# result %d, with the SPI bus silent for %ld us\n", result,
		       plant_get("chip0 silence-us"));
		if (plant_get("chip0 silence-us") < STALL_US || ++stalls == STALLS_MAX)
			return result;
	}
}

TEST_F(any, limits_are_those_that_it_declares)
{
	const struct hart_info *info = hart_info(self->chan);
	size_t count = info->max_request - 9 < info->max_reply - 11 ? info->max_request - 9 :
								      info->max_reply - 11;
	struct request request = request_hex("02 80 00 00 82");
	static const uint8_t data[255];

	EXPECT_EQ(info->caps & HART_CAP_SHORT_FRAME ? 0 : -EOPNOTSUPP,
		  hart_transfer(self->chan, request.bytes, request.length, 0, &self->xfer));
	if (info->caps & HART_CAP_SHORT_FRAME)
		EXPECT_EQ(0, memcmp("\x06\x80\x00", self->xfer.frame, 3));

	count = count < 90 ? count : 90;
	ASSERT_EQ(HART_RESULT_REPLY,
		  transact_unless_stalled(self->chan, request_for(self->chan, ECHO, data, count),
					  &self->xfer));
	EXPECT_EQ(11 + count, self->xfer.length);
	if (info->max_request - 8 <= sizeof(data)) {
		request = request_for(self->chan, ECHO, data, info->max_request - 8);
		EXPECT_EQ(-EMSGSIZE,
			  hart_transfer(self->chan, request.bytes, request.length, 0, &self->xfer));
	}
}

TEST_F(any, each_handle_gets_its_own_reply)
{
	struct pollfd wait = { hart_fd(self->chan), POLLIN };
	uint64_t handles[5];

	for (uint8_t i = 0; i < 5; i++)
		handles[i] = submit(self->chan, request_for(self->chan, ECHO, &i, 1), 0);
	ASSERT_EQ(0, hart_cancel(self->chan, handles[4], &self->xfer));
	EXPECT_EQ(HART_RESULT_CANCELLED, self->xfer.result);

	for (uint8_t i = 0; i < 4; i++) {
		ASSERT_EQ(1, poll(&wait, 1, 40000));
		ASSERT_EQ(HART_RESULT_REPLY, await_result(self->chan, handles[i], &self->xfer));
		EXPECT_EQ(i, self->xfer.frame[10]);
	}
}

TEST_F(any, a_read_only_file_changes_nothing)
{
	struct hart_chan *reader = rig_open(self->channel, 0);
	struct request write = request_for(reader, 19, "abc", 3);

	EXPECT_EQ(-EPERM, hart_transfer(reader, write.bytes, write.length, 0, &self->xfer));
	EXPECT_EQ(-EPERM, hart_suspend(reader));
	EXPECT_EQ(HART_RESULT_REPLY,
		  transact(reader, request_for(reader, 1, NULL, 0), &self->xfer));
	EXPECT_EQ(0, plant_get("%s heard[19]", variant->device));
}

TEST_F(any, a_setting_that_it_lacks_is_refused_by_name)
{
	for (int id = 0; id <= HART_SET_CARD_POLLING; id++) {
		if (hart_has_setting(hart_info(self->chan), id))
			continue;
		EXPECT_EQ(-EOPNOTSUPP, configure(self->chan, { id, 1 }));
		EXPECT_EQ(id, last_config.error_field);
		EXPECT_NE(NULL, strchr(last_config.error, ':'));
	}
}

TEST_F(any, status_bits_are_alarms)
{
	plant_set("%s status 0x80", variant->device);
	EXPECT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_MALFUNCTION, true));
	EXPECT_EQ(HART_QUALITY_BAD, PV().quality);
	plant_set("%s status 0", variant->device);
	EXPECT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_MALFUNCTION, false));
}

TEST_F(any, suspend_and_resume)
{
	ASSERT_EQ(0, hart_suspend(self->chan));
	EXPECT_EQ(HART_STATE_SUSPENDED, status_of(self->chan).state);
	EXPECT_EQ(HART_QUALITY_STALE, PV().quality);
	EXPECT_EQ(HART_RESULT_REPLY,
		  transact(self->chan, request_for(self->chan, 1, NULL, 0), &self->xfer));
	plant_set("%s pv 50", variant->device);
	ASSERT_EQ(0, hart_resume(self->chan));
	ASSERT_EVENTUALLY(PV().quality == HART_QUALITY_GOOD && PV().value == 0x42480000);
}

TEST_F(any, a_write_is_never_repeated_and_a_loss_is_reported)
{
	ASSERT_EQ(0, hart_suspend(self->chan));
	ASSERT_EQ(HART_RESULT_REPLY,
		  transact(self->chan, request_for(self->chan, 1, NULL, 0), &self->xfer));
	plant_set("%s heard 0", variant->device);
	plant_set("%s fault mute", variant->device);
	EXPECT_EQ(HART_RESULT_UNKNOWN,
		  transact(self->chan, request_for(self->chan, ECHO, "x", 1), &self->xfer));
	EXPECT_EQ(1, plant_get("%s heard[200]", variant->device));

	ASSERT_EQ(0, hart_resume(self->chan));
	ASSERT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_DEVICE_LOST, true));
	EXPECT_EQ(HART_QUALITY_STALE, PV().quality);
	plant_set("%s fault none", variant->device);
	EXPECT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_DEVICE_LOST, false));
}

TEST_F(any, replaced_and_rescanned)
{
	plant_set("%s id %u", variant->device, self->id.device_id + 0x400000);
	if (variant->of_one_address) {
		/* The new device gets a channel of its own, and this one waits for the old. */
		ASSERT_EVENTUALLY(PV().quality == HART_QUALITY_STALE);
		plant_set("%s id %u", variant->device, self->id.device_id);
		ASSERT_EVENTUALLY(PV().quality == HART_QUALITY_GOOD);
		EXPECT_FALSE(alarm_active(self->chan, HART_ALARM_DEVICE_REPLACED));
	} else {
		EXPECT_TRUE(
			await_event(self->monitor, self->chan, HART_ALARM_DEVICE_REPLACED, true));
	}

	plant_set("%s tag RESCAN", variant->device);
	ASSERT_EQ(0, hart_rescan(self->chan));
	ASSERT_EVENTUALLY(!hart_get_identity(self->chan, 0, &self->id) &&
			  !memcmp("RESCAN", self->id.tag, 6));
}

TEST_HARNESS_MAIN
