// SPDX-License-Identifier: LGPL-2.1-or-later
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "profile/arena.h"

#define CHUNK_SIZE 65536
#define ALIGNMENT sizeof(uint64_t)

struct kmb_arena_chunk {
	struct kmb_arena_chunk *next;
	uint64_t data[] __attribute__((aligned(ALIGNMENT)));
};

static void *add_chunk(struct kmb_arena *arena, size_t size)
{
	struct kmb_arena_chunk *chunk;

	arena->over_limit = size > KMB_ARENA_MAX - arena->total;
	if (arena->over_limit)
		return NULL;
	chunk = calloc(1, sizeof(*chunk) + size);
	if (!chunk)
		return NULL;
	chunk->next = arena->chunks;
	arena->chunks = chunk;
	arena->total += size;
	return chunk->data;
}

void *kmb_arena_alloc(struct kmb_arena *arena, size_t size)
{
	void *memory;

	if (size > CHUNK_SIZE / 4)
		return add_chunk(arena, size);
	size = size ? (size + ALIGNMENT - 1) & ~(ALIGNMENT - 1) : ALIGNMENT;
	if (size > arena->left) {
		memory = add_chunk(arena, CHUNK_SIZE);
		if (!memory)
			return NULL;
		arena->next = memory;
		arena->left = CHUNK_SIZE;
	}
	memory = arena->next;
	arena->next += size;
	arena->left -= size;
	return memory;
}

char *kmb_arena_text(struct kmb_arena *arena, const char *text, size_t length)
{
	char *copy = kmb_arena_alloc(arena, length + 1);

	return copy ? memcpy(copy, text, length) : NULL;
}

void kmb_arena_free(struct kmb_arena *arena)
{
	struct kmb_arena_chunk *chunk = arena->chunks, *next;

	*arena = (struct kmb_arena){ 0 };
	for (; chunk; chunk = next) {
		next = chunk->next;
		free(chunk);
	}
}
