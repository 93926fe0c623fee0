// SPDX-License-Identifier: LGPL-2.1-or-later
/* Resets, relays, flags and switches, and the events that they leave in the log. */
#include <stdio.h>

#include "emulator/satec/meter.h"

#define FROM_COMMUNICATION 0x5b00
#define DATA_MEMORY 0x03
#define CLOCK 0x08
#define SETUP_CHANGED 0xf400
#define CLOCK_SET 0xf500
#define EXTERNAL_RESET 0x6309
#define DEVICE_RESET (1 << 9) /* in the diagnostics */

/* The reset registers, in the order that both meters have them. */
enum {
	ENERGY,
	DEMAND,
	BILLING_ENERGY,
	BILLING_DEMAND,
	COUNTERS,
	EXTREMES,
	RESETS
};

#define PM180_RESETS 44102
#define PM180_FLAGS 44254
#define PM180_RELAYS 44066
#define PM180_REMOTE_LATCHED 44058
#define PM180_BLOCKED 44090
#define PM180_SWITCH_COMMANDS 44458
#define PM180_SUBSTITUTED 44522
#define PM180_SWITCH_RESULTS 44526
#define PM180_SWITCH_POSITIONS 29440
#define PM180_SWITCH_COUNTS 29696
#define PM180_PQ_EDITION 46262
#define PM180_PQ_STANDARD 46093
#define POSITION_REACHED 5

#define PLUS_RESTART 2560
#define PLUS_RELAY_COMMANDS 3244
#define PLUS_RESETS 3404
#define PLUS_RELAYS 3452
#define PLUS_DIAGNOSTICS 3475

#define INPUT_SETUP 61728

static uint64_t get(const struct satec_meter *meter, unsigned int address, unsigned int words)
{
	uint64_t value = 0;

	while (words--)
		value = value << 16 | meter->registers[address + words];
	return value;
}

static void put(struct satec_meter *meter, unsigned int address, unsigned int words, uint64_t value)
{
	for (unsigned int i = 0; i < words; i++, value >>= 16)
		meter->registers[address + i] = (uint16_t)value;
}

/* The bits that a write to a command register names: its ones, or else its zeroes. */
static uint64_t take_mask(struct satec_meter *meter, struct satec_span span, unsigned int address,
			  unsigned int words, bool zeroes)
{
	uint64_t mask = 0;

	for (unsigned int i = 0; i < words; i++) {
		uint16_t *word = &meter->registers[address + i];

		if (satec_touches(span, address + i, 1))
			mask |= (uint64_t)(uint16_t)(zeroes ? ~*word : *word) << 16 * i;
		*word = 0;
	}
	return mask;
}

/* The PM180's table of readings repeats a 64-bit status as two bitmaps, 64 registers apart. */
static void put_status(struct satec_meter *meter, unsigned int address, unsigned int bitmaps,
		       uint64_t value)
{
	put(meter, address, 4, value);
	put(meter, bitmaps, 2, value);
	put(meter, bitmaps + 64, 2, value >> 32);
}

static void switch_flags(struct satec_meter *meter, struct satec_span span)
{
	uint64_t flags = get(meter, PM180_FLAGS, 4);

	flags |= take_mask(meter, span, 44032, 2, false) | take_mask(meter, span, 44238, 4, false);
	flags &= ~(take_mask(meter, span, 44034, 2, true) | take_mask(meter, span, 44246, 4, true));
	put_status(meter, PM180_FLAGS, 12160, flags);
	put(meter, 44036, 2, flags);
}

static void switch_relays(struct satec_meter *meter, struct satec_span span)
{
	uint64_t unblocked = ~get(meter, PM180_BLOCKED, 4);
	uint64_t operate = take_mask(meter, span, 44046, 4, false) & unblocked;
	uint64_t release = take_mask(meter, span, 44050, 4, false) & unblocked;

	put_status(meter, PM180_RELAYS, 12800, (get(meter, PM180_RELAYS, 4) | operate) & ~release);
	put(meter, PM180_REMOTE_LATCHED, 4,
	    (get(meter, PM180_REMOTE_LATCHED, 4) | operate) & ~release);
}

static void move_switch(struct satec_meter *meter, unsigned int index, unsigned int position)
{
	uint16_t *now = &meter->registers[PM180_SWITCH_POSITIONS + 2 * index];
	uint16_t *operations = &meter->registers[PM180_SWITCH_COUNTS + 2 * index];

	meter->registers[PM180_SWITCH_RESULTS + index] = *now == position ? POSITION_REACHED : 0;
	if (*now == position)
		return;
	*now = position;
	*operations = (*operations + 1) % 10000;
	kmb_satec_log_event(meter, 0x6102, 0xa000 + index, (int32_t)position);
}

static void operate_switches(struct satec_meter *meter, struct satec_span span)
{
	uint64_t close = take_mask(meter, span, PM180_SWITCH_COMMANDS, 2, false);
	uint64_t open = take_mask(meter, span, PM180_SWITCH_COMMANDS + 2, 2, false);

	for (unsigned int i = 0; i < SATEC_SWITCHES; i++)
		if ((close | open) >> i & 1)
			move_switch(meter, i, open >> i & 1 ? 1 : 2);
	meter->registers[PM180_SUBSTITUTED] |=
		take_mask(meter, span, PM180_SWITCH_COMMANDS + 4, 2, false);
	meter->registers[PM180_SUBSTITUTED] &=
		~take_mask(meter, span, PM180_SWITCH_COMMANDS + 6, 2, false);
}

