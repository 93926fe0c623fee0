// SPDX-License-Identifier: GPL-2.0-only
#include "doctor/batching.h"

#include <stdio.h>
#include <stdlib.h>

#define NS_PER_MS 1000000ULL

/* With these, twelve random times fit some period about once in 100,000 tries. */
#define PERIOD_MIN_MS 8
#define PERIOD_MAX_MS 64
#define WINDOW_NS NS_PER_MS
#define ARRIVALS_MIN 12
#define ARRIVALS_PER_OUTLIER 6

void arrivals_add(struct arrivals *arrivals, uint64_t asked_ns, uint64_t seen_ns)
{
	if (arrivals->count == ARRIVALS_MAX)
		return;
	arrivals->asked_ns[arrivals->count] = asked_ns;
	arrivals->seen_ns[arrivals->count++] = seen_ns;
}

/* The most times that fall in one short window of the period. */
static size_t most_in_step(const uint64_t *times_ns, size_t count, uint64_t period_ns)
{
	size_t most = 0;

	for (size_t first = 0; first < count; first++) {
		uint64_t shift = period_ns - times_ns[first] % period_ns;
		size_t inside = 0;

		for (size_t i = 0; i < count; i++)
			inside += (times_ns[i] + shift) % period_ns <= WINDOW_NS;
		if (inside > most)
			most = inside;
	}
	return most;
}

unsigned int arrivals_period_ms(const struct arrivals *arrivals)
{
	size_t count = arrivals->count;
	size_t needed = count - count / ARRIVALS_PER_OUTLIER;

	if (count < ARRIVALS_MIN)
		return 0;
	/* The longest first: what keeps to a period also keeps to its half. */
	for (unsigned int ms = PERIOD_MAX_MS; ms >= PERIOD_MIN_MS; ms--)
		if (most_in_step(arrivals->seen_ns, count, ms * NS_PER_MS) >= needed &&
		    most_in_step(arrivals->asked_ns, count, ms * NS_PER_MS) <= count / 2)
			return ms;
	return 0;
}

unsigned int latency_timer_ms(const char *tty)
{
	char text[96];
	FILE *file;

	snprintf(text, sizeof(text), "/sys/class/tty/%s/device/latency_timer", tty);
	file = fopen(text, "re");
	if (!file)
		return 0;
	if (!fgets(text, sizeof(text), file))
		text[0] = '\0';
	fclose(file);
	return strtoul(text, NULL, 10);
}
