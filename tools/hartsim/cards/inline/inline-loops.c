// SPDX-License-Identifier: GPL-2.0
/* The terminal's search, its polling and burst modes, and pass-through: sections 14, 17 and 18. */

#include <string.h>

#include "inline.h"

#define FRAME_LIMIT 58

void inline_rescan(struct inline_loop *loop, int64_t at)
{
	*loop = (struct inline_loop){ .search_at = at };
}

static void ask(struct inline_loop *loop, const struct slave *slave, uint8_t command, int data,
		int64_t now)
{
	const uint8_t *id = slave->identity;

	frame_request(&loop->wire.request,
		      (const uint8_t[]){ id[1] & 0x3f, id[2], id[9], id[10], id[11] }, 5, command,
		      (const uint8_t[]){ data }, command > 3);
	transaction_start(&loop->wire, id[3], now);
	loop->use = WIRE_OWN;
}

static void own_done(struct terminal *t, struct inline_loop *loop)
{
	const struct frame *reply = &loop->wire.reply;
	uint8_t command = frame_command(&loop->wire.request);
	struct slave *slave = &loop->slaves[loop->turn];

	if (!command) {
		if (reply->length && frame_count(reply) >= 14)
			memcpy(loop->slaves[loop->count++].identity, frame_data(reply) + 2, 12);
		loop->searched = (loop->count && !loop->address) || loop->count == LOOP_DEVICES ||
				 loop->address == 15;
		loop->address++;
	} else if (command >= 108 && loop->control && reply->length && frame_data(reply)[0]) {
		/* Section 14.3: the device's refusal is stored in place of its bursts. */
		loop->burst_trouble = true;
		loop->burst_setup = 0;
		loop->slaves[0].response = *reply;
	} else if (command <= 3 && loop->control >> 8) {
		t->polls++;
		slave->misses = reply->length ? 0 : slave->misses + 1;
		if (reply->length || slave->misses >= 3) {
			slave->response = *reply;
			loop->turn = (loop->turn + 1) % loop->count;
		}
	}
}

static void listen(struct terminal *t, struct inline_loop *loop, struct loop *wires, int64_t now)
{
	struct device *device = wires->devices;
	struct frame *response = &loop->slaves[0].response;

	response->length = 0;
	if (device->present && device->bursting && device->fault != DEVICE_SILENT) {
		device_burst(device, wires->current, true, response);
		t->bursts++;
	}
	loop->burst_at = now + CHARACTERS(device->reply_preambles + response->length + 8);
}

void inline_run_loop(struct slot *slot, size_t channel, int64_t now)
{
	struct terminal *t = slot->state;
	struct inline_loop *loop = &t->loops[channel];

	if (loop->use == WIRE_OWN && transaction_done(&loop->wire, &slot->loops[channel], now)) {
		loop->use = WIRE_FREE;
		own_done(t, loop);
	}
	if (loop->use == WIRE_PASSING && transaction_done(&loop->wire, &slot->loops[channel], now))
		loop->use = WIRE_PASSED;
	if (loop->use != WIRE_FREE || now < loop->search_at)
		return;

	if (!loop->searched) {
		frame_request(&loop->wire.request, (const uint8_t[]){ loop->address }, 1, 0, NULL,
			      0);
		transaction_start(&loop->wire, 5, now);
		loop->use = WIRE_OWN;
	} else if (loop->burst_setup == 108) {
		ask(loop, loop->slaves, 108, loop->control, now);
		loop->burst_setup = 109;
	} else if (loop->burst_setup) {
		ask(loop, loop->slaves, 109, !!(loop->control & 0xff), now);
		loop->burst_setup = 0;
	} else if (loop->control >> 8) {
		ask(loop, &loop->slaves[loop->turn], loop->control >> 8, 0, now);
	} else if (loop->control && !loop->burst_trouble && now >= loop->burst_at) {
		listen(t, loop, &slot->loops[channel], now);
	}
}

/* Section 17.7. Return: the additional code of a refusal, or 0. */
static uint16_t validate_control(const struct inline_loop *loop, uint16_t word)
{
	int poll = word >> 8 & 15, burst = word & 0xff;

	if (word & 0x7000)
		return 0x2330;
	if (!poll && !burst)
		return 0;
	if (word & 0x8000)
		return 0x2230;
	if (poll > 3)
		return 0x2130;
	if (poll && burst)
		return 0x2030;
	if (!loop->searched)
		return 0x2022;
	if (!loop->count)
		return 0x2020;
	if (poll)
		return loop->control & 0xff ? 0x2040 : 0;
	if (loop->control >> 8)
		return 0x2043;
	return loop->count > 1 ? 0x2047 : 0;
}

uint16_t inline_control(struct inline_loop *loop, uint16_t word, int64_t now)
{
	uint16_t code = validate_control(loop, word);

	if (code)
		return code;
	if ((word ^ loop->control) & 0xff)
		loop->burst_setup = word & 0xff ? 108 : 109;
	loop->control = word;
	loop->burst_trouble = false;
	loop->turn = 0;
	for (size_t i = 0; i < loop->count; i++)
		loop->slaves[i].response.length = 0;
	if (word & 0x8000)
		inline_rescan(loop, now);
	return 0;
}

/* Without its check byte, and with the master and burst bits clear. */
void inline_give_frame(struct mail *mail, const struct frame *frame)
{
	if (!frame->length)
		return;
	mail->reply_length = frame->length - 1 < FRAME_LIMIT ? frame->length - 1 : FRAME_LIMIT;
	memcpy(mail->reply, frame->bytes, mail->reply_length);
	mail->reply[1] &= 0x3f;
}

static uint16_t validate_request(const struct inline_loop *loop, const struct frame *frame)
{
	if (!loop->searched)
		return 0x21;
	if (loop->control || (frame_command(frame) == 109 && frame_data(frame)[0] == 1))
		return 0x20;
	if (loop->uncollected.length)
		return 0x22;
	return frame->length > FRAME_LIMIT + 1 || !frame_valid(frame) ? 0x25 : 0;
}

/* The exchange on the wire is over. Return: the write's additional code. */
uint16_t inline_confirm(struct terminal *t)
{
	struct inline_loop *loop = t->passing;

	t->passing = NULL;
	loop->use = WIRE_FREE;
	loop->uncollected = loop->wire.reply;
	if (loop->wire.damaged)
		return 0x25;
	return loop->uncollected.length ? 0 : 0x24;
}

/* Section 17.3. Return: whether the service is over; a write that goes on the wire is not. */
bool inline_pass_through(struct slot *slot, size_t channel, struct mail *mail, int64_t now)
{
	struct terminal *t = slot->state;
	struct inline_loop *loop = &t->loops[channel];
	struct frame frame = { mail->length + 1 };

	if (!mail->write) {
		inline_give_frame(mail, &loop->uncollected);
		loop->uncollected.length = 0;
		return true;
	}

	memcpy(frame.bytes, mail->data, mail->length);
	frame.bytes[mail->length] = frame_xor(frame.bytes, mail->length);
	mail->additional = validate_request(loop, &frame);
	if (mail->additional || loop->use != WIRE_FREE || loop->burst_setup)
		return mail->additional;

	loop->wire.request = frame;
	transaction_start(&loop->wire, 5, now);
	loop->use = WIRE_PASSING;
	t->passing = loop;
	return false;
}
