// SPDX-License-Identifier: LGPL-2.1-or-later
/* Alarms from the generic netlink family. */

#include <errno.h>
#include <linux/hart_netlink.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "internal.h"

#define RECEIVE_BUFFER (1024 * 1024)
#define EVENT_SIZE_MAX 4096

struct hart_event {
	uint64_t sequence;
	uint64_t realtime; /* in nanoseconds */
	uint64_t boottime; /* in nanoseconds */
	uint32_t minor;
	uint32_t kind; /* an enum hart_alarm */
	int32_t value;
	int device; /* or -ENODATA */
	bool raised; /* or else cleared */
	bool has_address;
	bool from_dump; /* it was already active, and is not a new event */
	uint8_t address[HART_ADDRESS_SIZE];
	char label[HART_LABEL_SIZE];
};

struct hart_monitor {
	struct nl_sock *socket;
	struct hart_event event;
	uint64_t last_sequence; /* 0 if any number may come next */

	struct hart_event *dump;
	size_t dump_count;
	size_t dump_next;
};

static const struct nla_policy policy[HART_ATTR_MAX + 1] = {
	[HART_ATTR_SEQUENCE] = { .type = NLA_U64 },
	[HART_ATTR_REALTIME] = { .type = NLA_U64 },
	[HART_ATTR_BOOTTIME] = { .type = NLA_U64 },
	[HART_ATTR_MINOR] = { .type = NLA_U32 },
	[HART_ATTR_LABEL] = { .type = NLA_STRING, .maxlen = HART_LABEL_SIZE },
	[HART_ATTR_KIND] = { .type = NLA_U32 },
	[HART_ATTR_RAISED] = { .type = NLA_U8 },
	[HART_ATTR_VALUE] = { .type = NLA_U32 },
	[HART_ATTR_DEVICE] = { .type = NLA_U32 },
	[HART_ATTR_ADDRESS] = { .minlen = HART_ADDRESS_SIZE },
};

/* A later kernel may send other commands and attributes, which are passed over. */
static bool parse_event(struct nlmsghdr *header, struct hart_event *event)
{
	struct nlattr *attr[HART_ATTR_MAX + 1];

	if (genlmsg_parse(header, 0, attr, HART_ATTR_MAX, policy) ||
	    genlmsg_hdr(header)->cmd != HART_CMD_ALARM)
		return false;
	for (int i = HART_ATTR_SEQUENCE; i <= HART_ATTR_VALUE; i++) {
		if (!attr[i] && i != HART_ATTR_LABEL)
			return false;
	}

	*event = (struct hart_event){
		.sequence = nla_get_u64(attr[HART_ATTR_SEQUENCE]),
		.realtime = nla_get_u64(attr[HART_ATTR_REALTIME]),
		.boottime = nla_get_u64(attr[HART_ATTR_BOOTTIME]),
		.minor = nla_get_u32(attr[HART_ATTR_MINOR]),
		.kind = nla_get_u32(attr[HART_ATTR_KIND]),
		.value = nla_get_s32(attr[HART_ATTR_VALUE]),
		.device = attr[HART_ATTR_DEVICE] ? nla_get_s32(attr[HART_ATTR_DEVICE]) : -ENODATA,
		.raised = nla_get_u8(attr[HART_ATTR_RAISED]),
		.has_address = attr[HART_ATTR_ADDRESS],
	};
	if (attr[HART_ATTR_LABEL])
		nla_strlcpy(event->label, attr[HART_ATTR_LABEL], sizeof(event->label));
	if (attr[HART_ATTR_ADDRESS])
		memcpy(event->address, nla_data(attr[HART_ATTR_ADDRESS]), HART_ADDRESS_SIZE);
	return true;
}

static int from_libnl(int err)
{
	if (err >= 0)
		return 0;
	if (err == -NLE_OBJ_NOTFOUND)
		return -EAFNOSUPPORT;
	return err == -NLE_NOMEM ? -ENOMEM : -EIO;
}

/*
 * Look up the group's number on another socket, so that no event arrives in the middle of the
 * answer.
 */
static int join(struct hart_monitor *m, const char *family, const char *group)
{
	struct nl_sock *socket = nl_socket_alloc();
	int err = socket ? genl_connect(socket) : -NLE_NOMEM;

	if (err >= 0)
		err = genl_ctrl_resolve_grp(socket, family, group);
	nl_socket_free(socket);
	return err < 0 ? err : nl_socket_add_membership(m->socket, err);
}

/* Whether this is the netlink controller's notice that the driver has been loaded. */
static bool announces_driver(struct nlmsghdr *header)
{
	struct nlattr *name;

	if (header->nlmsg_type != GENL_ID_CTRL || !genlmsg_valid_hdr(header, 0) ||
	    genlmsg_hdr(header)->cmd != CTRL_CMD_NEWFAMILY)
		return false;
	name = nlmsg_find_attr(header, GENL_HDRLEN, CTRL_ATTR_FAMILY_NAME);
	return name && !nla_strcmp(name, HART_GENL_NAME);
}

