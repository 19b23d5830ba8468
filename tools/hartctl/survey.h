/* SPDX-License-Identifier: GPL-2.0 */
/* A survey reads many field devices side by side. A device that fails stops no other. */
#ifndef HARTCTL_SURVEY_H
#define HARTCTL_SURVEY_H

#include "channels.h"
#include "hartctl.h"

#define QUESTIONS_MAX 8

/**
 * struct surveyed - one device of a survey
 * @peer: the device; its subject is always its full name
 * @status: its channel's status, with only this device's alarms and the channel's own
 * @values: its cached values
 * @is_lost: it does not answer, and so is asked nothing
 * @commands: the reads that it is to be asked, in order
 * @answers: what came of each of @commands
 * @count: how many @commands there are
 * @done: how many of them have their answer
 * @handle: the handle of the read that is under way, or 0
 * @busy_since: when the channel first had no room for the next read, or 0
 */
struct surveyed {
	struct peer peer;
	struct hart_status status;
	struct hart_variables values;
	bool is_lost;
	uint8_t commands[QUESTIONS_MAX];
	struct answer answers[QUESTIONS_MAX];
	size_t count;
	size_t done;
	uint64_t handle;
	int64_t busy_since;
};

/**
 * struct survey - the devices that a command works on
 * @channels: their channels, each open once
 * @devices: the devices, in the order of @channels
 * @count: how many @devices there are
 * @is_incomplete: a device may be missing from @devices, and a warning has said why
 */
struct survey {
	struct channels channels;
	struct surveyed *devices;
	size_t count;
	bool is_incomplete;
};

#define for_each_surveyed(survey, device)                    \
	for (struct surveyed * (device) = (survey)->devices; \
	     (device) != (survey)->devices + (survey)->count; (device)++)

/* survey.c */
void survey_open(struct survey *survey, char **names, bool needs_values);
void survey_close(struct survey *survey);
bool take_from_cache(struct surveyed *device, struct hart_chan *chan, unsigned int index);
bool has_any_value(const struct hart_variables *values);
const char *why_lost(const struct surveyed *device);

/* survey-ask.c */
void plan_question(struct surveyed *device, unsigned int command);
void survey_ask(struct survey *survey);
const struct answer *answer_to(const struct surveyed *device, unsigned int command);

#endif /* HARTCTL_SURVEY_H */
