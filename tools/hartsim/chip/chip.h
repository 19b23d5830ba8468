/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An AD74416H and its four loops. Times are microseconds. chip_run() brings a chip up to a time,
 * and all else happens at that time, which is the chip's @now.
 */
#ifndef HARTSIM_CHIP_H
#define HARTSIM_CHIP_H

#include "hartsim/history.h"
#include "hartsim/keys.h"
#include "hartsim/line/line.h"

#define CHIPS	       8
#define CHIP_BUSES     4
#define CHIP_ADDRESSES 4
#define CHIP_CHANNELS  4
#define CHIP_REGISTERS 256
#define CHIP_FIFO      32
#define CHIP_NEVER     INT64_MAX

#define BIT_TIMES(n)   (1000000LL * (n) / 1200)

enum chip_fault {
	CHIP_WORKS,
	CHIP_ABSENT,
	CHIP_ONES,
	CHIP_PULLED,
	CHIP_NOISE,
};

/* The data sheet leaves these three open, so the plant chooses a reading. */
enum chip_pop {
	POP_ON_SHIFT,
	POP_ON_SELECT,
	POP_EVERY_FRAME,
};

enum chip_latch {
	LATCH_ON_SELECT,
	LATCH_ON_SHIFT,
};

enum chip_preamble {
	PREAMBLE_ANY,
	PREAMBLE_KEPT,
	PREAMBLE_LOST,
	PREAMBLE_DAMAGED,
};

struct chip_fifo {
	uint16_t words[CHIP_FIFO];
	size_t first;
	size_t count;
};

/**
 * struct chip_sender - the sending half of a modem
 * @fifo: the bytes that wait
 * @powered_at: when the modem has finished powering up
 * @sending: a frame is on its way
 * @next_at: when the next character begins, while @sending
 * @preambles: how many the modem has yet to add
 * @flushed: the host has emptied @fifo in the middle of this frame
 * @old_alerts: those that were latched when @fifo got its last byte, and have not been cleared
 * @stuck: the modem sends a steady tone until the host clears RTS
 */
struct chip_sender {
	struct chip_fifo fifo;
	int64_t powered_at;
	bool sending;
	int64_t next_at;
	int preambles;
	bool flushed;
	uint16_t old_alerts;
	bool stuck;
};

/**
 * struct chip_receiver - the receiving half of a modem
 * @fifo: the characters that wait, with their flags
 * @carrier: the CD bit
 * @carrier_until: when the latest carrier is no longer detected
 * @last_end: when the latest character ended, or 0 if none has come since the reset
 * @gap_due: the idle time after that character has not yet been judged
 * @state: the frame monitor's state
 * @preambles: how many good preambles in a row the monitor has seen
 * @left: how many bytes remain of the field that the monitor is in
 * @expansion: how many expansion bytes the frame has
 * @gapped: the frame has had a gap
 * @event_at: when the event timer started, or 0
 */
struct chip_receiver {
	struct chip_fifo fifo;
	bool carrier;
	int64_t carrier_until;
	int64_t last_end;
	bool gap_due;
	int state;
	int preambles;
	int left;
	int expansion;
	bool gapped;
	int64_t event_at;
};

/**
 * struct chip_analog - the analog side of a channel
 * @ready_at: when the latest function has finished starting
 * @settled_at: when the HART slew filter has settled
 * @shut_down: the output is off until its next function, because the host broke a rule
 * @target: the code that the DAC is at, or is slewing to
 * @slew_from: the code at which the slew began
 * @slew_start: when it began
 * @slew_end: when it reaches @target
 * @ma: the current through the shunt; positive if it leaves the chip
 * @volts: the voltage at the terminal
 * @trouble: ANALOG_IO_OC or ANALOG_IO_SC, while the loop is so
 * @trouble_at: when @trouble has lasted long enough to be reported
 */
struct chip_analog {
	int64_t ready_at;
	int64_t settled_at;
	bool shut_down;
	long target;
	long slew_from;
	int64_t slew_start;
	int64_t slew_end;
	double ma;
	double volts;
	uint16_t trouble;
	int64_t trouble_at;
};

struct chip_channel {
	long board_function; /* what the board's description asks for */
	struct line line;
	struct history history; /* in uA or uV */
	int64_t due_at; /* when its loop, its modem or its DAC next needs a step */
	struct chip_analog analog;
	struct chip_sender sender;
	struct chip_receiver receiver;
};

/**
 * struct chip_adc - the converter and its sequencer
 * @busy: a sequence is running
 * @ready: the ADC_DATA_RDY bit
 * @channels: a bit for each channel of the sequence
 * @channel: the one that is being converted
 * @done_at: when that conversion ends
 * @count: how many sequences have ended since the start
 * @results: this sequence's results so far, each as its two registers
 * @held: the low half that the latest read of a high half has latched
 * @blamed: a bit for each channel whose settings have been counted as a broken rule
 */
struct chip_adc {
	bool busy;
	bool ready;
	unsigned int channels;
	int channel;
	int64_t done_at;
	unsigned int count;
	uint32_t results[CHIP_CHANNELS];
	uint16_t held;
	unsigned int blamed;
};

