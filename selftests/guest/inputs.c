// SPDX-License-Identifier: GPL-2.0
/* What the three input cards do alike, on default.plant. */

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <linux/iio/events.h>
#include <linux/iio/types.h>
#include <poll.h>
#include <sys/ioctl.h>

#include "harness.h"

#define ANALOG_ALARMS (ALARM(UNDER_RANGE) | ALARM(OVER_RANGE) | ~(ALARM(LOW_LIMIT) - 1))
#define ALARMS_BECOME(expected)                                                               \
	EXPECT_TRUE(EVENTUALLY((status_of(self->chan).alarms & ANALOG_ALARMS) == (expected))) \
	TH_LOG("alarms: %llx", status_of(self->chan).alarms)

FIXTURE(input)
{
	struct hart_chan *chan;
};

FIXTURE_VARIANT(input)
{
	unsigned int channel;
	const char *device;
	bool sees_shorts;
};

/* clang-format off */
FIXTURE_VARIANT_ADD(input, if4ih) { IF4IH, "0.1.0", false };
FIXTURE_VARIANT_ADD(input, ie8h) { IE8H, "0.2.0", true };
FIXTURE_VARIANT_ADD(input, ib_il) { INLINE, "0.4.0", true };
/* clang-format on */

static bool apply(struct hart_chan *chan, const char *device, int ua)
{
	plant_set("%s signal %f", device, ua / 1000.0);
	return READS(chan, "raw", ua);
}

#define APPLY(ua) ASSERT_TRUE(apply(self->chan, variant->device, ua))

FIXTURE_SETUP(input)
{
	self->chan = rig_open(variant->channel, HART_OPEN_WRITE);
	ASSERT_EQ(0, configure(self->chan, { HART_SET_LOW_ALARM, 0 }, { HART_SET_HIGH_ALARM, 0 },
			       { HART_SET_LATCH_ALARMS, 0 }, { HART_SET_MISMATCH, 0 }));
	plant_set("%s wiring good", variant->device);
	plant_set("%s misreport 0", variant->device);
	APPLY(12000);
}

FIXTURE_TEARDOWN(input)
{
}

static int open_iio(struct hart_chan *chan)
{
	char path[PATH_MAX], node[64];

	snprintf(node, sizeof(node), "/dev/%s",
		 realpath(iio_path(chan, "/"), path) ? basename(path) : "");
	return open(node, O_RDONLY);
}

TEST_F(input, thresholds_with_hysteresis)
{
	struct hart_monitor *monitor = rig_monitor();
	struct pollfd wait = { -1, POLLIN };
	const struct hart_event *alarm;
	struct iio_event_data event;

	ASSERT_EQ(0, ioctl(open_iio(self->chan), IIO_GET_EVENT_FD_IOCTL, &wait.fd));
	ASSERT_EQ(0, iio_write(self->chan, "thresh_rising_value", "16000"));
	ASSERT_EQ(0, iio_write(self->chan, "thresh_falling_value", "8000"));
	ASSERT_EQ(0, iio_write(self->chan, "thresh_rising_hysteresis", "500"));
	ASSERT_EQ(0, iio_write(self->chan, "thresh_rising_en", "1"));
	ASSERT_EQ(0, iio_write(self->chan, "thresh_falling_en", "1"));

	APPLY(16100);
	alarm = await_event(monitor, self->chan, HART_ALARM_HIGH_LIMIT, true);
	ASSERT_NE(NULL, alarm);
	EXPECT_EQ(16100, hart_event_value(alarm));
	APPLY(15600);
	ALARMS_BECOME(ALARM(HIGH_LIMIT));
	APPLY(15400);
	ALARMS_BECOME(0);
	APPLY(7900);
	APPLY(8400);
	ALARMS_BECOME(ALARM(LOW_LIMIT));

	for (int i = 0; i < 2; i++) {
		ASSERT_EQ(1, poll(&wait, 1, 0));
		ASSERT_EQ(sizeof(event), read(wait.fd, &event, sizeof(event)));
		EXPECT_EQ(i ? IIO_EV_DIR_FALLING : IIO_EV_DIR_RISING,
			  IIO_EVENT_CODE_EXTRACT_DIR(event.id));
		EXPECT_EQ(IIO_CURRENT, IIO_EVENT_CODE_EXTRACT_CHAN_TYPE(event.id));
	}
	EXPECT_EQ(0, poll(&wait, 1, 0));
}

