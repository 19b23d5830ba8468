// SPDX-License-Identifier: GPL-2.0
/* Finding the devices of a survey, and taking what the kernel's cache has of them. */

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "naming.h"
#include "survey.h"

#define RETRY_US 100000

/* What one name on the command line stands for: a whole channel, or the device at @address. */
struct choice {
	unsigned int minor;
	bool is_device;
	uint8_t address[HART_ADDRESS_SIZE];
};

/* With a @count of 0, every device is chosen. */
struct choices {
	size_t count;
	struct choice *each;
};

static bool is_chosen(const struct choices *choices, unsigned int minor, const uint8_t *address)
{
	for (size_t i = 0; i < choices->count; i++) {
		const struct choice *choice = &choices->each[i];

		if (choice->minor == minor &&
		    (!choice->is_device || !memcmp(choice->address, address, HART_ADDRESS_SIZE)))
			return true;
	}
	return !choices->count;
}

/* As hart_roster_find(), but a device that the driver may be about to find is waited for. */
static int find_name(struct hart_roster *roster, const char *name, int64_t deadline,
		     struct choice *choice)
{
	struct hart_identity id = {};
	int found = hart_roster_find(roster, name, &choice->minor, &id);

	while ((found == -ENOENT || found == -ENODATA) && !hart_roster_settled(roster) &&
	       now_us() < deadline) {
		usleep(RETRY_US);
		refresh_roster(roster);
		found = hart_roster_find(roster, name, &choice->minor, &id);
	}
	choice->is_device = found == 1;
	memcpy(choice->address, id.address, HART_ADDRESS_SIZE);
	return found;
}

static int open_once(struct channels *channels, unsigned int minor)
{
	struct hart_chan *chan;
	int err;

	for (size_t i = 0; i < channels->count; i++) {
		if (hart_minor(channels->chans[i]) == minor)
			return 0;
	}
	err = open_minor(&chan, minor, 0);
	if (!err)
		channels_add(channels, chan);
	return err;
}

static void open_names(struct survey *survey, char **names, int64_t deadline,
		       struct choices *choices)
{
	struct hart_roster *roster = take_roster();
	char text[HART_ERROR_SIZE];

	for (; *names; names++) {
		struct choice choice;
		int err = find_name(roster, *names, deadline, &choice);

		if (err >= 0)
			err = open_once(&survey->channels, choice.minor);
		if (err) {
			warnx("%s: %s", *names, hart_roster_explain(roster, *names, err, text));
			survey->is_incomplete = true;
			continue;
		}
		choices->each = xgrow(choices->each, choices->count + 1, sizeof(choice));
		choices->each[choices->count++] = choice;
	}
	hart_roster_free(roster);
}

static void open_all(struct survey *survey)
{
	int err = channels_refresh(&survey->channels, 0);

	if (err)
		warnx("not every channel could be opened: %s", hart_strerror(err));
	else if (!survey->channels.count)
		warnx(NO_CHANNELS);
	survey->is_incomplete = err || !survey->channels.count;
}

bool has_any_value(const struct hart_variables *values)
{
	for (size_t i = 0; i < HART_VARIABLES_MAX; i++) {
		if (values->var[i].quality != HART_QUALITY_ABSENT)
			return true;
	}
	return false;
}

/* Return: false while the driver searches the loop, or has yet to read what a survey takes. */
static bool is_settled(struct hart_chan *chan, bool needs_values)
{
	struct hart_status status;

	if (hart_get_status(chan, &status))
		return true;
	if (status.state != HART_STATE_ONLINE)
		return status.state != HART_STATE_SEARCHING;

	for (uint32_t left = status.devices; left; left &= left - 1) {
		struct hart_variables values;
		struct hart_identity id;

		if (get_device(chan, __builtin_ctz(left), &id, &values) ||
		    id.quality != HART_QUALITY_GOOD)
			continue;
		if (!(id.valid & HART_ID_COMPLETE))
			return false;
		if (needs_values && !has_any_value(&values) && !status.diagnosis)
			return false;
	}
	return true;
}

