// SPDX-License-Identifier: GPL-2.0-only
#include "wire/sample.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int sample_from_device(struct sample *sample, struct kmodbus_bus *bus, struct kmodbus_error *err)
{
	int ret = kmodbus_bus_get_info(bus, &sample->info, err);

	if (!ret)
		ret = kmodbus_bus_get_counters(bus, &sample->bus, err);
	for (unsigned int unit = 0; !ret && unit < UNIT_ADDRESSES; unit++)
		ret = kmodbus_bus_get_unit_counters(bus, unit, &sample->unit[unit], err);
	return ret;
}

static int dump_bus(struct sample *sample, uint32_t index, struct kmodbus_error *err)
{
	struct kmodbus_bus_state *buses;
	int count = kmodbus_dump_buses(&buses, err);
	int ret = -ENODEV;

	if (count < 0)
		return count;
	for (int i = 0; i < count; i++) {
		if (buses[i].info.index == index) {
			sample->info = buses[i].info;
			sample->bus = buses[i].counters;
			ret = 0;
		}
	}
	free(buses);
	if (ret) {
		*err = (struct kmodbus_error){ .code = ENODEV };
		snprintf(err->message, sizeof(err->message),
			 "/dev/kmodbus%u is gone: its port was detached or unplugged", index);
	}
	return ret;
}

int sample_from_netlink(struct sample *sample, uint32_t index, struct kmodbus_error *err)
{
	struct kmodbus_unit_state *units;
	int count = dump_bus(sample, index, err);

	if (count < 0)
		return count;
	count = kmodbus_dump_units((int)index, &units, err);
	if (count < 0)
		return count;
	memset(sample->unit, 0, sizeof(sample->unit));
	for (int i = 0; i < count; i++)
		sample->unit[units[i].unit % UNIT_ADDRESSES] = units[i].counters;
	free(units);
	return 0;
}

bool sample_unit_heard(const struct kmodbus_unit_counters *unit)
{
	return unit->value[KMODBUS_COUNTER_REPLIES] || unit->value[KMODBUS_COUNTER_EXCEPTIONS] ||
	       unit->value[KMODBUS_COUNTER_DAMAGED] || unit->value[KMODBUS_COUNTER_MISMATCHED] ||
	       unit->value[KMODBUS_COUNTER_LATE_REPLIES];
}
