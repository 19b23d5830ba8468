// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * The standard status bits, each with its NE 107 category. The four bits that are named after a
 * category have it by definition. For the others, the category is this project's reading of the
 * bit.
 */

#include "words.h"

/* clang-format off */
#define STATUS(bit, health, text, sentence) { bit, text, bit, HART_HEALTH_##health, sentence }

static const struct word device_status[] = {
	STATUS(0x80, FAILURE, "malfunction",
	       "The device reports that it has failed. Do not trust its values."),
	STATUS(0x40, GOOD, "configuration changed",
	       "Its configuration has been changed."),
	STATUS(0x20, GOOD, "cold start",
	       "It has restarted, or has had its power back."),
	STATUS(0x10, GOOD, "more status",
	       "It has additional status to report."),
	STATUS(0x08, FUNCTION_CHECK, "current fixed",
	       "The loop current is fixed, and does not follow the process."),
	STATUS(0x04, OUT_OF_SPECIFICATION, "current saturated",
	       "The loop current is at its limit, because the PV is outside the range."),
	STATUS(0x02, OUT_OF_SPECIFICATION, "variable out of limits",
	       "A variable other than the PV is beyond its sensor's limits."),
	STATUS(0x01, OUT_OF_SPECIFICATION, "PV out of limits",
	       "The PV is beyond the sensor's limits."),
	{},
};

static const struct word extended_status[] = {
	STATUS(0x01, MAINTENANCE_REQUIRED, "needs maintenance",
	       "The device needs maintenance."),
	STATUS(0x02, OUT_OF_SPECIFICATION, "variable alert",
	       "One of its variables is in an alarm or warning state."),
	STATUS(0x04, FAILURE, "power critically low",
	       "Its power is critically low."),
	STATUS(0x08, FAILURE, "failure",
	       "It reports a failure, so at least one of its values is invalid."),
	STATUS(0x10, OUT_OF_SPECIFICATION, "out of specification",
	       "It is working outside its specification."),
	STATUS(0x20, FUNCTION_CHECK, "function check",
	       "It is under a function check, so its values may be invalid for now."),
	{},
};

static const struct word standard_status_0[] = {
	STATUS(0x01, FUNCTION_CHECK, "variable simulated",
	       "One of its variables is simulated, and does not follow the process."),
	STATUS(0x02, FAILURE, "non-volatile memory defect",
	       "Its non-volatile memory is defective."),
	STATUS(0x04, FAILURE, "volatile memory defect",
	       "Its volatile memory is defective."),
	STATUS(0x08, FAILURE, "watchdog reset",
	       "Its watchdog has reset it."),
	STATUS(0x10, OUT_OF_SPECIFICATION, "supply out of range",
	       "Its power supply is out of range."),
	STATUS(0x20, OUT_OF_SPECIFICATION, "surroundings out of range",
	       "Its surroundings, such as the temperature, are out of range."),
	STATUS(0x40, FAILURE, "electronics defect",
	       "Its electronics are defective."),
	STATUS(0x80, GOOD, "configuration locked",
	       "Its configuration is locked or write-protected."),
	{},
};

static const struct word standard_status_1[] = {
	STATUS(0x01, FUNCTION_CHECK, "status simulated",
	       "Its status is simulated, and may not show the device's real state."),
	STATUS(0x02, FUNCTION_CHECK, "discrete variable simulated",
	       "One of its discrete variables is simulated."),
	STATUS(0x04, GOOD, "event queue overflowed",
	       "Its event queue has overflowed, so events were lost."),
	STATUS(0x08, MAINTENANCE_REQUIRED, "battery needs attention",
	       "Its battery or power supply needs attention."),
	STATUS(0x10, GOOD, "restricted to C8PSK",
	       "It is restricted to C8PSK signalling."),
	{},
};

static const struct word saturated_outputs[] = {
	STATUS(0x01, OUT_OF_SPECIFICATION, "channel 2 saturated",
	       "Its analog channel 2 is saturated."),
	STATUS(0x02, OUT_OF_SPECIFICATION, "channel 3 saturated",
	       "Its analog channel 3 is saturated."),
	STATUS(0x04, OUT_OF_SPECIFICATION, "channel 4 saturated",
	       "Its analog channel 4 is saturated."),
	STATUS(0x08, OUT_OF_SPECIFICATION, "channel 5 saturated",
	       "Its analog channel 5 is saturated."),
	{},
};

static const struct word standard_status_2[] = {
	STATUS(0x01, GOOD, "sub-device list changed",
	       "Its list of sub-devices has changed."),
	STATUS(0x02, MAINTENANCE_REQUIRED, "duplicate master",
	       "It has found a second master of the same kind on one of its loops."),
	STATUS(0x04, MAINTENANCE_REQUIRED, "sub-device mismatch",
	       "One of its sub-devices is not the one that it expects."),
	STATUS(0x08, MAINTENANCE_REQUIRED, "duplicate sub-device id",
	       "Two of its sub-devices have the same id."),
	STATUS(0x10, OUT_OF_SPECIFICATION, "stale data",
	       "The data that it has from a sub-device is stale."),
	{},
};

static const struct word standard_status_3[] = {
	STATUS(0x01, MAINTENANCE_REQUIRED, "capacity refused",
	       "The wireless network has refused it the capacity that it needs."),
	STATUS(0x04, GOOD, "bandwidth request open",
	       "It is waiting for wireless bandwidth."),
	STATUS(0x08, GOOD, "block transfer waiting",
	       "It has a block transfer waiting."),
	STATUS(0x10, FAILURE, "radio failed",
	       "Its radio has failed."),
	{},
};

static const struct word fixed_outputs[] = {
	STATUS(0x01, FUNCTION_CHECK, "channel 2 fixed",
	       "Its analog channel 2 is fixed."),
	STATUS(0x02, FUNCTION_CHECK, "channel 3 fixed",
	       "Its analog channel 3 is fixed."),
	STATUS(0x04, FUNCTION_CHECK, "channel 4 fixed",
	       "Its analog channel 4 is fixed."),
	STATUS(0x08, FUNCTION_CHECK, "channel 5 fixed",
	       "Its analog channel 5 is fixed."),
	{},
};
/* clang-format on */

const struct table hart_status_tables[] = {
	{ "device-status", device_status, DEVICE_STATUS_BYTE },
	{ "extended-status", extended_status, 6 },
	{ "standard-status-0", standard_status_0, 8 },
	{ "standard-status-1", standard_status_1, 9 },
	{ "saturated-outputs", saturated_outputs, 10 },
	{ "standard-status-2", standard_status_2, 11 },
	{ "standard-status-3", standard_status_3, 12 },
	{ "fixed-outputs", fixed_outputs, 13 },
	{},
};
