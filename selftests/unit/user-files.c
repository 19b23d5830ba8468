// SPDX-License-Identifier: GPL-2.0
/* Values and plant files as people write them. */

#include <sys/mman.h>

#include "hartsim/plant/plant.h"
#include "parse.h"
#include "textfile.h"

#include <kselftest_harness.h>

#define BYTES(text) text, sizeof(text) - 1
#define SLOT	    "[rack 0]\n[slot 0.0]\nmodel = 1769sc-of4ih\n"

static struct plant plant;
static struct cause why;

static const char *file_of(const void *bytes, size_t length)
{
	static char path[32];
	int fd = memfd_create("file", 0);

	if (write(fd, bytes, length) != (ssize_t)length)
		abort();
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	return path;
}

static struct device *load(const void *bytes, size_t length)
{
	memset(&plant, 0, sizeof(plant));
	plant_init(&plant);
	return plant_read(&plant, file_of(bytes, length), &why) ?
		       &plant.racks[0].slots[0].loops[1].devices[0] :
		       NULL;
}

TEST(numbers)
{
	const char *unit;
	double value;
	long whole;

	ASSERT_TRUE(parse_real(" 12,5 mA", &value, &unit, &why));
	EXPECT_TRUE(value == 12.5);
	EXPECT_STREQ("mA", unit);
	ASSERT_TRUE(parse_real("0,125", &value, NULL, &why));
	EXPECT_TRUE(value == 0.125);
	EXPECT_FALSE(parse_real("1,250", &value, NULL, &why));
	EXPECT_FALSE(parse_real("1.250,5", &value, &unit, &why));
	EXPECT_FALSE(parse_real("1e999", &value, NULL, &why));
	EXPECT_FALSE(parse_real("inf", &value, NULL, &why));
	ASSERT_TRUE(parse_integer("010", 0, 99, &whole, &why));
	EXPECT_EQ(10, whole);
	EXPECT_FALSE(parse_integer("99999999999999999999", 0, LONG_MAX, &whole, &why));
}

TEST(hex)
{
	static const char *const forms[] = { "0280000082", "02 80 00 00 82",
					     "0x02, 0x80, 0x0, 0x0, 0X82",
					     "FFFFff 02:80:00:00:82\n" };
	uint8_t bytes[5];
	size_t length;

	for (size_t i = 0; i < ARRAY_SIZE(forms); i++) {
		ASSERT_TRUE(parse_frame(forms[i], bytes, sizeof(bytes), &length, &why));
		EXPECT_EQ(5, length);
		EXPECT_EQ(0, memcmp("\x02\x80\x00\x00\x82", bytes, 5));
	}
	EXPECT_FALSE(parse_frame("02 8 0", bytes, sizeof(bytes), &length, &why));
	EXPECT_FALSE(parse_frame("02 zz", bytes, sizeof(bytes), &length, &why));
	EXPECT_FALSE(parse_frame("028000008200", bytes, sizeof(bytes), &length, &why));
}

TEST(a_plant_reads_the_same_however_it_was_saved)
{
	static const char latin1[] =
		"[Rack 0]\r\n[ SLOT 0.0 ]\r\n  MODEL=1769SC-OF4IH\r\n\r\n"
		"[device 0.0.1] ; valve\r\n\tLong_Tag = \"K\xfchl\"\r\n  pv = 12,5\xa0";
	static const char utf8[] = "\xef\xbb\xbf" SLOT
				   "[device 0.0.1]\rlong-tag = Ku\xcc\x88hl\rpv = 12.5 # checked\r";
	uint8_t utf16[2 * sizeof(latin1) + 1] = { 0xff, 0xfe };
	const struct {
		const void *bytes;
		size_t length;
	} files[] = {
		{ BYTES(latin1) },
		{ BYTES(utf8) },
		{ utf16, 2 * sizeof(latin1) },
		{ utf16 + 2, 2 * sizeof(latin1) - 2 },
	};

	for (size_t i = 0; i < sizeof(latin1) - 1; i++)
		utf16[2 + 2 * i] = latin1[i];
	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		struct device *device = load(files[i].bytes, files[i].length);

		ASSERT_NE(NULL, device)
		TH_LOG("%s", why.text);
		EXPECT_STREQ("K\xfchl", device->long_tag);
		EXPECT_TRUE(device->variables[0].value == 12.5);
	}
}

