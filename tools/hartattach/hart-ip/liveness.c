// SPDX-License-Identifier: GPL-2.0
/*
 * A wireless gateway answers some commands from its cache, and may go on doing so for a device that
 * is gone. So when there is a doubt, the device must first answer a command that is not cached.
 */

#include "client.h"

/* A steady process gives the same values as a cache does. It is checked this often. */
#define FROZEN_TIME (300 * SEC)

/* The first %VALUE_COMMANDS of these read values. */
static const uint8_t cached_commands[] = { 1, 2, 3, 9, 33, 0, 11, 12, 13, 20, 21, 48, 50 };
/* A device may ignore one of these, so they take turns. */
static const uint8_t check_commands[] = { 16, 15, 14 };

/* Return: the place of @request's command in cached_commands, or -1. */
static int cached_index(const uint8_t *request)
{
	for (size_t i = 0; i < ARRAY_SIZE(cached_commands); i++) {
		if (cached_commands[i] == command_of(request))
			return may_change_device(request) ? -1 : (int)i;
	}
	return -1;
}

static uint32_t hash_data(const uint8_t *frame)
{
	size_t header = hart_header_size(frame[0]);

	return hash_bytes(frame + header, frame[header - 1]);
}

void liveness_confirm(struct liveness *liveness)
{
	liveness->in_doubt = false;
	liveness->alive_at = now_us();
}

/* @reply is final: it is not busy, delayed, or an error of communication. */
void liveness_note_reply(struct liveness *liveness, const uint8_t *request,
			 const struct reply *reply)
{
	int index = cached_index(request);
	bool asked_before;

	if (index < 0)
		liveness_confirm(liveness);
	if (index < 0 || index >= VALUE_COMMANDS)
		return;

	asked_before = liveness->last[index].request == hash_data(request);
	if (asked_before && liveness->last[index].reply != hash_data(reply->frame))
		liveness_confirm(liveness);
	else if (asked_before && now_us() - liveness->alive_at >= FROZEN_TIME)
		liveness->in_doubt = true;
	liveness->last[index].request = hash_data(request);
	liveness->last[index].reply = hash_data(reply->frame);
}

/* The gateway has brought no reply to @request. */
void liveness_note_failure(struct liveness *liveness, const uint8_t *request)
{
	/* A device rightly ignores these if the tag in them is not its own. */
	if (command_of(request) == 11 || command_of(request) == 21)
		return;
	liveness->checks_failed += liveness->in_doubt;
	liveness->in_doubt = true;
}

bool liveness_needs_check(const struct liveness *liveness, const uint8_t *request)
{
	return liveness->in_doubt && cached_index(request) >= 0;
}

uint8_t liveness_check_command(const struct liveness *liveness)
{
	return check_commands[liveness->checks_failed % ARRAY_SIZE(check_commands)];
}
