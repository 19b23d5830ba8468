// SPDX-License-Identifier: GPL-2.0
/* A historian: one connection that takes all of a gateway's topics, in a thread of its own. */

#include <err.h>
#include <math.h>
#include <mosquitto.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "bench.h"
#include "broker.h"

#define TIMES_MAX     256
#define ALARMS_MAX    1024
/* A third of the time between two updates of a 1794-IE8H. */
#define SAME_UPDATE_S 0.3

/* When a channel's good values were measured, in seconds of the calendar's clock. */
struct times {
	size_t count;
	double measured[TIMES_MAX];
};

struct arrival {
	uint64_t sequence;
	double time;
};

static atomic_long num_values;
static atomic_bool online;

/* The lock guards both arrays. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct times times[MQTT_DEVICES];
static struct arrival arrivals[ALARMS_MAX];

/* Return: what follows @key, or "". Parsing all the JSON would delay the next message. */
static const char *after(const char *json, const char *key)
{
	const char *found = strstr(json, key);

	return found ? found + strlen(key) : "";
}

static double time_of(const char *json)
{
	struct tm utc = {};
	const char *fraction = strptime(after(json, "\"time\":\""), "%FT%T", &utc);

	if (!fraction)
		errx(EXIT_FAILURE, "no time in %s", json);
	return (double)timegm(&utc) + atof(fraction);
}

static void take_values(const char *json)
{
	unsigned long channel = strtoul(after(json, "\"device\":\"hart"), NULL, 10);
	const char *quality = after(after(json, "\"pv\":{"), "\"quality\":\"");

	if (strncmp(quality, "good", strlen("good")) != 0 || channel >= MQTT_DEVICES)
		return;
	num_values++;
	if (times[channel].count < TIMES_MAX)
		times[channel].measured[times[channel].count++] = time_of(json);
}

static void take_alarm(const char *json)
{
	uint64_t sequence = strtoull(after(json, "\"sequence\":"), NULL, 10);

	arrivals[sequence % ALARMS_MAX] = (struct arrival){ sequence, boot_time() };
}

static void on_message(struct mosquitto *client, void *data,
		       const struct mosquitto_message *message)
{
	const char *kind = strrchr(message->topic, '/') + 1;

	if (!message->payloadlen)
		return;
	pthread_mutex_lock(&lock);
	if (!strcmp(kind, "values"))
		take_values(message->payload);
	else if (!strcmp(kind, "alarms"))
		take_alarm(message->payload);
	else if (!strcmp(kind, "status"))
		online = !strcmp(message->payload, "online");
	pthread_mutex_unlock(&lock);
}

static void on_connect(struct mosquitto *client, void *data, int result)
{
	if (result || mosquitto_subscribe(client, NULL, "hart/#", 1))
		errx(EXIT_FAILURE, "the broker has refused the subscriber");
}

static void on_disconnect(struct mosquitto *client, void *data, int reason)
{
	online = false;
}

/* The thread connects again by itself after the broker has restarted. */
void subscriber_start(void)
{
	struct mosquitto *client;

	mosquitto_lib_init();
	client = mosquitto_new(NULL, true, NULL);
	if (!client)
		err(EXIT_FAILURE, "cannot make a subscriber");
	mosquitto_connect_callback_set(client, on_connect);
	mosquitto_disconnect_callback_set(client, on_disconnect);
	mosquitto_message_callback_set(client, on_message);

	run_on(BROKER_PROCESSOR);
	if (mosquitto_connect(client, "127.0.0.1", BROKER_PORT, 60) || mosquitto_loop_start(client))
		errx(EXIT_FAILURE, "the subscriber cannot connect");
	run_on(GATEWAY_PROCESSOR);
}

bool gateway_is_online(void)
{
	return online;
}

/* Return: how many messages with a good PV have come. */
long values_received(void)
{
	return num_values;
}

/* Keep the times of each channel's next TIMES_MAX values, in place of those so far. */
void keep_times_of_values(void)
{
	pthread_mutex_lock(&lock);
	memset(times, 0, sizeof(times));
	pthread_mutex_unlock(&lock);
}

/* Messages whose times are within SAME_UPDATE_S of each other count as one. */
long values_measured_between(unsigned int channel, double from, double to)
{
	double last = from;
	long count = 0;

	pthread_mutex_lock(&lock);
	for (size_t i = 0; i < times[channel].count; i++) {
		double measured = times[channel].measured[i];

		if (measured > last + SAME_UPDATE_S && measured <= to + SAME_UPDATE_S) {
			last = measured;
			count++;
		}
	}
	pthread_mutex_unlock(&lock);
	return count;
}

/* Return: the boot_time() at which the kernel's event of this number came, or NAN. */
double arrival_of_alarm(uint64_t sequence)
{
	struct arrival arrival;

	pthread_mutex_lock(&lock);
	arrival = arrivals[sequence % ALARMS_MAX];
	pthread_mutex_unlock(&lock);
	return arrival.sequence == sequence ? arrival.time : NAN;
}
