// SPDX-License-Identifier: GPL-2.0
/* Finding out who the server is, subscribing, and following its list of devices. */

#include <string.h>

#include "client.h"
#include "hart-ip.h"

#define COMMAND_CAPABILITIES 74
#define COMMAND_SUMMARY	     84
#define COMMAND_SUBSCRIBE    533

/* The reply to command 0. */
#define IDENTITY_SIZE	     12
#define IDENTITY_MARK	     254
#define TYPE_AT		     1
#define FLAGS_AT	     8
#define ID_AT		     9
#define PROFILE_AT	     21
#define FLAG_BRIDGE	     0x04

/* The reply to command 74. The count includes the gateway itself. */
#define COUNT_AT	     3

struct summary {
	uint8_t index[2];
	uint8_t card;
	uint8_t channel;
	uint8_t manufacturer[2];
	uint8_t type[2];
	uint8_t id[3];
	uint8_t revision;
};

#define POLL_ADDRESSES	 64
/* This stands in the place of a poll address for the long address of zeros. */
#define BROADCAST	 POLL_ADDRESSES
/* How long a poll address has for its reply, before the next is asked too. */
#define FIRST_PROBE_WAIT (1 * SEC)
#define PROBE_WAIT	 (100 * MSEC)
/* A server that cannot publish may leave the subscription unanswered. */
#define SUBSCRIBE_WAIT	 (1 * SEC)

#define READERS		 4
/* A reading is given up after this many entries in a row without a reply. */
#define SILENCES_MAX	 4
#define COUNT_PERIOD	 (5 * SEC)
/* A bridge that is served as a single device is asked for its count this often. */
#define RECOUNT_PERIOD	 (60 * SEC)
/* Devices may be swapped without a change of the count, so the whole list is read at times. */
#define LIST_PERIOD_MIN	 (10 * SEC)
#define TIME_AN_ENTRY	 (250 * MSEC)
#define CONFIRM_PAUSE	 (1 * SEC)

enum step {
	STOPPED,
	IDENTIFYING,
	SUBSCRIBING,
	RESTING,
	COUNTING,
	LISTING,
	ALONE,
};

/**
 * struct reading - one reading of the list
 * @count: how many sub-devices the gateway has claimed
 * @asked: the highest index that has been asked for
 * @silences: how many entries in a row have had no reply
 * @complete: each index has had its device, or the answer that there is none
 * @places: the device at each index from 1 on
 * @valid: for each of @places, whether the gateway has given it
 */
struct reading {
	unsigned int count;
	unsigned int asked;
	unsigned int silences;
	bool complete;
	struct place places[DEVICES_MAX];
	bool valid[DEVICES_MAX];
};

struct peer peer;

static enum step step;
static int64_t step_until;
static void (*on_leaving)(struct remote *remote);

static struct query probes[POLL_ADDRESSES + 1];
static unsigned int probes_sent;
/* Its identity says that it has sub-devices. */
static bool is_bridge;
/* More than a flag says so: its profile, or a count that it has once given. */
static bool surely_has_list;

static struct query subscription, counter, readers[READERS];
/* Set for a gateway that has failed with several requests at a time. */
static bool one_reader;
static struct reading reading;
/* Of the last reading: when it ended, a hash of it, and when the next is due. */
static int64_t listed_at, list_due;
static uint32_t list_hash;
static int64_t confirm_pause;

static void enter(enum step new, int64_t duration)
{
	step = new;
	step_until = duration == NEVER ? NEVER : now_us() + duration;
}

static void ask(struct query *query, uint16_t command, const uint8_t *data, size_t count,
		void (*done)(struct query *query, const struct reply *reply))
{
	query->length = hart_frame_build(query->frame, peer.address, command, data, count);
	query->done = done;
	query_start(query);
}

