/* SPDX-License-Identifier: GPL-2.0 */
/*
 * loop/: everything that is sent on a channel's loop, and what is learnt from the replies.
 *
 * A transaction is one request, with all the attempts that it takes. Three kinds of traffic make
 * them: callers (request.c, queue.c), polls (poll.c), and background work (discovery.c, pending.c,
 * inquiry.c). scheduler.c shares the wire's time between the three, and attempt.c decides after
 * each attempt whether another is needed. Every valid reply goes through learn.c into the cache.
 */
#ifndef HART_LOOP_H
#define HART_LOOP_H

#include <linux/list.h>

#include "core/device/device.h"

/* Transactions */

enum hart_traffic {
	HART_TRAFFIC_CALLERS,
	HART_TRAFFIC_POLLS,
	HART_TRAFFIC_BACKGROUND,
	HART_TRAFFIC_CLASSES
};

/**
 * struct hart_completion - how a transaction has ended
 * @result: its result
 * @reply: the reply, if @result is %HART_RESULT_REPLY
 * @sender: the online device that sent the reply, or NULL
 */
struct hart_completion {
	enum hart_result result;
	const struct hart_frame *reply;
	struct hart_device *sender;
};

struct hart_client;
struct hart_transaction;

typedef void hart_complete_fn(struct hart_channel *ch, struct hart_transaction *t,
			      const struct hart_completion *completion);

/**
 * struct hart_transaction - one request, until it has its reply or is given up
 * @id: unique among all channels; for a caller's request, this is the handle
 * @deadline: when it is given up
 * @traffic: whose it is
 * @complete: called once, when it has ended
 * @request: a view into its owner's copy of the frame
 * @is_read: it is sure to change nothing, so it may be repeated
 * @is_probe: silence is the likely answer, and is not worth a retry
 * @running: it has been started, and has not ended
 * @node: in &hart_loop.running while that is so
 * @may_have_acted: it is a write that the device may have carried out
 * @retries: attempts that were repeated after silence, damage or a card's fault
 * @busy_retries: those that were repeated because the device was busy
 * @rereads: those that were repeated because the reply was suspect
 * @not_before: the end of the pause after a busy or delayed response; else 0
 * @delayed_until: how long its delayed response is followed; 0 if it has none
 */
struct hart_transaction {
	u64 id;
	u64 deadline;
	enum hart_traffic traffic;
	hart_complete_fn *complete;
	struct hart_frame request;
	bool is_read;
	bool is_probe;

	bool running;
	struct list_head node;
	bool may_have_acted;
	u8 retries;
	u8 busy_retries;
	u8 rereads;
	u64 not_before;
	u64 delayed_until;
};

/**
 * struct hart_attempt - the attempt that the back end has taken, and has yet to end
 * @id: its transaction's id; 0 if the back end has none
 * @transaction: NULL if that has ended meanwhile, by a cancel or a time-out
 * @client: the file that is charged for it; NULL if there is none, or it has been closed
 * @request: a view into @bytes
 * @bytes: a copy of the request, which lasts even if the transaction does not
 * @started_at: when it was taken
 * @shortened: it went out as a short frame, for a device that may know no other
 * @poll_address: the address that it then had
 */
struct hart_attempt {
	u64 id;
	struct hart_transaction *transaction;
	struct hart_client *client;
	struct hart_frame request;
	u8 bytes[HART_FRAME_MAX];
	u64 started_at;
	bool shortened;
	u8 poll_address;
};

/* A transaction of the core's own, with room for the longest of its requests. */
struct hart_own_transaction {
	struct hart_transaction transaction;
	u8 bytes[24];
};

/* Callers */

/**
 * struct hart_client - an open file, as the handle queue sees it
 * @node: in &hart_queue.clients while it has requests
 * @requests: its requests, the oldest first
 * @count: how many
 * @may_write: it was opened for writing
 * @wire_time: how much of the wire's time its requests have had
 */
struct hart_client {
	struct list_head node;
	struct list_head requests;
	unsigned int count;
	bool may_write;
	u64 wire_time;
};

