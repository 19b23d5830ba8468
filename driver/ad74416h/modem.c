// SPDX-License-Identifier: GPL-2.0
/*
 * A channel's modem as the port of a link.
 *
 * The link steps only just after the receive FIFO has been emptied, so it never decides on old
 * knowledge, however seldom that is. Only the end of a frame has to be seen at once, because it
 * passes the token. So the FIFO is left alone until a frame could have ended.
 *
 * The modem sends while RTS is on, and drops RTS when its FIFO runs empty. RTS with an empty FIFO
 * would jam the loop with a tone, so RTS is set once for a frame, after the FIFO has been counted.
 */

#include <linux/delay.h>
#include <linux/errno.h>
#include <linux/kernel.h>

#include "ad74416h.h"

#define POWER_UP_US    50
/* A channel settles within 60 ms of a new function or code. This has a margin. */
#define SETTLE_LIMIT   HART_MSEC(200)
#define CHARACTER      HART_FSK_CHARS(1)

/* A frame has at least this many bytes. */
#define FRAME_MIN      5
/* Without an interrupt, the last byte of a frame is polled for this often. */
#define LAST_BYTE_POLL HART_MSEC(2)
/* With an interrupt, a silent loop is still polled this often, in case an edge was lost. */
#define IDLE_POLL      HART_MSEC(250)
/* The interrupt leaves the other half of the FIFO for the time that the host takes to react. */
#define RX_LEVEL_MAX   (AD74416H_FIFO_SIZE / 2U)
#define TOP_UP_TIME    HART_FSK_CHARS(8)

/* A carrier becomes two good preambles within this time, and outlasts a frame by less. */
#define CARRIER_TIME   HART_FSK_CHARS(4)
/* The modem ends any frame within this time of the last byte that it was given. */
#define DRAIN_TIME     HART_FSK_CHARS(AD74416H_PREAMBLES_MAX + AD74416H_FIFO_SIZE + 8)

#define MODEM_CONFIG \
	(AD74416H_MODEM_DROPS_RTS | AD74416H_MODEM_WAITS_FOR_RTS | AD74416H_MODEM_KEEPS_ALL)

/* The registers from AD74416H_HART_CONTROL on. */
enum {
	FIFO_CONTROL,
	FIFO_RECEIVED,
	FIFO_UNSENT,
	FIFO_REGISTERS
};

static bool ad74416h_start_sending(struct hart_link *link, const u8 *bytes, size_t count)
{
	struct ad74416h_modem *modem = container_of(link, struct ad74416h_modem, link);

	if (modem->tx != AD74416H_TX_EMPTY)
		return false;
	modem->bytes = bytes;
	modem->count = count;
	return true;
}

/* Nothing more goes into the send FIFO. It is emptied as soon as RTS is off. */
static void ad74416h_abandon_fifo(struct ad74416h_modem *modem)
{
	modem->bytes = NULL;
	modem->tx = AD74416H_TX_UNKNOWN;
	modem->rts_limit = hart_now() + DRAIN_TIME;
	modem->due_at = 0;
}

static void ad74416h_abort_sending(struct hart_link *link)
{
	struct ad74416h_modem *modem = container_of(link, struct ad74416h_modem, link);

	modem->bytes = NULL;
	if (modem->tx == AD74416H_TX_LOADED || modem->tx == AD74416H_TX_SENDING)
		ad74416h_abandon_fifo(modem);
}

static const struct hart_link_ops ad74416h_link_ops = {
	.start_sending = ad74416h_start_sending,
	.abort_sending = ad74416h_abort_sending,
};

/* Needs the card's lock. */
void ad74416h_modem_init(struct ad74416h_channel *c)
{
	static const struct hart_link_timing fsk = HART_LINK_TIMING_FSK;

	hart_link_init(&c->modem.link, c->ch, &ad74416h_link_ops, &fsk);
	ad74416h_abandon_fifo(&c->modem);
}

