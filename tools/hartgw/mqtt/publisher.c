// SPDX-License-Identifier: GPL-2.0
/* Starting and stopping MQTT, the gateway's status, and the order in which things are sent. */

#include <err.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "command-files.h"
#include "mqtt.h"

#define PUBLISH_TICK_US	    50000
#define STOP_WAIT_US	    2000000
/*
 * A broker that has restarted drops alarms until their subscribers are back, unless it has saved
 * their sessions. Mosquitto's clients try again every second.
 */
#define SUBSCRIBERS_WAIT_US 2000000
#define TLS_FILES	    3

/* Enough to tell that a file has been replaced or written. */
struct file_version {
	int64_t inode;
	int64_t changed_s;
	int64_t changed_ns;
};

struct event_base *mqtt_base;

/* The main thread sets this while the publisher's thread runs. */
static atomic_bool loops_are_new;

static struct mqtt_config settings;
static struct file_version tls_files[TLS_FILES];
static struct event *timer;
static bool online_pending;
static int64_t alarms_wait_until;
/* The id of the message "offline", until the broker has acknowledged it; otherwise 0. */
static int goodbye_id;

static bool is_enabled(void)
{
	return *settings.broker;
}

static void on_connected(bool after_outage)
{
	alarms_wait_until = after_outage ? now_us() + SUBSCRIBERS_WAIT_US : 0;
	online_pending = true;
	alarms_rewind();
	registry_republish_all();
}

static void on_acknowledged(int id)
{
	if (id == goodbye_id)
		goodbye_id = 0;
	alarms_acknowledged(id);
}

static void send_due_alarms(int64_t now)
{
	if (now >= alarms_wait_until)
		alarms_send(now);
}

static void send_alarms(void)
{
	send_due_alarms(now_us());
	broker_flush();
}

/* A subscriber that sees "online" may trust the retained values, so those are put right first. */
static void announce(int64_t now)
{
	if (!online_pending || !broker_is_connected() || broker_is_reading_back() ||
	    devices_are_behind(now))
		return;
	online_pending = false;
	broker_deliver(STATUS_TOPIC, STATUS_ONLINE, true, NULL);
}

static void follow_loops(void)
{
	alarms_listen(send_alarms);
	loops_lock();
	registry_refresh(now_us());
	loops_unlock();
}

static void on_tick(evutil_socket_t fd, short what, void *data)
{
	int64_t now;

	if (!is_enabled())
		return;
	if (atomic_exchange(&loops_are_new, false))
		follow_loops();

	now = now_us();
	broker_tick(now);
	send_due_alarms(now);
	devices_publish(&settings, now);
	announce(now);
	broker_flush();
}

/* Call this after loops_refresh(). */
void mqtt_refresh(void)
{
	loops_are_new = true;
}

/* Return: whether any of the files differs from the last call's. */
static bool note_tls_files(const struct mqtt_config *mqtt)
{
	const char *paths[TLS_FILES] = { mqtt->ca_file, mqtt->certificate_file, mqtt->key_file };
	bool changed = false;

	for (size_t i = 0; i < TLS_FILES; i++) {
		struct file_version version = {};
		struct stat file;

		if (*paths[i] && !stat(paths[i], &file))
			version = (struct file_version){ (int64_t)file.st_ino, file.st_ctim.tv_sec,
							 file.st_ctim.tv_nsec };
		changed |= memcmp(&version, &tls_files[i], sizeof(version)) != 0;
		tls_files[i] = version;
	}
	return changed;
}

static bool same_login(const struct mqtt_config *a, const struct mqtt_config *b)
{
	return !strcmp(a->broker, b->broker) && a->port == b->port && !strcmp(a->name, b->name) &&
	       !strcmp(a->user, b->user) && !strcmp(a->password, b->password);
}

static void run_timer(void)
{
	if (!mqtt_base)
		mqtt_base = event_base_new();
	if (mqtt_base && !timer)
		timer = event_new(mqtt_base, -1, EV_PERSIST, on_tick, NULL);
	if (!timer || event_add(timer, &(struct timeval){ 0, PUBLISH_TICK_US }))
		errx(EXIT_FAILURE, "cannot start the timer for MQTT");
}

/*
 * Follow the configuration, at the start and after each reload. Queued alarms stay. If a connection
 * has to go, its last will leaves "offline" under the old name.
 */
void mqtt_configure(void)
{
	static const struct broker_listener listener = {
		.connected = on_connected,
		.acknowledged = on_acknowledged,
		.retained = registry_note_retained,
		.heard = send_alarms,
	};
	bool has_new_files, has_new_login, was_enabled;

	worker_stop();
	has_new_files = note_tls_files(&config->mqtt);
	has_new_login = !same_login(&settings, &config->mqtt);
	was_enabled = is_enabled();
	settings = config->mqtt;
	if (!was_enabled && !is_enabled())
		return;
	if (has_new_files || has_new_login)
		broker_configure(&settings, &listener);
	if (!is_enabled()) {
		event_del(timer);
		alarms_stop_listening();
		return;
	}
	/* The command files have the words for some devices' codes. They are read only once. */
	tolerate_bad_command_files();
	catalog();
	run_timer();
	follow_loops();
	worker_start();
}

/* Give the broker a moment to take the last alarms, and "offline". This blocks. */
void mqtt_stop(void)
{
	int64_t deadline = now_us() + STOP_WAIT_US;
	int id = 0;

	if (!timer)
		return;
	worker_stop();
	while (alarms_collect() && now_us() < deadline)
		continue;
	while (broker_is_connected() && alarms_are_waiting() && now_us() < deadline) {
		alarms_send(now_us());
		broker_wait();
	}
	if (alarms_are_waiting())
		warnx("MQTT: some alarms have not reached the broker, and are lost");

	broker_deliver(STATUS_TOPIC, STATUS_GONE, true, &id);
	goodbye_id = id;
	while (broker_is_connected() && goodbye_id && now_us() < deadline)
		broker_wait();
	broker_leave(!goodbye_id);
	*settings.broker = '\0';
}
