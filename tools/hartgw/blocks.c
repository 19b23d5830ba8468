// SPDX-License-Identifier: GPL-2.0
/* The auto-poll block of 2.3.3, and the analog block of 3.1. */

#include <string.h>

#include "channels.h"
#include "hartgw.h"

#define GOT_0	       BIT(0)
#define GOT_13	       BIT(1)
#define GOT_14	       BIT(2)
#define GOT_15	       BIT(3)
#define GOT_3	       BIT(4)

#define INTEGER_BYTES  60
#define RENEW_US       300000000
#define RETRY_US       30000000
#define CONFIG_CHANGED 0x40

static const struct {
	uint8_t command;
	uint8_t bit;
	size_t offset;
	size_t size;
} uncached[] = {
	{ 0, GOT_0, offsetof(struct details, identity), 17 },
	{ 14, GOT_14, offsetof(struct details, sensor), 16 },
	{ 15, GOT_15, offsetof(struct details, output), 18 },
};

static void detail_done(struct request *request, int err)
{
	struct port *port = request->owner;
	struct details *d = &port->details[request->note / ARRAY_SIZE(uncached)];
	size_t which = request->note % ARRAY_SIZE(uncached), size = uncached[which].size;
	const uint8_t *frame = request->xfer.frame, *status = frame + hart_header_size(frame[0]);
	uint8_t *place = (uint8_t *)d + uncached[which].offset;

	d->asked &= ~uncached[which].bit;
	d->bits &= ~uncached[which].bit;
	memset(place, 0, size);
	if (err || request->xfer.result != HART_RESULT_REPLY) {
		d->renew_at = now_us() + RETRY_US;
		return;
	}
	port->status[STATUS_RESPONSES]++;
	if (hart_response_is_error(status[0]))
		return;
	memcpy(place, status + 2, status[-1] - 2U < size ? status[-1] - 2U : size);
	d->bits |= uncached[which].bit;
}

/* These change only with the device's configuration, so they are not polled. */
static void ask_details(struct port *port, long n, const struct field_device *device, bool changed,
			int64_t now)
{
	struct details *d = &port->details[n];
	struct hart_identity id = device->id;

	id.age_ms = 0;
	if (memcmp(&d->id, &id, sizeof(id)) != 0 || changed > d->changed)
		d->renew_at = 0;
	d->id = id;
	d->changed = changed;
	if (now < d->renew_at || d->asked || !(id.valid & HART_ID_COMPLETE))
		return;

	d->renew_at = now + RENEW_US;
	for (size_t i = id.revision < 6; i < ARRAY_SIZE(uncached); i++) {
		struct request request = { .loop = port->loop,
					   .done = detail_done,
					   .owner = port,
					   .note = n * ARRAY_SIZE(uncached) + i,
					   .max_age_ms = SHARE_MS };

		/* Some devices ignore command 0 in a long frame. */
		request.xfer.length = build_request(request.xfer.frame, port->loop, device,
						    uncached[i].command, uncached[i].command, NULL,
						    0);
		d->asked |= uncached[i].bit;
		port->status[STATUS_REQUESTS]++;
		request_start(&request);
	}
}

/* Bytes 3 to 59. */
static void describe(uint8_t *at, const struct hart_identity *id, const struct details *d,
		     const struct hart_variables *values)
{
	at = put(at, type_word(id), 2);
	at = mempcpy(at,
		     (const uint8_t[]){ id->preambles, id->revision, id->device_revision,
					id->software_revision,
					id->hardware_revision << 3 | id->signalling, id->flags },
		     6);
	at = put(at, id->device_id, 3);
	at = mempcpy(at, d->identity + 12, 5);
	for (int i = HART_VAR_PV; i <= HART_VAR_QV; i++)
		at = put(at, values->var[i].quality ? values->var[i].unit : 0, 1);
	at = mempcpy(at, id->tag, sizeof(id->tag));
	at = mempcpy(at, id->descriptor, sizeof(id->descriptor));
	at = mempcpy(at, id->date, sizeof(id->date));
	at = mempcpy(at, d->sensor, 4);
	at = mempcpy(at, d->output, 3);
	memcpy(at, d->output + 15, 3);
}

