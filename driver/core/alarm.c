// SPDX-License-Identifier: GPL-2.0
/* Alarm state, and the generic netlink family that reports it. */

#include <linux/hart_netlink.h>
#include <linux/module.h>
#include <linux/timekeeping.h>
#include <linux/xarray.h>
#include <net/genetlink.h>

#include "core.h"

/* Room for every attribute of one event. */
#define HART_EVENT_SIZE 192

/* Guards the two below and all alarm state, so events leave in the order of their numbers. */
static DEFINE_RT_MUTEX(hart_alarm_lock);
static DEFINE_XARRAY_ALLOC(hart_channels);
static u64 hart_sequence;

static struct genl_family hart_family;

/* One event, or one entry of a dump. */
struct hart_report {
	const struct hart_channel *ch;
	const struct hart_device *device;
	const struct hart_event *event;
	enum hart_alarm kind;
	bool raised;
};

static int hart_report_put(struct sk_buff *skb, const struct hart_report *r, u32 portid, u32 seq,
			   int flags)
{
	void *header = genlmsg_put(skb, portid, seq, &hart_family, flags, HART_CMD_ALARM);

	if (!header)
		return -EMSGSIZE;

	if (nla_put_u64_64bit(skb, HART_ATTR_SEQUENCE, r->event->sequence, HART_ATTR_PAD) ||
	    nla_put_u64_64bit(skb, HART_ATTR_REALTIME, r->event->realtime, HART_ATTR_PAD) ||
	    nla_put_u64_64bit(skb, HART_ATTR_BOOTTIME, r->event->boottime, HART_ATTR_PAD) ||
	    nla_put_u32(skb, HART_ATTR_MINOR, hart_channel_minor(r->ch)) ||
	    (r->ch->label[0] && nla_put_string(skb, HART_ATTR_LABEL, r->ch->label)) ||
	    nla_put_u32(skb, HART_ATTR_KIND, r->kind) ||
	    nla_put_u8(skb, HART_ATTR_RAISED, r->raised) ||
	    nla_put_s32(skb, HART_ATTR_VALUE, r->event->value))
		goto cancel;
	if (r->device &&
	    (nla_put_u32(skb, HART_ATTR_DEVICE, r->device - r->ch->devices) ||
	     nla_put(skb, HART_ATTR_ADDRESS, HART_ADDRESS_SIZE, r->device->alarm_address)))
		goto cancel;

	genlmsg_end(skb, header);
	return 0;

cancel:
	genlmsg_cancel(skb, header);
	return -EMSGSIZE;
}

/* Number an event and send it. One that cannot be sent leaves a gap in the numbers. */
static void hart_alarm_send(struct hart_channel *ch, struct hart_device *device,
			    enum hart_alarm kind, bool raised, struct hart_event *event)
{
	struct hart_report report = { ch, device, event, kind, raised };
	struct sk_buff *skb;

	lockdep_assert_held(&ch->card->lock);
	lockdep_assert_held(&hart_alarm_lock);

	event->sequence = ++hart_sequence;
	event->realtime = ktime_get_real_ns();
	event->boottime = hart_now();
	if (device)
		memcpy(device->alarm_address, device->id.address, HART_ADDRESS_SIZE);

	/* Waiting for memory here could starve a card's watchdog. */
	skb = genlmsg_new(HART_EVENT_SIZE, GFP_ATOMIC | __GFP_NOWARN);
	if (!skb || hart_report_put(skb, &report, 0, 0, 0)) {
		nlmsg_free(skb);
		genl_set_err(&hart_family, &init_net, 0, 0, -ENOBUFS);
		return;
	}
	genlmsg_multicast(&hart_family, skb, 0, 0, GFP_ATOMIC);
}

/* Raise or clear an alarm of the channel, or of one of its devices. Only a change is sent. */
void hart_alarm_set(struct hart_channel *ch, struct hart_device *device, enum hart_alarm kind,
		    bool raised, s32 value)
{
	struct hart_alarms *alarms = device ? &device->alarms : &ch->alarms;

	if (!!(alarms->active & BIT_ULL(kind)) == raised)
		return;

	rt_mutex_lock(&hart_alarm_lock);
	alarms->active ^= BIT_ULL(kind);
	alarms->raised[kind].value = value;
	hart_alarm_send(ch, device, kind, raised, &alarms->raised[kind]);
	rt_mutex_unlock(&hart_alarm_lock);
}

void hart_alarm_notice(struct hart_channel *ch, struct hart_device *device, enum hart_alarm kind,
		       s32 value)
{
	struct hart_event event = { .value = value };

	rt_mutex_lock(&hart_alarm_lock);
	hart_alarm_send(ch, device, kind, true, &event);
	rt_mutex_unlock(&hart_alarm_lock);
}

