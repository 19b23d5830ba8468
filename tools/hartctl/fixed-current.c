// SPDX-License-Identifier: GPL-2.0
/* Holding a device's loop current, and letting it go again however the program ends. */

#include <err.h>
#include <stdlib.h>

#include "fixed-current.h"

#define FIX_CURRENT   40
#define RELEASE_TRIES 5

/*
 * Block every signal that could end or stop the program, because that would leave the current
 * fixed. The caller waits for those in @fixing->signals, and takes one as a request to finish.
 */
void begin_fixing(struct fixing *fixing)
{
	static const int harmless[] = { SIGCHLD, SIGCONT, SIGURG, SIGWINCH };

	sigfillset(&fixing->signals);
	for (size_t i = 0; i < ARRAY_SIZE(harmless); i++)
		sigdelset(&fixing->signals, harmless[i]);
	sigprocmask(SIG_BLOCK, &fixing->signals, NULL);
}

/* 0 releases it. @ma becomes the current that the device says that it holds. */
bool fix_current(struct fixing *fixing, double *ma)
{
	char text[HART_FLOAT_TEXT_SIZE];
	const char *const pairs[3] = { "current", hart_float_text(text, (float)*ma), NULL };
	uint8_t data[HART_DATA_MAX];
	int count = hart_encode(hart_catalog_get(NULL, FIX_CURRENT), pairs, data, NULL);
	struct answer answer;
	bool good = exchange(&fixing->peer, FIX_CURRENT, data, count, &answer);

	if (good && hart_message_find(answer.reply, "current"))
		*ma = hart_field_number(hart_message_find(answer.reply, "current"));
	fixing->was_asked = true;
	fixing->may_be_fixed |= answer.may_have_acted;
	fixing->why = answer.why;
	hart_message_free(answer.reply);
	return good;
}

static void release(struct fixing *fixing)
{
	options.timeout_ms = 0;
	for (int tries = 1; !fix_current(fixing, &(double){ 0 }); tries++) {
		if (tries == RELEASE_TRIES)
			errx(EXIT_FAILURE,
			     "%s: THE CURRENT MAY STILL BE FIXED: %s; send 'fix-current current=0', or cycle the device's power",
			     fixing->peer.subject, fixing->why.text);
	}
	warnx("%s: the current follows the process again", fixing->peer.subject);
}

/*
 * Say why the work has failed, unless it is @good, and let the current go. Return: the exit status.
 */
int end_fixing(struct fixing *fixing, bool good)
{
	if (!good)
		warnx("%s: %s%s", fixing->peer.subject, fixing->why.text,
		      fixing->was_asked && !fixing->may_be_fixed ? "; nothing was fixed" : "");
	if (fixing->may_be_fixed)
		release(fixing);
	return good ? EXIT_SUCCESS : EXIT_FAILURE;
}
