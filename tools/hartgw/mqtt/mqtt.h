/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Publishing to an MQTT broker. Uses channels/, net/ and config/.
 *
 * publisher.c decides what is sent next: alarms.c has the alarms, and devices.c the retained
 * topics. broker.c has the connection. All of them run in the thread of worker.c, which has an event
 * loop of its own. connector.c and tls.c run in a further thread, because they may block.
 */
#ifndef HARTGW_MQTT_H
#define HARTGW_MQTT_H

#include <mosquitto.h>
#include <openssl/types.h>

#include "describe.h"
#include "hartgw/channels/channels.h"

#define STATUS_TOPIC  "status"
#define STATUS_ONLINE "online"
#define STATUS_GONE   "offline"
#define TOPIC_SIZE    (NAME_SIZE + 32)
#define ADDRESS_TEXT  (2 * HART_ADDRESS_SIZE + 1)

/* publisher.c: the main thread calls these three, and nothing else of this folder */

extern struct event_base *mqtt_base;

void mqtt_configure(void);
void mqtt_refresh(void);
void mqtt_stop(void);

/* worker.c */

void worker_start(void);
void worker_stop(void);

/* tls.c */

/**
 * struct broker_tls - what OpenSSL needs and reports while it connects
 * @host: the name or address that the broker's certificate must have
 * @failure: why the handshake has failed; empty if OpenSSL has not said
 */
struct broker_tls {
	const char *host;
	struct cause failure;
};

SSL_CTX *broker_tls_new(const struct mqtt_config *settings, struct broker_tls *tls,
			struct cause *why);
void broker_tls_detach(SSL_CTX *context);

/* connector.c: one attempt to connect, in a thread of its own */

void connector_start(const struct mqtt_config *settings);
bool connector_is_running(void);
bool connector_finish(struct mosquitto **client, struct cause *why);
void connector_cancel(void);
void connector_await(void);
const char *topic_of(char *text, const struct mqtt_config *settings, const char *levels);

/* broker.c */

/**
 * struct broker_listener - how the publisher learns what the broker does
 * @connected: a new connection is ready; nothing of the one before is still on its way.
 *	@after_outage says that a connection was lost, or an attempt has failed.
 * @acknowledged: the broker has the QoS 1 message with this id
 * @retained: the broker holds this message; @levels is its topic after the gateway's name
 * @heard: all that has arrived is handled; unlike those above, this one may publish
 */
struct broker_listener {
	void (*connected)(bool after_outage);
	void (*acknowledged)(int id);
	void (*retained)(const char *levels, const void *payload, size_t length);
	void (*heard)(void);
};

void broker_configure(const struct mqtt_config *settings, const struct broker_listener *listener);
void broker_tick(int64_t now);
bool broker_is_connected(void);
bool broker_is_reading_back(void);
bool broker_has_room(void);
bool broker_retain(const char *levels, const char *text);
bool broker_deliver(const char *levels, const char *text, bool retain, int *id);
void broker_flush(void);
void broker_wait(void);
void broker_give_up(const char *cause);
void broker_leave(bool has_said_goodbye);

/* alarms.c */

void alarms_listen(void (*arrived)(void));
void alarms_stop_listening(void);
bool alarms_collect(void);
void alarms_send(int64_t now);
void alarms_acknowledged(int id);
void alarms_rewind(void);
bool alarms_are_waiting(void);

/* policy.c */

/**
 * struct reading - a device's values, as they were read from the kernel's cache
 * @values: the values, with their ages at the time of reading
 * @began_us: a time just before the reading
 * @ended_us: a time just after it
 */
struct reading {
	struct hart_variables values;
	int64_t began_us;
	int64_t ended_us;
};

bool has_new_measurement(const struct reading *old, const struct reading *new);
bool condition_differs(const struct hart_variables *old, const struct hart_variables *new);
bool passes_deadband(const struct mqtt_config *settings, const struct hart_identity *id,
		     const struct hart_variables *old, const struct hart_variables *new);

/* registry.c: every device that has topics */

/* Where the kernel has a device. */
struct place {
	bool exists;
	unsigned int number; /* the N of hartN */
	unsigned int index;
};

/* Those parts of a channel's state whose change is a reason to publish an identity again. */
struct channel_summary {
	uint64_t alarms;
	uint32_t state;
	uint32_t diagnosis;
	uint32_t flags;
	uint32_t generation;
};

/**
 * struct topics - the two retained topics of one long address
 * @id: the device's identity; only its address if @is_leftover
 * @is_leftover: the broker has it from an earlier run, and this run has not read the device
 * @place: where its values come from; once that no longer exists, where they last came from
 * @other_place: another place that had the same address at the last refresh
 * @channel: the channel of @place, as of the last refresh
 * @reading: the latest one
 * @read_ns: the date and time of @reading
 * @read_at: when to read it next
 * @measured_at: when a new measurement was last noticed
 * @is_fast: its measurements come so fast that it is read at every tick
 * @has_news: @reading has a measurement that is not yet published
 * @published: the values that were last published
 * @published_at: when that was
 * @identity_pending: the identity is to be published
 * @values_pending: the values are to be published, whatever the interval and the deadband
 * @hold_until: while it has no values, nothing is published before this time
 * @seen_at: when a refresh last found it
 */
struct topics {
	struct hart_identity id;
	bool is_leftover;
	struct place place;
	struct place other_place;
	struct channel_summary channel;
	struct reading reading;
	uint64_t read_ns;
	int64_t read_at;
	int64_t measured_at;
	bool is_fast;
	bool has_news;
	struct hart_variables published;
	int64_t published_at;
	bool identity_pending;
	bool values_pending;
	int64_t hold_until;
	int64_t seen_at;
};

extern struct topics **registry; /* by ascending address */
extern size_t registry_length;

void registry_refresh(int64_t now);
void registry_note_retained(const char *levels, const void *payload, size_t length);
void registry_republish_all(void);
void lose_place(struct topics *t);
void take_identity(struct topics *t, const struct hart_identity *id);
struct hart_chan *channel_at(const struct place *place);
struct channel_summary summary_of(const struct loop *loop);

/* sample.c */

void sample_device(struct topics *t, int64_t now);

/* devices.c */

void devices_publish(const struct mqtt_config *settings, int64_t now);
bool devices_are_behind(int64_t now);

#endif /* HARTGW_MQTT_H */
