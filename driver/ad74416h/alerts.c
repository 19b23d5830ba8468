// SPDX-License-Identifier: GPL-2.0
/*
 * The chip's alerts, as alarms. The chip latches an alert, and sets it again at once if the driver
 * clears it while its cause lasts. So an alarm stays raised until its alert has not been seen for a
 * while.
 */

#include <linux/errno.h>
#include <linux/kernel.h>

#include "ad74416h.h"

#define POLL_TIME	   HART_MSEC(100)
/* This is longer than two sequences of the ADC, so the samples from during a fault show it. */
#define ALERT_TIME	   HART_MSEC(500)
/* An output that keeps shutting down is started again no more often than this. */
#define RESTART_PAUSE	   HART_MSEC(500)
/* A damaged frame is over at once, so its alarm lasts for long enough to be noticed. */
#define SPI_ALERT_TIME	   HART_MSEC(5000)

/* The bits of hart_status.card_status. Those below these are the supplies' alerts. */
#define STATUS_TEMPERATURE BIT(8)
#define STATUS_SPI	   BIT(9)

/* The digital outputs are not used, so their supply does not matter. */
#define SUPPLIES	   (AD74416H_SUPPLY_ALL & ~AD74416H_SUPPLY_DIGITAL_OUTPUTS)
#define CHANNEL_FAULTS	   (AD74416H_CHANNEL_SHORT | AD74416H_CHANNEL_OPEN | AD74416H_CHANNEL_SHUT_DOWN)

static void ad74416h_alert_note(struct ad74416h_alert *alert, u16 bits, u64 time, u64 now)
{
	if (bits)
		*alert = (struct ad74416h_alert){ bits, now + time };
	else if (now >= alert->until)
		alert->bits = 0;
}

/* A driver that leaves a note also clears each shutdown. So beside a note, that alert is news. */
static int ad74416h_channel_alerts_start(struct ad74416h_channel *c)
{
	u16 stale = AD74416H_CHANNEL_ALL;
	int err;

	if (c->noted)
		stale &= ~AD74416H_CHANNEL_SHUT_DOWN;
	err = ad74416h_update(c->chip, AD74416H_CHANNEL_MASK(c->index), AD74416H_ALL,
			      AD74416H_CHANNEL_ALL & ~CHANNEL_FAULTS);
	return err ? err : ad74416h_send(c->chip, AD74416H_CHANNEL_ALERTS(c->index), stale);
}

/* Clear the alerts that a power-up leaves, and those from before the driver's time. */
int ad74416h_alerts_start(struct ad74416h *chip)
{
	u16 latched = AD74416H_ALERT_SPI | AD74416H_ALERT_TEMPERATURE | AD74416H_ALERT_ADC;
	struct ad74416h_channel *c;
	u16 alerts;
	int err;

	if (chip->expects_reset)
		latched |= AD74416H_ALERT_RESET;
	chip->alerts.mask = 0;
	chip->alerts.due_at = 0;
	err = ad74416h_update(chip, AD74416H_SUPPLY_MASK, AD74416H_ALL,
			      AD74416H_SUPPLY_ALL & ~SUPPLIES);
	if (!err)
		err = ad74416h_send(chip, AD74416H_SUPPLY_ALERTS,
				    AD74416H_SUPPLY_ALL & ~AD74416H_SUPPLY_CALIBRATION);
	ad74416h_for_each_channel(c, chip) {
		if (!err)
			err = ad74416h_channel_alerts_start(c);
	}
	if (!err)
		err = ad74416h_send(chip, AD74416H_ALERTS, latched);
	if (!err)
		err = ad74416h_read(chip, AD74416H_ALERTS, &alerts);
	if (err)
		return err;
	return alerts & AD74416H_ALERT_RESET ? -EIO : 0;
}

static int ad74416h_check_alerts(struct ad74416h *chip, u16 alerts)
{
	struct ad74416h_channel *c;

	if (alerts & AD74416H_ALERT_RESET)
		return -ECONNRESET;
	if (!(alerts & AD74416H_ALERT_SPI))
		return 0;

	chip->alerts.spi_errors++;
	ad74416h_for_each_channel(c, chip)
		ad74416h_modem_doubt_level(c);
	return ad74416h_send(chip, AD74416H_ALERTS, AD74416H_ALERT_SPI);
}

