// SPDX-License-Identifier: GPL-2.0
/* The module's side of paging. Each image has a control word, a size word and 20 buffer words. */

#include <string.h>

#include "compact.h"

#define PAGE 38

enum {
	CONTROL,
	SIZE,
	BUFFER
};

static size_t pages_of(const struct message *message)
{
	return (message->length + PAGE - 1) / PAGE;
}

static size_t bytes_in_page(size_t length, size_t page)
{
	return length - (page - 1) * PAGE < PAGE ? length - (page - 1) * PAGE : PAGE;
}

static void reject(struct pager *p, uint16_t *in, uint8_t code)
{
	p->failed = true;
	p->errors++;
	in[CONTROL] = p->got << 8 | 0xff;
	in[SIZE] = 1;
	in[BUFFER] = code;
	in[BUFFER + 1] = code;
}

/* Return: 0, or the paging error. */
static uint8_t take_page(struct pager *p, const uint16_t *out, size_t page)
{
	uint16_t sum = 0;
	size_t bytes;

	if (page != p->got + 1 || p->complete)
		return SPOIL_SEQUENCE;
	if (page > 1 && out[SIZE] != p->request.length)
		return SPOIL_SIZE_CHANGED;
	if (out[SIZE] > MESSAGE_MAX)
		return SPOIL_TOO_LONG;

	p->request.length = out[SIZE];
	bytes = bytes_in_page(p->request.length, page);
	for (size_t i = 0; i < bytes; i += 2) {
		p->request.bytes[p->got * PAGE + i] = out[BUFFER + i / 2] & 0xff;
		p->request.bytes[p->got * PAGE + i + 1] = out[BUFFER + i / 2] >> 8;
		sum ^= out[BUFFER + i / 2];
	}
	if (sum != out[BUFFER + (bytes + 1) / 2])
		return SPOIL_CHECKSUM;
	p->got++;
	return 0;
}

static void show_page(struct pager *p, uint16_t *in)
{
	const uint8_t *from = p->reply.bytes + (p->offered - 1) * PAGE;
	size_t bytes = bytes_in_page(p->reply.length, p->offered), words = 0;
	uint16_t sum = 0;

	for (size_t i = 0; i < bytes; i += 2) {
		in[BUFFER + words] = from[i] | (i + 1 < bytes ? from[i + 1] << 8 : 0);
		sum ^= in[BUFFER + words++];
	}
	in[BUFFER + words] = sum;
	in[SIZE] = p->reply.length;
	in[CONTROL] = p->got << 8 | p->offered;

	if (p->spoil == SPOIL_BAD_PAGE || p->spoil == SPOIL_FLICKER)
		in[BUFFER + words - 1] ^= 0x0004;
	if (p->spoil == SPOIL_FLICKER)
		p->spoil = SPOIL_NONE;
}

static bool carries_reply(const struct pager *p)
{
	return p->request.bytes[1] == 0x0c && p->reply.bytes[1] == 0;
}

static void carry_out(struct compact *c, int64_t now)
{
	struct pager *p = &c->pager;

	p->complete = true;
	compact_command(c, &p->request, &p->reply, now);
	if (carries_reply(p)) {
		p->spoil = p->spoil_reply;
		p->spoil_reply = SPOIL_NONE;
	}
	if (p->spoil == SPOIL_BAD_FRAME)
		p->reply.bytes[p->reply.length - 1] ^= 1;
}

static void receive(struct compact *c, const uint16_t *out, uint16_t *in, int64_t now)
{
	struct pager *p = &c->pager;
	uint8_t error;

	if (!p->began) {
		p->began = c->slot->scans;
		if (out[BUFFER] >> 8 == 0x01) {
			p->spoil = p->spoil_submit;
			p->spoil_submit = SPOIL_NONE;
		}
	}
	if (p->spoil == SPOIL_IGNORE)
		return;

	if (p->spoil && p->spoil <= SPOIL_CHECKSUM)
		error = p->spoil;
	else
		error = take_page(p, out, out[CONTROL] & 0xff);
	if (error) {
		reject(p, in, error);
		return;
	}
	in[CONTROL] = p->got << 8;
	if (p->got >= pages_of(&p->request))
		carry_out(c, now);
}

static void measure(struct pager *p, long scans)
{
	long extra = scans - (long)(p->got + p->offered);

	p->messages++;
	p->over_budget += extra > 2;
	if ((long)p->request.length > p->longest_request)
		p->longest_request = (long)p->request.length;
	if ((long)p->reply.length > p->longest_reply)
		p->longest_reply = (long)p->reply.length;
	if (p->request.bytes[1] == 0x01)
		p->submit_extra = extra;
	if (carries_reply(p))
		p->reply_extra = extra;
}

static void reset(struct compact *c, uint16_t *in)
{
	struct pager *p = &c->pager;

	if (p->complete && !p->spoil && p->offered == pages_of(&p->reply))
		measure(p, c->slot->scans - p->began + 1);
	p->got = 0;
	p->offered = 0;
	p->complete = false;
	p->failed = false;
	p->began = 0;
	p->spoil = SPOIL_NONE;
	in[CONTROL] = 0;
}

void compact_page(struct compact *c, const uint16_t *out, uint16_t *in, int64_t now)
{
	size_t taken = out[CONTROL] >> 8, sending = out[CONTROL] & 0xff;
	struct pager *p = &c->pager;
	bool was_complete = p->complete;

	if (p->stuck) {
		in[CONTROL] = 0x0302;
		p->failed = true;
		return;
	}
	if (!out[CONTROL]) {
		reset(c, in);
		return;
	}
	if (!p->failed && sending != p->got)
		receive(c, out, in, now);

	if (p->failed || !p->complete || p->spoil == SPOIL_NO_REPLY ||
	    (p->slow_reply && !was_complete))
		return;
	if (taken > p->offered) {
		reject(p, in, SPOIL_SEQUENCE);
		return;
	}
	if (taken == p->offered && p->offered < pages_of(&p->reply) &&
	    !(p->offered && p->spoil == SPOIL_HALF_REPLY))
		p->offered++;
	show_page(p, in);
}
