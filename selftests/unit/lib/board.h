/* SPDX-License-Identifier: GPL-2.0 */
/* The real AD74416H driver and core on hartsim's SPI bus 0, in virtual time. */
#ifndef UNIT_BOARD_H
#define UNIT_BOARD_H

#include "ad74416h/ad74416h.h"
#include "core.h"
#include "sim.h"

#define SECONDS(s)  HART_MSEC(1000 * (s))
#define ALARM(kind) BIT_ULL(HART_ALARM_##kind)

/* Run until the condition holds, for two minutes at most. */
#define RUN_UNTIL(condition)                                       \
	({                                                         \
		for (int _i = 0; _i < 12000 && !(condition); _i++) \
			board_run(HART_MSEC(10));                  \
		(condition);                                       \
	})

/**
 * struct board - the host's side of the bus; board_start() sets it anew
 * @chips: the driver's chips, by their number in the plant
 * @num_chips: how many there are
 * @frame_ns: how long a frame takes, with the controller's overhead
 * @frames: counts the frames
 * @interrupts: counts the interrupts
 * @error: if not 0, the controller sends nothing more, and returns this
 * @before_frame: sees each frame before the chip does
 * @edit_reply: may change each valid reply, which then gets a new CRC
 * @after_step: runs whenever the driver's thread has had its turn
 */
extern struct board {
	struct ad74416h *chips[AD74416H_ADDRESSES];
	int num_chips;
	u64 frame_ns;
	long frames;
	long interrupts;
	int error;
	void (*before_frame)(const u8 *frame);
	void (*edit_reply)(u8 *reply);
	void (*after_step)(void);
} board;

/* Play a plant with chips 0 to @num_chips - 1. As in the rig, their keys describe the board. */
__printf(2, 3) void board_start(int num_chips, const char *plant, ...);
void board_bind(void);
void board_unbind(void);
/* The host goes down, and the driver gets no time to finish anything. */
void board_crash(void);
void board_run(u64 ns);
/* Time passes for the chips alone. */
void board_stall(u64 ns);
/* Write a register of chip 0 behind the driver's back, as a boot loader would. */
void board_poke(u8 reg, u16 value);
/* Return: the sum over all chips, and over all the plants that this test has played. */
long board_broken_rules(void);

/* Channels are numbered across the chips, so that 4 is the first of chip 1. */
struct hart_channel *channel(int number);
int change(int number, enum hart_setting id, s32 value);
/* Give an output a value, and then switch it on. */
int switch_on(int number, s32 raw);
/* A channel's own alarms. */
u64 alarms_of(int number);
/* An input's count or an output's measured current, or NO_SAMPLE. */
#define NO_SAMPLE INT_MIN
s32 sample_of(int number);
/* The PV of one of a channel's devices, or -1 if it has no good one. */
float pv_of(int number, unsigned int device);

/* Keys of the plant: a chip's for this channel, such as "history"; its loop's; its device 0's. */
const char *terminal_text(int number, const char *key);
long terminal_get(int number, const char *key);
long loop_get(int number, const char *key);
void loop_set(int number, const char *key, const char *value);
void device_set(int number, const char *key, const char *value);

#endif /* UNIT_BOARD_H */
