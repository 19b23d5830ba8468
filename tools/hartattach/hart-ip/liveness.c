// SPDX-License-Identifier: GPL-2.0
/*
 * A wireless gateway answers some commands from its cache, and may go on doing so for a device that
 * is gone. So when there is a doubt, the device must first answer a command that is not cached.
 * A healthy device may ignore a command, so its silence counts only for one that it has answered.
 */

#include <string.h>

#include "client.h"

/* A steady process gives the same values as a cache does. It is checked this often. */
#define FROZEN_TIME	(300 * SEC)
/* A check goes over the radio, so the pause after a failed one grows to this. */
#define CHECK_PAUSE_MAX (60 * SEC)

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

bool liveness_reads_values(const uint8_t *request)
{
	int index = cached_index(request);

	return index >= 0 && index < VALUE_COMMANDS;
}

static uint32_t hash_request(const uint8_t *frame)
{
	size_t header = hart_header_size(frame[0]);

	return hash_bytes(frame + header, frame[header - 1]);
}

/* A gateway may set status bits itself, so those are left out. */
static uint32_t hash_values(const struct reply *reply)
{
	size_t count;
	const uint8_t *data = reply_data(reply, &count);

	return hash_bytes(data, count);
}

/* Any other error may be the gateway's way of saying that it cannot reach the device. */
static bool is_from_device(const struct reply *reply)
{
	return !hart_response_is_error(reply_code(reply)) ||
	       reply_code(reply) == CODE_NOT_IMPLEMENTED;
}

void liveness_confirm(struct liveness *liveness)
{
	liveness->in_doubt = false;
	liveness->alive_at = now_us();
	liveness->check_pause = 0;
	liveness->check_at = 0;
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

	if (!is_from_device(reply))
		return;
	liveness->answered[command_of(request)] = true;
	if (index < 0)
		liveness_confirm(liveness);
	if (!liveness_reads_values(request))
		return;

	if (liveness->last[index].request == hash_request(request))
		compare_values(liveness, liveness->last[index].reply, hash_values(reply));
	liveness->last[index].request = hash_request(request);
	liveness->last[index].reply = hash_values(reply);
}

/* A gateway may publish from its cache too. */
bool liveness_believes_published(struct liveness *liveness, const struct reply *published)
{
	int index = cached_index(published->frame);
	uint32_t hash = hash_values(published);

	if (liveness_reads_values(published->frame) && is_from_device(published)) {
		if (liveness->last[index].published)
			compare_values(liveness, liveness->last[index].published, hash);
		liveness->last[index].published = hash;
	}
	return !liveness->in_doubt;
}

bool liveness_can_be_checked(const struct liveness *liveness)
{
	for (size_t i = 0; i < ARRAY_SIZE(check_commands); i++) {
		if (liveness->answered[check_commands[i]])
			return true;
	}
	return false;
}

/* The gateway has brought no reply to @request. */
void liveness_note_failure(struct liveness *liveness, const uint8_t *request)
{
	/* A device rightly ignores these if the tag in them is not its own. */
	if (command_of(request) == 11 || command_of(request) == 21)
		return;
	if (!liveness->answered[command_of(request)] || !liveness_can_be_checked(liveness))
		return;

	liveness->in_doubt = true;
	/* The cache may have changed between the last reply and the failure, which proves nothing. */
	for (size_t i = 0; i < VALUE_COMMANDS; i++)
		liveness->last[i].request = 0;
}

/* A device that cannot be checked has to be believed. */
void liveness_note_failed_check(struct liveness *liveness, bool was_refused)
{
	if (was_refused) {
		liveness->answered[liveness_check_command(liveness)] = false;
	} else {
		liveness->check_pause = next_pause(liveness->check_pause, CHECK_PAUSE_MAX);
		liveness->check_at = now_us() + liveness->check_pause;
	}
	liveness->checks_failed++;
	if (!liveness_can_be_checked(liveness))
		liveness_confirm(liveness);
}

bool liveness_needs_check(const struct liveness *liveness, const uint8_t *request)
{
	return liveness->in_doubt && cached_index(request) >= 0 && !may_change_device(request);
}

/* Return: the next in turn that the device has answered, or else just the next in turn. */
uint8_t liveness_check_command(const struct liveness *liveness)
{
	size_t count = ARRAY_SIZE(check_commands), turn = liveness->checks_failed;

	for (size_t i = 0; i < count && !liveness->answered[check_commands[turn % count]]; i++)
		turn++;
	return check_commands[turn % count];
}
