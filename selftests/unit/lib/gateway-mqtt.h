/* SPDX-License-Identifier: GPL-2.0 */
/* With gateway.h: the test plays hartgw's MQTT broker, and the kernel's alarms. */
#ifndef UNIT_GATEWAY_MQTT_H
#define UNIT_GATEWAY_MQTT_H

#include <hart.h>

#define MQTT_FILE "[MQTT]\nBroker : broker:1883\nName : gw\n"

/**
 * struct fake_broker - how the broker behaves, and what it has seen
 * @failure: if not NULL, each attempt to connect fails for this cause
 * @hangs: an attempt to connect does not end
 * @stalled: its socket takes nothing, and it answers nothing
 * @withholds_acks: it takes messages, but acknowledges none
 * @ignores_readers: it does not answer a subscription
 * @expels_readers: it closes the connection of a client that subscribes
 * @attempts: how many attempts to connect there have been
 * @longest_pause_ms: the longest time from one attempt to the next
 * @backlog: how many packets are in libmosquitto's queue
 * @wills: how often it has published a last will
 * @connected: whether the gateway is
 */
struct fake_broker {
	const char *failure;
	bool hangs;
	bool stalled;
	bool withholds_acks;
	bool ignores_readers;
	bool expels_readers;
	int attempts;
	int longest_pause_ms;
	int backlog;
	int wills;
	bool connected;
};

struct message {
	char *topic;
	char *text;
	int qos;
	bool retain;
};

extern struct fake_broker broker;
/* All that has reached the broker. */
extern struct message *messages;
extern int num_messages;

/* Pass time, with the broker answering, and the cache ageing as the kernel's does. */
void run_ms(int64_t ms);
/* The broker closes the connection, and forgets what it has retained. */
void restart_broker(void);
void plant_retained(const char *topic, const char *text);
/* Return: NULL if there is none. */
const char *retained(const char *topic);
int count_of(const char *topic);
/* The text of message @index on @topic, counting from 0; or "". */
const char *message_on(const char *topic, int index);
/* The member at @path, such as "/pv/value", as text; "null", or "absent". */
const char *member_of(const char *json, const char *path);

/* A high-limit alarm on hart0. It stays active, up to the first four, if @stays. */
void raise_alarm(int32_t value, bool stays);
void overflow_netlink(void);
/* So many events wait in the socket, and hartgw has not been woken for them. */
extern int unread_alarms;
extern bool driver_is_absent;

#endif /* UNIT_GATEWAY_MQTT_H */
