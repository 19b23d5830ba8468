/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * libhart: HART channels, outputs and alarms from user space.
 *
 * A function that returns int gives 0 or more on success, and a negative errno
 * on failure; hart_strerror() puts that in a user's words. One thread at a time
 * may use a monitor. A channel may be shared between threads.
 *
 * Enumerations grow, here and in the kernel, so be ready for a value that you do
 * not know. An unknown bit in a @flags argument is refused with -EINVAL.
 */
#ifndef LIBHART_H
#define LIBHART_H

#include <linux/hart.h>
#include <linux/uhart.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Channels */

struct hart_chan;

#define HART_OPEN_WRITE (1U << 0)

/* The N of each /dev/hartN, ascending, in an array to free(). Return: how many. */
int hart_list(unsigned int **numbers);
/*
 * @name is a path, "hartN", a label, a device's tag or long tag, a card's RACK/SLOT/CHANNEL, a
 * chip's PORT/CHANNEL, a name of a modem's serial port, or a served channel's port; -ENOTUNIQ if
 * several have it. A channel's name may end in "@" and a poll address or a long address, for
 * hart_device().
 */
int hart_open(struct hart_chan **chan, const char *name, unsigned int flags);
void hart_close(struct hart_chan *chan);
/* For poll(): readable while a result waits. */
int hart_fd(const struct hart_chan *chan);
/* The N of /dev/hartN, as hart_event_minor() gives it. */
unsigned int hart_minor(const struct hart_chan *chan);
/* "hartN" */
const char *hart_name(const struct hart_chan *chan);
const struct hart_info *hart_info(const struct hart_chan *chan);
bool hart_has_setting(const struct hart_info *info, unsigned int id);

/*
 * The index of the device that the name chose, or else of the first that answers,
 * or else of the first known. -ENODATA if there is none, so far.
 */
int hart_device(struct hart_chan *chan);
/* Whether the name chose one device, as a tag or "@" does. */
bool hart_names_device(const struct hart_chan *chan);
/* Whether it chose one by its long address, known to the driver or not. @address then gets that. */
bool hart_names_address(const struct hart_chan *chan, uint8_t *address);
/* Ask the loop for the device with this tag or long tag, in UTF-8. Return: its index. */
int hart_find_tag(struct hart_chan *chan, const char *tag);

/*
 * Rosters. A roster is a snapshot of every channel and of its devices. To follow a name while
 * devices and modems come and go, refresh the roster and find the name again.
 */
struct hart_roster;

struct hart_roster *hart_roster_new(void);
void hart_roster_free(struct hart_roster *roster);
int hart_roster_refresh(struct hart_roster *roster);
/*
 * @name is as for hart_open(). @minor gets the N of its /dev/hartN.
 *
 * Return: 0 if the name is of a whole channel. 1 if it is of one device: @device then has its
 * index, its address, and a quality that is good only while it answers. -ENODATA if channel @minor
 * lacks the device that follows "@". -EACCES if the name may be the tag of a device on a channel
 * that the caller cannot open. -ENOTUNIQ or -ENOENT.
 */
int hart_roster_find(const struct hart_roster *roster, const char *name, unsigned int *minor,
		     struct hart_identity *device);
/* False while the driver is still searching a loop or reading a tag, so that a name may appear. */
bool hart_roster_settled(const struct hart_roster *roster);
/* Why hart_roster_find() gave @err, with the nearest names, into @text of HART_ERROR_SIZE bytes. */
const char *hart_roster_explain(const struct hart_roster *roster, const char *name, int err,
				char *text);
/*
 * Return: NULL, or a warning in @text if this channel's label also names another, or hides a tag.
 */
const char *hart_roster_label_clash(const struct hart_roster *roster, unsigned int minor,
				    char *text);

int hart_get_status(struct hart_chan *chan, struct hart_status *status);
int hart_get_identity(struct hart_chan *chan, unsigned int device, struct hart_identity *id);
int hart_get_variables(struct hart_chan *chan, unsigned int device, struct hart_variables *values);
int hart_get_counters(struct hart_chan *chan, struct hart_counters *counters);
int hart_get_config(struct hart_chan *chan, struct hart_config *config);
/* After a refusal, @config->error has the cause. */
int hart_set_config(struct hart_chan *chan, struct hart_config *config);
int hart_suspend(struct hart_chan *chan);
int hart_resume(struct hart_chan *chan);
int hart_rescan(struct hart_chan *chan);
int hart_unlatch(struct hart_chan *chan, uint64_t alarms);
/* Success means that the card answered: see @object->error. */
int hart_read_object(struct hart_chan *chan, uint16_t index, uint16_t subindex,
		     struct hart_object *object);
