// SPDX-License-Identifier: LGPL-2.1-or-later
/* Preparing a plan: binding its points, and routing the reads. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "core/error.h"
#include "meter/plan.h"

static int bind_item(struct kmb_env *env, const struct kmb_choice *choice, struct kmb_codec *codec,
		     struct kmodbus_error *err)
{
	const struct kmodbus_point *point;
	unsigned int element;
	int ret = kmb_choice_settle(env, choice, &point, &element, err);

	if (!ret)
		ret = kmb_bind(env, point, element, codec, err);
	if (ret || choice->by == KMB_BY_ADDRESS)
		return ret;
	/* A variant, or a slot's target, may be what the name itself is not. */
	if (!(codec->flags & KMODBUS_POINT_READABLE))
		return kmb_fail(err, choice->by == KMB_BY_GLOB ? ENXIO : EACCES,
				"it can only be written");
	if (choice->by == KMB_BY_GLOB &&
	    codec->flags & (KMODBUS_POINT_SIDE_EFFECT | KMODBUS_POINT_SECRET))
		return kmb_fail(err, ENXIO, "a glob skips it; give its name");
	return 0;
}

static void adopt_codec(struct kmodbus_plan *plan, struct kmb_plan_item *item,
			const struct kmb_codec *codec)
{
	/* NOLINTNEXTLINE(*memory-comparison,cert-*): kmb_bind() zeroes the padding */
	if (item->codec.point && memcmp(&item->codec, codec, sizeof(*codec)) != 0)
		/* Words that were read under the old setup must not meet the new scale. */
		kmb_plan_fail_all(plan, ENODATA, NULL);
	memcpy(&item->codec, codec, sizeof(*codec));
}

static int bind_pending(struct kmb_env *env, void *context, struct kmodbus_error *err)
{
	struct kmodbus_plan *plan = context;

	for (size_t i = 0; i < plan->item_count; i++) {
		struct kmb_plan_item *item = &plan->items[i];
		struct kmodbus_error why;
		struct kmb_codec codec;
		int ret;

		if (item->binding.code != EINPROGRESS)
			continue;
		ret = bind_item(env, &item->choice, &codec, &why);
		if (!ret)
			adopt_codec(plan, item, &codec);
		kmb_outcome_set(&item->binding, -ret, ret && ret != -EINPROGRESS ? &why : NULL);
		if (ret == -ENOMEM || (ret == -ENOKEY && item->choice.by != KMB_BY_GLOB))
			return kmb_fail(err, -ret, "%s: %s", item->choice.name, why.message);
	}
	return 0;
}

static int bind_all(struct kmodbus_plan *plan, struct kmodbus_error *err)
{
	int ret;

	for (size_t i = 0; i < plan->item_count; i++)
		kmb_outcome_set(&plan->items[i].binding, EINPROGRESS, NULL);
	ret = kmb_inputs_gather(plan->meter, bind_pending, plan, err);
	for (size_t i = 0; ret && i < plan->item_count; i++) {
		if (plan->items[i].binding.code == EINPROGRESS)
			kmb_outcome_set(&plan->items[i].binding, -ret, err);
	}
	return ret;
}

static int find_route(const struct kmodbus_plan *plan, struct kmb_route *route,
		      struct kmb_mapping *mapping, struct kmodbus_error *err)
{
	const struct kmodbus_meter *meter = plan->meter;
	bool assign = plan->flags & KMODBUS_PLAN_ASSIGN;
	int ret = 0;

	for (size_t i = 0; !ret && i < plan->item_count; i++) {
		const struct kmb_plan_item *item = &plan->items[i];

		/* Who asks for a slot wants the map as it is. */
		assign &= !(item->choice.point->flags & KMB_POINT_SLOT);
		if (!item->binding.code)
			ret = kmb_route_want(route, (struct kmb_extent){ item->codec.location,
									 item->codec.size });
	}
	if (!ret)
		ret = kmb_route_plan(route, meter->profile, meter->cuts, kmb_meter_costs(meter));
	if (!ret && assign)
		ret = kmb_mapping_choose(meter, route, !(plan->flags & KMODBUS_PLAN_OWN_MAP),
					 mapping);
	return ret ? kmb_fail(err, ENOMEM, "out of memory") : 0;
}

static bool map_check_due(const struct kmodbus_plan *plan)
{
	return plan->mapping.count &&
	       (!plan->map_checked_ns ||
		(plan->flags & KMODBUS_PLAN_OWN_MAP &&
		 kmb_meter_now_ns() - plan->map_checked_ns >= plan->meter->input_age_ns));
}

/* Returns 1 if another client has taken the map over. */
static int install_mapping(struct kmodbus_plan *plan, const struct kmb_mapping *mapping,
			   struct kmodbus_error *err)
{
	bool was_in_place = kmb_mapping_equal(mapping, &plan->mapping);
	int ret;

	if (!mapping->count || (was_in_place && !map_check_due(plan)))
		return 0;
	plan->map_checked_ns = 0;
	ret = kmb_mapping_in_place(plan->meter, mapping, err);
	if (!ret && was_in_place)
		return 1;
	if (!ret)
		ret = kmb_mapping_write(plan->meter, mapping, err);
	if (ret < 0)
		return ret;
	plan->map_checked_ns = kmb_meter_now_ns();
	return 0;
}

