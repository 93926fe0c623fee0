// SPDX-License-Identifier: GPL-2.0-only
/* How fast profiles load, and how much wire time the planner saves. Prints Markdown. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include <kmodbus.h>

#include "core/bytes.h"
#include "profile/builtin.h"

#define RUNS 21
#define COPIES 10
#define LOAD_MS_MAX 30
#define LOAD_MB_MAX 16
#define GROWTH_MAX 13 /* for COPIES times the size */

struct load {
	double ms;
	double mb;
	size_t points;
};

static void *need(void *made, const struct kmodbus_error *err)
{
	if (made)
		return made;
	fprintf(stderr, "%s\n", err->message);
	exit(1);
}

/* Page faults included. */
static double cpu_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
	return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

/* In a new process, as the command does it: no memory is warm. @text is NULL for a built-in. */
static struct load load_once(const char *name, const char *text)
{
	struct load load = { 0 };
	int ends[2];

	fflush(stdout);
	if (pipe(ends))
		exit(1);
	if (!fork()) {
		struct kmodbus_profile *profile;
		struct kmodbus_error err;
		struct rusage usage;

		load.ms = -cpu_ms();
		profile = text ? kmodbus_profile_parse(text, strlen(text), name, &err) :
				 kmodbus_profile_open(name, &err);
		load.ms += cpu_ms();
		load.points = kmodbus_profile_point_count(need(profile, &err));
		getrusage(RUSAGE_SELF, &usage);
		load.mb = (double)usage.ru_maxrss * 1024 / 1e6;
		_exit(write(ends[1], &load, sizeof(load)) != sizeof(load));
	}
	close(ends[1]);
	if (read(ends[0], &load, sizeof(load)) != sizeof(load))
		exit(1);
	close(ends[0]);
	wait(NULL);
	return load;
}

static int by_time(const void *a, const void *b)
{
	const struct load *x = a, *y = b;

	return (x->ms > y->ms) - (x->ms < y->ms);
}

/* Returns the fastest run, because whatever else the host does can only add to the time. */
static struct load report_load(const char *name, const char *text)
{
	struct load loads[RUNS];

	for (int i = 0; i < RUNS; i++)
		loads[i] = load_once(name, text);
	qsort(loads, RUNS, sizeof(*loads), by_time);
	printf("| %s | %zu | %.1f | %.1f | %.1f |\n", name, loads[0].points, loads[0].ms,
	       loads[RUNS / 2].ms, loads[0].mb);
	return loads[0];
}

/* The profile with its "points" written out COPIES times. One table holds them only as variants. */
static char *multiply(const char *name)
{
	const struct kmb_builtin_profile *builtin = kmb_builtin_profiles;
	const char *start, *end;
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	while (strcmp(builtin->name, name) != 0)
		builtin++;
	start = strstr(builtin->text, "\npoints:\n") + strlen("\npoints:\n");
	for (end = start; *end && strchr(" #\n", *end);)
		end = strchr(end, '\n') + 1;
	fwrite(builtin->text, 1, start - builtin->text, out);
	for (int copy = 0; copy < COPIES; copy++) {
		fprintf(out, "- at: 0\n  when: reg(0) == %d\n  prefix: '%.*s%.0d'\n  points:\n",
			copy, copy ? 4 : 0, "copy", copy);
		fwrite(start, 1, end - start, out);
	}
	fputs(end, out);
	fclose(out);
	return text;
}

static int target(bool met, const char *what)
{
	printf("- %s: %s\n", what, met ? "met" : "MISSED");
	return !met;
}

static int bench_loading(void)
{
	struct load one = { 0 }, ten;
	char *large;

	puts("| profile | points | CPU ms, fastest | median | peak MB of the process |\n|---|---|---|---|---|");
	for (size_t i = 0; kmodbus_profile_builtin(i); i++) {
		struct load load = report_load(kmodbus_profile_builtin(i), NULL);

		if (!strcmp(kmodbus_profile_builtin(i), "pm180"))
			one = load;
	}
	large = multiply("pm180");
	ten = report_load("pm180, ten times", large);
	free(large);
	printf("\nTen times the points take %.1f times the time and %.1f times the memory.\n\n",
	       ten.ms / one.ms, ten.mb / one.mb);
	return target(one.ms < LOAD_MS_MAX && one.mb < LOAD_MB_MAX,
		      "pm180 loads in under 30 ms and 16 MB") +
	       target(ten.ms < GROWTH_MAX * one.ms && ten.mb < GROWTH_MAX * one.mb,
		      "ten times the size costs under 13 times as much");
}

