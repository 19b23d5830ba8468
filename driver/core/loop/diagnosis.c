// SPDX-License-Identifier: GPL-2.0
/* Why a loop, or one of its poll addresses, gives no values. */

#include <linux/bits.h>
#include <linux/string.h>

#include "core/loop/loop.h"

/* Noise spoils some replies. If it is this many in a row and none before, two devices answer. */
#define COLLISION_RUN	    4
/* Damage at more poll addresses than this comes from the loop, and not from its devices. */
#define COLLISION_ADDRESSES 2
/* Long enough for a search of the loop that waits for late replies. */
#define LATE_MEMORY	    HART_MSEC(120000)

void hart_diagnosis_reset(struct hart_channel *ch)
{
	memset(ch->loop->symptoms, 0, sizeof(ch->loop->symptoms));
	ch->loop->never_quiet = false;
}

/*
 * Return: the symptoms of the poll address that @frame is to or from, or NULL if that is not known.
 */
static struct hart_symptoms *hart_symptoms_of(struct hart_channel *ch,
					      const struct hart_frame *frame)
{
	const struct hart_device *device;

	if (frame->address_size == 1)
		return &ch->loop->symptoms[frame->address[0] & HART_ADDRESS_MASK];
	device = hart_cache_find(ch, frame->address);
	if (!device || !hart_device_has(device, HART_ID_POLL_ADDRESS))
		return NULL;
	return &ch->loop->symptoms[device->id.poll_address];
}

/* Late replies come between silences and lucky hits, so they are forgotten only when they stop. */
static void hart_symptoms_forget_cause(const struct hart_channel *ch,
				       struct hart_symptoms *symptoms)
{
	if (symptoms->cause != HART_DIAGNOSIS_LATE || hart_now() >= ch->loop->late_until)
		symptoms->cause = HART_DIAGNOSIS_NONE;
}

/* An attempt at @request has got no valid reply. */
void hart_diagnosis_miss(struct hart_channel *ch, const struct hart_frame *request,
			 enum hart_miss miss)
{
	struct hart_symptoms *symptoms = hart_symptoms_of(ch, request);

	ch->loop->never_quiet = false;
	if (!symptoms)
		return;

	symptoms->damage = symptoms->damage << 1 | (miss != HART_MISS_SILENCE);
	/* That reply itself was undamaged, which ends a run of collisions. */
	if (miss == HART_MISS_MISHEARD)
		symptoms->damage <<= 1;
	hart_symptoms_forget_cause(ch, symptoms);
}

/* A valid reply to one of this channel's requests. */
void hart_diagnosis_reply(struct hart_channel *ch, const struct hart_frame *request,
			  const struct hart_frame *reply)
{
	struct hart_symptoms *symptoms = hart_symptoms_of(ch, reply);
	struct hart_identity id = {};

	if (reply->data[0] & HART_COMM_ERROR) {
		hart_diagnosis_miss(ch, request, HART_MISS_MISHEARD);
		return;
	}

	ch->loop->never_quiet = false;
	if (!symptoms)
		return;

	symptoms->damage = 0;
	hart_symptoms_forget_cause(ch, symptoms);
	if (hart_code_is_busy(reply->data[0]))
		symptoms->cause = HART_DIAGNOSIS_BUSY;
	else if (!reply->command && !hart_reply_has_data(reply))
		symptoms->cause = HART_DIAGNOSIS_NO_VALUES;
	else if (!reply->command &&
		 (hart_decode_identity(reply, &id) || hart_short_frame_is_twin(ch, &id)))
		symptoms->cause = HART_DIAGNOSIS_OLD_REVISION;
}

void hart_diagnosis_late(struct hart_channel *ch, const struct hart_frame *reply)
{
	struct hart_symptoms *symptoms = hart_symptoms_of(ch, reply);

	ch->loop->late_until = hart_now() + LATE_MEMORY;
	if (symptoms)
		symptoms->cause = HART_DIAGNOSIS_LATE;
}

static enum hart_diagnosis hart_diagnose_symptoms(const struct hart_symptoms *symptoms)
{
	unsigned int damage = symptoms->damage;
	bool unbroken_run = !(damage & (damage + 1));
	bool more_than_one = damage & (damage - 1);

	if (symptoms->cause)
		return symptoms->cause;
	if (unbroken_run && damage >= GENMASK(COLLISION_RUN - 1, 0))
		return HART_DIAGNOSIS_COLLISIONS;
	if (more_than_one)
		return HART_DIAGNOSIS_DAMAGE;
	return HART_DIAGNOSIS_NONE;
}

bool hart_diagnosis_suspects(const struct hart_channel *ch, u8 poll_address)
{
	return hart_diagnose_symptoms(&ch->loop->symptoms[poll_address]) != HART_DIAGNOSIS_NONE;
}