TEST_F(input, a_latched_alarm_waits_for_its_cause_and_for_the_user)
{
	ASSERT_EQ(0, configure(self->chan, { HART_SET_HIGH_LIMIT, 16000 },
			       { HART_SET_HIGH_ALARM, 1 }, { HART_SET_LATCH_ALARMS, 1 }));
	APPLY(17000);
	APPLY(12000);
	EXPECT_TRUE(alarm_active(self->chan, HART_ALARM_HIGH_LIMIT));
	APPLY(17000);
	ASSERT_EQ(0, hart_unlatch(self->chan, 0));
	APPLY(17100);
	EXPECT_TRUE(alarm_active(self->chan, HART_ALARM_HIGH_LIMIT));
	APPLY(12000);
	ASSERT_EQ(0, hart_unlatch(self->chan, 0));
	ALARMS_BECOME(0);
}

TEST_F(input, ne_43_and_broken_loops)
{
	APPLY(3900);
	ALARMS_BECOME(ALARM(UNDER_RANGE));
	APPLY(3500);
	ALARMS_BECOME(ALARM(UNDER_RANGE) | ALARM(FAILURE_CURRENT));
	APPLY(20500);
	ALARMS_BECOME(ALARM(OVER_RANGE));
	plant_set("%s wiring open", variant->device);
	ALARMS_BECOME(ALARM(UNDER_RANGE) | ALARM(OPEN_WIRE));
	plant_set("%s wiring short", variant->device);
	ALARMS_BECOME(ALARM(OVER_RANGE) |
		      (variant->sees_shorts ? ALARM(SHORT_CIRCUIT) : ALARM(FAILURE_CURRENT)));
}

TEST_F(input, the_device_disagrees)
{
	ASSERT_EQ(0, configure(self->chan, { HART_SET_MISMATCH, 300 }));
	plant_set("%s misreport 0.5", variant->device);
	ALARMS_BECOME(ALARM(CURRENT_MISMATCH));
	plant_set("%s misreport 0.2", variant->device);
	ALARMS_BECOME(0);
}

TEST_F(input, the_buffer_accounts_for_every_scan)
{
	struct {
		int32_t count;
		int64_t time;
	} scan, last = {};
	int fd = open_iio(self->chan);
	long scans;

	ASSERT_EQ(0, write_file(iio_path(self->chan, "/scan_elements/in_current0_en"), "1"));
	ASSERT_EQ(0, write_file(iio_path(self->chan, "/scan_elements/in_timestamp_en"), "1"));
	ASSERT_EQ(0, iio_write(self->chan, "/buffer/length", "1024"));
	scans = -plant_get("%.3s scans", variant->device);
	/* A driver that is behind would count earlier scans. */
	rig_wait_driver(variant->device);
	ASSERT_EQ(0, iio_write(self->chan, "/buffer/enable", "1"));
	for (int i = 0; i < 200; i++) {
		ASSERT_EQ(sizeof(scan), read(fd, &scan, sizeof(scan)));
		ASSERT_TRUE(scan.count == (last.count ?: 12000) || scan.count == 13000);
		ASSERT_GT(scan.time, last.time);
		if (i == 50)
			plant_set("%s signal 13", variant->device);
		last = scan;
	}
	ASSERT_EQ(0, iio_write(self->chan, "/buffer/enable", "0"));
	scans += plant_get("%.3s scans", variant->device);
	EXPECT_EQ(13000, last.count);
	EXPECT_GE(scans + 1, counter_of(self->chan, HART_COUNT_CARD_SAMPLES));

	/* With nobody reading, a short buffer overflows. */
	ASSERT_EQ(0, iio_write(self->chan, "/buffer/length", "4"));
	ASSERT_EQ(0, iio_write(self->chan, "/buffer/enable", "1"));
	EXPECT_TRUE(EVENTUALLY(counter_of(self->chan, HART_COUNT_CARD_SAMPLES_LOST) > 50));
	ASSERT_EQ(0, iio_write(self->chan, "/buffer/enable", "0"));
}

TEST_F(input, a_lost_card_has_no_value_and_is_set_up_again)
{
	ASSERT_EQ(0, configure(self->chan, { HART_SET_FORMAT, variant->channel == INLINE ?
								      HART_FORMAT_IB_IL :
								      HART_FORMAT_PERCENT }));
	plant_set("%.3s fault pulled", variant->device);
	ASSERT_EVENTUALLY(status_of(self->chan).state == HART_STATE_CARD_LOST);
	EXPECT_STREQ("", iio_read(self->chan, "raw"));
	EXPECT_EQ(HART_STATUS_ANALOG_INVALID, status_of(self->chan).flags);

	plant_set("%.3s fault none", variant->device);
	EXPECT_TRUE(READS(self->chan, "raw", variant->channel == INLINE ? 15000 : 5000));
	EXPECT_EQ(0, configure(self->chan, { HART_SET_FORMAT, HART_FORMAT_ENGINEERING }));
	ASSERT_EVENTUALLY(variable_of(self->chan, HART_VAR_PV).quality == HART_QUALITY_GOOD);
}

TEST_HARNESS_MAIN
