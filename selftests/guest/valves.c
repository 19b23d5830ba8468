// SPDX-License-Identifier: GPL-2.0
/* On faults.plant, outputs do what was configured and pass through no other value. */

#include <fcntl.h>
#include <linux/suspend_ioctls.h>
#include <signal.h>
#include <sys/ioctl.h>

#include "caller.h"
#include "harness.h"
#include "ledger.h"

/* An OE8H's pairs share their fault mode. */
#define HELD		 0
#define SAFE		 2
#define CURRENT(channel) backend_current(variant->b, channel)
#define HISTORY(channel) backend_history(variant->b, channel)

FIXTURE(valve)
{
	struct hart_chan *chan;
};

OUTPUT_VARIANTS(valve);

/* One output holds its 12 mA. The other has 16 mA, 6 mA for a fault and, if it can, 5 mA when idle. */
FIXTURE_SETUP(valve)
{
	backend_unbind_other_chips(NULL);
	backend_unbind(variant->b);
	plant_set("%s restart yes", variant->b->place);
	self->chan = backend_ready(variant->b, SAFE);
	ASSERT_EQ(0, configure(self->chan, { HART_SET_FAULT_MODE, HART_SAFE_VALUE },
			       { HART_SET_FAULT_VALUE, 6000 }));
	if (hart_has_setting(hart_info(self->chan), HART_SET_IDLE_MODE))
		ASSERT_EQ(0, configure(self->chan, { HART_SET_IDLE_MODE, HART_SAFE_VALUE },
				       { HART_SET_IDLE_VALUE, 5000 }));
	backend_drive(variant->b, HELD, 12000);
	backend_drive(variant->b, SAFE, 16000);
	plant_set("%s history clear", variant->b->place);
}

FIXTURE_TEARDOWN(valve)
{
	EXPECT_STREQ("12000", HISTORY(HELD));
	EXPECT_STREQ("0", HISTORY(1));
}

TEST_F(valve, across_a_reload)
{
	bool idles = hart_has_setting(hart_info(self->chan), HART_SET_IDLE_MODE);

	hart_close(self->chan);
	ASSERT_EQ(0, system("hart-modules unload"));
	ASSERT_EVENTUALLY(CURRENT(SAFE) != 16000);
	ASSERT_EQ(0, system("hart-modules load"));
	ASSERT_EVENTUALLY(CURRENT(SAFE) == 16000);
	rig_wait_scans(20);
	EXPECT_STREQ(idles ? "16000 5000 16000" : "16000 6000 16000", HISTORY(SAFE));
}

/* The card keeps all that it had, and only the host cannot see it. */
TEST_F(valve, across_a_bind_while_the_slot_is_out_of_reach)
{
	backend_unbind(variant->b);
	ASSERT_EVENTUALLY(CURRENT(SAFE) != 16000);
	plant_set("%s fault unreachable", variant->b->place);
	EXPECT_EQ(-ENODEV, backend_bind(variant->b));
	plant_set("%s fault none", variant->b->place);
	ASSERT_EVENTUALLY(CURRENT(SAFE) == 16000);
}

TEST_F(valve, switched_off_and_unbound_while_the_slot_is_out_of_reach)
{
	plant_set("%s fault unreachable", variant->b->place);
	ASSERT_EVENTUALLY(alarm_active(self->chan, HART_ALARM_CARD_LOST));
	ASSERT_EQ(0, hart_output_power(self->chan, false));
	backend_unbind(variant->b);
	plant_set("%s fault none", variant->b->place);
	ASSERT_EVENTUALLY(CURRENT(SAFE) == 6000);

	ASSERT_EQ(0, backend_bind(variant->b));
	ASSERT_EVENTUALLY(CURRENT(SAFE) == 0);
	rig_wait_scans(20);
	EXPECT_STREQ("16000 6000 0", HISTORY(SAFE));
}

