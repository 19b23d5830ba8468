// SPDX-License-Identifier: GPL-2.0
/* Stands in for the SPI controller, and for the AD74416H driver's probe, thread and interrupt. */

#include <stdarg.h>

#include "board.h"

#define FRAME_NS	20000
#define INTERRUPT_PAUSE HART_MSEC(2)
#define CLOSE_TIME	HART_MSEC(2000)

struct board board;

static struct ad74416h_board shared;
static bool kicked;
static u64 thread_due, unmask_at;
static long rules_of_earlier_plants;

static int64_t now_us(void)
{
	return (int64_t)(clock_ns / 1000);
}

static const char *chip_name(int chip)
{
	static char name[16];

	snprintf(name, sizeof(name), "chip%d", chip);
	return name;
}

void fsleep(unsigned long us)
{
	clock_ns += us * 1000;
}

static u8 crc_of(const u8 *frame)
{
	static u8 table[256];

	if (!table[1])
		crc8_populate_msb(table, 0x07);
	return crc8(table, frame, 4, 0);
}

static void edit_reply(u8 *reply)
{
	if (!board.edit_reply || reply[4] != crc_of(reply))
		return;
	board.edit_reply(reply);
	reply[4] = crc_of(reply);
}

/* The chip takes only one frame in a period of chip select. */
int spi_sync_transfer(struct spi_device *spi, struct spi_transfer *transfers, unsigned int count)
{
	for (struct spi_transfer *t = transfers; t < transfers + count; t++) {
		assert(t->cs_change == (t + 1 < transfers + count));
		clock_ns += board.frame_ns;
		if (board.before_frame) {
			sim_alert(now_us());
			board.before_frame(t->tx_buf);
		}
		if (board.error)
			return board.error;
		sim_spi(t->tx_buf, t->rx_buf, t->len, now_us());
		edit_reply(t->rx_buf);
		board.frames++;
	}
	return 0;
}

static void wake(struct ad74416h_board *unused)
{
	kicked = true;
}

static void serve(bool interrupted)
{
	if (interrupted) {
		board.interrupts++;
		unmask_at = clock_ns + INTERRUPT_PAUSE;
	}
	kicked = false;
	thread_due = HART_NEVER;
	for (int i = 0; i < board.num_chips; i++) {
		u64 due = ad74416h_step(board.chips[i], interrupted);

		thread_due = min(thread_due, due);
	}
	if (board.after_step)
		board.after_step();
}

/* Return: when the ALERT line can next interrupt. */
static u64 interrupt_due(void)
{
	if (!shared.has_interrupt)
		return HART_NEVER;
	if (clock_ns < unmask_at)
		return unmask_at;
	if (sim_alert(now_us()))
		return clock_ns;
	return min((u64)sim_alert_next(), HART_NEVER / 1000) * 1000;
}

/* Run the core's timers that are due. Return: when the next one is. */
static u64 run_timers(void)
{
	u64 next = HART_NEVER;

	for (int i = 0; i < board.num_chips; i++) {
		struct hart_channel *ch;

		core_advance(board.chips[i]->card, 0);
		hart_for_each_channel(ch, board.chips[i]->card)
			next = min(next, ch->timer_due);
	}
	return next;
}

/* The thread runs only when it has asked to, or when it is woken. */
void board_run(u64 ns)
{
	u64 end = clock_ns + ns;

	while (clock_ns < end) {
		u64 timer = run_timers(), interrupt = interrupt_due();

		if (kicked || interrupt <= clock_ns || thread_due <= clock_ns) {
			serve(interrupt <= clock_ns);
			clock_ns += 1000;
		} else {
			clock_ns = min(min3(timer, interrupt, thread_due), end);
		}
	}
	sim_alert(now_us());
}

void board_stall(u64 ns)
{
	clock_ns += ns;
	sim_alert(now_us());
}

void board_poke(u8 reg, u16 value)
{
	u8 frame[5] = { 0, reg, value >> 8, value }, reply[5];

	frame[4] = crc_of(frame);
	sim_spi(frame, reply, sizeof(frame), now_us());
	board_stall(HART_MSEC(5));
}

static void run_a_moment(void)
{
	board_run(HART_MSEC(1));
}

long board_broken_rules(void)
{
	long count = rules_of_earlier_plants;

	for (int i = 0; i < board.num_chips; i++)
		count += sim_get(chip_name(i), "broken-rules");
	return count;
}

