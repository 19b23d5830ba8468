/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The Analog Devices AD74416H: four analog channels, each with a HART modem, on SPI.
 *
 * SPI sleeps, so one thread makes every access to a chip, and never under the card's lock. That
 * thread owns all the state here. The core's operations only set the fields that are marked as
 * guarded by the card's lock, and wake the thread.
 *
 * The chip drops a frame that has a wrong CRC, and resets by itself when its supply dips. So the
 * driver keeps no copy of the registers: it reads them, and writes what differs from its settings.
 */
#ifndef AD74416H_H
#define AD74416H_H

#include "link/link.h"
#include "registers.h"

struct ad74416h;
struct regmap;
struct spi_device;

/**
 * struct ad74416h_function - what a channel can be wired as
 * @model: what the core makes of such a channel; NULL if the driver does not offer the function
 * @adc_input: where the ADC measures
 * @adc_range: and in which range
 */
struct ad74416h_function {
	const struct hart_channel_model *model;
	u8 adc_input;
	u8 adc_range;
};

enum ad74416h_power {
	AD74416H_POWER_UNKNOWN,
	AD74416H_POWER_OFF,
	AD74416H_POWER_ON,
};

enum ad74416h_sender {
	AD74416H_TX_UNKNOWN, /* RTS may be on, and the send FIFO may hold anything */
	AD74416H_TX_EMPTY,
	AD74416H_TX_LOADED, /* the FIFO holds the start of a frame, and RTS is off */
	AD74416H_TX_SENDING,
};

/**
 * struct ad74416h_modem - one channel's modem, as the port of a link
 * @link: the link
 * @kicked: the core may have a transaction; guarded by the card's lock
 * @wanted: the channel is set up for HART, so the modem should run
 * @power: whether it does
 * @settle_by: until then, the modem's start may wait for its channel to settle
 * @tx: the state of its sender
 * @bytes: what the send FIFO has yet to get of the link's frame; NULL if it is to get no more
 * @count: how many bytes that is
 * @loaded: in %AD74416H_TX_LOADED, how many bytes the FIFO was given
 * @preambles: how many preambles the chip adds; 0 if that is not known
 * @rx_level: how many received bytes raise the interrupt
 * @level_in_doubt: the chip may have dropped the frame that set @rx_level
 * @polled_at: the link has been given every byte that had come by then
 * @heard_at: when bytes were last found in the receive FIFO
 * @carrier_wait_until: a loaded frame waits until then for someone else's carrier to go;
 *     %HART_NEVER until such a carrier has been seen
 * @frame_ends_at: when the frame that is going out should be over
 * @rts_limit: RTS is cleared by force if it is still on then
 * @due_at: when to serve the modem next
 */
struct ad74416h_modem {
	struct hart_link link;
	bool kicked;
	bool wanted;
	enum ad74416h_power power;
	u64 settle_by;
	enum ad74416h_sender tx;
	const u8 *bytes;
	size_t count;
	size_t loaded;
	unsigned int preambles;
	unsigned int rx_level;
	bool level_in_doubt;
	u64 polled_at;
	u64 heard_at;
	u64 carrier_wait_until;
	u64 frame_ends_at;
	u64 rts_limit;
	u64 due_at;
};

/**
 * struct ad74416h_alert - alert bits that count as active for a while after they were last seen
 * @bits: the active ones
 * @until: when they lapse
 */
struct ad74416h_alert {
	u16 bits;
	u64 until;
};

/**
 * struct ad74416h_channel - one channel of a chip
 * @chip: the chip
 * @index: its number there
 * @ch: the core's side of it
 * @function: what it is wired as; an output has this function only while it is on
 * @settings: those that the setup is working towards
 * @changing: the setup has to take it through high impedance
 * @ready: it has its function, so its samples and alerts mean something
 * @shut_down: the chip has shut its output down, and the setup has yet to start it again
 * @restart_at: a shutdown leads to no new setup before then
 * @noted: the chip was adopted with this channel's note, or has been given one since
 * @write_due: the core has a new value for its output; guarded by the card's lock
 * @alert: its open or short circuit
 * @modem: its modem
 */
struct ad74416h_channel {
	struct ad74416h *chip;
	unsigned int index;
	struct hart_channel *ch;
	enum ad74416h_function_code function;
	struct hart_settings settings;
	bool changing;
	bool ready;
	bool shut_down;
	u64 restart_at;
	bool noted;
	bool write_due;
	struct ad74416h_alert alert;
	struct ad74416h_modem modem;
};

