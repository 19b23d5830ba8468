// SPDX-License-Identifier: GPL-2.0
/*
 * QEMU passes the host's bytes on at once, so this file gives each byte its time on the wire. It
 * also checks that the host keeps the arbitration rules. An emulated guest is sometimes late, so
 * slack-ms makes the other senders wait that much longer.
 */

#include <stdlib.h>
#include <sys/param.h>

#include "line.h"

/* In characters. */
#define HOLD	 2
#define RT2	 8

#define ROUNDING 100

enum {
	BURST = 1,
	REQUEST = 2,
	REPLY = 6
};

void line_init(struct line *line)
{
	line->attach = true;
	line->current = 12;
	line->host_port.fifo = 1;
	line->listener = -1;
	line->fd = -1;
}

static int type_of(const struct frame *frame)
{
	return frame->length ? frame->bytes[0] & 7 : 0;
}

static bool primary(const struct frame *frame)
{
	return frame->bytes[1] & 0x80;
}

static int64_t characters(const struct line *line, long count)
{
	return port_characters(&line->host_port, count);
}

static int64_t rt1(const struct line *line, bool is_primary)
{
	return characters(line, is_primary ? 33 : 41);
}

static bool runs(const struct line *line, const struct device *device)
{
	return !line->broken && (!line->unfed || device->external_power);
}

static int burster(const struct line *line)
{
	for (int i = 0; i < LINE_DEVICES; i++) {
		const struct device *d = &line->devices[i];

		if (d->present && device_is_bursting(d) && d->fault != DEVICE_SILENT &&
		    runs(line, d))
			return i;
	}
	return -1;
}

static void deliver(struct line *line, uint8_t byte, bool bad_parity, int64_t at)
{
	port_receive(&line->host_port, byte, bad_parity, at);
}

static bool noisy(struct line *line)
{
	bool hit = random() % 1000 < line->noise;

	line->damaged += hit;
	return hit;
}

static uint8_t byte_of(const struct frame *frame, long preambles, long index)
{
	return index < preambles ? 0xff : frame->bytes[index - preambles];
}

/* Send a frame from a device or the handheld. Noise flips one bit of it, or drops one byte. */
static void transmit(struct line *line, const struct frame *frame, long preambles, int64_t at)
{
	long length = preambles + (long)frame->length;
	long victim = noisy(line) ? random() % length : -1;
	bool lost = random() % 2;

	if (line->junk)
		deliver(line, 0, false, at);
	for (long i = 0; i < length; i++) {
		uint8_t byte = byte_of(frame, preambles, i);

		if (i != victim || !lost)
			deliver(line, i == victim ? byte ^ 1 << random() % 8 : byte, i == victim,
				at + characters(line, i + 1));
	}
	if (line->junk)
		deliver(line, random() % 255, true,
			at + characters(line, length) + characters(line, 1) / 2);

	line->last = *frame;
	line->last_from_host = false;
	line->last_damaged = victim >= 0;
	line->last_start = at;
	line->last_end = at + characters(line, length);
	line->unheard = type_of(frame) == REQUEST;
}

/*
 * A reply to the host is on its way. No host can send again before it has that reply. One that
 * shares the loop must also wait until the first bytes of another master would have reached it.
 */
static void time_transaction(struct line *line)
{
	int64_t ideal = line->last_end + (line->sole_master ? 0 : characters(line, RT2));
	int64_t has_reply = port_last(&line->host_port);
	int64_t has_listened = line->sole_master ? 0 :
						   line->last_end + characters(line, HOLD) +
							   characters(line, line->host_port.fifo);

	line->open_ideal = ideal - line->host_start;
	line->open_allowed = MAX(ideal, MAX(has_reply, has_listened)) - line->host_start;
}

/* The handheld's use of the wire is no loss that the host has caused. */
static void time_handheld(struct line *line, int64_t start)
{
	if (!line->open_ideal)
		return;
	line->open_ideal += line->last_end - start;
	line->open_allowed += line->last_end - start;
}

/* Two devices answer at once. Their preambles agree, and after those the host hears a mixture. */
static void collide(struct frame *reply, const struct frame *other)
{
	for (size_t i = frame_header(reply); i < reply->length && i < other->length; i++)
		reply->bytes[i] &= other->bytes[i];
	if (frame_valid(reply))
		reply->bytes[reply->length - 1] ^= 0x55;
}

/* On RS-485, a second device does not hear the first. Where their bytes meet, they are garbled. */
static void talk_over(struct line *line, const struct answer *answer, int64_t request_end)
{
	long length = answer->preambles + (long)answer->frame.length;

	for (long i = 0; i < length; i++) {
		int64_t at = request_end + answer->delay + characters(line, i + 1);

		if (!port_garble(&line->host_port, at))
			deliver(line, byte_of(&answer->frame, answer->preambles, i), false, at);
		line->last_end = MAX(line->last_end, at);
	}
	line->last_damaged = true;
}

