/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a type or a parameter takes, in words. */
#ifndef KMB_PROFILE_DESCRIBE_H
#define KMB_PROFILE_DESCRIBE_H

#include "profile/profile.h"

/* Such as "660|120" or "0..4". */
void kmb_describe_parameter(const struct kmb_parameter *parameter, char *buffer, size_t size);

/* These two append to the list in @buffer, and take NULL. */
void kmb_describe_set(const struct kmb_set *set, char *buffer, size_t size);
void kmb_describe_labels(const struct kmb_labels *labels, char *buffer, size_t size);

#endif /* KMB_PROFILE_DESCRIBE_H */
