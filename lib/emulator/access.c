// SPDX-License-Identifier: LGPL-2.1-or-later
/* A client's reads and writes, with the checks that a meter makes. */
#include <string.h>

#include "emulator/emulator.h"

#define WORDS_MAX KMODBUS_WRITE_BITS_MAX

bool kmb_emulator_allows(const struct kmodbus_emulator *emulator, uint32_t location,
			 unsigned int count, unsigned int flag)
{
	if (!emulator->tables[KMB_LOCATION_TABLE(location)] ||
	    KMB_LOCATION_ADDRESS(location) + count > KMB_ADDRESSES)
		return false;
	for (uint32_t at = location; at < location + count; at++) {
		unsigned int flags = kmb_profile_register(emulator->profile, at);

		if (at != location && flags & KMB_REG_EDGE)
			return false;
		if (kmb_emulator_owns(emulator, at))
			flags &= KMB_REG_BROADCAST;
		if (at < KMB_ADDRESSES)
			flags |= emulator->owned[at];
		if (!(flags & flag))
			return false;
	}
	return true;
}

static bool is_slot(const struct kmodbus_emulator *emulator, uint32_t location)
{
	const struct kmb_assignable *slots = &emulator->profile->assignable;

	return location >= slots->data && location < slots->data + slots->count;
}

static bool is_target(const struct kmodbus_emulator *emulator, unsigned int address)
{
	const struct kmb_set *targets = emulator->profile->assignable.targets;

	return !is_slot(emulator, address) && (!targets || kmb_set_has(targets, address));
}

/*
 * Returns how many of @count registers lead to a run of adjacent ones, and where
 * that starts: KMB_NOWHERE for an assignable register that is not mapped.
 */
static unsigned int resolve(const struct kmodbus_emulator *emulator, uint32_t location,
			    unsigned int count, uint32_t *target)
{
	const struct kmb_assignable *slots = &emulator->profile->assignable;
	const uint16_t *map;
	unsigned int run = 1;

	*target = location;
	if (!is_slot(emulator, location)) {
		while (run < count && !is_slot(emulator, location + run))
			run++;
		return run;
	}
	map = kmb_emulator_at(emulator, slots->map + location - slots->data);
	*target = is_target(emulator, map[0]) ? map[0] : KMB_NOWHERE;
	while (*target != KMB_NOWHERE && run < count && is_slot(emulator, location + run) &&
	       map[run] == map[0] + run &&
	       !(kmb_profile_register(emulator->profile, map[run]) & KMB_REG_EDGE))
		run++;
	return run;
}

static int read_run(struct kmodbus_emulator *emulator, uint32_t location, unsigned int count,
		    uint16_t *words)
{
	int ret = 0;

	if (!kmb_emulator_allows(emulator, location, count, KMB_REG_READABLE))
		return KMODBUS_EXCEPTION_ILLEGAL_ADDRESS;
	kmb_live_refresh(emulator, location, count);
	if (location < KMB_ADDRESSES && emulator->model->read)
		ret = emulator->model->read(emulator, location, count);
	memcpy(words, kmb_emulator_at(emulator, location), count * sizeof(*words));
	return ret;
}

int kmb_emulator_read(struct kmodbus_emulator *emulator, uint32_t location, unsigned int count,
		      uint16_t *words)
{
	int ret = 0;

	if (!kmb_emulator_allows(emulator, location, count, KMB_REG_READABLE))
		return KMODBUS_EXCEPTION_ILLEGAL_ADDRESS;
	for (unsigned int done = 0, run; !ret && done < count; done += run) {
		uint32_t target;

		run = resolve(emulator, location + done, count - done, &target);
		if (target == KMB_NOWHERE)
			words[done] = 0;
		else
			ret = read_run(emulator, target, run, words + done);
	}
	return ret;
}

/* A write that is in the registers on trial. */
struct trial {
	struct kmodbus_emulator *emulator;
	uint32_t location;
	unsigned int count;
	const uint16_t *before;
};

static bool is_unchanged(const struct trial *trial, const struct kmb_codec *codec)
{
	return !memcmp(trial->before + (codec->location - trial->location),
		       kmb_emulator_at(trial->emulator, codec->location),
		       codec->size * sizeof(uint16_t));
}

static bool takes(const struct trial *trial, const struct kmodbus_point *point,
		  unsigned int element)
{
	const struct kmb_live *live = kmb_live_of(trial->emulator, point);
	struct kmodbus_value value;
	struct kmb_codec codec;
	bool whole;

	if (!kmb_emulator_bind(trial->emulator, point, element, &codec))
		return true;
	whole = codec.location >= trial->location &&
		codec.location + codec.size <= trial->location + trial->count;
	/* Half a value is judged only in a clock, whose other half is valid already. */
	if (!whole && !(live && live->clock))
		return true;
	if (whole && !live && point->flags & KMODBUS_POINT_READABLE && is_unchanged(trial, &codec))
		return true;
	if (kmb_decode(&codec, kmb_emulator_at(trial->emulator, codec.location), &value, NULL))
		return false;
	return !codec.type.write_values || kmb_set_has(codec.type.write_values, value.number) ||
	       kmb_set_has(codec.type.write_values, (double)value.raw);
}

