// SPDX-License-Identifier: GPL-2.0
/* Which registers the gateway fills. Enable and done registers may be shared with each other. */

#include <stdarg.h>
#include <stdlib.h>

#include "config.h"

enum use {
	FILLED,
	FLAG, /* a time-out, or any -1 in a block, must not set one off */
	READ,
};

struct block {
	long first;
	long words;
	int line;
	enum use use;
	char what[64];
};

struct map {
	size_t count;
	struct block *blocks;
};

static __printf(6, 7) void add(struct map *map, long first, long words, int line, enum use use,
			       const char *fmt, ...)
{
	struct block *block;
	va_list args;

	if (first == UNSET || words <= 0)
		return;
	map->blocks = xgrow(map->blocks, map->count + 1, sizeof(*block));
	block = &map->blocks[map->count++];
	*block = (struct block){ first, words, line, use };
	va_start(args, fmt);
	vsnprintf(block->what, sizeof(block->what), fmt, args);
	va_end(args);
}

static void add_port(struct map *map, const struct port_config *port, size_t n)
{
	add(map, port->auto_address, port->auto_poll ? BLOCK_WORDS * port->max_devices : 0,
	    port->line, FILLED, "port %zu auto-poll", n);
	add(map, port->status_address, 1, port->line, FILLED, "port %zu status", n);
	for (size_t i = 0; i < port->num_commands; i++) {
		const struct command *c = &port->commands[i];

		add(map, c->float_address, c->float_count, c->line, FILLED,
		    "port %zu command %zu floats", n, i);
		add(map, c->int_address, c->int_count, c->line, FILLED,
		    "port %zu command %zu integers", n, i);
		add(map, c->enable_address, c->enable >= ENABLE_WHILE_SET, c->line, FLAG,
		    "port %zu command %zu enable", n, i);
		add(map, c->done_address, 1, c->line, FLAG, "port %zu command %zu done", n, i);
		add(map, c->write_address, (c->byte_count + 1) / 2, c->line, READ,
		    "port %zu command %zu data", n, i);
	}
}

static int by_address(const void *a, const void *b)
{
	const struct block *x = a, *y = b;

	return (int)(x->first - y->first) ?: (int)x->use - (int)y->use;
}

/* Return: how many faults there are. The first few go into @why. */
static size_t find_faults(const struct map *map, const char *path, struct cause *why)
{
	const struct block *reach = NULL;
	size_t faults = 0;

	why->text[0] = '\0';
	for (const struct block *b = map->blocks; b < map->blocks + map->count; b++) {
		const char *separator = faults ? "; " : "";

		if (b->first + b->words > REGISTERS && faults++ < 3)
			refuse(why, "%s%s%s:%d: %s runs past register %d", why->text, separator,
			       path, b->line, b->what, REGISTERS - 1);
		else if (b->use != READ && reach && b->first < reach->first + reach->words &&
			 faults++ < 3)
			refuse(why, "%s%s%s:%d: %s, at %ld, overlaps %s, at %ld to %ld", why->text,
			       separator, path, b->line ?: reach->line, b->what, b->first,
			       reach->what, reach->first, reach->first + reach->words - 1);
		if (b->use == FILLED &&
		    (!reach || b->first + b->words > reach->first + reach->words))
			reach = b;
	}
	if (faults > 3)
		refuse(why, "%s; and %zu more", why->text, faults - 3);
	return faults;
}

/* @listing may be NULL. */
bool map_check(const struct config *config, FILE *listing, struct cause *why)
{
	struct map map = {};
	bool good;

	for (size_t i = 0; i < PORTS; i++) {
		if (config->ports[i].enabled)
			add_port(&map, &config->ports[i], i);
	}
	for (size_t i = 0; i < ARRAY_SIZE(config->cards); i++)
		add(&map, config->cards[i].address, ANALOG_WORDS, config->cards[i].line, FILLED,
		    "analog card %zu", i);
	for (const struct copy *c = config->copies; c < config->copies + config->num_copies; c++)
		add(&map, c->to, c->count, c->line, FILLED, "copy of %ld", c->from);

	if (map.count)
		qsort(map.blocks, map.count, sizeof(*map.blocks), by_address);
	for (size_t i = 0; listing && i < map.count; i++)
		fprintf(listing, "%4ld-%-4ld  %s\n", map.blocks[i].first,
			map.blocks[i].first + map.blocks[i].words - 1, map.blocks[i].what);
	good = !find_faults(&map, config->path ?: "defaults", why);
	free(map.blocks);
	return good;
}
