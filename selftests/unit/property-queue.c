// SPDX-License-Identifier: GPL-2.0
/* Random operations on a channel's queue, against a model written from Documentation/ioctl.rst. */

#include "lib/core.h"
#include "lib/seed.h"

#define FILES	   6
#define ATTEMPTS   4
#define KEEP	   HART_MSEC(10000)
#define LEAD	   HART_MSEC(2000)
#define OPERATIONS 30000

static void kick(void *priv, unsigned int channel)
{
}

static const struct hart_ops ops = { .kick = kick };
static const struct hart_channel_model channel_model;

static const struct hart_model model = {
	.name = "card",
	.ops = &ops,
	HART_CHANNELS(1, &channel_model),
	.max_devices = 1,
	.max_request = 255,
};

static struct hart_channel *ch;

/* What a handle should be. Its number is its place here, and is the data of its frames. */
static struct wish {
	u64 handle;
	u64 deadline;
	struct file *file;
	bool write;
	int attempts;
	int heard;
	int ends; /* as the queue has announced them */
	enum hart_result result;
} wishes[OPERATIONS], *out;
static size_t num_wishes;
static bool busy;

static struct file {
	struct hart_client client;
	struct wish *open[16]; /* the oldest first */
	int count;
	u64 queued_at; /* the lowest is served next, */
	u64 wire_time; /* unless this is too far ahead of another waiting file's */
} files[FILES];
static u64 tickets, fair_share, taken_at;
/* The file whose request the back end has, unless it has been closed since. */
static struct file *on_wire;

static struct {
	unsigned int file_full, channel_full, results[HART_RESULT_LOOP_BUSY + 1];
} seen;

static void count_ends(u64 handle, enum hart_handle_step step)
{
	/* Handles count up. */
	if (step == HART_HANDLE_FINISH)
		wishes[handle - wishes[0].handle].ends++;
}

static size_t frame_of(u8 *frame, const struct wish *w, bool reply)
{
	u8 data[] = { 0, 0, (w - wishes) >> 8, w - wishes };
	size_t length = hart_frame_make(frame, (const u8 *)"\1\2\3\4\5", 5, w->write ? 35 : 9, data,
					4);

	frame[0] ^= reply ? 4 : 0;
	frame[length - 1] ^= reply ? 4 : 0;
	return length;
}

static void end(struct wish *w, enum hart_result result, u64 when)
{
	w->result = result;
	w->deadline = when + KEEP;
	seen.results[result]++;
	if (w == out)
		out = NULL;
}

/* A write that the back end has may have reached its device. */
static void abandon(struct wish *w, enum hart_result reason, u64 when)
{
	end(w, w == out && w->write ? HART_RESULT_UNKNOWN : reason, when);
}

static void drop(struct file *f, int i)
{
	if (f->open[i]->result == HART_RESULT_RUNNING)
		abandon(f->open[i], HART_RESULT_CANCELLED, 0);
	memmove(f->open + i, f->open + i + 1, (--f->count - i) * sizeof(*f->open));
}

static struct wish *next_of(const struct file *f)
{
	for (int i = 0; i < f->count; i++) {
		if (f->open[i]->result == HART_RESULT_RUNNING)
			return f->open[i];
	}
	return NULL;
}

static bool submit(struct file *f)
{
	struct hart_transfer xfer = { .timeout_ms = between(1, one_in(2) ? 3000 : 60000) };
	struct wish *w = &wishes[num_wishes];
	struct hart_request *req;
	int all = 0, expected;

	for (int i = 0; i < FILES; i++)
		all += files[i].count;
	expected = f->count == 16 ? -EAGAIN : all == 64 ? -EBUSY : 0;
	seen.file_full += expected == -EAGAIN;
	seen.channel_full += expected == -EBUSY;

	w->write = one_in(2);
	xfer.length = frame_of(xfer.frame, w, false);
	req = hart_request_new(ch, &xfer, true);
	w->handle = req->transaction.id;
	num_wishes++;
	if (hart_request_submit(ch, &f->client, req) != expected)
		return false;
	if (expected) {
		free(req);
		return true;
	}

	w->file = f;
	w->deadline = clock_ns + HART_MSEC(xfer.timeout_ms);
	if (!f->count)
		f->queued_at = ++tickets;
	if (!next_of(f))
		f->wire_time = max(f->wire_time, fair_share);
	f->open[f->count++] = w;
	return true;
}

/* As fetch and cancel do. */
static bool release(struct file *f)
{
	int i = f->count ? between(0, f->count - 1) : 0;
	struct wish *w = f->open[i];

	if (!f->count)
		return true;
	drop(f, i);
	return hart_request_release(ch, hart_client_find(&f->client, w->handle)) == w->result;
}

static bool close_file(struct file *f)
{
	while (f->count)
		drop(f, 0);
	hart_client_close(ch, &f->client);
	if (on_wire == f)
		on_wire = NULL;
	return true;
}

static bool pass_time(struct file *unused)
{
	core_advance(ch->card, HART_MSEC(between(0, 400)));
	for (struct file *f = files; f < files + FILES; f++) {
		for (int i = f->count; i--;) {
			struct wish *w = f->open[i];

			if (clock_ns >= w->deadline && w->result == HART_RESULT_RUNNING)
				abandon(w, HART_RESULT_TIMEOUT, w->deadline);
			if (clock_ns >= w->deadline)
				drop(f, i);
		}
	}
	return true;
}

