// SPDX-License-Identifier: GPL-2.0
/*
 * The server's devices, and their channels. A device that leaves keeps its channel, as a lost one, so
 * that its alarm stays and it has the same number when it comes back.
 */

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "client.h"
#include "hartattach/hartattach.h"
#include "json.h"
#include "service.h"

/* The most that the setting takes. It has to cover the whole of a delayed response. */
#define REPLY_TIMEOUT_MS  100000
/* A list that shifts while it is being read may hide a device once. */
#define ABSENCES_TO_LEAVE 2

static struct remote *remotes[DEVICES_MAX];
static size_t num_remotes;
/* How many of them have no channel yet. */
static size_t num_waiting;
static bool has_list;

/* Return: num_remotes if no device has this address. */
static size_t index_of(const uint8_t *address)
{
	size_t i = 0;

	while (i < num_remotes && !addresses_match(remotes[i]->place.address, address))
		i++;
	return i;
}

struct remote *remote_at(const uint8_t *address)
{
	size_t index = index_of(address);

	return index < num_remotes ? remotes[index] : NULL;
}

struct remote *remote_numbered(unsigned int minor)
{
	for (size_t i = 0; i < num_remotes; i++) {
		if (remotes[i]->has_channel && remotes[i]->minor == minor)
			return remotes[i];
	}
	return NULL;
}

static void set_lost(struct remote *remote, bool lost)
{
	if (remote->has_channel && remote->lost != lost)
		hart_server_set_lost(client.kernel, remote->minor, lost);
	remote->lost = lost;
}

/* The device must have no job. */
static void forget(size_t index)
{
	struct remote *remote = remotes[index];

	if (remote->has_channel)
		hart_server_destroy(client.kernel, remote->minor);
	else
		num_waiting--;
	free(remote);
	for (num_remotes--; index < num_remotes; index++)
		remotes[index] = remotes[index + 1];
}

/* If the table is full, the device that left longest ago gives way. Return: whether there is room. */
static bool make_room(void)
{
	unsigned int most = ABSENCES_TO_LEAVE - 1;
	size_t oldest = DEVICES_MAX;

	for (size_t i = 0; num_remotes == DEVICES_MAX && i < DEVICES_MAX; i++) {
		if (remotes[i]->absences > most) {
			most = remotes[i]->absences;
			oldest = i;
		}
	}
	if (oldest < DEVICES_MAX)
		forget(oldest);
	return num_remotes < DEVICES_MAX;
}

static void add(const struct place *place)
{
	struct remote *remote;

	if (index_of(place->address) < num_remotes || !make_room())
		return;
	remote = xcalloc(1, sizeof(*remote));
	remote->place = *place;
	liveness_confirm(&remote->liveness);
	remotes[num_remotes++] = remote;
	num_waiting++;
}

/* Two devices may share an address, so the place in use is preferred. Return: @count for none. */
static size_t find_place(const struct remote *remote, const struct place *places, size_t count)
{
	size_t found = count;

	for (size_t i = 0; i < count; i++) {
		if (!addresses_match(places[i].address, remote->place.address))
			continue;
		if (!memcmp(&places[i], &remote->place, sizeof(*places)))
			return i;
		if (found == count)
			found = i;
	}
	return found;
}

static void note_present(struct remote *remote, const struct place *place,
			 void (*leaving)(struct remote *remote))
{
	/* At another place, the repeat of a write would be a new write. */
	if (memcmp(place, &remote->place, sizeof(*place)) != 0)
		leaving(remote);
	if (remote->absences >= ABSENCES_TO_LEAVE && remote->has_channel)
		report("the device of hart%u is back", remote->minor);
	remote->place = *place;
	remote->absences = 0;
	set_lost(remote, false);
}

static void note_absent(struct remote *remote, void (*leaving)(struct remote *remote))
{
	if (++remote->absences != ABSENCES_TO_LEAVE)
		return;
	if (remote->has_channel)
		report("the server no longer has the device of hart%u", remote->minor);
	leaving(remote);
	set_lost(remote, true);
}

/*
 * The server has these devices. Unless the list is @complete, it may have others too. @leaving is
 * called for each device that can no longer be reached where it was.
 */
void remotes_follow(const struct place *places, size_t count, bool complete,
		    void (*leaving)(struct remote *remote))
{
	for (size_t i = 0; i < num_remotes; i++) {
		size_t index = find_place(remotes[i], places, count);

		if (index < count)
			note_present(remotes[i], &places[index], leaving);
		else if (complete)
			note_absent(remotes[i], leaving);
	}
	for (size_t i = 0; i < count; i++)
		add(&places[i]);
	has_list = true;
}

