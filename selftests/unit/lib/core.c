// SPDX-License-Identifier: GPL-2.0
/* Stands in for the parts of the core that need a kernel: timers, files, netlink and IIO. */

#include "core.h"
#include "core/user/user.h"

u64 clock_ns = HART_MSEC(1000);
unsigned int notices[HART_ALARM_COUNT];
void (*on_record)(const u8 *frame, size_t length, u8 flags);
void (*on_handle)(u64 handle, enum hart_handle_step step);
void (*host_meanwhile)(void);

struct class hart_class;
const struct file_operations hart_fops;

static u64 last_taken;

/* What unbinding undoes, the last first. */
static struct {
	void (*run)(void *data);
	void *data;
} actions[64];
static size_t num_actions;

u64 hart_now(void)
{
	return clock_ns;
}

/* core_advance() runs each timer at its channel's timer_due. */
void hart_timer_init(struct hart_channel *ch, void (*work)(struct work_struct *work))
{
	ch->timer_due = HART_NEVER;
}

void hart_timer_start(struct hart_channel *ch)
{
}

void hart_timer_stop(struct hart_channel *ch)
{
}

/* This and devm_add_action_or_reset() give way to those of lib/uhart.c, which has many cards. */
__weak int hart_minor_add(struct hart_channel *ch)
{
	return 0;
}

void hart_minor_remove(struct hart_channel *ch)
{
}

int hart_firmware_read(struct hart_card *card)
{
	return 0;
}

/* This gives way to the real one in the test of IIO. */
__weak int devm_hart_iio_register(struct hart_card *card)
{
	return 0;
}

void hart_event_put(const struct hart_event *event)
{
	notices[event->kind] += event->raised;
}

void hart_loop_record(struct hart_channel *ch, const u8 *frame, size_t length, u8 flags,
		      u8 preambles)
{
	if (on_record)
		on_record(frame, length, flags);
}

void hart_trace_handle(const struct hart_channel *ch, u64 handle, enum hart_handle_step step,
		       enum hart_result result)
{
	if (on_handle)
		on_handle(handle, step);
}

__weak int devm_add_action_or_reset(struct device *dev, void (*action)(void *data), void *data)
{
	assert(num_actions < ARRAY_SIZE(actions));
	actions[num_actions].run = action;
	actions[num_actions++].data = data;
	return 0;
}

static void release(void *memory)
{
	free(memory);
}

void *host_devm_alloc(size_t size)
{
	void *memory = calloc(1, size);

	devm_add_action_or_reset(NULL, release, memory);
	return memory;
}

bool host_sleep(u64 end)
{
	host_meanwhile();
	return clock_ns < end;
}

void core_unbind(void)
{
	while (num_actions) {
		num_actions--;
		actions[num_actions].run(actions[num_actions].data);
	}
}

struct hart_card *core_card(const struct hart_model *model)
{
	struct hart_card *card;
	struct hart_channel *ch;

	num_actions = 0;
	card = devm_hart_card_alloc(NULL, model, NULL);
	hart_for_each_channel(ch, card) {
		for (int id = 0; id < HART_SETTING_COUNT; id++)
			ch->settings.value[id] = hart_setting_table[id].initial;
		ch->settings.value[HART_SET_POWERDOWN] = 0;
		ch->staged = ch->settings;
		if (ch->model->formats)
			hart_channel_rescale(ch, 12000);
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
		hart_channel_timer(&first->timer_work);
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

struct hart_request *core_request_out(const struct hart_channel *ch)
{
	struct hart_transaction *t = ch->loop->attempt.transaction;

	if (!t || t->traffic != HART_TRAFFIC_CALLERS)
		return NULL;
	return container_of(t, struct hart_request, transaction);
}

size_t core_take(struct hart_channel *ch, u8 *frame)
{
	return hart_transaction_take(ch, frame, &last_taken);
}

void core_end(struct hart_channel *ch, enum hart_outcome outcome)
{
	hart_transaction_end(ch, last_taken, outcome, NULL, 0);
}

void core_reply(struct hart_channel *ch, const u8 *frame, size_t length)
{
	hart_transaction_end(ch, last_taken, HART_OUTCOME_REPLY, frame, length);
}
