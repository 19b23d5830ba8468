// SPDX-License-Identifier: GPL-2.0
/* What only the IB IL AI 2-HART has, on default.plant. */

#include "harness.h"

#define PV(chan) hart_float(variable_of(chan, HART_VAR_PV).value)

FIXTURE(terminal)
{
	struct hart_chan *chan;
	struct hart_transfer xfer;
	struct hart_object object;
};

FIXTURE_SETUP(terminal)
{
	plant_set("0.4.0 signal 12");
	self->chan = rig_online(INLINE);
}

FIXTURE_TEARDOWN(terminal)
{
	EXPECT_EQ(0, plant_get("0.4 refusals"));
}

static const char *object_hex(struct hart_chan *chan, uint16_t index, uint16_t subindex)
{
	struct hart_object object;
	static char text[500];

	if (hart_read_object(chan, index, subindex, &object))
		return "failed";
	snprintf(text, sizeof(text), "error %04x", object.error);
	return object.error ? text : format_hex(text, object.data, object.length);
}

TEST_F(terminal, objects_averaging_and_limits)
{
	EXPECT_STREQ("fee1a0050702032000010400", object_hex(self->chan, 0x80, 0));
	EXPECT_STREQ("", object_hex(self->chan, 0x81, 0));
	EXPECT_STREQ("2ee0", object_hex(self->chan, 0xc0, 1));
	EXPECT_STREQ("error 0607", object_hex(self->chan, 0xc4, 0));
	EXPECT_EQ(-EINVAL, hart_read_object(self->chan, 0x8f, 0, &self->object));

	ASSERT_EQ(0, iio_write(self->chan, "/oversampling_ratio", "32"));
	EXPECT_STREQ("0310", object_hex(self->chan, 0xc3, 1));
	EXPECT_EQ(-EOPNOTSUPP, iio_write(self->chan, "/oversampling_ratio", "8"));

	ASSERT_EQ(0, configure(self->chan, { HART_SET_OVERRANGE_LIMIT, 11000 }));
	ASSERT_EVENTUALLY(alarm_active(self->chan, HART_ALARM_OVER_RANGE));
	EXPECT_STREQ("", iio_read(self->chan, "raw"));
	ASSERT_EQ(0, configure(self->chan, { HART_SET_OVERRANGE_LIMIT, 22500 }));
}

TEST_F(terminal, pass_through_while_it_polls_or_bursts)
{
	for (int burst = 0; burst < 2; burst++) {
		const char *count = burst ? "bursts" : "polls";

		ASSERT_EQ(0, configure(self->chan, { HART_SET_CARD_POLLING, !burst },
				       { HART_SET_BURST, burst ? HART_BURST_ON : HART_BURST_OFF }));
		ASSERT_EVENTUALLY(plant_get("0.4 %s", count) > 1);
		plant_set("0.4.0 pv %d", 5 + burst);
		ASSERT_EVENTUALLY(PV(self->chan) == 5 + burst);

		ASSERT_EQ(HART_RESULT_REPLY,
			  transact(self->chan, request_for(self->chan, 200, "x", 1), &self->xfer));
		EXPECT_EQ(0xa1, self->xfer.frame[1]);
		plant_set("0.4 %s 0", count);
		ASSERT_EVENTUALLY(plant_get("0.4 %s", count) > 1);
	}
	ASSERT_EQ(0, configure(self->chan, { HART_SET_BURST, HART_BURST_OFF }));
	ASSERT_EVENTUALLY(!strcmp("no", plant_text("0.4.0 bursting")));
}

TEST_F(terminal, five_devices_after_a_rescan)
{
	struct hart_chan *chan = rig_open(INLINE + 1, HART_OPEN_WRITE);
	struct hart_variables values;

	for (int i = 2; i < 5; i++) {
		plant_set("0.4.1.%d present yes", i);
		plant_set("0.4.1.%d pv %d", i, i);
	}
	ASSERT_EQ(0, hart_rescan(chan));
	ASSERT_EVENTUALLY(status_of(chan).devices == 0x1f);
	/* They are listed by poll address: 1 to 4, and then 5. */
	for (int i = 1; i < 4; i++)
		ASSERT_EVENTUALLY(!hart_get_variables(chan, i, &values) &&
				  hart_float(values.var[HART_VAR_PV].value) == i + 1);
}

TEST_F(terminal, loss_of_the_supply)
{
	plant_set("0.4 no-supply yes");
	ASSERT_EVENTUALLY(status_of(self->chan).card_error == HART_CARD_ERROR_SUPPLY);
	EXPECT_STREQ("", iio_read(self->chan, "raw"));
	ASSERT_EVENTUALLY(variable_of(self->chan, HART_VAR_PV).quality == HART_QUALITY_STALE);
	plant_set("0.4 no-supply no");
	ASSERT_EVENTUALLY(!status_of(self->chan).card_error &&
			  variable_of(self->chan, HART_VAR_PV).quality == HART_QUALITY_GOOD);

	/* The loss may have left one reply a loop uncollected, which only a refusal tells the driver. */
	EXPECT_LE(plant_get("0.4 refusals"), 2);
	plant_set("0.4 refusals 0");
}

TEST_HARNESS_MAIN
