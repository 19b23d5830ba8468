// SPDX-License-Identifier: GPL-2.0
/* What a user waits for a card to do: read one of its objects, or a step of calibration. */

#include <linux/export.h>
#include <linux/jiffies.h>

#include "core/control/control.h"

#define HART_READ_TIMEOUT (10 * HZ)
/* A back end has ended the step by then, its last mail included. */
#define HART_STEP_TIMEOUT (15 * HZ)

/**
 * hart_card_job_done() - report the result of a job
 * @card: the card
 * @id: the job's id; the result of a job that was given up is dropped
 * @err: 0 or a negative error
 * @object: what was read, or NULL
 *
 * Context: The card's lock must be held.
 */
void hart_card_job_done(struct hart_card *card, unsigned int id, int err,
			const struct hart_object *object)
{
	if (!card->job || card->job->id != id)
		return;

	if (object)
		card->job->object = *object;
	card->job_result = err;
	WRITE_ONCE(card->job, NULL);
	wake_up_all(&card->change_wait);
}
EXPORT_SYMBOL_GPL(hart_card_job_done);

/* The card has been away, and no calibration can go on from that. */
void hart_job_fail(struct hart_card *card, int err)
{
	card->calibrator.next = HART_CAL_ABORT;
	hart_card_job_done(card, card->job_id, err, NULL);
}

/* Called with job_lock and the card's lock. Drops the card's while it waits. */
static int hart_job_run(struct hart_channel *ch, struct hart_job *job)
{
	struct hart_card *card = ch->card;
	long left;
	int err;

	if (card->lost)
		return -ENOLINK;

	job->id = ++card->job_id;
	job->channel = ch->index;
	err = card->model->ops->job(card->priv, job);
	if (err)
		return err;

	card->job = job;
	hart_card_unlock(card);
	/* A step that outlived its caller would leave an output on its test point. */
	if (job->calibrate)
		left = wait_event_timeout(card->change_wait, !READ_ONCE(card->job),
					  HART_STEP_TIMEOUT);
	else
		left = wait_event_killable_timeout(card->change_wait, !READ_ONCE(card->job),
						   HART_READ_TIMEOUT);
	hart_card_lock(card);

	/* Nobody knows whether the card has carried this step out. */
	if (card->job && job->calibrate)
		card->calibrator.next = HART_CAL_ABORT;
	hart_card_job_done(card, job->id, left < 0 ? -EINTR : -ETIMEDOUT, NULL);
	return card->job_result;
}

int hart_job_read_object(struct hart_channel *ch, struct hart_object *object)
{
	struct hart_job job = { .object = { .index = object->index,
					    .subindex = object->subindex } };
	int err;

	if (!(ch->caps & HART_CAP_READ_OBJECT))
		return -EOPNOTSUPP;

	if (mutex_lock_interruptible(&ch->card->job_lock))
		return -ERESTARTSYS;
	err = hart_card_lock_if_bound(ch->card);
	if (!err) {
		err = hart_job_run(ch, &job);
		hart_card_unlock(ch->card);
	}
	mutex_unlock(&ch->card->job_lock);
	*object = job.object;
	return err;
}

/* An input has nothing to measure, and goes from its low point straight to its high one. */
static unsigned int hart_step_after(const struct hart_channel *ch, unsigned int step)
{
	bool input = ch->type == HART_TYPE_INPUT;
	unsigned int last = input ? HART_CAL_HIGH : HART_CAL_HIGH_VOLTAGE;

	if (step == HART_CAL_DEFAULT || step == last)
		return HART_CAL_SAVE;
	return input ? HART_CAL_HIGH : step + 1;
}

/* The card is given its configuration again, which also takes an output off its test point. */
void hart_calibration_end(struct hart_card *card)
{
	card->calibrator.file = NULL;
	hart_channel_unconfirm_off(card->calibrator.ch);
	if (card->model)
		card->model->ops->configure(card->priv);
}

/*
 * Output @ch is being switched off. The new configuration takes every output off
 * its test point, so no calibration can go on; that of @ch itself is over.
 */
void hart_calibration_interrupt(struct hart_channel *ch)
{
	struct hart_calibrator *calibrator = &ch->card->calibrator;

	calibrator->next = HART_CAL_ABORT;
	if (!hart_channel_calibrating(ch))
		return;
	calibrator->file = NULL;
	hart_channel_unconfirm_off(ch);
}

static int hart_calibration_check(struct hart_channel *ch, const void *file, unsigned int step)
{
	struct hart_card *card = ch->card;
	const struct hart_calibrator *c = &card->calibrator;

	if (c->file && c->file != file)
		return -EBUSY;
	if (step == HART_CAL_LOW || step == HART_CAL_DEFAULT) {
		if (ch->type == HART_TYPE_OUTPUT && hart_output_may_be_live(ch))
			return -EBUSY;
		return 0;
	}
	if (!c->file || (step != c->next && step != HART_CAL_ABORT))
		return -EPROTO;

	/* A card saves all its channels at once. */
	if (step == HART_CAL_SAVE && card->miscalibrated & ~BIT(ch->index))
		return -EUCLEAN;
	return 0;
}

/* Nothing is stored before the last step, and that comes only after all the others. */
static int hart_calibration_step(struct hart_channel *ch, const void *file,
				 const struct hart_calibration *calibration)
{
	struct hart_job job = { .calibrate = true, .calibration = *calibration };
	unsigned int step = calibration->step;
	struct hart_card *card = ch->card;
	int err = hart_calibration_check(ch, file, step);
	u8 before = card->miscalibrated;

	if (!err && step != HART_CAL_ABORT) {
		if (step == HART_CAL_LOW || step == HART_CAL_DEFAULT)
			card->calibrator = (struct hart_calibrator){ file, ch, step };
		card->miscalibrated |= BIT(ch->index);
		err = hart_job_run(ch, &job);
		if (!err)
			card->calibrator.next = hart_step_after(ch, step);
	}

	/* Another channel is half calibrated. This one is unchanged, unless the step saved it. */
	if (err == -EUCLEAN) {
		card->miscalibrated = before;
		if (step == HART_CAL_SAVE)
			card->miscalibrated &= ~BIT(ch->index);
		hart_calibration_end(card);
	}
	if (err)
		return err;

	if (step == HART_CAL_SAVE)
		card->miscalibrated = 0;
	if (step == HART_CAL_SAVE || step == HART_CAL_ABORT)
		hart_calibration_end(card);
	return 0;
}

int hart_job_calibrate(struct hart_channel *ch, const void *file,
		       const struct hart_calibration *step)
{
	int err;

	if (!(ch->caps & HART_CAP_CALIBRATE))
		return -EOPNOTSUPP;
	if (step->step > HART_CAL_ABORT || step->value > U16_MAX)
		return -ERANGE;

	if (mutex_lock_interruptible(&ch->card->job_lock))
		return -ERESTARTSYS;
	err = hart_config_lock_if_bound(ch->card);
	if (!err) {
		err = hart_config_await_off(ch);
		if (!err)
			err = hart_calibration_step(ch, file, step);
		hart_config_unlock(ch->card);
	}
	mutex_unlock(&ch->card->job_lock);
	return err;
}

void hart_job_close(struct hart_card *card, const void *file)
{
	hart_card_lock(card);
	if (card->calibrator.file == file)
		hart_calibration_end(card);
	hart_card_unlock(card);
}
