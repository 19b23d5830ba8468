// SPDX-License-Identifier: GPL-2.0
/* A chip's life: its start, its steps, its resets and its loss; and the core's operations. */

#include <linux/delay.h>
#include <linux/device.h>
#include <linux/errno.h>
#include <linux/math64.h>

#include "ad74416h.h"

/* After an error, the next step comes this much later. The chip is lost if all fail for long. */
#define RETRY_TIME HART_MSEC(5)
#define LOSS_TIME  HART_MSEC(100)
#define LOST_POLL  HART_MSEC(100)

static void ad74416h_configure(void *priv)
{
	struct ad74416h *chip = priv;
	struct ad74416h_channel *c;
	struct hart_refusal why;

	if (chip->closing) {
		hart_refuse(&why, 0, HART_CONFIG_FIELD_NONE, "the card is gone");
		hart_card_configured(chip->card, -ENODEV, &why);
		return;
	}

	ad74416h_for_each_channel(c, chip) {
		hart_link_configure(&c->modem.link, hart_now());
		c->modem.kicked = true;
	}
	chip->setup.asked = true;
	chip->board->wake(chip->board);
}

static int ad74416h_output(void *priv, unsigned int channel)
{
	struct ad74416h *chip = priv;
	struct ad74416h_channel *c = &chip->channels[channel];

	/* An output that is off gets its value when it is switched on. */
	if (hart_channel_settings(c->ch)->value[HART_SET_POWERDOWN])
		return 0;
	if (chip->closing)
		return -ENODEV;

	c->write_due = true;
	chip->board->wake(chip->board);
	return -EINPROGRESS;
}

static void ad74416h_kick(void *priv, unsigned int channel)
{
	struct ad74416h *chip = priv;

	chip->channels[channel].modem.kicked = true;
	chip->board->wake(chip->board);
}

static const struct hart_ops ad74416h_ops = {
	.configure = ad74416h_configure,
	.output = ad74416h_output,
	.kick = ad74416h_kick,
};

/* The chip has not been watched for a while, so nothing that is known about it holds. */
void ad74416h_forget(struct ad74416h *chip)
{
	struct ad74416h_channel *c;

	chip->started = false;
	chip->adc.running = false;
	ad74416h_for_each_channel(c, chip) {
		c->ready = false;
		ad74416h_modem_forget(c);
	}

	/* A read waits for the next sample, of an input as of an output's current. */
	hart_card_lock(chip->card);
	ad74416h_for_each_channel(c, chip)
		hart_channel_unmeasured(c->ch);
	hart_card_unlock(chip->card);
}

/* The data sheet gives the id as 6 in its text, and as 0 in its table of reset values. */
static int ad74416h_identify(struct ad74416h *chip)
{
	u16 id;
	int err = ad74416h_read(chip, AD74416H_ID, &id);

	if (err)
		return err;
	id &= AD74416H_ID_MASK;
	return id && id != AD74416H_ID_VALUE ? -ENODEV : 0;
}

/* The chip has no flag for its watchdog, so only the host's own silence shows that it tripped. */
static void ad74416h_report_reset(struct ad74416h *chip)
{
	u64 silence_ms = div_u64(hart_now() - chip->intact_at, NSEC_PER_MSEC);
	u32 watchdog_ms = ad74416h_watchdog_ms(chip);

	if (chip->expects_reset)
		return;
	chip->expects_reset = true;
	dev_info_ratelimited(chip->dev, "%s: the chip has been reset\n", chip->port);

	hart_card_lock(chip->card);
	if (watchdog_ms && silence_ms >= watchdog_ms)
		hart_card_alarm(chip->card, HART_ALARM_CARD_WATCHDOG, true,
				(s32)min_t(u64, silence_ms, S32_MAX));
	hart_card_restarted(chip->card);
	hart_card_unlock(chip->card);
}

/*
 * A frame in the first millisecond after a reset keeps the chip from loading its calibration, and
 * only another reset mends that. This is the one case in which the driver resets the chip.
 */
