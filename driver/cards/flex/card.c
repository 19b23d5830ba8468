// SPDX-License-Identifier: GPL-2.0
/* What the two modules share: status words, extended configuration, and use of the mailbox. */

#include <linux/bitfield.h>
#include <linux/delay.h>

#include "compat.h"
#include "flex.h"

#define STATUS_DIAGNOSTIC     GENMASK(3, 0)
#define STATUS_REBUILDING     BIT(7)

/* The extended configuration of table 2.17, as one 32-bit word. */
#define EXT_SECONDARY(c)      BIT(c)
#define EXT_INHIBIT(c)	      BIT(8 + (c))
#define EXT_READBACK_SHIFT(c) ((c) < 4 ? 16 : 24)
#define EXT_READBACK	      0x1f
#define EXT_60_HZ	      BIT(21)
#define EXT_STATUS_INHIBIT    BIT(22)
#define EXT_INDICATORS	      BIT(23)
#define READBACK_LEAST	      5
/* In flex_card.extended_in_module: the module's word is not known. */
#define EXT_UNKNOWN	      U32_MAX

/* Requests wait while the module rebuilds its list of devices, but no longer than this. */
#define REBUILD_TIME	      HART_MSEC(30000)
#define RETRY_TIME	      HART_MSEC(2000)

/* On unbinding, the mailbox is waited for this often and this long. */
#define LEAVE_POLLS	      25
#define LEAVE_POLL_MS	      20

void flex_configure(void *priv)
{
	struct flex_card *card = priv;

	hart_slot_configure(card->slot);
}

void flex_kick(void *priv, unsigned int channel)
{
	struct flex_card *card = priv;

	hart_slot_kick(card->slot);
}

bool flex_rejects(u16 error, struct hart_refusal *why)
{
	hart_refuse(why, 0, HART_CONFIG_FIELD_NONE, "card error 2: configuration failure");
	return error == FLEX_DIAG_CONFIGURATION;
}

void flex_accepted(void *priv)
{
	struct flex_card *card = priv;

	card->extended_due = !hart_slot_module_error(card->slot) && !card->outputs_waiting;
}

/*
 * Forget every exchange with the module. When it comes back, its extended configuration may be the
 * old one or 0. So that is known only if the old one was 0 too.
 */
void flex_reset(void *priv)
{
	struct flex_card *card = priv;

	card->mail = FLEX_MAIL_NONE;
	if (card->extended_in_module)
		card->extended_in_module = EXT_UNKNOWN;
	card->job.waiting = false;
	card->reset_wanted = false;
	card->reset_cycles = 0;
	card->outputs_waiting = 0;
	card->diagnostic = 0;
	card->rebuilding_since = 0;
	flex_messages_reset(card);
}

static u32 flex_extended_wanted(const struct flex_card *card)
{
	const s32 *value = flex_settings(card, 0);
	u32 word = 0;

	if (value[HART_SET_MAINS] == 60)
		word |= EXT_60_HZ;
	if (value[HART_SET_STATUS_INHIBIT])
		word |= EXT_STATUS_INHIBIT;
	if (value[HART_SET_HART_INDICATORS])
		word |= EXT_INDICATORS;

	for (unsigned int i = 0; i < FLEX_CHANNELS; i++) {
		value = flex_settings(card, i);
		if (value[HART_SET_ALLOW_SECONDARY])
			word |= EXT_SECONDARY(i);
		if (value[HART_SET_ANALOG_ONLY])
			word |= EXT_INHIBIT(i);
		word |= value[HART_SET_CARD_MISMATCH] << EXT_READBACK_SHIFT(i);
	}
	return word;
}

/* A new image has been encoded. The extended configuration waits until the module accepts it. */
void flex_encode_extended(struct flex_card *card)
{
	card->extended_due = false;
	card->extended_after = 0;
}

static void flex_adopt_extended(struct flex_card *card, u32 word)
{
	card->extended_in_module = word;
	for (unsigned int i = 0; i < FLEX_CHANNELS; i++) {
		struct hart_channel *ch = card->channels[i].core;
		struct hart_settings settings = *hart_channel_settings(ch);
		s32 readback = word >> EXT_READBACK_SHIFT(i) & EXT_READBACK;
		s32 *value = settings.value;

		value[HART_SET_MAINS] = word & EXT_60_HZ ? 60 : 50;
		value[HART_SET_STATUS_INHIBIT] = !!(word & EXT_STATUS_INHIBIT);
		value[HART_SET_HART_INDICATORS] = !!(word & EXT_INDICATORS);
		value[HART_SET_ALLOW_SECONDARY] = !!(word & EXT_SECONDARY(i));
		value[HART_SET_ANALOG_ONLY] = word & EXT_INHIBIT(i) ||
					      value[HART_SET_RANGE] != HART_RANGE_4_20_MA;
		value[HART_SET_CARD_MISMATCH] = readback ? max(readback, READBACK_LEAST) : 0;
		hart_channel_adopt(ch, &settings, hart_channel_raw(ch));
	}
}

