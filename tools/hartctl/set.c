// SPDX-License-Identifier: GPL-2.0
/* hartctl set: read what is needed, show the change, write what differs, and read it back. */

#include <ctype.h>
#include <err.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backup.h"

#define DAMPING_MAX_S 86400
#define SHOWN_SIZE    (TEXT_SIZE + HART_ERROR_SIZE)

enum outcome {
	UNCHANGED,
	NOT_TRIED,
	WRITTEN,
	FAILED,
	NOT_KNOWN,
	OUTCOMES
};

/* @typed has the user's values, @old what the device had at first, and @outcomes is by item. */
struct change {
	struct rewrite r;
	char *typed[ITEMS][PARTS];
	struct snapshot old;
	enum outcome outcomes[ITEMS];
};

static bool is_unit(size_t i, size_t part)
{
	return i == ITEM_PV_UNIT || (i == ITEM_RANGE && part == PART_UNIT);
}

static bool is_range_end(size_t i, size_t part)
{
	return i == ITEM_RANGE && part != PART_UNIT;
}

static bool is_typed(const struct change *c, size_t i)
{
	for_each_part(&items[i], part) {
		if (c->typed[i][part])
			return true;
	}
	return false;
}

static bool may_move_current(size_t i)
{
	return hart_command_flags(hart_catalog_get(NULL, items[i].write)) &
	       (HART_COMMAND_MOVES | HART_COMMAND_RESCALES);
}

/* A unit may stand apart from its number, as in "upper=600 degC". */
static void parse_operands(struct change *c, char **words)
{
	for (; *words; words++) {
		char *value = strchr(*words, '=');
		struct cause why;
		size_t i, part;

		if (!value)
			usage_error("'%s' is not NAME=VALUE; put quotes round a value with spaces",
				    *words);
		*value++ = '\0';
		if (!find_setting(trim(*words), &i, &part, &why))
			usage_error("there is no setting '%s'; %s", *words, why.text);
		if (c->typed[i][part])
			usage_error("%s is given twice", items[i].parts[part].key);

		if ((is_range_end(i, part) || i == ITEM_DAMPING) && words[1] &&
		    !strchr(words[1], '='))
			value = join((char *[]){ value, *++words, NULL });
		c->typed[i][part] = i == ITEM_LONG_TAG ? value : trim(value);
	}
}

/*
 * Return: the code of a unit that only a class gives a name, or -1. With no @peer, any class does.
 */
static int class_unit_code(const struct peer *peer, const char *name)
{
	int code = -1;

	for (unsigned int each = 0; code < 0 && each <= UINT8_MAX; each++)
		code = hart_unit_code_in_class(name, each);
	if (code < 0 || !peer)
		return code;
	return hart_unit_code_in_class(name, variable_class(peer->chan, &peer->id, HART_VAR_PV, 0));
}

/* Return: the code that a file gives this unit, or -1. With no @peer, any file will do. */
static int own_unit_code(const struct peer *peer, const char *name)
{
	int code = hart_words_code(peer ? catalog_of(&peer->id) : catalog(), "unit", name, NULL);
	const struct device_kind *kind;

	for (size_t i = 0; code < 0 && !peer && (kind = described_kind(i)); i++)
		code = hart_words_code(catalog_of_kind(kind), "unit", name, NULL);
	return code;
}

/* Return: the code for these @words of a user's file or of a class, or for yes or no; else -1. */
static int further_code(const struct peer *peer, size_t i, size_t part, const char *words)
{
	const struct hart_catalog *known = peer ? catalog_of(&peer->id) : catalog();
	const char *table = hart_command_field_table(hart_catalog_get(NULL, items[i].write),
						     items[i].parts[part].written_as);
	struct cause why;
	bool enabled;
	int code;

	if (is_unit(i, part) && hart_unit_code(words) < 0) {
		code = own_unit_code(peer, words);
		return code >= 0 ? code : class_unit_code(peer, words);
	}
	if (i == ITEM_POLL_ADDRESS && table && parse_bool(words, &enabled, &why))
		return enabled;
	return table ? hart_words_code(known, table, words, NULL) : -1;
}

