// SPDX-License-Identifier: GPL-2.0
/* Appendix D. The manual does not say how many modems a module has; this one has eight. */

#include <math.h>
#include <string.h>

#include "flex.h"

#define FIRST_ATTRIBUTE 0x68
#define GROUP_SIZE	13
#define HEADER		6
#define SEARCH_REST	2000000

enum {
	TIMEOUT = 1,
	BAD_ADDRESS,
	LOCKED,
	OVERFLOW,
	NOT_AVAILABLE,
	BAD_CHECKSUM = 9,
};

/* Table D.1: a group's grant, status and loop status, then its buffers. */
static const size_t sizes[GROUP_SIZE] = { 2, 6, 16, 100, 70, 56, 42, 32, 24, 18, 14, 12, 8 };

static size_t smallest_for(size_t length)
{
	size_t n = GROUP_SIZE - 1;

	while (n > 3 && sizes[n] < length)
		n--;
	return n;
}

static void respond(struct flex *f, struct flex_message *m, uint8_t error)
{
	struct flex_group *g = &f->groups[m->group];

	m->used = false;
	m->error = error;
	if (error)
		m->frame.length = 0;
	if (f->repeats_handle && m->frame.length && m->frame.length < FRAME_MAX) {
		memmove(m->frame.bytes + 1, m->frame.bytes, m->frame.length++);
		m->frame.bytes[0] = m->handle;
	}
	if (g->count < FLEX_RESPONSES)
		g->responses[g->count++] = *m;
}

/* Return: the channel, or -1. A short address is a channel's number, or reaches no loop. */
static int route(const struct flex *f, const struct frame *frame)
{
	const uint8_t *address = frame->bytes + 1;

	if (!(frame->bytes[0] & 0x80) && f->long_address_only)
		return -1;
	if (!(frame->bytes[0] & 0x80))
		return (address[0] & 0x3f) < FLEX_CHANNELS ? address[0] & 0x3f : -1;
	for (int i = 0; i < FLEX_CHANNELS; i++) {
		if (f->loops[i].listed && (address[0] & 0x3f) == f->loops[i].address[0] &&
		    !memcmp(address + 1, f->loops[i].address + 1, 4))
			return i;
	}
	return -1;
}

static void enqueue(struct flex *f, struct flex_message *m)
{
	struct flex_message *place = NULL;
	long queued = 1;

	for (size_t i = 0; i < FLEX_REQUESTS; i++) {
		queued += f->requests[i].used;
		place = f->requests[i].used ? place : &f->requests[i];
	}
	f->most_queued = queued > f->most_queued ? queued : f->most_queued;
	if (place)
		*place = *m;
	else
		respond(f, m, OVERFLOW);
}

/* Commands 130 and 154, as the twin module of publication 1797-6.5.3 has them. */
static void answer_as_multiplexer(struct flex *f, const struct frame *request, struct frame *reply)
{
	uint8_t out[2 + 5 * FLEX_CHANNELS] = {};
	const uint8_t *in = frame_data(request);

	if (frame_command(request) == 130) {
		for (size_t i = 0; i < FLEX_CHANNELS; i++) {
			if (f->loops[i].listed)
				memcpy(out + 2 + 5 * i, f->loops[i].address, 5);
		}
		frame_reply(reply, request, out, sizeof(out));
	} else if (frame_command(request) == 154 && frame_count(request) >= 2) {
		for (size_t i = in[0]; i < FLEX_CHANNELS && i - in[0] < in[1]; i++) {
			f->loops[i].listed = false;
			f->loops[i].searched = false;
			f->loops[i].search_at = 0;
		}
		memcpy(out + 2, in, 2);
		frame_reply(reply, request, out, 4);
	}
}

