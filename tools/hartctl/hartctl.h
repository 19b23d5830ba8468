/* SPDX-License-Identifier: GPL-2.0 */
#ifndef HARTCTL_H
#define HARTCTL_H

#include <hart.h>

#include "json.h"
#include "parse.h"

struct options {
	bool json;
	bool yes;
	unsigned int timeout_ms; /* 0: the command's own default */
};

extern struct options options;

/* Each gets the words after its name, ending in NULL, and returns the exit status. */
int cmd_list(char **args);
int cmd_info(char **args);
int cmd_read(char **args);
int cmd_find(char **args);
int cmd_raw(char **args);
int cmd_set_output(char **args);
int cmd_calibrate(char **args);
int cmd_object(char **args);

static inline bool is_voltage(const struct hart_config *config)
{
	return config->setting[HART_SET_RANGE] >= HART_RANGE_BIPOLAR_10_V;
}

/* common.c */
struct hart_chan *open_channel(const char *name, unsigned int flags);
void check(const struct hart_chan *chan, int err);
char *join(char **words);
enum hart_state await_device(struct hart_chan *chan, bool (*ready)(struct hart_chan *chan));
const char *state_advice(enum hart_state state);
const char *analog_text(json_object *channel);
const char *unit_text(unsigned int code);
void describe_channel(json_object *object, struct hart_chan *chan,
		      const struct hart_status *status);

#endif /* HARTCTL_H */
