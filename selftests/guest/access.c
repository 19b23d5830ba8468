// SPDX-License-Identifier: GPL-2.0
/* On faults.plant, an unprivileged user and a read-only file try all that there is to try. */

#include <fcntl.h>
#include <ftw.h>
#include <linux/genetlink.h>
#include <linux/tty.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include "backends.h"
#include "caller.h"
#include "harness.h"

#define NOBODY 65534

/* The reads below 256, as Documentation/ioctl.rst lists them. */
static const uint8_t reads[] = { 0,  1,	 2,  3,	 7,  8,	 9,  11, 12, 13,  14,  15,  16, 20,
				 21, 33, 48, 50, 54, 57, 60, 61, 62, 63,  70,  73,  74, 75,
				 76, 80, 81, 84, 85, 86, 90, 91, 95, 101, 105, 110, 115 };

FIXTURE(stranger)
{
	struct hart_chan *chan;
	struct hart_chan *reader;
	struct hart_config config;
	long changes;
};

BACKEND_VARIANTS(stranger);

FIXTURE_SETUP(stranger)
{
	backend_unbind_other_chips(variant->b);
	self->chan = backend_online(variant->b);
	self->reader = backend_open(variant->b, 0, 0);
	if (variant->b->output) {
		backend_drive(variant->b, 0, 12000);
		plant_set("%s history clear", variant->b->place);
	}
	ASSERT_EQ(0, hart_get_config(self->chan, &self->config));
	self->changes = plant_get("%s config-changes", variant->b->device);
}

FIXTURE_TEARDOWN(stranger)
{
	ASSERT_EQ(0, seteuid(0));
	ASSERT_EQ(0, hart_get_config(self->chan, &last_config));
	EXPECT_EQ(0, memcmp(&self->config, &last_config, sizeof(last_config)));
	EXPECT_EQ(self->changes, plant_get("%s config-changes", variant->b->device));
	EXPECT_EQ(HART_STATE_ONLINE, status_of(self->chan).state);
	if (variant->b->output)
		EXPECT_STREQ("12000", backend_history(variant->b, 0));
	EXPECT_TRUE(chips_saw_no_broken_rule());
}

/* As root, so that only the file's mode stands in the way. */
TEST_F(stranger, with_a_read_only_file)
{
	struct hart_config config = self->config;
	struct hart_transfer xfer;
	uint64_t handle;

	snprintf(config.label, sizeof(config.label), "stranger");
	EXPECT_EQ(-EPERM, hart_set_config(self->reader, &config));
	EXPECT_EQ(-EPERM, hart_suspend(self->reader));
	EXPECT_EQ(-EPERM, hart_resume(self->reader));
	EXPECT_EQ(-EPERM, hart_rescan(self->reader));
	EXPECT_EQ(-EPERM, hart_unlatch(self->reader, 0));
	EXPECT_EQ(-EPERM, hart_calibrate(self->reader, HART_CAL_DEFAULT, 0));
	EXPECT_EQ(-1, write(hart_fd(self->reader), "x", 1));

	/* Command 48 with data is a write, and so is command 31 around any write. */
	for (int command = 0; command < 256; command++) {
		const uint8_t extended[] = { 0, command, 1 };
		struct request plain = request_for(self->reader, command, "\xff\xff", 2);
		struct request wrapped = request_for(self->reader, 31, extended, sizeof(extended));

		if (command != 48 && memchr(reads, command, sizeof(reads)))
			continue;
		ASSERT_EQ(-EPERM, hart_submit(self->reader, plain.bytes, plain.length, 0, &handle));
		ASSERT_EQ(-EPERM,
			  hart_transfer(self->reader, wrapped.bytes, wrapped.length, 0, &xfer));
	}

	handle = submit(self->chan, request_for(self->chan, 1, NULL, 0), 0);
	EXPECT_EQ(-ENOENT, hart_cancel(self->reader, handle, &xfer));
	EXPECT_EQ(-ENOENT, hart_fetch(self->reader, handle, &xfer));
	EXPECT_EQ(HART_RESULT_REPLY, await_result(self->chan, handle, &xfer));
}

static int files;

static int try_to_write(const char *path, const struct stat *st, int kind, struct FTW *unused)
{
	files += kind == FTW_F;
	if (kind != FTW_F || write_file(path, "1") == -EACCES)
		return 0;
	printf("# %s can be written\n", path);
	return -1;
}

TEST_F(stranger, without_privilege)
{
	struct sockaddr_nl group = { .nl_family = AF_NETLINK, .nl_groups = ~0U };
	struct nlmsghdr forged = { .nlmsg_len = sizeof(forged) };
	int pty = posix_openpt(O_RDWR | O_NOCTTY), ldisc = N_DEVELOPMENT;
	struct hart_monitor *monitor;
	struct hart_chan *chan;
	char path[64];

	ASSERT_EQ(0, seteuid(NOBODY));
	EXPECT_EQ(-EACCES, hart_open(&chan, hart_name(self->chan), HART_OPEN_WRITE));
	snprintf(path, sizeof(path), "/sys/class/hart/%s/device/.", hart_name(self->chan));
	EXPECT_EQ(0, nftw(path, try_to_write, 16, FTW_PHYS));
	EXPECT_GT(files, variant->b->card ? 50 : 5);

	EXPECT_EQ(EPERM, ioctl(pty, TIOCSETD, &ldisc) ? errno : 0);

	/* Anyone may listen to alarms, and nobody may send one. */
	monitor = rig_monitor();
	EXPECT_GE(hart_monitor_dump(monitor), 0);
	EXPECT_EQ(EPERM, sendto(hart_monitor_fd(monitor), &forged, sizeof(forged), 0,
				(struct sockaddr *)&group, sizeof(group)) < 0 ?
				 errno :
				 0);
}

/*
 * The card is deaf, so the reader stays where it is. Word 2 of table 2.15 makes an output digital.
 */
TEST(a_reader_does_not_hold_up_a_power_down)
{
	const struct backend *b = &backends[BACKEND_OE8H];
	struct hart_object object = { .index = 0x66 };
	struct hart_chan *chan;
	pid_t reader, writer;

	backend_drive(b, 5, 12000);
	chan = backend_ready(b, 5);
	ASSERT_EQ(0, hart_get_config(chan, &last_config));
	last_config.setting[HART_SET_POWERDOWN] = 1;

	plant_set("%s fault deaf", b->place);
	reader = caller_start(hart_fd(backend_open(b, 0, 0)), HART_IOC_READ_OBJECT, &object);
	ASSERT_EVENTUALLY(caller_inside(reader));
	writer = caller_start(hart_fd(chan), HART_IOC_SET_CONFIG, &last_config);
	ASSERT_EVENTUALLY(plant_get("%s word[0x304]", b->place) & BIT(5));
	EXPECT_TRUE(caller_inside(reader));

	plant_set("%s fault none", b->place);
	EXPECT_EQ(0, caller_end(writer));
	EXPECT_EQ(0, caller_end(reader));
	EXPECT_EQ(0, backend_current(b, 5));
}

TEST_HARNESS_MAIN
