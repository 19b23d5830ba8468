/* SPDX-License-Identifier: GPL-2.0 */
/* For tests in which hartsim's line 0 is an RS-485 line. */
#ifndef UNIT_RS485_H
#define UNIT_RS485_H

#include "loop.h"

#define FLOAT_100 0x42c80000

#define FAILURES() \
	(COUNT(GAP_ERRORS) + COUNT(CHECKSUM_ERRORS) + COUNT(PARITY_ERRORS) + COUNT(RETRIES))

/* @rest has further keys of the line, and then its devices. */
static inline void start(s32 baud, enum hart_parity parity, const char *rest)
{
	char plant[1024];

	snprintf(plant, sizeof(plant), "[line 0]\nbaud = %d\nparity = %s\nsole-master = yes\n%s",
		 baud, parity == HART_PARITY_ODD ? "odd" : "none", rest);
	srandom(1);
	sim_start_plant(plant);
	modem_start_rs485(baud, parity);
	hart_client_init(&client, true);
}

/* Send a caller's request. Return: its response code, or -1 if it ends without a reply. */
static inline int transfer(const u8 *address, u8 command, const u8 *data, size_t count)
{
	u8 frame[HART_FRAME_MAX];
	size_t length = hart_frame_make(frame, address, HART_ADDRESS_SIZE, command, data, count);
	struct hart_request *req = core_submit(ch, &client, frame, length, 0);
	int code = RUN_UNTIL(req->result) && req->length ? req->frame[8] : -1;

	hart_request_release(ch, req);
	return code;
}

#endif /* UNIT_RS485_H */
