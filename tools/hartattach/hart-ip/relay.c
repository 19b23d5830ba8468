// SPDX-License-Identifier: GPL-2.0
/*
 * The kernel's requests: to the server, and back. Each device has one at a time, and waits for no
 * other device. A delayed response is followed here, because it may last longer than the core allows.
 *
 * A write is sent again only when the server has said that it was busy, or to fetch its delayed
 * response. After anything else that is no reply, its outcome is unknown.
 */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "client.h"

#define COMMAND_FLUSH	 106

/* How many requests the server gets at a time, and how many of those may be repeats. */
#define WINDOW		 8
#define REPEATS_MAX	 4

/* The longest pauses before a repeat. */
#define DELAYED_PAUSE	 (1 * SEC)
#define BUSY_WRITE_PAUSE (1 * SEC)
#define BUSY_READ_PAUSE	 (4 * SEC)
#define FAILED_PAUSE	 (5 * SEC)
/* A read may be the core's own, and must not keep callers waiting while the gateway is busy. */
#define BUSY_READ_TIME	 (20 * SEC)
/* A server may have dropped a delayed response that was not asked for in this time. */
#define DELAYED_GAP_MAX	 (10 * SEC)
/* The kernel gets its answer this much before its own time is up. */
#define MARGIN		 (100 * MSEC)
/* While channels are being made, the kernel is read just often enough to show that we live. */
#define TAKE_PERIOD	 (1 * SEC)

static TAILQ_HEAD(, job) jobs = TAILQ_HEAD_INITIALIZER(jobs);
static int64_t last_taken_at;

static struct remote *remote_of(struct job *job)
{
	return (struct remote *)job;
}

static bool is_write(const struct job *job)
{
	return job->stage == STAGE_REQUEST && may_change_device(job->frame);
}

static uint32_t hash_request(const struct job *job)
{
	return hash_bytes(job->request.frame, job->request.length);
}

/* Ending a job */

static void job_stop(struct job *job)
{
	session_drop(&job->exchange);
	TAILQ_REMOVE(&jobs, job, node);
	job->request.id = 0;
}

static void job_fail(struct job *job, enum uhart_event_type cause)
{
	hart_server_fail(client.kernel, &job->request, cause);
	job_stop(job);
}

static void job_reply(struct job *job, struct reply reply)
{
	const struct reply given = reply;

	if (!frame_is_long(job->request.frame))
		reply.length = frame_shorten(reply.frame, 0);
	else if (!frame_is_long(given.frame))
		reply.length = frame_readdress(reply.frame, given.frame,
					       remote_of(job)->place.address);
	hart_server_reply(client.kernel, &job->request, reply.frame, reply.length);
	job_stop(job);
}

/* The core repeats a request at the pace of a wire. If it does, the repeat is held back. */
static void slow_down(struct job *job)
{
	job->failed = hash_request(job);
	job->failed_pause = next_pause(job->failed_pause, FAILED_PAUSE);
	job->failed_at = now_us();
}

static void note_failed_check(struct remote *remote, bool was_refused)
{
	liveness_note_failed_check(&remote->liveness, was_refused);
	if (liveness_can_be_checked(&remote->liveness) || remote->told_unchecked)
		return;
	report("the device of hart%u cannot be checked with command 14, 15 or 16, so the gateway's "
	       "cache may hide its loss",
	       remote->minor);
	remote->told_unchecked = true;
}

static void note_failure(struct job *job)
{
	if (job->stage == STAGE_CHECK)
		note_failed_check(remote_of(job), false);
	else if (peer.is_gateway)
		liveness_note_failure(&remote_of(job)->liveness, job->frame);
	slow_down(job);
	browse_soon();
}

/* The job ends before its frame has had a final reply. */
static void give_up(struct job *job)
{
	bool was_sent = job->exchange.pending || job->delayed;

	job->must_flush |= job->delayed && is_write(job);
	job_fail(job, was_sent && job->stage != STAGE_FLUSH ? UHART_NO_REPLY : UHART_NOT_SENT);
}

static void time_out(struct job *job)
{
	if (job->exchange.pending || job->delayed)
		note_failure(job);
	job->must_flush |= job->delayed && job->stage != STAGE_FLUSH;
	give_up(job);
}

/* The device can no longer be reached where it was. */
void relay_abandon(struct remote *remote)
{
	if (remote->job.request.id)
		give_up(&remote->job);
}

/*
 * The session has ended, and the caller is about to report every channel lost. The kernel then takes
 * a read back, and can try it again later. Only we know whether a write was sent.
 */
void relay_abandon_all(void)
{
	while (!TAILQ_EMPTY(&jobs)) {
		struct job *job = TAILQ_FIRST(&jobs);

		if (may_change_device(job->request.frame))
			give_up(job);
		else
			job_stop(job);
	}
}

