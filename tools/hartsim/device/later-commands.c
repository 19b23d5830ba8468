// SPDX-License-Identifier: GPL-2.0
/* The standard commands of HART 6 and 7. Most are about features that the devices leave at rest. */

#include <string.h>

#include "call.h"

/* Times count in 1/32 ms. */
#define SECOND 32000

static void lock(struct call *c)
{
	c->device->locked = c->in[0];
	put(c, c->in[0], 1);
}

static void read_lock(struct call *c)
{
	put(c, c->device->locked, 1);
}

/* Without data, as in HART 6, it squawks once. */
static void squawk(struct call *c)
{
	put(c, c->count ? c->in[0] : 2, 1);
}

/* The device behaves as if someone had armed it. */
static void find_device(struct call *c)
{
	universal_commands[0].run(c);
}

/* The reply to "normal" has the variable's own unit and value, whatever the request had. */
static void write_variable(struct call *c)
{
	if (c->in[1]) {
		put_bytes(c, c->in, 8);
		return;
	}
	put_bytes(c, c->in, 2);
	put_variable(c, c->in[0]);
	put(c, VARIABLE_GOOD, 1);
}

static void write_clock(struct call *c)
{
	put_bytes(c, c->in, 8);
}

static void read_trim_points(struct call *c)
{
	put(c, c->in[0], 1);
	put(c, c->device->variables[0].unit, 1);
	put_float(c, 0);
	put_float(c, SENSOR_LIMIT);
}

static void read_trim_guidelines(struct call *c)
{
	put(c, c->in[0], 1);
	put(c, 3, 1); /* a lower and an upper point */
	put(c, c->device->variables[0].unit, 1);
	for (int point = 0; point < 2; point++) {
		put_float(c, -SENSOR_LIMIT);
		put_float(c, SENSOR_LIMIT);
	}
	put_float(c, LEAST_SPAN);
}

/* The clock does not run: it shows midnight of the day on which it was set. */
static void read_clock(struct call *c)
{
	for (int i = 0; i < 2; i++) {
		put_bytes(c, (const uint8_t[]){ 1, 1, 120 }, 3);
		put(c, 0, 4);
	}
	put(c, 0, 1);
}

static void read_trend(struct call *c)
{
	put_bytes(c, (const uint8_t[]){ c->in[0], 1, 0, 0 }, 4);
	put(c, SECOND, 4);
}

static void read_statistics(struct call *c)
{
	long requests = 0;

	for (size_t command = 0; command < ARRAY_SIZE(c->device->heard); command++)
		requests += c->device->heard[command];
	put(c, requests, 2);
	put(c, requests, 2);
	put(c, 0, 2);
}

static void read_burst_map(struct call *c)
{
	put(c, c->in[0], 1);
	put(c, 0, 2);
}

static void read_event_summary(struct call *c)
{
	put(c, c->in[0], 1);
	put(c, 1, 1);
}

static void read_country(struct call *c)
{
	put_bytes(c, "DE", 2);
	put(c, 0, 1);
}

static void read_process_unit(struct call *c)
{
	put_bytes(c, c->device->process_unit, sizeof(c->device->process_unit));
}

static void write_process_unit(struct call *c)
{
	memcpy(c->device->process_unit, c->in, sizeof(c->device->process_unit));
	read_process_unit(c);
}

static void read_variable_command(struct call *c)
{
	put(c, c->in[0], 1);
	put(c, 0, 1);
}

/* Return: NULL if @number is none of these. */
const struct command *later_command(long number)
{
	static const struct {
		long number;
		struct command command;
	} commands[] = {
		{ 71, { lock, .since = 6, .least = 1, .configures = true } },
		{ 72, { squawk, .since = 6 } },
		{ 73, { find_device, .since = 6 } },
		{ 76, { read_lock, .since = 6 } },
		{ 79, { write_variable, .since = 6, .least = 8 } },
		{ 80, { read_trim_points, .since = 6, .least = 1 } },
		{ 81, { read_trim_guidelines, .since = 6, .least = 1 } },
		{ 89, { write_clock, .since = 7, .least = 10 } },
		{ 90, { read_clock, .since = 7 } },
		{ 91, { read_trend, .since = 7, .least = 1 } },
		{ 95, { read_statistics, .since = 7 } },
		{ 101, { read_burst_map, .since = 7, .least = 1 } },
		{ 115, { read_event_summary, .since = 7, .least = 1 } },
		{ 512, { read_country, .since = 7 } },
		{ 520, { read_process_unit, .since = 7 } },
		{ 521, { write_process_unit, .since = 7, .least = 32, .configures = true } },
		{ 534, { read_variable_command, .since = 7, .least = 1 } },
	};

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (commands[i].number == number)
			return &commands[i].command;
	}
	return NULL;
}