/* Closing the channel before %HART_CAL_SAVE leaves the stored calibration as it was. */
int hart_calibrate(struct hart_chan *chan, enum hart_calibration_step step, uint32_t value);

/* Pass-through. Success means that there is a result: see @xfer->result. */

int hart_submit(struct hart_chan *chan, const uint8_t *frame, size_t length,
		unsigned int timeout_ms, uint64_t *handle);
int hart_fetch(struct hart_chan *chan, uint64_t handle, struct hart_transfer *xfer);
int hart_cancel(struct hart_chan *chan, uint64_t handle, struct hart_transfer *xfer);
int hart_transfer(struct hart_chan *chan, const uint8_t *frame, size_t length,
		  unsigned int timeout_ms, struct hart_transfer *xfer);

/* A read that may be answered from an identical one, up to @max_age_ms old. */
int hart_transfer_shared(struct hart_chan *chan, const uint8_t *frame, size_t length,
			 unsigned int max_age_ms, struct hart_transfer *xfer);
int hart_submit_shared(struct hart_chan *chan, const uint8_t *frame, size_t length,
		       unsigned int max_age_ms, uint64_t *handle);

/* The frames on a loop. After hart_record_start(), hart_record_next() waits for each frame. */

int hart_record_start(struct hart_chan *chan);
int hart_record_next(struct hart_chan *chan, struct hart_record *record);

/* Outputs, through the card's IIO device. Moving one needs HART_OPEN_WRITE, or gives -EPERM. */

/* These two are for a current output, and give -EOPNOTSUPP for a voltage output. */
int hart_output_limits(struct hart_chan *chan, double *low_ma, double *high_ma);
/* Does not switch an output on. */
int hart_output_set(struct hart_chan *chan, double ma);
/* The same two for a voltage output. */
int hart_output_voltage_limits(struct hart_chan *chan, double *low_volts, double *high_volts);
int hart_output_set_voltage(struct hart_chan *chan, double volts);
int hart_output_power(struct hart_chan *chan, bool on);

/* Frames, from the delimiter to the check byte */

/* The most data that one has. */
#define HART_DATA_MAX 255

/*
 * A primary master's long-frame request, in @frame of HART_FRAME_MAX bytes. A
 * command above 253 goes inside command 31. Return: its length.
 */
int hart_frame_build(uint8_t *frame, const uint8_t address[HART_ADDRESS_SIZE], uint16_t command,
		     const uint8_t *data, size_t count);
/* The same with a short frame. Return: -EINVAL if @poll_address is above 63. */
int hart_frame_build_short(uint8_t *frame, unsigned int poll_address, uint16_t command,
			   const uint8_t *data, size_t count);
/* Return: NULL if this is one valid request, else what is wrong with it. */
const char *hart_request_fault(const uint8_t *frame, size_t length);
/* The same for a request, a reply or a burst. */
const char *hart_frame_fault(const uint8_t *frame, size_t length);
/* The bytes from the delimiter to the byte count. */
size_t hart_header_size(uint8_t delimiter);
uint8_t hart_check_byte(const uint8_t *bytes, size_t length);

/* Commands. A catalog has the built-in ones and any that are added; NULL has just the former. */

struct hart_catalog;
struct hart_command;

/* The size of an @error, which gets the cause of a failure in words. It may be NULL. */
#define HART_ERROR_SIZE	      256

#define HART_COMMAND_READS    (1U << 0)
/* It changes how the process maps to the loop current. */
#define HART_COMMAND_RESCALES (1U << 1)
/* It moves the loop current, or resets the device. */
#define HART_COMMAND_MOVES    (1U << 2)

enum hart_field_type {
	HART_FIELD_UNSIGNED = 0,
	HART_FIELD_SIGNED = 1,
	HART_FIELD_FLOAT = 2,
	HART_FIELD_SECONDS = 3,
	HART_FIELD_UNIT = 4,
	HART_FIELD_PACKED = 5,
	HART_FIELD_LATIN1 = 6,
	HART_FIELD_DATE = 7,
	HART_FIELD_TIME = 8,
	HART_FIELD_BYTES = 9,
	HART_FIELD_FRAME = 10, /* see hart_message_inner() */
};

struct hart_catalog *hart_catalog_new(void);
void hart_catalog_free(struct hart_catalog *catalog);
/*
 * @request and @reply are layouts, such as "code:u8 value:float". A number or a name must be new,
 * except that one of the commands 71 to 101, or from 115 on, replaces the built-in one.
 */
