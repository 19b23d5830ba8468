// SPDX-License-Identifier: GPL-2.0
/* Opening a channel, and waiting for its field device. */

#include <err.h>
#include <stdlib.h>
#include <unistd.h>

#include "hartctl.h"
#include "naming.h"

#define SILENT_WAIT_MS 3000
#define LOOK_US	       20000

unsigned int search_wait_ms(void)
{
	return options.timeout_ms ? options.timeout_ms : SEARCH_WAIT_MS;
}

struct hart_chan *open_channel(const char *name, unsigned int flags)
{
	return open_named(name, flags, search_wait_ms());
}

/* Without write access, the commands that only read still work. */
struct hart_chan *open_for_commands(const char *name)
{
	struct hart_chan *reader = open_channel(name, 0), *writer;

	if (hart_open(&writer, name, HART_OPEN_WRITE))
		return reader;
	hart_close(reader);
	return writer;
}

void check(const struct hart_chan *chan, int err)
{
	if (err < 0)
		errx(EXIT_FAILURE, "%s: %s", hart_name(chan), hart_channel_strerror(chan, err));
}

int get_identity(struct hart_chan *chan, struct hart_identity *id)
{
	int device = hart_device(chan);

	return device < 0 ? device : hart_get_identity(chan, device, id);
}

/*
 * Wait until @ready returns true, or the channel's state shows that it never will. Return: whether
 * it did.
 */
bool await_device(struct hart_chan *chan, ready_fn *ready, void *data)
{
	int64_t start = now_us();
	struct hart_status status;

	if (reach_by_address(chan))
		return ready(chan, data);

	while (!ready(chan, data)) {
		int64_t limit = 0;

		check(chan, hart_get_status(chan, &status));
		if (status.state == HART_STATE_SEARCHING || status.state == HART_STATE_ONLINE)
			limit = search_wait_ms();
		else if (status.state == HART_STATE_NO_DEVICE ||
			 status.state == HART_STATE_POWERED_DOWN)
			limit = options.timeout_ms ? options.timeout_ms : SILENT_WAIT_MS;

		if (now_us() - start >= limit * 1000)
			return false;
		usleep(LOOK_US);
	}
	return true;
}

/* Why the channel has nothing fresh, and what to do. Valid until the next call. */
const char *diagnosis(struct hart_chan *chan)
{
	static char text[HART_ERROR_SIZE];
	struct hart_status status;

	check(chan, hart_get_status(chan, &status));
	if (status.state == HART_STATE_ONLINE && hart_device(chan) < 0 && why_not_reached(chan))
		return why_not_reached(chan);
	return hart_diagnosis_text(&status, text);
}

/* Why a request got no reply, with what the driver has seen of the loop. Valid until the next call. */
const char *failure_text(struct hart_chan *chan, enum hart_result result)
{
	bool lies_on_loop = result == HART_RESULT_NO_REPLY || result == HART_RESULT_NO_DEVICE ||
			    result == HART_RESULT_UNKNOWN;
	const char *text = hart_channel_result_text(chan, result);
	static struct cause why;
	struct hart_status status;

	refuse(&why, "%s", text ? text : "failed");
	if (lies_on_loop && !hart_get_status(chan, &status) &&
	    (status.diagnosis || status.state == HART_STATE_POWERED_DOWN))
		refuse(&why, "%s (%s)", why.text, diagnosis(chan));
	return why.text;
}
