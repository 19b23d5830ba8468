// SPDX-License-Identifier: GPL-2.0
/* The connection to the broker, within the publisher's event loop, and when to make a new one. */

#include <err.h>
#include <linux/tcp.h>
#include <openssl/err.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>

#include "mqtt.h"

#define FIRST_PAUSE_US	  250000
#define LONGEST_PAUSE_US  4000000
/* If this many connections in a row end this soon, the broker is turning the gateway out. */
#define SHORT_CONNECTIONS 3
#define SHORT_US	  10000000
/* An alarm waits behind what the socket holds. The kernel doubles this number. */
#define SEND_BUFFER	  32768
#define WAIT_MS		  50

#define READ_BACK_TOPICS  "+/values"
#define READ_BACK_US	  3000000
#define READ_BACK_TRIES	  3
/*
 * libmosquitto would take in a message of up to 256 MiB. It reads until the socket is empty, so
 * this limit holds only from the first pause in such a message.
 */
#define READ_BACK_BYTES	  1048576

/**
 * struct connection - the present one
 * @client: NULL if there is none
 * @readable: waits for the broker's packets
 * @began_at: when the broker accepted it
 * @corked: the socket is collecting messages, until broker_flush()
 * @subscribed: the broker has yet to confirm the end of the subscription that reads back
 * @skipped_read_back: there was no such subscription, and the log has yet to say so
 * @bytes_at_message: how much the socket had received when the last message was complete
 */
static struct connection {
	struct mosquitto *client;
	struct event *readable;
	int64_t began_at;
	bool corked;
	bool subscribed;
	bool skipped_read_back;
	uint64_t bytes_at_message;
} connection;

/**
 * struct history - what the attempts with the present settings have come to
 * @attempt_at: the earliest time for the next attempt
 * @pause_us: the time from the start of that one to the start of the next
 * @has_failed: one of them has failed, or its connection has been lost
 * @short_connections: how many in a row have ended within %SHORT_US
 * @failed_read_backs: how many in a row have ended during the subscription
 * @suspects_namesake: the log has said that another gateway may have this name
 * @logged: the latest causes in the log, which are not logged again
 * @num_logged: how many there have been
 */
static struct history {
	int64_t attempt_at;
	int64_t pause_us;
	bool has_failed;
	unsigned int short_connections;
	unsigned int failed_read_backs;
	bool suspects_namesake;
	struct cause logged[4];
	size_t num_logged;
} history;

static const struct mqtt_config *settings;
static const struct broker_listener *listener;

static const char *broker_name(void)
{
	static char text[HOST_SIZE + 32];

	if (strchr(settings->host, ':'))
		snprintf(text, sizeof(text), "[%s]:%ld", settings->host, settings->port);
	else
		snprintf(text, sizeof(text), "%s:%ld", settings->host, settings->port);
	return text;
}

static void log_once(const char *what, const char *cause)
{
	for (size_t i = 0; i < ARRAY_SIZE(history.logged) && i < history.num_logged; i++) {
		if (!strcmp(history.logged[i].text, cause))
			return;
	}
	refuse(&history.logged[history.num_logged++ % ARRAY_SIZE(history.logged)], "%s", cause);
	warnx("MQTT: %s %s: %s", what, broker_name(), cause);
}

/*
 * When hartgw stops, this runs in the main thread, where a HART-IP client's TLS may have left an error
 * in OpenSSL's queue. libmosquitto would take that for a failure of its own connection.
 */
static struct mosquitto *client_for_io(void)
{
	if (ERR_peek_error())
		ERR_clear_error();
	return connection.client;
}

/* Without a DISCONNECT packet, the broker publishes the last will. */
static void close_connection(void)
{
	if (!connection.client)
		return;
	event_free(connection.readable);
	mosquitto_destroy(connection.client);
	connection = (struct connection){};
}

static void count_ended_connection(void)
{
	if (now_us() - connection.began_at < SHORT_US)
		history.short_connections++;
	else
		history.short_connections = 0;
	if (history.short_connections < SHORT_CONNECTIONS) {
		history.pause_us = FIRST_PAUSE_US;
		history.num_logged = 0;
		history.suspects_namesake = false;
	}
	if (connection.subscribed)
		history.failed_read_backs++;
	else
		history.failed_read_backs = 0;
}