int hart_catalog_add(struct hart_catalog *catalog, uint16_t number, unsigned int flags,
		     const char *name, const char *summary, const char *request, const char *reply,
		     char *error);
int hart_layout_check(const char *layout, char *error);
/* The next three return NULL if there is no such command. A name may also be a number. */
const struct hart_command *hart_catalog_at(const struct hart_catalog *catalog, size_t index);
const struct hart_command *hart_catalog_get(const struct hart_catalog *catalog,
					    unsigned int number);
const struct hart_command *hart_catalog_find(const struct hart_catalog *catalog, const char *name);

unsigned int hart_command_number(const struct hart_command *command);
unsigned int hart_command_flags(const struct hart_command *command);
const char *hart_command_name(const struct hart_command *command);
const char *hart_command_summary(const struct hart_command *command);
const char *hart_command_layout(const struct hart_command *command, bool reply);
/* Return: the enum hart_field_type of a field of the request. */
int hart_command_field_type(const struct hart_command *command, const char *name);
/* Return: the table that has the words for a field of the request, or NULL. */
const char *hart_command_field_table(const struct hart_command *command, const char *name);

/*
 * A request's data, for hart_frame_build(). @pairs is a name, its value as text or in words,
 * and so on up to a NULL. @data has room for HART_DATA_MAX bytes.
 * Return: how many it got.
 */
int hart_encode(const struct hart_command *command, const char *const *pairs, uint8_t *data,
		char *error);

/* Decoded frames. A message owns its fields, and must not outlive its catalog. */

struct hart_message;
struct hart_field;

enum hart_message_kind {
	HART_MESSAGE_BURST = 1,
	HART_MESSAGE_REQUEST = 2,
	HART_MESSAGE_REPLY = 6,
};

int hart_decode(const struct hart_catalog *catalog, const uint8_t *frame, size_t length,
		struct hart_message **message);
void hart_message_free(struct hart_message *message);
enum hart_message_kind hart_message_kind(const struct hart_message *message);
/* For command 31, that of the command inside. */
unsigned int hart_message_number(const struct hart_message *message);
/* NULL if the catalog lacks it. */
const struct hart_command *hart_message_command(const struct hart_message *message);
/* With its master and burst bits. */
const uint8_t *hart_message_address(const struct hart_message *message, size_t *size);
unsigned int hart_message_response_code(const struct hart_message *message);
unsigned int hart_message_device_status(const struct hart_message *message);
/* Whether the data ended before a field that it should have. */
bool hart_message_incomplete(const struct hart_message *message);
/* The data that no field took. */
const uint8_t *hart_message_rest(const struct hart_message *message, size_t *size);
/* The frame that this one carries, as command 77 does, or NULL. The outer message owns it. */
const struct hart_message *hart_message_inner(const struct hart_message *message);
/* The next two return NULL if there is no such field. */
const struct hart_field *hart_message_at(const struct hart_message *message, size_t index);
const struct hart_field *hart_message_find(const struct hart_message *message, const char *name);

const char *hart_field_name(const struct hart_field *field);
enum hart_field_type hart_field_type(const struct hart_field *field);
/* UTF-8 without control characters, in the form that hart_encode() takes. */
const char *hart_field_text(const struct hart_field *field);
/* The words for its code, such as "square root", or NULL if there are none. */
const char *hart_field_words(const struct hart_field *field);
/* A unit's code, a time in seconds, and not-a-number for text. */
double hart_field_number(const struct hart_field *field);
/* Of two fields in one byte, the first has a @size of 0. */
const uint8_t *hart_field_bytes(const struct hart_field *field, size_t *size);

/* A code that is neither 0 nor an error is a warning, and its reply has data. */
bool hart_response_is_error(unsigned int code);
const char *hart_response_text(unsigned int command, unsigned int code);

/* What a device made of a write. */
enum hart_write_outcome {
	HART_WRITE_DONE = 0,
	HART_WRITE_ADJUSTED = 1, /* done, but with a warning or a rounded number */
	HART_WRITE_DIFFERENT = 2, /* the device claims success, but holds something else */
	HART_WRITE_REFUSED = 3,
};

/*
 * Check the response code of @reply, and compare its fields with those of @request. If the catalog
 * lacks the command, only the code is checked. @text, of HART_ERROR_SIZE bytes or NULL, gets the
 * details of any outcome but the first. Return: the enum hart_write_outcome.
 */
int hart_check_write(const struct hart_catalog *catalog, const uint8_t *request,
		     size_t request_length, const uint8_t *reply, size_t reply_length, char *text);

