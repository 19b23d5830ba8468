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

/* A step fails once another calibration tool has overwritten its command this often. */
#define CONFLICTS_MAX	3
#define STEP_TIME	HART_MSEC(9000)
/* The time that the diagnostic status may take to show the effect of the last command. */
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

/*
 * Return: the size of an attribute that a user may read, or 0. A user may not read the status or a
 * buffer, because that would take a response from the driver.
 */
static size_t flex_readable_size(u16 attribute)
{
	switch (attribute) {
	case FLEX_ATTR_EXTENDED:
	case FLEX_ATTR_CALIBRATION:
		return 4;
	case 0x68: /* the grant of each access group */
	case 0x75:
		return 2;
	case 0x6a: /* the loop status of each */
	case 0x77:
		return 16;
	default:
		return 0;
	}
}

/*
 * Build the command for the job's step. A channel has two calibration values, or six on an output,
 * and their identifiers are 8 apart (tables 5.8 and 5.14).
 */
static void flex_make_command(struct flex_job *j)
{
	const struct hart_calibration *step = &j->job.calibration;
	u8 number = flex_commands[step->step];
	bool measured = number >= 3 && number <= 6;
	u16 value = measured ? step->value : 0;

	j->command[0] = FIELD_PREP(COMMAND_STATUS, STATUS_PENDING) | number;
	if (number == COMMAND_DEFAULT)
		j->command[1] = FLEX_CHANNELS * j->part + j->job.channel;
	else if (number == COMMAND_SAVE)
		j->command[1] = 0;
	else
		j->command[1] = BIT(j->job.channel);
	j->command[2] = value;
	j->command[3] = value >> 8;
	j->phase = FLEX_JOB_CHECK;
}

int flex_job(void *priv, const struct hart_job *job)
{
	struct flex_card *card = priv;

	if (!job->calibrate && (!flex_readable_size(job->object.index) || job->object.subindex))
		return -EINVAL;

	/* If an earlier job's request is still in the mailbox, ignore its answer. */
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

/*
 * Put the job's next request in the mailbox. A job whose time is up fails instead, so that no
 * command is written after its user has given up.
 * Return: whether the job has taken the mailbox.
 */
bool flex_job_start(struct flex_card *card, u64 now)
{
	struct flex_job *j = &card->job;
	u16 attribute = j->job.calibrate ? FLEX_ATTR_CALIBRATION : j->job.object.index;
	bool writes = j->job.calibrate && j->phase == FLEX_JOB_WRITE;

	if (j->waiting && now >= j->deadline) {
		j->waiting = false;
		hart_card_job_done(card->card, j->job.id, -ETIMEDOUT, NULL);
	}
	if (j->waiting)
		flex_mail(card, FLEX_MAIL_JOB, attribute, writes ? j->command : NULL,
			  flex_readable_size(attribute));
	return j->waiting;
}

/*
 * Find out whether the module holds calibration values that were never saved. Its @state shows its
 * last command, whoever gave it (tables 5.5 and 5.11).
 */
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
 * A save stores the values of every channel. So a calibration that an earlier driver left half done
 * must be finished first. The module's last command names one such channel. Any other shows only as
 * a calibration failure in the diagnostic status, and another diagnostic code may hide that.
 * Return: 0 if the step may go on, -EINPROGRESS to check again, or -EUCLEAN.
 */
static int flex_check_unsaved(struct flex_card *card, u64 now)
{
	const struct flex_job *j = &card->job;
	u8 channels = card->unsaved.channels;
	u64 started_at = j->deadline - STEP_TIME;

	if (j->job.calibration.step != HART_CAL_SAVE) {
		if (channels && !(channels & BIT(j->job.channel)))
			return -EUCLEAN;
		return 0;
	}
	if (channels)
		return -EUCLEAN;
	if (!card->unsaved.any || !card->diagnostic)
		return 0;
	if (now < started_at + STATUS_TIME)
		return -EINPROGRESS;
	return -EUCLEAN;
}

/* Return: 0 if the step is done, -EINPROGRESS, or an error. */
static int flex_command_done(struct flex_card *card, const u8 *state)
{
	struct flex_job *j = &card->job;
	u32 step = j->job.calibration.step;
	u32 last_step = card->output ? HART_CAL_HIGH_VOLTAGE : HART_CAL_HIGH;
	unsigned int values = card->output ? 6 : 2;

	/* Another tool may have given the same command for another channel. */
	if ((state[0] ^ j->command[0]) & COMMAND_NUMBER || state[1] != j->command[1]) {
		j->phase = FLEX_JOB_WRITE;
		return ++j->conflicts < CONFLICTS_MAX ? -EINPROGRESS : -EBUSY;
	}
	if (FIELD_GET(COMMAND_STATUS, state[0]) != STATUS_IDLE)
		return -EREMOTEIO;

	if (step == HART_CAL_DEFAULT && ++j->part < values) {
		flex_make_command(j);
		return -EINPROGRESS;
	}
	if (step == HART_CAL_DEFAULT || step == last_step)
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