/* Stages */

/* Until a single device has shown which form it takes, a request first keeps its own. */
static bool goes_short(const struct job *job)
{
	if (peer.is_gateway || peer.form == FORM_LONG)
		return false;
	if (peer.form == FORM_SHORT)
		return true;
	return frame_is_long(job->request.frame) == job->in_other_form;
}

static void start_stage(struct job *job, enum stage stage)
{
	struct remote *remote = remote_of(job);
	const uint8_t *address = remote->place.address;

	if (stage == STAGE_FLUSH)
		hart_frame_build(job->frame, address, COMMAND_FLUSH, NULL, 0);
	else if (stage == STAGE_CHECK)
		hart_frame_build(job->frame, address, liveness_check_command(&remote->liveness),
				 NULL, 0);
	else
		frame_readdress(job->frame, job->request.frame, address);
	if (goes_short(job))
		frame_shorten(job->frame, peer.poll_address);

	job->stage = stage;
	job->delayed = false;
	job->pause = 0;
	job->send_at = now_us();
}

/* Values are read before they are checked, because a change of them makes the check needless. */
static enum stage stage_due(struct job *job)
{
	const uint8_t *request = job->request.frame;

	if (job->must_flush)
		return STAGE_FLUSH;
	if (liveness_needs_check(&remote_of(job)->liveness, request) &&
	    !liveness_reads_values(request))
		return STAGE_CHECK;
	return STAGE_REQUEST;
}

static void go_on_to(struct job *job, enum stage stage)
{
	job->held = true;
	start_stage(job, stage);
}

static void next_stage(struct job *job)
{
	go_on_to(job, stage_due(job));
}

static void repeat_later(struct job *job)
{
	int64_t most = is_write(job) ? BUSY_WRITE_PAUSE : BUSY_READ_PAUSE;

	job->held = true;
	job->pause = next_pause(job->pause, job->delayed ? DELAYED_PAUSE : most);
	job->send_at = now_us() + job->pause;
}

/* Only a check that the device has answered before, and that has reached it, speaks against it. */
static void check_failed(struct job *job, enum uhart_event_type cause)
{
	struct remote *remote = remote_of(job);

	note_failed_check(remote, cause == UHART_REFUSED);
	browse_soon();
	if (!remote->liveness.in_doubt) {
		go_on_to(job, STAGE_REQUEST);
	} else if (cause == UHART_REFUSED) {
		go_on_to(job, STAGE_CHECK);
	} else {
		slow_down(job);
		job_fail(job, cause);
	}
}

static bool may_try_other_form(const struct job *job)
{
	return !peer.is_gateway && peer.form == FORM_UNKNOWN && !job->in_other_form &&
	       !job->delayed && !is_write(job);
}

/* No reply will come for this stage. If a flush fails, the request has its try all the same. */
static void stage_failed(struct job *job, enum uhart_event_type cause)
{
	if (job->stage == STAGE_FLUSH) {
		next_stage(job);
		return;
	}
	if (job->stage == STAGE_CHECK) {
		check_failed(job, cause);
		return;
	}
	if (may_try_other_form(job)) {
		job->in_other_form = true;
		go_on_to(job, STAGE_REQUEST);
		return;
	}
	if (job->delayed)
		cause = UHART_NO_REPLY;

	if (cause == UHART_REFUSED)
		slow_down(job);
	else
		note_failure(job);
	job_fail(job, cause);
}

/* Replies */

static bool code_is_delayed(uint8_t code)
{
	return code == CODE_DELAY_STARTED || code == CODE_DELAY_RUNNING;
}

/* Return: whether @code is of a delayed response that is not over, which is then followed. */
static bool follows_delayed(struct job *job, uint8_t code, bool is_outer)
{
	if (!job->delayed && code_is_delayed(code)) {
		job->delayed = true;
		job->delayed_by_gateway = is_outer;
		job->pause = 0;
	}
	if (!job->delayed || !code_means_wait(code))
		return false;
	repeat_later(job);
	return true;
}

/* A device that takes only long frames still answers a short command 0, so that shows nothing. */
static void learn_form(const uint8_t *request, const struct reply *reply)
{
	if (command_of(request) && !hart_response_is_error(reply_code(reply)))
		peer.form = frame_is_long(request) ? FORM_LONG : FORM_SHORT;
}

