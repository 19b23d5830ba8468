/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The rack of rack.h, run against slot 0 of the simulator in virtual time.
 * A test can alter each mailbox response, and so play a card that reads its manual otherwise.
 * This has the code, and not only declarations: include it once.
 */
#ifndef UNIT_MAILBOX_H
#define UNIT_MAILBOX_H

#include <kselftest_harness.h>

#include "rack.h"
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
static struct hart_client client;

/* Called for each new request, and answers in the card's place if it returns true. */
static bool (*intercept)(struct exchange *x);
/* Called for each response of the card's, before the driver sees it. */
static void (*alter)(struct exchange *x);

static void card_scan(void)
{
	u16 ack;

	rack_advance(HART_MSEC(10));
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

/* The card scans, and the host answers before the next scan. */
static void scan(int count)
{
	while (count--) {
		card_scan();
		rack_serve();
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
	return &rack_slot.card->channels[index];
}

static inline bool online(unsigned int index)
{
	return hart_channel_state(channel(index)) == HART_STATE_ONLINE;
}

/* On every channel. */
static inline void set(enum hart_setting id, s32 value)
{
	struct hart_channel *ch;

	hart_for_each_channel(ch, rack_slot.card) {
		struct hart_settings settings = ch->settings;

		settings.value[id] = value;
		hart_channel_adopt(ch, &settings, ch->raw);
	}
	hart_slot_configure(&rack_slot);
}

static void one_scan(void)
{
	scan(1);
}

static void bind_driver(enum hart_model_code model)
{
	hart_client_init(&client, true);
	host_meanwhile = one_scan;
	rack_bind(window, model);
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
static inline struct hart_request *echo(unsigned int index, u8 mark)
{
	return ask_at(index, channel(index)->devices[0].id.address, ECHO, &mark, 1);
}

static inline enum hart_result finish(const struct hart_request *req)
{
	WITHIN(7000, req->result != HART_RESULT_RUNNING);
	return req->result;
}

/*
 * Stop the card for @scans at each of the first @steps scans of a write.
 * Return: the step at which a device heard it twice or a reply was not its own, or -1.
 */
static inline int stop_at_each_step(const char *fault, int scans, int steps)
{
	for (int step = 0; step < steps; step++) {
		struct hart_request *first = echo(0, 1), *second;
		long heard = sim_get("0.0.0", "heard[200]");

		scan(step);
		sim_set("0.0", "fault", fault);
		scan(scans);
		sim_set("0.0", "fault", "none");
		WITHIN(100, !rack_slot.card->lost);
		if (finish(first) == HART_RESULT_REPLY && first->frame[10] != 1)
			return step;
		hart_request_release(channel(0), first);

		second = echo(0, 2);
		if (finish(second) != HART_RESULT_REPLY || second->frame[10] != 2 ||
		    sim_get("0.0.0", "heard[200]") > heard + 2)
			return step;
		hart_request_release(channel(0), second);
	}
	return -1;
}

/* Every byte is random, but often of a value that takes the driver further. */
static inline void make_noise(struct exchange *x)
{
	x->error = random() % 8 ? 0 : random();
	x->additional = random() % 0x30;
	x->reply_length = random() % 2 ? x->reply_length : random() % 260;
	for (size_t i = 0; i < sizeof(x->reply); i++) {
		if (random() % 4 == 0)
			x->reply[i] = random() % 2 ? random() : random() % 8;
	}
}

#endif /* UNIT_MAILBOX_H */
