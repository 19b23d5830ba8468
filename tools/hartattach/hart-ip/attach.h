/* SPDX-License-Identifier: GPL-2.0 */
/* What main() needs of the HART-IP client. */
#ifndef HARTATTACH_ATTACH_H
#define HARTATTACH_ATTACH_H

#include <hart.h>
#include <signal.h>

bool is_url(const char *text);
int attach_hart_ip(const char *url, const struct hart_attach *given, bool json, bool keep_trying,
		   const sigset_t *stop_signals);

#endif /* HARTATTACH_ATTACH_H */
