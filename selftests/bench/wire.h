/* SPDX-License-Identifier: GPL-2.0 */
/* One of the plant's lines, followed through the frame recorder. Times are as boot_time() gives. */
#ifndef SELFTESTS_WIRE_H
#define SELFTESTS_WIRE_H

#include "bench.h"

/**
 * struct wire - a line with a modem attached as sole master
 * @line: its number in the plant
 * @path: its serial port
 * @tty: that port, while the modem is attached
 * @chan: the channel, read-only and recording
 * @attached_at: the time just before it was attached
 * @scan_command: the command that the channel polls with
 * @turnaround: how long the line's devices take to begin a reply
 * @reply_preambles: how many preambles they send
 * @next_sequence: the number that the next record must have, or 0 before the first
 * @request: the request that awaits its reply; its length is 0 if there is none
 */
struct wire {
	int line;
	char path[TTY_PATH_SIZE];
	int tty;
	struct hart_chan *chan;
	double attached_at;
	int scan_command;
	double turnaround;
	long reply_preambles;
	uint32_t next_sequence;
	struct hart_record request;
};

/**
 * struct exchange - one request on the wire, and its reply if it had one
 * @sent_at: when the request began
 * @wire_time: its characters' time and the device's turnaround, which is the least that it can take
 * @request_length: bytes in the request, without preambles
 * @device_id: from the request's long address, or 0 if it had a short one
 * @answered: whether a reply came
 * @is_poll: whether it is the scan command, and the reply has values
 */
struct exchange {
	double sent_at;
	double wire_time;
	size_t request_length;
	uint32_t device_id;
	bool answered;
	bool is_poll;
};

void wire_init(struct wire *wire, int line, int first_device);
void wire_attach(struct wire *wire);
void wire_detach(struct wire *wire);
bool wire_next(struct wire *wire, struct exchange *exchange, int timeout_ms);
struct exchange wire_await(struct wire *wire);
double wire_settle(struct wire *wire, unsigned int devices);

/* The jobs of the part "scheduler". Each gets a line of its own that is not yet attached. */
void bench_one_device(struct wire *wire);
void bench_full_loop(struct wire *wire);
void bench_backup(struct wire *wire);
void bench_flood(struct wire *wire);

#endif /* SELFTESTS_WIRE_H */