/**
 * struct hart_request - a caller's request, from its submission until its result is fetched
 * @transaction: its id is the handle
 * @node: in its client's list
 * @client: whose it is
 * @result: %HART_RESULT_RUNNING until it has ended
 * @keep_until: when an unfetched result is dropped
 * @max_age_ms: as in &struct hart_transfer
 * @age_ms: likewise
 * @blocking: a thread waits for it and frees it, so fetch and poll do not see it
 * @length: of the reply
 * @frame: the request, and then the reply
 */
struct hart_request {
	struct hart_transaction transaction;
	struct list_head node;
	struct hart_client *client;
	enum hart_result result;
	u64 keep_until;
	u32 max_age_ms;
	u32 age_ms;
	bool blocking;
	u16 length;
	u8 frame[HART_FRAME_MAX];
};

/**
 * struct hart_queue - a channel's handles
 * @clients: the files that have any; the one whose turn is next comes first
 * @count: how many handles there are
 * @writers_count: how many of them belong to files that may write
 * @wire_time: what &hart_client.wire_time would be for a file that had always had its fair share
 */
struct hart_queue {
	struct list_head clients;
	unsigned int count;
	unsigned int writers_count;
	u64 wire_time;
};

/* What the core itself asks of each device */

/* Commands that are sent once, and again when there is cause. They go in this order. */
enum hart_pending {
	HART_PENDING_IDENTITY,
	HART_PENDING_TAG,
	HART_PENDING_LONG_TAG,
	HART_PENDING_MESSAGE,
	HART_PENDING_RANGE,
	HART_PENDING_ASSEMBLY,
	HART_PENDING_MORE_STATUS,
	/* The rest are writes. */
	HART_PENDING_ACKNOWLEDGE,
	HART_PENDING_BURST_VARIABLES,
	HART_PENDING_BURST_COMMAND,
	HART_PENDING_BURST_MODE,
};

#define HART_PENDING_DESCRIPTION GENMASK(HART_PENDING_ASSEMBLY, HART_PENDING_TAG)
#define HART_PENDING_REFRESH	 GENMASK(HART_PENDING_ASSEMBLY, HART_PENDING_IDENTITY)
#define HART_PENDING_BURST	 GENMASK(HART_PENDING_BURST_MODE, HART_PENDING_BURST_VARIABLES)

/* A device is lost after this many attempts in a row without a reply. */
#define HART_LOST_ATTEMPTS	 4
/* A suspension lapses this long after it began, or after the last request of a caller. */
#define HART_SUSPEND_LAPSE	 HART_MSEC(180000)
/* A device counts as bursting for this long after its last burst. */
#define HART_BURST_SILENCE	 HART_MSEC(2000)

/* When to try again what a device has refused or not answered. Each wait is twice the last. */
struct hart_retry {
	u64 at;
	u32 wait_ms;
};

/**
 * struct hart_contact - whether a device is still there, and is still the same one
 * @arrived_at: when it was found, or came back
 * @misses: attempts in a row that got no reply
 * @backoff_ms: the pause between probes, once it is lost
 * @probe_at: when it is next probed
 * @identified_until: until then, it is trusted to be the device at its poll address
 * @ask_by_name: command 0 to its poll address got no reply, so the next goes to its long address
 * @has_two_tags: command 13 gives another tag than the one that it was found by
 * @tag_in_doubt: command 11 has yet to show that it still answers to the latter
 */
struct hart_contact {
	u64 arrived_at;
	u8 misses;
	u32 backoff_ms;
	u64 probe_at;
	u64 identified_until;
	bool ask_by_name;
	bool has_two_tags;
	bool tag_in_doubt;
};

/**
 * struct hart_pending_commands - the commands that a device has yet to be sent
 * @due: a bit for each &enum hart_pending
 * @failed: likewise, for reads that got no answer; they are due again at @retry
 * @retry: when that is
 * @next: where the search for a due one starts
 * @asked: the one that the device's transaction is for, if that is for one
 * @urgent: its description is being read again, and a program may be waiting for that
 * @changes: the device's count of configuration changes
 * @status_at: when command 48 is next sent, while the device has more status
 * @recheck_at: when command 0 is next sent, while the device says that it has changed
 */
