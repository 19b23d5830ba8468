// SPDX-License-Identifier: GPL-2.0
/* hartctl trim: lead a technician through the zero trim and the trim of the loop current. */

#include <err.h>
#include <math.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "fixed-current.h"

#define READ_PV	     1
#define ZERO_PV	     43
#define TRIM_ZERO    45
#define TRIM_GAIN    46

#define ANSWER_SIZE  64
/* A current is not left fixed for a technician who has walked away. */
#define ANSWER_MS    600000
/* A reading that is further off than this is a slip of the hand, or a meter in the wrong loop. */
#define ERROR_MAX_MA 1.0
/* A reading that is this near needs no trim. */
#define ERROR_MIN_MA 0.0005
#define READINGS_MAX 10

enum part {
	ZERO,
	CURRENT,
	BOTH
};

struct trimming {
	struct fixing fixing;
	int signals; /* becomes readable when one of the blocked signals has come */
	bool wrote;
	json_object *steps;
};

/* Ask a question, and put the line that answers it into @answer, of ANSWER_SIZE bytes. */
static __printf(3, 4) bool ask(struct trimming *t, char *answer, const char *fmt, ...)
{
	struct pollfd files[] = { { t->signals, POLLIN }, { STDIN_FILENO, POLLIN } };
	struct cause *why = &t->fixing.why;
	size_t length = 0;
	va_list args;
	char c = 0;

	fflush(stdout);
	va_start(args, fmt);
	vfprintf(stderr, fmt, args);
	va_end(args);

	while (c != '\n') {
		if (poll(files, ARRAY_SIZE(files), ANSWER_MS) <= 0)
			return refuse(why, "no answer for %d minutes", ANSWER_MS / 60000);
		if (files[0].revents)
			return refuse(why, "interrupted");
		if (read(STDIN_FILENO, &c, 1) != 1)
			return refuse(why, "the input ended before the trim did");
		if (length == ANSWER_SIZE - 1)
			return refuse(why, "the answer is too long");
		answer[length++] = c;
	}
	answer[length] = '\0';
	return true;
}

/* Send a trim command. Return: whether the device did it. */
static bool send_trim(struct trimming *t, unsigned int command, const uint8_t *data, size_t count)
{
	struct answer answer;
	bool good = exchange(&t->fixing.peer, command, data, count, &answer);

	t->wrote |= answer.may_have_acted;
	t->fixing.why = answer.why;
	if (good && *answer.why.text)
		warnx("%s: %s", t->fixing.peer.subject, answer.why.text);
	hart_message_free(answer.reply);
	return good;
}

static bool read_pv(struct trimming *t, double *value, const char **unit)
{
	const struct peer *peer = &t->fixing.peer;
	struct answer answer;
	bool good = exchange(peer, READ_PV, NULL, 0, &answer) &&
		    hart_message_find(answer.reply, "pv");

	refuse(&t->fixing.why, "the PV could not be read: %s",
	       *answer.why.text ? answer.why.text : "the reply is too short");
	if (good) {
		*value = hart_field_number(hart_message_find(answer.reply, "pv"));
		*unit = pv_unit_text(peer->chan, &peer->id,
				     (unsigned int)hart_field_number(
					     hart_message_at(answer.reply, 0)));
	}
	hart_message_free(answer.reply);
	return good;
}

/* Zeroing a live process spoils every later value, so --yes does it only if it was @named. */
static bool trim_zero(struct trimming *t, bool named)
{
	const char *subject = t->fixing.peer.subject, *unit;
	char answer[ANSWER_SIZE] = "y";
	double before, after;
	json_object *step;

	if (!read_pv(t, &before, &unit))
		return false;
	if (!(named && options.yes) &&
	    !ask(t, answer,
		 "Zero trim. The PV is %.7g %s. Bring the process to zero: vent or equalise the sensor.\n"
		 "Make what it measures then read as zero? [y/N] ",
		 before, unit))
		return false;
	if ((*trim(answer) | 0x20) != 'y') {
		warnx("%s: the zero was left as it is", subject);
		return true;
	}

	/* The technician has changed the process since, so the value as found is read again. */
	if (!read_pv(t, &before, &unit) || !send_trim(t, ZERO_PV, NULL, 0))
		return false;
	step = json_append_object(t->steps);
	json_add_string(step, "trim", "zero");
	json_add_float(step, "before", (float)before);
	if (!read_pv(t, &after, &unit))
		return refuse(&t->fixing.why, "the zero was trimmed, but %s", t->fixing.why.text);
	json_add_float(step, "after", (float)after);
	json_add_string(step, "unit", unit);
	if (!options.json)
		printf("%s: zero trimmed: the PV was %.7g, and is %.7g %s\n", subject, before,
		       after, unit);
	return true;
}