/* For a device that still answers. */
static enum hart_diagnosis hart_diagnose_device(const struct hart_channel *ch,
						const struct hart_device *device)
{
	if (hart_cache_has_values(ch, device))
		return HART_DIAGNOSIS_NONE;
	if (hart_code_is_busy(device->values.response_code))
		return HART_DIAGNOSIS_BUSY;
	if (!hart_core_polls(ch) || !hart_poll_gets_no_values(ch, device))
		return HART_DIAGNOSIS_NONE;
	if (device->id.revision < 5)
		return HART_DIAGNOSIS_OLD_REVISION;
	return HART_DIAGNOSIS_NO_VALUES;
}

/* A card that cannot search misses any device that is not at poll address 0. */
static enum hart_diagnosis hart_diagnose_silence(const struct hart_channel *ch,
						 const struct hart_device *lost)
{
	bool searches = hart_model_setting(ch->model, HART_SET_LAST_POLL_ADDRESS);

	if (!searches && (!lost || lost->id.poll_address))
		return HART_DIAGNOSIS_OUT_OF_REACH;
	return HART_DIAGNOSIS_SILENCE;
}

/* Of two findings the one that says more is kept, and of two that say as much, the first. */
static void hart_diagnosis_offer(struct hart_status *status, enum hart_diagnosis diagnosis,
				 u8 address)
{
	static const u8 weights[] = {
		[HART_DIAGNOSIS_SILENCE] = 1,	  [HART_DIAGNOSIS_OUT_OF_REACH] = 1,
		[HART_DIAGNOSIS_DAMAGE] = 2,	  [HART_DIAGNOSIS_COLLISIONS] = 3,
		[HART_DIAGNOSIS_NO_VALUES] = 4,	  [HART_DIAGNOSIS_OLD_REVISION] = 4,
		[HART_DIAGNOSIS_BUSY] = 4,	  [HART_DIAGNOSIS_LATE] = 5,
		[HART_DIAGNOSIS_NEVER_QUIET] = 6,
	};

	if (weights[diagnosis] <= weights[status->diagnosis])
		return;
	status->diagnosis = diagnosis;
	status->diagnosis_address = address;
}

static void hart_diagnose_addresses(struct hart_channel *ch, struct hart_status *status)
{
	/* If devices are found by their tags, it is no fault that they share poll address 0. */
	u8 first = hart_tags_share_address_0(ch) ? 1 : 0;
	unsigned int damaged = 0;

	for (u8 address = first; address <= HART_ADDRESS_MASK; address++) {
		const struct hart_device *device = hart_cache_addressed(ch, &address, 1);
		enum hart_diagnosis diagnosis =
			hart_diagnose_symptoms(&ch->loop->symptoms[address]);
		bool online = device && hart_device_online(device);

		/*
		 * A late reply may pass for the answer to a later request, and keep a device
		 * online.
		 */
		if (online &&
		    (diagnosis != HART_DIAGNOSIS_LATE || hart_cache_has_values(ch, device)))
			continue;
		damaged += diagnosis == HART_DIAGNOSIS_COLLISIONS;
		hart_diagnosis_offer(status, diagnosis, address);
	}

	if (status->diagnosis == HART_DIAGNOSIS_COLLISIONS && damaged > COLLISION_ADDRESSES) {
		status->diagnosis = HART_DIAGNOSIS_DAMAGE;
		status->diagnosis_address = HART_CODE_UNKNOWN;
	}
}

/* Fill in the diagnosis and its address. @status has the channel's state. */
void hart_diagnose(struct hart_channel *ch, struct hart_status *status)
{
	const struct hart_device *device;

	status->diagnosis = HART_DIAGNOSIS_NONE;
	status->diagnosis_address = HART_CODE_UNKNOWN;
	if (status->state != HART_STATE_SEARCHING && status->state != HART_STATE_NO_DEVICE &&
	    status->state != HART_STATE_ONLINE && status->state != HART_STATE_DEVICE_LOST)
		return;

	hart_diagnose_addresses(ch, status);
	hart_for_each_device(device, ch) {
		u8 address = HART_CODE_UNKNOWN;

		if (hart_device_has(device, HART_ID_POLL_ADDRESS))
			address = device->id.poll_address;
		if (hart_device_online(device))
			hart_diagnosis_offer(status, hart_diagnose_device(ch, device), address);
		if (device->presence == HART_DEVICE_LOST)
			hart_diagnosis_offer(status, hart_diagnose_silence(ch, device), address);
	}
	if (status->state == HART_STATE_NO_DEVICE)
		hart_diagnosis_offer(status, hart_diagnose_silence(ch, NULL), HART_CODE_UNKNOWN);
	if (ch->loop->never_quiet)
		hart_diagnosis_offer(status, HART_DIAGNOSIS_NEVER_QUIET, HART_CODE_UNKNOWN);
}
