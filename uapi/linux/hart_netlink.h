/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The generic netlink family for HART alarms. See Documentation/netlink.rst.
 * Pass over commands, attributes and kinds of alarm that you do not know.
 */
#ifndef _UAPI_LINUX_HART_NETLINK_H
#define _UAPI_LINUX_HART_NETLINK_H

#define HART_GENL_NAME	       "hart"
#define HART_GENL_VERSION      1
#define HART_GENL_GROUP_ALARMS "alarms"

enum hart_genl_command {
	HART_CMD_UNSPEC,
	HART_CMD_ALARM, /* an event, or one entry of a dump */
	HART_CMD_GET_ALARMS, /* dump the active alarms */

	__HART_CMD_COUNT,
	HART_CMD_MAX = __HART_CMD_COUNT - 1
};

enum hart_genl_attribute {
	HART_ATTR_UNSPEC,
	HART_ATTR_PAD,
	HART_ATTR_SEQUENCE, /* u64: goes up by one an event, across all channels */
	HART_ATTR_REALTIME, /* u64: ns, CLOCK_REALTIME */
	HART_ATTR_BOOTTIME, /* u64: ns, CLOCK_BOOTTIME */
	HART_ATTR_MINOR, /* u32: the N of /dev/hartN */
	HART_ATTR_LABEL, /* string; absent if the channel has none */
	HART_ATTR_KIND, /* u32: enum hart_alarm */
	HART_ATTR_RAISED, /* u8: 1 raised, 0 cleared */
	HART_ATTR_VALUE, /* s32: see enum hart_alarm */
	HART_ATTR_DEVICE, /* u32: index on the loop; only for a field device's alarms */
	HART_ATTR_ADDRESS, /* 5 bytes: that device's long address */

	__HART_ATTR_COUNT,
	HART_ATTR_MAX = __HART_ATTR_COUNT - 1
};

#endif /* _UAPI_LINUX_HART_NETLINK_H */
