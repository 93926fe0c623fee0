// SPDX-License-Identifier: LGPL-2.1-or-later
#include <stdlib.h>

#include "core/text.h"
#include "profile/names.h"

/* FNV-1a, with the high half folded in because only the low bits pick a slot. */
static uint32_t hash_name(const char *name)
{
	uint64_t hash = 0xcbf29ce484222325;

	for (; *name; name++)
		hash = (hash ^ (uint8_t)(*name | 0x20)) * 0x100000001b3;
	return (uint32_t)(hash ^ hash >> 32);
}

static struct kmb_name *probe(const struct kmb_names *names, const char *name, uint32_t hash)
{
	for (size_t i = hash;; i++) {
		struct kmb_name *slot = &names->slots[i & (names->capacity - 1)];

		if (!slot->name || (slot->hash == hash && kmb_text_equal(slot->name, name)))
			return slot;
	}
}

static bool grow(struct kmb_names *names)
{
	struct kmb_names larger = *names;

	larger.capacity = names->capacity ? 2 * names->capacity : 64;
	larger.slots = calloc(larger.capacity, sizeof(*larger.slots));
	if (!larger.slots)
		return false;
	for (size_t i = 0; i < names->capacity; i++) {
		const struct kmb_name *old = &names->slots[i];

		if (old->name)
			*probe(&larger, old->name, old->hash) = *old;
	}
	free(names->slots);
	*names = larger;
	return true;
}

void *kmb_names_get(const struct kmb_names *names, const char *name)
{
	return names->count ? probe(names, name, hash_name(name))->value : NULL;
}

struct kmb_name *kmb_names_put(struct kmb_names *names, const char *name)
{
	uint32_t hash = hash_name(name);
	struct kmb_name *slot;

	if (4 * names->count >= 3 * names->capacity && !grow(names))
		return NULL;
	slot = probe(names, name, hash);
	if (!slot->name) {
		slot->name = name;
		slot->hash = hash;
		names->count++;
	}
	return slot;
}

const char *kmb_names_nearest(const struct kmb_names *names, const char *name)
{
	const char *nearest = NULL;
	unsigned int least = 3;

	for (size_t i = 0; i < names->capacity; i++) {
		const char *other = names->slots[i].name;
		unsigned int distance = other ? kmb_text_distance(name, other) : least;

		if (distance < least) {
			least = distance;
			nearest = other;
		}
	}
	return nearest;
}

void kmb_names_free(struct kmb_names *names)
{
	free(names->slots);
	*names = (struct kmb_names){ 0 };
}
