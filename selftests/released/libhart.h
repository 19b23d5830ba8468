/* SPDX-License-Identifier: GPL-2.0 */
/* What libhart has released. Its own structures are opaque, and uapi.h has the kernel's. */

#include <hart.h>

#include "check.h"

VALUE(HART_OPEN_WRITE, 0x01);

VALUE(HART_DATA_MAX, 255);

VALUE(HART_ERROR_SIZE, 256);

VALUE(HART_COMMAND_READS, 0x01);
VALUE(HART_COMMAND_RESCALES, 0x02);
VALUE(HART_COMMAND_MOVES, 0x04);

VALUE(HART_FIELD_UNSIGNED, 0);
VALUE(HART_FIELD_SIGNED, 1);
VALUE(HART_FIELD_FLOAT, 2);
VALUE(HART_FIELD_SECONDS, 3);
VALUE(HART_FIELD_UNIT, 4);
VALUE(HART_FIELD_PACKED, 5);
VALUE(HART_FIELD_LATIN1, 6);
VALUE(HART_FIELD_DATE, 7);
VALUE(HART_FIELD_TIME, 8);
VALUE(HART_FIELD_BYTES, 9);
VALUE(HART_FIELD_FRAME, 10);
VALUE(HART_MORE_STATUS_MAX, 32);

VALUE(HART_MESSAGE_BURST, 1);
VALUE(HART_MESSAGE_REQUEST, 2);
VALUE(HART_MESSAGE_REPLY, 6);

VALUE(HART_FLOAT_TEXT_SIZE, 24);

VALUE(HART_TEXT_SIZE(32), 97);

/* clang-format off */
FUNCTION(0.1, hart_list, int (unsigned int **));
FUNCTION(0.1, hart_open, int (struct hart_chan **, const char *, unsigned int));
FUNCTION(0.1, hart_close, void (struct hart_chan *));
FUNCTION(0.1, hart_fd, int (const struct hart_chan *));
FUNCTION(0.1, hart_minor, unsigned int (const struct hart_chan *));
FUNCTION(0.1, hart_name, const char *(const struct hart_chan *));
FUNCTION(0.1, hart_info, const struct hart_info *(const struct hart_chan *));
FUNCTION(0.1, hart_has_setting, bool (const struct hart_info *, unsigned int));
FUNCTION(0.1, hart_device, int (struct hart_chan *));
FUNCTION(0.1, hart_find_tag, int (struct hart_chan *, const char *));
FUNCTION(0.1, hart_get_status, int (struct hart_chan *, struct hart_status *));
FUNCTION(0.1, hart_get_identity, int (struct hart_chan *, unsigned int, struct hart_identity *));
FUNCTION(0.1, hart_get_variables, int (struct hart_chan *, unsigned int, struct hart_variables *));
FUNCTION(0.1, hart_get_counters, int (struct hart_chan *, struct hart_counters *));
FUNCTION(0.1, hart_get_config, int (struct hart_chan *, struct hart_config *));
FUNCTION(0.1, hart_set_config, int (struct hart_chan *, struct hart_config *));
FUNCTION(0.1, hart_suspend, int (struct hart_chan *));
FUNCTION(0.1, hart_resume, int (struct hart_chan *));
FUNCTION(0.1, hart_rescan, int (struct hart_chan *));
FUNCTION(0.1, hart_unlatch, int (struct hart_chan *, uint64_t));
FUNCTION(0.1, hart_read_object, int (struct hart_chan *, uint16_t, uint16_t, struct hart_object *));
FUNCTION(0.1, hart_calibrate, int (struct hart_chan *, enum hart_calibration_step, uint32_t));
FUNCTION(0.1, hart_submit,
	 int (struct hart_chan *, const uint8_t *, size_t, unsigned int, uint64_t *));
FUNCTION(0.1, hart_fetch, int (struct hart_chan *, uint64_t, struct hart_transfer *));
FUNCTION(0.1, hart_cancel, int (struct hart_chan *, uint64_t, struct hart_transfer *));
FUNCTION(0.1, hart_transfer,
	 int (struct hart_chan *, const uint8_t *, size_t, unsigned int, struct hart_transfer *));
