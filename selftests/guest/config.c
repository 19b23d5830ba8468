// SPDX-License-Identifier: GPL-2.0
/* Setting a channel's configuration, and what a refusal leaves behind. */

#include <linux/netlink.h>
#include <sys/socket.h>

#include "harness.h"

FIXTURE(config)
{
	struct hart_chan *chan;
	struct hart_config before;
};

FIXTURE_SETUP(config)
{
	rig_reset();
	self->chan = rig_open(1, HART_OPEN_WRITE);
	ASSERT_EQ(0, hart_get_config(self->chan, &self->before));
}

FIXTURE_TEARDOWN(config)
{
}

static bool unchanged(struct hart_chan *chan, const struct hart_config *before)
{
	struct hart_config now;

	return !hart_get_config(chan, &now) && !memcmp(&now, before, sizeof(now));
}

/* Table 6-2, as the card received it. */
TEST_F(config, reaches_the_card)
{
	static const int words[] = { 0x83ff, 0x0101, 8000, 7000, 6000, 18000, 500, 0 };

	EXPECT_EQ(0x0f0a, plant_get("0.0 config[33]"));
	EXPECT_EQ(1000, plant_get("0.0 word[0x44]"));

	ASSERT_EQ(0, configure(self->chan, { HART_SET_POWERDOWN, 0 }, { HART_SET_IDLE_TO_FAULT, 1 },
			       { HART_SET_HOLD_FOR_INIT, 1 }, { HART_SET_IDLE_MODE, 1 },
			       { HART_SET_FAULT_MODE, 1 }, { HART_SET_RAMP, 500 },
			       { HART_SET_LATCH_ALARMS, 1 }, { HART_SET_INTERRUPT_HIGH, 1 },
			       { HART_SET_INTERRUPT_LOW, 1 }, { HART_SET_VARIABLE_COUNT, 2 },
			       { HART_SET_VARIABLE_CODE0, 0x12 },
			       { HART_SET_VARIABLE_CODE0 + 1, 0x34 },
			       { HART_SET_FAULT_VALUE, 8000 }, { HART_SET_IDLE_VALUE, 7000 },
			       { HART_SET_CLAMP_LOW, 6000 }, { HART_SET_CLAMP_HIGH, 18000 },
			       { HART_SET_ANALOG_ONLY, 1 }, { HART_SET_HANDLE_TIMEOUT, 255 },
			       { HART_SET_PASS_THROUGH_SCHEME, HART_SCHEME_EVERY_CHANNEL },
			       { HART_SET_CARD_WATCHDOG, 3000 }));
	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		EXPECT_EQ(words[i], plant_get("0.0 config[%zu]", 8 + i));
	EXPECT_EQ(0x2dff, plant_get("0.0 config[33]"));
	EXPECT_EQ(0x3412, plant_get("0.0 config[36]"));
	EXPECT_EQ(3000, plant_get("0.0 word[0x44]"));
	EXPECT_STREQ("0", iio_read(self->chan, "powerdown"));
}

TEST_F(config, a_refusal_names_the_field_and_changes_nothing)
{
	static const struct {
		struct change changes[2];
		int err, field;
	} cases[] = {
		{ { { HART_SET_RAMP, 100 }, { HART_SET_POWERDOWN, 0 } }, -ERANGE, HART_SET_RAMP },
		{ { { HART_SET_CLAMP_LOW, 9000 }, { HART_SET_CLAMP_HIGH, 9000 } },
		  -ERANGE,
		  HART_SET_CLAMP_LOW },
		{ { { HART_SET_FAULT_MODE, 1 }, { HART_SET_FAULT_VALUE, 3000 } },
		  -ERANGE,
		  HART_SET_FAULT_VALUE },
		{ { { HART_SET_PASS_THROUGH_SCHEME, 3 }, { HART_SET_POWERDOWN, 0 } },
		  -ERANGE,
		  HART_SET_PASS_THROUGH_SCHEME },
		{ { { HART_SET_VARIABLE_CODE0 + 4, 1 }, { HART_SET_POWERDOWN, 0 } },
		  -EOPNOTSUPP,
		  HART_SET_VARIABLE_CODE0 + 4 },
		{ { { HART_SETTINGS_MAX - 1, 1 }, { HART_SET_POWERDOWN, 0 } },
		  -EINVAL,
		  HART_SETTINGS_MAX - 1 },
	};
	long configs = plant_get("0.0 configs");

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_EQ(cases[i].err, configure_list(self->chan, cases[i].changes, 2));
		EXPECT_EQ(cases[i].field, last_config.error_field);
		EXPECT_TRUE(unchanged(self->chan, &self->before));
	}
	rig_wait_scans(5);
	EXPECT_EQ(configs, plant_get("0.0 configs"));
}

TEST_F(config, a_shared_setting_is_not_changed_silently)
{
	struct hart_chan *neighbour = rig_open(2, 0);
	struct hart_config config = self->before;

	config.setting[HART_SET_HANDLE_TIMEOUT] = 30;
	EXPECT_EQ(-EBUSY, hart_set_config(self->chan, &config));
	EXPECT_EQ(HART_SET_HANDLE_TIMEOUT, config.error_field);
	EXPECT_NE(NULL, strstr(config.error, "shared"));

	config.flags = HART_CONFIG_SHARED;
	ASSERT_EQ(0, hart_set_config(self->chan, &config));
	ASSERT_EQ(0, hart_get_config(neighbour, &config));
	EXPECT_EQ(30, config.setting[HART_SET_HANDLE_TIMEOUT]);
}

