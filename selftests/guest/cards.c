// SPDX-License-Identifier: GPL-2.0
/* Cards that are pulled, restarted, swapped or broken while in use, and the alarms that say so. */

#include <sys/socket.h>
#include <time.h>

#include "harness.h"

#define CURRENT() plant_get("0.0 current[3]")
#define HISTORY() plant_text("0.0 history[3]")

FIXTURE(card)
{
	struct hart_chan *chan;
	struct hart_monitor *monitor;
};

/* In percent, so that a card left with its defaults would drive another current. */
FIXTURE_SETUP(card)
{
	rig_reset();
	self->chan = rig_open(3, HART_OPEN_WRITE);
	ASSERT_EQ(0, iio_write(self->chan, "raw", "16000"));
	ASSERT_EQ(0, configure(self->chan, { HART_SET_FORMAT, HART_FORMAT_PERCENT },
			       { HART_SET_POWERDOWN, 0 }));
	plant_set("0.0 history clear");
	self->monitor = rig_monitor();
}

FIXTURE_TEARDOWN(card)
{
}

TEST_F(card, restarted)
{
	plant_set("0.0 restart yes");
	EXPECT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_CARD_RESTARTED, true));
	ASSERT_EVENTUALLY(CURRENT() == 16000);
	EXPECT_STREQ("16000 0 16000", HISTORY());
	EXPECT_EQ(1, counter_of(self->chan, HART_COUNT_CARD_RESTARTS));
}

TEST_F(card, lost_and_back)
{
	static const char *const faults[] = { "pulled", "ones", "noise", "frozen" };

	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		plant_set("0.0 history clear");
		plant_set("0.0 fault %s", faults[i]);
		ASSERT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_CARD_LOST, true));
		EXPECT_EQ(HART_STATE_CARD_LOST, status_of(self->chan).state);
		EXPECT_EQ(-ENOLINK, iio_write(self->chan, "raw", "100"));
		EXPECT_EQ(-ENOLINK, configure(self->chan, { HART_SET_RAMP, 1000 }));

		plant_set("0.0 fault none");
		ASSERT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_CARD_LOST, false));
		ASSERT_EVENTUALLY(CURRENT() == 16000);
		rig_wait_scans(10);
		EXPECT_STREQ(strcmp(faults[i], "frozen") ? "16000 0 16000" : "16000", HISTORY());
	}
	EXPECT_EQ(ARRAY_SIZE(faults), counter_of(self->chan, HART_COUNT_CARD_LOSSES));
}

TEST_F(card, an_output_switched_off_meanwhile_stays_off)
{
	plant_set("0.0 fault pulled");
	ASSERT_EVENTUALLY(alarm_active(self->chan, HART_ALARM_CARD_LOST));
	EXPECT_EQ(0, iio_write(self->chan, "powerdown", "1"));
	plant_set("0.0 configs 0");
	plant_set("0.0 fault none");
	ASSERT_EVENTUALLY(plant_get("0.0 configs") > 0);
	rig_wait_scans(10);
	EXPECT_STREQ("16000 0", HISTORY());
}

/* The card keeps its configuration, and wakes up with no driver there. */
TEST_F(card, a_power_down_while_frozen_outlasts_the_driver)
{
	plant_set("0.0 fault frozen");
	EXPECT_EQ(0, iio_write(self->chan, "powerdown", "1"));
	EXPECT_TRUE(alarm_active(self->chan, HART_ALARM_CARD_LOST));
	rig_unbind();
	plant_set("0.0 fault none");
	rig_bind();
	rig_wait_scans(10);
	EXPECT_STREQ("16000 0", HISTORY());
}

TEST_F(card, garbage_is_a_fault_and_never_a_value)
{
	static const char *const faults[] = { "garbage", "torn" };
	struct hart_chan *online = rig_online(0);
	struct hart_identity id;

	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		plant_set("0.0 fault %s", faults[i]);
		ASSERT_EVENTUALLY(status_of(online).card_error == HART_CARD_ERROR_UNREADABLE);
		EXPECT_EQ(HART_QUALITY_STALE, variable_of(online, HART_VAR_PV).quality);
		EXPECT_EQ(0x43548000, variable_of(online, HART_VAR_PV).value); /* 212.5 */

		plant_set("0.0 fault none");
		ASSERT_EVENTUALLY(!status_of(online).card_error);
		ASSERT_EVENTUALLY(variable_of(online, HART_VAR_PV).quality == HART_QUALITY_GOOD);
	}
	ASSERT_EQ(0, hart_get_identity(online, 0, &id));
	EXPECT_EQ(0x0c7737, id.device_id);
	EXPECT_GT(counter_of(online, HART_COUNT_CARD_BAD_IMAGES), 0);
	EXPECT_STREQ("16000", HISTORY());
}

