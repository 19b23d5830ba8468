// SPDX-License-Identifier: GPL-2.0

#include "modem.h"
#include "sim.h"

/* That of a 16550. */
#define SEND_FIFO 16

struct hart_channel *ch;
bool rts, reports_parity = true;
int port_error;
struct slowness slow;
struct sent sent;
void (*on_sent)(void);

const struct hart_link_timing fsk = HART_LINK_TIMING_FSK;

static struct hart_port port;
static bool on_sim;
static struct hart_rts_change rts_change;
static u64 rts_change_done_at;

static int port_write(struct hart_port *unused, const u8 *bytes, size_t count)
{
	if (port_error || !count)
		return port_error;

	sent.start = clock_ns;
	sent.count++;
	for (sent.preambles = 0; bytes[sent.preambles] == 0xff;)
		sent.preambles++;
	sent.length = count - sent.preambles;
	memcpy(sent.frame, bytes + sent.preambles, sent.length);
	if (on_sent)
		on_sent();

	for (size_t i = 0; on_sim && i < count; i++)
		sim_line_put(bytes[i], (clock_ns + (i < SEND_FIFO ? 0 : slow.refill)) / 1000);
	return count;
}

/* Return: the end of the host's busy time, or now if it is not busy. */
static u64 host_free_at(void)
{
	u64 phase = slow.busy_period ? clock_ns % slow.busy_period : 0;

	return phase < slow.busy_for ? clock_ns - phase + slow.busy_for : clock_ns;
}

/* After a stall the bytes are still in the UART, where the driver cannot see them. */
static bool port_has_bytes(struct hart_port *unused)
{
	return on_sim && !slow.stalls && sim_line_has_bytes(clock_ns / 1000);
}

static void kick(void *priv, unsigned int channel)
{
}

static const struct hart_port_ops port_ops = { .write = port_write, .has_bytes = port_has_bytes };
static const struct hart_ops ops = { .kick = kick };
static const struct hart_model_setting settings[] = {
	{ HART_SET_LAST_POLL_ADDRESS },
	{ HART_SET_RETRIES },
	{ HART_SET_BAUD },
	HART_TAG_SETTINGS,
};

static const struct hart_channel_model channel_model = {
	.settings = settings,
	.num_settings = ARRAY_SIZE(settings),
	.caps = HART_CAP_SHORT_FRAME | HART_CAP_EXPANSION | HART_CAP_SUSPEND | HART_CAP_RESCAN |
		HART_CAP_RECORD_LOOP,
};

static const struct hart_model model = {
	.name = "card",
	.ops = &ops,
	HART_CHANNELS(1, &channel_model),
	.max_devices = 15,
	.max_request = HART_FRAME_MAX,
	.max_reply = HART_FRAME_MAX,
	.stale_ms = HART_POLL_STALE_MS,
	.polled_by_core = true,
};

void modem_start(bool simulated)
{
	on_sim = simulated;
	ch = core_card(&model)->channels;
	hart_port_init(&port, ch, &port_ops);
}

void modem_start_rs485(s32 baud, enum hart_parity parity)
{
	on_sim = true;
	ch = core_card(&model)->channels;
	ch->settings.value[HART_SET_BAUD] = baud;
	ch->settings.value[HART_SET_PARITY] = parity;
	ch->staged = ch->settings;
	reports_parity = parity != HART_PARITY_NONE;
	hart_port_default_for_rs485(ch, false, false);
	hart_port_init(&port, ch, &port_ops);
}

void modem_set(enum hart_setting id, s32 value)
{
	struct hart_settings old = ch->settings;

	ch->settings.value[id] = value;
	ch->staged = ch->settings;
	hart_loop_configure(ch, &old);
	if (hart_port_configure(&port, clock_ns))
		modem_run(0);
}

static void receive(const u8 *bytes, const bool *bad_parity, size_t count)
{
	enum hart_byte_flag flags[SIM_BATCH_MAX + 1];

	for (size_t i = 0; i <= count; i++)
		flags[i] = i < count && bad_parity[i] && reports_parity ? HART_BYTE_PARITY :
									  HART_BYTE_GOOD;
	for (size_t i = 0; i < count; i++)
		hart_link_receive(&port.link, bytes[i], hart_flag_in_batch(flags[i], flags[i + 1]),
				  clock_ns);
}

/* What the modem's thread does. Return: when it next has to run. */
static u64 run_thread(void)
{
	for (;;) {
		u64 next = hart_port_step(&port, clock_ns);
		u64 uart_done = sent.start + HART_CHARS(sent.preambles + sent.length) + slow.uart;

		if (!port.keyer.changing) {
			if (!hart_keyer_take_change(&port.keyer, &rts_change))
				return next;
			rts_change_done_at = slow.set_rts + (rts_change.wait_for_uart ?
								     max(clock_ns, uart_done) :
								     clock_ns);
		}
		if (clock_ns < rts_change_done_at)
			return min(next, rts_change_done_at);
		rts = rts_change.asserted;
		hart_port_rts_changed(&port, clock_ns);
	}
}

