// SPDX-License-Identifier: GPL-2.0
/* The rules of /dev/uhart, on the real core and in virtual time. The test is the program. */

#include "lib/uhart.h"

#include <kselftest_harness.h>

#define SECONDS(s)   HART_MSEC(1000 * (s))
#define COUNT(which) (ch->counters[HART_COUNT_##which])

#define READ	     14
#define WRITE	     34
#define FLOAT_100    0x42c80000
#define FLOAT_25     0x41c80000
/* More requests than this at one moment are a busy loop. */
#define SPINNING     10000

typedef int answer_fn(const struct uhart_event *request);

static const u8 address[HART_ADDRESS_SIZE] = { 0x3e, 0x02, 0x0c, 0x77, 0x37 };
static const u8 identity[] = { 0, 0, 254, 0xbe, 0x02, 5, 5, 1, 1, 8, 0, 0x0c, 0x77, 0x37 };

/* The first channel, and a file that is open on it. */
static struct hart_channel *ch;
static struct hart_client client;
static struct uhart_event event;

static void give(struct uhart_create *create, int id, s32 value)
{
	create->attach.given[id / 32] |= BIT(id % 32);
	create->attach.config.setting[id] = value;
}

static struct uhart_create plain(void)
{
	return (struct uhart_create){ .model = "test", .port = "port", .max_devices = 1 };
}

static struct hart_channel *add_channel(struct uhart_create create)
{
	if (server_create(&create))
		abort();
	return uhart_channel_find(&server, create.attach.minor)->ch;
}

/* As a program does that sleeps in poll(). Return: whether @event has a request. */
static bool take(void)
{
	while (!uhart_queue_is_empty(&server.queue)) {
		if (!uhart_server_read(&server, &event))
			return true;
	}
	return false;
}

static u8 command_of(const struct uhart_event *request)
{
	return request->frame[hart_frame_header_size(request->frame[0]) - 2];
}

/* @payload starts with the two status bytes. */
static struct uhart_event reply_to(const struct uhart_event *request, const u8 *payload,
				   size_t count)
{
	struct uhart_event reply = *request;
	size_t header = hart_frame_header_size(reply.frame[0]);

	reply.type = UHART_REPLY;
	reply.frame[0] |= HART_FRAME_REPLY;
	reply.frame[header - 1] = count;
	memcpy(reply.frame + header, payload, count);
	reply.frame[header + count] = hart_frame_xor(reply.frame, header + count);
	reply.length = header + count + 1;
	return reply;
}

/* The device knows command 0, gives 12 mA and 100 degrees in command 3, and takes any other. */
static struct uhart_event good_reply(const struct uhart_event *request)
{
	static const u8 values[] = { 0, 0, 0x41, 0x40, 0, 0, 32, 0x42, 0xc8, 0, 0 };

	if (command_of(request) == 0)
		return reply_to(request, identity, sizeof(identity));
	return reply_to(request, values, command_of(request) == 3 ? sizeof(values) : 2);
}

static int send(struct uhart_event answer)
{
	return uhart_server_write(&server, &answer);
}

static int fail(const struct uhart_event *request, enum uhart_event_type type)
{
	return send((struct uhart_event){ request->id, type, request->minor });
}

static int tell(struct hart_channel *about, enum uhart_event_type type)
{
	return send((struct uhart_event){ 0, type, hart_channel_minor(about) });
}

static int answer_well(const struct uhart_event *request)
{
	return send(good_reply(request));
}

static int answer_damaged(const struct uhart_event *request)
{
	struct uhart_event reply = good_reply(request);

	reply.frame[reply.length - 1] ^= 1;
	return send(reply);
}

static int answer_not_sent(const struct uhart_event *request)
{
	return fail(request, UHART_NOT_SENT);
}

static int answer_no_reply(const struct uhart_event *request)
{
	return fail(request, UHART_NO_REPLY);
}

static int answer_refused(const struct uhart_event *request)
{
	return fail(request, UHART_REFUSED);
}

