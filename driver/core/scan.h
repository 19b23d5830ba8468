/* SPDX-License-Identifier: GPL-2.0 */
/* The scanner's state: scan.c chooses each request, and scan-reply.c learns from the answers. */
#ifndef HART_SCAN_H
#define HART_SCAN_H

#include "core.h"

/* What is done once, and again when there is cause; the first one pending goes first. */
enum hart_job {
	HART_JOB_IDENTITY,
	HART_JOB_TAG,
	HART_JOB_LONG_TAG,
	HART_JOB_MESSAGE,
	HART_JOB_RANGE,
	HART_JOB_ASSEMBLY,
	HART_JOB_MORE_STATUS,
	HART_JOB_ACKNOWLEDGE,
	HART_JOB_BURST_VARIABLES,
	HART_JOB_BURST_COMMAND,
	HART_JOB_BURST_MODE,
	HART_JOB_NONE,
};

#define HART_JOBS_DESCRIBE GENMASK(HART_JOB_ASSEMBLY, HART_JOB_TAG)
#define HART_JOBS_BURST	   GENMASK(HART_JOB_BURST_MODE, HART_JOB_BURST_VARIABLES)

struct hart_scan_device {
	u16 jobs; /* bits of enum hart_job */
	u8 jobs_in_a_row;
	u8 misses; /* attempts in a row without a reply */
	u8 busy; /* likewise, answered with "busy" */
	u8 status; /* as it last stood for this master */
	u8 fallback; /* the command polled in place of one that the device lacks, or 0 */
	u8 slots_polled; /* in this round; 0 until the main poll has gone */
	bool in_round;
	u16 changes; /* the device's count of configuration changes */
	u32 backoff_ms;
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
	enum hart_job job;
	bool probe;

	unsigned int turn; /* the device served last */
	bool probed_last;
	u64 wake_at;

	/* The search. */
	u8 next_address;
	u8 probes;
	bool swept;
	u64 search_at;
	u64 stranger_at; /* no sooner is one asked again */
	bool has_stranger;
	u8 stranger[HART_ADDRESS_SIZE]; /* heard in a burst, and not yet identified */

	struct hart_scan_device devices[];
};

u16 hart_scan_burst_jobs(const struct hart_channel *ch, unsigned int index, bool bursting);

#endif /* HART_SCAN_H */