struct hart_pending_commands {
	u16 due;
	u16 failed;
	struct hart_retry retry;
	u8 next;
	enum hart_pending asked;
	bool urgent;
	u16 changes;
	u64 status_at;
	u64 recheck_at;
};

/**
 * struct hart_polling - how a device is polled for its values
 * @due_at: when its next round starts. A round is the scan command, and then as many further
 *	    requests as the variable codes need.
 * @in_round: a further request of the round is due
 * @round_command: the command that this round began with
 * @codes_polled: how many variable codes this round has asked for so far
 * @optional: the poll that is running is a further request, which a device may ignore
 * @first_code: the first variable code in the poll that is running
 * @num_codes: how many it has
 * @proven: the device has answered the command that it is polled with
 * @checking: it has not, so it is asked for its identity, to see whether it is there at all
 * @fallback: the command that stands in for the scan command, or 0
 * @exhausted: it has taken none of the commands, and is not polled until @command_retry
 * @gives_no_values: that has happened, and no poll has succeeded since
 * @command_retry: when the scan command is tried again
 * @put_off: rounds in a row in which the scan command got a temporary refusal
 * @last_put_off: the last such refusal
 * @trial: this round asks command 3, to see whether that is put off too
 * @codes_taken: until @codes_retry, only this many variable codes are asked for
 * @code_misses: rounds in a row in which a request for variable codes got no reply
 * @codes_retry: when all of them are asked for again
 * @left_to_card: the card has been given its chance to poll, since the core last did
 */
struct hart_polling {
	u64 due_at;
	bool in_round;
	u8 round_command;
	u8 codes_polled;
	bool optional;
	u8 first_code;
	u8 num_codes;

	bool proven;
	bool checking;
	u8 fallback;
	bool exhausted;
	bool gives_no_values;
	struct hart_retry command_retry;
	u8 put_off;
	struct hart_setting_status last_put_off;
	bool trial;

	u8 codes_taken;
	u8 code_misses;
	struct hart_retry codes_retry;
	bool left_to_card;
};

/**
 * struct hart_bursting - a device's burst mode
 * @on: its last frame had the burst bit
 * @wanted: what command 109 is to switch it to
 * @message: the burst message that command 109 is to switch off
 * @stopping_until: a burst before then shows that a further message is on
 */
struct hart_bursting {
	bool on;
	bool wanted;
	u8 message;
	u64 stopping_until;
};

/**
 * struct hart_inquiry - what the core asks of a device whose card acquires by itself
 * @from_card: its identity, as the card last gave it
 * @card_outdated: the device has changed, and the card may never notice
 * @pending: a bit for each question that is to be asked
 * @unanswered: likewise, for those that are asked again at @retry
 * @retry: when that is
 * @asked: the question that the device's transaction is for, if that is for one
 * @not_before: when the next may be asked
 * @yield_until: before then, the questions wait while callers use the card
 * @num_codes: how many variable codes the device was last asked about
 * @codes: those
 */
struct hart_inquiry {
	struct hart_identity from_card;
	bool card_outdated;
	u8 pending;
	u8 unanswered;
	struct hart_retry retry;
	u8 asked;
	u64 not_before;
	u64 yield_until;
	u8 num_codes;
	u8 codes[HART_VARIABLE_CODES];
};

/**
 * struct hart_loop_device - the loop's side of one entry of &hart_channel.devices
 * @own: its poll, probe or pending command; it has one of those at a time
 * @flush: command 106, which ends the delayed response to a write that was given up
 * @contact: whether it is still there
 * @pending: the commands that it has yet to be sent
 * @polling: how it is polled
 * @burst: its burst mode
 * @inquiry: the questions for it, if its card acquires by itself
 */
struct hart_loop_device {
	struct hart_own_transaction own;
	struct hart_own_transaction flush;
	struct hart_contact contact;
	struct hart_pending_commands pending;
	struct hart_polling polling;
	struct hart_bursting burst;
	struct hart_inquiry inquiry;
};

/* The loop as a whole */

