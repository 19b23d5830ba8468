// SPDX-License-Identifier: GPL-2.0
/* What the names on the command line stand for, while devices and modems come and go. */

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "hartmon.h"
#include "naming.h"

struct place {
	bool exists;
	bool is_device; /* and not a whole channel */
	bool answers;
	unsigned int minor;
	uint8_t address[HART_ADDRESS_SIZE]; /* zeros while the device after an "@" is not known */
};

struct followed {
	const char *name;
	struct place now;
	/*
	 * Where the name pointed before it moved. An event that was already queued refers to that
	 * place.
	 */
	struct place before;
	uint64_t moved_ns;
};

static struct hart_roster *roster;
static uint64_t refreshed_ns;
static struct followed *followed;
static size_t num_followed;

static uint64_t boottime_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_BOOTTIME, &now);
	return (uint64_t)now.tv_sec * NSEC_PER_SEC + now.tv_nsec;
}

static bool same_address(const uint8_t *a, const uint8_t *b)
{
	return !memcmp(a, b, HART_ADDRESS_SIZE);
}

static void find_place(struct followed *f)
{
	struct hart_identity id = {};
	struct place new = {};
	int found = hart_roster_find(roster, f->name, &new.minor, &id);

	new.exists = found >= 0 || found == -ENODATA;
	new.is_device = found != 0;
	new.answers = id.quality == HART_QUALITY_GOOD;
	memcpy(new.address, id.address, HART_ADDRESS_SIZE);
	if (f->now.exists && (!new.exists || new.minor != f->now.minor ||
			      !same_address(new.address, f->now.address))) {
		f->before = f->now;
		f->moved_ns = boottime_ns();
	}
	f->now = new;
}

void follow_again(void)
{
	if (!num_followed)
		return;
	refreshed_ns = boottime_ns();
	refresh_roster(roster);
	for (size_t i = 0; i < num_followed; i++)
		find_place(&followed[i]);
}

/*
 * Each name must exist at the start, because a mistyped one would look like a plant without alarms.
 */
void follow_names(char **names)
{
	while (names[num_followed])
		num_followed++;
	followed = xcalloc(num_followed, sizeof(*followed));
	for (size_t i = 0; i < num_followed; i++) {
		followed[i].name = names[i];
		hart_close(open_named(names[i], 0, SEARCH_WAIT_MS));
	}
	roster = hart_roster_new();
	follow_again();
}

bool follows_names(void)
{
	return num_followed;
}

/* @address is NULL for what is the channel's own. */
static bool includes(const struct place *place, unsigned int minor, const uint8_t *address)
{
	return place->exists && place->minor == minor &&
	       (!address || !place->is_device || same_address(place->address, address));
}

bool device_wanted(unsigned int minor, const uint8_t *address)
{
	for (size_t i = 0; i < num_followed; i++) {
		if (includes(&followed[i].now, minor, address))
			return true;
	}
	return !num_followed;
}

bool channel_wanted(unsigned int minor)
{
	return device_wanted(minor, NULL);
}

static bool ends_something(const struct hart_event *event)
{
	enum hart_alarm kind = hart_event_kind(event);

	return !hart_event_raised(event) || kind == HART_ALARM_CHANNEL_REMOVED ||
	       kind == HART_ALARM_CARD_LOST || kind == HART_ALARM_DEVICE_LOST;
}

static bool concerns(const struct followed *f, const struct hart_event *event)
{
	const struct place *last = f->now.exists ? &f->now : &f->before;
	const uint8_t *address = hart_event_address(event);
	unsigned int minor = hart_event_minor(event);

	/*
	 * This event has the new device's address, but concerns whoever follows the old device too.
	 */
	if (hart_event_kind(event) == HART_ALARM_DEVICE_REPLACED)
		address = NULL;
	if (includes(&f->now, minor, address))
		return true;
	if (hart_event_boottime_ns(event) < f->moved_ns && includes(&f->before, minor, address) &&
	    (ends_something(event) || hart_event_kind(event) == HART_ALARM_DEVICE_REPLACED))
		return true;
	/* On a new loop, a device raises its first alarms before the driver has read its tag. */
	return address && last->exists && last->is_device && !f->now.answers &&
	       !strchr(f->name, '@') && same_address(last->address, address);
}

bool event_wanted(const struct hart_event *event)
{
	if (hart_event_boottime_ns(event) >= refreshed_ns)
		follow_again();
	for (size_t i = 0; i < num_followed; i++) {
		if (concerns(&followed[i], event))
			return true;
	}
	return !num_followed;
}
