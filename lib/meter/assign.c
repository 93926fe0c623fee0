// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Each request of the plain route is either kept or moved into the slots as a
 * whole, which is a knapsack: its weight is the slots that it needs, and its
 * worth the wire time that it saves.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "core/error.h"
#include "meter/assign.h"

static unsigned int slots_for(const struct kmb_assignable *slots, struct kmb_extent extent)
{
	if (extent.count == 1)
		return 1;
	return (extent.count + slots->align - 1) / slots->align * slots->align;
}

static bool can_map(const struct kmodbus_profile *profile, struct kmb_extent extent)
{
	if (KMB_LOCATION_TABLE(extent.location) != KMB_HOLDING ||
	    kmb_extent_has(profile, extent, KMB_REG_SIDE_EFFECT))
		return false;
	for (uint32_t i = 0; i < extent.count; i++) {
		if (!kmb_set_has(profile->assignable.targets, extent.location + i))
			return false;
	}
	return true;
}

/* 0 if it can't be moved. */
static unsigned int weight_of(const struct kmodbus_profile *profile, const struct kmb_route *route,
			      const struct kmb_read *read)
{
	unsigned int weight = 0;

	for (size_t i = read->first; i < read->first + read->count; i++) {
		if (!can_map(profile, route->wanted[i]))
			return 0;
		weight += slots_for(&profile->assignable, route->wanted[i]);
	}
	return weight;
}

/* Sets @moved for each read of @route that goes into the slots. */
static int pack(const struct kmodbus_profile *profile, const struct kmb_route *route,
		struct kmb_costs costs, uint64_t slot_ns, bool *moved)
{
	size_t columns = profile->assignable.count + 1, room = columns - 1;
	bool *takes = calloc(route->read_count, columns);
	int64_t *saved = calloc(columns, sizeof(*saved));
	int ret = takes && saved ? 0 : -ENOMEM;

	for (size_t i = 0; !ret && i < route->read_count; i++) {
		unsigned int weight = weight_of(profile, route, &route->reads[i]);
		int64_t worth = (int64_t)(kmb_read_time_ns(costs, route->reads[i].extent) -
					  weight * slot_ns);

		for (size_t used = room; weight && used >= weight; used--) {
			takes[i * columns + used] = saved[used - weight] + worth > saved[used];
			if (takes[i * columns + used])
				saved[used] = saved[used - weight] + worth;
		}
	}
	for (size_t i = route->read_count; !ret && i--;) {
		moved[i] = takes[i * columns + room];
		if (moved[i])
			room -= weight_of(profile, route, &route->reads[i]);
	}
	free(takes);
	free(saved);
	return ret;
}

static int move_extent(const struct kmb_assignable *slots, struct kmb_extent extent,
		       struct kmb_mapping *mapping, struct kmb_route *through)
{
	const struct kmb_extent window = { slots->data + mapping->count, slots_for(slots, extent) };

	/* Padding repeats the last register: an unmapped slot may draw an exception. */
	for (uint32_t i = 0; i < window.count; i++)
		mapping->targets[mapping->count++] =
			extent.location + (i < extent.count ? i : extent.count - 1);
	return kmb_route_want(through, window);
}

/* Values of several registers go first, so that they all stay aligned. */
static int reroute(const struct kmb_assignable *slots, const struct kmb_route *route,
		   const bool *moved, bool wide, struct kmb_mapping *mapping,
		   struct kmb_route *through)
{
	int ret = 0;

	for (size_t r = 0; r < route->read_count; r++) {
		const struct kmb_extent *wanted = route->wanted + route->reads[r].first;

		for (size_t i = 0; !ret && i < route->reads[r].count; i++) {
			if ((wanted[i].count > 1) == wide)
				ret = moved[r] ? move_extent(slots, wanted[i], mapping, through) :
						 kmb_route_want(through, wanted[i]);
		}
	}
	return ret;
}

int kmb_mapping_choose(const struct kmodbus_meter *meter, struct kmb_route *route, bool read_back,
		       struct kmb_mapping *mapping)
{
	const struct kmb_assignable *slots = &meter->profile->assignable;
	const struct kmb_costs costs = kmb_meter_costs(meter);
	struct kmb_route through = { 0 };
	bool *moved;
	int ret = -ENOMEM;

	if (!slots->count || route->read_count < 2)
		return 0;
	moved = calloc(route->read_count, sizeof(*moved));
	mapping->targets = calloc(slots->count, sizeof(*mapping->targets));
	if (moved && mapping->targets)
		ret = pack(meter->profile, route, costs, costs.byte_ns * (read_back ? 4 : 2),
			   moved);
	for (int wide = 1; !ret && wide >= 0; wide--)
		ret = reroute(slots, route, moved, wide, mapping, &through);
	for (unsigned int i = 0; !ret && read_back && i < mapping->count; i++)
		ret = kmb_route_want(&through, (struct kmb_extent){ slots->map + i, 1 });
	if (!ret)
		ret = kmb_route_plan(&through, meter->profile, meter->cuts, costs);
	free(moved);
	if (ret || through.time_ns >= route->time_ns) {
		kmb_route_free(&through);
		mapping->count = 0;
		return ret;
	}
	kmb_route_free(route);
	*route = through;
	return 0;
}

int kmb_mapping_find(const struct kmb_mapping *mapping, struct kmb_extent extent)
{
	for (unsigned int slot = 0; slot + extent.count <= mapping->count; slot++) {
		uint32_t same = 0;

		while (same < extent.count &&
		       mapping->targets[slot + same] == extent.location + same)
			same++;
		if (same == extent.count)
			return (int)slot;
	}
	return -1;
}

bool kmb_mapping_equal(const struct kmb_mapping *a, const struct kmb_mapping *b)
{
	return a->count == b->count &&
	       (!a->count || !memcmp(a->targets, b->targets, a->count * sizeof(*a->targets)));
}

int kmb_mapping_in_place(struct kmodbus_meter *meter, const struct kmb_mapping *mapping,
			 struct kmodbus_error *err)
{
	struct kmb_mapping found = { calloc(mapping->count, sizeof(*found.targets)),
				     mapping->count };
	int ret;

	if (!found.targets)
		return kmb_fail(err, ENOMEM, "out of memory");
	ret = kmb_meter_read(meter, meter->profile->assignable.map, found.count, found.targets, 0,
			     err);
	if (!ret)
		ret = kmb_mapping_equal(mapping, &found);
	free(found.targets);
	return ret;
}

int kmb_mapping_write(struct kmodbus_meter *meter, const struct kmb_mapping *mapping,
		      struct kmodbus_error *err)
{
	int ret = kmodbus_meter_login(meter, err), out;

	if (ret)
		return ret;
	ret = kmb_meter_write(meter, meter->profile->assignable.map, mapping->count,
			      mapping->targets, 0, err);
	if (ret) {
		kmb_login_advise(meter, err);
		kmb_fail_prefix(err, "assigning registers");
	}
	out = kmodbus_meter_logout(meter, ret ? NULL : err);
	return ret ? ret : out;
}
