// SPDX-License-Identifier: GPL-2.0
/*
 * Many clients write one register at a time, so for a moment a float is half new and half old. A
 * row's data is sent only when its client has finished with it.
 */

#include "modbus.h"

/*
 * How long to wait after a change: if the client has written all of the data, and if only a part.
 */
#define WHOLE_US 300000
#define PART_US	 2000000

/* When a client last wrote each register, and last changed it. No two requests have the same time. */
static int64_t written_at[REGISTERS], changed_at[REGISTERS], last_request_at;

/* @before is what the registers held until this request. */
void registers_written(long first, long count, const uint16_t *before, int64_t now)
{
	last_request_at = now > last_request_at ? now : last_request_at + 1;
	for (long i = first; i < first + count; i++) {
		written_at[i] = last_request_at;
		if (registers[i] != before[i - first])
			changed_at[i] = last_request_at;
	}
}

static int64_t last_change(long first, long end)
{
	int64_t last = 0;

	for (long i = first; i < end; i++) {
		if (changed_at[i] > last)
			last = changed_at[i];
	}
	return last;
}

static bool client_has_finished(long first, long end, long trigger, int64_t now)
{
	int64_t changed = last_change(first, end);
	bool in_one_request = true, all_written = true;

	if (!changed || (trigger != UNSET && changed_at[trigger] >= changed))
		return true;
	for (long i = first; i < end; i++) {
		in_one_request &= written_at[i] == changed;
		all_written &= written_at[i] > changed - WHOLE_US;
	}
	return in_one_request || now - changed >= (all_written ? WHOLE_US : PART_US);
}

/* A client may write the data somewhere else, from where row @index of the data map brings it. */
static bool copy_has_settled(size_t index, long first, long end, long trigger, int64_t now)
{
	const struct copy *c = &config->copies[index];
	long offset = c->from - c->to;

	if (first < c->to)
		first = c->to;
	if (end > c->to + c->count)
		end = c->to + c->count;
	if (first >= end)
		return true;
	/* Until the first copy, the registers hold zeros that nobody has asked for. */
	if (!copy_made_at(index))
		return false;
	if (c->from >= STATUS_BASE)
		return true;
	return client_has_finished(first + offset, end + offset, trigger, now) &&
	       copy_made_at(index) >= last_change(first + offset, end + offset);
}

/*
 * Return: whether the client has finished writing these registers. If it has set the register
 * @trigger since it last changed them, it has. @trigger may be UNSET.
 */
bool registers_settled(long first, long count, long trigger, int64_t now)
{
	for (size_t i = 0; i < config->num_copies; i++) {
		if (!copy_has_settled(i, first, first + count, trigger, now))
			return false;
	}
	return client_has_finished(first, first + count, trigger, now);
}
