/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The host's side of one slot of the rack window (Documentation/rack-window.rst).
 * The caller locks it and tells it the time.
 */
#ifndef HART_WINDOW_H
#define HART_WINDOW_H

#include <linux/bits.h>
#include <linux/hart.h>
#include <linux/types.h>

#define HART_WINDOW_SIZE  4096
#define HART_WINDOW_SLOTS 16
#define HART_IMAGE_WORDS  128

enum hart_model_code {
	HART_MODEL_EMPTY = 0,
	HART_MODEL_1769SC_OF4IH = 1,
	HART_MODEL_1769SC_IF4IH = 2,
	HART_MODEL_1794_IE8H = 3,
	HART_MODEL_1794_OE8H = 4,
	HART_MODEL_IB_IL_AI_2_HART = 5,
};

/* What hart_window_poll() found. */
#define HART_WINDOW_LOST       BIT(0)
#define HART_WINDOW_RESTARTED  BIT(1)
#define HART_WINDOW_READY      BIT(2) /* running, after a start, a restart or a loss */
#define HART_WINDOW_SCANNED    BIT(3)
#define HART_WINDOW_JUDGED     BIT(4) /* the configuration; see @error */
#define HART_WINDOW_UNANSWERED BIT(5) /* the configuration; it is offered again */
#define HART_WINDOW_LATE       BIT(6) /* the host has tripped the watchdog; see @late_ms */

enum hart_window_state {
	HART_WINDOW_STARTING,
	HART_WINDOW_RUNNING,
	HART_WINDOW_AWAY,
};

/* The sizes of a model's images, in words. Without a configuration image, none is offered. */
struct hart_image_sizes {
	unsigned int in;
	unsigned int out;
	unsigned int config;
};

#define HART_MAIL_BYTES 248

enum hart_mail_service {
	HART_MAIL_READ = 1,
	HART_MAIL_WRITE = 2,
};

struct hart_window {
	void __iomem *base;
	struct hart_image_sizes words;
	u16 model;
	enum hart_window_state state;

	/* The card's words as last seen. */
	u16 generation;
	u16 beat;
	u16 in_seq;
	u16 error;
	u64 beat_at;
	unsigned int scans; /* how often the beat was seen to move */
	u16 steps; /* how far it moved the last time */
	unsigned int mark; /* @scans when the current wait began */
	bool restart_told;

	/* The host's words. */
	u16 host_beat;
	u16 watchdog_ms;
	u16 out_seq;
	u16 config_seq;
	u64 host_beat_at;
	u32 late_ms;

	u64 polled_at;
	bool unsent; /* the slot could not be reached when @out last changed */
	bool config_dirty; /* @config has yet to be offered */
	bool config_offered; /* the card has yet to judge an offer */
	u64 config_deadline;

	u16 mail_seq;
	bool mail_out; /* a request has yet to be answered */
	u64 mail_deadline;

	u16 out[HART_IMAGE_WORDS];
	u16 config[HART_IMAGE_WORDS];
};

int hart_window_model(const void __iomem *base);

void hart_window_init(struct hart_window *w, void __iomem *base, u16 model,
		      const struct hart_image_sizes *words, u64 now);
bool hart_window_adopt(struct hart_window *w);
unsigned int hart_window_poll(struct hart_window *w, u64 now);
bool hart_window_waiting(const struct hart_window *w);
int hart_window_read(struct hart_window *w, u16 *in, bool scanned);
int hart_window_send(struct hart_window *w);
void hart_window_configure(struct hart_window *w, u16 watchdog_ms);
void hart_window_withdraw(struct hart_window *w);
void hart_window_idle(struct hart_window *w);

bool hart_window_used(const struct hart_window *w);
void hart_window_mail(struct hart_window *w, enum hart_mail_service service, u16 index,
		      u16 subindex, const u8 *data, size_t length);
int hart_window_mail_poll(struct hart_window *w, struct hart_object *response);

#endif /* HART_WINDOW_H */
