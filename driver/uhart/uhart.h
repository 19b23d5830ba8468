/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Channels that a program serves through /dev/uhart. Each is a card of its own, with one channel.
 *
 * The locks nest in this order: a server's lock, a card's lock, and the lock of the server's queue.
 */
#ifndef HART_UHART_H
#define HART_UHART_H

#include <linux/list.h>
#include <linux/mutex.h>
#include <linux/uhart.h>

#include "backend.h"

/* The default time between a channel's polls, between its probes, and after an attempt's fault. */
#define UHART_REST_MS 1000

/**
 * struct uhart_queue - a server's channels that may have a request for it
 * @lock: guards the rest, and each channel's place in it
 * @for_callers: those on which a caller is waiting
 * @for_core: those that have only the core's polls and probes
 * @served_caller: the last channel was taken from @for_callers
 * @unread_since: when the queue stopped being empty, or the program was last heard of, if later
 * @timer_due: when uhart_server_expire() is to run next
 */
struct uhart_queue {
	struct mutex lock;
	struct list_head for_callers;
	struct list_head for_core;
	bool served_caller;
	u64 unread_since;
	u64 timer_due;
};

/**
 * struct uhart_server - one open file of /dev/uhart
 * @lock: guards all but @queue, and the channels' own fields
 * @channels: its channels
 * @num_channels: how many
 * @last_id: that of the last request that it has read
 * @stalled: it has stopped reading, so its channels are lost until it reads again
 * @queue: the channels that wait for it
 */
struct uhart_server {
	struct mutex lock;
	struct list_head channels;
	unsigned int num_channels;
	u64 last_id;
	bool stalled;
	struct uhart_queue queue;
};

/**
 * struct uhart_request - a request that the program has read, and not yet answered
 * @id: the program's number for it, or 0 if there is none. Each attempt gets a new one, so that a
 *     late reply cannot pass for the reply to a retry.
 * @transaction: the core's number for it
 * @deadline: when it ends without an answer
 * @length: bytes in @frame
 * @frame: the request
 */
struct uhart_request {
	u64 id;
	u64 transaction;
	u64 deadline;
	size_t length;
	u8 frame[HART_FRAME_MAX];
};

/**
 * struct uhart_channel - a served channel
 * @server: whose it is
 * @node: in the server's list
 * @waiting: in the server's queue, or empty
 * @waits_for_caller: which of the queue's lists that is in
 * @dev: its device, whose resources all this is
 * @card: the core's side of it
 * @ch: that card's only channel
 * @model: that card's model
 * @model_name: the name in @model
 * @reported_lost: the program has written %UHART_LOST, and no %UHART_BACK since
 * @request: what the program has to answer
 * @rests_until: before this, the core gets an attempt only while a caller waits
 * @resting: it has been passed over for that reason, and has to be queued again at @rests_until
 */
struct uhart_channel {
	struct uhart_server *server;
	struct list_head node;
	struct list_head waiting;
	bool waits_for_caller;
	struct device *dev;
	struct hart_card *card;
	struct hart_channel *ch;
	struct hart_model model;
	char model_name[32];
	bool reported_lost;
	struct uhart_request request;
	u64 rests_until;
	bool resting;
};

/* channel.c; the last two need the server's lock */
void uhart_server_init(struct uhart_server *server);
int uhart_create_check(struct uhart_create *create);
int uhart_create_refuse(struct uhart_create *create, int err, const char *cause);
struct uhart_channel *devm_uhart_channel_create(struct device *dev, struct uhart_server *server,
						struct uhart_create *create);
struct uhart_channel *uhart_channel_find(struct uhart_server *server, u32 minor);

/* exchange.c; these need the server's lock */
int uhart_server_read(struct uhart_server *server, struct uhart_event *event);
int uhart_server_write(struct uhart_server *server, const struct uhart_event *event);
int uhart_server_wanted(struct uhart_server *server, u64 id);
void uhart_server_expire(struct uhart_server *server);

/* port.c; these need the server's lock */
struct uhart_channel *uhart_port_create(struct uhart_server *server, struct uhart_create *create);
void uhart_port_destroy(struct uhart_channel *uc);

/* queue.c; these take the queue's lock themselves */
void uhart_queue_init(struct uhart_queue *queue);
void uhart_queue_add(struct uhart_channel *uc);
void uhart_queue_remove(struct uhart_channel *uc);
struct uhart_channel *uhart_queue_next(struct uhart_queue *queue);
bool uhart_queue_is_empty(const struct uhart_queue *queue);
void uhart_queue_note_activity(struct uhart_queue *queue);
void uhart_queue_wake_at(struct uhart_queue *queue, u64 when);
void uhart_queue_timer_fired(struct uhart_queue *queue);
u64 uhart_queue_stalls_at(struct uhart_queue *queue);

/* file.c; these are called under the queue's lock */
void uhart_wake_reader(struct uhart_queue *queue);
void uhart_timer_start(struct uhart_queue *queue);

#endif /* HART_UHART_H */
