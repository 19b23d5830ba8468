/* SPDX-License-Identifier: GPL-2.0 */
/* For tests in a guest whose first rack has a card in slot 0. Failures here end the process. */
#ifndef SELFTESTS_RIG_H
#define SELFTESTS_RIG_H

#include <errno.h>
#include <hart.h>
#include <stdlib.h>
#include <unistd.h>

#include "parse.h"
#include "plant.h"

#define PATIENCE_US (40 * 1000000LL)

/*
 * Whether @condition comes true. The limit only keeps a failure from hanging. Where
 * looking is slow, as on a debug kernel, it takes no more than a fifth of the time.
 */
#define EVENTUALLY(condition)                                           \
	({                                                              \
		int64_t _began = now_us(), _end = _began + PATIENCE_US; \
		bool _true;                                             \
		while (!(_true = (condition)) && now_us() < _end)       \
			_began = rest_after(_began);                    \
		_true;                                                  \
	})

/* The first channel of each card in default.plant. */
enum {
	OF4IH = 0,
	IF4IH = 4,
	IE8H = 8,
	OE8H = 16,
	INLINE = 24,
	MODEM = 26,
	CHIP = 27,
};

#define ALARM(kind) (1ULL << HART_ALARM_##kind)
/* Whether this attribute comes to read as this number. */
#define READS(chan, name, number) \
	EVENTUALLY(*iio_read(chan, name) && atof(iio_read(chan, name)) == (number))

/* The HART 5 device of the manual's table 7-20, which the plants put on channel 0. */
extern const uint8_t table_address[HART_ADDRESS_SIZE];

int64_t rest_after(int64_t began);
int write_file(const char *path, const char *text);
const char *read_file(const char *path);
void first_line_of(const char *command, char *line, size_t size);
__printf(1, 2) const char *find_path(const char *fmt, ...);
bool kernel_said(const char *text);

void rig_unbind(void);
void rig_bind(void);
void rig_reset(void);
void rig_wait_scans(long scans);
void rig_wait_driver(const char *place);
void chip_wait_frames(const char *chip, long frames);
bool chip_saw_no_broken_rule(const char *chip);
struct hart_chan *rig_open(unsigned int channel, unsigned int flags);
struct hart_chan *rig_online(unsigned int channel);
struct hart_monitor *rig_monitor(void);

const char *iio_path(struct hart_chan *chan, const char *name);
double iio_value(struct hart_chan *chan);
int iio_write(struct hart_chan *chan, const char *name, const char *text);
const char *iio_read(struct hart_chan *chan, const char *name);

struct hart_status status_of(struct hart_chan *chan);
bool alarm_active(struct hart_chan *chan, enum hart_alarm kind);
uint64_t counter_of(struct hart_chan *chan, enum hart_counter counter);
struct hart_variable variable_of(struct hart_chan *chan, unsigned int index);
const struct hart_event *await_event(struct hart_monitor *monitor, struct hart_chan *chan,
				     enum hart_alarm kind, bool raised);

struct change {
	int id;
	int32_t value;
};

/* Change settings, shared ones too. @last_config has the kernel's answer. */
#define configure(chan, ...)                                         \
	configure_list(chan, (const struct change[]){ __VA_ARGS__ }, \
		       ARRAY_SIZE(((const struct change[]){ __VA_ARGS__ })))
int configure_list(struct hart_chan *chan, const struct change *changes, size_t count);
extern struct hart_config last_config;

struct request {
	size_t length;
	uint8_t bytes[HART_FRAME_MAX];
};

struct request request_hex(const char *hex);
struct request request_for(struct hart_chan *chan, uint8_t command, const void *data, size_t count);
enum hart_result transact(struct hart_chan *chan, struct request request,
			  struct hart_transfer *xfer);
uint64_t submit(struct hart_chan *chan, struct request request, unsigned int timeout_ms);
enum hart_result await_result(struct hart_chan *chan, uint64_t handle, struct hart_transfer *xfer);

#endif /* SELFTESTS_RIG_H */
