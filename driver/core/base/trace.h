/* SPDX-License-Identifier: GPL-2.0 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM hart

#if !defined(HART_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define HART_TRACE_H

#include <linux/tracepoint.h>

#include "core/base/base.h"

/* clang-format off */
TRACE_DEFINE_ENUM(HART_HANDLE_SUBMIT);
TRACE_DEFINE_ENUM(HART_HANDLE_TAKE);
TRACE_DEFINE_ENUM(HART_HANDLE_DEFER);
TRACE_DEFINE_ENUM(HART_HANDLE_RETRY);
TRACE_DEFINE_ENUM(HART_HANDLE_FINISH);
TRACE_DEFINE_ENUM(HART_HANDLE_EXPIRE);
TRACE_DEFINE_ENUM(HART_HANDLE_RELEASE);

TRACE_EVENT(hart_frame,
	    TP_PROTO(unsigned int channel, bool sent, const u8 *frame, size_t length),
	    TP_ARGS(channel, sent, frame, length),
	    TP_STRUCT__entry(__field(unsigned int, channel)
			     __field(bool, sent)
			     __dynamic_array(u8, frame, length)),
	    TP_fast_assign(__entry->channel = channel;
			   __entry->sent = sent;
			   memcpy(__get_dynamic_array(frame), frame, length);),
	    TP_printk("hart%u %s %s", __entry->channel, __entry->sent ? "tx" : "rx",
		      __print_hex_str(__get_dynamic_array(frame), __get_dynamic_array_len(frame)))
);

TRACE_EVENT(hart_handle,
	    TP_PROTO(unsigned int channel, u64 handle, enum hart_handle_step event,
		     enum hart_result result),
	    TP_ARGS(channel, handle, event, result),
	    TP_STRUCT__entry(__field(u64, handle)
			     __field(unsigned int, channel)
			     __field(unsigned int, event)
			     __field(unsigned int, result)),
	    TP_fast_assign(__entry->handle = handle;
			   __entry->channel = channel;
			   __entry->event = event;
			   __entry->result = result;),
	    TP_printk("hart%u handle=%llu %s result=%u", __entry->channel, __entry->handle,
		      __print_symbolic(__entry->event,
				       { HART_HANDLE_SUBMIT, "submit" },
				       { HART_HANDLE_TAKE, "take" },
				       { HART_HANDLE_DEFER, "defer" },
				       { HART_HANDLE_RETRY, "retry" },
				       { HART_HANDLE_FINISH, "finish" },
				       { HART_HANDLE_EXPIRE, "expire" },
				       { HART_HANDLE_RELEASE, "release" }),
		      __entry->result)
);

#endif /* HART_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH core/base
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
