// SPDX-License-Identifier: GPL-2.0
/*
 * If the file has no ports, the blocks follow hartN, which may differ after a boot. This prints a
 * file whose ports name the channels, and so pin the present map.
 */

#include <err.h>
#include <hart.h>
#include <stdlib.h>
#include <string.h>

#include "config.h"
#include "port-name.h"
#include "textfile.h"

/* Return: whether @name means this channel and no other, and the file can hold it. */
static bool is_good_name(const struct hart_roster *roster, unsigned int number, const char *name)
{
	struct hart_identity device;
	unsigned int found;

	return !strchr(name, '"') && hart_roster_find(roster, name, &found, &device) >= 0 &&
	       found == number;
}

/* Return: false unless the loop has exactly one device, so that its tag can stand for the block. */
static bool get_only_device(struct hart_chan *chan, struct hart_identity *id)
{
	struct hart_status status;

	return !hart_get_status(chan, &status) && __builtin_popcount(status.devices) == 1 &&
	       !hart_get_identity(chan, __builtin_ctz(status.devices), id);
}

/* A card stays in its slot, but a modem may be plugged in anywhere. Return: false if none will do. */
static bool choose_name(const struct hart_roster *roster, struct hart_chan *chan,
			char name[NAME_SIZE])
{
	enum {
		LABEL,
		SLOT,
		TAG,
		LONG_TAG,
		SERIAL_PORT,
		CHOICES
	};
	const struct hart_info *info = hart_info(chan);
	char names[CHOICES][NAME_SIZE] = {};
	struct hart_config settings;
	struct hart_identity id;

	if (!hart_get_config(chan, &settings))
		snprintf(names[LABEL], NAME_SIZE, "%s", settings.label);
	if (place_is_modem(info))
		port_lasting_name(info->port, names[SERIAL_PORT]);
	else
		place_name(info, names[SLOT]);
	if (get_only_device(chan, &id)) {
		hart_text(names[TAG], id.tag, sizeof(id.tag));
		hart_text(names[LONG_TAG], id.long_tag, sizeof(id.long_tag));
	}

	for (size_t i = 0; i < CHOICES; i++) {
		memcpy(name, names[i], NAME_SIZE);
		if (is_good_name(roster, hart_minor(chan), name))
			return true;
	}
	return false;
}

static void print_port(const struct hart_roster *roster, unsigned int number)
{
	const struct port_config *port = &config->ports[number];
	struct hart_chan *chan = NULL;
	char name[NAME_SIZE];
	int err;

	snprintf(name, sizeof(name), "hart%u", number);
	err = hart_open(&chan, name, 0);
	printf("\n[HART PORT %u]\n", number);
	if (!err && choose_name(roster, chan, name))
		printf("Device               : \"%s\"\n", name);
	else
		warnx("hart%u is not pinned: %s", number,
		      err ? hart_strerror(err) : "it has no name of its own; give it a label");
	if (port->enabled && port->auto_poll)
		printf("Auto-Poll DB Address : %ld\n", port->auto_address);
	else
		puts("Auto-Poll Code       : Not used");
	hart_close(chan);
}

/* Control characters must not reach a terminal. */
static void print_text(const char *text, size_t size)
{
	for (const char *c = text; c < text + size;) {
		size_t length = *c == '\t' ? 1 : printable_length(c);

		if (length)
			fwrite(c, 1, length, stdout);
		c += length ? length : 1;
	}
}

/*
 * systemd logs what --check prints, so the keys are left out. Their lines stay, so that the printed
 * file is refused until the keys have been put back.
 */
static void print_own_file(void)
{
	struct cause why;
	char *text = config->path ? textfile_read(config->path, &why) : NULL, *rest = text;

	while (rest) {
		char *line = strsep(&rest, "\n");
		const char *key = parameter_in_line(line, "key");
		bool leaves_key_out = key && (config->num_clients || has_key_before(key, ""));

		/* An old key may have been kept in a comment. */
		if (config->num_clients)
			hide_keys(line + strcspn(line, COMMENT_MARKS));
		print_text(line, leaves_key_out ? (size_t)(key - line) : strlen(line));
		puts(leaves_key_out ? " (copy it from the old file)" : "");
	}
	free(text);
}

static bool is_served(unsigned int number)
{
	return number < PORTS && (config->ports[number].enabled ||
				  config->cards[number / CARD_PORTS].address != UNSET);
}

/* Return: false, having printed nothing, if there is no channel to pin. */
bool print_pinned_file(void)
{
	struct hart_roster *roster = hart_roster_new();
	unsigned int *numbers = NULL;
	int count = roster && !hart_roster_refresh(roster) ? hart_list(&numbers) : 0;
	bool any = count > 0 && is_served(numbers[0]);

	if (any) {
		warnx("with no [HART PORT x], blocks follow hartN, which may differ after a boot; this file pins them");
		print_own_file();
		map_print(config, "# ");
	}
	for (int i = 0; any && i < count; i++) {
		if (is_served(numbers[i]))
			print_port(roster, numbers[i]);
	}
	free(numbers);
	hart_roster_free(roster);
	return any;
}
