/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The register database, the ports that fill it, and the Modbus TCP server. A port is what a
 * [HART PORT x] section describes, and a row is one line of its command list. Section numbers are
 * those of the ProLinx HART manual. Uses channels/, net/ and config/.
 */
#ifndef HARTGW_MODBUS_H
#define HARTGW_MODBUS_H

#include "hartgw/channels/channels.h"

/* How often ports_tick() is called. */
#define TICK_US		250000
/* The value that sets an enable register or a done register. */
#define REGISTER_SET	0xffff
/* A periodic read accepts a reply of this age from the kernel's reply cache. */
#define CACHED_REPLY_MS 1000

/* A row's status word has these in place of the device's two status bytes. */
#define WORD_TIMED_OUT	0xffff
#define WORD_NOT_DONE	0xfffe /* the device holds another value, or the write would do harm */

/**
 * struct details - the part of an auto-poll block that the kernel does not cache
 * @bits: which of the three replies below are valid, as in the block's first byte
 * @asked: which of them have a request pending, with the same bits
 * @identity: the data of command 0
 * @sensor: the data of command 14
 * @output: the data of command 15
 * @flags: the device's "configuration changed" and "cold start" bits when last seen
 * @id: the identity of the device that these belong to
 * @renew_at: when to read them again
 */
struct details {
	uint8_t bits;
	uint8_t asked;
	uint8_t identity[17];
	uint8_t sensor[16];
	uint8_t output[18];
	uint8_t flags;
	struct hart_identity id;
	int64_t renew_at;
};

struct auto_block {
	bool taken; /* the block has shown a device, which had the two addresses below */
	unsigned int poll_address;
	uint8_t address[HART_ADDRESS_SIZE];
	struct details details;
};

/**
 * struct row_state - what a row of a command list has done so far
 * @ran: the row has been sent, or has had a burst, and nothing calls for a repeat
 * @due_at: the earliest time to run again; with Enable 0, when the next burst is overdue
 * @asked: the long address of the device that the row last ran on
 * @sent: the data that the row last sent
 * @change_waits: a client changed the data before a reload, and it is still to be sent
 * @logged_outcome: the last enum hart_write_outcome, or negative errno, given to the log
 * @reply_length: the length of @reply; 0 after a failure
 * @reply: the last reply or burst
 * @burst_at: with Enable 0, when the last burst came
 * @burst_gap: with Enable 0, the time between the last two bursts
 * @online: with Enable 3, whether the device answered at the last check
 * @cold: with Enable 3, whether it then reported a cold start
 * @was_lost: with Enable 3, whether it has been lost since it last answered
 * @loop_number: with Enable 3, the channel on which it last answered
 * @address: with Enable 3, its long address at that time
 */
struct row_state {
	bool ran;
	int64_t due_at;
	uint8_t asked[HART_ADDRESS_SIZE];
	uint8_t sent[FIXED_MAX];
	bool change_waits;
	int logged_outcome;
	size_t reply_length;
	uint8_t reply[HART_FRAME_MAX];

	int64_t burst_at;
	int64_t burst_gap;

	bool online;
	bool cold;
	bool was_lost;
	unsigned int loop_number;
	uint8_t address[HART_ADDRESS_SIZE];
};

/* After too many failures in a row, a port sends nothing to that short address for a while. */
struct backoff {
	long failures;
	int64_t until;
};

/**
 * struct port - the running state of a [HART PORT x] section
 * @index: the x
 * @config: the section
 * @status: its status registers, indexed by STATUS_*
 * @loop: the channel that its name stands for at present; NULL if there is none
 * @names_device: the name stands for one device on @loop, and not for the whole channel
 * @address: that device's long address
 * @found_at: when the name last stood for a channel, or else when the port started
 * @logged_error: the last result of looking for the name that was logged
 * @blocks: its auto-poll blocks, as many as its Max Device Count
 * @first_address: the poll address of the first block; UNSET until there is a device
 * @logged_left_out: the log has said that a device has no block
 * @rows: one for each row of its command list
 * @next_row: where the round robin goes on
 * @busy: a row's request is pending
 * @row_out: which row that is
 * @length_out: the length of @frame_out
 * @frame_out: that row's request
 * @backoffs: one for each short address
 */
