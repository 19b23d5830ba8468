// SPDX-License-Identifier: GPL-2.0
/* libmosquitto, hartgw's connecting thread, and a broker behind them. */

#include <openssl/err.h>
#include <stdlib.h>
#include <string.h>

#include "fuzz/lib/network.h"
#include "fuzz/lib/program.h"
#include "gateway-mqtt.h"
#include "gateway.h"
#include "hartgw/mqtt/mqtt.h"

#define BROKER_FD   0x30000000
#define STEP_MS	    50
#define PACKETS_MAX 64

struct fake_broker broker;
struct message *messages;
int num_messages;

/* Messages from this one on are retained; the broker has forgotten the earlier ones. */
static int first_retained;

static struct mosquitto {
	struct mqtt_config settings;
	bool closed;
	int last_id;
	struct {
		struct message message;
		int id;
	} queue[PACKETS_MAX];
	int acks[PACKETS_MAX];
	int num_acks;
	char filter[TOPIC_SIZE];
	bool unsubscribed;
	void (*on_publish)(struct mosquitto *client, void *data, int id);
	void (*on_message)(struct mosquitto *client, void *data, const struct mosquitto_message *m);
	void (*on_unsubscribe)(struct mosquitto *client, void *data, int id);
} the_client;

static bool connecting, cancelled;

static void store(struct message message)
{
	if (num_messages % 1024 == 0)
		messages = xgrow(messages, num_messages + 1024, sizeof(*messages));
	messages[num_messages++] = message;
}

void plant_retained(const char *topic, const char *text)
{
	store((struct message){ strdup(topic), strdup(text), 0, true });
}

const char *retained(const char *topic)
{
	for (int i = num_messages - 1; i >= first_retained; i--) {
		if (messages[i].retain && !strcmp(messages[i].topic, topic))
			return messages[i].text;
	}
	return NULL;
}

int count_of(const char *topic)
{
	int count = 0;

	for (int i = 0; i < num_messages; i++)
		count += !strcmp(messages[i].topic, topic);
	return count;
}

const char *message_on(const char *topic, int index)
{
	for (int i = 0; i < num_messages; i++) {
		if (!strcmp(messages[i].topic, topic) && !index--)
			return messages[i].text;
	}
	return "";
}

const char *member_of(const char *json, const char *path)
{
	json_object *object = json ? json_tokener_parse(json) : NULL, *member;
	static char text[256];

	if (!object || json_pointer_get(object, path, &member))
		snprintf(text, sizeof(text), "absent");
	else
		snprintf(text, sizeof(text), "%s",
			 member ? json_object_get_string(member) : "null");
	json_object_put(object);
	return text;
}

void restart_broker(void)
{
	the_client.closed = true;
	network_fire(BROKER_FD);
	first_retained = num_messages;
}

static void age_cache(void)
{
	for (struct fake_channel *c = channels; c < channels + FAKE_CHANNELS; c++) {
		for (struct fake_device *d = c->devices; d < c->devices + FAKE_DEVICES; d++) {
			for (int i = 0; i < HART_VARIABLES_MAX; i++)
				d->values.var[i].age_ms += d->values.var[i].quality ? STEP_MS : 0;
		}
	}
}

static bool has_answers(void)
{
	if (!broker.connected || broker.stalled)
		return false;
	return (the_client.num_acks && !broker.withholds_acks) || the_client.closed ||
	       (*the_client.filter && !broker.ignores_readers);
}

void run_ms(int64_t ms)
{
	for (; ms > 0; ms -= STEP_MS) {
		age_cache();
		pass_ms(STEP_MS);
		while (has_answers())
			network_fire(BROKER_FD);
	}
}

/* In virtual time, the publisher's events are in the one loop with all others. */
void __wrap_worker_start(void)
{
}

int __wrap_event_base_loopbreak(struct event_base *events)
{
	return 0;
}

uint64_t __wrap_realtime_ns(void)
{
	return clock_us * 1000;
}

/* The machine's own command files are left alone. */
const struct hart_catalog *__wrap_catalog(void)
{
	return NULL;
}

const struct hart_catalog *__wrap_catalog_of(const struct hart_identity *id)
{
	return NULL;
}

void __wrap_connector_start(const struct mqtt_config *settings)
{
	static int64_t last_us;
	int pause_ms = (int)((clock_us - last_us) / 1000);

	REQUIRE(!connecting && !broker.connected);
	if (broker.attempts++ && pause_ms > broker.longest_pause_ms)
		broker.longest_pause_ms = pause_ms;
	last_us = clock_us;
	the_client = (struct mosquitto){ *settings };
	connecting = true;
	cancelled = false;
}

bool __wrap_connector_is_running(void)
{
	return connecting;
}

bool __wrap_connector_finish(struct mosquitto **client, struct cause *why)
{
	if (!connecting || (!cancelled && (broker.hangs || broker.stalled)))
		return false;
	connecting = false;
	if (cancelled)
		return false;
	broker.connected = !broker.failure;
	*client = broker.connected ? &the_client : NULL;
	if (broker.failure)
		refuse(why, "%s", broker.failure);
	return true;
}

