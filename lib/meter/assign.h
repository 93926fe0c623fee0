/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Gathering scattered registers in a device's assignable ones. */
#ifndef KMB_METER_ASSIGN_H
#define KMB_METER_ASSIGN_H

#include "meter/state.h"

/* All zeroes maps nothing. */
struct kmb_mapping {
	uint16_t *targets; /* of the slots, from the first on */
	unsigned int count;
};

/*
 * Finds the mapping that shortens the planned @route most. If there is one,
 * @route is replaced by the route through it, which with @read_back reads the
 * map too. Returns 0 or -ENOMEM.
 */
int kmb_mapping_choose(const struct kmodbus_meter *meter, struct kmb_route *route, bool read_back,
		       struct kmb_mapping *mapping);

/* The slot at which all of @extent is mapped, or -1. */
int kmb_mapping_find(const struct kmb_mapping *mapping, struct kmb_extent extent);

bool kmb_mapping_equal(const struct kmb_mapping *a, const struct kmb_mapping *b);

/* Returns 1 if the device has this mapping, 0 if not, or a negative errno. */
int kmb_mapping_in_place(struct kmodbus_meter *meter, const struct kmb_mapping *mapping,
			 struct kmodbus_error *err);

int kmb_mapping_write(struct kmodbus_meter *meter, const struct kmb_mapping *mapping,
		      struct kmodbus_error *err);

#endif /* KMB_METER_ASSIGN_H */
