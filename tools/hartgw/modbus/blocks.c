// SPDX-License-Identifier: GPL-2.0
/* The auto-poll block of 2.3.3, and the analog block of 3.1. */

#include <string.h>

#include "common/channels.h"
#include "modbus.h"

#define GOT_0	       BIT(0)
#define GOT_13	       BIT(1)
#define GOT_14	       BIT(2)
#define GOT_15	       BIT(3)
#define GOT_3	       BIT(4)

#define INTEGER_BYTES  60
#define RENEW_US       300000000
#define RETRY_US       30000000
#define CONFIG_CHANGED 0x40
#define RENEWING_FLAGS (CONFIG_CHANGED | HART_DEVICE_STATUS_COLD_START)

static const struct {
	uint8_t command;
	uint8_t bit;
	size_t offset;
	size_t size;
	size_t least; /* a shorter reply lacks one of its floats */
} uncached[] = {
	{ 0, GOT_0, offsetof(struct details, identity), 17 },
	{ 14, GOT_14, offsetof(struct details, sensor), 16, 16 },
	{ 15, GOT_15, offsetof(struct details, output), 18, 15 },
};

/* What a request for details is for. */
struct question {
	uint8_t port;
	uint8_t block;
	uint8_t which; /* in the table above */
	uint8_t address[HART_ADDRESS_SIZE];
};

_Static_assert(sizeof(struct question) <= REQUEST_CONTEXT, "a request carries its question");

static void take_detail(struct details *d, size_t which, const struct hart_transfer *reply)
{
	const uint8_t *status = reply->frame + hart_header_size(reply->frame[0]);
	size_t count = status[-1] - 2U, size = uncached[which].size;

	if (code_asks_to_repeat(status[0]))
		d->renew_at = now_us() + RETRY_US;
	if (hart_response_is_error(status[0]) || count < uncached[which].least)
		return;
	memcpy((uint8_t *)d + uncached[which].offset, status + 2, count < size ? count : size);
	d->bits |= uncached[which].bit;
}

static void detail_done(struct request *request, int err)
{
	struct question q;
	struct details *d;

	memcpy(&q, request->context, sizeof(q));
	d = &ports[q.port].blocks[q.block].details;
	d->asked &= ~uncached[q.which].bit;
	/* The block may have gone to another device meanwhile. */
	if (memcmp(q.address, d->id.address, HART_ADDRESS_SIZE) != 0)
		return;

	d->bits &= ~uncached[q.which].bit;
	memset((uint8_t *)d + uncached[q.which].offset, 0, uncached[q.which].size);
	if (err || request->xfer.result != HART_RESULT_REPLY) {
		d->renew_at = now_us() + RETRY_US;
		return;
	}
	ports[q.port].status[STATUS_RESPONSES]++;
	take_detail(d, q.which, &request->xfer);
}

void details_withdraw(struct port *port)
{
	for (long n = 0; n < port->config->max_devices; n++) {
		struct details *d = &port->blocks[n].details;

		if (!d->asked)
			continue;
		requests_abandon(d);
		d->asked = 0;
		d->renew_at = 0;
	}
}

/* Only a Modbus client, or a row of a port, can make use of what the registers hold. */
static bool registers_have_a_reader(void)
{
	return modbus_is_served() || config->has_ports;
}

/*
 * Details change only with the device's configuration, so they are read again only after a change,
 * or rarely.
 */
static void ask_details(struct port *port, long n, const struct field_device *device, uint8_t flags,
			int64_t now)
{
	struct details *d = &port->blocks[n].details;
	struct hart_identity id = device->id;

	id.age_ms = 0;
	if (memcmp(&d->id, &id, sizeof(id)) != 0 || flags & ~d->flags)
		d->renew_at = 0;
	d->id = id;
	d->flags = flags;
	if (now < d->renew_at || d->asked || !(id.valid & HART_ID_COMPLETE) ||
	    !registers_have_a_reader())
		return;

	d->renew_at = now + RENEW_US;
	/* Before HART 6, the cached identity has all that command 0 gives. */
	for (size_t i = id.revision < 6 ? 1 : 0; i < ARRAY_SIZE(uncached); i++) {
		struct request request = { .loop = port->loop,
					   .done = detail_done,
					   .owner = d,
					   .max_age_ms = CACHED_REPLY_MS };
		struct question q = { port->index, n, i };
		/* Some devices ignore command 0 in a long frame. */
		bool use_long = uncached[i].command != 0;

		memcpy(q.address, id.address, HART_ADDRESS_SIZE);
		memcpy(request.context, &q, sizeof(q));
		request.xfer.length = build_request(request.xfer.frame, port->loop, device,
						    use_long, uncached[i].command, NULL, 0);
		d->asked |= uncached[i].bit;
		port->status[STATUS_REQUESTS]++;
		request_start(&request);
	}
}