/* End the connection. A new one follows. */
void broker_give_up(const char *cause)
{
	history.has_failed = true;
	count_ended_connection();
	close_connection();
	log_once("lost the connection to", cause);
	if (history.short_connections < SHORT_CONNECTIONS || history.failed_read_backs ||
	    history.suspects_namesake)
		return;
	history.suspects_namesake = true;
	warnx("MQTT: the broker keeps ending the connection; does another gateway have the name %s?",
	      settings->name);
}

/* Return: whether @rc, a result of libmosquitto, leaves the connection open. */
static bool survives(int rc)
{
	/* When the keep-alive runs out, libmosquitto may close the socket and report success. */
	if (rc == MOSQ_ERR_KEEPALIVE || (!rc && mosquitto_socket(connection.client) < 0))
		broker_give_up("the broker does not answer");
	else if (rc == MOSQ_ERR_CONN_LOST || rc == MOSQ_ERR_ERRNO || rc == MOSQ_ERR_TLS)
		broker_give_up("the broker or the network has closed it");
	else if (rc)
		broker_give_up(mosquitto_strerror(rc));
	return connection.client;
}

static uint64_t bytes_received(void)
{
	struct tcp_info info = {};
	socklen_t size = sizeof(info);

	getsockopt(mosquitto_socket(connection.client), IPPROTO_TCP, TCP_INFO, &info, &size);
	return info.tcpi_bytes_received;
}

static void on_published(struct mosquitto *client, void *data, int id)
{
	listener->acknowledged(id);
}

static void on_message(struct mosquitto *client, void *data, const struct mosquitto_message *m)
{
	char prefix[TOPIC_SIZE];
	size_t length = strlen(topic_of(prefix, settings, ""));

	connection.bytes_at_message = bytes_received();
	if (m->retain && m->payloadlen > 0 && !strncmp(m->topic, prefix, length))
		listener->retained(m->topic + length, m->payload, m->payloadlen);
}

static void on_unsubscribed(struct mosquitto *client, void *data, int id)
{
	connection.subscribed = false;
	history.failed_read_backs = 0;
}

static void on_readable(evutil_socket_t fd, short what, void *data)
{
	if (!survives(mosquitto_loop_read(client_for_io(), 1)))
		return;
	if (connection.subscribed &&
	    bytes_received() - connection.bytes_at_message > READ_BACK_BYTES)
		broker_give_up("a retained message is too long");
	else
		listener->heard();
}

/*
 * The broker answers a subscription with what it has retained. Nothing else is wanted, so the
 * subscription is ended at once. Some brokers close the connection of a client that may not read.
 */
static void read_back(void)
{
	char topic[TOPIC_SIZE];

	connection.skipped_read_back = history.failed_read_backs >= READ_BACK_TRIES;
	if (connection.skipped_read_back)
		return;
	connection.subscribed = true;
	topic_of(topic, settings, READ_BACK_TOPICS);
	if (survives(mosquitto_subscribe(client_for_io(), NULL, topic, 0)))
		survives(mosquitto_unsubscribe(client_for_io(), NULL, topic));
}

/* Only a connection that lasts shows that the subscription has ended the earlier ones. */
static void warn_of_skipped_read_back(int64_t now)
{
	if (!connection.skipped_read_back || now - connection.began_at < SHORT_US)
		return;
	connection.skipped_read_back = false;
	warnx("MQTT: the retained values cannot be read back, so devices of an earlier run are not marked as lost");
}

