/* SPDX-License-Identifier: GPL-2.0 */
/* A channel's pass-through queue. The caller locks it and tells it the time. */
#ifndef HART_QUEUE_H
#define HART_QUEUE_H

#include <linux/hart.h>
#include <linux/list.h>
#include <linux/types.h>

/* Attempts at one request, the first included. */
#define HART_QUEUE_ATTEMPTS 4
#define HART_NEVER	    (~0ULL)

/* An open file. */
struct hart_client {
	struct list_head turn; /* in hart_queue.clients while it has requests */
	struct list_head requests; /* oldest first */
	unsigned int count;
};

struct hart_request {
	struct list_head node;
	struct hart_client *client;
	u64 handle;
	u64 deadline; /* for the result, and after that for fetching it */
	enum hart_result result;
	unsigned int attempts;
	u32 max_age_ms;
	u32 age_ms;
	bool is_read;
	bool blocking; /* a thread waits for it and frees it; fetch and poll do not see it */
	u16 length;
	u8 frame[HART_FRAME_MAX]; /* the request, then the reply */
};

enum hart_queue_event {
	HART_QUEUE_SUBMIT,
	HART_QUEUE_TAKE,
	HART_QUEUE_DEFER,
	HART_QUEUE_RETRY,
	HART_QUEUE_FINISH,
	HART_QUEUE_EXPIRE,
	HART_QUEUE_RELEASE,
};

struct hart_queue {
	struct list_head clients; /* the next to be served is first */
	unsigned int count;
	/*
	 * The back end stays busy with a request that is cancelled or times out
	 * under it. Then @active is NULL, and the answer is dropped.
	 */
	bool busy;
	struct hart_request *active;
	u64 keep; /* how long a result waits to be fetched */
	void (*notify)(struct hart_queue *q, const struct hart_request *req,
		       enum hart_queue_event event);
};

void hart_client_init(struct hart_client *client);
struct hart_request *hart_client_find(struct hart_client *client, u64 handle);
struct hart_request *hart_client_finished(struct hart_client *client);

void hart_queue_init(struct hart_queue *q);
int hart_queue_room(const struct hart_queue *q, const struct hart_client *client);
void hart_queue_submit(struct hart_queue *q, struct hart_client *client, struct hart_request *req);
enum hart_result hart_queue_release(struct hart_queue *q, struct hart_request *req);
void hart_queue_close(struct hart_queue *q, struct hart_client *client);

struct hart_request *hart_queue_take(struct hart_queue *q);
void hart_queue_answer(struct hart_queue *q, struct hart_request *req, const u8 *frame,
		       size_t length, u64 now);
void hart_queue_reply(struct hart_queue *q, const u8 *frame, size_t length, u64 now);
void hart_queue_defer(struct hart_queue *q);
void hart_queue_retry(struct hart_queue *q, bool sent, enum hart_result reason, u64 now);
void hart_queue_fail(struct hart_queue *q, enum hart_result reason, u64 now);

void hart_queue_flush(struct hart_queue *q, enum hart_result reason, u64 now);
u64 hart_queue_expire(struct hart_queue *q, u64 now);

#endif /* HART_QUEUE_H */