static void take_final_reply(struct job *job, const struct reply *reply)
{
	struct liveness *liveness = &remote_of(job)->liveness;

	if (peer.is_gateway)
		liveness_note_reply(liveness, job->frame, reply);
	else
		learn_form(job->frame, reply);

	if (job->stage == STAGE_CHECK && liveness->in_doubt) {
		check_failed(job, UHART_NO_REPLY);
	} else if (job->stage == STAGE_CHECK) {
		go_on_to(job, STAGE_REQUEST);
	} else if (liveness_needs_check(liveness, job->frame)) {
		go_on_to(job, STAGE_CHECK);
	} else {
		job->failed_pause = 0;
		job_reply(job, *reply);
	}
}

/* @reply is in the device's name, though a gateway may have made it. */
static void take_device_reply(struct job *job, const struct reply *reply)
{
	uint8_t code = reply_code(reply);
	bool is_dead = code == CODE_DELAY_DEAD && peer.is_gateway;

	if (follows_delayed(job, code, false))
		return;

	if (job->stage == STAGE_FLUSH) {
		next_stage(job);
	} else if (is_dead || code & COMMUNICATION_ERROR) {
		stage_failed(job, UHART_NO_REPLY);
	} else if (!code_means_wait(code)) {
		take_final_reply(job, reply);
	} else if (job->stage == STAGE_CHECK) {
		repeat_later(job);
	} else {
		/* The channel's busy-retries decide whether a busy device is asked again. */
		slow_down(job);
		job_reply(job, *reply);
	}
}

/* Return: what an error of command 77 itself says of the request inside it. */
static enum uhart_event_type cause_of(uint8_t code)
{
	switch (code) {
	case CODE_SELECTION:
		return UHART_NO_DEVICE;
	case CODE_TOO_FEW_BYTES:
	case CODE_WRITE_PROTECTED:
	case CODE_RESTRICTED:
	case CODE_NOT_IMPLEMENTED:
		return UHART_REFUSED;
	default:
		return UHART_NO_REPLY;
	}
}

static void take_gateway_error(struct job *job, uint8_t code)
{
	struct remote *remote = remote_of(job);

	if (cause_of(code) == UHART_REFUSED && code != remote->refusal) {
		report("the gateway refuses to pass command %u to the device of hart%u: %s",
		       command_of(job->frame), remote->minor,
		       hart_response_text(COMMAND_WRAP, code));
		remote->refusal = code;
	}
	stage_failed(job, cause_of(code));
}

static void take_gateway_reply(struct job *job, const struct reply *outer)
{
	uint8_t code = reply_code(outer);
	struct reply inner;

	if (follows_delayed(job, code, true))
		return;

	job->turned_away = code_means_wait(code) && job->stage != STAGE_FLUSH;
	if (job->turned_away)
		repeat_later(job);
	else if (hart_response_is_error(code))
		take_gateway_error(job, code);
	else if (reply_unwrap(&inner, outer) && reply_answers(&inner, job->frame))
		take_device_reply(job, &inner);
	else
		stage_failed(job, UHART_NO_REPLY);
}

/*
 * A gateway has room for only a few delayed responses. When one has ended, the request that has
 * waited longest for that room goes at once, because the room would stay unused during its pause.
 */
static void pass_room_on(void)
{
	struct job *job;

	TAILQ_FOREACH(job, &jobs, node) {
		if (job->turned_away) {
			job->turned_away = false;
			job->send_at = now_us();
			return;
		}
	}
}

static void on_response(struct exchange *exchange, enum exchange_end end, const struct reply *reply)
{
	struct job *job = (struct job *)exchange;
	bool had_room = job->delayed;

	if (reply && peer.is_gateway && command_of(reply->frame) == COMMAND_WRAP) {
		take_gateway_reply(job, reply);
	} else if (reply && reply_answers(reply, job->frame)) {
		take_device_reply(job, reply);
	} else {
		job->must_flush |= job->delayed && is_write(job);
		stage_failed(job, UHART_NO_REPLY);
	}
	if (had_room && !(job->request.id && job->delayed))
		pass_room_on();
}

/* Sending */

/* A delayed read is followed to its end in any case, since its device takes nothing else. */
static bool is_still_wanted(struct job *job, int64_t now)
{
	bool write = is_write(job);

	if (job->delayed && !write)
		return true;
	if (job->delayed && now - job->exchange.sent_at > DELAYED_GAP_MAX)
		return false;
	if (!may_change_device(job->request.frame) && now - job->taken_at > BUSY_READ_TIME &&
	    job->pause)
		return false;
	return !hart_server_wanted(client.kernel, &job->request);
}

/* A gateway's command 106 drops all our delayed responses, and a write's repeat would then be new. */
static bool may_flush_gateway(void)
{
	const struct job *job;

	TAILQ_FOREACH(job, &jobs, node) {
		if (is_write(job))
			return false;
	}
	return true;
}

