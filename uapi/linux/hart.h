/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The HART character device, /dev/hartN.
 *
 * Structures have the same layout for 32-bit and 64-bit programs. Zero a
 * structure before filling it in: the kernel refuses a non-zero reserved field.
 * Documentation/ioctl.rst lists the errors of each call.
 *
 * A later kernel may give values, bits and settings that this header lacks, and
 * may fill reserved fields. Pass over what you do not know, and hand a
 * configuration back with it unchanged. Only enum hart_quality and enum
 * hart_health, whose order has a meaning, never grow.
 */
#ifndef _UAPI_LINUX_HART_H
#define _UAPI_LINUX_HART_H

#include <linux/ioctl.h>
#include <linux/types.h>

/* A frame runs from the delimiter to the check byte, without preambles. */
#define HART_FRAME_MAX		267
#define HART_ADDRESS_SIZE	5
#define HART_LABEL_SIZE		32

/* Files that may write can have HART_FILE_HANDLES between them, even if the channel is full. */
#define HART_CHANNEL_HANDLES	64
#define HART_FILE_HANDLES	16
#define HART_TIMEOUT_DEFAULT_MS 120000
#define HART_TIMEOUT_MAX_MS	600000

#define HART_SETTINGS_MAX	128
#define HART_COUNTERS_MAX	64
#define HART_VARIABLES_MAX	16
#define HART_VARIABLE_CODES	8
#define HART_TAGS_MAX		15
#define HART_SLOT_NONE		0xffffffffU

/* The analog side of a channel. */
enum hart_type {
	HART_TYPE_NONE = 0,
	HART_TYPE_INPUT = 1,
	HART_TYPE_OUTPUT = 2,
};

/* Frames may have a one-byte address. */
#define HART_CAP_SHORT_FRAME (1U << 0)
/* Frames may have expansion bytes. */
#define HART_CAP_EXPANSION   (1U << 1)
#define HART_CAP_SUSPEND     (1U << 2)
#define HART_CAP_RESCAN	     (1U << 3)
#define HART_CAP_UNLATCH     (1U << 4)
/* There is a record of every frame on the loop, and not only of pass-through. */
#define HART_CAP_RECORD_LOOP (1U << 5)
#define HART_CAP_READ_OBJECT (1U << 6)
#define HART_CAP_CALIBRATE   (1U << 7)
/* A program serves the channel, through /dev/uhart. */
#define HART_CAP_SERVED	     (1U << 8)

/**
 * struct hart_info - what a channel is and what it can do; never changes
 * @model: the card's model in lower case, NUL-terminated
 * @rack: the rack's label or device name, NUL-terminated
 * @port: in its place if @slot is %HART_SLOT_NONE, a modem's serial port, a chip's SPI device,
 *	  or the name that a program has given to a channel that it serves
 * @slot: the slot in the rack, or %HART_SLOT_NONE
 * @channel: the channel's number on its card, also its IIO index; not the N of /dev/hartN
 * @type: &enum hart_type
 * @caps: HART_CAP_* bits
 * @max_devices: how many field devices the loop can have; at most 32
 * @max_request: the longest frame that can be sent, in bytes
 * @max_reply: the longest frame that can be received, in bytes
 * @settings: bit n % 32 of word n / 32 is set if the channel has setting n
 * @shared_by: for each setting, 0, or the size of the aligned groups of channels that share it
 * @num_channels: how many channels the card has; 0 before version 0.3
 * @reserved: zero
 */
struct hart_info {
	char model[32];
	union {
		char rack[64];
		char port[64];
	};
	__u32 slot;
	__u32 channel;
	__u32 type;
	__u32 caps;
	__u32 max_devices;
	__u32 max_request;
	__u32 max_reply;
	__u32 settings[HART_SETTINGS_MAX / 32];
	__u8 shared_by[HART_SETTINGS_MAX];
	__u32 num_channels;
	__u32 reserved[28];
};

enum hart_state {
	HART_STATE_OFF = 0, /* HART is switched off */
	HART_STATE_POWERED_DOWN = 1, /* the output is off and no device answers */
	HART_STATE_SEARCHING = 2,
	HART_STATE_NO_DEVICE = 3, /* none found so far; the search goes on */
	HART_STATE_ONLINE = 4,
	HART_STATE_SUSPENDED = 5,
	HART_STATE_DEVICE_LOST = 6,
	HART_STATE_CARD_LOST = 7,
};

/*
 * An alarm is raised and later cleared. A notice marks a moment: it is sent as
 * raised, and is never active. The comments give each event's value. There are
 * at most 64 kinds.
 */