/* Return: whether the device answers the last frame. */
static bool ask(struct line *line, struct device *device, bool damaged, struct answer *answer)
{
	if (!runs(line, device))
		return false;
	if (device->behind != NOT_BEHIND)
		return !damaged && multiplexer_forward(&line->devices[device->behind], device,
						       &line->last, line->last_end, answer);

	answer->sender = device;
	answer->preambles = device->reply_preambles;
	answer->delay = device->turnaround_ms * 1000;
	if (damaged)
		return device_complain(device, &line->last, &answer->frame);
	return device_answer(device, line->current, &line->last, &answer->frame);
}

/* Return: how many @answers there are. Those that are in step with the first are mixed into it. */
static size_t gather(struct line *line, bool damaged, struct answer *answers)
{
	size_t count = 0;

	for (struct device *d = line->devices; d < line->devices + LINE_DEVICES; d++) {
		struct answer *own = &answers[count];
		bool in_step;

		if (!d->present || !ask(line, d, damaged, own))
			continue;
		in_step = own->delay == answers->delay && own->preambles == answers->preambles;
		if (count && (in_step || !line->host_port.baud))
			collide(&answers->frame, &own->frame);
		else
			count++;
	}
	return count;
}

static void answer(struct line *line)
{
	bool damaged = line->last_from_host ? noisy(line) : line->last_damaged;
	int64_t start = line->last_start, end = line->last_end;
	struct answer answers[LINE_DEVICES];
	bool for_host = line->last_from_host;
	size_t count;

	line->unheard = false;
	/* Half of the damaged requests are not even recognized. */
	if (damaged && random() % 2)
		return;
	count = gather(line, damaged, answers);
	if (!count)
		return;

	line->burst_to_primary = primary(&line->last);
	transmit(line, &answers->frame, answers->preambles, end + answers->delay);
	line->last_damaged |= !frame_valid(&answers->frame);
	for (size_t i = 1; i < count; i++)
		talk_over(line, &answers[i], end);
	if (for_host)
		time_transaction(line);
	else
		time_handheld(line, start);
	/* The first request, at a poll address, cannot know how many it should have. */
	line->violations += for_host && line->request_preambles < answers->sender->preambles;
}

static int64_t burst_time(const struct line *line)
{
	int64_t slack = line->slack_ms * 1000;

	if (burster(line) < 0)
		return LINE_NEVER;
	if (type_of(&line->last) == REPLY)
		return line->last_end + characters(line, 1);
	if (type_of(&line->last) == BURST)
		return line->last_end + characters(line, RT2) + slack;
	return line->last_end + rt1(line, true);
}

/* Does the last frame hand the token to this master? */
static bool passes_token(const struct line *line, bool to_primary)
{
	int passer = burster(line) < 0 ? REPLY : BURST;

	return type_of(&line->last) == passer && primary(&line->last) != to_primary;
}

static int64_t handheld_time(const struct line *line)
{
	bool is_primary = line->handheld == HANDHELD_PRIMARY;
	/* A token lasts for HOLD. A handheld that is connected late, or is stalled, misses it. */
	bool token_has_lapsed = line->now > line->last_end + characters(line, HOLD);

	if (!line->handheld || line->broken)
		return LINE_NEVER;
	if (passes_token(line, is_primary) && !line->last_damaged && !token_has_lapsed)
		return line->last_end + characters(line, 1);
	/*
	 * The handheld waits twice RT1, because a host with the same role and RT1 would always
	 * collide.
	 */
	return line->last_end + 2 * rt1(line, false) + line->slack_ms * 1000;
}

static void send_burst(struct line *line, int64_t at)
{
	struct device *device = &line->devices[burster(line)];
	struct frame frame;

	device_burst(device, line->current, line->burst_to_primary, &frame);
	line->burst_to_primary = !line->burst_to_primary;
	line->bursts++;
	transmit(line, &frame, device->reply_preambles, at);
}

static void send_handheld(struct line *line, int64_t at)
{
	uint8_t address = line->devices[0].poll_address;
	struct frame frame;

	frame_request(&frame, &address, 1, 0, NULL, 0);
	if (line->handheld == HANDHELD_SECONDARY) {
		frame.bytes[1] ^= 0x80;
		frame.bytes[frame.length - 1] ^= 0x80;
	}
	/* A handheld that takes the token after the host's transaction replaces the pause. */
	if (line->open_ideal && burster(line) < 0 &&
	    passes_token(line, line->handheld == HANDHELD_PRIMARY)) {
		line->open_ideal = at - line->open_start;
		line->open_allowed = line->open_ideal;
	}
	line->handheld_requests++;
	transmit(line, &frame, 5, at);
}

