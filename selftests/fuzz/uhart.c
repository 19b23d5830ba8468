// SPDX-License-Identifier: GPL-2.0
/* A program that writes anything to /dev/uhart, and a user of its first channel. */

#include "lib/user.h"
#include "unit/lib/uhart.h"

#define CHANNELS_MAX 4
#define TIME_MAX     HART_MSEC(300000)
/* What the core may ask of one channel at one moment, if no caller waits. */
#define BURST_MAX    17

static struct hart_channel *ch;
/* The last few requests, which may have ended long ago. */
static struct uhart_event requests[4];
static u64 last_id;
/* The user's write that was offered last, and whether the device has asked for it again. */
static u64 last_write;
static bool may_repeat;

static struct uhart_event *latest(void)
{
	return &requests[last_id % ARRAY_SIZE(requests)];
}

static void note_offer(void)
{
	const struct hart_request *req = core_request_out(ch);

	if (!req || req->transaction.is_read)
		return;
	REQUIRE(req->transaction.id != last_write || may_repeat);
	last_write = req->transaction.id;
	may_repeat = false;
}

static bool take_request(void)
{
	struct uhart_channel *uc;
	struct uhart_event event;
	struct hart_frame frame;

	if (uhart_server_read(&server, &event))
		return false;

	uc = uhart_channel_find(&server, event.minor);
	REQUIRE(uc && !uc->card->lost);
	REQUIRE(event.type == UHART_REQUEST && event.id > last_id && event.timeout_ms);
	REQUIRE(!hart_frame_parse(&frame, event.frame, event.length));
	REQUIRE(frame.type == HART_FRAME_REQUEST);
	REQUIRE(!memchr_inv(event.frame + event.length, 0, sizeof(event.frame) - event.length));
	if (uc->ch == ch)
		note_offer();
	last_id = event.id;
	*latest() = event;
	return true;
}

static bool asks_to_repeat(const struct uhart_event *reply)
{
	u8 code = reply->frame[hart_frame_header_size(reply->frame[0])];

	return code & HART_COMM_ERROR || hart_code_is_busy(code) ||
	       code == HART_CODE_DELAY_STARTED || code == HART_CODE_DELAY_RUNNING;
}

static void send(const struct uhart_event *event)
{
	struct uhart_event *copy = exact_copy(event, sizeof(*event));
	bool is_answer = event->type >= UHART_REPLY && event->type <= UHART_REFUSED;
	bool is_for_user = event->minor == hart_channel_minor(ch) && core_request_out(ch);
	int err = uhart_server_write(&server, copy);

	if (!err && is_for_user && event->type == UHART_REPLY)
		may_repeat |= asks_to_repeat(event);
	if (is_answer && (!err || err == -EBADMSG))
		REQUIRE(uhart_server_write(&server, copy) == -ESTALE);
	free(copy);
}

/* Operand: which of the last requests, with 0 for the latest. */
static struct uhart_event answer_of_type(u32 type)
{
	const struct uhart_event *request =
		&requests[(last_id - input_byte()) % ARRAY_SIZE(requests)];

	return (struct uhart_event){ request->id, type, request->minor };
}

static void take(void)
{
	take_request();
}

/* Take a request, and reply to it. Operand: a block, which starts with the status. */
static void reply(void)
{
	struct uhart_event event = { .type = UHART_REPLY };

	server_advance(HART_MSEC(300));
	if (!take_request() && !last_id)
		return;
	event.id = latest()->id;
	event.minor = latest()->minor;
	event.length = input_reply(event.frame, latest()->frame);
	send(&event);
}

static void any_reply(void)
{
	struct uhart_event event = answer_of_type(UHART_REPLY);

	event.length = input_frame(event.frame);
	send(&event);
}

static void no_reply(void)
{
	struct uhart_event event = answer_of_type(UHART_NO_REPLY + input_byte() % 4);

	send(&event);
}

