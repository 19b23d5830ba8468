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
#define BURST_MESSAGES	 3

/* A two-wire device needs this many mA to run. */
#define LEAST_CURRENT	 3.2

/* In byte 8 of command 0: writes stay in RAM until command 39 stores them. */
#define FLAG_EEPROM	 0x02

/* Test command: a device gives back the request's data, up to this many bytes. */
#define COMMAND_ECHO	 200
#define ECHO_MAX	 241

#define NOT_BEHIND	 (-1)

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

enum device_model {
	MODEL_GENERIC,
	MODEL_BROOKS,
	MODEL_BUERKERT,
	MODEL_MULTIPLEXER,
};

/* The frames that a device answers. */
enum framing {
	FRAMES_STANDARD, /* long ones, and short ones for command 0 */
	FRAMES_SHORT,
	FRAMES_BOTH,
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
	long classification;
	long status; /* as command 9 gives it */
};

/* Ways in which real devices differ from a well-behaved one. */
struct habits {
	uint8_t refusals[256]; /* by command, the response code in place of an answer; or 0 */
	bool ignored[256]; /* by command */
	bool unknown[256]; /* by command */
	bool ignores_unknown; /* it is silent in place of "not implemented" */
	bool keeps_unit; /* it takes the write of a unit, and answers with its own */
	bool checks_date;
	bool hides_changes; /* a write leaves the changed flag and the counter as they were */
	bool switches_revision; /* on the message HART5, HART6 or HART7 */
	double round_to; /* the step of a range value or a damping time, or 0 */
	long identity_bytes; /* in the reply to command 0; 0 for as many as its revision has */
	long burst_pv; /* the device variable that its bursts have as the PV */
};

/* What a multiplexer has taken on, and has not yet handed back. */
struct forwarded {
	struct frame request; /* empty if there is nothing */
	struct frame reply;
	int64_t done_at;
};

/* A field device. Documentation/simulator.rst explains the keys that set these fields. */
struct device {
	int model; /* an enum device_model */

	/* On the loop. */
	bool present;
	bool external_power; /* it runs without any loop current */
	bool follows_loop; /* the PV is the loop current, scaled to the range */
	int fault; /* an enum device_fault */
	int wiring; /* an enum wiring */
	double signal; /* at an input card, in mA or V */
	double misreport; /* mA, added to the current that it reports */
	/* Its identity, as command 0 gives it. */
	long revision;
	long manufacturer;
	long type;
	long id;
	long poll_address;
	long preambles; /* that it needs in a request */
	long reply_preambles;

	/* How it answers. */
	long turnaround_ms; /* from the end of a request to the start of its reply */
	int frames; /* an enum framing */
	bool short_identity_only; /* it ignores command 0 in a long frame */
	long drop; /* this many more requests are carried out, and their replies lost */
	long busy; /* this many more are answered with "busy" */
	long delay; /* the next write is a delayed response, still running this many times */
	bool delaying; /* a delayed response is running */

	/* Burst mode. */
	bool bursting; /* message 0 */
	bool later_messages[BURST_MESSAGES - 1]; /* whether each of the others is on */
	long burst_command;
	uint8_t burst_codes[4];
	long burst_periods[2];
	uint8_t burst_trigger[7];
	/* What commands read and write. */
	double fixed_current; /* mA, or 0 */
	double output_damping;
	long transfer_function;
	uint8_t assignments[4]; /* the device variables that are the PV, SV, TV and QV */
	uint8_t unit_tag[21];
	char process_unit[32];
	bool locked;
	long status; /* the device status */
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
	uint8_t more_status[25]; /* command 48 */
	long flags; /* byte 8 of command 0 */
	bool cold_start; /* until a reply has said so */
	struct habits habits;
	struct device *stored; /* with FLAG_EEPROM, as it was before the writes that are in RAM */

	/* A flow controller, in percent of full scale. */
	double set_point;
	double highest_set_point;
	long flow_reference;

	/* A multiplexer, and the devices on its loops. */
	bool forwards_delayed;
	struct forwarded forwarded;
	long behind; /* its multiplexer's number on the line, or NOT_BEHIND */

	/* With the key "replay", it answers from these. */
	struct recording *recordings;
	size_t num_recordings;
	long heard[256]; /* requests to this device, by command */
};

struct loop {
	double current; /* mA */
	struct device devices[LOOP_DEVICES];
};

/* A reply as it goes onto a line. */
struct answer {
	const struct device *sender;
	struct frame frame;
	long preambles;
	int64_t delay; /* from the end of the request */
};

/* One request and its reply, from the first preamble to the end of the last character. */
struct transaction {
	struct frame request;
	struct frame reply; /* empty if there is none, or it was damaged */
	bool damaged;
	int64_t heard_at; /* when the request has gone by; 0 after that */
	int64_t done_at;
};

/* frame.c */
uint8_t frame_xor(const uint8_t *bytes, size_t length);
size_t frame_header(const struct frame *frame);
bool frame_valid(const struct frame *frame);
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

bool device_has_address(const struct device *device, const struct frame *request);
bool device_is_bursting(const struct device *device);
bool device_complain(struct device *device, const struct frame *request, struct frame *reply);
void device_burst(struct device *device, double current, bool to_primary, struct frame *frame);

/* eeprom.c */
void eeprom_before_write(struct device *device);
void eeprom_store(struct device *device);
void eeprom_restore(struct device *device);
void device_power_cycle(struct device *device);

/* models.c */
void device_set_model(struct device *device, enum device_model model);

/* multiplexer.c */
bool multiplexer_forward(struct device *multiplexer, struct device *device,
			 const struct frame *request, int64_t now, struct answer *answer);

/* replay.c */
bool replay_load(struct device *device, const char *path, struct cause *why);
void replay_answer(const struct device *device, const struct frame *request, struct frame *reply);

/* loop.c */
double loop_signal(const struct loop *loop);
void transaction_start(struct transaction *t, long preambles, int64_t now);
bool transaction_done(struct transaction *t, struct loop *loop, int64_t now);

#endif /* HARTSIM_DEVICE_H */
