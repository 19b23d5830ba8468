// SPDX-License-Identifier: GPL-2.0
/*
 * Discovery and polling, for back ends that acquire nothing by themselves. Each
 * time the wire is free, this picks one request. Devices that answer take turns;
 * a probe for one that may not gets at most every other turn.
 */

#include <linux/export.h>
#include <linux/minmax.h>
#include <linux/overflow.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "scan.h"

#define CHORES_IN_A_ROW 3
/* On an empty loop, address 0 gets one probe in this many. */
#define ZERO_EVERY	4
/* A multidrop loop is searched on at this pace, for a device that was missed or added. */
#define SEARCH_REST	HART_MSEC(30000)

#define CODE_CURRENT	245
#define CODE_PV		246

static const u8 hart_chore_commands[] = {
	[HART_CHORE_IDENTITY] = 0,
	[HART_CHORE_TAG] = 13,
	[HART_CHORE_LONG_TAG] = 20,
	[HART_CHORE_MESSAGE] = 12,
	[HART_CHORE_RANGE] = 15,
	[HART_CHORE_ASSEMBLY] = 16,
	[HART_CHORE_MORE_STATUS] = 48,
	[HART_CHORE_ACKNOWLEDGE] = 38,
	[HART_CHORE_BURST_VARIABLES] = 107,
	[HART_CHORE_BURST_COMMAND] = 108,
	[HART_CHORE_BURST_MODE] = 109,
};

struct hart_scan *hart_scan_new(unsigned int max_devices)
{
	struct hart_scan *scan = kzalloc(struct_size(scan, devices, max_devices), GFP_KERNEL);

	if (scan)
		scan->wake_at = HART_NEVER;
	return scan;
}

/* The cache is empty: search from address 0. */
void hart_scan_restart(struct hart_channel *ch)
{
	struct hart_scan *scan = ch->scan;

	scan->device = -1;
	scan->next_address = 0;
	scan->probes = 0;
	scan->swept = false;
	scan->has_stranger = false;
	scan->search_at = 0;
	scan->rest_until = 0;
}

/* What brings a device into the burst mode that the settings ask for. Only one may burst. */
u16 hart_scan_burst_chores(const struct hart_channel *ch, unsigned int index)
{
	s32 mode = hart_setting(ch, HART_SET_BURST),
	    command = hart_setting(ch, HART_SET_BURST_COMMAND);

	if (ch->card->model->own_burst || mode == HART_BURST_AS_FOUND)
		return 0;
	if (mode == HART_BURST_OFF)
		return ch->scan->devices[index].bursting ? BIT(HART_CHORE_BURST_MODE) : 0;
	if (index)
		return 0;
	return command > 3 ? HART_CHORES_BURST :
			     HART_CHORES_BURST & ~BIT(HART_CHORE_BURST_VARIABLES);
}

static bool hart_changed(const struct hart_channel *ch, const struct hart_settings *old, int first,
			 int last)
{
	return memcmp(&old->value[first], &ch->settings.value[first],
		      (last - first + 1) * sizeof(s32));
}

void hart_scan_configure(struct hart_channel *ch, const struct hart_settings *old)
{
	bool polls = hart_changed(ch, old, HART_SET_VARIABLE_COUNT, HART_SET_SCAN_COMMAND);
	bool bursts = hart_changed(ch, old, HART_SET_BURST, HART_SET_BURST_COMMAND);

	for (unsigned int i = 0; i < ch->card->info.max_devices; i++) {
		struct hart_scan_device *d = &ch->scan->devices[i];

		if (bursts)
			d->chores = (d->chores & ~HART_CHORES_BURST) |
				    hart_scan_burst_chores(ch, i);
		if (polls) {
			d->fallback = 0;
			d->in_round = false;
			memset(ch->devices[i].values.var, 0, sizeof(ch->devices[i].values.var));
		}
		if (polls || hart_changed(ch, old, HART_SET_SCAN_PERIOD, HART_SET_SCAN_PERIOD))
			d->poll_at = 0;
	}
	if (hart_setting(ch, HART_SET_LAST_POLL_ADDRESS) > old->value[HART_SET_LAST_POLL_ADDRESS] ||
	    hart_changed(ch, old, HART_SET_POWERDOWN, HART_SET_POWERDOWN))
		hart_scan_restart(ch);

	ch->scan->wake_at = 0;
	hart_channel_wake_at(ch, 0);
}

