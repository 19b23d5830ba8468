// SPDX-License-Identifier: LGPL-2.1-or-later
/* Why a name means nothing, or more than one thing. */

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "command.h"
#include "nearest.h"
#include "roster.h"

const char *hart_no_such_name(const char *name)
{
	if (access(CLASS_FOLDER, F_OK))
		return "no such channel; the hart driver is not loaded";
	if (hart_number_in(name) >= 0 || *name == '/')
		return "no such channel; 'hartctl list' shows the channels";
	return "no such tag, and no such channel; 'hartctl list' shows the names";
}

static void explain_unknown(const struct hart_roster *roster, const char *name, char *text)
{
	struct nearest nearest = {};

	for_each_channel(roster, channel) {
		hart_nearest_consider(&nearest, name, channel->label);
		hart_nearest_consider(&nearest, name, channel->place);
		for_each_device(channel, device) {
			hart_nearest_consider(&nearest, name, device->tags[0]);
			hart_nearest_consider(&nearest, name, device->tags[1]);
		}
	}
	if (hart_number_in(name) < 0 && hart_nearest_text(&nearest, text))
		hart_explain(text, 0, "no such tag, and no such channel; %s", text);
	else
		hart_explain(text, 0, "%s", hart_no_such_name(name));
}

static void explain_namesakes(const struct hart_roster *roster, const char *name, char *text)
{
	hart_explain(text, 0, "several channels or devices have this name; give one of them:");
	for_each_channel(roster, channel) {
		if (!strcmp(channel->label, name))
			hart_explain(text, 0, "%s hart%u", text, channel->minor);
		for_each_device(channel, device) {
			if (hart_has_tag(device, name))
				hart_explain(text, 0, "%s hart%u@%02x%08x", text, channel->minor,
					     device->id.address[0],
					     get_big(device->id.address + 1, 4));
		}
	}
}

const char *hart_roster_explain(const struct hart_roster *roster, const char *name, int err,
				char *text)
{
	if (err == -ENOENT)
		explain_unknown(roster, name, text);
	else if (err == -ENOTUNIQ && !hart_selector_in(name))
		explain_namesakes(roster, name, text);
	else if (err == -ENODATA)
		hart_explain(text, 0, "no device with this address is known on that loop");
	else
		hart_explain(text, 0, "%s", hart_strerror(err));
	return text;
}

static bool label_clashes(const struct roster_channel *labelled, const struct roster_channel *other,
			  char *text)
{
	if (!strcmp(labelled->label, other->label))
		return hart_explain(text, true,
				    "hart%u has the label %s too, so that it names neither",
				    other->minor, labelled->label);
	for_each_device(other, device) {
		if (hart_has_tag(device, labelled->label))
			return hart_explain(text, true,
					    "the label %s hides the tag of a device on hart%u",
					    labelled->label, other->minor);
	}
	return false;
}

const char *hart_roster_label_clash(const struct hart_roster *roster, unsigned int minor,
				    char *text)
{
	for_each_channel(roster, channel) {
		if (channel->minor != minor || !channel->label[0])
			continue;
		if (hart_number_in(channel->label) >= 0 &&
		    hart_number_in(channel->label) != (long)minor) {
			hart_explain(text, 0, "the label %s is the name of another channel",
				     channel->label);
			return text;
		}
		for_each_channel(roster, other) {
			if (other != channel && label_clashes(channel, other, text))
				return text;
		}
	}
	return NULL;
}
