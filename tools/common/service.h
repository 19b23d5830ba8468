/* SPDX-License-Identifier: GPL-2.0 */
/* For programs that may run as a systemd service. */
#ifndef HART_SERVICE_H
#define HART_SERVICE_H

void service_ready(void);

#endif /* HART_SERVICE_H */
