// SPDX-License-Identifier: LGPL-2.1-or-later
/* A plan's points, replies and values. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "core/array.h"
#include "core/error.h"
#include "meter/plan.h"

void kmb_outcome_set(struct kmb_outcome *outcome, int code, const struct kmodbus_error *why)
{
	free(outcome->message);
	*outcome = (struct kmb_outcome){ .code = code };
	if (code && why) {
		outcome->exception = why->exception;
		outcome->message = strdup(why->message);
	}
}

static int report(const struct kmb_outcome *outcome, struct kmodbus_error *err)
{
	const char *message = outcome->message ? outcome->message : strerrordesc_np(outcome->code);

	if (!outcome->code)
		return 0;
	if (outcome->code == ENODATA)
		message = "it has not been read yet";
	else if (outcome->code == ETIMEDOUT && !outcome->message)
		message = "no reply";
	kmb_fail(err, outcome->code, "%s", message ? message : "it could not be read");
	if (err)
		err->exception = outcome->exception;
	return -outcome->code;
}

struct kmodbus_plan *kmodbus_plan_new(struct kmodbus_meter *meter, unsigned int flags,
				      struct kmodbus_error *err)
{
	struct kmodbus_plan *plan;

	if (flags & ~(KMODBUS_PLAN_ASSIGN | KMODBUS_PLAN_OWN_MAP)) {
		kmb_fail(err, EINVAL, "unknown plan flags 0x%x", flags);
		return NULL;
	}
	if (meter->unit == KMODBUS_BROADCAST) {
		kmb_fail(err, EINVAL, "a broadcast can't read; give a unit's address");
		return NULL;
	}
	plan = calloc(1, sizeof(*plan));
	if (!plan) {
		kmb_fail(err, ENOMEM, "out of memory");
		return NULL;
	}
	plan->meter = meter;
	plan->flags = flags;
	plan->unrouted.code = ENODATA;
	return plan;
}

void kmb_plan_fail_all(struct kmodbus_plan *plan, int code, const struct kmodbus_error *why)
{
	for (size_t i = 0; i < plan->route.read_count; i++)
		kmb_outcome_set(&plan->replies[i].outcome, code, why);
}

void kmb_plan_drop_route(struct kmodbus_plan *plan)
{
	kmb_plan_fail_all(plan, 0, NULL);
	kmb_route_free(&plan->route);
	free(plan->replies);
	free(plan->mapping.targets);
}

void kmodbus_plan_free(struct kmodbus_plan *plan)
{
	if (!plan)
		return;
	for (size_t i = 0; i < plan->item_count; i++)
		free(plan->items[i].binding.message);
	kmb_plan_drop_route(plan);
	kmb_names_free(&plan->added);
	kmb_arena_free(&plan->keys);
	free(plan->unrouted.message);
	free(plan->items);
	free(plan);
}

static struct kmb_name *entry_for(struct kmodbus_plan *plan, const struct kmb_choice *choice)
{
	char key[KMB_NAME_MAX + 16];
	const char *kept;

	/* Where the variant is left open, the name is not known yet. */
	snprintf(key, sizeof(key), "%s%s[%u]",
		 choice->by == KMB_BY_ADDRESS && choice->point->context->when ? "@" : "",
		 choice->name, choice->element);
	kept = kmb_arena_text(&plan->keys, key, strlen(key));
	return kept ? kmb_names_put(&plan->added, kept) : NULL;
}

static int add_choice(void *context, const struct kmb_choice *choice, struct kmodbus_error *err)
{
	struct kmodbus_plan *plan = context;
	struct kmb_name *entry;

	if (choice->point->location == KMB_NOWHERE && !choice->point->next_variant)
		return kmb_fail(err, EACCES, "%s has no register; it only occurs in logs",
				choice->name);
	if (choice->by == KMB_BY_NAME &&
	    !(kmb_choice_flags(plan->meter->profile, choice) & KMODBUS_POINT_READABLE))
		return kmb_fail(err, EACCES, "%s can only be written", choice->name);
	entry = KMB_ARRAY_GROW(plan->items, plan->item_count) ? entry_for(plan, choice) : NULL;
	if (!entry)
		return kmb_fail(err, ENOMEM, "out of memory");
	plan->prepared = false;
	if (entry->value) {
		if (choice->by != KMB_BY_GLOB)
			plan->items[*(size_t *)entry->value].choice = *choice;
		return 0;
	}
	entry->value = kmb_arena_alloc(&plan->keys, sizeof(size_t));
	if (!entry->value)
		return kmb_fail(err, ENOMEM, "out of memory");
	*(size_t *)entry->value = plan->item_count;
	plan->items[plan->item_count++] =
		(struct kmb_plan_item){ .choice = *choice, .binding.code = ENODATA };
	return 0;
}

