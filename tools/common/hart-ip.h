/* SPDX-License-Identifier: GPL-2.0 */
/* The header of a HART-IP message, version 1. */
#ifndef HART_IP_H
#define HART_IP_H

#include <stdint.h>

#define HART_IP_PORT	5094
#define HART_IP_VERSION 1

enum hart_ip_type {
	HART_IP_REQUEST = 0,
	HART_IP_RESPONSE = 1,
	HART_IP_PUBLISH = 2,
	HART_IP_NAK = 15,
};

enum hart_ip_id {
	HART_IP_INITIATE = 0,
	HART_IP_CLOSE = 1,
	HART_IP_KEEP_ALIVE = 2,
	HART_IP_WIRED = 3,
};

/* In network byte order. The length includes the header. */
struct hart_ip_header {
	uint8_t version;
	uint8_t type;
	uint8_t id;
	uint8_t status;
	uint16_t sequence;
	uint16_t length;
};

#endif /* HART_IP_H */