static int ad74416h_ensure_calibration(struct ad74416h *chip)
{
	u16 supplies;
	int err;

	err = ad74416h_read(chip, AD74416H_SUPPLY_ALERTS, &supplies);
	if (err || !(supplies & AD74416H_SUPPLY_CALIBRATION))
		return err;

	err = ad74416h_send(chip, AD74416H_KEY, AD74416H_KEY_RESET_1);
	if (!err)
		err = ad74416h_send(chip, AD74416H_KEY, AD74416H_KEY_RESET_2);
	fsleep(AD74416H_RESET_US);
	if (!err)
		err = ad74416h_read(chip, AD74416H_SUPPLY_ALERTS, &supplies);
	if (err)
		return err;
	return supplies & AD74416H_SUPPLY_CALIBRATION ? -ENODATA : 0;
}

/*
 * Until the chip is adopted, any of its outputs may be live. When the setup then confirms them, the
 * core starts the application watchdog of each that is on.
 */
static void ad74416h_doubt_outputs(struct ad74416h *chip)
{
	struct ad74416h_channel *c;

	hart_card_lock(chip->card);
	ad74416h_for_each_channel(c, chip)
		hart_channel_unconfirm_off(c->ch);
	hart_card_unlock(chip->card);
}

/* Get in touch with the chip: at the driver's start, and after a reset, a loss or a sleep. */
static int ad74416h_start(struct ad74416h *chip)
{
	u16 alerts;
	int err;

	if (!chip->adopted)
		ad74416h_doubt_outputs(chip);

	err = ad74416h_identify(chip);
	if (!err && !chip->adopted)
		err = ad74416h_adopt(chip);
	if (!err)
		err = ad74416h_read(chip, AD74416H_ALERTS, &alerts);
	if (!err && alerts & AD74416H_ALERT_RESET) {
		ad74416h_report_reset(chip);
		err = ad74416h_ensure_calibration(chip);
	}
	if (!err)
		err = ad74416h_alerts_start(chip);
	/* The flag that has just been cleared may have been that of a second reset. */
	if (!err && chip->expects_reset)
		err = ad74416h_ensure_calibration(chip);
	if (err)
		return err;

	/* The loss has an alarm of its own, so its failed frames raise no other. */
	if (chip->lost)
		chip->alerts.spi_errors = 0;
	chip->started = true;
	chip->expects_reset = false;
	ad74416h_setup_begin(chip);
	return 0;
}

static void ad74416h_regain(struct ad74416h *chip)
{
	dev_info_ratelimited(chip->dev, "%s: the chip answers\n", chip->port);
	chip->lost = false;

	hart_card_lock(chip->card);
	hart_card_set_lost(chip->card, false);
	hart_card_unlock(chip->card);
}

static const char *ad74416h_cause_of_loss(int err)
{
	switch (err) {
	case -EBADMSG:
		return "no valid reply; check its supplies, its wiring and its address";
	case -ENODEV:
		return "its id is not that of an AD74416H";
	case -ENODATA:
		return "its calibration memory does not load";
	case -EPROTO:
		return "it gives impossible values";
	default:
		return "a transfer fails, or a register does not take its value";
	}
}

static void ad74416h_lose(struct ad74416h *chip, int err)
{
	struct ad74416h_channel *c;

	dev_err_ratelimited(chip->dev, "%s: the chip is lost: %s (%d)\n", chip->port,
			    ad74416h_cause_of_loss(err), err);
	chip->lost = true;

	hart_card_lock(chip->card);
	hart_card_set_lost(chip->card, true);
	ad74416h_for_each_channel(c, chip)
		hart_channel_output_done(c->ch, hart_channel_raw(c->ch), -ENOLINK);
	hart_card_unlock(chip->card);
}

