/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The HART data link layer, as a master. It sends the core's transactions when it has the token,
 * which is the right to send, and it finds frames in the bytes that it receives.
 *
 * A port gives the link a way to send, the received bytes, and the time. The link has no thread,
 * timer or lock of its own, and every call needs the card's lock.
 */
#ifndef HART_LINK_H
#define HART_LINK_H

#include "backend.h"

/**
 * struct hart_link_timing - the times of one physical layer, in nanoseconds
 * @character: one byte on the wire
 * @hold: HOLD, within which a master that is given the token must start
 * @rt2: RT2, for which a master leaves the token to the other after its own reply
 * @sto: STO, within which a device must start its reply
 * @rt1_primary: RT1, the silence after which the primary master may send
 * @rt1_secondary: likewise for the secondary
 * @gap: the longest pause inside a frame, as the port delivers it
 * @frame_end: the silence that shows a frame to have ended, as the port delivers it
 * @reply_wait: how long a reply may take to begin, unless the user says; 0 if RT1 is enough
 * @reply_preambles: the fewest preambles after which a reply is recognised
 */
struct hart_link_timing {
	u64 character;
	u64 hold;
	u64 rt2;
	u64 sto;
	u64 rt1_primary;
	u64 rt1_secondary;
	u64 gap;
	u64 frame_end;
	u64 reply_wait;
	u8 reply_preambles;
};

/* The time of n bytes, each of 11 bits at 1200 bit/s. */
#define HART_FSK_CHARS(n) ((u64)(n)*9166667)

/*
 * The timing of FSK on a current loop. The standard allows one idle character inside a frame, but a
 * USB adapter delivers in batches that are 16 ms apart. So the gap is set just below RT2.
 */
/* clang-format off */
#define HART_LINK_TIMING_FSK {			\
	.character = HART_FSK_CHARS(1),		\
	.hold = HART_FSK_CHARS(2),		\
	.rt2 = HART_FSK_CHARS(8),		\
	.sto = HART_FSK_CHARS(28),		\
	.rt1_primary = HART_FSK_CHARS(33),	\
	.rt1_secondary = HART_FSK_CHARS(41),	\
	.gap = HART_MSEC(70),			\
	.frame_end = HART_MSEC(35),		\
	.reply_preambles = HART_PREAMBLES_MIN,	\
}

/* The settings of a channel that has a link, besides HART_POLL_SETTINGS. */
#define HART_LINK_SETTINGS								\
	{ HART_SET_LAST_POLL_ADDRESS }, { HART_SET_BURST }, { HART_SET_BURST_COMMAND },	\
	{ HART_SET_BURST_ADDRESS }, { HART_SET_SECONDARY_MASTER },			\
	{ HART_SET_SOLE_MASTER }, { HART_SET_PREAMBLES }, { HART_SET_RETRIES },		\
	{ HART_SET_BUSY_RETRIES }, { HART_SET_RETRY_WRITES }
/* clang-format on */

#define HART_LINK_CAPS                                                                    \
	(HART_CAP_SHORT_FRAME | HART_CAP_EXPANSION | HART_CAP_SUSPEND | HART_CAP_RESCAN | \
	 HART_CAP_RECORD_LOOP)

enum hart_byte_flag {
	HART_BYTE_GOOD,
	HART_BYTE_PARITY,
	HART_BYTE_FRAMING,
	HART_BYTE_OVERRUN,
	HART_BYTE_SHARED, /* in a flagged batch, and not its last byte */
};

/* Some USB adapters flag every byte of a batch for an error in one of them. */
static inline enum hart_byte_flag hart_flag_in_batch(enum hart_byte_flag flag,
						     enum hart_byte_flag next)
{
	bool shared = flag == next && (flag == HART_BYTE_PARITY || flag == HART_BYTE_FRAMING);

	return shared ? HART_BYTE_SHARED : flag;
}

/* rs485.c: the timing of a line without modems */

void hart_link_timing_rs485(struct hart_link_timing *timing, const struct hart_settings *settings);

/* fifo.c: how late the port's bytes may be */

