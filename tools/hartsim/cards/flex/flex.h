/* SPDX-License-Identifier: GPL-2.0 */
/* The 1794-IE8H and 1794-OE8H. Table numbers are those of publication 1794-UM063. */
#ifndef HARTSIM_FLEX_H
#define HARTSIM_FLEX_H

#include "hartsim/keys.h"
#include "hartsim/rack/slot.h"

#define FLEX_CHANNELS  8
#define FLEX_REQUESTS  4
#define FLEX_RESPONSES 8
#define FLEX_ITSELF    0x20

/* How the module reads figure D.1. */
enum flex_reading {
	READING_LEFT,
	READING_RIGHT,
	READING_NEITHER,
};

struct flex_message {
	bool used;
	size_t group;
	uint8_t channel;
	uint8_t handle;
	uint8_t error;
	size_t taken; /* bytes of a chained response */
	struct frame frame;
};

struct flex_group {
	struct flex_message responses[FLEX_RESPONSES];
	size_t count;
	bool warm; /* it has told of its cold start */
	bool loops_changed;
	uint8_t grant[2]; /* the group's lock */
	long requests;
};

struct flex_loop {
	bool listed; /* in the transmitter list */
	bool failed;
	bool on_wire;
	uint8_t address[5];
	double reported; /* mA, from the last command 3 */
	struct flex_message *serving; /* NULL during the module's own search */
	struct transaction wire;
	int64_t search_at;
	bool searched; /* since the start, or since command 154 */
};

struct flex {
	uint32_t extended; /* the extended configuration */
	struct flex_message requests[FLEX_REQUESTS];
	struct flex_group groups[2];
	struct flex_loop loops[FLEX_CHANNELS];
	struct device itself; /* the module, as a HART device */

	/* Calibration, in RAM: an offset in mA for each channel, then each one's gain less 1. */
	bool loaded;
	double trim[2 * FLEX_CHANNELS];
	uint8_t uncalibrated; /* channels with a value that is invalid, or at its default */
	uint8_t command[4];
	int64_t command_done_at;
	double test_point[FLEX_CHANNELS]; /* mA, or 0 */

	/* Of the output module. */
	double driven[FLEX_CHANNELS]; /* mA */
	uint8_t broken; /* a bit for each output with a lead break */
	bool reset_was_high;

	/* Set from outside. */
	long diagnostic; /* a code to report, or 0 */
	long locked_group; /* 1 or 2 if another host has locked that group */
	bool rebuilding;
	bool wire_off_current;
	int reading; /* an enum flex_reading */
	bool repeats_handle; /* in front of each response's frame */
	bool long_address_only;
	bool at_address_0; /* the module itself, and not at 32 */
	bool searches_once;
	double drift; /* mA, of the hardware */

	/* Measured. */
	long most_queued;
	long wasted_buffers;
	long chained;
	long saves;
};

/* flex-messages.c */
bool flex_message_mail(struct slot *slot, struct mail *mail);
void flex_run_loops(struct slot *slot, uint16_t *hart_words, int64_t now);

/* flex.c */
extern const struct key flex_keys[];
bool flex_serve(struct slot *slot, struct mail *mail, int64_t now);
uint16_t flex_status(struct slot *slot, uint16_t diagnostic);

#endif /* HARTSIM_FLEX_H */