/* Return: when to try again. */
static u64 ad74416h_failed(struct ad74416h *chip, int err, u64 now)
{
	/* The watchdog of a chip that has never answered may be running, with any time. */
	u64 watchdog = HART_MSEC(chip->adopted ? ad74416h_watchdog_ms(chip) :
						 AD74416H_WATCHDOG_MAX_MS);

	if (!chip->failing_since)
		chip->failing_since = now;
	/* The next step must read something, or it would count as a success. */
	chip->alerts.due_at = 0;

	if (err != -ECONNRESET && !chip->lost &&
	    (!chip->adopted || now - chip->failing_since >= LOSS_TIME))
		ad74416h_lose(chip, err);
	if (err == -ECONNRESET || chip->lost)
		ad74416h_forget(chip);
	if (!chip->lost)
		return now + RETRY_TIME;

	/* A chip that hears the host but cannot be heard must not have its watchdog fed for ever. */
	if (now - chip->failing_since >= watchdog)
		return now + watchdog + LOST_POLL;
	return now + min(watchdog / 4, LOST_POLL);
}

/*
 * Do whatever is due. @interrupted says whether the ALERT pin has been low.
 * Return: when to call again, unless the board's wake() or an interrupt comes first.
 */
u64 ad74416h_step(struct ad74416h *chip, bool interrupted)
{
	int err = 0;

	if (hart_now() < chip->retry_at)
		return chip->retry_at;

	hart_card_lock(chip->card);
	hart_card_watch_outputs(chip->card, hart_now());
	hart_card_unlock(chip->card);

	chip->next = HART_NEVER;
	if (!chip->started)
		err = ad74416h_start(chip);
	if (!err)
		err = ad74416h_alerts_step(chip, interrupted);
	if (!err)
		err = ad74416h_setup_step(chip);
	if (!err)
		err = ad74416h_outputs_step(chip);
	if (!err)
		err = ad74416h_modems_step(chip);
	if (err) {
		chip->retry_at = ad74416h_failed(chip, err, hart_now());
		return chip->retry_at;
	}

	chip->failing_since = 0;
	if (chip->lost)
		ad74416h_regain(chip);
	return chip->next;
}

/*
 * Take no more work from the core. The chip is left running, and sends what its FIFOs hold. So a
 * frame that still needs a top-up breaks off.
 * Return: whether the work that was taken is done, so that no further step is needed.
 */
bool ad74416h_close(struct ad74416h *chip)
{
	struct ad74416h_channel *c;
	bool busy;

	hart_card_lock(chip->card);
	chip->closing = true;
	busy = chip->setup.asked || chip->setup.phase != AD74416H_SETUP_DONE;
	ad74416h_for_each_channel(c, chip)
		busy |= c->write_due;
	hart_card_unlock(chip->card);
	return !busy || chip->lost;
}

/*
 * Make a card of a chip whose board, device, address, port and functions are filled in. If the chip
 * answers, it is adopted, which writes nothing to it. The caller registers the card, and then calls
 * ad74416h_step().
 */
int devm_ad74416h_init(struct ad74416h *chip, struct fwnode_handle *node)
{
	struct ad74416h_channel *c;
	int err;

	ad74416h_for_each_channel(c, chip) {
		c->chip = chip;
		c->index = c - chip->channels;
	}
	ad74416h_describe(chip, &ad74416h_ops);

	err = devm_ad74416h_regmap_init(chip);
	if (err)
		return err;
	chip->card = devm_hart_card_alloc_node(chip->dev, node, &chip->model, chip);
	if (IS_ERR(chip->card))
		return (int)PTR_ERR(chip->card);

	hart_card_lock(chip->card);
	ad74416h_for_each_channel(c, chip) {
		c->ch = hart_card_channel(chip->card, c->index);
		ad74416h_modem_init(c);
	}
	hart_card_unlock(chip->card);

	/* If this fails, the first step tries again, and reports the chip as lost. */
	if (!ad74416h_identify(chip))
		ad74416h_adopt(chip);
	return 0;
}
