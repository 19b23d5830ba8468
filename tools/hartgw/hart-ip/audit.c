// SPDX-License-Identifier: GPL-2.0
/* HART-IP's audit log: a record of each recent session, which any client can read. */

#include <string.h>
#include <time.h>

#include "hart-ip.h"

#define RECORDS_MAX	 128
/* Anyone can be refused, so refusals must not be able to push the sessions out of the log. */
#define REFUSALS_MAX	 32

#define REQUEST_SIZE	 2
#define SUMMARY_SIZE	 22
#define RECORD_SIZE	 58
#define RECORDS_IN_REPLY ((BODY_MAX - SUMMARY_SIZE) / RECORD_SIZE)
#define NO_SYSLOG_SERVER 1

_Static_assert(CLIENTS_MAX + REFUSALS_MAX < RECORDS_MAX, "a full log has a session that has ended");

static struct audit_record storage[RECORDS_MAX];
/* The oldest is first. */
static struct audit_record *records[RECORDS_MAX];
static size_t num_records;

static uint16_t server_port;
static int64_t started_at, security_changed_at;

void audit_start(uint16_t port)
{
	server_port = port;
	started_at = time(NULL);
	security_changed_at = started_at;
}

void audit_security_changed(void)
{
	security_changed_at = time(NULL);
}

static bool is_refusal(const struct audit_record *record)
{
	return record->status & AUDIT_BAD_INITIATE;
}

static bool has_ended(const struct audit_record *record)
{
	return !record->is_open;
}

/* Take the oldest record that matches out of the log. There must be one. */
static struct audit_record *take_oldest(bool (*matches)(const struct audit_record *record))
{
	struct audit_record *record;
	size_t i = 0;

	while (!matches(records[i]))
		i++;
	record = records[i];
	memmove(records + i, records + i + 1, (--num_records - i) * sizeof(void *));
	return record;
}

static struct audit_record *unused_record(bool for_refusal)
{
	size_t refusals = 0;

	for (size_t i = 0; i < num_records; i++)
		refusals += is_refusal(records[i]);
	if (for_refusal && refusals == REFUSALS_MAX)
		return take_oldest(is_refusal);
	return num_records == RECORDS_MAX ? take_oldest(has_ended) : &storage[num_records];
}

/* Return: a new record, which stays in the log at least until audit_close(). */
struct audit_record *audit_open(const struct origin *origin, uint16_t status)
{
	struct audit_record *record = unused_record(status & AUDIT_BAD_INITIATE);

	*record = (struct audit_record){
		.is_open = true,
		.client = origin->address,
		.connected_at = time(NULL),
		.status = status | (origin_key(origin) ? 0 : AUDIT_INSECURE),
		.changes_at_start = device_changes,
	};
	records[num_records++] = record;
	return record;
}

void audit_close(struct audit_record *record, uint16_t status)
{
	record->is_open = false;
	record->disconnected_at = time(NULL);
	record->status |= status;
	record->changes_at_end = device_changes;
}

void audit_refusal(const struct origin *origin)
{
	audit_close(audit_open(origin, AUDIT_BAD_INITIATE), 0);
}

static uint8_t *put_time(uint8_t *at, int64_t seconds)
{
	return put_be(put_be(at, (uint64_t)seconds >> 32, 4), (uint32_t)seconds, 4);
}

/* An IPv4 address, an IPv6 address and a port. The address that is not used is all zeros. */
static uint8_t *put_client(uint8_t *at, const struct sockaddr_storage *client)
{
	const struct sockaddr_in6 *v6 = (const struct sockaddr_in6 *)client;
	const struct sockaddr_in *v4 = (const struct sockaddr_in *)client;
	uint8_t *v6_field = at + sizeof(v4->sin_addr);

	memset(at, 0, sizeof(v4->sin_addr) + sizeof(v6->sin6_addr));
	if (client->ss_family == AF_INET)
		memcpy(at, &v4->sin_addr, sizeof(v4->sin_addr));
	else if (IN6_IS_ADDR_V4MAPPED(&v6->sin6_addr))
		memcpy(at, v6->sin6_addr.s6_addr + 12, sizeof(v4->sin_addr));
	else
		memcpy(v6_field, &v6->sin6_addr, sizeof(v6->sin6_addr));
	return put_be(v6_field + sizeof(v6->sin6_addr), port_of(client), 2);
}

static uint8_t *put_record(uint8_t *at, const struct audit_record *record)
{
	at = put_client(at, &record->client);
	at = put_be(at, server_port, 2);
	at = put_time(at, record->connected_at);
	at = put_time(at, record->disconnected_at);
	at = put_be(at, record->status, 2);
	at = put_be(at, record->changes_at_start, 2);
	at = put_be(at, record->is_open ? device_changes : record->changes_at_end, 2);
	at = put_be(at, record->published, 4);
	at = put_be(at, record->requests, 4);
	return put_be(at, record->responses, 4);
}

/* The request has the first record's index, and a number of records. Return: false if it is short. */
bool audit_serve(struct session *session, struct hart_ip_header request, const uint8_t *body,
		 size_t length)
{
	uint8_t reply[BODY_MAX], *at = reply;
	size_t first, count = 0;

	if (length < REQUEST_SIZE)
		return false;

	first = body[0];
	while (count < body[1] && count < RECORDS_IN_REPLY && first + count < num_records)
		count++;

	at = put_be(at, first, 1);
	at = put_be(at, count, 1);
	at = put_time(at, started_at);
	at = put_time(at, security_changed_at);
	at = put_be(at, NO_SYSLOG_SERVER, 2);
	at = put_be(at, RECORD_SIZE, 2);
	for (size_t i = first; i < first + count; i++)
		at = put_record(at, records[i]);
	respond(&session->origin, request, count < body[1] ? HART_IP_STATUS_ADJUSTED : 0, reply,
		at - reply);
	return true;
}
