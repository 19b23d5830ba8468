// SPDX-License-Identifier: GPL-2.0
/* What the server publishes goes to the kernel as bursts. */

#include "client.h"

/* For each device. The quickest burst period in HART is half a second. */
#define FRAMES_A_SECOND 50

/* Return: the device that @reply is from, or NULL. A gateway may have wrapped it in command 77. */
static struct remote *find_sender(struct reply *reply)
{
	struct reply outer = *reply;

	if (peer.is_gateway && command_of(outer.frame) == COMMAND_WRAP &&
	    (hart_response_is_error(reply_code(&outer)) || !reply_unwrap(reply, &outer)))
		return NULL;
	if (frame_is_long(reply->frame))
		return remote_at(reply->frame + 1);
	return peer.is_gateway ? NULL : remote_at(peer.address);
}

static bool is_within_limit(struct remote *remote)
{
	static bool told;
	int64_t second = now_us() / SEC;

	if (remote->second != second)
		remote->published = 0;
	remote->second = second;
	if (++remote->published <= FRAMES_A_SECOND)
		return true;

	if (!told)
		report("the device of hart%u publishes more than the limit of %d frames a second; the rest are dropped",
		       remote->minor, FRAMES_A_SECOND);
	told = true;
	return false;
}

void published_pass_on(const struct reply *reply)
{
	struct reply burst = *reply;
	struct remote *remote = find_sender(&burst);
	uint8_t code;

	if (!remote || !remote->has_channel || remote->lost || !is_within_limit(remote))
		return;
	/* These are a gateway's own words, and no sign that the device is there. */
	code = reply_code(&burst);
	if (code & COMMUNICATION_ERROR || code_means_wait(code) || code == CODE_DELAY_DEAD)
		return;
	if (peer.is_gateway && !liveness_believes_published(&remote->liveness, &burst))
		return;

	reply_make_burst(&burst, remote->place.address);
	hart_server_publish(client.kernel, remote->minor, burst.frame, burst.length);
}
