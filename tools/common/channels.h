/* SPDX-License-Identifier: GPL-2.0 */
/* All the machine's channels, open, while they come and go. */
#ifndef HART_CHANNELS_H
#define HART_CHANNELS_H

#include <hart.h>

struct channels {
	size_t count;
	struct hart_chan **chans; /* by ascending number, after a refresh */
};

void channels_add(struct channels *all, struct hart_chan *chan);
int channels_refresh(struct channels *all, unsigned int flags);
void channels_close(struct channels *all);
int get_device(struct hart_chan *chan, unsigned int index, struct hart_identity *id,
	       struct hart_variables *values);
enum hart_quality analog_quality(const struct hart_status *status);
bool has_several_devices(const struct hart_status *status);
bool is_voltage(const struct hart_config *config);
const char *variable_name(size_t index);
const char *unit_text(unsigned int code);

#endif /* HART_CHANNELS_H */
