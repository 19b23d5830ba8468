// SPDX-License-Identifier: GPL-2.0
/* Reading a device's values from the kernel's cache, which does not announce its changes. */

#include <string.h>

#include "mqtt.h"

/* At 1200 bit/s, even the shortest bursts are further apart than this. */
#define SLOW_PERIOD_US 175000
/* A device whose measurements seem closer than this may be on a faster line. */
#define FAST_GAP_US    300000

static bool read_values(const struct place *place, struct reading *reading)
{
	struct hart_chan *chan = channel_at(place);

	reading->began_us = now_us();
	if (!chan || hart_get_variables(chan, place->index, &reading->values))
		return false;
	reading->ended_us = now_us();
	return true;
}

/* The kernel may give a place to another device at any moment, so ask after reading its values. */
static bool is_still_at(const struct topics *t, const struct place *place, struct hart_identity *id)
{
	return !hart_get_identity(channel_at(place), place->index, id) &&
	       !memcmp(id->address, t->id.address, HART_ADDRESS_SIZE);
}

static void take_reading(struct topics *t, const struct reading *reading,
			 const struct hart_identity *id)
{
	t->read_ns = realtime_ns();
	t->reading = *reading;
	take_identity(t, id);
}

static void read_own_place(struct topics *t, int64_t now)
{
	struct hart_identity id;
	struct reading reading;
	bool is_new;

	if (!read_values(&t->place, &reading)) {
		lose_place(t);
		return;
	}
	is_new = has_new_measurement(&t->reading, &reading);
	if (is_new || now - t->measured_at >= FAST_GAP_US)
		t->is_fast = now - t->measured_at < FAST_GAP_US;
	if (!is_new && !t->values_pending && !t->identity_pending &&
	    !condition_differs(&t->reading.values, &reading.values))
		return;

	if (!is_still_at(t, &t->place, &id)) {
		lose_place(t);
		return;
	}
	take_reading(t, &reading, &id);
	if (is_new) {
		t->has_news = true;
		t->measured_at = now;
	}
}

/* Of two places that have the device, the present one stays for as long as it gives values. */
static void try_other_place(struct topics *t)
{
	struct hart_identity id;
	struct reading reading;

	if (!read_values(&t->other_place, &reading) || !is_still_at(t, &t->other_place, &id) ||
	    (t->place.exists && !any_fresh(&reading.values)))
		return;
	t->is_leftover = false;
	t->place = t->other_place;
	t->other_place.exists = false;
	t->channel = summary_of(loop_numbered(t->place.number));
	t->identity_pending = true;
	t->values_pending = true;
	take_reading(t, &reading, &id);
}

void sample_device(struct topics *t, int64_t now)
{
	loops_lock();
	if (t->place.exists)
		read_own_place(t, now);
	if (t->other_place.exists && !any_fresh(&t->reading.values))
		try_other_place(t);
	loops_unlock();
	t->read_at = t->is_fast ? now : now + SLOW_PERIOD_US;
}
