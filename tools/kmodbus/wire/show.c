// SPDX-License-Identifier: GPL-2.0-only
#include "wire/show.h"

#include <inttypes.h>

#include "wire/decode.h"
#include "wire/watch.h"

#define FUNCTION_MASK 0x7f

struct view {
	const struct kmodbus_event *event;
	bool sound; /* its CRC is good, so its address and function can be believed */
	struct json_object *fields; /* NULL unless it is sound and well-formed */
	bool silence_known;
	bool silence_estimated;
	int64_t silence_ns;
};

static struct json_object *decode(const struct show_history *history,
				  const struct kmodbus_wire_frame *frame)
{
	struct json_object *fields;

	if (frame->kind == KMODBUS_FRAME_REPLY)
		return decode_reply(frame, history->request.length ? &history->request : NULL);
	if (frame->kind != KMODBUS_FRAME_UNEXPECTED)
		return decode_request(frame);
	fields = decode_reply(frame, NULL);
	return fields ? fields : decode_request(frame);
}

static int print_json(const struct view *view)
{
	const struct kmodbus_wire_frame *frame = &view->event->frame;
	struct json_object *line = cli_need(json_object_new_object());

	watch_json_time(line, frame->start_ns);
	out_json_uint(line, "end_ns", frame->end_ns);
	if (view->silence_known)
		out_json_int(line, "silence_ns", view->silence_ns);
	else
		json_object_object_add(line, "silence_ns", NULL);
	out_json_bool(line, "estimated", frame->estimated);
	out_json_uint(line, "sequence", view->event->sequence);
	out_json_uint(line, "lost", view->event->lost);
	out_json_text(line, "direction", frame->sent ? "tx" : "rx");
	out_json_text(line, "kind", kmodbus_frame_kind_name(frame->kind));
	if (view->event->flaw)
		out_json_text(line, "flaw", kmodbus_flaw_name(view->event->flaw));
	out_json_hex(line, "data", frame->data, frame->length);
	if (view->sound) {
		unsigned int function = frame->data[1] & FUNCTION_MASK;

		out_json_uint(line, "unit", frame->data[0]);
		out_json_uint(line, "function", function);
		out_json_text(line, "function_name", kmodbus_function_name(function));
		out_json_bool(line, "malformed", !view->fields);
	}
	if (view->fields) {
		json_object_object_foreach(view->fields, key, value)
			json_object_object_add(line, key, json_object_get(value));
	}
	return out_json_line(line);
}

static void print_meaning(const struct view *view)
{
	const struct kmodbus_wire_frame *frame = &view->event->frame;
	unsigned int function = frame->data[1] & FUNCTION_MASK;
	const char *name = kmodbus_function_name(function);

	if (frame->data[0] == KMODBUS_BROADCAST)
		printf(" broadcast");
	else
		printf(" unit %u", frame->data[0]);
	if (name)
		printf("  %s", name);
	else
		printf("  function %u", function);
	if (!view->fields) {
		printf("  malformed");
		return;
	}
	if (json_object_object_length(view->fields))
		putchar(' ');
	json_object_object_foreach(view->fields, key, value)
		printf(" %s=%s", key,
		       json_object_to_json_string_ext(value, JSON_C_TO_STRING_NOSLASHESCAPE));
}

static int print_text(const struct view *view, bool bytes)
{
	const struct kmodbus_wire_frame *frame = &view->event->frame;
	char silence[32] = "";

	if (view->event->lost)
		printf("(%" PRIu64 " frames lost)\n", view->event->lost);
	if (view->silence_known)
		snprintf(silence, sizeof(silence), "%s%+.3f ms", view->silence_estimated ? "~" : "",
			 (double)view->silence_ns / 1e6);
	putchar(frame->estimated ? '~' : ' ');
	watch_print_time(frame->start_ns, false);
	printf(" %14s  %s %-10s", silence, frame->sent ? "tx" : "rx",
	       kmodbus_frame_kind_name(frame->kind));
	if (view->sound)
		print_meaning(view);
	if (view->event->flaw && frame->kind != KMODBUS_FRAME_STRAY)
		printf(" (%s)", kmodbus_flaw_name(view->event->flaw));
	if (bytes || !view->fields) {
		printf(" [");
		out_hex(stdout, frame->data, frame->length);
		putchar(']');
	}
	putchar('\n');
	return out_flush();
}

int show_frame(const struct show_history *history, const struct kmodbus_event *event,
	       enum show_style style)
{
	const struct kmodbus_wire_frame *frame = &event->frame;
	struct view view = {
		.event = event,
		.sound = frame->kind != KMODBUS_FRAME_DAMAGED &&
			 frame->kind != KMODBUS_FRAME_STRAY && frame->length >= 2,
		.silence_known = history->end_ns && frame->kind != KMODBUS_FRAME_ECHO,
		.silence_estimated = history->estimated || frame->estimated,
		.silence_ns = (int64_t)(frame->start_ns - history->end_ns),
	};
	int status;

	if (view.sound)
		view.fields = decode(history, frame);
	status = style == SHOW_JSON ? print_json(&view) :
				      print_text(&view, style == SHOW_TEXT_AND_BYTES);
	json_object_put(view.fields);
	return status;
}

void show_remember(struct show_history *history, const struct kmodbus_wire_frame *frame)
{
	/* An echo is the request over again, and took no time of its own on the wire. */
	if (frame->kind == KMODBUS_FRAME_ECHO)
		return;
	if (frame->kind == KMODBUS_FRAME_REQUEST)
		history->request = *frame;
	/* A damaged frame may have been another request. */
	if (frame->kind == KMODBUS_FRAME_REPLY || frame->kind == KMODBUS_FRAME_DAMAGED)
		history->request.length = 0;
	history->end_ns = frame->end_ns;
	history->estimated = frame->estimated;
}
