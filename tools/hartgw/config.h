/* SPDX-License-Identifier: GPL-2.0 */
/* The gateway's file. Section numbers are those of the ProLinx HART manual. */
#ifndef HARTGW_CONFIG_H
#define HARTGW_CONFIG_H

#include <netinet/in.h>
#include <stdio.h>

#include "util.h"

#define REGISTERS     4000
#define BLOCK_WORDS   50
#define ANALOG_WORDS  16
#define PORTS	      256
#define CARD_PORTS    4
#define PORT_COMMANDS 100
#define COPIES_MAX    200
#define WRITERS_MAX   32
#define FIXED_MAX     250
#define TEXT_MAX      64

/* 4.3.2: registers that only the data map reaches. */
#define STATUS_BASE   10700
#define STATUS_WORDS  200
#define STATUS_END    (STATUS_BASE + PORTS * STATUS_WORDS)

#define UNSET	      (-1)

enum enable {
	ENABLE_BURST,
	ENABLE_ALWAYS,
	ENABLE_ON_CHANGE,
	ENABLE_POWER_UP,
	ENABLE_WHILE_SET,
	ENABLE_ONE_SHOT,
};

/* 3.3.3 to 3.3.19, in the order of the columns. */
struct command {
	long enable;
	long float_address;
	long interval;
	long float_count;
	long float_swap;
	long short_address;
	long function;
	long int_address;
	long int_count;
	long int_swap;
	long use_long;
	long enable_address;
	long done_address;
	long write_address;
	long write_swap;
	long byte_count;
	uint8_t fixed[FIXED_MAX];
	int line;
};

/* 3.4 */
struct copy {
	long from;
	long to;
	long count;
	long swap;
	long delay;
	int line;
};

/* 3.2. A setting of the kernel's that is UNSET is left alone. */
struct port_config {
	int line; /* 0 if there is no such section */
	char device[TEXT_MAX];
	long enabled;
	long preambles;
	long primary;
	long handheld;
	long retries;
	long short_retries;
	long long_retries;
	long retries_after_error;
	long poll_after_error;
	long status_address;
	long command_count;
	long auto_poll;
	long auto_address;
	long auto_swap;
	long max_devices;
	size_t num_commands;
	struct command *commands;
};

/* 3.1 */
struct card_config {
	int line;
	long address;
	double low[CARD_PORTS];
	double high[CARD_PORTS];
};

/* IPv4 addresses are kept in their IPv6 form. */
struct network {
	struct in6_addr address;
	long bits;
};

struct config {
	const char *path;
	long format;
	char modbus[TEXT_MAX];
	char hart_ip[TEXT_MAX];
	char long_tag[TEXT_MAX];
	long device_id;
	long modbus_writes;
	long hart_writes;
	size_t num_writers;
	struct network writers[WRITERS_MAX];

	bool has_ports; /* if not, hartN has its block at 50 N */
	struct port_config ports[PORTS];
	struct card_config cards[PORTS / CARD_PORTS];
	size_t num_copies;
	struct copy copies[COPIES_MAX];
};

/* config.c */
struct config *config_read(const char *path, struct cause *why);
void config_free(struct config *config);

/* rows.c */
bool parse_command_row(char *text, struct command *command, struct cause *why);
bool parse_copy_row(char *text, struct copy *copy, struct cause *why);

/* address.c */
bool parse_endpoint(const char *text, unsigned int default_port, struct sockaddr_storage *address,
		    struct cause *why);
bool parse_writers(const char *text, struct config *config, struct cause *why);
bool is_writer(const struct config *config, const struct sockaddr *peer);
const char *endpoint_text(const struct sockaddr *address);

/* map.c */
bool map_check(const struct config *config, FILE *listing, struct cause *why);

#endif /* HARTGW_CONFIG_H */
