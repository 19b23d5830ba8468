// SPDX-License-Identifier: GPL-2.0
/* hartctl decode: a frame as it is pasted from a log, with whatever stands around it. */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "hartctl.h"

#define PREAMBLE 0xff
#define RUN_MAX	 1024

/* The bytes of hex words that follow one another. */
struct run {
	size_t length;
	uint8_t bytes[RUN_MAX];
	bool starts_word[RUN_MAX];
};

/* Return: the length of the valid frame at @bytes, or 0. */
static size_t frame_at(const uint8_t *bytes, size_t available)
{
	size_t header = hart_header_size(bytes[0]), length;

	if (available <= header)
		return 0;
	length = header + bytes[header - 1] + 1;
	return length <= available && !hart_frame_fault(bytes, length) ? length : 0;
}

/*
 * The data of a damaged frame may look like another frame, so a frame is accepted only where one is
 * likely to start.
 */
static bool may_start_frame(const struct run *run, size_t at)
{
	bool follows_preambles = at >= 2 && run->bytes[at - 1] == PREAMBLE &&
				 run->bytes[at - 2] == PREAMBLE;
	bool is_one_long_word = run->starts_word[at] && !run->starts_word[at + 1];
	size_t preambles = 0;

	while (run->bytes[preambles] == PREAMBLE && preambles < at)
		preambles++;
	return preambles == at || follows_preambles || is_one_long_word;
}

static void note_stray(const char *where, const uint8_t *bytes, size_t length)
{
	char hex[2 * RUN_MAX + 1];

	if (length)
		warnx("note: %zu stray byte%s %s the frame: %s", length, length == 1 ? "" : "s",
		      where, format_hex(hex, bytes, length));
}

static bool decode_run(const struct run *run)
{
	for (size_t at = 0; at + 1 < run->length; at++) {
		size_t length = frame_at(run->bytes + at, run->length - at), before = at;
		struct hart_message *message;

		if (!length || !may_start_frame(run, at))
			continue;
		if (hart_decode(catalog_of_frame(run->bytes + at), run->bytes + at, length,
				&message))
			errx(EXIT_FAILURE, "out of memory");
		print_message(message);
		hart_message_free(message);

		while (before && run->bytes[before - 1] == PREAMBLE)
			before--;
		note_stray("before", run->bytes, before);
		note_stray("after", run->bytes + at + length, run->length - at - length);
		return true;
	}
	return false;
}

/* A word that is not hex, such as a date or "RX", ends a run. */
static bool decode_line(char *line)
{
	static struct run run;
	struct cause why;
	char *state;

	for (char *word = strtok_r(line, " \t\r\n", &state); word;
	     word = strtok_r(NULL, " \t\r\n", &state)) {
		size_t count;

		if (parse_hex(word, run.bytes + run.length, RUN_MAX - run.length, &count, &why)) {
			if (count)
				run.starts_word[run.length] = true;
			run.length += count;
			continue;
		}
		if (decode_run(&run))
			return true;
		run = (struct run){};
	}
	return decode_run(&run);
}

int cmd_decode(char **args)
{
	uint8_t frame[HART_FRAME_MAX];
	char *line = join(args);
	bool decoded = decode_line(line);

	free(line);
	if (!decoded)
		errx(EXIT_FAILURE, "%s", hart_frame_fault(frame, frame_operand(args, frame)));
	return EXIT_SUCCESS;
}
