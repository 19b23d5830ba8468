// SPDX-License-Identifier: GPL-2.0
/* Settling which field device a command talks to. From then on, it goes by its long address. */

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "channels.h"
#include "hartctl.h"

#define DEVICES_MAX 32

/* @text has DEVICE_NAME_SIZE bytes. */
char *device_name(char *text, const struct hart_chan *chan, const struct hart_identity *id)
{
	char address[2 * HART_ADDRESS_SIZE + 1], tag[HART_TEXT_SIZE(sizeof(id->tag))];
	int length;

	if (id->valid & HART_ID_POLL_ADDRESS)
		snprintf(address, sizeof(address), "%u", id->poll_address);
	else
		format_hex(address, id->address, HART_ADDRESS_SIZE);
	length = snprintf(text, DEVICE_NAME_SIZE, "%s@%s", hart_name(chan), address);
	if (*hart_text(tag, id->tag, sizeof(id->tag)))
		snprintf(text + length, DEVICE_NAME_SIZE - length, " (%s)", tag);
	return text;
}

static void name_peer(struct peer *peer)
{
	struct hart_status status;

	check(peer->chan, hart_get_status(peer->chan, &status));
	device_name(peer->name, peer->chan, &peer->id);
	peer->subject = hart_name(peer->chan);
	if (has_several_devices(&status) || peer->id.index >= hart_info(peer->chan)->max_devices)
		peer->subject = peer->name;
}

static bool answers(struct hart_chan *chan, void *data)
{
	struct hart_identity id;

	return !get_identity(chan, &id) && id.quality == HART_QUALITY_GOOD;
}

void meet(struct peer *peer, struct hart_chan *chan)
{
	const struct hart_identity *outside = reach_by_address(chan);

	await_device(chan, answers, NULL);
	peer->chan = chan;
	if (outside)
		peer->id = *outside;
	else if (get_identity(chan, &peer->id))
		errx(EXIT_FAILURE, "%s: %s", hart_name(chan), diagnosis(chan));
	name_peer(peer);
}

static size_t known_devices(struct hart_chan *chan, struct hart_identity *ids)
{
	size_t count = 0;

	for (unsigned int i = 0; i < hart_info(chan)->max_devices && count < DEVICES_MAX; i++)
		count += !hart_get_identity(chan, i, &ids[count]);
	return count;
}

static void ask_which(struct peer *peer, const struct hart_identity *ids, size_t count)
{
	char name[DEVICE_NAME_SIZE], answer[16];
	struct cause why;
	long choice;

	fprintf(stderr, "%s has several devices:\n", hart_name(peer->chan));
	for (size_t i = 0; i < count; i++)
		fprintf(stderr, "  %zu  %s%s\n", i + 1, device_name(name, peer->chan, &ids[i]),
			ids[i].quality == HART_QUALITY_GOOD ? "" : ", which does not answer");
	fprintf(stderr, "Which one? [1-%zu] ", count);
	if (!fgets(answer, sizeof(answer), stdin) ||
	    !parse_integer(trim(answer), 1, (long)count, &choice, &why))
		errx(EXIT_FAILURE,
		     "%s: not changed; a tag, or @ and a poll address, names a device",
		     hart_name(peer->chan));
	peer->id = ids[choice - 1];
	name_peer(peer);
}

/*
 * As meet(), for a command that changes the device. On a multidrop loop, a channel's name does not
 * say which device is meant. Return: 0 if the device is settled; else how many are in @ids.
 */
static size_t meet_or_ask(struct peer *peer, struct hart_chan *chan, struct hart_identity *ids)
{
	size_t count;

	meet(peer, chan);
	count = known_devices(chan, ids);
	if (count < 2 || hart_names_device(chan))
		return 0;
	if (!at_terminal())
		return count;
	ask_which(peer, ids, count);
	return 0;
}

/* If nobody can be asked which device is meant, the program ends. */
void meet_without_guessing(struct peer *peer, struct hart_chan *chan)
{
	struct hart_identity ids[DEVICES_MAX];
	size_t count = meet_or_ask(peer, chan, ids);

	if (count)
		errx(EXIT_FAILURE,
		     "%s: not changed; it has %zu devices, so name one by its tag, or with @ and its poll address",
		     hart_name(chan), count);
}

/* For the commands that scripts have always sent to a loop's first device. */
void meet_for_writing(struct peer *peer, struct hart_chan *chan)
{
	struct hart_identity ids[DEVICES_MAX];
	size_t count = meet_or_ask(peer, chan, ids);
	char first[DEVICE_NAME_SIZE];

	if (!count)
		return;

	/* A script that reached the first device yesterday must not reach the second today. */
	if (ids[0].index != peer->id.index)
		errx(EXIT_FAILURE,
		     "%s: not changed; its first device, %s, does not answer, so name the one that you mean",
		     hart_name(chan), device_name(first, chan, &ids[0]));
	warnx("%s has %zu devices; this goes to the first, %s", hart_name(chan), count, peer->name);
}

/* A new HART revision may change the first bytes of the address, but not the device's id. */
static bool is_described(struct hart_chan *chan, void *data)
{
	struct peer *peer = data;
	struct hart_identity id;

	if (hart_get_identity(chan, peer->id.index, &id) || id.device_id != peer->id.device_id)
		return false;
	peer->id = id;
	return id.valid & HART_ID_COMPLETE;
}

/* The driver reads a device's identity when it finds the device, and again after each write. */
void await_whole_identity(struct peer *peer)
{
	await_device(peer->chan, is_described, peer);
	name_peer(peer);
}
