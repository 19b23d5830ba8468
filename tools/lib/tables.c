// SPDX-License-Identifier: LGPL-2.1-or-later
/* The words for HART's codes, and which fields have them. The manual names the sources. */

#include <fnmatch.h>

#include "words.h"

/* clang-format off */
#define FLAG(bit, text) { bit, text, bit }
/* Many of the tables end with these. */
#define GENERAL_WORDS { 250, "not used" }, { 251, "none" }, { 252, "unknown" }, { 253, "special" }
/* clang-format on */

static const struct word alarm_selection[] = {
	{ 0, "high" }, { 1, "low" }, { 239, "hold last value" }, GENERAL_WORDS, {},
};

static const struct word burst_control[] = {
	{ 0, "off" },
	{ 1, "on" },
	{ 4, "on over HART-IP" },
	{},
};

static const struct word burst_trigger[] = {
	{ 0, "continuous" }, { 1, "window" },	 { 2, "rising" },
	{ 3, "falling" },    { 4, "on change" }, {},
};

static const struct word clock_mode[] = {
	{ 0, "read receive time" },
	{ 1, "set" },
	{},
};

static const struct word communication_error[] = {
	FLAG(0x02, "buffer overflow"),
	FLAG(0x04, "communication failure"),
	FLAG(0x08, "check byte error"),
	FLAG(0x10, "framing error"),
	FLAG(0x20, "overrun"),
	FLAG(0x40, "parity error"),
	{},
};

static const struct word device_flags[] = {
	FLAG(0x01, "multi-sensor"),
	FLAG(0x02, "EEPROM control"),
	FLAG(0x04, "protocol bridge"),
	FLAG(0x08, "wireless"),
	FLAG(0x10, "SafeHART"),
	FLAG(0x40, "C8PSK"),
	FLAG(0x80, "C8PSK in multidrop only"),
	{},
};

static const struct word eeprom_control[] = {
	{ 0, "burn" },
	{ 1, "restore" },
	{},
};

static const struct word lock[] = {
	{ 0, "unlock" }, { 1, "temporary" }, { 2, "permanent" }, { 3, "all" }, {},
};

static const struct word lock_state[] = {
	FLAG(0x01, "locked"),
	FLAG(0x02, "permanent"),
	FLAG(0x04, "by the primary master"),
	FLAG(0x08, "configuration locked"),
	FLAG(0x10, "by the gateway"),
	{},
};

static const struct word loop_current_mode[] = {
	{ 0, "disabled" },
	{ 1, "enabled" },
	{},
};

static const struct word master_mode[] = {
	{ 0, "secondary" },
	{ 1, "primary" },
	{},
};

static const struct word profile[] = {
	{ 1, "process device" },
	{ 2, "discrete device" },
	{ 3, "hybrid device" },
	{ 4, "I/O system" },
	{ 14, "discrete adapter" },
	{ 65, "HART-IP process device" },
	{ 66, "HART-IP discrete device" },
	{ 67, "HART-IP hybrid device" },
	{ 68, "HART-IP I/O system" },
	{ 129, "wireless process device" },
	{ 130, "wireless discrete device" },
	{ 131, "wireless hybrid device" },
	{ 132, "wireless gateway" },
	{ 140, "wireless access point" },
	{ 141, "wireless process adapter" },
	{ 142, "wireless discrete adapter" },
	{ 144, "wireless handheld" },
	{},
};

static const struct word signalling[] = {
	{ 0, "FSK current" },
	{ 1, "FSK voltage" },
	{ 2, "RS-485" },
	{ 3, "RS-232" },
	{ 4, "wireless" },
	{ 6, "special" },
	{},
};

static const struct word squawk[] = {
	{ 0, "off" },
	{ 1, "on" },
	{ 2, "once" },
	{},
};

static const struct word subscription[] = {
	FLAG(0x01, "process data"),
	FLAG(0x02, "events"),
	FLAG(0x04, "status"),
	FLAG(0x08, "configuration"),
	{},
};

