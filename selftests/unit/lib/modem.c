// SPDX-License-Identifier: GPL-2.0

#include "modem.h"
#include "sim.h"

struct hart_channel *ch;
bool rts, reports_parity = true;
int port_error;
struct sent sent;
void (*on_sent)(void);

static struct hart_link the_link;
static bool on_sim;

static int port_write(struct hart_link *link, const u8 *bytes, size_t count)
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
		sim_line_put(bytes[i], clock_ns / 1000);
	return count;
}

static void port_set_rts(struct hart_link *link, bool asserted)
{
	rts = asserted;
}

static void kick(void *priv, unsigned int channel)
{
}

static const struct hart_port_ops port = { port_write, port_set_rts };
static const struct hart_ops ops = { .kick = kick };
static const struct hart_model model = {
	.ops = &ops,
	.num_channels = 1,
	.caps = HART_CAP_SHORT_FRAME | HART_CAP_EXPANSION | HART_CAP_SUSPEND | HART_CAP_RESCAN |
		HART_CAP_RECORD_LOOP,
	.max_devices = 15,
	.max_request = HART_FRAME_MAX,
	.stale_ms = HART_SCAN_STALE_MS,
	.scanned = true,
};

void modem_start(bool simulated)
{
	on_sim = simulated;
	ch = core_card(&model)->channels;
	hart_link_init(&the_link, ch, &port, clock_ns);
}

void modem_set(enum hart_setting id, s32 value)
{
	struct hart_settings old = ch->settings;

	ch->settings.value[id] = value;
	hart_scan_configure(ch, &old);
	hart_link_configure(&the_link, clock_ns);
}

/* The link runs only when it asked to, when a byte comes, or when the core's timer does. */
static void run_until(u64 end, bool stop_on_frame)
{
	unsigned int frames = sent.count;

	for (;;) {
		bool bad_parity;
		u64 next;
		u8 byte;

		while (on_sim && sim_line_get(&byte, &bad_parity, clock_ns / 1000))
			hart_link_receive(&the_link, byte,
					  bad_parity && reports_parity ? HART_BYTE_PARITY :
									 HART_BYTE_GOOD,
					  clock_ns);
		next = hart_link_step(&the_link, clock_ns);
		if (clock_ns == end || (stop_on_frame && sent.count != frames))
			return;

		if (on_sim && (u64)sim_line_next() < next / 1000)
			next = sim_line_next() * 1000;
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
	hart_link_receive(&the_link, byte, flag, clock_ns);
	modem_run(0);
}

void hear_batch(const u8 *bytes, size_t count)
{
	for (size_t i = 0; i < count; i++)
		hart_link_receive(&the_link, bytes[i], HART_BYTE_GOOD, clock_ns);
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