TEST_F(valve, across_every_change_that_a_running_output_allows)
{
	static const struct change changes[] = {
		{ HART_SET_ANALOG_ONLY, 1 },	  { HART_SET_ANALOG_ONLY, 0 },
		{ HART_SET_FAULT_VALUE, 20000 },  { HART_SET_FAULT_MODE, HART_SAFE_HOLD },
		{ HART_SET_IDLE_VALUE, 4000 },	  { HART_SET_IDLE_TO_FAULT, 1 },
		{ HART_SET_HOLD_FOR_INIT, 1 },	  { HART_SET_RAMP, 1000 },
		{ HART_SET_CLAMP_HIGH, 0 },	  { HART_SET_LATCH_ALARMS, 1 },
		{ HART_SET_CARD_WATCHDOG, 5000 }, { HART_SET_CARD_WATCHDOG, 0 },
		{ HART_SET_APP_WATCHDOG, 60000 }, { HART_SET_LOCAL_FAULTS, 1 },
		{ HART_SET_VARIABLE_COUNT, 2 },	  { HART_SET_HANDLE_TIMEOUT, 20 },
	};
	struct hart_chan *neighbour = backend_ready(variant->b, variant->b->number ? 4 : 3);

	for (size_t i = 0; i < ARRAY_SIZE(changes); i++) {
		if (hart_has_setting(hart_info(self->chan), changes[i].id))
			EXPECT_EQ(0, configure(self->chan, changes[i]))
		TH_LOG("%s", last_config.error);
	}
	EXPECT_EQ(-EBUSY, configure(self->chan, { HART_SET_FORMAT, HART_FORMAT_PERCENT }));
	EXPECT_EQ(0, configure(neighbour, { HART_SET_FORMAT, HART_FORMAT_PERCENT }));

	/* Before the rescan, whose own configurations would use the rejection up. */
	plant_set("%s reject-next %d", variant->b->place, variant->b->number ? 2 : 0x401);
	EXPECT_EQ(-EREMOTEIO, configure(self->chan, { HART_SET_FAULT_VALUE, 7000 }));
	EXPECT_EQ(0, hart_rescan(self->chan));
	rig_wait_scans(20);
	EXPECT_STREQ("16000", HISTORY(SAFE));
}

TEST_F(valve, across_the_death_of_its_application)
{
	struct hart_monitor *monitor = rig_monitor();
	pid_t application = fork();

	while (!application) {
		hart_output_set(self->chan, 16);
		usleep(50000);
	}
	ASSERT_EQ(0, configure(self->chan, { HART_SET_APP_WATCHDOG, 3000 }));
	kill(application, SIGKILL);
	ASSERT_EQ(-SIGKILL, caller_end(application));

	EXPECT_TRUE(await_event(monitor, self->chan, HART_ALARM_APP_WATCHDOG, true));
	ASSERT_EVENTUALLY(CURRENT(SAFE) == 6000);
	rig_wait_scans(20);
	EXPECT_STREQ("16000 6000", HISTORY(SAFE));
}

/* To RAM on x86, and to idle on arm64. */
static int sleep_for(const char *seconds)
{
	return write_file("/sys/class/rtc/rtc0/wakealarm", seconds) ?:
		       write_file("/sys/power/state", "mem");
}

TEST_F(valve, across_suspend_and_resume)
{
	struct hart_monitor *monitor = rig_monitor();
	const struct hart_event *event;

	ASSERT_EQ(0, sleep_for("+5"));
	event = await_event(monitor, self->chan, HART_ALARM_CARD_WATCHDOG, true);
	ASSERT_NE(NULL, event);
	EXPECT_GE(hart_event_value(event), 1000);
	EXPECT_TRUE(await_event(monitor, self->chan, HART_ALARM_CARD_WATCHDOG, false));
	ASSERT_EVENTUALLY(CURRENT(SAFE) == 16000);
	EXPECT_STREQ("16000 6000 16000", HISTORY(SAFE));

	/* A value whose writer has timed out in its sleep does not come back, even for a scan. */
	plant_set("%s history clear", variant->b->place);
	ASSERT_EQ(0, configure(self->chan, { HART_SET_APP_WATCHDOG, 2500 }));
	ASSERT_EQ(0, sleep_for("+5"));
	ASSERT_EVENTUALLY(alarm_active(self->chan, HART_ALARM_APP_WATCHDOG));
	rig_wait_scans(20);
	EXPECT_STREQ("16000 6000", HISTORY(SAFE));
}

