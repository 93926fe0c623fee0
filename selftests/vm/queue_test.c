// SPDX-License-Identifier: GPL-2.0-only
/* The kernel's queue through the library: asynchronous and cyclic requests, and claims. */
#include <kselftest_harness.h>

#include <poll.h>
#include <signal.h>

#include "station.h"

#define DEAD_UNIT 9
#define WAIT_MS 5000

FIXTURE(queue)
{
	struct sim_line *line;
	struct sim_unit *units; /* 1 to 3 */
	struct station station;
	struct kmodbus_bus *bus;
	struct kmodbus_bus *other;
	struct kmodbus_reply reply;
	struct kmodbus_error err;
};

FIXTURE_SETUP(queue)
{
	self->line = sim_line_new(115200, "8E1");
	self->units = sim_unit_new(self->line, 1, 3, "strict=1");
	station_start(&self->station, self->line, "direction=rts",
		      "--direction rts --timeout 10ms");
	self->bus = self->station.bus;
	self->other = kmodbus_bus_open(NULL, 0, NULL);
	ASSERT_NE(NULL, self->other);
}

FIXTURE_TEARDOWN(queue)
{
	kmodbus_bus_close(self->other);
	station_stop(&self->station);
	sim_line_free(self->line);
}

/* Its tag is the address. */
static struct kmodbus_query read_of(unsigned int unit, unsigned int address, unsigned int count)
{
	const struct kmodbus_target target = { .unit = unit };
	struct kmodbus_query query;

	kmodbus_query_read(&query, &target, KMODBUS_TABLE_HOLDING, address, count, NULL);
	query.tag = address;
	return query;
}

static int submit(struct kmodbus_bus *bus, unsigned int unit, unsigned int address)
{
	struct kmodbus_query query = read_of(unit, address, 1);

	return kmodbus_bus_submit(bus, &query, NULL);
}

static int ask(struct kmodbus_bus *bus, unsigned int unit)
{
	struct kmodbus_query query = read_of(unit, 0, 1);
	struct kmodbus_reply reply;

	return kmodbus_bus_transact(bus, &query, &reply, NULL);
}

/* The next reply's register, or a negative errno. */
static int next_value(FIXTURE_DATA(queue) * self, struct kmodbus_bus *bus, int timeout_ms)
{
	int ret = kmodbus_bus_collect(bus, &self->reply, timeout_ms, &self->err);
	struct kmodbus_query query = read_of(self->reply.unit, (unsigned int)self->reply.tag, 1);
	uint16_t value = 0;

	if (!ret)
		ret = kmodbus_reply_registers(&self->reply, &query, &value, &self->err);
	return ret ? ret : value;
}

static struct kmodbus_cyclic every(uint32_t period_ms, unsigned int unit, unsigned int address)
{
	return (struct kmodbus_cyclic){ .query = read_of(unit, address, 1),
					.period_us = period_ms * 1000 };
}

TEST_F(queue, submit_cancel_and_collect)
{
	struct pollfd ready = { kmodbus_bus_fd(self->bus), POLLIN, 0 };

	EXPECT_EQ(-EAGAIN, next_value(self, self->bus, 0));
	EXPECT_EQ(-EAGAIN, next_value(self, self->bus, 20));
	for (unsigned int address = 0; address < 64; address++)
		EXPECT_EQ(0, submit(self->bus, 2, address));
	EXPECT_EQ(-ENOBUFS, submit(self->bus, 2, 64));
	EXPECT_EQ(0, kmodbus_bus_cancel(self->bus, 63, NULL));
	EXPECT_EQ(-ENOENT, kmodbus_bus_cancel(self->bus, 99, NULL));
	EXPECT_EQ(1, poll(&ready, 1, WAIT_MS));
	for (int i = 0; i < 64; i++) {
		int value = next_value(self, self->bus, WAIT_MS);

		EXPECT_EQ(self->reply.tag == 63 ? -ECANCELED : 2000 + (int)self->reply.tag, value);
	}
	EXPECT_EQ(63, sim_get(self->units, "answered"));
}

TEST_F(queue, waiting_ends_when_the_port_goes)
{
	ASSERT_EQ(0, kmodbus_bus_claim(self->other, 1, 0, NULL));
	ASSERT_EQ(0, submit(self->bus, 1, 0));
	sim_port_unplug(self->station.port);
	EXPECT_EQ(-ENODEV, next_value(self, self->bus, WAIT_MS));
	EXPECT_EQ(ENODEV, self->reply.status);
	EXPECT_EQ(-ENODEV, next_value(self, self->bus, -1));
	EXPECT_EQ(-ENODEV, ask(self->bus, 1));
}