/**
 * struct hart_scheduler - how the wire's time has been shared
 * @used: the time that each kind of traffic has had, divided by its share
 * @clock: the greatest @used at which any was served
 * @traffic: the kind that the running attempt is charged to
 * @share: and that kind's share then, in percent
 * @poll_time: the mean time of one attempt at a poll
 * @caller_served_at: when an attempt at a caller's request last ended
 * @probed_last: the last background transaction was discovery's
 * @followed_last: the last attempt was out of turn, to follow a delayed response
 * @confirmed_last: the last attempt was a command 0 that a caller's write is waiting for
 */
struct hart_scheduler {
	s64 used[HART_TRAFFIC_CLASSES];
	s64 clock;
	enum hart_traffic traffic;
	unsigned int share;
	u64 poll_time;
	u64 caller_served_at;
	bool probed_last;
	bool followed_last;
	bool confirmed_last;
};

/**
 * struct hart_discovery - the search for devices
 * @probe: command 0 to an address at which no device is known
 * @next_address: the poll address that the sweep asks next
 * @probes: counts the probes of an empty loop, so that address 0 gets more of them
 * @swept: every poll address has been asked once
 * @found_last: the last probe found a device
 * @sought_lost_last: the last probe was for a lost device
 * @search_at: when the search goes on after the sweep, on a loop with devices
 * @rest_until: likewise, on a loop without
 * @suspect_at: when an address that has shown symptoms is next asked
 * @next_suspect: where the search for such an address starts
 * @unidentified: the address of a device that was heard in a burst or a late reply, and is not
 *     known
 * @unidentified_size: that address's size; 0 once it has been asked
 * @unidentified_at: no sooner is the same address asked again
 */
struct hart_discovery {
	struct hart_own_transaction probe;
	u8 next_address;
	u8 probes;
	bool swept;
	bool found_last;
	bool sought_lost_last;
	u64 search_at;
	u64 rest_until;
	u64 suspect_at;
	u8 next_suspect;
	u8 unidentified[HART_ADDRESS_SIZE];
	u8 unidentified_size;
	u64 unidentified_at;
};

/**
 * struct hart_tag_search - the search for the devices that the setting "tags" lists
 * @next: the place in that list that is looked at next
 * @passed: each tag has been asked for once, so that the search now rests between probes
 * @rest_until: when that rest ends
 * @unanswered: the last tag that was asked for in vain
 * @unanswered_until: a late reply to that may still come until then
 */
struct hart_tag_search {
	u8 next;
	bool passed;
	u64 rest_until;
	u64 unanswered;
	u64 unanswered_until;
};

/* What has come back from one poll address since its last good reply. */
struct hart_symptoms {
	u8 damage; /* a bit for each attempt, set if its reply was damaged; the latest is bit 0 */
	u8 cause; /* an enum hart_diagnosis that a reply has shown, or none */
};

/**
 * struct hart_loop - the traffic of one channel
 * @running: every transaction that has been started and has not ended
 * @attempt: what the back end has now
 * @orphan: ends a delayed response whose own transaction was given up, unless a device's flush does
 * @orphan_bytes: its request
 * @wake_at: when something is next due, so that the back end is to be kicked
 * @scheduler: the shares of the wire
 * @queue: the callers' handles
 * @discovery: the search for devices
 * @tags: the search for devices by their tags
 * @last_polled: the index of the device that was polled last
 * @last_described: and of the one that was last sent a pending command in its turn
 * @urgent_last: the last pending command went out of turn, to a device that is urgent
 * @burster: the index of the device that was last heard bursting; -1 if it is not known
 * @bursts_until: until when that device counts as bursting
 * @card_burst: what a card that switches burst mode itself has made of that setting
 * @symptoms: by poll address, for the diagnosis
 * @late_until: a reply has come too late, and that counts until then
 * @never_quiet: the last attempt got no turn on the loop
 * @devices: one for each entry of &hart_channel.devices
 */
struct hart_loop {
	struct list_head running;
	struct hart_attempt attempt;
	struct hart_transaction orphan;
	u8 orphan_bytes[HART_FRAME_MAX];
	u64 wake_at;
	struct hart_scheduler scheduler;
	struct hart_queue queue;
	struct hart_discovery discovery;
	struct hart_tag_search tags;

