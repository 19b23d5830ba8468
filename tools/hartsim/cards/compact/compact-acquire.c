// SPDX-License-Identifier: GPL-2.0
/*
 * What the module does on its loops. The manual's flow chart is lost, so this
 * assumes: each channel finds and reads its device by itself; from then on the
 * channels are polled in turn, with pass-through requests between the turns.
 */

#include <string.h>

#include "compact.h"

#define SUSPENSION	 (180 * 1000000LL)
#define SEARCH_PREAMBLES 20
#define TRIES		 3

#define STATUS_CHANGED	 0x40
#define STATUS_MORE	 0x10

static const uint8_t gather_commands[] = { 38, 13, 12, 16, 15, 50, 3, 33, 48 };
static const uint8_t poll_commands[] = { 3, 33, 48 };

#define KEPT(member)                                                                      \
	{                                                                                 \
		offsetof(struct acquired, member), sizeof(((struct acquired *)0)->member) \
	}

/* Where the data of each command's reply is kept. */
static const struct {
	size_t offset;
	size_t size;
} kept[51] = {
	[0] = KEPT(identity), [3] = KEPT(dynamic),	[12] = KEPT(message),
	[13] = KEPT(tag),     [15] = KEPT(output),	[16] = KEPT(assembly),
	[33] = KEPT(slots),   [48] = KEPT(more_status), [50] = KEPT(assignments),
};

void compact_address(const struct channel *ch, uint8_t *address)
{
	const uint8_t *id = ch->data.identity;

	memcpy(address, (const uint8_t[]){ id[1] & 0x3f, id[2], id[9], id[10], id[11] }, 5);
}

void compact_suspend(struct channel *ch, bool suspend, int64_t now)
{
	ch->suspended_until = suspend ? now + SUSPENSION : 0;
}

static void enter(struct compact *c, struct channel *ch, enum phase phase)
{
	ch->phase = phase;
	ch->step = 0;
	ch->on_wire = false;
	if (c->scanning == ch)
		c->scanning = NULL;
	if (phase > PHASE_SEARCH)
		return;

	/* The device is gone, and so are the requests for it. */
	for (struct handle *h = c->handles; h < c->handles + HANDLES; h++) {
		if (h->state != HANDLE_QUEUED || &c->channels[h->channel] != ch)
			continue;
		h->state = HANDLE_FREE;
		if (c->serving == h)
			c->serving = NULL;
	}
}

/* Any new configuration ends a suspension (7.4.2). */
void compact_enable(struct compact *c, size_t channel, bool enabled)
{
	struct channel *ch = &c->channels[channel];

	ch->suspended_until = 0;
	if (enabled == ch->enabled)
		return;
	ch->enabled = enabled;
	ch->failed = false;
	memset(&ch->data, 0, sizeof(ch->data));
	enter(c, ch, enabled ? PHASE_SEARCH : PHASE_OFF);
}

static void send(struct channel *ch, int64_t now)
{
	ch->on_wire = true;
	ch->tries = ch->phase == PHASE_SEARCH ? TRIES : 1;
	transaction_start(&ch->wire,
			  ch->phase == PHASE_SEARCH ? SEARCH_PREAMBLES : ch->data.identity[3], now);
}

static void ask(struct channel *ch, uint8_t command, int64_t now)
{
	uint8_t address[5] = {};

	if (command)
		compact_address(ch, address);
	frame_request(&ch->wire.request, address, command ? 5 : 1, command, ch->slot_codes,
		      command == 33 ? ch->slot_count : 0);
	send(ch, now);
}

/* Return: whether the transaction has ended, with a reply or after its last try. */
static bool finished(struct compact *c, struct channel *ch, int tries, int64_t now)
{
	if (!ch->on_wire || !transaction_done(&ch->wire, &c->slot->loops[ch - c->channels], now))
		return false;
	if (!ch->wire.reply.length && ch->tries++ < tries) {
		transaction_start(&ch->wire, ch->data.identity[3], now);
		return false;
	}
	ch->on_wire = false;
	return true;
}

static void keep(struct channel *ch)
{
	const struct frame *reply = &ch->wire.reply;
	uint8_t command = frame_command(reply);
	uint8_t *place = (uint8_t *)&ch->data + kept[command].offset;
	size_t count = frame_count(reply) - 2, size = kept[command].size;

	if (command == 3)
		memcpy(ch->data.status, frame_data(reply), 2);
	if (frame_data(reply)[0] == 32)
		return;
	memset(place, command == 50 ? 0xff : 0, size);
	memcpy(place, frame_data(reply) + 2, count < size ? count : size);
}

static bool needed(const struct channel *ch, uint8_t command)
{
	if (command == 33)
		return ch->slot_count;
	if (command == 38)
		return ch->data.status[1] & STATUS_CHANGED;
	return command != 48 || ch->data.status[1] & STATUS_MORE;
}

