// SPDX-License-Identifier: GPL-2.0
/* The frames on one loop. */

#include <err.h>
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

#include "hartmon.h"
#include "naming.h"

#define FOLLOW_MS 1000

static void print_record(const struct hart_record *record, uint32_t missed)
{
	char time[40], hex[2 * sizeof(record->frame) + 1];
	bool sent = record->flags & HART_RECORD_SENT, damaged = record->flags & HART_RECORD_DAMAGED;
	json_object *object;

	format_time(time, sizeof(time), record->realtime_ns);
	format_hex(hex, record->frame, record->length);
	if (!options.json) {
		if (missed)
			printf("%u frames were lost\n", missed);
		printf("%s %s %s%s\n", time, sent ? "tx" : "rx", hex, damaged ? " damaged" : "");
		return;
	}

	object = json_object_new_object();
	json_add_int(object, "sequence", record->sequence);
	json_add_string(object, "time", time);
	json_add_bool(object, "sent", sent);
	json_add_bool(object, "damaged", damaged);
	json_add_int(object, "preambles", record->preambles);
	json_add_string(object, "frame", hex);
	json_print(object);
}

static struct hart_chan *record_loop(const char *name)
{
	struct hart_chan *chan = open_named(name, 0, 0);
	int err = hart_record_start(chan);

	if (err)
		errx(EXIT_FAILURE, "%s: %s", name, hart_strerror(err));
	return chan;
}

/* Return: whether @name has moved to another loop, which is then recorded in place of @chan. */
static bool follow_to_new_loop(struct hart_chan **chan, const char *name)
{
	struct hart_chan *other;

	follow_again();
	if (channel_wanted(hart_minor(*chan)) || hart_open(&other, name, 0))
		return false;
	warnx("%s has moved to %s", name, hart_name(other));
	hart_close(other);
	hart_close(*chan);
	*chan = record_loop(name);
	return true;
}

static void give_record(const struct hart_record *record, uint32_t missed)
{
	if (options.pcap && missed)
		warnx("%u frames were lost", missed);
	if (options.pcap)
		capture_write(record);
	else
		print_record(record, missed);
}

long follow_frames(const char *name, int64_t start)
{
	struct hart_chan *chan = record_loop(name);
	int64_t look_at = now_us() + FOLLOW_MS * 1000LL;
	struct hart_record record;
	bool is_first = true;
	uint32_t expected = 0;
	long printed = 0;

	if (options.pcap)
		capture_open(options.pcap);
	while ((!options.count || printed < options.count) && !fflush(stdout) && time_left(start)) {
		int left = time_left(start), err;

		if (now_us() >= look_at) {
			is_first |= follow_to_new_loop(&chan, name);
			look_at = now_us() + FOLLOW_MS * 1000LL;
		}
		if (poll(&(struct pollfd){ hart_fd(chan), POLLIN }, 1,
			 left < 0 || left > FOLLOW_MS ? FOLLOW_MS : left) <= 0)
			continue;
		err = hart_record_next(chan, &record);
		if (err)
			errx(EXIT_FAILURE, "%s: %s", name, hart_strerror(err));
		give_record(&record, is_first ? 0 : record.sequence - expected);
		expected = record.sequence + 1;
		is_first = false;
		printed++;
	}
	hart_close(chan);
	return printed;
}
