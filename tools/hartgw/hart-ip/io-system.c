// SPDX-License-Identifier: GPL-2.0
/* The gateway as a HART 7 I/O system. All of this is answered from memory. */

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "hart-ip.h"

/* No type or manufacturer code is assigned to this project. */
#define DEVICE_TYPE		  0xffff
#define MANUFACTURER		  0xffff
#define PROTOCOL_BRIDGE		  0x04
#define PROFILE_HART_IP_IO_SYSTEM 68
#define PROFILE_PROCESS		  1

static uint8_t master_mode = 1, retry_count = 3;

/* Unless the file gives one, the id follows from the host's name. */
const uint8_t *own_address(void)
{
	static uint8_t address[HART_ADDRESS_SIZE];
	static uint32_t from_name;
	char name[65] = "";

	if (!from_name) {
		gethostname(name, sizeof(name) - 1);
		for (const char *c = name; *c; c++)
			from_name = from_name * 31 + (uint8_t)*c;
		from_name |= 0xf00000;
	}
	put_be(address, DEVICE_TYPE & 0x3fff, 2);
	put_be(address + 2, config->device_id ? (uint32_t)config->device_id : from_name, 3);
	return address;
}

/* Return: NULL if there is no such channel. */
struct loop *loop_on_card(uint8_t card, uint8_t channel)
{
	return channel < CARD_CHANNELS ? loop_numbered(card * CARD_CHANNELS + channel) : NULL;
}

static void add(struct call *call, uint32_t value, int size)
{
	call->out = put_be(call->out, value, size);
}

static uint8_t read_identity(struct call *call)
{
	add(call, 254, 1);
	add(call, DEVICE_TYPE, 2);
	/* Preambles, HART revision, three revisions of its own, and flags. */
	call->out = mempcpy(call->out, (const uint8_t[]){ 5, 7, 1, 1, 1 << 3, PROTOCOL_BRIDGE }, 6);
	call->out = mempcpy(call->out, own_address() + 2, 3);
	add(call, 5 << 8, 2);
	add(call, device_changes, 2);
	add(call, 0, 1);
	add(call, MANUFACTURER, 2);
	add(call, MANUFACTURER, 2);
	add(call, PROFILE_HART_IP_IO_SYSTEM, 1);
	return 0;
}

/*
 * The sub-devices are the devices that answer, numbered from 1.
 * Return: sub-device @index and its @loop; or NULL, with @index lowered by the number of
 * sub-devices.
 */
static struct field_device *sub_device(uint32_t *index, struct loop **loop)
{
	for (size_t i = 0; i < num_loops; i++) {
		for (struct field_device *d = loops[i]->devices;
		     d < loops[i]->devices + LOOP_DEVICES; d++) {
			if (d->online && !d->is_copy && !--*index) {
				*loop = loops[i];
				return d;
			}
		}
	}
	return NULL;
}

static uint8_t read_capabilities(struct call *call)
{
	unsigned int cards = num_loops ? loops[num_loops - 1]->number / CARD_CHANNELS + 1 : 1;
	uint32_t countdown = UINT32_MAX;
	struct loop *loop;

	sub_device(&countdown, &loop);
	add(call, cards < UINT8_MAX ? cards : UINT8_MAX, 1);
	add(call, CARD_CHANNELS, 1);
	add(call, LOOP_DEVICES, 1);
	add(call, 1 + UINT32_MAX - countdown, 2);
	/* Delayed responses: the least that HART allows, though none is ever used. */
	add(call, 2, 1);
	add(call, master_mode, 1);
	add(call, retry_count, 1);
	return 0;
}

static uint8_t read_own_summary(struct call *call)
{
	add(call, 251 << 8 | 251, 2); /* on no card or channel */
	add(call, MANUFACTURER, 2);
	add(call, DEVICE_TYPE, 2);
	call->out = mempcpy(call->out, own_address() + 2, 3);
	add(call, 7, 1);
	call->out = put_own_long_tag(call->out);
	add(call, 1 << 8 | PROFILE_HART_IP_IO_SYSTEM, 2);
	add(call, MANUFACTURER, 2);
	return 0;
}

/* A device whose long tag is not cached is listed by its tag. */
static uint8_t read_summary(struct call *call)
{
	uint32_t index = get_be(call->in, 2);
	const struct field_device *device;
	const struct hart_identity *id;
	struct loop *loop;

	add(call, index, 2);
	if (!index)
		return read_own_summary(call);
	device = sub_device(&index, &loop);
	if (!device)
		return CODE_SELECTION;

	id = &device->id;
	add(call, loop->number / CARD_CHANNELS, 1);
	add(call, loop->number % CARD_CHANNELS, 1);
	add(call, id->manufacturer, 2);
	add(call, type_word(id), 2);
	add(call, id->device_id, 3);
	add(call, id->revision, 1);
	memcpy(call->out, id->long_tag, LONG_TAG_SIZE);
	if (!(id->valid & HART_ID_LONG_TAG))
		memcpy(call->out, id->tag, sizeof(id->tag));
	call->out += LONG_TAG_SIZE;
	add(call, id->device_revision << 8 | PROFILE_PROCESS, 2);
	add(call, id->manufacturer, 2);
	return 0;
}

