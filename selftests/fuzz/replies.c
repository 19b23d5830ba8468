// SPDX-License-Identifier: GPL-2.0
/* Replies and bursts, through the core's scanner and cache and through libhart, which must agree. */

#include "lib/fields.h"
#include "lib/user.h"

#define DESCRIBED 130
#define TIME_MAX  HART_MSEC(300000)

static struct hart_channel *ch;

static void kick(void *priv, unsigned int channel)
{
}

static const struct hart_ops ops = { .kick = kick };
static const struct hart_channel_model channel_model = {
	.caps = HART_CAP_SHORT_FRAME | HART_CAP_SUSPEND | HART_CAP_RESCAN,
};

static const struct hart_model model = {
	.name = "card",
	.ops = &ops,
	HART_CHANNELS(1, &channel_model),
	.max_devices = 3,
	.max_request = HART_FRAME_MAX,
	.stale_ms = HART_POLL_STALE_MS,
	.polled_by_core = true,
};

static u32 bits_of(const struct hart_message *message, const char *name)
{
	size_t size;

	return get_unaligned_be32(hart_field_bytes(hart_message_find(message, name), &size));
}

static void compare_values(const struct hart_message *message, const struct hart_device *device)
{
	static const char *const names[] = { "pv", "sv", "tv", "qv", "current", "percent" };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (hart_message_find(message, names[i]))
			REQUIRE(device->values.var[i].value == bits_of(message, names[i]));
	}
}

static void compare_text(const struct hart_message *message, const char *name, const u8 *cached,
			 size_t size)
{
	const struct hart_field *field = hart_message_find(message, name);
	char text[HART_TEXT_SIZE(32)];

	if (field)
		REQUIRE(!strcmp(hart_field_text(field),
				hart_text(text, cached, strnlen((const char *)cached, size))));
}

/* The core has just taken in this frame. */
static void compare(const struct hart_message *message, const struct hart_frame *frame)
{
	const struct hart_device *device = frame->address_size > 1 ?
						   hart_cache_find(ch, frame->address) :
						   NULL;
	unsigned int number = hart_message_number(message);

	REQUIRE(hart_reply_has_data(frame) != hart_response_is_error(frame->data[0]));
	if (!device || device->presence != HART_DEVICE_ONLINE || hart_channel_suspended(ch) ||
	    hart_setting(ch, HART_SET_ANALOG_ONLY) || hart_message_incomplete(message) ||
	    !hart_message_at(message, 0))
		return;

	if (number <= 3)
		compare_values(message, device);
	if (number == 15)
		REQUIRE(device->id.range_high == bits_of(message, "upper") &&
			device->id.range_low == bits_of(message, "lower"));
	if (number <= 22) {
		compare_text(message, "tag", device->id.tag, sizeof(device->id.tag));
		compare_text(message, "descriptor", device->id.descriptor,
			     sizeof(device->id.descriptor));
		compare_text(message, "message", device->id.message, sizeof(device->id.message));
		compare_text(message, "long_tag", device->id.long_tag, sizeof(device->id.long_tag));
	}
}

static void deliver(const u8 *given, size_t length, bool ours)
{
	u8 *bytes = exact_copy(given, length);
	u64 bad = ch->counters[HART_COUNT_BAD_REPLIES];
	struct hart_message *message;
	struct hart_frame frame;
	bool valid = !hart_frame_parse(&frame, bytes, length);

	if (ours)
		core_reply(ch, bytes, length);
	else if (valid && frame.type != HART_FRAME_REQUEST)
		hart_loop_overheard(ch, &frame);

	if (valid) {
		message = decode_checked(NULL, bytes, length);
		if (frame.type != HART_FRAME_REQUEST && bad == ch->counters[HART_COUNT_BAD_REPLIES])
			compare(message, &frame);
		hart_message_free(message);
	}
	free(bytes);
}

/* The test is the back end. Return: whether there is a request. */
static bool take(u8 *request)
{
	size_t length;

	core_advance(ch->card, HART_MSEC(300));
	length = core_take(ch, request);
	REQUIRE(!length || !hart_request_fault(request, length));
	/* By itself the core changes nothing in a device, unless a setting asks for that. */
	if (length && !core_request_out(ch) && !ch->loop->orphan.running &&
	    !hart_setting(ch, HART_SET_ACKNOWLEDGE_CHANGES) &&
	    hart_setting(ch, HART_SET_BURST) == HART_BURST_AS_FOUND && !ch->generation)
		REQUIRE(hart_command_is_read(request[hart_header_size(request[0]) - 2]));
	return length;
}

