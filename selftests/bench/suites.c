// SPDX-License-Identifier: GPL-2.0-only
/* The suites that are made of cells. */
#include "suites.h"

#include <math.h>
#include <string.h>
#include <sys/utsname.h>

#include "plot.h"
#include "report.h"

#define BIT_US (1e6 / 115200)

static const struct cell headline = {
	.baud = 115200,
	.registers = 10,
	.load = REALTIME,
	.count = 2000,
};

/* Over all cells of kmodbus. */
static struct {
	unsigned int exchanges;
	unsigned int failed;
	unsigned int short_silences;
	unsigned int early_releases;
} total;

struct outcome suites_run(struct cell cell)
{
	struct outcome outcome = cell_run(cell);

	report_cell(&cell, &outcome);
	if (cell.client >= LIBMODBUS)
		return outcome;
	total.exchanges += outcome.exchanges;
	total.failed += outcome.failed;
	total.short_silences += outcome.short_silences;
	for (size_t i = 0; i < outcome.release.count; i++)
		total.early_releases += outcome.release.ns[i] < 0;
	return outcome;
}

void suites_finish(void)
{
	if (!total.exchanges)
		return;
	report_target("no silence under t3.5", !total.short_silences, "%u in %u exchanges",
		      total.short_silences, total.exchanges);
	report_target("RTS never released before the last stop bit", !total.early_releases,
		      "%u times", total.early_releases);
	report_target("no exchange fails", !total.failed, "%u failed", total.failed);
}

static struct outcome run_as(struct cell cell, enum client client)
{
	cell.client = client;
	return suites_run(cell);
}

/* For a cell whose distributions nobody needs. */
static struct outcome figures_of(struct cell cell, enum client client)
{
	struct outcome outcome = run_as(cell, client);

	outcome_free(&outcome);
	return outcome;
}

static bool is_preempt_rt(void)
{
	struct utsname system;

	return !uname(&system) && strstr(system.version, "PREEMPT_RT");
}

static void judge_headline(const struct outcome *ours, const struct outcome *peer)
{
	double late_us = samples_worst_us(&ours->late), peer_us = samples_worst_us(&peer->late);
	double release_us = samples_worst_us(&ours->release);

	report_target("rate under the real-time load at least 0.995", ours->rate >= 0.995, "%.4f",
		      ours->rate);
	if (is_preempt_rt()) {
		report_target("worst late silence at most 100 us", late_us <= 100,
			      "%.1f us; libmodbus %.0f us", late_us, peer_us);
	} else {
		report_target("worst late silence at most 50 us", late_us <= 50, "%.1f us",
			      late_us);
		report_target("and at least 50 times less than libmodbus", 50 * late_us <= peer_us,
			      "%.0f times", peer_us / late_us);
	}
	report_target("worst RTS release within 2 bit times, 17.4 us", release_us <= 2 * BIT_US,
		      "%.1f to %.1f us", samples_least_us(&ours->release), release_us);
}

void suite_headline(void)
{
	struct outcome outcome[CLIENTS];

	report_table("Back to back under the real-time load", false);
	for (int client = 0; client < CLIENTS; client++) {
		struct cell cell = headline;

		if (client != KMODBUS)
			cell.count = client == LIBMODBUS || client == KMODBUS_QUEUED ? 1000 : 200;
		outcome[client] = run_as(cell, client);
		if (client == LIBMODBUS_USUAL)
			continue;
		plot_add(PANEL_LATE, client, &outcome[client].late);
		plot_add(PANEL_RELEASE, client, &outcome[client].release);
	}
	judge_headline(&outcome[KMODBUS], &outcome[LIBMODBUS]);
	for (int client = 0; client < CLIENTS; client++)
		outcome_free(&outcome[client]);
}

void suite_cycle(void)
{
	static const enum client clients[] = { KMODBUS_QUEUED, LIBMODBUS, LIBMODBUS_USUAL };
	struct cell cell = headline;

	cell.period_ms = 20;
	cell.count = 1000;
	report_table("A 20 ms cycle", true);
	for (size_t i = 0; i < COUNT(clients); i++) {
		struct outcome outcome = run_as(cell, clients[i]);
		double band_us =
			samples_worst_us(&outcome.start) - samples_least_us(&outcome.start);

		if (clients[i] == KMODBUS_QUEUED)
			report_target("an ordinary process's cycles start within a 50 us band",
				      band_us <= 50, "%.1f us", band_us);
		plot_add(PANEL_START, clients[i], &outcome.start);
		outcome_free(&outcome);
	}
}

/* The worst cell so far for one of the two rate targets. */
struct worst {
	unsigned int cells;
	unsigned int misses;
	double margin;
	double rate;
	struct cell cell;
};

static void note(struct worst *worst, const struct cell *cell, double rate, double floor)
{
	worst->misses += rate < floor;
	if (!worst->cells++ || rate - floor < worst->margin) {
		worst->margin = rate - floor;
		worst->rate = rate;
		worst->cell = *cell;
	}
}

