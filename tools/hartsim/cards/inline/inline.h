/* SPDX-License-Identifier: GPL-2.0 */
/* The IB IL AI 2-HART. Section numbers are those of data sheet 6758_en_01. */
#ifndef HARTSIM_INLINE_H
#define HARTSIM_INLINE_H

#include "hartsim/rack/slot.h"

#define INLINE_CHANNELS 2
#define INLINE_WORDS	14

#define NO_SUPPLY	0x0602
#define SERVICE		0x0800

struct slave {
	uint8_t identity[12];
	struct frame response;
	int misses;
};

struct inline_loop {
	bool searched;
	int address; /* that the search tries next */
	int64_t search_at;
	struct slave slaves[LOOP_DEVICES];
	size_t count;

	uint16_t control;
	int burst_setup; /* the command that the slave is sent next: 108, 109, or 0 for none */
	bool burst_trouble;
	size_t turn;
	int64_t burst_at;

	enum {
		WIRE_FREE,
		WIRE_OWN,
		WIRE_PASSING,
		WIRE_PASSED /* the write has yet to be confirmed */
	} use;
	struct transaction wire;
	struct frame uncollected;
};

struct terminal {
	bool started;
	uint16_t table[INLINE_WORDS];
	struct inline_loop loops[INLINE_CHANNELS];

	/* The pass-through write that is being served, if @passing is not NULL. */
	struct inline_loop *passing;
	uint16_t passing_seq;

	bool no_supply;
	bool faulty;
	long refusals;
	long polls;
	long bursts;
};

/* inline-loops.c */
void inline_rescan(struct inline_loop *loop, int64_t at);
void inline_run_loop(struct slot *slot, size_t channel, int64_t now);
uint16_t inline_control(struct inline_loop *loop, uint16_t word, int64_t now);
bool inline_pass_through(struct slot *slot, size_t channel, struct mail *mail, int64_t now);
uint16_t inline_confirm(struct terminal *t);
void inline_give_frame(struct mail *mail, const struct frame *frame);

#endif /* HARTSIM_INLINE_H */
