// SPDX-License-Identifier: GPL-2.0
/* Random frames through the driver's parser and receiver, libhart, and the simulator. */

#include "lib/libhart.h"
#include "lib/seed.h"
#include "lib/sim.h"
#include "lib/modem.h"

#define STREAM_FRAMES 6

struct sample {
	size_t length;
	u8 bytes[HART_FRAME_MAX];
};

/* Any valid frame, put together from the standard's description and by none of those under test. */
static struct sample any_frame(void)
{
	static const u8 types[] = { 1, 2, 6 };
	size_t type = types[between(0, 2)], address = one_in(3) ? 1 : 5;
	size_t expansion = one_in(4) ? between(1, 3) : 0;
	size_t count = one_in(20) ? 255 : between(type == 2 ? 0 : 2, one_in(4) ? 255 : 30);
	struct sample s = { 1 + address + expansion + 2 + count + 1 };

	random_bytes(s.bytes, s.length - 1);
	s.bytes[0] = (address == 5) << 7 | expansion << 5 | type;
	s.bytes[address + expansion + 2] = count;
	for (size_t i = 0; i + 1 < s.length; i++)
		s.bytes[s.length - 1] ^= s.bytes[i];
	return s;
}

/* Return: how many of the three take it. */
static int takers(const u8 *given, size_t length)
{
	/* On the heap, so that the sanitizer sees a read past the end. */
	u8 *bytes = memcpy(malloc(length), given, length);
	struct hart_frame frame;
	int count = !hart_frame_parse(&frame, bytes, length) + !hart_frame_fault(bytes, length) +
		    sim_frame_sound(bytes, length);

	free(bytes);
	return count;
}

PROPERTY(all_three_build_the_same_request_and_it_reads_back)
{
	for (int round = 0; round < 5000; round++) {
		u8 address[5], data[255], driver[HART_FRAME_MAX], other[HART_FRAME_MAX];
		size_t count = round % 256, size = one_in(3) ? 1 : 5, length;
		u8 command = between(0, 253);
		struct hart_frame frame;

		random_bytes(address, sizeof(address));
		random_bytes(data, count);
		address[0] &= 0x3f;
		length = hart_frame_make(driver, address, size, command, data, count);
		ASSERT_EQ(size + count + 4, length);
		ASSERT_EQ(length, sim_frame_request(other, address, size, command, data, count));
		ASSERT_EQ(0, memcmp(driver, other, length));
		if (size == 5) {
			ASSERT_EQ(length, hart_frame_build(other, address, command, data, count));
			ASSERT_EQ(0, memcmp(driver, other, length));
		}

		ASSERT_EQ(0, hart_frame_parse(&frame, driver, length));
		ASSERT_EQ(size, frame.address_size);
		ASSERT_EQ(0x80 | address[0], frame.address[0]);
		ASSERT_EQ(command, frame.command);
		ASSERT_EQ(count, frame.count);
		ASSERT_EQ(0, memcmp(data, frame.data, count));
	}
}

PROPERTY(a_sound_frame_is_taken_in_the_name_of_either_master)
{
	for (int round = 0; round < 5000; round++) {
		struct sample s = any_frame(), before = s;

		ASSERT_EQ(3, takers(s.bytes, s.length));
		hart_frame_set_master(s.bytes, s.length, !(before.bytes[1] & 0x80));
		ASSERT_EQ(before.bytes[1] ^ 0x80, s.bytes[1]);
		ASSERT_EQ(3, takers(s.bytes, s.length));
		hart_frame_set_master(s.bytes, s.length, before.bytes[1] & 0x80);
		ASSERT_EQ(0, memcmp(before.bytes, s.bytes, s.length));
	}
}

/* These are all that a check byte and a count can promise. */
PROPERTY(a_changed_byte_an_odd_number_of_flips_and_a_wrong_length_are_caught)
{
	for (int round = 0; round < 5000; round++) {
		struct sample sound = any_frame(), s = sound;
		size_t at = between(0, s.length - 1);

		s.bytes[at] ^= between(1, 255);
		ASSERT_EQ(0, takers(s.bytes, s.length));

		s = sound;
		for (int flips = 2 * between(0, 5) + 1; flips; flips--)
			s.bytes[between(0, s.length - 1)] ^= 1 << between(0, 7);
		ASSERT_EQ(0, takers(s.bytes, s.length));

		/* A zero behind the frame leaves the check byte right. */
		ASSERT_EQ(0, takers(sound.bytes, at));
		if (sound.length < HART_FRAME_MAX)
			ASSERT_EQ(0, takers(sound.bytes, sound.length + 1));
	}
}

