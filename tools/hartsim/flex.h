/* SPDX-License-Identifier: GPL-2.0 */
/* The 1794-IE8H and 1794-OE8H. Table numbers are those of publication 1794-UM063. */
#ifndef HARTSIM_FLEX_H
#define HARTSIM_FLEX_H

#include "keys.h"
#include "slot.h"

#define FLEX_CHANNELS  8
#define FLEX_REQUESTS  4
#define FLEX_RESPONSES 8
#define FLEX_ITSELF    0x20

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
	uint8_t grant[2];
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
};

struct flex {
	uint32_t extended;
	struct flex_message requests[FLEX_REQUESTS];
	struct flex_group groups[2];
	struct flex_loop loops[FLEX_CHANNELS];
	struct device itself;

	/* Calibration, in RAM: an offset in mA for each channel, then each one's gain less 1. */
	bool loaded;
	double trim[2 * FLEX_CHANNELS];
	uint8_t uncalibrated; /* channels with a value that is invalid, or at its default */
	uint8_t command[4];
	int64_t command_done_at;
	double test_point[FLEX_CHANNELS]; /* mA, or 0 */

	/* Of the output module. */
	double driven[FLEX_CHANNELS];
	uint8_t broken;
	bool reset_was_high;

	/* Set from outside. */
	long diagnostic;
	long locked_group;
	bool rebuilding;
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