enum hart_alarm {
	HART_ALARM_UNDER_RANGE = 0, /* these five: the card's analog value, uA */
	HART_ALARM_OVER_RANGE = 1,
	HART_ALARM_LOW_CLAMP = 2,
	HART_ALARM_HIGH_CLAMP = 3,
	HART_ALARM_OUTPUT_HELD = 4,
	HART_ALARM_APP_WATCHDOG = 5, /* the commanded output, uA or uV */
	HART_ALARM_CARD_WATCHDOG = 6, /* how long the host was silent, ms */
	HART_ALARM_CARD_FAULT = 7, /* as hart_status.card_error */
	HART_ALARM_CARD_LOST = 8,
	HART_ALARM_CARD_RESTARTED = 9, /* notice */
	HART_ALARM_CHANNEL_REMOVED = 10, /* notice */
	HART_ALARM_DEVICE_FOUND = 11, /* notice; the device id */
	HART_ALARM_DEVICE_REPLACED = 12, /* notice; the old device's id */
	HART_ALARM_DEVICE_LOST = 13, /* the device id */
	HART_ALARM_PV_OUT_OF_LIMITS = 14, /* bits 0 to 7 of the device status; that byte */
	HART_ALARM_VARIABLE_OUT_OF_LIMITS = 15,
	HART_ALARM_CURRENT_SATURATED = 16,
	HART_ALARM_CURRENT_FIXED = 17,
	HART_ALARM_MORE_STATUS = 18,
	HART_ALARM_COLD_START = 19,
	HART_ALARM_CONFIG_CHANGED = 20,
	HART_ALARM_MALFUNCTION = 21,
	HART_ALARM_FAILURE = 22, /* NAMUR NE 107's F, C, S and M; the extended status */
	HART_ALARM_FUNCTION_CHECK = 23,
	HART_ALARM_OUT_OF_SPECIFICATION = 24,
	HART_ALARM_MAINTENANCE_REQUIRED = 25,
	HART_ALARM_DUPLICATE_MASTER = 26,
	HART_ALARM_LOW_LIMIT = 27, /* these six: the analog value, uA or uV */
	HART_ALARM_HIGH_LIMIT = 28,
	HART_ALARM_OPEN_WIRE = 29,
	HART_ALARM_SHORT_CIRCUIT = 30,
	HART_ALARM_FAILURE_CURRENT = 31, /* NAMUR NE 43 */
	HART_ALARM_CURRENT_MISMATCH = 32, /* with the current that the device reports */
};

/* Faults that the driver finds. The module's own error words are below these. */
#define HART_CARD_ERROR_UNREADABLE   0x10000
#define HART_CARD_ERROR_UNCONFIGURED 0x10001
#define HART_CARD_ERROR_HANDSHAKE    0x10002
#define HART_CARD_ERROR_ADC	     0x10003
#define HART_CARD_ERROR_SUPPLY	     0x10004
#define HART_CARD_ERROR_TEMPERATURE  0x10005
/* Errors on the bus to the card, such as a wrong CRC on SPI. */
#define HART_CARD_ERROR_BUS	     0x10006

/* hart_status.analog is an old value: an input has no valid sample, or the card is lost. */
#define HART_STATUS_ANALOG_INVALID   (1U << 0)
/* hart_status.analog is a true current but no process value: a failure current, or a loop fault. */
#define HART_STATUS_ANALOG_BAD	     (1U << 1)
/* The output has been asked off, but the card has not confirmed that and may still drive it. */
#define HART_STATUS_OFF_UNCONFIRMED  (1U << 2)
/* A device is online, but the core has yet to ask every poll address for further ones. */
#define HART_STATUS_SWEEPING	     (1U << 3)
/* As %HART_CAP_SERVED. A lost card then means that the program, or its own server, is away. */
#define HART_STATUS_SERVED	     (1U << 4)
/* The channel is on an RS-485 line, and not on a current loop. */
#define HART_STATUS_RS485	     (1U << 5)

/* Why a loop gives no values, or why one of its addresses gives none. */
enum hart_diagnosis {
	HART_DIAGNOSIS_NONE = 0, /* nothing is wrong, or it is too early to tell */
	HART_DIAGNOSIS_SILENCE = 1,
	HART_DIAGNOSIS_DAMAGE = 2, /* frames arrive damaged, as under noise */
	HART_DIAGNOSIS_COLLISIONS = 3, /* every reply from one address arrives damaged */
	HART_DIAGNOSIS_BUSY = 4, /* the device answers "busy" to everything */
	HART_DIAGNOSIS_LATE = 5, /* replies come later than the channel can wait */
	HART_DIAGNOSIS_OLD_REVISION = 6, /* this channel cannot serve so old a device */
	HART_DIAGNOSIS_OUT_OF_REACH = 7, /* silence, on a card that searches only some addresses */
	HART_DIAGNOSIS_NEVER_QUIET = 8, /* the loop is never free to send on */
	HART_DIAGNOSIS_NO_VALUES = 9, /* the device gives its identity, but none of its values */
};