/* The guest has no swap, so it comes back once the image has been made. */
TEST_F(valve, across_a_hibernation_that_fails)
{
	if (!strstr(read_file("/sys/power/state"), "disk"))
		SKIP(return, "this kernel does not hibernate");

	ASSERT_EQ(-ENODEV, write_file("/sys/power/state", "disk"));
	ASSERT_EVENTUALLY(CURRENT(SAFE) == 16000 && !hart_output_set(self->chan, 15));
	ASSERT_EVENTUALLY(CURRENT(SAFE) == 15000);
}

/* A chip has no idle or fault state of its own, so its outputs hold whenever the driver is away. */
FIXTURE(chip_valve)
{
	struct hart_chan *chan;
	struct hart_monitor *monitor;
	long resets;
};

/* clang-format off */
FIXTURE_VARIANT(chip_valve) { const struct backend *b; };
BACKEND_VARIANT(chip_valve, chip_out, BACKEND_CHIP_OUT);
/* clang-format on */

#define RESETS()	     (plant_get("%s resets", variant->b->place) - self->resets)
#define LET_THE_DRIVER_RUN() chip_wait_frames(variant->b->place, 200)

/* One output has HART and 12 mA, and the other 16 mA. */
FIXTURE_SETUP(chip_valve)
{
	backend_unbind_other_chips(NULL);
	plant_set("%s fault none", variant->b->place);
	plant_set("%s restart yes", variant->b->place);
	plant_set("%s history clear", variant->b->place);
	self->chan = backend_ready(variant->b, SAFE);
	backend_drive(variant->b, HELD, 12000);
	backend_drive(variant->b, SAFE, 16000);
	ASSERT_STREQ("0 12000", HISTORY(HELD));
	ASSERT_STREQ("0 16000", HISTORY(SAFE));
	plant_set("%s history clear", variant->b->place);
	self->resets = plant_get("%s resets", variant->b->place);
	self->monitor = rig_monitor();
}

FIXTURE_TEARDOWN(chip_valve)
{
	EXPECT_STREQ(RESETS() ? "12000 0 12000" : "12000", HISTORY(HELD));
	EXPECT_STREQ("0", HISTORY(1));
	EXPECT_TRUE(chips_saw_no_broken_rule());
}

TEST_F(chip_valve, across_a_reload)
{
	hart_close(self->chan);
	ASSERT_EQ(0, system("hart-modules unload && hart-modules load"));
	self->chan = backend_ready(variant->b, SAFE);
	EXPECT_STREQ("16000", iio_read(self->chan, "raw"));
	EXPECT_STREQ("0", iio_read(self->chan, "powerdown"));
	hart_close(backend_online(variant->b));
	EXPECT_STREQ("16000", HISTORY(SAFE));
	EXPECT_EQ(0, RESETS());
}

TEST_F(chip_valve, across_a_bind_while_the_chip_is_out_of_reach)
{
	static const char *const faults[] = { "absent", "ones", "noise" };

	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		backend_unbind(variant->b);
		plant_set("%s fault %s", variant->b->place, faults[i]);
		ASSERT_EQ(0, backend_bind(variant->b));
		self->chan = backend_open(variant->b, SAFE, 0);
		ASSERT_EVENTUALLY(alarm_active(self->chan, HART_ALARM_CARD_LOST));
		plant_set("%s fault none", variant->b->place);
		EXPECT_TRUE(READS(self->chan, "raw", 16000));
		hart_close(self->chan);
		LET_THE_DRIVER_RUN();
	}
	EXPECT_STREQ("16000", HISTORY(SAFE));
	EXPECT_EQ(0, RESETS());
}

TEST_F(chip_valve, switched_off_while_the_chip_is_out_of_reach)
{
	plant_set("%s fault absent", variant->b->place);
	ASSERT_EVENTUALLY(alarm_active(self->chan, HART_ALARM_CARD_LOST));
	ASSERT_EQ(0, hart_output_power(self->chan, false));
	plant_set("%s fault none", variant->b->place);
	ASSERT_EVENTUALLY(CURRENT(SAFE) == 0);
	LET_THE_DRIVER_RUN();
	EXPECT_STREQ("16000 0", HISTORY(SAFE));
	EXPECT_EQ(0, RESETS());
}

