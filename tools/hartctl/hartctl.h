/* SPDX-License-Identifier: GPL-2.0 */
#ifndef HARTCTL_H
#define HARTCTL_H

#include <hart.h>

#include "json.h"
#include "parse.h"

#define DESCRIPTIONS_MAX 16
#define FIELDS_MAX	 64

struct options {
	bool json;
	bool yes;
	bool shared;
	bool force;
	unsigned int timeout_ms; /* 0: the command's own default */
	double hold;
	const char *descriptions[DESCRIPTIONS_MAX + 1];
};

extern struct options options;

/* Each gets the words after its name, ending in NULL, and returns the exit status. */
int cmd_backup(char **args);
int cmd_burst(char **args);
int cmd_calibrate(char **args);
int cmd_commands(char **args);
int cmd_config(char **args);
int cmd_decode(char **args);
int cmd_diff(char **args);
int cmd_find(char **args);
int cmd_info(char **args);
int cmd_list(char **args);
int cmd_loop_test(char **args);
int cmd_object(char **args);
int cmd_raw(char **args);
int cmd_read(char **args);
int cmd_restore(char **args);
int cmd_resume(char **args);
int cmd_scan(char **args);
int cmd_send(char **args);
int cmd_set_output(char **args);
int cmd_status(char **args);
int cmd_suspend(char **args);
int cmd_unlatch(char **args);
int cmd_watch(char **args);

/* user.c */
char *join(char **words);
size_t frame_operand(char **words, uint8_t *frame);
__printf(3, 4) void confirm(const struct hart_chan *chan, bool always, const char *fmt, ...);

/* channel.c */
struct hart_chan *open_channel(const char *name, unsigned int flags);
struct hart_chan *open_for_commands(const char *name);
void check(const struct hart_chan *chan, int err);
int get_identity(struct hart_chan *chan, struct hart_identity *id);
enum hart_state await_device(struct hart_chan *chan, bool (*ready)(struct hart_chan *chan));
const char *state_advice(enum hart_state state);

/* describe.c */
void describe_channel(json_object *object, struct hart_chan *chan,
		      const struct hart_status *status);
const char *analog_text(json_object *channel);
void print_channel(struct hart_chan *chan, const struct hart_status *status);
void describe_address(json_object *object, const struct hart_identity *id);

/* catalog.c */
const struct hart_catalog *catalog(void);
__noreturn void no_such_command(const char *name);

/* exchange.c */
struct peer {
	struct hart_chan *chan;
	struct hart_identity id;
};

void meet(struct peer *peer, struct hart_chan *chan);
int encode(const struct hart_command *command, char **pairs, uint8_t *data, struct cause *why);
struct hart_message *exchange(const struct peer *peer, unsigned int command, const uint8_t *data,
			      size_t count, struct cause *why);
bool accepted(const struct hart_message *reply, struct cause *why);

/* message.c */
void print_message(const struct hart_message *message, const struct hart_chan *chan);

#endif /* HARTCTL_H */
