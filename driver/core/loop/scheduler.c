// SPDX-License-Identifier: GPL-2.0
/*
 * The scheduler. Each time the wire is free, it picks the transaction that goes next.
 *
 * It shares the wire by time, and not by turns, so that long requests cannot crowd out short ones.
 * Each kind of traffic has a share. An attempt's time, divided by that share, is added to what its
 * kind has used, and the kind that has used the least goes next. Time that one kind does not need
 * goes to the others.
 */

#include <linux/export.h>
#include <linux/math64.h>
#include <linux/minmax.h>

#include "core/loop/loop.h"

/* While callers want the wire, polls get enough of it to go round in this time, within limits. */
#define ROUND_TARGET	   HART_MSEC(8000)
#define POLL_SHARE_MIN	   20
#define POLL_SHARE_MAX	   75
/* Until one has been measured. */
#define POLL_TIME_FIRST	   HART_MSEC(500)

/*
 * Without callers, the share of background work. On a multidrop loop, a round takes 1.7 times as
 * long.
 */
#define SHARE_MULTIDROP	   40
/* A single device is described quickly, but the search for others must hardly slow its polls. */
#define SHARE_DESCRIBING   75
#define SHARE_SEARCHING	   16

/* After a rest, callers get the whole wire for this long. That is enough for a backup. */
#define CALLER_BURST	   HART_MSEC(5000)
/* A caller often asks again as soon as it has its reply, so the wire is kept free for this long. */
#define CALLER_THINK_TIME  HART_MSEC(25)
/* Callers count as wanting the wire for this long after their last attempt. */
#define CALLER_ACTIVE_TIME HART_MSEC(1000)
/* An attempt that fails at once still counts for something, so that others get their turn. */
#define ATTEMPT_TIME_MIN   HART_MSEC(10)
/* The longest frames take this long. More than that is a sleep of the system, or a card's fault. */
#define ATTEMPT_TIME_MAX   HART_MSEC(6000)

/* @time suits a current loop. Return: the time in which as many bytes pass on this channel. */
static u64 hart_at_speed(const struct hart_channel *ch, u64 time)
{
	return div_u64(time * HART_BAUD_FSK, max(hart_setting(ch, HART_SET_BAUD), HART_BAUD_FSK));
}

static bool hart_served_callers_within(const struct hart_scheduler *s, u64 time, u64 now)
{
	return s->caller_served_at && now - s->caller_served_at < time;
}

static unsigned int hart_background_share(const struct hart_channel *ch)
{
	/* On RS-485 even a small share of the wire gives fresh values, so get the sweep over. */
	if (hart_on_rs485(ch) && !ch->loop->discovery.swept)
		return SHARE_DESCRIBING;
	if (hart_loop_count(ch) > 1)
		return SHARE_MULTIDROP;
	return hart_pending_any(ch) ? SHARE_DESCRIBING : SHARE_SEARCHING;
}

/* @shares gets each kind's share, in percent. */
static void hart_share_out(const struct hart_channel *ch, unsigned int *shares, u64 now)
{
	const struct hart_scheduler *s = &ch->loop->scheduler;
	u64 poll_time = s->poll_time ? s->poll_time : POLL_TIME_FIRST;
	u64 round = hart_poll_round_length(ch) * poll_time;
	unsigned int polls = clamp_t(u64, div64_u64(100 * round, ROUND_TARGET), POLL_SHARE_MIN,
				     POLL_SHARE_MAX);
	unsigned int background = (100 - polls) / 4;

	shares[HART_TRAFFIC_CALLERS] = 100 - polls - background;
	if (!hart_channel_has_requests(ch) &&
	    !hart_served_callers_within(s, CALLER_ACTIVE_TIME, now)) {
		background = hart_background_share(ch);
		polls = 100 - background;
	}
	shares[HART_TRAFFIC_POLLS] = polls;
	shares[HART_TRAFFIC_BACKGROUND] = background;
}

/* A kind that has had nothing to send saves no time up, except for the callers' burst. */
static void hart_forfeit_unused(struct hart_channel *ch, const unsigned int *shares)
{
	struct hart_scheduler *s = &ch->loop->scheduler;

	for (enum hart_traffic traffic = 0; traffic < HART_TRAFFIC_CLASSES; traffic++) {
		s64 least = s->clock;

		if (traffic == HART_TRAFFIC_CALLERS)
			least -= (s64)div_u64(100 * hart_at_speed(ch, CALLER_BURST),
					      shares[traffic]);
		s->used[traffic] = max(s->used[traffic], least);
	}
}

