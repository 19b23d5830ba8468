/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The HART data link layer, as a master. It runs under the card's lock, is told
 * the time, and knows nothing of how bytes reach the modem.
 */
#ifndef HART_LINK_H
#define HART_LINK_H

#include "backend.h"

/* 11 bits at 1200 bit/s, in nanoseconds. */
#define HART_CHARS(n)	((u64)(n)*9166667)
#define HART_LINK_NEVER (~0ULL)

enum hart_byte_flag {
	HART_BYTE_GOOD,
	HART_BYTE_PARITY,
	HART_BYTE_FRAMING,
	HART_BYTE_OVERRUN,
};

/* receiver.c: from bytes to frames */

enum hart_rx_event {
	HART_RX_NOTHING,
	HART_RX_JUNK, /* a byte that belongs to no frame */
	HART_RX_START, /* a delimiter, after preambles */
	HART_RX_FRAME,
	HART_RX_DAMAGED, /* see @error */
};

struct hart_receiver {
	u8 bytes[HART_FRAME_MAX];
	size_t length;
	size_t header; /* 0 between frames */
	u8 run; /* preambles so far */
	u8 preambles; /* before the frame in @bytes */
	u64 last_at;
	enum hart_counter error;
	struct hart_frame frame;
};

enum hart_rx_event hart_receive(struct hart_receiver *rx, u8 byte, enum hart_byte_flag flag,
				u64 now);
u64 hart_receiver_deadline(const struct hart_receiver *rx);
enum hart_rx_event hart_receiver_timeout(struct hart_receiver *rx, u64 now);

/* turn.c: whose turn it is */

struct hart_turn {
	bool primary;
	bool sole;
	bool bursting; /* a device on the loop is */
	u64 free_at; /* the line will have been silent for long enough to be anyone's */
	u64 from; /* we hold the token from here */
	u64 until; /* to here; 0 if we do not */
	u64 sent_until; /* the end of our own last frame */
	u64 dribble_until;
	unsigned int dribble;
};

void hart_turn_start(struct hart_turn *turn, u64 now);
void hart_turn_byte(struct hart_turn *turn, bool junk, u64 now);
void hart_turn_frame(struct hart_turn *turn, const struct hart_frame *frame, u64 now);
void hart_turn_sent(struct hart_turn *turn, u64 now, u64 until);
void hart_turn_unanswered(struct hart_turn *turn, bool retry);
u64 hart_turn_next(const struct hart_turn *turn, u64 now);

/* doubt.c: which sound frames to distrust */

#define HART_FRAME_KINDS 48

struct hart_frame_kind {
	u32 key;
	u32 digest;
	u8 count;
	u8 repeats;
	u8 refusals; /* frames in a row that seemed to be cut short */
};

struct hart_history {
	struct hart_frame_kind kinds[HART_FRAME_KINDS];
	unsigned int next;
	bool trailing_zeros; /* a frame on this loop has been followed by a 00 */
	u8 stray_tails; /* the bits of a count whose loss this loop's stray bytes imitate */
};

bool hart_size_is_usual(struct hart_history *history, const struct hart_frame *frame);
void hart_size_learn(struct hart_history *history, const struct hart_frame *frame);
bool hart_size_refuse(struct hart_history *history, const struct hart_frame *frame, u8 bit);
bool hart_may_be_shifted(struct hart_history *history, const struct hart_frame *frame,
			 bool bursting);

/* link.c: transactions */

struct hart_link;

struct hart_port_ops {
	/* Drop whatever is still unsent, and queue these. Return: how many were, or an error. */
	int (*write)(struct hart_link *link, const u8 *bytes, size_t count);
	/* Set the level of RTS, or of the GPIO in its place. */
	void (*set_rts)(struct hart_link *link, bool asserted);
};

enum hart_link_state {
	HART_LINK_IDLE,
	HART_LINK_HOLDING, /* a request, until our turn */
	HART_LINK_AWAITING, /* its reply */
};

struct hart_link {
	struct hart_channel *ch;
	const struct hart_port_ops *ops;
	struct hart_settings settings;
	struct hart_receiver rx;
	struct hart_turn turn;
	u64 available_at; /* when we last could have sent */
	u64 duplicate_until;
	u64 release_at; /* of RTS; 0 if it is released */
	u64 release_again_at;

	enum hart_link_state state;
	u8 wire[HART_PREAMBLES_MAX + HART_FRAME_MAX]; /* preambles, then the request */
	struct hart_frame request;
	unsigned int retries;
	unsigned int busy_retries;
	unsigned int rereads;
	u64 delayed_until; /* 0 unless a delayed response is running */
	u64 not_before;
	u64 give_up_at;
	bool may_have_acted;
	/* In this attempt: */
	bool echoed;
	unsigned int bursts;
	unsigned int noise;

	/* A frame of an unexpected size, until it is certain that it has ended. */
	u8 doubted[HART_FRAME_MAX];
	size_t doubted_length;
	unsigned int tail_length;
	u8 tail_xor;
	struct hart_history history;
	bool after_frame; /* the last byte ended one */
};

void hart_link_init(struct hart_link *link, struct hart_channel *ch,
		    const struct hart_port_ops *ops, u64 now);
void hart_link_configure(struct hart_link *link, u64 now);
void hart_link_receive(struct hart_link *link, u8 byte, enum hart_byte_flag flag, u64 now);
u64 hart_link_step(struct hart_link *link, u64 now);
void hart_link_release(struct hart_link *link);

#endif /* HART_LINK_H */
