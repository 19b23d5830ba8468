/* SPDX-License-Identifier: GPL-2.0 */
/* HART frames, from the delimiter to the check byte. */
#ifndef HART_FRAME_H
#define HART_FRAME_H

#include <linux/hart.h>
#include <linux/types.h>

#define HART_DELIMITER_LONG	  0x80
#define HART_DELIMITER_EXPANSION  0x60
#define HART_DELIMITER_PHYSICAL	  0x18
#define HART_DELIMITER_TYPE	  0x07

#define HART_PREAMBLE		  0xff
#define HART_PREAMBLES_MIN	  2
#define HART_PREAMBLES_MAX	  50

#define HART_FRAME_BURST	  1
#define HART_FRAME_REQUEST	  2
#define HART_FRAME_REPLY	  6

/* The first address byte. */
#define HART_ADDRESS_PRIMARY	  0x80
#define HART_ADDRESS_BURST	  0x40
#define HART_ADDRESS_MASK	  0x3f

/* The first status byte, if the device heard a damaged request. */
#define HART_COMM_ERROR		  0x80

/* Response codes that any command may get. */
#define HART_CODE_DEVICE_ERROR	  6
#define HART_CODE_RESTRICTED	  16
#define HART_CODE_BUSY		  32
#define HART_CODE_DELAY_STARTED	  33
#define HART_CODE_DELAY_RUNNING	  34
#define HART_CODE_DELAY_CONFLICT  36
#define HART_CODE_NOT_IMPLEMENTED 64

/* Sent to the broadcast address, it asks the device that has a tag for its identity. */
#define HART_COMMAND_FIND_TAG	  11
/* Its data starts with the number of the command that is meant, in 16 bits. */
#define HART_COMMAND_EXTENDED	  31

/* A view into a frame's bytes. In a reply, @data starts with the two status bytes. */
struct hart_frame {
	const u8 *bytes;
	size_t length;
	const u8 *address;
	const u8 *data;
	u8 type;
	u8 address_size;
	u8 expansion;
	u8 command;
	u8 count;
};

size_t hart_frame_header_size(u8 delimiter);
size_t hart_frame_make(u8 *bytes, const u8 *address, size_t address_size, u8 command,
		       const u8 *data, size_t count);
u8 hart_frame_xor(const u8 *bytes, size_t length);
int hart_frame_parse(struct hart_frame *frame, const u8 *bytes, size_t length);
void hart_frame_set_master(u8 *bytes, size_t length, bool primary);
bool hart_frame_is_read(const struct hart_frame *request);
u16 hart_frame_command(const struct hart_frame *frame);
bool hart_command_is_read(u16 command);
bool hart_code_is_busy(u8 code);
bool hart_code_is_temporary(u8 code);
bool hart_frame_same_address(const struct hart_frame *a, const struct hart_frame *b);
bool hart_frame_same_request(const struct hart_frame *a, const struct hart_frame *b);
bool hart_frame_is_for(const struct hart_frame *request, const u8 *address);
bool hart_frame_answers(const struct hart_frame *reply, const struct hart_frame *request);

#endif /* HART_FRAME_H */
