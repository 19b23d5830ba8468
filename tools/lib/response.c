// SPDX-License-Identifier: LGPL-2.1-or-later
/* A reply's first status byte in words. */

#include <pthread.h>

#include "command.h"

#define COMMUNICATION_ERROR   0x80
#define COMMUNICATION_FAILURE 0x04

/* Codes 8 to 15 mean what each command says. */
static const struct {
	uint8_t first;
	uint8_t last;
	uint8_t code;
	const char *text;
} specific[] = {
	{ 1, 33, 8, "the update failed" },
	{ 59, 59, 8, "set to the nearest possible value" },
	{ 34, 34, 8, "set to the nearest possible value" },
	{ 35, 35, 9, "the lower range value is too high" },
	{ 35, 35, 10, "the lower range value is too low" },
	{ 35, 35, 11, "the upper range value is too high" },
	{ 35, 35, 12, "the upper range value is too low" },
	{ 35, 35, 13, "both range values are out of limits" },
	{ 35, 36, 14, "the span is too small" },
	{ 36, 37, 9, "the applied process is too high" },
	{ 36, 37, 10, "the applied process is too low" },
	{ 37, 37, 14, "this pushed the upper range value over its limit" },
	{ 38, 38, 9, "the change count does not match" },
	{ 40, 46, 11, "the device is in multidrop mode" },
	{ 43, 43, 9, "the applied process is too high" },
	{ 43, 43, 10, "the applied process is too low" },
	{ 45, 46, 9, "the current is not fixed; send fix-current first" },
	{ 48, 48, 8, "an update is in progress" },
	{ 52, 56, 11, "no such device variable" },
	{ 53, 53, 12, "not a unit for this variable" },
	{ 103, 103, 8, "set to the nearest possible value" },
};

static const char *const general[] = {
	[0] = "success",
	[2] = "invalid selection",
	[3] = "a value is too large",
	[4] = "a value is too small",
	[5] = "too few data bytes",
	[6] = "a device-specific error",
	[7] = "the device is write-protected; check its jumper or lock",
	[16] = "access is restricted",
	[17] = "no such device variable",
	[18] = "not a unit that the device takes",
	[20] = "not a valid 16-bit command number",
	[30] = "the reply was truncated",
	[32] = "the device is busy; try again",
	[33] = "a delayed response has started",
	[34] = "a delayed response is running",
	[35] = "a delayed response has died",
	[36] = "another delayed response is running",
	[64] = "the device does not have this command",
};

static const char *const communication_errors[] = {
	[1] = "buffer overflow",  [2] = "communication failure (a gateway's device did not answer)",
	[3] = "check byte error", [4] = "framing error",
	[5] = "overrun",	  [6] = "parity error",
};

/* A caller may keep the text, so each combination of those bits has a buffer of its own. */
static char communication_texts[COMMUNICATION_ERROR / 2][HART_ERROR_SIZE];

static void make_communication_texts(void)
{
	for (unsigned int code = 0; code < COMMUNICATION_ERROR; code += 2) {
		char *text = communication_texts[code / 2];
		const char *separator = ": ";

		hart_explain(text, 0, "the request %s",
			     code == COMMUNICATION_FAILURE ? "did not get through" :
							     "reached the device damaged");
		for (size_t bit = ARRAY_SIZE(communication_errors) - 1; bit; bit--) {
			if (!(code >> bit & 1))
				continue;
			hart_explain(text, 0, "%s%s%s", text, separator, communication_errors[bit]);
			separator = ", ";
		}
	}
}

static const char *communication_text(unsigned int code)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, make_communication_texts);
	return communication_texts[code % COMMUNICATION_ERROR / 2];
}

bool hart_response_is_error(unsigned int code)
{
	bool warning = code == 8 || code == 14 || (code >= 24 && code <= 27) || code == 30 ||
		       code == 31 || (code >= 96 && code <= 127);

	return code && !warning;
}

const char *hart_response_text(unsigned int command, unsigned int code)
{
	if (code & COMMUNICATION_ERROR)
		return communication_text(code);
	for (size_t i = 0; i < ARRAY_SIZE(specific); i++) {
		if (code == specific[i].code && command >= specific[i].first &&
		    command <= specific[i].last)
			return specific[i].text;
	}
	if (code < ARRAY_SIZE(general) && general[code])
		return general[code];
	if (hart_response_is_error(code))
		return "an error of this command's own; see the device's manual";
	return "a warning of this command's own; see the device's manual";
}
