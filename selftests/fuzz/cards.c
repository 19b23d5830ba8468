// SPDX-License-Identifier: GPL-2.0
/*
 * Each card's driver, from the window up. The first byte is the model. hartsim plays
 * the card, so that every handshake gets far, and the input changes what the card has
 * written before the driver reads it.
 */

#include "lib/user.h"
#include "unit/lib/rack.h"
#include "unit/lib/sim-card.h"

/* Documentation/rack-window.rst, in words. */
#define MODEL	     (0x006 / 2)
#define BEAT	     (0x00a / 2)
#define MODE	     (0x040 / 2)
#define CONFIG_SEQ   (0x048 / 2)
#define INPUT	     (0x100 / 2)
#define OUTPUT	     (0x200 / 2)
#define CONFIG	     (0x300 / 2)
#define REQUEST	     (0x400 / 2)
#define RESPONSE     (0x500 / 2)
#define USED_WORDS   (0x600 / 2)

#define CHANNELS_MAX 8
#define SCANS_MAX    600
#define AWAIT_SCANS  100

static u16 *window, model;
static struct hart_card *card;
static struct hart_channel *ch; /* the one that a user's steps are for */
static unsigned int steps_meanwhile, scans, scan_ms = 100;
static bool card_lied, image_forged;

/* Where each output was last asked to be. */
static struct {
	s32 raw;
	bool off;
	bool ever_on;
	long echoes;
} asked[CHANNELS_MAX];

static void note_outputs(void)
{
	for (unsigned int i = 0; i < card->num_channels; i++) {
		asked[i].raw = card->channels[i].raw;
		asked[i].off = hart_setting(&card->channels[i], HART_SET_POWERDOWN);
		asked[i].ever_on |= !asked[i].off;
	}
}

static void check_channel(struct hart_channel *each)
{
	unsigned int i = each->index;
	struct hart_refusal why;
	char current[16];

	user_read_cache(each);
	if (!image_forged && !card_lied &&
	    hart_settings_check(card->model, i, &each->settings, &why))
		broken(__FILE__, __LINE__, why.cause);
	if (!card_lied && i < 2)
		REQUIRE(sim_card_get(i, "heard[200]") <= asked[i].echoes);
	if (card->channels[0].type != HART_TYPE_OUTPUT)
		return;

	REQUIRE(asked[i].off == hart_setting(each, HART_SET_POWERDOWN));
	REQUIRE(asked[i].raw == each->raw ||
		each->alarms.active & BIT_ULL(HART_ALARM_APP_WATCHDOG));
	snprintf(current, sizeof(current), "current[%u]", i);
	if (!asked[i].ever_on && !image_forged && !card_lied)
		REQUIRE(!sim_card_get(SIM_SLOT, current));
}

static void check_channels(void)
{
	struct hart_channel *each;

	hart_for_each_channel(each, card)
		check_channel(each);
}

/* The driver writes only its own words, and only to a card of its model. */
static void look(void)
{
	bool there = !memcmp(window, "HART\1", 6) && window[MODEL] == model;
	u16 before[USED_WORDS];

	memcpy(before, window, sizeof(before));
	rack_serve();
	core_advance(card, HART_MSEC(scan_ms));
	scans++;

	REQUIRE(!memcmp(before, window, there ? 2 * MODE : sizeof(before)));
	REQUIRE(!memcmp(before + INPUT, window + INPUT, 2 * (OUTPUT - INPUT)));
	REQUIRE(!memcmp(before + RESPONSE, window + RESPONSE, 2 * (USED_WORDS - RESPONSE)));
	user_fetch(ch);
}

static void scan(void)
{
	look();
	sim_card_scan(clock_ns / 1000);
}

/* The card */

static void run(void)
{
	for (int i = input_byte(); i && scans < SCANS_MAX; i--)
		scan();
}

