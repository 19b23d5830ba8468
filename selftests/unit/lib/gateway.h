/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All of hartgw in virtual time, with libhart's own rosters. The test is its clients, over the
 * fuzzer's network in memory, and plays the kernel. Bytes are given and returned in hex.
 */
#ifndef UNIT_GATEWAY_H
#define UNIT_GATEWAY_H

#include <hart.h>

/* 1.0 to 4.0, and HART's not-a-number. */
#define F1	      "3f800000"
#define F2	      "40000000"
#define F3	      "40400000"
#define F4	      "40800000"
#define NAN_	      "7fa00000"

#define FAKE_CHANNELS 4
#define FAKE_DEVICES  15

struct fake_device {
	bool known;
	struct hart_identity id;
	struct hart_variables values;
};

struct fake_channel {
	bool present;
	struct hart_info info;
	struct hart_status status;
	struct hart_config config;
	struct fake_device devices[FAKE_DEVICES];
	bool read_only;
};

extern struct fake_channel channels[FAKE_CHANNELS];
/* How often the channels have been listed, which is slow on a real machine. */
extern unsigned int listings;
/* How many blocking transfers were tried, each of which would hold up the event loop. */
extern int transfers;

/* Make hart@number an input card's channel. Otherwise its first device makes it a modem. */
void add_card(unsigned int number);
/* Its long address is 1a 89 21 63 and the last byte of @tag. Its PV is @pv, in unit 32. */
struct fake_device *add_device(unsigned int number, uint8_t poll_address, const char *tag,
			       float pv);
void set_variable(struct fake_device *device, unsigned int index, float value,
		  enum hart_quality quality);
void set_answering(unsigned int number, struct fake_device *device, bool answering);
void unplug(unsigned int number);

/* The oldest request that the kernel has, without its check byte; or "". */
const char *queued(void);
unsigned int queued_on(void);
unsigned int queued_timeout_ms(void);
/* It is now on the wire, so that cancelling it comes too late. */
void transmit_queued(void);
/* It gets a reply with this status and data. */
void answer(const char *hex);
void fail_queued(enum hart_result result);
/* A frame has 00 for its byte count, and no check byte. */
void hear_burst(unsigned int number, const char *frame);

/* Whether others are kept from reading the file. */
extern bool file_is_private;

/* Modbus writes are allowed. */
void start(const char *file);
void reload(const char *file);
void pass_ms(int64_t ms);
/* hartgw --check. Return: its exit status. No test can start() after this. */
int check(const char *file);
const char *checked_output(void);
/* How often the log, or that of the last check(), has @text. */
int logged(const char *text);

/* Clients are those of network.h. One that has finished a handshake speaks through TLS. */
const char *exchange(uint8_t client, uint16_t port, const char *message);
const char *last_message(uint8_t client);
extern unsigned int messages_heard;
const char *words(unsigned int first, unsigned int count);
/* With function 6 for one word, and otherwise 16. Return: the exception, or 0. */
int write_words(unsigned int first, const char *hex);

/* HART-IP clients below this use UDP. */
#define TCP_CLIENT 0x80

void open_session(uint8_t client);
/* Return: the reply from its response code up to its check byte, or "" if there is none yet. */
const char *ask(uint8_t client, uint8_t sequence, const char *frame);
/* The same for the last reply or burst that came later. */
const char *last_heard(uint8_t client);

#endif /* UNIT_GATEWAY_H */
