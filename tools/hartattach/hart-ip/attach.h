/* SPDX-License-Identifier: GPL-2.0 */
/* What main() needs of the HART-IP client. */
#ifndef HARTATTACH_ATTACH_H
#define HARTATTACH_ATTACH_H

#include <hart.h>
#include <signal.h>

/* The options that only a HART-IP server has. One that has not been given is NULL. */
struct ip_options {
	bool keep_trying;
	const char *key_file;
	const char *key_dir;
	const char *identity;
};

bool is_url(const char *text);
int attach_hart_ip(const char *url, const struct hart_attach *given, bool json,
		   const struct ip_options *options, const sigset_t *stop_signals);

#endif /* HARTATTACH_ATTACH_H */
