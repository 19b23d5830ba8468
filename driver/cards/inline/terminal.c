// SPDX-License-Identifier: GPL-2.0
/* The terminal's two inputs, its configuration (INIT_TABLE), and the sharing of its mailbox. */

#include <linux/bitfield.h>
#include <linux/string.h>

#include "compat.h"
#include "inline.h"

/* Section 12.2: an input word above VALUE_MAX is an error code. */
#define VALUE_MAX	     0x7fff
#define VALUE_OVERRANGE	     0x8001
#define VALUE_OPEN	     0x8002
#define VALUE_INVALID_CONFIG 0x8010
#define VALUE_NO_SUPPLY	     0x8020
#define VALUE_FAULTY	     0x8040

/* Section 17.8: the words of INIT_TABLE. */
enum {
	TABLE_ANALOG,
	TABLE_OPEN_LIMIT,
	TABLE_OVERRANGE_LIMIT
};

#define ANALOG_FILTER	 GENMASK(9, 8)
#define ANALOG_FORMAT	 GENMASK(5, 4)
#define CODE_PIO	 2

#define IB_IL_OVERRANGE	 21340
#define LIMIT_MAX	 25000

#define STATUS_TIME	 HART_MSEC(1000)
#define TABLE_RETRY_TIME HART_MSEC(2000)
#define FAILURES_MAX	 3

/* The formats of section 13, in the order of their codes. */
static const struct hart_data_format inline_formats[] = {
	{ HART_RANGE_4_20_MA, HART_FORMAT_IB_IL, 0, { 0, 30000, 4000, 20000 } },
	{ HART_RANGE_4_20_MA, HART_FORMAT_ENGINEERING, 1, { 4000, 20000, 4000, 20000 } },
	{ HART_RANGE_4_20_MA, HART_FORMAT_PIO, CODE_PIO, { 0, 65536, 0, 25000 } },
};

/* How many samples the terminal averages, for each filter code. */
static const s32 inline_means[] = { 16, 1, 4, 32 };

static const s32 *inline_settings(const struct inline_card *card, unsigned int channel)
{
	return hart_channel_settings(card->channels[channel].core)->value;
}

void inline_read(struct inline_card *card, inline_done_fn *done, u16 index, u16 subindex,
		 size_t most)
{
	card->done = done;
	hart_window_mail(&card->slot->window, HART_MAIL_READ, index, subindex, NULL, most);
}

void inline_write(struct inline_card *card, inline_done_fn *done, u16 index, u16 subindex,
		  const u8 *data, size_t length)
{
	card->done = done;
	hart_window_mail(&card->slot->window, HART_MAIL_WRITE, index, subindex, data, length);
}

static int inline_check(const struct hart_settings *settings, struct hart_refusal *why)
{
	const s32 *value = settings->value;
	bool can_poll = value[HART_SET_SCAN_COMMAND] && value[HART_SET_SCAN_COMMAND] <= 3;

	if (value[HART_SET_OPEN_LIMIT] >= value[HART_SET_OVERRANGE_LIMIT])
		return hart_refuse(why, -ERANGE, HART_SET_OPEN_LIMIT,
				   "must be below overrange-limit");
	if (value[HART_SET_LAST_POLL_ADDRESS] > 15)
		return hart_refuse(why, -ERANGE, HART_SET_LAST_POLL_ADDRESS,
				   "the terminal goes up to 15");
	if (value[HART_SET_BURST_ADDRESS] > 1 + 15)
		return hart_refuse(why, -ERANGE, HART_SET_BURST_ADDRESS,
				   "the terminal goes up to 15");
	if (value[HART_SET_CARD_POLLING] && value[HART_SET_BURST] == HART_BURST_ON)
		return hart_refuse(why, -EINVAL, HART_SET_CARD_POLLING,
				   "cannot be on with burst mode");
	if (value[HART_SET_CARD_POLLING] && !can_poll)
		return hart_refuse(why, -EINVAL, HART_SET_CARD_POLLING,
				   "needs scan command 1, 2 or 3");
	return 0;
}

static void inline_table_written(struct inline_card *card, int err,
				 const struct hart_object *response, u64 now)
{
	/* The setting behind each element of the table, which a refusal counts from 1. */
	static const int fields[] = { HART_CONFIG_FIELD_NONE, HART_SET_FORMAT, HART_SET_OPEN_LIMIT,
				      HART_SET_OVERRANGE_LIMIT };
	unsigned int element = response->additional >> 8;
	int field = HART_CONFIG_FIELD_NONE;
	struct hart_refusal why;

	if (!err && !response->error) {
		hart_slot_configured(card->slot, 0, NULL);
		return;
	}

	card->table_due = true;
	card->table_after = now + TABLE_RETRY_TIME;
	if (err) {
		hart_refuse(&why, 0, field, "no answer to INIT_TABLE");
		hart_slot_configured(card->slot, -ETIMEDOUT, &why);
		return;
	}

	if (element < ARRAY_SIZE(fields))
		field = fields[element];
	hart_refuse(&why, 0, field, "INIT_TABLE: card error %04x, additional code %04x",
		    response->error, response->additional);
	hart_slot_configured(card->slot, -EREMOTEIO, &why);
}

