/* SPDX-License-Identifier: GPL-2.0 */
/* Keys and passwords, and the files that hold them. No message from here quotes a secret. */
#ifndef HART_SECRET_H
#define HART_SECRET_H

#include "util.h"

/* These are the sizes that HART's command 542 can store in a device. */
#define PSK_IDENTITY_MAX 128
#define PSK_KEY_MIN	 16
#define PSK_KEY_MAX	 64

/* A HART-IP client's name and its pre-shared key. */
struct psk {
	char identity[PSK_IDENTITY_MAX + 1];
	uint8_t key[PSK_KEY_MAX];
	size_t length;
};

bool secret_file_is_private(const char *path, struct cause *why);
bool secret_read_password(const char *path, char *password, size_t size, struct cause *why);
bool psk_set_identity(struct psk *psk, const char *name, struct cause *why);
bool psk_set_key(struct psk *psk, const char *hex, struct cause *why);
bool psk_equal(const struct psk *a, const struct psk *b);

#endif /* HART_SECRET_H */