/* Checks the values that start at @at, or reach into the write there. A latch only clears. */
static bool settle(const struct trial *trial, uint32_t at)
{
	uint16_t *word = kmb_emulator_at(trial->emulator, at);
	const struct kmodbus_point *point;
	bool latch = false;
	size_t cursor = 0;

	while ((point = kmb_profile_covering(trial->emulator->profile, at, &cursor))) {
		unsigned int offset = at - point->location;

		if (!(point->flags & KMODBUS_POINT_WRITABLE) || point->type->overlay)
			continue;
		if (point->type->zero_acts)
			latch = point->flags & KMODBUS_POINT_READABLE;
		else if ((offset % point->size == 0 || at == trial->location) &&
			 !takes(trial, point, offset / point->size))
			return false;
	}
	if (latch)
		*word &= trial->before[at - trial->location];
	return true;
}

static bool is_sound(const struct trial *trial, uint32_t at)
{
	const struct kmb_assignable *slots = &trial->emulator->profile->assignable;
	uint16_t word = *kmb_emulator_at(trial->emulator, at);

	if (kmb_emulator_owns(trial->emulator, at))
		return true;
	if (at >= slots->map && at < slots->map + slots->count)
		return !word || is_target(trial->emulator, word);
	return settle(trial, at);
}

/* Works out in @after what a write would leave in the registers, if it is valid. */
static bool try_out(struct kmodbus_emulator *emulator, uint32_t location, unsigned int count,
		    const uint16_t *words, uint16_t *after)
{
	uint16_t *registers = kmb_emulator_at(emulator, location);
	size_t size = count * sizeof(*words);
	uint16_t before[WORDS_MAX];
	const struct trial trial = { emulator, location, count, before };
	bool sound = true;

	memcpy(before, registers, size);
	memcpy(registers, words, size);
	for (unsigned int i = 0; sound && i < count; i++)
		sound = is_sound(&trial, location + i);
	memcpy(after, registers, size);
	memcpy(registers, before, size);
	return sound;
}

static int store(struct kmodbus_emulator *emulator, uint32_t location, unsigned int count,
		 const uint16_t *words)
{
	const struct kmb_model *model = emulator->model;
	bool hooked = location < KMB_ADDRESSES;
	uint16_t after[WORDS_MAX];
	int ret;

	kmb_live_refresh(emulator, location, count);
	if (!try_out(emulator, location, count, words, after))
		return KMODBUS_EXCEPTION_ILLEGAL_VALUE;
	ret = hooked && model->check ? model->check(emulator, location, count, words) : 0;
	if (ret)
		return ret;
	memcpy(kmb_emulator_at(emulator, location), after, count * sizeof(*after));
	emulator->cache.rated = false;
	kmb_live_written(emulator, location, count);
	return hooked && model->written ? model->written(emulator, location, count) : 0;
}

static int write_run(struct kmodbus_emulator *emulator, uint32_t location, unsigned int count,
		     const uint16_t *words)
{
	const struct kmb_command *command = kmb_effect_match(emulator, location, count, words);
	bool stored = kmb_emulator_allows(emulator, location, count, KMB_REG_WRITABLE);
	uint16_t bits[WORDS_MAX];
	int ret;

	if (!stored && !command)
		return KMODBUS_EXCEPTION_ILLEGAL_ADDRESS;
	if (stored && kmb_guard_take(emulator, location, count, words))
		return 0;
	if (KMB_LOCATION_TABLE(location) == KMB_COIL) {
		for (unsigned int i = 0; i < count; i++)
			bits[i] = words[i] != 0;
		words = bits;
	}
	ret = kmb_guard_refusal(emulator);
	if (!ret && stored)
		ret = store(emulator, location, count, words);
	return !ret && command ? kmb_emulator_perform(emulator, command) : ret;
}

int kmb_emulator_write(struct kmodbus_emulator *emulator, uint32_t location, unsigned int count,
		       const uint16_t *words)
{
	int ret = count > WORDS_MAX ? KMODBUS_EXCEPTION_ILLEGAL_VALUE : 0;

	for (unsigned int done = 0, run; !ret && done < count; done += run) {
		uint32_t target;

		run = resolve(emulator, location + done, count - done, &target);
		if (target == KMB_NOWHERE ||
		    (target != location + done && !emulator->profile->assignable.writable))
			return KMODBUS_EXCEPTION_ILLEGAL_ADDRESS;
		ret = write_run(emulator, target, run, words + done);
	}
	return ret;
}
