// SPDX-License-Identifier: GPL-2.0
/* The frames on one loop. */

#include <err.h>
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

#include "hartmon.h"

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

long follow_frames(const char *name, int64_t start)
{
	struct hart_chan *chan = NULL;
	struct hart_record record;
	uint32_t expected = 0, missed;
	long printed = 0;
	int err = hart_open(&chan, name, 0) ?: hart_record_start(chan);

	if (!err && options.pcap)
		capture_open(options.pcap);
	while (!err && (!options.count || printed < options.count) && !fflush(stdout)) {
		struct pollfd wait = { hart_fd(chan), POLLIN };

		if (!time_left(start) || poll(&wait, 1, time_left(start)) <= 0)
			break;
		err = hart_record_next(chan, &record);
		if (err)
			break;
		missed = printed++ ? record.sequence - expected : 0;
		if (options.pcap && missed)
			warnx("%u frames were lost", missed);
		if (options.pcap)
			capture_write(&record);
		else
			print_record(&record, missed);
		expected = record.sequence + 1;
	}
	if (err)
		errx(EXIT_FAILURE, "%s: %s", name, hart_strerror(err));
	hart_close(chan);
	return printed;
}