	unsigned int last_polled;
	unsigned int last_described;
	bool urgent_last;
	int burster;
	u64 bursts_until;
	struct hart_setting_status card_burst;

	struct hart_symptoms symptoms[HART_ADDRESS_MASK + 1];
	u64 late_until;
	bool never_quiet;

	struct hart_loop_device devices[];
};

/* For the later folders */

/* loop.c */
int hart_loop_alloc(struct hart_channel *ch);
void hart_loop_free(struct hart_channel *ch);
void hart_loop_configure(struct hart_channel *ch, const struct hart_settings *old);
void hart_loop_forget(struct hart_channel *ch);
void hart_loop_suspend(struct hart_channel *ch, bool suspend);
int hart_loop_identity(const struct hart_channel *ch, struct hart_identity *id);
u64 hart_loop_timer(struct hart_channel *ch, u64 now);

/* transaction.c */
bool hart_transaction_is_committed(const struct hart_channel *ch, const struct hart_transaction *t);
void hart_transactions_abandon(struct hart_channel *ch, enum hart_result reason);
void hart_transactions_interrupt(struct hart_channel *ch, enum hart_result reason);

/* attempt.c */
void hart_attempt_take_back(struct hart_channel *ch, enum hart_result reason);

/* request.c */
struct hart_request *hart_request_new(struct hart_channel *ch, const struct hart_transfer *xfer,
				      bool may_write);
int hart_request_submit(struct hart_channel *ch, struct hart_client *client,
			struct hart_request *req);
enum hart_result hart_request_release(struct hart_channel *ch, struct hart_request *req);
void hart_client_close(struct hart_channel *ch, struct hart_client *client);

/* queue.c */
void hart_client_init(struct hart_client *client, bool may_write);
struct hart_request *hart_client_find(struct hart_client *client, u64 handle);
struct hart_request *hart_client_finished(struct hart_client *client);
int hart_queue_room(const struct hart_queue *q, const struct hart_client *client);

/* discovery.c */
bool hart_discovery_is_sweeping(const struct hart_channel *ch);

/* diagnosis.c */
void hart_diagnose(struct hart_channel *ch, struct hart_status *status);

/* Within loop/ */

static inline struct hart_loop_device *hart_state_of(const struct hart_channel *ch,
						     const struct hart_device *device)
{
	return &ch->loop->devices[device - ch->devices];
}

static inline bool hart_core_polls(const struct hart_channel *ch)
{
	return ch->card->model->polled_by_core;
}

static inline bool hart_on_rs485(const struct hart_channel *ch)
{
	return hart_is_rs485(&ch->settings);
}

/* At 1200 bit/s with odd parity, only a user who has given that speed may have RS-485 in mind. */
static inline bool hart_may_be_rs485(const struct hart_channel *ch)
{
	return hart_on_rs485(ch) || ch->given[HART_SET_BAUD / 32] & BIT(HART_SET_BAUD % 32);
}

/* A device that knows only short frames has to wait until the search has found its poll address. */
static inline bool hart_device_can_be_asked(const struct hart_device *device)
{
	return hart_device_online(device) && (!hart_device_needs_short_frames(device) ||
					      hart_device_has(device, HART_ID_POLL_ADDRESS));
}

/* loop.c */
bool hart_loop_due(struct hart_channel *ch, u64 when, u64 now);
void hart_loop_wake(struct hart_channel *ch);
void hart_retry_later(struct hart_retry *retry, u32 first_ms);

/* transaction.c */
void hart_transaction_init(struct hart_transaction *t, const struct hart_frame *request,
			   enum hart_traffic traffic, hart_complete_fn *complete, u64 timeout);
void hart_transaction_start(struct hart_channel *ch, struct hart_transaction *t);
void hart_transaction_stop(struct hart_transaction *t);
void hart_transaction_fail(struct hart_channel *ch, struct hart_transaction *t,
			   enum hart_result reason);
void hart_transaction_abandon(struct hart_channel *ch, struct hart_transaction *t,
			      enum hart_result reason);