static void take_request(struct flex *f, size_t group, size_t n, const struct mail *mail)
{
	struct flex_message m = { true, group, .handle = mail->data[0] };
	struct frame reply;
	int channel;

	memcpy(m.frame.bytes, mail->data + 1, mail->length - 1);
	m.frame.length = frame_header(&m.frame) + frame_count(&m.frame) + 1;
	channel = route(f, &m.frame);
	f->groups[group].requests++;
	f->wasted_buffers += n != smallest_for(1 + m.frame.length);
	if (!f->itself.revision) {
		device_init(&f->itself, 0x1794);
		f->itself.present = true;
	}
	f->itself.poll_address = f->at_address_0 ? 0 : FLEX_ITSELF;

	if (f->locked_group == (long)group + 1) {
		respond(f, &m, LOCKED);
	} else if (m.frame.length >= mail->length || !frame_valid(&m.frame)) {
		respond(f, &m, BAD_CHECKSUM);
	} else if (device_answer(&f->itself, 0, &m.frame, &reply)) {
		if (f->long_address_only)
			answer_as_multiplexer(f, &m.frame, &reply);
		m.channel = FLEX_ITSELF;
		m.frame = reply;
		respond(f, &m, 0);
	} else if (channel < 0) {
		respond(f, &m, BAD_ADDRESS);
	} else {
		m.channel = channel;
		enqueue(f, &m);
	}
}

/* The fields of figure D.1. */
struct status {
	uint8_t source, next, channel, handle, error;
	bool wrong, chained, allowed, loops, lock, cold;
};

static void put_status(const struct status *s, int reading, uint8_t *out)
{
	const uint8_t left[HEADER] = {
		s->source | s->next << 3,
		s->channel,
		s->handle,
		s->error,
		s->wrong | s->chained << 4 | s->allowed << 5 | s->loops << 6 | s->lock << 7,
		s->cold,
	};
	const uint8_t right[HEADER] = {
		s->source,
		s->next,
		s->channel,
		s->handle,
		s->error | s->wrong << 4 | s->chained << 5 | s->allowed << 6 | s->loops << 7,
		s->lock | s->cold << 1,
	};

	memcpy(out, reading == READING_RIGHT ? right : left, HEADER);
	/* This module has the bytes in the opposite order. */
	for (size_t i = 0; reading == READING_NEITHER && i < HEADER; i++)
		out[i] = left[HEADER - 1 - i];
}

/* Figure D.1, and as much of the oldest response as may follow it in buffer @n. */
static void give_response(struct flex *f, size_t group, size_t n, uint8_t *out)
{
	struct flex_group *g = &f->groups[group];
	struct flex_message *m = g->responses;
	size_t left = g->count ? m->frame.length - m->taken : 0, room = sizes[n] - HEADER;
	struct status s = {
		.error = NOT_AVAILABLE,
		.wrong = n > 3 && left > room,
		.allowed = !f->rebuilding,
		.loops = g->loops_changed,
		.lock = g->grant[0] & 1 || f->locked_group == (long)group + 1,
		.cold = !g->warm,
	};

	g->warm = true;
	if (g->count) {
		s.source = 1;
		s.channel = m->channel;
		s.handle = m->handle;
		s.error = m->error;
	}
	if (g->count && n >= 3 && !s.wrong) {
		memcpy(out + HEADER, m->frame.bytes + m->taken, left < room ? left : room);
		m->taken += room;
		s.chained = left > room;
		f->chained += s.chained;
		left = s.chained ? left - room : 0;
		if (!left)
			memmove(m, m + 1, --g->count * sizeof(*m));
	}
	if (s.source)
		s.next = 9 + GROUP_SIZE * group + smallest_for(HEADER + left);
	put_status(&s, f->reading, out);
}

