// SPDX-License-Identifier: LGPL-2.1-or-later
/* Keeping equal things once. */
#include <stdlib.h>
#include <string.h>

#include "profile/load/loader.h"

struct kmb_shared {
	const void *data; /* NULL: a free slot */
	uint32_t key_size;
	uint32_t hash;
};

static struct kmb_shared *probe(const struct kmb_loader *ld, const struct kmb_shared *wanted)
{
	for (size_t i = wanted->hash;; i++) {
		struct kmb_shared *slot = &ld->shared[i & (ld->shared_capacity - 1)];

		if (!slot->data ||
		    (slot->hash == wanted->hash && slot->key_size == wanted->key_size &&
		     !memcmp(slot->data, wanted->data, slot->key_size)))
			return slot;
	}
}

static bool grow(struct kmb_loader *ld)
{
	size_t old_capacity = ld->shared_capacity, capacity = old_capacity ? 2 * old_capacity : 256;
	struct kmb_shared *old = ld->shared,
			  *larger = kmb_load_need(ld, calloc(capacity, sizeof(*larger)));

	if (!larger)
		return false;
	ld->shared = larger;
	ld->shared_capacity = capacity;
	for (size_t i = 0; i < old_capacity; i++) {
		if (old[i].data)
			*probe(ld, &old[i]) = old[i];
	}
	free(old);
	return true;
}

const void *kmb_load_share(struct kmb_loader *ld, const void *data, size_t key_size, size_t size)
{
	struct kmb_shared wanted = { data, key_size, kmb_hash(data, key_size) }, *slot;
	void *copy;

	if (ld->failed || (4 * ld->shared_count >= 3 * ld->shared_capacity && !grow(ld)))
		return NULL;
	slot = probe(ld, &wanted);
	if (slot->data)
		return slot->data;
	copy = kmb_load_alloc(ld, size);
	if (!copy)
		return NULL;
	wanted.data = memcpy(copy, data, size);
	*slot = wanted;
	ld->shared_count++;
	return copy;
}