/**
 * struct hart_fifo - what has been measured of a port's receive FIFO
 * @character: one byte's time on the wire
 * @hold: how long the first byte of a full FIFO has waited, as of the last valid frame
 * @backlog: the wire time of the bytes that have been delivered together so far, less one
 * @peak: the greatest @backlog since the last valid frame
 * @last_at: when the last byte was delivered
 * @frame_at: when the last delimiter was
 */
struct hart_fifo {
	u64 character;
	u64 hold;
	u64 backlog;
	u64 peak;
	u64 last_at;
	u64 frame_at;
};

void hart_fifo_init(struct hart_fifo *fifo, u64 character);
void hart_fifo_byte(struct hart_fifo *fifo, bool starts_frame, u64 now);
void hart_fifo_frame(struct hart_fifo *fifo, u64 now);
void hart_fifo_absent(struct hart_fifo *fifo);
u64 hart_fifo_delay(const struct hart_fifo *fifo);

/* receiver.c: from bytes to frames */

enum hart_rx_event {
	HART_RX_NOTHING,
	HART_RX_JUNK, /* a byte that belongs to no frame */
	HART_RX_START, /* a delimiter, after preambles */
	HART_RX_FRAME,
	HART_RX_DAMAGED,
};

/**
 * struct hart_receiver - finds frames in a stream of bytes
 * @bytes: the frame so far
 * @length: how many bytes that is
 * @header: the size of its header; 0 between frames
 * @run: preambles in a row so far, between frames
 * @preambles: how many came before the frame in @bytes
 * @last_at: when the last byte came
 * @gap: after this long without a byte, a frame is broken off
 * @reply_preambles: as in &struct hart_link_timing
 * @flag: the error that counts against the last byte
 * @in_flagged_batch: the last byte was flagged together with the next
 * @batch_leaves_frame: that batch has a byte that is in no frame
 * @error: after %HART_RX_DAMAGED, the counter of its cause
 * @frame: after %HART_RX_FRAME, a view into @bytes
 */
struct hart_receiver {
	u8 bytes[HART_FRAME_MAX];
	size_t length;
	size_t header;
	u8 run;
	u8 preambles;
	u64 last_at;
	u64 gap;
	u8 reply_preambles;
	enum hart_byte_flag flag;
	bool in_flagged_batch;
	bool batch_leaves_frame;
	enum hart_counter error;
	struct hart_frame frame;
};

enum hart_rx_event hart_receive(struct hart_receiver *rx, u8 byte, enum hart_byte_flag flag,
				u64 now);
u64 hart_receiver_deadline(const struct hart_receiver *rx);
enum hart_rx_event hart_receiver_timeout(struct hart_receiver *rx, u64 now);
enum hart_rx_event hart_receiver_break_off(struct hart_receiver *rx);
size_t hart_receiver_missing(const struct hart_receiver *rx);

/* arbiter.c: who has the token */

/**
 * struct hart_arbiter - when this master may send
 * @timing: the link's times
 * @primary: this master is the primary
 * @sole: the user has promised that there is no other
 * @bursting: a device on the loop is in burst mode
 * @delay: how late received bytes may be, from hart_fifo_delay()
 * @other_master_until: another master has been heard, and counts as present until then
 * @free_at: when the line will have been silent for long enough to be anyone's
 * @token_from: this master holds the token from then
 * @token_until: until then; 0 if it does not hold it
 * @sent_until: the end of this master's last frame
 * @dribble: how many more stray bytes are put down to the carrier of the last frame
 * @dribble_until: and until when
 */
struct hart_arbiter {
	const struct hart_link_timing *timing;
	bool primary;
	bool sole;
	bool bursting;
	u64 delay;
	u64 other_master_until;
	u64 free_at;
	u64 token_from;
	u64 token_until;
	u64 sent_until;
	unsigned int dribble;
	u64 dribble_until;
};

void hart_arbiter_start(struct hart_arbiter *arbiter, u64 now);
void hart_arbiter_byte(struct hart_arbiter *arbiter, bool junk, u64 now);
void hart_arbiter_frame(struct hart_arbiter *arbiter, const struct hart_frame *frame, u64 now);
void hart_arbiter_sent(struct hart_arbiter *arbiter, u64 now, u64 until);
void hart_arbiter_sent_late(struct hart_arbiter *arbiter, u64 now);
bool hart_arbiter_has_other_senders(const struct hart_arbiter *arbiter, u64 now);
void hart_arbiter_unanswered(struct hart_arbiter *arbiter, bool retry);
u64 hart_arbiter_next(const struct hart_arbiter *arbiter, u64 now);

