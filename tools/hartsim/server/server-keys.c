// SPDX-License-Identifier: GPL-2.0
/* The keys of HART-IP servers. Documentation/simulator.rst explains each. */

#include <stdio.h>

#include "parse.h"
#include "server.h"

static const char *const kinds[] = { [SERVER_GATEWAY] = "gateway", [SERVER_DEVICE] = "device" };
static const char *const code_places[] = { [CODES_OUTER] = "outer", [CODES_INNER] = "inner" };

static const char *const faults[] = {
	[SERVER_WORKS] = "none",
	[SERVER_DOWN] = "down",
	[SERVER_SILENT] = "silent",
	[SERVER_STALLS] = "stalls",
	[SERVER_NONSENSE] = "nonsense",
	[SERVER_SHORT_LENGTH] = "short-length",
	[SERVER_LONG_LENGTH] = "long-length",
	[SERVER_WRONG_SEQUENCE] = "wrong-sequence",
	[SERVER_WRONG_ADDRESS] = "wrong-address",
	[SERVER_WRONG_CHECK] = "wrong-check",
};

/* Default devices, for gateways with hundreds. Those with higher numbers leave the list. */
static bool set_devices(void *object, const char *text, struct cause *why)
{
	struct server *server = object;
	long count;

	if (!parse_integer(text, 0, SERVER_MEMBERS - 1, &count, why))
		return false;
	for (long n = 1; n <= count; n++)
		server_member(server, n)->device.present = true;
	for (long n = count + 1; n < server->num_members; n++) {
		if (server->members[n])
			server->members[n]->device.present = false;
	}
	return true;
}

static bool set_drop_after(void *object, const char *text, struct cause *why)
{
	struct server *server = object;
	long command = NO_COMMAND;

	if (!same_word(text, "none") && !parse_integer(text, 0, 255, &command, why))
		return false;
	server->drop_after = command;
	return true;
}

static bool get_drop_after(void *object, long index, char *value, struct cause *why)
{
	const struct server *server = object;

	if (server->drop_after == NO_COMMAND)
		snprintf(value, VALUE_SIZE, "none");
	else
		snprintf(value, VALUE_SIZE, "%ld", server->drop_after);
	return true;
}

static bool get_sessions(void *server, long index, char *value, struct cause *why)
{
	snprintf(value, VALUE_SIZE, "%ld", server_sessions(server));
	return true;
}

#define SERVER(member) offsetof(struct server, member)

const struct key server_keys[] = {
	KEY_WORD("kind", SERVER(kind), kinds),
	KEY_LONG("port", SERVER(port), 0, 65535),
	KEY_WORD("fault", SERVER(fault), faults),
	KEY_LONG("version", SERVER(version), 1, 2),
	KEY_LONG("initiate-status", SERVER(initiate_status), 0, 255),
	KEY_LONG("session-limit", SERVER(session_limit), 0, SERVER_CONNECTIONS - 1),
	KEY_LONG("idle-ms", SERVER(idle_ms), 1, 3600000),
	KEY_LONG("piece-bytes", SERVER(piece_bytes), 0, MESSAGE_MAX),
	KEY_LONG("batch-ms", SERVER(batch_ms), 0, 60000),
	{ "drop-after", .set = set_drop_after, .get = get_drop_after },
	KEY_BOOL("publishes", SERVER(publishes)),
	KEY_LONG("publish-ms", SERVER(publish_ms), 10, 60000),
	{ "devices", .set = set_devices },
	KEY_LONG("delay-ms", SERVER(delay_ms), 0, 600000),
	KEY_LONG("delayed-limit", SERVER(delayed_limit), 1, 255),
	KEY_WORD("codes", SERVER(codes), code_places),
	KEY_LONG("silent-code", SERVER(silent_code), 0, 255),
	KEY_COUNT("busy", SERVER(busy)),
	KEY_LONG("claims", SERVER(claims), 0, 65535),
	KEY_COUNT("shift-after", SERVER(shift_after)),
	KEY_BOOL("flags-changes", SERVER(flags_changes)),
	{ "sessions", .get = get_sessions },
	KEY_COUNT("connections", SERVER(counts.connections)),
	KEY_COUNT("requests", SERVER(counts.requests)),
	KEY_COUNT("keep-alives", SERVER(counts.keep_alives)),
	KEY_COUNT("idle-closes", SERVER(counts.idle_closes)),
	KEY_COUNT("delayed", SERVER(counts.delayed)),
	KEY_COUNT("cached", SERVER(counts.cached)),
	KEY_COUNT("misrouted", SERVER(counts.misrouted)),
	KEY_COUNT("published", SERVER(counts.published)),
	{},
};

/* A device behind a gateway has these beside the keys of any device. */
const struct key member_keys[] = {
	KEY_LONG("card", offsetof(struct member, card), 0, 255),
	KEY_LONG("channel", offsetof(struct member, channel), 0, 255),
	{},
};
