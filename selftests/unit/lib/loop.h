/* SPDX-License-Identifier: GPL-2.0 */
/* For tests of the link and the core on hartsim's line 0, in virtual time. */
#ifndef UNIT_LOOP_H
#define UNIT_LOOP_H

#include "modem.h"
#include "sim.h"

#define SECONDS(s)     HART_MSEC(1000 * (s))
#define COUNT(which)   (ch->counters[HART_COUNT_##which])
#define HEARD(command) sim_get("line0.0", "heard[" #command "]")
#define RUN_UNTIL(condition)                                       \
	({                                                         \
		for (int _i = 0; _i < 20000 && !(condition); _i++) \
			modem_run(HART_MSEC(10));                  \
		(condition);                                       \
	})

static struct hart_client client;

static inline struct hart_variables values_of(unsigned int index)
{
	struct hart_variables values = { .index = index };

	hart_cache_variables(ch, &values);
	return values;
}

static inline u32 pv(void)
{
	struct hart_variable var = values_of(0).var[HART_VAR_PV];

	return var.quality == HART_QUALITY_GOOD ? var.value : 0;
}

static inline unsigned int online(void)
{
	const struct hart_device *device;
	unsigned int count = 0;

	hart_for_each_device(device, ch)
		count += device->presence == HART_DEVICE_ONLINE &&
			 device->id.valid & HART_ID_COMPLETE;
	return count;
}

static inline void add_device(int number, const char *key, const char *value)
{
	char name[24];

	snprintf(name, sizeof(name), "line0.%d", number);
	sim_set(name, "present", "yes");
	if (key)
		sim_set(name, key, value);
}

static inline struct hart_request *ask(struct hart_client *who, u8 command, const u8 *data,
				       size_t count, u32 max_age_ms)
{
	struct hart_transfer xfer = { .max_age_ms = max_age_ms };
	struct hart_request *req;

	xfer.length = hart_frame_make(xfer.frame, ch->devices[0].id.address, HART_ADDRESS_SIZE,
				      command, data, count);
	req = hart_request_new(ch, &xfer, true);
	if (hart_request_submit(ch, who, req))
		abort();
	return req;
}

/* Percent of the wire's limit, over a minute. */
static inline long efficiency(void)
{
	sim_set("line0", "efficiency", "0");
	modem_run(SECONDS(60));
	return sim_get("line0", "efficiency");
}

#endif /* UNIT_LOOP_H */
