// SPDX-License-Identifier: GPL-2.0
/* hartctl scan: ask each poll address, on all loops at once. The kernel takes on what answers. */

#include <err.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "channels.h"
#include "hartctl.h"

#define TAG_WAIT_US 10000000

/* A loop for one device has it at address 0, and a card without short frames finds it itself. */
static bool probe(struct hart_chan *chan, uint8_t address)
{
	uint8_t frame[] = { 0x02, 0x80 | address, 0, 0, 0x82 ^ address };
	uint64_t handle;

	return (!address || hart_info(chan)->max_devices > 1) &&
	       !hart_submit(chan, frame, sizeof(frame), options.timeout_ms, &handle);
}

static void probe_all(const struct channels *all, uint8_t address, long last, unsigned int *answers)
{
	bool *asked = xcalloc(all->count + 1, sizeof(*asked)), any = false;
	struct hart_transfer xfer;

	for (size_t i = 0; i < all->count; i++) {
		asked[i] = probe(all->chans[i], address);
		any |= asked[i];
	}
	for (size_t i = 0; i < all->count; i++) {
		if (asked[i] &&
		    poll(&(struct pollfd){ hart_fd(all->chans[i]), POLLIN }, 1, -1) > 0 &&
		    !hart_fetch(all->chans[i], 0, &xfer))
			*answers += xfer.result == HART_RESULT_REPLY;
	}
	free(asked);
	if (any)
		fprintf(stderr, "address %u of %ld: %u answered so far%s", address, last, *answers,
			isatty(STDERR_FILENO) ? "\r" : "\n");
}

static void add_devices(json_object *list, struct hart_chan *chan, int64_t patience_ends)
{
	for (unsigned int i = 0; i < hart_info(chan)->max_devices; i++) {
		char text[HART_TEXT_SIZE(8)];
		struct hart_identity id;
		json_object *object;
		bool online;

		while ((online = !hart_get_identity(chan, i, &id) &&
				 id.quality == HART_QUALITY_GOOD) &&
		       !(id.valid & (HART_ID_TAG | HART_ID_COMPLETE)) && now_us() < patience_ends)
			usleep(50000);
		if (!online)
			continue;

		object = json_append_object(list);
		json_add_string(object, "device", hart_name(chan));
		describe_address(object, &id);
		json_add_int(object, "revision", id.revision);
		json_add_string(object, "tag", hart_text(text, id.tag, sizeof(id.tag)));
		if (!options.json)
			printf("%s@%-10s  HART %u  %s\n", hart_name(chan),
			       json_text(object, "poll_address") ?: json_text(object, "address"),
			       id.revision, text);
	}
}

/* Empty loops are normal in a cabinet, so silence is reported only if nothing at all was @found. */
static void report_trouble(struct hart_chan *chan, bool found)
{
	struct hart_status status;

	if (hart_get_status(chan, &status))
		return;
	if (!found || (status.diagnosis && status.diagnosis != HART_DIAGNOSIS_SILENCE &&
		       status.diagnosis != HART_DIAGNOSIS_OUT_OF_REACH))
		warnx("%s: %s", hart_name(chan), diagnosis(chan));
}

int cmd_scan(char **args)
{
	json_object *list = json_object_new_array();
	struct channels all = {};
	unsigned int answers = 0;
	struct cause why;
	long last = 15;
	size_t found;
	int64_t end;
	int err = 0;

	if (args[0] && args[1] && !parse_integer(args[1], 0, 63, &last, &why))
		usage_error("the last address: %s", why.text);
	if (args[0])
		channels_add(&all, open_channel(args[0], 0));
	else
		err = channels_refresh(&all, 0);
	if (!all.count)
		errx(EXIT_FAILURE, "%s", err ? hart_strerror(err) : NO_CHANNELS);
	if (err)
		warnx("some channels are left out: %s", hart_strerror(err));

	for (long address = 0; address <= last; address++)
		probe_all(&all, address, last, &answers);
	if (isatty(STDERR_FILENO))
		fputc('\n', stderr);

	end = now_us() + TAG_WAIT_US;
	for (size_t i = 0; i < all.count; i++)
		add_devices(list, all.chans[i], end);
	found = json_object_array_length(list);
	for (size_t i = 0; i < all.count; i++)
		report_trouble(all.chans[i], found);
	if (options.json)
		json_print(list);
	else
		json_object_put(list);
	channels_close(&all);
	return found && !err ? EXIT_SUCCESS : EXIT_FAILURE;
}
