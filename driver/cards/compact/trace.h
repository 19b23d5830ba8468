/* SPDX-License-Identifier: GPL-2.0 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM hart

#if !defined(COMPACT_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define COMPACT_TRACE_H

#include <linux/device.h>
#include <linux/tracepoint.h>

#include "paging.h"

#define COMPACT_TRACE_NAME 40

/* clang-format off */
TRACE_EVENT(hart_packet,
	    TP_PROTO(const struct device *dev, u16 id),
	    TP_ARGS(dev, id),
	    TP_STRUCT__entry(__array(char, slot, COMPACT_TRACE_NAME)
			     __field(u16, id)),
	    TP_fast_assign(strscpy(__entry->slot, dev_name(dev), COMPACT_TRACE_NAME);
			   __entry->id = id;),
	    TP_printk("%s channel=%u packet=%u id=%04x", __entry->slot, __entry->id & 15,
		      __entry->id >> 8 & 7, __entry->id)
);

/* The host's control word has changed, in answer to the module's. */
TRACE_EVENT(hart_page,
	    TP_PROTO(const struct device *dev, u16 host, u16 module,
		     const struct compact_pager *pager),
	    TP_ARGS(dev, host, module, pager),
	    TP_STRUCT__entry(__array(char, slot, COMPACT_TRACE_NAME)
			     __field(u16, host)
			     __field(u16, module)
			     __field(u16, length)
			     __field(u8, channel)
			     __field(u8, command)),
	    TP_fast_assign(strscpy(__entry->slot, dev_name(dev), COMPACT_TRACE_NAME);
			   __entry->host = host;
			   __entry->module = module;
			   __entry->length = pager->length;
			   __entry->channel = pager->message[0];
			   __entry->command = pager->message[1];),
	    TP_printk("%s channel=%u command=%02x length=%u host=%04x module=%04x", __entry->slot,
		      __entry->channel, __entry->command, __entry->length, __entry->host,
		      __entry->module)
);

#endif /* COMPACT_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH cards/compact
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
