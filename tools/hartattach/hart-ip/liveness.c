// SPDX-License-Identifier: GPL-2.0
/*
 * A wireless gateway answers some commands from its cache, and may go on doing so for a device that
 * is gone. So when there is a doubt, the device must first answer a command that is not cached.
 */

#include <string.h>

#include "client.h"

/* A steady process gives the same values as a cache does. It is checked this often. */
#define FROZEN_TIME (300 * SEC)

/* The first %VALUE_COMMANDS of these read values. */
static const uint8_t cached_commands[] = { 1, 2, 3, 9, 33, 0, 11, 12, 13, 20, 21, 48, 50 };
/* A device may ignore one of these, so they take turns. */
static const uint8_t check_commands[] = { 16, 15, 14 };

/* Return: the place of @frame's command in cached_commands, or -1. */
static int cached_index(const uint8_t *frame)
{
	const uint8_t *found = memchr(cached_commands, (int)command_of(frame),
				      sizeof(cached_commands));

	return found ? (int)(found - cached_commands) : -1;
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

/* Only a device that is there can change its values. */
static void compare_values(struct liveness *liveness, uint32_t last, uint32_t new)
{
	if (new != last)
		liveness_confirm(liveness);
	else if (now_us() - liveness->alive_at >= FROZEN_TIME)
		liveness->in_doubt = true;
}

/* @reply is final: it is not busy, delayed, or an error of communication. */
void liveness_note_reply(struct liveness *liveness, const uint8_t *request,
			 const struct reply *reply)
{
	int index = cached_index(request);

	if (index < 0)
		liveness_confirm(liveness);
	if (index < 0 || index >= VALUE_COMMANDS)
		return;

	if (liveness->last[index].request == hash_data(request))
		compare_values(liveness, liveness->last[index].reply, hash_data(reply->frame));
	liveness->last[index].request = hash_data(request);
	liveness->last[index].reply = hash_data(reply->frame);
}

/* A gateway may publish from its cache too. */
bool liveness_believes_published(struct liveness *liveness, const struct reply *published)
{
	int index = cached_index(published->frame);
	uint32_t hash = hash_data(published->frame);

	if (index >= 0 && index < VALUE_COMMANDS) {
		if (liveness->last[index].published)
			compare_values(liveness, liveness->last[index].published, hash);
		liveness->last[index].published = hash;
	}
	return !liveness->in_doubt;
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
	return liveness->in_doubt && cached_index(request) >= 0 && !may_change_device(request);
}

uint8_t liveness_check_command(const struct liveness *liveness)
{
	return check_commands[liveness->checks_failed % ARRAY_SIZE(check_commands)];
}
