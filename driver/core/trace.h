/* SPDX-License-Identifier: GPL-2.0 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM hart

#if !defined(HART_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define HART_TRACE_H

#include <linux/tracepoint.h>

#include "queue.h"

/* clang-format off */
TRACE_DEFINE_ENUM(HART_QUEUE_SUBMIT);
TRACE_DEFINE_ENUM(HART_QUEUE_TAKE);
TRACE_DEFINE_ENUM(HART_QUEUE_DEFER);
TRACE_DEFINE_ENUM(HART_QUEUE_RETRY);
TRACE_DEFINE_ENUM(HART_QUEUE_FINISH);
TRACE_DEFINE_ENUM(HART_QUEUE_EXPIRE);
TRACE_DEFINE_ENUM(HART_QUEUE_RELEASE);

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
	    TP_PROTO(unsigned int channel, const struct hart_request *req,
		     enum hart_queue_event event),
	    TP_ARGS(channel, req, event),
	    TP_STRUCT__entry(__field(u64, handle)
			     __field(unsigned int, channel)
			     __field(unsigned int, event)
			     __field(unsigned int, result)),
	    TP_fast_assign(__entry->handle = req->handle;
			   __entry->channel = channel;
			   __entry->event = event;
			   __entry->result = req->result;),
	    TP_printk("hart%u handle=%llu %s result=%u", __entry->channel, __entry->handle,
		      __print_symbolic(__entry->event,
				       { HART_QUEUE_SUBMIT, "submit" },
				       { HART_QUEUE_TAKE, "take" },
				       { HART_QUEUE_DEFER, "defer" },
				       { HART_QUEUE_RETRY, "retry" },
				       { HART_QUEUE_FINISH, "finish" },
				       { HART_QUEUE_EXPIRE, "expire" },
				       { HART_QUEUE_RELEASE, "release" }),
		      __entry->result)
);

#endif /* HART_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH core
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
