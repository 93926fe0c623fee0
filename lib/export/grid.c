// SPDX-License-Identifier: LGPL-2.1-or-later
#include "export/grid.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "core/error.h"

#define ROWS_MAX 1e7

int kmb_grid_make(const struct kmodbus_waveform *waveform, struct kmb_grid *grid,
		  struct kmodbus_error *err)
{
	double end_s = -INFINITY;
	double steps;

	*grid = (struct kmb_grid){ .start_s = INFINITY, .period_s = INFINITY };
	for (size_t i = 0; i < waveform->channel_count; i++) {
		const struct kmodbus_channel *channel = waveform->channels[i];

		grid->start_s = fmin(grid->start_s, channel->start_s);
		grid->period_s = fmin(grid->period_s, channel->period_s);
		end_s = fmax(end_s,
			     channel->start_s + (double)(channel->count - 1) * channel->period_s);
	}
	steps = ceil((end_s - grid->start_s) / grid->period_s - 0.5);
	if (!(steps >= 0 && steps < ROWS_MAX))
		return kmb_fail(err, E2BIG,
				"the channels lie too far apart in time; export them one by one");
	grid->rows = (size_t)steps + 1;
	return 0;
}

double kmb_grid_value(const struct kmb_grid *grid, const struct kmodbus_channel *channel,
		      size_t row, bool hold)
{
	/* The margin keeps rounding from deciding a tie one way here and another there. */
	double until_s = kmb_grid_time(grid, row) + 0.500001 * grid->period_s - channel->start_s;
	double index = floor(until_s / channel->period_s);

	if (index < 0 || index >= (double)channel->count)
		return NAN;
	if (!hold && until_s - index * channel->period_s >= grid->period_s)
		return NAN;
	return channel->samples[(size_t)index];
}

void kmb_channel_span(const struct kmodbus_channel *channel, double *low, double *high)
{
	*low = 0;
	*high = 0;
	for (size_t i = 0; i < channel->count; i++) {
		*low = fmin(*low, channel->samples[i]);
		*high = fmax(*high, channel->samples[i]);
	}
}

int kmb_export_finish(FILE *file, struct kmodbus_error *err)
{
	int code = fflush(file) ? errno : 0;

	if (!code && ferror(file))
		code = EIO;
	return code ? kmb_fail(err, code, "can't write the waveform: %s", strerror(code)) : 0;
}