/* Return: whether @text is a current near @ma. If not, say why. */
static bool parse_reading(const char *text, double ma, double *reading)
{
	const char *unit;
	struct cause why;

	if (!parse_real(text, reading, &unit, &why))
		warnx("%s", why.text);
	else if (*unit && !same_unit(unit, "mA"))
		warnx("give the reading in mA");
	else if (fabs(*reading - ma) > ERROR_MAX_MA)
		warnx("%g mA is more than %g mA off; check the meter and its leads", *reading,
		      ERROR_MAX_MA);
	else
		return true;
	return false;
}

static bool trim_to_reading(struct trimming *t, unsigned int command, double ma, double reading)
{
	char text[HART_FLOAT_TEXT_SIZE];
	const char *const pairs[] = { "current", hart_float_text(text, (float)reading), NULL };
	uint8_t data[HART_DATA_MAX];
	int count = hart_encode(hart_catalog_get(NULL, command), pairs, data, NULL);
	json_object *step;

	if (!send_trim(t, command, data, count))
		return false;

	step = json_append_object(t->steps);
	json_add_string(step, "trim", "current");
	json_add_float(step, "fixed", (float)ma);
	json_add_float(step, "measured", (float)reading);
	if (!options.json)
		printf("%s: %g mA trimmed: the meter read %s mA\n", t->fixing.peer.subject, ma,
		       text);
	return true;
}

/* Hold the current at @ma, and trim it until the technician is content with the meter. */
static bool trim_point(struct trimming *t, unsigned int command, double ma)
{
	char answer[ANSWER_SIZE];
	double held = ma, reading;

	if (!fix_current(&t->fixing, &held))
		return false;
	if (fabs(held - ma) > ERROR_MIN_MA)
		return refuse(&t->fixing.why, "the device holds %g mA, and not %g", held, ma);

	for (int readings = 0; readings < READINGS_MAX; readings++) {
		if (!ask(t, answer,
			 "The current is held at %g mA. What does the meter read? [Enter if it is right] ",
			 ma))
			return false;
		if (!*trim(answer))
			return true;
		if (!parse_reading(trim(answer), ma, &reading))
			continue;
		if (fabs(reading - ma) < ERROR_MIN_MA)
			return true;
		if (!trim_to_reading(t, command, ma, reading))
			return false;
	}
	return refuse(&t->fixing.why, "%g mA is still not right after %d readings", ma,
		      READINGS_MAX);
}

static bool trim_current(struct trimming *t)
{
	return trim_point(t, TRIM_ZERO, 4) && trim_point(t, TRIM_GAIN, 20);
}

int cmd_trim(char **args)
{
	static const char *const parts[] = { [ZERO] = "zero", [CURRENT] = "current" };
	json_object *object = json_object_new_object();
	struct trimming t = {};
	struct peer *peer = &t.fixing.peer;
	int part = BOTH, status;
	struct cause why;

	if (args[1] && !parse_word(args[1], parts, ARRAY_SIZE(parts), &part, &why))
		usage_error("%s", why.text);
	/* The first question is read with stdio, which must not take the answers to the others. */
	setvbuf(stdin, NULL, _IONBF, 0);
	meet_without_guessing(peer, open_channel(args[0], HART_OPEN_WRITE));
	/*
	 * Opening the loop restarts a two-wire device, so the meter goes in before anything is
	 * fixed.
	 */
	confirm(peer->name, true, "%s%s", FIXING_WARNING,
		part == ZERO ? "" : ", and then a reference meter in series with the loop");

	json_add_string(object, "device", hart_name(peer->chan));
	describe_address(object, &peer->id);
	t.steps = json_add_array(object, "steps");
	begin_fixing(&t.fixing);
	t.signals = signalfd(-1, &t.fixing.signals, SFD_CLOEXEC);
	if (t.signals < 0)
		err(EXIT_FAILURE, "signalfd");

	status = end_fixing(&t.fixing, (part == CURRENT || trim_zero(&t, part == ZERO)) &&
					       (part == ZERO || trim_current(&t)));
	if (t.wrote && !store_writes(peer))
		status = EXIT_FAILURE;
	if (options.json)
		json_print(object);
	else
		json_object_put(object);
	hart_close(peer->chan);
	return status;
}
