/* SPDX-License-Identifier: GPL-2.0 */
/* Phoenix Contact IB IL AI 2-HART. Section numbers are those of data sheet 6758_en_01. */
#ifndef INLINE_H
#define INLINE_H

#include "rack/slot.h"

#define INLINE_CHANNELS	     2
#define INLINE_SLAVES	     5
/* A frame in the pass-through object has no check byte. */
#define INLINE_FRAME_MAX     (58 + 1)

/* Section 17.1. PCP's words are big-endian. */
#define OBJ_IDENTIFIER(c, n) (0x80 + 0x10 * (c) + (n))
#define OBJ_PASS_THROUGH(c)  (0x8f + 0x10 * (c))
#define OBJ_RESPONSE(c, n)   (0xa0 + 0x10 * (c) + (n))
#define OBJ_VALUES	     0xc0
#define OBJ_STATUS	     0xc1
#define OBJ_CONTROL	     0xc2
#define OBJ_INIT_TABLE	     0xc3
#define INIT_TABLE_WORDS     14

/* The class and code of a refusal. */
#define PCP_NO_SUPPLY	     0x0602
#define PCP_SERVICE	     0x0800

struct inline_card;

/* What to do when the mailbox answers. @err is a failure of the mailbox itself. */
typedef void inline_done_fn(struct inline_card *card, int err, const struct hart_object *response,
			    u64 now);

struct inline_channel {
	struct hart_channel *core;

	/* The terminal's own search. */
	bool rescan;
	unsigned int identifiers; /* how many of them have been read */
	unsigned int slaves; /* how many of those were there */
	u64 search_since;

	/* Its polling or burst mode. */
	int control; /* as the terminal has it; -1 if that is not known */
	u64 control_after;
	u64 responses_at;
	unsigned int next_response;

	/* The request that is out. */
	enum {
		INLINE_IDLE,
		INLINE_WRITE,
		INLINE_DRAIN,
		INLINE_READ
	} state;
	u8 frame[INLINE_FRAME_MAX];
	size_t length;
	bool unpowered; /* the supply was missing before it was written */
	unsigned int obstacles;
	u64 not_before;
};

struct inline_card {
	struct hart_slot *slot;
	struct hart_card *card;
	struct inline_channel channels[INLINE_CHANNELS];

	inline_done_fn *done; /* NULL while the mailbox is free, or its answer is not wanted */
	struct inline_channel *served; /* the channel that the mail is for */
	unsigned int failures;
	u16 control_sent;

	u16 table[INIT_TABLE_WORDS];
	bool table_due;
	bool table_unknown; /* to be read and adopted */
	u64 table_after;
	u64 status_at;
	bool started;
	u32 fault; /* as the process data say */
	u64 no_supply_until; /* as PCP said */

	bool job_waiting;
	struct hart_job job;
};

/* terminal.c */
void inline_read(struct inline_card *card, inline_done_fn *done, u16 index, u16 subindex,
		 size_t most);
void inline_write(struct inline_card *card, inline_done_fn *done, u16 index, u16 subindex,
		  const u8 *data, size_t length);

/* loops.c */
void inline_loop_reset(struct inline_channel *ch);
bool inline_loop_start(struct inline_card *card, struct inline_channel *ch, u64 now);

#endif /* INLINE_H */