TEST_F(chip_valve, across_damaged_frames)
{
	plant_set("%s bit-errors 100", variant->b->place);
	chip_wait_frames(variant->b->place, 500);
	plant_set("%s bit-errors 0", variant->b->place);
	hart_close(backend_online(variant->b));
	EXPECT_STREQ("16000", HISTORY(SAFE));
	EXPECT_EQ(0, RESETS());
}

TEST_F(chip_valve, across_every_change_that_a_running_output_allows)
{
	static const struct change changes[] = {
		{ HART_SET_ANALOG_ONLY, 1 },
		{ HART_SET_ANALOG_ONLY, 0 },
		{ HART_SET_APP_WATCHDOG, 60000 },
		{ HART_SET_FAULT_VALUE, 20000 },
		{ HART_SET_FAULT_MODE, HART_SAFE_VALUE },
		{ HART_SET_FAULT_MODE, HART_SAFE_OFF },
		{ HART_SET_VARIABLE_COUNT, 2 },
		{ HART_SET_HANDLE_TIMEOUT, 20 },
	};
	struct hart_chan *held = backend_ready(variant->b, HELD);

	for (size_t i = 0; i < ARRAY_SIZE(changes); i++) {
		EXPECT_EQ(0, configure(held, changes[i]))
		TH_LOG("%s", last_config.error);
	}
	EXPECT_EQ(0, hart_rescan(held));

	/* Switching a neighbour on and off stops the ADC, and must touch nothing else. */
	backend_drive(variant->b, 3, 8000);
	EXPECT_EQ(0, hart_output_power(backend_ready(variant->b, 3), false));
	LET_THE_DRIVER_RUN();
	EXPECT_STREQ("0 8000 0", HISTORY(3));
	EXPECT_STREQ("16000", HISTORY(SAFE));
	EXPECT_EQ(0, RESETS());
}

static int fall_to_6_ma_after(struct hart_chan *chan, int ms)
{
	return configure(chan, { HART_SET_APP_WATCHDOG, ms }, { HART_SET_FAULT_VALUE, 6000 },
			 { HART_SET_FAULT_MODE, HART_SAFE_VALUE });
}

TEST_F(chip_valve, across_the_death_of_its_application)
{
	pid_t application = fork();

	while (!application) {
		hart_output_set(self->chan, 16);
		usleep(50000);
	}
	ASSERT_EQ(0, fall_to_6_ma_after(self->chan, 3000));
	kill(application, SIGKILL);
	ASSERT_EQ(-SIGKILL, caller_end(application));

	EXPECT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_APP_WATCHDOG, true));
	ASSERT_EVENTUALLY(CURRENT(SAFE) == 6000);
	LET_THE_DRIVER_RUN();
	EXPECT_STREQ("16000 6000", HISTORY(SAFE));
}

TEST_F(chip_valve, across_a_reset_of_the_chip)
{
	plant_set("%s restart yes", variant->b->place);
	EXPECT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_CARD_RESTARTED, true));
	ASSERT_EVENTUALLY(CURRENT(SAFE) == 16000 && CURRENT(HELD) == 12000);
	EXPECT_STREQ("16000 0 16000", HISTORY(SAFE));
}

TEST_F(chip_valve, across_suspend_and_resume)
{
	ASSERT_EQ(0, sleep_for("+3"));
	LET_THE_DRIVER_RUN();
	EXPECT_STREQ("16000", HISTORY(SAFE));
	ASSERT_EQ(0, hart_output_set(self->chan, 15));
	ASSERT_EVENTUALLY(CURRENT(SAFE) == 15000);
	EXPECT_EQ(0, RESETS());
}

/* Return: a descriptor. Until it is closed, all other tasks and freezable threads are frozen. */
static int begin_hibernation(void)
{
	int fd = open("/dev/snapshot", O_RDONLY), made;

	if (fd < 0)
		return -1;
	if (ioctl(fd, SNAPSHOT_FREEZE) || ioctl(fd, SNAPSHOT_CREATE_IMAGE, &made)) {
		close(fd);
		return -1;
	}
	return fd;
}

