// SPDX-License-Identifier: GPL-2.0
/* libhart's alarm monitor, fed through a socket pair with what a kernel may send. */

#include <errno.h>
#include <hart.h>
#include <linux/hart_netlink.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>
#include <sys/socket.h>

#include <kselftest_harness.h>

#define FAMILY	30
#define ADDRESS "\x3e\x02\x0c\x77\x37"

static int ends[2]; /* the monitor's, and the kernel's */
static bool loaded = true;
static int joins;
static struct nl_msg *active[3];
static nl_recvmsg_msg_cb_t on_entry;
static void *on_entry_data;

/* In place of the calls of libnl that would reach this machine's kernel. */

int genl_connect(struct nl_sock *socket)
{
	return 0;
}

int nl_socket_set_buffer_size(struct nl_sock *socket, int receive, int send)
{
	return 0;
}

int genl_ctrl_resolve(struct nl_sock *socket, const char *family)
{
	return loaded && !strcmp(family, "hart") ? FAMILY : -NLE_OBJ_NOTFOUND;
}

int genl_ctrl_resolve_grp(struct nl_sock *socket, const char *family, const char *group)
{
	if (!strcmp(family, "nlctrl"))
		return GENL_ID_CTRL;
	return strcmp(group, "alarms") ? -NLE_OBJ_NOTFOUND : genl_ctrl_resolve(socket, family);
}

int nl_socket_add_membership(struct nl_sock *socket, int group)
{
	joins += group == FAMILY;
	return 0;
}

int nl_socket_get_fd(const struct nl_sock *socket)
{
	return ends[0];
}

int nl_socket_modify_cb(struct nl_sock *socket, enum nl_cb_type type, enum nl_cb_kind kind,
			nl_recvmsg_msg_cb_t function, void *data)
{
	on_entry = function;
	on_entry_data = data;
	return 0;
}

int genl_send_simple(struct nl_sock *socket, int family, int command, int version, int flags)
{
	bool right = family == FAMILY && command == HART_CMD_GET_ALARMS && flags == NLM_F_DUMP;

	return right ? 0 : -NLE_OPNOTSUPP;
}

int nl_recvmsgs_default(struct nl_sock *socket)
{
	for (struct nl_msg **entry = active; *entry; entry++)
		on_entry(*entry, on_entry_data);
	return 0;
}

static struct nl_msg *message(int command, uint64_t sequence, uint32_t kind)
{
	struct nl_msg *m = nlmsg_alloc();

	genlmsg_put(m, 0, 0, FAMILY, 0, 0, command, HART_GENL_VERSION);
	nla_put_u64(m, HART_ATTR_SEQUENCE, sequence);
	nla_put_u64(m, HART_ATTR_REALTIME, 1800000000000000000);
	nla_put_u64(m, HART_ATTR_BOOTTIME, 5000000000);
	nla_put_u32(m, HART_ATTR_MINOR, 26);
	nla_put_u32(m, HART_ATTR_KIND, kind);
	nla_put_u8(m, HART_ATTR_RAISED, 1);
	nla_put_s32(m, HART_ATTR_VALUE, -2500000);
	return m;
}

static struct nl_msg *alarm_numbered(uint64_t sequence)
{
	return message(HART_CMD_ALARM, sequence, HART_ALARM_LOW_LIMIT);
}

static void post(struct nl_msg *m)
{
	if (write(ends[1], nlmsg_hdr(m), nlmsg_hdr(m)->nlmsg_len) < 0)
		abort();
	nlmsg_free(m);
}

FIXTURE(alarms)
{
	struct hart_monitor *monitor;
	const struct hart_event *event;
};

FIXTURE_SETUP(alarms)
{
	ASSERT_EQ(0, socketpair(AF_UNIX, SOCK_DGRAM, 0, ends));
	ASSERT_EQ(0, hart_monitor_open(&self->monitor));
}

FIXTURE_TEARDOWN(alarms)
{
	hart_monitor_close(self->monitor);
}

#define NEXT() hart_monitor_next(self->monitor, 0, &self->event)