/**
 * struct hart_status - a channel at this moment
 * @alarms: bit n is set while &enum hart_alarm n is active
 * @state: &enum hart_state
 * @devices: bit n is set if device n has an identity
 * @card_error: 0, the module's error word, or a HART_CARD_ERROR_* value
 * @handles: handles in use, by all files
 * @output: the commanded output in uA or uV
 * @analog: the input, or the output as the card last reported it, in uA or uV
 * @card_status: further bits of the card's own; its page in Documentation/ has them
 * @flags: HART_STATUS_* bits
 * @given: bit n % 32 of word n / 32 is set if a user has changed setting n since the channel
 *	   appeared, has written it through IIO, or gave it when attaching the channel
 * @label_given: 1 if the same holds for the label
 * @diagnosis: &enum hart_diagnosis
 * @diagnosis_address: the poll address that @diagnosis is about, or %HART_CODE_UNKNOWN
 * @last_poll_address: the channel searches for devices from poll address 0 to this
 * @reserved: zero
 */
struct hart_status {
	__aligned_u64 alarms;
	__u32 state;
	__u32 devices;
	__u32 card_error;
	__u32 handles;
	__s32 output;
	__s32 analog;
	__u32 card_status;
	__u32 flags;
	__u32 given[HART_SETTINGS_MAX / 32];
	__u32 label_given;
	__u32 diagnosis;
	__u32 diagnosis_address;
	__u32 last_poll_address;
	__u32 reserved[14];
};

/*
 * How a request stands. With any result but REPLY and UNKNOWN, a finished
 * request has not changed the device.
 */
enum hart_result {
	HART_RESULT_RUNNING = 0,
	HART_RESULT_REPLY = 1,
	HART_RESULT_UNKNOWN = 2, /* no reply, and the device may have acted */
	HART_RESULT_TIMEOUT = 3,
	HART_RESULT_CANCELLED = 4,
	HART_RESULT_NO_DEVICE = 5, /* no device with this address is known */
	HART_RESULT_NO_REPLY = 6,
	HART_RESULT_REFUSED = 7, /* the card would not take it */
	HART_RESULT_CARD_ERROR = 8, /* the handshake failed, or the reply was garbage */
	HART_RESULT_CARD_LOST = 9,
	HART_RESULT_LOOP_BUSY = 10, /* the loop was never free to send on */
};

/**
 * struct hart_transfer - a request on its way in, its result on the way out
 * @handle: set by submit, and given to fetch and cancel; fetching handle 0
 *	    takes the file's oldest finished request
 * @timeout_ms: time for the queue and the wire together; 0 for the default
 * @result: &enum hart_result, set by the kernel
 * @length: bytes in @frame; 0 in any result but %HART_RESULT_REPLY
 * @max_age_ms: if not 0, a read may get the reply to an identical one, up to this old
 * @age_ms: how old the reply was when this request got it
 * @reserved: must be zero
 * @frame: the request or the reply
 */
struct hart_transfer {
	__aligned_u64 handle;
	__u32 timeout_ms;
	__u32 result;
	__u32 length;
	__u32 max_age_ms;
	__u32 age_ms;
	__u32 reserved[5];
	__u8 frame[272];
};

#define HART_RECORD_SENT    (1U << 0) /* by this channel */
#define HART_RECORD_DAMAGED (1U << 1) /* @frame is as much as arrived */

/**
 * struct hart_record - one frame that was on the loop
 * @realtime_ns: when a frame began to be sent, or had been received; CLOCK_REALTIME
 * @boottime_ns: the same on CLOCK_BOOTTIME
 * @sequence: goes up by one a frame, so a gap shows that the reader fell behind
 * @length: bytes in @frame
 * @flags: HART_RECORD_* bits
 * @preambles: how many came before it, or 0 if that is not known
 * @reserved: zero
 * @frame: the frame
 */
struct hart_record {
	__aligned_u64 realtime_ns;
	__aligned_u64 boottime_ns;
	__u32 sequence;
	__u16 length;
	__u8 flags;
	__u8 preambles;
	__u32 reserved[6];
	__u8 frame[272];
};

enum hart_quality {
	HART_QUALITY_ABSENT = 0, /* the device has not given this item */
	HART_QUALITY_STALE = 1, /* the last known value, no longer refreshed */
	HART_QUALITY_BAD = 2, /* not a number, or the device has failed */
	HART_QUALITY_UNCERTAIN = 3, /* outside the sensor's limits, or not updated */
	HART_QUALITY_GOOD = 4,
};