static void inline_encode(void *priv)
{
	struct inline_card *card = priv;
	const s32 *value = inline_settings(card, 0);
	unsigned int filter = 0;

	while (inline_means[filter] != value[HART_SET_OVERSAMPLING])
		filter++;
	card->table[TABLE_ANALOG] = FIELD_PREP(ANALOG_FILTER, filter) |
				    FIELD_PREP(ANALOG_FORMAT,
					       hart_channel_format(card->channels[0].core)->code);
	card->table[TABLE_OPEN_LIMIT] = value[HART_SET_OPEN_LIMIT];
	card->table[TABLE_OVERRANGE_LIMIT] = value[HART_SET_OVERRANGE_LIMIT];

	/* The answer to an earlier table says nothing about this one. */
	if (card->done == inline_table_written)
		card->done = NULL;
	card->table_due = true;
	card->table_after = 0;
}

static void inline_table_read(struct inline_card *card, int err, const struct hart_object *response,
			      u64 now)
{
	u16 analog = get_unaligned_be16(response->data + 2 * TABLE_ANALOG);
	u16 open = get_unaligned_be16(response->data + 2 * TABLE_OPEN_LIMIT);
	u16 overrange = get_unaligned_be16(response->data + 2 * TABLE_OVERRANGE_LIMIT);
	bool complete = !err && !response->error && response->length >= 2 * INIT_TABLE_WORDS;
	bool valid = FIELD_GET(ANALOG_FORMAT, analog) < ARRAY_SIZE(inline_formats) &&
		     open < overrange && overrange <= LIMIT_MAX;

	/* A table that the driver could not have written is not adopted, and so is replaced. */
	card->table_unknown = false;
	if (!complete || !valid)
		return;

	for (unsigned int i = 0; i < INLINE_CHANNELS; i++) {
		struct hart_settings settings = *hart_channel_settings(card->channels[i].core);

		settings.value[HART_SET_FORMAT] =
			inline_formats[FIELD_GET(ANALOG_FORMAT, analog)].format;
		settings.value[HART_SET_OVERSAMPLING] =
			inline_means[FIELD_GET(ANALOG_FILTER, analog)];
		settings.value[HART_SET_OPEN_LIMIT] = open;
		settings.value[HART_SET_OVERRANGE_LIMIT] = overrange;
		hart_channel_adopt(card->channels[i].core, &settings, 0);
	}
	inline_encode(card);
}

static bool inline_table_start(struct inline_card *card, u64 now)
{
	u8 bytes[2 * INIT_TABLE_WORDS];

	if (card->table_unknown) {
		inline_read(card, inline_table_read, OBJ_INIT_TABLE, 0, sizeof(bytes));
		return true;
	}
	if (!card->table_due || now < card->table_after)
		return false;

	card->table_due = false;
	for (size_t i = 0; i < INIT_TABLE_WORDS; i++)
		put_unaligned_be16(card->table[i], bytes + 2 * i);
	inline_write(card, inline_table_written, OBJ_INIT_TABLE, 0, bytes, sizeof(bytes));
	return true;
}

static void inline_status_done(struct inline_card *card, int err,
			       const struct hart_object *response, u64 now)
{
	if (err || response->error)
		return;

	for (unsigned int i = 0; i < INLINE_CHANNELS && 2 * i + 2 <= response->length; i++)
		hart_channel_set_status(card->channels[i].core,
					get_unaligned_be16(response->data + 2 * i));
}

static void inline_job_done(struct inline_card *card, int err, const struct hart_object *response,
			    u64 now)
{
	struct hart_object object = *response;

	object.index = card->job.object.index;
	object.subindex = card->job.object.subindex;
	hart_card_job_done(card->card, card->job.id, err, err ? NULL : &object);
}

/* A user may not read a pass-through object, because that would take a reply from the driver. */
static int inline_job(void *priv, const struct hart_job *job)
{
	struct inline_card *card = priv;

	if (job->object.index == OBJ_PASS_THROUGH(0) || job->object.index == OBJ_PASS_THROUGH(1))
		return -EINVAL;

	if (card->done == inline_job_done)
		card->done = NULL;
	card->job = *job;
	card->job_waiting = true;
	hart_slot_kick(card->slot);
	return 0;
}

