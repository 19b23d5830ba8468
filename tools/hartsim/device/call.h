/* SPDX-License-Identifier: GPL-2.0 */
/* A command while a field device carries it out. */
#ifndef HARTSIM_CALL_H
#define HARTSIM_CALL_H

#include "device.h"

#define CODE_SELECTION	      2
#define CODE_TOO_FEW_BYTES    5
#define CODE_RESTRICTED	      16
#define CODE_BUSY	      32
#define CODE_DELAY_STARTED    33
#define CODE_DELAY_RUNNING    34
#define CODE_NOT_IMPLEMENTED  64
#define STATUS_CONFIG_CHANGED 0x40

#define STATUS_COLD_START     0x20
#define STATUS_CURRENT_FIXED  0x08
#define UNIT_L_PER_MINUTE     17
#define UNIT_MILLIAMPS	      39
#define UNIT_PERCENT	      57
#define UNIT_L_PER_HOUR	      138
#define UNIT_ML_PER_MINUTE    171
#define UNIT_NOT_USED	      250

#define VARIABLE_GOOD	      0xc0
#define VARIABLE_ABSENT	      0x30

#define SENSOR_LIMIT	      1000
#define LEAST_SPAN	      0.5

struct call {
	struct device *device;
	double current;
	const uint8_t *in;
	size_t count;
	uint8_t out[255]; /* from the response code on */
	size_t length;
	bool is_burst;
	bool unanswered; /* the command has no reply */
};

struct command {
	void (*run)(struct call *c);
	uint8_t since; /* the first revision that has it, if later than 5 */
	uint8_t least; /* request bytes */
	bool configures;
	bool slow; /* it may be a delayed response, as may any that configures */
};

extern const struct command universal_commands[256], common_commands[256];

/* later-commands.c */
const struct command *later_command(long number);

/* flow.c */
extern const struct command brooks_commands[256], buerkert_commands[256];

/* models.c */
const struct command *model_command(const struct device *d, uint8_t number);

/* multiplexer.c */
extern const struct command multiplexer_commands[256];

/* call.c */
void put(struct call *c, long value, int bytes);
void put_bytes(struct call *c, const void *bytes, size_t count);
void put_float(struct call *c, double value);
void put_packed(struct call *c, const char *text, size_t characters);
long get(const uint8_t *in, int bytes);
double value_of(const struct call *c, size_t index);
bool has_variable(const struct device *d, size_t index);
uint8_t put_variable(struct call *c, size_t code);
size_t dynamic_variable(const struct call *c, size_t place);
long type_word(const struct device *d);
void put_range(struct call *c);

#endif /* HARTSIM_CALL_H */