void remotes_lose_all(void)
{
	for (size_t i = 0; i < num_remotes; i++)
		set_lost(remotes[i], true);
}

static void give_default(struct hart_attach *attach, unsigned int id, long value)
{
	if (!is_given(attach, id))
		give(attach, id, value);
}

/* Return: the section of the settings file for this port or label, or NULL. */
static const struct wishes *saved_section(const char *port)
{
	const struct wish_list *list = &client.saved;

	for (size_t i = 0; i < list->count; i++) {
		const struct wishes *w = &list->channels[i];

		if (strcasecmp(w->name, port) != 0 &&
		    strcmp(w->name, client.given.config.label) != 0)
			continue;
		if (!w->has_mistake)
			return w;
		report(SETTINGS_FILE ":%d: [%s] has a mistake, and is not used", w->line, w->name);
	}
	return NULL;
}

/* The command line goes before the @saved settings, and those before the defaults. */
static int create_with(struct uhart_create *create, const struct wishes *saved)
{
	struct hart_attach *attach = &create->attach;

	*attach = client.given;
	if (saved && !*attach->config.label)
		memcpy(attach->config.label, saved->config.label, HART_LABEL_SIZE);
	for (unsigned int id = 0; saved && id < HART_SETTINGS_MAX; id++) {
		if (saved->given[id])
			give_default(attach, id, saved->config.setting[id]);
	}
	give_default(attach, HART_SET_SCAN_PERIOD, DEFAULT_POLL_MS);
	give_default(attach, HART_SET_REPLY_TIMEOUT, REPLY_TIMEOUT_MS);
	return hart_server_create(client.kernel, create);
}

static void print_channel(const struct uhart_create *create)
{
	json_object *object;
	char path[32];

	snprintf(path, sizeof(path), "/dev/hart%u", create->attach.minor);
	if (client.json) {
		object = json_object_new_object();
		json_add_string(object, "device", path + strlen("/dev/"));
		json_add_string(object, "path", path);
		json_add_string(object, "port", create->port);
		json_print(object);
	} else {
		puts(path);
	}
	fflush(stdout);
}

static void report_refusal(const struct uhart_create *create, int err)
{
	const char *cause = create->attach.config.error;
	bool is_setting = *cause && create->attach.config.error_field != HART_CONFIG_FIELD_NONE;
	static int last_err;

	if (err == -EEXIST)
		cause = "another hartattach has this server";
	else if (!*cause)
		cause = strerror(-err);

	if (is_setting)
		report_fatal(EXIT_USAGE, "%s", cause);
	else if (num_waiting == num_remotes)
		report_fatal(EXIT_FAILURE, "cannot make a channel: %s", cause);
	else if (err != last_err)
		report("cannot make a channel for %s: %s", create->port, cause);
	last_err = err;
}

/* One section with a mistake must not keep a whole gateway's devices away. */
static bool create_channel(struct remote *remote)
{
	struct uhart_create create = { .model = "hart-ip", .max_devices = 1 };
	const struct wishes *saved;
	int err;

	url_port_name(&client.url, remote->place.address, create.port, sizeof(create.port));
	saved = saved_section(create.port);
	err = create_with(&create, saved);
	if (err && err != -EEXIST && saved && *create.attach.config.error) {
		report(SETTINGS_FILE ":%d: [%s] is not used: %s", saved->line, saved->name,
		       create.attach.config.error);
		err = create_with(&create, NULL);
	}
	if (err) {
		report_refusal(&create, err);
		return false;
	}

	remote->has_channel = true;
	remote->minor = create.attach.minor;
	num_waiting--;
	if (remote->lost)
		hart_server_set_lost(client.kernel, remote->minor, true);
	print_channel(&create);
	return true;
}

bool remotes_await_channels(void)
{
	return num_waiting && !client.stopping;
}

/* A channel takes a while to make, so this makes just one, and the session goes on in between. */
void remotes_run(void)
{
	for (size_t i = 0; remotes_await_channels() && i < num_remotes; i++) {
		if (remotes[i]->has_channel)
			continue;
		/* The next reading of the list will bring the device again. */
		if (!create_channel(remotes[i]))
			forget(i);
		break;
	}

	if (client.started || client.stopping || !has_list || num_waiting)
		return;
	client.started = true;
	if (!client.keep_trying)
		service_ready();
	if (!num_remotes)
		report("there are no devices so far; each gets a channel when it joins");
}

/* The channels are left to go with /dev/uhart. */
void remotes_free(void)
{
	while (num_remotes)
		free(remotes[--num_remotes]);
}
