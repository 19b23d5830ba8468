// SPDX-License-Identifier: LGPL-2.1-or-later
/* A frame, taken apart into named fields. */

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"
#include "words.h"

#define REVISION_OFFSET 4

struct hart_message {
	uint8_t frame[HART_FRAME_MAX];
	unsigned int number; /* of the command, or of the one inside command 31 */
	const struct hart_command *command; /* NULL if the catalog lacks it */
	const uint8_t *status; /* NULL in a request */
	const uint8_t *data; /* the bytes that the fields describe */
	size_t count; /* how many of those there are */
	size_t used; /* how many of them the fields take */
	bool incomplete; /* the data ends before a field that it should have */
	struct form form; /* the decoded fields */
	struct hart_message *inner; /* the frame that one of them holds, or NULL */
};

static bool is_identity(const struct hart_message *m)
{
	static const uint8_t commands[] = { 0, 11, 21, 73, 75 };

	return m->status && !m->command->catalog && m->number <= UINT8_MAX &&
	       memchr(commands, (int)m->number, sizeof(commands));
}

static unsigned int revision_of(const struct hart_message *identity)
{
	return identity->count > REVISION_OFFSET ? identity->data[REVISION_OFFSET] : 0;
}

/* Return: whether the form is long enough for the data, and its fixed fields agree with it. */
static bool fits(const struct form *form, const struct hart_message *m)
{
	size_t at = 0;

	for (const struct hart_field *field = form->fields; field < form->fields + form->count;
	     field++) {
		if (field->is_fixed && at + field->size <= m->count &&
		    hart_field_number_at(field, m->data + at) != field->fallback)
			return false;
		at += field_width(field);
	}
	return at >= m->count;
}

/* The reply to command 0 says which form it has. For other data, take the first form that fits. */
static const struct form *choose_form(struct layout *layout, const struct hart_message *m)
{
	struct form *form = layout->forms;

	if (!is_identity(m)) {
		while (form + 1 < layout->forms + layout->count && !fits(form, m))
			form++;
		return form;
	}

	/* The optional fields came with HART 6. What an older device adds is its maker's own. */
	while (revision_of(m) < 6 && form->fields[form->count - 1].optional)
		form->count--;
	return revision_of(m) >= 7 ? form + 1 : form;
}

/*
 * A round of a repeated group that does not fit is skipped. Any other field that does not fit ends
 * the data.
 */
static int take_fields(struct hart_message *m, const struct form *form)
{
	bool skipping = false, ended = false;

	for (size_t i = 0; i < form->count; i++) {
		struct hart_field field = form->fields[i];
		size_t left = m->count - m->used;

		skipping = field.group && (skipping || field.group > left);
		if (field.type == HART_FIELD_BYTES && left && left < field.size && !field.group)
			field.size = left;
		if (field.type == HART_FIELD_FRAME && left)
			field.size = left;
		ended |= !skipping && field.size > left;
		if (skipping || ended) {
			m->incomplete |= !field.optional;
			continue;
		}

		field.bytes = m->data + m->used;
		field.text = hart_field_format(&field);
		if (!field.text)
			return -ENOMEM;
		m->form.fields[m->form.count++] = field;
		m->used += field_width(&field);
	}
	return 0;
}

/* The class that goes with "slot0_unit" is "slot0_class". Return: 0 if the message has none. */
static unsigned int class_of(const struct hart_message *m, const struct hart_field *unit)
{
	const char *suffix = strstr(unit->name, "unit");
	const struct hart_field *field;
	char name[2 * NAME_SIZE];

	if (!suffix)
		return 0;
	snprintf(name, sizeof(name), "%.*sclass", (int)(suffix - unit->name), unit->name);
	field = hart_message_find(m, name);
	return field && field->type == HART_FIELD_UNSIGNED ? get_big(field->bytes, field->size) : 0;
}

/* Return: the words for a field's code, which may be in @text; or NULL. */
static const char *words_of(const struct hart_catalog *catalog, const struct hart_message *m,
			    const struct hart_field *field, char *text)
{
	if (*field->table)
		return hart_code_words(catalog, field->table,
				       (unsigned int)hart_field_number(field), text);
	if (field->type != HART_FIELD_UNIT)
		return NULL;
	if (hart_code_words(catalog, UNIT_TABLE, field->bytes[0], text))
		return text;
	return hart_unit_name_in_class(field->bytes[0], class_of(m, field));
}

