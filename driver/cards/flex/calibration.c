// SPDX-License-Identifier: GPL-2.0
/* A user's jobs: reading an attribute, and the calibration commands of chapter 5. */

#include <linux/bitfield.h>
#include <linux/string.h>

#include "flex.h"

#define COMMAND_STATUS	GENMASK(7, 6)
#define COMMAND_NUMBER	GENMASK(5, 0)
#define STATUS_IDLE	0
#define STATUS_PENDING	2 /* also what a write must have there */

#define COMMAND_NONE	0 /* since power-up */
#define COMMAND_MASKED	6 /* up to this, the item is a mask of channels */
#define COMMAND_DEFAULT 9
#define COMMAND_SAVE	14

/* Another calibration tool has overwritten our command this often. */
#define CONFLICTS_MAX	3
#define STEP_TIME	HART_MSEC(9000)
/* For the diagnostic status to follow the last command. */
#define STATUS_TIME	HART_MSEC(1000)

/* Tables 5.3 and 5.9. */
static const u8 flex_commands[] = {
	[HART_CAL_LOW] = 1,
	[HART_CAL_HIGH] = 2,
	[HART_CAL_LOW_CURRENT] = 3,
	[HART_CAL_LOW_VOLTAGE] = 4,
	[HART_CAL_HIGH_CURRENT] = 5,
	[HART_CAL_HIGH_VOLTAGE] = 6,
	[HART_CAL_DEFAULT] = COMMAND_DEFAULT,
	[HART_CAL_SAVE] = COMMAND_SAVE,
};

/* Reading the status or a buffer would take a response from the driver. */
static size_t flex_readable_size(u16 attribute)
{
	switch (attribute) {
	case FLEX_ATTR_EXTENDED:
	case FLEX_ATTR_CALIBRATION:
		return 4;
	case 0x68:
	case 0x75:
		return 2;
	case 0x6a:
	case 0x77:
		return 16;
	default:
		return 0;
	}
}

/* Tables 5.8 and 5.14: a channel has two values, or six, whose identifiers are 8 apart. */
static void flex_make_command(struct flex_job *j)
{
	const struct hart_calibration *step = &j->job.calibration;
	u8 number = flex_commands[step->step];
	bool measured = number >= 3 && number <= 6;

	j->command[0] = FIELD_PREP(COMMAND_STATUS, STATUS_PENDING) | number;
	j->command[1] = number == COMMAND_DEFAULT ? FLEX_CHANNELS * j->part + j->job.channel :
			number == COMMAND_SAVE	  ? 0 :
						    BIT(j->job.channel);
	j->command[2] = measured ? step->value : 0;
	j->command[3] = measured ? step->value >> 8 : 0;
	j->phase = FLEX_JOB_CHECK;
}

int flex_job(void *priv, const struct hart_job *job)
{
	struct flex_card *card = priv;

	if (!job->calibrate && (!flex_readable_size(job->object.index) || job->object.subindex))
		return -EINVAL;

	/* The answer to the last job's mail is not this one's. */
	if (card->mail == FLEX_MAIL_JOB)
		card->mail = FLEX_MAIL_NONE;
	card->job = (struct flex_job){ .waiting = true,
				       .job = *job,
				       .deadline = hart_now() + STEP_TIME };
	if (job->calibrate)
		flex_make_command(&card->job);
	hart_slot_kick(card->slot);
	return 0;
}

/* A command that its user has given up is not written late. */
bool flex_job_start(struct flex_card *card, u64 now)
{
	struct flex_job *j = &card->job;
	u16 attribute = j->job.calibrate ? FLEX_ATTR_CALIBRATION : j->job.object.index;

	if (j->waiting && now >= j->deadline) {
		j->waiting = false;
		hart_card_job_done(card->card, j->job.id, -ETIMEDOUT, NULL);
	}
	if (j->waiting)
		flex_mail(card, FLEX_MAIL_JOB, attribute,
			  j->job.calibrate && j->phase == FLEX_JOB_WRITE ? j->command : NULL,
			  flex_readable_size(attribute));
	return j->waiting;
}