/* Go through a list of commands. Return: whether the end is reached. */
static bool work_through(struct compact *c, struct channel *ch, const uint8_t *commands,
			 size_t count, int64_t now)
{
	if (finished(c, ch, TRIES, now)) {
		if (!ch->wire.reply.length) {
			ch->failed = true;
			enter(c, ch, PHASE_SEARCH);
			return false;
		}
		keep(ch);
		ch->step++;
	}
	if (ch->on_wire)
		return false;

	while (ch->step < count && !needed(ch, commands[ch->step]))
		ch->step++;
	if (ch->step < count)
		ask(ch, commands[ch->step], now);
	return ch->step == count;
}

static void search(struct compact *c, struct channel *ch, int64_t now)
{
	if (finished(c, ch, TRIES, now)) {
		ch->failed = !ch->wire.reply.length || frame_count(&ch->wire.reply) < 14;
		if (!ch->failed) {
			memset(&ch->data, 0, sizeof(ch->data));
			keep(ch);
			enter(c, ch, PHASE_GATHER);
			return;
		}
	}
	if (!ch->on_wire)
		ask(ch, 0, now);
}

/* If a device's "configuration changed" flag cannot be cleared, read the device again only once. */
static void poll_device(struct compact *c, struct channel *ch, int64_t now)
{
	bool changed;

	if (!work_through(c, ch, poll_commands, ARRAY_SIZE(poll_commands), now))
		return;

	changed = ch->data.status[1] & STATUS_CHANGED;
	c->scans_since_service++;
	enter(c, ch, changed && !ch->changed_seen ? PHASE_GATHER : PHASE_RUN);
	ch->changed_seen = changed;
}

/* A request is sent once: whether it may be repeated is the host's decision. */
static void serve(struct compact *c, struct handle *h, int64_t now)
{
	struct channel *ch = &c->channels[h->channel];

	if (!finished(c, ch, 1, now))
		return;

	h->frame = ch->wire.reply;
	h->state = h->frame.length && h->frame.length <= MESSAGE_MAX - 5 ? HANDLE_HOLD :
									   HANDLE_FREE;
	c->pass_through_us = now - h->since;
	h->since = now;
	c->serving = NULL;
	c->scans_since_service = 0;
}

static bool pollable(const struct channel *ch)
{
	return ch->phase == PHASE_RUN && !ch->suspended_until;
}

/* Return: how many polls the pass-through scheme puts between two of the host's requests. */
static size_t polls_between_requests(const struct compact *c, size_t polled)
{
	if (c->scheme == 0)
		return 2;
	if (c->scheme == 1)
		return polled;
	return 1;
}

static struct handle *next_request(struct compact *c, size_t polled)
{
	size_t wait = polls_between_requests(c, polled);
	struct handle *oldest = NULL;

	if (polled && c->scans_since_service < wait)
		return NULL;
	for (struct handle *h = c->handles; h < c->handles + HANDLES; h++) {
		if (h->state == HANDLE_QUEUED && c->channels[h->channel].phase == PHASE_RUN &&
		    (!oldest || h->since < oldest->since))
			oldest = h;
	}
	return oldest;
}

static void next_turn(struct compact *c, int64_t now)
{
	size_t polled = 0;

	for (size_t i = 0; i < CHANNELS; i++)
		polled += pollable(&c->channels[i]);

	c->serving = next_request(c, polled);
	if (c->serving) {
		c->channels[c->serving->channel].wire.request = c->serving->frame;
		send(&c->channels[c->serving->channel], now);
		return;
	}
	while (polled && !c->scanning) {
		c->turn = (c->turn + 1) % CHANNELS;
		if (pollable(&c->channels[c->turn]))
			c->scanning = &c->channels[c->turn];
	}
}

void compact_acquire(struct compact *c, uint16_t suspend_bits, int64_t now)
{
	for (size_t i = 0; i < CHANNELS; i++) {
		struct channel *ch = &c->channels[i];
		bool bit = suspend_bits & BIT(i) && !c->ignore_suspend_bits;

		if (bit != ch->suspend_bit || (ch->suspended_until && now >= ch->suspended_until))
			compact_suspend(ch, bit && !ch->suspend_bit, now);
		ch->suspend_bit = bit;

		/* A suspension stops all acquisition (6.5.4), and so the search too. */
		if (ch->suspended_until)
			continue;
		if (ch->phase == PHASE_SEARCH)
			search(c, ch, now);
		if (ch->phase == PHASE_GATHER &&
		    work_through(c, ch, gather_commands, ARRAY_SIZE(gather_commands), now)) {
			ch->changed_seen = ch->data.status[1] & STATUS_CHANGED;
			enter(c, ch, PHASE_RUN);
		}
	}

	for (struct handle *h = c->handles; h < c->handles + HANDLES; h++) {
		if (h->state == HANDLE_HOLD && now - h->since >= c->handle_timeout)
			h->state = HANDLE_FREE;
	}

	if (c->serving)
		serve(c, c->serving, now);
	else if (c->scanning)
		poll_device(c, c->scanning, now);
	if (!c->serving && !c->scanning)
		next_turn(c, now);
}