FUNCTION(0.1, hart_transfer_shared,
	 int (struct hart_chan *, const uint8_t *, size_t, unsigned int, struct hart_transfer *));
FUNCTION(0.1, hart_submit_shared,
	 int (struct hart_chan *, const uint8_t *, size_t, unsigned int, uint64_t *));
FUNCTION(0.1, hart_record_start, int (struct hart_chan *));
FUNCTION(0.1, hart_record_next, int (struct hart_chan *, struct hart_record *));
FUNCTION(0.1, hart_output_limits, int (struct hart_chan *, double *, double *));
FUNCTION(0.1, hart_output_set, int (struct hart_chan *, double));
FUNCTION(0.1, hart_output_power, int (struct hart_chan *, bool));
FUNCTION(0.1, hart_frame_build,
	 int (uint8_t *, const uint8_t *, uint16_t, const uint8_t *, size_t));
FUNCTION(0.1, hart_request_fault, const char *(const uint8_t *, size_t));
FUNCTION(0.1, hart_frame_fault, const char *(const uint8_t *, size_t));
FUNCTION(0.1, hart_header_size, size_t (uint8_t));
FUNCTION(0.1, hart_check_byte, uint8_t (const uint8_t *, size_t));
FUNCTION(0.1, hart_catalog_new, struct hart_catalog *(void));
FUNCTION(0.1, hart_catalog_free, void (struct hart_catalog *));
FUNCTION(0.1, hart_catalog_add,
	 int (struct hart_catalog *, uint16_t, unsigned int, const char *, const char *,
	      const char *, const char *, char *));
FUNCTION(0.1, hart_layout_check, int (const char *, char *));
FUNCTION(0.1, hart_catalog_at, const struct hart_command *(const struct hart_catalog *, size_t));
FUNCTION(0.1, hart_catalog_get,
	 const struct hart_command *(const struct hart_catalog *, unsigned int));
FUNCTION(0.1, hart_catalog_find,
	 const struct hart_command *(const struct hart_catalog *, const char *));
FUNCTION(0.1, hart_command_number, unsigned int (const struct hart_command *));
FUNCTION(0.1, hart_command_flags, unsigned int (const struct hart_command *));
FUNCTION(0.1, hart_command_name, const char *(const struct hart_command *));
FUNCTION(0.1, hart_command_summary, const char *(const struct hart_command *));
FUNCTION(0.1, hart_command_layout, const char *(const struct hart_command *, bool));
FUNCTION(0.1, hart_command_field_type, int (const struct hart_command *, const char *));
FUNCTION(0.1, hart_encode,
	 int (const struct hart_command *, const char *const *, uint8_t *, char *));
FUNCTION(0.1, hart_decode,
	 int (const struct hart_catalog *, const uint8_t *, size_t, struct hart_message **));
FUNCTION(0.1, hart_message_free, void (struct hart_message *));
FUNCTION(0.1, hart_message_kind, enum hart_message_kind (const struct hart_message *));
FUNCTION(0.1, hart_message_number, unsigned int (const struct hart_message *));
FUNCTION(0.1, hart_message_command, const struct hart_command *(const struct hart_message *));
FUNCTION(0.1, hart_message_address, const uint8_t *(const struct hart_message *, size_t *));
FUNCTION(0.1, hart_message_response_code, unsigned int (const struct hart_message *));
FUNCTION(0.1, hart_message_device_status, unsigned int (const struct hart_message *));
FUNCTION(0.1, hart_message_incomplete, bool (const struct hart_message *));
FUNCTION(0.1, hart_message_rest, const uint8_t *(const struct hart_message *, size_t *));
FUNCTION(0.1, hart_message_at, const struct hart_field *(const struct hart_message *, size_t));
FUNCTION(0.1, hart_message_find,
	 const struct hart_field *(const struct hart_message *, const char *));
