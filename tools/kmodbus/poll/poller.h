/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Polling. Each meter has a descriptor, a cyclic set and a thread of its own, so
 * one that is dead, claimed or being planned anew holds up no other. Round N of
 * every meter is due N periods after one epoch, and gives exactly one reading.
 */
#ifndef POLL_POLLER_H
#define POLL_POLLER_H

#include "cli.h"

#include <pthread.h>

#define POLL_FOR_EVER UINT64_MAX

struct poll_format;

/* A point's name and unit, which meters of any family share. */
struct poll_column {
	char *name;
	char *unit;
};

struct poll_meter {
	struct poller *poller;
	const struct cli_unit *options;
	struct kmodbus_profile *profile;
	const char **patterns; /* ends with NULL */
	long *columns; /* for each value of the plan; -1: this model lacks it */
	pthread_t thread;

	/* From here on, only its thread's. */
	struct kmodbus_bus *bus; /* NULL: the port is gone */
	struct kmodbus_meter *meter;
	struct kmodbus_plan *plan; /* outlives the port, for the values' names */
	struct kmodbus_bus *old_bus; /* the one that @plan was made for, while @bus is NULL */
	uint64_t offset_ns; /* of its requests within a round */
	uint64_t patience_ns; /* how long after a round's end a reply may still come */
	uint64_t round; /* the one that is open */
	uint64_t first_round; /* of the running cyclic set */
	bool cycling;
	size_t reported; /* requests of the open round that have ended */
	uint64_t answered_ns; /* the open round's last reply; 0: none */
	bool setup_stale; /* it has been silent, so may have been changed or replaced */
	uint64_t retry_ns; /* when to try again to read its setup, or to find the bus */
	uint64_t pause_ns;
	uint64_t gone_ns;
	struct kmodbus_error trouble; /* why the open round lacks replies; code 0: it doesn't */
	int reported_code; /* the trouble last told to the user */
};

struct poller {
	struct cli *cli;
	const struct poll_format *format;
	struct poll_meter *meters;
	size_t meter_count;
	struct poll_column *columns;
	size_t column_count;
	struct kmodbus_bus_info bus; /* as it was at the start */
	uint64_t period_ns;
	uint64_t epoch_ns;
	uint64_t rounds;
	uint64_t refresh_us;
	uint64_t wait_us; /* for a bus that has gone */
	int stop_fd; /* readable once a thread has met a failure that ends the poll */

	pthread_mutex_t lock; /* the output, messages, and the fields below */
	void *screen; /* the format's own */
	int status; /* of the last failed reading */
	int fatal; /* the exit status that ended the poll */
};

/* A round of one meter. */
struct poll_reading {
	const struct poll_meter *meter;
	int64_t time_ns; /* since 1970, UTC */
};

/* Called with the lock held. Each returns an exit status. */
struct poll_format {
	int (*begin)(struct poller *poller); /* may be NULL */
	int (*print)(struct poller *poller, const struct poll_reading *reading);
	void (*end)(struct poller *poller); /* may be NULL */
	bool draws; /* it owns the screen, and shows failures itself */
};

extern const struct poll_format poll_lines, poll_csv, poll_json, poll_influx, poll_table;

/* Goes to the next value of a reading; start with *@index at 0. False after the last. */
struct poll_value {
	size_t column;
	struct kmodbus_value value; /* its kind is KMODBUS_VALUE_NONE if it is missing */
	struct kmodbus_error why;
};

bool poll_next_value(const struct poll_reading *reading, size_t *index, struct poll_value *value);

struct poll_time {
	char text[KMODBUS_TIME_TEXT_SIZE];
};

/* As "2024-02-29T13:05:09.250Z". */
struct poll_time poll_time(const struct poll_reading *reading);

/* Opens the bus for a meter, and reads its setup if it answers. Returns an exit status. */
int poll_meter_open(struct poll_meter *meter);
/* Starts the cyclic requests, if the setup has been read. Returns an exit status. */
int poll_meter_start(struct poll_meter *meter);
/* The thread; @context is its meter. */
void *poll_meter_run(void *context);
void poll_meter_close(struct poll_meter *meter);

/* Makes every thread end; call it with the lock held. The first @status that is given is the poll's. */
void poll_end(struct poller *poller, int status);

#endif /* POLL_POLLER_H */
