// SPDX-License-Identifier: GPL-2.0
/*
 * The control socket. A line is "get TARGET KEY" or "set TARGET KEY VALUE", and
 * is answered by "ok", "ok VALUE" or "error CAUSE".
 */

#include <errno.h>
#include <string.h>
#include <sys/socket.h>

#include "parse.h"
#include "plant.h"

static char *next_word(char **line)
{
	char *word = strsep(line, " \t");

	*line = *line ? trim(*line) : word + strlen(word);
	return word;
}

static bool obey(struct plant *plant, char *line, char *value, struct cause *why)
{
	const char *verb = next_word(&line);
	const char *target = next_word(&line);
	const char *key = next_word(&line);
	bool good;

	if (*key && !*line && same_word(verb, "get"))
		good = plant_get(plant, target, key, value, why);
	else if (*key && same_word(verb, "set"))
		good = plant_set(plant, target, key, line, why);
	else
		return refuse(why, "say \"get TARGET KEY\" or \"set TARGET KEY VALUE\"");
	return good || refuse(why, "%s %s: %s", target, key, why->text);
}

/* A client that does not read its answers is dropped: the cards must not wait for it. */
static bool answer(struct plant *plant, struct client *client)
{
	char value[VALUE_SIZE] = "", text[VALUE_SIZE + 16];
	struct cause why = { "the line is too long" };
	int length;

	if (!client->overlong && obey(plant, trim(client->line), value, &why))
		length = snprintf(text, sizeof(text), "ok%s%s\n", *value ? " " : "", value);
	else
		length = snprintf(text, sizeof(text), "error %s\n", why.text);
	return send(client->fd, text, length, MSG_DONTWAIT | MSG_NOSIGNAL) == length;
}

/* Return: false once the client has gone. */
bool control_serve(struct plant *plant, struct client *client)
{
	char bytes[512];
	ssize_t count = recv(client->fd, bytes, sizeof(bytes), MSG_DONTWAIT);

	if (count <= 0)
		return count && errno == EAGAIN;

	for (ssize_t i = 0; i < count; i++) {
		if (bytes[i] == '\n') {
			client->line[client->length] = '\0';
			if (!answer(plant, client))
				return false;
			client->length = 0;
			client->overlong = false;
		} else if (client->length < sizeof(client->line) - 1) {
			client->line[client->length++] = bytes[i];
		} else {
			client->overlong = true;
		}
	}
	return true;
}