/* Nothing moves but, if the count is even, the beat. */
static void hold(void)
{
	u8 count = input_byte() % 64;

	card_lied = true;
	for (int i = 0; i < count; i++) {
		look();
		window[BEAT] += !(count % 2);
	}
}

static void set_pace(void)
{
	scan_ms = 5 + 5 * input_byte();
}

/* Operand: 0xxx for the card's first words, 1xxx for its input image, 2xxx for its response. */
static u16 *input_place(void)
{
	static const u16 areas[][2] = { { 0, 16 }, { INPUT, 64 }, { RESPONSE, 64 } };
	const u16 *area = areas[input_byte() / 16 % ARRAY_SIZE(areas)];

	return window + area[0] + input_byte() % area[1];
}

/* Stop where the card has just put something other than 0 into a word. */
static void await_word(void)
{
	const u16 *word = input_place();
	u16 old = *word;

	for (int i = 0; i < AWAIT_SCANS && (*word == old || !*word); i++) {
		old = *word;
		scan();
	}
}

static void write_bytes(void)
{
	card_lied = true;
	input_block((u8 *)input_place(), 127);
}

/* The same change to two words gets past a page's checksum, and a frame's check byte. */
static void flip_two(void)
{
	u16 *first = input_place(), *second = first + input_byte() % 64, change = input_word();

	card_lied = true;
	*first ^= change;
	*second ^= first == second ? 0 : change;
}

static void steer_simulator(void)
{
	static const struct {
		int channel;
		const char *key;
		const char *values[4];
	} keys[] = {
		{ SIM_SLOT, "fault", { "none", "pulled", "frozen", "deaf" } },
		{ SIM_SLOT, "fault", { "ones", "noise", "garbage", "torn" } },
		{ SIM_SLOT, "restart", { "yes", "yes", "yes", "yes" } },
		{ SIM_SLOT, "reject-next", { "0", "2", "0x401", "0x5ff" } },
		{ SIM_SLOT, "error", { "0", "4", "6", "0x216" } },
		{ SIM_SLOT, "spoil-submit", { "error-1", "error-4", "ignore", "no-reply" } },
		{ SIM_SLOT, "spoil-reply", { "half-reply", "bad-page", "flicker", "bad-frame" } },
		{ SIM_SLOT, "stuck", { "no", "yes", "no", "yes" } },
		{ SIM_SLOT, "ignore-suspend-bits", { "no", "yes", "no", "yes" } },
		{ SIM_SLOT, "locked-group", { "0", "1", "2", "1" } },
		{ SIM_SLOT, "cold-start", { "yes", "yes", "yes", "yes" } },
		{ SIM_SLOT, "no-supply", { "no", "yes", "no", "yes" } },
		{ 0, "fault", { "none", "silent", "mute", "busy" } },
		{ 0, "status", { "0", "0x10", "0x40", "0xff" } },
		{ 0, "id", { "1", "2", "0x10000", "0x10001" } },
		{ 0, "signal", { "0", "3.5", "21.5", "24" } },
	};
	u8 choice = input_byte(), row = choice / 4 % ARRAY_SIZE(keys);

	/* A card may repeat a request by itself when the device fails. */
	card_lied |= row == 1 || (!keys[row].channel && !strcmp(keys[row].key, "fault"));
	sim_card_set(keys[row].channel, keys[row].key, keys[row].values[choice % 4]);
}

/* A user */

static void choose_channel(void)
{
	user_close(ch);
	ch = &card->channels[input_byte() % card->num_channels];
}

static void submit(void)
{
	const struct hart_request *req = user_submit(ch);

	/* A card may route a frame to any loop that has its device. */
	for (int i = 0; req && !req->transaction.is_read && i < 2; i++)
		asked[i].echoes++;
}

static void set(void)
{
	enum hart_setting id;
	s32 value;

	input_setting(&id, &value);
	asked[ch->index].ever_on |= id == HART_SET_POWERDOWN;
	hart_config_set_one(ch, id, value, HART_CONFIG_SHARED);
	note_outputs();
}

