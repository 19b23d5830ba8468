// SPDX-License-Identifier: GPL-2.0
/*
 * Finding devices, and finding them again. A probe is command 0 to an address at which no device is
 * known to answer, or command 11 for a tag that tags.c misses. A sweep is one probe of each poll
 * address.
 */

#include <linux/minmax.h>
#include <linux/string.h>

#include "core/loop/loop.h"

/* On an empty loop, address 0 gets one probe in this many. */
#define ZERO_EVERY	 4
/*
 * After its sweep, a multidrop loop gets a probe this often, for a device that was missed or added.
 */
#define SEARCH_REST	 HART_MSEC(30000)
/* Poll addresses that have given damaged or busy replies are asked again at this pace. */
#define SUSPECT_REST	 HART_MSEC(10000)

/* A lost device is probed ever more rarely, but not if it has no neighbour that would be slowed. */
#define BACKOFF_FIRST_MS 2000
#define BACKOFF_MAX_MS	 30000
#define BACKOFF_ALONE_MS 1000

/**
 * struct hart_loop_summary - who is on the loop, as far as the search cares
 * @taken: a bit for the poll address of each device that answers
 * @online: how many devices answer
 * @multidrop: a known device is, or may be, at another poll address than 0
 * @describing: a device's description has yet to be read
 * @unaddressed: a card has found a device, and does not give its poll address
 */
struct hart_loop_summary {
	u64 taken;
	unsigned int online;
	bool multidrop;
	bool describing;
	bool unaddressed;
};

static void hart_summarise(struct hart_channel *ch, struct hart_loop_summary *summary)
{
	const struct hart_device *device;

	*summary = (struct hart_loop_summary){};
	hart_for_each_device(device, ch) {
		bool has_poll_address = hart_device_has(device, HART_ID_POLL_ADDRESS);

		if (device->presence == HART_DEVICE_NONE)
			continue;
		summary->multidrop |= device->id.poll_address || !has_poll_address;
		if (!hart_device_online(device))
			continue;

		summary->online++;
		summary->describing |= !hart_device_has(device, HART_ID_COMPLETE);
		if (has_poll_address)
			summary->taken |= BIT_ULL(device->id.poll_address);
		else
			summary->unaddressed = true;
	}
	/* Replies that collide may pass for the identity of a device that does not exist. */
	if (summary->online && hart_tags_share_address_0(ch))
		summary->taken |= BIT_ULL(0);
}

/* Search from poll address 0, at once. */
void hart_discovery_restart(struct hart_channel *ch)
{
	struct hart_discovery *discovery = &ch->loop->discovery;

	hart_discovery_sweep_again(ch);
	hart_tags_restart(ch);
	discovery->probes = 0;
	discovery->sought_lost_last = false;
	discovery->unidentified_size = 0;
	discovery->search_at = 0;
	discovery->rest_until = 0;
}

/* A device may be at a poll address that the last sweep passed over. */
void hart_discovery_sweep_again(struct hart_channel *ch)
{
	ch->loop->discovery.swept = false;
	ch->loop->discovery.next_address = 0;
}

/* A device that is not known has sent @frame. Ask it who it is, unless it was asked lately. */
void hart_discovery_ask_sender(struct hart_channel *ch, const struct hart_frame *frame)
{
	struct hart_discovery *discovery = &ch->loop->discovery;
	u8 address[HART_ADDRESS_SIZE] = {};

	memcpy(address, frame->address, frame->address_size);
	address[0] &= HART_ADDRESS_MASK;
	if (hart_now() < discovery->unidentified_at &&
	    !memcmp(address, discovery->unidentified, sizeof(address)))
		return;

	memcpy(discovery->unidentified, address, sizeof(address));
	discovery->unidentified_size = frame->address_size;
	hart_loop_wake(ch);
}