void hart_scan_timer(struct hart_channel *ch, u64 now)
{
	struct hart_card *card = ch->card;

	if (now < ch->scan->wake_at) {
		hart_channel_wake_at(ch, ch->scan->wake_at);
		return;
	}
	ch->scan->wake_at = HART_NEVER;
	card->model->ops->kick(card->priv, ch->index);
}

/* Is it time? If not, see that the back end asks again when it is. */
static bool hart_due(struct hart_scan *scan, u64 when, u64 now)
{
	if (now < when)
		scan->wake_at = min(scan->wake_at, when);
	return now >= when;
}

/* Command 0 to a poll address or a long one, for device @index or for a search. */
static bool hart_ask_who(struct hart_scan *scan, int index, const u8 *address, size_t size)
{
	scan->device = index;
	scan->length = hart_frame_make(scan->frame, address, size, 0, NULL, 0);
	return true;
}

static bool hart_ask(struct hart_channel *ch, int index, u8 command, const u8 *data, size_t count)
{
	struct hart_scan *scan = ch->scan;

	scan->device = index;
	scan->length = hart_frame_make(scan->frame, ch->devices[index].id.address,
				       HART_ADDRESS_SIZE, command, data, count);
	return true;
}

/* Some devices ignore command 0 in a long frame, so it goes to the poll address if that is known. */
static bool hart_ask_identity(struct hart_channel *ch, int index)
{
	const struct hart_identity *id = &ch->devices[index].id;

	if (id->valid & HART_ID_POLL_ADDRESS)
		return hart_ask_who(ch->scan, index, &id->poll_address, 1);
	return hart_ask(ch, index, 0, NULL, 0);
}

/* The slot codes from @first on, as many as fit. Return: how many. */
static size_t hart_slot_codes(const struct hart_channel *ch, u8 *codes, int first, int most)
{
	int count = min(hart_setting(ch, HART_SET_VARIABLE_COUNT) - first, most);

	for (int i = 0; i < count; i++)
		codes[i] = hart_setting(ch, HART_SET_VARIABLE_CODE0 + first + i);
	return count;
}

/* Command 9 without variable codes: what command 3 gives, and each value's status with it. */
static size_t hart_dynamic_codes(u8 *codes)
{
	for (int i = 0; i < 4; i++)
		codes[i] = CODE_PV + i;
	codes[4] = CODE_CURRENT;
	return 5;
}

static bool hart_ask_chore(struct hart_channel *ch, int index, enum hart_chore chore)
{
	u16 changes = ch->scan->devices[index].changes;
	u8 data[HART_VARIABLE_CODES];
	size_t count = 0;

	ch->scan->chore = chore;
	if (chore == HART_CHORE_IDENTITY)
		return hart_ask_identity(ch, index);

	/* HART 7 devices also take the old, short forms of the burst commands. */
	if (chore == HART_CHORE_ACKNOWLEDGE && ch->devices[index].id.revision >= 7) {
		data[count++] = changes >> 8;
		data[count++] = changes;
	} else if (chore == HART_CHORE_BURST_VARIABLES) {
		count = hart_slot_codes(ch, data, 0, 4) ?: hart_dynamic_codes(data) - 1;
	} else if (chore == HART_CHORE_BURST_COMMAND) {
		data[count++] = hart_setting(ch, HART_SET_BURST_COMMAND);
	} else if (chore == HART_CHORE_BURST_MODE) {
		data[count++] = hart_setting(ch, HART_SET_BURST) == HART_BURST_ON;
	}
	return hart_ask(ch, index, hart_chore_commands[chore], data, count);
}

