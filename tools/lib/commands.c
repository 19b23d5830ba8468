// SPDX-License-Identifier: LGPL-2.1-or-later
/* The commands that the library knows. Documentation/commands.rst explains the layouts. */

#include "command.h"

#define MOVES	 HART_COMMAND_MOVES
#define RESCALES HART_COMMAND_RESCALES
#define READS	 HART_COMMAND_READS

#define IDENTITY_MIDDLE                                                             \
	"request_preambles:u8 revision:u8 device_revision:u8 software_revision:u8 " \
	"hardware_revision:high5 signalling:low3 flags:u8 device_id:u24 "
#define IDENTITY_6 "reply_preambles:u8? last_variable:u8? config_changes:u16? extended_status:u8? "
#define IDENTITY                                                                  \
	"expansion:u8 manufacturer:u8 device_type:u8 " IDENTITY_MIDDLE IDENTITY_6 \
	"| expansion:u8 device_type:u16 " IDENTITY_MIDDLE IDENTITY_6              \
	"manufacturer:u16? private_label:u16? profile:u8?"
#define DYNAMIC \
	"pv_unit:unit pv:float sv_unit:unit? sv:float? tv_unit:unit? tv:float? qv_unit:unit? qv:float?"
#define TAG	     "tag:packed8 descriptor:packed16 date:date"
#define RANGE	     "unit:unit upper:float lower:float"
#define ASSIGNMENTS  "pv_code:u8 sv_code:u8? tv_code:u8? qv_code:u8?"
#define CODES	     "slot0_code:u8 slot1_code:u8? slot2_code:u8? slot3_code:u8?"
#define MORE_CODES   " slot4_code:u8? slot5_code:u8? slot6_code:u8? slot7_code:u8?"
#define SLOTS	     "(4 slot#_code:u8 slot#_unit:unit slot#:float )"
#define LEVEL	     "output:u8=0 unit:unit level:float"
#define TRIGGER	     "trigger:u8 class:u8=0 unit:unit level:float"
#define IO_CHANNEL   "card:u8 channel:u8"
#define SUBSCRIPTION "device:hex5 flags:u16"
#define MORE_STATUS                                                                           \
	"extended_status:u8? operating_mode:u8? standard_0:u8? standard_1:u8? saturated:u8? " \
	"standard_2:u8? standard_3:u8? fixed:u8? more_device_specific:hex11?"

