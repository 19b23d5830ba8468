/* SPDX-License-Identifier: GPL-2.0 */
/* Messages to and from a 1769sc module, a page at a time through its images. */
#ifndef COMPACT_PAGING_H
#define COMPACT_PAGING_H

#include <linux/types.h>

#define COMPACT_MESSAGE_MAX 257
#define COMPACT_PAGE_BYTES  38

/* The paging area of either image: control word, size word, and the page with its checksum. */
#define COMPACT_PAGE_WORDS  22

enum compact_pager_state {
	COMPACT_PAGER_RESET, /* waiting for the module's control word to be 0 */
	COMPACT_PAGER_IDLE,
	COMPACT_PAGER_SEND,
	COMPACT_PAGER_RECEIVE,
	COMPACT_PAGER_TAKEN, /* showing the module that the last page has arrived */
};

enum compact_pager_event {
	COMPACT_PAGER_NONE,
	COMPACT_PAGER_REPLY,
	COMPACT_PAGER_FAILED, /* see @error and @delivered */
	COMPACT_PAGER_STUCK, /* the module ignores the reset */
};

/* The first four are the module's own, from table 7-8. */
enum compact_paging_error {
	COMPACT_PAGING_SEQUENCE = 1,
	COMPACT_PAGING_SIZE_CHANGED = 2,
	COMPACT_PAGING_TOO_LONG = 3,
	COMPACT_PAGING_CHECKSUM = 4,
	COMPACT_PAGING_TIMEOUT,
	COMPACT_PAGING_GARBAGE,
};

/**
 * struct compact_pager - sends one message to the module, and receives its reply
 * @out: the paging area of the output image
 * @state: the step of the handshake
 * @since: when that step began
 * @cycles: how many I/O cycles have passed since then
 * @settle_cycles: how many must pass before a control word of 0 shows that the module has reset
 * @sent: how many pages of @message have been offered
 * @received: how many pages of @reply have been taken
 * @delivered: the module may have the whole message
 * @error: why the message has failed, or would fail if the step timed out now
 * @length: the size of @message
 * @reply_length: the size of @reply
 * @message: the message
 * @reply: the module's reply
 */
struct compact_pager {
	u16 *out;
	enum compact_pager_state state;
	u64 since;
	unsigned int cycles;
	unsigned int settle_cycles;
	u8 sent;
	u8 received;
	bool delivered;
	enum compact_paging_error error;
	u16 length;
	u16 reply_length;
	u8 message[COMPACT_MESSAGE_MAX];
	u8 reply[COMPACT_MESSAGE_MAX];
};

void compact_pager_reset(struct compact_pager *p, u16 *out);
void compact_pager_start(struct compact_pager *p, size_t length, u64 now);
bool compact_pager_page_taken(const struct compact_pager *p, const u16 *in);
void compact_pager_withdraw(struct compact_pager *p, u64 now);
enum compact_pager_event compact_pager_step(struct compact_pager *p, const u16 *in, bool new_cycle,
					    u64 now);

#endif /* COMPACT_PAGING_H */