/* Optional parts of an identity: not every device or card gives them all. */
#define HART_ID_MANUFACTURER   (1U << 0)
#define HART_ID_POLL_ADDRESS   (1U << 1)
#define HART_ID_TAG	       (1U << 2) /* tag, descriptor and date */
#define HART_ID_LONG_TAG       (1U << 3)
#define HART_ID_MESSAGE	       (1U << 4)
#define HART_ID_FINAL_ASSEMBLY (1U << 5)
#define HART_ID_RANGE	       (1U << 6)
#define HART_ID_COMPLETE       (1U << 7) /* all that will be read has been */
#define HART_ID_FOUND_BY_TAG \
	(1U << 8) /* by command 11; the tag is known even without HART_ID_TAG */

/* The settings of a channel that the driver has to ask of each device. */
enum hart_device_setting {
	HART_DEVICE_SET_BURST = 0, /* with the burst command */
	HART_DEVICE_SET_SCAN_COMMAND = 1,
	HART_DEVICE_SET_VARIABLE_CODES = 2,
};

#define HART_DEVICE_SETTINGS_MAX 4

enum hart_setting_state {
	HART_SETTING_TAKEN = 0, /* or there is nothing to ask */
	HART_SETTING_PENDING = 1, /* the device has yet to answer */
	HART_SETTING_REFUSED = 2, /* by the device, with a response code */
	HART_SETTING_UNANSWERED = 3,
	HART_SETTING_CARD_REFUSED = 4,
};

/**
 * struct hart_setting_status - what a device made of one of its channel's settings
 * @state: &enum hart_setting_state
 * @command: the command that was refused or not answered
 * @response_code: the device's, if @state is %HART_SETTING_REFUSED
 * @reserved: zero
 */
struct hart_setting_status {
	__u8 state;
	__u8 command;
	__u8 response_code;
	__u8 reserved;
};

/**
 * struct hart_identity - the cached identity of a field device
 * @index: which device on the loop, set by the caller
 * @valid: HART_ID_* bits
 * @age_ms: time since the identity was last confirmed
 * @quality: %HART_QUALITY_GOOD or %HART_QUALITY_STALE
 * @address: the long address, with the master and burst bits clear
 * @poll_address: the short address
 * @revision: the HART revision
 * @device_revision: from command 0
 * @manufacturer: from command 0
 * @device_type: 8 bits before HART 7, then the 16-bit expanded type
 * @device_id: 24 bits
 * @software_revision: from command 0
 * @hardware_revision: the top 5 bits of its byte in command 0
 * @signalling: the low 3 bits of that byte
 * @flags: from command 0
 * @preambles: how many the device wants before a request
 * @date: day, month, and year less 1900
 * @final_assembly: 24 bits
 * @range_low: the lower range value, as the bits of an IEEE 754 float
 * @range_high: the upper one
 * @range_unit: their unit code
 * @tag: like all text here, as the device gave it: padded, not terminated,
 *	 and not to be trusted
 * @descriptor: text
 * @message: text
 * @long_tag: Latin-1 text
 * @settings: indexed by &enum hart_device_setting
 * @reserved: must be zero
 */
struct hart_identity {
	__u32 index;
	__u32 valid;
	__u32 age_ms;
	__u32 quality;
	__u8 address[HART_ADDRESS_SIZE];
	__u8 poll_address;
	__u8 revision;
	__u8 device_revision;
	__u16 manufacturer;
	__u16 device_type;
	__u32 device_id;
	__u8 software_revision;
	__u8 hardware_revision;
	__u8 signalling;
	__u8 flags;
	__u8 preambles;
	__u8 date[3];
	__u32 final_assembly;
	__u32 range_low;
	__u32 range_high;
	__u32 range_unit;
	__u8 tag[8];
	__u8 descriptor[16];
	__u8 message[32];
	__u8 long_tag[32];
	struct hart_setting_status settings[HART_DEVICE_SETTINGS_MAX];
	__u32 reserved[24];
};

enum hart_variable_index {
	HART_VAR_PV = 0,
	HART_VAR_SV = 1,
	HART_VAR_TV = 2,
	HART_VAR_QV = 3,
	HART_VAR_CURRENT = 4, /* the loop current as the device reports it */
	HART_VAR_PERCENT = 5,
	HART_VAR_SLOT0 = 8, /* eight, for the device variables from HART_SET_VARIABLE_CODE0 on */
};

/* A device's health after NAMUR NE 107, the worst last. */
enum hart_health {
	HART_HEALTH_GOOD = 0,
	HART_HEALTH_MAINTENANCE_REQUIRED = 1,
	HART_HEALTH_OUT_OF_SPECIFICATION = 2,
	HART_HEALTH_FUNCTION_CHECK = 3,
	HART_HEALTH_FAILURE = 4,
};