/* Give each request this @answer at once, for @time. Return: how many there were. */
static unsigned int serve(answer_fn *answer, u64 time)
{
	unsigned int count = 0;

	for (u64 end = clock_ns + time; clock_ns < end; server_advance(HART_MSEC(1))) {
		for (unsigned int in_a_row = 0; take(); count++) {
			if (++in_a_row > SPINNING)
				return UINT_MAX;
			answer(&event);
		}
	}
	return count;
}

static struct hart_request *ask_on(struct hart_channel *on, struct hart_client *who, u8 command,
				   u32 timeout_ms)
{
	u8 frame[HART_FRAME_MAX];
	size_t length = hart_frame_make(frame, address, sizeof(address), command, NULL, 0);

	return core_submit(on, who, frame, length, timeout_ms);
}

static struct hart_request *ask(u8 command)
{
	return ask_on(ch, &client, command, 0);
}

/* Submit a request, and read it. The core's own requests on the way are answered. */
static struct hart_request *hold(u8 command)
{
	struct hart_request *req = ask(command);

	while (take() && command_of(&event) != command)
		answer_well(&event);
	if (core_request_out(ch) != req)
		abort();
	return req;
}

/* Return: how often @command is offered in the next minute. */
static unsigned int offers_of(u8 command)
{
	unsigned int count = 0;

	for (int ms = 0; ms < 60000; ms += 10) {
		server_advance(HART_MSEC(10));
		for (; take(); answer_well(&event))
			count += command_of(&event) == command;
	}
	return count;
}

static struct hart_variable pv(void)
{
	struct hart_variables values = {};

	hart_cache_variables(ch, &values);
	return values.var[HART_VAR_PV];
}

static void start(struct uhart_create create)
{
	server_open();
	hart_client_init(&client, true);
	ch = add_channel(create);
}

/* A channel whose device has been found and described. */
static void start_online(struct uhart_create create)
{
	start(create);
	serve(answer_well, HART_MSEC(2500));
	if (pv().quality != HART_QUALITY_GOOD)
		abort();
}

/* Making channels */

TEST(a_channel_is_probed_and_then_polled_once_a_second)
{
	u64 updates;

	start(plain());
	EXPECT_GT(server_wakes, 0);
	ASSERT_TRUE(take());
	EXPECT_EQ(UHART_REQUEST, event.type);
	EXPECT_NE(0, event.id);
	EXPECT_EQ(hart_channel_minor(ch), event.minor);
	EXPECT_EQ(10000, event.timeout_ms);
	ASSERT_EQ(5, event.length);
	EXPECT_EQ(0, memcmp("\x02\x80\0\0\x82", event.frame, 5));
	/* A channel has one request at a time. */
	ask(READ);
	EXPECT_EQ(-EAGAIN, uhart_server_read(&server, &(struct uhart_event){}));
	EXPECT_EQ(0, answer_well(&event));

	serve(answer_well, HART_MSEC(2500));
	EXPECT_EQ(HART_STATE_ONLINE, hart_channel_state(ch));
	EXPECT_EQ(FLOAT_100, pv().value);
	updates = COUNT(UPDATES);
	serve(answer_well, SECONDS(60));
	EXPECT_EQ(60, COUNT(UPDATES) - updates);
}

TEST(a_channel_has_what_it_was_given)
{
	struct uhart_create create = { "a-1", "Az09-_.:+", 32, .attach.config.label = "TT-1" };
	struct hart_status status = {};
	struct hart_info info;

	give(&create, HART_SET_SCAN_PERIOD, 5000);
	start(create);
	hart_channel_info(ch, &info);
	hart_channel_status(ch, &status);
	EXPECT_STREQ("a-1", info.model);
	EXPECT_STREQ("Az09-_.:+", info.port);
	EXPECT_EQ(HART_SLOT_NONE, info.slot);
	EXPECT_EQ(32, info.max_devices);
	EXPECT_TRUE(info.caps & HART_CAP_SERVED);
	EXPECT_TRUE(status.flags & HART_STATUS_SERVED);
	EXPECT_STREQ("TT-1", ch->label);
	EXPECT_EQ(5000, hart_setting(ch, HART_SET_SCAN_PERIOD));
}

