/* SPDX-License-Identifier: GPL-2.0-only */
/* Timing distributions as SVG: for each time, the share of exchanges that took longer. */
#ifndef BENCH_PLOT_H
#define BENCH_PLOT_H

#include "cell.h"

enum panel {
	PANEL_LATE,
	PANEL_RELEASE,
	PANEL_START,
	PANELS
};

/* Copies the sorted @samples. */
void plot_add(enum panel panel, enum client client, const struct samples *samples);
/* Writes timing.svg beside the report, if anything was added. */
void plot_write(void);

#endif /* BENCH_PLOT_H */