FUNCTION(0.1, hart_field_name, const char *(const struct hart_field *));
FUNCTION(0.1, hart_field_type, enum hart_field_type (const struct hart_field *));
FUNCTION(0.1, hart_field_text, const char *(const struct hart_field *));
FUNCTION(0.1, hart_field_number, double (const struct hart_field *));
FUNCTION(0.1, hart_field_bytes, const uint8_t *(const struct hart_field *, size_t *));
FUNCTION(0.1, hart_response_is_error, bool (unsigned int));
FUNCTION(0.1, hart_response_text, const char *(unsigned int, unsigned int));
FUNCTION(0.1, hart_float, float (uint32_t));
FUNCTION(0.1, hart_float_text, const char *(char *, float));
FUNCTION(0.1, hart_text, char *(char *, const uint8_t *, size_t));
FUNCTION(0.1, hart_pack_latin1, int (uint8_t *, size_t, const char *));
FUNCTION(0.1, hart_pack_ascii, int (uint8_t *, size_t, const char *));
FUNCTION(0.1, hart_unpack_ascii, void (uint8_t *, const uint8_t *, size_t));
FUNCTION(0.1, hart_unit_code, int (const char *));
FUNCTION(0.1, hart_health_name, const char *(enum hart_health));
FUNCTION(0.1, hart_counter_name, const char *(enum hart_counter));
FUNCTION(0.1, hart_unit_name, const char *(unsigned int));
FUNCTION(0.1, hart_state_name, const char *(enum hart_state));
FUNCTION(0.1, hart_quality_name, const char *(enum hart_quality));
FUNCTION(0.1, hart_alarm_name, const char *(enum hart_alarm));
FUNCTION(0.1, hart_result_text, const char *(enum hart_result));
FUNCTION(0.1, hart_card_error_text, const char *(uint32_t));
FUNCTION(0.1, hart_strerror, const char *(int));
FUNCTION(0.1, hart_monitor_open, int (struct hart_monitor **));
FUNCTION(0.1, hart_monitor_close, void (struct hart_monitor *));
FUNCTION(0.1, hart_monitor_fd, int (const struct hart_monitor *));
FUNCTION(0.1, hart_monitor_dump, int (struct hart_monitor *));
FUNCTION(0.1, hart_monitor_next, int (struct hart_monitor *, int, const struct hart_event **));
FUNCTION(0.1, hart_event_sequence, uint64_t (const struct hart_event *));
FUNCTION(0.1, hart_event_realtime_ns, uint64_t (const struct hart_event *));
FUNCTION(0.1, hart_event_boottime_ns, uint64_t (const struct hart_event *));
FUNCTION(0.1, hart_event_minor, unsigned int (const struct hart_event *));
FUNCTION(0.1, hart_event_label, const char *(const struct hart_event *));
FUNCTION(0.1, hart_event_kind, enum hart_alarm (const struct hart_event *));
FUNCTION(0.1, hart_event_raised, bool (const struct hart_event *));
FUNCTION(0.1, hart_event_value, int32_t (const struct hart_event *));
FUNCTION(0.1, hart_event_device, int (const struct hart_event *));
FUNCTION(0.1, hart_event_address, const uint8_t *(const struct hart_event *));
FUNCTION(0.1, hart_event_from_dump, bool (const struct hart_event *));

