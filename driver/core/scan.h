/* SPDX-License-Identifier: GPL-2.0 */
/* The scanner's state: scan.c chooses each request, and scan-reply.c learns from the answers. */
#ifndef HART_SCAN_H
#define HART_SCAN_H

#include "core.h"

/* What is done once, and again when there is cause; the first one pending goes first. */
enum hart_chore {
	HART_CHORE_IDENTITY,
	HART_CHORE_TAG,
	HART_CHORE_LONG_TAG,
	HART_CHORE_MESSAGE,
	HART_CHORE_RANGE,
	HART_CHORE_ASSEMBLY,
	HART_CHORE_MORE_STATUS,
	HART_CHORE_ACKNOWLEDGE,
	HART_CHORE_BURST_VARIABLES,
	HART_CHORE_BURST_COMMAND,
	HART_CHORE_BURST_MODE,
	HART_CHORE_NONE,
};

#define HART_CHORES_DESCRIBE GENMASK(HART_CHORE_ASSEMBLY, HART_CHORE_TAG)
#define HART_CHORES_BURST    GENMASK(HART_CHORE_BURST_MODE, HART_CHORE_BURST_VARIABLES)

struct hart_scan_device {
	u16 chores; /* bits of enum hart_chore */
	u16 owed; /* reads among them that got no answer, and are tried again at @owed_at */
	u8 chores_in_a_row;
	u8 misses; /* attempts in a row without a reply */
	u8 busy; /* likewise for a chore, answered with "busy" */
	u8 status; /* as it last stood for this master */
	u8 fallback; /* the command polled in place of one that the device lacks, or 0 */
	u8 slots_polled; /* in this round; 0 until the main poll has gone */
	bool in_round;
	bool bursting; /* as its last frame said */
	bool covered; /* the card has had its chance since our last poll */
	u16 changes; /* the device's count of configuration changes */
	u32 backoff_ms;
	u32 owed_ms;
	u64 owed_at;
	u64 poll_at;
	u64 probe_at;
	u64 status_at;
	u64 recheck_at;
};

struct hart_scan {
	/* The request that is out, if @length is not 0. */
	u8 frame[24];
	u8 length;
	int device; /* its index, or -1 for a search */
	enum hart_chore chore;
	bool probe;
	bool optional; /* the rest of a round, which a device may ignore */

	unsigned int turn; /* the device served last */
	bool probed_last;
	u64 wake_at;
	int burster; /* the device last heard bursting; -1 if it is not known */
	u64 bursts_until;

	/* The search. */
	u8 next_address;
	u8 probes;
	bool swept;
	u64 search_at; /* on a loop with devices */
	u64 rest_until; /* on one without */
	u64 stranger_at; /* no sooner is one asked again */
	bool has_stranger;
	u8 stranger[HART_ADDRESS_SIZE]; /* heard in a burst, and not yet identified */

	struct hart_scan_device devices[];
};

u16 hart_scan_burst_chores(const struct hart_channel *ch, unsigned int index);

#endif /* HART_SCAN_H */