/* Have the modem run, or have it stop after the bytes that it has already been given. */
void ad74416h_modem_want(struct ad74416h_channel *c, bool wanted)
{
	struct ad74416h_modem *modem = &c->modem;

	if (modem->wanted == wanted)
		return;
	modem->wanted = wanted;
	modem->due_at = 0;
	if (wanted) {
		modem->settle_by = hart_now() + SETTLE_LIMIT;
		return;
	}

	hart_card_lock(c->chip->card);
	hart_link_stop(&modem->link);
	hart_card_unlock(c->chip->card);
	/* Even if it is wanted again at once, the link must get no bytes from before the stop. */
	modem->power = AD74416H_POWER_UNKNOWN;
}

/* The chip has been out of reach, so the modem may be in any state. */
void ad74416h_modem_forget(struct ad74416h_channel *c)
{
	ad74416h_modem_want(c, false);
	ad74416h_abandon_fifo(&c->modem);
	c->modem.power = AD74416H_POWER_UNKNOWN;
}

/* The chip has dropped a frame. If that one set the level, the interrupt would come too late. */
void ad74416h_modem_doubt_level(struct ad74416h_channel *c)
{
	struct ad74416h_modem *modem = &c->modem;

	if (!c->chip->board->has_interrupt || modem->power != AD74416H_POWER_ON)
		return;
	modem->level_in_doubt = true;
	modem->due_at = min(modem->due_at, hart_now() + CHARACTER);
	ad74416h_step_by(c->chip, modem->due_at);
}

bool ad74416h_modem_is_starting(const struct ad74416h_channel *c)
{
	const struct ad74416h_modem *modem = &c->modem;

	return modem->wanted && modem->power != AD74416H_POWER_ON && hart_now() < modem->settle_by;
}

static int ad74416h_control_fifos(struct ad74416h_channel *c, u16 clear)
{
	return ad74416h_send(c->chip, AD74416H_HART_FIFO(c->index),
			     FIELD_PREP(AD74416H_FIFO_RX_LEVEL, c->modem.rx_level) |
				     AD74416H_FIFO_ON | clear);
}

/* Return: 0 if the chip has taken each frame since its alerts were last read, or an error. */
static int ad74416h_check_frames(struct ad74416h *chip)
{
	u16 alerts;
	int err = ad74416h_alerts_read(chip, &alerts);

	return !err && alerts & AD74416H_ALERT_SPI ? -EBADMSG : err;
}

/* Start with an empty receive FIFO. The link has missed what was on the loop, so it must listen. */
static int ad74416h_restart_receiver(struct ad74416h_channel *c)
{
	int err;

	err = ad74416h_control_fifos(c, AD74416H_FIFO_CLEAR_RX);
	if (!err)
		err = ad74416h_send(c->chip, AD74416H_HART_STATUS(c->index),
				    AD74416H_HART_OVERFLOW);
	if (!err)
		err = ad74416h_check_frames(c->chip);

	hart_card_lock(c->chip->card);
	hart_link_restart(&c->modem.link, hart_now());
	hart_card_unlock(c->chip->card);

	/* If the chip may have dropped one of those frames, the modem is started afresh. */
	c->modem.power = err ? AD74416H_POWER_UNKNOWN : AD74416H_POWER_ON;
	c->modem.due_at = hart_now() + CHARACTER;
	return err == -EBADMSG ? 0 : err;
}

/*
 * A modem gets power only once its channel has settled. The data sheet does not promise that an
 * input ever reports so, and therefore an input's wait has a limit.
 * Return: 1 if the modem may have power, 0 if it has to wait, or an error.
 */
static int ad74416h_may_have_power(struct ad74416h_channel *c)
{
	u16 config;
	int err;

	if (!ad74416h_is_output(c->function) && hart_now() >= c->modem.settle_by)
		return 1;

	err = ad74416h_read(c->chip, AD74416H_HART_CONFIG(c->index), &config);
	if (err)
		return err;
	if (config & AD74416H_MODEM_POWER)
		return 1;

	err = ad74416h_read(c->chip, AD74416H_OUTPUT_CONFIG(c->index), &config);
	return err ? err : !!(config & AD74416H_OUTPUT_SETTLED);
}

