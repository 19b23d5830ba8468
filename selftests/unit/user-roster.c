// SPDX-License-Identifier: GPL-2.0
/* From a name to a device, against a stand-in for four channels and their sysfs. */

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <hart.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include <kselftest_harness.h>

#define CHANNELS 4
#define DEVICES	 3

#define DEVICE(serial, poll, name, ...)                                                \
	{                                                                              \
		.valid = HART_ID_POLL_ADDRESS | HART_ID_TAG | HART_ID_COMPLETE,        \
		.quality = HART_QUALITY_GOOD, .address = { 0x21, 0xa0, 0, 0, serial }, \
		.poll_address = poll, .tag = name, __VA_ARGS__                         \
	}

static struct channel {
	const char *label;
	struct hart_info info;
	struct hart_identity devices[DEVICES];
	int open_error;
	bool gone;
} channels[CHANNELS] = {
	{ "FEED", { .rack = "0000:00:08.0", .slot = 2 }, { DEVICE(1, 0, "PT-1    ") } },
	{ "",
	  { .rack = "0000:00:08.0", .slot = 2, .channel = 1 },
	  { DEVICE(2, 0, "PT-2    ", .long_tag = "K\xfchl\xa0wasser") } },
	{ "",
	  { .port = "ttyS9", .slot = HART_SLOT_NONE },
	  { DEVICE(3, 0, "TT-A    "), {}, DEVICE(4, 3, "TT-B    ") } },
	{ "SPARE", { .rack = "cabinet", .slot = 1 } },
};

static int channel_of_fd[1024], listed;
static struct hart_roster *roster;
static struct hart_identity found;
static char text[HART_ERROR_SIZE];
static unsigned int minor;

int access(const char *path, int mode)
{
	return strcmp(path, "/sys/class/hart") ? faccessat(AT_FDCWD, path, mode, 0) : 0;
}

DIR *opendir(const char *path)
{
	listed = 0;
	return (DIR *)&listed;
}

/* In no helpful order, as sysfs has them. */
struct dirent *readdir(DIR *folder)
{
	static struct dirent entry;

	if (listed == CHANNELS)
		return NULL;
	snprintf(entry.d_name, sizeof(entry.d_name), "hart%d", CHANNELS - ++listed);
	return &entry;
}

int closedir(DIR *folder)
{
	return 0;
}

int open(const char *path, int flags, ...)
{
	bool is_node = !strncmp(path, "/dev/", 5);
	unsigned int n;
	int fd;

	if (sscanf(path, is_node ? "/dev/hart%u" : "/sys/class/hart/hart%u/label", &n) != 1)
		return openat(AT_FDCWD, path, flags, 0644);
	errno = n >= CHANNELS || channels[n].gone ? ENOENT : is_node * channels[n].open_error;
	if (errno)
		return -1;
	fd = memfd_create("file", 0);
	channel_of_fd[fd] = n;
	dprintf(fd, "%s\n", channels[n].label);
	lseek(fd, 0, SEEK_SET);
	return fd;
}

int ioctl(int fd, unsigned long request, ...)
{
	struct channel *channel = &channels[channel_of_fd[fd]];
	struct hart_identity *id;
	struct hart_status *status;
	va_list args;
	void *arg;

	va_start(args, request);
	arg = va_arg(args, void *);
	va_end(args);
	id = arg;
	status = arg;

	channel->info.max_devices = DEVICES;
	if (request == HART_IOC_GET_INFO) {
		memcpy(arg, &channel->info, sizeof(channel->info));
	} else if (request == HART_IOC_GET_STATUS) {
		*status = (struct hart_status){ .state = HART_STATE_ONLINE };
		for (int i = 0; i < DEVICES; i++)
			status->devices |= !!channel->devices[i].quality << i;
	} else {
		channel->devices[id->index].index = id->index;
		*id = channel->devices[id->index];
		errno = ENODATA;
		return id->quality ? 0 : -1;
	}
	return 0;
}

static int find(const char *name)
{
	if (!roster)
		roster = hart_roster_new();
	if (hart_roster_refresh(roster))
		abort();
	return hart_roster_find(roster, name, &minor, &found);
}

/* Such as "2" for a channel and "2/4" for the device with serial number 4 on it; or the cause. */
static const char *where(const char *name)
{
	int result = find(name);

	if (result < 0)
		return hart_roster_explain(roster, name, result, text);
	sprintf(text, result ? "%u/%u" : "%u", minor, found.address[4]);
	return text;
}

/* A modem's port names its one channel, but a chip's port does not. */
TEST(the_channels_of_a_chip)
{
	for (unsigned int i = 0; i < 2; i++)
		channels[i].info = (struct hart_info){
			.port = "spi0.0-1", .slot = HART_SLOT_NONE, .channel = i, .num_channels = 4
		};
	EXPECT_STREQ("0", where("spi0.0-1/0"));
	EXPECT_STREQ("1/2", where("SPI0.0-1/1@0"));
	EXPECT_EQ(-ENOENT, find("spi0.0-1"));
	EXPECT_STREQ("2", where("ttyS9"));
}

