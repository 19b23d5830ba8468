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

static bool parse(const char *text)
{
	int fd = memfd_create("file", 0);
	char path[32];

	dprintf(fd, "%s", text);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	return inifile_read(path, note, NULL, &why);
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
