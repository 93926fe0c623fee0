/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From a multicast message to an event, and the count of those lost before it. */
#ifndef KMB_EVENTS_EVENT_H
#define KMB_EVENTS_EVENT_H

#include <kmodbus/events.h>

#include "events/genl.h"

/* The sequence numbers that are due next. All zeroes: none is known. */
struct kmb_sequences {
	struct kmb_sequence {
		bool known;
		uint64_t next;
	} events[KMODBUS_BUS_MAX], frames[KMODBUS_BUS_MAX];
};

/* Returns false for a message that is neither an event nor a frame. */
bool kmb_event_parse(struct kmodbus_event *event, const struct nlmsghdr *header);

/* Sets @event->lost. */
void kmb_event_count_loss(struct kmodbus_event *event, struct kmb_sequences *sequences);

#endif /* KMB_EVENTS_EVENT_H */
