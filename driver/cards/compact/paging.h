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

struct compact_pager {
	u16 *out; /* the paging area of the output image */
	enum compact_pager_state state;
	u64 since; /* when this step began */
	unsigned int scans; /* and how many scans ago */
	unsigned int settle; /* scans to wait before believing a reset */
	u8 sent; /* pages offered */
	u8 received; /* pages taken */
	bool delivered; /* the module may have the whole message */
	enum compact_paging_error error;
	u16 length;
	u16 reply_length;
	u8 message[COMPACT_MESSAGE_MAX];
	u8 reply[COMPACT_MESSAGE_MAX];
};

void compact_pager_reset(struct compact_pager *p, u16 *out);
void compact_pager_start(struct compact_pager *p, size_t length, u64 now);
enum compact_pager_event compact_pager_step(struct compact_pager *p, const u16 *in, bool scanned,
					    u64 now);

#endif /* COMPACT_PAGING_H */
