/* SPDX-License-Identifier: GPL-2.0-only */
/* A file that replaces an older one only once it is complete. */
#ifndef DRAFT_H
#define DRAFT_H

#include <stdbool.h>
#include <stdio.h>

struct draft {
	FILE *file;
	char *path;
	char *temporary; /* NULL: a pipe, device or link, which is written in place */
};

/* Each returns an exit status. A draft that is all zeroes, or failed to open, may be closed. */
int draft_open(struct draft *draft, const char *path);
int draft_close(struct draft *draft, bool keep);

#endif /* DRAFT_H */
