/* SPDX-License-Identifier: GPL-2.0 */
/* The names that users type, found through libhart's roster. A failure ends the program. */
#ifndef HART_NAMING_H
#define HART_NAMING_H

#include <hart.h>

/* How long a program waits for a search that is under way, unless --timeout says. */
#define SEARCH_WAIT_MS 10000

struct hart_roster *take_roster(void);
void refresh_roster(struct hart_roster *roster);
bool may_be_rs485(struct hart_chan *chan);
int await_name(struct hart_roster *roster, const char *name, unsigned int wait_ms,
	       unsigned int *minor, struct hart_identity *device);
void warn_of_label(const struct hart_roster *roster, unsigned int minor);
struct hart_chan *open_named(const char *name, unsigned int flags, unsigned int wait_ms);
int open_minor(struct hart_chan **chan, unsigned int minor, unsigned int flags);

#endif /* HART_NAMING_H */