static const struct word transfer_function[] = {
	{ 0, "linear" },
	{ 1, "square root" },
	{ 2, "square root third power" },
	{ 3, "square root fifth power" },
	{ 4, "special curve" },
	{ 5, "square" },
	{ 6, "square root with cutoff" },
	{ 10, "equal percentage 1:25" },
	{ 11, "equal percentage 1:33" },
	{ 12, "equal percentage 1:50" },
	{ 15, "quick open 1:25" },
	{ 16, "quick open 1:33" },
	{ 17, "quick open 1:50" },
	{ 30, "hyperbolic 0.1" },
	{ 31, "hyperbolic 0.2" },
	{ 32, "hyperbolic 0.3" },
	{ 34, "hyperbolic 0.5" },
	{ 37, "hyperbolic 0.7" },
	{ 40, "hyperbolic 1" },
	{ 41, "hyperbolic 1.5" },
	{ 42, "hyperbolic 2" },
	{ 43, "hyperbolic 3" },
	{ 44, "hyperbolic 4" },
	{ 45, "hyperbolic 5" },
	{ 100, "flat bottom tank" },
	{ 101, "conical bottom tank" },
	{ 102, "parabolic bottom tank" },
	{ 103, "spherical bottom tank" },
	{ 104, "angled bottom tank" },
	{ 105, "flat end cylinder tank" },
	{ 106, "parabolic end cylinder tank" },
	{ 107, "spherical tank" },
	{ 230, "switch" },
	{ 231, "square root and special curve" },
	{ 232, "square root third power and special curve" },
	{ 233, "square root fifth power and special curve" },
	GENERAL_WORDS,
	{},
};

static const struct word trim_points[] = {
	{ 0, "none" }, { 1, "lower" }, { 2, "upper" }, { 3, "lower and upper" }, {},
};

static const struct word variable_class[] = {
	{ 0, "none" },
	{ 64, "temperature" },
	{ 65, "pressure" },
	{ 66, "volume flow" },
	{ 67, "velocity" },
	{ 68, "volume" },
	{ 69, "length" },
	{ 70, "time" },
	{ 71, "mass" },
	{ 72, "mass flow" },
	{ 73, "density" },
	{ 74, "viscosity" },
	{ 75, "angular velocity" },
	{ 76, "area" },
	{ 77, "energy" },
	{ 78, "force" },
	{ 79, "power" },
	{ 80, "frequency" },
	{ 81, "analytical" },
	{ 82, "capacitance" },
	{ 83, "voltage" },
	{ 84, "current" },
	{ 85, "resistance" },
	{ 86, "angle" },
	{ 87, "conductance" },
	{ 88, "volume per volume" },
	{ 89, "volume per mass" },
	{ 90, "concentration" },
	{ 96, "acceleration" },
	{ 97, "turbidity" },
	{ 98, "temperature difference" },
	{ 99, "gas flow per second" },
	{ 100, "gas flow per minute" },
	{ 101, "gas flow per hour" },
	{ 102, "gas flow per day" },
	{ 103, "liquid flow per second" },
	{ 104, "liquid flow per minute" },
	{ 105, "liquid flow per hour" },
	{ 106, "liquid flow per day" },
	{ 107, "thermal expansion" },
	{ 108, "energy per volume" },
	{ 109, "energy per mass" },
	{ 110, "torque" },
	{ 111, "miscellaneous" },
	{ 112, "torsional stiffness" },
	{ 113, "linear stiffness" },
	{},
};

static const struct word variable_code[] = {
	{ 242, "battery voltage" },
	{ 243, "battery life" },
	{ 244, "percent of range" },
	{ 245, "loop current" },
	{ 246, "PV" },
	{ 247, "SV" },
	{ 248, "TV" },
	{ 249, "QV" },
	{ 250, "not used" },
	{},
};

static const struct word variable_command[] = {
	{ 0, "normal" },
	{ 1, "fixed value" },
	{},
};

static const struct word variable_family[] = {
	{ 4, "temperature" }, { 5, "pressure" },
	{ 6, "valve" },	      { 7, "PID" },
	{ 8, "pH" },	      { 9, "conductivity" },
	{ 10, "totalizer" },  { 11, "level" },
	{ 12, "vortex" },     { 13, "magnetic" },
	{ 14, "Coriolis" },   { 15, "final control element" },
	{ 250, "not used" },  {},
};

static const struct word variable_properties[] = {
	FLAG(0x01, "input"),
	FLAG(0x80, "simulated"),
	{},
};

