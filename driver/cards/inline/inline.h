/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Phoenix Contact IB IL AI 2-HART. Section numbers are those of data sheet 6758_en_01.
 *
 * The terminal's input image has only the two analog values. Everything else is an object that is
 * read or written through the slot's mailbox, with INTERBUS's parameter protocol, PCP. The data
 * sheet calls a field device a slave.
 */
#ifndef INLINE_H
#define INLINE_H

#include "rack/slot.h"

#define INLINE_CHANNELS		  2
#define INLINE_SLAVES		  5
/* A frame in the pass-through object has no check byte. */
#define INLINE_FRAME_MAX	  (58 + 1)

/* The objects of section 17.1, for channel c and slave n. PCP's words are big-endian. */
#define OBJ_IDENTIFIER(c, n)	  (0x80 + 0x10 * (c) + (n))
#define OBJ_PASS_THROUGH(c)	  (0x8f + 0x10 * (c))
#define OBJ_RESPONSE(c, n)	  (0xa0 + 0x10 * (c) + (n))
#define OBJ_VALUES		  0xc0
#define OBJ_STATUS		  0xc1
#define OBJ_CONTROL		  0xc2
#define OBJ_INIT_TABLE		  0xc3
#define INIT_TABLE_WORDS	  14

/* The error class and code with which the terminal refuses a PCP service. */
#define PCP_NO_SUPPLY		  0x0602
#define PCP_SERVICE		  0x0800

#define INLINE_COMMAND_BURST_MODE 109
#define INLINE_CONTROL_UNKNOWN	  (-1)

struct inline_card;

/* Handles the mailbox's answer. @err is a failure of the mailbox itself, and not a refusal. */
typedef void inline_done_fn(struct inline_card *card, int err, const struct hart_object *response,
			    u64 now);

/**
 * struct inline_mode - the terminal's polling or burst mode on one loop
 * @control: the CONTROL word as the terminal has it, or %INLINE_CONTROL_UNKNOWN; 0 if no mode is on
 * @asked: the CONTROL word that the settings ask for
 * @outcome: the result of the last attempt to start that mode
 * @rest_ms: the pause after the last refusal, which the next refusal doubles
 * @rest_until: no mode is started before then
 * @unheard: a bit for each slave that has given no value since the mode started
 * @round_ends: by then, every slave should have given one
 * @responses_at: when the response objects are next read
 * @next_response: the slave whose response object is read next
 * @check_at: when CONTROL is next read, to check that the mode is still on
 */
struct inline_mode {
	int control;
	u16 asked;
	struct hart_setting_status outcome;
	u32 rest_ms;
	u64 rest_until;

	u8 unheard;
	u64 round_ends;
	u64 responses_at;
	unsigned int next_response;
	u64 check_at;
};

/**
 * struct inline_channel - one of the terminal's two loops
 * @core: the core's side of it
 * @rescan: a user has asked for a new search, and the terminal has yet to be told
 * @identifiers: how many of the identifiers that the terminal's search found have been read;
 *     %INLINE_SLAVES once the list is complete
 * @slaves: how many of those named a device
 * @search_since: when the driver began to wait for that search; 0 if it has not
 * @mode: the terminal's own polling or burst mode
 * @state: the next step of the pass-through request
 * @transaction: the core's id of that request
 * @frame: the request, and later its reply
 * @length: the request's length
 * @is_read: the request changes nothing in the device
 * @abandoned: the request is not to be written, or not again
 * @unpowered: the terminal's supply was missing before the request was written
 * @refusals: how often a mode or an uncollected response has made the terminal refuse it
 * @not_before: the channel does not use the mailbox before then
 * @request_at: when the terminal last answered the write of a request
 */
struct inline_channel {
	struct hart_channel *core;

	bool rescan;
	unsigned int identifiers;
	unsigned int slaves;
	u64 search_since;

	struct inline_mode mode;

	enum {
		INLINE_IDLE, /* there is no request */
		INLINE_WRITE, /* write it to the pass-through object */
		INLINE_DRAIN, /* first read and discard an old response, which is in its way */
		INLINE_READ /* read its reply */
	} state;
	u64 transaction;
	u8 frame[INLINE_FRAME_MAX];
	size_t length;
	bool is_read;
	bool abandoned;
	bool unpowered;
	unsigned int refusals;
	u64 not_before;
	u64 request_at;
};

/**
 * struct inline_card - one terminal
 * @slot: its slot
 * @card: the core's side of it
 * @channels: its loops
 * @done: handles the mailbox's answer; NULL if the mailbox is free, or the answer is not wanted
 * @served: the channel that was last offered the mailbox, and so the one that @done is for
 * @failures: how many mailbox requests in a row have failed
 * @control_sent: the CONTROL word that was written last
 * @serviced_at: when the rack last served the slot
 * @table: INIT_TABLE, the terminal's configuration, as the settings give it
 * @table_due: @table has to be written
 * @table_unknown: an earlier driver's table has to be read and adopted first
 * @table_after: @table is not written before then
 * @status_at: when the STATUS object was last read
 * @started: the reset operation has run once, so any further call is not for a new driver
 * @fault: the fault that the input image shows, or 0
 * @no_supply_until: PCP has reported that the supply is missing, and that counts until then
 * @job_waiting: @job has yet to be put in the mailbox
 * @job: a user's read of an object
 */
struct inline_card {
	struct hart_slot *slot;
	struct hart_card *card;
	struct inline_channel channels[INLINE_CHANNELS];

	inline_done_fn *done;
	struct inline_channel *served;
	unsigned int failures;
	u16 control_sent;
	u64 serviced_at;

	u16 table[INIT_TABLE_WORDS];
	bool table_due;
	bool table_unknown;
	u64 table_after;
	u64 status_at;
	bool started;
	u32 fault;
	u64 no_supply_until;

	bool job_waiting;
	struct hart_job job;
};

static inline unsigned int inline_index(const struct inline_card *card,
					const struct inline_channel *ch)
{
	return ch - card->channels;
}

/* Has the terminal refused a service with this additional code? */
static inline bool inline_refused(int err, const struct hart_object *response, u16 code)
{
	return !err && response->error == PCP_SERVICE && response->additional == code;
}

/* terminal.c */
void inline_read(struct inline_card *card, inline_done_fn *done, u16 index, u16 subindex,
		 size_t most);
void inline_write(struct inline_card *card, inline_done_fn *done, u16 index, u16 subindex,
		  const u8 *data, size_t length);

/* loops.c */
void inline_loop_reset(struct inline_channel *ch);
bool inline_loop_start(struct inline_card *card, struct inline_channel *ch, u64 now);
void inline_loops_abandon_unwanted(struct inline_card *card, u64 now);
size_t inline_make_frame(u8 *frame, const struct hart_object *response);

/* modes.c */
void inline_write_control(struct inline_card *card, struct inline_channel *ch, inline_done_fn *done,
			  u16 word);
void inline_mode_forget(struct inline_channel *ch);
void inline_mode_stop(struct inline_card *card, struct inline_channel *ch);
void inline_mode_report(struct inline_channel *ch, u64 now);
bool inline_mode_is_starting(const struct inline_channel *ch, u64 now);
bool inline_mode_step(struct inline_card *card, struct inline_channel *ch, u64 now);

#endif /* INLINE_H */