static void publish(void)
{
	struct uhart_event event = { .type = UHART_PUBLISH, .minor = input_byte() };

	event.length = input_frame(event.frame);
	send(&event);
}

static void set_lost(void)
{
	u8 how = input_byte();

	send(&(struct uhart_event){ .type = UHART_LOST + how % 2, .minor = how / 2 });
}

/* Operand: a block, which is the start of the structure. */
static void any_event(void)
{
	struct uhart_event event = {};

	input_block((u8 *)&event, U8_MAX);
	send(&event);
}

/* Answer all that comes at once, and in the same way. Operand: the answer. */
static void fail_all(void)
{
	u32 type = UHART_REPLY + input_byte() % 5;
	unsigned int count = 0;

	user_close(ch);
	while (take_request()) {
		REQUIRE(++count <= BURST_MAX * server.num_channels);
		send(&(struct uhart_event){ latest()->id, type, latest()->minor });
	}
}

static void wanted(void)
{
	int err = uhart_server_wanted(&server, answer_of_type(0).id);

	REQUIRE(!err || err == -ECANCELED || err == -ESTALE);
}

/* Operands: blocks for the model, the port and the label; the devices; a setting and its value. */
static void create(void)
{
	struct uhart_create new = {};
	u8 id;

	input_block((u8 *)new.model, sizeof(new.model));
	input_block((u8 *)new.port, sizeof(new.port));
	input_block((u8 *)new.attach.config.label, HART_LABEL_SIZE);
	new.max_devices = input_byte();
	id = input_byte() % HART_SETTINGS_MAX;
	new.attach.given[id / 32] = BIT(id % 32);
	new.attach.config.setting[id] = (s16)input_word();
	if (server.num_channels == CHANNELS_MAX)
		return;

	if (server_create(&new))
		REQUIRE(new.attach.config.error[0]);
	else
		REQUIRE(!strchr(new.port, '/') && uhart_channel_find(&server, new.attach.minor));
}

static void destroy(void)
{
	struct uhart_channel *uc = uhart_channel_find(&server, input_byte());

	if (uc && uc->ch != ch)
		server_destroy(uc);
}

static void wait_a_while(void)
{
	server_advance(HART_MSEC(100) * input_byte());
}

static void submit(void)
{
	user_submit(ch);
}

static void control(void)
{
	user_control(ch, input_byte() % 4);
}

static const struct step steps[] = {
	{ 't', take },	  { 'r', reply },    { 'f', any_reply }, { 'n', no_reply },
	{ 'p', publish }, { 'l', set_lost }, { 'e', any_event }, { 's', fail_all },
	{ 'a', wanted },  { 'm', create },   { 'd', destroy },	 { 'w', wait_a_while },
	{ 'q', submit },  { 'c', control },
};

/* The timer must be set for all that the server waits for. */
static void check_channels(void)
{
	struct uhart_channel *uc;

	list_for_each_entry(uc, &server.channels, node) {
		REQUIRE(uc->card->lost == (uc->reported_lost || server.stalled));
		REQUIRE(!uc->request.id == !uc->ch->loop->attempt.id);
		if (uc->request.id)
			REQUIRE(clock_ns < uc->request.deadline &&
				server.queue.timer_due <= uc->request.deadline);
		user_read_cache(uc->ch);
	}
}

void fuzz(void)
{
	struct uhart_create first = { .model = "fuzz", .port = "first", .max_devices = 3 };

	first.attach.given[HART_SET_RETRIES / 32] = BIT(HART_SET_RETRIES % 32);
	first.attach.config.setting[HART_SET_RETRIES] = 2;
	server_open();
	REQUIRE(!server_create(&first));
	ch = uhart_channel_find(&server, first.attach.minor)->ch;

	while (input_left() && clock_ns < TIME_MAX) {
		run_step(steps, ARRAY_SIZE(steps), input_byte());
		user_fetch(ch);
		check_channels();
	}
	user_close(ch);
	server_close();
	REQUIRE(!blocks_in_use());
}
