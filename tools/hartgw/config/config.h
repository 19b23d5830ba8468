/* SPDX-License-Identifier: GPL-2.0 */
/* The gateway's file. Section numbers are those of the ProLinx HART manual. */
#ifndef HARTGW_CONFIG_H
#define HARTGW_CONFIG_H

#include <netinet/in.h>
#include <stdio.h>

#include "gateway-syntax.h"
#include "host.h"
#include "secret.h"

#define REGISTERS     4000
#define BLOCK_WORDS   50
#define ANALOG_WORDS  16
#define PORTS	      256
#define CARD_PORTS    4
#define PORT_COMMANDS 100
#define COPIES_MAX    200
#define WRITERS_MAX   32
#define KEYS_MAX      64
#define FIXED_MAX     250
#define TEXT_MAX      64
#define NAME_SIZE     256

/* 4.3.2: registers that only the data map reaches. */
#define STATUS_BASE   10700
#define STATUS_WORDS  200
#define STATUS_END    (STATUS_BASE + PORTS * STATUS_WORDS)

#define UNSET	      (-1)

enum section {
	NO_SECTION,
	GATEWAY,
	PORT,
	COMMANDS,
	CARD,
	DATA_MAP,
	MQTT,
	CLIENT,
	MODULE, /* the ProLinx's own name and password */
	FOREIGN, /* another protocol's */
};

enum auto_poll {
	AUTO_POLL_OFF,
	AUTO_POLL_P2P,
	AUTO_POLL_MULTIDROP,
};

enum enable {
	ENABLE_BURST,
	ENABLE_ALWAYS,
	ENABLE_ON_CHANGE,
	ENABLE_POWER_UP,
	ENABLE_WHILE_SET,
	ENABLE_ONE_SHOT,
};

/**
 * struct command - a row of a command list, 3.3.3 to 3.3.19, in the order of the columns
 * @enable: when it runs; an enum enable
 * @float_address: the register for the reply's first float, or UNSET
 * @interval: the seconds between two runs of a row that repeats
 * @float_count: how many registers the floats get; -1 puts the whole reply among the integers
 * @float_swap: the swap code of the floats
 * @short_address: the device's poll address
 * @function: the HART command
 * @int_address: the register for the status word and the other fields, or UNSET
 * @int_count: how many registers those get
 * @int_swap: their swap code
 * @use_long: whether to send a long frame
 * @enable_address: the register that triggers the row, or UNSET
 * @done_address: the register that is set after a success, or UNSET
 * @write_address: the first register of the request's data; UNSET to send @fixed
 * @write_swap: the swap code of that data
 * @byte_count: the length of the request's data
 * @fixed: the Fixed Data column
 * @line: where the row is in the file
 */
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

/* A row of the data map, 3.4. The delay is in milliseconds. */
struct copy {
	long from;
	long to;
	long count;
	long swap;
	long delay;
	int line;
};

/**
 * struct port_config - a [HART PORT x] section, 3.2, and its command list
 * @line: where the section starts; 0 if the file has none
 * @device: the name of a channel or a device; empty for hartx
 * @enabled: whether the port runs
 * @preambles: Preambles. This and the next five set the channel, unless they are UNSET.
 * @primary: Primary Master
 * @handheld: Enable Handheld
 * @retries: Retry Count
 * @short_retries: Short Address Retries
 * @long_retries: Long Address Retries
 * @retries_after_error: how many failures in a row a device may have before the port backs off
 * @poll_after_error: for how many seconds it then backs off
 * @status_address: the register for the bits of the devices in error, or UNSET
 * @command_count: Command Count as the file gives it, or UNSET
 * @auto_poll: an enum auto_poll
 * @auto_address: the first register of the auto-poll blocks
 * @auto_swap: the swap code of their floats
 * @max_devices: how many auto-poll blocks there are
 * @num_commands: how many rows the list has
 * @commands: the rows
 */
