// SPDX-License-Identifier: GPL-2.0
/*
 * The six bytes before every response. Figure D.1 has twelve names for thirteen
 * columns, so its fields can be counted from either end. The module's first
 * answers show which of the two layouts it has.
 */

#include <linux/bitfield.h>

#include "flex.h"

#define LAST_ASSEMBLY	 34
#define LAST_ERROR	 15
/* The module's twin (publication 1797-6.5.3) gives this error while no request is out. */
#define ERROR_NO_REQUEST 11

/* After this many headers that leave the question open, the layout is guessed. */
#define UNDECIDED_MAX	 16

static struct flex_header flex_header_from_left(const u8 *bytes)
{
	return (struct flex_header){
		.source = FIELD_GET(GENMASK(2, 0), bytes[0]),
		.next_assembly = FIELD_GET(GENMASK(7, 3), bytes[0]),
		.channel = bytes[1],
		.handle = bytes[2],
		.error = bytes[3],
		.wrong_assembly = FIELD_GET(GENMASK(3, 0), bytes[4]),
		.chained = bytes[4] & BIT(4),
		.allowed = bytes[4] & BIT(5),
		.new_loop_status = bytes[4] & BIT(6),
		.locked = bytes[4] & BIT(7),
		.cold_start = bytes[5] & BIT(0),
	};
}

static struct flex_header flex_header_from_right(const u8 *bytes)
{
	return (struct flex_header){
		.source = bytes[0],
		.next_assembly = bytes[1],
		.channel = bytes[2],
		.handle = bytes[3],
		.error = FIELD_GET(GENMASK(3, 0), bytes[4]),
		.wrong_assembly = FIELD_GET(BIT(4), bytes[4]),
		.chained = bytes[4] & BIT(5),
		.allowed = bytes[4] & BIT(6),
		.new_loop_status = bytes[4] & BIT(7),
		.locked = bytes[5] & BIT(0),
		.cold_start = bytes[5] & BIT(1),
	};
}

/* Return: whether each field has a value that appendix D lists. */
static bool flex_header_decode(enum flex_layout layout, const u8 *bytes, struct flex_header *h)
{
	bool has_frame, names_a_channel;

	if (layout == FLEX_LAYOUT_LEFT)
		*h = flex_header_from_left(bytes);
	else
		*h = flex_header_from_right(bytes);
	if (h->error == ERROR_NO_REQUEST)
		h->error = FLEX_ERROR_NOT_YET;

	has_frame = h->source != FLEX_SOURCE_NONE && !h->error;
	names_a_channel = h->channel < FLEX_CHANNELS || h->channel == FLEX_MODULE_ITSELF;
	return h->source <= FLEX_SOURCE_MORE_STATUS && h->next_assembly <= LAST_ASSEMBLY &&
	       h->error <= LAST_ERROR && h->wrong_assembly <= 1 && (!has_frame || names_a_channel);
}

/*
 * Does the header have a source or an error? If not, it may be an idle header that was read in the
 * wrong layout.
 */
static bool flex_header_has_content(const struct flex_header *h)
{
	return h->source != FLEX_SOURCE_NONE || h->error;
}

static bool flex_header_is_idle(const struct flex_header *h)
{
	return h->source == FLEX_SOURCE_NONE && h->error == FLEX_ERROR_NOT_YET &&
	       !h->wrong_assembly;
}

/* Return: 0 once the layout is chosen, -EAGAIN if this header does not tell, or -EBADMSG. */
static int flex_choose_layout(struct flex_reader *reader, const u8 *bytes)
{
	struct flex_header left, right;
	bool left_fits = flex_header_decode(FLEX_LAYOUT_LEFT, bytes, &left);
	bool right_fits = flex_header_decode(FLEX_LAYOUT_RIGHT, bytes, &right);
	bool left_likely = left_fits && flex_header_has_content(&left);
	bool right_likely = right_fits && flex_header_has_content(&right);

	if (!left_fits && !right_fits)
		return -EBADMSG;

	if (left_likely && (!right_likely || flex_header_is_idle(&left))) {
		reader->layout = FLEX_LAYOUT_LEFT;
	} else if (right_likely && !left_likely) {
		reader->layout = FLEX_LAYOUT_RIGHT;
	} else if (++reader->undecided > UNDECIDED_MAX) {
		bool only_right_allows = right_fits && right.allowed && !left.allowed;

		reader->layout = FLEX_LAYOUT_LEFT;
		if (!left_fits || only_right_allows)
			reader->layout = FLEX_LAYOUT_RIGHT;
		reader->guessed = true;
	} else {
		return -EAGAIN;
	}
	return 0;
}

/**
 * flex_header_read() - decode a header
 * @reader: what is known of the module's layout
 * @bytes: the header
 * @header: gets its fields
 *
 * After %FLEX_INVALID_HEADERS_MAX invalid headers, the layout is unknown again.
 *
 * Return: 0, -EAGAIN while the layout is still unknown, or -EBADMSG if the header is invalid.
 */
int flex_header_read(struct flex_reader *reader, const u8 *bytes, struct flex_header *header)
{
	int err = 0;

	if (reader->layout == FLEX_LAYOUT_UNKNOWN)
		err = flex_choose_layout(reader, bytes);
	if (!err && !flex_header_decode(reader->layout, bytes, header))
		err = -EBADMSG;

	if (!err && flex_header_has_content(header))
		reader->invalid_headers = 0;
	if (err == -EBADMSG && ++reader->invalid_headers >= FLEX_INVALID_HEADERS_MAX)
		*reader = (struct flex_reader){ .invalid_headers = FLEX_INVALID_HEADERS_MAX };
	return err;
}