static void inline_mail_done(struct inline_card *card, int err, const struct hart_object *response,
			     u64 now)
{
	inline_done_fn *done = card->done;

	card->done = NULL;
	card->failures = err ? card->failures + 1 : 0;
	hart_card_count(card->card,
			err ? HART_COUNT_CARD_MESSAGE_ERRORS : HART_COUNT_CARD_MESSAGES);
	if (!err && response->error == PCP_NO_SUPPLY)
		card->no_supply_until = now + 3 * STATUS_TIME;
	if (done)
		done(card, err, response, now);
}

/* Give the free mailbox to the first of these that needs it: the table, a job, a channel. */
static void inline_start(struct inline_card *card, u64 now)
{
	struct inline_channel *last = card->served ? card->served : card->channels;
	/* A channel keeps the mailbox only to collect its reply. Otherwise the other is next. */
	unsigned int first = last->state == INLINE_READ ? 0 : 1;

	if (inline_table_start(card, now))
		return;
	if (card->job_waiting) {
		card->job_waiting = false;
		inline_read(card, inline_job_done, card->job.object.index,
			    card->job.object.subindex, HART_MAIL_BYTES);
		return;
	}

	for (unsigned int i = first; i <= INLINE_CHANNELS; i++) {
		card->served = &card->channels[(last - card->channels + i) % INLINE_CHANNELS];
		/* Only the collection of a reply goes before the periodic read of STATUS. */
		if (i && now - card->status_at >= STATUS_TIME) {
			card->served = last;
			card->status_at = now;
			inline_read(card, inline_status_done, OBJ_STATUS, 0, 2 * INLINE_CHANNELS);
			return;
		}
		if (inline_loop_start(card, card->served, now))
			return;
	}
}

/* Return: the most serious of the terminal's faults, or 0. */
static u32 inline_error(const struct inline_card *card, u64 now)
{
	if (now < card->no_supply_until)
		return HART_CARD_ERROR_SUPPLY;
	if (card->fault)
		return card->fault;
	if (card->failures >= FAILURES_MAX)
		return HART_CARD_ERROR_HANDSHAKE;
	return 0;
}

static bool inline_service(void *priv, const u16 *in, bool new_cycle, u64 now)
{
	struct inline_card *card = priv;
	struct hart_object response = {};
	int err = hart_window_mail_poll(&card->slot->window, &response);

	card->slot->driver_error = inline_error(card, now);
	inline_loops_abandon_unwanted(card, now);
	if (err != -EINPROGRESS && err != -ENOMSG)
		inline_mail_done(card, err, &response, now);
	if (err != -EINPROGRESS)
		inline_start(card, now);
	return false;
}

/*
 * An over-range code says only that the current is above the limit.
 * Return: the further alarm that such a current implies. With the default limit, that is a short
 * circuit.
 */
static u64 inline_overrange_means(const struct hart_channel *ch)
{
	const s32 *value = hart_channel_settings(ch)->value;
	s32 limit = value[HART_SET_OVERRANGE_LIMIT];

	if (value[HART_SET_FORMAT] == HART_FORMAT_IB_IL)
		limit = IB_IL_OVERRANGE;
	if (limit >= HART_SHORT_FROM)
		return BIT_ULL(HART_ALARM_SHORT_CIRCUIT);
	return limit >= HART_FAILED_HIGH ? BIT_ULL(HART_ALARM_FAILURE_CURRENT) : 0;
}

/* The PIO format uses all 16 bits for the value, and so has no error codes. */
static void inline_sample(void *priv, const u16 *in, u64 now)
{
	struct inline_card *card = priv;

	card->fault = 0;
	for (unsigned int i = 0; i < INLINE_CHANNELS; i++) {
		struct hart_channel *ch = card->channels[i].core;
		bool pio = hart_channel_format(ch)->code == CODE_PIO;

		if (pio || in[i] <= VALUE_MAX) {
			hart_channel_sample(ch, in[i], 0, now);
			continue;
		}

		if (in[i] == VALUE_NO_SUPPLY)
			card->fault = HART_CARD_ERROR_SUPPLY;
		else if (in[i] == VALUE_FAULTY || in[i] == VALUE_INVALID_CONFIG)
			card->fault = in[i];
		if (in[i] == VALUE_OPEN)
			hart_channel_no_sample(ch, BIT_ULL(HART_ALARM_OPEN_WIRE) |
							   BIT_ULL(HART_ALARM_UNDER_RANGE));
		else if (in[i] == VALUE_OVERRANGE)
			hart_channel_no_sample(ch, BIT_ULL(HART_ALARM_OVER_RANGE) |
							   inline_overrange_means(ch));
		else
			hart_channel_no_sample(ch, 0);
	}
}