/*
 * Put a value into @text, of TEXT_SIZE bytes, as the device would give it back. @key is for errors.
 */
static void normalise(const char *key, size_t i, size_t part, const char *value, char *text)
{
	static const uint8_t anyone[HART_ADDRESS_SIZE];
	uint8_t data[HART_DATA_MAX], frame[HART_FRAME_MAX];
	struct hart_message *request;
	struct cause why;
	int length;

	if (strlen(value) >= TEXT_SIZE)
		usage_error("%s: far too long", key);
	length = encode_part(i, part, value, data, &why);
	if (length < 0)
		usage_error("%s: %s", key, strchr(why.text, ' ') + 1);
	length = hart_frame_build(frame, anyone, items[i].write, data, length);
	if (hart_decode(NULL, frame, length, &request))
		errx(EXIT_FAILURE, "out of memory");
	snprintf(text, TEXT_SIZE, "%s",
		 hart_field_text(hart_message_find(request, items[i].parts[part].written_as)));
	hart_message_free(request);
}

/* An end of the range is only checked here, because its unit may depend on the device. */
static void take_value(struct change *c, const struct peer *peer, size_t i, size_t part)
{
	const char *value = c->typed[i][part], *key = items[i].parts[part].key, *unit;
	int code = further_code(peer, i, part, value);
	char number[HART_FLOAT_TEXT_SIZE], unit_as_held[TEXT_SIZE];
	struct cause why;
	double real;

	if (is_range_end(i, part)) {
		if (!parse_real(value, &real, &unit, &why))
			usage_error("%s: %s", key, why.text);
		if (isdigit((unsigned char)*unit))
			usage_error("%s: \"%s\" is not one number", key, value);
		if (*unit && further_code(NULL, ITEM_PV_UNIT, 0, unit) < 0 &&
		    !user_describes_kinds())
			normalise(key, ITEM_PV_UNIT, 0, unit, unit_as_held);
		return;
	}

	if (i == ITEM_DAMPING) {
		if (!parse_seconds(value, 0, DAMPING_MAX_S, &real, &why))
			usage_error("%s: %s", key, why.text);
		value = hart_float_text(number, (float)real);
	} else if (code >= 0) {
		snprintf(number, sizeof(number), "%d", code);
		value = number;
	}
	normalise(key, i, part, value, c->r.wanted.text[i][part]);
	c->r.wanted.has[i][part] = true;
}

/* With no @peer, this only finds the mistakes that can be seen without the device. */
static void take_values(struct change *c, const struct peer *peer)
{
	for (size_t i = 0; i < ITEMS; i++) {
		for_each_part(&items[i], part) {
			if (c->typed[i][part])
				take_value(c, peer, i, part);
		}
	}
}

/* Read, once each, the commands that give what is to change. A new unit affects the range. */
static void read_needed(struct change *c)
{
	unsigned int last = 0;

	for (size_t i = 0; i < ITEMS; i++) {
		bool needed = is_typed(c, i) || (i == ITEM_RANGE && is_typed(c, ITEM_PV_UNIT));

		if (needed && items[i].read != last) {
			last = items[i].read;
			read_items(&c->r.peer, last, &c->r.device);
		}
	}
}

/*
 * A poll address alone does not change whether the current follows the PV, so a mismatch is pointed
 * out.
 */