/* Only a modem counts frames. For a card, report the transactions that the kernel knows of. */
static uint8_t read_channel_counts(struct call *call)
{
	struct loop *loop = loop_on_card(call->in[0], call->in[1]);
	struct hart_counters counters;
	const __u64 *n = counters.count;
	uint64_t sent, others;

	if (!loop || hart_get_counters(loop->files[READ_ONLY], &counters))
		return CODE_SELECTION;
	sent = n[HART_COUNT_FRAMES_SENT];
	if (!sent)
		sent = n[HART_COUNT_REQUESTS] + n[HART_COUNT_SCANS];
	others = n[HART_COUNT_OTHER_MASTER];
	add(call, get_be(call->in, 2), 2);
	add(call, sent, 2);
	add(call, n[HART_COUNT_REPLIES] + n[HART_COUNT_UPDATES], 2);
	add(call, others, 2);
	add(call, others, 2);
	add(call, n[HART_COUNT_BURSTS], 2);
	return 0;
}

static uint8_t read_device_counts(struct call *call)
{
	uint32_t index = get_be(call->in, 2);
	const struct field_device *device;
	struct loop *loop;

	add(call, index, 2);
	device = index ? sub_device(&index, &loop) : NULL;
	if (!device)
		return CODE_SELECTION;
	add(call, device->requests, 2);
	add(call, device->replies, 2);
	add(call, device->published, 2);
	return 0;
}

/* Set @id on every channel that has this setting. @kept gets the value for command 74. */
static uint8_t set_everywhere(struct call *call, enum hart_setting id, int32_t value, uint8_t *kept)
{
	if (!session_may_write(call->session)) {
		log_refused_write(call->session, call->command, "every channel");
		return CODE_RESTRICTED;
	}

	log_write(call->session, call->command, "every channel");
	for (size_t i = 0; i < num_loops; i++) {
		int err = loop_set(loops[i], id, value);

		if (err && err != -EOPNOTSUPP) {
			log_client(&call->session->origin,
				   "has no success with command %u to hart%u: %s", call->command,
				   loops[i]->number, loop_strerror(loops[i], err));
			return CODE_RESTRICTED;
		}
	}
	*kept = call->in[0];
	add(call, *kept, 1);
	return 0;
}

static uint8_t write_master_mode(struct call *call)
{
	if (call->in[0] > 1)
		return CODE_SELECTION;
	return set_everywhere(call, HART_SET_SECONDARY_MASTER, !call->in[0], &master_mode);
}

static uint8_t write_retries(struct call *call)
{
	if (call->in[0] < 2)
		return CODE_TOO_SMALL;
	if (call->in[0] > 5)
		return CODE_TOO_LARGE;
	return set_everywhere(call, HART_SET_RETRIES, call->in[0], &retry_count);
}

/* Return: the entry for the address in the request, or else the first entry that is not in use. */
static struct subscription *subscription_of(const struct call *call)
{
	struct session *s = call->session;
	size_t i = 0;

	while (i < s->num_subscriptions &&
	       ((call->in[0] & 0x3f) != s->subscriptions[i].address[0] ||
		memcmp(call->in + 1, s->subscriptions[i].address + 1, 4) != 0))
		i++;
	return &s->subscriptions[i];
}

static uint8_t read_subscription(struct call *call)
{
	const struct subscription *found = subscription_of(call);
	bool exists = found < call->session->subscriptions + call->session->num_subscriptions;

	call->out = mempcpy(call->out, call->in, HART_ADDRESS_SIZE);
	add(call, exists ? found->flags : 0, 2);
	return 0;
}

static uint8_t subscribe(struct call *call)
{
	struct subscription *found = subscription_of(call);
	struct session *s = call->session;
	uint16_t flags = get_be(call->in + HART_ADDRESS_SIZE, 2);
	bool is_new = found == s->subscriptions + s->num_subscriptions;

	if (flags && is_new && s->num_subscriptions == SUBSCRIPTIONS)
		return CODE_TOO_LARGE;
	if (flags) {
		s->num_subscriptions += is_new;
		memcpy(found->address, call->in, HART_ADDRESS_SIZE);
		found->address[0] &= 0x3f;
		found->flags = flags;
	} else if (!is_new) {
		*found = s->subscriptions[--s->num_subscriptions];
	}
	return read_subscription(call);
}

/* Return: the response code. */
uint8_t own_command(struct call *call)
{
	static const struct {
		unsigned int number;
		size_t least;
		uint8_t (*run)(struct call *call);
	} commands[] = {
		{ 0, 0, read_identity },
		{ 11, 6, read_identity },
		{ 21, LONG_TAG_SIZE, read_identity },
		{ 74, 0, read_capabilities },
		{ 84, 2, read_summary },
		{ 85, 2, read_channel_counts },
		{ 86, 2, read_device_counts },
		{ 87, 1, write_master_mode },
		{ 88, 1, write_retries },
		{ 532, 5, read_subscription },
		{ 533, 7, subscribe },
	};

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (commands[i].number != call->command)
			continue;
		if (call->count < commands[i].least)
			return CODE_TOO_FEW_BYTES;
		return commands[i].run(call);
	}
	return universal_command(call);
}
