/* SPDX-License-Identifier: GPL-2.0-only */
/* All of a bus's counters at one moment. */
#ifndef WIRE_SAMPLE_H
#define WIRE_SAMPLE_H

#include <kmodbus.h>

#define UNIT_ADDRESSES 256

struct sample {
	struct kmodbus_bus_info info;
	struct kmodbus_counters bus;
	struct kmodbus_unit_counters unit[UNIT_ADDRESSES];
};

/* Through the bus's device, which also works inside a network namespace. */
int sample_from_device(struct sample *sample, struct kmodbus_bus *bus, struct kmodbus_error *err);

/* Through netlink, which needs no permission. Fails with -ENODEV if the bus is gone. */
int sample_from_netlink(struct sample *sample, uint32_t index, struct kmodbus_error *err);

/* Whether anything ever came from the unit, good or bad. */
bool sample_unit_heard(const struct kmodbus_unit_counters *unit);

#endif /* WIRE_SAMPLE_H */
