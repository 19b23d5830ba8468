// SPDX-License-Identifier: GPL-2.0

#include <endian.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "slot.h"

/* The window, in the order of its words. */
struct window {
	uint16_t magic[2], version, model, generation;
	uint16_t beat, in_seq, config_ack, module_error, mail_ack;
	uint16_t card_unused[22];
	uint16_t mode, host_beat, watchdog_ms, out_seq, config_seq, mail_seq;
	uint16_t host_unused[90];
	uint16_t in[IMAGE_WORDS], out[IMAGE_WORDS], config[IMAGE_WORDS];
	uint16_t request[IMAGE_WORDS], response[IMAGE_WORDS];
};

_Static_assert(offsetof(struct window, mode) == 0x040, "the host's words");
_Static_assert(offsetof(struct window, config) == 0x300, "the configuration image");

static struct window *window(const struct slot *slot)
{
	return (struct window *)slot->memory;
}

/* The guest runs at the same time, on another processor. */
static uint16_t load(const uint16_t *word)
{
	return le16toh(__atomic_load_n(word, __ATOMIC_SEQ_CST));
}

static void store(uint16_t *word, uint16_t value)
{
	__atomic_store_n(word, htole16(value), __ATOMIC_SEQ_CST);
}

/* Return: whether the word changed. */
static bool update(uint16_t *word, uint16_t value)
{
	bool changed = load(word) != value;

	store(word, value);
	return changed;
}

uint16_t slot_peek(const struct slot *slot, size_t offset)
{
	return load(slot->memory + offset / 2);
}

void slot_drive(struct slot *slot, size_t channel, double ma)
{
	slot->loops[channel].current = ma;
	history_add(&slot->history[channel], lround(ma * 1000));
}

/* An input card's loops carry what their transmitters draw. */
void slot_sense(struct slot *slot)
{
	for (size_t i = 0; i < slot->model->channels; i++)
		slot->loops[i].current = loop_signal(&slot->loops[i]);
}

static void power_off(struct slot *slot)
{
	for (size_t i = 0; i < SLOT_LOOPS; i++)
		slot_drive(slot, i, 0);
}

static void write_header(struct slot *slot, long code)
{
	struct window *w = window(slot);

	store(&w->model, code);
	store(&w->version, 1);
	store(&w->magic[0], 'A' << 8 | 'H');
	store(&w->magic[1], 'T' << 8 | 'R');
}

void slot_init(struct slot *slot, void *memory)
{
	slot->memory = memory;
	slot->scan_ms = 10;
	slot_insert(slot, NULL, 0);
}

void slot_restart(struct slot *slot)
{
	struct window *w = window(slot);

	for (uint16_t *word = &w->beat; word < slot->memory + SLOT_BYTES / 2; word++)
		store(word, 0);
	store(&w->generation, ++slot->generation);
	write_header(slot, slot->code);

	free(slot->state);
	slot->state = slot->model ? xcalloc(1, slot->model->state_size) : NULL;
	slot->fault = SLOT_WORKS;
	slot->mode = MODE_IDLE;
	slot->configured = false;
	slot->config_error = 0;
	memset(slot->config, 0, sizeof(slot->config));
	memset(slot->out, 0, sizeof(slot->out));
	memset(slot->in, 0, sizeof(slot->in));
	power_off(slot);
}

void slot_insert(struct slot *slot, const struct model *model, long code)
{
	store(&window(slot)->model, 0);
	slot->model = model;
	slot->code = code;
	memset(slot->eeprom, 0, sizeof(slot->eeprom));
	slot_restart(slot);
}

static bool wipes_slot(int fault)
{
	return fault == SLOT_PULLED || fault == SLOT_ONES || fault == SLOT_NOISE;
}

void slot_set_fault(struct slot *slot, int fault)
{
	if (wipes_slot(slot->fault))
		slot_restart(slot);
	/* The magic comes back last. */
	for (size_t i = ARRAY_SIZE(slot->hidden); slot->fault == SLOT_UNREACHABLE && i--;)
		store(slot->memory + i, le16toh(slot->hidden[i]));
	slot->fault = fault;

	if (wipes_slot(fault))
		power_off(slot);
	if (fault == SLOT_PULLED)
		write_header(slot, 0);
	if (fault == SLOT_UNREACHABLE)
		memcpy(slot->hidden, slot->memory, SLOT_BYTES);
	if (fault == SLOT_ONES || fault == SLOT_UNREACHABLE)
		memset(slot->memory, 0xff, SLOT_BYTES);
}

static void copy_image(uint16_t *to, const uint16_t *from)
{
	for (size_t i = 0; i < IMAGE_WORDS; i++)
		to[i] = load(from + i);
}

static void take_outputs(struct slot *slot)
{
	struct window *w = window(slot);
	uint16_t seq = load(&w->out_seq), copy[IMAGE_WORDS];

	copy_image(copy, w->out);
	if (seq % 2 == 0 && load(&w->out_seq) == seq)
		memcpy(slot->out, copy, sizeof(copy));
}

