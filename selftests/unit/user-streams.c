// SPDX-License-Identifier: GPL-2.0
/* hartgw's TCP connections, with the real libevent on loopback. The test runs the event loop. */

#include <event2/buffer.h>
#include <poll.h>
#include <signal.h>
#include <sys/resource.h>

#include "hartgw/net/net.h"

/* The harness has its own definition. */
#undef __noreturn
#include <kselftest_harness.h>

/* A request has its length, and then a byte that says what to do. */
#define REQUEST	   "\14a.........."
#define GOODBYE	   "\14q.........."
#define SIZE	   12
#define REPLY_SIZE 259
#define SECOND	   1000000LL

static struct sockaddr_storage server;
static unsigned int served, closed;
static struct stream *last_served;

static size_t length_of(const uint8_t *header)
{
	return header[0];
}

static bool serve(struct stream *stream, const uint8_t *message, size_t length)
{
	static const uint8_t reply[REPLY_SIZE];

	served++;
	last_served = stream;
	stream->idle_us = 600 * SECOND;
	stream_send(stream, reply, sizeof(reply));
	return message[1] != 'q';
}

static void count_closed(struct stream *stream)
{
	closed++;
}

static struct protocol protocol = { 1, length_of, serve, count_closed };

static void one_pass(void)
{
	event_base_loop(base, EVLOOP_ONCE | EVLOOP_NONBLOCK);
}

static void settle(void)
{
	for (int i = 0; i < 20; i++) {
		one_pass();
		usleep(1000);
	}
}

static int connect_client(void)
{
	int fd = socket(AF_INET, SOCK_STREAM, 0);

	return connect(fd, (struct sockaddr *)&server, sizeof(server)) ? -1 : fd;
}

static void send_requests(int fd, size_t count)
{
	char bytes[1000 * SIZE];

	for (size_t i = 0; i < count; i++)
		memcpy(bytes + i * SIZE, REQUEST, SIZE);
	send(fd, bytes, count * SIZE, MSG_DONTWAIT);
}

/* Return: how many bytes were waiting. */
static size_t receive(int fd)
{
	char bytes[65536];
	size_t total = 0;
	ssize_t count;

	while ((count = recv(fd, bytes, sizeof(bytes), MSG_DONTWAIT)) > 0)
		total += count;
	return total;
}

static bool has_ended(int fd)
{
	return !recv(fd, &(char){ 0 }, 1, MSG_DONTWAIT | MSG_PEEK);
}

/* clang-format off */
FIXTURE(net) { int client; };
/* clang-format on */

/* The spare socket keeps the port that the kernel has chosen, until the listener has it too. */
FIXTURE_SETUP(net)
{
	struct sockaddr_in *in = (struct sockaddr_in *)&server;
	int spare = socket(AF_INET, SOCK_STREAM, 0);
	socklen_t size = sizeof(*in);

	signal(SIGPIPE, SIG_IGN);
	*in = (struct sockaddr_in){ AF_INET, 0, { htonl(INADDR_LOOPBACK) } };
	setsockopt(spare, SOL_SOCKET, SO_REUSEADDR, &(int){ 1 }, sizeof(int));
	ASSERT_EQ(0, bind(spare, (struct sockaddr *)in, size));
	ASSERT_EQ(0, getsockname(spare, (struct sockaddr *)in, &size));
	base = event_base_new();
	ASSERT_TRUE(stream_listen(&server, &protocol));
	close(spare);
	self->client = connect_client();
	settle();
	ASSERT_EQ(1, protocol.clients);
}

FIXTURE_TEARDOWN(net)
{
}

TEST_F(net, the_last_replies_go_out_before_the_close)
{
	send(self->client, REQUEST GOODBYE REQUEST, 3 * SIZE, 0);
	settle();
	EXPECT_EQ(2 * REPLY_SIZE, receive(self->client));
	EXPECT_TRUE(has_ended(self->client));
	EXPECT_EQ(1, closed);
}

TEST_F(net, a_client_that_closes_its_own_half_is_answered)
{
	send_requests(self->client, 3);
	shutdown(self->client, SHUT_WR);
	settle();
	EXPECT_EQ(3 * REPLY_SIZE, receive(self->client));
	EXPECT_TRUE(has_ended(self->client));
	EXPECT_EQ(0, protocol.clients);
}

TEST_F(net, a_greedy_client_takes_turns_and_keeps_its_connection)
{
	size_t received = 0;

	for (int i = 0; i < 5; i++)
		send_requests(self->client, 1000);
	for (int i = 0; i < 2000 && received < 5000 * REPLY_SIZE; i++) {
		served = 0;
		one_pass();
		ASSERT_LE(served, STREAM_INPUT_MAX / SIZE);
		usleep(1000);
		received += receive(self->client);
	}
	EXPECT_EQ(5000 * REPLY_SIZE, received);
	EXPECT_EQ(0, closed);
}