/* Return: the data of @reply, or NULL if it is an error or has less than @least bytes. */
static const uint8_t *data_of(const struct reply *reply, size_t least)
{
	const uint8_t *data;
	size_t count;

	if (!reply || hart_response_is_error(reply_code(reply)))
		return NULL;
	data = reply_data(reply, &count);
	return count >= least ? data : NULL;
}

/* The list */

static void rest(void)
{
	enter(RESTING, earlier(COUNT_PERIOD, later(list_due - now_us(), 0)));
}

/* Indexes shift when a device joins or leaves, so a list is read until it is the same twice. */
static void plan_next_reading(size_t count)
{
	int64_t period = later(LIST_PERIOD_MIN, (int64_t)count * TIME_AN_ENTRY);
	uint32_t hash = hash_bytes(reading.places, count * sizeof(*reading.places));

	if (hash == list_hash && reading.complete)
		confirm_pause = 0;
	else
		confirm_pause = earlier(later(2 * confirm_pause, CONFIRM_PAUSE), period);
	list_hash = hash;
	listed_at = now_us();
	list_due = listed_at + (confirm_pause ? confirm_pause : period);
}

static void finish_reading(void)
{
	size_t count = 0;

	for (size_t i = 0; i < reading.asked; i++) {
		if (reading.valid[i])
			reading.places[count++] = reading.places[i];
	}

	if (reading.count && !count)
		report_trouble("the gateway counts %u devices, but command 84 gives none of them",
			       reading.count);
	else if (reading.complete)
		report_recovery();
	remotes_follow(reading.places, count, reading.complete, on_leaving);
	plan_next_reading(count);
	rest();
}

/* Return: whether @summary is of a sub-device, which @place then gets. */
static bool parse_summary(struct place *place, const struct summary *summary)
{
	*place = (struct place){ .card = summary->card, .channel = summary->channel };
	memcpy(place->address, summary->type, sizeof(summary->type));
	memcpy(place->address + sizeof(summary->type), summary->id, sizeof(summary->id));
	/* Before HART 7, the type has one byte, and the address starts with the manufacturer. */
	if (summary->revision < 7 && !summary->type[0])
		place->address[0] = summary->manufacturer[1];
	place->address[0] &= ADDRESS_MASK;

	return !address_is_broadcast(place->address) &&
	       !addresses_match(place->address, peer.address);
}

static void read_on(void);

/* These are what a gateway gives for an index that has gone since it was counted. */
static bool says_no_such_index(const struct reply *reply)
{
	uint8_t code = reply_code(reply);

	return code == CODE_SELECTION || code == CODE_TOO_LARGE || code == CODE_NO_SUB_DEVICE;
}

static void note_missing_entry(unsigned int index)
{
	static unsigned int last_told;

	if (reading.complete && one_reader && index != last_told) {
		report("the gateway has not given entry %u of its list", index);
		last_told = index;
	}
	reading.complete = false;
}

static void on_summary(struct query *query, const struct reply *reply)
{
	const struct summary *summary = (const void *)data_of(reply, sizeof(*summary));
	unsigned int index = get_be(query->frame + hart_header_size(query->frame[0]), 2);

	if (summary && get_be(summary->index, 2) == index)
		reading.valid[index - 1] = parse_summary(&reading.places[index - 1], summary);
	else if (!reply || !says_no_such_index(reply))
		note_missing_entry(index);

	if (!reply || code_means_wait(reply_code(reply)))
		reading.silences++;
	else
		reading.silences = 0;
	one_reader |= query->pause > 0;
	read_on();
}

static void read_on(void)
{
	bool running = false;

	for (size_t i = 0; i < READERS; i++) {
		bool has_work = reading.silences < SILENCES_MAX && reading.asked < reading.count;
		uint8_t index[2];

		if (has_work && !readers[i].running && (!i || !one_reader)) {
			put_be(index, ++reading.asked, sizeof(index));
			ask(&readers[i], COMMAND_SUMMARY, index, sizeof(index), on_summary);
		}
		running |= readers[i].running;
	}
	if (running)
		return;

	if (reading.complete || one_reader) {
		finish_reading();
		return;
	}
	one_reader = true;
	list_due = 0;
	rest();
}

