/* SPDX-License-Identifier: GPL-2.0 */
/* Field devices, and the loops that they sit on. Times are microseconds. */
#ifndef HARTSIM_DEVICE_H
#define HARTSIM_DEVICE_H

#include "util.h"

/* 11 bits at 1200 bit/s. */
#define CHARACTERS(n)	 (11000000LL * (int64_t)(n) / 1200)

#define FRAME_MAX	 267
#define DEVICE_VARIABLES 8
#define LOOP_DEVICES	 5

/* Test command: a device gives back the request's data, up to this many bytes. */
#define COMMAND_ECHO	 200
#define ECHO_MAX	 241

struct frame {
	size_t length;
	uint8_t bytes[FRAME_MAX];
};

enum device_fault {
	DEVICE_WORKS,
	DEVICE_SILENT,
	DEVICE_MUTE, /* acts on a request, but its reply is lost */
	DEVICE_GARBLED,
	DEVICE_BUSY,
};

enum wiring {
	WIRING_GOOD,
	WIRING_OPEN,
	WIRING_SHORT,
};

struct recording {
	struct frame request;
	struct frame reply;
};

struct variable {
	long unit;
	double value;
	double damping;
	long serial;
};

struct device {
	bool present;
	bool external_power;
	bool follows_loop; /* the PV is the loop current, scaled to the range */
	int fault;
	int wiring;
	double signal; /* at an input card, in mA or V */
	double misreport; /* mA, added to the current that it reports */
	long revision;
	long manufacturer;
	long type;
	long id;
	long poll_address;
	long preambles;
	long reply_preambles;
	long turnaround_ms;
	bool short_identity_only; /* it ignores command 0 in a long frame */
	long drop; /* this many more requests are carried out, and their replies lost */
	long busy; /* this many more are answered with "busy" */
	long delay; /* the next write is a delayed response, still running this many times */
	bool delaying;
	bool bursting;
	long burst_command;
	uint8_t burst_codes[4];
	long burst_periods[2];
	uint8_t burst_trigger[7];
	double fixed_current; /* mA, or 0 */
	double output_damping;
	long transfer_function;
	uint8_t assignments[4];
	uint8_t unit_tag[21];
	long status;
	long final_assembly;
	long config_changes;
	long dynamic; /* how many of the variables are dynamic ones */
	struct variable variables[DEVICE_VARIABLES];
	double range_low;
	double range_high;
	char tag[9];
	char descriptor[17];
	char message[33];
	char long_tag[33];
	uint8_t date[3];
	uint8_t more_status[25];

	struct recording *recordings;
	size_t num_recordings;
	long heard[256]; /* requests to this device, by command */
};

struct loop {
	double current; /* mA */
	struct device devices[LOOP_DEVICES];
};

/* One request and its reply, from the first preamble to the end of the last character. */
struct transaction {
	struct frame request;
	struct frame reply; /* empty if there is none, or it was damaged */
	int64_t heard_at; /* when the request has gone by; 0 after that */
	int64_t done_at;
};

/* frame.c */
uint8_t frame_xor(const uint8_t *bytes, size_t length);
size_t frame_header(const struct frame *frame);
bool frame_sound(const struct frame *frame);
uint8_t frame_command(const struct frame *frame);
size_t frame_count(const struct frame *frame);
const uint8_t *frame_data(const struct frame *frame);
void frame_request(struct frame *frame, const uint8_t *address, size_t address_size,
		   uint8_t command, const uint8_t *data, size_t count);
void frame_reply(struct frame *reply, const struct frame *request, const uint8_t *data,
		 size_t count);
float get_float(const uint8_t *bytes);
void pack_ascii(uint8_t *packed, const char *text, size_t characters);
void unpack_ascii(char *text, const uint8_t *packed, size_t characters);

/* device.c */
void device_init(struct device *device, long id);
bool device_answer(struct device *device, double current, const struct frame *request,
		   struct frame *reply);

bool device_complain(struct device *device, const struct frame *request, struct frame *reply);
void device_burst(struct device *device, double current, bool to_primary, struct frame *frame);

/* replay.c */
bool replay_load(struct device *device, const char *path, struct cause *why);
void replay_answer(const struct device *device, const struct frame *request, struct frame *reply);

/* loop.c */
double loop_signal(const struct loop *loop);
void transaction_start(struct transaction *t, long preambles, int64_t now);
bool transaction_done(struct transaction *t, struct loop *loop, int64_t now);

#endif /* HARTSIM_DEVICE_H */
