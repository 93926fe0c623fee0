// SPDX-License-Identifier: LGPL-2.1-or-later
#include "emulator/load.h"

#include <math.h>

#define TURN (2 * M_PI)
#define CURRENT_SWING 0.08
#define CURRENT_JITTER 0.005
#define VOLTAGE_JITTER 0.004
#define FREQUENCY_JITTER 0.0006

static const int orders[KMB_LOAD_ORDERS] = { 1, 3, 5, 7, 11 };
static const double spectrum[2][KMB_LOAD_ORDERS] = {
	{ 1, 0.008, 0.02, 0.012, 0.004 },
	{ 1, 0.06, 0.09, 0.04, 0.02 },
};
static const double share[2][3] = { { 1.004, 0.997, 1.001 }, { 1, 0.93, 1.05 } };
static const double lag_degrees[3] = { 22, 25, 19 };

static void set_signal(struct kmb_load *load, bool current, int phase, double rms)
{
	double lag = TURN * (phase / 3.0 + (current ? lag_degrees[phase] / 360 : 0));
	double squares = 0;

	for (int i = 0; i < KMB_LOAD_ORDERS; i++)
		squares += spectrum[current][i] * spectrum[current][i];
	rms *= share[current][phase] / sqrt(squares);
	for (int i = 0; i < KMB_LOAD_ORDERS; i++)
		load->phasor[current][phase][i] =
			rms * spectrum[current][i] * cexp(-I * orders[i] * lag);
}

static double angle_at(int64_t seconds, int period_s)
{
	return TURN * (double)(seconds % period_s) / period_s;
}

void kmb_load_at(struct kmb_load *load, const struct kmb_rating *rating, int64_t seconds)
{
	double swing = 1 + CURRENT_SWING * sin(angle_at(seconds, KMB_LOAD_SWING_S));

	load->frequency = rating->hertz * (1 + FREQUENCY_JITTER * sin(angle_at(seconds, 31)));
	for (int phase = 0; phase < 3; phase++) {
		double volts = 1 + VOLTAGE_JITTER * sin(angle_at(seconds, 47) + phase);
		double amps = 1 + CURRENT_JITTER * sin(angle_at(seconds, 7) + 2 * phase);

		set_signal(load, false, phase, rating->volts * volts);
		set_signal(load, true, phase, rating->amps * swing * amps);
	}
}

void kmb_load_level(struct kmb_load *load, const struct kmb_rating *rating, int level)
{
	double amps = (1 + level * CURRENT_SWING) * (1 + level * CURRENT_JITTER);

	load->frequency = rating->hertz * (1 + level * FREQUENCY_JITTER);
	for (int phase = 0; phase < 3; phase++) {
		set_signal(load, false, phase, rating->volts * (1 + level * VOLTAGE_JITTER));
		set_signal(load, true, phase, rating->amps * amps);
	}
}

double kmb_load_hours(int64_t from_s, int64_t to_s)
{
	double swung =
		cos(angle_at(from_s, KMB_LOAD_SWING_S)) - cos(angle_at(to_s, KMB_LOAD_SWING_S));

	if (to_s <= from_s)
		return 0;
	return ((double)(to_s - from_s) + CURRENT_SWING * KMB_LOAD_SWING_S / TURN * swung) / 3600;
}

static double complex phasor(const struct kmb_load *load, bool current, int phase, int i)
{
	const double complex(*phases)[KMB_LOAD_ORDERS] = load->phasor[current];

	if (phase <= KMB_L3)
		return phases[phase][i];
	if (phase <= KMB_L31)
		return phases[phase - KMB_L12][i] - phases[(phase - KMB_L12 + 1) % 3][i];
	return (phases[0][i] + phases[1][i] + phases[2][i]) / (current ? 1 : 3);
}

double kmb_load_sample(const struct kmb_load *load, bool current, enum kmb_phase phase,
		       double cycles)
{
	double complex step = cexp(I * TURN * cycles);
	double complex turned = 1;
	double sum = 0;

	for (int order = 0, i = 0; i < KMB_LOAD_ORDERS; i++) {
		for (; order < orders[i]; order++)
			turned *= step;
		sum += cimag(phasor(load, current, phase, i) * turned);
	}
	return M_SQRT2 * sum;
}

