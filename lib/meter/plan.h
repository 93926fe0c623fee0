/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A plan, for the files that prepare it and that take its replies. */
#ifndef KMB_METER_PLAN_H
#define KMB_METER_PLAN_H

#include "meter/assign.h"
#include "meter/select.h"

/* Why a value is missing. All zeroes: it is not. */
struct kmb_outcome {
	int code;
	int exception;
	char *message; /* NULL: the code says all */
};

struct kmb_plan_item {
	struct kmb_choice choice;
	struct kmb_outcome binding; /* EINPROGRESS: to be bound */
	struct kmb_codec codec; /* from the last binding that succeeded */
};

/* The state of one read of the route. */
struct kmb_plan_reply {
	struct kmodbus_plan_request request;
	struct kmb_outcome outcome; /* ENODATA: still to be read */
	uint16_t *words;
};

struct kmodbus_plan {
	struct kmodbus_meter *meter;
	unsigned int flags;
	struct kmb_plan_item *items;
	size_t item_count;
	struct kmb_names added; /* a key for each item, to its place */
	struct kmb_arena keys;

	bool prepared;
	unsigned long generation; /* the meter's, at that time */
	unsigned long cut_count; /* likewise */
	struct kmb_route route;
	struct kmb_plan_reply *replies;
	struct kmb_outcome unrouted; /* of a value that no request holds */

	struct kmb_mapping mapping;
	uint64_t map_checked_ns; /* 0: the device may have another */
};

/* @why may be NULL. */
void kmb_outcome_set(struct kmb_outcome *outcome, int code, const struct kmodbus_error *why);

/* Marks every request's values as missing. */
void kmb_plan_fail_all(struct kmodbus_plan *plan, int code, const struct kmodbus_error *why);
void kmb_plan_drop_route(struct kmodbus_plan *plan);

/* Whether the plan must be routed again, with its points bound as they are. */
bool kmb_plan_is_outdated(const struct kmodbus_plan *plan);
/* Returns as kmodbus_plan_prepare() does. */
int kmb_plan_route(struct kmodbus_plan *plan, struct kmodbus_error *err);

#endif /* KMB_METER_PLAN_H */
