// SPDX-License-Identifier: GPL-2.0-only
#include "samples.h"

#include <math.h>
#include <stdlib.h>

#include "util.h"

void samples_add(struct samples *samples, int64_t ns)
{
	/* The array doubles whenever the count reaches a power of two. */
	if (!(samples->count & (samples->count - 1))) {
		samples->ns = reallocarray(samples->ns, 2 * samples->count + 1, sizeof(ns));
		if (!samples->ns)
			die("no memory for samples");
	}
	samples->ns[samples->count++] = ns;
}

static int ascending(const void *a, const void *b)
{
	int64_t x = *(const int64_t *)a, y = *(const int64_t *)b;

	return (x > y) - (x < y);
}

void samples_sort(struct samples *samples)
{
	if (samples->count)
		qsort(samples->ns, samples->count, sizeof(*samples->ns), ascending);
}

void samples_free(struct samples *samples)
{
	free(samples->ns);
	*samples = (struct samples){ 0 };
}

double samples_quantile_us(const struct samples *samples, double share)
{
	size_t rank = (size_t)ceil(share * (double)samples->count - 1e-9);

	if (!samples->count)
		return NAN;
	return (double)samples->ns[rank ? rank - 1 : 0] / NS_PER_US;
}
