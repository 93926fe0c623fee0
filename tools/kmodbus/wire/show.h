/* SPDX-License-Identifier: GPL-2.0-only */
/* A frame as a line of text or of JSON. */
#ifndef WIRE_SHOW_H
#define WIRE_SHOW_H

#include <kmodbus.h>

/* What a frame's line needs of the frames before it. Starts zeroed. */
struct show_history {
	struct kmodbus_wire_frame request; /* the one still unanswered; length 0: none */
	uint64_t end_ns; /* of the last frame; 0: not known */
	bool estimated;
};

enum show_style {
	SHOW_TEXT,
	SHOW_TEXT_AND_BYTES,
	SHOW_JSON,
};

/* Prints one line, and returns an exit status. */
int show_frame(const struct show_history *history, const struct kmodbus_event *event,
	       enum show_style style);

/* Call it after each frame, shown or not. */
void show_remember(struct show_history *history, const struct kmodbus_wire_frame *frame);

#endif /* WIRE_SHOW_H */
