// SPDX-License-Identifier: GPL-2.0
/* The values that are published to sessions which have subscribed with command 533. */

#include <string.h>

#include "hart-ip.h"

static bool subscribed(const struct session *session, const struct field_device *device)
{
	static const uint8_t everyone[HART_ADDRESS_SIZE];

	for (size_t i = 0; session->open && i < session->num_subscriptions; i++) {
		const struct subscription *s = &session->subscriptions[i];

		if (s->flags & HART_IP_PROCESS_DATA &&
		    (!memcmp(s->address, everyone, HART_ADDRESS_SIZE) ||
		     !memcmp(s->address, device->id.address, HART_ADDRESS_SIZE)))
			return true;
	}
	return false;
}

static void send_burst(struct session *session, const uint8_t *frame, size_t length)
{
	struct hart_ip_header header = { session->version, HART_IP_PUBLISH, HART_IP_WIRED };

	header.sequence = htons((uint16_t)session->record->published++);
	transmit(&session->origin, header, frame, length);
}

/* Each new value in the kernel's cache goes out as a burst of command 3. */
static void publish(struct loop *loop, struct field_device *device, int64_t now)
{
	uint8_t frame[HART_FRAME_MAX];
	struct hart_variables values;
	size_t length;

	device_values(loop, device, &values);
	length = cached_reply(device, &values, 3, frame);
	if (!length || now - values.var[HART_VAR_PV].age_ms * 1000LL <= device->published_at)
		return;
	device->published_at = now_us();
	device->published++;
	frame[0] = 0x80 | HART_MESSAGE_BURST;
	frame[1] |= 0x40;
	finish_frame(frame, frame + length - 1);
	for_each_session(s) {
		if (subscribed(s, device))
			send_burst(s, frame, length);
	}
}

void publish_new_values(void)
{
	bool listeners = false;

	for_each_session(s)
		listeners |= s->open && s->num_subscriptions;
	for (size_t i = 0; listeners && i < num_loops; i++) {
		for (struct field_device *d = loops[i]->devices;
		     d < loops[i]->devices + LOOP_DEVICES; d++) {
			if (d->online && !d->is_copy)
				publish(loops[i], d, now_us());
		}
	}
}
