// SPDX-License-Identifier: GPL-2.0
/*
 * The setting "tags" between its text and the kernel's numbers. The text is a list with commas. A
 * tag may itself hold a comma or start with a space, so there is a second form, "|ONE|TWO|", in
 * which each character counts. No tag can hold a bar.
 */

#include <stdio.h>
#include <string.h>

#include "parse.h"
#include "settings.h"

#define TAG_LENGTH 8
#define TAG_SIZE   6
#define HALVES	   ((size_t)2 * HART_TAGS_MAX)

static int32_t half_at(const uint8_t *packed)
{
	return packed[0] << 16 | packed[1] << 8 | packed[2];
}

/* @halves are the setting's numbers. A tag that they have already is not added again. */
static bool add_halves(int32_t *halves, int32_t first, int32_t second, struct cause *why)
{
	for (int32_t *pair = halves; pair < halves + HALVES; pair += 2) {
		bool is_free = !pair[0] && !pair[1];

		if (!is_free && (pair[0] != first || pair[1] != second))
			continue;
		pair[0] = first;
		pair[1] = second;
		return true;
	}
	return refuse(why, "more than %d tags", HART_TAGS_MAX);
}

bool add_tag(struct hart_config *config, const char *tag, struct cause *why)
{
	uint8_t packed[TAG_SIZE];
	int err = hart_pack_ascii(packed, sizeof(packed), tag);

	if (!tag[strspn(tag, " ")])
		return refuse(why, "a tag may not be empty");
	if (err && strlen(tag) > TAG_LENGTH)
		return refuse(why, "\"%s\" is longer than a tag's %d characters", tag, TAG_LENGTH);
	if (err)
		return refuse(why, "\"%s\" has a character that a tag cannot hold", tag);
	if (!half_at(packed) && !half_at(packed + 3))
		return refuse(why, "\"%s\" stands for no tag", tag);
	return add_halves(&config->setting[HART_SET_TAGS], half_at(packed), half_at(packed + 3),
			  why);
}

bool add_tags_of(struct hart_config *config, const struct hart_config *other, struct cause *why)
{
	const int32_t *halves = &other->setting[HART_SET_TAGS];

	for (const int32_t *pair = halves; pair < halves + HALVES; pair += 2) {
		if ((pair[0] || pair[1]) &&
		    !add_halves(&config->setting[HART_SET_TAGS], pair[0], pair[1], why))
			return false;
	}
	return true;
}

/* The tags in @text take the place of those in @config. */
bool parse_tags(struct hart_config *config, const char *text, struct cause *why)
{
	bool exact = strchr(text, '|');
	const char *separators = exact ? "|" : ",;";
	char copy[256], *rest = copy;

	memset(&config->setting[HART_SET_TAGS], 0, HALVES * sizeof(int32_t));
	if (same_word(text, "none"))
		return true;
	if (snprintf(copy, sizeof(copy), "%s", text) >= (int)sizeof(copy))
		return refuse(why, "longer than %zu characters", sizeof(copy) - 1);

	while (rest) {
		char *tag = strsep(&rest, separators);

		if (!exact)
			tag = trim(tag);
		if (*tag && !add_tag(config, tag, why))
			return false;
	}
	return true;
}

/* @text gets the tag without its padding. */
static void unpack(char *text, const int32_t *pair)
{
	size_t length = TAG_LENGTH;

	for (size_t i = 0; i < TAG_LENGTH; i++) {
		int six = pair[i / 4] >> (18 - i % 4 * 6) & 0x3f;

		text[i] = (char)(six < 0x20 ? six | 0x40 : six);
	}
	while (length > 1 && text[length - 1] == ' ')
		length--;
	text[length] = '\0';
}

/* Valid until the next call. */
const char *tags_text(const struct hart_config *config)
{
	static char text[HART_TAGS_MAX * (TAG_LENGTH + 2) + 1];
	const int32_t *halves = &config->setting[HART_SET_TAGS];
	char tags[HART_TAGS_MAX][TAG_LENGTH + 1];
	size_t count = 0, length = 0;
	bool exact = false;

	for (const int32_t *pair = halves; pair < halves + HALVES; pair += 2) {
		char *tag = tags[count];

		if (!pair[0] && !pair[1])
			continue;
		unpack(tag, pair);
		/* A blank tag would be refused when the text is read again. */
		if (!strcmp(tag, " "))
			continue;
		exact |= *tag == ' ' || strpbrk(tag, ",;") || same_word(tag, "none");
		count++;
	}
	if (!count)
		return "none";

	for (size_t i = 0; i < count; i++) {
		if (exact)
			length += sprintf(text + length, "%s%s|", i ? "" : "|", tags[i]);
		else
			length += sprintf(text + length, "%s%s", i ? ", " : "", tags[i]);
	}
	return text;
}
