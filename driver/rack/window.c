// SPDX-License-Identifier: GPL-2.0
/* The rack window's handshakes: whole images, configuration, watchdog, loss and restart. */

#include <linux/errno.h>
#include <linux/export.h>
#include <linux/io.h>
#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/string.h>

#include "backend.h"
#include "window.h"

#define REG_MAGIC	    0x000
#define REG_VERSION	    0x004
#define REG_MODEL	    0x006
#define REG_GENERATION	    0x008
#define REG_HEARTBEAT	    0x00a
#define REG_IN_SEQ	    0x00c
#define REG_CONFIG_ACK	    0x00e
#define REG_MODULE_ERROR    0x010
#define REG_MAIL_ACK	    0x012
#define REG_MODE	    0x040
#define REG_HOST_HEARTBEAT  0x042
#define REG_WATCHDOG_MS	    0x044
#define REG_OUT_SEQ	    0x046
#define REG_CONFIG_SEQ	    0x048
#define REG_MAIL_SEQ	    0x04a
#define REG_INPUT	    0x100
#define REG_OUTPUT	    0x200
#define REG_CONFIG	    0x300
#define REG_REQUEST	    0x400
#define REG_RESPONSE	    0x500
#define MAIL_DATA	    8

#define MAGIC_LOW	    ('H' | 'A' << 8)
#define MAGIC_HIGH	    ('R' | 'T' << 8)
#define WINDOW_VERSION	    1

#define MODE_IDLE	    0
#define MODE_RUN	    1

#define LOSS_TIME	    HART_MSEC(1000)
#define CONFIG_TIME	    HART_MSEC(2000)
/* A terminal answers only after the field device has. Allow 58 bytes each way, with retries. */
#define MAIL_TIME	    HART_MSEC(5000)
#define HOST_HEARTBEAT_TIME HART_MSEC(10)
#define READ_ATTEMPTS	    3

/*
 * The first change of the heartbeat may end an I/O cycle that had already begun. So it takes two
 * changes to show that a whole cycle has run.
 */
#define WHOLE_CYCLE	    2

static u16 get(const struct hart_window *w, unsigned int reg)
{
	return readw(w->base + reg);
}

static void put(const struct hart_window *w, unsigned int reg, u16 value)
{
	writew(value, w->base + reg);
}

static void get_image(const struct hart_window *w, unsigned int reg, u16 *image, unsigned int words)
{
	for (unsigned int i = 0; i < words; i++)
		image[i] = get(w, reg + 2 * i);
}

static void put_image(const struct hart_window *w, unsigned int reg, const u16 *image,
		      unsigned int words)
{
	for (unsigned int i = 0; i < words; i++)
		put(w, reg + 2 * i, image[i]);
}

/* Return: the slot's model code, -ENODEV without the magic, or -EPROTO for another version. */
int hart_window_model(const void __iomem *base)
{
	if (readw(base + REG_MAGIC) != MAGIC_LOW || readw(base + REG_MAGIC + 2) != MAGIC_HIGH)
		return -ENODEV;
	if (readw(base + REG_VERSION) != WINDOW_VERSION)
		return -EPROTO;
	return readw(base + REG_MODEL);
}

/* Check this before every write, because the images of one model must never reach another. */
static bool hart_window_present(const struct hart_window *w)
{
	return hart_window_model(w->base) == w->model;
}

/* Start from the words that the slot holds now. Nothing is written to the slot. */
void hart_window_init(struct hart_window *w, void __iomem *base, u16 model,
		      const struct hart_image_sizes *words, u64 now)
{
	memset(w, 0, sizeof(*w));
	w->base = base;
	w->model = model;
	w->words = *words;
	w->state = HART_WINDOW_STARTING;
	w->generation = get(w, REG_GENERATION);
	w->heartbeat = get(w, REG_HEARTBEAT);
	w->heartbeat_at = now;
	w->host_heartbeat = get(w, REG_HOST_HEARTBEAT);
	w->out_seq = get(w, REG_OUT_SEQ) & ~1;
	w->config_seq = get(w, REG_CONFIG_SEQ);
	w->config_dirty = words->config;
	w->polled_at = now;

	/* An earlier driver's last request must be answered before the next is written. */
	w->mail_seq = get(w, REG_MAIL_SEQ);
	w->mail_pending = w->mail_seq != get(w, REG_MAIL_ACK);
	w->mail_deadline = now + MAIL_TIME;
}

