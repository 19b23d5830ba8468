// SPDX-License-Identifier: GPL-2.0
/* The rows of a command list and of the data map. */

#include <string.h>

#include "config.h"
#include "parse.h"

#define LAST (REGISTERS - 1)

struct column {
	const char *name;
	long *value;
	long min;
	long max;
};

/* Return: the rest of the row, or NULL. */
static char *parse_columns(char *text, const struct column *columns, size_t count,
			   struct cause *why)
{
	for (size_t i = 0; i < count; i++) {
		char *word = text + strspn(text, " \t,");

		text = word + strcspn(word, " \t,");
		if (!*word) {
			refuse(why,
			       "%zu columns, and there must be %zu; %s is the first that is missing",
			       i, count, columns[i].name);
			return NULL;
		}
		if (*text)
			*text++ = '\0';
		if (!parse_integer(word, columns[i].min, columns[i].max, columns[i].value, why)) {
			refuse(why, "%s: %s", columns[i].name, why->text);
			return NULL;
		}
	}
	return text;
}

static bool fits(const char *name, long address, long words, struct cause *why)
{
	return words <= 0 || (address >= 0 && address + words <= REGISTERS) ||
	       refuse(why, "%s: %ld words from %ld are not all in the database", name, words,
		      address);
}

bool parse_command_row(char *text, struct command *c, struct cause *why)
{
	const struct column columns[] = {
		{ "Enable", &c->enable, 0, ENABLE_ONE_SHOT },
		{ "Float DB Address", &c->float_address, UNSET, LAST - 1 },
		{ "Poll Interval", &c->interval, 0, 65535 },
		{ "FP Word Count", &c->float_count, -1, 125 },
		{ "Swap Code of the floats", &c->float_swap, 0, 3 },
		{ "Short Address", &c->short_address, 0, 63 },
		{ "Function Code", &c->function, 0, 255 },
		{ "Int. DB Address", &c->int_address, UNSET, LAST },
		{ "Int Word Count", &c->int_count, 0, 125 },
		{ "Swap Code of the integers", &c->int_swap, 0, 3 },
		{ "Use Long", &c->use_long, 0, 1 },
		{ "Enable DB Address", &c->enable_address, UNSET, LAST },
		{ "Done DB Address", &c->done_address, UNSET, LAST },
		{ "Write DB Address", &c->write_address, UNSET, LAST },
		{ "Swap Code of the data", &c->write_swap, 0, 3 },
		{ "Byte Count", &c->byte_count, 0, FIXED_MAX },
	};
	size_t length;

	text = parse_columns(text, columns, ARRAY_SIZE(columns), why);
	if (!text)
		return false;
	if (!parse_hex(same_word(trim(text), "0") ? "00" : text, c->fixed, sizeof(c->fixed),
		       &length, why))
		return refuse(why, "Fixed Data: %s", why->text);

	if (c->write_address == UNSET && (long)length < c->byte_count)
		return refuse(why, "Fixed Data has %zu bytes, and Byte Count is %ld", length,
			      c->byte_count);
	if (c->enable == ENABLE_ON_CHANGE && (c->write_address == UNSET || !c->byte_count))
		return refuse(why, "Enable 2 needs a Write DB Address and a Byte Count");
	if (c->enable >= ENABLE_WHILE_SET && c->enable_address == UNSET)
		return refuse(why, "Enable %ld needs an Enable DB Address", c->enable);
	if (c->enable == ENABLE_ONE_SHOT && c->enable_address == c->done_address)
		return refuse(why, "a one-shot that is its own done register would run for ever");
	return fits("Float DB Address", c->float_address, c->float_count, why) &&
	       fits("Int. DB Address", c->int_address, c->int_count, why) &&
	       fits("Write DB Address", c->write_address,
		    c->write_address == UNSET ? 0 : (c->byte_count + 1) / 2, why);
}

bool parse_copy_row(char *text, struct copy *c, struct cause *why)
{
	const struct column columns[] = {
		{ "From Address", &c->from, 0, STATUS_END - 1 }, { "To Address", &c->to, 0, LAST },
		{ "Register Count", &c->count, 1, 100 },	 { "Swap Code", &c->swap, 0, 3 },
		{ "Delay Preset", &c->delay, 0, 65535 },
	};

	text = parse_columns(text, columns, ARRAY_SIZE(columns), why);
	if (!text)
		return false;
	if (*trim(text))
		return refuse(why, "more than %zu columns", ARRAY_SIZE(columns));
	return fits("To Address", c->to, c->count, why) &&
	       ((c->from >= STATUS_BASE && c->from + c->count <= STATUS_END) ||
		fits("From Address", c->from, c->count, why));
}
