// SPDX-License-Identifier: GPL-2.0
/* hartctl suspend, resume, unlatch and burst */

#include <err.h>
#include <stdio.h>
#include <stdlib.h>

#include "hartctl.h"
#include "settings.h"

static int finish(struct hart_chan *chan, int err)
{
	struct hart_status status;

	check(chan, err);
	check(chan, hart_get_status(chan, &status));
	if (options.json)
		print_channel(chan, &status);
	hart_close(chan);
	return EXIT_SUCCESS;
}

int cmd_suspend(char **args)
{
	struct hart_chan *chan = open_channel(args[0], HART_OPEN_WRITE);

	return finish(chan, hart_suspend(chan));
}

int cmd_resume(char **args)
{
	struct hart_chan *chan = open_channel(args[0], HART_OPEN_WRITE);

	return finish(chan, hart_resume(chan));
}

int cmd_unlatch(char **args)
{
	struct hart_chan *chan = open_channel(args[0], HART_OPEN_WRITE);

	/* An output that a broken lead has latched in its fault state returns to its value. */
	if (hart_info(chan)->type == HART_TYPE_OUTPUT)
		confirm(hart_name(chan), false, "a latched output of this card may move");
	return finish(chan, hart_unlatch(chan, 0));
}

/* This is "config set" for a device that answers now, so that success means that it has obeyed. */
int cmd_burst(char **args)
{
	const struct hart_command *command = args[2] ? hart_catalog_find(NULL, args[2]) : NULL;
	static struct wishes wishes;
	char text[2 * HART_ADDRESS_SIZE + 1];
	struct hart_chan *chan;
	struct cause why;
	struct peer peer;
	bool on;

	if (!parse_bool(args[1], &on, &why) || (args[2] && (!on || !command)))
		usage_error("usage: hartctl burst DEV on [COMMAND] | off");
	wish(&wishes, "burst", on ? "on" : "off", 0, &why);
	if (command) {
		snprintf(text, sizeof(text), "%u", hart_command_number(command));
		if (!wish(&wishes, "burst-command", text, 0, &why))
			errx(EXIT_FAILURE, "burst-command: %s", why.text);
	}

	chan = open_channel(args[0], HART_OPEN_WRITE);
	snprintf(wishes.name, sizeof(wishes.name), "%s", hart_name(chan));
	if (hart_has_setting(hart_info(chan), HART_SET_BURST)) {
		if (on)
			meet_for_writing(&peer, chan);
		else
			meet(&peer, chan);
		if (peer.id.quality != HART_QUALITY_GOOD)
			errx(EXIT_FAILURE, "%s: %s", peer.subject, diagnosis(chan));
		if (on || hart_names_device(chan))
			snprintf(wishes.name, sizeof(wishes.name), "%s@%s", hart_name(chan),
				 format_hex(text, peer.id.address, HART_ADDRESS_SIZE));
	}
	if (apply_wishes(&(struct wish_list){ NULL, 1, &wishes }, NULL))
		return EXIT_FAILURE;
	return finish(chan, 0);
}