/* The driver works on all channels at once, so one deadline serves them all. */
static void await_channels(const struct channels *channels, int64_t deadline, bool needs_values)
{
	for (size_t i = 0; i < channels->count; i++) {
		while (!is_settled(channels->chans[i], needs_values) && now_us() < deadline)
			usleep(RETRY_US);
	}
}

/* Return: false, with @device as it was, if the cache has no device at @index. */
bool take_from_cache(struct surveyed *device, struct hart_chan *chan, unsigned int index)
{
	struct hart_variables values;
	struct hart_status status;
	struct hart_identity id;

	if (hart_get_status(chan, &status) || get_device(chan, index, &id, &values))
		return false;

	narrow_alarms(&status, &values);
	device->status = status;
	device->values = values;
	device->is_lost = id.quality != HART_QUALITY_GOOD && status.state != HART_STATE_SUSPENDED;
	device->peer.chan = chan;
	device->peer.id = id;
	device->peer.subject = device_name(device->peer.name, chan, &id);
	return true;
}

/* Valid until the next call. */
const char *why_lost(const struct surveyed *device)
{
	static struct cause why;
	char text[HART_ERROR_SIZE];

	/* On a multidrop loop, the channel is online as long as another device answers. */
	if (device->status.state == HART_STATE_ONLINE)
		return "the device does not answer";
	refuse(&why, "%s", hart_diagnosis_text(&device->status, text));
	return why.text;
}

/* Return: whether the loop may have a device that the driver has not been able to identify. */
static bool may_hide_device(const struct hart_status *status)
{
	if (status->diagnosis == HART_DIAGNOSIS_COLLISIONS)
		return true;
	if (status->devices)
		return false;
	if (status->state == HART_STATE_SEARCHING || status->state == HART_STATE_CARD_LOST)
		return true;
	return status->diagnosis > HART_DIAGNOSIS_SILENCE &&
	       status->diagnosis != HART_DIAGNOSIS_OUT_OF_REACH;
}

static void add_devices(struct survey *survey, struct hart_chan *chan,
			const struct choices *choices)
{
	size_t before = survey->count;
	char text[HART_ERROR_SIZE];
	struct hart_status status;
	int err = hart_get_status(chan, &status);

	if (err) {
		warnx("%s: %s", hart_name(chan), hart_strerror(err));
		survey->is_incomplete = true;
		return;
	}
	for (uint32_t left = status.devices; left; left &= left - 1) {
		struct surveyed *device = &survey->devices[survey->count];

		if (take_from_cache(device, chan, __builtin_ctz(left)) &&
		    is_chosen(choices, hart_minor(chan), device->peer.id.address))
			survey->count++;
	}
	if (status.flags & HART_STATUS_SWEEPING && !choices->count)
		warnx("note: %s is still being searched for further devices", hart_name(chan));
	if (may_hide_device(&status) || (choices->count && survey->count == before)) {
		warnx("%s: %s", hart_name(chan), hart_diagnosis_text(&status, text));
		survey->is_incomplete = true;
	}
}

/* @names ends in NULL. If it is empty, the survey is of every device. */
void survey_open(struct survey *survey, char **names, bool needs_values)
{
	int64_t deadline = now_us() + search_wait_ms() * 1000LL;
	struct channels *channels = &survey->channels;
	struct choices choices = {};
	size_t most = 0;

	*survey = (struct survey){};
	if (*names)
		open_names(survey, names, deadline, &choices);
	else
		open_all(survey);
	await_channels(channels, deadline, needs_values);

	for (size_t i = 0; i < channels->count; i++)
		most += hart_info(channels->chans[i])->max_devices;
	survey->devices = xcalloc(most, sizeof(*survey->devices));
	for (size_t i = 0; i < channels->count; i++)
		add_devices(survey, channels->chans[i], &choices);
	free(choices.each);
}

void survey_close(struct survey *survey)
{
	for_each_surveyed(survey, device) {
		for (size_t i = 0; i < device->done; i++)
			hart_message_free(device->answers[i].reply);
	}
	free(survey->devices);
	channels_close(&survey->channels);
}
