// SPDX-License-Identifier: GPL-2.0
/* Giving channels their settings: all of them, or none. */

#include <err.h>
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "channels.h"
#include "hartctl.h"
#include "naming.h"
#include "port-name.h"
#include "settings.h"

/* How long --at-boot goes on asking a card that does not answer, unless --timeout says. */
#define BOOT_PATIENCE_MS 300000

struct target {
	struct hart_chan *chan;
	struct wishes *wishes;
	struct hart_config before;
	struct hart_config after;
};

struct plan {
	const char *path;
	size_t count;
	struct target *targets;
};

/*
 * Settings are applied in passes, because a new range may need HART off on the neighbouring
 * channels, and a new format may need its output off. A card's watchdog may need a certain fault
 * mode on every output, so it stops before those change and starts after. Outputs come on last.
 */
enum apply_pass {
	PASS_SWITCH_OFF,
	PASS_STOP_WATCHDOG,
	PASS_SETTINGS,
	PASS_START_WATCHDOG,
	PASS_SWITCH_ON,
	PASSES
};

/* A name that stays the same when channels are numbered otherwise. Valid until the next call. */
const char *place_of(const struct hart_chan *chan)
{
	const struct hart_info *info = hart_info(chan);
	static char text[PORT_NAME_SIZE];

	if (place_is_modem(info))
		port_lasting_name(info->port, text);
	else
		place_name(info, text);
	return text;
}

static bool same_card(const struct hart_chan *a, const struct hart_chan *b)
{
	return !strcmp(hart_info(a)->rack, hart_info(b)->rack) &&
	       hart_info(a)->slot == hart_info(b)->slot;
}

/* A setting that has no key of its own is set by the next one's, or is a variable code. */
static const char *key_of(int id)
{
	if (setting_name(id))
		return setting_name(id);
	if (setting_name(id + 1))
		return setting_name(id + 1);
	return "variable-codes";
}

static __noreturn void stop(const struct plan *plan, const struct wishes *w, int id,
			    const char *cause)
{
	const char *name = id < 0 ? w->name : key_of(id);

	if (plan->path)
		errx(EXIT_FAILURE, "%s:%d: %s: %s; nothing was changed", plan->path,
		     id < 0 ? w->line : w->lines[id], name, cause);
	errx(EXIT_FAILURE, "%s: %s", name, cause);
}

/* Does the section start with this card's RACK/SLOT/ or PORT/, whatever follows? */
static bool names_card(const struct wishes *w, const struct hart_chan *chan)
{
	char place[PORT_NAME_SIZE];

	if (place_is_port(hart_info(chan)))
		return false;
	place_name(hart_info(chan), place);
	return !strncasecmp(w->name, place, strrchr(place, '/') + 1 - place);
}

/*
 * As hart_roster_find(), but a section such as [ttyUSB0] gives way to one that names the same modem
 * by its serial number or its place. The caller closes @chan.
 */
int open_section(struct hart_chan **chan, const struct hart_roster *roster,
		 const struct wish_list *list, const struct wishes *w, unsigned int flags,
		 struct hart_identity *device)
{
	unsigned int minor;
	int found = hart_roster_find(roster, w->name, &minor, device), err;

	/* The settings are the channel's, and need not wait for the device after an "@". */
	if (found == -ENODATA)
		found = 0;
	err = found < 0 ? found : open_minor(chan, minor, flags);
	if (err)
		return err;

	if (place_is_modem(hart_info(*chan)) && !strcasecmp(w->name, hart_info(*chan)->port) &&
	    !wishes_are_for_port(list, w, hart_info(*chan)->port)) {
		hart_close(*chan);
		return -EALREADY;
	}
	return found;
}

static bool has_given_bit(const struct hart_status *status, int id)
{
	return status->given[id / 32] & BIT(id % 32);
}

/* The tags take many numbers, but are one setting to a user. */
static bool is_given(const struct hart_status *status, int id)
{
	bool is_tag = false, any_tag_given = false;

	for_each_tag_setting(tag) {
		is_tag |= tag == id;
		any_tag_given |= has_given_bit(status, tag);
	}
	return is_tag ? any_tag_given : has_given_bit(status, id);
}

/* A setting that a user has made since the channel appeared is newer than the file, so keep it. */
static void keep_given(struct wishes *w, struct hart_chan *chan)
{
	struct hart_status status;

	check(chan, hart_get_status(chan, &status));
	if (status.label_given)
		w->has_label = false;
	for (int id = 0; id < HART_SETTINGS_MAX; id++) {
		if (is_given(&status, id))
			w->given[id] = false;
	}
}

