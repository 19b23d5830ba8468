// SPDX-License-Identifier: GPL-2.0
/* hartctl suspend, resume, unlatch and burst */

#include <err.h>
#include <stdio.h>
#include <stdlib.h>

#include "hartctl.h"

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
		confirm(chan, false, "a latched output of this card may move");
	return finish(chan, hart_unlatch(chan, 0));
}

int cmd_burst(char **args)
{
	const struct hart_command *command = args[2] ? hart_catalog_find(NULL, args[2]) : NULL;
	struct hart_config config;
	struct hart_chan *chan;
	struct cause why;
	bool on;
	int err;

	if (!parse_bool(args[1], &on, &why) || (args[2] && (!on || !command)))
		usage_error("usage: hartctl burst DEV on [COMMAND] | off");

	chan = open_channel(args[0], HART_OPEN_WRITE);
	check(chan, hart_get_config(chan, &config));
	config.setting[HART_SET_BURST] = on ? HART_BURST_ON : HART_BURST_OFF;
	if (command)
		config.setting[HART_SET_BURST_COMMAND] = (int32_t)hart_command_number(command);
	err = hart_set_config(chan, &config);
	if (err && *config.error)
		errx(EXIT_FAILURE, "%s: %s", hart_name(chan), config.error);
	return finish(chan, err);
}