/*
 * Words for codes. A table, such as "transfer-function", has words for whole codes or for flags.
 * Letter case does not count in a word, and a hyphen or an underscore may stand for a space.
 */

/* These two go through the tables, and through one's words. They return NULL after the last. */
const char *hart_table_at(const struct hart_catalog *catalog, size_t index);
const char *hart_word_at(const struct hart_catalog *catalog, const char *table, size_t index,
			 unsigned int *code);
/*
 * Return: @text, of HART_ERROR_SIZE bytes, or NULL if the code has no words. Flags are listed with
 * commas between them, and then any bits without a name in hex.
 */
const char *hart_code_words(const struct hart_catalog *catalog, const char *table,
			    unsigned int code, char *text);
/* The reverse. Return: the code. After a failure, @error has the nearest words. */
int hart_words_code(const struct hart_catalog *catalog, const char *table, const char *words,
		    char *error);
/*
 * Add to a built-in table, to "unit", or to a new table, which a layout then names as in
 * "sensor:u8@sensor-type". With a @mask, the words are for those bits having the value @code.
 */
int hart_catalog_add_word(struct hart_catalog *catalog, const char *table, unsigned int code,
			  unsigned int mask, const char *words, char *error);
/* Return: NULL, or in @text of HART_ERROR_SIZE bytes "the nearest is ...". A name may be NULL. */
const char *hart_nearest(const char *typed, const char *const *names, size_t count, char *text);

/* Conditions. Each is one bit that is set in a device's status, or in its reply to command 48. */

struct hart_condition;

#define HART_MORE_STATUS_MAX 32

/*
 * The conditions in @values, of a device of this HART @revision, the worst first. One lasts as long
 * as @catalog does. Return: NULL after the last.
 */
const struct hart_condition *hart_condition_at(const struct hart_catalog *catalog,
					       unsigned int revision,
					       const struct hart_variables *values, size_t index);
/* A few words, or NULL for a bit of the device's own that nobody has named. */
const char *hart_condition_name(const struct hart_condition *condition);
/* A sentence. */
const char *hart_condition_text(const struct hart_condition *condition);
/* Its NE 107 category; %HART_HEALTH_GOOD if it has none. */
enum hart_health hart_condition_health(const struct hart_condition *condition);
/* Return: its byte in command 48, or -1 for the device status. @bit gets 0 for 0x01, and so on. */
int hart_condition_place(const struct hart_condition *condition, unsigned int *bit);
/* Name a bit of command 48. @text is both its name and its sentence. */
int hart_catalog_add_condition(struct hart_catalog *catalog, unsigned int byte, unsigned int bit,
			       enum hart_health health, const char *text, char *error);

/* Values and names. A name is NULL for a number that this library does not know. */

float hart_float(uint32_t bits);
/* The fewest digits that read back as the same float, with a decimal point in any locale. */
const char *hart_float_text(char *text, float value);
#define HART_FLOAT_TEXT_SIZE 24
/*
 * A device's text as UTF-8, without its padding, and with U+FFFD for any control
 * character. @text has room for HART_TEXT_SIZE(@length) bytes.
 */
char *hart_text(char *text, const uint8_t *bytes, size_t length);
#define HART_TEXT_SIZE(length) (3 * (length) + 1)

/* Whether two UTF-8 texts look alike: a no-break space is a space, and padding does not count. */
bool hart_same_text(const char *a, const char *b, bool match_case);

/* UTF-8 to @size bytes of Latin-1 or of packed ASCII. -EILSEQ or -E2BIG if it does not fit. */
int hart_pack_latin1(uint8_t *bytes, size_t size, const char *text);
int hart_pack_ascii(uint8_t *bytes, size_t size, const char *text);

/* Unpack each three of the @size bytes into four characters. The padding is kept. */
void hart_unpack_ascii(uint8_t *characters, const uint8_t *bytes, size_t size);

/* From a unit's name, or "unit-N", or N. */
int hart_unit_code(const char *name);
/* These two also know the units from 170 to 219, whose meaning depends on the variable's class. */
int hart_unit_code_in_class(const char *name, unsigned int variable_class);
const char *hart_unit_name_in_class(unsigned int code, unsigned int variable_class);
/* @from and @to are as hart_unit_name() spells them. -EDOM if the library cannot convert them. */
int hart_convert(double *value, const char *from, const char *to);
const char *hart_manufacturer_name(unsigned int code);
const char *hart_health_name(enum hart_health health);
const char *hart_counter_name(enum hart_counter counter);
const char *hart_unit_name(unsigned int code);
const char *hart_state_name(enum hart_state state);
const char *hart_quality_name(enum hart_quality quality);
const char *hart_alarm_name(enum hart_alarm kind);
const char *hart_result_text(enum hart_result result);
const char *hart_card_error_text(uint32_t error);
const char *hart_diagnosis_name(enum hart_diagnosis diagnosis);
/* Why a channel gives no values, and what to do, into @text of HART_ERROR_SIZE bytes. */
const char *hart_diagnosis_text(const struct hart_status *status, char *text);
/* For -ENOENT, it says what this thread's last call with that error did not find. */
const char *hart_strerror(int err);
/* As hart_result_text() and hart_strerror(), with advice that suits this kind of channel. */
const char *hart_channel_result_text(const struct hart_chan *chan, enum hart_result result);
const char *hart_channel_strerror(const struct hart_chan *chan, int err);