TEST(a_bad_channel_is_refused_with_its_cause)
{
	static const struct {
		struct uhart_create create;
		int err;
		const char *field;
	} cases[] = {
		/* clang-format off */
		{ { "m", "p", 1, .reserved[14] = 1 }, -EINVAL, "reserved:" },
		{ { "m", "p", 1, .attach.reserved[10] = 1 }, -EINVAL, "reserved:" },
		{ { "m", "p", 1, .attach.config.reserved[0] = 1 }, -EINVAL, "reserved:" },
		{ { "", "p", 1 }, -EINVAL, "model:" },
		{ { "Model", "p", 1 }, -EINVAL, "model:" },
		{ { "1m", "p", 1 }, -EINVAL, "model:" },
		{ { "m_1", "p", 1 }, -EINVAL, "model:" },
		{ { { [0 ... 31] = 'm' }, "p", 1 }, -EINVAL, "model:" },
		{ { "m", "", 1 }, -EINVAL, "port:" },
		{ { "m", "..", 1 }, -EINVAL, "port:" },
		{ { "m", "a/b", 1 }, -EINVAL, "port:" },
		{ { "m", "a b", 1 }, -EINVAL, "port:" },
		{ { "m", "a@0", 1 }, -EINVAL, "port:" },
		{ { "m", "a\xc3\xa4", 1 }, -EINVAL, "port:" },
		{ { "m", "hart12", 1 }, -EINVAL, "port:" },
		{ { "m", { [0 ... 63] = 'p' }, 1 }, -EINVAL, "port:" },
		{ { "m", "p", 0 }, -ERANGE, "max_devices:" },
		{ { "m", "p", 33 }, -ERANGE, "max_devices:" },
		{ { "m", "p", 1, .attach.config.label = "a/b" }, -EINVAL, "label:" },
		/* clang-format on */
	};
	struct uhart_create create;

	server_open();
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		create = cases[i].create;
		EXPECT_EQ(cases[i].err, server_create(&create));
		EXPECT_TRUE(strstarts(create.attach.config.error, cases[i].field))
		TH_LOG("case %zu: %s", i, create.attach.config.error);
	}

	create = plain();
	give(&create, HART_SET_REPLY_TIMEOUT, 1);
	EXPECT_EQ(-ERANGE, server_create(&create));
	EXPECT_EQ(HART_SET_REPLY_TIMEOUT, create.attach.config.error_field);
	/* No setting can make the core repeat a write. */
	create = plain();
	give(&create, HART_SET_RETRY_WRITES, 1);
	EXPECT_EQ(-EOPNOTSUPP, server_create(&create));
	EXPECT_EQ(HART_SET_RETRY_WRITES, create.attach.config.error_field);

	EXPECT_EQ(0, server.num_channels);
	EXPECT_TRUE(uhart_queue_is_empty(&server.queue));
	add_channel((struct uhart_create){ { [0 ... 30] = 'm' }, { [0 ... 62] = 'p' }, 1 });
	add_channel((struct uhart_create){ "m", "hart", 1 });
	add_channel((struct uhart_create){ "m", "hart1-ip", 1 });
}

TEST(a_file_has_512_channels_and_each_gets_its_turn)
{
	struct uhart_create create = plain();
	unsigned int first;

	start(plain());
	first = hart_channel_minor(ch);
	for (int i = 1; i < 512; i++)
		add_channel(plain());
	EXPECT_EQ(-ENOSPC, server_create(&create));
	EXPECT_NE(NULL, strstr(create.attach.config.error, "512"));

	for (unsigned int i = 0; i < 512; i++) {
		ASSERT_TRUE(take());
		ASSERT_EQ(first + i, event.minor);
		ASSERT_EQ(0, answer_well(&event));
	}
	server_destroy(uhart_channel_find(&server, first));
	EXPECT_EQ(0, server_create(&create));
	server_close();
	EXPECT_TRUE(uhart_queue_is_empty(&server.queue));
}

