// SPDX-License-Identifier: GPL-2.0
/* The setting "tags", between its text and the kernel's numbers. */

#include <hart.h>

#include "parse.h"
#include "settings.h"

#include <kselftest_harness.h>

static struct wishes wishes;
static struct cause why;

/* Return: the normal form of @text, or why it is refused. */
static const char *normal(const char *text)
{
	wishes = (struct wishes){};
	if (!wish(&wishes, "Tags", text, 1, &why))
		return why.text;
	return setting_text(&wishes, HART_SET_TAGS);
}

/* "ABCD" is 04 20 C4, and four spaces are 82 08 20. */
TEST(a_tag_is_two_numbers)
{
	const int32_t *halves = &wishes.config.setting[HART_SET_TAGS];

	EXPECT_STREQ("ABCD, 12345001", normal("abcd,12345001"));
	EXPECT_EQ(0x0420c4, halves[0]);
	EXPECT_EQ(0x820820, halves[1]);
	EXPECT_EQ(0xc72cf4, halves[2]);
	EXPECT_EQ(0xd70c31, halves[3]);
	EXPECT_EQ(0, halves[4]);
	EXPECT_TRUE(wishes.given[HART_SET_TAGS + 2 * HART_TAGS_MAX - 1]);
}

TEST(lists_as_people_write_them)
{
	EXPECT_STREQ("FC 1, FC 2", normal("FC 1 ; fc 2 , FC 1,"));
	EXPECT_STREQ("none", normal("None"));
	EXPECT_STREQ("none", normal(""));
	EXPECT_STREQ("|A,B| C|", normal("|a,b| c|"));
	EXPECT_STREQ("|NONE|", normal("none,"));
}

TEST(what_cannot_be_a_tag_is_refused)
{
	EXPECT_STREQ("\"12345001 12345002\" is longer than a tag's 8 characters",
		     normal("12345001 12345002"));
	EXPECT_STREQ("\"A~B\" has a character that a tag cannot hold", normal("A~B"));
	EXPECT_STREQ("\"@@@@@@@@\" stands for no tag", normal("@@@@@@@@"));
	EXPECT_STREQ("more than 15 tags", normal("1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16"));
}

TEST(saved_tags_follow_those_of_the_command_line)
{
	struct hart_config config = {};

	normal("A, B");
	ASSERT_TRUE(add_tag(&config, "b", &why));
	ASSERT_TRUE(add_tags_of(&config, &wishes.config, &why));
	EXPECT_STREQ("B, A", tags_text(&config));
}

TEST(a_blank_tag_is_not_written)
{
	struct hart_config config = {};

	config.setting[HART_SET_TAGS] = 0x820820;
	config.setting[HART_SET_TAGS + 1] = 0x820820;
	EXPECT_STREQ("none", tags_text(&config));
	ASSERT_TRUE(add_tag(&config, "A", &why));
	EXPECT_STREQ("A", tags_text(&config));
}

TEST(advice_suits_the_line)
{
	struct hart_status status = { .state = HART_STATE_NO_DEVICE,
				      .flags = HART_STATUS_RS485,
				      .diagnosis = HART_DIAGNOSIS_COLLISIONS };
	char text[HART_ERROR_SIZE];

	EXPECT_NE(NULL, strstr(hart_diagnosis_text(&status, text), "name each by its tag"));
	status.diagnosis = HART_DIAGNOSIS_SILENCE;
	EXPECT_EQ(NULL, strstr(hart_diagnosis_text(&status, text), "250 ohm"));
}

TEST_HARNESS_MAIN
