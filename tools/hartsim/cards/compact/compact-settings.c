// SPDX-License-Identifier: GPL-2.0
/* What the configuration image and the plant can set in the HART half of a module. */

#include "compact.h"
#include "hartsim/keys.h"

/* @word has the handle timeout, the enables and the scheme. */
void compact_configure(struct compact *c, size_t channel, uint16_t word, bool has_range,
		       unsigned int slot_enables, const uint16_t *slot_words)
{
	struct channel *ch = &c->channels[channel];

	c->handle_timeout = ((word & 0xff) ?: 10) * 1000000LL;
	c->scheme = word >> 12 & 3;
	ch->slot_count = 0;
	for (size_t n = 0; n < 4; n++) {
		if (slot_enables & BIT(n))
			ch->slot_count = n + 1;
		ch->slot_codes[n] = slot_words[n / 2] >> (n % 2 ? 8 : 0);
	}
	compact_enable(c, channel, word & 0x100 << channel && has_range);
}

static const char *const spoils[] = {
	[SPOIL_NONE] = "none",
	[SPOIL_SEQUENCE] = "error-1",
	[SPOIL_SIZE_CHANGED] = "error-2",
	[SPOIL_TOO_LONG] = "error-3",
	[SPOIL_CHECKSUM] = "error-4",
	[SPOIL_IGNORE] = "ignore",
	[SPOIL_NO_REPLY] = "no-reply",
	[SPOIL_HALF_REPLY] = "half-reply",
	[SPOIL_BAD_PAGE] = "bad-page",
	[SPOIL_FLICKER] = "flicker",
	[SPOIL_BAD_FRAME] = "bad-frame",
};

#define AT(member) offsetof(struct compact, member)

const struct key compact_keys[] = {
	KEY_WORD("spoil-submit", AT(pager.spoil_submit), spoils),
	KEY_WORD("spoil-reply", AT(pager.spoil_reply), spoils),
	KEY_BOOL("slow-reply", AT(pager.slow_reply)),
	KEY_BOOL("stuck", AT(pager.stuck)),
	KEY_BOOL("ignore-suspend-bits", AT(ignore_suspend_bits)),
	KEY_BOOL("one-handle", AT(one_handle)),
	KEY_COUNT("messages", AT(pager.messages)),
	KEY_COUNT("paging-errors", AT(pager.errors)),
	KEY_COUNT("over-budget", AT(pager.over_budget)),
	KEY_COUNT("longest-request", AT(pager.longest_request)),
	KEY_COUNT("longest-reply", AT(pager.longest_reply)),
	KEY_COUNT("submit-extra-scans", AT(pager.submit_extra)),
	KEY_COUNT("reply-extra-scans", AT(pager.reply_extra)),
	KEY_COUNT("packet-round-us", AT(packet_round_us)),
	KEY_COUNT("packet-delays", AT(packet_delays)),
	KEY_COUNT("pass-through-us", AT(pass_through_us)),
	KEY_COUNT("busy-replies", AT(busy_replies)),
	KEY_COUNT("information-replies", AT(information_replies)),
	KEY_COUNT("service-commands", AT(service_commands)),
	{},
};
