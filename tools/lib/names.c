// SPDX-License-Identifier: LGPL-2.1-or-later
/* The kernel's numbers in words. Scripts rely on the names; the texts are for people. */

#include <errno.h>
#include <string.h>

#include "internal.h"

#define LOOK_UP(table, index) ((size_t)(index) < ARRAY_SIZE(table) ? (table)[index] : NULL)

const char *hart_state_name(enum hart_state state)
{
	static const char *const names[] = {
		[HART_STATE_OFF] = "off",
		[HART_STATE_POWERED_DOWN] = "powered-down",
		[HART_STATE_SEARCHING] = "searching",
		[HART_STATE_NO_DEVICE] = "no-device",
		[HART_STATE_ONLINE] = "online",
		[HART_STATE_SUSPENDED] = "suspended",
		[HART_STATE_DEVICE_LOST] = "device-lost",
		[HART_STATE_CARD_LOST] = "card-lost",
	};

	return LOOK_UP(names, state);
}

const char *hart_quality_name(enum hart_quality quality)
{
	static const char *const names[] = {
		[HART_QUALITY_ABSENT] = "absent", [HART_QUALITY_STALE] = "stale",
		[HART_QUALITY_BAD] = "bad",	  [HART_QUALITY_UNCERTAIN] = "uncertain",
		[HART_QUALITY_GOOD] = "good",
	};

	return LOOK_UP(names, quality);
}

const char *hart_alarm_name(enum hart_alarm kind)
{
	static const char *const names[] = {
		[HART_ALARM_UNDER_RANGE] = "under-range",
		[HART_ALARM_OVER_RANGE] = "over-range",
		[HART_ALARM_LOW_CLAMP] = "low-clamp",
		[HART_ALARM_HIGH_CLAMP] = "high-clamp",
		[HART_ALARM_OUTPUT_HELD] = "output-held",
		[HART_ALARM_APP_WATCHDOG] = "app-watchdog",
		[HART_ALARM_CARD_WATCHDOG] = "card-watchdog",
		[HART_ALARM_CARD_FAULT] = "card-fault",
		[HART_ALARM_CARD_LOST] = "card-lost",
		[HART_ALARM_CARD_RESTARTED] = "card-restarted",
		[HART_ALARM_CHANNEL_REMOVED] = "channel-removed",
		[HART_ALARM_DEVICE_FOUND] = "device-found",
		[HART_ALARM_DEVICE_REPLACED] = "device-replaced",
		[HART_ALARM_DEVICE_LOST] = "device-lost",
		[HART_ALARM_PV_OUT_OF_LIMITS] = "pv-out-of-limits",
		[HART_ALARM_VARIABLE_OUT_OF_LIMITS] = "variable-out-of-limits",
		[HART_ALARM_CURRENT_SATURATED] = "current-saturated",
		[HART_ALARM_CURRENT_FIXED] = "current-fixed",
		[HART_ALARM_MORE_STATUS] = "more-status",
		[HART_ALARM_COLD_START] = "cold-start",
		[HART_ALARM_CONFIG_CHANGED] = "config-changed",
		[HART_ALARM_MALFUNCTION] = "malfunction",
		[HART_ALARM_FAILURE] = "failure",
		[HART_ALARM_FUNCTION_CHECK] = "function-check",
		[HART_ALARM_OUT_OF_SPECIFICATION] = "out-of-specification",
		[HART_ALARM_MAINTENANCE_REQUIRED] = "maintenance-required",
		[HART_ALARM_DUPLICATE_MASTER] = "duplicate-master",
		[HART_ALARM_LOW_LIMIT] = "low-limit",
		[HART_ALARM_HIGH_LIMIT] = "high-limit",
		[HART_ALARM_OPEN_WIRE] = "open-wire",
		[HART_ALARM_SHORT_CIRCUIT] = "short-circuit",
		[HART_ALARM_FAILURE_CURRENT] = "failure-current",
		[HART_ALARM_CURRENT_MISMATCH] = "current-mismatch",
	};

	return LOOK_UP(names, kind);
}

const char *hart_health_name(enum hart_health value)
{
	static const char *const names[] = {
		[HART_HEALTH_GOOD] = "good",
		[HART_HEALTH_MAINTENANCE_REQUIRED] = "maintenance-required",
		[HART_HEALTH_OUT_OF_SPECIFICATION] = "out-of-specification",
		[HART_HEALTH_FUNCTION_CHECK] = "function-check",
		[HART_HEALTH_FAILURE] = "failure",
	};

	return LOOK_UP(names, value);
}