TEST_F(queue, cycles_run_while_the_program_sleeps)
{
	const struct kmodbus_cyclic set[] = { every(20, 1, 5), every(40, 2, 6) };
	struct kmodbus_schedule schedule = {};
	uint64_t cycles[2] = {};

	ASSERT_EQ(0, kmodbus_bus_start_cycle(self->bus, set, 2, &schedule, NULL));
	EXPECT_LT(300000U, schedule.load_ppm);
	sleep_ms(450);
	for (int i = 0; i < 30; i++) {
		int value = next_value(self, self->bus, 0);
		size_t entry = self->reply.tag - 5;

		ASSERT_EQ(entry ? 2006 : 1005, value);
		EXPECT_TRUE(self->reply.cyclic);
		cycles[entry] += self->reply.missed;
		EXPECT_EQ(cycles[entry]++, self->reply.cycle);
		EXPECT_LE(self->reply.queued_ns, self->reply.tx_start_ns);
		if (!entry) {
			EXPECT_EQ(schedule.start_ns + self->reply.cycle * 20 * NS_PER_MS,
				  self->reply.queued_ns);
		}
	}
	EXPECT_EQ(0, kmodbus_bus_stop_cycle(self->bus, NULL));
	EXPECT_EQ(-EAGAIN, next_value(self, self->bus, 100));
}

TEST_F(queue, one_off_requests_use_the_gaps)
{
	const struct kmodbus_cyclic set = every(20, 1, 5);
	int64_t first_ns = 0, count = 0;
	struct trace *trace;

	ASSERT_EQ(0, kmodbus_bus_start_cycle(self->bus, &set, 1, NULL, NULL));
	for (int i = 0; i < 40; i++)
		EXPECT_EQ(0, ask(self->other, 2));
	trace = trace_take(self->line);
	for (size_t i = 0; i < trace->frames && has_exact_clock(); i++) {
		const struct trace_frame *frame = &trace->frame[i];

		if (frame->source != self->station.port->index || frame->data[0] != 1)
			continue;
		if (!count)
			first_ns = frame->start_ns;
		EXPECT_GT(self->line->t35_ns,
			  llabs(frame->start_ns - first_ns - count++ * 20 * NS_PER_MS));
	}
	EXPECT_LE(self->line->t35_ns, trace_min_silence(trace, self->station.port->index));
	EXPECT_EQ(1005, next_value(self, self->bus, 0));
	trace_free(trace);
}

TEST_F(queue, a_slow_reader_sees_what_it_lost)
{
	const struct kmodbus_cyclic set = every(10, 1, 5);
	struct kmodbus_schedule schedule = { .depth = 4 };

	ASSERT_EQ(0, kmodbus_bus_start_cycle(self->bus, &set, 1, &schedule, NULL));
	sleep_ms(200);
	EXPECT_EQ(1005, next_value(self, self->bus, 0));
	EXPECT_LT(5U, self->reply.lost);
	if (has_exact_clock()) {
		EXPECT_EQ(self->reply.cycle, self->reply.lost);
	}
}

TEST_F(queue, a_set_that_does_not_fit_is_refused_with_its_load)
{
	const struct kmodbus_cyclic half = every(10, 1, 5);
	struct kmodbus_cyclic heavy = { .query = read_of(1, 0, 125), .period_us = 10000 };
	struct kmodbus_schedule schedule = {};

	ASSERT_EQ(0, kmodbus_bus_start_cycle(self->bus, &half, 1, NULL, NULL));
	EXPECT_EQ(-ENOSPC, kmodbus_bus_start_cycle(self->bus, &heavy, 1, &schedule, &self->err));
	/* 8 + 255 characters of 95.5 us and two silences of 1750 us, every 10 ms. */
	EXPECT_GT(20000, abs((int)schedule.load_ppm - 2861300));
	EXPECT_TRUE(text_has(self->err.message, "% of the wire"));
	EXPECT_EQ(1005, next_value(self, self->bus, WAIT_MS));

	heavy.period_us = 40000;
	EXPECT_EQ(-ENOSPC, kmodbus_bus_start_cycle(self->other, &heavy, 1, NULL, NULL));
	EXPECT_EQ(0, kmodbus_bus_stop_cycle(self->bus, NULL));
	EXPECT_EQ(0, kmodbus_bus_start_cycle(self->other, &heavy, 1, NULL, NULL));
}

TEST_F(queue, missed_cycles_are_counted_and_not_made_up)
{
	const struct kmodbus_cyclic set = every(20, 1, 5);
	uint64_t missed = 0, last_ns = 0;

	ASSERT_EQ(0, kmodbus_bus_start_cycle(self->bus, &set, 1, NULL, NULL));
	ASSERT_EQ(1005, next_value(self, self->bus, WAIT_MS));
	sim_play(self->line, "+5ms 55*1000");
	for (int good = 0; good < 5;) {
		int value = next_value(self, self->bus, WAIT_MS);

		ASSERT_NE(-EAGAIN, value);
		missed += self->reply.missed;
		if (value != 1005)
			continue;
		if (good++ > 1 && has_exact_clock()) {
			EXPECT_LT(19 * NS_PER_MS, (int64_t)(self->reply.tx_start_ns - last_ns));
		}
		last_ns = self->reply.tx_start_ns;
	}
	EXPECT_LE(3U, missed);
	EXPECT_LE(missed, station_counter(&self->station, KMODBUS_COUNTER_MISSED_CYCLES));
}

