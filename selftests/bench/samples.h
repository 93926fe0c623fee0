/* SPDX-License-Identifier: GPL-2.0-only */
/* A set of measured times. All zeroes is an empty set. */
#ifndef BENCH_SAMPLES_H
#define BENCH_SAMPLES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct samples {
	int64_t *ns;
	size_t count;
};

void samples_add(struct samples *samples, int64_t ns);
void samples_sort(struct samples *samples);
void samples_free(struct samples *samples);

/* The least time that a @share of the sorted set does not exceed; NAN if it is empty. */
double samples_quantile_us(const struct samples *samples, double share);

static inline double samples_least_us(const struct samples *samples)
{
	return samples_quantile_us(samples, 0);
}

static inline double samples_worst_us(const struct samples *samples)
{
	return samples_quantile_us(samples, 1);
}

#endif /* BENCH_SAMPLES_H */
