// SPDX-License-Identifier: LGPL-2.1-or-later
/* The hooks of the emulated PM180 and PowerSmart+. */
#include <math.h>
#include <stdio.h>

#include "emulator/satec/meter.h"
#include "emulator/satec/satec.h"

#define BILLING_SETUP 56672
#define BILLING_SOURCES 56928
#define MEMORY_STATUS 44262
#define PLUS_OPTIONS 2566
#define PLUS_PASSWORD (1 << 12)

static void store_billed(struct satec_meter *meter, const char *prefix, const char *quantity,
			 double value)
{
	static const char *const copies[] = { "", ".scaled", ".log" };

	for (size_t i = 0; i < sizeof(copies) / sizeof(*copies); i++) {
		char name[64];

		snprintf(name, sizeof(name), "%s.%s%s", prefix, quantity, copies[i]);
		kmb_emulator_store(meter->emulator, name, value);
	}
}

/* Registers 1 and 2 count imported kWh and kvarh. They stay as they were at switch-on. */
static void start_billing(struct satec_meter *meter, unsigned int index)
{
	double energy = floor(kmb_satec_billed(meter, index, false, meter->start_us));
	double demand = kmb_satec_billed(meter, index, true, meter->start_us);
	uint16_t *setup = &meter->registers[BILLING_SETUP + 4 * index];
	uint16_t *source = &meter->registers[BILLING_SOURCES + 4 * index];
	char prefix[32];

	if (!setup[1])
		setup[1] = 1 + index;
	setup[2] = meter->pm180 ? 0xf : 1;
	source[0] = index ? 0x1704 : 0x1700;
	source[1] = index;
	satec_put32(source + 2, 1000);
	for (unsigned int tariff = 0; tariff <= SATEC_TARIFFS; tariff++) {
		if (tariff)
			snprintf(prefix, sizeof(prefix), "tou.%u.tariff.%u", index + 1, tariff);
		else
			snprintf(prefix, sizeof(prefix), "tou.%u", index + 1);
		store_billed(meter, prefix, "energy", tariff ? energy / SATEC_TARIFFS : energy);
		store_billed(meter, prefix, "demand.max", demand);
	}
}

static void count_memory(struct satec_meter *meter)
{
	uint32_t size = meter->pm180 ? 256 << 20 : 59520, left = size;

	for (unsigned int id = 0; id < SATEC_FILES; id++) {
		uint32_t used = satec_u32(
			&meter->registers[SATEC_FILE_SETUP + SATEC_FILE_SETUP_WORDS * id + 8]);

		left = used < left ? left - used : 0;
	}
	satec_put32(meter->registers + MEMORY_STATUS, size);
	satec_put32(meter->registers + MEMORY_STATUS + 2, left);
}

static int start(struct kmodbus_emulator *emulator, struct kmodbus_error *err)
{
	struct satec_meter *meter = kmb_emulator_state(emulator);

	(void)err;
	meter->emulator = emulator;
	meter->profile = kmb_emulator_profile(emulator);
	meter->registers = kmb_emulator_registers(emulator);
	meter->pm180 = satec_is_pm180(meter->profile);
	meter->start_us = kmb_emulator_now_us(emulator) - kmb_emulator_uptime_us(emulator);
	for (unsigned int i = 0; i < SATEC_BILLING_REGISTERS; i++)
		start_billing(meter, i);
	kmb_satec_files_start(meter);
	kmb_satec_transfer_start(meter);
	if (meter->pm180)
		kmb_satec_windows_start(meter);
	else if (kmb_emulator_has_password(emulator))
		meter->registers[PLUS_OPTIONS] |= PLUS_PASSWORD;
	count_memory(meter);
	return 0;
}

static void tick(struct kmodbus_emulator *emulator)
{
	kmb_satec_files_grow(kmb_emulator_state(emulator));
}

static int read_hook(struct kmodbus_emulator *emulator, unsigned int address, unsigned int count)
{
	kmb_satec_transfer_read(kmb_emulator_state(emulator),
				(struct satec_span){ address, count });
	return 0;
}

static int written(struct kmodbus_emulator *emulator, unsigned int address, unsigned int count)
{
	struct satec_meter *meter = kmb_emulator_state(emulator);
	const struct satec_span span = { address, count };

	if (address >= SATEC_REQUEST)
		return kmb_satec_transfer_written(meter, span);
	kmb_satec_files_written(meter, span);
	kmb_satec_controls_written(meter, span);
	if (meter->pm180)
		kmb_satec_windows_written(meter, span);
	count_memory(meter);
	return 0;
}

const struct kmb_model kmb_satec_model = {
	.name = "satec-files",
	.state_size = sizeof(struct satec_meter),
	.start = start,
	.tick = tick,
	.read = read_hook,
	.written = written,
};
