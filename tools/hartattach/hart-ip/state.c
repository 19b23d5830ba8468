// SPDX-License-Identifier: GPL-2.0
/* The client's shared state, and its log. No message quotes a server's text. */

#include <err.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "client.h"

#define REPORTS_A_MINUTE 1000

struct client client;

/* The last message of report_trouble(), until report_recovery(). */
static struct cause trouble;

static __printf(2, 0) void format(struct cause *message, const char *fmt, va_list args)
{
	vsnprintf(message->text, sizeof(message->text), fmt, args);
}

/* A server must not be able to fill the log. */
static void log_message(const struct cause *message)
{
	static unsigned int count;
	static int64_t until;

	if (now_us() >= until) {
		until = now_us() + 60 * SEC;
		count = 0;
	}
	if (++count <= REPORTS_A_MINUTE)
		warnx("%s: %s", client.url.text, message->text);
	if (count == REPORTS_A_MINUTE)
		warnx("%s: that was %d messages in a minute; the rest are left out",
		      client.url.text, REPORTS_A_MINUTE);
}

void report(const char *fmt, ...)
{
	struct cause message;
	va_list args;

	va_start(args, fmt);
	format(&message, fmt, args);
	va_end(args);
	log_message(&message);
}

/* The program ends with @status, once it has closed its session. */
void report_fatal(int status, const char *fmt, ...)
{
	struct cause message;
	va_list args;

	if (client.stopping)
		return;

	va_start(args, fmt);
	format(&message, fmt, args);
	va_end(args);
	warnx("%s: %s", client.url.text, message.text);
	client.stopping = true;
	client.status = status;
}

/*
 * Something has failed that the caller will try again. At the start, that ends the program. Later, it
 * is logged unless it is the same as the last time.
 */
void report_trouble(const char *fmt, ...)
{
	struct cause message;
	va_list args;

	va_start(args, fmt);
	format(&message, fmt, args);
	va_end(args);

	if (!client.started && !client.keep_trying)
		report_fatal(EXIT_FAILURE, "%s", message.text);
	else if (!client.stopping && strcmp(message.text, trouble.text) != 0)
		report("%s; trying again", message.text);
	trouble = message;
}

void report_recovery(void)
{
	if (*trouble.text)
		report("the server is answering again");
	*trouble.text = '\0';
}