TEST(a_removed_channel_ends_its_requests)
{
	struct hart_request *sent, *queued;

	start_online(plain());
	sent = hold(WRITE);
	queued = ask(WRITE);
	server_close();
	EXPECT_EQ(HART_RESULT_UNKNOWN, sent->result);
	EXPECT_EQ(HART_RESULT_CARD_LOST, queued->result);
	EXPECT_EQ(-ENOENT, answer_well(&event));
	EXPECT_EQ(-ESTALE, uhart_server_wanted(&server, event.id));
	server_advance(SECONDS(60));
	EXPECT_FALSE(server.stalled);
}

/* Answers */

TEST(each_answer_has_its_result)
{
	static const struct {
		enum uhart_event_type answer;
		enum hart_result read, write;
	} cases[] = {
		{ UHART_NO_REPLY, HART_RESULT_NO_REPLY, HART_RESULT_UNKNOWN },
		{ UHART_NOT_SENT, HART_RESULT_TIMEOUT, HART_RESULT_TIMEOUT },
		{ UHART_NO_DEVICE, HART_RESULT_NO_DEVICE, HART_RESULT_NO_DEVICE },
		{ UHART_REFUSED, HART_RESULT_REFUSED, HART_RESULT_REFUSED },
	};
	struct hart_request *req;

	start_online(plain());
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		req = hold(READ);
		EXPECT_EQ(0, fail(&event, cases[i].answer));
		EXPECT_EQ(cases[i].read, req->result);
		req = hold(WRITE);
		EXPECT_EQ(0, fail(&event, cases[i].answer));
		EXPECT_EQ(cases[i].write, req->result);
	}
}

TEST(a_repeated_answer_does_not_end_the_next_request)
{
	struct hart_request *first, *second;
	struct uhart_event old;

	start_online(plain());
	first = hold(WRITE);
	old = event;
	EXPECT_EQ(0, answer_well(&old));
	EXPECT_EQ(HART_RESULT_REPLY, first->result);
	EXPECT_EQ(-ESTALE, answer_well(&old));
	old.id = 0;
	EXPECT_EQ(-ESTALE, answer_well(&old));

	old = event;
	second = hold(WRITE);
	EXPECT_EQ(-ESTALE, answer_well(&old));
	EXPECT_EQ(-ESTALE, answer_no_reply(&old));
	EXPECT_EQ(HART_RESULT_RUNNING, second->result);
	EXPECT_EQ(0, answer_well(&event));
	EXPECT_EQ(HART_RESULT_REPLY, second->result);
}

TEST(an_answer_is_for_one_channel)
{
	struct hart_channel *other;
	struct hart_request *req;
	struct uhart_event astray;

	start_online(plain());
	req = hold(WRITE);
	astray = event;
	other = add_channel(plain());
	ASSERT_TRUE(take());
	astray.minor = hart_channel_minor(other);
	EXPECT_EQ(-ESTALE, answer_well(&astray));
	EXPECT_EQ(HART_RESULT_RUNNING, req->result);
	EXPECT_EQ(0, answer_well(&event));
}

TEST(a_missing_answer_ends_its_request_at_the_timeout)
{
	struct hart_request *req;

	start_online(plain());
	req = hold(READ);
	server_advance(SECONDS(10) - 1);
	EXPECT_EQ(HART_RESULT_RUNNING, req->result);
	server_advance(1);
	EXPECT_EQ(HART_RESULT_NO_REPLY, req->result);
	EXPECT_EQ(-ESTALE, answer_well(&event));

	req = hold(READ);
	EXPECT_EQ(0, answer_well(&event));
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
}

