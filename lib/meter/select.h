/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From what a user names to single values. */
#ifndef KMB_METER_SELECT_H
#define KMB_METER_SELECT_H

#include "profile/codec.h"

enum kmb_chosen_by {
	KMB_BY_GLOB,
	KMB_BY_NAME,
	KMB_BY_ADDRESS, /* the point is one of those that may be there */
};

struct kmb_choice {
	const struct kmodbus_point *point; /* by name: the first variant */
	const char *name; /* the point's own, or the alias that was used */
	unsigned int element;
	enum kmb_chosen_by by;
};

typedef int kmb_choice_fn(void *context, const struct kmb_choice *choice,
			  struct kmodbus_error *err);

/* Calls @take for each value that @pattern stands for. Fails with ENOENT if there is none. */
int kmb_select(const struct kmodbus_profile *profile, const char *pattern, kmb_choice_fn *take,
	       void *context, struct kmodbus_error *err);

/* Fails with EINVAL unless @name stands for just one value. */
int kmb_select_one(const struct kmodbus_profile *profile, const char *name,
		   struct kmb_choice *choice, struct kmodbus_error *err);

/* The flags of every point that the choice may turn out to be, together. */
unsigned int kmb_choice_flags(const struct kmodbus_profile *profile,
			      const struct kmb_choice *choice);

/* Picks the variant that the device has. */
int kmb_choice_settle(struct kmb_env *env, const struct kmb_choice *choice,
		      const struct kmodbus_point **point, unsigned int *element,
		      struct kmodbus_error *err);

static inline uint32_t kmb_choice_location(const struct kmb_choice *choice)
{
	return choice->point->location + choice->element * choice->point->size;
}

/* Gives @value the name that it was asked for by. */
void kmb_choice_name(const struct kmb_choice *choice, struct kmodbus_value *value);

#endif /* KMB_METER_SELECT_H */
