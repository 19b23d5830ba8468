// SPDX-License-Identifier: GPL-2.0
/*
 * When the host gets the bytes that its port has received. A UART hands them over once its FIFO
 * has reached the trigger level, or the line has been idle for four characters. A USB adapter
 * then holds them until its latency timer next runs out.
 */

#include <stdlib.h>

#include "port.h"

#define IDLE_CHARACTERS 4

/* Return: how long so many characters take on this port's line. */
int64_t port_characters(const struct host_port *port, long count)
{
	int64_t bits = port->parity == PARITY_ODD ? 11 : 10;

	if (!port->baud)
		return CHARACTERS(count);
	return 1000000 * bits * count / port->baud;
}

static const struct character *queued(const struct host_port *port, size_t position)
{
	return &port->queue[position % PORT_QUEUE];
}

/* Queue a byte that ends at @at, in the future. If the queue is full, the byte is lost. */
void port_receive(struct host_port *port, uint8_t byte, bool bad_parity, int64_t at)
{
	size_t position = port->tail;

	if (port->tail - port->head >= PORT_QUEUE)
		return;
	/* RS-485 has no carrier to keep one sender from starting before another. */
	for (; port->baud && position != port->head && queued(port, position - 1)->at > at;
	     position--)
		port->queue[position % PORT_QUEUE] = *queued(port, position - 1);
	port->queue[position % PORT_QUEUE] =
		(struct character){ at, byte, bad_parity && port->parity == PARITY_ODD };
	port->tail++;
}

/* A second sender's byte ends at @at. Return: whether it has met, and garbled, a queued byte. */
bool port_garble(struct host_port *port, int64_t at)
{
	for (size_t position = port->head; position != port->tail; position++) {
		struct character *character = &port->queue[position % PORT_QUEUE];

		if (llabs(character->at - at) >= port_characters(port, 1))
			continue;
		character->byte ^= 1 + random() % 255;
		character->bad_parity = port->parity == PARITY_ODD && random() % 2;
		return true;
	}
	return false;
}

/* Drop the bytes that end after @from, and no later than @until. */
void port_lose(struct host_port *port, int64_t from, int64_t until)
{
	size_t kept = port->head;

	for (size_t position = port->head; position != port->tail; position++) {
		const struct character *character = queued(port, position);

		if (character->at <= from || character->at > until)
			port->queue[kept++ % PORT_QUEUE] = *character;
	}
	port->tail = kept;
}

/* Move @position past one filling of the FIFO. Return: when the host gets those bytes. */
static int64_t empty_fifo(const struct host_port *port, size_t *position)
{
	int64_t batch = port->batch_ms * 1000LL, at = 0;

	for (long count = 1; *position != port->tail; count++) {
		at = queued(port, (*position)++)->at;
		if (count >= port->fifo)
			break;
		at += port_characters(port, IDLE_CHARACTERS);
		if (*position != port->tail && queued(port, *position)->at > at)
			break;
	}
	return batch ? (at + batch - 1) / batch * batch : at;
}

/* Return: when the host next gets bytes. */
int64_t port_next(const struct host_port *port)
{
	size_t position = port->head;

	return position == port->tail ? PORT_NEVER : empty_fifo(port, &position);
}

/* Return: when the host will have all that is queued, if nothing follows it. */
int64_t port_last(const struct host_port *port)
{
	int64_t at = 0;

	for (size_t position = port->head; position != port->tail;)
		at = empty_fifo(port, &position);
	return at;
}

/* Return: how long the last byte of a frame can take to reach the host. */
int64_t port_longest_wait(const struct host_port *port)
{
	return (port->fifo > 1 ? port_characters(port, IDLE_CHARACTERS) : 0) +
	       port->batch_ms * 1000LL;
}

/* Fill @batch, of PORT_QUEUE bytes, with all that has reached the host. Return: how many. */
size_t port_deliver(struct host_port *port, struct character *batch, int64_t now)
{
	bool any_bad = false;
	size_t count = 0;

	while (port_next(port) <= now) {
		size_t first = port->head;

		empty_fifo(port, &port->head);
		while (first != port->head) {
			batch[count] = *queued(port, first++);
			any_bad |= batch[count++].bad_parity;
		}
	}
	for (size_t i = 0; port->flags_batches && i < count; i++)
		batch[i].bad_parity = any_bad;
	return count;
}
