/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Allen-Bradley FLEX I/O HART modules. Table numbers are those of publication 1794-UM063.
 *
 * The images carry the analog values and most settings. Everything else is an attribute that is
 * read or written through the slot's mailbox. HART messages go through one of two access groups:
 * each is a set of attributes with its own buffers and its own lock, so that two hosts can share
 * the module.
 */
#ifndef FLEX_H
#define FLEX_H

#include "rack/slot.h"

#define FLEX_CHANNELS	      8
/* How many requests the module holds at a time. */
#define FLEX_QUEUE	      4

/* The largest buffer has 100 bytes, and a request starts with its handle. */
#define FLEX_BUFFER_MAX	      100
#define FLEX_REQUEST_MAX      (FLEX_BUFFER_MAX - 1)

/*
 * A header has this in place of a channel if the module itself has answered. It is also the poll
 * address at which the module may answer.
 */
#define FLEX_MODULE_ITSELF    0x20

#define FLEX_ATTR_EXTENDED    0x66
#define FLEX_ATTR_CALIBRATION 0x67

/* The bits of the status word that are in use: the diagnostic code and the rebuild flag. */
#define FLEX_STATUS_USED      0x008f

/* The codes of the diagnostic status. The module's error word has the same ones. */
enum flex_diagnostic {
	FLEX_DIAG_CALIBRATION = 1,
	FLEX_DIAG_CONFIGURATION = 2,
	FLEX_DIAG_MESSAGE = 3,
	FLEX_DIAG_LEAD_BREAK = 4,
	FLEX_DIAG_EEPROM = 5,
	FLEX_DIAG_CALCULATION = 8,
	FLEX_DIAG_OUT_OF_RANGE = 11,
};

/* None of these keeps the module from taking a configuration. */
#define FLEX_HARMLESS \
	(BIT(FLEX_DIAG_CALIBRATION) | BIT(FLEX_DIAG_LEAD_BREAK) | BIT(FLEX_DIAG_OUT_OF_RANGE))

/* What the mailbox is doing. */
enum flex_mail {
	FLEX_MAIL_NONE,
	FLEX_MAIL_READ_EXTENDED,
	FLEX_MAIL_WRITE_EXTENDED,
	FLEX_MAIL_JOB,
	FLEX_MAIL_GRANT,
	FLEX_MAIL_REQUEST,
	FLEX_MAIL_STATUS,
	FLEX_MAIL_RESPONSE,
	FLEX_MAIL_LOOPS,
};

/**
 * struct flex_channel - one loop of a module
 * @core: the core's side of it
 * @transaction: the core's id of the request that is out
 * @handle: the driver's number for that request, which the module repeats in its response; or 0
 * @command: the request's HART command
 * @is_read: the request changes nothing in the device
 * @readdressed: the request was for poll address 0, and the module was given another address
 * @sent_at: when the request was written to the module
 * @not_before: no request is written before then
 * @loop_status: the module's status word for this loop
 * @listed: the module has found a transmitter on this loop
 */
struct flex_channel {
	struct hart_channel *core;
	u64 transaction;
	u8 handle;
	u8 command;
	bool is_read;
	bool readdressed;
	u64 sent_at;
	u64 not_before;
	u16 loop_status;
	bool listed;
};

/* header.c */
#define FLEX_HEADER_SIZE	 6
#define FLEX_INVALID_HEADERS_MAX 4

enum flex_source {
	FLEX_SOURCE_NONE,
	FLEX_SOURCE_RESPONSE, /* to a host's request */
	FLEX_SOURCE_SCAN, /* the module's own poll of a device */
	FLEX_SOURCE_MORE_STATUS, /* a reply to command 48 */
};

enum flex_error {
	FLEX_ERROR_NONE,
	FLEX_ERROR_TIMEOUT,
	FLEX_ERROR_ADDRESS,
	FLEX_ERROR_LOCKED,
	FLEX_ERROR_OVERFLOW,
	FLEX_ERROR_NOT_YET,
	FLEX_ERROR_PARITY,
	FLEX_ERROR_OVERRUN,
	FLEX_ERROR_FRAMING,
	FLEX_ERROR_CHECKSUM,
	FLEX_ERROR_TOO_LONG,
};