static int take_words(const struct hart_catalog *catalog, struct hart_message *m)
{
	for (struct hart_field *field = m->form.fields; field < m->form.fields + m->form.count;
	     field++) {
		char text[HART_ERROR_SIZE];
		const char *words = words_of(catalog, m, field, text);

		if (!words)
			continue;
		field->words = strdup(words);
		if (!field->words)
			return -ENOMEM;
	}
	return 0;
}

static void take_header(struct hart_message *m)
{
	size_t header = hart_header_size(m->frame[0]);

	m->number = m->frame[header - 2];
	m->count = m->frame[header - 1];
	m->data = m->frame + header;
	if (hart_message_kind(m) != HART_MESSAGE_REQUEST) {
		m->status = m->data;
		m->data += 2;
		m->count -= 2;
	}
	if (m->number == COMMAND_EXTENDED && m->count >= 2) {
		m->number = m->data[0] << 8 | m->data[1];
		m->data += 2;
		m->count -= 2;
	}
}

/* Decode one valid frame, but not a frame inside it. Return: NULL without memory. */
static struct hart_message *decode_one(const struct hart_catalog *catalog, const uint8_t *frame,
				       size_t length)
{
	struct hart_message *m = calloc(1, sizeof(*m));
	struct layout layout;

	if (!m)
		return NULL;

	memcpy(m->frame, frame, length);
	take_header(m);
	m->command = hart_catalog_get(catalog, m->number);
	if (!m->command || (m->status && hart_response_is_error(m->status[0])))
		return m;

	hart_command_parse(m->command, m->status, &layout);
	if (take_fields(m, choose_form(&layout, m)) || take_words(catalog, m)) {
		hart_message_free(m);
		return NULL;
	}
	return m;
}

/*
 * A frame inside another lacks its check byte. Return: its length with one, or 0 if it is not
 * valid.
 */
static size_t inner_frame(const struct hart_message *m, uint8_t *frame)
{
	const struct hart_field *last = hart_message_at(m, m->form.count - 1);

	if (!last || last->type != HART_FIELD_FRAME)
		return 0;
	memcpy(frame, last->bytes, last->size);
	frame[last->size] = hart_check_byte(frame, last->size);
	return hart_frame_fault(frame, last->size + 1) ? 0 : last->size + 1;
}

int hart_decode(const struct hart_catalog *catalog, const uint8_t *frame, size_t length,
		struct hart_message **message)
{
	struct hart_message *outermost = NULL, **next = &outermost;
	uint8_t bytes[HART_FRAME_MAX];

	if (hart_frame_fault(frame, length))
		return -EBADMSG;

	for (memcpy(bytes, frame, length); length; next = &(*next)->inner) {
		*next = decode_one(catalog, bytes, length);
		if (!*next) {
			hart_message_free(outermost);
			return -ENOMEM;
		}
		length = inner_frame(*next, bytes);
	}
	*message = outermost;
	return 0;
}

void hart_message_free(struct hart_message *message)
{
	while (message) {
		struct hart_message *inner = message->inner;

		for (size_t i = 0; i < message->form.count; i++) {
			free(message->form.fields[i].text);
			free(message->form.fields[i].words);
		}
		free(message);
		message = inner;
	}
}

const struct hart_message *hart_message_inner(const struct hart_message *message)
{
	return message->inner;
}

enum hart_message_kind hart_message_kind(const struct hart_message *message)
{
	return message->frame[0] & 7;
}

unsigned int hart_message_number(const struct hart_message *message)
{
	return message->number;
}

const struct hart_command *hart_message_command(const struct hart_message *message)
{
	return message->command;
}

const uint8_t *hart_message_address(const struct hart_message *message, size_t *size)
{
	*size = message->frame[0] & DELIMITER_LONG ? HART_ADDRESS_SIZE : 1;
	return message->frame + 1;
}

unsigned int hart_message_response_code(const struct hart_message *message)
{
	return message->status ? message->status[0] : 0;
}

unsigned int hart_message_device_status(const struct hart_message *message)
{
	return message->status ? message->status[1] : 0;
}

bool hart_message_incomplete(const struct hart_message *message)
{
	return message->incomplete;
}

const uint8_t *hart_message_rest(const struct hart_message *message, size_t *size)
{
	*size = message->count - message->used;
	return message->data + message->used;
}

const struct hart_field *hart_message_at(const struct hart_message *message, size_t index)
{
	return index < message->form.count ? &message->form.fields[index] : NULL;
}

const struct hart_field *hart_message_find(const struct hart_message *message, const char *name)
{
	return hart_form_find(&message->form, name);
}