/* The root of the sum of squares from harmonic @first on, each times its order to @power. */
static double magnitude(const struct kmb_load *load, bool current, int phase, int first, int power)
{
	double squares = 0;

	for (int i = first; i < KMB_LOAD_ORDERS; i++) {
		double part = cabs(phasor(load, current, phase, i)) * (power ? orders[i] : 1);

		squares += part * part;
	}
	return sqrt(squares);
}

static double rms(const struct kmb_load *load, bool current, int phase)
{
	return magnitude(load, current, phase, 0, 0);
}

static double complex harmonic(const struct kmb_load *load, bool current, int phase, int order)
{
	for (int i = 0; i < KMB_LOAD_ORDERS; i++)
		if (orders[i] == (order ? order : 1))
			return phasor(load, current, phase, i);
	return 0;
}

static double crest_factor(const struct kmb_load *load, bool current, int phase)
{
	double peak = 0;

	for (int i = 0; i < 32; i++)
		peak = fmax(peak, fabs(kmb_load_sample(load, current, phase, i / 64.0)));
	return peak / rms(load, current, phase);
}

/* The largest deviation from the average, in percent. */
static double unbalance(const struct kmb_load *load, bool current)
{
	double value[3] = { rms(load, current, 0), rms(load, current, 1), rms(load, current, 2) };
	double mean = (value[0] + value[1] + value[2]) / 3;
	double worst = 0;

	for (int phase = 0; phase < 3; phase++)
		worst = fmax(worst, fabs(value[phase] - mean));
	return 100 * worst / mean;
}

static double measure_signal(const struct kmb_load *load, const struct kmb_quantity *quantity,
			     int phase)
{
	bool current = quantity->current;
	double fundamental = cabs(phasor(load, current, phase, 0));

	switch (quantity->measure) {
	case KMB_THD:
		return 100 * magnitude(load, current, phase, 1, 0) / fundamental;
	case KMB_TDD:
		return 100 * magnitude(load, current, phase, 1, 0) / fundamental /
		       (1 + CURRENT_SWING);
	case KMB_HARMONIC:
		return 100 * cabs(harmonic(load, current, phase, quantity->order)) / fundamental;
	case KMB_ANGLE:
		return carg(harmonic(load, current, phase, quantity->order)) * 360 / TURN;
	case KMB_CREST_FACTOR:
		return crest_factor(load, current, phase);
	case KMB_DERATING:
		return fmin(1, M_SQRT2 / crest_factor(load, current, phase));
	case KMB_K_FACTOR:
		return pow(magnitude(load, current, phase, 0, 1) / rms(load, current, phase), 2);
	default:
		if (quantity->order)
			return cabs(harmonic(load, current, phase, quantity->order));
		return rms(load, current, phase);
	}
}

/* In kW and kvar. Distortion counts as reactive, so that the magnitude is V x I. */
static double complex power(const struct kmb_load *load, int phase)
{
	double apparent = rms(load, false, phase) * rms(load, true, phase);
	double active = 0;

	for (int i = 0; i < KMB_LOAD_ORDERS; i++)
		active += creal(load->phasor[0][phase][i] * conj(load->phasor[1][phase][i]));
	return (active + I * sqrt(apparent * apparent - active * active)) / 1000;
}

static double measure_power(const struct kmb_load *load, const struct kmb_quantity *quantity)
{
	double complex sum = 0;

	for (int phase = 0; phase < 3; phase++)
		if (quantity->phase == phase || quantity->phase > KMB_L3)
			sum += power(load, phase);
	switch (quantity->measure) {
	case KMB_ACTIVE:
		return creal(sum);
	case KMB_REACTIVE:
		return cimag(sum);
	case KMB_APPARENT:
		return cabs(sum);
	default:
		return creal(sum) / cabs(sum);
	}
}

double kmb_load_measure(const struct kmb_load *load, const struct kmb_quantity *quantity)
{
	int first = quantity->phase == KMB_ALL_LINES ? KMB_L12 : KMB_L1;
	double sum = 0;

	if (quantity->idle)
		return 0;
	if (quantity->measure == KMB_FREQUENCY)
		return load->frequency;
	if (quantity->measure == KMB_UNBALANCE)
		return unbalance(load, quantity->current);
	if (quantity->measure >= KMB_ACTIVE)
		return measure_power(load, quantity);
	if (quantity->phase < KMB_ALL_PHASES)
		return measure_signal(load, quantity, quantity->phase);
	for (int phase = first; phase < first + 3; phase++)
		sum += measure_signal(load, quantity, phase);
	return sum / 3;
}