/* So many more @attempts have got no reply from the device. */
void hart_device_missed(struct hart_channel *ch, struct hart_device *device, unsigned int attempts)
{
	struct hart_loop_device *state = hart_state_of(ch, device);
	struct hart_contact *contact = &state->contact;

	contact->misses = min_t(unsigned int, contact->misses + attempts, HART_LOST_ATTEMPTS);
	if (contact->misses < HART_LOST_ATTEMPTS) {
		state->polling.due_at = 0;
		return;
	}

	hart_cache_silent(ch, device);
	if (hart_loop_count(ch))
		contact->backoff_ms = clamp_t(u32, 2 * contact->backoff_ms, BACKOFF_FIRST_MS,
					      BACKOFF_MAX_MS);
	else
		contact->backoff_ms = BACKOFF_ALONE_MS;
	contact->probe_at = hart_now() + HART_MSEC(contact->backoff_ms);
}

/* The device has sent a frame, but is online again only once it has given its identity. */
void hart_device_heard_while_lost(struct hart_channel *ch, struct hart_device *device)
{
	struct hart_contact *contact = &hart_state_of(ch, device)->contact;

	contact->probe_at = min(contact->probe_at, hart_now() + HART_MSEC(BACKOFF_ALONE_MS));
}

/* If a device has answered, learn.c has put it into the cache already. */
static void hart_probe_done(struct hart_channel *ch, struct hart_transaction *t,
			    const struct hart_completion *completion)
{
	ch->loop->discovery.found_last = completion->sender;
}

static bool hart_probe_address(struct hart_channel *ch, const u8 *address, size_t size)
{
	static const struct hart_own_request probe = { HART_TRAFFIC_BACKGROUND, hart_probe_done,
						       .is_probe = true };

	ch->loop->discovery.sought_lost_last = false;
	hart_own_start(ch, &ch->loop->discovery.probe, address, size, &probe);
	return true;
}

/* Instruments are often switched on together, so after one is found the next is asked at once. */
static void hart_tag_probe_done(struct hart_channel *ch, struct hart_transaction *t,
				const struct hart_completion *completion)
{
	bool found = completion->sender && hart_reply_has_data(completion->reply);

	ch->loop->discovery.found_last = found;
	if (found)
		ch->loop->tags.rest_until = 0;
}

/* Return: whether a probe for the next missing tag has been started. */
static bool hart_probe_tag(struct hart_channel *ch, u64 now)
{
	static const struct hart_own_request probe = { HART_TRAFFIC_BACKGROUND, hart_tag_probe_done,
						       .is_probe = true };
	u64 tag = hart_tags_next(ch, now);

	if (tag)
		hart_own_ask_tag(ch, &ch->loop->discovery.probe, tag, &probe);
	return tag;
}

static void hart_lost_probe_done(struct hart_channel *ch, struct hart_transaction *t,
				 const struct hart_completion *completion)
{
	struct hart_device *device = hart_own_device(ch, t);

	ch->loop->discovery.found_last = hart_device_online(device);
	if (!hart_device_online(device) && hart_result_blames_device(completion->result))
		hart_device_missed(ch, device, 1);
}

static struct hart_transaction *hart_probe_lost(struct hart_channel *ch, struct hart_device *device,
						u64 now)
{
	static const struct hart_own_request probe = { HART_TRAFFIC_BACKGROUND,
						       hart_lost_probe_done, .is_probe = true };

	ch->loop->discovery.sought_lost_last = true;
	hart_own_ask_identity(ch, device, &probe);
	return hart_own_ready(ch, &hart_state_of(ch, device)->own, HART_TRAFFIC_BACKGROUND, now);
}

/* Return: the lost device whose probe is the most overdue, or NULL. */
static struct hart_device *hart_overdue_device(struct hart_channel *ch, u64 now)
{
	struct hart_device *device, *overdue = NULL;
	u64 earliest = HART_NEVER;

	hart_for_each_device(device, ch) {
		const struct hart_loop_device *state = hart_state_of(ch, device);
		bool missing = device->presence == HART_DEVICE_LOST ||
			       device->presence == HART_DEVICE_UNSURE;

		if (!missing || state->own.transaction.running ||
		    !hart_loop_due(ch, state->contact.probe_at, now))
			continue;
		if (state->contact.probe_at < earliest) {
			earliest = state->contact.probe_at;
			overdue = device;
		}
	}
	return overdue;
}

/* May the first sweep still find a device beside those that are online? */
bool hart_discovery_is_sweeping(const struct hart_channel *ch)
{
	unsigned int online = hart_loop_count(ch);

	return hart_core_polls(ch) && !ch->loop->discovery.swept && online &&
	       online < ch->card->info.max_devices && !hart_channel_suspended(ch);
}

