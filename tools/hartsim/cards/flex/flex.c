// SPDX-License-Identifier: GPL-2.0
/* What both modules have besides messages: the extended configuration, and calibration. */

#include <string.h>

#include "flex.h"
#include "hartsim/keys.h"
#include "parse.h"

#define CIP_NO_SUCH_ATTRIBUTE 0x14

#define CALIBRATION_FAILURE   1

#define PENDING		      0x80
#define FAILED		      0x40
#define COMMAND_US	      100000

/* The manual does not give an output's two points. */
#define LOW_POINT	      1.0
#define HIGH_POINT	      20.0

/* Tables 5.3 and 5.9. Return: whether it went well. */
static bool calibrate_channel(struct slot *slot, size_t i, int command, double measured)
{
	struct flex *f = slot->state;
	double *offset = &f->trim[i], *gain = &f->trim[FLEX_CHANNELS + i];
	double seen = slot->loops[i].current + f->drift;

	if (slot->model == &ie8h_model) {
		if (command == 1 && seen < 1)
			*offset = seen;
		else if (command == 2 && seen > 19 && seen < 21)
			*gain = HIGH_POINT / (seen - *offset) - 1;
		else
			return false;
		return true;
	}

	if (command <= 2)
		f->test_point[i] = command == 1 ? LOW_POINT : HIGH_POINT;
	else if (f->test_point[i] != (command <= 4 ? LOW_POINT : HIGH_POINT))
		return false;
	else if (command == 3)
		*offset = measured - LOW_POINT;
	else if (command == 5)
		*gain = (measured - *offset) / HIGH_POINT - 1;
	return true;
}

static bool calibrate(struct slot *slot, const uint8_t *bytes)
{
	int command = bytes[0] & 0x3f;
	struct flex *f = slot->state;
	bool good = command >= 1 && command <= 6;
	int last = slot->model == &ie8h_model ? 2 : 6;

	if (command == 14) {
		memcpy(slot->eeprom, f->trim, sizeof(f->trim));
		f->saves++;
		return true;
	}
	if (command == 9 && bytes[1] < ARRAY_SIZE(f->trim))
		f->trim[bytes[1]] = 0;
	if (command == 9) {
		f->uncalibrated |= BIT(bytes[1] % FLEX_CHANNELS);
		return bytes[1] < FLEX_CHANNELS * last;
	}

	for (size_t i = 0; good && i < FLEX_CHANNELS; i++) {
		if (bytes[1] & BIT(i))
			good = calibrate_channel(slot, i, command,
						 (bytes[2] | bytes[3] << 8) / 1000.0);
	}
	if (good && command == 1)
		f->uncalibrated |= bytes[1];
	if (good && command == last)
		f->uncalibrated &= ~bytes[1];
	return good;
}

bool flex_serve(struct slot *slot, struct mail *mail, int64_t now)
{
	struct flex *f = slot->state;
	const uint8_t *in = mail->data;

	if (f->command[0] & PENDING && now >= f->command_done_at)
		f->command[0] = (f->command[0] & 0x3f) | (calibrate(slot, f->command) ? 0 : FAILED);

	if (mail->index == 0x66 && !mail->write) {
		for (mail->reply_length = 0; mail->reply_length < 4; mail->reply_length++)
			mail->reply[mail->reply_length] = f->extended >> 8 * mail->reply_length;
	} else if (mail->index == 0x66 && mail->length == 4) {
		f->extended = in[0] | in[1] << 8 | in[2] << 16 | (uint32_t)in[3] << 24;
	} else if (mail->index == 0x67 && !mail->write) {
		mail->reply_length = sizeof(f->command);
		memcpy(mail->reply, f->command, sizeof(f->command));
	} else if (mail->index == 0x67 && mail->length == 4 && (in[0] & 0xc0) == PENDING) {
		memcpy(f->command, in, sizeof(f->command));
		f->command_done_at = now + COMMAND_US;
	} else if (!flex_message_mail(slot, mail)) {
		mail->error = CIP_NO_SUCH_ATTRIBUTE;
	}
	return true;
}

/* Call this first in a scan. Return: the low byte of the status word. */
uint16_t flex_status(struct slot *slot, uint16_t diagnostic)
{
	struct flex *f = slot->state;

	if (!f->loaded)
		memcpy(f->trim, slot->eeprom, sizeof(f->trim));
	f->loaded = true;
	if (!diagnostic && f->uncalibrated)
		diagnostic = CALIBRATION_FAILURE;
	return (f->diagnostic ?: diagnostic) | (f->rebuilding ? 0x80 : 0);
}

/* The HART processor restarts by itself, and forgets its messages and locks. */
static bool set_cold_start(void *object, const char *text, struct cause *why)
{
	struct flex *f = object;
	bool yes;

	if (!parse_bool(text, &yes, why))
		return false;
	if (yes) {
		memset(f->requests, 0, sizeof(f->requests));
		memset(f->groups, 0, sizeof(f->groups));
		memset(f->loops, 0, sizeof(f->loops));
	}
	return true;
}

static const char *const readings[] = {
	[READING_LEFT] = "left",
	[READING_RIGHT] = "right",
	[READING_NEITHER] = "neither",
};

#define AT(member) offsetof(struct flex, member)

const struct key flex_keys[] = {
	KEY_LONG("diagnostic", AT(diagnostic), 0, 15),
	KEY_LONG("locked-group", AT(locked_group), 0, 2),
	KEY_BOOL("rebuilding", AT(rebuilding)),
	KEY_BOOL("wire-off-current", AT(wire_off_current)),
	KEY_WORD("header", AT(reading), readings),
	KEY_BOOL("repeats-handle", AT(repeats_handle)),
	KEY_BOOL("long-address-only", AT(long_address_only)),
	KEY_BOOL("at-address-0", AT(at_address_0)),
	KEY_BOOL("searches-once", AT(searches_once)),
	KEY_REAL("drift", AT(drift)),
	{ "cold-start", .set = set_cold_start },
	KEY_COUNT("group-1-requests", AT(groups[0].requests)),
	KEY_COUNT("group-2-requests", AT(groups[1].requests)),
	KEY_COUNT("most-queued", AT(most_queued)),
	KEY_COUNT("wasted-buffers", AT(wasted_buffers)),
	KEY_COUNT("chained", AT(chained)),
	KEY_COUNT("saves", AT(saves)),
	{},
};