/* A hibernation ends with a shutdown, which stops the driver's thread as an unbinding does. */
TEST_F(chip_valve, across_hibernations_that_are_given_up)
{
	int snapshot;

	if (access("/dev/snapshot", F_OK))
		SKIP(return, "this kernel does not hibernate");

	snapshot = begin_hibernation();
	ASSERT_LE(0, snapshot);
	close(snapshot);
	LET_THE_DRIVER_RUN();

	snapshot = begin_hibernation();
	ASSERT_LE(0, snapshot);
	EXPECT_EQ(0, write_file(backend_driver_file(variant->b, "unbind"),
				backend_device_name(variant->b)));
	close(snapshot);
	ASSERT_EQ(0, write_file(backend_driver_file(variant->b, "bind"),
				backend_device_name(variant->b)));
	LET_THE_DRIVER_RUN();
	EXPECT_STREQ("16000", HISTORY(SAFE));
	EXPECT_EQ(0, RESETS());
}

/* The chip's watchdog can only reset it, so every output must have "off" as its fault mode. */
TEST_F(chip_valve, with_the_chips_watchdog)
{
	EXPECT_NE(0, configure(self->chan, { HART_SET_CARD_WATCHDOG, 2000 }));
	for (unsigned int i = 0; i < 4; i++)
		ASSERT_EQ(0, configure(backend_ready(variant->b, i),
				       { HART_SET_FAULT_MODE, HART_SAFE_OFF }));
	ASSERT_EQ(0, configure(self->chan, { HART_SET_CARD_WATCHDOG, 2000 }));
	LET_THE_DRIVER_RUN();
	EXPECT_EQ(0, RESETS());

	ASSERT_EQ(0, sleep_for("+5"));
	ASSERT_EVENTUALLY(RESETS() && CURRENT(SAFE) == 16000 && CURRENT(HELD) == 12000);
	EXPECT_STREQ("16000 0 16000", HISTORY(SAFE));
	EXPECT_EQ(0, configure(self->chan, { HART_SET_CARD_WATCHDOG, 0 }));
}

TEST(a_killed_calibration_leaves_no_output_on_its_test_point)
{
	const struct backend *b = &backends[BACKEND_OE8H];
	struct hart_calibration *step = shared_memory(sizeof(*step));
	struct hart_chan *chan = backend_ready(b, 5);
	pid_t caller;

	step->step = HART_CAL_LOW;
	plant_set("%s fault deaf", b->place);
	caller = caller_start(hart_fd(chan), HART_IOC_CALIBRATE, step);
	hart_close(chan);
	ASSERT_EVENTUALLY(caller_inside(caller));
	kill(caller, SIGKILL);
	rig_wait_scans(20);
	plant_set("%s fault none", b->place);
	ASSERT_EQ(-SIGKILL, caller_end(caller));

	rig_wait_scans(100);
	ASSERT_EVENTUALLY(backend_current(b, 5) == 0);
	plant_set("%s restart yes", b->place);
}

TEST(a_transfer_on_a_modem_does_not_keep_the_system_awake)
{
	static const uint8_t data[200];
	const struct backend *b = &backends[BACKEND_UART];
	struct hart_chan *chan = backend_online(b);
	struct request request = request_for(chan, LEDGER_ECHO, data, sizeof(data));
	struct hart_transfer *xfer = shared_memory(sizeof(*xfer));
	struct ledger ledger;
	pid_t caller;

	ledger_open(&ledger, b, chan);
	xfer->length = request.length;
	memcpy(xfer->frame, request.bytes, request.length);
	caller = caller_start(hart_fd(chan), HART_IOC_TRANSFER, xfer);
	ASSERT_EVENTUALLY(plant_get("%s heard[%d]", b->device, LEDGER_ECHO) > ledger.most[0]);

	/* Only as far as the devices: the debug kernel's UARTs have no interrupt after a real sleep. */
	ASSERT_EQ(0, write_file("/sys/power/pm_test", "devices"));
	EXPECT_EQ(0, write_file("/sys/power/state", "freeze"));
	ASSERT_EQ(0, write_file("/sys/power/pm_test", "none"));
	ASSERT_EQ(0, caller_end(caller));
	ledger_result(&ledger, &request, xfer);
	EXPECT_TRUE(ledger_reaches(&ledger, chan));
	ledger_audit(&ledger);
}

TEST_HARNESS_MAIN
