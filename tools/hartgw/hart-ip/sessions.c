// SPDX-License-Identifier: GPL-2.0
/* The table of HART-IP sessions: how one begins, and the ways in which it ends. */

#include <err.h>
#include <string.h>

#include "hart-ip.h"

#define IDLE_MIN_MS	 1000
#define IDLE_MAX_MS	 3600000
/* If clients are listed, sessions without a key leave so many connections free for handshakes. */
#define HANDSHAKE_PLACES 4

struct session sessions[CLIENTS_MAX];

/* @how is for the audit log. The session's connection stays open. */
void session_close(struct session *session, uint16_t how)
{
	requests_abandon(session);
	if (session->pending_writes)
		log_client(&session->origin,
			   "has gone with %u writes unanswered, which may not have been sent",
			   session->pending_writes);
	audit_close(session->record, how);
	if (session->origin.stream)
		session->origin.stream->session = NULL;
	session->open = false;
}

static void session_abort(struct session *session)
{
	if (session->origin.stream)
		stream_abort(session->origin.stream);
	session_close(session, AUDIT_ABORTED);
}

static int sessions_of_host(const struct origin *origin)
{
	int count = 0;

	for_each_session(s)
		count += same_host(&s->origin.address, &origin->address);
	return count;
}

/*
 * When the table is full, a session without a key gives way to a client that has one. It also gives
 * way to a host that has no session, if its own host has more than half of them.
 */
static bool gives_way(const struct session *session, const struct origin *newcomer)
{
	if (origin_key(&session->origin))
		return false;
	return origin_key(newcomer) || (sessions_of_host(&session->origin) > CLIENTS_MAX / 2 &&
					!sessions_of_host(newcomer));
}

static bool would_block_handshakes(const struct origin *newcomer)
{
	int over_tcp = 0;

	for_each_session(s)
		over_tcp += s->open && s->origin.stream;
	return config->num_clients && newcomer->stream && !origin_key(newcomer) &&
	       over_tcp >= CLIENTS_MAX - HANDSHAKE_PLACES;
}

/* Return: an unused session, or NULL. */
static struct session *free_session(const struct origin *newcomer)
{
	if (would_block_handshakes(newcomer))
		return NULL;
	for_each_session(s) {
		if (!s->open)
			return s;
	}
	for_each_session(s) {
		if (gives_way(s, newcomer)) {
			session_abort(s);
			return s;
		}
	}
	return NULL;
}

/* Return: NULL if the table is full. */
static struct session *session_open(const struct origin *origin, uint8_t version)
{
	struct session *session = free_session(origin);

	if (!session)
		return NULL;

	*session = (struct session){ .open = true, .origin = *origin, .version = version };
	session->record = audit_open(origin, 0);
	if (origin->stream)
		origin->stream->session = session;
	return session;
}

/* The client has proved a key. Return: false if a reload has withdrawn that key meanwhile. */
bool session_open_secured(const struct origin *origin)
{
	struct session *session = may_have_session(origin) ?
					  session_open(origin, HART_IP_VERSION_TLS) :
					  NULL;

	if (!session) {
		log_refusal(origin, "is refused: its key is no longer in the file");
		audit_refusal(origin);
		return false;
	}
	session->may_initiate = true;
	log_client(origin, "has a session, and may %s",
		   session_may_write(session) ? "write" : "only read");
	return true;
}

/* A client asks for TLS with an initiate of version 2, which is sent and answered in clear. */
static bool asks_for_tls(const struct origin *origin, struct hart_ip_header request)
{
	return request.version >= HART_IP_VERSION_TLS && origin->stream && config->num_clients &&
	       !origin_key(origin);
}

/* Return: the status with which an initiate request is refused, or 0. */
static uint8_t initiate_refusal(const struct origin *origin, const struct session *session,
				struct hart_ip_header request, const uint8_t *body, size_t length)
{
	if (length < HART_IP_INITIATE_SIZE)
		return HART_IP_STATUS_TOO_FEW_BYTES;
	if (body[0] > 1)
		return HART_IP_STATUS_BAD_MASTER;
	if (session && origin->stream && !session->may_initiate)
		return HART_IP_STATUS_SESSION_EXISTS;
	if (!may_have_session(origin) && !asks_for_tls(origin, request))
		return HART_IP_STATUS_NO_SECURITY;
	return 0;
}