TEST(a_late_answer_is_late_even_if_the_timer_is_behind)
{
	struct hart_request *req;

	start_online(plain());
	req = hold(WRITE);
	clock_ns += SECONDS(10);
	EXPECT_EQ(-ESTALE, answer_well(&event));
	EXPECT_EQ(HART_RESULT_UNKNOWN, req->result);
}

TEST(a_late_reply_does_not_pass_for_that_of_the_retry)
{
	struct uhart_create create = plain();
	struct hart_request *req;
	struct uhart_event first;

	give(&create, HART_SET_REPLY_TIMEOUT, 50);
	give(&create, HART_SET_RETRIES, 1);
	start_online(create);
	req = hold(READ);
	first = event;
	EXPECT_EQ(50, first.timeout_ms);
	server_advance(HART_MSEC(50));

	ASSERT_TRUE(take());
	EXPECT_EQ(READ, command_of(&event));
	EXPECT_NE(first.id, event.id);
	EXPECT_EQ(-ESTALE, answer_well(&first));
	EXPECT_EQ(0, answer_well(&event));
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
}

enum wrongness {
	EMPTY,
	CUT_SHORT,
	TOO_LONG,
	ECHO,
	BURST,
	OTHER_ADDRESS,
	OTHER_COMMAND,
	NO_STATUS,
	WRONGNESSES
};

static struct uhart_event wrong_reply(enum wrongness how)
{
	struct uhart_event reply = reply_to(&event, identity, how == NO_STATUS ? 1 : 2);

	if (how == ECHO)
		reply.frame[0] ^= HART_FRAME_REPLY ^ HART_FRAME_REQUEST;
	if (how == BURST)
		reply.frame[0] ^= HART_FRAME_REPLY ^ HART_FRAME_BURST;
	reply.frame[5] ^= how == OTHER_ADDRESS;
	reply.frame[6] ^= how == OTHER_COMMAND;
	reply.frame[reply.length - 1] = hart_frame_xor(reply.frame, reply.length - 1);
	if (how == EMPTY)
		reply.length = 0;
	reply.length += (how == TOO_LONG) - (how == CUT_SHORT);
	return reply;
}

TEST(a_wrong_reply_never_reaches_the_caller)
{
	start_online(plain());
	for (enum wrongness how = 0; how < WRONGNESSES; how++) {
		struct hart_request *req = hold(WRITE);

		EXPECT_EQ(-EBADMSG, send(wrong_reply(how)));
		EXPECT_EQ(HART_RESULT_UNKNOWN, req->result);
		EXPECT_EQ(0, req->length);
		EXPECT_EQ(-ESTALE, answer_well(&event));
	}
	EXPECT_EQ(WRONGNESSES, COUNT(BAD_REPLIES));
	EXPECT_EQ(HART_STATE_ONLINE, hart_channel_state(ch));
}

TEST(a_read_is_asked_again_three_times_after_a_wrong_reply)
{
	struct hart_request *req;
	unsigned int offers = 0;

	start_online(plain());
	for (req = ask(READ); req->result == HART_RESULT_RUNNING && take(); answer_damaged(&event))
		offers += command_of(&event) == READ;
	EXPECT_EQ(4, offers);
	EXPECT_EQ(HART_RESULT_CARD_ERROR, req->result);
}

TEST(a_write_is_never_offered_twice)
{
	struct uhart_create create = plain();

	give(&create, HART_SET_RETRIES, 11);
	start_online(create);
	for (int mishap = 0; mishap < 4; mishap++) {
		struct hart_request *req = hold(WRITE);

		if (mishap == 0)
			server_advance(SECONDS(10));
		if (mishap == 1)
			answer_no_reply(&event);
		if (mishap == 2)
			answer_damaged(&event);
		if (mishap == 3) {
			tell(ch, UHART_LOST);
			tell(ch, UHART_BACK);
		}
		EXPECT_EQ(HART_RESULT_UNKNOWN, req->result);
		hart_request_release(ch, req);
		EXPECT_EQ(0, offers_of(WRITE));
	}
}

