// SPDX-License-Identifier: GPL-2.0
/* hartctl send */

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hartctl.h"

/* A command that nobody has described takes "data=HEX". */
static size_t request_data(const struct hart_command *command, char **words, uint8_t *data)
{
	char *pairs[2 * FIELDS_MAX + 1] = {};
	struct cause why;
	size_t count = 0;
	int length;

	for (; words[count]; count++) {
		if (count == FIELDS_MAX || !strchr(words[count], '='))
			usage_error("'%s' is not FIELD=VALUE", words[count]);
		pairs[2 * count + 1] = words[count];
		pairs[2 * count] = trim(strsep(&pairs[2 * count + 1], "="));
	}

	if (count == 1 && same_word(pairs[0], "data") &&
	    (!command || hart_command_field_type(command, "data") < 0)) {
		if (!parse_hex(pairs[1], data, HART_DATA_MAX, &count, &why))
			usage_error("data: %s", why.text);
		return count;
	}
	if (!command && count)
		usage_error(
			"this command's fields are not known; give data=HEX, or describe it with --commands");

	length = command ? encode(command, pairs, data, &why) : 0;
	if (length < 0)
		usage_error("%s; %s takes: %s", why.text, hart_command_name(command),
			    *hart_command_layout(command, false) ?
				    hart_command_layout(command, false) :
				    "nothing");
	return length;
}

int cmd_send(char **args)
{
	const struct hart_command *command = hart_catalog_find(catalog(), args[1]);
	unsigned int flags;
	struct hart_message *reply;
	uint8_t data[HART_DATA_MAX];
	struct cause why;
	struct peer peer;
	long number;
	size_t count;
	bool good;

	if (command)
		number = hart_command_number(command);
	else if (parse_integer(args[1], 0, UINT16_MAX, &number, &why))
		command = hart_catalog_get(catalog(), number);
	else
		no_such_command(args[1]);
	count = request_data(command, args + 2, data);
	flags = command ? hart_command_flags(command) : 0;

	meet(&peer, open_for_commands(args[0]));
	if (flags & (HART_COMMAND_MOVES | HART_COMMAND_RESCALES))
		confirm(peer.chan, flags & HART_COMMAND_MOVES,
			"%s may move the loop's current or restart the device",
			hart_command_name(command));

	reply = exchange(&peer, number, data, count, &why);
	good = accepted(reply, &why);
	if (good || (reply && options.json))
		print_message(reply, peer.chan);
	if (!good)
		warnx("%s: %s", hart_name(peer.chan), why.text);
	hart_message_free(reply);
	hart_close(peer.chan);
	return good ? EXIT_SUCCESS : EXIT_FAILURE;
}