/* Bytes 3 to 59. */
static void describe(uint8_t *at, const struct hart_identity *id, const struct details *d,
		     const struct hart_variables *values)
{
	at = put_be(at, type_word(id), 2);
	at = mempcpy(at,
		     (const uint8_t[]){ id->preambles, id->revision, id->device_revision,
					id->software_revision,
					id->hardware_revision << 3 | id->signalling, id->flags },
		     6);
	at = put_be(at, id->device_id, 3);
	at = mempcpy(at, d->identity + 12, 5);
	for (int i = HART_VAR_PV; i <= HART_VAR_QV; i++)
		at = put_be(at, values->var[i].quality ? values->var[i].unit : 0, 1);
	at = mempcpy(at, id->tag, sizeof(id->tag));
	at = mempcpy(at, id->descriptor, sizeof(id->descriptor));
	at = mempcpy(at, id->date, sizeof(id->date));
	at = mempcpy(at, d->sensor, 4);
	at = mempcpy(at, d->output, 3);
	memcpy(at, d->output + 15, 3);
}

/* The three floats of command 14 or 15, or not-a-number if that has not been read. */
static uint8_t *put_limits(uint8_t *at, const uint8_t *floats, bool read)
{
	if (read)
		return mempcpy(at, floats, 12);
	for (int i = 0; i < 3; i++)
		at = put_be(at, NOT_A_NUMBER, 4);
	return at;
}

/* A device that does not answer has no status bits, and not-a-number for its variables. */
static void fill_block(struct port *port, long n, const struct field_device *device, int64_t now)
{
	long address = port->config->auto_address + n * BLOCK_WORDS;
	uint8_t block[2 * BLOCK_WORDS] = {}, *at = block + INTEGER_BYTES;
	struct details *d = &port->blocks[n].details;
	struct hart_variables values = {};

	if (device && !device_values(port->loop, device, &values))
		device = NULL;
	if (!device || memcmp(d->id.address, device->id.address, HART_ADDRESS_SIZE) != 0)
		*d = (struct details){ .asked = d->asked };

	if (device)
		describe(block + 3, &device->id, d, &values);
	if (device && device->online) {
		ask_details(port, n, device, values.device_status & RENEWING_FLAGS, now);
		block[0] = d->bits | GOT_0 | (device->id.valid & HART_ID_TAG ? GOT_13 : 0) |
			   (is_usable(&values.var[HART_VAR_PV]) ? GOT_3 : 0);
		block[1] = values.response_code;
		block[2] = values.device_status;
	} else {
		values = (struct hart_variables){};
		/* The device may be changed on the bench before it comes back. */
		d->renew_at = 0;
	}
	for (int i = HART_VAR_PV; i <= HART_VAR_QV; i++)
		at = put_value(at, &values.var[i]);
	at = put_limits(at, d->sensor + 4, d->bits & GOT_14);
	put_limits(at, d->output + 3, d->bits & GOT_15);

	store(address, INTEGER_BYTES / 2, block, INTEGER_BYTES, 0);
	store(address + INTEGER_BYTES / 2, BLOCK_WORDS - INTEGER_BYTES / 2, block + INTEGER_BYTES,
	      sizeof(block) - INTEGER_BYTES, port->config->auto_swap);
}

void auto_poll(struct port *port, int64_t now)
{
	const struct field_device *shown[LOOP_DEVICES] = {};

	blocks_assign(port, shown);
	for (long n = 0; n < port->config->max_devices; n++)
		fill_block(port, n, shown[n], now);
}

/* While a device that the port names does not answer, the current may be another device's. */
static bool get_current(const struct port *port, struct hart_status *status)
{
	const struct field_device *device = port_device(port, 0);
	struct hart_config settings;
	struct hart_chan *chan;

	if (!port->loop || (port->names_device && !(device && device->online)))
		return false;
	chan = port->loop->files[READ_ONLY];
	return hart_info(chan)->type != HART_TYPE_NONE && !hart_get_status(chan, status) &&
	       !(status->flags & HART_STATUS_ANALOG_INVALID) && !hart_get_config(chan, &settings) &&
	       !is_voltage(&settings);
}

/* Fill in the current in microamps, a counter of valid samples, and the scaled value. */
static void fill_analog(const struct card_config *card, long i, const struct port *port)
{
	uint16_t *block = registers + card->address;
	struct hart_status status;
	uint32_t bits = NOT_A_NUMBER;
	float scaled;

	block[i] = 0;
	if (get_current(port, &status)) {
		if (status.analog > 0)
			block[i] = status.analog;
		block[CARD_PORTS + i]++;
		scaled = (float)(card->low[i] +
				 (card->high[i] - card->low[i]) * (status.analog - 4000) / 16000);
		if (!(status.flags & HART_STATUS_ANALOG_BAD))
			memcpy(&bits, &scaled, sizeof(bits));
	}
	if (!card->low[i] && !card->high[i])
		bits = 0;
	block[2 * (CARD_PORTS + i)] = bits >> 16;
	block[2 * (CARD_PORTS + i) + 1] = bits;
}

void analog_blocks(void)
{
	for_each_port(port) {
		const struct card_config *card = &config->cards[port->index / CARD_PORTS];

		if (card->address != UNSET)
			fill_analog(card, (long)(port->index % CARD_PORTS), port);
	}
}