void hart_transaction_drop(struct hart_channel *ch, struct hart_transaction *t);
bool hart_transaction_may_go(struct hart_channel *ch, struct hart_transaction *t, u64 now);
u64 hart_transactions_expire(struct hart_channel *ch, u64 now);
void hart_orphan_adopt(struct hart_channel *ch, const struct hart_frame *request, u64 until);

/* own.c */
struct hart_own_request {
	enum hart_traffic traffic;
	hart_complete_fn *complete;
	bool is_probe;
	u8 command;
	const u8 *data;
	size_t count;
};

void hart_own_start(struct hart_channel *ch, struct hart_own_transaction *own, const u8 *address,
		    size_t address_size, const struct hart_own_request *request);
void hart_own_ask(struct hart_channel *ch, struct hart_device *device,
		  const struct hart_own_request *request);
void hart_own_ask_tag(struct hart_channel *ch, struct hart_own_transaction *own, u64 tag,
		      const struct hart_own_request *request);
void hart_own_ask_identity(struct hart_channel *ch, struct hart_device *device,
			   const struct hart_own_request *request);
struct hart_transaction *hart_own_ready(struct hart_channel *ch, struct hart_own_transaction *own,
					enum hart_traffic traffic, u64 now);
void hart_own_drop(struct hart_channel *ch, struct hart_device *device, hart_complete_fn *complete);
struct hart_device *hart_own_device(struct hart_channel *ch, struct hart_transaction *t);
struct hart_setting_status hart_own_status(struct hart_channel *ch, struct hart_transaction *t,
					   const struct hart_completion *completion);
bool hart_result_blames_device(enum hart_result result);

/* attempt.c */
size_t hart_attempt_begin(struct hart_channel *ch, struct hart_transaction *t, u8 *frame, u64 now);

/* scheduler.c */
void hart_scheduler_charge(struct hart_channel *ch, u64 now);

/* request.c */
void hart_requests_serve_cached(struct hart_channel *ch, u64 now);
u64 hart_requests_expire(struct hart_channel *ch, u64 now);

/* queue.c */
void hart_queue_add(struct hart_queue *q, struct hart_client *client, struct hart_request *req);
void hart_queue_remove(struct hart_queue *q, struct hart_request *req);
struct hart_transaction *hart_queue_next(struct hart_channel *ch, u64 now);
void hart_queue_charge(struct hart_queue *q, struct hart_client *client, u64 wire_time);

/* poll.c */
struct hart_transaction *hart_poll_next(struct hart_channel *ch, u64 now);
unsigned int hart_poll_round_length(const struct hart_channel *ch);
size_t hart_poll_codes(const struct hart_channel *ch, u8 *codes, int first, int most);
void hart_poll_restart(struct hart_channel *ch, struct hart_device *device);
void hart_poll_now(struct hart_channel *ch, struct hart_device *device);
bool hart_poll_gets_no_values(const struct hart_channel *ch, const struct hart_device *device);
void hart_poll_heard_burst(struct hart_channel *ch, struct hart_device *device,
			   const struct hart_frame *burst);

/* discovery.c */
struct hart_transaction *hart_discovery_next(struct hart_channel *ch, u64 now);
void hart_discovery_restart(struct hart_channel *ch);
void hart_discovery_sweep_again(struct hart_channel *ch);
void hart_discovery_ask_sender(struct hart_channel *ch, const struct hart_frame *frame);
void hart_device_missed(struct hart_channel *ch, struct hart_device *device, unsigned int attempts);
void hart_device_heard_while_lost(struct hart_channel *ch, struct hart_device *device);

/* tags.c */
void hart_tags_restart(struct hart_channel *ch);
u64 hart_tags_next(struct hart_channel *ch, u64 now);
struct hart_device *hart_tags_device(const struct hart_channel *ch, u64 tag);
bool hart_tags_share_address_0(const struct hart_channel *ch);
bool hart_tags_may_ask(struct hart_channel *ch, u64 tag, u64 now);
void hart_tags_unanswered(struct hart_channel *ch, const struct hart_frame *request, u64 now);
bool hart_tags_give_up(struct hart_channel *ch, struct hart_device *device);
void hart_tags_learn(struct hart_channel *ch, struct hart_device *device,
		     const struct hart_frame *request, const struct hart_frame *reply);

