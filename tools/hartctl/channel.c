// SPDX-License-Identifier: GPL-2.0
/* Opening a channel, and waiting for its field device. */

#include <err.h>
#include <stdlib.h>
#include <unistd.h>

#include "hartctl.h"

#define SEARCH_WAIT_MS 10000
#define SILENT_WAIT_MS 3000
#define LOOK_US	       20000

struct hart_chan *open_channel(const char *name, unsigned int flags)
{
	struct hart_chan *chan;
	int err = hart_open(&chan, name, flags);

	if (err)
		errx(EXIT_FAILURE, "%s: %s", name, hart_strerror(err));
	return chan;
}

/* Without write access, the commands that only read still work. */
struct hart_chan *open_for_commands(const char *name)
{
	struct hart_chan *chan;

	return hart_open(&chan, name, HART_OPEN_WRITE) ? open_channel(name, 0) : chan;
}

void check(const struct hart_chan *chan, int err)
{
	if (err < 0)
		errx(EXIT_FAILURE, "%s: %s", hart_name(chan), hart_strerror(err));
}

int get_identity(struct hart_chan *chan, struct hart_identity *id)
{
	int device = hart_device(chan);

	return device < 0 ? device : hart_get_identity(chan, device, id);
}

/* Wait until @ready, for as long as the channel's state gives hope. Return: that state. */
enum hart_state await_device(struct hart_chan *chan, bool (*ready)(struct hart_chan *chan))
{
	int64_t start = now_us();
	struct hart_status status;

	for (;;) {
		bool done = ready(chan);
		int64_t limit = 0;

		check(chan, hart_get_status(chan, &status));
		if (status.state == HART_STATE_SEARCHING || status.state == HART_STATE_ONLINE)
			limit = options.timeout_ms ?: SEARCH_WAIT_MS;
		else if (status.state == HART_STATE_NO_DEVICE ||
			 status.state == HART_STATE_POWERED_DOWN)
			limit = options.timeout_ms ?: SILENT_WAIT_MS;

		if (done || now_us() - start >= limit * 1000)
			return status.state;
		usleep(LOOK_US);
	}
}

/* Why a channel in this state has nothing fresh, and what to do. */
const char *state_advice(enum hart_state state)
{
	switch (state) {
	case HART_STATE_OFF:
		return "HART is switched off on this channel";
	case HART_STATE_POWERED_DOWN:
		return "the output is off, so the loop has no power; 'hartctl set-output' switches it on";
	case HART_STATE_SEARCHING:
		return "still searching for a device; try again, or give a longer --timeout";
	case HART_STATE_ONLINE:
		return "that device is not on the loop, or has given no values";
	case HART_STATE_SUSPENDED:
		return "acquisition is suspended";
	case HART_STATE_CARD_LOST:
		return hart_result_text(HART_RESULT_CARD_LOST);
	default:
		return hart_result_text(HART_RESULT_NO_REPLY);
	}
}