/*
 * A short frame reaches whoever has the poll address now, so command 0 goes before a write.
 * Return: the device that has to give its identity before @t may go, or NULL.
 */
static struct hart_device *hart_to_confirm(struct hart_channel *ch,
					   const struct hart_transaction *t, u64 now)
{
	struct hart_device *device;

	if (t->is_read || t->delayed_until || !hart_core_polls(ch))
		return NULL;
	device = hart_short_frame_device(ch, &t->request);
	if (!device || device->id_in_doubt)
		return device;
	return now < hart_state_of(ch, device)->contact.identified_until ? NULL : device;
}

static struct hart_transaction *hart_next_of_callers(struct hart_channel *ch, u64 now)
{
	struct hart_transaction *t = hart_queue_next(ch, now);
	struct hart_device *device = t ? hart_to_confirm(ch, t, now) : NULL;

	if (!device)
		return t;
	ch->loop->scheduler.confirmed_last = true;
	return hart_pending_confirm(ch, device, now);
}

static bool hart_core_may_ask(const struct hart_channel *ch)
{
	return !hart_channel_suspended(ch) && !hart_setting(ch, HART_SET_ANALOG_ONLY);
}

static struct hart_transaction *hart_next_poll(struct hart_channel *ch, u64 now)
{
	return hart_core_may_ask(ch) ? hart_poll_next(ch, now) : NULL;
}

/* Return: a background transaction that has had an attempt, and is ready for another. */
static struct hart_transaction *hart_background_retry(struct hart_channel *ch, u64 now)
{
	struct hart_loop *loop = ch->loop;
	struct hart_transaction *t;

	t = hart_own_ready(ch, &loop->discovery.probe, HART_TRAFFIC_BACKGROUND, now);
	for (unsigned int i = 0; !t && i < ch->card->info.max_devices; i++)
		t = hart_own_ready(ch, &loop->devices[i].own, HART_TRAFFIC_BACKGROUND, now);
	return t;
}

/*
 * Probes and pending commands take turns. But while probes find devices, the next probe goes first.
 */
static struct hart_transaction *hart_next_in_background(struct hart_channel *ch, u64 now)
{
	struct hart_loop *loop = ch->loop;
	bool probe_first = !loop->scheduler.probed_last || loop->discovery.found_last;
	struct hart_transaction *t;

	if (!hart_core_may_ask(ch))
		return NULL;

	t = hart_background_retry(ch, now);
	if (t)
		return t;
	if (!hart_core_polls(ch))
		return hart_inquiry_next(ch, now);

	if (probe_first)
		t = hart_discovery_next(ch, now);
	if (!t)
		t = hart_pending_next(ch, now);
	if (!t && !probe_first)
		t = hart_discovery_next(ch, now);
	if (t)
		loop->scheduler.probed_last = t->is_probe;
	return t;
}

static struct hart_transaction *hart_next_of(struct hart_channel *ch, enum hart_traffic traffic,
					     u64 now)
{
	if (traffic == HART_TRAFFIC_CALLERS)
		return hart_next_of_callers(ch, now);
	if (traffic == HART_TRAFFIC_POLLS)
		return hart_next_poll(ch, now);
	return hart_next_in_background(ch, now);
}

/* Return: the kind that has used the least, among those whose bit is not in @asked. */
static enum hart_traffic hart_least_used(const struct hart_scheduler *s, unsigned int asked)
{
	enum hart_traffic least = HART_TRAFFIC_CLASSES;

	for (enum hart_traffic traffic = 0; traffic < HART_TRAFFIC_CLASSES; traffic++) {
		if (asked & BIT(traffic))
			continue;
		if (least == HART_TRAFFIC_CLASSES || s->used[traffic] < s->used[least])
			least = traffic;
	}
	return least;
}

/* Is the wire being kept free for a caller who has just had a reply? */
static bool hart_awaits_caller(struct hart_channel *ch, u64 now)
{
	u64 served_at = ch->loop->scheduler.caller_served_at;

	/* A request that is there, and cannot go, is pausing for a busy device. */
	if (!served_at || hart_channel_has_requests(ch))
		return false;
	return !hart_loop_due(ch, served_at + hart_at_speed(ch, CALLER_THINK_TIME), now);
}

/* Return: the next transaction of the kind that has used the least. @s->traffic gets that kind. */
static struct hart_transaction *hart_next_in_turn(struct hart_channel *ch, u64 now)
{
	struct hart_scheduler *s = &ch->loop->scheduler;
	unsigned int asked = 0;

