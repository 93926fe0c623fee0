/* SPDX-License-Identifier: GPL-2.0-only */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM kmodbus

#if !defined(KMODBUS_BUS_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define KMODBUS_BUS_TRACE_H

#include <linux/tracepoint.h>

#include "bus/bus.h"

/* clang-format off */

/* The numbers are the ABI's. User-space tools can't resolve an enum's names. */
#define kmodbus_show_event(kind) \
	__print_symbolic(kind, { 1, "attached" }, { 2, "gone" }, { 3, "config" }, \
			 { 4, "unit-down" }, { 5, "unit-up" }, { 6, "timeout" }, { 7, "damaged" }, \
			 { 8, "collision" }, { 9, "missed-cycle" })

#define kmodbus_show_verdict(verdict) \
	__print_symbolic(verdict, { 1, "request" }, { 2, "reply" }, { 3, "unexpected" }, \
			 { 4, "damaged" }, { 5, "stray" }, { 6, "echo" })

TRACE_EVENT(kmodbus_event,
	    TP_PROTO(u32 bus, const struct kmodbus_bus_event *event),
	    TP_ARGS(bus, event),
	    TP_STRUCT__entry(__field(u32, bus)
			     __field(u32, kind)
			     __field(int, unit)
			     __field(u32, fault)
			     __field(u32, count)
			     __field(u8, function)),
	    TP_fast_assign(__entry->bus = bus;
			   __entry->kind = event->kind;
			   __entry->unit = event->unit;
			   __entry->fault = event->fault;
			   __entry->count = event->count;
			   __entry->function = event->function;),
	    TP_printk("bus=%u event=%s unit=%d function=%u fault=%u count=%u", __entry->bus,
		      kmodbus_show_event(__entry->kind), __entry->unit, __entry->function,
		      __entry->fault, __entry->count)
);

TRACE_EVENT(kmodbus_frame,
	    TP_PROTO(u32 bus, const struct rtu_frame *frame),
	    TP_ARGS(bus, frame),
	    TP_STRUCT__entry(__field(s64, start_ns)
			     __field(s64, end_ns)
			     __field(u32, bus)
			     __field(u32, verdict)
			     __field(u32, fault)
			     __field(bool, sent)
			     __dynamic_array(u8, data, frame->len)),
	    TP_fast_assign(__entry->start_ns = frame->start;
			   __entry->end_ns = frame->end;
			   __entry->bus = bus;
			   __entry->verdict = frame->verdict;
			   __entry->fault = frame->fault;
			   __entry->sent = frame->flags & KMODBUS_FRAME_SENT;
			   memcpy(__get_dynamic_array(data), frame->data, frame->len);),
	    TP_printk("bus=%u %s verdict=%s fault=%u start_ns=%lld end_ns=%lld data=%s",
		      __entry->bus, __entry->sent ? "tx" : "rx",
		      kmodbus_show_verdict(__entry->verdict), __entry->fault, __entry->start_ns,
		      __entry->end_ns,
		      __print_hex(__get_dynamic_array(data), __get_dynamic_array_len(data)))
);

/* clang-format on */

#endif /* KMODBUS_BUS_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH bus
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