bool flex_decode_format(const struct hart_data_format *formats, size_t count, unsigned int code,
			struct hart_settings *settings)
{
	for (size_t i = 0; i < count; i++) {
		if (formats[i].code != code)
			continue;
		settings->value[HART_SET_RANGE] = formats[i].range;
		settings->value[HART_SET_FORMAT] = formats[i].format;
		settings->value[HART_SET_ANALOG_ONLY] |= formats[i].range != HART_RANGE_4_20_MA;
		return true;
	}
	return false;
}

/*
 * The input image has no checksum, but a working module never changes its reserved bits.
 * Return: whether they are the same as in the last image.
 */
bool flex_reserved_bits_steady(struct flex_card *card, u32 reserved)
{
	swap(card->reserved, reserved);
	return card->reserved == reserved;
}

/*
 * Give the core each channel's status. @hart_words are the two input words that have four bits for
 * each channel: HART failure, read-back, communication, and transmitter present.
 * Return: whether the module's analog data can be trusted.
 */
bool flex_read_status(struct flex_card *card, u16 status, const u16 *hart_words, u64 now)
{
	bool internal_fault;

	card->diagnostic = FIELD_GET(STATUS_DIAGNOSTIC, status);
	if (!(status & STATUS_REBUILDING))
		card->rebuilding_since = 0;
	else if (!card->rebuilding_since)
		card->rebuilding_since = now;

	for (unsigned int i = 0; i < FLEX_CHANNELS; i++) {
		u32 bits = (u32)card->channels[i].loop_status << 16 | card->diagnostic << 8 |
			   (status & STATUS_REBUILDING);

		for (unsigned int n = 0; n < 4; n++)
			bits |= (hart_words[n / 2] >> (n % 2 * 8 + i) & 1) << n;
		card->channels[i].listed = hart_words[1] & BIT(8 + i);
		hart_channel_set_status(card->channels[i].core, bits);
	}
	internal_fault = card->diagnostic >= FLEX_DIAG_EEPROM &&
			 card->diagnostic <= FLEX_DIAG_CALCULATION;
	return card->diagnostic != FLEX_DIAG_CONFIGURATION && !internal_fault;
}

/* Write @data to an attribute. If @data is NULL, read @length bytes of the attribute. */
void flex_mail(struct flex_card *card, enum flex_mail what, u8 attribute, const u8 *data,
	       size_t length)
{
	card->mail = what;
	hart_window_mail(&card->slot->window, data ? HART_MAIL_WRITE : HART_MAIL_READ, attribute, 0,
			 data, length);
}

/* Read or write the extended configuration, if that is due. Return: whether it took the mailbox. */
static bool flex_extended_start(struct flex_card *card)
{
	u8 bytes[sizeof(card->extended_sent)];

	if (card->extended_unknown) {
		flex_mail(card, FLEX_MAIL_READ_EXTENDED, FLEX_ATTR_EXTENDED, NULL, sizeof(bytes));
		return true;
	}
	if (!card->extended_due || hart_now() < card->extended_after)
		return false;

	card->extended_sent = flex_extended_wanted(card);
	if (card->extended_sent == card->extended_in_module) {
		card->extended_due = false;
		hart_slot_configured(card->slot, 0, NULL);
		return false;
	}
	put_unaligned_le32(card->extended_sent, bytes);
	flex_mail(card, FLEX_MAIL_WRITE_EXTENDED, FLEX_ATTR_EXTENDED, bytes, sizeof(bytes));
	return true;
}

static void flex_extended_written(struct flex_card *card, int err,
				  const struct hart_object *response)
{
	bool failed = err || response->error;
	struct hart_refusal why;

	card->extended_in_module = failed ? EXT_UNKNOWN : card->extended_sent;
	if (!card->extended_due || !failed)
		return;

	card->extended_after = hart_now() + RETRY_TIME;
	if (err)
		hart_refuse(&why, 0, HART_CONFIG_FIELD_NONE,
			    "no answer to the extended configuration");
	else
		hart_refuse(&why, 0, HART_CONFIG_FIELD_NONE,
			    "extended configuration: CIP status %#x", response->error);
	hart_slot_configured(card->slot, err ? -ETIMEDOUT : -EREMOTEIO, &why);
}