/* The second status byte of a reply. */
#define HART_DEVICE_STATUS_PV_OUT_OF_LIMITS	  (1U << 0)
#define HART_DEVICE_STATUS_VARIABLE_OUT_OF_LIMITS (1U << 1)
#define HART_DEVICE_STATUS_CURRENT_SATURATED	  (1U << 2)
#define HART_DEVICE_STATUS_CURRENT_FIXED	  (1U << 3)
#define HART_DEVICE_STATUS_MORE_STATUS		  (1U << 4)
#define HART_DEVICE_STATUS_COLD_START		  (1U << 5)
#define HART_DEVICE_STATUS_CONFIG_CHANGED	  (1U << 6)
#define HART_DEVICE_STATUS_MALFUNCTION		  (1U << 7)

#define HART_CODE_UNKNOWN			  0xff

/**
 * struct hart_variable - one cached value
 * @value: the bits of an IEEE 754 float, in host byte order
 * @age_ms: time since the driver received it
 * @quality: &enum hart_quality
 * @unit: the HART unit code
 * @code: the device variable's code, or %HART_CODE_UNKNOWN
 * @reserved: zero
 */
struct hart_variable {
	__u32 value;
	__u32 age_ms;
	__u8 quality;
	__u8 unit;
	__u8 code;
	__u8 reserved[5];
};

/**
 * struct hart_variables - the cached values and status of a field device
 * @index: which device on the loop, set by the caller
 * @status_age_ms: time since the driver received the two status bytes
 * @status_quality: their &enum hart_quality: absent, stale or good
 * @response_code: the first status byte
 * @device_status: the second; HART_DEVICE_STATUS_* bits
 * @more_status_length: bytes in @more_status
 * @more_status: the data of command 48
 * @health: &enum hart_health, as fresh as the status bytes are
 * @alarms: as in &struct hart_status, but only this device's and those of the channel itself
 * @reserved: must be zero
 * @var: indexed by &enum hart_variable_index
 */
struct hart_variables {
	__u32 index;
	__u32 status_age_ms;
	__u8 status_quality;
	__u8 response_code;
	__u8 device_status;
	__u8 more_status_length;
	__u8 more_status[32];
	__u32 health;
	__aligned_u64 alarms;
	__u32 reserved[2];
	struct hart_variable var[HART_VARIABLES_MAX];
};

/* Those named CARD count for the whole card, and are equal on its channels. */
enum hart_counter {
	HART_COUNT_REQUESTS = 0, /* each ends as one of the next five */
	HART_COUNT_REPLIES = 1,
	HART_COUNT_UNKNOWN = 2,
	HART_COUNT_TIMEOUTS = 3,
	HART_COUNT_CANCELLED = 4,
	HART_COUNT_FAILED = 5,
	HART_COUNT_RETRIES = 6,
	HART_COUNT_BAD_REPLIES = 7,
	HART_COUNT_UNFETCHED = 8, /* results dropped at the handle timeout */
	HART_COUNT_UPDATES = 9, /* of the primary variable */
	HART_COUNT_DEVICE_LOSSES = 10,
	HART_COUNT_CARD_RESTARTS = 11,
	HART_COUNT_CARD_LOSSES = 12,
	HART_COUNT_CARD_BAD_IMAGES = 13,
	HART_COUNT_CARD_MESSAGES = 14,
	HART_COUNT_CARD_MESSAGE_ERRORS = 15,
	HART_COUNT_CARD_BUSY = 16,
	HART_COUNT_SHARED = 17, /* reads that needed no transaction of their own */
	HART_COUNT_SCANS = 18, /* transactions that the core began */
	HART_COUNT_FRAMES_SENT = 19, /* from here to GAP_ERRORS, only a modem counts */
	HART_COUNT_FRAMES_RECEIVED = 20,
	HART_COUNT_BURSTS = 21,
	HART_COUNT_OTHER_MASTER = 22, /* its requests */
	HART_COUNT_DUPLICATE_MASTER = 23, /* likewise */
	HART_COUNT_ECHOES = 24,
	HART_COUNT_PARITY_ERRORS = 25,
	HART_COUNT_FRAMING_ERRORS = 26,
	HART_COUNT_OVERRUNS = 27,
	HART_COUNT_CHECKSUM_ERRORS = 28,
	HART_COUNT_GAP_ERRORS = 29, /* frames that stopped short */
	HART_COUNT_NO_REPLY = 30,
	HART_COUNT_REQUESTS_DAMAGED = 31, /* as the device heard them */
	HART_COUNT_DEVICE_BUSY = 32,
	HART_COUNT_DELAYED_RESPONSES = 33,
	HART_COUNT_SEND_ERRORS = 34, /* only a modem counts this and the next */
	HART_COUNT_LATE_RELEASES = 35, /* of RTS */
	HART_COUNT_CARD_SAMPLES = 36, /* these two: scans while the IIO buffer was on */
	HART_COUNT_CARD_SAMPLES_LOST = 37,
};