static bool host_sending(const struct line *line)
{
	return line->host_preambles || line->from_host.length;
}

/* While the host sends, the others keep quiet until its frame is whole or has broken off. */
static int64_t next_action(const struct line *line)
{
	int64_t burst = burst_time(line), handheld = handheld_time(line);

	if (host_sending(line))
		return line->host_end + characters(line, 1) + line->slack_ms * 1000;
	if (line->unheard)
		return line->last_end;
	return burst < handheld ? burst : handheld;
}

static void end_host_frame(struct line *line, bool whole)
{
	line->last = whole ? line->from_host : (struct frame){};
	line->last_from_host = true;
	line->last_damaged = !whole;
	line->last_start = line->host_start;
	line->last_end = line->host_end;
	line->unheard = whole && !line->host_collided;
	line->request_preambles = line->host_preambles;
	line->from_host.length = 0;
	line->host_preambles = 0;
}

/* Let the devices and the handheld do all that is due. */
void line_run(struct line *line, int64_t now)
{
	int64_t at;

	line->now = now;
	while ((at = next_action(line)) <= now) {
		/*
		 * After a long silence or a change of keys, act now, and do not catch up on what
		 * was missed.
		 */
		if (now - at > characters(line, 1))
			at = now;

		if (host_sending(line)) {
			line->violations++;
			end_host_frame(line, false);
		} else if (line->unheard) {
			answer(line);
		} else if (burst_time(line) <= now) {
			send_burst(line, at);
		} else {
			send_handheld(line, at);
		}
	}
}

/* Return: whether the arbitration rules let the host start its frame when it did. */
static bool host_had_token(const struct line *line, bool is_primary)
{
	int64_t pause = line->host_start - line->last_end + ROUNDING, slack = line->slack_ms * 1000;
	int64_t tolerance = 0;

	/* The host can only estimate when its own frame ended, and may have missed another's last byte. */
	if (line->last_from_host)
		tolerance += slack;
	if (line->last_damaged)
		tolerance += characters(line, 1);
	if (pause + tolerance >= rt1(line, is_primary))
		return true;
	if (passes_token(line, is_primary))
		return pause <=
		       characters(line, HOLD) + slack + port_longest_wait(&line->host_port);
	return type_of(&line->last) == REPLY && burster(line) < 0 &&
	       pause >= (line->sole_master ? 0 : characters(line, RT2));
}

static void start_host_frame(struct line *line, int64_t now)
{
	line->host_start = now;
	line->host_collided = now < line->last_end;
	line->collisions += line->host_collided;

	if (line->open_ideal) {
		line->ideal += line->open_ideal;
		line->allowed += line->open_allowed;
		line->spent += now - line->open_start;
	}
	line->open_ideal = 0;
	line->open_start = now;
}

static bool is_proper_request(const struct line *line, const struct frame *frame)
{
	bool has_burst_bit = frame->bytes[1] & 0x40;

	return frame_valid(frame) && type_of(frame) == REQUEST && !has_burst_bit &&
	       line->host_preambles >= 2;
}

/* A byte from the host. */
void line_put(struct line *line, uint8_t byte, int64_t now)
{
	struct frame *frame = &line->from_host;
	bool garbled;

	line_run(line, now);
	if (!host_sending(line))
		start_host_frame(line, now);
	line->host_end = (now > line->host_end ? now : line->host_end) + characters(line, 1);
	if (line->half_duplex)
		port_lose(&line->host_port, line->host_end - characters(line, 1), line->host_end);
	garbled = line->host_collided && line->host_port.baud &&
		  port_garble(&line->host_port, line->host_end);
	if (line->echo && !garbled)
		deliver(line, byte, false, line->host_end);

	if (!frame->length && byte == 0xff) {
		line->host_preambles++;
		return;
	}
	frame->bytes[frame->length++] = byte;
	if (frame->length <= frame_header(frame) ||
	    frame->length <= frame_header(frame) + frame_count(frame))
		return;

	line->requests++;
	if (!line->host_collided &&
	    (!host_had_token(line, primary(frame)) || !is_proper_request(line, frame)))
		line->violations++;
	end_host_frame(line, true);
}

/* Fill @batch, of PORT_QUEUE bytes, with all that has reached the host. Return: how many. */
size_t line_get(struct line *line, struct character *batch, int64_t now)
{
	line_run(line, now);
	return port_deliver(&line->host_port, batch, now);
}

/* Return: when line_get() should next be called. */
int64_t line_next(const struct line *line)
{
	int64_t action = next_action(line), delivery = port_next(&line->host_port);

	return MIN(action, delivery);
}
