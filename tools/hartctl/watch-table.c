// SPDX-License-Identifier: GPL-2.0
/* The rows of hartctl watch, from the kernel's cache: one for each device, or for a channel without one. */

#include <err.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "watch.h"

/* An input below this, in uA or uV, has nothing wired to it. */
#define SIGNAL_MIN 1000

static const char *or_unknown(const char *name)
{
	return name ? name : "?";
}

static void describe_value(struct row *row, const struct hart_variable *pv)
{
	struct trend *trend = &row->trend;
	float value = hart_float(pv->value);

	if (trend->count == TREND_MAX)
		memmove(trend->values, trend->values + 1, --trend->count * sizeof(float));
	trend->values[trend->count++] = pv->quality > HART_QUALITY_BAD ? value : NAN;
	if (pv->quality == HART_QUALITY_ABSENT)
		return;

	if (pv->quality > HART_QUALITY_BAD)
		snprintf(row->value, sizeof(row->value), "%.6g%s", value,
			 pv->quality == HART_QUALITY_GOOD ? "" : "?");
	else
		snprintf(row->value, sizeof(row->value), "%s", hart_quality_name(pv->quality));
	snprintf(row->unit, sizeof(row->unit), "%s", unit_text(pv->unit));
	if (pv->age_ms < 100000)
		snprintf(row->age, sizeof(row->age), "%.1fs", pv->age_ms / 1000.0);
	else if (pv->age_ms < 36000000)
		snprintf(row->age, sizeof(row->age), "%um", pv->age_ms / 60000);
	else
		snprintf(row->age, sizeof(row->age), "%uh", pv->age_ms / 3600000);
}

static void describe_alarms(struct row *row, const struct hart_status *status)
{
	int length = 0;

	row->alarmed = status->alarms;
	if (!status->alarms && status->state == HART_STATE_NO_DEVICE &&
	    status->diagnosis > HART_DIAGNOSIS_SILENCE && hart_diagnosis_name(status->diagnosis))
		snprintf(row->notes, sizeof(row->notes), "(no-device: %s)",
			 hart_diagnosis_name(status->diagnosis));
	else if (!status->alarms && status->state != HART_STATE_ONLINE)
		snprintf(row->notes, sizeof(row->notes), "(%s)",
			 or_unknown(hart_state_name(status->state)));
	for (int kind = 63; kind >= 0 && length < (int)sizeof(row->notes); kind--) {
		if (status->alarms >> kind & 1)
			length += snprintf(row->notes + length, sizeof(row->notes) - length, "%s%s",
					   length ? " " : "", or_unknown(hart_alarm_name(kind)));
	}
}

/* Both tables are in the same order, so @next only moves forward. */
static void inherit_trend(struct row *row, const struct table *old, size_t *next)
{
	for (; *next < old->count; ++*next) {
		const struct row *its = &old->rows[*next];

		if (its->number == row->number &&
		    !memcmp(its->address, row->address, HART_ADDRESS_SIZE))
			row->trend = its->trend;
		if (its->number > row->number ||
		    (its->number == row->number && its->device >= row->device))
			return;
	}
}

/* A channel without a HART device is still in use if it has a label, a signal or a troubled loop. */
static bool is_used(struct hart_chan *chan, const struct hart_status *status, json_object *channel)
{
	json_object *output = json_object_object_get(channel, "output");

	if (status->devices || *json_text(channel, "label") ||
	    status->state == HART_STATE_CARD_LOST || status->card_error)
		return true;
	if (status->diagnosis > HART_DIAGNOSIS_SILENCE &&
	    status->diagnosis != HART_DIAGNOSIS_OUT_OF_REACH)
		return true;
	if (output)
		return strcmp(analog_text(channel), "off") != 0;
	/* With an open wire, a card reports the least current that it can measure. */
	if (status->alarms & 1ULL << HART_ALARM_OPEN_WIRE)
		return false;
	return hart_info(chan)->type == HART_TYPE_INPUT && abs(status->analog) >= SIGNAL_MIN &&
	       !(status->flags & HART_STATUS_ANALOG_INVALID);
}

