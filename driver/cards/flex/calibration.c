// SPDX-License-Identifier: GPL-2.0
/* A user's jobs: reading an attribute, and the calibration commands of chapter 5. */

#include <linux/bitfield.h>
#include <linux/string.h>

#include "flex.h"

#define COMMAND_STATUS	GENMASK(7, 6)
#define COMMAND_NUMBER	GENMASK(5, 0)
#define STATUS_IDLE	0
#define STATUS_PENDING	2 /* also what a write must have there */

#define COMMAND_DEFAULT 9
#define COMMAND_SAVE	14

/* Another calibration tool has overwritten our command this often. */
#define CONFLICTS_MAX	3
#define STEP_TIME	HART_MSEC(9000)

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

bool flex_job_start(struct flex_card *card)
{
	const struct flex_job *j = &card->job;
	u16 attribute = j->job.calibrate ? FLEX_ATTR_CALIBRATION : j->job.object.index;

	if (j->waiting)
		flex_mail(card, FLEX_MAIL_JOB, attribute,
			  j->job.calibrate && j->phase == FLEX_JOB_WRITE ? j->command : NULL,
			  flex_readable_size(attribute));
	return j->waiting;
}

/* Return: 0 if the step is done, -EINPROGRESS, or an error. */
static int flex_calibration_progress(struct flex_card *card, const u8 *state)
{
	struct flex_job *j = &card->job;

	if (j->phase == FLEX_JOB_WRITE) {
		j->phase = FLEX_JOB_AWAIT;
		return -EINPROGRESS;
	}
	if (FIELD_GET(COMMAND_STATUS, state[0]) == STATUS_PENDING)
		return -EINPROGRESS;
	if (j->phase == FLEX_JOB_CHECK || (state[0] ^ j->command[0]) & COMMAND_NUMBER) {
		if (j->phase == FLEX_JOB_AWAIT && ++j->conflicts >= CONFLICTS_MAX)
			return -EBUSY;
		j->phase = FLEX_JOB_WRITE;
		return -EINPROGRESS;
	}

	if (FIELD_GET(COMMAND_STATUS, state[0]) != STATUS_IDLE)
		return -EREMOTEIO;
	if (j->job.calibration.step != HART_CAL_DEFAULT || ++j->part == (card->output ? 6 : 2))
		return 0;
	flex_make_command(j);
	return -EINPROGRESS;
}

void flex_job_done(struct flex_card *card, int err, struct hart_object *response, u64 now)
{
	struct flex_job *j = &card->job;

	if (!err && j->job.calibrate)
		err = response->error ? -EREMOTEIO :
					flex_calibration_progress(card, response->data);
	if (err == -EINPROGRESS && now < j->deadline)
		return;

	j->waiting = false;
	response->index = j->job.object.index;
	hart_card_job_done(card->card, j->job.id, err == -EINPROGRESS ? -ETIMEDOUT : err,
			   err ? NULL : response);
}