/* Each byte must be its offset in the stream, modulo 251. Return: how many have come. */
static size_t receive_in_order(int fd, size_t offset)
{
	uint8_t bytes[65536];
	ssize_t count = recv(fd, bytes, sizeof(bytes), MSG_DONTWAIT);

	for (ssize_t i = 0; i < count; i++) {
		if (bytes[i] != (offset + i) % 251)
			exit(EXIT_FAILURE);
	}
	return count > 0 ? count : 0;
}

TEST_F(net, a_message_leaves_at_once_but_never_overtakes_a_queued_one)
{
	struct pollfd readable = { self->client, POLLIN };
	size_t sent = 0, received = 0;
	uint8_t message[1001];
	struct evbuffer *queue;

	send_requests(self->client, 1);
	settle();
	ASSERT_EQ(REPLY_SIZE, receive(self->client));
	queue = last_served->output;

	/* The socket fills up in the middle of some message, and the next ones are queued. */
	while (evbuffer_get_length(queue) < 3 * sizeof(message)) {
		for (size_t i = 0; i < sizeof(message); i++)
			message[i] = sent++ % 251;
		stream_send(last_served, message, sizeof(message));
	}
	ASSERT_EQ(1, poll(&readable, 1, 5000));

	/* Reading makes room in the socket, which the next message must not take. */
	for (int i = 0; i < 2000 && received < sent; i++) {
		received += receive_in_order(self->client, received);
		if (i < 20)
			stream_send(last_served, &(uint8_t){ sent++ % 251 }, 1);
		else
			one_pass();
		usleep(1000);
	}
	EXPECT_EQ(sent, received);
}

TEST_F(net, a_message_may_begin_behind_another_and_end_later)
{
	send(self->client, REQUEST GOODBYE, SIZE + 5, 0);
	settle();
	EXPECT_EQ(REPLY_SIZE, receive(self->client));
	EXPECT_EQ(0, closed);
	send(self->client, &GOODBYE[5], SIZE - 5, 0);
	settle();
	EXPECT_EQ(REPLY_SIZE, receive(self->client));
	EXPECT_TRUE(has_ended(self->client));
}

/* The client says goodbye behind replies that its socket has no room for. Return: their size. */
static size_t leave_with_replies_queued(int fd)
{
	for (int i = 0; i < 200; i++) {
		send_requests(fd, 100);
		settle();
		if (evbuffer_get_length(last_served->output) > 65536)
			break;
	}
	send(fd, GOODBYE, SIZE, 0);
	settle();
	return served * REPLY_SIZE;
}

TEST_F(net, queued_replies_go_out_before_the_close)
{
	size_t expected = leave_with_replies_queued(self->client), received = 0;

	ASSERT_EQ(1, closed);
	for (int i = 0; i < 100 && !has_ended(self->client); i++) {
		received += receive(self->client);
		settle();
	}
	EXPECT_EQ(expected, received);
	EXPECT_EQ(0, protocol.clients);
}

TEST_F(net, a_reset_ends_the_wait_for_room)
{
	leave_with_replies_queued(self->client);
	ASSERT_EQ(1, protocol.clients);
	close(self->client);
	settle();
	EXPECT_EQ(0, protocol.clients);
}

TEST_F(net, a_client_that_stops_reading_is_closed)
{
	for (int i = 0; i < 1000 && !closed; i++) {
		send_requests(self->client, 100);
		one_pass();
	}
	EXPECT_EQ(1, closed);
	EXPECT_EQ(0, protocol.clients);
}

TEST_F(net, each_stage_has_its_time_limit)
{
	int halfway = connect_client(), idle = connect_client();
	int64_t start = now_us();

	send(halfway, REQUEST REQUEST, SIZE + 1, 0);
	send_requests(idle, 1);
	settle();
	streams_expire(start + 4 * SECOND);
	EXPECT_EQ(3, protocol.clients);
	streams_expire(now_us() + 5 * SECOND);
	EXPECT_EQ(2, protocol.clients);
	streams_expire(now_us() + 30 * SECOND);
	EXPECT_EQ(1, protocol.clients);
	streams_expire(now_us() + 600 * SECOND);
	EXPECT_EQ(0, protocol.clients);
}

TEST_F(net, one_pass_accepts_one_connection)
{
	for (int i = 0; i < 4; i++)
		connect_client();
	usleep(10000);
	one_pass();
	EXPECT_EQ(2, protocol.clients);
	settle();
	EXPECT_EQ(5, protocol.clients);
}

TEST_F(net, the_loop_sleeps_while_there_are_no_file_descriptors)
{
	struct rlimit usual;
	int64_t start;

	getrlimit(RLIMIT_NOFILE, &usual);
	setrlimit(RLIMIT_NOFILE, &(struct rlimit){ connect_client() + 1, usual.rlim_max });
	start = now_us();
	for (int i = 0; i < 4; i++)
		event_base_loop(base, EVLOOP_ONCE);
	setrlimit(RLIMIT_NOFILE, &usual);
	EXPECT_GT(now_us() - start, SECOND / 4);
	EXPECT_EQ(1, protocol.clients);
	settle();
	EXPECT_EQ(2, protocol.clients);
}

TEST_HARNESS_MAIN
