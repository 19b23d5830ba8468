// SPDX-License-Identifier: GPL-2.0
/*
 * Publishing identities and values. Nothing is queued: while the broker takes no more, the devices
 * are not even read, and afterwards each publishes what it has then.
 */

#include "mqtt.h"
#include "parse.h"

/* This bounds the time for which a tick keeps an alarm waiting. */
#define DEVICES_IN_A_TICK 64

static void publish(const struct topics *t, const char *leaf, json_object *object)
{
	char address[ADDRESS_TEXT], levels[ADDRESS_TEXT + 16];

	snprintf(levels, sizeof(levels), "%s/%s",
		 format_hex(address, t->id.address, HART_ADDRESS_SIZE), leaf);
	broker_retain(levels, json_line(object));
	json_object_put(object);
}

/* Return: false if the device's channel has gone. */
static bool describe_place(json_object *object, const struct topics *t)
{
	struct hart_variables values = t->reading.values;
	struct hart_status status;
	struct hart_chan *chan;
	bool exists;

	loops_lock();
	chan = channel_at(&t->place);
	exists = chan && !hart_get_status(chan, &status);
	if (exists) {
		hart_get_variables(chan, t->place.index, &values);
		narrow_alarms(&status, &values);
		describe_channel(object, chan, &status);
	}
	loops_unlock();
	return exists;
}

/* No describe_*() function gets a channel that it could send a request on. */
static void publish_identity(struct topics *t)
{
	json_object *object = json_object_new_object();

	if (!describe_place(object, t))
		json_add_string(object, "state", "lost");

	if (t->is_leftover) {
		describe_address(object, &t->id);
		json_add_string(object, "quality", hart_quality_name(t->id.quality));
	} else {
		describe_identity(object, NULL, &t->id);
	}
	publish(t, "identity", object);
	t->identity_pending = false;
}

static void publish_values(struct topics *t, int64_t now)
{
	json_object *object = json_object_new_object();
	char name[16];

	snprintf(name, sizeof(name), "hart%u", t->place.number);
	if (t->read_ns)
		json_add_string(object, "device", name);
	describe_reading(object, NULL, &t->id, &t->reading.values, t->read_ns);
	publish(t, "values", object);
	t->published = t->reading.values;
	t->published_at = now;
	t->has_news = false;
	t->values_pending = false;
}

static bool values_are_due(const struct topics *t, const struct mqtt_config *settings, int64_t now)
{
	const struct hart_variables *values = &t->reading.values;

	if (t->values_pending || condition_differs(&t->published, values))
		return true;
	return t->has_news && (double)(now - t->published_at) >= settings->least_interval * 1e6 &&
	       passes_deadband(settings, &t->id, &t->published, values);
}

/* A device that has just been found is published once it has values, or has had time for them. */
static bool awaits_first_values(const struct topics *t, int64_t now)
{
	return t->place.exists && now < t->hold_until && !newest_variable(&t->reading.values);
}

/* Return: whether anything was published. */
static bool serve_device(struct topics *t, const struct mqtt_config *settings, int64_t now)
{
	bool identity_is_due, values_due;

	if (now < t->read_at && !t->values_pending && !t->identity_pending)
		return false;
	sample_device(t, now);
	if (awaits_first_values(t, now))
		return false;

	identity_is_due = t->identity_pending;
	values_due = values_are_due(t, settings, now);
	if (identity_is_due)
		publish_identity(t);
	if (values_due)
		publish_values(t, now);
	return identity_is_due || values_due;
}

/* The devices take turns, so that a slow broker starves none of them. */
void devices_publish(const struct mqtt_config *settings, int64_t now)
{
	static size_t next;
	size_t served = 0;

	for (size_t i = 0; i < registry_length && served < DEVICES_IN_A_TICK && broker_has_room();
	     i++) {
		next %= registry_length;
		served += serve_device(registry[next++], settings, now);
	}
}

/* Return: whether the broker has yet to get something that must replace what it has retained. */
bool devices_are_behind(int64_t now)
{
	for (size_t i = 0; i < registry_length; i++) {
		if (registry[i]->values_pending && !awaits_first_values(registry[i], now))
			return true;
	}
	return false;
}