TEST_F(card, hardware_errors)
{
	static const int codes[] = { 0x216, 0x220, 0x221 };
	const struct hart_event *event;

	for (size_t i = 0; i < ARRAY_SIZE(codes); i++) {
		plant_set("0.0 error %d", codes[i]);
		event = await_event(self->monitor, self->chan, HART_ALARM_CARD_FAULT, true);
		ASSERT_NE(NULL, event);
		EXPECT_EQ(codes[i], hart_event_value(event));
	}
	plant_set("0.0 error 0");
	ASSERT_EVENTUALLY(!alarm_active(self->chan, HART_ALARM_CARD_FAULT));
}

TEST_F(card, a_faulty_card_takes_no_change_but_a_power_down_stays_asked_for)
{
	plant_set("0.0 error 0x221");
	EXPECT_EQ(-EREMOTEIO, configure(self->chan, { HART_SET_RAMP, 1000 }));
	plant_set("0.0 reject-next 0x221");
	EXPECT_EQ(-EREMOTEIO, iio_write(self->chan, "powerdown", "1"));
	plant_set("0.0 error 0");
	ASSERT_EVENTUALLY(!status_of(self->chan).card_error);
	EXPECT_STREQ("16000 0", HISTORY());
}

TEST_F(card, swapped_for_another_model)
{
	struct hart_status status;

	plant_set("0.0 model 77");
	ASSERT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_CHANNEL_REMOVED, true));
	EXPECT_EQ(-ENODEV, hart_get_status(self->chan, &status));
	ASSERT_EVENTUALLY(kernel_said("unknown model 77"));
	EXPECT_EQ(0, plant_get("0.0 word[0x48]"));
	EXPECT_EQ(0, plant_get("0.0 word[0x206]"));

	/* The next card of the old kind is a new one, with its outputs off. */
	plant_set("0.0 model 1769sc-of4ih");
	ASSERT_EVENTUALLY(!access("/sys/class/hart/hart3/iio", F_OK));
	EXPECT_STREQ("1", iio_read(rig_open(3, 0), "powerdown"));
}

TEST_F(card, inserted_into_an_empty_slot)
{
	plant_set("0.2 model 1769sc-of4ih");
	ASSERT_EVENTUALLY(!access("/sys/class/hart/hart7/iio", F_OK));
	EXPECT_EQ(2, hart_info(rig_open(7, 0))->slot);
	ASSERT_EVENTUALLY(plant_get("0.2 configs") > 0);
	plant_set("0.2 model none");
}

static void toggle_over_range(struct hart_chan *chan, int times)
{
	for (int i = 0; i < 2 * times; i++) {
		if (iio_write(chan, "raw", i % 2 ? "5000" : "10000") ||
		    !EVENTUALLY(alarm_active(chan, HART_ALARM_OVER_RANGE) != i % 2))
			exit(EXIT_FAILURE);
	}
}

TEST_F(card, events_are_numbered_and_stamped)
{
	const struct hart_event *event;
	uint64_t last = 0, seen = 0;
	struct timespec before, after;

	clock_gettime(CLOCK_REALTIME, &before);
	toggle_over_range(self->chan, 5);
	clock_gettime(CLOCK_REALTIME, &after);

	/* A thread sends the events, so the last may come after the status has shown its change. */
	while (hart_monitor_next(self->monitor, seen < 10 ? PATIENCE_US / 1000 : 0, &event) > 0) {
		EXPECT_TRUE(!last || hart_event_sequence(event) == last + 1);
		last = hart_event_sequence(event);
		if (hart_event_kind(event) != HART_ALARM_OVER_RANGE)
			continue;
		EXPECT_EQ(seen++ % 2 == 0, hart_event_raised(event));
		EXPECT_GE(hart_event_realtime_ns(event),
			  before.tv_sec * 1000000000ULL + before.tv_nsec);
		EXPECT_LE(hart_event_realtime_ns(event),
			  after.tv_sec * 1000000000ULL + after.tv_nsec);
	}
	EXPECT_EQ(10, seen);
}

TEST_F(card, a_listener_that_overflowed_recovers_by_a_dump)
{
	const struct hart_event *event;
	struct hart_monitor *witness;
	int least = 1;

	ASSERT_EQ(0, setsockopt(hart_monitor_fd(self->monitor), SOL_SOCKET, SO_RCVBUF, &least,
				sizeof(least)));
	toggle_over_range(self->chan, 10);

	/* A thread sends the events. A second listener shows when the last one has gone out. */
	ASSERT_EQ(0, hart_monitor_open(&witness));
	ASSERT_EQ(0, iio_write(self->chan, "raw", "0"));
	ASSERT_NE(NULL, await_event(witness, self->chan, HART_ALARM_UNDER_RANGE, true));
	hart_monitor_close(witness);

	ASSERT_EQ(-ENOBUFS, hart_monitor_next(self->monitor, 0, &event));
	ASSERT_EQ(1, hart_monitor_dump(self->monitor));
	ASSERT_EQ(1, hart_monitor_next(self->monitor, 0, &event));
	EXPECT_TRUE(hart_event_from_dump(event));
	EXPECT_EQ(3, hart_event_minor(event));
	EXPECT_EQ(HART_ALARM_UNDER_RANGE, hart_event_kind(event));
	EXPECT_EQ(4000, hart_event_value(event));
}

TEST_HARNESS_MAIN