/**
 * struct hart_counters - totals since the channel appeared
 * @count: indexed by &enum hart_counter
 */
struct hart_counters {
	__aligned_u64 count[HART_COUNTERS_MAX];
};

enum hart_range {
	HART_RANGE_4_20_MA = 0,
	HART_RANGE_0_20_MA = 1,
	HART_RANGE_BIPOLAR_10_V = 2,
	HART_RANGE_0_10_V = 3,
	HART_RANGE_0_5_V = 4,
	HART_RANGE_1_5_V = 5,
};

/* What an IIO raw value counts. */
enum hart_format {
	HART_FORMAT_ENGINEERING = 0, /* microamps or millivolts */
	HART_FORMAT_PROPORTIONAL = 1,
	HART_FORMAT_PID = 2,
	HART_FORMAT_PERCENT = 3,
	HART_FORMAT_SQUARE_ROOT = 4,
	HART_FORMAT_UNSIGNED = 5,
	HART_FORMAT_CONVERTER = 6,
	HART_FORMAT_PERCENT_NAMUR = 7,
	HART_FORMAT_PERCENT_3_21 = 8,
	HART_FORMAT_PERCENT_2_22 = 9,
	HART_FORMAT_IB_IL = 10,
	HART_FORMAT_PIO = 11,
};

/* What an output does in fault or idle mode. */
enum hart_safe_mode {
	HART_SAFE_HOLD = 0,
	HART_SAFE_VALUE = 1,
	HART_SAFE_MINIMUM = 2, /* of the format */
	HART_SAFE_MAXIMUM = 3,
	HART_SAFE_OFF = 4, /* 0 mA or 0 V; only as a fault mode */
};

/* How often a card that scans by itself lets a pass-through in. */
enum hart_scheme {
	HART_SCHEME_TWO_CHANNELS = 0,
	HART_SCHEME_MODULE_SCAN = 1,
	HART_SCHEME_EVERY_CHANNEL = 2,
};

enum hart_burst {
	HART_BURST_AS_FOUND = 0,
	HART_BURST_OFF = 1,
	HART_BURST_ON = 2,
};

/* What switches a modem between sending and receiving. */
enum hart_keying {
	HART_KEYING_TIMED = 0, /* the driver, on RTS or a GPIO */
	HART_KEYING_MODEM = 1,
	HART_KEYING_RS485 = 2, /* the UART */
};

enum hart_parity {
	HART_PARITY_ODD = 0,
	HART_PARITY_NONE = 1,
};

/* A serial port at this speed with odd parity has a modem on it. Any other has an RS-485 line. */
#define HART_BAUD_FSK 1200
#define HART_BAUD_MAX 115200