static void describe_request(const struct kmodbus_meter *meter, struct kmb_extent extent,
			     struct kmodbus_plan_request *request)
{
	struct kmodbus_query query;

	kmb_meter_read_query(meter, extent, &query);
	request->function = query.pdu[0];
	request->address = KMB_LOCATION_ADDRESS(extent.location);
	request->count = extent.count;
	request->side_effect = kmb_extent_has(meter->profile, extent, KMB_REG_SIDE_EFFECT);
	request->timeout_us = query.target.timeout_us;
	request->guard_us = query.target.guard_us;
	request->response_us = meter->profile->device.response_us;
	memcpy(request->pdu, query.pdu, query.length);
}

/* One allocation, with the words after the array. */
static struct kmb_plan_reply *make_replies(const struct kmodbus_meter *meter,
					   const struct kmb_route *route)
{
	size_t size = (route->read_count + 1) * sizeof(struct kmb_plan_reply);
	struct kmb_plan_reply *replies;
	uint16_t *words;

	for (size_t i = 0; i < route->read_count; i++)
		size += route->reads[i].extent.count * sizeof(*words);
	replies = calloc(1, size);
	if (!replies)
		return NULL;
	words = (uint16_t *)(replies + route->read_count);
	for (size_t i = 0; i < route->read_count; i++) {
		describe_request(meter, route->reads[i].extent, &replies[i].request);
		replies[i].outcome.code = ENODATA;
		replies[i].words = words;
		words += route->reads[i].extent.count;
	}
	return replies;
}

/* Requests that stay as they were keep their replies. True if all do, in the same places. */
static bool carry_over(struct kmodbus_plan *plan, const struct kmb_route *route,
		       struct kmb_plan_reply *replies, bool same_map)
{
	bool same = same_map && plan->replies && route->read_count == plan->route.read_count;

	for (size_t i = 0; plan->replies && i < route->read_count; i++) {
		long old = kmb_route_find(&plan->route, route->reads[i].extent);
		struct kmb_plan_reply *from = old < 0 ? NULL : &plan->replies[old];

		if (!from ||
		    memcmp(&from->request, &replies[i].request, sizeof(from->request)) != 0) {
			same = false;
			continue;
		}
		/* The slots mean something else now, but a side effect must not be repeated. */
		if (!same_map && !from->request.side_effect)
			continue;
		memcpy(replies[i].words, from->words, from->request.count * sizeof(*from->words));
		replies[i].outcome = from->outcome;
		from->outcome.message = NULL;
	}
	return same;
}

/* Takes @route and @mapping over. Returns whether the requests changed. */
static int adopt_route(struct kmodbus_plan *plan, struct kmb_route *route,
		       struct kmb_mapping *mapping, struct kmodbus_error *err)
{
	struct kmb_plan_reply *replies = make_replies(plan->meter, route);
	bool same;

	if (!replies)
		return kmb_fail(err, ENOMEM, "out of memory");
	same = carry_over(plan, route, replies, kmb_mapping_equal(mapping, &plan->mapping));
	kmb_plan_drop_route(plan);
	plan->route = *route;
	plan->mapping = *mapping;
	plan->replies = replies;
	*route = (struct kmb_route){ 0 };
	*mapping = (struct kmb_mapping){ 0 };
	return !same;
}

bool kmb_plan_is_outdated(const struct kmodbus_plan *plan)
{
	return plan->cut_count != plan->meter->cut_count ||
	       (plan->mapping.count && !plan->map_checked_ns);
}

int kmb_plan_route(struct kmodbus_plan *plan, struct kmodbus_error *err)
{
	struct kmb_mapping mapping = { 0 };
	struct kmb_route route = { 0 };
	int ret = find_route(plan, &route, &mapping, err);

	if (!ret)
		ret = install_mapping(plan, &mapping, err);
	if (ret > 0) {
		/* Two clients that took turns at rewriting the map would both read nonsense. */
		plan->flags &= ~KMODBUS_PLAN_ASSIGN;
		mapping.count = 0;
		kmb_route_free(&route);
		ret = find_route(plan, &route, &mapping, err);
	}
	if (!ret)
		ret = adopt_route(plan, &route, &mapping, err);
	kmb_route_free(&route);
	free(mapping.targets);
	if (ret >= 0)
		plan->cut_count = plan->meter->cut_count;
	return ret;
}

int kmodbus_plan_prepare(struct kmodbus_plan *plan, struct kmodbus_error *err)
{
	struct kmodbus_meter *meter = plan->meter;
	struct kmodbus_error why;
	int ret = 0;

	kmb_inputs_expire(meter);
	if (!plan->prepared || plan->generation != meter->generation)
		ret = bind_all(plan, &why);
	else if (!kmb_plan_is_outdated(plan) && !map_check_due(plan))
		return 0;
	if (!ret)
		ret = kmb_plan_route(plan, &why);
	plan->prepared = ret >= 0;
	plan->generation = meter->generation;
	if (ret < 0 && err)
		*err = why;
	return ret;
}
