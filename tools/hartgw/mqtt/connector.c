// SPDX-License-Identifier: GPL-2.0
/*
 * Connecting to the broker. Resolving a name may block, and a TLS handshake keeps a small processor
 * busy, so a thread does both. It ends once the broker has accepted the client, and from then on
 * only the publisher's own thread uses that client.
 *
 * Each attempt has a new client, because libmosquitto would repeat an old one's messages by itself.
 * Its blocking connect has no time limit, and its other one tries only a name's first address, so
 * this file goes through the addresses.
 */

#include <errno.h>
#include <mqtt_protocol.h>
#include <netdb.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "mqtt.h"

#define KEEP_ALIVE_S	  15
#define TCP_TIMEOUT_US	  4000000
#define ANSWER_TIMEOUT_US 15000000
#define POLL_MS		  100
#define NO_ANSWER	  (-1)

/**
 * struct attempt - the one attempt. From its start until it is joined, it belongs to the thread.
 * @settings: a copy, because a reload may come at any time
 * @tls: for tls.c
 * @client: the result; NULL after a failure
 * @why: the cause of that failure
 * @answer: the return code in the broker's CONNACK, or %NO_ANSWER
 * @error: the first error that the socket gave, or 0
 * @reached: something has accepted the TCP connection, so no further address is tried
 */
static struct attempt {
	struct mqtt_config settings;
	struct broker_tls tls;
	struct mosquitto *client;
	struct cause why;
	int answer;
	int error;
	bool reached;
} attempt;

static pthread_t thread;
static bool running, has_thread;
static atomic_bool cancelled;

/* @text has %TOPIC_SIZE bytes. */
const char *topic_of(char *text, const struct mqtt_config *settings, const char *levels)
{
	snprintf(text, TOPIC_SIZE, "hart/%s/%s", settings->name, levels);
	return text;
}

static void on_connack(struct mosquitto *client, void *data, int code)
{
	attempt.answer = code;
}

static int set_up_client(struct mosquitto *client, SSL_CTX *context)
{
	const struct mqtt_config *settings = &attempt.settings;
	char topic[TOPIC_SIZE];
	int rc;

	mosquitto_connect_callback_set(client, on_connack);
	mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);
	rc = mosquitto_will_set(client, topic_of(topic, settings, STATUS_TOPIC),
				strlen(STATUS_GONE), STATUS_GONE, 1, true);
	if (!rc && *settings->user)
		rc = mosquitto_username_pw_set(client, settings->user,
					       *settings->password ? settings->password : NULL);
	if (!rc && context)
		rc = mosquitto_int_option(client, MOSQ_OPT_SSL_CTX_WITH_DEFAULTS, 0);
	if (!rc && context)
		rc = mosquitto_void_option(client, MOSQ_OPT_SSL_CTX, context);
	return rc;
}

/* During a TLS handshake libmosquitto ignores the socket's errors, which leaves them in errno. */
static int note_error(int rc)
{
	bool is_network_error = errno == ECONNREFUSED || errno == EHOSTUNREACH ||
				errno == ENETUNREACH || errno == ETIMEDOUT;

	if (!attempt.error && (is_network_error || rc == MOSQ_ERR_ERRNO))
		attempt.error = errno;
	errno = 0;
	return rc;
}

/*
 * A write to a socket that has failed to connect takes the socket's error away, and libmosquitto
 * 2.0.21 reports it as a fault of TLS. In its threaded mode, the library only queues CONNECT, so
 * await_tcp() finds the error.
 */
static int start_tcp(const char *address)
{
	int rc;

	mosquitto_threaded_set(attempt.client, true);
	errno = 0;
	rc = note_error(mosquitto_connect_async(attempt.client, address, (int)attempt.settings.port,
						KEEP_ALIVE_S));
	mosquitto_threaded_set(attempt.client, false);
	return rc;
}

/* Return: the events that have come; 0 after a short wait without any. */
static int poll_client(short events)
{
	struct pollfd wait = { mosquitto_socket(attempt.client), events };

	return poll(&wait, 1, POLL_MS) > 0 ? wait.revents : 0;
}

static int await_tcp(void)
{
	int64_t deadline = now_us() + TCP_TIMEOUT_US;
	socklen_t size = sizeof(attempt.error);
	int events = 0;

	while (!events && !cancelled && now_us() < deadline)
		events = poll_client(POLLOUT);
	if (!events)
		attempt.error = ETIMEDOUT;
	if (!attempt.error)
		getsockopt(mosquitto_socket(attempt.client), SOL_SOCKET, SO_ERROR, &attempt.error,
			   &size);
	attempt.reached = !attempt.error || attempt.error == ECONNRESET;
	return attempt.error ? MOSQ_ERR_ERRNO : MOSQ_ERR_SUCCESS;
}

