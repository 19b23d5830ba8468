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

#define REG_MAGIC	 0x000
#define REG_VERSION	 0x004
#define REG_MODEL	 0x006
#define REG_GENERATION	 0x008
#define REG_BEAT	 0x00a
#define REG_IN_SEQ	 0x00c
#define REG_CONFIG_ACK	 0x00e
#define REG_MODULE_ERROR 0x010
#define REG_MAIL_ACK	 0x012
#define REG_MODE	 0x040
#define REG_HOST_BEAT	 0x042
#define REG_WATCHDOG_MS	 0x044
#define REG_OUT_SEQ	 0x046
#define REG_CONFIG_SEQ	 0x048
#define REG_MAIL_SEQ	 0x04a
#define REG_INPUT	 0x100
#define REG_OUTPUT	 0x200
#define REG_CONFIG	 0x300
#define REG_REQUEST	 0x400
#define REG_RESPONSE	 0x500
#define MAIL_DATA	 8

#define MAGIC_LOW	 ('H' | 'A' << 8)
#define MAGIC_HIGH	 ('R' | 'T' << 8)
#define WINDOW_VERSION	 1

#define MODE_IDLE	 0
#define MODE_RUN	 1

#define LOSS_TIME	 HART_MSEC(1000)
#define CONFIG_TIME	 HART_MSEC(2000)
/* A terminal answers only when the field device has: 58 bytes each way, and its retries. */
#define MAIL_TIME	 HART_MSEC(5000)
#define HOST_BEAT_TIME	 HART_MSEC(10)
#define READ_ATTEMPTS	 3

/* Once the beat has moved twice, a whole scan lies behind the moment of the mark. */
#define WHOLE_SCAN	 2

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

/* Asked before every write: the images of one model must never reach another. */
static bool hart_window_present(const struct hart_window *w)
{
	return hart_window_model(w->base) == w->model;
}

/* Writes nothing. */
void hart_window_init(struct hart_window *w, void __iomem *base, u16 model,
		      const struct hart_image_sizes *words, u64 now)
{
	memset(w, 0, sizeof(*w));
	w->base = base;
	w->model = model;
	w->words = *words;
	w->state = HART_WINDOW_STARTING;
	w->generation = get(w, REG_GENERATION);
	w->beat = get(w, REG_BEAT);
	w->beat_at = now;
	w->host_beat = get(w, REG_HOST_BEAT);
	w->out_seq = get(w, REG_OUT_SEQ) & ~1;
	w->config_seq = get(w, REG_CONFIG_SEQ);
	w->config_dirty = words->config;
	w->polled_at = now;

	/* An earlier driver's last request must be answered before the next is written. */
	w->mail_seq = get(w, REG_MAIL_SEQ);
	w->mail_out = w->mail_seq != get(w, REG_MAIL_ACK);
	w->mail_deadline = now + MAIL_TIME;
}

/* Has a driver run this card before? */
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
	/* A card that restarts clears this word before the images. */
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
 * @w->config has changed. It is offered after a whole scan, so that the card
 * cannot pair it with an output image from before this call.
 */
void hart_window_configure(struct hart_window *w, u16 watchdog_ms)
{
	w->watchdog_ms = watchdog_ms;
	w->config_dirty = w->words.config;
	w->mark = w->scans;
}

/* Neither 0 nor the number that the card last answered would be noticed. */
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
 * If what the window holds is out of date and there may be no later poll,
 * replace it now. A card that wakes up must not find a configuration that its
 * user was told had failed.
 */
void hart_window_withdraw(struct hart_window *w)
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

/* A write that has been given up must not be carried out when the card wakes. */
static void hart_window_disarm_mail(struct hart_window *w)
{
	if (w->mail_out && hart_window_present(w))
		put(w, REG_REQUEST, HART_MAIL_READ);
}

static unsigned int hart_window_lose(struct hart_window *w)
{
	w->mark = w->scans;
	if (w->state == HART_WINDOW_AWAY)
		return 0;
	hart_window_disarm_mail(w);
	w->state = HART_WINDOW_AWAY;
	w->config_offered = false;
	return HART_WINDOW_LOST;
}

static bool hart_window_restarted(struct hart_window *w)
{
	u16 generation = get(w, REG_GENERATION);

	if (generation != w->generation) {
		w->generation = generation;
		return true;
	}
	/* A card may clear its slot some time before or after it changes the generation. */
	if (w->words.config && !w->config_dirty && get(w, REG_CONFIG_SEQ) != w->config_seq)
		return true;
	return w->state == HART_WINDOW_RUNNING && get(w, REG_MODE) != MODE_RUN;
}

static unsigned int hart_window_restart(struct hart_window *w, u64 now)
{
	bool told = w->restart_told;

	if (w->state == HART_WINDOW_RUNNING) {
		w->state = HART_WINDOW_STARTING;
		w->beat_at = now;
	}
	w->beat = get(w, REG_BEAT);
	w->mark = w->scans;
	w->config_offered = false;
	w->config_dirty = w->words.config;
	w->mail_out = false;
	w->restart_told = true;
	return told ? 0 : HART_WINDOW_RESTARTED;
}

/* Values first, then run mode, and the configuration last: nothing else is ever driven. */
static unsigned int hart_window_start(struct hart_window *w, u64 now)
{
	hart_window_send(w);
	put(w, REG_HOST_BEAT, ++w->host_beat);
	put(w, REG_WATCHDOG_MS, w->watchdog_ms);
	put(w, REG_MODE, MODE_RUN);
	w->host_beat_at = now;
	w->state = HART_WINDOW_RUNNING;
	w->restart_told = false;
	w->mark = w->scans;
	return HART_WINDOW_READY;
}

