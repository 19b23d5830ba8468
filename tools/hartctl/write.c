// SPDX-License-Identifier: GPL-2.0
/* What has to happen before and after a write to a field device. */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "hartctl.h"

#define CONTROL_EEPROM	    39
#define EEPROM_BURN	    0
/* In command 0: the device keeps what is written in RAM, until command 39 stores it. */
#define FLAG_EEPROM_CONTROL 0x02

/*
 * A request that a gateway passes on has the effect of the one inside it.
 * Return: the HART_COMMAND_* flags of the command whose @name is given; 0 if that is not known.
 */
unsigned int effect_of_request(const struct hart_message *request, const char **name)
{
	const struct hart_command *command;

	while (hart_message_inner(request))
		request = hart_message_inner(request);
	command = hart_message_command(request);
	*name = command ? hart_command_name(command) : NULL;
	return command ? hart_command_flags(command) : 0;
}

/* Whether the device should still hold the command's effect after a power cycle. */
bool is_lasting_write(const struct hart_command *command)
{
	/*
	 * These act on a flag, the EEPROM, a value or the clock, restart the device, or are passed
	 * on.
	 */
	static const uint16_t passing[] = {
		38, CONTROL_EEPROM, 40, 41, 42, 66, 72, 77, 79, 89, 533
	};

	for (size_t i = 0; i < ARRAY_SIZE(passing); i++) {
		if (hart_command_number(command) == passing[i])
			return false;
	}
	return !(hart_command_flags(command) & HART_COMMAND_READS) && !notes_of(command).is_passing;
}

/*
 * If a device answers this probe, the driver adds it, even beyond the addresses that it searches.
 */
static bool someone_answers_at(const struct peer *peer, unsigned int poll_address)
{
	uint8_t frame[] = { 0x02, 0x80 | poll_address, 0, 0, 0x82 ^ poll_address };
	struct hart_transfer xfer;

	return hart_info(peer->chan)->max_devices > 1 &&
	       !hart_transfer(peer->chan, frame, sizeof(frame), options.timeout_ms, &xfer) &&
	       xfer.result == HART_RESULT_REPLY;
}

static bool find_holder(const struct peer *peer, unsigned int poll_address,
			struct hart_identity *id)
{
	for (unsigned int i = 0; i < hart_info(peer->chan)->max_devices; i++) {
		if (!hart_get_identity(peer->chan, i, id) && id->valid & HART_ID_POLL_ADDRESS &&
		    id->poll_address == poll_address && id->quality == HART_QUALITY_GOOD &&
		    memcmp(id->address, peer->id.address, HART_ADDRESS_SIZE) != 0)
			return true;
	}
	return false;
}

/* End the program if the device would be lost at this poll address, or would share it. */
void check_poll_address(const struct peer *peer, unsigned int poll_address)
{
	char name[DEVICE_NAME_SIZE] = "another device";
	struct hart_identity holder;
	struct hart_status status;

	if (peer->id.valid & HART_ID_POLL_ADDRESS && peer->id.poll_address == poll_address)
		return;

	check(peer->chan, hart_get_status(peer->chan, &status));
	if (find_holder(peer, poll_address, &holder) ||
	    (poll_address <= 63 && peer->id.valid & HART_ID_POLL_ADDRESS &&
	     someone_answers_at(peer, poll_address))) {
		if (find_holder(peer, poll_address, &holder))
			device_name(name, peer->chan, &holder);
		errx(EXIT_FAILURE, "%s: not changed; poll address %u is taken by %s", peer->name,
		     poll_address, name);
	}
	if (poll_address > status.last_poll_address && !options.force)
		errx(EXIT_FAILURE,
		     "%s: not changed; this channel searches only up to poll address %u, and would not find the device at %u; %s--force does it even so",
		     peer->name, status.last_poll_address, poll_address,
		     hart_has_setting(hart_info(peer->chan), HART_SET_LAST_POLL_ADDRESS) ?
			     "raise its last-poll-address, or " :
			     "");
}

/* Return: false, after saying why, if what has been written would be lost at a power cycle. */
bool store_writes(const struct peer *peer)
{
	struct answer answer;
	bool stored;

	if (!(peer->id.flags & FLAG_EEPROM_CONTROL))
		return true;
	stored = exchange(peer, CONTROL_EEPROM, (const uint8_t[]){ EEPROM_BURN }, 1, &answer);
	if (!stored)
		warnx("%s: written but not stored, so a power cycle will undo it: %s",
		      peer->subject, answer.why.text);
	hart_message_free(answer.reply);
	return stored;
}