const char *hart_counter_name(enum hart_counter value)
{
	static const char *const names[] = {
		[HART_COUNT_REQUESTS] = "requests",
		[HART_COUNT_REPLIES] = "replies",
		[HART_COUNT_UNKNOWN] = "unknown",
		[HART_COUNT_TIMEOUTS] = "timeouts",
		[HART_COUNT_CANCELLED] = "cancelled",
		[HART_COUNT_FAILED] = "failed",
		[HART_COUNT_RETRIES] = "retries",
		[HART_COUNT_BAD_REPLIES] = "bad-replies",
		[HART_COUNT_UNFETCHED] = "unfetched",
		[HART_COUNT_UPDATES] = "updates",
		[HART_COUNT_DEVICE_LOSSES] = "device-losses",
		[HART_COUNT_CARD_RESTARTS] = "card-restarts",
		[HART_COUNT_CARD_LOSSES] = "card-losses",
		[HART_COUNT_CARD_BAD_IMAGES] = "card-bad-images",
		[HART_COUNT_CARD_MESSAGES] = "card-messages",
		[HART_COUNT_CARD_MESSAGE_ERRORS] = "card-message-errors",
		[HART_COUNT_CARD_BUSY] = "card-busy",
		[HART_COUNT_SHARED] = "shared",
		[HART_COUNT_SCANS] = "scans",
		[HART_COUNT_FRAMES_SENT] = "frames-sent",
		[HART_COUNT_FRAMES_RECEIVED] = "frames-received",
		[HART_COUNT_BURSTS] = "bursts",
		[HART_COUNT_OTHER_MASTER] = "other-master",
		[HART_COUNT_DUPLICATE_MASTER] = "duplicate-master",
		[HART_COUNT_ECHOES] = "echoes",
		[HART_COUNT_PARITY_ERRORS] = "parity-errors",
		[HART_COUNT_FRAMING_ERRORS] = "framing-errors",
		[HART_COUNT_OVERRUNS] = "overruns",
		[HART_COUNT_CHECKSUM_ERRORS] = "checksum-errors",
		[HART_COUNT_GAP_ERRORS] = "gap-errors",
		[HART_COUNT_NO_REPLY] = "no-reply",
		[HART_COUNT_REQUESTS_DAMAGED] = "requests-damaged",
		[HART_COUNT_DEVICE_BUSY] = "device-busy",
		[HART_COUNT_DELAYED_RESPONSES] = "delayed-responses",
		[HART_COUNT_SEND_ERRORS] = "send-errors",
		[HART_COUNT_LATE_RELEASES] = "late-releases",
		[HART_COUNT_CARD_SAMPLES] = "card-samples",
		[HART_COUNT_CARD_SAMPLES_LOST] = "card-samples-lost",
	};

	return LOOK_UP(names, value);
}

const char *hart_result_text(enum hart_result result)
{
	static const char *const texts[] = {
		[HART_RESULT_RUNNING] = "still running",
		[HART_RESULT_REPLY] = "the device replied",
		[HART_RESULT_UNKNOWN] =
			"outcome unknown: the device may have acted; read it back before you send this again",
		[HART_RESULT_TIMEOUT] = "timed out, and changed nothing",
		[HART_RESULT_CANCELLED] = "cancelled, and changed nothing",
		[HART_RESULT_NO_DEVICE] =
			"no device with this address is on the loop; check the address and the loop's power",
		[HART_RESULT_NO_REPLY] = "no sound reply came from the device",
		[HART_RESULT_REFUSED] = "the card refused the request",
		[HART_RESULT_CARD_ERROR] = "the card's replies make no sense; reseat or replace it",
		[HART_RESULT_LOOP_BUSY] =
			"the loop is never quiet; look for noise, or a modem that is stuck sending",
		[HART_RESULT_CARD_LOST] = "the card is lost; check that it is seated and has power",
	};

	return LOOK_UP(texts, result);
}

const char *hart_card_error_text(uint32_t error)
{
	switch (error) {
	case HART_CARD_ERROR_UNREADABLE:
		return "its input image is unreadable";
	case HART_CARD_ERROR_UNCONFIGURED:
		return "it does not answer its configuration";
	case HART_CARD_ERROR_HANDSHAKE:
		return "its message handshake is stuck";
	case HART_CARD_ERROR_ADC:
		return "its loop's ADC cannot be read";
	case HART_CARD_ERROR_SUPPLY:
		return "its loop supply is missing";
	case HART_CARD_ERROR_TEMPERATURE:
		return "it is too hot";
	case HART_CARD_ERROR_BUS:
		return "there are errors on the bus to it";
	/* The diagnostic codes of a FLEX module, and the Inline terminal's error values. */
	case 1:
		return "calibration failure";
	case 2:
	case 0x8010:
		return "it rejects its configuration";
	case 3:
		return "message failure";
	case 5:
		return "EEPROM failure";
	case 6:
		return "RAM failure";
	case 7:
		return "ROM failure";
	case 8:
		return "calculation failure";
	case 0x8040:
		return "it reports that it is faulty";
	}

	if (error > UINT16_MAX)
		return NULL;

	/* The top digit of a module's error word means nothing. */
	switch (error & 0xfff) {
	case 0x216:
		return "watchdog reset";
	case 0x220:
		return "critical code failure";
	case 0x221:
		return "failed calibration or EEPROM";
	}
	return (error & 0xe00) == 0x400 ? "it rejects its configuration" : NULL;
}

static __thread const char *missing = "no such channel, tag, handle or field";

int hart_missing(const char *cause)
{
	missing = cause;
	return -ENOENT;
}

const char *hart_strerror(int err)
{
	switch (-err) {
	case ENOENT:
		return missing;
	case ENOTUNIQ:
		return "several channels or devices have this name; 'hartctl list' shows them, and hartN names one";
	case ENOTTY:
		return "not a HART channel";
	case EACCES:
		return "permission denied; join the group hart, or run this as root";
	case EPERM:
		return "this needs write access to the channel";
	case ENODEV:
		return "the channel has been removed";
	case ENOLINK:
		return hart_result_text(HART_RESULT_CARD_LOST);
	case ENETDOWN:
		return "HART is switched off on this channel";
	case ENODATA:
		return "no device has been found";
	case EBADMSG:
		return "not a well-formed HART request";
	case EMSGSIZE:
		return "the frame is longer than this channel carries";
	case EOPNOTSUPP:
		return "this channel cannot do that";
	case EAFNOSUPPORT:
		return "the hart module is not loaded";
	default:
		return strerror(-err);
	}
}
