// SPDX-License-Identifier: LGPL-2.1-or-later
/* What a device made of a write: its response code, and its reply beside the request. */

#include <errno.h>
#include <math.h>
#include <string.h>

#include "command.h"

#define COMMAND_FIX_CURRENT    40
#define COMMAND_WRITE_VARIABLE 79

static bool is_real(const struct hart_field *field)
{
	return field->type == HART_FIELD_FLOAT || field->type == HART_FIELD_SECONDS;
}

/* A device rounds both ends of a range to one step, which depends on the larger end. */
static double largest_number(const struct hart_message *request)
{
	const struct hart_field *field;
	double largest = 0;

	for (size_t i = 0; (field = hart_message_at(request, i)); i++) {
		if (is_real(field) && fabs(hart_field_number(field)) > largest)
			largest = fabs(hart_field_number(field));
	}
	return largest;
}

/* The place value of a number's last decimal: 0.1 for 2.5, and 1 for a whole number. */
static double last_place(const char *number)
{
	const char *point = strchr(number, '.');
	double place = 1;

	for (size_t decimals = point ? strlen(point + 1) : 0; decimals; decimals--)
		place /= 10;
	return strchr(number, 'e') ? 0 : place;
}

static bool is_rounding(const struct hart_field *asked, const struct hart_field *held,
			double largest)
{
	double wanted = hart_field_number(asked), kept = hart_field_number(held);
	double difference = fabs(kept - wanted);
	bool is_time = asked->type == HART_FIELD_SECONDS || strstr(asked->name, "damping");

	if (difference <= largest / 100)
		return true;
	/* Many devices offer only times that double from one to the next, or whole seconds. */
	if (is_time && ((kept >= wanted / 2 && kept <= wanted * 2) || difference <= 0.5))
		return true;
	return difference < last_place(held->text) && difference < fabs(wanted) / 2;
}

static enum hart_write_outcome compare_field(const struct hart_message *request,
					     const struct hart_field *asked,
					     const struct hart_field *held, bool warned)
{
	bool is_number = is_real(asked) || asked->type == HART_FIELD_UNSIGNED ||
			 asked->type == HART_FIELD_SIGNED;

	if (!strcmp(asked->text, held->text) ||
	    (is_number && hart_field_number(asked) == hart_field_number(held)))
		return HART_WRITE_DONE;
	/* With a warning, a device says that it has taken the nearest value that it can. */
	if (is_number && warned)
		return HART_WRITE_ADJUSTED;
	if (is_real(asked) && is_real(held) && is_rounding(asked, held, largest_number(request)))
		return HART_WRITE_ADJUSTED;
	return HART_WRITE_DIFFERENT;
}

/* The reply to a release may give the level that the output returns to. */
static bool asks_for_release(const struct hart_message *request, const struct hart_field *field)
{
	const struct hart_field *mode = hart_message_find(request, "command_code");

	/* A variable that goes back to normal takes none of the fields after that code. */
	if (hart_message_number(request) == COMMAND_WRITE_VARIABLE && mode)
		return hart_field_number(mode) == 0 && field > mode;
	if (field->type != HART_FIELD_FLOAT)
		return false;
	if (hart_message_number(request) == COMMAND_FIX_CURRENT)
		return hart_field_number(field) == 0;
	return isnan(hart_field_number(field));
}

static const char *shown(const struct hart_field *field)
{
	return field->words ? field->words : field->text;
}

static void add_remark(char *text, const char *remark)
{
	hart_explain(text, 0, "%s%s%s", text, *text ? "; " : "", remark);
}

static enum hart_write_outcome compare_fields(const struct hart_message *request,
					      const struct hart_message *reply, char *text)
{
	bool warned = hart_message_response_code(reply);
	enum hart_write_outcome worst = HART_WRITE_DONE;
	const struct hart_field *asked;

	for (size_t i = 0; (asked = hart_message_at(request, i)); i++) {
		const struct hart_field *held = hart_message_find(reply, asked->name);
		enum hart_write_outcome outcome;
		char remark[HART_ERROR_SIZE];

		if (!held || asks_for_release(request, asked))
			continue;
		outcome = compare_field(request, asked, held, warned);
		if (outcome == HART_WRITE_DONE)
			continue;
		if (outcome == HART_WRITE_ADJUSTED)
			hart_explain(remark, 0, "the device rounded %s from %s to %s", asked->name,
				     asked->text, held->text);
		else
			hart_explain(remark, 0, "the device holds %s %s, and not %s", asked->name,
				     shown(held), shown(asked));
		add_remark(text, remark);
		if (outcome > worst)
			worst = outcome;
	}
	return worst;
}

static enum hart_write_outcome outcome_of(const struct hart_message *request,
					  const struct hart_message *reply, char *text)
{
	const struct hart_command *command = hart_message_command(request);
	unsigned int number = hart_message_number(request),
		     code = hart_message_response_code(reply);
	enum hart_write_outcome outcome = HART_WRITE_DONE;

	if (code)
		hart_explain(text, 0, "command %u: %s (code %u)", number,
			     hart_response_text(number, code), code);
	if (hart_response_is_error(code))
		return HART_WRITE_REFUSED;
	if (hart_message_number(reply) != number) {
		hart_explain(text, 0, "the reply is to command %u, and not to %u",
			     hart_message_number(reply), number);
		return HART_WRITE_DIFFERENT;
	}

	if (command && !(command->flags & HART_COMMAND_READS)) {
		outcome = compare_fields(request, reply, text);
		if (hart_message_incomplete(reply) && !hart_message_incomplete(request))
			add_remark(text, "the reply is too short to confirm what was written");
	}
	return outcome == HART_WRITE_DONE && *text ? HART_WRITE_ADJUSTED : outcome;
}

/* If a gateway has passed the request on, its outcome is what the device behind it made of it. */
static enum hart_write_outcome innermost_outcome(const struct hart_message *request,
						 const struct hart_message *reply, char *text)
{
	while (hart_message_inner(request) &&
	       hart_message_number(request) == hart_message_number(reply) &&
	       !hart_response_is_error(hart_message_response_code(reply))) {
		request = hart_message_inner(request);
		reply = hart_message_inner(reply);
		if (!reply) {
			hart_explain(text, 0, "the reply has no valid frame inside it");
			return HART_WRITE_DIFFERENT;
		}
	}
	return outcome_of(request, reply, text);
}

int hart_check_write(const struct hart_catalog *catalog, const uint8_t *request,
		     size_t request_length, const uint8_t *reply, size_t reply_length, char *text)
{
	struct hart_message *asked = NULL, *answer = NULL;
	char details[HART_ERROR_SIZE] = "";
	int result = hart_decode(catalog, request, request_length, &asked);

	if (!result)
		result = hart_decode(catalog, reply, reply_length, &answer);
	if (!result && (hart_message_kind(asked) != HART_MESSAGE_REQUEST ||
			hart_message_kind(answer) != HART_MESSAGE_REPLY))
		result = -EBADMSG;
	if (!result)
		result = innermost_outcome(asked, answer, details);
	hart_message_free(asked);
	hart_message_free(answer);
	return hart_explain(text, result, "%s", result < 0 ? hart_strerror(result) : details);
}
