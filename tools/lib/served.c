// SPDX-License-Identifier: LGPL-2.1-or-later
/* Causes in words, for a channel that a program serves. It has no card, modem or loop to check. */

#include <errno.h>

#include "internal.h"

/* Return: NULL where the usual words will do. */
const char *hart_served_result_text(enum hart_result result)
{
	switch (result) {
	case HART_RESULT_NO_DEVICE:
		return "no device with this address can be reached through this channel";
	case HART_RESULT_REFUSED:
		return "the program that serves this channel cannot pass such a request on";
	case HART_RESULT_CARD_ERROR:
		return "the program that serves this channel gives replies that make no sense";
	case HART_RESULT_CARD_LOST:
		return "the program that serves this channel has stalled, or cannot reach its server; see its log";
	default:
		return NULL;
	}
}

/* Return: NULL where the usual words will do. */
const char *hart_served_diagnosis_text(enum hart_diagnosis diagnosis)
{
	switch (diagnosis) {
	case HART_DIAGNOSIS_SILENCE:
		return "no device answers; check that it has power, and that its server can reach it";
	case HART_DIAGNOSIS_DAMAGE:
	case HART_DIAGNOSIS_COLLISIONS:
		return "replies arrive damaged, or report damaged requests; see the log of the program that serves this channel";
	default:
		return NULL;
	}
}

const char *hart_channel_result_text(const struct hart_chan *chan, enum hart_result result)
{
	if (chan->info.caps & HART_CAP_SERVED && hart_served_result_text(result))
		return hart_served_result_text(result);
	return hart_result_text(result);
}

const char *hart_channel_strerror(const struct hart_chan *chan, int err)
{
	if (err == -ENOLINK)
		return hart_channel_result_text(chan, HART_RESULT_CARD_LOST);
	return hart_strerror(err);
}