static int ad74416h_set_power(struct ad74416h_channel *c)
{
	struct ad74416h_modem *modem = &c->modem;
	u16 config = MODEM_CONFIG, mask = AD74416H_HART_ALERTS;
	int err;

	if (modem->wanted) {
		int ret = ad74416h_may_have_power(c);

		if (!ret)
			modem->due_at = hart_now() + CHARACTER;
		if (ret <= 0)
			return ret;
		config |= AD74416H_MODEM_POWER;
		mask &= ~AD74416H_HART_OVERFLOW;
		if (c->chip->board->has_interrupt)
			mask &= ~AD74416H_HART_RX_LEVEL;
	}
	modem->preambles = 0;
	modem->rx_level = FRAME_MIN;

	err = ad74416h_update(c->chip, AD74416H_HART_MASK(c->index), AD74416H_ALL, mask);
	if (!err)
		err = ad74416h_update(c->chip, AD74416H_HART_CONFIG(c->index), AD74416H_ALL,
				      config);
	if (err)
		return err;
	if (!modem->wanted) {
		modem->power = AD74416H_POWER_OFF;
		return 0;
	}

	fsleep(POWER_UP_US);
	return ad74416h_restart_receiver(c);
}

/* A modem that has power gets time to end its frame. One without would keep RTS on for ever. */
static int ad74416h_clear_rts(struct ad74416h_channel *c, u64 now)
{
	u16 config;
	int err;

	err = ad74416h_read(c->chip, AD74416H_HART_CONFIG(c->index), &config);
	if (err || (config & AD74416H_MODEM_POWER && now < c->modem.rts_limit))
		return err;
	return ad74416h_send(c->chip, AD74416H_HART_CONTROL(c->index), 0);
}

/* Bring a sender in an unknown state to rest. The next poll shows whether that has worked. */
static int ad74416h_clean_sender(struct ad74416h_channel *c, const u16 *fifo, u64 now)
{
	struct ad74416h_modem *modem = &c->modem;

	modem->due_at = now + CHARACTER;
	if (fifo[FIFO_CONTROL] & AD74416H_CONTROL_RTS)
		return ad74416h_clear_rts(c, now);
	if (fifo[FIFO_UNSENT])
		return ad74416h_control_fifos(c, AD74416H_FIFO_CLEAR_TX);

	modem->tx = AD74416H_TX_EMPTY;
	return 0;
}

/* Put as much of the frame into the send FIFO as it has @room for. */
static int ad74416h_fill(struct ad74416h_channel *c, size_t room)
{
	struct ad74416h_modem *modem = &c->modem;
	size_t count = min(modem->count, room);
	int err;

	if (!modem->bytes || !count)
		return 0;

	err = ad74416h_push(c->chip, AD74416H_HART_TX(c->index), modem->bytes, count);
	/* While the FIFO is draining, its count cannot show that a byte is missing. */
	if (!err && modem->tx == AD74416H_TX_SENDING)
		err = ad74416h_check_frames(c->chip);
	if (err) {
		/* There is no telling how many have arrived, so the frame breaks off here. */
		modem->bytes = NULL;
		return err;
	}
	modem->bytes += count;
	modem->count -= count;
	return 0;
}

/* Top the FIFO up, or report the frame's end. If the top-up came too late, the frame broke off. */
static int ad74416h_keep_sending(struct ad74416h_channel *c, const u16 *fifo, u64 now)
{
	bool rts = fifo[FIFO_CONTROL] & AD74416H_CONTROL_RTS;
	struct ad74416h_modem *modem = &c->modem;
	bool whole = !rts && !fifo[FIFO_UNSENT] && !modem->count;

	if (rts && now < modem->rts_limit)
		return ad74416h_fill(c, AD74416H_FIFO_SIZE - fifo[FIFO_UNSENT]);

	modem->bytes = NULL;
	modem->tx = whole ? AD74416H_TX_EMPTY : AD74416H_TX_UNKNOWN;
	hart_card_lock(c->chip->card);
	hart_link_sending_done(&modem->link, whole ? 0 : -EIO, modem->frame_ends_at);
	hart_card_unlock(c->chip->card);
	return 0;
}

/* Give the link's frame back to the core, which offers it again. */
static void ad74416h_postpone(struct ad74416h_channel *c)
{
	hart_card_lock(c->chip->card);
	hart_link_abort_sending(&c->modem.link);
	hart_card_unlock(c->chip->card);
}

