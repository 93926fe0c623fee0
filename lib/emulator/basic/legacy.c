// SPDX-License-Identifier: LGPL-2.1-or-later
/* The older SATEC powermeters: resets, shared outputs, waveforms and scattered access. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "core/bytes.h"
#include "core/modbus.h"
#include "emulator/basic/basic.h"
#include "procedure/legacy/legacy.h"

#define TABLE_WORDS 256
#define AVAILABLE 512
#define SETPOINTS(relay) (768 + TABLE_WORDS * (relay))
#define SETPOINT_WORDS 36 /* for each relay; every second one is a delay */
#define PULSES 1792
#define ANALOG_OUTPUTS 2048
#define ANALOG_OUTPUT_WORDS 15
#define WEEKDAY 4358
#define DISABLED 0xffff

#define DAY_US (86400 * KMB_SECOND_US)
#define THURSDAY 5 /* 1970-01-01, with Sunday as 1 */

/* The relay that each pulse output takes, from 0. */
static const unsigned int pulsed_relays[] = { 0, 3, 1, 1 };
#define PULSE_WORDS (sizeof(pulsed_relays) / sizeof(*pulsed_relays))

struct legacy {
	unsigned int phase; /* the one that is latched */
	int64_t latched_us;
};

static int start(struct kmodbus_emulator *emulator, struct kmodbus_error *err)
{
	static const uint16_t available[] = { 0x1ff, 0x1ff, 0x1ff, 0x1ff, 0x000f, 0x7fbf, 0x00ff };
	uint16_t *registers = kmb_emulator_registers(emulator);
	struct legacy *state = kmb_emulator_state(emulator);

	(void)err;
	memcpy(registers + AVAILABLE, available, sizeof(available));
	registers[BASIC_RELAYS] = 0xf0;
	state->latched_us = kmb_emulator_now_us(emulator);
	kmb_basic_start(emulator);
	return 0;
}

static void store_field(struct kmodbus_emulator *emulator, const char *channel, const char *field,
			double value)
{
	char name[KMB_NAME_MAX];

	snprintf(name, sizeof(name), "waveform.%s.%s", channel, field);
	kmb_emulator_store(emulator, name, value);
}

/* The converter spans the peaks of a sine wave at the top of the channel's LIN3 scale. */
static void fill_buffer(struct kmodbus_emulator *emulator, unsigned int index, int64_t time_us)
{
	uint16_t *registers = kmb_emulator_registers(emulator);
	const char *channel = kmb_legacy_channels[index];
	double rms = kmb_emulator_reading(emulator, channel, time_us);
	double fraction, middle = LEGACY_SAMPLE_MAX / 2.0;
	char thd[KMB_NAME_MAX];

	snprintf(thd, sizeof(thd), "thd.%s", channel);
	store_field(emulator, channel, "time", floor((double)time_us / KMB_SECOND_US));
	store_field(emulator, channel, "rms", rms);
	store_field(emulator, channel, "frequency",
		    kmb_emulator_reading(emulator, "frequency", time_us));
	store_field(emulator, channel, "thd", kmb_emulator_reading(emulator, thd, time_us));
	fraction = registers[LEGACY_HEADER(index) + LEGACY_RMS] / 9999.0;
	for (unsigned int i = 0; i < LEGACY_SAMPLES; i++) {
		double value = kmb_emulator_sample(emulator, channel, time_us,
						   (double)i / LEGACY_PER_CYCLE);
		double counts = middle * (1 + value / rms * fraction / M_SQRT2);

		registers[LEGACY_BUFFER + i] = (uint16_t)lround(fmin(fmax(counts, 0), 2 * middle));
	}
}

static int read_registers(struct kmodbus_emulator *emulator, unsigned int address,
			  unsigned int count)
{
	struct legacy *state = kmb_emulator_state(emulator);
	int64_t now_us = kmb_emulator_now_us(emulator);

	kmb_basic_wire(emulator, address, count);
	kmb_emulator_registers(emulator)[WEEKDAY] =
		(uint16_t)((now_us / DAY_US + THURSDAY - 1) % 7 + 1);
	for (unsigned int phase = 0; phase < LEGACY_PHASES; phase++) {
		if (address == LEGACY_HEADER(phase)) {
			state->phase = phase;
			state->latched_us = now_us;
			fill_buffer(emulator, phase, now_us);
		}
		/* Only the latched phase has a current to show. */
		if (address == LEGACY_HEADER(LEGACY_PHASES + phase) && phase == state->phase)
			fill_buffer(emulator, LEGACY_PHASES + phase, state->latched_us);
	}
	return 0;
}

static int check_write(struct kmodbus_emulator *emulator, unsigned int address, unsigned int count,
		       const uint16_t *words)
{
	const uint16_t *registers = kmb_emulator_registers(emulator);

	for (size_t i = 0; i < PULSE_WORDS; i++)
		if (registers[PULSES + i] != DISABLED &&
		    kmb_reaches(address, count, SETPOINTS(pulsed_relays[i]), SETPOINT_WORDS))
			return KMODBUS_EXCEPTION_ILLEGAL_VALUE;
	return kmb_basic_check(address, count, words);
}

static void take_relay(uint16_t *registers, unsigned int relay)
{
	for (unsigned int delay = 1; delay < SETPOINT_WORDS; delay += 2)
		registers[SETPOINTS(relay) + delay] = DISABLED;
}

