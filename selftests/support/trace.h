/* SPDX-License-Identifier: GPL-2.0-only */
/* The simulator's wire trace, as frames and silences. It judges all timing. */
#ifndef SUPPORT_TRACE_H
#define SUPPORT_TRACE_H

#include <stdbool.h>
#include <stdio.h>

#include "sim.h"

#define TRACE_NONE INT64_MAX /* a time that the trace does not hold */
#define TRACE_ANY (-1) /* any source */

/* Characters from one source, with no gap over t1.5 between them. */
struct trace_frame {
	int64_t start_ns; /* the first start bit */
	int64_t end_ns; /* the end of the last stop bit */
	int64_t silence_ns; /* since the end of all earlier frames; negative in an overlap */
	int64_t gap_ns; /* the longest gap inside */
	int64_t lead_ns; /* from driver on to @start_ns */
	int64_t release_ns; /* from @end_ns to driver off; negative if that cut the frame */
	unsigned int source; /* a port's index, a unit's source or RS485_SIM_SOURCE_SCRIPT */
	unsigned int flags; /* RS485_SIM_*, of all its characters */
	size_t len; /* can exceed the size of @data; a break or glitch counts as a 00 */
	uint8_t data[264];
};

struct trace {
	struct rs485_sim_record *record;
	size_t records;
	struct trace_frame *frame; /* in the order of their starts */
	size_t frames;
};

/* Takes all that has ended on the line since the last call. Aborts if records were lost. */
struct trace *trace_take(struct sim_line *line);
void trace_free(struct trace *trace);
/* Forgets what has happened so far, lost records included. */
void trace_clear(struct sim_line *line);

/* How many frames @source sent, and the @n-th of them, from 0 (NULL if there is none). */
size_t trace_count(const struct trace *trace, int source);
const struct trace_frame *trace_frame(const struct trace *trace, int source, size_t n);
/* That frame as "01 03 ...", or "" if there is none. */
const char *trace_hex(const struct trace *trace, int source, size_t n);
/* The shortest silence before a frame of @source. */
int64_t trace_min_silence(const struct trace *trace, int source);
/* The flags of all frames of @source together: 0 if none was cut, damaged or collided. */
unsigned int trace_flags(const struct trace *trace, int source);
/* How many records of a kind, such as RS485_SIM_ENABLE, @source has. */
size_t trace_events(const struct trace *trace, int source, enum rs485_sim_kind kind);

/* A line per frame, as TAP comments. */
void trace_print(const struct trace *trace, FILE *out);

#endif /* SUPPORT_TRACE_H */