/* Return: when to call again. */
static u64 run_host(void)
{
	static u64 resumed_at = HART_NEVER;
	bool bad_parity[SIM_BATCH_MAX];
	u8 bytes[SIM_BATCH_MAX];
	u64 next;

	if (host_free_at() != clock_ns) {
		sim_line_has_bytes(clock_ns / 1000);
		resumed_at = host_free_at();
		next = slow.stalls ? resumed_at : run_thread();
		return min(next, min(resumed_at, clock_ns + HART_MSEC(1)));
	}
	/* After a stall, the thread's timer comes before the UART's interrupt. */
	if (slow.stalls && clock_ns == resumed_at) {
		run_thread();
		return clock_ns + HART_MSEC(1);
	}

	if (on_sim)
		receive(bytes, bad_parity, sim_line_get(bytes, bad_parity, clock_ns / 1000));
	next = run_thread();
	return on_sim && (u64)sim_line_next() < next / 1000 ? (u64)sim_line_next() * 1000 : next;
}

/* The link runs only when it asked to, when a byte comes, or when the core's timer does. */
static void run_until(u64 end, bool stop_on_frame)
{
	unsigned int frames = sent.count;

	for (;;) {
		u64 next = run_host();

		if (clock_ns == end || (stop_on_frame && sent.count != frames))
			return;
		if (ch->timer_due < next)
			next = ch->timer_due;
		core_advance(ch->card, (next < end ? max(next, clock_ns + 1) : end) - clock_ns);
	}
}

void modem_run(u64 ns)
{
	run_until(clock_ns + ns, false);
}

void modem_sleep(u64 ns)
{
	clock_ns += ns;
	modem_run(0);
}

void modem_stall(u64 ns)
{
	bool stalls = slow.stalls;
	u64 end = clock_ns + ns;

	while (clock_ns < end) {
		clock_ns = min(end, clock_ns + HART_MSEC(1) / 10);
		sim_line_has_bytes(clock_ns / 1000);
	}
	/* The thread's timer comes before the UART's interrupt. */
	slow.stalls = true;
	run_thread();
	slow.stalls = stalls;
	clock_ns += HART_MSEC(1);
	modem_run(0);
}

bool modem_await_start(void)
{
	static unsigned int seen;
	bool fresh;

	/* One may have started at this very moment, while bytes were being heard. */
	if (seen == sent.count || sent.start != clock_ns) {
		seen = sent.count;
		run_until(clock_ns + HART_MSEC(3000), true);
	}
	fresh = seen != sent.count;
	seen = sent.count;
	return fresh;
}

bool modem_await_frame(void)
{
	if (!modem_await_start())
		return false;
	modem_run(HART_CHARS(sent.preambles + sent.length));
	return true;
}

size_t from_hex(const char *hex, u8 *bytes)
{
	size_t length = 0;

	for (char *end; *hex && *(hex += strspn(hex, " ")); hex = end)
		bytes[length++] = strtoul(hex, &end, 16);
	return length;
}

void hear_byte(u8 byte, enum hart_byte_flag flag)
{
	modem_run(HART_CHARS(1));
	hart_link_receive(&port.link, byte, flag, clock_ns);
	modem_run(0);
}

void hear_batch(const u8 *bytes, size_t count)
{
	for (size_t i = 0; i < count; i++)
		hart_link_receive(&port.link, bytes[i], HART_BYTE_GOOD, clock_ns);
	modem_run(0);
}

void hear_flagged_batch(const char *hex)
{
	bool bad_parity[HART_FRAME_MAX];
	u8 bytes[HART_FRAME_MAX];
	size_t count = from_hex(hex, bytes);

	modem_run(HART_CHARS(count));
	memset(bad_parity, true, count);
	receive(bytes, bad_parity, count);
	modem_run(0);
}

/* Return: the XOR of all after the preambles. */
static u8 hear_bytes(const char *hex)
{
	u8 bytes[2 * HART_FRAME_MAX];
	size_t length = from_hex(hex, bytes), preambles = 0;

	for (size_t i = 0; i < length; i++)
		hear_byte(bytes[i], HART_BYTE_GOOD);
	while (preambles < length && bytes[preambles] == 0xff)
		preambles++;
	return hart_frame_xor(bytes + preambles, length - preambles);
}

void hear(const char *hex)
{
	hear_bytes(hex);
}

void hear_sound(const char *hex)
{
	hear_byte(hear_bytes(hex), HART_BYTE_GOOD);
}
