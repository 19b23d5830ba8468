/* SPDX-License-Identifier: GPL-2.0 */
/* hartsim inside a test, with the default plant. It shows none of the simulator's types. */
#ifndef UNIT_SIM_H
#define UNIT_SIM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Return: the window of slot 0. */
void *sim_start(void);
/* In place of the default plant, play the one that this text describes. */
void sim_start_plant(const char *text);
void sim_scan(int64_t now_us);
void sim_set(const char *target, const char *key, const char *value);
long sim_get(const char *target, const char *key);
/* The text lasts until the next call. */
const char *sim_text(const char *target, const char *key);

/* SPI bus 0. Keys of its chips are read and set at the time of the latest of these calls. */
void sim_spi(const uint8_t *request, uint8_t *reply, size_t length, int64_t now_us);
bool sim_alert(int64_t now_us);
int64_t sim_alert_next(void);

/* Line 0. */
#define SIM_BATCH_MAX 1024
void sim_line_put(uint8_t byte, int64_t now_us);
/* Each array has room for SIM_BATCH_MAX. Return: how many bytes have been delivered. */
size_t sim_line_get(uint8_t *bytes, bool *bad_parity, int64_t now_us);
bool sim_line_has_bytes(int64_t now_us);
int64_t sim_line_next(void);

/* Its own frame code. */
bool sim_frame_sound(const uint8_t *bytes, size_t length);
size_t sim_frame_request(uint8_t *bytes, const uint8_t *address, size_t address_size,
			 uint8_t command, const uint8_t *data, size_t count);

#endif /* UNIT_SIM_H */
