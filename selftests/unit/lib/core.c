// SPDX-License-Identifier: GPL-2.0
/* Stands in for the parts of the core that need a kernel: files, netlink and registration. */

#include "core.h"

u64 clock_ns = HART_MSEC(1000);
unsigned int notices[HART_ALARM_COUNT];

u64 hart_now(void)
{
	return clock_ns;
}

/* These give way to the real ones in a test that has a rack. */
__weak int hart_card_enter(struct hart_card *card)
{
	return 0;
}

__weak void hart_card_unlock(struct hart_card *card)
{
}

__weak void hart_card_count(struct hart_card *card, enum hart_counter counter)
{
	card->counters[counter]++;
}

__weak const struct hart_settings *hart_channel_settings(const struct hart_channel *ch)
{
	return &ch->settings;
}

void hart_alarm_set(struct hart_channel *ch, struct hart_device *device, enum hart_alarm kind,
		    bool raised, s32 value)
{
	u64 *active = device ? &device->alarms.active : &ch->alarms.active;

	*active = raised ? *active | BIT_ULL(kind) : *active & ~BIT_ULL(kind);
}

void hart_alarm_notice(struct hart_channel *ch, struct hart_device *device, enum hart_alarm kind,
		       s32 value)
{
	notices[kind]++;
}

void hart_alarm_clear_all(struct hart_channel *ch, struct hart_device *device)
{
	(device ? &device->alarms : &ch->alarms)->active = 0;
}

void hart_iio_event(struct hart_channel *ch, enum hart_alarm kind)
{
}

void hart_loop_record(struct hart_channel *ch, const u8 *frame, size_t length, u8 flags,
		      u8 preambles)
{
}

struct hart_card *core_card(const struct hart_model *model)
{
	struct hart_card *card =
		calloc(1, sizeof(*card) + model->num_channels * sizeof(card->channels[0]));
	struct hart_channel *ch;

	card->model = model;
	card->num_channels = model->num_channels;
	card->formats = model->formats;
	card->num_formats = model->num_formats;
	card->info = (struct hart_info){ .type = model->type,
					 .caps = model->caps,
					 .max_devices = model->max_devices,
					 .max_request = model->max_request };

	hart_for_each_channel(ch, card) {
		*ch = (struct hart_channel){
			.card = card,
			.index = ch - card->channels,
			.timer_due = HART_NEVER,
			.output_deadline = HART_NEVER,
			.suspend_deadline = HART_NEVER,
			.queue = { .keep = HART_MSEC(10000), .notify = hart_request_notify },
			.share = hart_share_new(model->max_devices),
			.scan = model->scanned ? hart_scan_new(model->max_devices) : NULL,
			.devices = calloc(model->max_devices, sizeof(*ch->devices)),
		};
		hart_queue_init(&ch->queue);
		hart_client_init(&ch->own_client);
		for (int id = 0; id < HART_SETTING_COUNT; id++)
			ch->settings.value[id] = hart_setting_table[id].initial;
		ch->settings.value[HART_SET_POWERDOWN] = 0;
		ch->staged = ch->settings;
		if (model->formats)
			hart_output_rescale(ch, 12000);
	}
	return card;
}

void core_advance(struct hart_card *card, u64 ns)
{
	u64 end = clock_ns + ns;

	for (;;) {
		struct hart_channel *ch, *first = card->channels;

		hart_for_each_channel(ch, card) {
			if (ch->timer_due < first->timer_due)
				first = ch;
		}
		if (first->timer_due > end || !card->model)
			break;
		clock_ns = max(clock_ns, first->timer_due);
		hart_channel_timer(&first->timer.work);
	}
	clock_ns = end;
}

struct hart_request *core_submit(struct hart_channel *ch, struct hart_client *client,
				 const u8 *frame, size_t length, u32 timeout_ms)
{
	struct hart_transfer xfer = { .length = length, .timeout_ms = timeout_ms };
	struct hart_request *req;

	memcpy(xfer.frame, frame, length);
	req = hart_request_new(ch, &xfer, true);
	if (IS_ERR(req) || hart_request_submit(ch, client, req))
		abort();
	return req;
}