/**
 * hart_window_used() - tell whether a driver has run this card before
 * @w: the window
 *
 * Call this before this driver first offers a configuration or uses the mailbox.
 *
 * Context: The card's lock must be held.
 * Return: true if the card has had a configuration or a mailbox request since it started.
 */
bool hart_window_used(const struct hart_window *w)
{
	return w->config_seq || w->mail_seq;
}
EXPORT_SYMBOL_GPL(hart_window_used);

/* Take over the images that an earlier driver left. Return: whether there were any. */
bool hart_window_adopt(struct hart_window *w)
{
	if (!w->config_seq || !w->words.config)
		return false;

	get_image(w, REG_CONFIG, w->config, w->words.config);
	get_image(w, REG_OUTPUT, w->out, w->words.out);
	w->watchdog_ms = get(w, REG_WATCHDOG_MS);
	w->config_dirty = get(w, REG_CONFIG_ACK) != w->config_seq || get(w, REG_MODULE_ERROR);
	/* A card that restarts clears this word first. If it is unchanged, the copy is good. */
	return get(w, REG_CONFIG_SEQ) == w->config_seq;
}

/* Write the output image. Return: 0, or -ENOLINK if the card is not in its slot. */
int hart_window_send(struct hart_window *w)
{
	w->unsent = !hart_window_present(w);
	if (w->unsent)
		return -ENOLINK;

	put(w, REG_OUT_SEQ, ++w->out_seq);
	put_image(w, REG_OUTPUT, w->out, w->words.out);
	put(w, REG_OUT_SEQ, ++w->out_seq);
	/* PCI posts writes. This read returns only after they have arrived. */
	get(w, REG_OUT_SEQ);
	return 0;
}

/*
 * Note that @w->config has changed. The offer waits for a whole I/O cycle, so that the card cannot
 * pair the new configuration with an output image from before this call.
 */
void hart_window_configure(struct hart_window *w, u16 watchdog_ms)
{
	w->watchdog_ms = watchdog_ms;
	w->config_dirty = w->words.config;
	w->wait_start = w->cycles;
}

/* Return: the next sequence number. The card would not notice 0, or @ack, so those are skipped. */
static u16 hart_window_next_seq(u16 seq, u16 ack)
{
	do {
		seq++;
	} while (!seq || seq == ack);
	return seq;
}

static void hart_window_offer(struct hart_window *w)
{
	w->config_seq = hart_window_next_seq(w->config_seq, get(w, REG_CONFIG_ACK));
	put(w, REG_WATCHDOG_MS, w->watchdog_ms);
	put_image(w, REG_CONFIG, w->config, w->words.config);
	put(w, REG_CONFIG_SEQ, w->config_seq);
	w->config_dirty = false;
	w->config_offered = true;
	w->config_deadline = w->polled_at + CONFIG_TIME;
}

/*
 * If the slot holds an outdated configuration, overwrite it now, because there may be no later
 * poll. A card that wakes up must not find a configuration that its user was told had failed. The
 * new one is still offered again in the usual way.
 */
void hart_window_replace_config(struct hart_window *w)
{
	if (w->config_dirty && hart_window_present(w) && get(w, REG_CONFIG_SEQ)) {
		hart_window_offer(w);
		w->config_dirty = true;
	}
}

void hart_window_idle(struct hart_window *w)
{
	if (hart_window_present(w))
		put(w, REG_MODE, MODE_IDLE);
}

/**
 * hart_window_cancel_mail() - keep the card from carrying out the pending mailbox write
 * @w: the window
 *
 * A request cannot be taken out of the mailbox, so a write is changed into a read of the same
 * object. The card still answers it. This comes too late if the card has begun the write.
 *
 * Context: The card's lock must be held.
 */
void hart_window_cancel_mail(struct hart_window *w)
{
	if (w->mail_pending && hart_window_present(w))
		put(w, REG_REQUEST, HART_MAIL_READ);
}
EXPORT_SYMBOL_GPL(hart_window_cancel_mail);

static unsigned int hart_window_lose(struct hart_window *w)
{
	w->wait_start = w->cycles;
	if (w->state == HART_WINDOW_AWAY)
		return 0;
	hart_window_cancel_mail(w);
	w->state = HART_WINDOW_AWAY;
	w->config_offered = false;
	return HART_WINDOW_LOST;
}

static bool hart_window_restarted(struct hart_window *w)
{
	bool has_config = w->words.config && !w->config_dirty;
	u16 generation = get(w, REG_GENERATION);

	if (generation != w->generation) {
		w->generation = generation;
		return true;
	}
	/* A card may clear its slot some time before or after it changes the generation. */
	if (has_config && get(w, REG_CONFIG_SEQ) != w->config_seq)
		return true;
	return w->state == HART_WINDOW_RUNNING && get(w, REG_MODE) != MODE_RUN;
}