/* Tables 5.5 and 5.11: the module shows its last command, whoever gave it. */
static void flex_examine_unsaved(struct flex_unsaved *unsaved, const u8 *state)
{
	u8 number = FIELD_GET(COMMAND_NUMBER, state[0]);
	bool idle = FIELD_GET(COMMAND_STATUS, state[0]) == STATUS_IDLE;

	if (idle && (number == COMMAND_NONE || number == COMMAND_SAVE)) {
		*unsaved = (struct flex_unsaved){};
	} else if (!unsaved->examined) {
		unsaved->any = true;
		if (number <= COMMAND_MASKED)
			unsaved->channels = state[1];
		else if (number == COMMAND_DEFAULT)
			unsaved->channels = BIT(state[1] % FLEX_CHANNELS);
	}
	unsaved->examined = true;
}

/*
 * A save stores every channel, so what an earlier driver left half done must be
 * finished first. Its last command names one channel. Any other shows only as a
 * calibration failure, and another diagnostic code may hide that.
 */
static int flex_check_unsaved(struct flex_card *card, u64 now)
{
	const struct flex_job *j = &card->job;
	u8 channels = card->unsaved.channels;

	if (j->job.calibration.step != HART_CAL_SAVE)
		return channels && !(channels & BIT(j->job.channel)) ? -EUCLEAN : 0;
	if (channels)
		return -EUCLEAN;
	if (!card->unsaved.any || !card->diagnostic)
		return 0;
	return now < j->deadline - STEP_TIME + STATUS_TIME ? -EINPROGRESS : -EUCLEAN;
}

/* Return: 0 if the step is done, -EINPROGRESS, or an error. */
static int flex_command_done(struct flex_card *card, const u8 *state)
{
	struct flex_job *j = &card->job;
	u32 step = j->job.calibration.step;

	/* Another tool may have given the same command for another channel. */
	if ((state[0] ^ j->command[0]) & COMMAND_NUMBER || state[1] != j->command[1]) {
		j->phase = FLEX_JOB_WRITE;
		return ++j->conflicts < CONFLICTS_MAX ? -EINPROGRESS : -EBUSY;
	}
	if (FIELD_GET(COMMAND_STATUS, state[0]) != STATUS_IDLE)
		return -EREMOTEIO;

	if (step == HART_CAL_DEFAULT && ++j->part < (card->output ? 6 : 2)) {
		flex_make_command(j);
		return -EINPROGRESS;
	}
	if (step == HART_CAL_DEFAULT ||
	    step == (card->output ? HART_CAL_HIGH_VOLTAGE : HART_CAL_HIGH))
		card->unsaved.channels &= ~BIT(j->job.channel);
	return 0;
}

/* Return: as flex_command_done(). */
static int flex_calibration_progress(struct flex_card *card, const struct hart_object *response,
				     u64 now)
{
	const u8 *state = response->data;
	struct flex_job *j = &card->job;
	int err;

	if (response->error)
		return -EREMOTEIO;
	if (j->phase == FLEX_JOB_WRITE) {
		j->phase = FLEX_JOB_AWAIT;
		return -EINPROGRESS;
	}
	if (response->length < sizeof(j->command))
		return -EBADMSG;
	if (FIELD_GET(COMMAND_STATUS, state[0]) == STATUS_PENDING)
		return -EINPROGRESS;
	if (j->phase == FLEX_JOB_AWAIT)
		return flex_command_done(card, state);

	flex_examine_unsaved(&card->unsaved, state);
	err = flex_check_unsaved(card, now);
	if (err)
		return err;
	j->phase = FLEX_JOB_WRITE;
	return -EINPROGRESS;
}

void flex_job_done(struct flex_card *card, int err, struct hart_object *response, u64 now)
{
	struct flex_job *j = &card->job;

	if (!err && j->job.calibrate)
		err = flex_calibration_progress(card, response, now);
	if (err == -EINPROGRESS)
		return;

	j->waiting = false;
	response->index = j->job.object.index;
	hart_card_job_done(card->card, j->job.id, err, err ? NULL : response);
}