static void check_current_mode(const struct change *c)
{
	const struct snapshot *wanted = &c->r.wanted, *old = &c->old;
	bool is_multidrop = strcmp(wanted->text[ITEM_POLL_ADDRESS][0], "0") != 0;
	bool is_enabled = strcmp(old->text[ITEM_POLL_ADDRESS][PART_MODE], "0") != 0;

	if (!differs(ITEM_POLL_ADDRESS, 0, wanted, old) || c->typed[ITEM_POLL_ADDRESS][PART_MODE] ||
	    !old->has[ITEM_POLL_ADDRESS][PART_MODE] || is_multidrop != is_enabled)
		return;
	if (is_enabled)
		warnx("%s: its current will still follow the PV; on a multidrop loop, add loop-current-mode=disabled",
		      c->r.peer.subject);
	else
		warnx("%s: its current will stay parked; to have it follow the PV, add loop-current-mode=enabled",
		      c->r.peer.subject);
}

static void plan(struct change *c)
{
	struct rewrite *r = &c->r;

	read_needed(c);
	c->old = r->device;
	for (size_t i = 0; i < ITEMS; i++) {
		for_each_part(&items[i], part) {
			bool needed = c->typed[i][part] || (i == ITEM_RANGE && is_typed(c, i));

			if (needed && !r->device.has[i][part])
				errx(EXIT_FAILURE, "%s: not changed; this HART %u device has no %s",
				     r->peer.subject, r->peer.id.revision,
				     items[i].parts[part].key);
		}
	}
	if (is_typed(c, ITEM_RANGE))
		plan_range(r, c->typed[ITEM_RANGE]);
	check_new_poll_address(r);
	check_current_mode(c);

	r->expected = r->wanted;
	for (size_t i = 0; i < ITEMS; i++)
		c->outcomes[i] = item_differs(i, &r->wanted, &r->device) ? NOT_TRIED : UNCHANGED;
}

/* A value with its words or its unit, into @shown of SHOWN_SIZE bytes. */
static const char *show_value(const struct change *c, const struct snapshot *s, size_t i,
			      size_t part, char *shown)
{
	const struct peer *peer = &c->r.peer;
	const char *text = s->text[i][part], *unit = s->text[ITEM_RANGE][PART_UNIT];
	const char *words = part_words(catalog_of(&peer->id), i, part, text);

	if (is_unit(i, part))
		snprintf(shown, SHOWN_SIZE, "%s",
			 pv_unit_text(peer->chan, &peer->id, hart_unit_code(text)));
	else if (is_range_end(i, part))
		snprintf(shown, SHOWN_SIZE, "%s %s", text,
			 pv_unit_text(peer->chan, &peer->id, hart_unit_code(unit)));
	else if (i == ITEM_DAMPING)
		snprintf(shown, SHOWN_SIZE, "%s s", text);
	else
		snprintf(shown, SHOWN_SIZE, "%s", words ? words : text);
	return *shown ? shown : "(empty)";
}

/* A part is shown if the user named it, or if it has to change with one that was named. */
static bool is_shown(const struct change *c, size_t i, size_t part)
{
	return c->typed[i][part] || differs(i, part, &c->r.wanted, &c->old);
}

static enum outcome outcome_of(const struct change *c, size_t i, size_t part)
{
	bool has_new_unit = i == ITEM_RANGE && differs(i, PART_UNIT, &c->r.wanted, &c->old);

	return has_new_unit || differs(i, part, &c->r.wanted, &c->old) ? c->outcomes[i] : UNCHANGED;
}

static void print_plan(const struct change *c, FILE *to)
{
	char old[SHOWN_SIZE], new[SHOWN_SIZE];

	fprintf(to, "%-18s %s\n", "device", c->r.peer.name);
	for (size_t i = 0; i < ITEMS; i++) {
		for_each_part(&items[i], part) {
			if (!is_shown(c, i, part))
				continue;
			fprintf(to, "%-18s %s", items[i].parts[part].key,
				show_value(c, &c->old, i, part, old));
			if (outcome_of(c, i, part) == UNCHANGED)
				fputs(" (unchanged)\n", to);
			else
				fprintf(to, " -> %s\n", show_value(c, &c->r.wanted, i, part, new));
		}
	}
}