static bool check_is_too_soon(struct job *job, int64_t now)
{
	return job->stage == STAGE_CHECK && now < remote_of(job)->liveness.check_at;
}

static void job_send(struct job *job, int64_t now)
{
	uint8_t outer[HART_FRAME_MAX], *frame = job->frame;
	size_t header = hart_header_size(frame[0]), length = header + frame[header - 1] + 1;

	if (job->held && !is_still_wanted(job, now)) {
		give_up(job);
		return;
	}
	if (check_is_too_soon(job, now)) {
		slow_down(job);
		job_fail(job, UHART_NO_REPLY);
		return;
	}
	if (job->stage == STAGE_FLUSH && job->delayed_by_gateway && may_flush_gateway()) {
		length = hart_frame_build(outer, peer.address, COMMAND_FLUSH, NULL, 0);
		frame = outer;
	} else if (peer.is_gateway) {
		length = frame_wrap(outer, job->frame, peer.address, &remote_of(job)->place);
		frame = outer;
	}
	if (!length) {
		job_fail(job, UHART_REFUSED);
		return;
	}

	job->must_flush = false;
	job->turned_away = false;
	job->exchange.done = on_response;
	job->exchange.is_brief = !peer.is_gateway && !is_write(job);
	session_send(&job->exchange, frame, length);
}

/* The device is alone on its channel, and is at poll address 0 there. */
static bool is_addressed(const struct remote *remote, const uint8_t *frame)
{
	if (!frame_is_long(frame))
		return !(frame[1] & ADDRESS_MASK);
	return addresses_match(frame + 1, remote->place.address) || address_is_broadcast(frame + 1);
}

static void job_start(struct job *job, const struct uhart_event *request, int64_t now)
{
	int64_t timeout = request->timeout_ms * MSEC;

	/* The kernel has given up on the last request before we have. */
	if (job->request.id)
		time_out(job);

	job->request = *request;
	job->taken_at = now;
	job->deadline = now + timeout - earlier(MARGIN, timeout / 10);
	TAILQ_INSERT_TAIL(&jobs, job, node);
	job->in_other_form = false;
	job->turned_away = false;
	start_stage(job, stage_due(job));

	if (hash_request(job) != job->failed)
		job->failed_pause = 0;
	job->held = now < job->failed_at + job->failed_pause;
	if (job->held)
		job->send_at = earlier(job->failed_at + job->failed_pause, now + timeout / 2);
	else
		job_send(job, now);
}

/* Take one request, if the kernel has any. */
void relay_take(void)
{
	struct uhart_event request;
	struct remote *remote;
	int err = hart_server_take(client.kernel, &request);

	last_taken_at = now_us();
	if (err && err != -EAGAIN && err != -EINTR)
		report_fatal(EXIT_FAILURE, "cannot read /dev/uhart: %s", strerror(-err));
	if (err)
		return;

	remote = remote_numbered(request.minor);
	if (remote && !remote->lost && is_addressed(remote, request.frame))
		job_start(&remote->job, &request, last_taken_at);
	else
		hart_server_fail(client.kernel, &request, UHART_NO_DEVICE);
}

/* How many requests is the server working on? One that it has passed over does not count. */
static unsigned int count_in_server(bool only_repeats)
{
	const struct job *job;
	unsigned int count = 0;

	TAILQ_FOREACH(job, &jobs, node) {
		if (job->exchange.pending && !job->exchange.overtaken)
			count += job->held || !only_repeats;
	}
	return count;
}

/* The kernel gives callers' requests first, so a request is taken only when it can be sent. */
bool relay_has_room(void)
{
	if (remotes_await_channels() && now_us() - last_taken_at < TAKE_PERIOD)
		return false;
	return count_in_server(false) < WINDOW;
}

/* Return: the job that has waited longest to be sent, or NULL if none may be sent. */
static struct job *next_to_send(void)
{
	struct job *job, *first = NULL;

	TAILQ_FOREACH(job, &jobs, node) {
		if (!job->exchange.pending && (!first || job->send_at < first->send_at))
			first = job;
	}
	return first && count_in_server(true) < REPEATS_MAX ? first : NULL;
}

void relay_run(int64_t now)
{
	struct job *job, *next;

	for (job = TAILQ_FIRST(&jobs); job; job = next) {
		next = TAILQ_NEXT(job, node);
		if (now >= job->deadline)
			time_out(job);
	}
	while ((job = next_to_send()) && now >= job->send_at)
		job_send(job, now);
}

int64_t relay_due(void)
{
	const struct job *job = next_to_send();
	int64_t due = job ? job->send_at : NEVER;

	TAILQ_FOREACH(job, &jobs, node)
		due = earlier(due, job->deadline);
	return due;
}
