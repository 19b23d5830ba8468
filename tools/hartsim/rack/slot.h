/* SPDX-License-Identifier: GPL-2.0 */
/* The card's side of a slot of the rack window. */
#ifndef HARTSIM_SLOT_H
#define HARTSIM_SLOT_H

#include <math.h>

#include "hartsim/device/device.h"
#include "hartsim/history.h"

#define SLOT_BYTES  4096
#define SLOT_LOOPS  8
#define IMAGE_WORDS 128
#define MAIL_BYTES  248

enum mode {
	MODE_IDLE,
	MODE_RUN,
	MODE_FAULT,
};

enum slot_fault {
	SLOT_WORKS,
	SLOT_PULLED, /* the slot reads as empty */
	SLOT_ONES,
	SLOT_FROZEN,
	SLOT_NOISE, /* all of the slot */
	SLOT_GARBAGE, /* the input image only */
	SLOT_TORN, /* the card stops while it writes the image */
	SLOT_DEAF, /* it acknowledges no configuration, and answers no mail */
	SLOT_UNREACHABLE, /* it reads as all ones, but the card keeps what it had */
};

struct slot;
struct key;

/**
 * struct mail - a mailbox request, and its response
 * @write: whether the request writes the object, or reads it
 * @index: which object
 * @subindex: which part of it
 * @length: how many bytes @data has
 * @data: what is written
 * @error: the response's error word, or 0
 * @additional: its additional error code
 * @reply_length: how many bytes @reply has
 * @reply: the response's data
 */
struct mail {
	bool write;
	uint16_t index;
	uint16_t subindex;
	size_t length;
	uint8_t data[MAIL_BYTES];

	uint16_t error;
	uint16_t additional;
	size_t reply_length;
	uint8_t reply[MAIL_BYTES];
};

struct model {
	const char *name;
	uint16_t code;
	size_t channels;
	size_t in_words;
	size_t state_size;
	const struct key *keys; /* in the state */
	/* Return: 0 if it would run this configuration, else its error word. */
	uint16_t (*validate)(const uint16_t *config);
	/* The slot has accepted a configuration. */
	void (*configured)(struct slot *slot);
	void (*scan)(struct slot *slot, int64_t now);
	/* Return: false to be given the same request in the next scan. */
	bool (*mail)(struct slot *slot, struct mail *mail, int64_t now);
};

/**
 * struct slot - a slot of a rack, and the card in it
 * @memory: its part of the rack window
 * @model: the card, or NULL
 * @code: the model word; without @model, it may name a card that nothing simulates
 * @state: the model's own
 * @fault: an enum slot_fault
 * @hidden: takes the place of the window while the card is unreachable
 * @scan_ms: the period of the card's I/O cycle
 * @next_scan: when the next cycle is due
 * @generation: rises when the card restarts
 * @hardware_error: the error word that the plant has set, or 0
 * @eeprom: the calibration, which survives a restart
 * @freeze_after: the card freezes after this many more steps of any handshake; 0 is never
 * @handshake_word: if not 0, a change of this input word counts as such a step
 * @reject_next: if not 0, the error word with which the next configuration is refused
 * @mode: an enum mode
 * @configured: the card has accepted a configuration
 * @config_error: the error word of the last configuration, or 0
 * @host_heartbeat: the host's heartbeat word, as last read
 * @host_heartbeat_at: when the watchdog was last fed
 * @config: the accepted configuration image
 * @out: the output image, as taken from the host
 * @in: the input image that the card shows
 * @scans: counts I/O cycles
 * @configs: counts configurations, accepted or not
 * @watchdog_trips: counts the times that the host's heartbeat stopped for too long
 * @heartbeat_gap: the longest that the heartbeat has stood in run mode, in microseconds
 * @loops: one for each channel
 * @history: one for each output
 */
struct slot {
	uint16_t *memory;
	const struct model *model;
	long code;
	void *state;
	int fault;
	uint16_t hidden[SLOT_BYTES / 2];
	long scan_ms;
	int64_t next_scan;
	uint16_t generation;
	long hardware_error;
	double eeprom[2 * SLOT_LOOPS];
	long freeze_after;
	long handshake_word;
	long reject_next;

	/* What the card has taken from the host, and what it shows. */
	int mode;
	bool configured;
	uint16_t config_error;
	uint16_t host_heartbeat;
	int64_t host_heartbeat_at;
	uint16_t config[IMAGE_WORDS];
	uint16_t out[IMAGE_WORDS];
	uint16_t in[IMAGE_WORDS];

	long scans;
	long configs;
	long watchdog_trips;
	long heartbeat_gap;
	struct loop loops[SLOT_LOOPS];
	struct history history[SLOT_LOOPS];
};

void slot_init(struct slot *slot, void *memory);
void slot_insert(struct slot *slot, const struct model *model, long code);
void slot_restart(struct slot *slot);
void slot_set_fault(struct slot *slot, int fault);
bool slot_scan(struct slot *slot, int64_t now);
void slot_drive(struct slot *slot, size_t channel, double ma);
uint16_t slot_peek(const struct slot *slot, size_t offset);
void slot_sense(struct slot *slot);

static inline double limit(double value, double low, double high)
{
	return fmin(fmax(value, low), high);
}

extern const struct model of4ih_model, if4ih_model, ie8h_model, oe8h_model, inline_model;

#endif /* HARTSIM_SLOT_H */