static void adopt(struct mosquitto *client, int64_t now)
{
	int fd = mosquitto_socket(client);

	connection = (struct connection){
		.client = client,
		.readable = event_new(mqtt_base, fd, EV_READ | EV_PERSIST, on_readable, NULL),
		.began_at = now,
	};
	if (!connection.readable || event_add(connection.readable, NULL))
		errx(EXIT_FAILURE, "cannot watch the connection to the broker");
	setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &(int){ SEND_BUFFER }, sizeof(int));
	mosquitto_publish_callback_set(client, on_published);
	mosquitto_message_callback_set(client, on_message);
	mosquitto_unsubscribe_callback_set(client, on_unsubscribed);
	warnx("MQTT: connected to %s", broker_name());
	listener->connected(history.has_failed);
	read_back();
}

static void reconnect(int64_t now)
{
	struct mosquitto *client;
	struct cause why;

	if (connector_finish(&client, &why)) {
		if (client) {
			adopt(client, now);
			return;
		}
		log_once("cannot connect to", why.text);
		history.has_failed = true;
		history.short_connections = 0;
	}
	if (connector_is_running() || now < history.attempt_at)
		return;
	connector_start(settings);
	history.attempt_at = now + history.pause_us;
	if (history.pause_us < LONGEST_PAUSE_US)
		history.pause_us *= 2;
}

/* Start afresh. @new_settings must last, and may change only just before the next call. */
void broker_configure(const struct mqtt_config *new_settings,
		      const struct broker_listener *new_listener)
{
	if (!settings)
		mosquitto_lib_init();
	settings = new_settings;
	listener = new_listener;
	history = (struct history){ .pause_us = FIRST_PAUSE_US };
	connector_cancel();
	close_connection();
}

/* What the socket has refused is tried again here, which spares an event for writing. */
void broker_tick(int64_t now)
{
	warn_of_skipped_read_back(now);
	if (!connection.client)
		reconnect(now);
	else if (survives(mosquitto_loop_misc(client_for_io())) && !broker_has_room())
		survives(mosquitto_loop_write(client_for_io(), 1));
}

bool broker_is_connected(void)
{
	return connection.client;
}

bool broker_is_reading_back(void)
{
	return connection.subscribed && now_us() - connection.began_at < READ_BACK_US;
}

/* libmosquitto's queue has no limit, so it gets no values until the socket has taken all it has. */
bool broker_has_room(void)
{
	return connection.client && !mosquitto_want_write(connection.client);
}

/* The messages of one tick share their TCP segments, which saves both ends most of their work. */
static void cork(bool on)
{
	if (connection.client && connection.corked != on)
		setsockopt(mosquitto_socket(connection.client), IPPROTO_TCP, TCP_CORK, &(int){ on },
			   sizeof(int));
	connection.corked = on;
}

static bool publish(const char *levels, const char *text, int qos, bool retain, int *id)
{
	char topic[TOPIC_SIZE];

	if (!connection.client)
		return false;
	cork(true);
	return survives(mosquitto_publish(client_for_io(), id, topic_of(topic, settings, levels),
					  (int)strlen(text), text, qos, retain));
}

/*
 * Publish at QoS 0, so that values cannot crowd alarms out of the queue that a broker keeps for an
 * absent subscriber. Return: false if the connection has ended.
 */
bool broker_retain(const char *levels, const char *text)
{
	return publish(levels, text, 0, true, NULL);
}

/* Publish at QoS 1. Return: false if the connection has ended. */
bool broker_deliver(const char *levels, const char *text, bool retain, int *id)
{
	return publish(levels, text, 1, retain, id);
}

/* Call this after publishing. */
void broker_flush(void)
{
	cork(false);
}

/* Serve the connection for a moment, in place of the event loop. */
void broker_wait(void)
{
	struct pollfd wait = { .events = POLLIN };

	broker_flush();
	if (!connection.client || !survives(mosquitto_loop_write(client_for_io(), 1)))
		return;
	wait.fd = mosquitto_socket(connection.client);
	poll(&wait, 1, WAIT_MS);
	survives(mosquitto_loop_read(client_for_io(), 1));
}

/* Unless the gateway @has_said_goodbye, its last will does that. */
void broker_leave(bool has_said_goodbye)
{
	if (connection.client && has_said_goodbye) {
		event_del(connection.readable);
		mosquitto_disconnect(client_for_io());
	}
	close_connection();
	connector_cancel();
	connector_await();
}