static void write_output(void)
{
	s32 raw = input_word();

	if (card->channels[0].type == HART_TYPE_OUTPUT && !hart_output_write(ch, raw))
		asked[ch->index].raw = raw;
}

static void control(void)
{
	u8 what = input_byte() % 5;

	if (what == 4)
		hart_channel_unlatch(ch, 0);
	else
		user_control(ch, what);
}

static void read_object(void)
{
	struct hart_object object = { .index = input_byte() };

	if (!hart_job_read_object(ch, &object))
		REQUIRE(object.length <= sizeof(object.data));
}

static void calibrate(void)
{
	struct hart_calibration step = { .step = input_byte() % (HART_CAL_ABORT + 1) };

	step.value = input_word();
	asked[ch->index].ever_on = true;
	hart_job_calibrate(ch, &card, &step);
}

static void bind_driver(void)
{
	card = rack_bind(window, model);
	if (!card) {
		/* The card is away, so another takes its place. */
		card_lied = true;
		sim_card_set(SIM_SLOT, "restart", "yes");
		card = rack_bind(window, model);
	}
	ch = card->channels;
}

static void unbind_driver(void)
{
	user_close(ch);
	steps_meanwhile = 0;
	rack_unbind();
}

/* Operands: where in the host's words, and a block to leave there. Outputs stay as they were. */
static void reload(void)
{
	static const u16 areas[][2] = { { CONFIG, 48 }, { OUTPUT, 32 }, { MODE, 6 } };
	const u16 *area = areas[input_byte() / 16 % ARRAY_SIZE(areas)];
	u16 *place = window + area[0] + input_byte() % area[1];
	bool running = window[CONFIG_SEQ] && !card->lost && !card->error;
	struct hart_channel *each;

	hart_for_each_channel(each, card)
		running &= !hart_setting(each, HART_SET_APP_WATCHDOG);
	note_outputs();
	unbind_driver();
	image_forged |= input_block((u8 *)place, 96) > 0;
	bind_driver();

	hart_for_each_channel(each, card) {
		if (!running || image_forged || card_lied ||
		    card->channels[0].type != HART_TYPE_OUTPUT || asked[each->index].off)
			continue;
		REQUIRE(!hart_setting(each, HART_SET_POWERDOWN));
		REQUIRE(each->raw == asked[each->index].raw);
	}
	note_outputs();
}

/* When a user next waits for the card, this many of the steps that follow are taken meanwhile. */
static void meddle(void)
{
	steps_meanwhile = input_byte() % 8;
}

/* The first six need no user, and so go on while one waits. */
#define CARD_STEPS 6

static const struct step steps[] = {
	{ 'r', run },	      { 'h', hold },	       { 'a', await_word },
	{ 'w', write_bytes }, { 'x', flip_two },       { 'k', steer_simulator },
	{ 'p', set_pace },    { 'n', choose_channel }, { 'q', submit },
	{ 's', set },	      { 'o', write_output },   { 'c', control },
	{ 'j', read_object }, { 'l', calibrate },      { 'm', meddle },
	{ 'u', reload },
};

static void meanwhile(void)
{
	if (steps_meanwhile && scans < SCANS_MAX) {
		steps_meanwhile--;
		run_step(steps, CARD_STEPS, input_byte());
	} else {
		scan();
	}
}

void fuzz(void)
{
	model = 1 + (input_byte() + HART_MODEL_IB_IL_AI_2_HART - 1) % HART_MODEL_IB_IL_AI_2_HART;
	window = sim_card_start(model);
	host_meanwhile = meanwhile;
	bind_driver();
	note_outputs();

	while (input_left() && scans < SCANS_MAX) {
		run_step(steps, ARRAY_SIZE(steps), input_byte());
		check_channel(ch);
	}
	scan();
	scan();
	check_channels();

	unbind_driver();
	sim_card_stop();
	REQUIRE(!blocks_in_use());
}
