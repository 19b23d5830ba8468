/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A card's driver and the rack's slot, run against slot 0 of the simulator in virtual time.
 * A test can alter each mailbox response, and so play a card that reads its manual otherwise.
 * This has the code, and not only declarations: include it once, before the driver's files.
 */
#ifndef UNIT_MAILBOX_H
#define UNIT_MAILBOX_H

#include <kselftest_harness.h>
#include <linux/export.h>

struct device_driver {
	const char *name;
};

struct module;
struct fwnode_handle;

#define resource_size_t size_t
#define MODULE_ALIAS(text)
#define MODULE_DESCRIPTION(text)
#define MODULE_LICENSE(text)
#define module_driver(drivers, ...) const void *const module_drivers = drivers
#define dev_info(...)
#define dev_info_ratelimited(...)
#define dev_err_ratelimited(...)       ((void)0)
#define devm_kzalloc(dev, size, flags) calloc(1, size)
#ifndef swap
#define swap(a, b)                    \
	({                            \
		typeof(a) _was = (a); \
		(a) = (b);            \
		(b) = _was;           \
	})
#endif

static int devm_add_action_or_reset(struct device *dev, void (*action)(void *), void *data);
static inline void msleep(unsigned int ms);

#include "core.h"
#include "rack/slot.c"
#include "sim.h"

#define ECHO	      200

/* Words of the window. */
#define WORD_BEAT     0x005
#define WORD_MAIL_ACK 0x009
#define WORD_MAIL_SEQ 0x025
#define WORD_INPUT    0x080

/* The mailbox, from 0x400. */
struct exchange {
	u16 service, index, subindex, length;
	u8 data[HART_MAIL_BYTES];
	u16 error, additional, reply_length, zero;
	u8 reply[HART_MAIL_BYTES];
};

static u16 *window;
static struct exchange *mailbox;
static struct hart_rack rack;
static struct hart_slot slot;
static struct hart_client client;
static int job_result;

/* Called for each new request, and answers in the card's place if it returns true. */
static bool (*intercept)(struct exchange *x);
/* Called for each response of the card's, before the driver sees it. */
static void (*alter)(struct exchange *x);

static struct {
	void (*action)(void *data);
	void *data;
} undo[4];
static size_t undo_count;

static int devm_add_action_or_reset(struct device *dev, void (*action)(void *), void *data)
{
	undo[undo_count].action = action;
	undo[undo_count++].data = data;
	return 0;
}

static void card_scan(void)
{
	u16 ack;

	core_advance(slot.card, HART_MSEC(10));
	if (intercept && window[WORD_MAIL_SEQ] != window[WORD_MAIL_ACK]) {
		memset(&mailbox->error, 0, sizeof(*mailbox) / 2);
		if (intercept(mailbox))
			window[WORD_MAIL_ACK] = window[WORD_MAIL_SEQ];
	}
	ack = window[WORD_MAIL_ACK];
	sim_scan(clock_ns / 1000);
	if (alter && window[WORD_MAIL_ACK] != ack)
		alter(mailbox);
}

static inline void msleep(unsigned int ms)
{
	for (; ms >= 10; ms -= 10)
		card_scan();
}

/* The card scans, and the host answers before the next scan. */
static void scan(int count)
{
	while (count--) {
		card_scan();
		hart_slot_service(&slot);
	}
}

/* Whether @condition comes true within so many scans. */
#define WITHIN(scans, condition)                          \
	({                                                \
		int _left = (scans);                      \
		bool _true;                               \
		while (!(_true = (condition)) && _left--) \
			scan(1);                          \
		_true;                                    \
	})

static struct hart_channel *channel(unsigned int index)
{
	return &slot.card->channels[index];
}

static bool online(unsigned int index)
{
	return hart_channel_state(channel(index)) == HART_STATE_ONLINE;
}

/* On every channel. */
static void set(enum hart_setting id, s32 value)
{
	struct hart_channel *ch;

	hart_for_each_channel(ch, slot.card) {
		struct hart_settings settings = ch->settings;

		settings.value[id] = value;
		hart_channel_adopt(ch, &settings, ch->raw);
	}
	hart_slot_configure(&slot);
}

static void bind_driver(const struct hart_slot_driver *driver)
{
	slot = (struct hart_slot){ .rack = &rack, .base = window, .model = driver->model };
	hart_client_init(&client);
	driver->probe(&slot);
}

static void unbind_driver(void)
{
	while (undo_count--)
		undo[undo_count].action(undo[undo_count].data);
	undo_count = 0;
}

static void insert(const char *model)
{
	window = sim_start();
	mailbox = (struct exchange *)(window + 0x200);
	sim_set("0.0", "model", model);
}