TEST(every_kind_of_name)
{
	static const char *const cases[][2] = {
		{ "hart1", "1" },
		{ "FEED", "0" },
		{ "pt-2", "1/2" },
		{ "TT-B", "2/4" },
		{ "hart2@3", "2/4" },
		{ "hart2@A1A0000003", "2/3" },
		{ "FEED@0", "0/1" },
		{ "0000:00:08.0/2/1", "1" },
		{ "Cabinet/1/0", "3" },
		{ "ttyS9", "2" },
		{ "ttyS9@3", "2/4" },
		{ "K\u00fchl\u00a0wasser", "1/2" },
		{ "K\u00fchl wasser", "1/2" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		EXPECT_STREQ(cases[i][1], where(cases[i][0]));
	EXPECT_EQ(-ENODATA, find("hart2@7"));
	EXPECT_EQ(2, minor);
	/* No tag and no label is the empty name. */
	EXPECT_EQ(-ENOENT, find(""));
	EXPECT_EQ(-ENOENT, find(" "));
	EXPECT_EQ(-ENOENT, find("@0"));
}

TEST(a_tag_is_followed_to_another_loop)
{
	struct hart_identity moved = channels[0].devices[0];

	channels[0].devices[0].quality = HART_QUALITY_STALE;
	EXPECT_STREQ("0/1", where("PT-1"));
	EXPECT_EQ(HART_QUALITY_STALE, found.quality);
	channels[3].devices[0] = moved;
	EXPECT_STREQ("3/1", where("PT-1"));
	channels[0].devices[0].quality = HART_QUALITY_GOOD;
	EXPECT_STREQ(
		"several channels or devices have this name; give one of them: hart0@21a0000001 hart3@21a0000001",
		where("PT-1"));
	channels[0].gone = true;
	EXPECT_STREQ("3/1", where("PT-1"));
}

TEST(an_open_channel_keeps_the_device_that_its_name_chose)
{
	struct hart_chan *chan;

	ASSERT_EQ(0, hart_open(&chan, "TT-B", 0));
	EXPECT_TRUE(hart_names_device(chan));
	EXPECT_EQ(2, hart_device(chan));
	/* Another device takes its index and its poll address. */
	channels[2].devices[2].address[4] = 9;
	EXPECT_EQ(-ENODATA, hart_device(chan));
	hart_close(chan);

	ASSERT_EQ(0, hart_open(&chan, "0000:00:08.0/2/1", 0));
	EXPECT_FALSE(hart_names_device(chan));
	EXPECT_EQ(1, hart_info(chan)->channel);
	hart_close(chan);
}

TEST(a_label_that_is_a_tag_on_its_own_loop_means_that_device)
{
	channels[2].label = "TT-B";
	EXPECT_STREQ("2/4", where("TT-B"));
	EXPECT_EQ(NULL, hart_roster_label_clash(roster, 2, text));
}

TEST(labels_that_clash)
{
	channels[3].label = "FEED";
	EXPECT_EQ(-ENOTUNIQ, find("FEED"));
	EXPECT_NE(NULL,
		  strstr(hart_roster_label_clash(roster, 3, text), "hart0 has the label FEED"));
	channels[3].label = "TT-A";
	EXPECT_STREQ("3", where("TT-A"));
	EXPECT_NE(NULL, strstr(hart_roster_label_clash(roster, 3, text),
			       "hides the tag of a device on hart2"));
	channels[3].label = "hart1";
	EXPECT_STREQ("1", where("hart1"));
	EXPECT_NE(NULL, hart_roster_label_clash(roster, 3, text));
	/* Channels 1 and 2 both have no label. */
	EXPECT_EQ(NULL, hart_roster_label_clash(roster, 1, text));
	EXPECT_EQ(NULL, hart_roster_label_clash(roster, 0, text));
}

TEST(a_mistyped_name_gets_the_nearest)
{
	EXPECT_STREQ("no such tag, and no such channel; the nearest are TT-A, TT-B, PT-1",
		     where("TT-C"));
	EXPECT_STREQ("no such tag, and no such channel; the nearest is FEED", where("feed"));
	EXPECT_EQ(NULL, strstr(where("quite another"), "nearest"));
	EXPECT_EQ(NULL, strstr(where("hart7"), "tag"));
}

TEST(a_tag_behind_a_closed_door_is_not_called_absent)
{
	channels[0].open_error = EACCES;
	EXPECT_EQ(-EACCES, find("PT-1"));
	EXPECT_EQ(-EACCES, find("FEED@0"));
	EXPECT_STREQ("0", where("FEED"));
	EXPECT_STREQ("1/2", where("PT-2"));
}

TEST(a_roster_is_not_settled_while_a_tag_is_being_read)
{
	find("hart0");
	EXPECT_TRUE(hart_roster_settled(roster));
	channels[2].devices[2].valid = 0;
	find("hart0");
	EXPECT_FALSE(hart_roster_settled(roster));
	channels[2].devices[2].quality = HART_QUALITY_STALE;
	find("hart0");
	EXPECT_TRUE(hart_roster_settled(roster));
	hart_roster_free(roster);
}

TEST_HARNESS_MAIN
