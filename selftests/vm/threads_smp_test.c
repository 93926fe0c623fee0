// SPDX-License-Identifier: GPL-2.0-only
/* Many threads on one open bus. */
#include <kselftest_harness.h>

#include <pthread.h>
#include <stdatomic.h>

#include "station.h"

#define THREADS 4
#define ROUNDS 25

struct shared {
	struct kmodbus_bus *bus;
	atomic_uint next_unit;
	atomic_uint right;
	atomic_uint collected[THREADS * ROUNDS];
};

FIXTURE(threads)
{
	struct sim_line *line;
	struct station station;
};

FIXTURE_SETUP(threads)
{
	self->line = sim_line_new(115200, "8E1");
	sim_unit_new(self->line, 1, THREADS, NULL);
	station_start(&self->station, self->line, NULL, "--direction none --delivery 1s");
}

FIXTURE_TEARDOWN(threads)
{
	station_stop(&self->station);
	sim_line_free(self->line);
}

/* A stall of the host can break any one frame, so each request has retries. */
static struct kmodbus_target target_of(unsigned int unit)
{
	return (struct kmodbus_target){ .unit = unit, .retries = 5 };
}

static struct kmodbus_query query_of(uint64_t tag)
{
	const struct kmodbus_target target = target_of(1);
	struct kmodbus_query query;

	kmodbus_query_read(&query, &target, KMODBUS_TABLE_HOLDING, (unsigned int)tag, 1, NULL);
	query.tag = tag;
	return query;
}

static void *read_blocking(void *argument)
{
	struct shared *shared = argument;
	const struct kmodbus_target target = target_of(++shared->next_unit);

	for (unsigned int address = 0; address < ROUNDS; address++) {
		uint16_t value;

		if (!kmodbus_bus_read_registers(shared->bus, &target, KMODBUS_TABLE_HOLDING,
						address, 1, &value, NULL) &&
		    value == rs485_sim_value(target.unit, address))
			shared->right++;
	}
	return NULL;
}

/* Ends only when the port goes, so one that blocked in the kernel would hang the test. */
static void *collect(void *argument)
{
	struct shared *shared = argument;
	struct kmodbus_reply reply;

	while (kmodbus_bus_collect(shared->bus, &reply, -1, NULL) != -ENODEV) {
		struct kmodbus_query query = query_of(reply.tag);
		uint16_t value;

		if (!kmodbus_reply_registers(&reply, &query, &value, NULL) &&
		    value == rs485_sim_value(1, query.tag)) {
			shared->collected[query.tag]++;
			shared->right++;
		}
	}
	return NULL;
}

TEST_F_TIMEOUT(threads, each_reply_reaches_one_thread_and_the_right_one, 120)
{
	struct shared shared = { .bus = self->station.bus };
	pthread_t readers[THREADS], collectors[THREADS];
	int64_t deadline_ns = now_ns() + 100 * NS_PER_S;

	for (int i = 0; i < THREADS; i++) {
		pthread_create(&readers[i], NULL, read_blocking, &shared);
		pthread_create(&collectors[i], NULL, collect, &shared);
	}
	for (uint64_t tag = 0; tag < ARRAY_SIZE(shared.collected); tag++) {
		struct kmodbus_query query = query_of(tag);

		/* Leave room in the descriptor's queue for the blocking calls. */
		while (tag >= 32 && !shared.collected[tag - 32] && now_ns() < deadline_ns)
			sleep_ms(5);
		EXPECT_EQ(0, kmodbus_bus_submit(shared.bus, &query, NULL));
	}
	while (shared.right < 2 * THREADS * ROUNDS && now_ns() < deadline_ns)
		sleep_ms(20);
	sim_port_unplug(self->station.port);
	for (int i = 0; i < THREADS; i++) {
		pthread_join(readers[i], NULL);
		pthread_join(collectors[i], NULL);
	}
	EXPECT_EQ(2U * THREADS * ROUNDS, (unsigned int)shared.right);
	for (size_t tag = 0; tag < ARRAY_SIZE(shared.collected); tag++)
		EXPECT_EQ(1U, (unsigned int)shared.collected[tag]);
}

TEST_HARNESS_MAIN