/* Alarms */

struct hart_monitor;
struct hart_event;

int hart_monitor_open(struct hart_monitor **monitor);
void hart_monitor_close(struct hart_monitor *monitor);
/* For poll(). Call hart_monitor_next() with no timeout until it returns 0 before each poll. */
int hart_monitor_fd(const struct hart_monitor *monitor);
/* Have hart_monitor_next() give the alarms now active, ahead of new events. Return: how many. */
int hart_monitor_dump(struct hart_monitor *monitor);
/*
 * Wait up to @timeout_ms, or for ever if it is negative. Return: 1 and an event
 * that is valid until the next call; 0 on timeout; -ENOBUFS if events were lost,
 * after which a dump gives the present state. That includes a reload of the driver,
 * which a monitor outlives.
 */
int hart_monitor_next(struct hart_monitor *monitor, int timeout_ms,
		      const struct hart_event **event);

uint64_t hart_event_sequence(const struct hart_event *event);
uint64_t hart_event_realtime_ns(const struct hart_event *event);
uint64_t hart_event_boottime_ns(const struct hart_event *event);
/* The N of /dev/hartN. */
unsigned int hart_event_minor(const struct hart_event *event);
/* Empty if the channel has none. */
const char *hart_event_label(const struct hart_event *event);
enum hart_alarm hart_event_kind(const struct hart_event *event);
bool hart_event_raised(const struct hart_event *event);
int32_t hart_event_value(const struct hart_event *event);
/* The field device's index on its loop, or -ENODATA if the alarm is not a device's. */
int hart_event_device(const struct hart_event *event);
/* Its long address, or NULL. */
const uint8_t *hart_event_address(const struct hart_event *event);
bool hart_event_from_dump(const struct hart_event *event);

/*
 * Serving channels. A program takes the kernel's requests, and answers each of them once. The
 * manual's page on /dev/uhart has the rules and the errors. A frame has no preambles.
 */

struct hart_server;

/* This needs CAP_SYS_ADMIN, and fails with -EACCES or -EPERM without it. */
int hart_server_open(struct hart_server **server);
/* The server's channels go with it. */
void hart_server_close(struct hart_server *server);
/* For poll(): readable when a request may be waiting. */
int hart_server_fd(const struct hart_server *server);
/* This sets @create->attach.minor, or after a refusal @create->attach.config.error. */
int hart_server_create(struct hart_server *server, struct uhart_create *create);
int hart_server_destroy(struct hart_server *server, unsigned int minor);
/* The next request, for any of the channels. This never blocks: -EAGAIN if there is none. */
int hart_server_take(struct hart_server *server, struct uhart_event *request);
/*
 * Call this just before sending a request that has had to wait. -ECANCELED if it is not wanted any
 * more, and must be answered with %UHART_NOT_SENT. -ESTALE if it has ended, and needs no answer.
 */
int hart_server_wanted(struct hart_server *server, const struct uhart_event *request);
/* -ESTALE if the request had ended. -EBADMSG if @frame is no reply to it, which ends it. */
int hart_server_reply(struct hart_server *server, const struct uhart_event *request,
		      const uint8_t *frame, size_t length);
/* @cause is %UHART_NO_REPLY, %UHART_NOT_SENT, %UHART_NO_DEVICE or %UHART_REFUSED. */
int hart_server_fail(struct hart_server *server, const struct uhart_event *request,
		     enum uhart_event_type cause);
/* Pass on a device's burst frame. */
int hart_server_publish(struct hart_server *server, unsigned int minor, const uint8_t *frame,
			size_t length);
/* While a channel is lost, its values are stale and it has no requests. */
int hart_server_set_lost(struct hart_server *server, unsigned int minor, bool lost);
/* As hart_strerror(), for the errors of these calls. */
const char *hart_server_strerror(int err);

#ifdef __cplusplus
}
#endif

#endif /* LIBHART_H */
