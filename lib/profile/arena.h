/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Memory that is taken piece by piece and freed at once. All zeroes is empty. */
#ifndef KMB_PROFILE_ARENA_H
#define KMB_PROFILE_ARENA_H

#include <stdbool.h>
#include <stddef.h>

#define KMB_ARENA_MAX (128u << 20)

struct kmb_arena {
	struct kmb_arena_chunk *chunks;
	char *next;
	size_t left;
	size_t total;
	bool over_limit; /* why an allocation failed, if not for want of memory */
};

/* Returns zeroed memory, or NULL. */
void *kmb_arena_alloc(struct kmb_arena *arena, size_t size);

/* Copies @length bytes and adds a NUL. */
char *kmb_arena_text(struct kmb_arena *arena, const char *text, size_t length);

void kmb_arena_free(struct kmb_arena *arena);

#endif /* KMB_PROFILE_ARENA_H */