void __wrap_connector_cancel(void)
{
	cancelled = true;
}

void __wrap_mosquitto_publish_callback_set(struct mosquitto *c, typeof(c->on_publish) callback)
{
	c->on_publish = callback;
}

void __wrap_mosquitto_message_callback_set(struct mosquitto *c, typeof(c->on_message) callback)
{
	c->on_message = callback;
}

void __wrap_mosquitto_unsubscribe_callback_set(struct mosquitto *c,
					       typeof(c->on_unsubscribe) callback)
{
	c->on_unsubscribe = callback;
}

int __wrap_mosquitto_socket(struct mosquitto *c)
{
	REQUIRE(c && broker.connected);
	return BROKER_FD;
}

bool __wrap_mosquitto_want_write(struct mosquitto *c)
{
	return broker.backlog;
}

int __wrap_mosquitto_loop_misc(struct mosquitto *c)
{
	return MOSQ_ERR_SUCCESS;
}

/* Over TLS, SSL_get_error() takes any error in the thread's queue for one of this connection. */
static bool has_failed(const struct mosquitto *c)
{
	return c->closed || ERR_peek_error();
}

/* As in libmosquitto, a QoS 0 message is reported as soon as it is written. */
int __wrap_mosquitto_loop_write(struct mosquitto *c, int packets)
{
	if (has_failed(c))
		return MOSQ_ERR_CONN_LOST;
	if (broker.stalled)
		return MOSQ_ERR_SUCCESS;
	for (int i = 0; i < broker.backlog; i++) {
		store(c->queue[i].message);
		REQUIRE(c->num_acks < PACKETS_MAX);
		if (c->queue[i].message.qos)
			c->acks[c->num_acks++] = c->queue[i].id;
		else
			c->on_publish(c, NULL, c->queue[i].id);
	}
	broker.backlog = 0;
	return MOSQ_ERR_SUCCESS;
}

int __wrap_mosquitto_publish(struct mosquitto *c, int *id, const char *topic, int length,
			     const void *payload, int qos, bool retain)
{
	REQUIRE(broker.connected && broker.backlog < PACKETS_MAX);
	REQUIRE(!mosquitto_pub_topic_check(topic) && !mosquitto_validate_utf8(payload, length));
	c->last_id = c->last_id % UINT16_MAX + 1;
	if (id)
		*id = c->last_id;
	c->queue[broker.backlog].id = c->last_id;
	c->queue[broker.backlog++].message =
		(struct message){ strdup(topic), strndup(payload, length), qos, retain };
	return __wrap_mosquitto_loop_write(c, 1);
}

int __wrap_mosquitto_subscribe(struct mosquitto *c, int *id, const char *filter, int qos)
{
	snprintf(c->filter, sizeof(c->filter), "%s", filter);
	c->closed |= broker.expels_readers;
	return MOSQ_ERR_SUCCESS;
}

int __wrap_mosquitto_unsubscribe(struct mosquitto *c, int *id, const char *filter)
{
	c->unsubscribed = !strcmp(filter, c->filter);
	return MOSQ_ERR_SUCCESS;
}

static void send_retained(struct mosquitto *c)
{
	for (const struct message *m = messages + first_retained; m < messages + num_messages;
	     m++) {
		bool matches;

		mosquitto_topic_matches_sub(c->filter, m->topic, &matches);
		if (matches && retained(m->topic) == m->text)
			c->on_message(c, NULL,
				      &(struct mosquitto_message){ 0, m->topic, m->text,
								   strlen(m->text), 0, true });
	}
	REQUIRE(c->unsubscribed);
	c->on_unsubscribe(c, NULL, 0);
	*c->filter = '\0';
}

int __wrap_mosquitto_loop_read(struct mosquitto *c, int packets)
{
	if (has_failed(c))
		return MOSQ_ERR_CONN_LOST;
	/* The caller has waited for the socket in vain. */
	if (!has_answers()) {
		clock_us += STEP_MS * 1000;
		return MOSQ_ERR_SUCCESS;
	}
	if (*c->filter && !broker.ignores_readers)
		send_retained(c);
	if (broker.withholds_acks)
		return MOSQ_ERR_SUCCESS;
	for (int i = 0; i < c->num_acks; i++)
		c->on_publish(c, NULL, c->acks[i]);
	c->num_acks = 0;
	return MOSQ_ERR_SUCCESS;
}

int __wrap_mosquitto_disconnect(struct mosquitto *c)
{
	broker.connected = false;
	return MOSQ_ERR_SUCCESS;
}

void __wrap_mosquitto_destroy(struct mosquitto *c)
{
	char topic[TOPIC_SIZE];

	if (broker.connected) {
		plant_retained(topic_of(topic, &c->settings, "status"), "offline");
		broker.wills++;
	}
	while (broker.backlog) {
		free(c->queue[--broker.backlog].message.topic);
		free(c->queue[broker.backlog].message.text);
	}
	broker.connected = false;
}