/* clang-format off */
const struct hart_command hart_builtin_commands[] = {
	{ 0, READS, "read-identity", "the device's type, revisions and id", "", IDENTITY },
	{ 1, READS, "read-pv", "the primary variable", "", "pv_unit:unit pv:float" },
	{ 2, READS, "read-current", "the loop current, and percent of range", "", "current:float percent:float" },
	{ 3, READS, "read-dynamic", "the loop current and the dynamic variables", "", "current:float " DYNAMIC },
	{ 6, MOVES, "write-poll-address", "set the poll address; any but 0 may park the current",
	  "poll_address:u8 loop_current_mode:u8?" },
	{ 7, READS, "read-poll-address", "the poll address, and whether the current follows the PV", "",
	  "poll_address:u8 loop_current_mode:u8" },
	{ 8, READS, "read-classes", "what the dynamic variables measure", "",
	  "pv_class:u8 sv_class:u8 tv_class:u8 qv_class:u8" },
	{ 9, READS, "read-with-status", "device variables, each with its status", CODES MORE_CODES,
	  "extended_status:u8 (8 slot#_code:u8 slot#_class:u8 slot#_unit:unit slot#:float "
	  "slot#_status:u8 ) time:time?" },
	{ 11, READS, "find-tag", "the identity of the device with this tag", "tag:packed8", IDENTITY },
	{ 12, READS, "read-message", "the message", "", "message:packed32" },
	{ 13, READS, "read-tag", "tag, descriptor and date", "", TAG },
	{ 14, READS, "read-sensor", "the sensor's serial number and limits", "",
	  "serial:u24 unit:unit upper_limit:float lower_limit:float least_span:float" },
	{ 15, READS, "read-range", "range, damping and write protection", "",
	  "alarm_selection:u8 transfer_function:u8 " RANGE
	  " damping:float write_protect:u8 private_label:u8 channel_flags:u8?" },
	{ 16, READS, "read-final-assembly", "the final assembly number", "", "final_assembly:u24" },
	{ 17, 0, "write-message", "set the message", "message:packed32" },
	{ 18, 0, "write-tag", "set tag, descriptor and date", TAG },
	{ 19, 0, "write-final-assembly", "set the final assembly number", "final_assembly:u24" },
	{ 20, READS, "read-long-tag", "the long tag", "", "long_tag:latin32" },
	{ 21, READS, "find-long-tag", "the identity of the device with this long tag",
	  "long_tag:latin32", IDENTITY },
	{ 22, 0, "write-long-tag", "set the long tag", "long_tag:latin32" },
	{ 33, READS, "read-variables", "up to four device variables", CODES, SLOTS },
	{ 34, 0, "write-damping", "set the PV's damping, in seconds", "damping:float" },
	{ 35, RESCALES, "write-range", "set the values for 20 mA and 4 mA", RANGE },
	{ 36, MOVES, "set-upper-range", "make the present PV the 20 mA point", "" },
	{ 37, MOVES, "set-lower-range", "make the present PV the 4 mA point", "" },
	{ 38, 0, "reset-changed", "clear the configuration-changed flag", "config_changes:u16?" },
	{ 39, MOVES, "control-eeprom", "burn the EEPROM, or restore from it", "control:u8" },
	{ 40, MOVES, "fix-current", "hold the loop current at so many mA; 0 lets it go", "current:float" },
	{ 41, MOVES, "self-test", "run the self-test", "" },
	{ 42, MOVES, "reset", "restart the device", "" },
	{ 43, MOVES, "zero-pv", "make the present PV read zero", "" },
	{ 44, RESCALES, "write-pv-unit", "set the PV's unit", "unit:unit" },
	{ 45, MOVES, "trim-current-zero", "give the mA measured at 4 mA", "current:float" },
	{ 46, MOVES, "trim-current-gain", "give the mA measured at 20 mA", "current:float" },
	{ 47, RESCALES, "write-transfer-function", "linear, square root or another",
	  "transfer_function:u8" },
	{ 48, READS, "read-more-status", "the additional status; a copy of the reply acknowledges it",
	  "device_specific:hex6? " MORE_STATUS, "device_specific:hex6 " MORE_STATUS },
	{ 49, 0, "write-sensor-serial", "set the PV sensor's serial number", "serial:u24" },
	{ 50, READS, "read-assignments", "which device variables are the dynamic ones", "", ASSIGNMENTS },
	{ 51, RESCALES, "write-assignments", "choose the dynamic variables", ASSIGNMENTS },
	{ 52, MOVES, "zero-variable", "make a device variable read zero", "code:u8" },
	{ 53, RESCALES, "write-variable-unit", "set a device variable's unit", "code:u8 unit:unit" },
	{ 54, READS, "read-variable-info", "a device variable's sensor, limits and damping", "code:u8",
	  "code:u8 serial:u24 unit:unit upper_limit:float lower_limit:float damping:float "
	  "least_span:float? class:u8? family:u8? period:seconds? properties:u8?" },
	{ 55, 0, "write-variable-damping", "set a device variable's damping", "code:u8 damping:float" },
	{ 56, 0, "write-variable-serial", "set a device variable's sensor serial number",
	  "code:u8 serial:u24" },
	{ 57, READS, "read-unit-tag", "the unit's tag, descriptor and date", "", TAG },
	{ 58, 0, "write-unit-tag", "set the unit's tag, descriptor and date", TAG },
	{ 59, 0, "write-preambles", "set how many preambles a reply has", "preambles:u8" },
	{ 60, READS, "read-output", "an analog output, and its percent of range", "output:u8=0",
	  LEVEL " percent:float" },
	{ 61, READS, "read-dynamic-and-output", "the PV's analog output and the dynamic variables", "",
	  "unit:unit level:float " DYNAMIC },
	{ 62, READS, "read-outputs", "up to four analog outputs", CODES, SLOTS },
	{ 63, READS, "read-output-range", "an analog output's range and damping", "output:u8=0",
	  "output:u8 alarm_selection:u8 transfer_function:u8 " RANGE " damping:float" },
	{ 64, 0, "write-output-damping", "set an analog output's additional damping",
	  "output:u8=0 damping:float" },
	{ 65, RESCALES, "write-output-range", "set an analog output's range", "output:u8=0 " RANGE },
	{ 66, MOVES, "fix-output", "hold an analog output; nan lets it go", LEVEL },
	{ 67, MOVES, "trim-output-zero", "give the level measured at an output's zero", LEVEL },
	{ 68, MOVES, "trim-output-gain", "give the level measured at an output's full scale", LEVEL },
	{ 69, RESCALES, "write-output-function", "set an analog output's transfer function",
	  "output:u8=0 transfer_function:u8" },
	{ 70, READS, "read-output-ends", "an analog output's end points", "output:u8=0",
	  "output:u8 " RANGE },
	{ 103, 0, "write-burst-period", "set how often a burst comes, in seconds",
	  "message:u8=0 period:seconds longest_period:seconds" },
	{ 104, 0, "write-burst-trigger", "continuous, window, rising, falling or on change",
	  "message:u8=0 " TRIGGER },
	{ 105, READS, "read-burst", "the burst configuration", "message:u8?",
	  "control:u8 short_command:u8 " CODES MORE_CODES " message:u8? messages:u8? command:u16? "
	  "period:seconds? longest_period:seconds? trigger:u8? class:u8? unit:unit? level:float?" },
	{ 107, 0, "write-burst-variables", "choose the variables that are burst",
	  CODES MORE_CODES " message:u8?" },
	{ 108, 0, "write-burst-command", "choose the command that is burst",
	  "command:u8 | command:u16 message:u8" },
	{ 109, 0, "control-burst", "switch burst mode off or on", "control:u8 message:u8?" },
	{ 110, READS, "read-all-dynamic", "the dynamic variables", "", DYNAMIC },
	{},
};