/* Put the start of the link's frame into the FIFO. The chip adds most of the preambles itself. */
static int ad74416h_load(struct ad74416h_channel *c)
{
	struct ad74416h_modem *modem = &c->modem;
	unsigned int preambles = 0;
	int err = 0;

	while (preambles < AD74416H_PREAMBLES_MAX && modem->bytes[preambles] == HART_PREAMBLE)
		preambles++;
	modem->bytes += preambles;
	modem->count -= preambles;
	modem->loaded = min_t(size_t, modem->count, AD74416H_FIFO_SIZE);
	modem->tx = AD74416H_TX_LOADED;
	/* Just after a frame, a carrier is that frame's own. */
	modem->carrier_wait_until = hart_now() - modem->heard_at > CARRIER_TIME ? HART_NEVER : 0;

	if (preambles != modem->preambles)
		err = ad74416h_update(c->chip, AD74416H_HART_PREAMBLES(c->index), AD74416H_ALL,
				      preambles);
	modem->preambles = err ? 0 : preambles;
	return err ? err : ad74416h_fill(c, AD74416H_FIFO_SIZE);
}

/*
 * Set RTS for the frame that is loaded, of which the FIFO has counted @unsent bytes. Someone else's
 * carrier shows two characters before their preambles do, so the frame waits for that first.
 */
static int ad74416h_key(struct ad74416h_channel *c, size_t unsent)
{
	struct ad74416h_modem *modem = &c->modem;
	u64 duration = 0, now = hart_now();
	u16 status = 0;
	int err = 0;

	if (unsent != modem->loaded) {
		ad74416h_postpone(c);
		return 0;
	}
	if (now < modem->carrier_wait_until)
		err = ad74416h_read(c->chip, AD74416H_HART_STATUS(c->index), &status);
	if (err)
		return err;
	if (status & AD74416H_HART_CARRIER) {
		modem->carrier_wait_until = min(modem->carrier_wait_until, now + CARRIER_TIME);
		return 0;
	}

	/* A reset takes the modem's power, but its FIFO still counts the bytes. */
	err = ad74416h_check_reset(c->chip);
	/* The status must be cleared before RTS. An overflow stays for the receiver to find. */
	if (!err)
		err = ad74416h_send(c->chip, AD74416H_HART_STATUS(c->index),
				    AD74416H_HART_LATCHED & ~AD74416H_HART_OVERFLOW);
	if (err)
		return err;

	hart_card_lock(c->chip->card);
	hart_link_step(&modem->link, modem->polled_at);
	if (modem->tx == AD74416H_TX_LOADED) {
		now = hart_now();
		duration = hart_link_sending_began(&modem->link, now) - now;
		modem->tx = AD74416H_TX_SENDING;
	}
	hart_card_unlock(c->chip->card);
	if (!duration)
		return 0;

	err = ad74416h_send(c->chip, AD74416H_HART_CONTROL(c->index), AD74416H_CONTROL_RTS);
	modem->frame_ends_at = hart_now() + duration;
	modem->rts_limit = modem->frame_ends_at + DRAIN_TIME;
	return err;
}

static enum hart_byte_flag ad74416h_byte_flag(u16 character)
{
	if (character & (AD74416H_RX_FRAMING | AD74416H_RX_BREAK))
		return HART_BYTE_FRAMING;
	return character & AD74416H_RX_PARITY ? HART_BYTE_PARITY : HART_BYTE_GOOD;
}

/*
 * Take @count characters from the receive FIFO. If the chip has dropped one of these SPI frames, a
 * character may have come twice with a valid CRC. So none of them is used then.
 * Return: how many are good, or an error. @broken says whether the loop had more than those.
 */
static int ad74416h_collect(struct ad74416h_channel *c, u16 *characters, size_t count, bool *broken)
{
	u16 alerts, status = 0;
	int err;

	*broken = true;
	err = ad74416h_pop(c->chip, AD74416H_HART_RX(c->index), characters, count);
	if (err)
		return err == -EBADMSG ? 0 : err;
	err = ad74416h_alerts_read(c->chip, &alerts);
	if (err || alerts & AD74416H_ALERT_SPI)
		return err;
	if (alerts & AD74416H_ALERT_HART(c->index))
		err = ad74416h_read(c->chip, AD74416H_HART_STATUS(c->index), &status);
	if (err)
		return err;

	*broken = status & AD74416H_HART_OVERFLOW;
	return (int)count;
}

