// SPDX-License-Identifier: GPL-2.0

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "parse.h"
#include "secret.h"
#include "textfile.h"

#define OTHERS_READ  0004
#define OTHERS_WRITE 0002

/* The file's group may read it, because that is how a service without root gets at it. */
bool secret_file_is_private(const char *path, struct cause *why)
{
	struct stat file;

	if (stat(path, &file))
		return refuse(why, "%s: %s", path, strerror(errno));
	if (file.st_mode & (OTHERS_READ | OTHERS_WRITE))
		return refuse(
			why,
			"%s holds a secret, but others can %s it; run: chmod o-rw %s (and chgrp hart, for hartgw.service)",
			path, file.st_mode & OTHERS_READ ? "read" : "write", path);
	return true;
}

/* The password is the file's first line, with any blanks that it has. */
bool secret_read_password(const char *path, char *password, size_t size, struct cause *why)
{
	char *text = secret_file_is_private(path, why) ? textfile_read(path, why) : NULL;
	size_t length;

	if (!text)
		return false;

	length = strcspn(text, "\n");
	snprintf(password, size, "%.*s", (int)length, text);
	explicit_bzero(text, strlen(text));
	free(text);
	if (!length)
		return refuse(why, "%s: the first line must have the password", path);
	return length < size ||
	       refuse(why, "%s: the password is longer than %zu bytes", path, size - 1);
}

bool psk_set_identity(struct psk *psk, const char *name, struct cause *why)
{
	if (!*name || strlen(name) > PSK_IDENTITY_MAX)
		return refuse(why, "a client's name must have 1 to %d bytes", PSK_IDENTITY_MAX);
	for (const char *c = name; *c; c += printable_length(c)) {
		if (!printable_length(c))
			return refuse(why, "a client's name may have no control character");
	}
	snprintf(psk->identity, sizeof(psk->identity), "%s", name);
	return true;
}

bool psk_set_key(struct psk *psk, const char *hex, struct cause *why)
{
	/* parse_hex() quotes the text that it refuses, so its cause is dropped. */
	struct cause quoting;

	if (parse_hex(hex, psk->key, sizeof(psk->key), &psk->length, &quoting) &&
	    psk->length >= PSK_KEY_MIN)
		return true;
	psk->length = 0;
	return refuse(why, "must be %d to %d bytes in hex; \"openssl rand -hex %d\" makes a key",
		      PSK_KEY_MIN, PSK_KEY_MAX, PSK_KEY_MIN);
}

/* This is for keys from our own files. Its time depends on them, so it must never test a guess. */
bool psk_equal(const struct psk *a, const struct psk *b)
{
	return !strcmp(a->identity, b->identity) && a->length == b->length &&
	       !memcmp(a->key, b->key, a->length);
}
