// SPDX-License-Identifier: GPL-2.0
/*
 * How long a port may hold back the bytes that it has received.
 *
 * A UART hands its bytes over when its receive FIFO has filled to a trigger level, or when the line
 * has been idle for about four characters. No interface gives that level, so it is measured: bytes
 * that arrive faster than the wire could carry them have been waiting in the FIFO.
 */

#include <linux/kernel.h>

#include "link.h"

/* All in characters. Until a frame has shown otherwise, the trigger level is the highest known. */
#define HOLD_UNKNOWN (48 - 1)
#define HOLD_MAX     64
/* The first byte's own time on the wire, and the idle time that empties a FIFO. */
#define IDLE_TIME    (1 + 4)
/* Two deliveries from a FIFO are further apart than this. */
#define SPLIT_TIME   3

void hart_fifo_init(struct hart_fifo *fifo, u64 character)
{
	*fifo = (struct hart_fifo){ .character = character, .hold = HOLD_UNKNOWN * character };
}

/* A byte has been delivered. @starts_frame says whether it is a frame's delimiter. */
void hart_fifo_byte(struct hart_fifo *fifo, bool starts_frame, u64 now)
{
	u64 wire_time = fifo->backlog + fifo->character;
	u64 pause = now - fifo->last_at;

	if (wire_time > pause)
		fifo->backlog = min(wire_time - pause, HOLD_MAX * fifo->character);
	else
		fifo->backlog = 0;
	fifo->peak = max(fifo->peak, fifo->backlog);
	fifo->last_at = now;
	if (starts_frame)
		fifo->frame_at = now;
}

/*
 * A valid frame has ended. It had no idle time inside it, so if it came in several deliveries,
 * the largest was a full FIFO. If it came in one, the FIFO is at least that large, perhaps larger.
 */
void hart_fifo_frame(struct hart_fifo *fifo, u64 now)
{
	if (now - fifo->frame_at >= SPLIT_TIME * fifo->character)
		fifo->hold = fifo->peak;
	else if (fifo->peak > fifo->hold + fifo->character)
		fifo->hold = max(fifo->peak, HOLD_UNKNOWN * fifo->character);
	fifo->peak = 0;
}

/*
 * The port has no FIFO: a reply has come sooner than any wire could carry it, as it does from a
 * simulator on a pty.
 */
void hart_fifo_absent(struct hart_fifo *fifo)
{
	fifo->hold = 0;
	fifo->backlog = 0;
}

/* Return: how long after someone starts to send we may first hear of it; 0 for a prompt port. */
u64 hart_fifo_delay(const struct hart_fifo *fifo)
{
	u64 hold = max(fifo->hold, fifo->peak);

	/* HART tolerates a hold below 2.5 characters, such as a USB adapter's 16 ms. */
	if (2 * hold < 5 * fifo->character)
		return 0;
	return hold + IDLE_TIME * fifo->character;
}