/*
 * Read the summary of the alerts. %AD74416H_ALERT_SPI in it says that the chip has dropped a frame
 * since the summary was last read.
 * Return: 0, -ECONNRESET if the chip has been reset, or another error.
 */
int ad74416h_alerts_read(struct ad74416h *chip, u16 *alerts)
{
	int err = ad74416h_read(chip, AD74416H_ALERTS, alerts);

	return err ? err : ad74416h_check_alerts(chip, *alerts);
}

/*
 * A reset always asserts the ALERT pin, which each reply shows. So this seldom costs a frame.
 * Return: 0 if the chip had not been reset at the latest read, -ECONNRESET, or another error.
 */
int ad74416h_check_reset(struct ad74416h *chip)
{
	u16 alerts;

	return chip->alerts.pin ? ad74416h_alerts_read(chip, &alerts) : 0;
}

/* If the summary has @flagged the register, read its @bits, and clear all but those to @keep. */
static int ad74416h_take_alerts(struct ad74416h *chip, bool flagged, unsigned int reg, u16 keep,
				u16 *bits)
{
	int err;

	*bits = 0;
	if (!flagged)
		return 0;
	err = ad74416h_read(chip, reg, bits);
	return err ? err : ad74416h_send(chip, reg, *bits & ~keep);
}

static int ad74416h_channel_alerts(struct ad74416h_channel *c, u16 alerts, u64 now)
{
	struct ad74416h *chip = c->chip;
	u16 bits;
	int err;

	if (alerts & AD74416H_ALERT_HART(c->index))
		c->modem.due_at = 0;

	err = ad74416h_take_alerts(chip, alerts & AD74416H_ALERT_CHANNEL(c->index),
				   AD74416H_CHANNEL_ALERTS(c->index), 0, &bits);
	if (err)
		return err;

	/* Only a new function starts an output that the chip has shut down. */
	if (bits & AD74416H_CHANNEL_SHUT_DOWN)
		c->shut_down = true;
	if (c->shut_down && chip->setup.phase == AD74416H_SETUP_DONE && now >= c->restart_at) {
		c->restart_at = now + RESTART_PAUSE;
		ad74416h_setup_restart(chip);
	}
	if (c->shut_down)
		bits |= AD74416H_CHANNEL_SHUT_DOWN;
	ad74416h_alert_note(&c->alert, bits & CHANNEL_FAULTS, ALERT_TIME, now);
	return 0;
}

static int ad74416h_chip_alerts(struct ad74416h *chip, u16 summary, u64 now)
{
	struct ad74416h_alerts *alerts = &chip->alerts;
	u16 hot = summary & AD74416H_ALERT_TEMPERATURE, supplies;
	int err;

	/* Only a reset loads the calibration again, so that alert is left standing. */
	err = ad74416h_take_alerts(chip, summary & AD74416H_ALERT_SUPPLY, AD74416H_SUPPLY_ALERTS,
				   AD74416H_SUPPLY_CALIBRATION, &supplies);
	if (!err && hot)
		err = ad74416h_send(chip, AD74416H_ALERTS, hot);
	if (err)
		return err;

	if (supplies & SUPPLIES)
		ad74416h_adc_suspect(chip);
	ad74416h_alert_note(&alerts->supply, supplies & SUPPLIES, ALERT_TIME, now);
	ad74416h_alert_note(&alerts->temperature, hot, ALERT_TIME, now);
	ad74416h_alert_note(&alerts->spi, !!alerts->spi_errors, SPI_ALERT_TIME, now);
	return 0;
}

/*
 * An alert that lasts would hold the ALERT pin low, so it is masked, and polled until it is gone.
 * The ADC's alert is always masked, because an input at 0 mA raises it.
 */
static int ad74416h_mask_alerts(struct ad74416h *chip)
{
	u16 mask = AD74416H_ALERT_ADC;
	struct ad74416h_channel *c;
	int err;

	if (chip->alerts.supply.bits)
		mask |= AD74416H_ALERT_SUPPLY;
	if (chip->alerts.temperature.bits)
		mask |= AD74416H_ALERT_TEMPERATURE;
	ad74416h_for_each_channel(c, chip) {
		if (c->alert.bits)
			mask |= AD74416H_ALERT_CHANNEL(c->index);
	}
	if (mask == chip->alerts.mask)
		return 0;

	err = ad74416h_update(chip, AD74416H_ALERT_MASK, AD74416H_ALL, mask);
	chip->alerts.mask = err ? 0 : mask;
	return err;
}