struct port_config {
	int line;
	char device[NAME_SIZE];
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

/* An [Analog HART Card x] section, 3.1. Each port's 4 and 20 mA are scaled to @low and @high. */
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

/* A [Client NAME] section: a HART-IP client with a pre-shared key. */
struct client_config {
	int line;
	struct psk psk;
	long may_write;
};

/**
 * struct mqtt_config - the [MQTT] section. Two of these can be compared with memcmp().
 * @broker: HOST:PORT as it was given; empty if nothing is published
 * @switched_off: the broker has been given as "none"
 * @host: the broker's name or address
 * @port: the broker's port
 * @name: the gateway's level in each topic
 * @user: empty for none
 * @password: what @password_file holds
 * @password_file: empty for none, as are the next three
 * @ca_file: switches TLS on; the broker's certificate must be signed by one of those in it
 * @certificate_file: the gateway's own certificate
 * @key_file: the private key of that certificate
 * @least_interval: the seconds between two publications of one device's values
 * @deadband: by how much a value must change to be published again
 * @deadband_is_percent: @deadband is a percentage, and not in the value's unit
 */
struct mqtt_config {
	char broker[NAME_SIZE];
	bool switched_off;
	char host[HOST_SIZE];
	long port;
	char name[NAME_SIZE];
	char user[NAME_SIZE];
	char password[NAME_SIZE];
	char password_file[NAME_SIZE];
	char ca_file[NAME_SIZE];
	char certificate_file[NAME_SIZE];
	char key_file[NAME_SIZE];
	double least_interval;
	double deadband;
	bool deadband_is_percent;
};

/**
 * struct config - the whole file, with defaults for what it leaves out
 * @path: the file; NULL if there is none
 * @format: the version of its format
 * @modbus: where to listen for Modbus; empty for the default
 * @hart_ip: the same for HART-IP
 * @long_tag: the gateway's own; empty for the default
 * @device_id: the gateway's own; 0 to derive it from the host's name
 * @modbus_writes: whether clients may write registers
 * @hart_writes: whether clients without a key may send commands that change a device
 * @num_writers: how many of @writers there are; with none, any client counts as a writer
 * @writers: the networks that every permission to write is limited to
 * @keyless_sessions: whether HART-IP clients without a key are let in, although @clients are listed
 * @num_clients: how many of @clients there are
 * @clients: the [Client NAME] sections
 * @mqtt: the [MQTT] section
 * @mqtt_line: where that section begins; 0 if there is none
 * @has_ports: whether the file has any port; if not, hartN has its block at register 50 N
 * @ports: by number
 * @cards: the [Analog HART Card x] sections, by number
 * @num_copies: how many of @copies there are
 * @copies: the rows of the data map
 * @filled: for each register, whether the gateway writes it, so that no client may
 */
struct config {
	const char *path;
	long format;
	char modbus[NAME_SIZE];
	char hart_ip[NAME_SIZE];
	char long_tag[NAME_SIZE];
	long device_id;
	long modbus_writes;
	long hart_writes;
	size_t num_writers;
	struct network writers[WRITERS_MAX];
	long keyless_sessions;
	size_t num_clients;
	struct client_config clients[KEYS_MAX];
	struct mqtt_config mqtt;
	int mqtt_line;

	bool has_ports;
	struct port_config ports[PORTS];
	struct card_config cards[PORTS / CARD_PORTS];
	size_t num_copies;
	struct copy copies[COPIES_MAX];
	bool filled[REGISTERS];
};

/**
 * struct reader - the state while a file is read
 * @config: what is being filled in
 * @line: the number of the present line
 * @rest: the lines after it
 * @section: the kind of the present section
 * @object: the structure that this section's parameters go into
 * @given: a bit for each parameter that this section has had
 * @seen: which sections the file has had, by kind and number
 * @outside_list: the line is before its list's START, or after its END
 * @list_ended: the last marker was an END
 * @parked_rows: for each port, how many rows stand outside START and END
 */
struct reader {
	struct config *config;
	int line;
	char *rest;
	enum section section;
	void *object;
	uint64_t given;
	bool seen[MODULE][PORTS];
	bool outside_list;
	bool list_ended;
	long parked_rows[PORTS];
};

/* The configuration that is in effect. */
extern struct config *config;

/* config.c */
struct config *config_read(const char *path, struct cause *why);
void config_free(struct config *cfg);
__printf(3, 4) void config_warn(const struct config *cfg, int line, const char *fmt, ...);

/* parameters.c */
bool take_parameter(struct reader *r, char *text, struct cause *why);

/* sections.c */
void squeeze(char name[TEXT_MAX], const char *text);
bool is_like_mqtt(const char *heading);
bool parse_section(const char *text, enum section *section, long *number, struct cause *why);

/* clients.c */
bool is_numbered_client(const char *heading);
struct client_config *client_add(struct config *cfg, char *heading, struct cause *why);
const struct client_config *client_named(const struct config *cfg, const char *name);
bool same_access(const struct config *a, const struct config *b);
bool clients_check(const struct config *cfg, struct cause *why);
bool has_key_before(const char *text, const char *ends);
void hide_keys(char *message);

/* mqtt.c */
bool set_broker(struct mqtt_config *mqtt, const char *text, struct cause *why);
bool set_gateway_name(struct mqtt_config *mqtt, const char *text, struct cause *why);
bool set_deadband(struct mqtt_config *mqtt, const char *text, struct cause *why);
bool mqtt_config_finish(struct config *cfg, struct cause *why);

/* rows.c */
bool parse_command_row(char *text, struct command *command, struct cause *why);
bool parse_copy_row(char *text, struct copy *copy, struct cause *why);

/* address.c */
bool parse_endpoint(const char *text, unsigned int default_port, struct sockaddr_storage *address,
		    struct cause *why);
bool parse_writers(const char *text, struct config *cfg, struct cause *why);
bool is_writer_list(const char *text, size_t length);
bool is_writer(const struct config *cfg, const struct sockaddr *peer);
const char *endpoint_text(const struct sockaddr *address);

/* map.c */
bool map_make(struct config *cfg, struct cause *why);
void map_print(const struct config *cfg, const char *prefix);

/* pin.c */
bool print_pinned_file(void);

#endif /* HARTGW_CONFIG_H */