/* If the name is that of one device, then that is the device whose burst mode is meant. */
static void aim_burst(const struct plan *plan, struct target *t, const struct hart_identity *device)
{
	const struct wishes *w = t->wishes;
	struct hart_status status;

	if (!w->given[HART_SET_BURST] || w->given[HART_SET_BURST_ADDRESS])
		return;
	check(t->chan, hart_get_status(t->chan, &status));
	if (!hart_has_setting(hart_info(t->chan), HART_SET_BURST_ADDRESS)) {
		if (device && has_several_devices(&status) &&
		    t->after.setting[HART_SET_BURST] == HART_BURST_ON)
			stop(plan, w, HART_SET_BURST,
			     "this card cannot choose which of several devices bursts");
		return;
	}

	t->after.setting[HART_SET_BURST_ADDRESS] = 0;
	if (device && device->valid & HART_ID_POLL_ADDRESS)
		t->after.setting[HART_SET_BURST_ADDRESS] = device->poll_address + 1;
	else if (device && has_several_devices(&status))
		stop(plan, w, HART_SET_BURST,
		     "the device's poll address is not known; 'hartctl scan' finds it");
}

/* @device is the one that the section's name chose, or NULL. */
static void add_target(struct plan *plan, struct hart_chan *chan, struct wishes *w,
		       const struct hart_identity *device)
{
	struct target *t = &plan->targets[plan->count++];
	struct cause why;
	int id;

	if (w->has_mistake)
		stop(plan, w, -1, "this section has a mistake");
	if (options.at_boot)
		keep_given(w, chan);

	*t = (struct target){ chan, w };
	check(chan, hart_get_config(chan, &t->before));
	t->after = t->before;
	if (w->has_label)
		memcpy(t->after.label, w->config.label, HART_LABEL_SIZE);
	for (id = 0; id < HART_SETTINGS_MAX; id++) {
		if (w->given[id] && !hart_has_setting(hart_info(chan), id)) {
			refuse(&why, "%s (%s) has no such setting", hart_name(chan),
			       hart_info(chan)->model);
			stop(plan, w, id, why.text);
		}
		if (w->given[id])
			t->after.setting[id] = w->config.setting[id];
	}

	aim_burst(plan, t, device);
	id = wishes_conflict(w, &t->after, &why);
	if (id >= 0)
		stop(plan, w, id, why.text);
	for (const struct target *other = plan->targets; other < t; other++) {
		if (!strcmp(hart_name(other->chan), hart_name(chan)))
			stop(plan, w, -1, "another section is for the same channel");
	}
}

/* Each channel that shares a changed setting must be given the same, unless the user has waived that. */
static void check_sharing(const struct plan *plan, const struct target *t, int id)
{
	const struct hart_info *info = hart_info(t->chan);
	unsigned int group = info->shared_by[id], agreeing = 0,
		     first = info->channel / group * group;
	struct cause why;

	refuse(&why, "channels %u to %u of this card share it", first, first + group - 1);
	for (const struct target *other = plan->targets; other < plan->targets + plan->count;
	     other++) {
		if (!other->wishes->given[id] || !same_card(t->chan, other->chan) ||
		    hart_info(other->chan)->channel / group * group != first)
			continue;
		if (other->after.setting[id] != t->after.setting[id]) {
			refuse(&why, "%s, and [%s] has another value", why.text,
			       other->wishes->name);
			stop(plan, t->wishes, id, why.text);
		}
		agreeing++;
	}
	if (agreeing < group && !options.shared) {
		refuse(&why, "%s; set it for each, or add --shared", why.text);
		stop(plan, t->wishes, id, why.text);
	}
}

static enum apply_pass pass_of(int id, const struct hart_config *to)
{
	if (id == HART_SET_CARD_WATCHDOG)
		return to->setting[id] ? PASS_START_WATCHDOG : PASS_STOP_WATCHDOG;
	if (id != HART_SET_POWERDOWN && id != HART_SET_ANALOG_ONLY)
		return PASS_SETTINGS;
	return to->setting[id] ? PASS_SWITCH_OFF : PASS_SWITCH_ON;
}

/* The driver calls a served channel a card too, when it says that one is lost. */
static const char *refusal_of(const struct hart_chan *chan, const struct hart_config *config,
			      int err)
{
	bool server_is_away = err == -ENOLINK && hart_info(chan)->caps & HART_CAP_SERVED;

	if (*config->error && !server_is_away)
		return config->error;
	return hart_channel_strerror(chan, err);
}

/*
 * Bring what differs between @from and @to to its value in @to, as far as this pass goes. With
 * @ask_again, the driver gets the settings even if it has them already.
 * Return: 0 or a negative error.
 */
