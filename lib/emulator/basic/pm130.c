// SPDX-License-Identifier: LGPL-2.1-or-later
/* The PM130: resets, counters, its relay and the min/max windows. */
#include <string.h>

#include "emulator/basic/basic.h"
#include "procedure/pm130/pm130.h"

#define APPARENT_ENERGY 301
#define DEMAND_PERIOD 2307
#define EXTERNAL_SYNC 255
#define SETPOINT(n) (2576 + 8 * (n)) /* a trigger, then an action */
#define SETPOINTS 16
#define ACTION_RELAY 0x3000
#define PULSE_SOURCE 2892
#define RELAY_CONTROL 3244
#define FORCE_OPERATE 1
#define RESET_ENERGY 3404
#define RESET_DEMANDS 3405
#define RESET_COUNTER 3408
#define RESET_MINMAX 3409
#define SYNCHRONIZE 3420
#define SYNC_GAP_US (30 * KMB_SECOND_US)
#define RELAY_STATUS 3452
#define LOG_STATUS 3456
#define NEW_MINMAX (1 << 1)
#define SELF_CHECK 3475
#define LOSS_OF_POWER (1 << 8)
#define WARM_RESTART (1 << 9)
#define RELAY_POINT_16 6976
#define RELAY_POINT_32 12800
#define COUNTERS_16 7056
#define COUNTERS_32 13056
#define COUNTER_WORDS 8
#define WINDOW_AREA (PM130_WINDOWS * PM130_WINDOW_WORDS)

enum demand_reset {
	ALL_DEMANDS,
	POWER_DEMANDS,
	VOLT_AMPERE_DEMANDS,
};

struct pm130 {
	int64_t next_sync_us; /* uptime from which it takes another */
};

static void show_relay(uint16_t *registers)
{
	bool operated = registers[RELAY_CONTROL] == FORCE_OPERATE;

	registers[BASIC_RELAYS] = operated ? 0x7f : 0xff;
	registers[RELAY_STATUS] = operated;
	registers[RELAY_POINT_16] = operated;
	registers[RELAY_POINT_32] = operated;
}

static int start(struct kmodbus_emulator *emulator, struct kmodbus_error *err)
{
	static const unsigned int all_ones[] = { 2311, 2313, 2314, 2316, 2344 };
	uint16_t *registers = kmb_emulator_registers(emulator);

	(void)err;
	for (size_t i = 0; i < sizeof(all_ones) / sizeof(*all_ones); i++)
		registers[all_ones[i]] = 0xffff;
	registers[LOG_STATUS] = NEW_MINMAX;
	registers[SELF_CHECK] |= LOSS_OF_POWER;
	show_relay(registers);
	kmb_basic_start(emulator);
	return 0;
}

static void fill_windows(struct kmodbus_emulator *emulator)
{
	uint16_t *registers = kmb_emulator_registers(emulator);
	unsigned int first = registers[PM130_MINMAX_SELECT];
	struct kmb_env env = kmb_emulator_env(emulator);

	memset(registers + PM130_WINDOW, 0,
	       sizeof(*registers) * PM130_WINDOWS * PM130_WINDOW_WORDS);
	for (unsigned int i = 0; i < PM130_WINDOWS && first >= PM130_FIRST_MINMAX_ID; i++) {
		unsigned int value = PM130_WINDOW + i * PM130_WINDOW_WORDS + PM130_WINDOW_VALUE;
		const struct kmodbus_point *point;

		if (!kmb_point_by_id(&env, first + i, 1, &point, NULL))
			kmb_emulator_read(emulator, point->location, 1, registers + value);
	}
	registers[LOG_STATUS] &= ~NEW_MINMAX;
}

static int read_registers(struct kmodbus_emulator *emulator, unsigned int address,
			  unsigned int count)
{
	kmb_basic_wire(emulator, address, count);
	if (kmb_reaches(address, count, PM130_WINDOW, WINDOW_AREA))
		fill_windows(emulator);
	return 0;
}

static bool takes_the_relay(unsigned int address, unsigned int count, const uint16_t *words)
{
	if (kmb_reaches(address, count, RELAY_CONTROL, 1))
		return words[RELAY_CONTROL - address];
	for (unsigned int n = 0; n < SETPOINTS; n++)
		if (kmb_reaches(address, count, SETPOINT(n) + 1, 1) &&
		    words[SETPOINT(n) + 1 - address] == ACTION_RELAY)
			return true;
	return false;
}

