// SPDX-License-Identifier: GPL-2.0
/* The client's parts, put together. */

#include "client.h"

static void on_opened(void)
{
	browse_start(relay_abandon);
}

static void on_ended(void)
{
	browse_stop();
	relay_abandon_all();
	remotes_lose_all();
}

/* Only its first session shows that a device is new, and by then the harm is done. */
static void warn_of_new_devices(void)
{
	if (client_has_key())
		report("warning: hartattach writes no credentials, so a new or factory-reset HART-IP "
		       "version 2 device needs another factory reset if this is its first session");
	else
		report("warning: a version 1 session, such as this, leaves a new or factory-reset HART-IP "
		       "version 2 device insecure until its next factory reset");
}

void client_start(void)
{
	static const struct session_ops ops = { on_opened, on_ended, published_pass_on };

	warn_of_new_devices();
	session_start(&ops);
}

/* Call this after every event. Return: when to call it again, if no event comes before. */
int64_t client_run(void)
{
	int64_t now = now_us();

	session_run(now);
	queries_run(now);
	browse_run(now);
	remotes_run();
	relay_run(now);
	if (client.stopping)
		session_stop();

	if (remotes_await_channels())
		return now;
	return earlier(earlier(session_due(), queries_due()), earlier(browse_due(), relay_due()));
}

bool client_has_ended(void)
{
	return client.stopping && session_is_down();
}