/* Return: false if the attribute does not exist, or not in this size or direction. */
bool flex_message_mail(struct slot *slot, struct mail *mail)
{
	size_t group = (size_t)(mail->index - FIRST_ATTRIBUTE) / GROUP_SIZE;
	size_t n = (size_t)(mail->index - FIRST_ATTRIBUTE) % GROUP_SIZE;
	struct flex *f = slot->state;

	if (group > 1 || (mail->write && (mail->length != sizes[n] || n == 1 || n == 2)))
		return false;

	if (mail->write && !n) {
		memcpy(f->groups[group].grant, mail->data, 2);
	} else if (mail->write) {
		take_request(f, group, n, mail);
	} else if (!n) {
		memcpy(mail->reply, f->groups[group].grant, 2);
	} else if (n == 2) {
		f->groups[group].loops_changed = false;
		for (size_t i = 0; i < FLEX_CHANNELS; i++)
			mail->reply[2 * i] = f->loops[i].listed;
	} else {
		give_response(f, group, n, mail->reply);
	}
	mail->reply_length = mail->write ? 0 : sizes[n];
	return true;
}

static void set_short_address(struct frame *frame, uint8_t address)
{
	if (!frame->length || frame->bytes[0] & 0x80)
		return;
	frame->bytes[1] = (frame->bytes[1] & 0xc0) | address;
	frame->bytes[frame->length - 1] = frame_xor(frame->bytes, frame->length - 1);
}

static void start(struct flex *f, size_t i, int64_t now)
{
	struct flex_loop *loop = &f->loops[i];
	bool searches = !loop->listed && !(f->extended & 0x100 << i) &&
			!(f->searches_once && loop->searched);

	loop->serving = NULL;
	for (struct flex_message *m = f->requests; m < f->requests + FLEX_REQUESTS; m++) {
		if (m->used && m->channel == i)
			loop->serving = m;
	}
	if (loop->serving)
		loop->wire.request = loop->serving->frame;
	else if (searches && now >= loop->search_at)
		frame_request(&loop->wire.request, (const uint8_t[]){ 0 }, 1, 0, NULL, 0);
	else
		return;

	set_short_address(&loop->wire.request, 0);
	transaction_start(&loop->wire, 5, now);
	loop->on_wire = true;
}

static void finish(struct flex *f, size_t i, int64_t now)
{
	struct flex_loop *loop = &f->loops[i];
	struct frame *reply = &loop->wire.reply;
	const uint8_t *data = frame_data(reply) + 2;

	loop->on_wire = false;
	loop->failed = !reply->length;
	loop->search_at = now + SEARCH_REST;
	loop->searched |= !loop->serving;
	if (reply->length && !frame_command(reply) && frame_count(reply) >= 14) {
		memcpy(loop->address,
		       (const uint8_t[]){ data[1] & 0x3f, data[2], data[9], data[10], data[11] },
		       5);
		f->groups[0].loops_changed |= !loop->listed;
		f->groups[1].loops_changed |= !loop->listed;
		loop->listed = true;
	}
	if (reply->length && frame_command(reply) == 3 && frame_count(reply) >= 6)
		loop->reported = get_float(data);
	if (!loop->serving)
		return;

	loop->serving->frame = *reply;
	set_short_address(&loop->serving->frame, i);
	if (loop->wire.damaged)
		respond(f, loop->serving, BAD_CHECKSUM);
	else
		respond(f, loop->serving, reply->length ? 0 : TIMEOUT);
}

/* @hart_words get the failure, read-back, communication and transmitter bits. */
void flex_run_loops(struct slot *slot, uint16_t *hart_words, int64_t now)
{
	struct flex *f = slot->state;

	hart_words[0] = 0;
	hart_words[1] = 0;
	for (size_t i = 0; i < FLEX_CHANNELS; i++) {
		struct flex_loop *loop = &f->loops[i];
		unsigned int percent = f->extended >> (i < 4 ? 16 : 24) & 31;
		bool differs;

		if (loop->on_wire && transaction_done(&loop->wire, &slot->loops[i], now))
			finish(f, i, now);
		if (!loop->on_wire)
			start(f, i, now);
		if (f->extended & BIT(22))
			continue;

		differs = percent && loop->reported && !loop->failed &&
			  fabs(loop->reported - slot->loops[i].current) > 0.16 * percent;
		hart_words[0] |= (loop->listed && loop->failed) << i | differs << (8 + i);
		hart_words[1] |= (loop->on_wire && loop->listed) << i | loop->listed << (8 + i);
	}
}
