// SPDX-License-Identifier: GPL-2.0
/* hartattach as the client of a simulated gateway with 250 devices. */

#include <err.h>
#include <math.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>

#include "bench.h"
#include "net.h"

#define DEVICES	 250
#define STARTS	 3
#define REQUESTS 200
#define ECHO	 200

struct client {
	pid_t pid;
	FILE *paths;
	struct hart_chan *channels[DEVICES];
};

static void client_start(struct client *client)
{
	int ends[2];

	if (pipe(ends))
		err(EXIT_FAILURE, "pipe");
	client->pid = fork();
	if (!client->pid) {
		dup2(ends[1], STDOUT_FILENO);
		_exit(execlp("sh", "sh", "-c",
			     "exec hartattach hart-ip://127.0.0.1 2>/tmp/client.log", NULL));
	}
	close(ends[1]);
	client->paths = fdopen(ends[0], "r");
}

static void client_open_channels(struct client *client)
{
	char path[32];

	for (size_t i = 0; i < DEVICES; i++) {
		if (fscanf(client->paths, "%31s", path) != 1 ||
		    hart_open(&client->channels[i], path, HART_OPEN_WRITE))
			errx(EXIT_FAILURE, "only %zu channels: %s", i,
			     read_file("/tmp/client.log"));
	}
}

static void client_stop(struct client *client)
{
	for (size_t i = 0; i < DEVICES; i++)
		hart_close(client->channels[i]);
	kill(client->pid, SIGTERM);
	waitpid(client->pid, NULL, 0);
	fclose(client->paths);
}

static bool has_tag(struct hart_chan *chan)
{
	struct hart_identity id;

	return !hart_get_identity(chan, 0, &id) && id.valid & HART_ID_TAG;
}

static bool has_value(struct hart_chan *chan)
{
	return variable_of(chan, HART_VAR_PV).quality == HART_QUALITY_GOOD;
}

static bool has_description(struct hart_chan *chan)
{
	return is_described(chan, 0);
}

static void await_all(struct client *client, bool (*condition)(struct hart_chan *chan))
{
	for (size_t i = 0; i < DEVICES; i++) {
		if (!EVENTUALLY(condition(client->channels[i])))
			errx(EXIT_FAILURE, "device %zu is not found", i + 1);
	}
}

static void listing(struct client *client)
{
	struct samples made = {}, tagged = {}, valued = {};

	for (int i = 0; i < STARTS; i++) {
		double began;

		if (i)
			client_stop(client);
		began = boot_time();
		client_start(client);
		client_open_channels(client);
		sample(&made, boot_time() - began);
		await_all(client, has_tag);
		sample(&tagged, boot_time() - began);
		await_all(client, has_value);
		sample(&valued, boot_time() - began);
	}
	report("250 devices: each has a channel after", "s", &made, 10);
	report("  is listed with its tag after", "s", &tagged, 10);
	report("  and has a value after", "s", &valued, NAN);
}

/* What the client makes of @inner: command 77, with the device's card and channel. */
static struct request wrapped(struct request inner)
{
	uint8_t data[255] = { plant_get("server0.1 card"), plant_get("server0.1 channel"), 5 };
	long type = plant_get("server0.0 type"), id = plant_get("server0.0 id");
	const uint8_t gateway[] = { type >> 8 & 0x3f, type, id >> 16, id >> 8, id };
	struct request outer;

	memcpy(data + 3, inner.bytes, inner.length - 1);
	outer.length = hart_frame_build(outer.bytes, gateway, 77, data, 3 + inner.length - 1);
	return outer;
}

/* The gateway answers at once here, because a delayed response would drown the difference. */
static void pass_through(struct hart_chan *chan)
{
	struct request request = request_for(chan, ECHO, "x", 1), outer = wrapped(request);
	struct samples bare = {}, ours = {};
	int fd = session_open(SOCK_STREAM);
	struct hart_transfer xfer;

	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
	plant_set("server0 delay-ms 0");
	for (int i = 0; i < 2 * REQUESTS; i++) {
		int64_t began;

		usleep(10000 + random() % 20000);
		began = now_us();
		if (i % 2)
			transact(chan, request, &xfer);
		else
			session_ask(fd, outer);
		sample(i % 2 ? &ours : &bare, (double)(now_us() - began) / 1e3);
		if (i % 2 && xfer.result != HART_RESULT_REPLY)
			errx(EXIT_FAILURE, "no reply");
	}
	if (plant_get("server0.1 heard[%d]", ECHO) != 2L * REQUESTS)
		errx(EXIT_FAILURE, "the device has not heard each request once");
	report("command 77 on a bare socket", "ms", &bare, NAN);
	report("the same as a pass-through", "ms", &ours, NAN);
	report_one("  slower at the median by", "ms", median(&ours) - median(&bare), 5);
}

void bench_hart_ip(void)
{
	static struct client client;

	if (system("hart-server start"))
		errx(EXIT_FAILURE, "the server does not start");
	plant_set("server0 devices %d", DEVICES);
	listing(&client);
	/* A device with a delayed response for the client would turn the bare socket away. */
	await_all(&client, has_description);
	pass_through(client.channels[0]);
	client_stop(&client);
}