TEST_F(alarms, of_a_channel)
{
	EXPECT_EQ(0, hart_monitor_next(self->monitor, 1, &self->event));
	post(alarm_numbered(7));
	ASSERT_EQ(1, NEXT());
	EXPECT_EQ(7, hart_event_sequence(self->event));
	EXPECT_EQ(1800000000000000000, hart_event_realtime_ns(self->event));
	EXPECT_EQ(5000000000, hart_event_boottime_ns(self->event));
	EXPECT_EQ(26, hart_event_minor(self->event));
	EXPECT_EQ(HART_ALARM_LOW_LIMIT, hart_event_kind(self->event));
	EXPECT_TRUE(hart_event_raised(self->event));
	EXPECT_EQ(-2500000, hart_event_value(self->event));
	EXPECT_STREQ("", hart_event_label(self->event));
	EXPECT_EQ(-ENODATA, hart_event_device(self->event));
	EXPECT_EQ(NULL, hart_event_address(self->event));
	EXPECT_FALSE(hart_event_from_dump(self->event));
	EXPECT_EQ(0, NEXT());
}

TEST_F(alarms, of_a_device)
{
	struct nl_msg *m = message(HART_CMD_ALARM, 1, HART_ALARM_MALFUNCTION);

	nla_put_string(m, HART_ATTR_LABEL, "TT-101");
	nla_put_u32(m, HART_ATTR_DEVICE, 3);
	nla_put(m, HART_ATTR_ADDRESS, 5, ADDRESS);
	post(m);
	ASSERT_EQ(1, NEXT());
	EXPECT_STREQ("TT-101", hart_event_label(self->event));
	EXPECT_EQ(3, hart_event_device(self->event));
	EXPECT_EQ(0, memcmp(ADDRESS, hart_event_address(self->event), 5));
}

TEST_F(alarms, from_a_later_kernel)
{
	struct nl_msg *m = message(HART_CMD_ALARM, 1, 63);

	nla_put_string(m, HART_ATTR_MAX + 1, "a new attribute");
	nla_put_string(m, HART_ATTR_LABEL, "after it");
	post(message(HART_CMD_MAX + 1, 1, 0));
	post(m);
	ASSERT_EQ(1, NEXT());
	EXPECT_EQ(63, hart_event_kind(self->event));
	EXPECT_STREQ("after it", hart_event_label(self->event));
}

TEST_F(alarms, malformed_ones_are_passed_over)
{
	struct nl_msg *empty = nlmsg_alloc(), *short_address = alarm_numbered(1);

	genlmsg_put(empty, 0, 0, FAMILY, 0, 0, HART_CMD_ALARM, HART_GENL_VERSION);
	nla_put(short_address, HART_ATTR_ADDRESS, 4, ADDRESS);
	post(empty);
	post(short_address);
	ASSERT_EQ(3, write(ends[1], "odd", 3));
	EXPECT_EQ(0, NEXT());
}

TEST_F(alarms, a_gap_is_a_loss_and_a_dump_mends_it)
{
	post(alarm_numbered(1));
	post(alarm_numbered(3));
	post(alarm_numbered(4));
	ASSERT_EQ(1, NEXT());
	ASSERT_EQ(-ENOBUFS, NEXT());

	/* Number 4 was queued before the dump, and must not come after it. */
	active[0] = alarm_numbered(2);
	active[1] = message(HART_CMD_MAX + 1, 3, 0);
	post(alarm_numbered(9));
	ASSERT_EQ(1, hart_monitor_dump(self->monitor));
	ASSERT_EQ(1, NEXT());
	EXPECT_EQ(2, hart_event_sequence(self->event));
	EXPECT_TRUE(hart_event_from_dump(self->event));
	ASSERT_EQ(1, NEXT());
	EXPECT_EQ(9, hart_event_sequence(self->event));
}

TEST_F(alarms, without_the_module)
{
	struct hart_monitor *other;

	loaded = false;
	EXPECT_EQ(-EAFNOSUPPORT, hart_monitor_open(&other));
	EXPECT_EQ(0, hart_monitor_dump(self->monitor));
	EXPECT_EQ(0, NEXT());
}

static struct nl_msg *new_family(const char *name)
{
	struct nl_msg *m = nlmsg_alloc();

	genlmsg_put(m, 0, 0, GENL_ID_CTRL, 0, 0, CTRL_CMD_NEWFAMILY, 2);
	nla_put_string(m, CTRL_ATTR_FAMILY_NAME, name);
	return m;
}

TEST_F(alarms, a_reload_is_a_gap_after_which_the_numbers_start_again)
{
	post(alarm_numbered(70));
	post(new_family("other"));
	ASSERT_EQ(1, NEXT());
	EXPECT_EQ(0, NEXT());

	post(new_family("hart"));
	EXPECT_EQ(-ENOBUFS, NEXT());
	EXPECT_EQ(2, joins);
	post(alarm_numbered(1));
	EXPECT_EQ(1, NEXT());
}

TEST_HARNESS_MAIN