/* A round is the scan command, and then command 33 for any slot codes that it did not cover. */
static bool hart_ask_values(struct hart_channel *ch, int index, u64 now)
{
	struct hart_scan_device *d = &ch->scan->devices[index];
	u8 revision = ch->devices[index].id.revision, codes[HART_VARIABLE_CODES];
	u8 command = d->fallback ?: hart_setting(ch, HART_SET_SCAN_COMMAND);
	int slots = hart_setting(ch, HART_SET_VARIABLE_COUNT);
	size_t count = 0;

	ch->scan->optional = d->in_round;
	if (d->in_round) {
		command = 33;
	} else {
		d->slots_polled = 0;
		d->poll_at = now + HART_MSEC(hart_setting(ch, HART_SET_SCAN_PERIOD));
	}

	/* Command 9 came with HART 6, and its codes for the dynamic variables with HART 7. */
	if (command == 9 && revision < (slots ? 6 : 7))
		command = 3;
	if (command == 9 || command == 33) {
		count = hart_slot_codes(ch, codes, d->slots_polled,
					command == 9 && revision >= 7 ? HART_VARIABLE_CODES : 4);
		d->slots_polled += count;
		if (!count)
			count = hart_dynamic_codes(codes);
	}
	d->in_round = d->slots_polled < slots;
	d->chores_in_a_row = 0;
	d->covered = false;
	return hart_ask(ch, index, command, codes, count);
}

/* A flag that stays set says nothing when its cause changes again, so look from time to time. */
static void hart_renew_chores(struct hart_channel *ch, int index, u64 now)
{
	struct hart_scan_device *d = &ch->scan->devices[index];

	if (d->owed && hart_due(ch->scan, d->owed_at, now)) {
		d->chores |= d->owed;
		d->owed = 0;
	}
	if ((d->status & HART_DEVICE_STATUS_MORE_STATUS || ch->devices[index].extended_status) &&
	    hart_due(ch->scan, d->status_at, now))
		d->chores |= BIT(HART_CHORE_MORE_STATUS);
	if (d->status & HART_DEVICE_STATUS_CONFIG_CHANGED && hart_due(ch->scan, d->recheck_at, now))
		d->chores |= BIT(HART_CHORE_IDENTITY);
	if (ch->devices[index].id.revision < 6)
		d->chores &= ~BIT(HART_CHORE_LONG_TAG);
	/* A second device in burst mode would collide with the first. */
	if (hart_setting(ch, HART_SET_BURST) == HART_BURST_ON && now < ch->scan->bursts_until &&
	    ch->scan->burster != index)
		d->chores &= ~HART_CHORES_BURST;
}

static bool hart_serve(struct hart_channel *ch, u64 now)
{
	unsigned int count = ch->card->info.max_devices;
	struct hart_scan *scan = ch->scan;

	for (unsigned int i = 1; i <= count; i++) {
		int index = (int)((scan->turn + i) % count);
		struct hart_scan_device *d = &scan->devices[index];
		bool poll;

		if (ch->devices[index].presence != HART_DEVICE_ONLINE)
			continue;

		hart_renew_chores(ch, index, now);
		poll = hart_setting(ch, HART_SET_SCAN_COMMAND) &&
		       (d->in_round || hart_due(scan, d->poll_at, now));
		if (!poll && !d->chores)
			continue;

		scan->turn = index;
		if (poll && (!d->chores || d->chores_in_a_row >= CHORES_IN_A_ROW))
			return hart_ask_values(ch, index, now);
		d->chores_in_a_row = min(d->chores_in_a_row + 1, CHORES_IN_A_ROW);
		return hart_ask_chore(ch, index, __ffs(d->chores));
	}
	return false;
}

/* Who is on the loop, as far as the search cares. */
struct hart_census {
	u64 taken; /* poll addresses of devices that answer */
	unsigned int online;

	bool multidrop;
	bool describing;
};

static void hart_take_census(struct hart_channel *ch, struct hart_census *census)
{
	const struct hart_device *device;

	*census = (struct hart_census){};
	hart_for_each_device(device, ch) {
		if (device->presence == HART_DEVICE_NONE)
			continue;

		census->multidrop |= device->id.poll_address ||
				     !(device->id.valid & HART_ID_POLL_ADDRESS);
		if (device->presence != HART_DEVICE_ONLINE)
			continue;
		census->online++;
		census->describing |= !(device->id.valid & HART_ID_COMPLETE);
		if (device->id.valid & HART_ID_POLL_ADDRESS)
			census->taken |= BIT_ULL(device->id.poll_address);
	}
}