/* history.c: damage that a check byte lets through */

#define HART_FRAME_KINDS 48

/**
 * struct hart_frame_kind - what one device's frames of one command have been like
 * @key: made from the address and the command
 * @count: the byte count of the last one that was accepted
 * @digest: a hash of the data of the last one whose check byte may have been a stray byte
 * @repeats: how many such frames in a row have had that data
 * @refusals: how many frames in a row seemed to be cut short
 */
struct hart_frame_kind {
	u32 key;
	u8 count;
	u32 digest;
	u8 repeats;
	u8 refusals;
};

/**
 * struct hart_history - what the frames on a loop have been like
 * @kinds: by device and command
 * @next: the entry of @kinds that is replaced next
 * @trailing_zeros: a frame on this loop has been followed by a 00
 * @stray_tails: a bit is set if the stray bytes after this loop's frames make it look as if the
 *     byte count had lost that bit
 */
struct hart_history {
	struct hart_frame_kind kinds[HART_FRAME_KINDS];
	unsigned int next;
	bool trailing_zeros;
	u8 stray_tails;
};

bool hart_size_is_usual(struct hart_history *history, const struct hart_frame *frame);
void hart_size_learn(struct hart_history *history, const struct hart_frame *frame);
bool hart_size_refuse(struct hart_history *history, const struct hart_frame *frame, u8 bit);
bool hart_may_be_shifted(struct hart_history *history, const struct hart_frame *frame,
			 bool preamble_follows);
bool hart_may_be_merged(struct hart_history *history, const struct hart_frame *frame);

/* lateness.c: replies that come later than HART allows */

/**
 * struct hart_lateness - what has been seen of late replies on a loop
 * @suspected_until: there has been a sign of a late reply, which counts until then
 * @known_until: a late reply has been received whole, which counts until then
 * @slow_address: the last byte of that reply's address
 * @after_silence: the last attempt that is over got nothing at all
 */
struct hart_lateness {
	u64 suspected_until;
	u64 known_until;
	u8 slow_address;
	bool after_silence;
};

void hart_lateness_suspect(struct hart_lateness *lateness, u64 now);
void hart_lateness_unanswered(struct hart_lateness *lateness, bool heard, bool in_time, u64 now);
void hart_lateness_reply(struct hart_lateness *lateness, const struct hart_frame *reply, bool slow,
			 u64 now);
u64 hart_lateness_wait(const struct hart_lateness *lateness, u64 now);

/* The link itself */

struct hart_link;

/**
 * struct hart_link_ops - what a port does for the link; all run under the card's lock
 * @start_sending: key the modem, and send these bytes. They stay in place until the port calls
 *		   hart_link_sending_done(). The port calls hart_link_sending_began() as the first
 *		   goes out. It may make both calls before it returns. Returns false, having done
 *		   nothing, if the port is not ready; it then calls hart_link_step() when it is.
 * @abort_sending: send no more of them, and drop the carrier. No further call follows for them.
 * @has_bytes: say whether bytes have been received that the link has yet to be given. A port
 *	       leaves this out if it polls, and empties its FIFO before each hart_link_step(). The
 *	       link then takes it that no FIFO hides anything.
 */
struct hart_link_ops {
	bool (*start_sending)(struct hart_link *link, const u8 *bytes, size_t count);
	void (*abort_sending)(struct hart_link *link);
	bool (*has_bytes)(struct hart_link *link);
};

enum hart_link_state {
	HART_LINK_IDLE,
	HART_LINK_STARTING, /* the port has the request, and has not begun to send it */
	HART_LINK_AWAITING, /* the request is going out or has gone, and has no reply yet */
};

