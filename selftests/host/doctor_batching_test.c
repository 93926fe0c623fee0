// SPDX-License-Identifier: GPL-2.0-only
/* Finding a USB adapter's timer in the times at which replies arrive. */
#include <kselftest_harness.h>

#include "doctor/batching.h"

#define MS 1000000ULL

/* Twelve exchanges with a unit that takes 5 ms and up to @jitter_us more. */
static struct arrivals simulate(unsigned int *seed, uint64_t timer_ms, unsigned int jitter_us)
{
	uint64_t now = (uint64_t)rand_r(seed) * 1000;
	struct arrivals arrivals = {};

	for (uint64_t i = 0; i < 12; i++) {
		uint64_t asked = now + 7 * i * MS + (uint64_t)rand_r(seed) % (MS / 2);

		now = asked + 5 * MS + (uint64_t)(rand_r(seed) % jitter_us) * 1000;
		if (timer_ms)
			now += timer_ms * MS - now % (timer_ms * MS) +
			       (uint64_t)rand_r(seed) % 300000;
		arrivals_add(&arrivals, asked, now);
	}
	return arrivals;
}

TEST(timers_are_found)
{
	static const unsigned int timers_ms[] = { 8, 10, 16, 32, 50 };
	unsigned int seed = 1;

	for (size_t i = 0; i < ARRAY_SIZE(timers_ms); i++) {
		struct arrivals arrivals = simulate(&seed, timers_ms[i], 3000);

		EXPECT_EQ(timers_ms[i], arrivals_period_ms(&arrivals));
		/* One reply that the machine was slow to see. */
		arrivals.seen_ns[4] += 3 * MS;
		EXPECT_EQ(timers_ms[i], arrivals_period_ms(&arrivals));
	}
}

TEST(none_is_found_without_one)
{
	unsigned int seed = 1;

	for (unsigned int round = 0; round < 1000; round++) {
		struct arrivals arrivals = simulate(&seed, round % 2, 1 + round * 20);

		ASSERT_EQ(0, arrivals_period_ms(&arrivals)) TH_LOG("round %u", round);
	}
}

TEST(requests_that_keep_a_period_prove_nothing)
{
	struct arrivals arrivals = {};

	for (uint64_t i = 0; i < 2ULL * ARRIVALS_MAX; i++)
		arrivals_add(&arrivals, 20 * i * MS, (20 * i + 5) * MS);
	EXPECT_EQ(0, arrivals_period_ms(&arrivals));
}

TEST_HARNESS_MAIN
