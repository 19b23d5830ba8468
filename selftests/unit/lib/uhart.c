// SPDX-License-Identifier: GPL-2.0
/* Stands in for driver/uhart/file.c and port.c. */

#include "uhart.h"

struct uhart_server server;
unsigned int server_wakes;

/* A channel's device, with what its removal undoes, the last first. */
struct port {
	struct device dev;
	size_t num_actions;
	struct {
		void (*run)(void *data);
		void *data;
	} actions[8];
};

/* That of the channel which is being made. */
static struct port *new_port;
static unsigned int last_minor;

void uhart_wake_reader(struct uhart_queue *queue)
{
	server_wakes++;
}

/* server_advance() runs the timer at the queue's timer_due. */
void uhart_timer_start(struct uhart_queue *queue)
{
}

int hart_minor_add(struct hart_channel *ch)
{
	ch->dev.devt = ++last_minor;
	return 0;
}

int devm_add_action_or_reset(struct device *dev, void (*action)(void *data), void *data)
{
	assert(new_port->num_actions < ARRAY_SIZE(new_port->actions));
	new_port->actions[new_port->num_actions].run = action;
	new_port->actions[new_port->num_actions++].data = data;
	return 0;
}

static void release_port(struct port *port)
{
	while (port->num_actions--)
		port->actions[port->num_actions].run(port->actions[port->num_actions].data);
	free(port);
}

void server_open(void)
{
	uhart_server_init(&server);
}

int server_create(struct uhart_create *create)
{
	int err = uhart_create_check(create);

	if (err)
		return err;
	new_port = calloc(1, sizeof(*new_port));
	err = PTR_ERR_OR_ZERO(devm_uhart_channel_create(&new_port->dev, &server, create));
	if (err)
		release_port(new_port);
	return err;
}

void server_destroy(struct uhart_channel *uc)
{
	release_port(container_of(uc->dev, struct port, dev));
}

void server_close(void)
{
	struct uhart_channel *uc, *next;

	list_for_each_entry_safe(uc, next, &server.channels, node)
		server_destroy(uc);
}

/* Return: the channel whose timer is due first, or NULL if the server's is. @due gets the time. */
static struct hart_channel *first_timer(u64 *due)
{
	struct hart_channel *first = NULL;
	struct uhart_channel *uc;

	*due = server.queue.timer_due;
	list_for_each_entry(uc, &server.channels, node) {
		if (uc->ch->timer_due < *due) {
			*due = uc->ch->timer_due;
			first = uc->ch;
		}
	}
	return first;
}

void server_advance(u64 ns)
{
	u64 end = clock_ns + ns, due;

	for (;;) {
		struct hart_channel *ch = first_timer(&due);

		if (due > end)
			break;
		clock_ns = max(clock_ns, due);
		if (ch)
			hart_channel_timer(&ch->timer_work);
		else
			uhart_server_expire(&server);
	}
	clock_ns = end;
}
