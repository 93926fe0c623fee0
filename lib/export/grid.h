/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the writers share: one time base for channels that each have their own. */
#ifndef KMB_EXPORT_GRID_H
#define KMB_EXPORT_GRID_H

#include <kmodbus/waveform.h>

/* Instants at the fastest channel's rate, from the first sample to the last. */
struct kmb_grid {
	double start_s;
	double period_s;
	size_t rows;
};

int kmb_grid_make(const struct kmodbus_waveform *waveform, struct kmb_grid *grid,
		  struct kmodbus_error *err);

static inline double kmb_grid_time(const struct kmb_grid *grid, size_t row)
{
	return grid->start_s + (double)row * grid->period_s;
}

/*
 * The sample whose nearest instant is @row, or NaN. With @hold, a slower channel
 * keeps each value until its next one.
 */
double kmb_grid_value(const struct kmb_grid *grid, const struct kmodbus_channel *channel,
		      size_t row, bool hold);

/* The least and the greatest sample, with 0 counted in. */
void kmb_channel_span(const struct kmodbus_channel *channel, double *low, double *high);

/* Flushes @file, and reports any failure to write it. */
int kmb_export_finish(FILE *file, struct kmodbus_error *err);

#endif /* KMB_EXPORT_GRID_H */