static int run_pass(struct hart_chan *chan, const struct hart_config *from,
		    const struct hart_config *to, enum apply_pass pass, bool ask_again,
		    struct cause *why)
{
	struct hart_config now, new;
	int err = hart_get_config(chan, &now);

	new = now;
	for (int id = 0; id < HART_SETTINGS_MAX; id++) {
		if (pass_of(id, to) == pass && from->setting[id] != to->setting[id])
			new.setting[id] = to->setting[id];
	}
	if (pass == PASS_SETTINGS && strcmp(from->label, to->label) != 0)
		memcpy(new.label, to->label, HART_LABEL_SIZE);
	if (!err && !ask_again && !memcmp(&new, &now, sizeof(new)))
		return 0;

	new.flags = HART_CONFIG_SHARED;
	if (!err)
		err = hart_set_config(chan, &new);
	if (err)
		refuse(why, "%s: %s", hart_name(chan), refusal_of(chan, &new, err));
	return err;
}

/* While we waited for a card, a user may have set what this pass is about to change. */
static void drop_newly_given(struct target *t, enum apply_pass pass)
{
	struct hart_status status;

	if (hart_get_status(t->chan, &status))
		return;
	if (pass == PASS_SETTINGS && status.label_given)
		memcpy(t->after.label, t->before.label, HART_LABEL_SIZE);
	for (int id = 0; id < HART_SETTINGS_MAX; id++) {
		if (pass_of(id, &t->after) == pass && is_given(&status, id))
			t->after.setting[id] = t->before.setting[id];
	}
}

/* A setting may have its value already, although the card or the device has not obeyed it. */
static bool must_ask_again(const struct target *t, enum apply_pass pass)
{
	struct hart_status status;

	if (pass == PASS_SETTINGS)
		return t->wishes->given[HART_SET_BURST] && !options.at_boot;
	return pass == PASS_SWITCH_OFF && t->wishes->given[HART_SET_POWERDOWN] &&
	       t->after.setting[HART_SET_POWERDOWN] && !hart_get_status(t->chan, &status) &&
	       status.flags & HART_STATUS_OFF_UNCONFIRMED;
}

/* At boot, a card may be slow to wake up. Any signal that asks us to stop ends the wait. */
static int run_pass_patiently(struct target *t, enum apply_pass pass, int64_t deadline,
			      struct cause *why)
{
	bool told = false;
	sigset_t stops;

	sigemptyset(&stops);
	sigaddset(&stops, SIGINT);
	sigaddset(&stops, SIGTERM);
	for (;;) {
		int err;

		if (options.at_boot)
			drop_newly_given(t, pass);
		err = run_pass(t->chan, &t->before, &t->after, pass, must_ask_again(t, pass), why);
		if ((err != -ETIMEDOUT && err != -ENOLINK) || now_us() >= deadline)
			return err;
		if (!told)
			warnx("%s; trying again", why->text);
		told = true;
		if (sigtimedwait(&stops, NULL, &(struct timespec){ 1 }) > 0)
			return err;
	}
}

static bool undo(const struct plan *plan)
{
	struct cause why;
	bool whole = true;

	for (enum apply_pass pass = 0; pass < PASSES; pass++) {
		for (const struct target *t = plan->targets; t < plan->targets + plan->count; t++) {
			if (!run_pass(t->chan, &t->after, &t->before, pass, false, &why))
				continue;
			warnx("could not undo: %s", why.text);
			whole = false;
		}
	}
	return whole;
}

static bool asks_devices(const struct wishes *w)
{
	return w->given[HART_SET_BURST] || w->given[HART_SET_BURST_COMMAND] ||
	       w->given[HART_SET_BURST_ADDRESS] || w->given[HART_SET_SCAN_COMMAND] ||
	       w->given[HART_SET_VARIABLE_COUNT];
}

/*
 * The driver works around a refused scan command or variable code, so those get a warning. At boot
 * no device has been found yet, and "hartctl status" shows a refusal later.
 */
static bool devices_agree(const struct target *t, struct cause *why)
{
	if (options.at_boot || !asks_devices(t->wishes))
		return true;
	await_settings(t->chan);
	if (t->wishes->given[HART_SET_BURST] && !burst_was_taken(t->chan, why))
		return false;
	warn_of_all_refusals(t->chan);
	return true;
}

