/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A hash table from names, in any letter case, to pointers. All zeroes is empty. */
#ifndef KMB_PROFILE_NAMES_H
#define KMB_PROFILE_NAMES_H

#include <stddef.h>
#include <stdint.h>

struct kmb_name {
	const char *name; /* NULL: a free slot */
	void *value;
	uint32_t hash;
};

struct kmb_names {
	struct kmb_name *slots;
	size_t capacity;
	size_t count;
};

void *kmb_names_get(const struct kmb_names *names, const char *name);

/*
 * Finds the entry of @name, or adds one whose value is NULL. @name is not
 * copied. Returns NULL for want of memory.
 */
struct kmb_name *kmb_names_put(struct kmb_names *names, const char *name);

/* A name that @name could be a slip for, or NULL. */
const char *kmb_names_nearest(const struct kmb_names *names, const char *name);

void kmb_names_free(struct kmb_names *names);

#endif /* KMB_PROFILE_NAMES_H */
