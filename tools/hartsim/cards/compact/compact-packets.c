// SPDX-License-Identifier: GPL-2.0
/* Tables 7-1 to 7-5 and 7-11, built field by field as a Logix controller lays them out. */

#include <string.h>

#include "compact.h"

#define PACKETS		5
#define PACKET_INTERVAL 500000

struct writer {
	uint8_t *bytes;
	size_t at;
};

static void bytes(struct writer *w, const uint8_t *from, size_t count)
{
	memcpy(w->bytes + w->at, from, count);
	w->at += count;
}

/* An array or a REAL starts on a four-byte boundary. */
static void array(struct writer *w, const uint8_t *from, size_t count)
{
	w->at = (w->at + 3) / 4 * 4;
	bytes(w, from, count);
}

static void real(struct writer *w, const uint8_t *big_endian)
{
	array(w, (const uint8_t[]){ big_endian[3], big_endian[2], big_endian[1], big_endian[0] },
	      4);
}

static void text(struct writer *w, const uint8_t *packed, size_t characters)
{
	char unpacked[32];

	unpack_ascii(unpacked, packed, characters);
	array(w, (const uint8_t *)unpacked, characters);
}

/* One byte from each of four records. */
static void column(struct writer *w, const uint8_t *first, size_t stride)
{
	for (size_t i = 0; i < 4; i++)
		bytes(w, first + i * stride, 1);
}

static void range(struct writer *w, const struct acquired *d)
{
	real(w, d->output + 7);
	real(w, d->output + 3);
}

static void fill(struct writer *w, const struct acquired *d, size_t number)
{
	switch (number) {
	case 0:
		bytes(w, d->identity + 1, 8);
		bytes(w, d->output + 2, 1);
		array(w, d->identity + 9, 3);
		text(w, d->tag, 8);
		text(w, d->tag + 6, 16);
		break;
	case 1:
		bytes(w, d->status, 2);
		for (size_t i = 0; i < 4; i++)
			real(w, d->dynamic + 5 + 5 * i);
		column(w, d->dynamic + 4, 5);
		column(w, d->assignments, 1);
		range(w, d);
		break;
	case 2:
		for (size_t i = 0; i < 4; i++)
			real(w, d->slots + 2 + 6 * i);
		column(w, d->slots + 1, 6);
		column(w, d->slots, 6);
		break;
	case 3:
		text(w, d->message, 32);
		break;
	default:
		array(w, d->tag + 18, 3);
		array(w, d->assembly, 3);
		array(w, d->more_status, 24);
	}
}

/* @out follows a header of three bytes. Return: the count. */
size_t compact_describe(const struct channel *ch, uint8_t *out)
{
	const struct acquired *d = &ch->data;
	uint8_t reply[MESSAGE_MAX] = {};
	struct writer w = { reply, 3 };

	bytes(&w, d->identity + 1, 8);
	array(&w, d->identity + 9, 3);
	text(&w, d->tag, 8);
	text(&w, d->tag + 6, 16);
	array(&w, d->tag + 18, 3);
	array(&w, d->assembly, 3);
	text(&w, d->message, 32);
	column(&w, d->assignments, 1);
	column(&w, d->dynamic + 4, 5);
	column(&w, d->slots + 1, 6);
	range(&w, d);

	/* The three bytes of padding at the end make up for the header. */
	memcpy(out, reply + 3, w.at);
	return w.at;
}

static bool reply_waits(const struct compact *c, size_t channel)
{
	for (size_t i = 0; i < HANDLES; i++) {
		if (c->handles[i].state == HANDLE_HOLD && c->handles[i].channel == channel)
			return true;
	}
	return false;
}

/* Return: whether any channel has a packet to show. */
static bool advance(struct compact *c, int64_t now)
{
	for (size_t tries = 0; tries < (size_t)CHANNELS * PACKETS; tries++) {
		c->packet = (c->packet + 1) % ((size_t)CHANNELS * PACKETS);
		if (!c->packet) {
			c->packet_round_us = c->round_at ? now - c->round_at : 0;
			c->round_at = now;
		}
		if (c->channels[c->packet / PACKETS].enabled)
			return true;
	}
	return false;
}

void compact_packets(struct compact *c, uint16_t acknowledged, uint16_t *in, int64_t now)
{
	uint8_t packet[40] = {};
	struct writer w = { packet, 2 };
	const struct channel *ch;
	size_t index;

	if (acknowledged != in[0] && now - c->packet_at < PACKET_INTERVAL)
		return;
	c->packet_delays += acknowledged != in[0];
	c->packet_at = now;

	if (advance(c, now)) {
		index = c->packet / PACKETS;
		ch = &c->channels[index];
		packet[0] = index | (ch->phase != PHASE_RUN) << 4 | ch->failed << 5 |
			    reply_waits(c, index) << 6;
		packet[1] = c->packet % PACKETS;
		fill(&w, &ch->data, packet[1]);
	}
	for (size_t i = 0; i < sizeof(packet); i += 2)
		in[i / 2] = packet[i] | packet[i + 1] << 8;
}
