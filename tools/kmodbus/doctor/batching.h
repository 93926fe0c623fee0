/* SPDX-License-Identifier: GPL-2.0-only */
/* Signs that the port hands over received bytes on a timer. */
#ifndef DOCTOR_BATCHING_H
#define DOCTOR_BATCHING_H

#include <stddef.h>
#include <stdint.h>

#define ARRIVALS_MAX 24

/* When requests ended, and when their replies were seen. */
struct arrivals {
	size_t count;
	uint64_t asked_ns[ARRIVALS_MAX];
	uint64_t seen_ns[ARRIVALS_MAX];
};

/* Does nothing once it is full. */
void arrivals_add(struct arrivals *arrivals, uint64_t asked_ns, uint64_t seen_ns);

/* The period of the clock that replies keep to, whenever they are asked for; 0: none. */
unsigned int arrivals_period_ms(const struct arrivals *arrivals);

/* A USB adapter's setting, from sysfs; 0 if it has none. */
unsigned int latency_timer_ms(const char *tty);

#endif /* DOCTOR_BATCHING_H */
