// SPDX-License-Identifier: GPL-2.0-only
#include "trace.h"

#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#define SOURCES 256

/* What is known of one source while the records are walked. */
struct sender {
	size_t frame; /* its latest frame, counted from 1 */
	int64_t on_ns; /* when its driver last came on; 0: unknown */
	int64_t off_ns; /* when it went off; 0: it is on, or unknown */
};

static void *grow(void *array, size_t count, size_t size)
{
	array = reallocarray(array, count, size);
	if (!array)
		die("no memory for the trace");
	return array;
}

static void read_records(struct sim_line *line, struct trace *trace)
{
	size_t size = 0, have = 0;
	char path[PATH_MAX];
	ssize_t got;
	int fd;

	snprintf(path, sizeof(path), "%s/trace", line->dir);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		die("can't open %s", path);
	do {
		if (have == size) {
			size = size ? 2 * size : 4096;
			trace->record = grow(trace->record, size, 1);
		}
		got = read(fd, (char *)trace->record + have, size - have);
		if (got < 0)
			die("can't read %s", path);
		have += got;
	} while (got);
	close(fd);
	trace->records = have / sizeof(*trace->record);
}

static struct trace_frame *start_frame(struct trace *trace, struct sender *sender,
				       const struct rs485_sim_record *record)
{
	int64_t start_ns = (int64_t)record->start_ns;
	struct trace_frame *frame;

	/* The array doubles whenever the count reaches a power of two. */
	if (!(trace->frames & (trace->frames - 1)))
		trace->frame = grow(trace->frame, 2 * trace->frames + 1, sizeof(*frame));
	frame = &trace->frame[trace->frames++];
	*frame = (struct trace_frame){
		.start_ns = start_ns,
		.end_ns = start_ns,
		.lead_ns = sender->on_ns ? start_ns - sender->on_ns : TRACE_NONE,
		.source = record->source,
	};
	sender->frame = trace->frames;
	return frame;
}

static void add_character(struct trace *trace, struct sender *sender,
			  const struct rs485_sim_record *record, int64_t t15_ns)
{
	struct trace_frame *frame = sender->frame ? &trace->frame[sender->frame - 1] : NULL;
	int64_t start_ns = (int64_t)record->start_ns;

	if (!frame || start_ns - frame->end_ns > t15_ns)
		frame = start_frame(trace, sender, record);
	if (start_ns - frame->end_ns > frame->gap_ns)
		frame->gap_ns = start_ns - frame->end_ns;
	if (frame->len < sizeof(frame->data))
		frame->data[frame->len] = record->data;
	frame->len++;
	frame->flags |= record->flags;
	frame->end_ns = start_ns + record->length_ns;
	frame->release_ns = sender->off_ns ? sender->off_ns - frame->end_ns : TRACE_NONE;
}

static void add_release(struct trace *trace, struct sender *sender, int64_t off_ns)
{
	struct trace_frame *frame = sender->frame ? &trace->frame[sender->frame - 1] : NULL;

	sender->off_ns = off_ns;
	if (frame && frame->release_ns == TRACE_NONE)
		frame->release_ns = off_ns - frame->end_ns;
}

static int by_start(const void *a, const void *b)
{
	const struct trace_frame *x = a, *y = b;

	return (x->start_ns > y->start_ns) - (x->start_ns < y->start_ns);
}

static void find_silences(struct trace *trace)
{
	int64_t busy_until = 0;

	if (trace->frames)
		qsort(trace->frame, trace->frames, sizeof(*trace->frame), by_start);
	for (size_t i = 0; i < trace->frames; i++) {
		struct trace_frame *frame = &trace->frame[i];

		frame->silence_ns = i ? frame->start_ns - busy_until : TRACE_NONE;
		if (frame->end_ns > busy_until)
			busy_until = frame->end_ns;
	}
}

static void find_frames(struct trace *trace, int64_t t15_ns)
{
	struct sender senders[SOURCES] = { 0 };

	for (size_t i = 0; i < trace->records; i++) {
		const struct rs485_sim_record *record = &trace->record[i];
		struct sender *sender = &senders[record->source];

		if (record->kind == RS485_SIM_ENABLE) {
			sender->on_ns = (int64_t)record->start_ns;
			sender->off_ns = 0;
		} else if (record->kind == RS485_SIM_DISABLE) {
			add_release(trace, sender, (int64_t)record->start_ns);
		} else {
			add_character(trace, sender, record, t15_ns);
		}
	}
	find_silences(trace);
}

struct trace *trace_take(struct sim_line *line)
{
	struct trace *trace = grow(NULL, 1, sizeof(*trace));

	*trace = (struct trace){ 0 };
	read_records(line, trace);
	if (sim_get(line, "trace_lost"))
		die("the trace overflowed: raise trace_size, or take it more often");
	find_frames(trace, line->t15_ns);
	return trace;
}

void trace_free(struct trace *trace)
{
	if (!trace)
		return;
	free(trace->record);
	free(trace->frame);
	free(trace);
}

void trace_clear(struct sim_line *line)
{
	sim_set(line, "trace_clear=1");
}

static bool is_from(unsigned int source, int wanted)
{
	return wanted == TRACE_ANY || (int)source == wanted;
}

size_t trace_count(const struct trace *trace, int source)
{
	size_t count = 0;

	for (size_t i = 0; i < trace->frames; i++)
		count += is_from(trace->frame[i].source, source);
	return count;
}

const struct trace_frame *trace_frame(const struct trace *trace, int source, size_t n)
{
	for (size_t i = 0; i < trace->frames; i++)
		if (is_from(trace->frame[i].source, source) && !n--)
			return &trace->frame[i];
	return NULL;
}

static const char *frame_hex(const struct trace_frame *frame)
{
	return hex_text(frame->data,
			frame->len < sizeof(frame->data) ? frame->len : sizeof(frame->data));
}

const char *trace_hex(const struct trace *trace, int source, size_t n)
{
	const struct trace_frame *frame = trace_frame(trace, source, n);

	return frame ? frame_hex(frame) : "";
}

int64_t trace_min_silence(const struct trace *trace, int source)
{
	int64_t least = TRACE_NONE;

	for (size_t i = 0; i < trace->frames; i++)
		if (is_from(trace->frame[i].source, source) && trace->frame[i].silence_ns < least)
			least = trace->frame[i].silence_ns;
	return least;
}

unsigned int trace_flags(const struct trace *trace, int source)
{
	unsigned int flags = 0;

	for (size_t i = 0; i < trace->frames; i++)
		if (is_from(trace->frame[i].source, source))
			flags |= trace->frame[i].flags;
	return flags;
}

size_t trace_events(const struct trace *trace, int source, enum rs485_sim_kind kind)
{
	size_t count = 0;

	for (size_t i = 0; i < trace->records; i++)
		count += trace->record[i].kind == kind && is_from(trace->record[i].source, source);
	return count;
}

void trace_print(const struct trace *trace, FILE *out)
{
	for (size_t i = 0; i < trace->frames; i++) {
		const struct trace_frame *frame = &trace->frame[i];

		fprintf(out, "# %10.3f ms  silence %9.3f ms  source %3u  %s%s%s%s\n",
			(double)(frame->start_ns - trace->frame[0].start_ns) / NS_PER_MS,
			i ? (double)frame->silence_ns / NS_PER_MS : 0.0, frame->source,
			frame_hex(frame), frame->flags & RS485_SIM_UNDRIVEN ? " undriven" : "",
			frame->flags & RS485_SIM_COLLIDED ? " collided" : "",
			frame->flags & RS485_SIM_DAMAGED ? " damaged" : "");
	}
}