/**
 * struct ad74416h_board - what the chips on one chip select have in common
 * @spi: the SPI device
 * @has_interrupt: their ALERT pins are wired to an interrupt
 * @external_reference: the board supplies the 2.5 V reference
 * @shunt_micro_ohms: the resistor that each channel's current passes through
 * @frame_gap_ns: how long the chip select stays high between two frames
 * @wake: have the thread call ad74416h_step() soon; it runs under a card's lock
 */
struct ad74416h_board {
	struct spi_device *spi;
	bool has_interrupt;
	bool external_reference;
	u32 shunt_micro_ohms;
	u16 frame_gap_ns;
	void (*wake)(struct ad74416h_board *board);
};

enum ad74416h_setup_phase {
	AD74416H_SETUP_DONE,
	AD74416H_SETUP_COMPARE, /* find what differs from the settings, and stop what is in the way */
	AD74416H_SETUP_STOPPING, /* wait for the ADC and the modems, then change the functions */
	AD74416H_SETUP_SETTLING, /* wait until the outputs can take the HART slew */
};

/**
 * struct ad74416h_setup - bringing the chip in line with the settings
 * @asked: there are new settings; guarded by the card's lock
 * @phase: how far it has come
 * @due_at: when to go on
 * @wait_until: when the wait of this phase has failed
 * @give_up_at: an error after then fails the setup, however often it has started again
 * @failed: the last setup did not finish
 */
struct ad74416h_setup {
	bool asked;
	enum ad74416h_setup_phase phase;
	u64 due_at;
	u64 wait_until;
	u64 give_up_at;
	bool failed;
};

/**
 * struct ad74416h_adc - the one ADC, which converts the channels in turn
 * @running: it has been started with the right settings
 * @stalled: it has given no result for too long
 * @suspect: how many of its next results may have been converted while a supply was low
 * @result_at: when its last results were read, or when it was started
 * @due_at: when to look for the next ones
 */
struct ad74416h_adc {
	bool running;
	bool stalled;
	unsigned int suspect;
	u64 result_at;
	u64 due_at;
};

/**
 * struct ad74416h_alerts - the alerts of a chip as a whole
 * @supply: the supplies that are low
 * @temperature: the die is too hot
 * @spi: a frame was damaged, in either direction
 * @spi_errors: how many such frames have yet to be counted for users
 * @mask: the alerts that are kept from the ALERT pin; 0 if that is not known
 * @pin: the latest reply has said that the ALERT pin is asserted
 * @due_at: when to read them next
 */
struct ad74416h_alerts {
	struct ad74416h_alert supply;
	struct ad74416h_alert temperature;
	struct ad74416h_alert spi;
	unsigned int spi_errors;
	u16 mask;
	bool pin;
	u64 due_at;
};

/**
 * struct ad74416h - one chip, as a card with four channels
 * @board: what it shares with the other chips on its chip select
 * @dev: the SPI device's
 * @address: what its pins AD1 and AD0 say
 * @port: the name that users see
 * @regmap: its registers
 * @model: what the core makes of it
 * @card: the core's side of it
 * @closing: the driver is going, and takes no more work; guarded by the card's lock
 * @adopted: the settings that the chip was found with have been taken over
 * @started: it has been checked since its last reset or loss
 * @expects_reset: it has not been started since a reset that was found at its adoption, or reported
 * @lost: it does not answer
 * @failing_since: when the steps that have all failed began; 0 if the last one worked
 * @intact_at: when the chip was last seen not to have been reset
 * @retry_at: after a failure, no step comes before then
 * @next: when the next step is due, as far as this one has found
 * @setup: brings it in line with the settings
 * @adc: its ADC
 * @alerts: its alerts
 * @channels: its channels
 */
struct ad74416h {
	struct ad74416h_board *board;
	struct device *dev;
	unsigned int address;
	char port[64];
	struct regmap *regmap;
	struct hart_model model;
	struct hart_card *card;

	bool closing;
	bool adopted;
	bool started;
	bool expects_reset;
	bool lost;
	u64 failing_since;
	u64 intact_at;
	u64 retry_at;
	u64 next;

	struct ad74416h_setup setup;
	struct ad74416h_adc adc;
	struct ad74416h_alerts alerts;
	struct ad74416h_channel channels[AD74416H_CHANNELS];
};

#define AD74416H_WATCHDOG_MAX_MS 2000

#define ad74416h_for_each_channel(c, chip) \
	for ((c) = (chip)->channels; (c) < (chip)->channels + AD74416H_CHANNELS; (c)++)