static unsigned int hart_window_restart(struct hart_window *w, u64 now)
{
	bool reported = w->restart_reported;

	if (w->state == HART_WINDOW_RUNNING) {
		w->state = HART_WINDOW_STARTING;
		w->heartbeat_at = now;
	}
	w->heartbeat = get(w, REG_HEARTBEAT);
	w->wait_start = w->cycles;
	w->config_offered = false;
	w->config_dirty = w->words.config;
	w->mail_pending = false;
	w->restart_reported = true;
	return reported ? 0 : HART_WINDOW_RESTARTED;
}

/*
 * Write the output values first, then run mode. The configuration follows in a later poll. In this
 * order, the card never drives any value but the driver's.
 */
static unsigned int hart_window_start(struct hart_window *w, u64 now)
{
	hart_window_send(w);
	put(w, REG_HOST_HEARTBEAT, ++w->host_heartbeat);
	put(w, REG_WATCHDOG_MS, w->watchdog_ms);
	put(w, REG_MODE, MODE_RUN);
	w->host_heartbeat_at = now;
	w->state = HART_WINDOW_RUNNING;
	w->restart_reported = false;
	w->wait_start = w->cycles;
	return HART_WINDOW_READY;
}

/* Return: %HART_WINDOW_LATE if this comes too late for the card's watchdog, or 0. */
static unsigned int hart_window_feed_watchdog(struct hart_window *w, u64 now)
{
	u64 silent = now - w->host_heartbeat_at;
	bool watchdog_on = w->state == HART_WINDOW_RUNNING && w->watchdog_ms;

	if (silent < HOST_HEARTBEAT_TIME)
		return 0;

	put(w, REG_HOST_HEARTBEAT, ++w->host_heartbeat);
	w->host_heartbeat_at = now;
	if (!watchdog_on || silent < HART_MSEC(w->watchdog_ms))
		return 0;
	w->late_ms = min_t(u64, div_u64(silent, HART_MSEC(1)), INT_MAX);
	return HART_WINDOW_LATE;
}

static bool hart_window_whole_cycle_passed(const struct hart_window *w)
{
	return w->cycles - w->wait_start >= WHOLE_CYCLE;
}

static unsigned int hart_window_poll_config(struct hart_window *w, u64 now)
{
	unsigned int events = 0;

	if (w->config_offered && get(w, REG_CONFIG_ACK) == w->config_seq) {
		w->config_offered = false;
		/* If the image has changed since the offer, the result is out of date. */
		if (!w->config_dirty)
			events = HART_WINDOW_CONFIG_ACKED;
	} else if (w->config_offered && now >= w->config_deadline) {
		w->config_offered = false;
		w->config_dirty = true;
		return HART_WINDOW_UNANSWERED;
	}
	w->error = get(w, REG_MODULE_ERROR);

	if (w->config_dirty && !w->config_offered && hart_window_whole_cycle_passed(w))
		hart_window_offer(w);
	return events;
}

/* Read the card's words, and keep the host's up to date. Return: HART_WINDOW_* bits. */
unsigned int hart_window_poll(struct hart_window *w, u64 now)
{
	unsigned int events = 0;
	u16 heartbeat;

	w->polled_at = now;
	if (!hart_window_present(w))
		return hart_window_lose(w);
	if (hart_window_restarted(w))
		events |= hart_window_restart(w, now);

	/*
	 * A card that was out of reach has old images, and acts on them as soon as its watchdog is
	 * fed. So replace them first.
	 */
	if (w->unsent) {
		hart_window_send(w);
		hart_window_replace_config(w);
	}

	heartbeat = get(w, REG_HEARTBEAT);
	if (heartbeat != w->heartbeat) {
		w->heartbeat_step = heartbeat - w->heartbeat;
		w->heartbeat = heartbeat;
		w->heartbeat_at = now;
		w->cycles++;
		events |= HART_WINDOW_NEW_CYCLE;
	}

	/* Feed the watchdog of a stopped card too, so that it finds a live host when it wakes. */
	if (w->host_heartbeat_at)
		events |= hart_window_feed_watchdog(w, now);

	if (now - w->heartbeat_at >= LOSS_TIME)
		return events | hart_window_lose(w);
	if (w->state == HART_WINDOW_RUNNING)
		return events | hart_window_poll_config(w, now);
	if (hart_window_whole_cycle_passed(w))
		events |= hart_window_start(w, now);
	return events;
}