/**
 * struct hart_link_attempt - the request that the link has taken from the core
 * @id: its transaction's id
 * @is_retry: the attempt before it was for the same transaction
 * @wire: preambles, and then the request
 * @preambles: how many go before the request
 * @request: a view into @wire
 * @earliest_end: the request cannot have left the wire before then
 * @wait_until: in silence, the wait for the reply lasts at least until then
 * @give_up_at: however much is heard, the wait ends then; a stall puts it off
 * @echoed: the modem has echoed the request
 * @started_in_time: a frame has begun since the request ended
 * @bursts: how many bursts have come since
 * @noise: counts the stray bytes and damaged frames since
 */
struct hart_link_attempt {
	u64 id;
	bool is_retry;
	u8 wire[HART_PREAMBLES_MAX + HART_FRAME_MAX];
	unsigned int preambles;
	struct hart_frame request;

	u64 earliest_end;
	u64 wait_until;
	u64 give_up_at;
	bool echoed;
	bool started_in_time;
	unsigned int bursts;
	unsigned int noise;
};

/**
 * struct hart_held_frame - a frame of an unexpected size, until it is certain that it has ended
 * @bytes: the frame
 * @length: how many bytes it has; 0 if none is held
 * @preambles: how many came before it
 * @is_old: a request has gone out since, which it cannot be answering
 * @tail_length: how many bytes have followed it
 * @tail_xor: their XOR
 */
struct hart_held_frame {
	u8 bytes[HART_FRAME_MAX];
	size_t length;
	u8 preambles;
	bool is_old;
	unsigned int tail_length;
	u8 tail_xor;
};

/**
 * struct hart_link - the link layer of one channel; a port embeds it, and reads only @state
 * @ch: the channel
 * @ops: the port's operations
 * @timing: the physical layer's times
 * @state: how far the attempt has come
 * @sending: the port has bytes of ours, and has not said that it is done with them
 * @attempt: the request that is out
 * @rx: finds the frames
 * @fifo: how late the port's bytes may be
 * @arbiter: who has the token
 * @history: what the frames have been like
 * @lateness: what has been seen of late replies
 * @held: the frame that is not yet accepted
 * @after_frame: the last byte ended a frame
 * @echoes: the port has echoed a request
 * @step_due: what hart_link_step() last returned
 * @stalled_until: after the machine has stalled, the port has until then to hand its bytes over
 * @available_at: when this master last could have sent
 * @duplicate_until: until when the alarm for another master in our role stays raised
 */
struct hart_link {
	struct hart_channel *ch;
	const struct hart_link_ops *ops;
	struct hart_link_timing timing;

	enum hart_link_state state;
	bool sending;
	struct hart_link_attempt attempt;

	struct hart_receiver rx;
	struct hart_fifo fifo;
	struct hart_arbiter arbiter;
	struct hart_history history;
	struct hart_lateness lateness;
	struct hart_held_frame held;
	bool after_frame;
	bool echoes;

	u64 step_due;
	u64 stalled_until;
	u64 available_at;
	u64 duplicate_until;
};

/* For a port */
void hart_link_init(struct hart_link *link, struct hart_channel *ch,
		    const struct hart_link_ops *ops, const struct hart_link_timing *timing);
void hart_link_configure(struct hart_link *link, u64 now);
void hart_link_restart(struct hart_link *link, u64 now);
void hart_link_receive(struct hart_link *link, u8 byte, enum hart_byte_flag flag, u64 now);
void hart_link_gap(struct hart_link *link, u64 now);
size_t hart_link_bytes_missing(const struct hart_link *link);
u64 hart_link_step(struct hart_link *link, u64 now);
u64 hart_link_sending_began(struct hart_link *link, u64 now);
void hart_link_sending_done(struct hart_link *link, int err, u64 now);
void hart_link_abort_sending(struct hart_link *link);
void hart_link_stop(struct hart_link *link);

/* Between link.c, which sends and keeps time, and listen.c, which acts on what is received */

/* A modem makes fewer stray bytes than this as it keys. So this many show an attempt to answer. */
#define HART_NOISE_BYTES 5

bool hart_link_end(struct hart_link *link, enum hart_outcome outcome,
		   const struct hart_frame *reply);
bool hart_link_no_reply(struct hart_link *link, u64 now);
void hart_link_update_delay(struct hart_link *link);
void hart_link_rx_event(struct hart_link *link, enum hart_rx_event event, u64 now);
void hart_link_accept_held(struct hart_link *link, u64 now);

#endif /* HART_LINK_H */
