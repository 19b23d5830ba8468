// SPDX-License-Identifier: GPL-2.0
/*
 * Paging, section 7.3 of the manual. A message is too long for the images, so it is sent in pages.
 * The host and the module each have a control word. In both, the high byte is the last page
 * received, and the low byte is the page being sent. Pages count from 1.
 */

#include <linux/kernel.h>
#include <linux/string.h>

#include "backend.h"
#include "paging.h"

#define WORD_CONTROL	      0
#define WORD_SIZE	      1
#define WORD_PAGE	      2

#define CONTROL(got, offered) ((got) << 8 | (offered))
#define CONTROL_REJECTED      0xff

/*
 * A step fails only after both this time and this many I/O cycles have passed. So neither a slow
 * card nor a slow host makes it fail.
 */
#define STEP_TIME	      HART_MSEC(300)
#define STEP_CYCLES	      10

/* After an abort the module may still be answering a page that it read just before. */
#define ABORT_CYCLES	      2

static void compact_pager_set_state(struct compact_pager *p, enum compact_pager_state state,
				    u64 now)
{
	p->state = state;
	p->since = now;
	p->cycles = 0;
}

static void compact_pager_clear(struct compact_pager *p, unsigned int settle_cycles, u64 now)
{
	memset(p->out, 0, COMPACT_PAGE_WORDS * sizeof(*p->out));
	p->settle_cycles = settle_cycles;
	compact_pager_set_state(p, COMPACT_PAGER_RESET, now);
}

void compact_pager_reset(struct compact_pager *p, u16 *out)
{
	p->out = out;
	compact_pager_clear(p, ABORT_CYCLES, 0);
}

static enum compact_pager_event compact_pager_abort(struct compact_pager *p,
						    enum compact_paging_error error, u64 now)
{
	p->error = error;
	compact_pager_clear(p, ABORT_CYCLES, now);
	return COMPACT_PAGER_FAILED;
}

/* Take back the message that is being sent. The module may already have read its last page. */
void compact_pager_withdraw(struct compact_pager *p, u64 now)
{
	compact_pager_clear(p, ABORT_CYCLES, now);
}

static u16 compact_checksum(const u16 *words, size_t count)
{
	u16 sum = 0;

	while (count--)
		sum ^= *words++;
	return sum;
}

static void compact_pager_offer(struct compact_pager *p, u64 now)
{
	size_t offset = (size_t)p->sent * COMPACT_PAGE_BYTES;
	size_t bytes = min_t(size_t, p->length - offset, COMPACT_PAGE_BYTES);
	size_t words = DIV_ROUND_UP(bytes, 2);
	u16 *page = p->out + WORD_PAGE;

	memset(p->out, 0, COMPACT_PAGE_WORDS * sizeof(*p->out));
	for (size_t i = 0; i < bytes; i++)
		page[i / 2] |= p->message[offset + i] << (i % 2 * 8);
	page[words] = compact_checksum(page, words);

	p->sent++;
	p->out[WORD_SIZE] = p->length;
	p->out[WORD_CONTROL] = CONTROL(0, p->sent);
	p->delivered = offset + bytes == p->length;
	compact_pager_set_state(p, COMPACT_PAGER_SEND, now);
}

/* Send the first @length bytes of @p->message. The pager must be idle. */
void compact_pager_start(struct compact_pager *p, size_t length, u64 now)
{
	p->length = length;
	p->sent = 0;
	p->received = 0;
	p->error = COMPACT_PAGING_TIMEOUT;
	compact_pager_offer(p, now);
}

/* Take the next page of the reply. A bad page stays on offer, so the next cycle reads it again. */
static enum compact_pager_event compact_pager_take(struct compact_pager *p, const u16 *in, u64 now)
{
	size_t offset = (size_t)p->received * COMPACT_PAGE_BYTES;
	const u16 *page = in + WORD_PAGE;
	size_t bytes, size = in[WORD_SIZE];
	bool size_changed = p->received && size != p->reply_length;

	if (in[WORD_CONTROL] != CONTROL(p->sent, p->received + 1))
		return COMPACT_PAGER_NONE;

