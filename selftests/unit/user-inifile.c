// SPDX-License-Identifier: GPL-2.0
/* The lines of an INI file: quotes, comments, and what is no line at all. */

#include <sys/mman.h>

#include "inifile.h"

#include <kselftest_harness.h>

static struct cause why;
static char seen[256];

static bool note(void *data, const char *section, const char *key, const char *value,
		 struct cause *cause)
{
	snprintf(seen, sizeof(seen), "%s|%s|%s", section, key ?: "", value ?: "");
	return true;
}

static const char *file_of(const char *text)
{
	int fd = memfd_create("file", 0);
	static char path[32];

	dprintf(fd, "%s", text);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	return path;
}

static bool parse(const char *text)
{
	return inifile_read(file_of(text), note, NULL, &why);
}

TEST(only_quotes_around_a_whole_value_are_quotes)
{
	static const char *const cases[][2] = {
		{ "[s]\nk = 'A # B' # c", "s|k|A # B" },
		{ "[s]\nk = \"A \"\" ; B\" ; \"c\"", "s|k|A \" ; B" },
		{ "[s]\nk = 2\" VALVE ; c", "s|k|2\" VALVE" },
		{ "[s]\nk = 'S PUMP # c", "s|k|'S PUMP" },
		{ "[s]\nk = \"\" # c", "s|k|" },
		{ "[s] # a = \"b\"", "s||" },
		{ "[a;b]\nc;d = e;f", "a;b|c;d|e;f" },
		{ "[s]\n\f\nk = v # \033", "s|k|v" },
		{ "[s]\nk = u\xef\xbb\xbf\xcc\x88", "s|k|\xc3\xbc" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_TRUE(parse(cases[i][0]));
		EXPECT_STREQ(cases[i][1], seen);
	}
}

TEST(no_part_of_a_line_is_passed_over)
{
	static const char *const cases[][2] = {
		{ "[s] k = v", ":1: neither" },
		{ "[s]\nk: a = b", ":2: neither" },
		{ "\v[s]=\nk = v", ":1: has a control character" },
		{ "[s]\n\x01=", ":2: has a control character" },
		{ "[s]\nk = a\x02", ":2: has a control character" },
		{ "[\xc2\x9b]", ":1: has a control character" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_FALSE(parse(cases[i][0]));
		EXPECT_NE(NULL, strstr(why.text, cases[i][1]))
		TH_LOG("%s", why.text);
	}
}

TEST(a_line_may_be_long_enough_for_64_fields)
{
	char text[INIFILE_LINE_MAX + 16];

	sprintf(text, "[s]\nk=%0*d", INIFILE_LINE_MAX - 2, 7);
	EXPECT_TRUE(parse(text));
	strcat(text, "7");
	EXPECT_FALSE(parse(text));
	EXPECT_NE(NULL, strstr(why.text, ":2: longer than 4000"));
}

TEST(a_stray_byte_leaves_the_rest_of_the_text_right)
{
	/* In UTF-8 but for one byte of Windows-1252, which is first in a comment, then in the value. */
	EXPECT_TRUE(parse("[s]\nk = K\xc3\xbchl \xe6\xb0\xb4\n# \xe9\n"));
	EXPECT_STREQ("s|k|K\xc3\xbchl \xe6\xb0\xb4", seen);
	EXPECT_TRUE(parse("[s]\nk = K\xc3\xbchl\xe9\n"));
	EXPECT_STREQ("s|k|K\xc3\xbchl\xc3\xa9", seen);
	/* All in Windows-1252, with two bytes that would be a character of UTF-8. */
	EXPECT_TRUE(parse("[s]\nk = \xd6\xdf\xb0\n"));
	EXPECT_STREQ("s|k|\xc3\x96\xc3\x9f\xc2\xb0", seen);
	EXPECT_FALSE(parse("[s]\nk = K\xc3\xbchl\n# \x81\n"));
	EXPECT_NE(NULL, strstr(why.text, ":3: has a byte"));
}

static bool note_exactly(void *data, const char *section, const char *key, const char *value,
			 struct cause *cause)
{
	if (key)
		snprintf(seen, sizeof(seen), "%s|%s|%s", key, value, inifile_exact_value());
	return true;
}

TEST(a_no_break_space_is_a_space_unless_the_exact_value_is_asked_for)
{
	EXPECT_TRUE(
		inifile_read(file_of("[s]\n\u00a0k\u00a0=\u00a0\"A\u00a0B\"\"\u00a0\"\u00a0# c"),
			     note_exactly, NULL, &why));
	EXPECT_STREQ("k|A B\" |A\u00a0B\"\u00a0", seen);
}

static bool read_on(void *data, bool in_section, const struct cause *cause)
{
	char *mistakes = data;

	sprintf(mistakes + strlen(mistakes), "%c%c ", strchr(cause->text, ':')[1],
		in_section ? '+' : '-');
	return true;
}

/* The keys under a section's broken line must not fall to the section before it. */
TEST(after_a_mistake_the_reading_goes_on_at_the_next_section)
{
	char mistakes[64] = "";

	EXPECT_TRUE(inifile_read_on(file_of("k = 1\n[a]\nwrong\nalso wrong\n[b]\nk = 2\n[c\nl = 3"),
				    note, read_on, mistakes, &why));
	EXPECT_STREQ("1- 3+ 7- ", mistakes);
	EXPECT_STREQ("b|k|2", seen);
}

TEST(a_value_reads_back_as_it_was_written)
{
	static const char *const values[] = { "", " a", "a\t", "\"", "'a'", "a ; b", "\" # \"" };

	for (size_t i = 0; i < ARRAY_SIZE(values); i++) {
		char text[64] = "[s]\n";
		FILE *to = fmemopen(text, sizeof(text), "a");

		inifile_write(to, "k", values[i]);
		fclose(to);
		EXPECT_TRUE(parse(text));
		EXPECT_STREQ(values[i], seen + strlen("s|k|"));
	}
}

TEST(a_cause_is_whole_characters_and_no_escape)
{
	refuse(&why, "\033[ \xc2\x9b \xc3\xbc %.1s", "\xc3\xbc");
	EXPECT_STREQ("?[ ?? \xc3\xbc ?", why.text);
}

TEST_HARNESS_MAIN
