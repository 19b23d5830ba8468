// SPDX-License-Identifier: GPL-2.0
/* The cached values as CSV, a row for each. */

#include <err.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "csv.h"
#include "hartmon.h"

/* A value that is stale or bad leaves its cell empty, so that no plot goes on with it. */
static void print_row(const char *time, struct hart_chan *chan, const char *tag, const char *name,
		      const struct hart_variable *var, const char *unit)
{
	char text[HART_FLOAT_TEXT_SIZE];
	float value = hart_float(var->value);

	printf("%s,%s,", time, hart_name(chan));
	csv_print_text(tag);
	printf(",%s,%s,%s,%s,%u\n", name,
	       var->quality > HART_QUALITY_BAD && isfinite(value) ? hart_float_text(text, value) :
								    "",
	       unit, hart_quality_name(var->quality), var->age_ms);
}

static void print_channel(const char *time, struct hart_chan *chan)
{
	struct hart_variable analog = {};
	struct hart_status status;
	struct hart_config config;
	char tag[HART_TEXT_SIZE(8)];
	float value;

	if (hart_get_status(chan, &status) || hart_get_config(chan, &config))
		return;
	value = (float)status.analog / (is_voltage(&config) ? 1e6F : 1e3F);
	memcpy(&analog.value, &value, sizeof(value));
	analog.quality = analog_quality(&status);
	if (hart_info(chan)->type != HART_TYPE_NONE && !config.setting[HART_SET_POWERDOWN])
		print_row(time, chan, config.label, "analog", &analog,
			  is_voltage(&config) ? "V" : "mA");

	for (unsigned int device = 0; device < hart_info(chan)->max_devices; device++) {
		struct hart_variables values;
		struct hart_identity id;

		if (get_device(chan, device, &id, &values) ||
		    !device_wanted(hart_minor(chan), id.address))
			continue;
		hart_text(tag, id.tag, sizeof(id.tag));
		for (size_t i = 0; i < HART_VARIABLES_MAX; i++) {
			if (variable_name(i) && values.var[i].quality != HART_QUALITY_ABSENT)
				print_row(time, chan, tag, variable_name(i), &values.var[i],
					  unit_text(values.var[i].unit));
		}
	}
}

long log_values(int64_t start)
{
	struct channels all = {};
	long rounds = 0;

	puts("time,device,tag,variable,value,unit,quality,age_ms");
	for (;;) {
		int err = channels_refresh(&all, 0);
		double wait;
		char time[40];

		follow_again();
		if (err && !rounds && !follows_names())
			errx(EXIT_FAILURE, "%s", hart_strerror(err));
		format_now(time, sizeof(time));
		for (size_t i = 0; i < all.count; i++) {
			if (channel_wanted(hart_minor(all.chans[i])))
				print_channel(time, all.chans[i]);
		}

		wait = options.interval - fmod((double)(now_us() - start) / 1e6, options.interval);
		if (++rounds == options.count || fflush(stdout) ||
		    (options.timeout >= 0 && time_left(start) < wait * 1000))
			break;
		nanosleep(&(struct timespec){ (time_t)wait, (long)(fmod(wait, 1) * 1e9) }, NULL);
	}
	channels_close(&all);
	return rounds;
}