/* mosquitto_want_write() may stay true for a whole handshake, so this waits only for input. */
static int await_connack(void)
{
	int64_t deadline = now_us() + ANSWER_TIMEOUT_US;
	int events = 0, rc;

	for (;;) {
		rc = note_error(mosquitto_loop_read(attempt.client, 1));
		if (!rc)
			rc = note_error(mosquitto_loop_write(attempt.client, 1));
		if (rc || attempt.answer != NO_ANSWER)
			return rc;
		if (events & (POLLHUP | POLLERR))
			return MOSQ_ERR_CONN_LOST;
		if (cancelled || now_us() >= deadline)
			return MOSQ_ERR_TIMEOUT;
		events = poll_client(POLLIN);
	}
}

static void explain(int rc)
{
	bool has_tls = *attempt.settings.ca_file;
	struct cause *why = &attempt.why;

	if (attempt.answer == CONNACK_REFUSED_NOT_AUTHORIZED ||
	    attempt.answer == CONNACK_REFUSED_BAD_USERNAME_PASSWORD)
		refuse(why, "not authorised; check User and Password File");
	else if (attempt.answer > 0)
		refuse(why, "%s", mosquitto_connack_string(attempt.answer));
	else if (*attempt.tls.failure.text)
		*why = attempt.tls.failure;
	else if (!attempt.reached && attempt.error == ECONNREFUSED)
		refuse(why, "connection refused; is the broker running?");
	else if (!attempt.reached && attempt.error)
		refuse(why, "%s", strerror(attempt.error));
	else if (!attempt.reached && rc != MOSQ_ERR_TLS)
		refuse(why, "%s", mosquitto_strerror(rc));
	else if (rc == MOSQ_ERR_TIMEOUT)
		refuse(why, "it takes the connection, but does not answer");
	else if (has_tls)
		refuse(why,
		       "the TLS connection fails; does that port have TLS, or want a client certificate?");
	else
		refuse(why, "it does not answer in MQTT; if that port has TLS, give a CA File");
}

static void try_address(const char *address, SSL_CTX *context)
{
	char id[NAME_SIZE + 8];
	int rc;

	snprintf(id, sizeof(id), "hartgw-%s", attempt.settings.name);
	attempt.answer = NO_ANSWER;
	attempt.error = 0;
	attempt.client = mosquitto_new(id, true, NULL);
	rc = attempt.client ? set_up_client(attempt.client, context) : MOSQ_ERR_NOMEM;
	if (!rc)
		rc = start_tcp(address);
	if (!rc)
		rc = await_tcp();
	if (!rc)
		rc = await_connack();
	if (!rc)
		return;
	explain(rc);
	mosquitto_destroy(attempt.client);
	attempt.client = NULL;
}

static void try_addresses(const struct addrinfo *found)
{
	SSL_CTX *context = NULL;

	if (*attempt.settings.ca_file) {
		context = broker_tls_new(&attempt.settings, &attempt.tls, &attempt.why);
		if (!context)
			return;
	}
	for (; found && !attempt.reached && !cancelled; found = found->ai_next) {
		char address[NI_MAXHOST];

		if (!getnameinfo(found->ai_addr, found->ai_addrlen, address, sizeof(address), NULL,
				 0, NI_NUMERICHOST))
			try_address(address, context);
	}
	broker_tls_detach(context);
}

static void *run_attempt(void *unused)
{
	const struct addrinfo hints = { .ai_socktype = SOCK_STREAM };
	struct addrinfo *found;
	int err = getaddrinfo(attempt.settings.host, NULL, &hints, &found);

	if (err) {
		refuse(&attempt.why, "no such host: %s", gai_strerror(err));
		return NULL;
	}
	if (!cancelled)
		try_addresses(found);
	freeaddrinfo(found);
	return NULL;
}

/* No other attempt may be running. */
void connector_start(const struct mqtt_config *settings)
{
	int err;

	attempt = (struct attempt){ .settings = *settings };
	cancelled = false;
	running = true;
	err = pthread_create(&thread, NULL, run_attempt, NULL);
	has_thread = !err;
	if (err)
		refuse(&attempt.why, "cannot start a thread: %s", strerror(err));
}

bool connector_is_running(void)
{
	return running;
}

/*
 * This never waits. Return: true if the attempt has just ended, and was not cancelled. @client then
 * gets the connected client, or else NULL and @why the cause.
 */
bool connector_finish(struct mosquitto **client, struct cause *why)
{
	if (!running || (has_thread && pthread_tryjoin_np(thread, NULL)))
		return false;
	running = false;
	if (cancelled) {
		mosquitto_destroy(attempt.client);
		return false;
	}
	*client = attempt.client;
	*why = attempt.why;
	return true;
}

/* The attempt ends within %POLL_MS, unless it is waiting for the resolver. */
void connector_cancel(void)
{
	cancelled = true;
}

static void skip_clean_up(int status, void *unused)
{
	_Exit(status);
}

/*
 * Call this after connector_cancel() and before exit(). OpenSSL frees its data at exit, which would
 * crash a thread that is still running. So if the thread is late, the process ends before that.
 */
void connector_await(void)
{
	struct timespec deadline;

	if (!running || !has_thread)
		return;
	clock_gettime(CLOCK_REALTIME, &deadline);
	deadline.tv_sec++;
	if (pthread_timedjoin_np(thread, NULL, &deadline))
		on_exit(skip_clean_up, NULL);
	else
		has_thread = false;
}
