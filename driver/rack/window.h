/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The host's side of one slot of the rack window (Documentation/rack-window.rst).
 *
 * This code has no lock and reads no clock. Its caller holds the card's lock, and passes the time.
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
#define HART_WINDOW_LOST	 BIT(0) /* the card is out of its slot, or has stopped */
#define HART_WINDOW_RESTARTED	 BIT(1) /* it has restarted, or has been exchanged */
#define HART_WINDOW_READY	 BIT(2) /* it runs, after a start, a restart or a loss */
#define HART_WINDOW_NEW_CYCLE	 BIT(3) /* it has finished an I/O cycle */
#define HART_WINDOW_CONFIG_ACKED BIT(4) /* it has checked the configuration; see @error */
#define HART_WINDOW_UNANSWERED	 BIT(5) /* it has ignored the configuration; offered again */
#define HART_WINDOW_LATE	 BIT(6) /* the host has tripped its watchdog; see @late_ms */

enum hart_window_state {
	HART_WINDOW_STARTING, /* waiting for a whole I/O cycle before run mode is set */
	HART_WINDOW_RUNNING,
	HART_WINDOW_AWAY, /* the card is lost */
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

/**
 * struct hart_window - the host's state of the handshakes with one card
 * @base: the slot's registers
 * @words: the sizes of the card's images
 * @model: the model code that the slot must show
 * @state: whether the card is running
 * @generation: the card's word that changes at each restart, as last read
 * @heartbeat: the card's count of its I/O cycles, as last read
 * @in_seq: the sequence word of the input image that was read last
 * @error: the module's error word, as last read
 * @heartbeat_at: when @heartbeat last changed
 * @cycles: how many polls have found @heartbeat changed
 * @heartbeat_step: by how much it changed the last time
 * @wait_start: the value of @cycles when the current wait for a whole cycle began
 * @restart_reported: %HART_WINDOW_RESTARTED has been returned, and the card has not run since
 * @host_heartbeat: the word that the host keeps changing, to feed the card's watchdog
 * @watchdog_ms: that watchdog's time; 0 if it is off
 * @out_seq: the output image's sequence word, which is odd during a write
 * @config_seq: the number of the configuration that was offered last
 * @host_heartbeat_at: when @host_heartbeat was last written; 0 before the card first runs
 * @late_ms: for how long it stood still, the last time that tripped the watchdog
 * @polled_at: the time of the last hart_window_poll()
 * @unsent: the slot could not be reached when @out last changed
 * @config_dirty: @config has yet to be offered
 * @config_offered: the card has yet to acknowledge an offer
 * @config_deadline: when that offer counts as unanswered
 * @mail_seq: the number of the last mailbox request
 * @mail_pending: that request has yet to be answered
 * @mail_deadline: when it is given up
 * @out: the output image, which the card's driver fills
 * @config: the configuration image, likewise
 */
struct hart_window {
	void __iomem *base;
	struct hart_image_sizes words;
	u16 model;
	enum hart_window_state state;

	u16 generation;
	u16 heartbeat;
	u16 in_seq;
	u16 error;
	u64 heartbeat_at;
	unsigned int cycles;
	u16 heartbeat_step;
	unsigned int wait_start;
	bool restart_reported;

	u16 host_heartbeat;
	u16 watchdog_ms;
	u16 out_seq;
	u16 config_seq;
	u64 host_heartbeat_at;
	u32 late_ms;

	u64 polled_at;
	bool unsent;
	bool config_dirty;
	bool config_offered;
	u64 config_deadline;

	u16 mail_seq;
	bool mail_pending;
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
int hart_window_read(struct hart_window *w, u16 *in, bool new_cycle);
int hart_window_send(struct hart_window *w);
void hart_window_configure(struct hart_window *w, u16 watchdog_ms);
void hart_window_replace_config(struct hart_window *w);
void hart_window_idle(struct hart_window *w);

bool hart_window_used(const struct hart_window *w);
void hart_window_mail(struct hart_window *w, enum hart_mail_service service, u16 index,
		      u16 subindex, const u8 *data, size_t length);
void hart_window_cancel_mail(struct hart_window *w);
int hart_window_mail_poll(struct hart_window *w, struct hart_object *response);

#endif /* HART_WINDOW_H */
