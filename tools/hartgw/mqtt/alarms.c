// SPDX-License-Identifier: GPL-2.0
/* Alarms, from netlink into a queue, where each stays until the broker has acknowledged it. */

#include <err.h>
#include <errno.h>
#include <stdlib.h>

#include "mqtt.h"

#define QUEUE_LENGTH	 4096
/* libmosquitto sends 20 messages at QoS 1 before it holds any back, and the status needs two. */
#define WINDOW		 16
/* After an overflow, the queue takes alarms again once it has this much room. */
#define ROOM_TO_RESUME	 64
#define EVENTS_IN_A_PASS 256
/*
 * libmosquitto reports a QoS 0 message that it has written as it reports an acknowledgement. Within
 * this time, the 16-bit ids cannot come round to that of an alarm that is still waiting.
 */
#define ACK_TIMEOUT_US	 20000000

struct entry {
	enum {
		ALARM,
		NETLINK_OVERFLOW,
		QUEUE_OVERFLOW,
	} kind;
	union {
		struct alarm_event alarm;
		struct {
			uint64_t count;
			uint64_t since_ns;
		} lost;
	};
};

/* An entry that is on its way to the broker. */
struct flight {
	int id;
	bool acknowledged;
	int64_t sent_at;
};

/*
 * These count entries since the start, so an entry's number is its position plus 1. The entries
 * from @oldest up to @unsent are on their way, and those from there up to @end are waiting.
 */
static uint64_t oldest, unsent, end;
static struct entry *queue;
static struct flight flights[WINDOW];

/* The overflow that has yet to be queued. Its count is 0 if there is none. */
static struct entry overflow = { QUEUE_OVERFLOW };
/* New alarms were dropped, so those that are active are published again when the queue is empty. */
static bool dump_pending;
static bool dump_had_whole_queue;

static struct hart_monitor *monitor;
static struct event *readable;
static void (*on_arrival)(void);

static size_t room(void)
{
	return QUEUE_LENGTH - (size_t)(end - oldest);
}

static void end_overflow(void)
{
	if (!overflow.lost.count || room() < ROOM_TO_RESUME)
		return;
	queue[end++ % QUEUE_LENGTH] = overflow;
	overflow.lost.count = 0;
}

/* A full queue keeps its oldest alarms, because the first ones tell the cause of an upset. */
static void enqueue(const struct entry *entry)
{
	if (room() && !overflow.lost.count) {
		queue[end++ % QUEUE_LENGTH] = *entry;
		return;
	}
	if (!overflow.lost.count++) {
		overflow.lost.since_ns = realtime_ns();
		warnx("MQTT: %d alarms are waiting for the broker; further ones are only counted",
		      QUEUE_LENGTH);
	}
	/* A dump that does not fit into an empty queue would not fit the next time either. */
	if (entry->kind != ALARM || !entry->alarm.from_dump || !dump_had_whole_queue)
		dump_pending = true;
}

static int ask_for_dump(void)
{
	dump_had_whole_queue = oldest == end;
	return hart_monitor_dump(monitor);
}

/* Events go unseen from now on, so subscribers are told as they are of an overflow. */
void alarms_stop_listening(void)
{
	if (!monitor)
		return;
	enqueue(&(struct entry){ NETLINK_OVERFLOW });
	event_free(readable);
	hart_monitor_close(monitor);
	monitor = NULL;
}

/* Return: 0 if nothing more is waiting, 1 if something may be, or an error. */
static int take_events(void)
{
	const struct hart_event *event;
	struct entry entry = { ALARM };

	/* A dump does not make the socket readable, so it must be taken whole. */
	for (int taken = 0; taken < EVENTS_IN_A_PASS;) {
		int got = hart_monitor_next(monitor, 0, &event);

		if (got == -ENOBUFS) {
			enqueue(&(struct entry){ NETLINK_OVERFLOW });
			got = ask_for_dump();
			if (got < 0)
				return got;
			continue;
		}
		if (got <= 0)
			return got;
		entry.alarm = copy_event(event);
		enqueue(&entry);
		taken += !entry.alarm.from_dump;
	}
	return 1;
}

/* alarms_listen() opens the monitor again. */
static void lose_monitor(int err)
{
	warnx("MQTT: alarms are interrupted: %s", hart_strerror(err));
	alarms_stop_listening();
}

/* Queue the events that the kernel has for us. Return: whether it may have more. */
bool alarms_collect(void)
{
	int got = monitor ? take_events() : 0;

	if (!got && monitor && dump_pending && oldest == end) {
		dump_pending = false;
		got = ask_for_dump();
		if (got >= 0)
			got = take_events();
	}
	if (got < 0)
		lose_monitor(got);
	return got > 0;
}

static void on_events(evutil_socket_t fd, short what, void *data)
{
	alarms_collect();
	on_arrival();
}

/* The driver may be loaded later, so call this again and again. It starts with the active alarms. */
void alarms_listen(void (*arrived)(void))
{
	static int last_err;
	int err;

	if (monitor)
		return;
	if (!queue)
		queue = xcalloc(QUEUE_LENGTH, sizeof(*queue));
	err = hart_monitor_open(&monitor);
	if (err && err != last_err)
		warnx("MQTT: no alarms for now: %s", hart_strerror(err));
	last_err = err;
	if (err)
		return;

	on_arrival = arrived;
	readable = event_new(mqtt_base, hart_monitor_fd(monitor), EV_READ | EV_PERSIST, on_events,
			     NULL);
	if (!readable || event_add(readable, NULL))
		errx(EXIT_FAILURE, "cannot watch the alarms");
	err = ask_for_dump();
	if (err < 0)
		lose_monitor(err);
	alarms_collect();
}

static void describe_entry(json_object *object, const struct entry *entry)
{
	char time[40];

	if (entry->kind == ALARM) {
		describe_alarm(object, &entry->alarm);
	} else if (entry->kind == NETLINK_OVERFLOW) {
		describe_netlink_overflow(object);
	} else {
		json_add_string(object, "time",
				format_time(time, sizeof(time), entry->lost.since_ns));
		json_add_string(object, "kind", "queue-overflow");
		json_add_int(object, "lost", (int64_t)entry->lost.count);
	}
}

static void send_next(int64_t now)
{
	json_object *object = json_object_new_object();
	int id;

	describe_entry(object, &queue[unsent % QUEUE_LENGTH]);
	json_add_int(object, "number", (int64_t)unsent + 1);
	if (broker_deliver("alarms", json_line(object), false, &id))
		flights[unsent++ % WINDOW] = (struct flight){ id, false, now };
	json_object_put(object);
}

void alarms_send(int64_t now)
{
	if (broker_is_connected() && oldest < unsent &&
	    now - flights[oldest % WINDOW].sent_at > ACK_TIMEOUT_US)
		broker_give_up("the broker does not acknowledge an alarm");
	if (dump_pending && oldest == end)
		alarms_collect();
	while (broker_is_connected() && unsent < end && unsent - oldest < WINDOW)
		send_next(now);
}

void alarms_acknowledged(int id)
{
	for (uint64_t i = oldest; i < unsent; i++) {
		if (flights[i % WINDOW].id == id)
			flights[i % WINDOW].acknowledged = true;
	}
	while (oldest < unsent && flights[oldest % WINDOW].acknowledged)
		oldest++;
	end_overflow();
}

/* On a new connection, what was on its way is sent again, with the same numbers. */
void alarms_rewind(void)
{
	unsent = oldest;
}

bool alarms_are_waiting(void)
{
	return oldest < end;
}
