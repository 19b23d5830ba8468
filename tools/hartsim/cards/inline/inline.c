// SPDX-License-Identifier: GPL-2.0
/* The terminal's process data and its PCP objects: sections 12, 13 and 17. */

#include <math.h>
#include <string.h>

#include "hartsim/keys.h"
#include "inline.h"

#define MAIL_SEQ       0x04a
#define BURST_WAIT     4000000
#define NO_SUCH_OBJECT 0x0607
#define READ_ONLY      0x0603
#define WRONG_SIZE     0x0605

enum {
	IB_IL,
	STANDARDIZED,
	PIO
};

static uint16_t value_of(const struct terminal *t, double ma)
{
	int format = t->table[0] >> 4 & 3;

	if (format == PIO)
		return lround(limit(ma / 25 * 65536, 0, 65535));
	if (t->faulty || t->no_supply)
		return t->faulty ? 0x8040 : 0x8020;
	if (ma < (format == IB_IL ? 3.2 : t->table[1] / 1000.0))
		return 0x8002;
	if (ma > (format == IB_IL ? 21.339733 : t->table[2] / 1000.0))
		return 0x8001;
	return lround(format == IB_IL ? fmax(ma - 4, 0) * 30000 / 16 : ma * 1000);
}

/* Section 12.2: a multidrop loop shows 4 mA, however many devices draw that. */
static double shown_current(const struct loop *loop)
{
	for (size_t i = 0; !loop->devices[0].wiring && i < LOOP_DEVICES; i++) {
		if (loop->devices[i].present && loop->devices[i].poll_address)
			return fmin(loop->current, 4);
	}
	return loop->current;
}

static void scan(struct slot *slot, int64_t now)
{
	struct terminal *t = slot->state;

	if (!t->started) {
		t->table[1] = 3200;
		t->table[2] = 22500;
	}
	slot_sense(slot);
	for (size_t i = 0; i < INLINE_CHANNELS; i++) {
		if (!t->started)
			inline_rescan(&t->loops[i], now + BURST_WAIT);
		if (t->no_supply)
			slot->loops[i].current = 0;
		slot->in[i] = value_of(t, shown_current(&slot->loops[i]));
		inline_run_loop(slot, i, now);
	}
	t->started = true;
}

/* Return: the number of the highest element that is wrong, or 0. */
static int validate_table(const uint16_t *table)
{
	for (int i = INLINE_WORDS - 1; i >= 3; i--) {
		if (table[i] & ~(i == 5 ? 3 : 0))
			return i + 1;
	}
	if (table[2] > 25000 || table[2] <= table[1])
		return 3;
	return table[0] & ~0x0330 || (table[0] >> 4 & 3) > PIO;
}

/* An array object, whole or by subindex. Return: whether @words now has a write to carry out. */
static bool access_array(struct mail *mail, uint16_t *words, size_t count, bool writable)
{
	if (mail->subindex > count) {
		mail->error = NO_SUCH_OBJECT;
		return false;
	}
	if (mail->subindex) {
		words += mail->subindex - 1;
		count = 1;
	}
	if (mail->write && (!writable || mail->length != 2 * count)) {
		mail->error = writable ? WRONG_SIZE : READ_ONLY;
		return false;
	}

	for (size_t i = 0; i < count; i++) {
		if (mail->write)
			words[i] = mail->data[2 * i] << 8 | mail->data[2 * i + 1];
		mail->reply[2 * i] = words[i] >> 8;
		mail->reply[2 * i + 1] = words[i];
	}
	mail->reply_length = mail->write ? 0 : 2 * count;
	return mail->write;
}

static void access_control(struct terminal *t, struct mail *mail, int64_t now)
{
	uint16_t words[INLINE_CHANNELS] = { t->loops[0].control, t->loops[1].control };

	if (!access_array(mail, words, INLINE_CHANNELS, true))
		return;
	for (size_t i = 0; i < INLINE_CHANNELS && !mail->additional; i++) {
		if (t->no_supply)
			mail->error = NO_SUPPLY;
		else if (!mail->subindex || mail->subindex == i + 1)
			mail->additional = inline_control(&t->loops[i], words[i], now);
	}
}

