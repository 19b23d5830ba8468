// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Serve a made-up HART 7 temperature transmitter with the tag DEMO, to test applications with. Run
 * it as root, after "modprobe hart-user". It prints its channel's path, and serves until it is killed.
 */

#include <endian.h>
#include <err.h>
#include <errno.h>
#include <hart.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define DEGREES_C 32

/* Response codes. */
enum {
	DONE = 0,
	INVALID_SELECTION = 2,
	TOO_FEW_BYTES = 5,
	NOT_IMPLEMENTED = 64
};

/* The device's memory, as the data of the commands that read it. Its type is 0x3fff, and its id 1. */
static const uint8_t address[HART_ADDRESS_SIZE] = { 0x3f, 0xff, 0, 0, 1 };
static uint8_t identity[22] = { 254, 0x3f, 0xff, 5, 7, 1, 1, 1 << 3, 0, 0, 0, 1, 5, [21] = 1 };
static uint8_t polling[2] = { 0, 1 }, message[24], tag[21], range[18], assembly[3], long_tag[32];

/* Where the PV's unit, range and damping are in the data of command 15. */
#define UNIT	(range + 2)
#define UPPER	(range + 3)
#define LOWER	(range + 7)
#define DAMPING (range + 11)

static const struct item {
	uint8_t command;
	bool is_write;
	uint8_t *data;
	size_t size;
} items[] = {
	/* clang-format off */
	{ 0, false, identity, 22 },	{ 7, false, polling, 2 },
	{ 12, false, message, 24 },	{ 17, true, message, 24 },
	{ 13, false, tag, 21 },		{ 18, true, tag, 21 },
	{ 15, false, range, 18 },	{ 34, true, DAMPING, 4 },	{ 35, true, UNIT, 9 },
	{ 16, false, assembly, 3 },	{ 19, true, assembly, 3 },
	{ 20, false, long_tag, 32 },	{ 22, true, long_tag, 32 },
	/* clang-format on */
};

static float get_float(const uint8_t *bytes)
{
	uint32_t bits;

	memcpy(&bits, bytes, sizeof(bits));
	return hart_float(be32toh(bits));
}

/* Return: the place after it. */
static uint8_t *put_float(uint8_t *bytes, float value)
{
	uint32_t bits;

	memcpy(&bits, &value, sizeof(bits));
	bits = htobe32(bits);
	memcpy(bytes, &bits, sizeof(bits));
	return bytes + sizeof(bits);
}

/* Commands 1, 2 and 3. Each minute, the temperature falls from 50 to 20 degrees and rises again. */
static uint8_t *put_values(uint8_t *end, uint8_t command)
{
	float pv = 20 + (float)abs((int)(time(NULL) % 60) - 30);
	float share = (pv - get_float(LOWER)) / (get_float(UPPER) - get_float(LOWER));

	if (command != 1)
		end = put_float(end, 4 + 16 * share);
	if (command == 2)
		return put_float(end, 100 * share);
	*end++ = DEGREES_C;
	return put_float(end, pv);
}

static uint8_t store(const struct item *item, const uint8_t *data, size_t count)
{
	if (count < item->size)
		return TOO_FEW_BYTES;
	if (item->data == UNIT &&
	    (*data != DEGREES_C || get_float(data + 1) == get_float(data + 5)))
		return INVALID_SELECTION;
	memcpy(item->data, data, item->size);
	return DONE;
}

/* @payload gets the two status bytes and the data. Return: the place after them. */
static uint8_t *carry_out(uint8_t *payload, uint8_t command, const uint8_t *data, size_t count)
{
	payload[0] = DONE;
	payload[1] = 0;
	if (command >= 1 && command <= 3)
		return put_values(payload + 2, command);

	for (size_t i = 0; i < sizeof(items) / sizeof(*items); i++) {
		if (items[i].command != command)
			continue;
		if (items[i].is_write)
			payload[0] = store(&items[i], data, count);
		if (payload[0] != DONE)
			return payload + 2;
		memcpy(payload + 2, items[i].data, items[i].size);
		return payload + 2 + items[i].size;
	}
	payload[0] = NOT_IMPLEMENTED;
	return payload + 2;
}

/* The top two bits of an address tell of the master and of burst mode. */
static bool is_for_us(const uint8_t *frame)
{
	bool is_long = frame[0] & 0x80;

	if (!is_long)
		return (frame[1] & 0x3f) == polling[0];
	return (frame[1] & 0x3f) == address[0] && !memcmp(frame + 2, address + 1, 4);
}

/* A header ends with the command and the byte count. The kernel gives only well-formed requests. */
static int answer(struct hart_server *server, const struct uhart_event *request)
{
	const uint8_t *frame = request->frame;
	size_t header = hart_header_size(frame[0]), length;
	uint8_t reply[HART_FRAME_MAX], *end;

	if (!is_for_us(frame))
		return hart_server_fail(server, request, UHART_NO_DEVICE);

	end = carry_out(reply + header, frame[header - 2], frame + header, frame[header - 1]);
	length = end - reply;
	memcpy(reply, frame, header);
	reply[0] |= 0x06; /* the type of a reply */
	reply[header - 1] = length - header;
	reply[length] = hart_check_byte(reply, length);
	return hart_server_reply(server, request, reply, length + 1);
}

static void fill_memory(void)
{
	hart_pack_ascii(tag, 6, "DEMO");
	hart_pack_ascii(tag + 6, 12, "MADE-UP SENSOR");
	memcpy(tag + 18, (const uint8_t[]){ 1, 1, 2000 - 1900 }, 3);
	hart_pack_ascii(message, sizeof(message), "SERVED BY LIBHART'S EXAMPLE");
	hart_pack_latin1(long_tag, sizeof(long_tag), "Made-up transmitter");
	*UNIT = DEGREES_C;
	put_float(UPPER, 100);
}

int main(void)
{
	struct uhart_create create = { .model = "example", .port = "example-0", .max_devices = 1 };
	struct hart_server *server;
	int err = hart_server_open(&server);

	if (err)
		errx(1, "/dev/uhart: %s", hart_server_strerror(err));
	err = hart_server_create(server, &create);
	if (err)
		errx(1, "%s",
		     *create.attach.config.error ? create.attach.config.error : strerror(-err));
	printf("/dev/hart%u\n", create.attach.minor);
	fflush(stdout);

	fill_memory();
	for (;;) {
		struct uhart_event request;

		err = hart_server_take(server, &request);
		if (!err)
			err = answer(server, &request);
		if (err == -EAGAIN)
			poll(&(struct pollfd){ hart_server_fd(server), POLLIN, 0 }, 1, -1);
		else if (err && err != -ESTALE) /* the answer came too late */
			errx(1, "%s", hart_server_strerror(err));
	}
}
