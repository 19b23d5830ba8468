// SPDX-License-Identifier: GPL-2.0
/* Which registers the gateway fills. Enable and done registers may be shared with each other. */

#include <hart.h>
#include <stdarg.h>
#include <stdlib.h>

#include "config.h"

enum use {
	FILLED, /* the gateway writes it */
	FLAG, /* an enable or done register; inside a filled block, any -1 would set it */
	READ, /* a row takes its data from it */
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

static void add_port(struct map *map, const struct port_config *port, size_t n, bool disabled_rows)
{
	add(map, port->auto_address, port->auto_poll ? BLOCK_WORDS * port->max_devices : 0,
	    port->line, FILLED, "port %zu auto-poll", n);
	add(map, port->status_address, 1, port->line, FILLED, "port %zu status", n);
	for (size_t i = 0; i < port->num_commands; i++) {
		const struct command *c = &port->commands[i];

		if (c->enable == ENABLE_BURST && !disabled_rows)
			continue;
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

	if (x->first != y->first)
		return (int)(x->first - y->first);
	return (int)x->use - (int)y->use;
}

/* Return: how many faults there are. The first few go into @why. */
static size_t find_faults(const struct map *map, const char *path, struct cause *why)
{
	/* Of the filled blocks so far, the one that ends last. */
	const struct block *reach = NULL;
	size_t faults = 0;

	why->text[0] = '\0';
	for (const struct block *b = map->blocks; b < map->blocks + map->count; b++) {
		const char *separator = faults ? "; " : "";
		bool overlaps = b->use != READ && reach && b->first < reach->first + reach->words;

		if (b->first + b->words > REGISTERS && faults++ < 3)
			refuse(why, "%s%s%s:%d: %s runs past register %d", why->text, separator,
			       path, b->line, b->what, REGISTERS - 1);
		else if (overlaps && faults++ < 3)
			refuse(why, "%s%s%s:%d: %s, at %ld, overlaps %s, at %ld to %ld", why->text,
			       separator, path, b->line ? b->line : reach->line, b->what, b->first,
			       reach->what, reach->first, reach->first + reach->words - 1);
		if (b->use == FILLED &&
		    (!reach || b->first + b->words > reach->first + reach->words))
			reach = b;
	}
	if (faults > 3)
		refuse(why, "%s; and %zu more", why->text, faults - 3);
	return faults;
}

/* A port that the file does not mention has its block only where there is room. */
static bool is_default_port(const struct port_config *port)
{
	return port->enabled && !port->line;
}

/*
 * Return: the blocks, by address. Without @all, those of default ports and Enable 0 rows are left
 * out.
 */
static struct map list_blocks(const struct config *cfg, bool all)
{
	struct map map = {};

	for (size_t n = 0; n < PORTS; n++) {
		const struct port_config *port = &cfg->ports[n];

		if (port->enabled && (all || !is_default_port(port)))
			add_port(&map, port, n, all);
	}
	for (size_t i = 0; i < ARRAY_SIZE(cfg->cards); i++)
		add(&map, cfg->cards[i].address, ANALOG_WORDS, cfg->cards[i].line, FILLED,
		    "analog card %zu", i);
	for (const struct copy *c = cfg->copies; c < cfg->copies + cfg->num_copies; c++)
		add(&map, c->to, c->count, c->line, FILLED, "copy of %ld", c->from);

	if (map.count)
		qsort(map.blocks, map.count, sizeof(*map.blocks), by_address);
	return map;
}

/* For each register, the line that has claimed it for each use, or 0. */
struct claims {
	int line[READ][REGISTERS];
};

/* Return: 0 if the registers are now claimed for @line, or else the line that has one of them. */
static int claim(struct claims *claims, long first, long words, int line, enum use use)
{
	long end = first + words < REGISTERS ? first + words : REGISTERS;

	if (first == UNSET || use == READ)
		return 0;
	for (long i = first; i < end; i++) {
		if (claims->line[FILLED][i])
			return claims->line[FILLED][i];
		if (use == FILLED && claims->line[FLAG][i])
			return claims->line[FLAG][i];
	}
	for (long i = first; i < end; i++)
		claims->line[use][i] = line;
	return 0;
}

/* No device bursts a write. A command that libhart does not know may be a read. */
static bool is_never_burst(long function)
{
	const struct hart_command *known = hart_catalog_get(NULL, function);

	return known && !(hart_command_flags(known) & HART_COMMAND_READS);
}

static void fill_nothing(struct command *c)
{
	c->float_count = 0;
	c->int_count = 0;
	c->done_address = UNSET;
}

/* People switch a row off with Enable 0, and then use its registers for something else. */
static void fit_disabled_row(const struct config *cfg, struct claims *claims, struct command *c)
{
	int floats_taken, ints_taken;

	if (is_never_burst(c->function)) {
		fill_nothing(c);
		return;
	}

	floats_taken = claim(claims, c->float_address, c->float_count, c->line, FILLED);
	ints_taken = claim(claims, c->int_address, c->int_count, c->line, FILLED);
	if (floats_taken || ints_taken) {
		config_warn(cfg, c->line,
			    "this row has Enable 0 and the registers of line %d, so it fills none",
			    floats_taken ? floats_taken : ints_taken);
		fill_nothing(c);
	}
	if (claim(claims, c->done_address, 1, c->line, FLAG))
		c->done_address = UNSET;
}

static void fit_port(struct config *cfg, struct claims *claims, size_t n)
{
	struct port_config *port = &cfg->ports[n];
	int taken = 0;

	if (is_default_port(port))
		taken = claim(claims, port->auto_address, BLOCK_WORDS, 0, FILLED);
	if (taken) {
		config_warn(cfg, taken, "this takes the place of hart%zu's auto-poll block", n);
		port->auto_poll = AUTO_POLL_OFF;
	}
	for (size_t i = 0; port->enabled && i < port->num_commands; i++) {
		if (port->commands[i].enable == ENABLE_BURST)
			fit_disabled_row(cfg, claims, &port->commands[i]);
	}
}

/* Take away the blocks of default ports and of disabled rows that overlap another. */
static void give_way(struct config *cfg)
{
	struct claims *claims = xcalloc(1, sizeof(*claims));
	struct map map = list_blocks(cfg, false);

	for (const struct block *b = map.blocks; b < map.blocks + map.count; b++)
		claim(claims, b->first, b->words, b->line, b->use);
	for (size_t n = 0; n < PORTS; n++)
		fit_port(cfg, claims, n);
	free(map.blocks);
	free(claims);
}

/* Return: false if blocks overlap, or run past the last register. */
bool map_make(struct config *cfg, struct cause *why)
{
	struct map map;
	bool good;

	give_way(cfg);
	map = list_blocks(cfg, true);
	good = !find_faults(&map, cfg->path ? cfg->path : "defaults", why);
	for (const struct block *b = map.blocks; good && b < map.blocks + map.count; b++) {
		for (long i = 0; b->use == FILLED && i < b->words; i++)
			cfg->filled[b->first + i] = true;
	}
	free(map.blocks);
	return good;
}

void map_print(const struct config *cfg, const char *prefix)
{
	struct map map = list_blocks(cfg, true);

	for (const struct block *b = map.blocks; b < map.blocks + map.count; b++)
		printf("%s%4ld-%-4ld  %s\n", prefix, b->first, b->first + b->words - 1, b->what);
	free(map.blocks);
}