static bool hart_search(struct hart_channel *ch, const struct hart_census *census, u64 now)
{
	s32 last = hart_setting(ch, HART_SET_LAST_POLL_ADDRESS);
	struct hart_scan *scan = ch->scan;
	u8 address = 0;

	/* One device, at address 0, is an ordinary loop. It is described first, and swept once. */
	if (census->online && !census->multidrop && (scan->swept || census->describing))
		return false;
	if (census->online == ch->card->info.max_devices ||
	    (scan->swept &&
	     !hart_due(scan, census->online ? scan->search_at : scan->rest_until, now)))
		return false;

	if (census->online || ++scan->probes % ZERO_EVERY) {
		while (scan->next_address <= last && census->taken & BIT_ULL(scan->next_address))
			scan->next_address++;
		if (scan->next_address > last) {
			scan->next_address = 0;
			scan->swept = true;
			scan->search_at = now + SEARCH_REST;
			if (census->online)
				return false;
			hart_loop_silent(ch);
		}
		address = scan->next_address++;
	}

	scan->search_at = now + SEARCH_REST;
	scan->rest_until = now + HART_MSEC(ch->card->model->probe_rest_ms);
	return hart_ask_who(scan, -1, &address, 1);
}

static bool hart_probe(struct hart_channel *ch, u64 now)
{
	struct hart_scan *scan = ch->scan;
	struct hart_census census;
	int overdue = -1;

	hart_take_census(ch, &census);
	if (scan->has_stranger) {
		scan->has_stranger = false;
		scan->stranger_at = now + SEARCH_REST;
		return hart_ask_who(scan, -1, scan->stranger, HART_ADDRESS_SIZE);
	}

	for (int i = 0; i < ch->card->info.max_devices; i++) {
		enum hart_presence presence = ch->devices[i].presence;

		if ((presence == HART_DEVICE_LOST || presence == HART_DEVICE_UNSURE) &&
		    hart_due(scan, scan->devices[i].probe_at, now) &&
		    (overdue < 0 || scan->devices[i].probe_at < scan->devices[overdue].probe_at))
			overdue = i;
	}

	/* However many are lost, the search gets every other probe. */
	if ((overdue < 0 || (!census.online && scan->device >= 0)) && hart_search(ch, &census, now))
		return true;
	return overdue >= 0 && hart_ask_identity(ch, overdue);
}

/* Copy the scan's next request to @frame. Return: its length, or 0 if none is due. */
size_t hart_scan_take(struct hart_channel *ch, u8 *frame, u64 now)
{
	struct hart_scan *scan = ch->scan;

	if (scan->length || hart_channel_suspended(ch) || hart_setting(ch, HART_SET_ANALOG_ONLY))
		return 0;

	scan->wake_at = HART_NEVER;
	scan->chore = HART_CHORE_NONE;
	scan->optional = false;
	scan->probe = !scan->probed_last && hart_probe(ch, now);
	if (!scan->probe && !hart_serve(ch, now))
		scan->probe = scan->probed_last && hart_probe(ch, now);
	scan->probed_last = scan->probe;

	if (scan->length)
		ch->counters[HART_COUNT_SCANS]++;
	else
		hart_channel_wake_at(ch, scan->wake_at);
	memcpy(frame, scan->frame, scan->length);
	return scan->length;
}

/* Return: whether the request that is out is the scan's. */
bool hart_scan_request(const struct hart_channel *ch, struct hart_frame *request)
{
	return ch->scan && !hart_frame_parse(request, ch->scan->frame, ch->scan->length);
}

/* Silence is the likely answer to a probe, and not worth a retry. */
bool hart_request_is_probe(const struct hart_channel *ch)
{
	return ch->scan && ch->scan->length && ch->scan->probe;
}
EXPORT_SYMBOL_GPL(hart_request_is_probe);
