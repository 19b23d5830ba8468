/* SPDX-License-Identifier: GPL-2.0 */
/* A process in the guest that plays modem loops on ptys. Times are as now_us() gives them. */
#ifndef SELFTESTS_RESPONDER_H
#define SELFTESTS_RESPONDER_H

#include "bench.h"

#define RESPONDER_LOOPS 256

enum delivery {
	DELIVER_REPLIES, /* a whole reply, when its last character has ended */
	DELIVER_CHARACTERS, /* each character, when it has ended */
};

struct responder {
	pid_t pid;
	int socket;
	char paths[RESPONDER_LOOPS][TTY_PATH_SIZE]; /* the host's end of each loop */
};

/**
 * struct tally - the responder's totals since its start
 * @at: when they were taken
 * @processor_time: what the responder itself has used
 * @deliveries: how often it has written to a pty
 * @lateness: the sum of how late it was for those
 * @requests: the host's frames, on all loops
 * @offences: those that collided or were out of turn
 * @loops: for each loop, the following
 * @loops.request_at: when its latest request began
 * @loops.wire_time: the least time in which the answered requests before that one were possible
 */
struct tally {
	int64_t at;
	int64_t processor_time;
	long deliveries;
	int64_t lateness;
	long requests;
	long offences;
	struct {
		int64_t request_at;
		int64_t wire_time;
	} loops[RESPONDER_LOOPS];
};

void responder_start(struct responder *responder, unsigned int count, enum delivery delivery);
void responder_tally(struct responder *responder, struct tally *tally);
void responder_stop(struct responder *responder);

#endif /* SELFTESTS_RESPONDER_H */