/* Settings without a comment are 0 or 1. Documentation/settings.rst says what each does. */
enum hart_setting {
	HART_SET_POWERDOWN = 0,
	HART_SET_ANALOG_ONLY = 1,
	HART_SET_RANGE = 2, /* enum hart_range */
	HART_SET_FORMAT = 3, /* enum hart_format */
	HART_SET_CLAMP_LOW = 4, /* uA; with both clamps 0 there are none */
	HART_SET_CLAMP_HIGH = 5, /* uA */
	HART_SET_RAMP = 6, /* uA/s; 0 is off */
	HART_SET_FAULT_MODE = 7, /* enum hart_safe_mode */
	HART_SET_FAULT_VALUE = 8, /* uA or uV */
	HART_SET_IDLE_MODE = 9, /* enum hart_safe_mode */
	HART_SET_IDLE_VALUE = 10, /* uA */
	HART_SET_IDLE_TO_FAULT = 11,
	HART_SET_HOLD_FOR_INIT = 12,
	HART_SET_LATCH_ALARMS = 13,
	HART_SET_INTERRUPT_LOW = 14,
	HART_SET_INTERRUPT_HIGH = 15,
	HART_SET_APP_WATCHDOG = 16, /* ms; 0 is off */
	HART_SET_CARD_WATCHDOG = 17, /* ms; 0 is off */
	HART_SET_HANDLE_TIMEOUT = 18, /* s */
	HART_SET_PASS_THROUGH_SCHEME = 19, /* enum hart_scheme */
	HART_SET_VARIABLE_COUNT = 20, /* how many of the codes below are read */
	HART_SET_VARIABLE_CODE0 = 21, /* the first of HART_VARIABLE_CODES device variable codes */
	HART_SET_SCAN_COMMAND = 29, /* 1, 2, 3, 9 or 33; 0 polls nothing */
	HART_SET_SCAN_PERIOD = 30, /* ms; 0 polls without rest */
	HART_SET_LAST_POLL_ADDRESS = 31, /* the search goes from 0 to this */
	HART_SET_ACKNOWLEDGE_CHANGES = 32,
	HART_SET_BURST = 33, /* enum hart_burst */
	HART_SET_BURST_COMMAND = 34, /* 1, 2, 3, 9 or 33 */
	HART_SET_SECONDARY_MASTER = 35,
	HART_SET_SOLE_MASTER = 36,
	HART_SET_PREAMBLES = 37, /* 2 to 50; 0 sends as many as the device asks for */
	HART_SET_RETRIES = 38, /* 0 to 11 */
	HART_SET_BUSY_RETRIES = 39, /* 0 to 100 */
	HART_SET_RETRY_WRITES = 40,
	HART_SET_KEYING = 41, /* enum hart_keying */
	HART_SET_KEY_INVERTED = 42,
	HART_SET_KEY_MARGIN = 43, /* us */
	HART_SET_LOW_ALARM = 44,
	HART_SET_LOW_LIMIT = 45, /* uA or uV */
	HART_SET_HIGH_ALARM = 46,
	HART_SET_HIGH_LIMIT = 47, /* uA or uV */
	HART_SET_DEADBAND = 48, /* uA or uV */
	HART_SET_MISMATCH = 49, /* uA; 0 is off */
	HART_SET_FILTER = 50, /* mHz */
	HART_SET_OVERSAMPLING = 51, /* samples in a mean */
	HART_SET_SAMPLE_PERIOD = 52, /* ms; 0 is as fast as the card can */
	HART_SET_TIME_STAMP = 53,
	HART_SET_LOOP_FAULTS = 54,
	HART_SET_REMOTE_FAULT = 55, /* uA; 0 is off */
	HART_SET_ROOT_THRESHOLD = 56, /* percent */
	HART_SET_DIGITAL = 57,
	HART_SET_DIGITAL_HOLD = 58,
	HART_SET_LOCAL_FAULTS = 59,
	HART_SET_ALLOW_SECONDARY = 60,
	HART_SET_CARD_MISMATCH = 61, /* percent, for the card's own alarm; 0 is off */
	HART_SET_MAINS = 62, /* Hz */
	HART_SET_HART_INDICATORS = 63,
	HART_SET_STATUS_INHIBIT = 64,
	HART_SET_ACCESS_GROUP = 65, /* 1 or 2; 0 takes whichever is not locked */
	HART_SET_LOCK = 66,
	HART_SET_OPEN_LIMIT = 67, /* uA */
	HART_SET_OVERRANGE_LIMIT = 68, /* uA */
	HART_SET_CARD_POLLING = 69,
	HART_SET_BURST_ADDRESS = 70, /* 1 more than the poll address that is to burst; 0 for any */
	HART_SET_REPLY_TIMEOUT = 71, /* ms; 0 leaves it to the channel */
	HART_SET_BAUD = 72, /* bit/s */
	HART_SET_PARITY = 73, /* enum hart_parity */
	/*
	 * The first of 2 * HART_TAGS_MAX. Each pair is a tag to search for, in packed ASCII: its
	 * first three bytes as a big-endian number, and then its last three. Two zeros are no tag.
	 */
	HART_SET_TAGS = 74,
};

/* The values of hart_config.error_field that are not an enum hart_setting. */
#define HART_CONFIG_FIELD_NONE	   (-1)
#define HART_CONFIG_FIELD_LABEL	   (-2)
#define HART_CONFIG_FIELD_FLAGS	   (-3)
#define HART_CONFIG_FIELD_RESERVED (-4)

/* Let a shared setting change on the other channels that share it. */
#define HART_CONFIG_SHARED	   (1U << 0)

/**
 * struct hart_config - a channel's whole configuration: get, change, set
 * @label: printable ASCII without a slash, NUL-terminated; may be empty
 * @flags: HART_CONFIG_* bits, for set
 * @error_field: after a refused set, the &enum hart_setting or HART_CONFIG_FIELD_* at fault
 * @error: after a refused set, that field's name and the cause, NUL-terminated
 * @generation: from get; set fails if the configuration has changed since, unless this is 0
 * @reserved: must be zero
 * @setting: indexed by &enum hart_setting; 0 where the channel lacks the setting
 */
struct hart_config {
	char label[HART_LABEL_SIZE];
	__u32 flags;
	__s32 error_field;
	char error[128];
	__u32 generation;
	__u32 reserved[21];
	__s32 setting[HART_SETTINGS_MAX];
};