static uint32_t granted_idle_ms(uint32_t asked_ms)
{
	if (asked_ms < IDLE_MIN_MS)
		return IDLE_MIN_MS;
	if (asked_ms > IDLE_MAX_MS)
		return IDLE_MAX_MS;
	return asked_ms;
}

/* Answer an initiate with the @version and the idle limit that it gets. Return: that limit. */
static int64_t grant(const struct origin *origin, struct hart_ip_header request, uint8_t version,
		     const uint8_t *body)
{
	uint32_t asked_ms = get_be(body + 1, 4), ms = granted_idle_ms(asked_ms);
	uint8_t status = 0, granted[HART_IP_INITIATE_SIZE] = { body[0] };

	if (request.version != version)
		status = HART_IP_STATUS_VERSION;
	else if (ms != asked_ms)
		status = HART_IP_STATUS_ADJUSTED;
	put_be(granted + 1, ms, 4);
	request.version = version;
	respond(origin, request, status, granted, sizeof(granted));

	if (origin->stream)
		origin->stream->idle_us = ms * 1000LL;
	return ms * 1000LL;
}

/* Return: the session that an accepted initiate is for, or NULL if the table is full. */
static struct session *initiated_session(const struct origin *origin, struct session *session,
					 struct hart_ip_header request)
{
	/* A client that began with TLS has its session already, and sends its initiate inside. */
	if (origin_key(origin)) {
		session->may_initiate = false;
		if (request.version == HART_IP_VERSION)
			session->version = HART_IP_VERSION;
		return session;
	}

	/* Over UDP the first response may have been lost, or the client restarted. */
	if (session)
		session_close(session, AUDIT_ABORTED);
	return session_open(origin, HART_IP_VERSION);
}

/* @session is the one that the client has already, or NULL. Return: false to close the connection. */
bool session_initiate(const struct origin *origin, struct session *session,
		      struct hart_ip_header request, const uint8_t *body, size_t length)
{
	uint8_t status = initiate_refusal(origin, session, request, body, length);

	if (!status && asks_for_tls(origin, request)) {
		grant(origin, request, HART_IP_VERSION_TLS, body);
		origin->stream->must_use_tls = true;
		return true;
	}
	if (!status)
		session = initiated_session(origin, session, request);
	if (!status && !session)
		status = HART_IP_STATUS_NO_SESSION;

	if (!status) {
		session->idle_us = grant(origin, request, session->version, body);
		session->deadline = now_us() + session->idle_us;
		return true;
	}

	request.version = session ? session->version : HART_IP_VERSION;
	respond(origin, request, status, NULL, 0);
	if (!session)
		audit_refusal(origin);
	if (status == HART_IP_STATUS_NO_SECURITY)
		log_refusal(origin, "is refused: a client needs a key, and version 2 over TCP");
	return may_have_session(origin);
}

void hart_ip_tick(int64_t now)
{
	for_each_session(s) {
		if (s->open && !s->origin.stream && now >= s->deadline)
			session_close(s, AUDIT_TIMED_OUT);
	}
	refusals_tick(now);
	publish_new_values();
}

/* @old is the configuration that has been replaced. */
void hart_ip_reload(const struct config *old)
{
	if (!same_access(old, config)) {
		audit_security_changed();
		log_access();
	}
	if (old->num_clients && !config->num_clients)
		warnx("HART-IP: the last client has gone from the file, so no key is needed any more");

	for_each_session(s) {
		if (s->open && !may_have_session(&s->origin)) {
			log_client(&s->origin, "loses its session, because %s",
				   origin_key(&s->origin) ? "its key is no longer in the file" :
							    "a key is now needed");
			session_abort(s);
		} else if (s->open && !session_may_write(s)) {
			requests_revoke_writes(s);
		}
	}
}