/* Return: whether a handshake is waiting for an I/O cycle, which raises no interrupt. */
bool hart_window_waiting(const struct hart_window *w)
{
	return w->state == HART_WINDOW_STARTING ||
	       (w->state == HART_WINDOW_RUNNING && w->config_dirty);
}

/*
 * Copy the input image, all from one I/O cycle.
 * Return: 0, -ENODATA if it cannot have changed, or -EAGAIN if the card is writing it.
 */
int hart_window_read(struct hart_window *w, u16 *in, bool new_cycle)
{
	for (int i = 0; i < READ_ATTEMPTS; i++) {
		u16 seq = get(w, REG_IN_SEQ);

		if (seq == w->in_seq && !new_cycle)
			return -ENODATA;
		if (seq & 1)
			continue;

		get_image(w, REG_INPUT, in, w->words.in);
		/* A restart clears the sequence word too, so check the generation as well. */
		if (get(w, REG_IN_SEQ) == seq && get(w, REG_GENERATION) == w->generation) {
			w->in_seq = seq;
			return 0;
		}
	}
	return -EAGAIN;
}

/**
 * hart_window_mail() - put a request in the card's mailbox
 * @w: the window; it must be running, and have no request pending
 * @service: whether to read or to write
 * @index: the object
 * @subindex: the part of it
 * @data: the bytes to write; NULL for a read
 * @length: how many bytes to write, or the most to read; up to %HART_MAIL_BYTES
 *
 * hart_window_mail_poll() gives the response.
 *
 * Context: The card's lock must be held, unless the card has been unregistered.
 */
void hart_window_mail(struct hart_window *w, enum hart_mail_service service, u16 index,
		      u16 subindex, const u8 *data, size_t length)
{
	const u16 header[] = { index, subindex, length };

	w->mail_pending = true;
	w->mail_deadline = w->polled_at + MAIL_TIME;
	/*
	 * The request gets a number all the same, so that the last response cannot pass for its
	 * own.
	 */
	if (!hart_window_present(w)) {
		w->mail_seq = hart_window_next_seq(w->mail_seq, w->mail_seq);
		return;
	}

	put_image(w, REG_REQUEST + 2, header, ARRAY_SIZE(header));
	for (size_t i = 0; data && i < length; i += 2) {
		u8 high = i + 1 < length ? data[i + 1] : 0;

		put(w, REG_REQUEST + MAIL_DATA + i, data[i] | high << 8);
	}
	w->mail_seq = hart_window_next_seq(w->mail_seq, get(w, REG_MAIL_ACK));
	/*
	 * Write the service last. If the card wakes just now and finds a request that was
	 * cancelled, that request must still be a read.
	 */
	put(w, REG_REQUEST, service);
	put(w, REG_MAIL_SEQ, w->mail_seq);
}
EXPORT_SYMBOL_GPL(hart_window_mail);

/**
 * hart_window_mail_poll() - collect the response to the pending mailbox request
 * @w: the window
 * @response: gets the card's error codes and the data
 *
 * Context: The card's lock must be held, unless the card has been unregistered.
 * Return: 0 with the response, -EINPROGRESS if it has yet to come, -ENOMSG if no request is
 * pending, -ETIMEDOUT if the request was given up, or -EBADMSG if the response is invalid.
 */
int hart_window_mail_poll(struct hart_window *w, struct hart_object *response)
{
	if (!w->mail_pending)
		return -ENOMSG;

	if (get(w, REG_MAIL_ACK) != w->mail_seq) {
		if (w->polled_at < w->mail_deadline)
			return -EINPROGRESS;
		hart_window_cancel_mail(w);
		w->mail_pending = false;
		return -ETIMEDOUT;
	}

	w->mail_pending = false;
	*response = (struct hart_object){
		.error = get(w, REG_RESPONSE),
		.additional = get(w, REG_RESPONSE + 2),
		.length = get(w, REG_RESPONSE + 4),
	};
	if (response->length > HART_MAIL_BYTES)
		return -EBADMSG;
	for (u32 i = 0; i < response->length; i += 2) {
		u16 word = get(w, REG_RESPONSE + MAIL_DATA + i);

		response->data[i] = word;
		response->data[i + 1] = i + 1 < response->length ? word >> 8 : 0;
	}
	return 0;
}
EXPORT_SYMBOL_GPL(hart_window_mail_poll);