/**
 * struct hart_unlatch - which latched alarms to release
 * @alarms: bit n for &enum hart_alarm n; 0 for all
 * @reserved: must be zero
 */
struct hart_unlatch {
	__aligned_u64 alarms;
	__u32 reserved[2];
};

/**
 * struct hart_object - one of a card's own objects or attributes
 * @index: which
 * @subindex: which element, or 0
 * @error: 0, or the card's error code if it refused
 * @additional: its additional code
 * @length: bytes in @data
 * @reserved: must be zero
 * @data: in the card's own byte order
 */
struct hart_object {
	__u16 index;
	__u16 subindex;
	__u16 error;
	__u16 additional;
	__u32 length;
	__u32 reserved[3];
	__u8 data[248];
};

enum hart_calibration_step {
	HART_CAL_LOW = 0, /* an input has 0 mA now; an output is to drive its low point */
	HART_CAL_LOW_CURRENT = 1, /* what a meter then shows, uA */
	HART_CAL_LOW_VOLTAGE = 2, /* likewise, mV */
	HART_CAL_HIGH = 3, /* the same three for 20 mA */
	HART_CAL_HIGH_CURRENT = 4,
	HART_CAL_HIGH_VOLTAGE = 5,
	HART_CAL_DEFAULT = 6, /* in place of all those */
	HART_CAL_SAVE = 7,
	HART_CAL_ABORT = 8, /* as closing the file does */
};

/**
 * struct hart_calibration - one step in calibrating a channel
 * @step: &enum hart_calibration_step
 * @value: the measurement, or 0
 * @reserved: must be zero
 */
struct hart_calibration {
	__u32 step;
	__u32 value;
	__u32 reserved[6];
};

/**
 * struct hart_attach - make a channel of a serial port, or one that a program serves
 * @given: bit n % 32 of word n / 32 is set if @config has setting n; the rest get defaults
 * @minor: the N of the new /dev/hartN, set by the kernel
 * @reserved: must be zero
 * @config: the label and settings, and the cause of a refusal
 */
struct hart_attach {
	__u32 given[HART_SETTINGS_MAX / 32];
	__u32 minor;
	__u32 reserved[11];
	struct hart_config config;
};

#define HART_IOC_TYPE	       0xBD

#define HART_IOC_GET_INFO      _IOR(HART_IOC_TYPE, 0x00, struct hart_info)
#define HART_IOC_GET_STATUS    _IOR(HART_IOC_TYPE, 0x01, struct hart_status)
#define HART_IOC_GET_IDENTITY  _IOWR(HART_IOC_TYPE, 0x02, struct hart_identity)
#define HART_IOC_GET_VARIABLES _IOWR(HART_IOC_TYPE, 0x03, struct hart_variables)
#define HART_IOC_GET_COUNTERS  _IOR(HART_IOC_TYPE, 0x04, struct hart_counters)
#define HART_IOC_GET_CONFIG    _IOR(HART_IOC_TYPE, 0x05, struct hart_config)
/* From now on, read() on this file gives struct hart_record. */
#define HART_IOC_RECORD	       _IO(HART_IOC_TYPE, 0x06)
#define HART_IOC_READ_OBJECT   _IOWR(HART_IOC_TYPE, 0x07, struct hart_object)

#define HART_IOC_SUBMIT	       _IOWR(HART_IOC_TYPE, 0x10, struct hart_transfer)
#define HART_IOC_FETCH	       _IOWR(HART_IOC_TYPE, 0x11, struct hart_transfer)
#define HART_IOC_CANCEL	       _IOWR(HART_IOC_TYPE, 0x12, struct hart_transfer)
#define HART_IOC_TRANSFER      _IOWR(HART_IOC_TYPE, 0x13, struct hart_transfer)

/* These need a file that is open for writing. */
#define HART_IOC_SET_CONFIG    _IOWR(HART_IOC_TYPE, 0x20, struct hart_config)
#define HART_IOC_SUSPEND       _IO(HART_IOC_TYPE, 0x21)
#define HART_IOC_RESUME	       _IO(HART_IOC_TYPE, 0x22)
#define HART_IOC_RESCAN	       _IO(HART_IOC_TYPE, 0x23)
#define HART_IOC_UNLATCH       _IOW(HART_IOC_TYPE, 0x24, struct hart_unlatch)
#define HART_IOC_CALIBRATE     _IOW(HART_IOC_TYPE, 0x25, struct hart_calibration)

/* On a tty that has the line discipline of this name in /proc/tty/ldiscs. */
#define HART_LDISC_NAME	       "hart"
#define HART_IOC_ATTACH	       _IOWR(HART_IOC_TYPE, 0x30, struct hart_attach)

#endif /* _UAPI_LINUX_HART_H */
