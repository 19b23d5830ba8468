/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The HART-IP client. Each file uses only those that are listed before it, except that secure.c
 * and transport.c report to session.c. Only those two and attach.c know of TLS, sockets and libevent,
 * so the rest also runs in virtual time.
 *
 * A time is in microseconds, from now_us(). Each *_run() does what is due, and each *_due() says
 * when that has to be called next.
 */
#ifndef HARTATTACH_CLIENT_H
#define HARTATTACH_CLIENT_H

#include <limits.h>
#include <sys/queue.h>

#include "bytes.h"
#include "frames.h"
#include "secret.h"
#include "settings.h"
#include "util.h"

#define MSEC		1000LL
#define SEC		1000000LL
#define NEVER		INT64_MAX

#define DEVICES_MAX	UHART_CHANNELS_MAX
#define DEFAULT_POLL_MS 30000

#define DELIMITER_LONG	0x80
#define DELIMITER_KIND	0x07
#define ADDRESS_PRIMARY 0x80
#define ADDRESS_MASK	0x3f

static inline int64_t earlier(int64_t a, int64_t b)
{
	return a < b ? a : b;
}

static inline int64_t later(int64_t a, int64_t b)
{
	return a > b ? a : b;
}

/* url.c */

struct url {
	char host[256]; /* in lower case, and without brackets */
	unsigned int port;
	char text[280]; /* for messages */
};

bool url_parse(struct url *url, const char *given, struct cause *why);
void url_port_name(const struct url *url, const uint8_t *address, char *name, size_t size);

/* key-file.c */

bool key_file_find(char path[PATH_MAX], const char *folder, const struct url *url,
		   struct cause *why);
bool key_file_read(struct psk *psk, const char *path, const char *identity, struct cause *why);

/* state.c: what the whole client shares */

/**
 * struct client - the client as a whole
 * @url: its server
 * @psk: its name and key, which make every session one of version 2; all zero if it has none
 * @given: the label and the settings from the command line
 * @saved: the sections of the settings file
 * @json: print each new channel as JSON
 * @keep_trying: a failure before @started does not end the program
 * @kernel: /dev/uhart
 * @started: the devices of the server's first list have got their channels
 * @stopping: the program is to end, as soon as its session has
 * @status: its exit status
 */
struct client {
	struct url url;
	struct psk psk;
	struct hart_attach given;
	struct wish_list saved;
	bool json;
	bool keep_trying;
	struct hart_server *kernel;
	bool started;
	bool stopping;
	int status;
};

extern struct client client;

static inline bool client_has_key(void)
{
	return client.psk.length;
}

__printf(1, 2) void report(const char *fmt, ...);
__printf(2, 3) void report_fatal(int status, const char *fmt, ...);
__printf(1, 2) void report_trouble(const char *fmt, ...);
void report_recovery(void);

/* frames.c */

/* A valid reply or burst, with its check byte. */
struct reply {
	uint8_t frame[HART_FRAME_MAX];
	size_t length;
};

/* Where a gateway has a sub-device. */
struct place {
	uint8_t address[HART_ADDRESS_SIZE];
	uint8_t card;
	uint8_t channel;
};

bool reply_parse(struct reply *reply, const uint8_t *frame, size_t length);
bool reply_unwrap(struct reply *inner, const struct reply *outer);
uint8_t reply_code(const struct reply *reply);
const uint8_t *reply_data(const struct reply *reply, size_t *count);
bool reply_answers(const struct reply *reply, const uint8_t *request);
void reply_make_burst(struct reply *reply, const uint8_t *address);
bool frame_is_long(const uint8_t *frame);
bool address_is_broadcast(const uint8_t *address);
bool addresses_match(const uint8_t *a, const uint8_t *b);
size_t frame_readdress(uint8_t *to, const uint8_t *from, const uint8_t *address);
size_t frame_shorten(uint8_t *frame, unsigned int poll_address);
size_t frame_wrap(uint8_t *to, const uint8_t *request, const uint8_t *gateway,
		  const struct place *place);
uint32_t hash_bytes(const void *bytes, size_t length);

/* secure.c: TLS */

bool secure_init(struct cause *why);
bool secure_start(void);
bool secure_has_started(void);
void secure_receive(const uint8_t *bytes, size_t length);
bool secure_send(const uint8_t *bytes, size_t length);
size_t secure_take_output(uint8_t *bytes, size_t size);
void secure_end(void);

