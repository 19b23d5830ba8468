// SPDX-License-Identifier: LGPL-2.1-or-later
/* A frame, taken apart into named fields. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"

#define REVISION_OFFSET 4

struct hart_message {
	uint8_t frame[HART_FRAME_MAX];
	unsigned int number;
	const struct hart_command *command;
	const uint8_t *status; /* NULL in a request */
	const uint8_t *data;
	size_t count;
	size_t used;
	bool incomplete;
	struct form form;
};

/* An identity says which form it has. For other data, the first that is long enough is taken. */
static const struct form *choose_form(const struct layout *layout, const struct hart_message *m)
{
	bool identity = m->status && (!m->number || m->number == 11 || m->number == 21);
	size_t i = 0;

	if (identity)
		return &layout->forms[m->count > REVISION_OFFSET && m->data[REVISION_OFFSET] >= 7];
	while (i + 1 < layout->count && hart_form_size(&layout->forms[i]) < m->count)
		i++;
	return &layout->forms[i];
}

/* Rounds of a group that do not fit are passed over. Any other field that does not ends the data. */
static int take_fields(struct hart_message *m, const struct form *form)
{
	bool skipping = false, ended = false;

	for (size_t i = 0; i < form->count; i++) {
		struct hart_field field = form->fields[i];
		size_t left = m->count - m->used;

		skipping = field.group && (skipping || field.group > left);
		if (field.type == HART_FIELD_BYTES && left && left < field.size && !field.group)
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

int hart_decode(const struct hart_catalog *catalog, const uint8_t *frame, size_t length,
		struct hart_message **message)
{
	struct hart_message *m;
	struct layout layout;

	if (hart_frame_fault(frame, length))
		return -EBADMSG;
	m = calloc(1, sizeof(*m));
	if (!m)
		return -ENOMEM;

	memcpy(m->frame, frame, length);
	take_header(m);
	m->command = hart_catalog_get(catalog, m->number);
	if (m->command && !(m->status && hart_response_is_error(m->status[0]))) {
		hart_layout_parse(&layout, hart_command_layout(m->command, m->status), NULL);
		if (take_fields(m, choose_form(&layout, m))) {
			hart_message_free(m);
			return -ENOMEM;
		}
	}
	*message = m;
	return 0;
}

void hart_message_free(struct hart_message *message)
{
	for (size_t i = 0; message && i < message->form.count; i++)
		free(message->form.fields[i].text);
	free(message);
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