struct stream {
	size_t length;
	u8 bytes[STREAM_FRAMES * (HART_FRAME_MAX + 30)];
	struct sample frames[STREAM_FRAMES];
	size_t starts[STREAM_FRAMES];
};

/* Each frame has its preambles, and before them what a carrier makes as it comes and goes. */
static void make_stream(struct stream *s)
{
	s->length = 0;
	for (int i = 0; i < STREAM_FRAMES; i++) {
		for (int junk = between(0, 4); junk; junk--)
			s->bytes[s->length++] = between(0, 0xfe);
		for (int preambles = between(2, 20); preambles; preambles--)
			s->bytes[s->length++] = 0xff;
		s->frames[i] = any_frame();
		s->starts[i] = s->length;
		memcpy(s->bytes + s->length, s->frames[i].bytes, s->frames[i].length);
		s->length += s->frames[i].length;
	}
}

static bool has(const struct hart_receiver *rx, const struct sample *frame)
{
	return rx->frame.length == frame->length &&
	       !memcmp(rx->frame.bytes, frame->bytes, frame->length);
}

/* An adapter holds bytes back for a few of their own times, or for 16 ms, and gives them at once. */
PROPERTY(any_batching_of_a_stream_gives_its_frames)
{
	static struct stream s;

	for (int round = 0; round < 1000; round++) {
		size_t most = between(1, one_in(2) ? 7 : 500), batch = 0, count = 0;
		struct hart_receiver rx = { .gap = fsk.gap };
		u64 now = 0;

		make_stream(&s);
		for (size_t i = 0; i < s.length; i++, batch--) {
			enum hart_rx_event event;

			if (!batch) {
				batch = between(1, most);
				now += HART_CHARS(min(batch, 7));
				ASSERT_EQ(HART_RX_NOTHING, hart_receiver_timeout(&rx, now));
			}
			event = hart_receive(&rx, s.bytes[i], HART_BYTE_GOOD, now);
			ASSERT_NE(HART_RX_DAMAGED, event);
			if (event == HART_RX_FRAME)
				ASSERT_TRUE(count < STREAM_FRAMES && has(&rx, &s.frames[count++]));
		}
		ASSERT_EQ(STREAM_FRAMES, count);
	}
}

/* RT2, eight characters, is the least silence before a frame that follows a damaged one. */
PROPERTY(a_bad_or_missing_byte_costs_its_own_frame_and_no_other)
{
	static struct stream s;

	for (int round = 0; round < 1000; round++) {
		enum hart_byte_flag flag = between(HART_BYTE_GOOD, HART_BYTE_OVERRUN);
		size_t victim = between(0, STREAM_FRAMES - 1), at, end, next = 0;
		struct hart_receiver rx = { .gap = fsk.gap };
		u64 now = 0;

		make_stream(&s);
		at = s.starts[victim] + between(0, s.frames[victim].length - 1);
		end = s.starts[victim] + s.frames[victim].length;
		for (size_t i = 0; i < s.length; i++) {
			/* Without a flag, the frame stops short at that byte. */
			if (flag == HART_BYTE_GOOD && i >= at && i < end)
				continue;
			now += HART_CHARS(i == end ? 8 : 1);
			hart_receiver_timeout(&rx, now);
			if (hart_receive(&rx, s.bytes[i], i == at ? flag : HART_BYTE_GOOD, now) !=
			    HART_RX_FRAME)
				continue;
			/* The rest of a damaged frame may hold a short one by chance. */
			if (i >= at && i < end) {
				ASSERT_LT(rx.frame.length, s.frames[victim].length);
				continue;
			}
			next += next == victim;
			ASSERT_TRUE(next < STREAM_FRAMES && has(&rx, &s.frames[next++]));
		}
		ASSERT_EQ(STREAM_FRAMES, next + (next == victim));
	}
}

TEST_HARNESS_MAIN