/* Planning reads only the setup: these registers, in pairs of address and value, and zeroes. */
static const struct meter {
	const char *profile;
	uint16_t setup[24];
} meters[] = {
	{ "pqmii", { 0 } },
	{ "pm130", { 2304, 1, 2305, 10, 2306, 200, 2566, 546 } },
	{ "pm180", { 241,   9999, 242,	 828, 243,   200, 46116, 5,   46118, 5,
		     46208, 1,	  46209, 10,  46211, 10,  46213, 200, 46215, 200 } },
	{ "powersmart-plus", { 241,  9999, 242,	 828, 243,  100, 2304,	1,     2305,  10,
			       2306, 200,  2315, 50,  2324, 1,	 46082, 13530, 46116, 5 } },
};

static int answer(void *context, unsigned int unit __attribute__((unused)), const uint8_t *request,
		  size_t length __attribute__((unused)), uint8_t *reply,
		  struct kmodbus_error *err __attribute__((unused)))
{
	const struct meter *meter = context;
	size_t address = kmb_get16(request + 1), count = kmb_get16(request + 3);

	memcpy(reply, request, 5);
	if (request[0] != 3)
		return 5;
	reply[1] = 2 * count;
	memset(reply + 2, 0, reply[1]);
	for (const uint16_t *pair = meter->setup; *pair; pair += 2) {
		if (*pair - address < count)
			kmb_put16(reply + 2 + 2 * (*pair - address), pair[1]);
	}
	return 2 + reply[1];
}

static struct kmodbus_plan *make_plan(struct kmodbus_meter *meter, unsigned int flags,
				      const char *patterns)
{
	struct kmodbus_error err;
	struct kmodbus_plan *plan = need(kmodbus_plan_new(meter, flags, &err), &err);
	char *copy = strdup(patterns);

	for (char *rest = copy; rest;)
		need(kmodbus_plan_add(plan, strsep(&rest, " "), &err) ? NULL : plan, &err);
	need(kmodbus_plan_prepare(plan, &err) < 0 ? NULL : plan, &err);
	free(copy);
	return plan;
}

static double take_plan(struct kmodbus_plan *plan, size_t *requests)
{
	double ms = (double)kmodbus_plan_wire_time(plan) / 1e6;

	*requests += kmodbus_plan_request_count(plan);
	kmodbus_plan_free(plan);
	return ms;
}

static double one_by_one(struct kmodbus_meter *meter, const char *patterns, size_t *requests)
{
	struct kmodbus_plan *all = make_plan(meter, 0, patterns);
	struct kmodbus_value value;
	double ms = 0;

	for (size_t i = 0; i < kmodbus_plan_value_count(all); i++) {
		kmodbus_plan_value(all, i, &value, NULL);
		ms += take_plan(make_plan(meter, 0, value.name), requests);
	}
	kmodbus_plan_free(all);
	return ms;
}

static int bench_plan(const struct meter *device, const char *title, const char *patterns)
{
	static const unsigned int flags[] = { 0, KMODBUS_PLAN_ASSIGN,
					      KMODBUS_PLAN_ASSIGN | KMODBUS_PLAN_OWN_MAP };
	struct kmodbus_error err;
	struct kmodbus_profile *profile = need(kmodbus_profile_open(device->profile, &err), &err);
	struct kmodbus_meter *meter =
		need(kmodbus_meter_new_transport(answer, (void *)device, 1, profile, &err), &err);
	size_t requests = 0;
	double before = one_by_one(meter, patterns, &requests);
	int worse = 0;

	printf("| %s | %s | %zu, %.0f ms |", device->profile, title, requests, before);
	for (size_t i = 0; i < sizeof(flags) / sizeof(*flags); i++) {
		double ms;

		requests = 0;
		ms = take_plan(make_plan(meter, flags[i], patterns), &requests);
		printf(" %zu, %.0f ms |", requests, ms);
		worse |= ms > before;
		before = ms;
	}
	putchar('\n');
	kmodbus_meter_free(meter);
	kmodbus_profile_free(profile);
	return worse;
}

static int bench_planning(void)
{
	static const char panel[] =
		"voltage.l? current.l? power.active.total power.reactive.total power_factor.total frequency energy.active.import";
	int worse = 0;

	puts("\nRequests and wire time of a round, at 19200 8E1:\n\n"
	     "| profile | points | one request per point | planned | assigned | assigned, own map |\n"
	     "|---|---|---|---|---|---|");
	for (size_t i = 0; i < sizeof(meters) / sizeof(*meters); i++) {
		worse |= bench_plan(&meters[i], "panel", panel);
		worse |= bench_plan(&meters[i], "all", "*");
	}
	putchar('\n');
	return target(!worse, "no column is slower than the one before");
}

int main(void)
{
	int missed = bench_loading();

	return missed + bench_planning() ? 1 : 0;
}