TEST(a_delayed_response_is_followed)
{
	struct hart_request *req;

	start_online(plain());
	req = hold(WRITE);
	EXPECT_EQ(0, send(reply_to(&event, (const u8[]){ HART_CODE_DELAY_STARTED, 0 }, 2)));
	EXPECT_FALSE(take());
	server_advance(HART_MSEC(20));
	ASSERT_TRUE(take());
	EXPECT_EQ(WRITE, command_of(&event));
	EXPECT_EQ(0, answer_well(&event));
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
}

TEST(a_malformed_event_changes_nothing)
{
	struct uhart_event good, bad;
	struct hart_request *req;

	start_online(plain());
	req = hold(WRITE);
	good = good_reply(&event);
	EXPECT_EQ(-EOPNOTSUPP, fail(&event, 0));
	EXPECT_EQ(-EOPNOTSUPP, fail(&event, UHART_REQUEST));
	EXPECT_EQ(-EOPNOTSUPP, fail(&event, UHART_BACK + 1));
	/* These are no answers, and so have no id. */
	EXPECT_EQ(-EINVAL, fail(&event, UHART_PUBLISH));
	EXPECT_EQ(-EINVAL, fail(&event, UHART_LOST));
	EXPECT_EQ(-EINVAL, fail(&event, UHART_BACK));

	bad = good;
	bad.reserved[5] = 1;
	EXPECT_EQ(-EINVAL, send(bad));
	bad = good;
	bad.length = HART_FRAME_MAX + 1;
	EXPECT_EQ(-EMSGSIZE, send(bad));
	bad = good;
	bad.type = UHART_NO_REPLY;
	EXPECT_EQ(-EMSGSIZE, send(bad));
	bad = good;
	bad.minor++;
	EXPECT_EQ(-ENOENT, send(bad));

	EXPECT_EQ(0, send(good));
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
}

/* Cancelling */

TEST(a_request_that_is_cancelled_before_the_read_is_never_offered)
{
	start_online(plain());
	EXPECT_EQ(HART_RESULT_CANCELLED, hart_request_release(ch, ask(WRITE)));
	EXPECT_EQ(0, offers_of(WRITE));
}

TEST(a_request_that_is_cancelled_after_the_read_is_not_wanted)
{
	struct hart_request *req;

	start_online(plain());
	EXPECT_EQ(-ESTALE, uhart_server_wanted(&server, 0));
	req = hold(WRITE);
	EXPECT_EQ(0, uhart_server_wanted(&server, event.id));
	EXPECT_EQ(-ESTALE, uhart_server_wanted(&server, event.id + 1));
	EXPECT_EQ(HART_RESULT_UNKNOWN, hart_request_release(ch, req));
	EXPECT_EQ(-ECANCELED, uhart_server_wanted(&server, event.id));

	/* The channel stays the program's until it has answered. */
	req = ask(READ);
	EXPECT_EQ(-EAGAIN, uhart_server_read(&server, &(struct uhart_event){}));
	EXPECT_EQ(0, answer_not_sent(&event));
	EXPECT_EQ(-ESTALE, uhart_server_wanted(&server, event.id));
	serve(answer_well, HART_MSEC(1));
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
}

TEST(a_request_is_not_wanted_after_either_timeout)
{
	start_online(plain());
	ask_on(ch, &client, WRITE, 100);
	ASSERT_TRUE(take());
	clock_ns += HART_MSEC(100);
	EXPECT_EQ(-ECANCELED, uhart_server_wanted(&server, event.id));
	clock_ns += SECONDS(10);
	EXPECT_EQ(-ESTALE, uhart_server_wanted(&server, event.id));
}

/* Published frames */

/* Command 3, with 8 mA and 25 degrees. */
static struct uhart_event burst(void)
{
	struct uhart_event published = { .type = UHART_PUBLISH, .length = 20 };

	published.minor = hart_channel_minor(ch);
	memcpy(published.frame, "\x81\xfe\x02\x0c\x77\x37\x03\x0b\0\0\x41\0\0\0\x20\x41\xc8\0\0",
	       19);
	published.frame[19] = hart_frame_xor(published.frame, 19);
	return published;
}