TEST_F(config, an_old_copy_cannot_undo_a_power_down)
{
	struct hart_config config;

	ASSERT_EQ(0, iio_write(self->chan, "powerdown", "0"));
	ASSERT_EQ(0, hart_get_config(self->chan, &config));
	ASSERT_EQ(0, iio_write(self->chan, "powerdown", "1"));
	EXPECT_EQ(-ESTALE, hart_set_config(self->chan, &config));
	EXPECT_STREQ("1", iio_read(self->chan, "powerdown"));
}

TEST_F(config, the_cards_refusal_is_explained_and_undone)
{
	plant_set("0.0 reject-next 0x412");
	EXPECT_EQ(-EREMOTEIO, configure(self->chan, { HART_SET_FORMAT, HART_FORMAT_PID },
					{ HART_SET_POWERDOWN, 0 }));
	EXPECT_EQ(HART_SET_CLAMP_LOW, last_config.error_field);
	EXPECT_STREQ("clamp-low: card error 0x412: channel 1: invalid clamps", last_config.error);

	EXPECT_TRUE(unchanged(self->chan, &self->before));
	EXPECT_STREQ("4000", iio_read(self->chan, "raw"));
	ASSERT_EVENTUALLY(plant_get("0.0 word[0x10]") == 0);
	EXPECT_EQ(0x0101, plant_get("0.0 word[0x312]"));
	EXPECT_STREQ("0", plant_text("0.0 history[1]"));
	EXPECT_FALSE(alarm_active(self->chan, HART_ALARM_CARD_FAULT));
}

TEST_F(config, a_card_that_does_not_answer)
{
	plant_set("0.0 fault deaf");
	EXPECT_EQ(-ETIMEDOUT, iio_write(self->chan, "powerdown", "0"));
	EXPECT_TRUE(unchanged(self->chan, &self->before));

	/* When it listens again, it must not find the failed change. */
	plant_set("0.0 fault none");
	rig_wait_scans(10);
	EXPECT_STREQ("0", plant_text("0.0 history[1]"));
	EXPECT_EQ(0, iio_write(self->chan, "powerdown", "0"));
}

TEST_F(config, a_card_that_rejects_its_first_configuration_is_at_fault)
{
	plant_set("0.0 reject-next 0x405");
	plant_set("0.0 restart yes");
	ASSERT_EVENTUALLY(status_of(self->chan).card_error == 0x405);
	EXPECT_TRUE(kernel_said("channel 0: invalid data format"));
	EXPECT_EQ(0, iio_write(self->chan, "powerdown", "0"));
	ASSERT_EVENTUALLY(!alarm_active(self->chan, HART_ALARM_CARD_FAULT));
}

TEST_F(config, label)
{
	static const char *const bad[] = { "a/b", "tab\there", "\033[2J", "caf\xc3\xa9" };
	struct sockaddr_nl kernel = { .nl_family = AF_NETLINK, .nl_groups = 1 };
	int uevents = socket(AF_NETLINK, SOCK_DGRAM, NETLINK_KOBJECT_UEVENT);
	struct hart_config config = self->before;
	struct hart_chan *named;
	char text[1024];
	ssize_t length;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		snprintf(config.label, sizeof(config.label), "%s", bad[i]);
		EXPECT_EQ(-EINVAL, hart_set_config(self->chan, &config));
		EXPECT_EQ(HART_CONFIG_FIELD_LABEL, config.error_field);
	}
	memset(config.label, 'x', sizeof(config.label));
	EXPECT_EQ(-EINVAL, hart_set_config(self->chan, &config));

	ASSERT_EQ(0, bind(uevents, (struct sockaddr *)&kernel, sizeof(kernel)));
	snprintf(config.label, sizeof(config.label), "FV 101*");
	ASSERT_EQ(0, hart_set_config(self->chan, &config));
	length = recv(uevents, text, sizeof(text), MSG_DONTWAIT);
	ASSERT_GT(length, 0);
	EXPECT_NE(NULL, memmem(text, length, "HART_LABEL=FV 101*", sizeof("HART_LABEL=FV 101*")));
	EXPECT_NE(NULL, memmem(text, length, "HART_SLOT=0", sizeof("HART_SLOT=0")));
	EXPECT_STREQ("FV 101*", iio_read(self->chan, "label"));
	EXPECT_STREQ("FV 101*", read_file("/sys/class/hart/hart1/label"));

	ASSERT_EQ(0, hart_open(&named, "FV 101*", 0));
	EXPECT_STREQ("hart1", hart_name(named));
	EXPECT_EQ(-ENOENT, hart_open(&named, "FV*", 0));
	config.generation = 0;
	ASSERT_EQ(0, hart_set_config(rig_open(2, HART_OPEN_WRITE), &config));
	EXPECT_EQ(-ENOTUNIQ, hart_open(&named, "FV 101*", 0));
}

TEST_HARNESS_MAIN
