// SPDX-License-Identifier: GPL-2.0
/* hartctl send */

#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hartctl.h"

#define WRITE_POLL_ADDRESS 6
#define SEND_TO_SUB_DEVICE 77
#define WRITE_VARIABLE	   79

/* What is to be sent. @command is NULL if @known lacks it. */
struct request {
	const struct hart_catalog *known;
	const struct hart_command *command;
	long number;
	bool depends_on_device;
	bool given_as_hex;
	size_t count;
	uint8_t data[HART_DATA_MAX];
};

/* A command that nobody has described takes "data=HEX". */
static size_t request_data(struct request *request, char **words)
{
	const struct hart_command *command = request->command;
	uint8_t *data = request->data;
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
		request->given_as_hex = true;
		return count;
	}
	if (!command && count)
		usage_error(
			"this command's fields are not known; give data=HEX, or describe it with --commands");

	length = command ? encode(request->known, command, pairs, data, &why) : 0;
	if (length < 0)
		usage_error("%s; %s takes: %s", why.text, hart_command_name(command),
			    *hart_command_layout(command, false) ?
				    hart_command_layout(command, false) :
				    "nothing");
	return length;
}

/* Return: the HART_COMMAND_* flags of the request, whose command's @name is given. */
static unsigned int effect_of(const struct request *request, const char **name)
{
	static const uint8_t anyone[HART_ADDRESS_SIZE];
	uint8_t frame[HART_FRAME_MAX];
	struct hart_message *message;
	unsigned int flags;
	int length = hart_frame_build(frame, anyone, request->number, request->data,
				      request->count);

	if (length < 0 || hart_decode(request->known, frame, length, &message))
		errx(EXIT_FAILURE, "%s", hart_strerror(length < 0 ? length : -ENOMEM));
	flags = effect_of_request(message, name);
	hart_message_free(message);
	return flags;
}

static void ask_first(const struct peer *peer, const struct request *request, bool always,
		      const char *name)
{
	const char *caution = notes_of(request->command).caution;

	if (caution)
		confirm(peer->name, always, "%s may move the process (%s)", name, caution);
	else
		confirm(peer->name, always, "%s may move the loop's current or restart the device",
			name);
}

static void prepare(struct peer *peer, const char *device, const struct request *request)
{
	/* Scripts have sent these two in hex since before hartctl knew what they do. */
	bool is_old_form = request->given_as_hex && (request->number == SEND_TO_SUB_DEVICE ||
						     request->number == WRITE_VARIABLE);
	const char *name;
	unsigned int flags = effect_of(request, &name);

	if (flags & HART_COMMAND_READS) {
		meet(peer, open_for_commands(device));
		return;
	}

	/* No script has relied on a shipped command's going to a line's first device. */
	if (notes_of(request->command).is_shipped && !request->given_as_hex)
		meet_without_guessing(peer, open_for_commands(device));
	else
		meet_for_writing(peer, open_for_commands(device));
	if (request->depends_on_device && catalog_of(&peer->id) != request->known)
		errx(EXIT_FAILURE,
		     "%s: not sent; this device has other commands, so name it by its tag or address",
		     peer->name);
	if (request->number == WRITE_POLL_ADDRESS && request->count)
		check_poll_address(peer, request->data[0]);
	if (flags & (HART_COMMAND_MOVES | HART_COMMAND_RESCALES))
		ask_first(peer, request, flags & HART_COMMAND_MOVES && !is_old_form, name);
}

/* If a file is for one kind of device, its commands are known only once the device is met. */
static void choose_catalog(struct request *request, const char *device, const char *name)
{
	char number[8];
	struct cause why;
	struct peer peer;

	if (parse_integer(name, 0, UINT16_MAX, &request->number, &why)) {
		snprintf(number, sizeof(number), "%ld", request->number);
		name = number;
	}
	request->known = catalog();
	request->depends_on_device = user_describes_kinds() || some_kind_has_command(name);
	if (!request->depends_on_device)
		return;
	meet(&peer, open_channel(device, 0));
	hart_close(peer.chan);
	request->known = catalog_of(&peer.id);
}

int cmd_send(char **args)
{
	const struct hart_command *command;
	struct request request = {};
	struct answer answer;
	struct cause why;
	struct peer peer;
	bool good;

	choose_catalog(&request, args[0], args[1]);
	command = hart_catalog_find(request.known, args[1]);
	if (command)
		request.number = hart_command_number(command);
	else if (parse_integer(args[1], 0, UINT16_MAX, &request.number, &why))
		command = hart_catalog_get(request.known, request.number);
	else
		no_such_command(request.known, args[1]);
	request.command = command;
	request.count = request_data(&request, args + 2);
	prepare(&peer, args[0], &request);

	good = exchange(&peer, request.number, request.data, request.count, &answer);
	if (answer.outcome != HART_WRITE_REFUSED || (answer.reply && options.json))
		print_answer(&peer, &answer);
	if (!good || *answer.why.text)
		warnx("%s: %s", peer.subject, answer.why.text);
	if (good && command && is_lasting_write(command))
		good = store_writes(&peer);
	hart_message_free(answer.reply);
	hart_close(peer.chan);
	return good ? EXIT_SUCCESS : EXIT_FAILURE;
}
