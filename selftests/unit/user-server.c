// SPDX-License-Identifier: GPL-2.0
/* libhart's calls for a program that serves channels, against a stand-in for /dev/uhart. */

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include "internal.h"
#include "port-name.h"

#include <kselftest_harness.h>

static int kernel; /* the other end of the stand-in */
static int open_flags;
static int failure; /* of open() and of every ioctl */
static unsigned long last_request;
static union {
	struct uhart_create create;
	uint32_t minor;
	uint64_t id;
} last;

static const struct uhart_event request = { 0x100000007, UHART_REQUEST,
					    12,		 10000,
					    5,		 .frame = "\x02\x80\0\0\x82" };
static const uint8_t frame[HART_FRAME_MAX + 1] = { 1, 2, 3, [HART_FRAME_MAX - 1] = 9 };

int open(const char *path, int flags, ...)
{
	int ends[2];

	if (strcmp(path, "/dev/uhart"))
		return openat(AT_FDCWD, path, flags, 0644);
	errno = failure;
	if (failure || socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends))
		return -1;
	open_flags = flags;
	kernel = ends[1];
	return ends[0];
}

int ioctl(int fd, unsigned long number, ...)
{
	va_list args;

	va_start(args, number);
	memcpy(&last, va_arg(args, void *), _IOC_SIZE(number));
	va_end(args);
	last_request = number;
	errno = failure;
	return failure ? -1 : 0;
}

/* Is @expected, and no more, what the library has written? */
static bool written(struct uhart_event expected)
{
	struct uhart_event events[2];

	return read(kernel, events, sizeof(events)) == sizeof(expected) &&
	       !memcmp(events, &expected, sizeof(expected)) && read(kernel, events, 1) < 0;
}

FIXTURE(server)
{
	struct hart_server *server;
};

FIXTURE_SETUP(server)
{
	ASSERT_EQ(0, hart_server_open(&self->server));
}

FIXTURE_TEARDOWN(server)
{
	hart_server_close(self->server);
}

TEST(opening_and_closing)
{
	struct hart_server *server;
	char byte;

	failure = ENOENT;
	EXPECT_EQ(-ENOENT, hart_server_open(&server));
	EXPECT_NE(NULL, strstr(hart_server_strerror(-ENOENT), "hart-user"));
	failure = EACCES;
	EXPECT_EQ(-EACCES, hart_server_open(&server));

	failure = 0;
	ASSERT_EQ(0, hart_server_open(&server));
	/* A child that kept the file would keep the channels too. */
	EXPECT_EQ(O_RDWR | O_CLOEXEC | O_NONBLOCK, open_flags);
	hart_server_close(server);
	EXPECT_EQ(0, read(kernel, &byte, 1));
	hart_server_close(NULL);
}

TEST_F(server, the_ioctls)
{
	struct uhart_create create = { "model", "port", 1 };

	EXPECT_EQ(0, hart_server_create(self->server, &create));
	EXPECT_EQ(UHART_IOC_CREATE, last_request);
	EXPECT_STREQ("port", last.create.port);
	EXPECT_EQ(0, hart_server_destroy(self->server, 12));
	EXPECT_EQ(UHART_IOC_DESTROY, last_request);
	EXPECT_EQ(12, last.minor);
	EXPECT_EQ(0, hart_server_wanted(self->server, &request));
	EXPECT_EQ(UHART_IOC_WANTED, last_request);
	EXPECT_EQ(request.id, last.id);

	failure = ECANCELED;
	EXPECT_EQ(-ECANCELED, hart_server_wanted(self->server, &request));
	failure = ENOENT;
	EXPECT_EQ(-ENOENT, hart_server_destroy(self->server, 13));
	EXPECT_NE(NULL, strstr(hart_server_strerror(-ENOENT), "serves no such channel"));
}

TEST_F(server, a_request_is_taken_once)
{
	struct uhart_event event;
	char byte;

	EXPECT_EQ(-EAGAIN, hart_server_take(self->server, &event));
	ASSERT_EQ(sizeof(request), write(kernel, &request, sizeof(request)));
	EXPECT_EQ(1, recv(hart_server_fd(self->server), &byte, 1, MSG_PEEK));
	EXPECT_EQ(0, hart_server_take(self->server, &event));
	EXPECT_EQ(0, memcmp(&request, &event, sizeof(event)));
	EXPECT_EQ(-EAGAIN, hart_server_take(self->server, &event));
}

