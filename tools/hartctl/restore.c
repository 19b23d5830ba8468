// SPDX-License-Identifier: GPL-2.0
/* hartctl restore */

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backup.h"

/* Before HART 7 a type code has 8 bits, and many manufacturers use the same ones. */
static void check_kind(const struct rewrite *r)
{
	const struct snapshot *file = &r->wanted, *device = &r->device;
	bool both_have_maker = file->manufacturer != UNKNOWN && device->manufacturer != UNKNOWN;
	long file_maker = both_have_maker ? file->manufacturer : file->address_start;
	long device_maker = both_have_maker ? device->manufacturer : device->address_start;

	if (options.force)
		return;
	if (file->device_type != UNKNOWN && file->device_type != device->device_type)
		errx(EXIT_FAILURE,
		     "%s: the backup is of device type %#lx, and this is %#lx; --force restores it even so",
		     r->peer.subject, file->device_type, device->device_type);
	if (file_maker != UNKNOWN && file_maker != device_maker)
		errx(EXIT_FAILURE,
		     "%s: the backup is of another device type: its manufacturer is %#lx, and this device's is %#lx; --force restores it even so",
		     r->peer.subject, file_maker, device_maker);
}

static void restore_item(struct rewrite *r, size_t i)
{
	struct answer answer;

	/* A new unit converts the range, so compare the range with what the device holds now. */
	if (i == ITEM_RANGE && r->wrote)
		read_items(&r->peer, items[i].read, &r->device);
	if (!item_differs(i, &r->wanted, &r->device))
		return;

	if (!rewrite_item(r, i, &answer) || *answer.why.text)
		warnx("%s: %s: %s", r->peer.subject, items[i].parts[0].key, answer.why.text);
}

int cmd_restore(char **args)
{
	static struct rewrite r;
	bool stored = true;
	size_t left;

	read_backup(args[1], &r.wanted);
	r.expected = r.wanted;
	meet_for_writing(&r.peer, open_channel(args[0], HART_OPEN_WRITE));
	await_whole_identity(&r.peer);
	read_device(&r.peer, &r.device);
	check_kind(&r);
	check_new_poll_address(&r);
	if (print_differences(&r.peer.id, &r.wanted, &r.device, false))
		confirm(r.peer.name, true, "restoring may move the loop's current");

	for (size_t i = 0; i < ITEMS; i++)
		restore_item(&r, i);
	/* One write may have undone another, so everything is read back after the last. */
	if (r.wrote) {
		stored = store_writes(&r.peer);
		await_whole_identity(&r.peer);
		read_device(&r.peer, &r.device);
	}

	if (!options.json)
		printf("Read back from %s after restoring:\n", r.peer.name);
	left = print_differences(&r.peer.id, &r.expected, &r.device, options.json);
	if (left)
		warnx("%s: %zu settings still differ", r.peer.subject, left);
	else if (stored && !options.json)
		printf("the device matches the file%s\n",
		       memcmp(r.expected.text, r.wanted.text, sizeof(r.wanted.text)) ?
			       ", but for its rounding" :
			       "");
	hart_close(r.peer.chan);
	return left || !stored ? EXIT_FAILURE : EXIT_SUCCESS;
}
