/* SPDX-License-Identifier: GPL-2.0 */
/* Clients of a hartgw on the guest's loopback. Failures here end the process. */
#ifndef SELFTESTS_NET_H
#define SELFTESTS_NET_H

#include <sys/socket.h>

#include "rig.h"

#define MODBUS_PORT  1502
#define HART_IP_PORT 5094

struct message {
	size_t length; /* 0 if the connection was closed, or nothing came */
	uint8_t bytes[320];
};

pid_t gateway_start(const char *options);
void gateway_stop(pid_t gateway);
int net_connect(int type, unsigned int port);
void net_send_hex(int fd, const char *hex);
struct message net_receive(int fd);

int session_open(int type);
void session_send(int fd, uint16_t sequence, struct request frame);
struct message session_ask(int fd, struct request frame);

#endif /* SELFTESTS_NET_H */