/* Give the link the @count characters that the FIFO has held since @counted_at. */
static int ad74416h_receive(struct ad74416h_channel *c, size_t count, u64 counted_at)
{
	struct hart_link *link = &c->modem.link;
	u16 characters[AD74416H_FIFO_SIZE];
	bool broken;
	int good;

	good = ad74416h_collect(c, characters, count, &broken);

	hart_card_lock(c->chip->card);
	for (int i = 0; i < good; i++) {
		if (characters[i] & AD74416H_RX_AFTER_GAP)
			hart_link_gap(link, counted_at);
		hart_link_receive(link, FIELD_GET(AD74416H_RX_DATA, characters[i]),
				  ad74416h_byte_flag(characters[i]), counted_at);
	}
	if (broken) {
		hart_link_receive(link, 0, HART_BYTE_OVERRUN, counted_at);
		if (link->state == HART_LINK_STARTING)
			hart_link_abort_sending(link);
		c->modem.power = AD74416H_POWER_UNKNOWN;
	}
	hart_card_unlock(c->chip->card);

	c->modem.heard_at = counted_at;
	c->modem.polled_at = counted_at;
	return min(good, 0);
}

/* Return: when the sender needs its next poll. */
static u64 ad74416h_sender_due(const struct ad74416h_modem *modem, u64 now)
{
	if (modem->tx == AD74416H_TX_EMPTY)
		return HART_NEVER;
	if (modem->tx != AD74416H_TX_SENDING)
		return now + CHARACTER;
	if (modem->count)
		return now + TOP_UP_TIME;
	/* No reply can have ended before then. */
	return max(modem->frame_ends_at + FRAME_MIN * CHARACTER, now + CHARACTER);
}

/* Return: when the receiver needs its next poll, if the frame so far lacks @missing bytes. */
static u64 ad74416h_receiver_due(const struct ad74416h_channel *c, size_t missing)
{
	const struct ad74416h_modem *modem = &c->modem;
	bool frame_has_just_ended = !missing && modem->heard_at == modem->polled_at;

	if (modem->tx == AD74416H_TX_SENDING)
		return HART_NEVER;
	/* The link excuses stray bytes only if it hears of them soon after their frame. */
	if (c->chip->board->has_interrupt && !frame_has_just_ended)
		return modem->polled_at + IDLE_POLL;
	if (missing == 1)
		return modem->polled_at + LAST_BYTE_POLL;
	return modem->polled_at + ((missing ? missing : FRAME_MIN) - 1) * CHARACTER;
}

/* Plan the next poll, and have the interrupt come when a frame could have ended. */
static int ad74416h_plan(struct ad74416h_channel *c, u64 link_due)
{
	struct ad74416h_modem *modem = &c->modem;
	unsigned int missing, level;
	int err;

	hart_card_lock(c->chip->card);
	missing = hart_link_bytes_missing(&modem->link);
	hart_card_unlock(c->chip->card);

	modem->due_at = min3(link_due, ad74416h_sender_due(modem, hart_now()),
			     ad74416h_receiver_due(c, missing));

	level = missing ? min(missing, RX_LEVEL_MAX) : FRAME_MIN;
	if (!c->chip->board->has_interrupt || (level == modem->rx_level && !modem->level_in_doubt))
		return 0;
	modem->rx_level = level;
	err = ad74416h_control_fifos(c, 0);
	modem->level_in_doubt = err;
	return err;
}

/* Read how full the FIFOs are, and move a sender on that is busy. */
static int ad74416h_poll_fifos(struct ad74416h_channel *c, u16 *fifo)
{
	struct ad74416h_modem *modem = &c->modem;
	int err;

	modem->polled_at = hart_now();
	if (modem->tx == AD74416H_TX_EMPTY)
		err = ad74416h_read(c->chip, AD74416H_HART_RX_COUNT(c->index),
				    &fifo[FIFO_RECEIVED]);
	else
		err = ad74416h_read_row(c->chip, AD74416H_HART_CONTROL(c->index), fifo,
					FIFO_REGISTERS);
	if (err)
		return err;
	if (fifo[FIFO_RECEIVED] > AD74416H_FIFO_SIZE || fifo[FIFO_UNSENT] > AD74416H_FIFO_SIZE)
		return -EPROTO;

	if (modem->tx == AD74416H_TX_SENDING)
		return ad74416h_keep_sending(c, fifo, modem->polled_at);
	if (modem->tx == AD74416H_TX_UNKNOWN)
		return ad74416h_clean_sender(c, fifo, modem->polled_at);
	return 0;
}

