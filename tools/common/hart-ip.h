/* SPDX-License-Identifier: GPL-2.0 */
/* The messages of HART-IP, for both the server and the client. */
#ifndef HART_IP_H
#define HART_IP_H

#include <stddef.h>
#include <stdint.h>

#define HART_IP_PORT	      5094
#define HART_IP_VERSION	      1
/* Version 2 has the same messages, inside TLS. */
#define HART_IP_VERSION_TLS   2
/* With the header. */
#define HART_IP_MESSAGE_MAX   1042

#define HART_IP_HEADER	      sizeof(struct hart_ip_header)
/* An initiate's body: the master type, and the inactivity time in milliseconds. */
#define HART_IP_INITIATE_SIZE 5
/* A flag of command 533. */
#define HART_IP_PROCESS_DATA  1

enum hart_ip_type {
	HART_IP_REQUEST = 0,
	HART_IP_RESPONSE = 1,
	HART_IP_PUBLISH = 2,
	HART_IP_ERROR = 3,
	HART_IP_NAK = 15,
};

enum hart_ip_id {
	HART_IP_INITIATE = 0,
	HART_IP_CLOSE = 1,
	HART_IP_KEEP_ALIVE = 2,
	HART_IP_WIRED = 3,
	HART_IP_DIRECT = 4,
	HART_IP_AUDIT_LOG = 5,
};

enum hart_ip_status {
	HART_IP_STATUS_BAD_MASTER = 2,
	HART_IP_STATUS_TOO_FEW_BYTES = 5,
	HART_IP_STATUS_OTHER = 6,
	HART_IP_STATUS_ADJUSTED = 8,
	HART_IP_STATUS_NO_SECURITY = 9,
	HART_IP_STATUS_VERSION = 14,
	HART_IP_STATUS_NO_SESSION = 15,
	HART_IP_STATUS_SESSION_EXISTS = 16,
	HART_IP_STATUS_INSECURE_SESSION = 30,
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

size_t hart_ip_pack(uint8_t *message, struct hart_ip_header header, const uint8_t *body,
		    size_t length);
size_t hart_ip_length(const uint8_t *header);
const uint8_t *hart_ip_frame(const uint8_t *body, size_t *length);

#endif /* HART_IP_H */
