// SPDX-License-Identifier: GPL-2.0
/*
 * The handle queue. Every request gets exactly one result, through
 * hart_queue_finish(), and is freed exactly once, through hart_queue_release().
 */

#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "frame.h"
#include "queue.h"

void hart_client_init(struct hart_client *client)
{
	INIT_LIST_HEAD(&client->turn);
	INIT_LIST_HEAD(&client->requests);
	client->count = 0;
}

struct hart_request *hart_client_find(struct hart_client *client, u64 handle)
{
	struct hart_request *req;

	list_for_each_entry(req, &client->requests, node) {
		if (req->handle == handle)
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

void hart_queue_init(struct hart_queue *q)
{
	INIT_LIST_HEAD(&q->clients);
	q->count = 0;
	q->busy = false;
	q->active = NULL;
}

int hart_queue_room(const struct hart_queue *q, const struct hart_client *client)
{
	if (client->count >= HART_FILE_HANDLES)
		return -EAGAIN;
	return q->count >= HART_CHANNEL_HANDLES ? -EBUSY : 0;
}

/* Takes over @req, which is from kmalloc(). There must be room. */
void hart_queue_submit(struct hart_queue *q, struct hart_client *client, struct hart_request *req)
{
	req->client = client;
	req->result = HART_RESULT_RUNNING;
	req->attempts = 0;
	list_add_tail(&req->node, &client->requests);
	if (!client->count++)
		list_add_tail(&client->turn, &q->clients);
	q->count++;
	q->notify(q, req, HART_QUEUE_SUBMIT);
}

static void hart_queue_finish(struct hart_queue *q, struct hart_request *req,
			      enum hart_result result, u64 now)
{
	if (q->active == req)
		q->active = NULL;
	if (result != HART_RESULT_REPLY)
		req->length = 0;
	req->result = result;
	req->deadline = req->blocking ? HART_NEVER : now + q->keep;
	q->notify(q, req, HART_QUEUE_FINISH);
}

/* End a request behind the back end's back. */
static void hart_queue_abandon(struct hart_queue *q, struct hart_request *req,
			       enum hart_result reason, u64 now)
{
	bool unknown = q->active == req && !req->is_read;

	hart_queue_finish(q, req, unknown ? HART_RESULT_UNKNOWN : reason, now);
}

/* Free a request, cancelling it if it still runs. Return: its result. */
enum hart_result hart_queue_release(struct hart_queue *q, struct hart_request *req)
{
	struct hart_client *client = req->client;
	enum hart_result result;

	/* Cancelling must not win a file a second turn. */
	if (q->active == req)
		list_move_tail(&client->turn, &q->clients);
	if (req->result == HART_RESULT_RUNNING)
		hart_queue_abandon(q, req, HART_RESULT_CANCELLED, 0);
	result = req->result;

	list_del(&req->node);
	if (!--client->count)
		list_del_init(&client->turn);
	q->count--;
	q->notify(q, req, HART_QUEUE_RELEASE);
	kfree(req);
	return result;
}

void hart_queue_close(struct hart_queue *q, struct hart_client *client)
{
	struct hart_request *req, *next;

	list_for_each_entry_safe(req, next, &client->requests, node)
		hart_queue_release(q, req);
}

/* The oldest waiting request of the file whose turn it is. */
struct hart_request *hart_queue_take(struct hart_queue *q)
{
	struct hart_client *client;
	struct hart_request *req;

	if (q->busy)
		return NULL;

	list_for_each_entry(client, &q->clients, turn) {
		list_for_each_entry(req, &client->requests, node) {
			if (req->result != HART_RESULT_RUNNING)
				continue;
			q->busy = true;
			q->active = req;
			q->notify(q, req, HART_QUEUE_TAKE);
			return req;
		}
	}
	return NULL;
}

/* The back end hands the request back. Return: it, unless it has ended meanwhile. */
static struct hart_request *hart_queue_return(struct hart_queue *q, bool turn_used)
{
	struct hart_request *req = q->active;

	q->busy = false;
	q->active = NULL;
	if (req && turn_used)
		list_move_tail(&req->client->turn, &q->clients);
	return req;
}

/* The reply is to the master that the caller wrote, whichever the back end is. */
void hart_queue_answer(struct hart_queue *q, struct hart_request *req, const u8 *frame,
		       size_t length, u64 now)
{
	bool primary = req->frame[1] & HART_ADDRESS_PRIMARY;

	req->length = min(length, sizeof(req->frame));
	memcpy(req->frame, frame, req->length);
	hart_frame_set_master(req->frame, req->length, primary);
	hart_queue_finish(q, req, HART_RESULT_REPLY, now);
}

void hart_queue_reply(struct hart_queue *q, const u8 *frame, size_t length, u64 now)
{
	struct hart_request *req = hart_queue_return(q, true);

	if (req)
		hart_queue_answer(q, req, frame, length, now);
}

void hart_queue_defer(struct hart_queue *q)
{
	struct hart_request *req = hart_queue_return(q, false);

	if (req)
		q->notify(q, req, HART_QUEUE_DEFER);
}

void hart_queue_retry(struct hart_queue *q, bool sent, enum hart_result reason, u64 now)
{
	struct hart_request *req = hart_queue_return(q, true);

	if (!req)
		return;
	if (sent && !req->is_read)
		hart_queue_finish(q, req, HART_RESULT_UNKNOWN, now);
	else if (++req->attempts >= HART_QUEUE_ATTEMPTS)
		hart_queue_finish(q, req, reason, now);
	else
		q->notify(q, req, HART_QUEUE_RETRY);
}

void hart_queue_fail(struct hart_queue *q, enum hart_result reason, u64 now)
{
	struct hart_request *req = hart_queue_return(q, true);

	if (req)
		hart_queue_finish(q, req, reason, now);
}

/* End every running request. */
void hart_queue_flush(struct hart_queue *q, enum hart_result reason, u64 now)
{
	struct hart_client *client;
	struct hart_request *req;

	list_for_each_entry(client, &q->clients, turn) {
		list_for_each_entry(req, &client->requests, node) {
			if (req->result == HART_RESULT_RUNNING)
				hart_queue_abandon(q, req, reason, now);
		}
	}
}

/* Time out requests and drop unfetched results. Return: when to call again. */
u64 hart_queue_expire(struct hart_queue *q, u64 now)
{
	struct hart_client *client, *next_client;
	struct hart_request *req, *next_req;
	u64 next = HART_NEVER;

	list_for_each_entry_safe(client, next_client, &q->clients, turn) {
		list_for_each_entry_safe(req, next_req, &client->requests, node) {
			if (now >= req->deadline) {
				if (req->result != HART_RESULT_RUNNING) {
					q->notify(q, req, HART_QUEUE_EXPIRE);
					hart_queue_release(q, req);
					continue;
				}
				hart_queue_abandon(q, req, HART_RESULT_TIMEOUT, now);
			}
			next = min(next, req->deadline);
		}
	}
	return next;
}
