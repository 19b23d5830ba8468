// SPDX-License-Identifier: GPL-2.0
/* The age of five devices' values, while a read-only file floods their loop with long requests. */

#include <err.h>
#include <math.h>

#include "wire.h"

#define DEVICES	     5
#define READS_QUEUED 4
#define FLOOD_S	     60
#define LOOK_US	     50000
#define READ_PV	     1

struct ages {
	double oldest;
	bool was_stale[DEVICES];
};

static void look_at_values(struct wire *wire, struct ages *ages)
{
	for (unsigned int i = 0; i < DEVICES; i++) {
		struct hart_variables values;

		if (hart_get_variables(wire->chan, i, &values) ||
		    values.var[HART_VAR_PV].quality == HART_QUALITY_ABSENT)
			errx(EXIT_FAILURE, "line %d: device %u has no value", wire->line, i);

		for (size_t n = 0; n < ARRAY_SIZE(values.var); n++) {
			if (values.var[n].quality == HART_QUALITY_ABSENT)
				continue;
			ages->oldest = fmax(ages->oldest, values.var[n].age_ms / 1e3);
			ages->was_stale[i] |= values.var[n].quality == HART_QUALITY_STALE;
		}
	}
}

/* No device has this address, so each attempt also waits in vain for a reply. */
static struct request longest_read(void)
{
	static const uint8_t absent[HART_ADDRESS_SIZE] = { 0x21, 0xa0, 0x7e, 0x7e, 0x7e };
	static const uint8_t data[HART_DATA_MAX];
	struct request request;

	request.length = hart_frame_build(request.bytes, absent, READ_PV, data, sizeof(data));
	return request;
}

static void replace_finished(struct hart_chan *reader, uint64_t *handles)
{
	for (size_t i = 0; i < READS_QUEUED; i++) {
		struct hart_transfer xfer;

		if (hart_fetch(reader, handles[i], &xfer))
			errx(EXIT_FAILURE, "cannot fetch a long read");
		if (xfer.result != HART_RESULT_RUNNING)
			handles[i] = submit(reader, longest_read(), 0);
	}
}

/* Return: the wire time of the long reads that have ended since the last call. */
static double time_of_reads(struct wire *wire)
{
	size_t length = longest_read().length;
	struct exchange exchange;
	double sum = 0;

	while (wire_next(wire, &exchange, 0)) {
		if (exchange.request_length == length)
			sum += exchange.wire_time;
	}
	return sum;
}

void bench_flood(struct wire *wire)
{
	uint64_t handles[READS_QUEUED];
	struct hart_chan *reader;
	struct ages ages = {};
	double flooded = 0;
	int stale = 0;

	wire_attach(wire);
	wire_settle(wire, DEVICES);
	reader = rig_open(hart_minor(wire->chan), 0);
	for (size_t i = 0; i < READS_QUEUED; i++)
		handles[i] = submit(reader, longest_read(), 0);

	for (double end = boot_time() + FLOOD_S; boot_time() < end; usleep(LOOK_US)) {
		replace_finished(reader, handles);
		look_at_values(wire, &ages);
		flooded += time_of_reads(wire);
	}
	hart_close(reader);
	if (!flooded)
		errx(EXIT_FAILURE, "line %d: no long read reached the wire", wire->line);

	for (size_t i = 0; i < DEVICES; i++)
		stale += ages.was_stale[i];
	report_one("five devices under long reads: the oldest value", "s", ages.oldest, NAN);
	report_one("  devices with a value that was ever stale", "", stale, 0);
	report_one("  share of the wire that the reads' frames had", "%", 100 * flooded / FLOOD_S,
		   NAN);
	wire_detach(wire);
}