static void ask_if_needed(const struct change *c)
{
	for (size_t i = 0; i < ITEMS; i++) {
		if (c->outcomes[i] == UNCHANGED || !may_move_current(i))
			continue;
		if (options.json && !options.yes)
			print_plan(c, stderr);
		confirm(c->r.peer.name, true, "this may move the loop's current");
		return;
	}
}

/*
 * A later setting may rest on an earlier one, so the first failure ends the writing. So does a
 * signal, but the program then goes on to say what it has written.
 */
static void write_all(struct change *c)
{
	struct rewrite *r = &c->r;
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGHUP);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigprocmask(SIG_BLOCK, &signals, NULL);

	for (size_t i = 0; i < ITEMS; i++) {
		struct answer answer;
		bool good;

		/*
		 * A new unit of the PV may have changed the range, or may only have relabelled it.
		 */
		if (i == ITEM_RANGE && is_typed(c, i) && c->outcomes[ITEM_PV_UNIT] == WRITTEN)
			c->outcomes[i] = NOT_TRIED;
		if (c->outcomes[i] == UNCHANGED)
			continue;

		if (sigtimedwait(&signals, NULL, &(struct timespec){}) > 0) {
			warnx("%s: interrupted", r->peer.subject);
			return;
		}
		good = rewrite_item(r, i, &answer);
		if (!good || *answer.why.text)
			warnx("%s: %s: %s", r->peer.subject, items[i].parts[0].key,
			      answer.why.text);
		c->outcomes[i] = WRITTEN;
		if (!good) {
			c->outcomes[i] = answer.may_have_acted ? NOT_KNOWN : FAILED;
			return;
		}
	}
}

static bool may_have_changed(const struct change *c, size_t i)
{
	return c->outcomes[i] == WRITTEN || c->outcomes[i] == NOT_KNOWN;
}

/* A device that has kept its old value has not rounded the new one, however near the two are. */
static bool is_as_written(const struct change *c, size_t i)
{
	const struct rewrite *r = &c->r;

	if (i == ITEM_RANGE && differs(i, PART_UNIT, &r->expected, &r->device))
		return same_range(r, &r->expected, &r->device);
	if (item_differs(i, &r->expected, &r->device))
		return false;
	return !item_differs(i, &r->wanted, &r->device) || item_differs(i, &r->device, &c->old);
}

/* Most devices convert their range to the PV's new unit. Some only put the new unit beside it. */
static void check_converted_range(struct change *c)
{
	char lower[SHOWN_SIZE], upper[SHOWN_SIZE];
	struct rewrite *r = &c->r;
	struct cause why;

	if (!try_read_items(&r->peer, items[ITEM_RANGE].read, &r->device, &why))
		warnx("%s: could not read the range in the new unit: %s", r->peer.subject,
		      why.text);
	else if (r->device.has[ITEM_RANGE][PART_LOWER] && !same_range(r, &c->old, &r->device))
		warnx("%s: the range is no longer the same: it is now %s to %s; set upper and lower",
		      r->peer.subject, show_value(c, &r->device, ITEM_RANGE, PART_LOWER, lower),
		      show_value(c, &r->device, ITEM_RANGE, PART_UPPER, upper));
}

/*
 * What the device holds decides, even about a write whose reply was lost. Return: whether it could
 * be read.
 */
static bool read_back(struct change *c)
{
	struct rewrite *r = &c->r;
	char shown[SHOWN_SIZE];
	unsigned int last = 0;
	struct cause why;

	/*
	 * A new message may switch the device's revision, and no command reads a HART 5 poll
	 * address.
	 */
	if (may_have_changed(c, ITEM_MESSAGE) || may_have_changed(c, ITEM_POLL_ADDRESS))
		await_whole_identity(&r->peer);

	for (size_t i = 0; i < ITEMS; i++) {
		if (!may_have_changed(c, i))
			continue;
		if (items[i].read != last &&
		    !try_read_items(&r->peer, items[i].read, &r->device, &why)) {
			warnx("%s: could not read it back: %s", r->peer.subject, why.text);
			return false;
		}
		last = items[i].read;

		c->outcomes[i] = is_as_written(c, i) ? WRITTEN : FAILED;
		for_each_part(&items[i], part) {
			if (differs(i, part, &r->wanted, &r->device))
				warnx("%s: %s reads back as %s", r->peer.subject,
				      items[i].parts[part].key,
				      show_value(c, &r->device, i, part, shown));
		}
	}
	if (c->outcomes[ITEM_PV_UNIT] == WRITTEN && !is_typed(c, ITEM_RANGE))
		check_converted_range(c);
	return true;
}