/* Fill in what all the rows of a channel have in common. */
static void describe_loop(struct row *row, struct hart_chan *chan, const struct hart_status *status)
{
	json_object *channel = json_object_new_object();
	bool is_bad_input = hart_info(chan)->type == HART_TYPE_INPUT &&
			    status->flags & HART_STATUS_ANALOG_BAD;

	describe_channel(channel, chan, status);
	*row = (struct row){ .chan = chan, .number = hart_minor(chan), .health = NO_HEALTH };
	row->is_used = is_used(chan, status, channel);
	snprintf(row->name, sizeof(row->name), "%s", hart_name(chan));
	if (!has_several_devices(status))
		snprintf(row->tag, sizeof(row->tag), "%s", json_text(channel, "label"));
	snprintf(row->model, sizeof(row->model), "%s", hart_info(chan)->model);
	snprintf(row->analog, sizeof(row->analog), "%s",
		 is_bad_input ? "bad" : analog_text(channel));
	json_object_put(channel);
}

static void describe_device(struct row *row, const struct hart_identity *id,
			    const struct hart_variables *values)
{
	char tag[HART_TEXT_SIZE(sizeof(id->tag))];

	row->has_device = true;
	row->device = id->index;
	memcpy(row->address, id->address, HART_ADDRESS_SIZE);
	if (id->poll_address)
		snprintf(row->name, sizeof(row->name), "%s@%u", hart_name(row->chan),
			 id->poll_address);
	if (*hart_text(tag, id->tag, sizeof(id->tag)))
		snprintf(row->tag, sizeof(row->tag), "%s", tag);
	row->health = UNKNOWN_HEALTH;
	if (values->status_quality == HART_QUALITY_GOOD && values->health <= HART_HEALTH_FAILURE)
		row->health = (int)values->health;
}

/* Such a device has neither a tag nor a value to show so far. */
static bool is_being_described(const struct hart_identity *id, const struct hart_variables *values)
{
	return id->quality == HART_QUALITY_GOOD &&
	       !(id->valid & (HART_ID_TAG | HART_ID_COMPLETE)) &&
	       values->var[HART_VAR_PV].quality == HART_QUALITY_ABSENT;
}

static void add_rows(struct table *table, struct hart_chan *chan, const struct table *old,
		     size_t *next)
{
	size_t before = table->count;
	struct hart_status status;
	struct row loop;

	if (hart_get_status(chan, &status))
		return;
	describe_loop(&loop, chan, &status);

	for (uint32_t left = status.devices; left; left &= left - 1) {
		struct hart_status own = status;
		struct hart_variables values;
		struct hart_identity id;
		struct row *row;

		if (get_device(chan, __builtin_ctz(left), &id, &values) ||
		    is_being_described(&id, &values))
			continue;
		row = &table->rows[table->count++];
		*row = loop;
		describe_device(row, &id, &values);
		inherit_trend(row, old, next);
		describe_value(row, &values.var[HART_VAR_PV]);
		narrow_alarms(&own, &values);
		describe_alarms(row, &own);
	}
	if (table->count > before)
		return;

	describe_alarms(&loop, &status);
	if (status.devices && !*loop.notes)
		snprintf(loop.notes, sizeof(loop.notes), "(identifying)");
	table->rows[table->count++] = loop;
}

/* List the rows that are shown: the devices, and then the channels that have none. */
void arrange_table(struct table *table)
{
	table->shown_count = 0;
	for (size_t i = 0; i < table->count; i++) {
		if (table->rows[i].has_device)
			table->shown[table->shown_count++] = &table->rows[i];
	}
	for (size_t i = 0; i < table->count; i++) {
		if (!table->rows[i].has_device && (table->rows[i].is_used || !options.hide_unused))
			table->shown[table->shown_count++] = &table->rows[i];
	}
}

void refresh_table(struct table *table)
{
	struct channels *all = &table->channels;
	struct table old = *table;
	size_t most = 1, next = 0;
	int err = channels_refresh(all, 0);

	if (err && !all->count && !old.rows)
		errx(EXIT_FAILURE, "%s", hart_strerror(err));
	for (size_t i = 0; i < all->count; i++)
		most += hart_info(all->chans[i])->max_devices;
	table->count = 0;
	table->rows = xcalloc(most, sizeof(struct row));
	table->shown = xgrow(table->shown, most, sizeof(void *));
	for (size_t i = 0; i < all->count; i++)
		add_rows(table, all->chans[i], &old, &next);
	free(old.rows);
	arrange_table(table);
}

void free_table(struct table *table)
{
	free(table->rows);
	free(table->shown);
	channels_close(&table->channels);
}