/* Empty the receive FIFO, step the link, and take the next step towards sending its frame. */
static int ad74416h_run_link(struct ad74416h_channel *c)
{
	struct ad74416h_modem *modem = &c->modem;
	u16 fifo[FIFO_REGISTERS] = {};
	u64 link_due;
	int err;

	err = ad74416h_poll_fifos(c, fifo);
	if (!err && fifo[FIFO_RECEIVED])
		err = ad74416h_receive(c, fifo[FIFO_RECEIVED], hart_now());
	if (err || modem->power != AD74416H_POWER_ON) {
		modem->due_at = 0;
		return err;
	}

	hart_card_lock(c->chip->card);
	link_due = hart_link_step(&modem->link, modem->polled_at);
	hart_card_unlock(c->chip->card);

	if (modem->tx == AD74416H_TX_EMPTY && modem->bytes) {
		modem->due_at = 0;
		return ad74416h_load(c);
	}
	if (modem->tx == AD74416H_TX_LOADED)
		err = ad74416h_key(c, fifo[FIFO_UNSENT]);
	return err ? err : ad74416h_plan(c, link_due);
}

/* The modem's power may change only while it is not sending. */
static int ad74416h_switch_modem(struct ad74416h_channel *c)
{
	struct ad74416h_modem *modem = &c->modem;
	u16 fifo[FIFO_REGISTERS] = {};
	int err;

	if (modem->tx != AD74416H_TX_EMPTY) {
		modem->due_at = hart_now() + CHARACTER;
		err = ad74416h_poll_fifos(c, fifo);
		if (err || modem->tx != AD74416H_TX_EMPTY)
			return err;
	}
	return ad74416h_set_power(c);
}

/* An output that is off has no modem, so its callers are told at once that no device is there. */
static void ad74416h_turn_callers_away(struct ad74416h_channel *c)
{
	u8 frame[HART_FRAME_MAX];
	u64 id;

	c->modem.due_at = HART_NEVER;
	hart_card_lock(c->chip->card);
	if (hart_channel_settings(c->ch)->value[HART_SET_POWERDOWN] &&
	    hart_channel_has_requests(c->ch)) {
		if (hart_transaction_take(c->ch, frame, &id))
			hart_transaction_end(c->ch, id, HART_OUTCOME_NO_DEVICE, NULL, 0);
		c->modem.due_at = hart_now() + CHARACTER;
	}
	hart_card_unlock(c->chip->card);
}

static int ad74416h_serve_modem(struct ad74416h_channel *c)
{
	struct ad74416h_modem *modem = &c->modem;
	bool was_loaded = modem->tx == AD74416H_TX_LOADED;
	int err;

	if (modem->power == AD74416H_POWER_OFF && !modem->wanted) {
		ad74416h_turn_callers_away(c);
		return 0;
	}
	if (modem->power != AD74416H_POWER_ON)
		return ad74416h_switch_modem(c);

	/* A frame that has just been loaded goes out before any other channel is served. */
	err = ad74416h_run_link(c);
	if (!err && !was_loaded && modem->tx == AD74416H_TX_LOADED)
		err = ad74416h_run_link(c);
	if (err && modem->tx == AD74416H_TX_LOADED)
		ad74416h_postpone(c);
	return err;
}

int ad74416h_modems_step(struct ad74416h *chip)
{
	struct ad74416h_channel *c;

	ad74416h_for_each_channel(c, chip) {
		struct ad74416h_modem *modem = &c->modem;
		int err = 0;

		hart_card_lock(chip->card);
		if (modem->kicked)
			modem->due_at = 0;
		modem->kicked = false;
		hart_card_unlock(chip->card);

		if (hart_now() >= modem->due_at)
			err = ad74416h_serve_modem(c);
		if (err)
			return err;
		ad74416h_step_by(chip, modem->due_at);
	}
	return 0;
}