static void describe_value(json_object *object, const char *key, const struct change *c,
			   const struct snapshot *s, size_t i, size_t part)
{
	json_add_string(object, key, s->has[i][part] ? s->text[i][part] : NULL);
	describe_words(object, key,
		       part_words(catalog_of(&c->r.peer.id), i, part, s->text[i][part]));
}

static void print_json(const struct change *c, bool is_read_back)
{
	static const char *const names[OUTCOMES] = { "unchanged", "not-tried", "written", "failed",
						     "unknown" };
	json_object *object = json_object_new_object(), *list, *entry;

	json_add_string(object, "device", hart_name(c->r.peer.chan));
	describe_address(object, &c->r.peer.id);
	list = json_add_array(object, "settings");
	for (size_t i = 0; i < ITEMS; i++) {
		for_each_part(&items[i], part) {
			if (!is_shown(c, i, part))
				continue;
			entry = json_append_object(list);
			json_add_string(entry, "setting", items[i].parts[part].key);
			describe_value(entry, "old", c, &c->old, i, part);
			describe_value(entry, "new", c, &c->r.wanted, i, part);
			if (is_read_back)
				describe_value(entry, "now", c, &c->r.device, i, part);
			json_add_string(entry, "outcome", names[outcome_of(c, i, part)]);
		}
	}
	json_print(object);
}

/*
 * Print the settings whose outcome is @which after a @heading, if there are any. Return: how many.
 */
static size_t list_settings(const struct change *c, enum outcome which, const char *heading)
{
	size_t count = 0;

	for (size_t i = 0; i < ITEMS; i++) {
		for_each_part(&items[i], part) {
			if (is_shown(c, i, part) && outcome_of(c, i, part) == which)
				printf("%s%s", count++ ? ", " : heading, items[i].parts[part].key);
		}
	}
	if (count)
		putchar('\n');
	return count;
}

static void print_summary(const struct change *c, bool is_read_back)
{
	size_t count = list_settings(c, WRITTEN,
				     is_read_back ? "written and read back: " : "written: ");

	count += list_settings(c, NOT_KNOWN, "may have been written: ");
	count += list_settings(c, FAILED, "failed: ");
	count += list_settings(c, NOT_TRIED, "not tried: ");
	if (!count)
		puts("nothing to write");
}

int cmd_set(char **args)
{
	static struct change c;
	bool good = true, is_read_back;

	parse_operands(&c, args + 1);
	if (!user_describes_kinds())
		take_values(&c, NULL);
	meet_without_guessing(&c.r.peer, open_channel(args[0], HART_OPEN_WRITE));
	take_values(&c, &c.r.peer);
	plan(&c);

	if (!options.json)
		print_plan(&c, stdout);
	ask_if_needed(&c);
	fflush(stdout);
	write_all(&c);
	if (c.r.wrote)
		good = store_writes(&c.r.peer);
	is_read_back = read_back(&c);

	if (options.json)
		print_json(&c, is_read_back);
	else
		print_summary(&c, is_read_back);
	for (size_t i = 0; i < ITEMS; i++)
		good &= c.outcomes[i] == UNCHANGED || c.outcomes[i] == WRITTEN;
	hart_close(c.r.peer.chan);
	return good && is_read_back ? EXIT_SUCCESS : EXIT_FAILURE;
}