static void take_channel(uint16_t *registers, unsigned int owner)
{
	for (unsigned int at = ANALOG_OUTPUTS; at < ANALOG_OUTPUTS + ANALOG_OUTPUT_WORDS; at++)
		if (at != owner && registers[at] == registers[owner])
			registers[at] = DISABLED;
}

static int written(struct kmodbus_emulator *emulator, unsigned int address, unsigned int count)
{
	uint16_t *registers = kmb_emulator_registers(emulator);

	if (kmb_reaches(address, count, BASIC_DEMANDS, BASIC_DEMAND_WORDS))
		kmb_emulator_clear(emulator, "demand.*.max");
	if (kmb_reaches(address, count, BASIC_ENERGIES, 2))
		kmb_emulator_clear(emulator, "energy.active.import");
	if (kmb_reaches(address, count, BASIC_ENERGIES + 2, 2))
		kmb_emulator_clear(emulator, "energy.active.export");
	if (kmb_reaches(address, count, BASIC_ENERGIES + 4, 4))
		kmb_emulator_clear(emulator, "energy.reactive.*");
	/* Backwards, so that of two claims on a channel in one request the later stands. */
	for (unsigned int at = address + count; at-- > address;) {
		if (registers[at] == DISABLED)
			continue;
		if (kmb_reaches(at, 1, PULSES, PULSE_WORDS))
			take_relay(registers, pulsed_relays[at - PULSES]);
		if (kmb_reaches(at, 1, ANALOG_OUTPUTS, ANALOG_OUTPUT_WORDS))
			take_channel(registers, at);
	}
	registers[BASIC_RESTART] = 0;
	return 0;
}

/* Functions 20 and 21 name a run of registers by table, offset and count. */
static int parse_reference(const uint8_t *reference, size_t length, unsigned int *address,
			   unsigned int *count)
{
	unsigned int table, offset;

	if (length < KMB_FILE_HEADER)
		return KMODBUS_EXCEPTION_ILLEGAL_VALUE;
	table = kmb_get16(reference + 1);
	offset = kmb_get16(reference + 3);
	*address = table * TABLE_WORDS + offset;
	*count = kmb_get16(reference + 5);
	if (!*count || *count > KMB_VALUE_WORDS)
		return KMODBUS_EXCEPTION_ILLEGAL_VALUE;
	if (reference[0] != KMB_FILE_REFERENCE || table >= TABLE_WORDS ||
	    offset + *count > TABLE_WORDS)
		return KMODBUS_EXCEPTION_ILLEGAL_ADDRESS;
	return 0;
}

static int read_tables(struct kmodbus_emulator *emulator, const struct kmodbus_call *call,
		       uint8_t *reply, size_t *length)
{
	size_t end = 2;

	for (size_t at = 2; at < call->length; at += KMB_FILE_HEADER) {
		uint16_t words[KMB_VALUE_WORDS];
		unsigned int address, count;
		int ret = parse_reference(call->pdu + at, call->length - at, &address, &count);

		if (!ret && end + 2 + count * sizeof(*words) > KMODBUS_PDU_MAX)
			ret = KMODBUS_EXCEPTION_ILLEGAL_VALUE;
		if (!ret)
			ret = kmb_emulator_read(emulator, address, count, words);
		if (ret)
			return ret;
		reply[end++] = (uint8_t)(1 + 2 * count);
		reply[end++] = KMB_FILE_REFERENCE;
		for (unsigned int i = 0; i < count; i++, end += 2)
			kmb_put16(reply + end, words[i]);
	}
	reply[0] = KMB_FN_READ_FILE;
	reply[1] = (uint8_t)(end - 2);
	*length = end;
	return 0;
}

static int write_tables(struct kmodbus_emulator *emulator, const struct kmodbus_call *call,
			uint8_t *reply, size_t *length)
{
	for (size_t at = 2; at < call->length;) {
		uint16_t words[KMB_VALUE_WORDS];
		unsigned int address, count;
		int ret = parse_reference(call->pdu + at, call->length - at, &address, &count);

		at += KMB_FILE_HEADER;
		if (!ret && at + count * sizeof(*words) > call->length)
			ret = KMODBUS_EXCEPTION_ILLEGAL_VALUE;
		if (ret)
			return ret;
		for (unsigned int i = 0; i < count; i++, at += 2)
			words[i] = kmb_get16(call->pdu + at);
		ret = kmb_emulator_write(emulator, address, count, words);
		if (ret)
			return ret;
	}
	memcpy(reply, call->pdu, call->length);
	*length = call->length;
	return 0;
}

static int request(struct kmodbus_emulator *emulator, const struct kmodbus_call *call,
		   uint8_t reply[KMODBUS_PDU_MAX], size_t *length)
{
	if (call->pdu[0] != KMB_FN_READ_FILE && call->pdu[0] != KMB_FN_WRITE_FILE)
		return KMODBUS_CALL_CONTINUE;
	if (call->broadcast)
		return KMODBUS_CALL_SILENT;
	if (call->length < 2 + KMB_FILE_HEADER || call->pdu[1] != call->length - 2)
		return KMODBUS_EXCEPTION_ILLEGAL_VALUE;
	if (call->pdu[0] == KMB_FN_READ_FILE)
		return read_tables(emulator, call, reply, length);
	return write_tables(emulator, call, reply, length);
}

const struct kmb_model kmb_legacy_model = {
	.name = "satec-legacy",
	.state_size = sizeof(struct legacy),
	.start = start,
	.request = request,
	.read = read_registers,
	.check = check_write,
	.written = written,
};
