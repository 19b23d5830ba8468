/* SPDX-License-Identifier: GPL-2.0 */
/* Sockets and libevent, in memory. A client is a number, and is on host 1 + number % 4. */
#ifndef FUZZ_NETWORK_H
#define FUZZ_NETWORK_H

#include "fuzz.h"

#define CLIENTS		256
#define HOST_OF(client) (1 + (client) % 4)

/* The target's: what it does in place of the event loop, and with all that is sent. */
void network_play(void);
void network_heard(uint8_t client, const uint8_t *bytes, size_t length);

void network_datagram(uint8_t client, const uint8_t *bytes, size_t length);
/* Connects first, if it has to. */
void network_write(uint8_t client, uint16_t port, const uint8_t *bytes, size_t length);
void network_hang_up(uint8_t client);
/* The client reads no more, and the next message to it fills its buffer. */
void network_stall(uint8_t client);
bool network_connected(uint8_t client);

/* While this is set, new connections come from host 1. */
extern bool all_on_one_host;

typedef void network_ear(uint8_t client, const uint8_t *bytes, size_t length);
/* Until the connection is closed, @ear gets what is sent on it, in place of network_heard(). */
void network_intercept(uint8_t client, network_ear *ear);
bool network_is_intercepted(uint8_t client);

/* Run the callbacks of a file or a signal; with -1, those of all timers. */
void network_fire(int fd);
/* Run each timer whose period ends between these two times, once. */
void network_fire_timers(int64_t from_us, int64_t to_us);

#endif /* FUZZ_NETWORK_H */
