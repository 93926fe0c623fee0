// SPDX-License-Identifier: LGPL-2.1-or-later
#include <errno.h>
#include <kmodbus/events.h>
#include <stdlib.h>
#include <string.h>

#include "bus/convert.h"
#include "core/error.h"
#include "events/genl.h"

/* A growing array, with an element for each message. */
struct dump {
	uint8_t command;
	size_t element_size;
	void (*fill)(void *element, const struct kmb_message *message);
	char *elements;
	size_t count;
	size_t room;
};

static int take(const struct nlmsghdr *header, void *context)
{
	struct dump *dump = context;
	struct kmb_message message;
	void *element;

	if (!kmb_message_parse(&message, header))
		return MNL_CB_OK;
	if (dump->count == dump->room) {
		size_t room = dump->room ? 2 * dump->room : 8;
		char *grown = reallocarray(dump->elements, room, dump->element_size);

		if (!grown)
			return MNL_CB_ERROR;
		dump->elements = grown;
		dump->room = room;
	}
	element = dump->elements + dump->count++ * dump->element_size;
	memset(element, 0, dump->element_size);
	dump->fill(element, &message);
	return MNL_CB_OK;
}

/* Returns the count. On failure @dump has no elements. */
static int run(struct dump *dump, int bus, struct kmodbus_error *err)
{
	struct kmb_genl genl;
	int ret = kmb_genl_open(&genl, err);

	if (ret)
		return ret;
	ret = kmb_genl_dump(&genl, dump->command, bus, take, dump, err);
	kmb_genl_close(&genl);
	if (!ret)
		return (int)dump->count;
	free(dump->elements);
	dump->elements = NULL;
	return ret;
}

static void fill_bus(void *element, const struct kmb_message *message)
{
	struct kmodbus_bus_state *state = element;
	struct kmodbus_config config;
	struct kmodbus_stats stats;
	struct kmodbus_info info;

	kmb_message_copy(message, KMODBUS_ATTR_INFO, &info, sizeof(info));
	kmb_message_copy(message, KMODBUS_ATTR_CONFIG, &config, sizeof(config));
	kmb_message_copy(message, KMODBUS_ATTR_STATS, &stats, sizeof(stats));
	kmb_info_from_kernel(&state->info, &info);
	kmb_settings_from_kernel(&state->settings, &config);
	state->counters.now_ns = stats.now_ns;
	state->counters.since_ns = stats.since_ns;
	memcpy(state->counters.value, stats.counter, sizeof(state->counters.value));
}

static void fill_unit(void *element, const struct kmb_message *message)
{
	struct kmodbus_unit_state *state = element;
	struct kmodbus_unit_config config;
	struct kmodbus_unit_stats stats;

	kmb_message_copy(message, KMODBUS_ATTR_UNIT_CONFIG, &config, sizeof(config));
	kmb_message_copy(message, KMODBUS_ATTR_UNIT_STATS, &stats, sizeof(stats));
	state->bus = kmb_message_number(message, KMODBUS_ATTR_BUS, 0);
	state->unit = kmb_message_number(message, KMODBUS_ATTR_UNIT, 0);
	kmb_unit_settings_from_kernel(&state->settings, &config);
	kmb_unit_counters_from_kernel(&state->counters, &stats);
}

int kmodbus_dump_buses(struct kmodbus_bus_state **buses, struct kmodbus_error *err)
{
	struct dump dump = {
		.command = KMODBUS_CMD_GET_BUS,
		.element_size = sizeof(**buses),
		.fill = fill_bus,
	};
	int ret = run(&dump, KMODBUS_ALL_BUSES, err);

	*buses = (void *)dump.elements;
	return ret;
}

int kmodbus_dump_units(int bus, struct kmodbus_unit_state **units, struct kmodbus_error *err)
{
	struct dump dump = {
		.command = KMODBUS_CMD_GET_UNIT,
		.element_size = sizeof(**units),
		.fill = fill_unit,
	};
	int ret;

	*units = NULL;
	if (bus < KMODBUS_ALL_BUSES)
		return kmb_fail(err, EINVAL, "%d is no bus's index", bus);
	ret = run(&dump, bus, err);
	*units = (void *)dump.elements;
	return ret;
}
