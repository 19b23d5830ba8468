// SPDX-License-Identifier: GPL-2.0
/* A channel's loop as a whole: its memory, its settings, its suspension and its timer. */

#include <linux/minmax.h>
#include <linux/overflow.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "core/loop/loop.h"

#define RETRY_MAX_MS 600000

/* This allocates, so the caller holds no lock. */
int hart_loop_alloc(struct hart_channel *ch)
{
	struct hart_loop *loop;

	loop = kvzalloc(struct_size(loop, devices, ch->card->info.max_devices), GFP_KERNEL);
	if (!loop)
		return -ENOMEM;

	INIT_LIST_HEAD(&loop->running);
	INIT_LIST_HEAD(&loop->queue.clients);
	loop->wake_at = HART_NEVER;
	ch->loop = loop;
	return 0;
}

void hart_loop_free(struct hart_channel *ch)
{
	kvfree(ch->loop);
}

/* Has @when come? If not, the back end is kicked when it has. */
bool hart_loop_due(struct hart_channel *ch, u64 when, u64 now)
{
	if (now < when)
		ch->loop->wake_at = min(ch->loop->wake_at, when);
	return now >= when;
}

/* Something has become due. The back end may be in a call to the core, so the timer kicks it. */
void hart_loop_wake(struct hart_channel *ch)
{
	ch->loop->wake_at = 0;
	hart_channel_wake_at(ch, 0);
}

/* The wait starts at @first_ms, and doubles each time. */
void hart_retry_later(struct hart_retry *retry, u32 first_ms)
{
	retry->wait_ms = clamp_t(u32, 2 * retry->wait_ms, first_ms, RETRY_MAX_MS);
	retry->at = hart_now() + HART_MSEC(retry->wait_ms);
}

/* Forget the loop's devices, and search for them from poll address 0. */
void hart_loop_forget(struct hart_channel *ch)
{
	struct hart_device *device;

	hart_for_each_device(device, ch) {
		hart_own_drop(ch, device, NULL);
		hart_state_of(ch, device)->inquiry = (struct hart_inquiry){};
	}
	hart_cache_forget(ch);
	hart_diagnosis_reset(ch);
	hart_discovery_restart(ch);
}

void hart_loop_suspend(struct hart_channel *ch, bool suspend)
{
	ch->suspended_until = HART_NEVER;
	if (suspend) {
		ch->suspended_until = hart_now() + HART_SUSPEND_LAPSE;
		hart_cache_invalidate(ch);
		hart_channel_wake_at(ch, ch->suspended_until);
	}
	hart_channel_kick(ch);
}

/* Has any of the settings from @first to @last changed since @old? */
static bool hart_changed(const struct hart_channel *ch, const struct hart_settings *old, int first,
			 int last)
{
	return memcmp(&old->value[first], &ch->settings.value[first],
		      (last - first + 1) * sizeof(s32));
}

static bool hart_changed_one(const struct hart_channel *ch, const struct hart_settings *old, int id)
{
	return hart_changed(ch, old, id, id);
}

static void hart_loop_configure_polling(struct hart_channel *ch, const struct hart_settings *old)
{
	bool new_polls = hart_changed(ch, old, HART_SET_VARIABLE_COUNT, HART_SET_SCAN_COMMAND);
	bool new_bursts = hart_changed(ch, old, HART_SET_BURST, HART_SET_BURST_COMMAND) ||
			  hart_changed_one(ch, old, HART_SET_BURST_ADDRESS);
	bool searches_further = hart_setting(ch, HART_SET_LAST_POLL_ADDRESS) >
				old->value[HART_SET_LAST_POLL_ADDRESS];
	struct hart_device *device;

	hart_burst_configure(ch, new_bursts);
	hart_for_each_device(device, ch) {
		if (!hart_setting(ch, HART_SET_ACKNOWLEDGE_CHANGES))
			hart_pending_withdraw(ch, device, BIT(HART_PENDING_ACKNOWLEDGE));
		if (new_polls) {
			hart_poll_restart(ch, device);
			memset(device->values.var, 0, sizeof(device->values.var));
			memset(device->var_status_stamp, 0, sizeof(device->var_status_stamp));
			device->from_bursts = 0;
		}
		if (hart_changed_one(ch, old, HART_SET_SCAN_PERIOD))
			hart_state_of(ch, device)->polling.due_at = 0;
	}
	if (hart_changed(ch, old, HART_SET_TAGS, HART_SET_TAGS + 2 * HART_TAGS_MAX - 1))
		hart_tags_restart(ch);
	if (searches_further || hart_changed_one(ch, old, HART_SET_POWERDOWN))
		hart_discovery_restart(ch);
}

/* The channel has been given its settings again. @old are those that it had before. */
void hart_loop_configure(struct hart_channel *ch, const struct hart_settings *old)
{
	if (hart_core_polls(ch))
		hart_loop_configure_polling(ch, old);

	if (hart_changed_one(ch, old, HART_SET_POWERDOWN) && hart_setting(ch, HART_SET_POWERDOWN)) {
		hart_transactions_interrupt(ch, HART_RESULT_NO_DEVICE);
		hart_cache_expect_silence(ch);
	} else if (hart_changed_one(ch, old, HART_SET_POWERDOWN)) {
		hart_cache_powered(ch);
		hart_diagnosis_reset(ch);
	}

	if (hart_changed_one(ch, old, HART_SET_ANALOG_ONLY)) {
		ch->suspended_until = HART_NEVER;
		hart_loop_forget(ch);
		hart_transactions_abandon(ch, HART_RESULT_NO_DEVICE);
	}
	hart_loop_wake(ch);
}

/* As hart_cache_identity(), with the state of the settings that are not the cache's to know. */
int hart_loop_identity(const struct hart_channel *ch, struct hart_identity *id)
{
	int err = hart_cache_identity(ch, id);

	if (err)
		return err;

	if (ch->card->model->own_burst)
		id->settings[HART_DEVICE_SET_BURST] = ch->loop->card_burst;
	if (!hart_core_polls(ch) && hart_inquiry_codes_changed(ch, hart_cache_at(ch, id->index)))
		id->settings[HART_DEVICE_SET_VARIABLE_CODES] =
			(struct hart_setting_status){ .state = HART_SETTING_PENDING };
	return 0;
}

/* Do whatever is due. Return: when to call again. */
u64 hart_loop_timer(struct hart_channel *ch, u64 now)
{
	struct hart_loop *loop = ch->loop;
	u64 next;

	if (now >= ch->suspended_until)
		hart_loop_suspend(ch, false);

	next = hart_transactions_expire(ch, now);
	next = min(next, hart_requests_expire(ch, now));

	if (now >= loop->wake_at) {
		loop->wake_at = HART_NEVER;
		hart_channel_kick(ch);
	}
	return min3(next, loop->wake_at, ch->suspended_until);
}
