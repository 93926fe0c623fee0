/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef KMB_CORE_ARRAY_H
#define KMB_CORE_ARRAY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>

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

/*
 * Makes room for one more after @count elements; false for want of memory. The
 * capacity is implied: 16, or the least power of two that has ever been enough.
 */
#define KMB_ARRAY_GROW(array, count)                                        \
	({                                                                  \
		size_t used_ = (count);                                     \
		void *room_ = (array);                                      \
                                                                            \
		if (!room_ || (used_ >= 16 && !(used_ & (used_ - 1))))      \
			room_ = reallocarray(room_, used_ ? 2 * used_ : 16, \
					     sizeof(typeof((array)[0])));   \
		if (room_)                                                  \
			(array) = room_;                                    \
		room_ != NULL;                                              \
	})

#endif /* KMB_CORE_ARRAY_H */