/* transport.c: a stream of bytes to the server */

struct event_base;

void transport_init(struct event_base *base);
void transport_connect(void);
void transport_start_tls(void);
void transport_send(const uint8_t *bytes, size_t length);
void transport_close(void);

/* session.c */

#define REPLY_WAIT (20 * SEC)

enum exchange_end {
	EXCHANGE_REPLY,
	EXCHANGE_FAILED, /* the server's response holds no valid reply */
	EXCHANGE_SILENCE,
};

/**
 * struct exchange - one frame that has been sent, and the wait for its response
 * @node: its place among the pending ones, which are in the order of sending
 * @done: is called once, unless the exchange is dropped or the session ends. @reply is NULL if
 *	  there is none.
 * @is_brief: the caller expects a quick response, so the wait ends early once it is @overtaken
 * @pending: the response is awaited
 * @overtaken: it has waited for a while, and the server has answered a later message
 * @sequence: its message's number
 * @sent_at: when it was sent
 */
struct exchange {
	TAILQ_ENTRY(exchange) node;
	void (*done)(struct exchange *exchange, enum exchange_end end, const struct reply *reply);
	bool is_brief;
	bool pending;
	bool overtaken;
	uint16_t sequence;
	int64_t sent_at;
};

struct session_ops {
	void (*opened)(void);
	void (*ended)(void);
	void (*published)(const struct reply *reply);
};

void session_start(const struct session_ops *ops);
void session_stop(void);
__printf(1, 2) void session_fail(const char *fmt, ...);
bool session_is_down(void);
bool session_was_flooded(void);
void session_send(struct exchange *exchange, const uint8_t *frame, size_t length);
void session_drop(struct exchange *exchange);
void session_run(int64_t now);
int64_t session_due(void);

/* The transport calls these, and session_fail(), but never from inside a call to it. */
void session_connected(void);
void session_open(void);
void session_break(const char *cause);
void session_receive(const uint8_t *bytes, size_t length);

/* queries.c: commands to the server itself */

/**
 * struct query - a command that is repeated while the server is busy with it
 * @exchange: its latest message; it comes first, so that its address is the query's
 * @node: its place among the running ones
 * @done: is called once, unless the query is cancelled. @reply is NULL if there is none.
 * @running: it has been started, and has not ended
 * @repeat_at: when it is sent again, if its exchange is not pending
 * @pause: the last pause before a repeat; 0 if there has been none
 * @deadline: no repeat is sent after this
 * @length: how many bytes @frame has
 * @frame: the request
 */
struct query {
	struct exchange exchange;

	LIST_ENTRY(query) node;
	void (*done)(struct query *query, const struct reply *reply);
	bool running;
	int64_t repeat_at;
	int64_t pause;
	int64_t deadline;
	size_t length;
	uint8_t frame[HART_FRAME_MAX];
};

int64_t next_pause(int64_t pause, int64_t most);
void query_start(struct query *query);
void queries_cancel(void);
void queries_run(int64_t now);
int64_t queries_due(void);

/* liveness.c: telling a device's own replies from those of a gateway's cache */

#define VALUE_COMMANDS 5

/**
 * struct liveness - what is known of whether a sub-device is still there
 * @in_doubt: a reply that the gateway may have cached does not count, until a check has passed
 * @checks_failed: how many checks have failed
 * @check_pause: the pause after the last failed check
 * @check_at: when that pause ends
 * @answered: for each command, whether the device has ever answered it
 * @alive_at: when the device last gave a sign of life
 * @last: hashes of the last request, reply and published frame, for each command that reads values
 */
struct liveness {
	bool in_doubt;
	unsigned int checks_failed;
	int64_t check_pause;
	int64_t check_at;
	bool answered[UINT8_MAX + 1];
	int64_t alive_at;
	struct {
		uint32_t request;
		uint32_t reply;
		uint32_t published;
	} last[VALUE_COMMANDS];
};

void liveness_confirm(struct liveness *liveness);
void liveness_note_reply(struct liveness *liveness, const uint8_t *request,
			 const struct reply *reply);
bool liveness_believes_published(struct liveness *liveness, const struct reply *published);
void liveness_note_failure(struct liveness *liveness, const uint8_t *request);
void liveness_note_failed_check(struct liveness *liveness, bool was_refused);
bool liveness_can_be_checked(const struct liveness *liveness);
bool liveness_reads_values(const uint8_t *request);
bool liveness_needs_check(const struct liveness *liveness, const uint8_t *request);
uint8_t liveness_check_command(const struct liveness *liveness);

