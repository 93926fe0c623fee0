/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef KMB_CORE_ARRAY_H
#define KMB_CORE_ARRAY_H

#include <stdbool.h>
#include <stddef.h>

#define KMB_ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

static inline bool kmb_all_zero(const void *memory, size_t size)
{
	const unsigned char *bytes = memory;

	for (size_t i = 0; i < size; i++)
		if (bytes[i])
			return false;
	return true;
}

#define KMB_IS_ZERO(array) kmb_all_zero(array, sizeof(array))

#endif /* KMB_CORE_ARRAY_H */