int kmodbus_plan_add(struct kmodbus_plan *plan, const char *pattern, struct kmodbus_error *err)
{
	return kmb_select(plan->meter->profile, pattern, add_choice, plan, err);
}

size_t kmodbus_plan_request_count(const struct kmodbus_plan *plan)
{
	return plan->route.read_count;
}

const struct kmodbus_plan_request *kmodbus_plan_request(const struct kmodbus_plan *plan,
							size_t index)
{
	return index < plan->route.read_count ? &plan->replies[index].request : NULL;
}

uint64_t kmodbus_plan_wire_time(const struct kmodbus_plan *plan)
{
	return plan->route.time_ns;
}

/* Whether the map, as far as read @index holds it, is still the plan's. */
static bool map_intact(const struct kmodbus_plan *plan, size_t index)
{
	const struct kmb_extent extent = plan->route.reads[index].extent;

	for (uint32_t i = 0; plan->mapping.count && i < extent.count; i++) {
		uint32_t slot = extent.location + i - plan->meter->profile->assignable.map;

		if (slot < plan->mapping.count &&
		    plan->replies[index].words[i] != plan->mapping.targets[slot])
			return false;
	}
	return true;
}

/* Notes how read @index ended. Its words are in place if @ret is 0. */
static void conclude(struct kmodbus_plan *plan, size_t index, int ret,
		     const struct kmodbus_error *why)
{
	kmb_outcome_set(&plan->replies[index].outcome, -ret, why);
	if (ret == -EREMOTEIO)
		kmb_meter_split(plan->meter, &plan->route, index, why->exception);
	if (!ret && !map_intact(plan, index)) {
		plan->flags &= ~KMODBUS_PLAN_ASSIGN;
		plan->map_checked_ns = 0;
	}
}

int kmodbus_plan_feed(struct kmodbus_plan *plan, size_t index, const uint8_t *pdu, size_t length,
		      struct kmodbus_error *err)
{
	struct kmodbus_error why;
	int ret;

	if (index >= plan->route.read_count)
		return kmb_fail(err, ERANGE, "the plan has no request %zu", index);
	ret = kmb_meter_read_reply(plan->meter, plan->route.reads[index].extent, pdu, length,
				   plan->replies[index].words, &why);
	conclude(plan, index, ret, &why);
	if (ret && err)
		*err = why;
	return ret;
}

void kmodbus_plan_fail(struct kmodbus_plan *plan, size_t index, int code)
{
	if (index < plan->route.read_count)
		kmb_outcome_set(&plan->replies[index].outcome, code > 0 ? code : ENODATA, NULL);
}

static int read_unread(struct kmodbus_plan *plan, struct kmodbus_error *why)
{
	for (size_t i = 0; i < plan->route.read_count; i++) {
		const struct kmb_extent extent = plan->route.reads[i].extent;
		int ret;

		if (plan->replies[i].outcome.code != ENODATA)
			continue;
		ret = kmb_meter_read(plan->meter, extent.location, extent.count,
				     plan->replies[i].words, 0, why);
		conclude(plan, i, ret, why);
		if (ret && ret != -EREMOTEIO)
			return ret;
	}
	return 0;
}

static void fail_unread(struct kmodbus_plan *plan, int code, const struct kmodbus_error *why)
{
	for (size_t i = 0; i < plan->route.read_count; i++) {
		if (plan->replies[i].outcome.code == ENODATA)
			kmb_outcome_set(&plan->replies[i].outcome, code, why);
	}
	kmb_outcome_set(&plan->unrouted, code, why);
}