/* pending.c */
struct hart_transaction *hart_pending_next(struct hart_channel *ch, u64 now);
struct hart_transaction *hart_pending_confirm(struct hart_channel *ch, struct hart_device *device,
					      u64 now);
bool hart_pending_any(const struct hart_channel *ch);
void hart_pending_describe(struct hart_channel *ch, struct hart_device *device);
bool hart_pending_withdraw(struct hart_channel *ch, struct hart_device *device, u16 commands);
void hart_pending_note_progress(struct hart_channel *ch, struct hart_device *device);

/* burst.c */
void hart_burst_configure(struct hart_channel *ch, bool changed);
void hart_burst_apply(struct hart_channel *ch, struct hart_device *device, bool always);
bool hart_burst_must_wait(struct hart_channel *ch, struct hart_device *device, u64 now);
size_t hart_burst_request(struct hart_channel *ch, const struct hart_device *device,
			  enum hart_pending command, u8 *data);
bool hart_burst_has_switched(const struct hart_channel *ch, const struct hart_device *device,
			     const struct hart_frame *reply);
void hart_burst_done(struct hart_channel *ch, struct hart_device *device, enum hart_pending command,
		     const struct hart_setting_status *outcome);
void hart_burst_heard(struct hart_channel *ch, struct hart_device *device);

/* learn.c */
struct hart_device *hart_learn_reply(struct hart_channel *ch, const struct hart_frame *request,
				     const struct hart_frame *reply);

/* inquiry.c */
struct hart_transaction *hart_inquiry_next(struct hart_channel *ch, u64 now);
void hart_inquiry_describe(struct hart_channel *ch, struct hart_device *device);
void hart_inquiry_yield(struct hart_channel *ch, struct hart_device *device);
void hart_inquiry_changed(struct hart_channel *ch, struct hart_device *device);
struct hart_device *hart_inquiry_heard(struct hart_channel *ch, const struct hart_frame *reply);
bool hart_inquiry_codes_changed(const struct hart_channel *ch, const struct hart_device *device);

/* refresh.c */
void hart_refresh(struct hart_channel *ch, struct hart_device *device);
void hart_refresh_on_status(struct hart_channel *ch, struct hart_device *device, u8 status);
void hart_refresh_after_reply(struct hart_channel *ch, const struct hart_frame *request,
			      const struct hart_frame *reply);
void hart_refresh_after_silence(struct hart_channel *ch, const struct hart_frame *request);

/* short-frame.c */
struct hart_device *hart_short_frame_device(struct hart_channel *ch,
					    const struct hart_frame *request);
bool hart_short_frame_is_twin(struct hart_channel *ch, const struct hart_identity *id);
size_t hart_short_frame_request(struct hart_channel *ch, u8 *bytes);
void hart_short_frame_reply(const struct hart_channel *ch, struct hart_frame *reply, u8 *bytes);
void hart_short_frame_check_sharing(struct hart_channel *ch);
bool hart_short_frame_holds(struct hart_channel *ch, const struct hart_transaction *t, u64 now);
void hart_short_frame_learn(struct hart_channel *ch);
void hart_short_frame_overheard(struct hart_channel *ch, struct hart_frame *frame, u8 *bytes);

/* diagnosis.c */
enum hart_miss {
	HART_MISS_SILENCE,
	HART_MISS_DAMAGED,
	HART_MISS_MISHEARD, /* the device says that the request was damaged */
};

void hart_diagnosis_reset(struct hart_channel *ch);
void hart_diagnosis_miss(struct hart_channel *ch, const struct hart_frame *request,
			 enum hart_miss miss);
void hart_diagnosis_reply(struct hart_channel *ch, const struct hart_frame *request,
			  const struct hart_frame *reply);
void hart_diagnosis_late(struct hart_channel *ch, const struct hart_frame *reply);
bool hart_diagnosis_suspects(const struct hart_channel *ch, u8 poll_address);

#endif /* HART_LOOP_H */
