/* SPDX-License-Identifier: GPL-2.0 */
/* The HART half of a 1769sc module, after chapter 7 of the OF4IH's manual. */
#ifndef HARTSIM_COMPACT_H
#define HARTSIM_COMPACT_H

#include "hartsim/keys.h"
#include "hartsim/rack/slot.h"

#define CHANNELS    4
#define MESSAGE_MAX 257
#define HANDLES	    2

/* Ways to spoil one message. The first four are the module's paging errors. */
enum spoil {
	SPOIL_NONE,
	SPOIL_SEQUENCE,
	SPOIL_SIZE_CHANGED,
	SPOIL_TOO_LONG,
	SPOIL_CHECKSUM,
	SPOIL_IGNORE, /* the message is never taken */
	SPOIL_NO_REPLY, /* it is carried out, and no reply is offered */
	SPOIL_HALF_REPLY, /* the reply stops after its first page */
	SPOIL_BAD_PAGE,
	SPOIL_FLICKER, /* the first page is bad for one scan */
	SPOIL_BAD_FRAME, /* good pages around a frame with a wrong check byte */
};

struct message {
	size_t length;
	uint8_t bytes[FRAME_MAX + 5];
};

/**
 * struct pager - the module's side of a message that is exchanged page by page
 * @request: the host's message, so far
 * @reply: the module's answer
 * @got: how many pages of @request have been taken
 * @offered: how many pages of @reply have been shown
 * @complete: @request is whole, and has been carried out
 * @failed: a paging error is shown, until the host resets the exchange
 * @spoil: the enum spoil that applies to this exchange
 * @began: the scan that saw page 1, or 0
 * @spoil_submit: how to spoil the next message that submits a request
 * @spoil_reply: how to spoil the next message that fetches a device's reply
 * @slow_reply: offer the reply one scan after the last page
 * @stuck: show a fixed control word, whatever the host does
 * @messages: counts exchanges that ended well
 * @errors: counts paging errors
 * @over_budget: counts exchanges with more than two extra scans, beyond one for each page
 * @longest_request: in bytes
 * @longest_reply: in bytes
 * @submit_extra: the extra scans of the last submission
 * @reply_extra: the extra scans of the last fetch of a reply
 */
struct pager {
	struct message request;
	struct message reply;
	size_t got;
	size_t offered;
	bool complete;
	bool failed;
	int spoil;
	long began;

	/* Set from outside. */
	int spoil_submit;
	int spoil_reply;
	bool slow_reply;
	bool stuck;

	/* Measured. */
	long messages;
	long errors;
	long over_budget;
	long longest_request;
	long longest_reply;
	long submit_extra;
	long reply_extra;
};

enum phase {
	PHASE_OFF,
	PHASE_SEARCH,
	PHASE_GATHER,
	PHASE_RUN,
};

/* What the module has read from a device, in the device's own bytes. */
struct acquired {
	uint8_t identity[12]; /* command 0 */
	uint8_t tag[21]; /* command 13 */
	uint8_t message[24]; /* command 12 */
	uint8_t assembly[3]; /* command 16 */
	uint8_t output[11]; /* command 15 */
	uint8_t assignments[4]; /* command 50 */
	uint8_t status[2];
	uint8_t dynamic[24]; /* command 3 */
	uint8_t slots[24]; /* command 33 */
	uint8_t more_status[24]; /* command 48 */
};

struct channel {
	/* From the configuration. */
	bool enabled;
	size_t slot_count;
	uint8_t slot_codes[4];

	enum phase phase;
	bool failed;
	size_t step; /* in the phase's list of commands */
	bool on_wire;
	int tries; /* of the command that is on the wire */
	struct transaction wire;
	struct acquired data;
	bool changed_seen;

	bool suspend_bit;
	int64_t suspended_until; /* 0 unless the channel is suspended */
};

enum handle_state {
	HANDLE_FREE,
	HANDLE_QUEUED,
	HANDLE_HOLD,
};

struct handle {
	enum handle_state state;
	uint8_t number;
	size_t channel;
	struct frame frame; /* the request, then the reply */
	int64_t since;
};

struct compact {
	struct slot *slot;
	struct pager pager;
	struct channel channels[CHANNELS];
	int64_t handle_timeout; /* in microseconds */
	int scheme; /* how often pass-through gets the modem */

	/* The modem's round. */
	struct channel *scanning; /* the channel that is being polled, or NULL */
	struct handle *serving; /* the host's request that is on the wire, or NULL */
	size_t turn;
	size_t scans_since_service;
	struct handle handles[HANDLES];
	uint8_t last_number; /* of the newest handle */
	bool one_handle; /* 7.4.3 can also be read so: DEAD while any handle is active */

	size_t packet; /* channel * 5 + number */
	int64_t packet_at;
	int64_t round_at;

	/* Measured. */
	long packet_round_us;
	long packet_delays;
	long pass_through_us;
	long busy_replies;
	long information_replies;
	long service_commands;
	bool ignore_suspend_bits;
};

/* compact-settings.c; the keys are for a state that starts with a struct compact */
extern const struct key compact_keys[];
void compact_configure(struct compact *c, size_t channel, uint16_t word, bool has_range,
		       unsigned int slot_enables, const uint16_t *slot_words);

/* compact-paging.c */
void compact_page(struct compact *c, const uint16_t *out, uint16_t *in, int64_t now);

/* compact-commands.c */
void compact_command(struct compact *c, const struct message *request, struct message *reply,
		     int64_t now);

/* compact-acquire.c */
void compact_enable(struct compact *c, size_t channel, bool enabled);
void compact_suspend(struct channel *ch, bool suspend, int64_t now);
void compact_address(const struct channel *ch, uint8_t *address);
void compact_acquire(struct compact *c, uint16_t suspend_bits, int64_t now);

/* compact-packets.c */
void compact_packets(struct compact *c, uint16_t acknowledged, uint16_t *in, int64_t now);
size_t compact_describe(const struct channel *ch, uint8_t *out);

#endif /* HARTSIM_COMPACT_H */
