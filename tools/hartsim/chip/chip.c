// SPDX-License-Identifier: GPL-2.0
/* The chip as a whole: its resets, its watchdog, the passing of time, and the broken rules. */

#include <err.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/param.h>

#include "chip.h"
#include "registers.h"

#define RESET_TIME    1000
#define RULES_PRINTED 5

static void enter_reset_state(struct chip *chip)
{
	chip_reset_registers(chip, 0, CHIP_REGISTERS - 1);
	chip->watchdog_at = CHIP_NEVER;
	chip->changed = true;
	chip->uncalibrated = false;
	chip->spi = (struct chip_spi){};
	chip->adc = (struct chip_adc){};
	for (int n = 0; n < CHIP_CHANNELS; n++) {
		chip->channels[n].analog = (struct chip_analog){};
		chip->channels[n].sender = (struct chip_sender){};
		chip->channels[n].receiver = (struct chip_receiver){};
		chip_update_terminal(chip, n);
	}
}

/* @chip is all zeros. It has had power for a while, and nobody has spoken to it. */
void chip_init(struct chip *chip, long number)
{
	chip->number = number;
	chip->interrupt = true;
	chip->carrier_hold_bits = 3;
	chip->monitor_preambles = 1;
	chip->identity = 6;
	for (int n = 0; n < CHIP_CHANNELS; n++) {
		line_init(&chip->channels[n].line);
		chip->channels[n].board_function = n < 2 ? IIN_LOOP_PWR_HART : IOUT_HART;
	}
	enter_reset_state(chip);
}

void chip_reset(struct chip *chip, bool by_host)
{
	enter_reset_state(chip);
	chip->awake_at = chip->now + RESET_TIME;
	chip->surprised = !by_host;
	chip->warned = false;
	chip->resets++;
}

static void count_broken_rule(struct chip *chip)
{
	if (chip->broken_rules++ < RULES_PRINTED)
		warnx("chip%ld: broken rule: %s", chip->number, chip->last_broken_rule);
}

/* A host that does not yet know of a reset acts on a state that is gone, so it is not blamed. */
void chip_broke_rule(struct chip *chip, const char *fmt, ...)
{
	va_list arguments;

	if (chip->surprised)
		return;
	va_start(arguments, fmt);
	vsnprintf(chip->last_broken_rule, sizeof(chip->last_broken_rule), fmt, arguments);
	va_end(arguments);
	count_broken_rule(chip);
}

/* RTS jams a loop, so a reset excuses it on channel @n only until a reply has shown the alert. */
void chip_check_warning(struct chip *chip, int n)
{
	if (!chip->surprised || !chip->warned)
		return;
	snprintf(chip->last_broken_rule, sizeof(chip->last_broken_rule),
		 "channel %d: RTS after a reply has shown the alert of a reset", n);
	count_broken_rule(chip);
}

/* Each valid frame calls this before its write, so the enabling frame does not start the timer. */
void chip_feed_watchdog(struct chip *chip)
{
	static const int64_t timeouts_ms[] = { 1, 5, 10, 25, 50, 100, 250, 500, 750, 1000, 2000 };
	size_t code = chip->registers[WDT_CONFIG] & WDT_TIMEOUT;
	int64_t ms = code < ARRAY_SIZE(timeouts_ms) ? timeouts_ms[code] : 1000;

	if (chip->registers[WDT_CONFIG] & WDT_EN)
		chip->watchdog_at = chip->now + ms * 1000;
}

/* Return: when anything but the ADC next acts. */
static int64_t next_but_adc(const struct chip *chip)
{
	int64_t next = chip->watchdog_at;

	for (int n = 0; n < CHIP_CHANNELS; n++)
		next = MIN(next, chip->channels[n].due_at);
	return next;
}

static void step_channel(struct chip *chip, int n)
{
	struct chip_channel *channel = &chip->channels[n];

	chip_update_terminal(chip, n);
	chip_run_sender(chip, n);
	chip_run_receiver(chip, n);

	channel->due_at = chip_receiver_next(chip, n);
	if (channel->sender.sending)
		channel->due_at = MIN(channel->due_at, channel->sender.next_at);
	if (channel->analog.trouble && channel->analog.trouble_at > chip->now)
		channel->due_at = MIN(channel->due_at, channel->analog.trouble_at);
	if (channel->analog.slew_end > chip->now)
		channel->due_at = MIN(channel->due_at, channel->analog.slew_end);
}

/* Do all that is due at the chip's time. An alert whose cause lasts is raised again. */
static void step(struct chip *chip)
{
	if (chip->now >= chip->watchdog_at) {
		chip->watchdog_trips++;
		chip_reset(chip, false);
	}
	if (chip->supply_low)
		chip->registers[SUPPLY_ALERT_STATUS] |= AVDD_HI_ERR | AVDD_LO_ERR;
	if (chip->hot)
		chip->registers[ALERT_STATUS] |= TEMP_ALERT;

	for (int n = 0; n < CHIP_CHANNELS; n++) {
		const struct chip_channel *channel = &chip->channels[n];
		bool slewing = chip->now < channel->analog.slew_end;

		if (chip->changed || slewing || chip->now >= channel->due_at)
			step_channel(chip, n);
	}
	chip->changed = false;
	chip_run_adc(chip);
}

/* Each event happens at its own time, however late this is called. */
void chip_run(struct chip *chip, int64_t now)
{
	if (!chip->now)
		chip->now = now;
	if (chip->changed)
		step(chip);

	while (chip->now < now) {
		int64_t next = next_but_adc(chip);

		if (chip->adc.busy)
			next = MIN(next, chip->adc.done_at);
		chip->now = MIN(MAX(next, chip->now + 1), now);
		step(chip);
	}
}

/* Return: the earliest time at which the ALERT pin may change by itself. */
int64_t chip_next(const struct chip *chip)
{
	bool adc_may_alert = !(chip->registers[ALERT_MASK] & ADC_ERR);
	int64_t next = next_but_adc(chip);

	if (chip->adc.busy && adc_may_alert)
		return MIN(next, chip->adc.done_at);
	return next;
}