void board_start(int num_chips, const char *plant, ...)
{
	va_list arguments;
	char text[2048];

	va_start(arguments, plant);
	vsnprintf(text, sizeof(text), plant, arguments);
	va_end(arguments);

	rules_of_earlier_plants = board_broken_rules();
	board_crash();
	board = (struct board){ .num_chips = num_chips, .frame_ns = FRAME_NS };
	memset(notices, 0, sizeof(notices));
	host_meanwhile = run_a_moment;
	ad74416h_crc_init();
	sim_start_plant(text);
	sim_alert(now_us());
}

static struct ad74416h *probe_chip(const char *name)
{
	struct ad74416h *chip = host_devm_alloc(sizeof(*chip));
	char *functions;

	chip->board = &shared;
	chip->address = sim_get(name, "address");
	strscpy(chip->port, name, sizeof(chip->port));
	functions = (char *)sim_text(name, "functions");
	for (int i = 0; i < AD74416H_CHANNELS; i++)
		chip->channels[i].function = strtol(functions, &functions, 10);

	if (devm_ad74416h_init(chip, NULL) ||
	    devm_hart_card_register(chip->card, chip->port, HART_SLOT_NONE))
		abort();
	return chip;
}

void board_bind(void)
{
	shared = (struct ad74416h_board){ .shunt_micro_ohms = 12000000, .wake = wake };
	shared.has_interrupt = !strcmp(sim_text("chip0", "interrupt"), "yes");
	shared.external_reference = !strcmp(sim_text("chip0", "reference"), "external");
	fsleep(AD74416H_RESET_US);
	for (int i = 0; i < board.num_chips; i++)
		board.chips[i] = probe_chip(chip_name(i));
	kicked = true;
}

void board_unbind(void)
{
	for (u64 end = clock_ns + CLOSE_TIME; clock_ns < end; fsleep(5000)) {
		bool done = true;

		for (int i = 0; i < board.num_chips; i++)
			done &= ad74416h_close(board.chips[i]);
		if (done)
			break;
		serve(false);
	}
	board_crash();
}

void board_crash(void)
{
	core_unbind();
	memset(board.chips, 0, sizeof(board.chips));
}

struct hart_channel *channel(int number)
{
	return board.chips[number / AD74416H_CHANNELS]->channels[number % AD74416H_CHANNELS].ch;
}

int change(int number, enum hart_setting id, s32 value)
{
	return hart_config_set_one(channel(number), id, value, HART_CONFIG_SHARED);
}

int switch_on(int number, s32 raw)
{
	int err = hart_output_write(channel(number), raw);

	return err ? err : change(number, HART_SET_POWERDOWN, 0);
}

u64 alarms_of(int number)
{
	return channel(number)->alarms.active;
}

s32 sample_of(int number)
{
	const struct hart_channel *ch = channel(number);

	if (ch->input.state != HART_SAMPLE_GOOD)
		return NO_SAMPLE;
	return ch->type == HART_TYPE_OUTPUT ? ch->output.measured : ch->raw;
}

float pv_of(int number, unsigned int device)
{
	struct hart_variables values = { .index = device };
	float pv = -1;

	hart_cache_variables(channel(number), &values);
	if (values.var[HART_VAR_PV].quality == HART_QUALITY_GOOD)
		memcpy(&pv, &values.var[HART_VAR_PV].value, sizeof(pv));
	return pv;
}

const char *terminal_text(int number, const char *key)
{
	char indexed[32];

	snprintf(indexed, sizeof(indexed), "%s[%d]", key, number % AD74416H_CHANNELS);
	return sim_text(chip_name(number / AD74416H_CHANNELS), indexed);
}

long terminal_get(int number, const char *key)
{
	return strtol(terminal_text(number, key), NULL, 10);
}

static const char *loop_name(int number, const char *suffix)
{
	static char name[48];

	snprintf(name, sizeof(name), "chip%d.%d%s", number / AD74416H_CHANNELS,
		 number % AD74416H_CHANNELS, suffix);
	return name;
}

long loop_get(int number, const char *key)
{
	return sim_get(loop_name(number, ""), key);
}

void loop_set(int number, const char *key, const char *value)
{
	sim_set(loop_name(number, ""), key, value);
}

void device_set(int number, const char *key, const char *value)
{
	sim_set(loop_name(number, ".0"), key, value);
}