/**
 * struct flex_header - what the module puts before every response (figure D.1)
 * @source: &enum flex_source
 * @next_assembly: the buffer that the host should read next, by the manual's number for it
 * @channel: the loop that the response came from, or %FLEX_MODULE_ITSELF
 * @handle: the handle of the request that it answers
 * @error: &enum flex_error
 * @wrong_assembly: the buffer that was read is not the right one for this response
 * @chained: the response goes on in another buffer
 * @allowed: the module can take another request
 * @new_loop_status: the status of a loop has changed
 * @locked: a host has locked this access group
 * @cold_start: the module has restarted, and has lost the requests that it held
 */
struct flex_header {
	u8 source;
	u8 next_assembly;
	u8 channel;
	u8 handle;
	u8 error;
	u8 wrong_assembly;
	bool chained;
	bool allowed;
	bool new_loop_status;
	bool locked;
	bool cold_start;
};

/* From which end of figure D.1 the names match the columns. header.c explains this. */
enum flex_layout {
	FLEX_LAYOUT_UNKNOWN,
	FLEX_LAYOUT_LEFT,
	FLEX_LAYOUT_RIGHT,
};

/* What the headers so far have shown of their layout. */
struct flex_reader {
	enum flex_layout layout;
	bool guessed; /* no header has shown the layout, and no response has confirmed it */
	unsigned int undecided; /* how many headers have fitted both layouts */
	unsigned int invalid_headers; /* how many have come since the last valid one */
};

/* routing.c */
struct flex_listed_loop {
	u8 address[HART_ADDRESS_SIZE]; /* zeros if the module lists no device */
	u32 rebuild_rest_ms; /* the pause after the last search of this loop */
	u64 rebuild_at; /* the module is not asked to search it again before then */
};

/**
 * struct flex_directory - the module's list of devices, and the requests that fetch it
 * @routing: how a request for poll address 0 reaches its loop
 * @module: the module's own address; zeros until that is known
 * @try_address_0: the module has not answered at poll address 32, so 0 is tried next
 * @loops: what the list says of each loop
 * @missing: a bit for each loop on which a short frame has found no device
 * @list_due: the list has to be read
 * @list_at: but not before then
 * @not_before: after a failure, the module itself is asked nothing before then
 * @handle: the handle of the request to the module itself that is out; or 0
 * @command: that request's command
 * @sent_at: when it was written
 */
struct flex_directory {
	enum {
		FLEX_ROUTE_UNKNOWN, /* the channel's number is tried as the poll address */
		FLEX_ROUTE_BY_CHANNEL, /* that has worked */
		FLEX_ROUTE_BY_ADDRESS, /* only long frames reach a loop */
	} routing;
	u8 module[HART_ADDRESS_SIZE];
	bool try_address_0;
	struct flex_listed_loop loops[FLEX_CHANNELS];
	u8 missing;
	bool list_due;
	u64 list_at;
	u64 not_before;

	u8 handle;
	u8 command;
	u64 sent_at;
};

/* messages.c */

/**
 * struct flex_messages - the state of HART messaging in the access group that is in use
 * @group: that group, 0 or 1
 * @fallback_group: the group to use if no setting chooses one; it becomes the other group when
 *     another host has locked this one
 * @fell_back: the driver has changed to this group, and no header has yet shown it unlocked
 * @synchronised: the group has no cold start and no old response left to report, so requests may go
 * @old_responses: how many headers have shown an old response before that
 * @claimed: a bit for each group whose lock may be the driver's
 * @locked: the driver's lock on this group has been written, or that write has been given up
 * @releasing: the bit of the group whose release is in the mailbox
 * @last_handle: the handle that was given out last
 * @next: the channel whose request is tried first
 * @next_empty: likewise, among the channels that seem to have no device
 * @sender: the channel whose request is in the mailbox; NULL for a request to the module itself
 * @send_buffer: the buffer that this request is written to
 * @blocked_since: since when the headers have allowed no request; 0 if they allow one
 * @want_loops: the status of the loops has to be read
 * @reads_in_a_row: how many buffers have been read with nothing else in between
 * @buffer: the buffer to read next, or -1
 * @status_at: when the group's status was last read
 * @failures: how many mailbox requests in a row have failed
 * @silences: how many times in a row the module has ignored the requests that were out
 * @counted_at: when it last answered a request, or was found to have ignored one
 * @frame: a response, which may come in several pieces
 * @length: how many bytes of it have come
 * @frame_handle: its handle
 */
