// SPDX-License-Identifier: GPL-2.0
/* /sys/class/hart and the uevents: what udev needs to name a channel. */

#include <linux/sysfs.h>

#include "core/user/user.h"

static const char *const hart_state_names[] = {
	[HART_STATE_OFF] = "off",
	[HART_STATE_POWERED_DOWN] = "powered-down",
	[HART_STATE_SEARCHING] = "searching",
	[HART_STATE_NO_DEVICE] = "no-device",
	[HART_STATE_ONLINE] = "online",
	[HART_STATE_SUSPENDED] = "suspended",
	[HART_STATE_DEVICE_LOST] = "device-lost",
	[HART_STATE_CARD_LOST] = "card-lost",
};

#define to_hart_channel(d) container_of(d, struct hart_channel, dev)

static ssize_t model_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%s\n", to_hart_channel(dev)->card->info.model);
}
static DEVICE_ATTR_RO(model);

static ssize_t rack_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%s\n", to_hart_channel(dev)->card->info.rack);
}
static DEVICE_ATTR_RO(rack);

static ssize_t port_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return rack_show(dev, attr, buf);
}
static DEVICE_ATTR_RO(port);

static ssize_t slot_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%u\n", to_hart_channel(dev)->card->info.slot);
}
static DEVICE_ATTR_RO(slot);

static ssize_t channel_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%u\n", to_hart_channel(dev)->index);
}
static DEVICE_ATTR_RO(channel);

static ssize_t label_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return hart_channel_show_label(to_hart_channel(dev), buf);
}
static DEVICE_ATTR_RO(label);

static ssize_t state_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct hart_channel *ch = to_hart_channel(dev);
	enum hart_state state;

	hart_card_lock(ch->card);
	state = hart_channel_state(ch);
	hart_card_unlock(ch->card);
	return sysfs_emit(buf, "%s\n", hart_state_names[state]);
}
static DEVICE_ATTR_RO(state);

static struct attribute *hart_attrs[] = {
	&dev_attr_model.attr,	&dev_attr_rack.attr,  &dev_attr_slot.attr,  &dev_attr_port.attr,
	&dev_attr_channel.attr, &dev_attr_label.attr, &dev_attr_state.attr, NULL,
};

/* A channel is either in a rack or on a serial port. */
static umode_t hart_attr_visible(struct kobject *kobj, struct attribute *attr, int index)
{
	bool in_rack = to_hart_channel(kobj_to_dev(kobj))->card->info.slot != HART_SLOT_NONE;

	if (attr == &dev_attr_rack.attr || attr == &dev_attr_slot.attr)
		return in_rack ? attr->mode : 0;
	if (attr == &dev_attr_port.attr)
		return in_rack ? 0 : attr->mode;
	return attr->mode;
}

static const struct attribute_group hart_group = {
	.attrs = hart_attrs,
	.is_visible = hart_attr_visible,
};
__ATTRIBUTE_GROUPS(hart);

int hart_channel_show_label(struct hart_channel *ch, char *buf)
{
	int length;

	hart_card_lock(ch->card);
	length = sysfs_emit(buf, "%s\n", ch->label);
	hart_card_unlock(ch->card);
	return length;
}

static int hart_uevent(HART_CLASS_UEVENT_CONST struct device *dev, struct kobj_uevent_env *env)
{
	const struct hart_channel *ch = to_hart_channel(dev);
	const struct hart_info *info = &ch->card->info;
	int err = 0;

	if (add_uevent_var(env, "HART_MODEL=%s", info->model) ||
	    add_uevent_var(env, "HART_CHANNEL=%u", ch->index))
		return -ENOMEM;
	if (info->slot != HART_SLOT_NONE && (add_uevent_var(env, "HART_RACK=%s", info->rack) ||
					     add_uevent_var(env, "HART_SLOT=%u", info->slot)))
		return -ENOMEM;
	if (info->slot == HART_SLOT_NONE && add_uevent_var(env, "HART_PORT=%s", info->port))
		return -ENOMEM;

	hart_card_lock(ch->card);
	if (ch->label[0])
		err = add_uevent_var(env, "HART_LABEL=%s", ch->label);
	hart_card_unlock(ch->card);
	return err;
}

struct class hart_class = {
	.name = "hart",
	.dev_groups = hart_groups,
	.dev_uevent = hart_uevent,
};