TEST(a_sign_inside_a_value_is_no_comment)
{
	struct device *device =
		load(BYTES(SLOT "[device 0.0.1]\ntag = PUMP #2\nmessage = \"A ; B\" ; c"));

	ASSERT_NE(NULL, device);
	EXPECT_STREQ("PUMP #2", device->tag);
	EXPECT_STREQ("A ; B", device->message);
}

TEST(a_mistake_gets_its_line_and_its_cause)
{
	static const char *const cases[][2] = {
		{ "", "there is no [rack N]" },
		{ "slots = 4", ":1: slots comes before any [section]" },
		{ "[rack 0]\n\nslots = 17", ":3: slots: 17 is outside 1 to 16" },
		{ "[rack 0]\nslots = 2\nSlots = 3", ":3: Slots is given twice" },
		{ "[rack 0]\nslots 4", ":2: neither a [section] nor a key = value" },
		{ "[rack 0]\n[slot 0.4]", ":2: rack 0 has 4 slots" },
		{ "[slot 1.0]", ":1: there is no [rack 1]" },
		{ "[rack 0]\n[card 0.0]", ":2: \"card\" is not one of: rack, slot, device, line" },
		{ SLOT "[device 0.0.4]", ":4: slot 0.0 has no card with a channel 4" },
		{ SLOT "[device 0.0.1]\ncolour = red", ":5: colour: not a key of a device" },
		{ SLOT "[device 0.0.1]\nfault = \033[31m", ":5: has a control character" },
		{ SLOT "[device 0.0.1]\ntag = TOO-LONG-A-TAG", ":5: tag: longer than 8" },
		{ SLOT "[device 0.0.1]\n[device 0.0.1]", ":5: [device 0.0.1] is given twice" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_EQ(NULL, load(cases[i][0], strlen(cases[i][0])));
		EXPECT_NE(NULL, strstr(why.text, cases[i][1]))
		TH_LOG("%s", why.text);
	}
}

TEST(what_is_no_text_file_is_refused)
{
	EXPECT_EQ(NULL, textfile_read("/dev/zero", &why));
	EXPECT_STREQ("/dev/zero: larger than 1 MiB", why.text);
	EXPECT_EQ(NULL, textfile_read(file_of(BYTES("[rack 0]\0\n")), &why));
	EXPECT_EQ(NULL, textfile_read("/", &why));
}

/* The replies are a real HART 5 pressure sensor's. */
TEST(a_recorded_device_answers_at_either_address)
{
	static const char table[] =
		"time;frame\n"
		"0;02 80 00 00 82\n"
		"1;FF FF 06 80 00 0E 00 14 FE 1A 89 07 05 02 1B 08 01 21 63 3F 9E;seen\n";
	struct device *device = load(BYTES(SLOT "[device 0.0.1]"));
	struct frame request, reply;

	ASSERT_TRUE(replay_load(device, file_of(BYTES(table)), &why));
	frame_request(&request, (const uint8_t *)"\x1a\x89\x21\x63\x3f", 5, 0, NULL, 0);
	ASSERT_TRUE(device_answer(device, 4, &request, &reply));
	EXPECT_EQ(0, memcmp("\x86\x9a\x89\x21\x63\x3f\x00\x0e\x00\x14\xfe", reply.bytes, 11));
	EXPECT_TRUE(frame_valid(&reply));

	EXPECT_FALSE(replay_load(device, file_of(BYTES("0280000082\n0680000e0014fe1a\n")), &why));
	EXPECT_NE(NULL, strstr(why.text, ":2: the byte count or the check byte is wrong"));
}

/* 5 + 9 characters out, 20 ms, and 5 + 16 back, at 9166.7 us each. */
TEST(a_transaction_takes_the_wires_time)
{
	struct loop loop = { .current = 4 };
	struct transaction t;

	device_init(&loop.devices[0], 1);
	frame_request(&t.request, (const uint8_t *)"\x21\xa0\0\0\1", 5, 1, NULL, 0);
	transaction_start(&t, 5, 0);
	EXPECT_FALSE(transaction_done(&t, &loop, 340830));
	EXPECT_TRUE(transaction_done(&t, &loop, 340834));
	EXPECT_EQ(16, t.reply.length);
}

TEST_HARNESS_MAIN