	for (unsigned int i = 0; i < HART_TRAFFIC_CLASSES; i++) {
		enum hart_traffic traffic = hart_least_used(s, asked);
		struct hart_transaction *t = hart_next_of(ch, traffic, now);

		if (t) {
			s->clock = max(s->clock, s->used[traffic]);
			s->traffic = traffic;
			return t;
		}
		if (traffic == HART_TRAFFIC_CALLERS && hart_awaits_caller(ch, now))
			return NULL;
		asked |= BIT(traffic);
	}
	return NULL;
}

/* Return: a caller's request that needs no further command 0, while the last one still counts. */
static struct hart_transaction *hart_next_confirmed(struct hart_channel *ch, u64 now)
{
	struct hart_transaction *t = hart_queue_next(ch, now);

	return t && !hart_to_confirm(ch, t, now) ? t : NULL;
}

/*
 * Return: the transaction that has waited longest to ask again for its delayed response, or NULL.
 */
static struct hart_transaction *hart_next_delayed(struct hart_channel *ch, u64 now)
{
	struct hart_transaction *t, *first = NULL;

	list_for_each_entry(t, &ch->loop->running, node) {
		if (!t->delayed_until || !hart_transaction_may_go(ch, t, now))
			continue;
		if (!first || t->not_before < first->not_before)
			first = t;
	}
	return first;
}

/*
 * Two things go out of turn, because they spoil with time: a write whose device has just given its
 * identity, and the request for a delayed response. The second gets at most every other attempt
 * while anything else is due. Both are charged to their own kind as usual.
 */
static struct hart_transaction *hart_scheduler_next(struct hart_channel *ch, u64 now)
{
	struct hart_transaction *delayed = hart_next_delayed(ch, now), *t = NULL;
	struct hart_scheduler *s = &ch->loop->scheduler;
	unsigned int shares[HART_TRAFFIC_CLASSES];

	hart_share_out(ch, shares, now);
	hart_forfeit_unused(ch, shares);

	if (s->confirmed_last)
		t = hart_next_confirmed(ch, now);
	s->confirmed_last = false;

	if (t)
		s->traffic = t->traffic;
	else if (!delayed || s->followed_last)
		t = hart_next_in_turn(ch, now);
	if (!t && delayed) {
		t = delayed;
		s->traffic = t->traffic;
	}

	s->followed_last = t && t->delayed_until;
	s->share = shares[s->traffic];
	return t;
}

/**
 * hart_transaction_take() - begin an attempt at the transaction that is to go next
 * @ch: the channel
 * @frame: gets the request; it needs room for the model's max_request bytes
 * @id: gets the id that hart_transaction_end() needs
 *
 * Call this whenever the channel's loop is free. From then on, the core assumes that the request
 * may reach the device. A channel has one attempt at a time.
 *
 * Context: The card's lock must be held.
 * Return: the request's length, or 0 if nothing is due; the kick operation then says when something
 * is.
 */
size_t hart_transaction_take(struct hart_channel *ch, u8 *frame, u64 *id)
{
	struct hart_loop *loop = ch->loop;
	struct hart_transaction *t;
	u64 now = hart_now();

	if (loop->attempt.id || !ch->card->model)
		return 0;

	/* The timer may be behind, after the system has slept. */
	hart_transactions_expire(ch, now);

	loop->wake_at = HART_NEVER;
	t = hart_scheduler_next(ch, now);
	if (!t) {
		hart_channel_wake_at(ch, loop->wake_at);
		return 0;
	}

	if (t->traffic == HART_TRAFFIC_CALLERS && hart_channel_suspended(ch))
		ch->suspended_until = now + HART_SUSPEND_LAPSE;
	*id = t->id;
	return hart_attempt_begin(ch, t, frame, now);
}
EXPORT_SYMBOL_GPL(hart_transaction_take);

/* An attempt has ended. Its time counts even if its transaction had ended before. */
void hart_scheduler_charge(struct hart_channel *ch, u64 now)
{
	const struct hart_attempt *attempt = &ch->loop->attempt;
	u64 time = clamp(now - attempt->started_at, hart_at_speed(ch, ATTEMPT_TIME_MIN),
			 ATTEMPT_TIME_MAX);
	struct hart_scheduler *s = &ch->loop->scheduler;

	s->used[s->traffic] += (s64)div_u64(100 * time, s->share);
	if (s->traffic == HART_TRAFFIC_POLLS)
		s->poll_time = s->poll_time ? (7 * s->poll_time + time) / 8 : time;

	if (s->traffic == HART_TRAFFIC_CALLERS && !s->confirmed_last) {
		s->caller_served_at = now;
		hart_queue_charge(&ch->loop->queue, attempt->client, time);
	}
}