static unsigned int hart_window_feed(struct hart_window *w, u64 now)
{
	u64 silent = now - w->host_beat_at;

	if (silent < HOST_BEAT_TIME)
		return 0;

	put(w, REG_HOST_BEAT, ++w->host_beat);
	w->host_beat_at = now;
	if (w->state != HART_WINDOW_RUNNING || !w->watchdog_ms ||
	    silent < HART_MSEC(w->watchdog_ms))
		return 0;
	w->late_ms = min_t(u64, div_u64(silent, HART_MSEC(1)), INT_MAX);
	return HART_WINDOW_LATE;
}

static unsigned int hart_window_poll_config(struct hart_window *w, u64 now)
{
	unsigned int events = 0;

	if (w->config_offered && get(w, REG_CONFIG_ACK) == w->config_seq) {
		w->config_offered = false;
		/* The verdict on an image that has been replaced since is of no interest. */
		if (!w->config_dirty)
			events = HART_WINDOW_JUDGED;
	} else if (w->config_offered && now >= w->config_deadline) {
		w->config_offered = false;
		w->config_dirty = true;
		return HART_WINDOW_UNANSWERED;
	}
	w->error = get(w, REG_MODULE_ERROR);

	if (w->config_dirty && !w->config_offered && w->scans - w->mark >= WHOLE_SCAN)
		hart_window_offer(w);
	return events;
}

/* Look at the card's words, and keep the host's up to date. Return: HART_WINDOW_* bits. */
unsigned int hart_window_poll(struct hart_window *w, u64 now)
{
	unsigned int events = 0;
	u16 beat;

	w->polled_at = now;
	if (!hart_window_present(w))
		return hart_window_lose(w);
	if (hart_window_restarted(w))
		events |= hart_window_restart(w, now);

	/* A card that was only out of reach must get the news before its watchdog is fed. */
	if (w->unsent) {
		hart_window_send(w);
		hart_window_withdraw(w);
	}

	beat = get(w, REG_BEAT);
	if (beat != w->beat) {
		w->steps = beat - w->beat;
		w->beat = beat;
		w->beat_at = now;
		w->scans++;
		events |= HART_WINDOW_SCANNED;
	}

	/* A card that stood still must not wake up to a host that seems dead. */
	if (w->host_beat_at)
		events |= hart_window_feed(w, now);

	if (now - w->beat_at >= LOSS_TIME)
		return events | hart_window_lose(w);
	if (w->state == HART_WINDOW_RUNNING)
		return events | hart_window_poll_config(w, now);
	if (w->scans - w->mark >= WHOLE_SCAN)
		events |= hart_window_start(w, now);
	return events;
}

/* Is a step waiting for the beat, which raises no interrupt? */
bool hart_window_waiting(const struct hart_window *w)
{
	return w->state == HART_WINDOW_STARTING ||
	       (w->state == HART_WINDOW_RUNNING && w->config_dirty);
}

/*
 * Copy the input image whole. Return: 0, -ENODATA if it cannot have changed, or
 * -EAGAIN if the card is writing it.
 */
int hart_window_read(struct hart_window *w, u16 *in, bool scanned)
{
	for (int i = 0; i < READ_ATTEMPTS; i++) {
		u16 seq = get(w, REG_IN_SEQ);

		if (seq == w->in_seq && !scanned)
			return -ENODATA;
		if (seq & 1)
			continue;

		get_image(w, REG_INPUT, in, w->words.in);
		/* A restart clears the image and the sequence word alike. */
		if (get(w, REG_IN_SEQ) == seq && get(w, REG_GENERATION) == w->generation) {
			w->in_seq = seq;
			return 0;
		}
	}
	return -EAGAIN;
}

/* The window is running, and no request is out. */
void hart_window_mail(struct hart_window *w, enum hart_mail_service service, u16 index,
		      u16 subindex, const u8 *data, size_t length)
{
	const u16 header[] = { index, subindex, length };

	w->mail_out = true;
	w->mail_deadline = w->polled_at + MAIL_TIME;
	if (!hart_window_present(w))
		return;

	put_image(w, REG_REQUEST + 2, header, ARRAY_SIZE(header));
	for (size_t i = 0; data && i < length; i += 2)
		put(w, REG_REQUEST + MAIL_DATA + i,
		    data[i] | (i + 1 < length ? data[i + 1] << 8 : 0));
	w->mail_seq = hart_window_next_seq(w->mail_seq, get(w, REG_MAIL_ACK));
	/* Last, for a card that wakes now to a request that was given up: that is still a read. */
	put(w, REG_REQUEST, service);
	put(w, REG_MAIL_SEQ, w->mail_seq);
}
EXPORT_SYMBOL_GPL(hart_window_mail);

/*
 * Return: 0 with the response; -EINPROGRESS; -ENOMSG if no request is out;
 * -ETIMEDOUT; or -EBADMSG if the response is garbage.
 */
int hart_window_mail_poll(struct hart_window *w, struct hart_object *response)
{
	if (!w->mail_out)
		return -ENOMSG;

	if (get(w, REG_MAIL_ACK) != w->mail_seq) {
		if (w->polled_at < w->mail_deadline)
			return -EINPROGRESS;
		hart_window_disarm_mail(w);
		w->mail_out = false;
		return -ETIMEDOUT;
	}

	w->mail_out = false;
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