/* The quality, the limit, and one flag. The lowest three bits belong to the family. */
static const struct word variable_status[] = {
	{ 0xc0, "good", 0xc0 },	    { 0x80, "manual", 0xc0 },	 { 0x40, "poor", 0xc0 },
	{ 0x00, "bad", 0xc0 },	    { 0x10, "low limit", 0x30 }, { 0x20, "high limit", 0x30 },
	{ 0x30, "constant", 0x30 }, FLAG(0x08, "more status"),	 {},
};

static const struct word write_protect[] = {
	{ 0, "not protected" },
	{ 1, "write-protected" },
	GENERAL_WORDS,
	{},
};

const struct table hart_code_tables[] = {
	{ "alarm-selection", alarm_selection },
	{ "burst-control", burst_control },
	{ "burst-trigger", burst_trigger },
	{ "clock-mode", clock_mode },
	{ "communication-error", communication_error },
	{ "device-flags", device_flags },
	{ "eeprom-control", eeprom_control },
	{ "lock", lock },
	{ "lock-state", lock_state },
	{ "loop-current-mode", loop_current_mode },
	{ "manufacturer", hart_manufacturers },
	{ "master-mode", master_mode },
	{ "profile", profile },
	{ "signalling", signalling },
	{ "squawk", squawk },
	{ "subscription", subscription },
	{ "transfer-function", transfer_function },
	{ "trim-points", trim_points },
	{ "variable-class", variable_class },
	{ "variable-code", variable_code },
	{ "variable-command", variable_command },
	{ "variable-family", variable_family },
	{ "variable-properties", variable_properties },
	{ "variable-status", variable_status },
	{ "write-protect", write_protect },
	{},
};

#define ANY_COMMAND 0, UINT16_MAX

/*
 * The first row that has the command, and whose pattern matches the field's name, gives its table.
 */
static const struct {
	const char *pattern;
	const char *table;
	uint16_t first;
	uint16_t last;
} fields[] = {
	{ "alarm_selection", "alarm-selection", ANY_COMMAND },
	{ "*class", "variable-class", ANY_COMMAND },
	{ "command_code", "variable-command", ANY_COMMAND },
	{ "slot?_code", NULL, 62, 62 }, /* these are analog outputs */
	{ "*code", "variable-code", ANY_COMMAND },
	{ "control", "eeprom-control", 39, 39 },
	{ "control", "squawk", 72, 72 },
	{ "control", "burst-control", 105, 109 },
	{ "extended_status", "extended-status", ANY_COMMAND },
	{ "family", "variable-family", ANY_COMMAND },
	{ "fixed", "fixed-outputs", 48, 48 },
	{ "flags", "device-flags", 0, 75 },
	{ "flags", "subscription", 532, 533 },
	{ "lock", "lock", 71, 71 },
	{ "lock", "lock-state", 76, 76 },
	{ "loop_current_mode", "loop-current-mode", ANY_COMMAND },
	{ "manufacturer", "manufacturer", ANY_COMMAND },
	{ "master_mode", "master-mode", ANY_COMMAND },
	{ "mode", "clock-mode", 89, 89 },
	{ "points", "trim-points", 81, 81 },
	{ "private_label", "manufacturer", ANY_COMMAND },
	{ "profile", "profile", ANY_COMMAND },
	{ "properties", "variable-properties", 54, 54 },
	{ "saturated", "saturated-outputs", 48, 48 },
	{ "signalling", "signalling", ANY_COMMAND },
	{ "standard_0", "standard-status-0", 48, 48 },
	{ "standard_1", "standard-status-1", 48, 48 },
	{ "standard_2", "standard-status-2", 48, 48 },
	{ "standard_3", "standard-status-3", 48, 48 },
	{ "*status", "variable-status", ANY_COMMAND },
	{ "transfer_function", "transfer-function", ANY_COMMAND },
	{ "trigger", "burst-trigger", ANY_COMMAND },
	{ "write_protect", "write-protect", ANY_COMMAND },
};

/* Return: the name of the table for this field of a built-in command, or NULL. */
const char *hart_builtin_table_of(unsigned int command, const char *field)
{
	for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
		if (command >= fields[i].first && command <= fields[i].last &&
		    !fnmatch(fields[i].pattern, field, 0))
			return fields[i].table;
	}
	return NULL;
}