int hart_monitor_open(struct hart_monitor **monitor)
{
	struct hart_monitor *made = calloc(1, sizeof(*made));
	int err = -NLE_NOMEM;

	if (made)
		made->socket = nl_socket_alloc();
	if (made != NULL && made->socket)
		err = genl_connect(made->socket);
	if (err >= 0)
		err = nl_socket_set_buffer_size(made->socket, RECEIVE_BUFFER, 0);
	if (err >= 0)
		err = join(made, "nlctrl", "notify");
	if (err >= 0)
		err = join(made, HART_GENL_NAME, HART_GENL_GROUP_ALARMS);
	if (err < 0) {
		hart_monitor_close(made);
		return from_libnl(err);
	}
	*monitor = made;
	return 0;
}

void hart_monitor_close(struct hart_monitor *monitor)
{
	if (!monitor)
		return;
	nl_socket_free(monitor->socket);
	free(monitor->dump);
	free(monitor);
}

int hart_monitor_fd(const struct hart_monitor *monitor)
{
	return nl_socket_get_fd(monitor->socket);
}

static int keep_entry(struct nl_msg *message, void *data)
{
	struct hart_monitor *m = data;
	struct hart_event *dump = reallocarray(m->dump, m->dump_count + 1, sizeof(*dump));

	if (!dump)
		return -NLE_NOMEM;
	m->dump = dump;
	if (parse_event(nlmsg_hdr(message), &dump[m->dump_count]))
		dump[m->dump_count++].from_dump = true;
	return NL_OK;
}

/*
 * The dump uses a socket of its own, so that events keep their order and the dump cannot overflow.
 */
int hart_monitor_dump(struct hart_monitor *m)
{
	struct nl_sock *socket = nl_socket_alloc();
	int err = socket ? genl_connect(socket) : -NLE_NOMEM;

	m->dump_count = 0;
	m->dump_next = 0;
	if (err >= 0)
		err = nl_socket_modify_cb(socket, NL_CB_VALID, NL_CB_CUSTOM, keep_entry, m);
	if (err >= 0)
		err = genl_ctrl_resolve(socket, HART_GENL_NAME);
	if (err >= 0)
		err = genl_send_simple(socket, err, HART_CMD_GET_ALARMS, HART_GENL_VERSION,
				       NLM_F_DUMP);
	if (err >= 0)
		err = nl_recvmsgs_default(socket);
	nl_socket_free(socket);

	if (err < 0)
		m->dump_count = 0;
	/* While the driver is unloaded, no alarm is active. */
	if (err == -NLE_OBJ_NOTFOUND)
		return 0;
	err = from_libnl(err);
	return err ? err : (int)m->dump_count;
}

/* Return: 1 with the next event in @m->event, 0 if none waits, or an error. */
static int receive(struct hart_monitor *m)
{
	union {
		struct nlmsghdr header;
		char bytes[EVENT_SIZE_MAX];
	} buffer;
	ssize_t length;

	for (;;) {
		length = recv(hart_monitor_fd(m), &buffer, sizeof(buffer), MSG_DONTWAIT);
		if (length < 0)
			return errno == EAGAIN ? 0 : -errno;
		if (!nlmsg_ok(&buffer.header, (int)length))
			continue;
		if (announces_driver(&buffer.header))
			return -ENOBUFS;
		if (buffer.header.nlmsg_type != GENL_ID_CTRL &&
		    parse_event(&buffer.header, &m->event))
			return 1;
	}
}

/*
 * Events were lost. Those still queued are older than the loss, and would undo a later dump, so
 * drop them. The driver may also have been reloaded meanwhile, so join its group again.
 */
static int overflowed(struct hart_monitor *m)
{
	int got = -ENOBUFS;

	do {
		if (got == -ENOBUFS)
			join(m, HART_GENL_NAME, HART_GENL_GROUP_ALARMS);
		got = receive(m);
	} while (got > 0 || got == -ENOBUFS);
	m->last_sequence = 0;
	return -ENOBUFS;
}

int hart_monitor_next(struct hart_monitor *m, int timeout_ms, const struct hart_event **event)
{
	struct pollfd wait = { .fd = hart_monitor_fd(m), .events = POLLIN };
	int got;

	if (m->dump_next < m->dump_count) {
		*event = &m->dump[m->dump_next++];
		return 1;
	}

	got = receive(m);
	if (!got && timeout_ms)
		got = poll(&wait, 1, timeout_ms) < 0 ? -errno : receive(m);
	if (got <= 0)
		return got == -ENOBUFS ? overflowed(m) : got;

	if (m->last_sequence && m->event.sequence != m->last_sequence + 1)
		return overflowed(m);
	m->last_sequence = m->event.sequence;
	*event = &m->event;
	return 1;
}

uint64_t hart_event_sequence(const struct hart_event *event)
{
	return event->sequence;
}

uint64_t hart_event_realtime_ns(const struct hart_event *event)
{
	return event->realtime;
}

uint64_t hart_event_boottime_ns(const struct hart_event *event)
{
	return event->boottime;
}

unsigned int hart_event_minor(const struct hart_event *event)
{
	return event->minor;
}

const char *hart_event_label(const struct hart_event *event)
{
	return event->label;
}

enum hart_alarm hart_event_kind(const struct hart_event *event)
{
	return event->kind;
}

bool hart_event_raised(const struct hart_event *event)
{
	return event->raised;
}

int32_t hart_event_value(const struct hart_event *event)
{
	return event->value;
}

int hart_event_device(const struct hart_event *event)
{
	return event->device;
}

const uint8_t *hart_event_address(const struct hart_event *event)
{
	return event->has_address ? event->address : NULL;
}

bool hart_event_from_dump(const struct hart_event *event)
{
	return event->from_dump;
}
