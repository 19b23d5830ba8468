// SPDX-License-Identifier: GPL-2.0
/* The module commands of section 7.4. */

#include <string.h>

#include "compact.h"

enum {
	SUCCESS = 0,
	BUSY = 32,
	INITIATE = 33,
	RUNNING = 34,
	DEAD = 35
};

/* The channel is already in place. */
static void brief(struct message *reply, uint8_t status, uint8_t handle)
{
	reply->bytes[1] = status;
	reply->bytes[2] = 1;
	reply->bytes[3] = handle;
	reply->length = 4;
}

static bool valid_request(const struct channel *ch, const struct frame *frame)
{
	uint8_t address[5];

	compact_address(ch, address);
	return frame_valid(frame) && frame->bytes[0] == 0x82 &&
	       frame->bytes[1] == (0x80 | address[0]) && !memcmp(frame->bytes + 2, address + 1, 4);
}

static void pass_through(struct compact *c, size_t index, const struct message *request,
			 struct message *reply, int64_t now)
{
	struct frame frame = { .length = request->length - 2 };
	struct channel *ch = &c->channels[index];

	memcpy(frame.bytes, request->bytes + 2, frame.length);
	if (ch->phase != PHASE_RUN || !valid_request(ch, &frame))
		return;
	if (c->one_handle && c->handles[0].state != HANDLE_FREE)
		return;

	for (struct handle *h = c->handles; h < c->handles + HANDLES; h++) {
		if (h->state != HANDLE_FREE)
			continue;
		c->last_number = c->last_number % 255 + 1;
		*h = (struct handle){ HANDLE_QUEUED, c->last_number, index, frame, now };
		if (ch->suspended_until)
			compact_suspend(ch, true, now);
		brief(reply, INITIATE, h->number);
		return;
	}
	c->busy_replies++;
	brief(reply, BUSY, 0);
}

static void query(struct compact *c, size_t index, uint8_t number, struct message *reply)
{
	uint8_t *out = reply->bytes;

	memcpy(out + 1, (const uint8_t[]){ DEAD, 1, 0, number }, 4);
	reply->length = 5;

	for (struct handle *h = c->handles; h < c->handles + HANDLES; h++) {
		if (h->state == HANDLE_FREE || h->number != number || h->channel != index)
			continue;
		/*
		 * While the module reads the device again, it reports even a live handle as DEAD.
		 */
		if (c->channels[index].phase == PHASE_RUN)
			out[1] = RUNNING;
		if (h->state != HANDLE_HOLD)
			continue;
		out[1] = SUCCESS;
		out[2] = (h->frame.length + 1) & 0xff;
		out[3] = (h->frame.length + 1) >> 8;
		memcpy(out + 5, h->frame.bytes, h->frame.length);
		reply->length += h->frame.length;
		h->state = HANDLE_FREE;
	}
}

static void information(struct compact *c, const struct channel *ch, struct message *reply)
{
	if (ch->phase == PHASE_GATHER)
		brief(reply, RUNNING, 0);
	if (ch->phase != PHASE_RUN)
		return;

	c->information_replies++;
	reply->bytes[1] = SUCCESS;
	reply->bytes[2] = compact_describe(ch, reply->bytes + 3);
	reply->length = 3 + reply->bytes[2];
}

static void service(struct compact *c, size_t index, bool suspend, struct message *reply,
		    int64_t now)
{
	c->service_commands++;
	for (size_t i = 0; i < CHANNELS; i++) {
		if ((index == i || index == 0xff) && c->channels[i].phase == PHASE_RUN) {
			compact_suspend(&c->channels[i], suspend, now);
			brief(reply, SUCCESS, 0);
		}
	}
}

void compact_command(struct compact *c, const struct message *request, struct message *reply,
		     int64_t now)
{
	size_t index = request->bytes[0];
	uint8_t command = request->length >= 2 ? request->bytes[1] : 0;

	reply->bytes[0] = index;
	brief(reply, DEAD, 0);

	if (command == 0x05 || command == 0x06)
		service(c, index, command == 0x05, reply, now);
	if (index >= CHANNELS)
		return;
	if (command == 0x01)
		pass_through(c, index, request, reply, now);
	else if (command == 0x03)
		information(c, &c->channels[index], reply);
	else if (command == 0x0c && request->length >= 3)
		query(c, index, request->bytes[2], reply);
}