static void command_relays(struct satec_meter *meter, struct satec_span span)
{
	uint16_t *relays = &meter->registers[PLUS_RELAYS];

	for (unsigned int i = 0; i < 4; i++) {
		if (!satec_touches(span, PLUS_RELAY_COMMANDS + i, 1))
			continue;
		*relays &= ~(1 << i);
		*relays |= (meter->registers[PLUS_RELAY_COMMANDS + i] == 1) << i;
		meter->registers[6976] = *relays;
		meter->registers[12800] = *relays;
	}
}

static void clear_counters(struct satec_meter *meter, unsigned int which)
{
	for (unsigned int i = 1; i <= 32; i++) {
		char name[24];

		if (which && which != i)
			continue;
		snprintf(name, sizeof(name), "counter.%u", i);
		kmb_emulator_store(meter->emulator, name, 0);
		snprintf(name, sizeof(name), "counter.%u.scaled", i);
		kmb_emulator_store(meter->emulator, name, 0);
	}
}

/* The min/max log is every extreme that is not a demand. */
static void clear_extremes(struct satec_meter *meter)
{
	static const char *const groups[] = { "voltage", "current",  "power",	 "frequency",
					      "t?d",	 "k_factor", "unbalance" };

	for (size_t i = 0; i < 2 * sizeof(groups) / sizeof(*groups); i++) {
		char pattern[24];

		snprintf(pattern, sizeof(pattern), "%s*.%s*", groups[i / 2], i % 2 ? "min" : "max");
		kmb_emulator_clear(meter->emulator, pattern);
	}
}

/* The profile's commands say what the other resets clear. */
static void reset(struct satec_meter *meter, struct satec_span span)
{
	unsigned int first = meter->pm180 ? PM180_RESETS : PLUS_RESETS;

	for (unsigned int i = 0; i < RESETS; i++) {
		uint16_t which = meter->registers[first + i];

		if (!satec_touches(span, first + i, 1))
			continue;
		if (i == COUNTERS)
			clear_counters(meter, which);
		if (i == EXTREMES)
			clear_extremes(meter);
		kmb_satec_log_event(meter, FROM_COMMUNICATION + DATA_MEMORY,
				    0x6000 + 0x100 * i + which, 0);
	}
}

static void log_changes(struct satec_meter *meter, struct satec_span span)
{
	static const struct {
		uint16_t pm180, plus, count, subject;
	} areas[] = {
		{ 120, 120, 120, 0x12 },     { 46208, 2304, 21, 0x06 },
		{ 46448, 2344, 16, 0x07 },   { 46256, 2376, 15, 0x1c },
		{ 46400, 4320, 11, 0x24 },   { 57184, 2576, 128, 0x10 },
		{ 52598, 52598, 280, 0x15 }, { 54006, 54006, 512, 0x14 },
		{ 46416, 4352, 7, CLOCK },
	};

	for (size_t i = 0; i < sizeof(areas) / sizeof(*areas); i++) {
		bool clock = areas[i].subject == CLOCK;
		int64_t seconds = kmb_emulator_now_us(meter->emulator) / KMB_SECOND_US;

		if (satec_touches(span, meter->pm180 ? areas[i].pm180 : areas[i].plus,
				  areas[i].count))
			kmb_satec_log_event(meter, FROM_COMMUNICATION + areas[i].subject,
					    clock ? CLOCK_SET : SETUP_CHANGED,
					    clock ? (int32_t)seconds : 0);
	}
}

/* Inputs share a debounce time by eights on the PM180, and by fours on the PowerSmart+. */
static void share_debounce(struct satec_meter *meter, struct satec_span span)
{
	unsigned int group = meter->pm180 ? 8 : 4, inputs = meter->pm180 ? 128 : 12;

	for (unsigned int input = 0; input < inputs; input++) {
		unsigned int at = (input < 64 ? INPUT_SETUP : 62752 - 4 * 64) + 4 * input + 2;
		unsigned int first = at - 4 * (input % group);

		for (unsigned int i = 0; i < group && satec_touches(span, at, 1); i++)
			meter->registers[first + 4 * i] = meter->registers[at];
	}
}

void kmb_satec_controls_written(struct satec_meter *meter, struct satec_span span)
{
	uint16_t *registers = meter->registers;

	reset(meter, span);
	log_changes(meter, span);
	share_debounce(meter, span);
	if (meter->pm180) {
		if (satec_touches(span, 44032, PM180_SUBSTITUTED - 44032)) {
			switch_flags(meter, span);
			switch_relays(meter, span);
			operate_switches(meter, span);
		}
		if (satec_touches(span, PM180_PQ_EDITION, 1))
			registers[PM180_PQ_STANDARD] = registers[PM180_PQ_EDITION];
		return;
	}
	command_relays(meter, span);
	if (satec_touches(span, PLUS_RESTART, 1) && registers[PLUS_RESTART]) {
		registers[PLUS_RESTART] = 0;
		registers[PLUS_DIAGNOSTICS] |= DEVICE_RESET;
		kmb_satec_log_event(meter, EXTERNAL_RESET, 0, 0);
	}
}