int kmodbus_plan_read(struct kmodbus_plan *plan, struct kmodbus_error *err)
{
	struct kmodbus_error why;
	int ret;

	kmb_plan_fail_all(plan, ENODATA, NULL);
	kmb_outcome_set(&plan->unrouted, ENODATA, NULL);
	ret = kmodbus_plan_prepare(plan, &why);
	/* A refusal may split a request, and a stolen map ends the mapping: then route anew. */
	while (ret >= 0 && !(ret = read_unread(plan, &why)) && kmb_plan_is_outdated(plan))
		ret = kmb_plan_route(plan, &why);
	if (!ret)
		return 0;
	fail_unread(plan, -ret, &why);
	if (err)
		*err = why;
	return ret;
}

size_t kmodbus_plan_value_count(const struct kmodbus_plan *plan)
{
	return plan->item_count;
}

int kmodbus_plan_value_named(const struct kmodbus_plan *plan, size_t index)
{
	return index < plan->item_count && plan->items[index].choice.by != KMB_BY_GLOB;
}

static int find_words(const struct kmodbus_plan *plan, struct kmb_extent extent,
		      const uint16_t **words, struct kmodbus_error *err)
{
	long index = kmb_route_find(&plan->route, extent);

	if (index < 0)
		return report(&plan->unrouted, err);
	*words = plan->replies[index].words +
		 (extent.location - plan->route.reads[index].extent.location);
	return report(&plan->replies[index].outcome, err);
}

static int find_mapped_words(const struct kmodbus_plan *plan, unsigned int slot, unsigned int count,
			     const uint16_t **words, struct kmodbus_error *err)
{
	const struct kmb_assignable *slots = &plan->meter->profile->assignable;
	int ret = 0;

	if (!plan->map_checked_ns)
		return kmb_fail(err, ESTALE, "the assignable registers may have been reassigned");
	for (unsigned int i = 0; !ret && i < count && !(plan->flags & KMODBUS_PLAN_OWN_MAP); i++)
		ret = find_words(plan, (struct kmb_extent){ slots->map + slot + i, 1 }, words, err);
	return ret ? ret :
		     find_words(plan, (struct kmb_extent){ slots->data + slot, count }, words, err);
}

static int decode_item(const struct kmodbus_plan *plan, const struct kmb_plan_item *item,
		       struct kmodbus_value *value, struct kmodbus_error *err)
{
	const struct kmb_extent extent = { item->codec.location, item->codec.size };
	const uint16_t *words = NULL;
	int ret = report(&item->binding, err), slot;

	if (ret) {
		kmb_value_start(value, item->choice.point, kmb_choice_location(&item->choice));
		return ret;
	}
	kmb_value_start(value, item->codec.point, extent.location);
	memcpy(value->unit, item->codec.unit, sizeof(value->unit));
	slot = kmb_route_find(&plan->route, extent) < 0 ? kmb_mapping_find(&plan->mapping, extent) :
							  -1;
	if (slot < 0)
		ret = find_words(plan, extent, &words, err);
	else
		ret = find_mapped_words(plan, slot, extent.count, &words, err);
	return ret ? ret : kmb_decode(&item->codec, words, value, err);
}

int kmodbus_plan_value(const struct kmodbus_plan *plan, size_t index, struct kmodbus_value *value,
		       struct kmodbus_error *err)
{
	int ret;

	if (index >= plan->item_count) {
		kmb_value_start(value, NULL, 0);
		return kmb_fail(err, ERANGE, "the plan has no value %zu", index);
	}
	ret = decode_item(plan, &plan->items[index], value, err);
	kmb_choice_name(&plan->items[index].choice, value);
	if (ret)
		kmb_fail_prefix(err, "%s", value->name);
	return ret;
}

int kmodbus_meter_get(struct kmodbus_meter *meter, const char *name, struct kmodbus_value *value,
		      struct kmodbus_error *err)
{
	struct kmodbus_plan *plan;
	struct kmodbus_error why;
	struct kmb_choice choice;
	int ret = kmb_select_one(meter->profile, name, &choice, err);

	kmb_value_start(value, choice.point, choice.point ? kmb_choice_location(&choice) : 0);
	if (ret || !choice.point)
		return ret;
	plan = kmodbus_plan_new(meter, 0, &why);
	if (!plan)
		return kmb_fail(err, why.code, "%s", why.message);
	ret = add_choice(plan, &choice, err);
	if (!ret)
		ret = kmodbus_plan_read(plan, err);
	if (!ret)
		ret = kmodbus_plan_value(plan, 0, value, err);
	kmodbus_plan_free(plan);
	return ret;
}