struct port {
	size_t index;
	const struct port_config *config;
	uint16_t *status;

	struct loop *loop;
	bool names_device;
	uint8_t address[HART_ADDRESS_SIZE];
	int64_t found_at;
	int logged_error;

	struct auto_block *blocks;
	long first_address;
	bool logged_left_out;

	struct row_state *rows;
	size_t next_row;
	bool busy;
	size_t row_out;
	size_t length_out;
	uint8_t frame_out[HART_FRAME_MAX];
	struct backoff backoffs[POLL_ADDRESSES];
};

/* A port's status registers, 4.3.2. */
enum {
	STATUS_STATE,
	STATUS_COMM_STATE,
	STATUS_IN_ERROR,
	STATUS_POLL_LIST,
	STATUS_LONG_ADDRESS,
	STATUS_COMMAND,
	STATUS_REQUESTS,
	STATUS_RESPONSES,
	STATUS_CONFIGURATION,
	STATUS_ERROR,
	STATUS_LAST_ERROR,
	STATUS_COMMAND_ERRORS = 100,
};

extern uint16_t registers[REGISTERS];
extern struct port ports[PORTS];

#define for_each_port(p) for (struct port * (p) = ports; (p) < ports + PORTS; (p)++)

/* server.c: Modbus TCP */
bool modbus_serve(const struct sockaddr_storage *address);
bool modbus_is_served(void);

/* database.c: the registers, and the data map that copies among them */
uint16_t *status_registers(size_t port);
void swap_bytes(uint8_t *bytes, size_t size, long code);
void store(long address, long words, const uint8_t *bytes, size_t size, long swap);
void fetch(long address, uint8_t *bytes, size_t size, long swap);
void copy_due(int64_t now);
int64_t copy_made_at(size_t index);
void copies_reload(const struct config *old);

/* settle.c: whether a client has finished writing a row's data */
void registers_written(long first, long count, const uint16_t *before, int64_t now);
bool registers_settled(long first, long count, long trigger, int64_t now);

/* reload.c: putting a file into effect */
void ports_start(void);
void ports_reload(const struct config *old);

/* ports.c: events that concern every port */
const struct field_device *port_device(const struct port *port, long short_address);
void ports_tick(int64_t now);
void ports_registers_written(long first, long count, int64_t now);
void ports_heard_burst(const struct loop *loop, const uint8_t *frame, size_t length);
void ports_written(const struct loop *loop);

/* follow.c: which channel a port's name stands for */
void ports_follow(void);
void ports_forget(const struct loop *loop);
void port_apply_settings(struct port *port);

/* assign.c: which device an auto-poll block shows */
void blocks_assign(struct port *port, const struct field_device **shown);

/* blocks.c: filling the auto-poll blocks and the analog blocks */
void auto_poll(struct port *port, int64_t now);
void details_withdraw(struct port *port);
void analog_blocks(void);

/* commands.c: running the rows */
bool command_repeats(const struct command *command);
void command_arm(const struct command *command);
void commands_run(struct port *port, int64_t now);
void commands_withdraw(struct port *port);
void commands_check_trigger(struct port *port, long first, long count);
void commands_note_changes(struct port *port);
void commands_ignore_changes(struct port *port);

/* results.c: how long a row's reply stays in its registers */
void result_failed(struct port *port, size_t row, uint16_t word);
bool result_replied(struct port *port, size_t row, const uint8_t *frame, size_t length);
void results_review(struct port *port, int64_t now);
void results_heard_burst(struct port *port, const uint8_t *frame, size_t length);

/* layout.c: a reply as registers */
uint16_t status_word(const uint8_t *frame);
void store_reply(const struct command *command, const uint8_t *frame, size_t length);
void store_failure(const struct command *command, uint16_t word);

#endif /* HARTGW_MODBUS_H */
