/* SPDX-License-Identifier: GPL-2.0 */
/* What loop-test and trim share. */
#ifndef HARTCTL_FIXED_CURRENT_H
#define HARTCTL_FIXED_CURRENT_H

#include <signal.h>

#include "hartctl.h"

#define FIXING_WARNING "the current will not follow the process, so put its controller in manual"

struct fixing {
	struct peer peer;
	sigset_t signals; /* those that are blocked */
	bool was_asked; /* to fix its current */
	bool may_be_fixed;
	struct cause why; /* of the last failure */
};

void begin_fixing(struct fixing *fixing);
bool fix_current(struct fixing *fixing, double *ma);
int end_fixing(struct fixing *fixing, bool good);

#endif /* HARTCTL_FIXED_CURRENT_H */