/* Have the next step come no later than @when. */
static inline void ad74416h_step_by(struct ad74416h *chip, u64 when)
{
	if (when < chip->next)
		chip->next = when;
}

/* Return: the setting "card-watchdog" that was adopted, or that the setup has last taken on. */
static inline s32 ad74416h_watchdog_ms(const struct ad74416h *chip)
{
	return chip->channels[0].settings.value[HART_SET_CARD_WATCHDOG];
}

/* spi.c: frames, and registers */
void ad74416h_crc_init(void);
int devm_ad74416h_regmap_init(struct ad74416h *chip);
int ad74416h_read_row(struct ad74416h *chip, unsigned int reg, u16 *values, size_t count);
int ad74416h_read(struct ad74416h *chip, unsigned int reg, u16 *value);
int ad74416h_send(struct ad74416h *chip, unsigned int reg, u16 value);
int ad74416h_update(struct ad74416h *chip, unsigned int reg, u16 mask, u16 value);
int ad74416h_pop(struct ad74416h *chip, unsigned int reg, u16 *values, size_t count);
int ad74416h_push(struct ad74416h *chip, unsigned int reg, const u8 *bytes, size_t count);

/* model.c: the functions and their settings */
const struct ad74416h_function *ad74416h_function(unsigned int code);
void ad74416h_describe(struct ad74416h *chip, const struct hart_ops *ops);
bool ad74416h_is_output(unsigned int code);
bool ad74416h_has_modem(unsigned int code);
u16 ad74416h_watchdog_encode(s32 ms);
s32 ad74416h_watchdog_decode(u16 value);

/* adopt.c: taking over a chip that is running */
int ad74416h_write_note(struct ad74416h_channel *c, bool on);
int ad74416h_adopt(struct ad74416h *chip);

/* output.c: the DACs */
bool ad74416h_is_bipolar(const struct hart_settings *settings);
u16 ad74416h_dac_code(unsigned int function, bool bipolar, s32 raw);
s32 ad74416h_dac_raw(unsigned int function, bool bipolar, u16 code);
int ad74416h_drive(struct ad74416h_channel *c);
int ad74416h_outputs_step(struct ad74416h *chip);

/* adc.c */
int ad74416h_adc_check(struct ad74416h *chip);
int ad74416h_adc_stop(struct ad74416h *chip);
int ad74416h_adc_configure_reference(struct ad74416h *chip);
int ad74416h_adc_start(struct ad74416h *chip);
void ad74416h_adc_suspect(struct ad74416h *chip);
void ad74416h_adc_withdraw_samples(struct ad74416h *chip);
int ad74416h_adc_step(struct ad74416h *chip, bool data_ready, u64 now);

/* alerts.c */
int ad74416h_alerts_start(struct ad74416h *chip);
int ad74416h_alerts_read(struct ad74416h *chip, u16 *alerts);
int ad74416h_check_reset(struct ad74416h *chip);
int ad74416h_alerts_step(struct ad74416h *chip, bool interrupted);

/* modem.c */
void ad74416h_modem_init(struct ad74416h_channel *c);
void ad74416h_modem_want(struct ad74416h_channel *c, bool wanted);
void ad74416h_modem_forget(struct ad74416h_channel *c);
void ad74416h_modem_doubt_level(struct ad74416h_channel *c);
bool ad74416h_modem_is_starting(const struct ad74416h_channel *c);
int ad74416h_modems_step(struct ad74416h *chip);

/* setup.c */
void ad74416h_setup_begin(struct ad74416h *chip);
void ad74416h_setup_restart(struct ad74416h *chip);
int ad74416h_setup_step(struct ad74416h *chip);

/* chip.c: a chip's life, and the core's operations */
int devm_ad74416h_init(struct ad74416h *chip, struct fwnode_handle *node);
u64 ad74416h_step(struct ad74416h *chip, bool interrupted);
void ad74416h_forget(struct ad74416h *chip);
bool ad74416h_close(struct ad74416h *chip);

/* firmware.c */
int devm_ad74416h_read_board(struct ad74416h_board *board);
int ad74416h_read_interrupt(struct spi_device *spi);
bool ad74416h_has_chip_nodes(struct device *dev);
int ad74416h_check_chip_nodes(struct device *dev);
int ad74416h_read_chip(struct ad74416h *chip, struct fwnode_handle *node,
		       const char *address_property);

#endif /* AD74416H_H */