/* Return: the most serious of the chip's faults, or 0. */
static u32 ad74416h_error(struct ad74416h *chip)
{
	bool unconfigured = chip->setup.failed;
	struct ad74416h_channel *c;

	ad74416h_for_each_channel(c, chip)
		unconfigured |= !!(c->alert.bits & AD74416H_CHANNEL_SHUT_DOWN);

	if (chip->alerts.supply.bits)
		return HART_CARD_ERROR_SUPPLY;
	if (chip->alerts.temperature.bits)
		return HART_CARD_ERROR_TEMPERATURE;
	if (chip->adc.stalled)
		return HART_CARD_ERROR_ADC;
	if (unconfigured)
		return HART_CARD_ERROR_UNCONFIGURED;
	return chip->alerts.spi.bits ? HART_CARD_ERROR_BUS : 0;
}

/* An input's short circuit is reported with its sample, because the core judges that too. */
static void ad74416h_report_alerts(struct ad74416h *chip)
{
	struct ad74416h_alerts *alerts = &chip->alerts;
	u32 status = alerts->supply.bits;
	struct ad74416h_channel *c;

	if (alerts->temperature.bits)
		status |= STATUS_TEMPERATURE;
	if (alerts->spi.bits)
		status |= STATUS_SPI;

	hart_card_lock(chip->card);
	for (; alerts->spi_errors; alerts->spi_errors--)
		hart_card_count(chip->card, HART_COUNT_CARD_MESSAGE_ERRORS);
	hart_card_set_error(chip->card, ad74416h_error(chip));

	ad74416h_for_each_channel(c, chip) {
		bool is_on = c->ready && !c->settings.value[HART_SET_POWERDOWN];
		u16 faults = is_on ? c->alert.bits : 0;

		hart_channel_set_status(c->ch, status);
		if (!ad74416h_is_output(c->function))
			continue;
		hart_channel_alarm(c->ch, HART_ALARM_OPEN_WIRE, faults & AD74416H_CHANNEL_OPEN);
		hart_channel_alarm(c->ch, HART_ALARM_SHORT_CIRCUIT,
				   faults & AD74416H_CHANNEL_SHORT);
	}
	hart_card_unlock(chip->card);
}

static int ad74416h_poll_status(struct ad74416h *chip, u64 now)
{
	struct ad74416h_channel *c;
	u16 status[2];
	int err;

	static_assert(AD74416H_LIVE == AD74416H_ALERTS + 1);
	err = ad74416h_read_row(chip, AD74416H_ALERTS, status, ARRAY_SIZE(status));
	if (!err)
		err = ad74416h_check_alerts(chip, status[0]);
	if (err)
		return err;

	chip->intact_at = now;
	err = ad74416h_chip_alerts(chip, status[0], now);
	ad74416h_for_each_channel(c, chip) {
		if (!err)
			err = ad74416h_channel_alerts(c, status[0], now);
	}
	if (!err)
		err = ad74416h_mask_alerts(chip);
	if (!err)
		err = ad74416h_adc_step(chip, status[1] & AD74416H_LIVE_DATA_READY, now);
	if (!err)
		ad74416h_report_alerts(chip);
	return err;
}

/* Read the status if that is due, or if the ALERT pin has @interrupted. This feeds the watchdog. */
int ad74416h_alerts_step(struct ad74416h *chip, bool interrupted)
{
	u64 watchdog = HART_MSEC(ad74416h_watchdog_ms(chip)), now = hart_now();
	struct ad74416h_alerts *alerts = &chip->alerts;
	bool results_due = chip->adc.running && now >= chip->adc.due_at;

	if (interrupted || results_due || now >= alerts->due_at) {
		int err = ad74416h_poll_status(chip, now);

		if (err)
			return err;
		alerts->due_at = now + (watchdog ? min(watchdog / 4, POLL_TIME) : POLL_TIME);
	}

	ad74416h_step_by(chip, alerts->due_at);
	if (chip->adc.running)
		ad74416h_step_by(chip, chip->adc.due_at);
	return 0;
}