static void inline_reset(void *priv)
{
	struct inline_card *card = priv;

	card->done = NULL;
	card->job_waiting = false;
	card->table_unknown = !card->started && hart_window_used(&card->slot->window);
	card->started = true;
	card->fault = 0;
	for (unsigned int i = 0; i < INLINE_CHANNELS; i++)
		inline_loop_reset(&card->channels[i]);
}

static bool inline_rejects(u16 error, struct hart_refusal *why)
{
	return false;
}

static void inline_configure(void *priv)
{
	struct inline_card *card = priv;

	hart_slot_configure(card->slot);
}

static void inline_kick(void *priv, unsigned int channel)
{
	struct inline_card *card = priv;

	hart_slot_kick(card->slot);
}

static void inline_rescan(void *priv, unsigned int channel)
{
	struct inline_card *card = priv;

	card->channels[channel].rescan = true;
	hart_slot_kick(card->slot);
}

/* The terminal has no configuration image, so it needs no adopt or accepted operation. */
static const struct hart_slot_ops inline_slot_ops = {
	.words = { .in = INLINE_CHANNELS },
	.error_mask = U16_MAX,
	.two_step = true,
	.encode = inline_encode,
	.rejects = inline_rejects,
	.reset = inline_reset,
	.sample = inline_sample,
	.service = inline_service,
};

static const struct hart_ops inline_ops = {
	.configure = inline_configure,
	.kick = inline_kick,
	.rescan = inline_rescan,
	.job = inline_job,
};

static const struct hart_model_setting inline_model_settings[] = {
	{ HART_SET_RANGE },
	{ HART_SET_FORMAT, HART_SHARE_CARD },
	{ HART_SET_OVERSAMPLING, HART_SHARE_CARD, ARRAY_SIZE(inline_means), inline_means },
	{ HART_SET_OPEN_LIMIT, HART_SHARE_CARD },
	{ HART_SET_OVERRANGE_LIMIT, HART_SHARE_CARD },
	{ HART_SET_CARD_POLLING },
	{ HART_SET_BURST },
	{ HART_SET_BURST_COMMAND, HART_CHOICES(3, 1, 2) },
	{ HART_SET_BURST_ADDRESS },
	{ HART_SET_LAST_POLL_ADDRESS },
	{ HART_SET_HANDLE_TIMEOUT, HART_SHARE_CARD },
	{ HART_SET_MISMATCH },
	HART_INPUT_SETTINGS,
	HART_POLL_SETTINGS,
};

static const struct hart_channel_model inline_channel_model = {
	.type = HART_TYPE_INPUT,
	.settings = inline_model_settings,
	.num_settings = ARRAY_SIZE(inline_model_settings),
	.formats = inline_formats,
	.num_formats = ARRAY_SIZE(inline_formats),
	.caps = HART_CAP_SHORT_FRAME | HART_CAP_SUSPEND | HART_CAP_RESCAN | HART_CAP_UNLATCH |
		HART_CAP_READ_OBJECT,
	.check = inline_check,
};

static const struct hart_model inline_model = {
	.name = "ib-il-ai-2-hart",
	.ops = &inline_ops,
	HART_CHANNELS(INLINE_CHANNELS, &inline_channel_model),
	.max_devices = INLINE_SLAVES,
	.max_request = INLINE_FRAME_MAX,
	.max_reply = INLINE_FRAME_MAX,
	.stale_ms = HART_POLL_STALE_MS,
	.polled_by_core = true,
	.own_burst = true,
	.probe_rest_ms = 2000,
};

static int inline_probe(struct hart_slot *slot)
{
	struct inline_card *card = devm_kzalloc(&slot->dev, sizeof(*card), GFP_KERNEL);

	if (!card)
		return -ENOMEM;

	card->slot = slot;
	card->card = devm_hart_card_alloc(&slot->dev, &inline_model, card);
	if (IS_ERR(card->card))
		return (int)PTR_ERR(card->card);
	for (unsigned int i = 0; i < INLINE_CHANNELS; i++)
		card->channels[i].core = hart_card_channel(card->card, i);

	return devm_hart_slot_start(slot, card->card, &inline_slot_ops, card);
}

static struct hart_slot_driver inline_driver = {
	.driver.name = "ib-il-ai-2-hart",
	.model = HART_MODEL_IB_IL_AI_2_HART,
	.probe = inline_probe,
};

static struct hart_slot_driver *const inline_drivers[] = { &inline_driver, NULL };

module_hart_slot_drivers(inline_drivers);

HART_SLOT_ALIAS(5);
MODULE_DESCRIPTION("Phoenix Contact IB IL AI 2-HART analog input terminal");
MODULE_LICENSE("GPL");
