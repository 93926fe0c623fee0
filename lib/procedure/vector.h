/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A growing list of pointers to objects, all of it in an arena. All zeroes is empty. */
#ifndef KMB_PROCEDURE_VECTOR_H
#define KMB_PROCEDURE_VECTOR_H

#include <string.h>

#include "profile/arena.h"

struct kmb_vector {
	void **items;
	size_t count;
	size_t capacity;
};

/* Appends a zeroed object of @size bytes. Returns it, or NULL for want of memory. */
static inline void *kmb_vector_add(struct kmb_vector *vector, struct kmb_arena *arena, size_t size)
{
	void *item = kmb_arena_alloc(arena, size);

	if (item && vector->count == vector->capacity) {
		size_t capacity = 2 * vector->capacity + 16;
		void **items = kmb_arena_alloc(arena, capacity * sizeof(*items));

		if (!items)
			return NULL;
		if (vector->count)
			memcpy(items, vector->items, vector->count * sizeof(*items));
		vector->items = items;
		vector->capacity = capacity;
	}
	if (item)
		vector->items[vector->count++] = item;
	return item;
}

#endif /* KMB_PROCEDURE_VECTOR_H */