/* remotes.c: the server's devices, and their channels */

/* What is being sent for the kernel's request. */
enum stage {
	STAGE_FLUSH, /* command 106, for a delayed response that was given up */
	STAGE_CHECK, /* a read that only the device can answer */
	STAGE_REQUEST,
};

/**
 * struct job - relay.c's work on the kernel's request for one device
 * @exchange: its latest message; it comes first, so that its address is the job's
 * @node: its place among the running ones
 * @request: the kernel's request; its id is 0 if there is none
 * @stage: what is being sent
 * @frame: that, with the address at which the server has the device
 * @in_other_form: the request has gone unanswered in one form, long or short, and now has the other
 * @delayed: a delayed response to @frame has started
 * @delayed_by_gateway: the last delayed response was of command 77 itself
 * @turned_away: the gateway was too busy for @frame, which now waits to be sent again
 * @held: @frame has had to wait, or is being repeated
 * @taken_at: when the kernel gave the request
 * @deadline: when the kernel must have its answer
 * @send_at: when @frame is sent, if the exchange is not pending
 * @pause: the last pause before a repeat of @frame
 * @must_flush: the device's next job begins with %STAGE_FLUSH
 * @failed: a hash of the last request, if that has failed or has found the device busy
 * @failed_pause: the pause before the kernel's repeat of that request is sent
 * @failed_at: when that pause began
 */
struct job {
	struct exchange exchange;

	TAILQ_ENTRY(job) node;
	struct uhart_event request;
	enum stage stage;
	uint8_t frame[HART_FRAME_MAX];
	bool in_other_form;
	bool delayed;
	bool delayed_by_gateway;
	bool turned_away;
	bool held;
	int64_t taken_at;
	int64_t deadline;
	int64_t send_at;
	int64_t pause;
	bool must_flush;
	uint32_t failed;
	int64_t failed_pause;
	int64_t failed_at;
};

/**
 * struct remote - a field device of the server
 * @job: the kernel's request for it; it comes first, so that its address is the device's
 * @place: its long address, and where the gateway has it
 * @has_channel: its channel has been created
 * @minor: the N of that /dev/hartN
 * @lost: the kernel has been told that the channel is lost
 * @absences: how many readings of the list in a row have lacked it
 * @liveness: whether the gateway's replies for it can be believed
 * @refusal: the last code with which the gateway has refused a request for it
 * @told_unchecked: the log has said that it cannot be checked
 * @second: the second in which @published counts
 * @published: how many frames it has published in that second
 */
struct remote {
	struct job job;
	struct place place;
	bool has_channel;
	unsigned int minor;
	bool lost;
	unsigned int absences;
	struct liveness liveness;
	uint8_t refusal;
	bool told_unchecked;
	int64_t second;
	unsigned int published;
};

struct remote *remote_at(const uint8_t *address);
struct remote *remote_numbered(unsigned int minor);
void remotes_follow(const struct place *places, size_t count, bool complete,
		    void (*leaving)(struct remote *remote));
void remotes_lose_all(void);
bool remotes_await_channels(void);
void remotes_run(void);
void remotes_free(void);

/* browse.c: who the server is, and which devices it has */

enum form {
	FORM_UNKNOWN,
	FORM_LONG,
	FORM_SHORT,
};

/**
 * struct peer - the server as a HART device
 * @address: its long address
 * @poll_address: where it has last answered command 0
 * @form: which frames a single device takes
 * @is_gateway: its devices are sub-devices, and are reached by command 77
 */
struct peer {
	uint8_t address[HART_ADDRESS_SIZE];
	unsigned int poll_address;
	enum form form;
	bool is_gateway;
};

extern struct peer peer;

void browse_start(void (*leaving)(struct remote *remote));
void browse_stop(void);
void browse_soon(void);
void browse_run(int64_t now);
int64_t browse_due(void);

/* relay.c: the kernel's requests */

bool relay_has_room(void);
void relay_take(void);
void relay_abandon(struct remote *remote);
void relay_abandon_all(void);
void relay_run(int64_t now);
int64_t relay_due(void);

/* published.c */

void published_pass_on(const struct reply *reply);

/* client.c */

void client_start(void);
int64_t client_run(void);
bool client_has_ended(void);

#endif /* HARTATTACH_CLIENT_H */
