// SPDX-License-Identifier: GPL-2.0
/* The keys of a chip. Documentation/simulator.rst explains each. */

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "chip.h"
#include "parse.h"
#include "registers.h"

static const char *const references[] = { "external", "internal" };
static const char *const pops[] = { "shift", "select", "every-frame" };
static const char *const latches[] = { "select", "shift" };
static const char *const preambles[] = { "any", "kept", "lost", "damaged" };
static const char *const faults[] = { "none", "absent", "ones", "pulled", "noise" };
static const char *const supplies[] = { "good", "low" };

static bool set_functions(void *object, const char *text, struct cause *why)
{
	char copy[VALUE_SIZE], *rest, *word;
	long functions[CHIP_CHANNELS];
	struct chip *chip = object;
	int count = 0;

	snprintf(copy, sizeof(copy), "%s", text);
	for (word = strtok_r(copy, " \t", &rest); word && count < CHIP_CHANNELS; count++) {
		if (!parse_integer(word, HIGH_IMP, IIN_LOOP_PWR_HART, &functions[count], why))
			return false;
		if (functions[count] > IIN_LOOP_PWR && functions[count] < IOUT_HART)
			return refuse(why, "%ld is not one of 0 to 5 and 10 to 12",
				      functions[count]);
		word = strtok_r(NULL, " \t", &rest);
	}
	if (word || count < CHIP_CHANNELS)
		return refuse(why, "give one function for each of the four channels");

	for (int n = 0; n < CHIP_CHANNELS; n++)
		chip->channels[n].board_function = functions[n];
	return true;
}

static bool get_functions(void *chip, long index, char *value, struct cause *why)
{
	const struct chip_channel *channels = ((struct chip *)chip)->channels;

	snprintf(value, VALUE_SIZE, "%ld %ld %ld %ld", channels[0].board_function,
		 channels[1].board_function, channels[2].board_function,
		 channels[3].board_function);
	return true;
}

/* A pulled chip loses its state at once. Its reset ends 1 ms after it has power again. */
static bool set_fault(void *object, const char *text, struct cause *why)
{
	struct chip *chip = object;
	int fault;

	if (!parse_word(text, faults, ARRAY_SIZE(faults), &fault, why))
		return false;
	if ((fault == CHIP_PULLED) != (chip->fault == CHIP_PULLED)) {
		chip_reset(chip, false);
		/* The two ends of an outage count as one reset. */
		chip->resets -= fault == CHIP_PULLED;
	}
	chip->fault = fault;
	return true;
}

static bool set_restart(void *chip, const char *text, struct cause *why)
{
	bool yes;

	if (!parse_bool(text, &yes, why))
		return false;
	if (yes)
		chip_reset(chip, false);
	return true;
}

static bool print_number(char *value, long number)
{
	snprintf(value, VALUE_SIZE, "%ld", number);
	return true;
}

static bool get_current(void *chip, long n, char *value, struct cause *why)
{
	return print_number(value, lround(((struct chip *)chip)->channels[n].line.current * 1e3));
}

static bool get_voltage(void *chip, long n, char *value, struct cause *why)
{
	return print_number(value, lround(((struct chip *)chip)->channels[n].analog.volts * 1e6));
}

static bool get_function(void *chip, long n, char *value, struct cause *why)
{
	return print_number(value, chip_function(chip, (int)n));
}

static bool get_register(void *chip, long address, char *value, struct cause *why)
{
	if (!chip_has_register(address))
		return refuse(why, "the chip has no register 0x%02lx", address);
	return print_number(value, chip_peek(chip, address));
}

static bool get_history(void *chip, long n, char *value, struct cause *why)
{
	history_print(&((struct chip *)chip)->channels[n].history, value, VALUE_SIZE);
	return true;
}

static bool set_history(void *object, const char *text, struct cause *why)
{
	struct chip *chip = object;

	if (!same_word(text, "clear"))
		return refuse(why, "can only be set to \"clear\"");
	for (int n = 0; n < CHIP_CHANNELS; n++) {
		chip->channels[n].history.count = 0;
		chip_update_terminal(chip, n);
	}
	return true;
}

static bool get_last_rule(void *object, long index, char *value, struct cause *why)
{
	const struct chip *chip = object;

	snprintf(value, VALUE_SIZE, "%s", chip->broken_rules ? chip->last_broken_rule : "none");
	return true;
}

#define CHIP(member) offsetof(struct chip, member)

const struct key chip_keys[] = {
	KEY_LONG("bus", CHIP(bus), 0, CHIP_BUSES - 1),
	KEY_LONG("address", CHIP(address), 0, CHIP_ADDRESSES - 1),
	KEY_BOOL("interrupt", CHIP(interrupt)),
	KEY_WORD("reference", CHIP(internal_reference), references),
	{ "functions", .set = set_functions, .get = get_functions },
	KEY_WORD("pop", CHIP(pop), pops),
	KEY_WORD("latch", CHIP(latch), latches),
	KEY_WORD("first-preamble", CHIP(first_preamble), preambles),
	KEY_LONG("carrier-hold-bits", CHIP(carrier_hold_bits), 0, 33),
	KEY_LONG("monitor-preambles", CHIP(monitor_preambles), 1, 2),
	KEY_LONG("identity", CHIP(identity), 0, 7),
	{ "fault", TYPE_WORD, CHIP(fault), .words = faults, .set = set_fault },
	{ "restart", .set = set_restart },
	KEY_COUNT("spoil-replies", CHIP(spoil_replies)),
	KEY_COUNT("spoil-requests", CHIP(spoil_requests)),
	KEY_LONG("bit-errors", CHIP(bit_errors), 0, 1000),
	KEY_WORD("supply", CHIP(supply_low), supplies),
	KEY_BOOL("hot", CHIP(hot)),
	{ "current", .max = CHIP_CHANNELS - 1, .get = get_current },
	{ "voltage", .max = CHIP_CHANNELS - 1, .get = get_voltage },
	{ "function", .max = CHIP_CHANNELS - 1, .get = get_function },
	{ "register", .max = CHIP_REGISTERS - 1, .get = get_register },
	{ "history", .max = CHIP_CHANNELS - 1, .set = set_history, .get = get_history },
	KEY_COUNT("broken-rules", CHIP(broken_rules)),
	{ "last-broken-rule", .get = get_last_rule },
	KEY_COUNT("frames", CHIP(frames)),
	KEY_COUNT("silence-us", CHIP(silence)),
	KEY_COUNT("resets", CHIP(resets)),
	KEY_COUNT("watchdog-trips", CHIP(watchdog_trips)),
	{},
};