struct flex_messages {
	unsigned int group;
	unsigned int fallback_group;
	bool fell_back;
	bool synchronised;
	unsigned int old_responses;

	u8 claimed;
	bool locked;
	u8 releasing;

	u8 last_handle;
	unsigned int next;
	unsigned int next_empty;
	struct flex_channel *sender;
	int send_buffer;
	u64 blocked_since;
	bool want_loops;
	unsigned int reads_in_a_row;
	int buffer;
	u64 status_at;
	unsigned int failures;
	unsigned int silences;
	u64 counted_at;

	u8 frame[HART_FRAME_MAX];
	size_t length;
	u8 frame_handle;
};

/* calibration.c */

/**
 * struct flex_job - a user's calibration step, or read of an attribute
 * @waiting: the job has yet to end
 * @job: what the core has asked for
 * @command: the calibration command
 * @part: counts the commands of a step that takes several
 * @phase: how far @command has come
 * @conflicts: how often another tool has overwritten @command
 * @deadline: when the job fails
 */
struct flex_job {
	bool waiting;
	struct hart_job job;
	u8 command[4];
	unsigned int part;
	enum {
		FLEX_JOB_CHECK, /* reading, until the module has no command pending */
		FLEX_JOB_WRITE,
		FLEX_JOB_AWAIT /* reading, until the module has carried this one out */
	} phase;
	unsigned int conflicts;
	u64 deadline;
};

/* Calibration values that the module had in RAM, unsaved, before this driver's first command. */
struct flex_unsaved {
	bool examined; /* the module's last command has been read */
	bool any; /* there are such values */
	u8 channels; /* those of the module's last command, until they are calibrated afresh */
};

/**
 * struct flex_card - one module
 * @slot: its slot
 * @card: the core's side of it
 * @output: it is the output module
 * @channels: its loops
 * @mail: what the request in the mailbox is for
 * @rebuilding_since: since when the module has been rebuilding its list of devices; or 0
 * @diagnostic: the &enum flex_diagnostic of the last input image, or 0
 * @reserved: the reserved bits of that image
 * @extended_in_module: the extended configuration, which is an attribute with the settings that the
 *     image lacks, as the module has it; all ones if that is not known
 * @extended_sent: the extended configuration that was written last
 * @extended_after: after a failure, it is not written again before then
 * @extended_unknown: an earlier driver's extended configuration has to be read and adopted
 * @extended_due: the module has accepted the image, so the extended configuration is next
 * @reset_wanted: the output module's global reset, which clears its latched faults, is due
 * @reset_cycles: how many I/O cycles are left of the running global reset
 * @outputs_on: a bit for each output that is on in the configuration last encoded
 * @outputs_waiting: a bit for each that stays off until the global reset has cleared its latch
 * @lead_breaks: a bit for each output whose fault alarm was set in the last input image
 * @reader: the layout of the response headers
 * @directory: the module's list of devices
 * @messages: HART messaging
 * @job: what a user is waiting for
 * @unsaved: what an earlier driver has left of a calibration
 */
struct flex_card {
	struct hart_slot *slot;
	struct hart_card *card;
	bool output;
	struct flex_channel channels[FLEX_CHANNELS];
	enum flex_mail mail;
	u64 rebuilding_since;
	u8 diagnostic;
	u32 reserved;

	u32 extended_in_module;
	u32 extended_sent;
	u64 extended_after;
	bool extended_unknown;
	bool extended_due;

	bool reset_wanted;
	unsigned int reset_cycles;
	u8 outputs_on;
	u8 outputs_waiting;
	u8 lead_breaks;
	struct flex_reader reader;
	struct flex_directory directory;
	struct flex_messages messages;
	struct flex_job job;
	struct flex_unsaved unsaved;
};

