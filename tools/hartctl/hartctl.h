/* SPDX-License-Identifier: GPL-2.0 */
#ifndef HARTCTL_H
#define HARTCTL_H

#include <hart.h>

#include "command-files.h"
#include "describe.h"
#include "parse.h"

#define DESCRIPTIONS_MAX 16
#define FIELDS_MAX	 64
#define NO_CHANNELS	 "no channels; is the driver loaded, and bound to a rack?"

/* The command line's options. Each field is named after its option. */
struct options {
	bool json;
	bool csv;
	bool all;
	bool hide_unused;
	bool yes;
	bool shared;
	bool force;
	bool at_boot;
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
int cmd_report(char **args);
int cmd_restore(char **args);
int cmd_resume(char **args);
int cmd_scan(char **args);
int cmd_send(char **args);
int cmd_set(char **args);
int cmd_set_output(char **args);
int cmd_status(char **args);
int cmd_suspend(char **args);
int cmd_trim(char **args);
int cmd_unlatch(char **args);
int cmd_watch(char **args);
int cmd_words(char **args);

/* user.c */
char *join(char **words);
size_t frame_operand(char **words, uint8_t *frame);
bool at_terminal(void);
__printf(3, 4) void confirm(const char *subject, bool always, const char *fmt, ...);

/* channel.c */
typedef bool ready_fn(struct hart_chan *chan, void *data);

unsigned int search_wait_ms(void);
struct hart_chan *open_channel(const char *name, unsigned int flags);
struct hart_chan *open_for_commands(const char *name);
void check(const struct hart_chan *chan, int err);
int get_identity(struct hart_chan *chan, struct hart_identity *id);
bool await_device(struct hart_chan *chan, ready_fn *ready, void *data);
const char *diagnosis(struct hart_chan *chan);
const char *failure_text(struct hart_chan *chan, enum hart_result result);

/* by-address.c: a device that the driver's search cannot find */
const struct hart_identity *reach_by_address(struct hart_chan *chan);
const char *why_not_reached(const struct hart_chan *chan);

/* peer.c: the field device that a command talks to */
#define DEVICE_NAME_SIZE 64

struct peer {
	struct hart_chan *chan;
	struct hart_identity id;
	char name[DEVICE_NAME_SIZE]; /* as in "hart25@5 (TT-141)" */
	const char *subject; /* of a message: @name on a multidrop loop, else the channel */
};

char *device_name(char *text, const struct hart_chan *chan, const struct hart_identity *id);
void meet(struct peer *peer, struct hart_chan *chan);
void meet_without_guessing(struct peer *peer, struct hart_chan *chan);
void meet_for_writing(struct peer *peer, struct hart_chan *chan);
void await_whole_identity(struct peer *peer);

/* refusals.c: what the devices made of their channel's settings */
void warn_of_refusals(const struct hart_chan *chan, const struct hart_identity *id);
void warn_of_all_refusals(struct hart_chan *chan);
bool await_settings(struct hart_chan *chan);
bool burst_was_taken(struct hart_chan *chan, struct cause *why);

/* apply.c */
struct wish_list;
struct wishes;

const char *place_of(const struct hart_chan *chan);
int open_section(struct hart_chan **chan, const struct hart_roster *roster,
		 const struct wish_list *list, const struct wishes *w, unsigned int flags,
		 struct hart_identity *device);
int apply_wishes(const struct wish_list *list, struct hart_chan *only);

/* describe.c */
const char *analog_text(json_object *channel);
void print_channel(struct hart_chan *chan, const struct hart_status *status);

/* status.c */
void describe_health(json_object *object, const struct hart_identity *id,
		     const struct hart_variables *values);

/* catalog.c */
__noreturn void no_such_command(const struct hart_catalog *known, const char *name);

/* words.c */
const char *words_or_number(json_object *object, const char *key);
const char *pv_unit_text(struct hart_chan *chan, const struct hart_identity *id, unsigned int unit);
void describe_conditions(json_object *object, const struct hart_identity *id,
			 const struct hart_variables *values);

/* exchange.c */
struct answer {
	struct hart_message *reply; /* whatever its response code, or NULL; to be freed */
	enum hart_write_outcome outcome; /* refused, if there is no reply */
	bool may_have_acted;
	struct cause why; /* of a failure; or a remark on a success, which may be empty */
};

int encode(const struct hart_catalog *known, const struct hart_command *command, char **pairs,
	   uint8_t *data, struct cause *why);
bool take_result(const struct peer *peer, const uint8_t *request, size_t length,
		 const struct hart_transfer *xfer, struct answer *answer);
bool exchange(const struct peer *peer, unsigned int command, const uint8_t *data, size_t count,
	      struct answer *answer);

/* write.c */
unsigned int effect_of_request(const struct hart_message *request, const char **name);
bool is_lasting_write(const struct hart_command *command);
void check_poll_address(const struct peer *peer, unsigned int poll_address);
bool store_writes(const struct peer *peer);

/* message.c */
void print_message(const struct hart_message *message);
void print_answer(const struct peer *peer, const struct answer *answer);

#endif /* HARTCTL_H */