TEST_F(server, answers)
{
	EXPECT_EQ(-EMSGSIZE, hart_server_reply(self->server, &request, frame, HART_FRAME_MAX + 1));
	EXPECT_EQ(0, hart_server_reply(self->server, &request, frame, HART_FRAME_MAX));
	EXPECT_TRUE(written((struct uhart_event){ request.id, UHART_REPLY, 12, 0, 267,
						  .frame = { 1, 2, 3, [266] = 9 } }));
	EXPECT_EQ(0, hart_server_reply(self->server, &request, NULL, 0));
	EXPECT_TRUE(written((struct uhart_event){ request.id, UHART_REPLY, 12 }));

	EXPECT_EQ(-EINVAL, hart_server_fail(self->server, &request, UHART_REPLY));
	EXPECT_EQ(-EINVAL, hart_server_fail(self->server, &request, UHART_PUBLISH));
	for (int cause = UHART_NO_REPLY; cause <= UHART_REFUSED; cause++) {
		EXPECT_EQ(0, hart_server_fail(self->server, &request, cause));
		EXPECT_TRUE(written((struct uhart_event){ request.id, cause, 12 }));
	}
}

TEST_F(server, what_is_no_answer_has_no_id)
{
	EXPECT_EQ(0, hart_server_publish(self->server, 5, frame, 2));
	EXPECT_TRUE(written((struct uhart_event){ 0, UHART_PUBLISH, 5, 0, 2, .frame = { 1, 2 } }));
	EXPECT_EQ(0, hart_server_set_lost(self->server, 5, true));
	EXPECT_TRUE(written((struct uhart_event){ 0, UHART_LOST, 5 }));
	EXPECT_EQ(0, hart_server_set_lost(self->server, 5, false));
	EXPECT_TRUE(written((struct uhart_event){ 0, UHART_BACK, 5 }));

	close(hart_server_fd(self->server));
	EXPECT_EQ(-EBADF, hart_server_set_lost(self->server, 5, true));
}

TEST(a_servers_errors_have_their_own_words)
{
	static const struct {
		int err;
		const char *word;
	} cases[] = {
		{ EACCES, "root" },	 { EPERM, "root" },	   { EEXIST, "name" },
		{ ENOSPC, "too many" },	 { EBUSY, "too many" },	   { ESTALE, "ended" },
		{ ECANCELED, "wanted" }, { EBADMSG, "malformed" }, { ENOLINK, "channel is lost" },
		{ ENOMEM, "memory" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		EXPECT_NE(NULL, strstr(hart_server_strerror(-cases[i].err), cases[i].word));
}

static bool speaks_of_hardware(const char *text)
{
	return strstr(text, "card") || strstr(text, "ohm") || strstr(text, "modem") ||
	       strstr(text, "loop's power") || strstr(text, "noise");
}

/* The results and diagnoses that are left out never come from a served channel. */
TEST(a_served_channel_gets_no_advice_about_hardware)
{
	struct hart_chan served = { .info.caps = HART_CAP_SERVED }, card = {};
	struct hart_status status = { .state = HART_STATE_CARD_LOST, .flags = HART_STATUS_SERVED };
	char text[HART_ERROR_SIZE];

	for (enum hart_result result = 0; result <= HART_RESULT_CARD_LOST; result++) {
		EXPECT_FALSE(speaks_of_hardware(hart_channel_result_text(&served, result)));
		EXPECT_STREQ(hart_result_text(result), hart_channel_result_text(&card, result));
	}
	EXPECT_NE(NULL, strstr(hart_channel_strerror(&served, -ENOLINK), "its server"));
	EXPECT_STREQ(hart_strerror(-ENOLINK), hart_channel_strerror(&card, -ENOLINK));
	EXPECT_STREQ(hart_strerror(-ENODEV), hart_channel_strerror(&served, -ENODEV));

	EXPECT_NE(NULL, strstr(hart_diagnosis_text(&status, text), "its server"));
	status.state = HART_STATE_NO_DEVICE;
	for (; status.diagnosis <= HART_DIAGNOSIS_OLD_REVISION; status.diagnosis++)
		EXPECT_FALSE(speaks_of_hardware(hart_diagnosis_text(&status, text)));
}

TEST(a_served_channels_place_is_its_port_but_no_modems)
{
	struct hart_info info = { .port = "gateway-1", .slot = HART_SLOT_NONE, .num_channels = 1 };
	char name[PORT_NAME_SIZE];

	EXPECT_TRUE(place_is_modem(&info));
	info.caps = HART_CAP_SERVED;
	EXPECT_FALSE(place_is_modem(&info));
	place_name(&info, name);
	EXPECT_STREQ("gateway-1", name);
}

TEST_HARNESS_MAIN
