/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * The imaginary load: three slightly unequal phases with a few harmonics, kept
 * as phasors. Every reading and sample is worked out from them, so all agree.
 */
#ifndef KMB_EMULATOR_LOAD_H
#define KMB_EMULATOR_LOAD_H

#include <complex.h>
#include <stdbool.h>
#include <stdint.h>

#define KMB_LOAD_ORDERS 5
#define KMB_LOAD_SWING_S 600 /* the period at which the current rises and falls */

struct kmb_rating {
	double volts; /* line to neutral */
	double amps;
	double hertz;
};

struct kmb_load {
	double frequency;
	double complex phasor[2][3][KMB_LOAD_ORDERS]; /* RMS; voltages, then currents */
};

enum kmb_phase {
	KMB_L1,
	KMB_L2,
	KMB_L3,
	KMB_L12,
	KMB_L23,
	KMB_L31,
	KMB_NEUTRAL,
	KMB_ALL_PHASES, /* the total, or the average */
	KMB_ALL_LINES,
};

enum kmb_measure {
	KMB_RMS,
	KMB_THD,
	KMB_TDD,
	KMB_HARMONIC,
	KMB_ANGLE,
	KMB_UNBALANCE,
	KMB_CREST_FACTOR,
	KMB_K_FACTOR,
	KMB_DERATING,
	KMB_FREQUENCY,
	KMB_ACTIVE,
	KMB_REACTIVE,
	KMB_APPARENT,
	KMB_POWER_FACTOR,
};

/* What a point's name says that it measures. */
struct kmb_quantity {
	uint8_t measure;
	uint8_t phase;
	uint8_t order; /* of a harmonic; 0: none given */
	uint8_t tariff; /* 0: all */
	int8_t extreme; /* -1: the minimum, 1: the maximum */
	bool current; /* not voltage */
	bool energy;
	bool demand;
	bool idle; /* a direction in which nothing flows */
};

bool kmb_quantity_parse(const char *name, struct kmb_quantity *quantity);

/* The load at a moment; and at its lowest, mean or highest, by @level -1, 0 or 1. */
void kmb_load_at(struct kmb_load *load, const struct kmb_rating *rating, int64_t seconds);
void kmb_load_level(struct kmb_load *load, const struct kmb_rating *rating, int level);

/* The hours at the mean load that use as much energy as the time between two moments. */
double kmb_load_hours(int64_t from_s, int64_t to_s);

/* For an energy, this is its power. */
double kmb_load_measure(const struct kmb_load *load, const struct kmb_quantity *quantity);
double kmb_load_sample(const struct kmb_load *load, bool current, enum kmb_phase phase,
		       double cycles);

#endif /* KMB_EMULATOR_LOAD_H */
