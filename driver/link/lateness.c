// SPDX-License-Identifier: GPL-2.0
/*
 * Through a radio modem, a reply may begin after RT1. A master that does not wait for that reply
 * sends its next request on top of it. A longer wait costs nothing while devices answer, but it
 * slows a search. So the link waits longer only on a loop that has shown signs of late replies.
 */

#include <linux/kernel.h>

#include "link.h"

/* How long a sign of a late reply counts: enough to search 16 addresses with the long wait. */
#define SUSPICION_TIME HART_MSEC(40000)
/* How long a reply that was certainly late counts: more than the longest polling period. */
#define KNOWLEDGE_TIME HART_MSEC(2 * 3600000)

void hart_lateness_suspect(struct hart_lateness *lateness, u64 now)
{
	lateness->suspected_until = now + SUSPICION_TIME;
}

/*
 * An attempt has ended without its reply. @heard says whether bytes came, and @in_time whether a
 * frame began after the request. If the attempt before got nothing, and this one got only the end
 * of a frame, then that was probably the late reply to the attempt before.
 */
void hart_lateness_unanswered(struct hart_lateness *lateness, bool heard, bool in_time, u64 now)
{
	if (lateness->after_silence && heard && !in_time)
		hart_lateness_suspect(lateness, now);
	lateness->after_silence = !heard;
}

/* A reply has come. It is @slow if it began well after STO. */
void hart_lateness_reply(struct hart_lateness *lateness, const struct hart_frame *reply, bool slow,
			 u64 now)
{
	u8 address = reply->address[reply->address_size - 1];

	lateness->after_silence = false;
	if (!slow) {
		if (address == lateness->slow_address)
			lateness->known_until = 0;
	} else if (!reply->command) {
		/*
		 * Command 0 may never go to this address again, so no prompt reply could end the
		 * long wait. Let it count only for the shorter time.
		 */
		hart_lateness_suspect(lateness, now);
	} else {
		lateness->slow_address = address;
		lateness->known_until = now + KNOWLEDGE_TIME;
	}
}

/* Return: how long to wait for a reply to begin, or 0 if HART's own time is enough. */
u64 hart_lateness_wait(const struct hart_lateness *lateness, u64 now)
{
	return now < max(lateness->suspected_until, lateness->known_until) ? HART_LONG_WAIT : 0;
}