/**
 * struct chip_spi - what the serial interface remembers between frames
 * @selected: the next frame shifts out the register in READ_SELECT
 * @latched: @value already has that register's contents
 * @value: see @latched
 * @last_read: the register that was read last
 * @last_write: the register and value of the latest frame, as 24 bits
 * @missed: the plant has kept a frame from the chip since the last read
 */
struct chip_spi {
	bool selected;
	bool latched;
	uint16_t value;
	unsigned int last_read;
	uint32_t last_write;
	bool missed;
};

/* Documentation/simulator.rst explains the keys, after which most of these fields are named. */
struct chip {
	/* On the board. */
	bool present;
	long number;
	long bus;
	long address;
	bool interrupt;
	int internal_reference;

	/* Readings of the data sheet. */
	int pop; /* an enum chip_pop */
	int latch; /* an enum chip_latch */
	int first_preamble; /* an enum chip_preamble */
	long carrier_hold_bits;
	long monitor_preambles;
	long identity;

	/* Faults. */
	int fault; /* an enum chip_fault */
	long spoil_replies;
	long spoil_requests;
	long bit_errors;
	int supply_low;
	bool hot;

	/* Its state. */
	int64_t now;
	bool changed; /* a register or a key has been written since the last step */
	int64_t awake_at; /* when the latest reset is over */
	int64_t watchdog_at; /* when the watchdog expires */
	bool uncalibrated; /* a frame has disturbed the latest reset */
	bool surprised; /* the host neither caused that reset, nor has acknowledged it */
	bool warned; /* a reply has shown the alert of that reset */
	uint16_t registers[CHIP_REGISTERS]; /* the bits that are stored; not the live ones */
	struct chip_spi spi;
	struct chip_adc adc;
	struct chip_channel channels[CHIP_CHANNELS];

	/* Measured. */
	long broken_rules;
	char last_broken_rule[128];
	long frames;
	int64_t heard_at; /* when the latest frame came */
	long silence; /* the longest time between two frames */
	long resets;
	long watchdog_trips;
};

/* chip.c */
void chip_init(struct chip *chip, long number);
void chip_reset(struct chip *chip, bool by_host);
__printf(2, 3) void chip_broke_rule(struct chip *chip, const char *fmt, ...);
void chip_check_warning(struct chip *chip, int n);
void chip_feed_watchdog(struct chip *chip);
void chip_run(struct chip *chip, int64_t now);
int64_t chip_next(const struct chip *chip);

/* spi.c: each takes all CHIPS chips, and acts on those of one bus. */
void chip_bus_transfer(struct chip *chips, long bus, const uint8_t *request, uint8_t *reply,
		       size_t length, int64_t now);
bool chip_bus_alert(struct chip *chips, long bus, int64_t now);
int64_t chip_bus_next(const struct chip *chips, long bus);

/* registers.c */
void chip_reset_registers(struct chip *chip, unsigned int first, unsigned int last);
bool chip_has_register(unsigned int address);
bool chip_alerts(const struct chip *chip);
uint16_t chip_peek(const struct chip *chip, unsigned int address);
uint16_t chip_read(struct chip *chip, unsigned int address);
void chip_write(struct chip *chip, unsigned int address, uint16_t value);

/* analog.c */
int chip_function(const struct chip *chip, int n);
bool chip_has_hart(const struct chip *chip, int n);
bool chip_has_reference(const struct chip *chip);
long chip_dac_code(const struct chip *chip, int n);
void chip_load_dac(struct chip *chip, int n);
void chip_write_function(struct chip *chip, int n, uint16_t value);
void chip_write_output_config(struct chip *chip, int n, uint16_t value);
void chip_write_dac(struct chip *chip, int n, uint16_t value);

/* terminal.c */
void chip_update_terminal(struct chip *chip, int n);
uint16_t chip_trouble(const struct chip *chip, int n);

/* adc.c */
void chip_write_adc_config(struct chip *chip, int n, uint16_t value);
void chip_write_adc_control(struct chip *chip, int unused, uint16_t value);
uint16_t chip_read_result(struct chip *chip, unsigned int address);
void chip_run_adc(struct chip *chip);

/* modem.c */
bool chip_modem_on_loop(const struct chip *chip, int n);
uint16_t chip_modem_status(const struct chip *chip, int n);
void chip_modem_event(struct chip *chip, int n, uint16_t event);
bool chip_fifo_push(struct chip *chip, int n, struct chip_fifo *fifo, uint16_t word);
uint16_t chip_fifo_pop(struct chip_fifo *fifo);
void chip_write_modem(struct chip *chip, unsigned int address, uint16_t value);
void chip_run_sender(struct chip *chip, int n);

/* receiver.c */
void chip_run_receiver(struct chip *chip, int n);
int64_t chip_receiver_next(const struct chip *chip, int n);

/* chip-keys.c */
extern const struct key chip_keys[];

#endif /* HARTSIM_CHIP_H */
