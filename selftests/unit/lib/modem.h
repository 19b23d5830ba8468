/* SPDX-License-Identifier: GPL-2.0 */
/* The real link layer and core on a port in virtual time, with hartsim's line 0 or by hand. */
#ifndef UNIT_MODEM_H
#define UNIT_MODEM_H

#include "core.h"
#include "modem/port.h"

#define HART_CHARS HART_FSK_CHARS

extern const struct hart_link_timing fsk;
extern struct hart_channel *ch;
extern bool rts;
extern bool reports_parity;
extern int port_error;

/* Ways in which a port and its host are slow. All are 0 at first. */
extern struct slowness {
	u64 set_rts; /* a change of RTS takes this long */
	u64 uart; /* the UART finishes this much later than the frame's length says */
	u64 refill; /* the UART gets what its FIFO had no room for this long after the rest */
	u64 busy_for; /* the host passes no bytes on for this long, */
	u64 busy_period; /* at the start of each such period; */
	bool stalls; /* and the link's thread does not run then either */
} slow;

/* The last frame that the link sent. */
extern struct sent {
	u64 start;
	size_t preambles;
	size_t length;
	u8 frame[HART_FRAME_MAX];
	unsigned int count;
} sent;
extern void (*on_sent)(void);

void modem_start(bool simulated);
/* On hartsim's line, with the defaults that the driver chooses for this mode. */
void modem_start_rs485(s32 baud, enum hart_parity parity);
void modem_set(enum hart_setting id, s32 value);
void modem_run(u64 ns);
/* The system sleeps, and the link is the first to wake. */
void modem_sleep(u64 ns);
/* The host does nothing for so long, while the line goes on and the UART keeps its bytes. */
void modem_stall(u64 ns);
/* Run until the link starts a frame, or until it has sent one. False after 3 s without. */
bool modem_await_start(void);
bool modem_await_frame(void);

/* Bytes arrive at the speed of the wire. hear_sound() adds the check byte. */
size_t from_hex(const char *hex, u8 *bytes);
void hear_byte(u8 byte, enum hart_byte_flag flag);
void hear(const char *hex);
void hear_sound(const char *hex);
/* These all arrive at this moment, as from a USB adapter. */
void hear_batch(const u8 *bytes, size_t count);
/* Likewise, and each has the parity flag. */
void hear_flagged_batch(const char *hex);

#endif /* UNIT_MODEM_H */
