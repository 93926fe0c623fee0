/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Arrays that grow. */
#ifndef KMB_PROFILE_ARRAY_H
#define KMB_PROFILE_ARRAY_H

#include <stdbool.h>
#include <stdlib.h>

/*
 * Makes room for one more after @count elements; false for want of memory. The
 * capacity is implied: 16, or the least power of two that has ever been enough.
 */
#define KMB_ARRAY_GROW(array, count)                                                           \
	({                                                                                     \
		size_t used_ = (count);                                                        \
		void *room_ = (array);                                                         \
                                                                                               \
		if (!room_ || (used_ >= 16 && !(used_ & (used_ - 1))))                         \
			room_ = reallocarray(room_, used_ ? 2 * used_ : 16, sizeof(*(array))); \
		if (room_)                                                                     \
			(array) = room_;                                                       \
		room_ != NULL;                                                                 \
	})

#endif /* KMB_PROFILE_ARRAY_H */
