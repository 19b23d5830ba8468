// SPDX-License-Identifier: GPL-2.0
/*
 * Finding and reading the file with the client's key. Any of its lines may hold the key, so no
 * message quotes one.
 */

#include <dirent.h>
#include <errno.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "client.h"
#include "gateway-syntax.h"
#include "parse.h"
#include "textfile.h"

#define SUFFIX ".key"

static bool take_heading(struct psk *psk, char *line, struct cause *why)
{
	const char *name;

	if (!after_client_word(line))
		return refuse(why, "the only heading in a key file is [Client NAME]");
	if (*psk->identity || psk->length)
		return refuse(why, "a second client begins here; a key file has only one");
	name = client_name_in(line, why);
	return name && psk_set_identity(psk, name, why);
}

static bool take_key(struct psk *psk, char *hex, struct cause *why)
{
	const char *quoted = inside_quotes(hex);

	if (psk->length)
		return refuse(why, "the file has its key already; a key is on one line");
	return psk_set_key(psk, quoted ? quoted : hex, why) || refuse(why, "the key %s", why->text);
}

static bool take_line(struct psk *psk, char *line, struct cause *why)
{
	char *key;

	line[strcspn(line, COMMENT_MARKS)] = '\0';
	line = trim(line);
	if (!*line)
		return true;
	if (*line == '[')
		return take_heading(psk, line, why);

	key = (char *)parameter_in_line(line, "key");
	if (key)
		return take_key(psk, trim(key), why);
	/* Whether this client may write is for the server to say. */
	if (parameter_in_line(line, "allowwrites"))
		return true;
	if (!line[strspn(line, "0123456789abcdefABCDEFxX \t:,-")])
		return take_key(psk, line, why);
	return refuse(why, "neither [Client NAME], nor Key : HEX, nor a key's hex digits");
}

static bool take_lines(struct psk *psk, const char *path, char *text, struct cause *why)
{
	for (int line = 1; text; line++) {
		if (!take_line(psk, strsep(&text, "\n"), why))
			return refuse(why, "%s:%d: %s", path, line, why->text);
	}
	return psk->length || refuse(why, "%s has no key; it needs a line Key : HEX", path);
}

static bool settle_identity(struct psk *psk, const char *path, const char *given, struct cause *why)
{
	if (!*psk->identity && !given)
		return refuse(why,
			      "%s names no client; begin it with [Client NAME], or give --identity",
			      path);
	if (!*psk->identity)
		return psk_set_identity(psk, given, why);
	if (given && strcmp(given, psk->identity) != 0)
		return refuse(why, "%s is for the client \"%s\", but --identity names another",
			      path, psk->identity);
	return true;
}

/* @identity is that of the command line, or NULL. */
bool key_file_read(struct psk *psk, const char *path, const char *identity, struct cause *why)
{
	char *text = secret_file_is_private(path, why) ? textfile_read(path, why) : NULL;
	struct psk found = {};
	bool good;

	if (!text)
		return false;

	good = take_lines(&found, path, text, why) && settle_identity(&found, path, identity, why);
	if (good)
		*psk = found;
	free(text);
	return good;
}

/* A link to nowhere gives ENOENT too, as when the disk with the keys has not been mounted. */
static bool has_dangling_link(const char *path)
{
	char copy[PATH_MAX], *part = copy;
	struct stat file;

	/* lstat() follows a link that ends in a slash. dirname() takes those off with the "/.". */
	snprintf(copy, sizeof(copy), "%s/.", path);
	while (lstat(part, &file) && errno == ENOENT && strchr(part, '/'))
		part = dirname(part);
	return !lstat(part, &file) && stat(part, &file);
}

/* Return: whether @name is HOST.key or HOST:PORT.key, in any spelling of @url's server. */
static bool is_for_server(const char *name, const struct url *url)
{
	const char *suffix = strrchr(name, '.');
	char text[NAME_MAX + sizeof("hart-ip://")];
	struct cause ignored;
	struct url named;

	if (!suffix || strcasecmp(suffix, SUFFIX) != 0)
		return false;
	snprintf(text, sizeof(text), "hart-ip://%.*s", (int)(suffix - name), name);
	return url_parse(&named, text, &ignored) && !strcmp(named.text, url->text);
}

static bool search(char path[PATH_MAX], const char *folder, DIR *entries, const struct url *url,
		   struct cause *why)
{
	const struct dirent *entry;

	for (errno = 0; (entry = readdir(entries)); errno = 0) {
		if (!is_for_server(entry->d_name, url))
			continue;
		if (*path)
			return refuse(why, "%s and %s are both for this server; remove one", path,
				      entry->d_name);
		snprintf(path, PATH_MAX, "%s/%s", folder, entry->d_name);
	}
	return !errno || refuse(why, "%s: %s", folder, strerror(errno));
}

/*
 * Look in @folder for the key file of @url's server. @path is left empty only if there is certainly
 * none. Return: false if that cannot be told.
 */
bool key_file_find(char path[PATH_MAX], const char *folder, const struct url *url,
		   struct cause *why)
{
	DIR *entries = opendir(folder);
	bool good;

	*path = '\0';
	if (!entries && errno != ENOENT)
		return refuse(why, "%s: %s", folder, strerror(errno));
	if (!entries)
		return !has_dangling_link(folder) ||
		       refuse(why, "%s is behind a link that leads nowhere", folder);

	good = search(path, folder, entries, url, why);
	closedir(entries);
	return good;
}