/* A device that does not answer has no status bits, and not-a-number for its variables. */
static void fill_block(struct port *port, long n, const struct field_device *device, int64_t now)
{
	long address = port->config->auto_address + n * BLOCK_WORDS;
	uint8_t block[2 * BLOCK_WORDS] = {}, *at = block + INTEGER_BYTES;
	struct details *d = &port->details[n];
	struct hart_variables values = {};
	bool fresh;

	if (!device || memcmp(d->id.address, device->id.address, HART_ADDRESS_SIZE) != 0)
		*d = (struct details){ .asked = d->asked };
	if (device)
		hart_get_variables(port->loop->files[false], device - port->loop->devices, &values);
	if (device && device->online)
		ask_details(port, n, device, values.device_status & CONFIG_CHANGED, now);
	fresh = device && device->online && values.var[HART_VAR_PV].quality > HART_QUALITY_STALE;

	if (device)
		describe(block + 3, &device->id, d, &values);
	if (device && device->online) {
		block[0] = d->bits | GOT_0 | (device->id.valid & HART_ID_TAG ? GOT_13 : 0) |
			   (fresh ? GOT_3 : 0);
		block[1] = values.response_code;
		block[2] = values.device_status;
	}
	for (const struct hart_variable *var = values.var; var <= values.var + HART_VAR_QV; var++)
		at = put(at,
			 !fresh || var->quality == HART_QUALITY_STALE ? NOT_A_NUMBER :
			 var->quality				      ? var->value :
									0,
			 4);
	memcpy(mempcpy(at, d->sensor + 4, 12), d->output + 3, 12);

	store(address, INTEGER_BYTES / 2, block, INTEGER_BYTES, 0);
	store(address + INTEGER_BYTES / 2, BLOCK_WORDS - INTEGER_BYTES / 2, block + INTEGER_BYTES,
	      sizeof(block) - INTEGER_BYTES, port->config->auto_swap);
}

/* The next device from @index on whose poll address has no block of its own. */
static const struct field_device *next_outsider(const struct port *port, long first, size_t *index)
{
	while (*index < LOOP_DEVICES) {
		const struct field_device *device = &port->loop->devices[(*index)++];
		long n = (long)poll_address_of(port->loop, device) - first;

		if (device->known && (n < 0 || n >= port->config->max_devices))
			return device;
	}
	return NULL;
}

/* Blocks go by poll address, and not by the order in which the devices happened to be found. */
void auto_poll(struct port *port, int64_t now)
{
	long first = port->named != UNSET ? port->named : port->loop && !device_at(port->loop, 0);
	size_t index = 0;

	for (long n = 0; n < port->config->max_devices; n++) {
		const struct field_device *device = port->loop ? device_at(port->loop, first + n) :
								 NULL;

		if (!device && port->loop && port->named == UNSET)
			device = next_outsider(port, first, &index);
		fill_block(port, n, device, now);
	}
}

/* Microamps, a counter that stands still while there is no valid sample, and the scaled value. */
static void fill_analog(const struct card_config *card, long i, struct loop *loop)
{
	uint16_t *block = registers + card->address;
	struct hart_config settings;
	struct hart_status status;
	uint32_t bits = NOT_A_NUMBER;
	float scaled;

	block[i] = 0;
	if (loop && hart_info(loop->files[false])->type &&
	    !hart_get_status(loop->files[false], &status) &&
	    !(status.flags & HART_STATUS_ANALOG_INVALID) &&
	    !hart_get_config(loop->files[false], &settings) && !is_voltage(&settings)) {
		block[i] = status.analog;
		block[CARD_PORTS + i]++;
		scaled = (float)(card->low[i] +
				 (card->high[i] - card->low[i]) * (status.analog - 4000) / 16000);
		if (!(status.alarms &
		      (1ULL << HART_ALARM_OPEN_WIRE | 1ULL << HART_ALARM_SHORT_CIRCUIT)))
			memcpy(&bits, &scaled, sizeof(bits));
	}
	if (!card->low[i] && !card->high[i])
		bits = 0;
	block[2 * (CARD_PORTS + i)] = bits >> 16;
	block[2 * (CARD_PORTS + i) + 1] = bits;
}

void analog_blocks(void)
{
	for (size_t port = 0; port < PORTS; port++) {
		const struct card_config *card = &config->cards[port / CARD_PORTS];

		if (card->address != UNSET)
			fill_analog(card, (long)(port % CARD_PORTS), port_loop(port));
	}
}