static void access_arrays(struct slot *slot, struct mail *mail, int64_t now)
{
	struct terminal *t = slot->state;
	uint16_t words[INLINE_WORDS];

	if (mail->index == 0xc0) {
		access_array(mail, slot->in, INLINE_CHANNELS, false);
	} else if (mail->index == 0xc1) {
		/* The bits are not known. These are the count of slaves, a search, and the supply. */
		for (size_t i = 0; i < INLINE_CHANNELS; i++)
			words[i] = t->loops[i].count | !t->loops[i].searched << 8 |
				   t->no_supply << 15;
		access_array(mail, words, INLINE_CHANNELS, false);
	} else if (mail->index == 0xc2) {
		access_control(t, mail, now);
	} else if (mail->index == 0xc3) {
		memcpy(words, t->table, sizeof(words));
		if (access_array(mail, words, INLINE_WORDS, true) && validate_table(words))
			mail->additional = validate_table(words) << 8 | 0x30;
		else
			memcpy(t->table, words, sizeof(words));
	} else {
		mail->error = NO_SUCH_OBJECT;
	}
}

static void read_slave(struct terminal *t, struct mail *mail)
{
	const struct inline_loop *loop = &t->loops[mail->index >> 4 & 1];
	const struct slave *slave = &loop->slaves[mail->index & 15];

	if (mail->write) {
		mail->error = READ_ONLY;
	} else if (mail->index >= 0xa0 && t->no_supply) {
		mail->error = NO_SUPPLY;
		mail->additional = 0x30;
	} else if (mail->index >= 0xa0) {
		inline_give_frame(mail, &slave->response);
	} else if (!loop->searched) {
		mail->additional = 0x21;
	} else if (slave < loop->slaves + loop->count) {
		mail->reply_length = sizeof(slave->identity);
		memcpy(mail->reply, slave->identity, sizeof(slave->identity));
	}
}

static bool serve(struct slot *slot, struct mail *mail, int64_t now)
{
	bool passes = mail->index == 0x8f || mail->index == 0x9f;
	struct terminal *t = slot->state;

	/*
	 * A write is confirmed when the device has replied, unless the host has given up on it by
	 * then.
	 */
	if (t->passing) {
		uint16_t code;

		if (t->passing->use != WIRE_PASSED)
			return false;
		code = inline_confirm(t);
		if (t->passing_seq == slot_peek(slot, MAIL_SEQ)) {
			mail->error = code ? SERVICE : 0;
			mail->additional = code;
			return true;
		}
		return false;
	}
	t->passing_seq = slot_peek(slot, MAIL_SEQ);

	if (passes && t->no_supply)
		mail->error = NO_SUPPLY;
	else if (passes && !inline_pass_through(slot, mail->index == 0x9f, mail, now))
		return false;
	else if (mail->index >= 0x80 && mail->index < 0xc0 && (mail->index & 15) < LOOP_DEVICES)
		read_slave(t, mail);
	else if (!passes)
		access_arrays(slot, mail, now);

	if (mail->additional && !mail->error)
		mail->error = SERVICE;
	t->refusals += mail->error == SERVICE && mail->additional != 0x21 &&
		       mail->additional != 0x24;
	return true;
}

#define AT(member) offsetof(struct terminal, member)

static const struct key keys[] = {
	KEY_BOOL("no-supply", AT(no_supply)), KEY_BOOL("faulty", AT(faulty)),
	KEY_COUNT("refusals", AT(refusals)),  KEY_COUNT("polls", AT(polls)),
	KEY_COUNT("bursts", AT(bursts)),      {},
};

const struct model inline_model = {
	.name = "ib-il-ai-2-hart",
	.code = 5,
	.channels = INLINE_CHANNELS,
	.in_words = INLINE_CHANNELS,
	.state_size = sizeof(struct terminal),
	.keys = keys,
	.scan = scan,
	.mail = serve,
};