static void report_worst(const char *target, const struct worst *worst)
{
	if (worst->cells)
		report_target(target, !worst->misses,
			      "%u of %u cells; closest: %.4f against %.4f (%s)",
			      worst->cells - worst->misses, worst->cells, worst->rate,
			      worst->rate - worst->margin, cell_name(&worst->cell));
}

/* Clients that are locked to one USB timer tie, apart from microseconds at either end. */
static double as_printed(double rate)
{
	return round(rate * 1e4) / 1e4;
}

static void compare(const struct cell *cells, size_t count)
{
	struct worst of_limit = { 0 }, of_peers = { 0 };

	report_table("Rates, receivers and loads", false);
	for (const struct cell *cell = cells; cell < cells + count; cell++) {
		double rate = figures_of(*cell, KMODBUS).rate, best = 0;

		figures_of(*cell, KMODBUS_PLAIN);
		for (int client = LIBMODBUS; client < CLIENTS; client++) {
			struct outcome peer = figures_of(*cell, client);

			if (!peer.short_silences)
				best = fmax(best, peer.rate);
		}
		if (cell->receiver == BYTEWISE && cell->baud <= 115200)
			note(&of_limit, cell, rate, 0.995);
		else
			note(&of_peers, cell, as_printed(rate), as_printed(best));
	}
	report_worst("rate byte by byte, up to 115200, at least 0.995", &of_limit);
	report_worst("other rates never below the best peer that keeps t3.5", &of_peers);
}

void suite_subset(void)
{
	static const struct cell cells[] = {
		{ .baud = 9600, .registers = 10, .receiver = BYTEWISE, .load = REALTIME },
		{ .baud = 19200, .registers = 125, .receiver = BYTEWISE, .load = HOGS },
		{ .baud = 115200, .registers = 1, .receiver = BYTEWISE, .load = HOGS },
		{ .baud = 115200, .registers = 10, .receiver = BYTEWISE, .load = IDLE },
		{ .baud = 921600, .registers = 125, .receiver = BYTEWISE, .load = IDLE },
		{ .baud = 19200, .registers = 10, .receiver = FIFO_8, .load = IDLE },
		{ .baud = 115200, .registers = 10, .receiver = FIFO_8, .load = REALTIME },
		{ .baud = 115200, .registers = 10, .receiver = USB_1MS, .load = REALTIME },
		{ .baud = 9600, .registers = 10, .receiver = USB_16MS, .load = IDLE },
	};

	compare(cells, COUNT(cells));
}

void suite_grid(void)
{
	static const unsigned int bauds[] = { 9600, 19200, 115200, 921600 };
	static const unsigned int registers[] = { 1, 10, 125 };
	struct cell cells[COUNT(bauds) * COUNT(registers) * RECEIVERS * LOADS];

	for (size_t i = 0; i < COUNT(cells); i++)
		cells[i] = (struct cell){
			.load = i % LOADS,
			.receiver = i / LOADS % RECEIVERS,
			.registers = registers[i / LOADS / RECEIVERS % COUNT(registers)],
			.baud = bauds[i / LOADS / RECEIVERS / COUNT(registers)],
		};
	compare(cells, COUNT(cells));
}

void suite_cost(void)
{
	struct cell cell = { .baud = 19200, .registers = 10, .count = 300 };
	double cpu_us[CLIENTS];

	report_table("CPU per exchange", false);
	for (int client = 0; client < CLIENTS; client++)
		cpu_us[client] = figures_of(cell, client).cpu_us;
	report_target("CPU per exchange no more than libmodbus",
		      cpu_us[KMODBUS] <= cpu_us[LIBMODBUS], "%.0f us against %.0f us",
		      cpu_us[KMODBUS], cpu_us[LIBMODBUS]);
}

static void many_buses(void)
{
	struct cell cell = { .baud = 19200, .registers = 10, .count = 100 };
	struct outcome one = figures_of(cell, KMODBUS), many;

	cell.buses = 16;
	many = figures_of(cell, KMODBUS);
	report_target("16 buses at once, each at least 0.98", many.rate >= 0.98, "the slowest %.4f",
		      many.rate);
	report_target("CPU per exchange on 16 buses within 1.2 times that on one",
		      many.cpu_us <= 1.2 * one.cpu_us, "%.0f us against %.0f us", many.cpu_us,
		      one.cpu_us);
}

static void judge_same_rate(const char *target, struct cell cell, double alone)
{
	double rate = figures_of(cell, KMODBUS).rate;

	report_target(target, rate >= alone - 0.001, "%.4f against %.4f", rate, alone);
}

void suite_scale(void)
{
	struct cell one = { .baud = 115200, .registers = 10, .count = 1000 };
	struct cell units = one, processes = one;
	double alone;

	report_table("Many buses, units and processes", false);
	many_buses();
	alone = figures_of(one, KMODBUS).rate;
	units.units = 247;
	judge_same_rate("247 units at the rate of one, to 0.001", units, alone);
	processes.processes = 100;
	judge_same_rate("100 processes at the rate of one, to 0.001", processes, alone);
}
