// SPDX-License-Identifier: GPL-2.0
/*
 * A device that is named by a long address which the driver does not know. Behind a multiplexer, no
 * search can find it. So it is asked for its identity, and the driver takes it on if it has room.
 */

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "hartctl.h"
#include "naming.h"

#define LOOK_US		20000

/* In a long frame, the reply to command 0: where its data starts, and its size by revision. */
#define DATA_OFFSET	10
#define IDENTITY_SIZE_5 12
#define IDENTITY_SIZE_7 19

/* The device that was asked last. A command may open its channel several times. */
static struct {
	bool asked;
	bool answered;
	unsigned int minor;
	struct hart_identity id;
} last;

static bool take_identity(struct hart_identity *id, const struct hart_transfer *xfer)
{
	const uint8_t *data = xfer->frame + DATA_OFFSET;

	if (xfer->result != HART_RESULT_REPLY || xfer->length <= DATA_OFFSET + IDENTITY_SIZE_5)
		return false;

	id->revision = data[4];
	id->flags = data[8];
	id->manufacturer = data[1];
	id->device_type = data[2];
	id->valid |= HART_ID_MANUFACTURER;
	if (id->revision >= 7 && xfer->length > DATA_OFFSET + IDENTITY_SIZE_7) {
		id->device_type = data[1] << 8 | data[2];
		id->manufacturer = data[17] << 8 | data[18];
	}
	return true;
}

static void ask(struct hart_chan *chan, const uint8_t *address)
{
	uint8_t request[HART_FRAME_MAX];
	int length = hart_frame_build(request, address, 0, NULL, 0);
	struct hart_transfer xfer;

	/* Without a reply, only what every device with a long address has can be counted on. */
	last.id = (struct hart_identity){
		.index = hart_info(chan)->max_devices,
		.revision = 5,
		.device_id = address[2] << 16 | address[3] << 8 | address[4],
	};
	memcpy(last.id.address, address, HART_ADDRESS_SIZE);
	last.minor = hart_minor(chan);
	last.asked = true;
	last.answered = !hart_transfer(chan, request, length, options.timeout_ms, &xfer) &&
			take_identity(&last.id, &xfer);
}

static bool is_searching(struct hart_chan *chan)
{
	struct hart_status status;

	check(chan, hart_get_status(chan, &status));
	return status.state == HART_STATE_SEARCHING || status.flags & HART_STATUS_SWEEPING;
}

/* A device that ignores command 0 in a long frame may yet be found at its poll address. */
static void await_search(struct hart_chan *chan)
{
	int64_t deadline = now_us() + search_wait_ms() * 1000LL;

	while (hart_device(chan) == -ENODATA && is_searching(chan) && now_us() < deadline)
		usleep(LOOK_US);
}

static bool was_asked(const struct hart_chan *chan, const uint8_t *address)
{
	return last.asked && last.minor == hart_minor(chan) &&
	       !memcmp(last.id.address, address, HART_ADDRESS_SIZE);
}

/*
 * Return: what is known of the device, if the channel's name has a long address that the driver has
 * not taken on; else NULL. Its index is none of the channel's.
 */
const struct hart_identity *reach_by_address(struct hart_chan *chan)
{
	static const uint8_t everyone[HART_ADDRESS_SIZE];
	uint8_t address[HART_ADDRESS_SIZE];

	if (!may_be_rs485(chan) || !hart_names_address(chan, address) ||
	    !memcmp(address, everyone, sizeof(address)) || hart_device(chan) != -ENODATA)
		return NULL;

	if (!was_asked(chan, address)) {
		ask(chan, address);
		if (!last.answered)
			await_search(chan);
	}
	return hart_device(chan) == -ENODATA ? &last.id : NULL;
}

/* Return: why the driver has not taken on the device that reach_by_address() asked, or NULL. */
const char *why_not_reached(const struct hart_chan *chan)
{
	uint8_t address[HART_ADDRESS_SIZE];

	if (!hart_names_address(chan, address) || !was_asked(chan, address))
		return NULL;
	if (last.answered)
		return "the channel has no room for another device; 'hartctl send' still reaches it";
	return "no device gives its identity at that address";
}