void hart_alarm_clear_all(struct hart_channel *ch, struct hart_device *device)
{
	struct hart_alarms *alarms = device ? &device->alarms : &ch->alarms;

	for (unsigned int kind = 0; kind < HART_ALARM_COUNT; kind++)
		hart_alarm_set(ch, device, kind, false, alarms->raised[kind].value);
}

void hart_alarm_set_label(struct hart_channel *ch, const char *label)
{
	rt_mutex_lock(&hart_alarm_lock);
	strscpy_pad(ch->label, label, sizeof(ch->label));
	rt_mutex_unlock(&hart_alarm_lock);
}

/* Give the channel the lowest free number, and a place in dumps. */
int hart_alarm_add_channel(struct hart_channel *ch)
{
	u32 number;
	int err;

	/* The memory is found first, while no card waits for the lock. */
	err = xa_alloc(&hart_channels, &number, NULL, XA_LIMIT(0, HART_MINORS - 1), GFP_KERNEL);
	if (err)
		return err;

	rt_mutex_lock(&hart_alarm_lock);
	ch->dev.devt = MKDEV(MAJOR(hart_devt), number);
	xa_store(&hart_channels, number, ch, GFP_NOWAIT);
	rt_mutex_unlock(&hart_alarm_lock);
	return 0;
}

/* The number may be given out again, so listeners must be left with no alarm under it. */
void hart_alarm_remove_channel(struct hart_channel *ch)
{
	hart_alarm_notice(ch, NULL, HART_ALARM_CHANNEL_REMOVED, 0);
	hart_alarm_clear_all(ch, NULL);
	hart_cache_forget(ch);

	rt_mutex_lock(&hart_alarm_lock);
	xa_erase(&hart_channels, hart_channel_minor(ch));
	rt_mutex_unlock(&hart_alarm_lock);
}

/* cb->args[1] counts through the channel's own alarms, then those of each device. */
static int hart_dump_channel(struct sk_buff *skb, struct netlink_callback *cb,
			     const struct hart_channel *ch)
{
	long end = (ch->card->info.max_devices + 1L) * HART_ALARM_COUNT;

	for (; cb->args[1] < end; cb->args[1]++) {
		long owner = cb->args[1] / HART_ALARM_COUNT;
		const struct hart_device *device = owner ? &ch->devices[owner - 1] : NULL;
		const struct hart_alarms *alarms = device ? &device->alarms : &ch->alarms;
		enum hart_alarm kind = cb->args[1] % HART_ALARM_COUNT;
		struct hart_report report = { ch, device, &alarms->raised[kind], kind, true };

		if (alarms->active & BIT_ULL(kind) &&
		    hart_report_put(skb, &report, NETLINK_CB(cb->skb).portid, cb->nlh->nlmsg_seq,
				    NLM_F_MULTI))
			return -EMSGSIZE;
	}
	return 0;
}

static int hart_dump_alarms(struct sk_buff *skb, struct netlink_callback *cb)
{
	struct hart_channel *ch;
	unsigned long number;

	rt_mutex_lock(&hart_alarm_lock);
	xa_for_each_start(&hart_channels, number, ch, cb->args[0]) {
		if (cb->args[0] != number)
			cb->args[1] = 0;
		cb->args[0] = (long)number;
		if (hart_dump_channel(skb, cb, ch))
			break;
	}
	rt_mutex_unlock(&hart_alarm_lock);
	return (int)skb->len;
}

static const struct genl_small_ops hart_genl_ops[] = {
	{ .cmd = HART_CMD_GET_ALARMS, .dumpit = hart_dump_alarms },
};

static const struct genl_multicast_group hart_genl_groups[] = {
	{ .name = HART_GENL_GROUP_ALARMS },
};

static struct genl_family hart_family __ro_after_init = {
	.name = HART_GENL_NAME,
	.version = HART_GENL_VERSION,
	.module = THIS_MODULE,
	.parallel_ops = true,
	.small_ops = hart_genl_ops,
	.n_small_ops = ARRAY_SIZE(hart_genl_ops),
	.mcgrps = hart_genl_groups,
	.n_mcgrps = ARRAY_SIZE(hart_genl_groups),
};

int __init hart_alarm_init(void)
{
	return genl_register_family(&hart_family);
}

void hart_alarm_exit(void)
{
	/* Listeners are about to be dropped from the group, and would hear nothing ever after. */
	genl_set_err(&hart_family, &init_net, 0, 0, -ENOBUFS);
	genl_unregister_family(&hart_family);
	xa_destroy(&hart_channels);
}
