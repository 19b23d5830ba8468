/* SPDX-License-Identifier: GPL-2.0 */
/* Requests that can be told apart, and an account of what the driver has said of them. */
#ifndef SELFTESTS_LEDGER_H
#define SELFTESTS_LEDGER_H

#include "backends.h"

/* The driver takes each of these for a write. The first gives back its data. */
#define LEDGER_ECHO	200
#define LEDGER_COMMANDS 24

struct ledger {
	const struct backend *b;
	uint8_t address[HART_ADDRESS_SIZE];
	uint32_t serial;
	long results[HART_RESULT_LOOP_BUSY + 1];
	/* How often the device has heard each command, by the driver's word. */
	long least[LEDGER_COMMANDS];
	long most[LEDGER_COMMANDS];
};

/* A broken promise ends the process. */
void ledger_open(struct ledger *ledger, const struct backend *b, struct hart_chan *online);
struct request ledger_read(struct ledger *ledger);
struct request ledger_echo(struct ledger *ledger);
struct request ledger_write(struct ledger *ledger);
void ledger_result(struct ledger *ledger, const struct request *request,
		   const struct hart_transfer *xfer);
/* Its file or its channel went before the result came. */
void ledger_abandon(struct ledger *ledger, const struct request *request);
/* Whether the device can be had to echo. */
bool ledger_reaches(struct ledger *ledger, struct hart_chan *chan);
void ledger_audit(const struct ledger *ledger);

/* Whether each request that the channel accepted is counted as ended, once. */
bool handles_balance(struct hart_chan *chan);

#endif /* SELFTESTS_LEDGER_H */
