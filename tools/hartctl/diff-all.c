// SPDX-License-Identifier: GPL-2.0
/* hartctl diff --all: every device against a folder of backups. */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "folder.h"

struct comparison {
	struct survey survey;
	struct folder folder;
	json_object *findings;
	size_t same;
};

/* Add a finding about @device, about @file, or about both. Print it, unless it is "same". */
static json_object *add_finding(struct comparison *c, const char *result,
				const struct surveyed *device, const struct backup_file *file,
				const char *cause)
{
	json_object *finding = json_append_object(c->findings);
	struct cause path = {};

	/* Anyone may have named the file, and refuse() keeps escapes from the terminal. */
	if (file)
		refuse(&path, "%s", file->path);

	if (device) {
		describe_surveyed(finding, device);
	} else if (file && file->is_sound) {
		json_add_string(finding, "address", file->snapshot.address);
		json_add_string(finding, "tag", file->snapshot.text[ITEM_TAG][0]);
	}
	json_add_string(finding, "result", result);
	if (file)
		json_add_string(finding, "path", path.text);
	if (cause)
		json_add_string(finding, "cause", cause);

	if (!strcmp(result, "same"))
		c->same++;
	else if (!options.json)
		printf("%-10s %s: %s\n", result, device ? device->peer.name : path.text,
		       cause ? cause : path.text);
	return finding;
}

static bool is_file_of(const struct backup_file *file, const struct surveyed *device)
{
	char address[sizeof(file->snapshot.address)];

	format_hex(address, device->peer.id.address, HART_ADDRESS_SIZE);
	return !strcmp(file->snapshot.address, address);
}

static bool has_device(const struct comparison *c, const struct backup_file *file)
{
	for_each_surveyed(&c->survey, device) {
		if (is_file_of(file, device))
			return true;
	}
	return false;
}

static bool has_file(const struct comparison *c, const struct surveyed *device)
{
	for_each_file(&c->folder, file) {
		if (is_file_of(file, device))
			return true;
	}
	return false;
}

static void compare(struct comparison *c, const struct surveyed *device, const struct snapshot *s,
		    const struct backup_file *file)
{
	json_object *list = describe_differences(&device->peer.id, &file->snapshot, s);
	const char *result = json_object_array_length(list) ? "changed" : "same";

	json_object_object_add(add_finding(c, result, device, file, NULL), "differences", list);
	if (!options.json)
		print_difference_lines(list, "  ");
}

static void check_device(struct comparison *c, const struct surveyed *device)
{
	struct snapshot s;
	struct cause why;

	if (!take_snapshot(&c->survey, device, &s, &why)) {
		add_finding(c, "unreadable", device, NULL, why.text);
		return;
	}
	if (!has_file(c, device))
		add_finding(c, "no-file", device, NULL, "no file has its address");
	for_each_file(&c->folder, file) {
		if (file->is_sound && is_file_of(file, device))
			compare(c, device, &s, file);
	}
}

/* Return: a device that has the tag of @file and no file of its own, or NULL. */
static const struct surveyed *successor(const struct comparison *c, const struct backup_file *file)
{
	for_each_surveyed(&c->survey, device) {
		const struct hart_identity *id = &device->peer.id;
		char tag[HART_TEXT_SIZE(sizeof(id->tag))];

		if (*hart_text(tag, id->tag, sizeof(id->tag)) &&
		    hart_same_text(tag, file->snapshot.text[ITEM_TAG][0], false) &&
		    !has_file(c, device))
			return device;
	}
	return NULL;
}

static void check_file(struct comparison *c, const struct backup_file *file)
{
	const struct surveyed *device;
	struct cause why;

	if (!file->is_sound) {
		add_finding(c, "bad-file", NULL, file, file->why.text);
		return;
	}
	if (has_device(c, file))
		return;

	device = successor(c, file);
	if (device) {
		refuse(&why, "%s has its tag, and another address", device->peer.name);
		add_finding(c, "replaced", NULL, file, why.text);
	} else {
		add_finding(c, "missing", NULL, file, "no device has its address");
	}
}

/* With nothing to report this prints nothing, so that cron sends no mail. */
int diff_all(const char *path)
{
	struct comparison c = { .findings = json_object_new_array() };
	size_t count;
	bool good;

	read_folder(&c.folder, path);
	survey_settings(&c.survey);
	for_each_surveyed(&c.survey, device) {
		if (!has_moved(&c.survey, device))
			check_device(&c, device);
	}
	for_each_file(&c.folder, file)
		check_file(&c, file);

	count = json_object_array_length(c.findings);
	if (!count)
		warnx("%s has no backups, and no channel has a device", path);
	good = count && c.same == count && !c.survey.is_incomplete;
	if (options.json)
		json_print(c.findings);
	else
		json_object_put(c.findings);
	survey_close(&c.survey);
	free_folder(&c.folder);
	return good ? EXIT_SUCCESS : EXIT_FAILURE;
}
