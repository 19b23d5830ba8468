// SPDX-License-Identifier: GPL-2.0

#include <err.h>
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "channels.h"
#include "naming.h"
#include "util.h"

#define LOOK_US	 100000
#define FIND_TAG 11
#define TAG_SIZE 6

void refresh_roster(struct hart_roster *roster)
{
	int err = roster ? hart_roster_refresh(roster) : -ENOMEM;

	if (err)
		errx(EXIT_FAILURE, "cannot list the channels: %s", hart_strerror(err));
}

struct hart_roster *take_roster(void)
{
	struct hart_roster *roster = hart_roster_new();

	refresh_roster(roster);
	return roster;
}

static bool may_be_a_tag(const char *name)
{
	bool is_number = !strncmp(name, "hart", 4) && !name[4 + strspn(name + 4, "0123456789")];

	return !is_number && *name != '/';
}

/* At 1200 bit/s with odd parity, only a user who has given that speed may have RS-485 in mind. */
bool may_be_rs485(struct hart_chan *chan)
{
	struct hart_status status;

	if (hart_get_status(chan, &status))
		return false;
	return status.flags & HART_STATUS_RS485 ||
	       status.given[HART_SET_BAUD / 32] & BIT(HART_SET_BAUD % 32);
}

/*
 * Instruments on RS-485 may share a poll address, so that only their tag finds them. Ask all such
 * lines at once. The driver takes on a device that answers.
 */
static void ask_lines_for_tag(const char *name, unsigned int wait_ms)
{
	static const uint8_t everyone[HART_ADDRESS_SIZE];
	uint8_t packed[TAG_SIZE], frame[HART_FRAME_MAX];
	struct channels all = {};
	uint64_t *handles;
	int length;

	if (!name[strspn(name, " ")] || hart_pack_ascii(packed, sizeof(packed), name))
		return;
	length = hart_frame_build(frame, everyone, FIND_TAG, packed, sizeof(packed));
	channels_refresh(&all, 0);
	handles = xcalloc(all.count + 1, sizeof(*handles));

	for (size_t i = 0; i < all.count; i++) {
		if (may_be_rs485(all.chans[i]))
			hart_submit(all.chans[i], frame, length, wait_ms, &handles[i]);
	}
	for (size_t i = 0; i < all.count; i++) {
		if (handles[i])
			poll(&(struct pollfd){ hart_fd(all.chans[i]), POLLIN }, 1, (int)wait_ms);
	}
	free(handles);
	channels_close(&all);
}

/*
 * As hart_roster_find(), but an unknown tag is asked for on RS-485, and one that the driver may be
 * about to read is waited for.
 */
int await_name(struct hart_roster *roster, const char *name, unsigned int wait_ms,
	       unsigned int *minor, struct hart_identity *device)
{
	int64_t deadline = now_us() + wait_ms * 1000LL;

	if (wait_ms && may_be_a_tag(name) &&
	    hart_roster_find(roster, name, minor, device) == -ENOENT) {
		ask_lines_for_tag(name, wait_ms);
		refresh_roster(roster);
	}

	for (;;) {
		int found = hart_roster_find(roster, name, minor, device);

		if (found != -ENOENT || !may_be_a_tag(name) || hart_roster_settled(roster) ||
		    now_us() >= deadline)
			return found;
		usleep(LOOK_US);
		refresh_roster(roster);
	}
}

void warn_of_label(const struct hart_roster *roster, unsigned int minor)
{
	char text[HART_ERROR_SIZE];

	if (hart_roster_label_clash(roster, minor, text))
		warnx("hart%u: warning: %s", minor, text);
}

/* If a label hides another device's tag, the user may have meant that device, so warn. */
static void warn_if_label(struct hart_chan *chan, const char *name)
{
	struct hart_roster *roster;
	struct hart_config config;

	if (!may_be_a_tag(name) || hart_get_config(chan, &config) ||
	    strcmp(config.label, name) != 0)
		return;
	roster = take_roster();
	warn_of_label(roster, hart_minor(chan));
	hart_roster_free(roster);
}

struct hart_chan *open_named(const char *name, unsigned int flags, unsigned int wait_ms)
{
	char text[HART_ERROR_SIZE];
	struct hart_identity device;
	struct hart_roster *roster;
	struct hart_chan *chan;
	unsigned int minor;
	int err = hart_open(&chan, name, flags);

	if (err == -ENOENT || err == -ENOTUNIQ) {
		roster = take_roster();
		await_name(roster, name, wait_ms, &minor, &device);
		err = hart_open(&chan, name, flags);
		hart_roster_explain(roster, name, err, text);
		hart_roster_free(roster);
	} else {
		snprintf(text, sizeof(text), "%s", hart_strerror(err));
	}
	if (err)
		errx(EXIT_FAILURE, "%s: %s", name, text);
	warn_if_label(chan, name);
	return chan;
}

int open_minor(struct hart_chan **chan, unsigned int minor, unsigned int flags)
{
	char name[16];

	snprintf(name, sizeof(name), "hart%u", minor);
	return hart_open(chan, name, flags);
}
