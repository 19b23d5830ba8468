// SPDX-License-Identifier: GPL-2.0
/* Who may have a session and who may write, and the log of what clients did or tried. */

#include <err.h>
#include <stdarg.h>

#include "hart-ip.h"

/* A flood of refusals must not fill the log, or make the journal drop the lines about writes. */
#define REFUSALS_LOGGED	  10
#define REFUSAL_PERIOD_US 60000000

static struct {
	unsigned int count;
	int64_t period_ends;
} refusals;

/* Return: the key that the client has proved, or NULL. */
const struct psk *origin_key(const struct origin *origin)
{
	return origin->stream ? tls_proved_key(origin->stream->tls) : NULL;
}

/* Return: the section that has this very name and key, or NULL. A reload may have changed either. */
static const struct client_config *client_with(const struct psk *key)
{
	const struct client_config *client = client_named(config, key->identity);

	return client && psk_equal(&client->psk, key) ? client : NULL;
}

bool may_have_session(const struct origin *origin)
{
	const struct psk *key = origin_key(origin);

	if (key)
		return client_with(key);
	return !config->num_clients || config->keyless_sessions;
}

bool session_may_write(const struct session *session)
{
	const struct psk *key = origin_key(&session->origin);
	const struct client_config *client = key ? client_with(key) : NULL;
	bool is_allowed = key ? client && client->may_write : config->hart_writes;

	return is_allowed && is_writer(config, (const struct sockaddr *)&session->origin.address);
}

/* Say who is let in, if the file lists clients. */
void log_access(void)
{
	size_t writers = 0;

	for (size_t i = 0; i < config->num_clients; i++)
		writers += config->clients[i].may_write;
	if (config->num_clients)
		warnx("HART-IP: clients with a key: %zu, of which %zu may write; sessions without a key are %s",
		      config->num_clients, writers,
		      config->keyless_sessions ? "allowed" : "refused");
}

static __printf(2, 0) void log_about(const struct origin *origin, const char *fmt, va_list args)
{
	const struct psk *key = origin_key(origin);
	struct cause line;

	vsnprintf(line.text, sizeof(line.text), fmt, args);
	/* This replaces any control characters that come from a device's tag. */
	refuse(&line, "HART-IP: %s%s%s %s", key ? key->identity : "", key ? " at " : "",
	       endpoint_text((const struct sockaddr *)&origin->address), line.text);
	warnx("%s", line.text);
}

/* The line begins with the client's name and address. */
void log_client(const struct origin *origin, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	log_about(origin, fmt, args);
	va_end(args);
}

/* As log_client(), but beyond the first few in a minute, refusals are only counted. */
void log_refusal(const struct origin *origin, const char *fmt, ...)
{
	va_list args;

	if (!refusals.count)
		refusals.period_ends = now_us() + REFUSAL_PERIOD_US;
	if (++refusals.count > REFUSALS_LOGGED)
		return;

	va_start(args, fmt);
	log_about(origin, fmt, args);
	va_end(args);
}

void refusals_tick(int64_t now)
{
	if (!refusals.count || now < refusals.period_ends)
		return;
	if (refusals.count > REFUSALS_LOGGED)
		warnx("HART-IP: %u more refusals in the last minute",
		      refusals.count - REFUSALS_LOGGED);
	refusals.count = 0;
}

/* Call this before the write goes out, so that it is in the log whatever happens next. */
void log_write(struct session *session, unsigned int command, const char *device)
{
	log_client(&session->origin, "sends command %u to %s", command, device);
	session->record->status |= AUDIT_WROTE;
	session->writes++;
}

void log_refused_write(const struct session *session, unsigned int command, const char *device)
{
	log_refusal(&session->origin, "may not send command %u to %s", command, device);
}