static inline const s32 *flex_settings(const struct flex_card *card, unsigned int channel)
{
	return hart_channel_settings(card->channels[channel].core)->value;
}

/* clang-format off */
#define FLEX_SETTINGS									\
	HART_POLL_SETTINGS, { HART_SET_ALLOW_SECONDARY }, { HART_SET_CARD_MISMATCH, 4 },	\
	{ HART_SET_MAINS, HART_SHARE_CARD, HART_CHOICES(50, 60) },			\
	{ HART_SET_HART_INDICATORS, HART_SHARE_CARD },					\
	{ HART_SET_STATUS_INHIBIT, HART_SHARE_CARD },					\
	{ HART_SET_ACCESS_GROUP, HART_SHARE_CARD }, { HART_SET_LOCK, HART_SHARE_CARD },	\
	{ HART_SET_HANDLE_TIMEOUT, HART_SHARE_CARD }

#define FLEX_MODEL									\
	.max_devices = 1, .max_request = FLEX_REQUEST_MAX, .max_reply = HART_FRAME_MAX,	\
	.stale_ms = HART_POLL_STALE_MS, .polled_by_core = true, .probe_rest_ms = 2000

#define FLEX_CAPS									\
	(HART_CAP_SHORT_FRAME | HART_CAP_SUSPEND | HART_CAP_RESCAN | HART_CAP_UNLATCH |	\
	 HART_CAP_READ_OBJECT | HART_CAP_CALIBRATE)
/* clang-format on */

/* card.c */
int flex_probe(struct hart_slot *slot, const struct hart_model *model,
	       const struct hart_slot_ops *ops);
void flex_configure(void *priv);
void flex_kick(void *priv, unsigned int channel);
bool flex_rejects(u16 error, struct hart_refusal *why);
void flex_accepted(void *priv);
void flex_reset(void *priv);
void flex_encode_extended(struct flex_card *card);
bool flex_decode_format(const struct hart_data_format *formats, size_t count, unsigned int code,
			struct hart_settings *settings);
bool flex_reserved_bits_steady(struct flex_card *card, u32 reserved);
bool flex_read_status(struct flex_card *card, u16 status, const u16 *hart_words, u64 now);
void flex_service(struct flex_card *card, u64 now);
void flex_mail(struct flex_card *card, enum flex_mail what, u8 attribute, const u8 *data,
	       size_t length);

/* header.c */
int flex_header_read(struct flex_reader *reader, const u8 *bytes, struct flex_header *header);

/* routing.c */
void flex_rescan(void *priv, unsigned int channel);
int flex_route_request(struct flex_card *card, unsigned int index, u8 *frame, size_t *length);
size_t flex_route_reply(struct flex_card *card, unsigned int index, u8 *frame, size_t length);
void flex_route_missed(struct flex_card *card, unsigned int index);
void flex_route_note_module(struct flex_card *card, const struct hart_frame *reply);
size_t flex_directory_request(struct flex_card *card, u8 *frame, u64 now);
void flex_directory_answer(struct flex_card *card, const struct hart_frame *reply, u64 now);

/* messages.c */
void flex_messages_reset(struct flex_card *card);
bool flex_messages_broken(const struct flex_card *card);
void flex_messages_fail_waiting(struct flex_card *card);
void flex_messages_cancel_unwanted(struct flex_card *card);
bool flex_release_start(struct flex_card *card, u8 keep);
void flex_messages_start(struct flex_card *card, bool rebuilding, u64 now);

/* responses.c */
void flex_messages_done(struct flex_card *card, enum flex_mail what, int err,
			const struct hart_object *response, u64 now);

/* calibration.c */
int flex_job(void *priv, const struct hart_job *job);
bool flex_job_start(struct flex_card *card, u64 now);
void flex_job_done(struct flex_card *card, int err, struct hart_object *response, u64 now);

extern struct hart_slot_driver ie8h_driver, oe8h_driver;

#endif /* FLEX_H */