/* Return: the target that failed, or NULL. */
static const struct target *run_passes(const struct plan *plan, struct cause *why)
{
	unsigned int patience_ms = options.timeout_ms ? options.timeout_ms : BOOT_PATIENCE_MS;
	int64_t deadline = options.at_boot ? now_us() + patience_ms * 1000LL : 0;

	for (enum apply_pass pass = 0; pass < PASSES; pass++) {
		for (struct target *t = plan->targets; t < plan->targets + plan->count; t++) {
			if (run_pass_patiently(t, pass, deadline, why))
				return t;
		}
		/* No output comes on before it is certain that nothing has to be undone. */
		for (struct target *t = plan->targets; t < plan->targets + plan->count; t++) {
			if (pass == PASS_SETTINGS && !devices_agree(t, why))
				return t;
		}
	}
	return NULL;
}

static int carry_out(const struct plan *plan)
{
	const struct target *failed;
	struct cause why;
	sigset_t signals;

	sigfillset(&signals);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	failed = run_passes(plan, &why);
	if (!failed)
		return EXIT_SUCCESS;
	if (plan->path)
		refuse(&why, "%s:%d: %s", plan->path, failed->wishes->line, why.text);
	warnx("%s; %s", why.text, undo(plan) ? "everything is as it was" : "some changes remain");
	return EXIT_FAILURE;
}

static const char *why_no_channel(const struct hart_roster *roster, const struct wishes *w, int err)
{
	static char text[HART_ERROR_SIZE];

	if (err == -EALREADY)
		return "another section names this modem by its serial number or its place";
	return hart_roster_explain(roster, w->name, err, text);
}

static void plan_all(struct plan *plan, const struct wish_list *list, struct hart_roster *roster)
{
	for (struct wishes *w = list->channels; w < list->channels + list->count; w++) {
		struct hart_identity device;
		struct hart_chan *chan;
		unsigned int minor;
		int found;

		await_name(roster, w->name, search_wait_ms(), &minor, &device);
		found = open_section(&chan, roster, list, w, HART_OPEN_WRITE, &device);
		if (found < 0)
			stop(plan, w, -1, why_no_channel(roster, w, found));
		add_target(plan, chan, w, found ? &device : NULL);
	}
}

/* Other cards may appear later, so a section without a channel is not yet a mistake. */
static void plan_one_card(struct plan *plan, const struct wish_list *list,
			  const struct hart_roster *roster, struct hart_chan *only)
{
	struct cause unmatched = {};

	/*
	 * Check the permission now. Later, a lack of it would look as if no section were for this
	 * card.
	 */
	hart_close(open_channel(hart_name(only), HART_OPEN_WRITE));
	for (struct wishes *w = list->channels; w < list->channels + list->count; w++) {
		struct hart_identity device;
		struct hart_chan *chan;
		int found = open_section(&chan, roster, list, w, HART_OPEN_WRITE, &device);

		if (found >= 0 && same_card(only, chan))
			add_target(plan, chan, w, found ? &device : NULL);
		else if (found >= 0)
			hart_close(chan);
		else if (found == -ENOENT && !names_card(w, only))
			refuse(&unmatched, "%s [%s]", unmatched.text, w->name);
		else if (found != -EALREADY)
			warnx("%s:%d: %s: %s", list->path, w->line, w->name,
			      why_no_channel(roster, w, found));
	}
	if (plan->count)
		return;
	warnx("%s: no section is for %s, at %s", list->path, hart_name(only), place_of(only));
	if (*unmatched.text)
		warnx("%s: these sections match no channel now:%s", list->path, unmatched.text);
}

/* With @only, just the sections for that channel's card count, and others may be wrong or absent. */
int apply_wishes(const struct wish_list *list, struct hart_chan *only)
{
	struct plan plan = { list->path, 0, xcalloc(list->count + 1, sizeof(struct target)) };
	struct hart_roster *roster = take_roster();
	int status;

	if (only)
		plan_one_card(&plan, list, roster, only);
	else
		plan_all(&plan, list, roster);

	for (const struct target *t = plan.targets; t < plan.targets + plan.count; t++) {
		for (int id = 0; id < HART_SETTINGS_MAX; id++) {
			if (hart_info(t->chan)->shared_by[id] &&
			    t->after.setting[id] != t->before.setting[id])
				check_sharing(&plan, t, id);
		}
		if (t->after.setting[HART_SET_POWERDOWN] != t->before.setting[HART_SET_POWERDOWN])
			confirm(hart_name(t->chan), false, "this switches the output %s",
				t->after.setting[HART_SET_POWERDOWN] ? "off" : "on");
	}

	status = carry_out(&plan);
	refresh_roster(roster);
	for (const struct target *t = plan.targets; t < plan.targets + plan.count; t++) {
		if (t->wishes->has_label)
			warn_of_label(roster, hart_minor(t->chan));
		hart_close(t->chan);
	}
	hart_roster_free(roster);
	free(plan.targets);
	return status;
}
