/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A hash table from names, in any letter case, to pointers. All zeroes is empty. */
#ifndef KMB_PROFILE_NAMES_H
#define KMB_PROFILE_NAMES_H

#include <stddef.h>
#include <stdint.h>

struct kmb_name {
	const char *name;
	void *value;
};

struct kmb_names {
	struct kmb_name *entries; /* in the order added */
	size_t count;
	struct kmb_name_slot *slots;
	size_t capacity; /* of @slots */
};

/* The same for any letter case. */
uint32_t kmb_hash(const void *data, size_t length);

void *kmb_names_get(const struct kmb_names *names, const char *name);

/*
 * Finds the entry of @name, or adds one whose value is NULL. @name is not
 * copied, and the entry moves when another is added. Returns NULL for want of memory.
 */
struct kmb_name *kmb_names_put(struct kmb_names *names, const char *name);

/* A name that @name could be a slip for, or NULL. */
const char *kmb_names_nearest(const struct kmb_names *names, const char *name);

void kmb_names_free(struct kmb_names *names);

#endif /* KMB_PROFILE_NAMES_H */