static void take_mode(struct slot *slot, int64_t now)
{
	struct window *w = window(slot);
	int64_t watchdog = load(&w->watchdog_ms) * 1000LL;
	uint16_t mode = load(&w->mode);

	if (mode == MODE_RUN && now - slot->host_heartbeat_at > slot->heartbeat_gap)
		slot->heartbeat_gap = (long)(now - slot->host_heartbeat_at);
	if (load(&w->host_beat) != slot->host_heartbeat || mode != MODE_RUN) {
		slot->host_heartbeat = load(&w->host_beat);
		slot->host_heartbeat_at = now;
	}
	if (mode == MODE_RUN && watchdog && now - slot->host_heartbeat_at >= watchdog) {
		slot->watchdog_trips += slot->mode != MODE_FAULT;
		mode = MODE_FAULT;
	}
	slot->mode = mode <= MODE_FAULT ? mode : MODE_FAULT;
}

/* Return: the sequence number to acknowledge. */
static uint16_t take_config(struct slot *slot)
{
	struct window *w = window(slot);
	uint16_t seq = load(&w->config_seq), copy[IMAGE_WORDS];

	if (!seq || seq == load(&w->config_ack) || slot->fault == SLOT_DEAF ||
	    !slot->model->validate)
		return load(&w->config_ack);

	copy_image(copy, w->config);
	if (slot->reject_next)
		slot->config_error = slot->reject_next;
	else
		slot->config_error = slot->model->validate(copy);
	slot->reject_next = 0;
	slot->configs++;
	if (!slot->config_error) {
		memcpy(slot->config, copy, sizeof(copy));
		slot->configured = true;
		if (slot->model->configured)
			slot->model->configured(slot);
	}
	return seq;
}

/* Return: whether a response was given. */
static bool take_mail(struct slot *slot, int64_t now)
{
	struct window *w = window(slot);
	uint16_t seq = load(&w->mail_seq);
	struct mail mail = { load(w->request) == 2, load(w->request + 1), load(w->request + 2),
			     load(w->request + 3) };

	if (!seq || seq == load(&w->mail_ack) || !slot->model->mail || slot->fault == SLOT_DEAF ||
	    mail.length > MAIL_BYTES)
		return false;

	memcpy(mail.data, w->request + 4, MAIL_BYTES);
	if (!slot->model->mail(slot, &mail, now))
		return false;

	store(w->response, mail.error);
	store(w->response + 1, mail.additional);
	store(w->response + 2, mail.reply_length);
	memcpy(w->response + 4, mail.reply, MAIL_BYTES);
	store(&w->mail_ack, seq);
	return true;
}

/* Return: whether the image changed. */
static bool show_inputs(struct slot *slot)
{
	struct window *w = window(slot);
	size_t words = slot->model->in_words;
	uint16_t seq = load(&w->in_seq), shown[IMAGE_WORDS];

	copy_image(shown, w->in);
	if (!memcmp(shown, slot->in, 2 * words) && seq % 2 == 0 && slot->fault != SLOT_GARBAGE &&
	    slot->fault != SLOT_TORN)
		return false;

	store(&w->in_seq, seq | 1);
	if (slot->fault == SLOT_TORN)
		words /= 2;
	for (size_t i = 0; i < words; i++)
		store(&w->in[i], slot->fault == SLOT_GARBAGE ? random() : slot->in[i]);
	if (slot->fault != SLOT_TORN)
		store(&w->in_seq, (seq | 1) + 1);
	return true;
}

/* Return: whether the rack raises its interrupt. */
bool slot_scan(struct slot *slot, int64_t now)
{
	struct window *w = window(slot);
	uint16_t ack, shaken = slot->in[slot->handshake_word];
	bool changed, stepped;

	if (slot->fault == SLOT_NOISE) {
		for (size_t i = 0; i < SLOT_BYTES / 2; i++)
			store(slot->memory + i, random());
		return true;
	}
	if (!slot->model || wipes_slot(slot->fault) || slot->fault == SLOT_FROZEN ||
	    slot->fault == SLOT_UNREACHABLE)
		return false;

	take_mode(slot, now);
	take_outputs(slot);
	ack = take_config(slot);
	slot->scans++;
	slot->model->scan(slot, now);

	changed = show_inputs(slot);
	changed |= update(&w->module_error, slot->config_error ?: slot->hardware_error);
	stepped = update(&w->config_ack, ack);
	stepped |= take_mail(slot, now);
	store(&w->beat, load(&w->beat) + 1);

	stepped |= slot->handshake_word && shaken != slot->in[slot->handshake_word];
	if (stepped && slot->freeze_after && !--slot->freeze_after)
		slot->fault = SLOT_FROZEN;
	return changed || stepped;
}