const struct hart_command hart_later_commands[] = {
	{ 71, 0, "lock", "lock the device against other masters and its keys, or unlock it", "lock:u8" },
	{ 72, 0, "squawk", "have the device show or sound which one it is", "control:u8?" },
	{ 73, READS, "find-device", "the identity of the device that a technician has armed", "", IDENTITY },
	{ 74, READS, "read-io-system", "what an I/O system can hold, and how many devices it has", "",
	  "cards:u8 channels:u8 devices_a_channel:u8 devices:u16 delayed_responses:u8 master_mode:u8? "
	  "retries:u8?" },
	{ 75, READS, "poll-sub-device", "the identity of a device behind an I/O system",
	  IO_CHANNEL " poll_address:u8", IDENTITY },
	{ 76, READS, "read-lock", "whether the device is locked, and by whom", "", "lock:u8" },
	{ 77, MOVES, "send-to-sub-device", "pass a frame to a device behind an I/O system",
	  IO_CHANNEL " preambles:u8=5 request:frame", IO_CHANNEL " reply:frame" },
	{ 79, MOVES, "write-variable", "force a device variable to a value, or let it go",
	  "code:u8 command_code:u8 unit:unit value:float status:u8=192" },
	{ 80, READS, "read-trim-points", "where a device variable was last trimmed", "code:u8",
	  "code:u8 unit:unit lower:float upper:float" },
	{ 81, READS, "read-trim-guidelines", "where a device variable may be trimmed", "code:u8",
	  "code:u8 points:u8 unit:unit least_lower:float most_lower:float least_upper:float "
	  "most_upper:float least_span:float" },
	{ 84, READS, "read-sub-device", "who an I/O system's device with this index is", "sub_device:u16",
	  "sub_device:u16 " IO_CHANNEL " manufacturer:u16 device_type:u16 device_id:u24 revision:u8 "
	  "long_tag:latin32 device_revision:u8? profile:u8? private_label:u16?" },
	{ 85, READS, "read-channel-statistics", "an I/O system's counts of frames on one channel", IO_CHANNEL,
	  IO_CHANNEL " requests:u16 replies:u16 other_requests:u16 other_replies:u16 bursts:u16" },
	{ 86, READS, "read-sub-device-statistics", "an I/O system's counts of frames for one device",
	  "sub_device:u16", "sub_device:u16 requests:u16 replies:u16 bursts:u16" },
	{ 87, 0, "write-master-mode", "make an I/O system the primary or the secondary master",
	  "master_mode:u8" },
	{ 88, 0, "write-retries", "set how often an I/O system repeats a request", "retries:u8" },
	{ 89, 0, "write-clock", "set the real-time clock", "mode:u8=1 date:date time:time spare:u16=0",
	  "mode:u8 clock_date:date clock_time:time" },
	{ 90, READS, "read-clock", "the real-time clock, and when it was set", "",
	  "date:date time:time set_date:date set_time:time flags:u8" },
	{ 91, READS, "read-trend-setup", "a trend's variable and interval", "trend:u8=0",
	  "trend:u8 trends:u8 control:u8 code:u8 interval:seconds" },
	{ 95, READS, "read-statistics", "the device's own counts of frames", "",
	  "requests:u16 replies:u16 bursts:u16" },
	{ 101, READS, "read-burst-map", "the sub-device that a burst message is from", "message:u8=0",
	  "message:u8 sub_device:u16" },
	{ 115, READS, "read-event-summary", "how an event's notification is set up", "event:u8=0",
	  "event:u8 events:u8" },
	{ 512, READS, "read-country", "the country code, and whether only SI units are allowed", "",
	  "country:latin2 si_only:u8?" },
	{ 520, READS, "read-process-unit", "the process unit's tag", "", "process_unit:latin32" },
	{ 521, 0, "write-process-unit", "set the process unit's tag", "process_unit:latin32" },
	{ 532, READS, "read-subscription", "what a HART-IP client has subscribed to", "device:hex5",
	  SUBSCRIPTION },
	{ 533, 0, "write-subscription", "subscribe to what a device publishes; zeros are every device",
	  SUBSCRIPTION },
	{ 534, READS, "read-variable-command", "whether a device variable is forced", "code:u8",
	  "code:u8 command_code:u8 unit:unit? value:float? status:u8?" },
	{ 543, READS, "read-syslog-server", "where a HART-IP device sends its log", "",
	  "port:u16 host:latin64" },
	{},
};
/* clang-format on */