	p->error = COMPACT_PAGING_GARBAGE;
	if (!size || size > COMPACT_MESSAGE_MAX || size_changed)
		return COMPACT_PAGER_NONE;
	bytes = min_t(size_t, size - offset, COMPACT_PAGE_BYTES);
	if (compact_checksum(page, DIV_ROUND_UP(bytes, 2) + 1))
		return COMPACT_PAGER_NONE;

	for (size_t i = 0; i < bytes; i++)
		p->reply[offset + i] = page[i / 2] >> (i % 2 * 8);
	p->reply_length = size;
	p->received++;
	p->error = COMPACT_PAGING_TIMEOUT;
	p->out[WORD_CONTROL] = CONTROL(p->received, p->sent);

	if (offset + bytes < size) {
		compact_pager_set_state(p, COMPACT_PAGER_RECEIVE, now);
		return COMPACT_PAGER_NONE;
	}
	compact_pager_set_state(p, COMPACT_PAGER_TAKEN, now);
	return COMPACT_PAGER_REPLY;
}

/* Does the paging area @in show that the module has taken the page that is on offer? */
bool compact_pager_page_taken(const struct compact_pager *p, const u16 *in)
{
	return in[WORD_CONTROL] >> 8 == p->sent;
}

static enum compact_pager_event compact_pager_exchange(struct compact_pager *p, const u16 *in,
						       u64 now)
{
	u8 offered = in[WORD_CONTROL];

	if (offered == CONTROL_REJECTED) {
		u8 code = in[WORD_PAGE], second = in[WORD_PAGE] >> 8;
		bool known = code >= COMPACT_PAGING_SEQUENCE && code <= COMPACT_PAGING_CHECKSUM;

		/* The code's checksum is the code again, in the next byte or in the next word. */
		if (!known || (second && second != code))
			return compact_pager_abort(p, COMPACT_PAGING_GARBAGE, now);
		/* A rejected page was not acted on, unless the module had already taken it. */
		if (p->state == COMPACT_PAGER_SEND)
			p->delivered = false;
		return compact_pager_abort(p, code, now);
	}

	if (p->state == COMPACT_PAGER_SEND) {
		if (!compact_pager_page_taken(p, in))
			return COMPACT_PAGER_NONE;
		if (!p->delivered) {
			compact_pager_offer(p, now);
			return COMPACT_PAGER_NONE;
		}
		compact_pager_set_state(p, COMPACT_PAGER_RECEIVE, now);
	}
	return compact_pager_take(p, in, now);
}

/**
 * compact_pager_step() - go on with the handshake
 * @p: the pager
 * @in: the paging area of a new input image, or NULL
 * @new_cycle: whether the module has finished an I/O cycle since the last step
 * @now: the time
 *
 * Return: what became of the message. Each one ends in a reply or a failure.
 */
enum compact_pager_event compact_pager_step(struct compact_pager *p, const u16 *in, bool new_cycle,
					    u64 now)
{
	enum compact_pager_event event;

	p->cycles += new_cycle;

	switch (p->state) {
	case COMPACT_PAGER_IDLE:
		if (in && in[WORD_CONTROL])
			compact_pager_clear(p, 0, now);
		return COMPACT_PAGER_NONE;
	case COMPACT_PAGER_TAKEN:
		if (new_cycle)
			compact_pager_clear(p, 0, now);
		return COMPACT_PAGER_NONE;
	case COMPACT_PAGER_RESET:
		if (in && !in[WORD_CONTROL] && p->cycles >= p->settle_cycles)
			compact_pager_set_state(p, COMPACT_PAGER_IDLE, now);
		break;
	case COMPACT_PAGER_SEND:
	case COMPACT_PAGER_RECEIVE:
		if (!in)
			break;
		event = compact_pager_exchange(p, in, now);
		if (event != COMPACT_PAGER_NONE)
			return event;
		break;
	}

	if (p->cycles < STEP_CYCLES || now - p->since < STEP_TIME)
		return COMPACT_PAGER_NONE;
	if (p->state != COMPACT_PAGER_RESET)
		return compact_pager_abort(p, p->error, now);
	compact_pager_clear(p, 0, now);
	return COMPACT_PAGER_STUCK;
}
