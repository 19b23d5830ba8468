// SPDX-License-Identifier: GPL-2.0
/* Commands to the server itself. None changes a device, so each can be repeated. */

#include "client.h"

#define PAUSE_FIRST (100 * MSEC)
#define PAUSE_MAX   (1 * SEC)

static LIST_HEAD(, query) running;

/* Each pause before a repeat is half as long again as the last, up to @most. */
int64_t next_pause(int64_t pause, int64_t most)
{
	return earlier(later(pause * 3 / 2, PAUSE_FIRST), most);
}

static void query_stop(struct query *query)
{
	session_drop(&query->exchange);
	LIST_REMOVE(query, node);
	query->running = false;
}

static void on_response(struct exchange *exchange, enum exchange_end end, const struct reply *reply)
{
	struct query *query = (struct query *)exchange;

	if (reply && !reply_answers(reply, query->frame))
		reply = NULL;
	if (reply && code_means_wait(reply_code(reply)) && now_us() < query->deadline) {
		query->pause = next_pause(query->pause, PAUSE_MAX);
		query->repeat_at = now_us() + query->pause;
		return;
	}
	query_stop(query);
	query->done(query, reply);
}

/* The caller has set the frame, its length, and the function that gets the reply. */
void query_start(struct query *query)
{
	query->running = true;
	query->pause = 0;
	query->deadline = now_us() + REPLY_WAIT;
	query->exchange.done = on_response;
	LIST_INSERT_HEAD(&running, query, node);
	session_send(&query->exchange, query->frame, query->length);
}

void queries_cancel(void)
{
	while (!LIST_EMPTY(&running))
		query_stop(LIST_FIRST(&running));
}

void queries_run(int64_t now)
{
	struct query *query;

	LIST_FOREACH(query, &running, node) {
		if (!query->exchange.pending && now >= query->repeat_at)
			session_send(&query->exchange, query->frame, query->length);
	}
}

int64_t queries_due(void)
{
	const struct query *query;
	int64_t due = NEVER;

	LIST_FOREACH(query, &running, node) {
		if (!query->exchange.pending)
			due = earlier(due, query->repeat_at);
	}
	return due;
}