/* The server's only device is itself. */
static void serve_alone(void)
{
	struct place place = {};

	memcpy(place.address, peer.address, HART_ADDRESS_SIZE);
	report_recovery();
	/* No index can have shifted, so this counts as a reading and as its confirmation. */
	remotes_follow(&place, 1, true, on_leaving);
	remotes_follow(&place, 1, true, on_leaving);
	listed_at = now_us();
	enter(ALONE, NEVER);
}

/* It may yet be a gateway that has had a bad moment, so it is asked again. */
static void serve_alone_for_now(void)
{
	if (!remote_at(peer.address))
		report("the server calls itself a bridge, but does not count its devices; it is served "
		       "as a single device until it does");
	serve_alone();
	enter(RESTING, RECOUNT_PERIOD);
}

static void take_count(unsigned int count)
{
	if (*client.given.config.label) {
		report_fatal(EXIT_USAGE,
			     "--label names one channel, and this is a gateway; put its "
			     "devices' labels in " SETTINGS_FILE);
		enter(RESTING, NEVER);
	} else if (count > DEVICES_MAX) {
		report_trouble(
			"the gateway lists %u devices and itself, %u in all; the limit is %d devices",
			count, count + 1, DEVICES_MAX);
		enter(RESTING, COUNT_PERIOD);
	} else if (count != reading.count || now_us() >= list_due) {
		reading = (struct reading){ .count = count, .complete = true };
		enter(LISTING, NEVER);
		read_on();
	} else {
		rest();
	}
}

static void on_count(struct query *query, const struct reply *reply)
{
	const uint8_t *data = data_of(reply, COUNT_AT + 2);

	if (data) {
		peer.is_gateway = true;
		surely_has_list = true;
		take_count(later(get_be(data + COUNT_AT, 2), 1) - 1);
		return;
	}
	/* A device may call itself a bridge, and yet have no list. */
	if (reply && reply_code(reply) == CODE_NOT_IMPLEMENTED && !peer.is_gateway) {
		serve_alone();
		return;
	}
	if (!surely_has_list) {
		serve_alone_for_now();
		return;
	}

	if (reply && hart_response_is_error(reply_code(reply)))
		report_trouble(
			"the gateway does not count its devices: command 74 gets code %u, %s",
			reply_code(reply),
			hart_response_text(COMMAND_CAPABILITIES, reply_code(reply)));
	else
		report_trouble("the gateway has given no valid reply to command 74");
	enter(RESTING, COUNT_PERIOD);
}

/* Who the server is */

static void on_subscribed(struct query *query, const struct reply *reply)
{
	/* A refusal needs no action, because the devices are polled in any case. */
	if (step == SUBSCRIBING)
		enter(SUBSCRIBING, 0);
}

/* An address of zeros stands for every device. The subscription lasts only as long as the session. */
static void subscribe(void)
{
	uint8_t data[HART_ADDRESS_SIZE + 2] = {};

	if (session_was_flooded()) {
		enter(SUBSCRIBING, 0);
		return;
	}
	put_be(data + HART_ADDRESS_SIZE, HART_IP_PROCESS_DATA, 2);
	enter(SUBSCRIBING, SUBSCRIBE_WAIT);
	ask(&subscription, COMMAND_SUBSCRIBE, data, sizeof(data), on_subscribed);
}

static void take_kind(const struct reply *reply)
{
	/* An I/O system, a HART-IP I/O system, and a wireless gateway. */
	static const uint8_t profiles[] = { 4, 68, 132 };
	size_t count;
	const uint8_t *identity = reply_data(reply, &count);
	bool is_io_system = count > PROFILE_AT &&
			    memchr(profiles, identity[PROFILE_AT], sizeof(profiles));

	is_bridge = is_io_system || identity[FLAGS_AT] & FLAG_BRIDGE;
	surely_has_list |= is_io_system;
}

