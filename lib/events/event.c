// SPDX-License-Identifier: LGPL-2.1-or-later
#include "events/event.h"

#include <string.h>

const char *kmodbus_event_name(unsigned int type)
{
	static const char *const names[] = {
		[KMODBUS_EVENT_ATTACHED] = "attached",
		[KMODBUS_EVENT_GONE] = "gone",
		[KMODBUS_EVENT_CONFIG] = "config",
		[KMODBUS_EVENT_UNIT_DOWN] = "unit_down",
		[KMODBUS_EVENT_UNIT_UP] = "unit_up",
		[KMODBUS_EVENT_TIMEOUT] = "timeout",
		[KMODBUS_EVENT_DAMAGED] = "damaged",
		[KMODBUS_EVENT_COLLISION] = "collision",
		[KMODBUS_EVENT_MISSED_CYCLE] = "missed_cycle",
	};

	if (type == KMODBUS_EVENT_FRAME)
		return "frame";
	if (type == KMODBUS_EVENT_OVERFLOW)
		return "overflow";
	return type && type < MNL_ARRAY_SIZE(names) ? names[type] : "unknown";
}

const char *kmodbus_frame_kind_name(unsigned int kind)
{
	static const char *const names[] = {
		[KMODBUS_FRAME_REQUEST] = "request",	   [KMODBUS_FRAME_REPLY] = "reply",
		[KMODBUS_FRAME_UNEXPECTED] = "unexpected", [KMODBUS_FRAME_DAMAGED] = "damaged",
		[KMODBUS_FRAME_STRAY] = "stray",	   [KMODBUS_FRAME_ECHO] = "echo",
	};

	return kind && kind < MNL_ARRAY_SIZE(names) ? names[kind] : "unknown";
}

static void parse_frame(struct kmodbus_wire_frame *frame, const struct kmb_message *message)
{
	uint32_t flags = kmb_message_number(message, KMODBUS_ATTR_FRAME_FLAGS, 0);

	frame->start_ns = kmb_message_number(message, KMODBUS_ATTR_TIME_NS, 0);
	frame->end_ns = kmb_message_number(message, KMODBUS_ATTR_END_NS, frame->start_ns);
	frame->kind = kmb_message_number(message, KMODBUS_ATTR_VERDICT, 0);
	frame->sent = flags & KMODBUS_FRAME_SENT;
	frame->estimated = flags & KMODBUS_FRAME_ESTIMATED;
	frame->length =
		kmb_message_copy(message, KMODBUS_ATTR_DATA, frame->data, sizeof(frame->data));
}

static int index_or_none(const struct kmb_message *message, int type)
{
	uint64_t value = kmb_message_number(message, type, UINT64_MAX);

	return value > INT32_MAX ? -1 : (int)value;
}

bool kmb_event_parse(struct kmodbus_event *event, const struct nlmsghdr *header)
{
	struct kmb_message message;

	if (!kmb_message_parse(&message, header) ||
	    (message.command != KMODBUS_CMD_EVENT && message.command != KMODBUS_CMD_FRAME))
		return false;

	memset(event, 0, sizeof(*event));
	event->time_ns = kmb_message_number(&message, KMODBUS_ATTR_TIME_NS, 0);
	event->sequence = kmb_message_number(&message, KMODBUS_ATTR_SEQUENCE, 0);
	event->type = kmb_message_number(&message, KMODBUS_ATTR_EVENT, 0);
	event->bus = index_or_none(&message, KMODBUS_ATTR_BUS);
	event->unit = index_or_none(&message, KMODBUS_ATTR_UNIT);
	event->function = index_or_none(&message, KMODBUS_ATTR_FUNCTION);
	event->flaw = kmb_message_number(&message, KMODBUS_ATTR_FAULT, 0);
	event->count = kmb_message_number(&message, KMODBUS_ATTR_COUNT, 0);
	kmb_message_copy(&message, KMODBUS_ATTR_NAME, event->name, sizeof(event->name) - 1);
	kmb_message_copy(&message, KMODBUS_ATTR_TTY, event->tty, sizeof(event->tty) - 1);
	if (message.command == KMODBUS_CMD_FRAME) {
		event->type = KMODBUS_EVENT_FRAME;
		parse_frame(&event->frame, &message);
	}
	return true;
}

void kmb_event_count_loss(struct kmodbus_event *event, struct kmb_sequences *sequences)
{
	const struct kmb_sequence fresh = { .known = true };
	struct kmb_sequence *due;

	if (event->bus < 0 || event->bus >= KMODBUS_BUS_MAX)
		return;
	if (event->type == KMODBUS_EVENT_ATTACHED) {
		sequences->events[event->bus] = fresh;
		sequences->frames[event->bus] = fresh;
	}
	due = event->type == KMODBUS_EVENT_FRAME ? &sequences->frames[event->bus] :
						   &sequences->events[event->bus];
	/* A step back is a new bus under the old index, whose start was lost. */
	if (event->sequence < due->next)
		*due = fresh;
	event->lost = due->known ? event->sequence - due->next : 0;
	due->known = true;
	due->next = event->sequence + 1;
}
