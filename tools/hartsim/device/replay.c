// SPDX-License-Identifier: GPL-2.0
/*
 * A recorded device. Its table has a frame a row, in any column, each reply
 * after its request. Rows that hold anything else, headings say, are passed over.
 */

#include <stdlib.h>
#include <string.h>

#include "device.h"
#include "parse.h"
#include "textfile.h"

#define RECORDINGS_MAX 1024
#define SHORTEST_FRAME 5

struct table {
	struct recording *recordings;
	size_t count;
	struct frame request; /* the last one, until it has its reply */
};

static const struct recording *find(const struct recording *recordings, size_t count,
				    const struct frame *request)
{
	for (size_t i = 0; i < count; i++) {
		const struct frame *known = &recordings[i].request;

		if (frame_command(known) == frame_command(request) &&
		    frame_count(known) == frame_count(request) &&
		    !memcmp(frame_data(known), frame_data(request), frame_count(known)))
			return &recordings[i];
	}
	return NULL;
}

/* Text that starts as a request or a reply does, and is long enough to be one. */
static bool meant_as_frame(const char *text)
{
	char start[16];
	struct cause why;
	uint8_t bytes[sizeof(start)];
	size_t length;

	for (text += strspn(text, " "); !strncasecmp(text, "ff", 2); text += strspn(text, " "))
		text += 2;
	if (strlen(text) < 2 * (size_t)SHORTEST_FRAME)
		return false;

	length = strncasecmp(text, "0x", 2) ? 2 : 4;
	memcpy(start, text, length);
	start[length] = '\0';
	return parse_hex(start, bytes, sizeof(bytes), &length, &why) && length &&
	       (bytes[0] == 0xff || (bytes[0] & 0x7b) == 0x02);
}

/* Leaves @frame empty if no column is meant as one. */
static bool find_frame(char *row, struct frame *frame, struct cause *why)
{
	bool damaged = false;

	while (row) {
		const char *text = strsep(&row, "\t;,\"");

		if (!meant_as_frame(text) ||
		    !parse_frame(text, frame->bytes, sizeof(frame->bytes), &frame->length, why))
			continue;
		if (frame_valid(frame))
			return true;
		damaged = true;
	}
	frame->length = 0;
	return !damaged || refuse(why, "the byte count or the check byte is wrong");
}

static bool take_row(struct table *table, char *row, struct cause *why)
{
	struct frame frame = {};

	if (*trim(row) != '#' && !find_frame(row, &frame, why))
		return false;
	if (!frame.length)
		return true;

	if (!(frame.bytes[0] & 0x04)) {
		table->request = frame;
		return true;
	}
	if (!table->request.length || frame_command(&table->request) != frame_command(&frame))
		return refuse(why, "a reply to command %u, with no such request before it",
			      frame_command(&frame));
	if (frame_count(&frame) < 2)
		return refuse(why, "a reply without its status bytes");

	/* The first reply to a request is the one that is played. */
	if (!find(table->recordings, table->count, &table->request)) {
		if (table->count == RECORDINGS_MAX)
			return refuse(why, "more than %d different requests", RECORDINGS_MAX);
		table->recordings[table->count++] = (struct recording){ table->request, frame };
	}
	table->request.length = 0;
	return true;
}

static bool read_table(struct table *table, const char *path, struct cause *why)
{
	char *text = textfile_read(path, why), *rest = text;
	bool good = text;

	for (int line = 1; good && rest; line++) {
		good = take_row(table, strsep(&rest, "\n"), why) ||
		       refuse(why, "%s:%d: %s", path, line, why->text);
	}
	free(text);
	return good;
}

bool replay_load(struct device *device, const char *path, struct cause *why)
{
	struct table table = { .recordings = xcalloc(RECORDINGS_MAX, sizeof(struct recording)) };
	const struct recording *identity;
	struct frame request;
	const uint8_t *id;
	bool good;

	frame_request(&request, (const uint8_t[]){ 0 }, 1, 0, NULL, 0);
	good = read_table(&table, path, why);
	identity = find(table.recordings, table.count, &request);
	if (!good || !identity || frame_count(&identity->reply) < 14) {
		free(table.recordings);
		return good && refuse(why, "%s: no reply to command 0, so no address", path);
	}

	/* Only the address matters: every reply comes from the table. */
	id = frame_data(&identity->reply) + 2;
	device->revision = 7;
	device->type = id[1] << 8 | id[2];
	device->preambles = id[3];
	device->id = id[9] << 16 | id[10] << 8 | id[11];
	free(device->recordings);
	device->recordings = table.recordings;
	device->num_recordings = table.count;
	return true;
}

void replay_answer(const struct device *device, const struct frame *request, struct frame *reply)
{
	const struct recording *known = find(device->recordings, device->num_recordings, request);
	const uint8_t not_implemented[] = { 64, frame_data(&device->recordings[0].reply)[1] };

	if (known)
		frame_reply(reply, request, frame_data(&known->reply), frame_count(&known->reply));
	else
		frame_reply(reply, request, not_implemented, sizeof(not_implemented));
}
