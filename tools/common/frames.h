/* SPDX-License-Identifier: GPL-2.0 */
/* The parts of a HART frame, for the programs that pass frames on. */
#ifndef HART_FRAMES_H
#define HART_FRAMES_H

#include <hart.h>

#define COMMAND_EXTENDED    31
#define COMMAND_WRAP	    77
#define COMMUNICATION_ERROR 0x80

/* Response codes. */
enum {
	CODE_SELECTION = 2,
	CODE_TOO_LARGE = 3,
	CODE_TOO_SMALL = 4,
	CODE_TOO_FEW_BYTES = 5,
	CODE_WRITE_PROTECTED = 7,
	CODE_NO_SUB_DEVICE = 9,
	CODE_RESTRICTED = 16,
	CODE_BUSY = 32,
	CODE_DELAY_STARTED = 33,
	CODE_DELAY_RUNNING = 34,
	CODE_DELAY_DEAD = 35,
	CODE_DELAY_CONFLICT = 36,
	CODE_NOT_IMPLEMENTED = 64,
	CODE_NO_ANSWER = 0x84,
	CODE_BAD_CHECK_BYTE = 0x88,
};

unsigned int command_of(const uint8_t *frame);
unsigned int full_command_of(const uint8_t *request);
bool has_expansion_bytes(const uint8_t *frame);
bool may_change_device(const uint8_t *request);
bool code_means_wait(uint8_t code);
size_t finish_frame(uint8_t *frame, const uint8_t *end);
size_t wrapped_frame_length(const uint8_t *data, size_t count, size_t offset);

#endif /* HART_FRAMES_H */