static bool hart_search_is_due(struct hart_channel *ch, const struct hart_loop_summary *summary,
			       u64 now)
{
	const struct hart_discovery *discovery = &ch->loop->discovery;
	bool one_device_at_0 = summary->online && !summary->multidrop;
	bool full = summary->online == ch->card->info.max_devices && !summary->unaddressed;

	/*
	 * That is an ordinary loop. Its device is described first, and then the loop is swept once.
	 */
	if (one_device_at_0 && (discovery->swept || summary->describing))
		return false;
	if (full)
		return false;
	if (!discovery->swept)
		return true;
	return hart_loop_due(ch, summary->online ? discovery->search_at : discovery->rest_until,
			     now);
}

/* Return: whether a probe of the next poll address has been started. */
static bool hart_search(struct hart_channel *ch, const struct hart_loop_summary *summary, u64 now)
{
	struct hart_discovery *discovery = &ch->loop->discovery;
	s32 last = hart_setting(ch, HART_SET_LAST_POLL_ADDRESS);
	u8 address = 0;

	if (!hart_search_is_due(ch, summary, now))
		return false;

	discovery->search_at = now + SEARCH_REST;
	if (summary->online || ++discovery->probes % ZERO_EVERY) {
		while (discovery->next_address <= last &&
		       summary->taken & BIT_ULL(discovery->next_address))
			discovery->next_address++;
		if (discovery->next_address > last) {
			discovery->next_address = 0;
			discovery->swept = true;
			if (summary->online)
				return false;
			hart_loop_silent(ch);
		}
		address = discovery->next_address++;
	}

	discovery->rest_until = now + HART_MSEC(ch->card->model->probe_rest_ms);
	return hart_probe_address(ch, &address, 1);
}

/* The sweep may not come back to a device that was busy, or that shared its address. */
static bool hart_search_suspects(struct hart_channel *ch, const struct hart_loop_summary *summary,
				 u64 now)
{
	struct hart_discovery *discovery = &ch->loop->discovery;

	if (!summary->online || !discovery->swept)
		return false;

	for (unsigned int i = 0; i <= HART_ADDRESS_MASK; i++) {
		u8 address = (discovery->next_suspect + i) & HART_ADDRESS_MASK;

		if (summary->taken & BIT_ULL(address) || !hart_diagnosis_suspects(ch, address))
			continue;
		if (!hart_loop_due(ch, discovery->suspect_at, now))
			return false;
		discovery->next_suspect = address + 1;
		discovery->suspect_at = now + SUSPECT_REST;
		return hart_probe_address(ch, &address, 1);
	}
	return false;
}

static bool hart_probe_unidentified(struct hart_channel *ch, u64 now)
{
	struct hart_discovery *discovery = &ch->loop->discovery;
	size_t size = discovery->unidentified_size;

	if (!size)
		return false;
	discovery->unidentified_size = 0;
	discovery->unidentified_at = now + SEARCH_REST;
	return hart_probe_address(ch, discovery->unidentified, size);
}

/* Start the probe that is due next. Return: it, or NULL if none is due. */
struct hart_transaction *hart_discovery_next(struct hart_channel *ch, u64 now)
{
	struct hart_discovery *discovery = &ch->loop->discovery;
	struct hart_device *overdue = hart_overdue_device(ch, now);
	bool started = discovery->probe.transaction.running;
	struct hart_loop_summary summary;
	bool search_has_turn;

	/* However many devices are lost, the search of an empty loop gets every other probe. */
	hart_summarise(ch, &summary);
	search_has_turn = !overdue || (!summary.online && discovery->sought_lost_last);

	if (!started)
		started = hart_probe_unidentified(ch, now) || hart_probe_tag(ch, now);
	if (!started && search_has_turn)
		started = hart_search(ch, &summary, now);
	if (!started && overdue)
		return hart_probe_lost(ch, overdue, now);
	if (!started)
		hart_search_suspects(ch, &summary, now);
	return hart_own_ready(ch, &discovery->probe, HART_TRAFFIC_BACKGROUND, now);
}
