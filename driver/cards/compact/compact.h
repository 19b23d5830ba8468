/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The HART side of a Spectrum Controls 1769sc module: packets and module
 * commands. All of it runs under the card's lock, and is told the time.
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

/* A frame travels behind a header of two bytes, and returns behind one of five. */
#define COMPACT_REQUEST_MAX  (COMPACT_MESSAGE_MAX - 2)
#define COMPACT_REPLY_MAX    (COMPACT_MESSAGE_MAX - 5)

/* Even unacknowledged, the module shows each of its 20 packets every 10 s. */
#define COMPACT_STALE_MS     12000

/* What the packets last said of a loop. */
enum compact_link {
	COMPACT_LINK_SEARCHING,
	COMPACT_LINK_SILENT,
	COMPACT_LINK_UP,
};

struct compact_channel {
	struct hart_channel *core;

	/* packets.c */
	enum compact_link link;
	u64 searching_since;
	struct hart_identity id;
	u8 parts; /* bit n: packet n has gone into @id */
	bool identified; /* the core has @id */
	bool more_status;
	bool declined; /* the device's last reply had no values */
	bool out_of_service;
	u64 thaw_at; /* until then, values equal to @frozen date from before a suspension */
	u8 frozen[2][16];

	/* messages.c */
	u8 handle; /* the module's, for the request that is out; else 0 */
	u64 handle_at;
	u64 asked_at;
	u64 dead_at; /* when a query first said DEAD; else 0 */
	bool hold_query; /* till a packet shows that the module is not reading the device */
	unsigned int query_failures;
	bool reply_ready;
	bool want_information;
	u64 submit_after;
	u64 refused_since;
	u64 service_after;
};

struct compact_hart {
	struct hart_card *card;
	struct compact_channel channels[COMPACT_CHANNELS];
	u16 packet_id; /* of the last packet taken */

	struct compact_pager pager;
	unsigned int next; /* the channel whose request is tried first */
	u64 leak_until; /* till then, the module may hold a handle that nobody will collect */
	bool stuck;
};

static inline s32 compact_setting(const struct compact_channel *ch, enum hart_setting id)
{
	return hart_channel_settings(ch->core)->value[id];
}

/* A suspended module would not finish its search, and until then it takes no request. */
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
void compact_messages_step(struct compact_hart *hart, const u16 *in, bool scanned, u64 now);

#endif /* COMPACT_H */
