// SPDX-License-Identifier: GPL-2.0
/*
 * The generic netlink family: a thread that sends the queued events, and the dump of raised alarms.
 */

#include <linux/hart_netlink.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <net/genetlink.h>

#include "core/user/user.h"

/* Room for every attribute of one event. */
#define HART_EVENT_SIZE 192

static struct genl_family hart_family;
static struct task_struct *hart_sender;

static int hart_netlink_put(struct sk_buff *skb, const struct hart_event *event, u32 portid,
			    u32 seq, int flags)
{
	void *header = genlmsg_put(skb, portid, seq, &hart_family, flags, HART_CMD_ALARM);
	const struct hart_occurrence *when = &event->occurrence;

	if (!header)
		return -EMSGSIZE;

	if (nla_put_u64_64bit(skb, HART_ATTR_SEQUENCE, when->sequence, HART_ATTR_PAD) ||
	    nla_put_u64_64bit(skb, HART_ATTR_REALTIME, when->realtime, HART_ATTR_PAD) ||
	    nla_put_u64_64bit(skb, HART_ATTR_BOOTTIME, when->boottime, HART_ATTR_PAD) ||
	    nla_put_u32(skb, HART_ATTR_MINOR, event->minor) ||
	    (event->label[0] && nla_put_string(skb, HART_ATTR_LABEL, event->label)) ||
	    nla_put_u32(skb, HART_ATTR_KIND, event->kind) ||
	    nla_put_u8(skb, HART_ATTR_RAISED, event->raised) ||
	    nla_put_s32(skb, HART_ATTR_VALUE, when->value))
		goto cancel;
	if (event->device >= 0 &&
	    (nla_put_u32(skb, HART_ATTR_DEVICE, event->device) ||
	     nla_put(skb, HART_ATTR_ADDRESS, HART_ADDRESS_SIZE, event->address)))
		goto cancel;

	genlmsg_end(skb, header);
	return 0;

cancel:
	genlmsg_cancel(skb, header);
	return -EMSGSIZE;
}

/* Every listener gets ENOBUFS, as after an overflow of its own, and so asks for a dump. */
static void hart_netlink_report_loss(void)
{
	genl_set_err(&hart_family, &init_net, 0, 0, -ENOBUFS);
}

static void hart_netlink_send(const struct hart_event *event)
{
	struct sk_buff *skb = genlmsg_new(HART_EVENT_SIZE, GFP_KERNEL | __GFP_NOWARN);

	if (!skb || hart_netlink_put(skb, event, 0, 0, 0)) {
		nlmsg_free(skb);
		hart_netlink_report_loss();
		return;
	}
	/* If it may sleep, netlink yields the processor for each listener that is behind. */
	genlmsg_multicast(&hart_family, skb, 0, 0, GFP_NOWAIT | __GFP_NOWARN);
}

/* This thread holds none of the core's locks, so however long it takes, no card waits for it. */
static int hart_netlink_sender(void *unused)
{
	struct hart_event event;

	/*
	 * The queue is emptied before the thread ends, so that listeners hear of the last removal.
	 */
	while (hart_event_waiting() || !kthread_should_stop()) {
		int err = hart_event_get(&event);

		if (!err)
			hart_netlink_send(&event);
		else if (err == -ENOBUFS)
			hart_netlink_report_loss();
		else
			wait_event_interruptible(hart_event_wait,
						 hart_event_waiting() || kthread_should_stop());
		cond_resched();
	}
	return 0;
}

/* cb->args[1] counts through the channel's own alarms, and then through those of each device. */
static int hart_dump_channel(struct sk_buff *skb, struct netlink_callback *cb,
			     const struct hart_channel *ch)
{
	long end = (ch->card->info.max_devices + 1L) * HART_ALARM_COUNT;

	for (; cb->args[1] < end; cb->args[1]++) {
		long owner = cb->args[1] / HART_ALARM_COUNT;
		const struct hart_alarms *alarms = owner ? &ch->devices[owner - 1].alarms :
							   &ch->alarms;
		enum hart_alarm kind = cb->args[1] % HART_ALARM_COUNT;
		struct hart_event event;

		if (!(alarms->active & BIT_ULL(kind)))
			continue;
		hart_alarm_describe(ch, alarms, kind, &event);
		if (hart_netlink_put(skb, &event, NETLINK_CB(cb->skb).portid, cb->nlh->nlmsg_seq,
				     NLM_F_MULTI))
			return -EMSGSIZE;
	}
	return 0;
}

/* cb->args[0] is the minor number that the dump has reached. */
static int hart_dump_alarms(struct sk_buff *skb, struct netlink_callback *cb)
{
	unsigned long minor = cb->args[0];
	const struct hart_channel *ch;

	hart_alarm_lock();
	for (; (ch = hart_minor_next(&minor)); minor++) {
		if (cb->args[0] != minor)
			cb->args[1] = 0;
		cb->args[0] = (long)minor;
		if (hart_dump_channel(skb, cb, ch))
			break;
	}
	hart_alarm_unlock();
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

int __init hart_netlink_init(void)
{
	int err = genl_register_family(&hart_family);

	if (err)
		return err;

	hart_sender = kthread_run(hart_netlink_sender, NULL, "hart-events");
	if (IS_ERR(hart_sender)) {
		genl_unregister_family(&hart_family);
		return (int)PTR_ERR(hart_sender);
	}
	/*
	 * Alarms go ahead of ordinary load, but behind the real-time threads that serve the cards.
	 */
	set_user_nice(hart_sender, MIN_NICE);
	return 0;
}

void hart_netlink_exit(void)
{
	kthread_stop(hart_sender);
	/* Listeners are about to be dropped from the group, and would hear nothing ever after. */
	hart_netlink_report_loss();
	genl_unregister_family(&hart_family);
}
