// SPDX-License-Identifier: LGPL-2.1-or-later
/* Why a channel gives no values, in words. The driver makes the diagnosis. */

#include <stdio.h>

#include "command.h"

static const struct {
	const char *name;
	const char *text;
} diagnoses[] = {
	[HART_DIAGNOSIS_NONE] = { "none", "no device answers" },
	[HART_DIAGNOSIS_SILENCE] = { "silence",
				     "no device answers; check the loop's power and its 250 ohm load" },
	[HART_DIAGNOSIS_DAMAGE] = { "damage",
				    "replies arrive damaged; look for noise, or for two devices that share an address" },
	[HART_DIAGNOSIS_COLLISIONS] = { "collisions",
					"replies arrive damaged; two devices may share an address, so connect one at a time and give each its own" },
	[HART_DIAGNOSIS_BUSY] = { "busy",
				  "the device is busy, and answers nothing else; its keypad may be in use" },
	[HART_DIAGNOSIS_LATE] = { "late",
				  "replies come too late; look for a slow radio link or converter on the way" },
	[HART_DIAGNOSIS_OLD_REVISION] = { "old-revision",
					  "the device's HART revision is too old for this channel" },
	[HART_DIAGNOSIS_OUT_OF_REACH] = { "out-of-reach",
					  "no device answers; check the loop's power and its 250 ohm load" },
	[HART_DIAGNOSIS_NEVER_QUIET] = { "never-quiet",
					 "the loop is never quiet; look for noise, or a modem that is stuck sending" },
	[HART_DIAGNOSIS_NO_VALUES] = { "no-values",
				       "the device gives its identity, but refuses or ignores the commands for its values" },
};

/* An RS-485 line has other causes than a loop. */
static const char *const rs485_texts[] = {
	[HART_DIAGNOSIS_SILENCE] =
		"no device answers; check its power, the speed, the parity and which wire is A; some answer only when named by their tag",
	[HART_DIAGNOSIS_DAMAGE] =
		"replies arrive damaged; check the speed, the parity and the line's termination; if devices share an address, name each by its tag",
	[HART_DIAGNOSIS_COLLISIONS] =
		"replies arrive damaged; if devices share the address, name each by its tag; otherwise check the speed and the parity",
	[HART_DIAGNOSIS_LATE] = "replies come too late; give the channel a longer reply-timeout",
	[HART_DIAGNOSIS_NEVER_QUIET] =
		"the line is never quiet; check its bias resistors, and look for another master",
};

static const char *cause_text(const struct hart_status *status)
{
	uint32_t diagnosis = status->diagnosis;

	if (status->flags & HART_STATUS_RS485 && diagnosis < ARRAY_SIZE(rs485_texts) &&
	    rs485_texts[diagnosis])
		return rs485_texts[diagnosis];
	return diagnoses[diagnosis].text;
}

const char *hart_diagnosis_name(enum hart_diagnosis diagnosis)
{
	return (size_t)diagnosis < ARRAY_SIZE(diagnoses) ? diagnoses[diagnosis].name : NULL;
}

/* Return: the cause if it lies with the channel itself, and NULL if it lies on the loop. */
static const char *state_text(const struct hart_status *status)
{
	switch (status->state) {
	case HART_STATE_OFF:
		return "HART is switched off on this channel";
	case HART_STATE_POWERED_DOWN:
		return "the output is off, so the loop has no power; 'hartctl set-output' switches it on";
	case HART_STATE_SUSPENDED:
		return "acquisition is suspended";
	case HART_STATE_CARD_LOST:
		return hart_result_text(HART_RESULT_CARD_LOST);
	}
	if (status->card_error)
		return "the card has a fault; 'hartctl status' names it";
	if (status->diagnosis != HART_DIAGNOSIS_NONE)
		return NULL;
	if (status->state == HART_STATE_SEARCHING)
		return "still searching for a device; try again, or give a longer --timeout";
	if (status->state == HART_STATE_ONLINE)
		return "that device is not on the loop, or has given no values";
	return NULL;
}

/* Return: the cause if a program serves the channel, and the usual advice would not suit that. */
static const char *served_text(const struct hart_status *status)
{
	if (!(status->flags & HART_STATUS_SERVED))
		return NULL;
	if (status->state == HART_STATE_CARD_LOST)
		return hart_served_result_text(HART_RESULT_CARD_LOST);
	return hart_served_diagnosis_text(status->diagnosis);
}

const char *hart_diagnosis_text(const struct hart_status *status, char *text)
{
	bool out_of_reach = status->diagnosis == HART_DIAGNOSIS_OUT_OF_REACH;
	const char *cause = served_text(status);

	if (!cause)
		cause = state_text(status);
	if (cause)
		hart_explain(text, 0, "%s", cause);
	else if (!hart_diagnosis_name(status->diagnosis))
		hart_explain(text, 0, "the driver gives cause %u", status->diagnosis);
	else if (out_of_reach && !status->last_poll_address)
		hart_explain(text, 0,
			     "%s, and the device's poll address: this card reaches only address 0",
			     diagnoses[status->diagnosis].text);
	else if (out_of_reach)
		hart_explain(
			text, 0,
			"%s, and the device's poll address: this card reaches only addresses 0 to %u",
			diagnoses[status->diagnosis].text, status->last_poll_address);
	else if (status->diagnosis && status->diagnosis_address != HART_CODE_UNKNOWN)
		hart_explain(text, 0, "at poll address %u, %s", status->diagnosis_address,
			     cause_text(status));
	else
		hart_explain(text, 0, "%s", cause_text(status));
	return text;
}
