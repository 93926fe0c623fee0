// SPDX-License-Identifier: LGPL-2.1-or-later
#include <stdlib.h>
#include <string.h>

#include "core/array.h"
#include "core/text.h"
#include "profile/names.h"

struct kmb_name_slot {
	uint32_t hash;
	uint32_t entry; /* its place, from 1; 0: a free slot */
};

static uint64_t mix(uint64_t hash, uint64_t bytes)
{
	/* Bit 5 is all that tells ASCII's letter cases apart. */
	hash = (hash ^ (bytes | 0x2020202020202020)) * 0x9e3779b97f4a7c15;
	return hash ^ hash >> 32;
}

uint32_t kmb_hash(const void *data, size_t length)
{
	const char *name = data;
	uint64_t hash = length, bytes;

	for (; length >= sizeof(bytes); length -= sizeof(bytes), name += sizeof(bytes)) {
		memcpy(&bytes, name, sizeof(bytes));
		hash = mix(hash, bytes);
	}
	for (bytes = 0; length--; name++)
		bytes = bytes << 8 | (uint8_t)*name;
	return (uint32_t)mix(mix(hash, bytes), 0);
}

/* With a NULL @name, finds a free slot. */
static struct kmb_name_slot *probe(const struct kmb_names *names, const char *name, uint32_t hash)
{
	for (size_t i = hash;; i++) {
		struct kmb_name_slot *slot = &names->slots[i & (names->capacity - 1)];

		if (!slot->entry || (slot->hash == hash && name &&
				     kmb_text_equal(names->entries[slot->entry - 1].name, name)))
			return slot;
	}
}

static bool grow(struct kmb_names *names)
{
	struct kmb_names larger = *names;

	larger.capacity = names->capacity ? 4 * names->capacity : 32;
	larger.slots = malloc(larger.capacity * sizeof(*larger.slots));
	if (!larger.slots)
		return false;
	/* Not calloc(): a fresh page that is read before it is written faults twice. */
	explicit_bzero(larger.slots, larger.capacity * sizeof(*larger.slots));
	for (size_t i = 0; i < names->capacity; i++) {
		if (names->slots[i].entry)
			*probe(&larger, NULL, names->slots[i].hash) = names->slots[i];
	}
	free(names->slots);
	names->slots = larger.slots;
	names->capacity = larger.capacity;
	return true;
}

void *kmb_names_get(const struct kmb_names *names, const char *name)
{
	uint32_t entry = names->count ? probe(names, name, kmb_hash(name, strlen(name)))->entry : 0;

	return entry ? names->entries[entry - 1].value : NULL;
}

struct kmb_name *kmb_names_put(struct kmb_names *names, const char *name)
{
	uint32_t hash = kmb_hash(name, strlen(name));
	struct kmb_name_slot *slot;

	if (4 * names->count >= 3 * names->capacity && !grow(names))
		return NULL;
	slot = probe(names, name, hash);
	if (!slot->entry) {
		if (!KMB_ARRAY_GROW(names->entries, names->count))
			return NULL;
		names->entries[names->count++] = (struct kmb_name){ .name = name };
		*slot = (struct kmb_name_slot){ hash, names->count };
	}
	return &names->entries[slot->entry - 1];
}

const char *kmb_names_nearest(const struct kmb_names *names, const char *name)
{
	long length = (long)strlen(name);
	const char *nearest = NULL;
	unsigned int least = 3;

	for (size_t i = 0; i < names->count; i++) {
		const char *other = names->entries[i].name;
		unsigned int distance = labs((long)strlen(other) - length) < least ?
						kmb_text_distance(name, other) :
						least;

		if (distance < least) {
			least = distance;
			nearest = other;
		}
	}
	return nearest;
}

void kmb_names_free(struct kmb_names *names)
{
	free(names->entries);
	free(names->slots);
	*names = (struct kmb_names){ 0 };
}
