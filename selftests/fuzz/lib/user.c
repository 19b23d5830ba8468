// SPDX-License-Identifier: GPL-2.0

#include "user.h"

#define CHANNELS_MAX 8

static struct user {
	bool open;
	struct hart_client client;
	struct asked {
		u64 handle;
		u64 deadline;
		size_t length;
		u8 frame[HART_FRAME_MAX];
	} asked[HART_FILE_HANDLES];
} users[CHANNELS_MAX];

static struct user *user_of(const struct hart_channel *ch)
{
	struct user *user = &users[ch->index];

	if (!user->open)
		hart_client_init(&user->client, true);
	user->open = true;
	return user;
}

/* One that is in the cache, by its long address; past those, a poll address. */
const struct hart_request *user_submit(struct hart_channel *ch)
{
	u8 device = input_byte(), command = input_byte(), data[U8_MAX];
	struct hart_transfer xfer = { .timeout_ms = USER_TIMEOUT_MS,
				      .max_age_ms = device & 0x80 ? 1000 : 0 };
	size_t count = input_block(data, sizeof(data));
	struct user *user = user_of(ch);
	struct asked *asked = user->asked;
	struct hart_request *req;

	device &= HART_ADDRESS_MASK;
	if (device < ch->card->info.max_devices)
		xfer.length = hart_frame_make(xfer.frame, ch->devices[device].id.address,
					      HART_ADDRESS_SIZE, command, data, count);
	else
		xfer.length = hart_frame_make(xfer.frame, &(u8){ device & 0x2f }, 1, command, data,
					      count);

	req = hart_request_new(ch, &xfer, true);
	if (IS_ERR(req))
		return NULL;
	while (asked < user->asked + HART_FILE_HANDLES &&
	       hart_client_find(&user->client, asked->handle))
		asked++;
	if (hart_request_submit(ch, &user->client, req)) {
		free(req);
		return NULL;
	}

	*asked = (struct asked){ req->transaction.id, clock_ns + HART_MSEC(USER_TIMEOUT_MS),
				 xfer.length };
	memcpy(asked->frame, xfer.frame, xfer.length);
	return req;
}

void user_cancel(struct hart_channel *ch)
{
	struct hart_client *client = &user_of(ch)->client;

	if (client->count)
		hart_request_release(ch, list_first_entry(&client->requests, struct hart_request,
							  node));
}

void user_control(struct hart_channel *ch, u8 what)
{
	if (what == 3)
		user_cancel(ch);
	else if (what == 2)
		hart_channel_rescan(ch);
	else
		hart_channel_suspend(ch, what);
}

static void check_result(const struct hart_request *req, const struct asked *asked)
{
	struct hart_frame request, reply;

	REQUIRE(!hart_frame_parse(&request, asked->frame, asked->length));
	if (req->result != HART_RESULT_REPLY) {
		REQUIRE(!req->length);
		return;
	}
	REQUIRE(!hart_frame_parse(&reply, req->frame, req->length));
	REQUIRE(hart_frame_answers(&reply, &request));
	REQUIRE(reply.address[0] & HART_ADDRESS_PRIMARY);
}

void user_fetch(struct hart_channel *ch)
{
	struct user *user = user_of(ch);
	const u64 *count = ch->counters;

	for (size_t i = 0; user->client.count && i < HART_FILE_HANDLES; i++) {
		struct hart_request *req = hart_client_find(&user->client, user->asked[i].handle);

		if (!req)
			continue;
		if (req->result == HART_RESULT_RUNNING) {
			REQUIRE(clock_ns < user->asked[i].deadline);
			continue;
		}
		check_result(req, &user->asked[i]);
		hart_request_release(ch, req);
	}

	if (!ch->loop->queue.count)
		REQUIRE(count[HART_COUNT_REQUESTS] ==
			count[HART_COUNT_REPLIES] + count[HART_COUNT_UNKNOWN] +
				count[HART_COUNT_TIMEOUTS] + count[HART_COUNT_CANCELLED] +
				count[HART_COUNT_FAILED]);
}

static void check_values(const struct hart_channel *ch, const struct hart_variables *values)
{
	u32 stale_ms = ch->card->model->stale_ms + hart_setting(ch, HART_SET_SCAN_PERIOD);

	REQUIRE(values->more_status_length <= sizeof(values->more_status));
	REQUIRE(values->health <= HART_HEALTH_FAILURE);
	for (const struct hart_variable *v = values->var; v < values->var + HART_VARIABLES_MAX;
	     v++) {
		float value;

		REQUIRE(v->quality <= HART_QUALITY_GOOD);
		if (v->quality <= HART_QUALITY_STALE)
			continue;
		REQUIRE(v->age_ms < stale_ms && !ch->card->lost);
		REQUIRE(ch->devices[values->index].presence == HART_DEVICE_ONLINE);
		memcpy(&value, &v->value, sizeof(value));
		REQUIRE(v->quality == HART_QUALITY_BAD || __builtin_isfinite(value));
	}
}

void user_read_cache(struct hart_channel *ch)
{
	struct hart_status status = {};

	hart_channel_status(ch, &status);
	for (u32 i = 0; i < ch->card->info.max_devices; i++) {
		struct hart_variables values = { .index = i };
		struct hart_identity id;

		if (!(status.devices & BIT(i)))
			continue;
		id.index = i;
		REQUIRE(!hart_loop_identity(ch, &id) && !hart_cache_variables(ch, &values));
		REQUIRE(id.address[0] <= HART_ADDRESS_MASK && id.poll_address <= HART_ADDRESS_MASK);
		/* No device is there twice. */
		REQUIRE(hart_cache_find(ch, id.address) == &ch->devices[i]);
		check_values(ch, &values);
	}
}

void user_close(struct hart_channel *ch)
{
	hart_client_close(ch, &user_of(ch)->client);
}

bool input_setting(enum hart_setting *id, s32 *value)
{
	const struct hart_setting_desc *desc;

	*id = input_byte() % HART_SETTING_COUNT;
	*value = input_word();
	desc = &hart_setting_table[*id];
	if (desc->max < U8_MAX)
		*value %= desc->max + 1;
	if ((*id == HART_SET_SCAN_COMMAND || *id == HART_SET_BURST_COMMAND) && *value > 3)
		return *value == 9 || *value == 33;
	return (*value >= desc->min && *value <= desc->max) || (!*value && desc->zero_is_off);
}

static size_t finish(u8 *frame, size_t header)
{
	size_t length = header + input_block(frame + header, U8_MAX);

	frame[header - 1] = length - header;
	frame[length] = hart_frame_xor(frame, length);
	return length + 1;
}

size_t input_frame(u8 *frame)
{
	frame[0] = input_byte();
	if (!hart_frame_header_size(frame[0]))
		frame[0] = HART_DELIMITER_LONG | HART_FRAME_BURST;
	input_bytes(frame + 1, hart_frame_header_size(frame[0]) - 2);
	return finish(frame, hart_frame_header_size(frame[0]));
}

size_t input_reply(u8 *frame, const u8 *request)
{
	size_t header = hart_frame_header_size(request[0]);

	memcpy(frame, request, header);
	frame[0] |= HART_FRAME_REPLY;
	return finish(frame, header);
}