/* The back end's copy, which it keeps when the request has ended under it. */
static struct wish *taken;

static bool take(struct file *unused)
{
	u8 frame[HART_FRAME_MAX], expected[HART_FRAME_MAX];
	size_t length = core_take(ch, frame);
	struct wish *next = NULL;
	u64 least = HART_NEVER;

	for (struct file *f = files; f < files + FILES; f++) {
		if (next_of(f))
			least = min(least, f->wire_time);
	}
	for (struct file *f = files; f < files + FILES && !busy; f++) {
		if (next_of(f) && f->wire_time <= least + LEAD &&
		    (!next || f->queued_at < next->file->queued_at))
			next = next_of(f);
	}
	if (!next)
		return !length;
	on_wire = next->file;
	taken_at = clock_ns;
	out = next;
	taken = next;
	busy = true;
	return length == frame_of(expected, next, false) && !memcmp(frame, expected, length);
}

/* An attempt's time is its file's, even if its request has ended under it. */
static void charge(void)
{
	u64 time = min(max(clock_ns - taken_at, HART_MSEC(10)), HART_MSEC(6000));
	int sharers = 1;

	for (struct file *f = files; f < files + FILES; f++)
		sharers += f != on_wire && next_of(f);
	fair_share += time / sharers;
	if (on_wire) {
		on_wire->wire_time += time;
		on_wire->queued_at = ++tickets;
	}
}

static bool give_back(struct file *unused)
{
	enum {
		DEFER,
		UNSENT,
		UNANSWERED,
		REFUSED,
		REPLY
	} how = between(DEFER, REPLY);
	u8 frame[HART_FRAME_MAX];
	struct wish *w = out;

	if (!busy)
		return true;
	busy = false;
	out = NULL;
	taken->heard += how == UNANSWERED || how == REPLY;
	if (how == DEFER)
		core_end(ch, HART_OUTCOME_POSTPONED);
	else if (how == REFUSED)
		core_end(ch, HART_OUTCOME_REFUSED);
	else if (how == REPLY)
		core_reply(ch, frame, frame_of(frame, taken, true));
	else
		core_end(ch, how == UNANSWERED ? HART_OUTCOME_SILENCE : HART_OUTCOME_FAULT_UNSENT);

	if (how != DEFER)
		charge();
	if (!w || how == DEFER)
		return true;
	if (how >= REFUSED)
		end(w, how == REPLY ? HART_RESULT_REPLY : HART_RESULT_REFUSED, clock_ns);
	else if (how == UNANSWERED && w->write)
		end(w, HART_RESULT_UNKNOWN, clock_ns);
	else if (++w->attempts == ATTEMPTS)
		end(w, how == UNSENT ? HART_RESULT_CARD_ERROR : HART_RESULT_NO_REPLY, clock_ns);
	return true;
}

static bool file_agrees(struct file *f)
{
	u8 frame[HART_FRAME_MAX];

	for (int i = 0; i < f->count; i++) {
		const struct wish *w = f->open[i];
		const struct hart_request *req = hart_client_find(&f->client, w->handle);

		if (!req || req->result != w->result ||
		    (w->result == HART_RESULT_REPLY &&
		     memcmp(req->frame, frame, frame_of(frame, w, true))))
			return false;
	}
	return f->client.count == f->count;
}

PROPERTY(the_queue_does_as_its_model)
{
	static bool (*const operations[])(struct file *) = { submit,	release,   take,
							     give_back, pass_time, close_file };
	/* In turn a flood, a busy back end, and a slow one. */
	static const u8 weights[][ARRAY_SIZE(operations)] = {
		{ 70, 8, 10, 10, 2, 0 },
		{ 12, 10, 37, 37, 3, 1 },
		{ 25, 20, 15, 5, 34, 1 },
	};

	ch = core_card(&model)->channels;
	on_handle = count_ends;
	for (int i = 0; i < FILES; i++)
		hart_client_init(&files[i].client, true);

	for (int n = 0; n < OPERATIONS; n++) {
		struct file *f = &files[between(0, FILES - 1)];
		int which = 0, roll = between(0, 99);

		while ((roll -= weights[n / 1000 % ARRAY_SIZE(weights)][which]) >= 0)
			which++;
		ASSERT_TRUE(operations[which](f) && file_agrees(f))
		TH_LOG("operation %d, of kind %d", n, which);
	}
	for (int i = 0; i < FILES; i++)
		close_file(&files[i]);

	EXPECT_EQ(0, ch->loop->queue.count);
	for (const struct wish *w = wishes; w < wishes + num_wishes; w++) {
		ASSERT_EQ(!!w->file, w->ends);
		ASSERT_LE(w->heard, w->write ? 1 : ATTEMPTS);
		if (w->write && w->result != HART_RESULT_UNKNOWN)
			ASSERT_EQ(w->result == HART_RESULT_REPLY, w->heard);
	}

	/* The run has been to every corner. */
	EXPECT_GT(seen.file_full, 0);
	EXPECT_GT(seen.channel_full, 0);
	for (int result = HART_RESULT_REPLY; result <= HART_RESULT_REFUSED; result++)
		EXPECT_EQ(result != HART_RESULT_NO_DEVICE, seen.results[result] > 0);
}

TEST_HARNESS_MAIN