TEST(published_frames_fill_the_cache_and_spare_the_polls)
{
	start_online(plain());
	for (int i = 0; i < 20; i++) {
		EXPECT_EQ(0, send(burst()));
		EXPECT_EQ(0, serve(answer_well, HART_MSEC(500)));
	}
	EXPECT_EQ(FLOAT_25, pv().value);
	EXPECT_EQ(20, COUNT(BURSTS));

	serve(answer_well, SECONDS(10));
	EXPECT_EQ(FLOAT_100, pv().value);
}

TEST(only_a_sound_burst_is_published)
{
	struct uhart_event bad;

	start_online(plain());
	bad = burst();
	bad.frame[19] ^= 1;
	EXPECT_EQ(-EBADMSG, send(bad));
	bad = burst();
	bad.frame[0] ^= HART_FRAME_BURST ^ HART_FRAME_REPLY;
	bad.frame[19] ^= HART_FRAME_BURST ^ HART_FRAME_REPLY;
	EXPECT_EQ(-EBADMSG, send(bad));
	tell(ch, UHART_LOST);
	EXPECT_EQ(-ENOLINK, send(burst()));
	EXPECT_EQ(FLOAT_100, pv().value);
	EXPECT_EQ(0, COUNT(BURSTS));
}

/* Loss */

TEST(a_lost_channel_is_stale_and_quiet_until_it_is_back)
{
	struct hart_channel *other;
	struct hart_request *queued;

	start_online(plain());
	hold(READ);
	queued = ask(WRITE);
	EXPECT_EQ(0, tell(ch, UHART_LOST));
	EXPECT_EQ(0, tell(ch, UHART_LOST));
	EXPECT_EQ(1, notices[HART_ALARM_CARD_LOST]);
	EXPECT_EQ(HART_STATE_CARD_LOST, hart_channel_state(ch));
	EXPECT_EQ(HART_QUALITY_STALE, pv().quality);
	EXPECT_EQ(-ESTALE, answer_well(&event));
	server_advance(SECONDS(3));
	EXPECT_EQ(HART_RESULT_CARD_LOST, queued->result);
	EXPECT_EQ(0, serve(answer_well, SECONDS(30)));

	other = add_channel(plain());
	serve(answer_well, SECONDS(1));
	EXPECT_EQ(HART_STATE_ONLINE, hart_channel_state(other));

	EXPECT_EQ(0, tell(ch, UHART_BACK));
	EXPECT_EQ(HART_QUALITY_STALE, pv().quality);
	serve(answer_well, SECONDS(1));
	EXPECT_EQ(HART_STATE_ONLINE, hart_channel_state(ch));
	EXPECT_EQ(HART_QUALITY_GOOD, pv().quality);
}

TEST(a_program_that_stops_reading_loses_its_channels_until_it_reads_again)
{
	struct hart_channel *reported, *newer;
	struct hart_request *req;

	start_online(plain());
	reported = add_channel(plain());
	tell(reported, UHART_LOST);
	req = ask(WRITE);
	server_advance(SECONDS(10) - 1);
	EXPECT_EQ(HART_STATE_ONLINE, hart_channel_state(ch));
	server_advance(1);
	EXPECT_EQ(HART_STATE_CARD_LOST, hart_channel_state(ch));
	server_advance(SECONDS(3));
	EXPECT_EQ(HART_RESULT_CARD_LOST, req->result);
	server_advance(SECONDS(60));

	tell(ch, UHART_BACK);
	newer = add_channel(plain());
	EXPECT_EQ(HART_STATE_CARD_LOST, hart_channel_state(ch));
	EXPECT_EQ(HART_STATE_CARD_LOST, hart_channel_state(newer));

	EXPECT_EQ(0, offers_of(WRITE));
	EXPECT_EQ(HART_QUALITY_GOOD, pv().quality);
	EXPECT_EQ(HART_STATE_ONLINE, hart_channel_state(newer));
	EXPECT_EQ(HART_STATE_CARD_LOST, hart_channel_state(reported));
}

