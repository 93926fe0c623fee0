/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * The build compiles the files of lib/profiles into the library, so that it
 * has them wherever it is installed and however it is linked.
 */
#ifndef KMB_PROFILE_BUILTIN_H
#define KMB_PROFILE_BUILTIN_H

#include <stddef.h>

struct kmb_builtin_profile {
	const char *name; /* the file's name without ".yaml" */
	const char *text; /* followed by a NUL */
	size_t size;
};

/* Sorted by file name. An entry whose name is NULL ends it. */
extern const struct kmb_builtin_profile kmb_builtin_profiles[];

#endif
