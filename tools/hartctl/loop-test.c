// SPDX-License-Identifier: GPL-2.0
/* hartctl loop-test */

#include <err.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hartctl.h"

#define FIX_CURRENT   40
#define STEPS_MAX     16
#define RELEASE_TRIES 5

static bool fix_current(const struct peer *peer, double ma, struct cause *why)
{
	char text[HART_FLOAT_TEXT_SIZE];
	const char *const pairs[3] = { "current", hart_float_text(text, (float)ma), NULL };
	uint8_t data[HART_DATA_MAX];
	int count = hart_encode(hart_catalog_get(NULL, FIX_CURRENT), pairs, data, NULL);
	struct hart_message *reply = exchange(peer, FIX_CURRENT, data, count, why);
	bool good = accepted(reply, why);

	hart_message_free(reply);
	return good;
}

static void report_step(const struct peer *peer, double ma)
{
	json_object *object = json_object_new_object();
	struct hart_status status = {};

	hart_get_status(peer->chan, &status);
	json_add_float(object, "fixed", (float)ma);
	describe_channel(object, peer->chan, &status);
	if (options.json) {
		json_print(object);
	} else {
		printf("%s: held at %.3f mA", hart_name(peer->chan), ma);
		if (json_object_object_get(object, "input"))
			printf(", and the input reads %s", analog_text(object));
		putchar('\n');
		json_object_put(object);
	}
	fflush(stdout);
}

static size_t parse_steps(char **words, double *steps)
{
	struct cause why;
	const char *unit;
	size_t count = 0;

	for (; *words; words++) {
		if (count && same_word(*words, "mA"))
			continue;
		if (count == STEPS_MAX)
			usage_error("at most %d currents", STEPS_MAX);
		if (!parse_real(*words, &steps[count], &unit, &why))
			usage_error("%s", why.text);
		if ((*unit && !same_word(unit, "mA")) || steps[count] < 3 || steps[count] > 24)
			usage_error("'%s' is not 3 to 24 mA", *words);
		count++;
	}
	return count;
}

/* Signals are taken only while a current is being held, so the release always follows. */
static bool run_steps(const struct peer *peer, const double *steps, size_t count, struct cause *why)
{
	struct timespec hold = { (time_t)options.hold,
				 (long)((options.hold - (double)(time_t)options.hold) * 1e9) };
	static const int harmless[] = { SIGCHLD, SIGCONT, SIGURG, SIGWINCH };
	sigset_t signals;

	/* Any other would end or stop this program, and leave the current fixed. */
	sigfillset(&signals);
	for (size_t i = 0; i < ARRAY_SIZE(harmless); i++)
		sigdelset(&signals, harmless[i]);
	sigprocmask(SIG_BLOCK, &signals, NULL);

	for (size_t i = 0; i < count; i++) {
		if (!fix_current(peer, steps[i], why))
			return false;
		if (sigtimedwait(&signals, NULL, &hold) > 0)
			return refuse(why, "interrupted");
		report_step(peer, steps[i]);
	}
	return true;
}

int cmd_loop_test(char **args)
{
	double steps[STEPS_MAX] = { 4, 12, 20 };
	size_t count = parse_steps(args + 1, steps) ?: 3;
	struct cause why;
	struct peer peer;
	bool good;

	meet(&peer, open_channel(args[0], HART_OPEN_WRITE));
	confirm(peer.chan, true,
		"the current will not follow the process, so put its controller in manual");
	good = run_steps(&peer, steps, count, &why);
	if (!good)
		warnx("%s: %s", hart_name(peer.chan), why.text);

	options.timeout_ms = 0;
	for (int tries = 1; !fix_current(&peer, 0, &why); tries++) {
		if (tries == RELEASE_TRIES)
			errx(EXIT_FAILURE,
			     "%s: THE CURRENT MAY STILL BE FIXED: %s; send 'fix-current current=0', or cycle the device's power",
			     hart_name(peer.chan), why.text);
	}
	warnx("%s: the current follows the process again", hart_name(peer.chan));
	hart_close(peer.chan);
	return good ? EXIT_SUCCESS : EXIT_FAILURE;
}
