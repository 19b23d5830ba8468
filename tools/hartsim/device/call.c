// SPDX-License-Identifier: GPL-2.0
/* The values in a command's request and reply. */

#include <math.h>
#include <string.h>

#include "call.h"

void put(struct call *c, long value, int bytes)
{
	while (bytes--)
		c->out[c->length++] = value >> (8 * bytes);
}

void put_bytes(struct call *c, const void *bytes, size_t count)
{
	memcpy(c->out + c->length, bytes, count);
	c->length += count;
}

void put_float(struct call *c, double value)
{
	union {
		float real;
		uint32_t bits;
	} u = { .real = (float)value };

	put(c, isnan(value) ? 0x7fa00000 : u.bits, 4);
}

void put_packed(struct call *c, const char *text, size_t characters)
{
	pack_ascii(c->out + c->length, text, characters);
	c->length += characters * 6 / 8;
}

long get(const uint8_t *in, int bytes)
{
	long value = 0;

	while (bytes--)
		value = value << 8 | *in++;
	return value;
}

double value_of(const struct call *c, size_t index)
{
	const struct device *d = c->device;

	if (!index && d->follows_loop)
		return d->range_low + (c->current - 4) / 16 * (d->range_high - d->range_low);
	return d->variables[index].value;
}

bool has_variable(const struct device *d, size_t index)
{
	return index < DEVICE_VARIABLES && d->variables[index].unit;
}

/* Return: the device variable that is the PV for @place 0, the SV for 1, and so on. */
size_t dynamic_variable(const struct call *c, size_t place)
{
	if (!place && c->is_burst && c->device->habits.burst_pv)
		return c->device->habits.burst_pv;
	return c->device->assignments[place];
}

/*
 * From HART 7, codes 244 to 249 are the percent, the current and the dynamic variables.
 * Return: the variable's status.
 */
uint8_t put_variable(struct call *c, size_t code)
{
	const struct device *d = c->device;

	if (d->revision >= 7 && (code == 244 || code == 245)) {
		put(c, code == 244 ? UNIT_PERCENT : 39, 1);
		put_float(c, code == 244 ? (c->current - 4) / 16 * 100 : c->current);
		return VARIABLE_GOOD;
	}
	if (d->revision >= 7 && code >= 246 && (long)code < 246 + d->dynamic)
		code = dynamic_variable(c, code - 246);

	if (!has_variable(d, code)) {
		put(c, UNIT_NOT_USED, 1);
		put_float(c, NAN);
		return VARIABLE_ABSENT;
	}
	put(c, d->variables[code].unit, 1);
	put_float(c, value_of(c, code));
	return d->variables[code].status;
}

/* Bytes 1 and 2 of the identity, which also start the long address. */
long type_word(const struct device *d)
{
	return d->revision >= 7 ? d->type : (d->manufacturer & 0xff) << 8 | (d->type & 0xff);
}

void put_range(struct call *c)
{
	put(c, c->device->variables[0].unit, 1);
	put_float(c, c->device->range_high);
	put_float(c, c->device->range_low);
}