TEST_F(queue, a_dead_unit_is_backed_off_and_probed_until_it_returns)
{
	const struct kmodbus_cyclic set[] = { every(40, DEAD_UNIT, 5), every(40, 1, 6) };
	unsigned int timeouts = 0, skipped = 0, neighbour = 0;
	struct kmodbus_unit_counters counters;
	int value;

	ASSERT_EQ(0, kmodbus_bus_start_cycle(self->bus, set, 2, NULL, NULL));
	for (int i = 0; i < 80; i++) {
		value = next_value(self, self->bus, WAIT_MS);
		timeouts += value == -ETIMEDOUT;
		skipped += value == -EHOSTDOWN;
		neighbour += value == 1006;
	}
	EXPECT_LE(4U, timeouts);
	EXPECT_LT(timeouts, skipped);
	EXPECT_LE(38U, neighbour);
	ASSERT_EQ(0, kmodbus_bus_get_unit_counters(self->bus, DEAD_UNIT, &counters, NULL));
	EXPECT_TRUE(counters.down);

	sim_unit_new(self->line, DEAD_UNIT, DEAD_UNIT, NULL);
	for (int i = 0; i < 500 && value != 9005; i++)
		value = next_value(self, self->bus, WAIT_MS);
	EXPECT_EQ(9005, value);
	ASSERT_EQ(0, kmodbus_bus_get_unit_counters(self->bus, DEAD_UNIT, &counters, NULL));
	EXPECT_FALSE(counters.down);
}

TEST_F(queue, a_claim_holds_back_only_others_and_only_that_unit)
{
	ASSERT_EQ(0, kmodbus_bus_claim(self->bus, 1, 0, NULL));
	ASSERT_EQ(0, submit(self->other, 1, 7));
	EXPECT_EQ(0, ask(self->bus, 1));
	EXPECT_EQ(0, ask(self->other, 2));
	EXPECT_EQ(-EAGAIN, next_value(self, self->other, 100));
	EXPECT_EQ(-ENOENT, kmodbus_bus_release(self->other, 1, NULL));
	EXPECT_EQ(0, kmodbus_bus_release(self->bus, 1, NULL));
	EXPECT_EQ(1007, next_value(self, self->other, WAIT_MS));
}

TEST_F(queue, a_claim_holds_back_cycles_too)
{
	const struct kmodbus_cyclic set = every(20, 1, 5);

	ASSERT_EQ(0, kmodbus_bus_claim(self->bus, 1, 0, NULL));
	ASSERT_EQ(0, kmodbus_bus_start_cycle(self->other, &set, 1, NULL, NULL));
	sleep_ms(110);
	EXPECT_EQ(0, sim_get(self->units, "answered"));
	EXPECT_EQ(0, kmodbus_bus_release(self->bus, 1, NULL));
	EXPECT_EQ(1005, next_value(self, self->other, WAIT_MS));
	EXPECT_LE(4U, self->reply.missed);
}

TEST_F(queue, a_claim_that_ran_out_says_so)
{
	int64_t start_ns = now_ns();

	ASSERT_EQ(0, kmodbus_bus_claim(self->bus, 1, 100000, NULL));
	EXPECT_EQ(0, kmodbus_bus_claim(self->other, 1, 0, NULL));
	EXPECT_LE(100 * NS_PER_MS, now_ns() - start_ns);
	EXPECT_EQ(0, kmodbus_bus_release(self->other, 1, NULL));
	EXPECT_EQ(-ENOLCK, ask(self->bus, 1));
	EXPECT_EQ(-ENOLCK, kmodbus_bus_claim(self->bus, 1, 0, NULL));
	EXPECT_EQ(0, sim_get(self->units, "answered"));
	EXPECT_EQ(0, kmodbus_bus_release(self->bus, 1, NULL));
	EXPECT_EQ(0, ask(self->bus, 1));
}

TEST_F(queue, a_claim_can_be_extended_and_ends_with_its_descriptor)
{
	ASSERT_EQ(0, kmodbus_bus_claim(self->other, 1, 200000, NULL));
	ASSERT_EQ(0, kmodbus_bus_claim(self->other, 1, 60000000, NULL));
	ASSERT_EQ(0, submit(self->bus, 1, 7));
	EXPECT_EQ(-EAGAIN, next_value(self, self->bus, 300));
	kmodbus_bus_close(self->other);
	self->other = NULL;
	EXPECT_EQ(1007, next_value(self, self->bus, WAIT_MS));
}

TEST_F(queue, a_read_only_descriptor_cannot_change_anything)
{
	struct kmodbus_bus *reader = kmodbus_bus_open(NULL, KMODBUS_BUS_READ_ONLY, NULL);
	const struct kmodbus_target target = { .unit = 1 };

	ASSERT_NE(NULL, reader);
	EXPECT_EQ(0, ask(reader, 1));
	EXPECT_EQ(-EACCES, kmodbus_bus_write_register(reader, &target, 0, 1, &self->err));
	EXPECT_TRUE(text_has(self->err.message, "read-only"));
	EXPECT_EQ(1, sim_get(self->units, "answered"));
	kmodbus_bus_close(reader);
}

TEST_HARNESS_MAIN
