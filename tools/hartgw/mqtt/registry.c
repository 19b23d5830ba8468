// SPDX-License-Identifier: GPL-2.0
/* The devices that have topics: those that the kernel has, and those that have gone. */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "mqtt.h"
#include "parse.h"

/* Beyond this many devices that have gone, the one that went first is forgotten. */
#define GONE_MAX	     1024
#define FIRST_VALUES_WAIT_US 5000000
#define LOST_MARK	     "\"state\":\"lost\""

struct topics **registry;
size_t registry_length;

static uint64_t skipped_leftovers;

/* Return: where @address is in the registry, or where it belongs. */
static size_t position_of(const uint8_t *address)
{
	size_t low = 0, high = registry_length;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (memcmp(registry[middle]->id.address, address, HART_ADDRESS_SIZE) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static struct topics *find(const uint8_t *address)
{
	size_t at = position_of(address);

	if (at == registry_length ||
	    memcmp(registry[at]->id.address, address, HART_ADDRESS_SIZE) != 0)
		return NULL;
	return registry[at];
}

/* A device counts as lost until it has been read at its place. */
static struct topics *add(const struct hart_identity *id)
{
	struct topics *t = xcalloc(1, sizeof(*t));
	size_t at = position_of(id->address);

	t->id = *id;
	t->id.quality = HART_QUALITY_STALE;
	t->identity_pending = true;
	t->values_pending = true;
	registry = xgrow(registry, registry_length + 1, sizeof(void *));
	memmove(registry + at + 1, registry + at, (registry_length++ - at) * sizeof(void *));
	registry[at] = t;
	return t;
}

static void forget(size_t at)
{
	free(registry[at]);
	memmove(registry + at, registry + at + 1, (--registry_length - at) * sizeof(void *));
}

/* This needs loops_lock(). Return: the channel, or NULL if the place or its channel has gone. */
struct hart_chan *channel_at(const struct place *place)
{
	const struct loop *loop = place->exists ? loop_numbered(place->number) : NULL;

	return loop ? loop->files[READ_ONLY] : NULL;
}

/* The values have the tag and the refused settings too. */
void take_identity(struct topics *t, const struct hart_identity *id)
{
	t->id.age_ms = id->age_ms;
	if (memcmp(t->id.tag, id->tag, sizeof(id->tag)) != 0 ||
	    memcmp(t->id.settings, id->settings, sizeof(id->settings)) != 0 ||
	    t->id.poll_address != id->poll_address ||
	    counts_as_lost(&t->id, &t->reading.values) != counts_as_lost(id, &t->reading.values))
		t->values_pending = true;
	if (memcmp(&t->id, id, sizeof(*id)) != 0)
		t->identity_pending = true;
	t->id = *id;
}

struct channel_summary summary_of(const struct loop *loop)
{
	struct hart_config settings = {};

	hart_get_config(loop->files[READ_ONLY], &settings);
	return (struct channel_summary){
		.alarms = loop->status.alarms,
		.state = loop->status.state,
		.diagnosis = loop->status.diagnosis,
		.flags = loop->status.flags & ~HART_STATUS_SWEEPING,
		.generation = settings.generation,
	};
}

static void note_device(const struct loop *loop, const struct field_device *device, int64_t now)
{
	const struct place here = { true, loop->number, device - loop->devices };
	struct topics *t = find(device->id.address);
	struct channel_summary summary;

	if (!t) {
		t = add(&device->id);
		t->hold_until = now + FIRST_VALUES_WAIT_US;
	}
	t->seen_at = now;
	if (!t->place.exists || t->place.number != here.number || t->place.index != here.index) {
		if (device->online || !t->other_place.exists)
			t->other_place = here;
		return;
	}

	take_identity(t, &device->id);
	summary = summary_of(loop);
	if (memcmp(&summary, &t->channel, sizeof(summary)) != 0)
		t->identity_pending = true;
	t->channel = summary;
}

static bool has_gone(const struct topics *t)
{
	return !t->place.exists && !t->other_place.exists;
}

/* Return: how many devices have gone. @first gets the position of the one that went first. */
static size_t count_gone(size_t *first)
{
	size_t count = 0;

	for (size_t i = 0; i < registry_length; i++) {
		if (has_gone(registry[i]) &&
		    (!count++ || registry[i]->seen_at < registry[*first]->seen_at))
			*first = i;
	}
	return count;
}

/*
 * This needs loops_lock(). A copy is left out, because its values may be our own, and stay good
 * after the device has gone.
 */
void registry_refresh(int64_t now)
{
	size_t first = 0;

	for (size_t i = 0; i < registry_length; i++)
		registry[i]->other_place.exists = false;
	for (size_t i = 0; i < num_loops; i++) {
		for (const struct field_device *d = loops[i]->devices;
		     d < loops[i]->devices + LOOP_DEVICES; d++) {
			if (d->known && !d->is_copy)
				note_device(loops[i], d, now);
		}
	}
	for (size_t i = 0; i < registry_length; i++) {
		if (registry[i]->seen_at != now && registry[i]->place.exists)
			lose_place(registry[i]);
	}
	while (count_gone(&first) > GONE_MAX)
		forget(first);
}

/* The kernel no longer has the device where it was. Its last values stay, as stale ones. */
void lose_place(struct topics *t)
{
	struct hart_variables *values = &t->reading.values;

	for (size_t i = 0; i < HART_VARIABLES_MAX; i++) {
		if (values->var[i].quality != HART_QUALITY_ABSENT)
			values->var[i].quality = HART_QUALITY_STALE;
	}
	if (values->status_quality != HART_QUALITY_ABSENT)
		values->status_quality = HART_QUALITY_STALE;
	t->id.quality = HART_QUALITY_STALE;
	t->place.exists = false;
	t->identity_pending = true;
	t->values_pending = true;
}

static bool parse_values_topic(const char *levels, uint8_t *address)
{
	size_t digits = strspn(levels, "0123456789abcdef"), length;
	char text[ADDRESS_TEXT];
	struct cause why;

	if (digits != ADDRESS_TEXT - 1 || strcmp(levels + digits, "/values") != 0)
		return false;
	snprintf(text, sizeof(text), "%.*s", ADDRESS_TEXT - 1, levels);
	return parse_hex(text, address, HART_ADDRESS_SIZE, &length, &why);
}

/*
 * The broker may have good values of a device that went while the gateway was down. Anyone may have
 * published this message, so nothing is taken from it but the address in its topic.
 */
void registry_note_retained(const char *levels, const void *payload, size_t length)
{
	struct hart_identity id = {};
	struct topics *t;
	size_t first;

	if (!parse_values_topic(levels, id.address) ||
	    memmem(payload, length, LOST_MARK, strlen(LOST_MARK)))
		return;
	t = find(id.address);
	if (t)
		t->hold_until = 0;
	else if (count_gone(&first) < GONE_MAX)
		add(&id)->is_leftover = true;
	else if (!skipped_leftovers++)
		warnx("MQTT: the broker has old values of many devices; only %d are marked as lost at each connection",
		      GONE_MAX);
}

/* A broker that has restarted may have lost every retained message, or may have old ones. */
void registry_republish_all(void)
{
	for (size_t i = registry_length; i--;) {
		registry[i]->identity_pending = true;
		registry[i]->values_pending = true;
		/* This may be another broker. If it has the leftover, it will say so again. */
		if (registry[i]->is_leftover)
			forget(i);
	}
}
