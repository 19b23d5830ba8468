/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The HART side of a Spectrum Controls 1769sc module. The module polls its devices by itself, and
 * shows the data in its input image, one packet at a time. Commands to the module, such as a
 * pass-through request for a device, are messages that the pager carries.
 *
 * All of this runs under the card's lock, and the caller passes the time.
 */
#ifndef COMPACT_H
#define COMPACT_H

#include "backend.h"
#include "paging.h"

#define COMPACT_CHANNELS     4
#define COMPACT_PACKET_WORDS 20
#define COMPACT_SLOT_CODES   4
/* The bits of a packet's first word that have no meaning. */
#define COMPACT_ID_UNUSED    0xf880

/* A request shares its message with a header of two bytes, and a reply with one of five. */
#define COMPACT_REQUEST_MAX  (COMPACT_MESSAGE_MAX - 2)
#define COMPACT_REPLY_MAX    (COMPACT_MESSAGE_MAX - 5)

/* Even if no packet is acknowledged, the module shows each of its 20 packets every 10 s. */
#define COMPACT_STALE_MS     12000

/* What the packets last said of a loop. */
enum compact_link {
	COMPACT_LINK_SEARCHING,
	COMPACT_LINK_SILENT,
	COMPACT_LINK_UP,
};

/**
 * struct compact_channel - one loop of a module
 * @core: the core's side of it
 * @link: whether the module is in contact with a device
 * @searching_since: when the packets began to show no device; 0 if they have not
 * @id: the device's identity, as far as it has been put together
 * @parts: bit n is set if packet n has gone into @id
 * @identified: the core has @id
 * @more_status: the device's last status had the "more status available" bit
 * @declined: the device's last reply had no values
 * @out_of_service: the module shows that it has suspended HART on this loop
 * @stale_until: until then, values equal to @last_values date from before a suspension
 * @last_values: the values in the last packet 1, and in the last packet 2
 * @transaction: the core's id of the request that is out
 * @handle: the module's number for that request, by which a query asks for the reply; or 0
 * @handle_at: when the module gave that handle
 * @asked_at: when the handle was last queried
 * @dead_at: when a query was first answered with the status DEAD; or 0
 * @hold_query: the next query waits until a packet shows that the module is not reading the device
 * @query_failures: how many queries in a row have failed
 * @reply_ready: the last packet showed that the module has a reply
 * @want_information: the command that reads the device information is due
 * @submit_after: no request is offered to the module before then
 * @refused_since: since when the module has been refusing requests; 0 if it has not
 * @service_after: if @out_of_service is still not as wanted then, a suspend or resume command is
 *     sent
 *
 * packets.c keeps the fields up to @last_values, and messages.c acts on the rest.
 */
struct compact_channel {
	struct hart_channel *core;

	enum compact_link link;
	u64 searching_since;
	struct hart_identity id;
	u8 parts;
	bool identified;
	bool more_status;
	bool declined;
	bool out_of_service;
	u64 stale_until;
	u8 last_values[2][16];

	u64 transaction;
	u8 handle;
	u64 handle_at;
	u64 asked_at;
	u64 dead_at;
	bool hold_query;
	unsigned int query_failures;
	bool reply_ready;
	bool want_information;
	u64 submit_after;
	u64 refused_since;
	u64 service_after;
};

/**
 * struct compact_hart - the HART side of a module
 * @card: the core's side of the module
 * @channels: its loops
 * @packet_id: the first word of the last packet that was taken
 * @pager: carries one message at a time to the module, and its reply back
 * @next: the channel whose request is tried first
 * @leak_until: until then, the module may hold a handle that nobody will collect
 * @stuck: the module ignores the pager's reset, so no message can start
 */
struct compact_hart {
	struct hart_card *card;
	struct compact_channel channels[COMPACT_CHANNELS];
	u16 packet_id;

	struct compact_pager pager;
	unsigned int next;
	u64 leak_until;
	bool stuck;
};

static inline s32 compact_setting(const struct compact_channel *ch, enum hart_setting id)
{
	return hart_channel_settings(ch->core)->value[id];
}

/*
 * Should the module suspend HART on this loop? Not while it searches: a suspended module would
 * never finish the search, and it takes no request until it has.
 */
static inline bool compact_suspends(const struct compact_channel *ch)
{
	return hart_channel_suspended(ch->core) && ch->link != COMPACT_LINK_SEARCHING;
}

/* settings.c */
int compact_check(const struct hart_settings *settings, struct hart_refusal *why);
u16 compact_encode_hart(const struct hart_settings *settings, u8 hart_enables);
bool compact_decode_hart(u16 word, unsigned int channel, struct hart_settings *settings);
void compact_encode_slots(u16 *words, const struct hart_settings *settings);
void compact_decode_slots(const u16 *words, unsigned int enables, struct hart_settings *settings);
bool compact_rejects(u16 error, struct hart_refusal *why);

/* packets.c */
unsigned int compact_packet_channel(const u16 *packet);
bool compact_packet_plausible(const u16 *packet);
void compact_packet(struct compact_hart *hart, const u16 *packet, u64 now);
void compact_service_state(struct compact_channel *ch, bool out_of_service, u64 now);
void compact_information(struct compact_channel *ch, const u8 *reply, size_t length);
void compact_information_pending(struct compact_channel *ch);
void compact_forget(struct compact_channel *ch);

/* messages.c */
void compact_messages_reset(struct compact_hart *hart, u16 *out, u64 now);
void compact_messages_step(struct compact_hart *hart, const u16 *in, bool new_cycle, u64 now);

#endif /* COMPACT_H */