static void reply(void)
{
	u8 request[HART_FRAME_MAX], frame[HART_FRAME_MAX];

	if (take(request))
		deliver(frame, input_reply(frame, request), true);
}

static void any_reply(void)
{
	u8 frame[HART_FRAME_MAX];

	if (take(frame))
		deliver(frame, input_frame(frame), true);
}

static void overhear(void)
{
	u8 frame[HART_FRAME_MAX];

	deliver(frame, input_frame(frame), false);
}

static void burst(void)
{
	u8 request[HART_FRAME_MAX], frame[HART_FRAME_MAX], which = input_byte();
	size_t length;

	hart_frame_make(request, ch->devices[which % model.max_devices].id.address,
			HART_ADDRESS_SIZE, input_byte(), NULL, 0);
	request[1] ^= which & (HART_ADDRESS_PRIMARY | HART_ADDRESS_BURST);
	length = input_reply(frame, request);
	frame[0] ^= HART_FRAME_REPLY ^ HART_FRAME_BURST;
	frame[length - 1] ^= HART_FRAME_REPLY ^ HART_FRAME_BURST;
	deliver(frame, length, false);
}

static void no_reply(void)
{
	u8 request[HART_FRAME_MAX], how = input_byte();

	for (int i = 0; i <= how / 4 % 32 && take(request); i++) {
		if (how % 4 == 0)
			core_end(ch, HART_OUTCOME_SILENCE);
		else if (how % 4 == 1)
			core_end(ch, how & 0x80 ? HART_OUTCOME_FAULT : HART_OUTCOME_FAULT_UNSENT);
		else
			core_end(ch, how % 2 ? HART_OUTCOME_LOOP_BUSY : HART_OUTCOME_DAMAGED);
	}
}

static void found_by_the_card(void)
{
	u8 identity[12];

	input_bytes(identity, sizeof(identity));
	hart_loop_found(ch, identity);
	hart_loop_polled_by_card(ch, input_byte() % 2);
}

static void wait_seconds(void)
{
	core_advance(ch->card, HART_MSEC(1000) * (input_byte() % 64));
}

static void set(void)
{
	struct hart_settings old = ch->settings;
	enum hart_setting id;
	s32 value;

	if (!input_setting(&id, &value))
		return;
	ch->settings.value[id] = value;
	ch->generation += id == HART_SET_ACKNOWLEDGE_CHANGES || id == HART_SET_BURST;
	hart_loop_configure(ch, &old);
}

static void submit(void)
{
	user_submit(ch);
}

static void control(void)
{
	user_control(ch, input_byte() % 4);
}

/* Operands: a layout up to a line feed, and a block to decode with it. */
static void describe(void)
{
	static const u8 address[HART_ADDRESS_SIZE];
	char layout[1100], error[HART_ERROR_SIZE] = "";
	u8 data[U8_MAX] = {}, frame[HART_FRAME_MAX];
	size_t length = 0, count, blocks = blocks_in_use();
	struct hart_catalog *catalog = hart_catalog_new();

	while (input_left() && length + 1 < sizeof(layout) &&
	       (layout[length] = input_byte()) != '\n')
		length++;
	layout[length] = '\0';
	count = input_block(data + 2, sizeof(data) - 2);

	if (hart_catalog_add(catalog, DESCRIBED, 0, "described", "", layout, layout, error)) {
		REQUIRE(*error && !hart_catalog_get(catalog, DESCRIBED));
	} else {
		REQUIRE(hart_catalog_find(catalog, "Described") ==
			hart_catalog_find(catalog, "130"));
		length = hart_frame_build(frame, address, DESCRIBED, data + 2, count);
		hart_message_free(decode_checked(catalog, frame, length));
		length = hart_frame_build(frame, address, DESCRIBED, data, 2 + count);
		frame[0] ^= HART_FRAME_REQUEST ^ HART_FRAME_REPLY;
		frame[length - 1] ^= HART_FRAME_REQUEST ^ HART_FRAME_REPLY;
		hart_message_free(decode_checked(catalog, frame, length));
	}
	hart_catalog_free(catalog);
	REQUIRE(blocks_in_use() == blocks);
}

static const struct step steps[] = {
	{ 'r', reply },	   { 'f', any_reply },	       { 'o', overhear },     { 'b', burst },
	{ 'n', no_reply }, { 'i', found_by_the_card }, { 'w', wait_seconds }, { 's', set },
	{ 'q', submit },   { 'c', control },	       { 'd', describe },
};

void fuzz(void)
{
	ch = core_card(&model)->channels;
	while (input_left() && clock_ns < TIME_MAX) {
		run_step(steps, ARRAY_SIZE(steps), input_byte());
		user_fetch(ch);
		user_read_cache(ch);
	}
}
