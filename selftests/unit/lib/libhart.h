/* SPDX-License-Identifier: GPL-2.0 */
/* libhart's header, for a file that also has the core's. The two have one name in common. */
#ifndef UNIT_LIBHART_H
#define UNIT_LIBHART_H

#define hart_monitor_next libhart_monitor_next
#include "lib/hart.h"
#undef hart_monitor_next

#endif /* UNIT_LIBHART_H */
