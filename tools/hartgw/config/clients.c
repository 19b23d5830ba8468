// SPDX-License-Identifier: GPL-2.0
/* The [Client NAME] sections, and keeping their keys out of what hartgw prints. */

#include <string.h>

#include "config.h"

#define HEX_DIGITS	"0123456789abcdefABCDEF"
/* Three quarters of the shortest key. No number or address in the file has so many digits. */
#define KEY_LIKE_DIGITS 24

/* @heading is a client's. Return: whether the word after "Client" is a number. */
bool is_numbered_client(const char *heading)
{
	const char *name = after_client_word(heading);
	size_t digits;

	name += strspn(name, BLANKS);
	digits = strspn(name, "0123456789");
	return digits && strchr(BLANKS "]", name[digits]);
}

/* Names are compared exactly, as TLS compares identities. Return: NULL if there is none. */
const struct client_config *client_named(const struct config *cfg, const char *name)
{
	for (size_t i = 0; i < cfg->num_clients; i++) {
		if (!strcmp(cfg->clients[i].psk.identity, name))
			return &cfg->clients[i];
	}
	return NULL;
}

/* Return: the client that @heading begins, as yet without a key, or NULL. */
struct client_config *client_add(struct config *cfg, char *heading, struct cause *why)
{
	struct client_config *client = &cfg->clients[cfg->num_clients];
	const char *name = client_name_in(heading, why);

	if (!name)
		return NULL;
	if (cfg->num_clients == KEYS_MAX)
		refuse(why, "more than %d clients", KEYS_MAX);
	else if (client_named(cfg, name))
		refuse(why, "[Client %s] is given twice", name);
	else if (psk_set_identity(&client->psk, name, why))
		return &cfg->clients[cfg->num_clients++];
	return NULL;
}

static bool has_client(const struct config *cfg, const struct client_config *client)
{
	const struct client_config *found = client_named(cfg, client->psk.identity);

	return found && found->may_write == client->may_write &&
	       psk_equal(&found->psk, &client->psk);
}

/* Return: whether both let the same HART-IP clients in, with the same keys and rights. */
bool same_access(const struct config *a, const struct config *b)
{
	for (size_t i = 0; i < a->num_clients; i++) {
		if (!has_client(b, &a->clients[i]))
			return false;
	}
	return a->num_clients == b->num_clients && a->keyless_sessions == b->keyless_sessions &&
	       a->hart_writes == b->hart_writes && a->num_writers == b->num_writers &&
	       !memcmp(a->writers, b->writers, a->num_writers * sizeof(*a->writers));
}

/* Call this when the whole file has been read. */
bool clients_check(const struct config *cfg, struct cause *why)
{
	for (size_t i = 0; i < cfg->num_clients; i++) {
		const struct client_config *client = &cfg->clients[i];

		if (!client->psk.length)
			return refuse(why, "%s:%d: [Client %s] needs a Key", cfg->path,
				      client->line, client->psk.identity);
	}
	return !cfg->num_clients || secret_file_is_private(cfg->path, why);
}

/* Return: the length of the hex bytes at @text, if there are enough for a key; or else 0. */
static size_t key_like_length(const char *text)
{
	size_t digits = 0, length = 0, group;

	for (const char *at = text; (group = strspn(at, HEX_DIGITS)) >= 2;) {
		digits += group;
		length = at + group - text;
		at += group + strspn(at + group, BLANKS ",:-");
	}
	return digits >= KEY_LIKE_DIGITS ? length : 0;
}

/* Return: whether something like a key comes before the first of the characters in @ends. */
bool has_key_before(const char *text, const char *ends)
{
	for (; !strchr(ends, *text); text++) {
		if (key_like_length(text))
			return true;
	}
	return false;
}

/* A message may quote a key that was pasted into the wrong place. Overwrite what looks like one. */
void hide_keys(char *message)
{
	for (; *message; message++)
		memset(message, '*', key_like_length(message));
}
