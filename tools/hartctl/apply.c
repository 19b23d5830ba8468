// SPDX-License-Identifier: GPL-2.0
/* Giving channels their settings: all of them, or none. */

#include <err.h>
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "channels.h"
#include "settings.h"

struct target {
	struct hart_chan *chan;
	const struct wishes *wishes;
	struct hart_config before;
	struct hart_config after;
};

struct plan {
	const char *path;
	size_t count;
	struct target *targets;
};

/* A range may need HART off on its neighbours, and a format its output off. Outputs come on last. */
enum pass {
	PASS_SWITCH_OFF,
	PASS_SETTINGS,
	PASS_SWITCH_ON,
	PASSES
};

/* A name that stays the same when channels are numbered otherwise. Valid until the next call. */
const char *place_of(const struct hart_chan *chan)
{
	const struct hart_info *info = hart_info(chan);
	static char text[SECTION_SIZE];

	if (info->slot == HART_SLOT_NONE)
		return info->port;
	snprintf(text, sizeof(text), "%s/%u/%u", info->rack, info->slot, info->channel);
	return text;
}

static bool same_card(const struct hart_chan *a, const struct hart_chan *b)
{
	return !strcmp(hart_info(a)->rack, hart_info(b)->rack) &&
	       hart_info(a)->slot == hart_info(b)->slot;
}

static __noreturn void stop(const struct plan *plan, const struct wishes *w, int id,
			    const char *cause)
{
	const char *name = id < 0		? w->name :
			   setting_name(id)	?:
			   setting_name(id + 1) ?:
						  "variable-codes";

	if (plan->path)
		errx(EXIT_FAILURE, "%s:%d: %s: %s; nothing was changed", plan->path,
		     id < 0 ? w->line : w->lines[id], name, cause);
	errx(EXIT_FAILURE, "%s: %s", name, cause);
}

static int open_section(struct hart_chan **chan, const struct channels *all, const char *name)
{
	for (size_t i = 0; i < all->count; i++) {
		if (!strcasecmp(place_of(all->chans[i]), name))
			return hart_open(chan, hart_name(all->chans[i]), HART_OPEN_WRITE);
	}
	return hart_open(chan, name, HART_OPEN_WRITE);
}

static void add_target(struct plan *plan, struct hart_chan *chan, const struct wishes *w)
{
	struct target *t = &plan->targets[plan->count++];
	struct cause why;
	int id;

	*t = (struct target){ chan, w };
	check(chan, hart_get_config(chan, &t->before));
	t->after = t->before;
	if (w->has_label)
		memcpy(t->after.label, w->config.label, HART_LABEL_SIZE);
	for (id = 0; id < HART_SETTINGS_MAX; id++) {
		if (w->given[id] && !hart_has_setting(hart_info(chan), id)) {
			refuse(&why, "%s is a %s, which has no such setting", hart_name(chan),
			       hart_info(chan)->model);
			stop(plan, w, id, why.text);
		}
		if (w->given[id])
			t->after.setting[id] = w->config.setting[id];
	}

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

/* Bring what differs between @from and @to to its value in @to, as far as this pass goes. */
static bool run_pass(struct hart_chan *chan, const struct hart_config *from,
		     const struct hart_config *to, enum pass pass, struct cause *why)
{
	struct hart_config now, new;
	int err = hart_get_config(chan, &now);

	new = now;
	for (int id = 0; id < HART_SETTINGS_MAX; id++) {
		bool is_switch = id == HART_SET_POWERDOWN || id == HART_SET_ANALOG_ONLY;
		enum pass its = !is_switch	? PASS_SETTINGS :
				to->setting[id] ? PASS_SWITCH_OFF :
						  PASS_SWITCH_ON;

		if (its == pass && from->setting[id] != to->setting[id])
			new.setting[id] = to->setting[id];
	}
	if (pass == PASS_SETTINGS)
		memcpy(new.label, to->label, HART_LABEL_SIZE);
	if (!err && !memcmp(&new, &now, sizeof(new)))
		return true;

	new.flags = HART_CONFIG_SHARED;
	err = err ?: hart_set_config(chan, &new);
	return !err ||
	       refuse(why, "%s: %s", hart_name(chan), *new.error ? new.error : hart_strerror(err));
}

static bool undo(const struct plan *plan)
{
	struct cause why;
	bool whole = true;

	for (enum pass pass = 0; pass < PASSES; pass++) {
		for (const struct target *t = plan->targets; t < plan->targets + plan->count; t++) {
			if (run_pass(t->chan, &t->after, &t->before, pass, &why))
				continue;
			warnx("could not undo: %s", why.text);
			whole = false;
		}
	}
	return whole;
}

static int carry_out(const struct plan *plan)
{
	struct cause why;
	sigset_t signals;

	sigfillset(&signals);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	for (enum pass pass = 0; pass < PASSES; pass++) {
		for (const struct target *t = plan->targets; t < plan->targets + plan->count; t++) {
			if (run_pass(t->chan, &t->before, &t->after, pass, &why))
				continue;
			if (plan->path)
				refuse(&why, "%s:%d: %s", plan->path, t->wishes->line, why.text);
			warnx("%s; %s", why.text,
			      undo(plan) ? "everything is as it was" : "some changes remain");
			return EXIT_FAILURE;
		}
	}
	return EXIT_SUCCESS;
}

/* With @only, just the sections for that channel's card count, and others need not exist. */
int apply_wishes(const struct wish_list *list, struct hart_chan *only)
{
	struct plan plan = { list->path, 0, xcalloc(list->count + 1, sizeof(struct target)) };
	struct channels all = {};
	int status;

	channels_refresh(&all, 0);
	for (const struct wishes *w = list->channels; w < list->channels + list->count; w++) {
		struct hart_chan *chan;
		int err = open_section(&chan, &all, w->name);

		if (err && !(only && err == -ENOENT))
			stop(&plan, w, -1, hart_strerror(err));
		if (!err && (!only || same_card(only, chan)))
			add_target(&plan, chan, w);
		else if (!err)
			hart_close(chan);
	}
	channels_close(&all);

	for (const struct target *t = plan.targets; t < plan.targets + plan.count; t++) {
		for (int id = 0; id < HART_SETTINGS_MAX; id++) {
			if (hart_info(t->chan)->shared_by[id] &&
			    t->after.setting[id] != t->before.setting[id])
				check_sharing(&plan, t, id);
		}
		if (t->after.setting[HART_SET_POWERDOWN] != t->before.setting[HART_SET_POWERDOWN])
			confirm(t->chan, false, "this switches the output %s",
				t->after.setting[HART_SET_POWERDOWN] ? "off" : "on");
	}

	status = carry_out(&plan);
	while (plan.count)
		hart_close(plan.targets[--plan.count].chan);
	free(plan.targets);
	return status;
}
