// SPDX-License-Identifier: GPL-2.0
/* The handle queue: which files have requests, how many they may have, and whose turn it is. */

#include <linux/errno.h>
#include <linux/export.h>
#include <linux/math64.h>
#include <linux/minmax.h>

#include "core/loop/loop.h"

/* A file misses its turn while its requests have had this much more of the wire than another's. */
#define WIRE_TIME_LEAD HART_MSEC(2000)

/* Needs no lock. */
void hart_client_init(struct hart_client *client, bool may_write)
{
	*client = (struct hart_client){ .may_write = may_write };
	INIT_LIST_HEAD(&client->node);
	INIT_LIST_HEAD(&client->requests);
}

struct hart_request *hart_client_find(struct hart_client *client, u64 handle)
{
	struct hart_request *req;

	list_for_each_entry(req, &client->requests, node) {
		if (req->transaction.id == handle)
			return req;
	}
	return NULL;
}

/* The oldest request that is ready to be fetched. */
struct hart_request *hart_client_finished(struct hart_client *client)
{
	struct hart_request *req;

	list_for_each_entry(req, &client->requests, node) {
		if (req->result != HART_RESULT_RUNNING && !req->blocking)
			return req;
	}
	return NULL;
}

/*
 * However many handles read-only files hold, those that may write can have one file's worth.
 * Return: 0, -EAGAIN if the file has all that it may, or -EBUSY if the channel has.
 */
int hart_queue_room(const struct hart_queue *q, const struct hart_client *client)
{
	bool has_reserve = client->may_write && q->writers_count < HART_FILE_HANDLES;

	if (client->count >= HART_FILE_HANDLES)
		return -EAGAIN;
	if (q->count >= HART_CHANNEL_HANDLES && !has_reserve)
		return -EBUSY;
	return 0;
}

static bool hart_client_is_waiting(const struct hart_client *client)
{
	const struct hart_request *req;

	list_for_each_entry(req, &client->requests, node) {
		if (req->transaction.running)
			return true;
	}
	return false;
}

void hart_queue_add(struct hart_queue *q, struct hart_client *client, struct hart_request *req)
{
	/* A file that has not been waiting has saved no time up. */
	if (!hart_client_is_waiting(client))
		client->wire_time = max(client->wire_time, q->wire_time);
	if (!client->count)
		list_add_tail(&client->node, &q->clients);

	req->client = client;
	list_add_tail(&req->node, &client->requests);
	client->count++;
	q->count++;
	q->writers_count += client->may_write;
}

void hart_queue_remove(struct hart_queue *q, struct hart_request *req)
{
	struct hart_client *client = req->client;

	list_del(&req->node);
	if (!--client->count)
		list_del_init(&client->node);
	q->count--;
	q->writers_count -= client->may_write;
}

/* A file's requests go in the order of their submission. Return: its next, if that may go now. */
static struct hart_transaction *hart_client_next(struct hart_channel *ch,
						 struct hart_client *client, u64 now)
{
	struct hart_request *req;

	list_for_each_entry(req, &client->requests, node) {
		struct hart_transaction *t = &req->transaction;

		if (t->running)
			return hart_transaction_may_go(ch, t, now) ? t : NULL;
	}
	return NULL;
}

/* Return: the next request of the file whose turn it is, or NULL. */
struct hart_transaction *hart_queue_next(struct hart_channel *ch, u64 now)
{
	struct hart_queue *q = &ch->loop->queue;
	struct hart_client *client;
	u64 least = HART_NEVER;

	list_for_each_entry(client, &q->clients, node) {
		if (hart_client_next(ch, client, now))
			least = min(least, client->wire_time);
	}
	if (least == HART_NEVER)
		return NULL;

	list_for_each_entry(client, &q->clients, node) {
		struct hart_transaction *t = hart_client_next(ch, client, now);

		if (t && client->wire_time <= least + WIRE_TIME_LEAD)
			return t;
	}
	return NULL;
}

/*
 * A file has had its turn, which took @wire_time. @client is NULL if the file has been closed
 * since. The fair share grows even then, so that a program gains nothing by opening a new file each
 * time.
 */
void hart_queue_charge(struct hart_queue *q, struct hart_client *client, u64 wire_time)
{
	bool is_listed = client && client->count;
	unsigned int files = !is_listed;
	const struct hart_client *other;

	list_for_each_entry(other, &q->clients, node)
		files += other == client || hart_client_is_waiting(other);
	q->wire_time += div_u64(wire_time, files);

	if (client)
		client->wire_time += wire_time;
	if (is_listed)
		list_move_tail(&client->node, &q->clients);
}

/**
 * hart_channel_has_requests() - tell whether a caller's request is waiting to be taken
 * @ch: the channel
 *
 * The core's own polls and probes do not count.
 *
 * Context: The card's lock must be held.
 * Return: true if one is.
 */
bool hart_channel_has_requests(const struct hart_channel *ch)
{
	const struct hart_transaction *t;

	list_for_each_entry(t, &ch->loop->running, node) {
		if (t->traffic == HART_TRAFFIC_CALLERS && t != ch->loop->attempt.transaction)
			return true;
	}
	return false;
}
EXPORT_SYMBOL_GPL(hart_channel_has_requests);