static int check_write(struct kmodbus_emulator *emulator, unsigned int address, unsigned int count,
		       const uint16_t *words)
{
	const uint16_t *registers = kmb_emulator_registers(emulator);
	const struct pm130 *state = kmb_emulator_state(emulator);

	if (registers[PULSE_SOURCE] && takes_the_relay(address, count, words))
		return KMODBUS_EXCEPTION_ILLEGAL_VALUE;
	if (address == SYNCHRONIZE && registers[DEMAND_PERIOD] == EXTERNAL_SYNC &&
	    kmb_emulator_uptime_us(emulator) < state->next_sync_us)
		return KMODBUS_EXCEPTION_ILLEGAL_VALUE;
	return kmb_basic_check(address, count, words);
}

static void reset_demands(struct kmodbus_emulator *emulator, enum demand_reset which)
{
	if (which != VOLT_AMPERE_DEMANDS)
		kmb_emulator_clear(emulator, "demand.power.*.max*");
	if (which != POWER_DEMANDS) {
		kmb_emulator_clear(emulator, "demand.voltage.*.max*");
		kmb_emulator_clear(emulator, "demand.current.*.max*");
	}
}

static void reset_extremes(struct kmodbus_emulator *emulator)
{
	static const char *const patterns[] = { "voltage.*.m*", "current.*.m*", "power*.m*",
						"frequency.m*" };

	for (size_t i = 0; i < sizeof(patterns) / sizeof(*patterns); i++)
		kmb_emulator_clear(emulator, patterns[i]);
	kmb_emulator_registers(emulator)[LOG_STATUS] |= NEW_MINMAX;
}

static void reset_counter(uint16_t *registers, unsigned int counter)
{
	for (unsigned int i = 0; i < COUNTER_WORDS; i++)
		if (!counter || i / 2 == counter - 1)
			registers[COUNTERS_16 + i] = registers[COUNTERS_32 + i] = 0;
}

static void run_resets(struct kmodbus_emulator *emulator, unsigned int address, unsigned int count)
{
	uint16_t *registers = kmb_emulator_registers(emulator);

	if (kmb_reaches(address, count, BASIC_DEMANDS, BASIC_DEMAND_WORDS))
		reset_demands(emulator, ALL_DEMANDS);
	if (kmb_reaches(address, count, RESET_DEMANDS, 1))
		reset_demands(emulator, registers[RESET_DEMANDS]);
	if (kmb_reaches(address, count, BASIC_ENERGIES, BASIC_ENERGY_WORDS) ||
	    kmb_reaches(address, count, APPARENT_ENERGY, 2) ||
	    kmb_reaches(address, count, RESET_ENERGY, 1))
		kmb_emulator_clear(emulator, "energy.*");
	if (kmb_reaches(address, count, RESET_COUNTER, 1))
		reset_counter(registers, registers[RESET_COUNTER]);
	if (kmb_reaches(address, count, RESET_MINMAX, 1))
		reset_extremes(emulator);
}

static int written(struct kmodbus_emulator *emulator, unsigned int address, unsigned int count)
{
	uint16_t *registers = kmb_emulator_registers(emulator);
	struct pm130 *state = kmb_emulator_state(emulator);

	run_resets(emulator, address, count);
	if (kmb_reaches(address, count, COUNTERS_16, COUNTER_WORDS))
		memcpy(registers + COUNTERS_32, registers + COUNTERS_16,
		       COUNTER_WORDS * sizeof(*registers));
	if (kmb_reaches(address, count, COUNTERS_32, COUNTER_WORDS))
		memcpy(registers + COUNTERS_16, registers + COUNTERS_32,
		       COUNTER_WORDS * sizeof(*registers));
	if (address == SYNCHRONIZE)
		state->next_sync_us = kmb_emulator_uptime_us(emulator) + SYNC_GAP_US;
	if (registers[BASIC_RESTART]) {
		registers[BASIC_RESTART] = 0;
		registers[SELF_CHECK] |= WARM_RESTART;
	}
	if (registers[PULSE_SOURCE])
		registers[RELAY_CONTROL] = 0;
	show_relay(registers);
	return 0;
}

const struct kmb_model kmb_pm130_model = {
	.name = "pm130",
	.state_size = sizeof(struct pm130),
	.start = start,
	.read = read_registers,
	.check = check_write,
	.written = written,
};