FUNCTION(0.2, hart_names_device, bool (const struct hart_chan *));
FUNCTION(0.2, hart_roster_new, struct hart_roster *(void));
FUNCTION(0.2, hart_roster_free, void (struct hart_roster *));
FUNCTION(0.2, hart_roster_refresh, int (struct hart_roster *));
FUNCTION(0.2, hart_roster_find, int (const struct hart_roster *, const char *, unsigned int *, struct hart_identity *));
FUNCTION(0.2, hart_roster_settled, bool (const struct hart_roster *));
FUNCTION(0.2, hart_roster_explain, const char *(const struct hart_roster *, const char *, int, char *));
FUNCTION(0.2, hart_roster_label_clash, const char *(const struct hart_roster *, unsigned int, char *));
FUNCTION(0.2, hart_check_write, int (const struct hart_catalog *, const uint8_t *, size_t, const uint8_t *, size_t, char *));
FUNCTION(0.2, hart_same_text, bool (const char *, const char *, bool));
FUNCTION(0.2, hart_diagnosis_name, const char *(enum hart_diagnosis));
FUNCTION(0.2, hart_diagnosis_text, const char *(const struct hart_status *, char *));
FUNCTION(0.2, hart_frame_build_short, int (uint8_t *, unsigned int, uint16_t, const uint8_t *, size_t));
FUNCTION(0.2, hart_command_field_table, const char *(const struct hart_command *, const char *));
FUNCTION(0.2, hart_message_inner, const struct hart_message *(const struct hart_message *));
FUNCTION(0.2, hart_field_words, const char *(const struct hart_field *));
FUNCTION(0.2, hart_table_at, const char *(const struct hart_catalog *, size_t));
FUNCTION(0.2, hart_word_at, const char *(const struct hart_catalog *, const char *, size_t, unsigned int *));
FUNCTION(0.2, hart_code_words, const char *(const struct hart_catalog *, const char *, unsigned int, char *));
FUNCTION(0.2, hart_words_code, int (const struct hart_catalog *, const char *, const char *, char *));
FUNCTION(0.2, hart_catalog_add_word, int (struct hart_catalog *, const char *, unsigned int, unsigned int, const char *, char *));
FUNCTION(0.2, hart_nearest, const char *(const char *, const char *const *, size_t, char *));
FUNCTION(0.2, hart_condition_at, const struct hart_condition *(const struct hart_catalog *, unsigned int, const struct hart_variables *, size_t));
FUNCTION(0.2, hart_condition_name, const char *(const struct hart_condition *));
FUNCTION(0.2, hart_condition_text, const char *(const struct hart_condition *));
FUNCTION(0.2, hart_condition_health, enum hart_health (const struct hart_condition *));
FUNCTION(0.2, hart_condition_place, int (const struct hart_condition *, unsigned int *));
FUNCTION(0.2, hart_catalog_add_condition, int (struct hart_catalog *, unsigned int, unsigned int, enum hart_health, const char *, char *));
FUNCTION(0.2, hart_unit_code_in_class, int (const char *, unsigned int));
FUNCTION(0.2, hart_unit_name_in_class, const char *(unsigned int, unsigned int));
FUNCTION(0.2, hart_convert, int (double *, const char *, const char *));
FUNCTION(0.2, hart_manufacturer_name, const char *(unsigned int));
FUNCTION(0.3, hart_output_voltage_limits, int (struct hart_chan *, double *, double *));
FUNCTION(0.3, hart_output_set_voltage, int (struct hart_chan *, double));
FUNCTION(0.4, hart_channel_result_text, const char *(const struct hart_chan *, enum hart_result));
FUNCTION(0.4, hart_channel_strerror, const char *(const struct hart_chan *, int));
FUNCTION(0.4, hart_server_strerror, const char *(int));
FUNCTION(0.4, hart_server_open, int (struct hart_server **));
FUNCTION(0.4, hart_server_close, void (struct hart_server *));
FUNCTION(0.4, hart_server_fd, int (const struct hart_server *));
FUNCTION(0.4, hart_server_create, int (struct hart_server *, struct uhart_create *));
FUNCTION(0.4, hart_server_destroy, int (struct hart_server *, unsigned int));
FUNCTION(0.4, hart_server_take, int (struct hart_server *, struct uhart_event *));
FUNCTION(0.4, hart_server_wanted, int (struct hart_server *, const struct uhart_event *));
FUNCTION(0.4, hart_server_reply, int (struct hart_server *, const struct uhart_event *, const uint8_t *, size_t));
FUNCTION(0.4, hart_server_fail, int (struct hart_server *, const struct uhart_event *, enum uhart_event_type));
FUNCTION(0.4, hart_server_publish, int (struct hart_server *, unsigned int, const uint8_t *, size_t));
FUNCTION(0.4, hart_names_address, bool (const struct hart_chan *, uint8_t *));
FUNCTION(0.4, hart_server_set_lost, int (struct hart_server *, unsigned int, bool));
/* clang-format on */