TEST(a_program_that_works_on_one_request_need_not_read_the_others)
{
	struct uhart_create create = plain();

	give(&create, HART_SET_REPLY_TIMEOUT, 60000);
	start(create);
	add_channel(plain());
	ASSERT_TRUE(take());
	server_advance(SECONDS(60 + 10) - 1);
	EXPECT_EQ(0, notices[HART_ALARM_CARD_LOST]);
	server_advance(1);
	EXPECT_EQ(2, notices[HART_ALARM_CARD_LOST]);
}

TEST(a_program_is_not_stalled_while_it_has_nothing_to_read)
{
	start_online(plain());
	hart_channel_suspend(ch, true);
	EXPECT_FALSE(take());
	server_advance(SECONDS(60));
	EXPECT_FALSE(take());
	EXPECT_EQ(0, notices[HART_ALARM_CARD_LOST]);
}

TEST(a_program_is_not_stalled_while_it_makes_channels)
{
	start(plain());
	for (int i = 0; i < 30; i++) {
		server_advance(SECONDS(1));
		add_channel(plain());
	}
	EXPECT_EQ(0, notices[HART_ALARM_CARD_LOST]);
}

/* Fairness and pace */

TEST(callers_go_first_but_get_only_every_other_turn)
{
	struct hart_channel *channels[8];
	struct hart_client clients[8];
	static const int order[] = { 5, 0, 6, 1, 7, 2, 3, 4 };

	server_open();
	for (int i = 0; i < 8; i++) {
		channels[i] = add_channel(plain());
		hart_client_init(&clients[i], true);
	}
	for (int i = 5; i < 8; i++)
		ask_on(channels[i], &clients[i], READ, 0);
	/* A second request does not cost a channel its place. */
	ask_on(channels[5], &clients[5], READ, 0);

	for (int i = 0; i < 8; i++) {
		ASSERT_TRUE(take());
		EXPECT_EQ(hart_channel_minor(channels[order[i]]), event.minor);
	}
	EXPECT_FALSE(take());
}

/* A hundred a second, and a burst of sixteen beside the one that is due. */
TEST(polls_without_rest_are_paced)
{
	struct uhart_create create = plain();
	unsigned int count;

	give(&create, HART_SET_SCAN_PERIOD, 0);
	start(create);
	count = serve(answer_well, SECONDS(10));
	EXPECT_GE(count, 1000);
	EXPECT_LE(count, 1000 + 16 + 1);
}

/* The clock stands still here. */
TEST(callers_are_not_paced)
{
	start_online(plain());
	hold(READ);
	answer_not_sent(&event);
	for (int i = 0; i < 1000; i++) {
		struct hart_request *req = hold(READ);

		answer_well(&event);
		ASSERT_EQ(HART_RESULT_REPLY, hart_request_release(ch, req));
	}
}

/* The device is being described, or has to be found again, when the program begins to fail. */
TEST(a_program_that_fails_at_once_is_asked_about_once_a_second)
{
	static answer_fn *const answers[] = { answer_not_sent, answer_damaged, answer_no_reply,
					      answer_refused };

	for (size_t i = 0; i < 2 * ARRAY_SIZE(answers); i++) {
		unsigned int count;

		start(plain());
		ASSERT_TRUE(take());
		answer_well(&event);
		if (i % 2) {
			tell(ch, UHART_LOST);
			tell(ch, UHART_BACK);
		}
		serve(answers[i / 2], SECONDS(10));
		count = serve(answers[i / 2], SECONDS(30));
		EXPECT_GE(count, 15);
		/* A lost device's probes come beside those of the empty loop. */
		EXPECT_LE(count, 2 * 30);

		serve(answer_well, SECONDS(3));
		EXPECT_EQ(HART_QUALITY_GOOD, pv().quality);
		server_close();
	}
}

TEST_HARNESS_MAIN