static struct hart_request *ask_at(unsigned int index, const u8 *address, u8 command,
				   const u8 *data, size_t count)
{
	u8 frame[HART_FRAME_MAX];

	return core_submit(channel(index), &client, frame,
			   hart_frame_make(frame, address, HART_ADDRESS_SIZE, command, data, count),
			   60000);
}

/* The simulated devices echo command 200, which the core must take for a write. */
static struct hart_request *echo(unsigned int index, u8 mark)
{
	return ask_at(index, channel(index)->devices[0].id.address, ECHO, &mark, 1);
}

static enum hart_result finish(const struct hart_request *req)
{
	WITHIN(7000, req->result != HART_RESULT_RUNNING);
	return req->result;
}

/*
 * Stop the card for @scans at each of the first @steps scans of a write.
 * Return: the step at which a device heard it twice or a reply was not its own, or -1.
 */
static int stop_at_each_step(const char *fault, int scans, int steps)
{
	for (int step = 0; step < steps; step++) {
		struct hart_request *first = echo(0, 1), *second;
		long heard = sim_get("0.0.0", "heard[200]");

		scan(step);
		sim_set("0.0", "fault", fault);
		scan(scans);
		sim_set("0.0", "fault", "none");
		WITHIN(100, !slot.card->lost);
		if (finish(first) == HART_RESULT_REPLY && first->frame[10] != 1)
			return step;
		hart_queue_release(&channel(0)->queue, first);

		second = echo(0, 2);
		if (finish(second) != HART_RESULT_REPLY || second->frame[10] != 2 ||
		    sim_get("0.0.0", "heard[200]") > heard + 2)
			return step;
		hart_queue_release(&channel(0)->queue, second);
	}
	return -1;
}

/* Every byte is random, but often of a value that takes the driver further. */
static void make_noise(struct exchange *x)
{
	x->error = random() % 8 ? 0 : random();
	x->additional = random() % 0x30;
	x->reply_length = random() % 2 ? x->reply_length : random() % 260;
	for (size_t i = 0; i < sizeof(x->reply); i++) {
		if (random() % 4 == 0)
			x->reply[i] = random() % 2 ? random() : random() % 8;
	}
}

/* What the core and the rack do with the kernel's help. */

struct hart_card *devm_hart_card_alloc(struct device *parent, const struct hart_model *model,
				       void *priv)
{
	struct hart_card *card = core_card(model);
	struct hart_settings settings;
	struct hart_channel *ch;

	card->priv = priv;
	hart_settings_default(model, &settings);
	hart_for_each_channel(ch, card)
		hart_channel_adopt(ch, &settings, 4000);
	return card;
}

void hart_channel_adopt(struct hart_channel *ch, const struct hart_settings *settings, s32 raw)
{
	if (ch->card->change)
		return;
	ch->settings = *settings;
	ch->staged = *settings;
	hart_output_rescale(ch, 4000);
	ch->raw = raw;
}

static void take_requests_back(struct hart_card *card)
{
	struct hart_channel *ch;

	hart_for_each_channel(ch, card) {
		hart_request_retry(ch, true, HART_RESULT_CARD_LOST);
		hart_loop_searching(ch);
	}
}

void hart_card_set_lost(struct hart_card *card, bool lost)
{
	if (lost && !card->lost)
		take_requests_back(card);
	card->lost = lost;
	card->lost_at = clock_ns;
}

void hart_card_restarted(struct hart_card *card)
{
	take_requests_back(card);
}

struct hart_channel *hart_card_channel(struct hart_card *card, unsigned int index)
{
	return index < card->num_channels ? &card->channels[index] : NULL;
}

void hart_card_set_error(struct hart_card *card, u32 error)
{
	card->error = error;
}

void hart_card_job_done(struct hart_card *card, unsigned int id, int err,
			const struct hart_object *object)
{
	job_result = err;
}

bool hart_card_configured(struct hart_card *card, int err, const struct hart_refusal *why)
{
	return false;
}

bool hart_card_scanned(struct hart_card *card, unsigned int scans, unsigned int missed, u64 period)
{
	return false;
}

int devm_hart_card_register(struct hart_card *card, const char *name, u32 number)
{
	return 0;
}

void hart_card_alarm(struct hart_card *card, enum hart_alarm kind, bool raised, s32 value)
{
}

void hart_card_lock(struct hart_card *card)
{
}

void hart_card_unlock(struct hart_card *card)
{
}

void hart_rack_serve(struct hart_rack *of, unsigned int index, struct hart_slot *served)
{
}

void hart_rack_kick(struct hart_rack *of)
{
}

#endif /* UNIT_MAILBOX_H */