static void flex_mail_done(struct flex_card *card, int err, struct hart_object *response, u64 now)
{
	enum flex_mail what = card->mail;

	card->mail = FLEX_MAIL_NONE;
	switch (what) {
	case FLEX_MAIL_NONE:
		break;
	case FLEX_MAIL_READ_EXTENDED:
		card->extended_unknown = false;
		card->extended_in_module = EXT_UNKNOWN;
		if (!err && !response->error &&
		    response->length >= sizeof(card->extended_in_module))
			flex_adopt_extended(card, get_unaligned_le32(response->data));
		break;
	case FLEX_MAIL_WRITE_EXTENDED:
		flex_extended_written(card, err, response);
		break;
	case FLEX_MAIL_JOB:
		flex_job_done(card, err, response, now);
		break;
	default:
		flex_messages_done(card, what, err, response, now);
	}
}

/* Return: the module's fault, or 0. */
static u32 flex_driver_error(const struct flex_card *card)
{
	/* These two concern one channel, and are no fault of the module. */
	bool of_one_channel = card->diagnostic == FLEX_DIAG_LEAD_BREAK ||
			      card->diagnostic == FLEX_DIAG_OUT_OF_RANGE;

	if (card->diagnostic && !of_one_channel && card->slot->configured)
		return card->diagnostic;
	if (flex_messages_broken(card))
		return HART_CARD_ERROR_HANDSHAKE;
	return 0;
}

/*
 * Collect the mailbox's answer. Then give the mailbox to the first of these that needs it: the
 * extended configuration, a job, HART messages.
 */
void flex_service(struct flex_card *card, u64 now)
{
	struct hart_slot *slot = card->slot;
	struct hart_object response = {};
	int err = hart_window_mail_poll(&slot->window, &response);
	bool rebuilding = card->rebuilding_since && now - card->rebuilding_since < REBUILD_TIME;

	slot->driver_error = flex_driver_error(card);
	if (err == -EINPROGRESS) {
		flex_messages_cancel_unwanted(card);
		return;
	}
	if (err != -ENOMSG)
		flex_mail_done(card, err, &response, now);

	if (!flex_extended_start(card) && !flex_job_start(card, now) && slot->configured)
		flex_messages_start(card, rebuilding, now);
	if (flex_messages_broken(card) || (!slot->configured && slot->config_error))
		flex_messages_fail_waiting(card);
}

/*
 * Release the locks on the access groups, which would otherwise shut other hosts out for good. The
 * rack no longer serves the slot, so this polls the mailbox itself.
 */
static void flex_leave(void *priv)
{
	struct flex_card *card = priv;
	struct hart_object response;

	while (card->messages.claimed) {
		for (int i = 0; i < LEAVE_POLLS; i++) {
			if (hart_window_mail_poll(&card->slot->window, &response) != -EINPROGRESS)
				break;
			msleep(LEAVE_POLL_MS);
		}
		flex_release_start(card, 0);
		card->messages.claimed &= ~card->messages.releasing;
	}
}

int flex_probe(struct hart_slot *slot, const struct hart_model *model,
	       const struct hart_slot_ops *ops)
{
	struct flex_card *card = devm_kzalloc(&slot->dev, sizeof(*card), GFP_KERNEL);
	int err;

	if (!card)
		return -ENOMEM;

	card->slot = slot;
	card->output = model->channels[0]->type == HART_TYPE_OUTPUT;
	card->card = devm_hart_card_alloc(&slot->dev, model, card);
	if (IS_ERR(card->card))
		return (int)PTR_ERR(card->card);
	for (unsigned int i = 0; i < FLEX_CHANNELS; i++)
		card->channels[i].core = hart_card_channel(card->card, i);

	err = devm_add_action_or_reset(&slot->dev, flex_leave, card);
	if (err)
		return err;
	return devm_hart_slot_start(slot, card->card, ops, card);
}

static struct hart_slot_driver *const flex_drivers[] = { &ie8h_driver, &oe8h_driver, NULL };

module_hart_slot_drivers(flex_drivers);

MODULE_DESCRIPTION("Allen-Bradley 1794 FLEX I/O HART analog modules");
MODULE_LICENSE("GPL");