static bool probes_are_running(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(probes); i++) {
		if (probes[i].running)
			return true;
	}
	return false;
}

/* Return: whether @reply is an identity, which then gives the server's address. */
static bool take_identity(const struct reply *reply)
{
	const uint8_t *identity = data_of(reply, IDENTITY_SIZE);

	if (!identity || identity[0] != IDENTITY_MARK)
		return false;
	memcpy(peer.address, identity + TYPE_AT, 2);
	memcpy(peer.address + 2, identity + ID_AT, 3);
	peer.address[0] &= ADDRESS_MASK;
	return true;
}

static void on_identity_again(struct query *query, const struct reply *reply)
{
	if (take_identity(reply))
		serve_alone();
}

static void on_identity(struct query *query, const struct reply *reply)
{
	if (take_identity(reply)) {
		queries_cancel();
		peer.poll_address = query - probes;
		peer.form = peer.poll_address == BROADCAST ? FORM_LONG : FORM_UNKNOWN;
		take_kind(reply);
		subscribe();
	} else if (probes_sent < POLL_ADDRESSES) {
		enter(IDENTIFYING, 0);
	} else if (!probes_are_running()) {
		session_fail("the server gives no identity at any poll address");
	}
}

static void probe(unsigned int address,
		  void (*done)(struct query *query, const struct reply *reply))
{
	static const uint8_t broadcast[HART_ADDRESS_SIZE];
	struct query *query = &probes[address];

	if (address == BROADCAST)
		query->length = hart_frame_build(query->frame, broadcast, 0, NULL, 0);
	else
		query->length = hart_frame_build_short(query->frame, address, 0, NULL, 0);
	query->done = done;
	query_start(query);
}

/*
 * A server's poll address need not be 0, and it may take only long frames. The search starts where it
 * has last answered. The first valid reply counts, however late it is.
 */
static void probe_next(void)
{
	unsigned int address = (peer.poll_address + probes_sent++) % POLL_ADDRESSES;

	if (probes_sent == POLL_ADDRESSES)
		enter(IDENTIFYING, NEVER);
	else
		enter(IDENTIFYING, probes_sent == 1 ? FIRST_PROBE_WAIT : PROBE_WAIT);
	probe(address, on_identity);
	if (probes_sent == 2)
		probe(BROADCAST, on_identity);
}

/* A session has opened. @leaving is as for remotes_follow(). */
void browse_start(void (*leaving)(struct remote *remote))
{
	on_leaving = leaving;
	listed_at = 0;
	list_due = 0;
	list_hash = 0;
	confirm_pause = 0;
	peer.is_gateway = false;
	probes_sent = 0;
	probe_next();
}

void browse_stop(void)
{
	queries_cancel();
	enter(STOPPED, NEVER);
}

/* A request has failed. Its device may have moved, or a single device may have a new address. */
void browse_soon(void)
{
	list_due = earlier(list_due, listed_at + LIST_PERIOD_MIN);
	if (step == ALONE && !probes[peer.poll_address].running)
		step_until = listed_at + LIST_PERIOD_MIN;
}

void browse_run(int64_t now)
{
	if (now < step_until || step == STOPPED)
		return;

	if (step == IDENTIFYING) {
		probe_next();
	} else if (step == ALONE) {
		listed_at = now;
		enter(ALONE, NEVER);
		probe(peer.poll_address, on_identity_again);
	} else if (is_bridge) {
		enter(COUNTING, NEVER);
		ask(&counter, COMMAND_CAPABILITIES, NULL, 0, on_count);
	} else {
		serve_alone();
	}
}

int64_t browse_due(void)
{
	return step == STOPPED ? NEVER : step_until;
}
