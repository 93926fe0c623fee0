// SPDX-License-Identifier: LGPL-2.1-or-later
/* The waveform capture, the high-speed samples and the trace memory. */
#include <math.h>
#include <string.h>

#include "emulator/pqmii/pqmii.h"

#define RMS_COUNTS 1000 /* what a channel's RMS value comes to */
#define MS_US 1000
#define HISTORY_US (1800 * KMB_SECOND_US)

#define TRACE_TRIGGERED 0x0b81
#define TRACE_COUNTER 0x0b82
#define TRACE_TOTAL 0x0b83
#define TRACE_RETRIGGERS 0x12d1
#define SAG_CYCLES 12

struct burst {
	unsigned int channel;
	int64_t time_us;
	unsigned int per_cycle;
	unsigned int count;
};

/* Stores the scale factor for a channel, and returns it in amperes or volts. */
static double put_scale(struct kmodbus_emulator *emulator, unsigned int channel, int64_t time_us,
			uint16_t *words)
{
	double rms = kmb_emulator_reading(emulator, kmb_pqmii_channels[channel], time_us);
	double units = fmax(1, round(rms / RMS_COUNTS / PQMII_SCALE_UNIT));

	kmb_pqmii_put32(words, (uint32_t)units);
	return units * PQMII_SCALE_UNIT;
}

static void put_samples(struct kmodbus_emulator *emulator, const struct burst *burst, double scale,
			uint16_t *words)
{
	for (unsigned int i = 0; i < burst->count; i++) {
		double value = kmb_emulator_sample(emulator, kmb_pqmii_channels[burst->channel],
						   burst->time_us, (double)i / burst->per_cycle);

		words[i] = (uint16_t)lround(value / scale);
	}
}

static uint16_t centihertz(struct kmodbus_emulator *emulator, int64_t time_us)
{
	return (uint16_t)lround(100 * kmb_emulator_reading(emulator, "frequency", time_us));
}

/* Clients know new samples by their time, so it must move on even while the clock is held. */
static int64_t sampling_time(struct kmodbus_emulator *emulator)
{
	struct pqmii_model *state = kmb_emulator_state(emulator);
	int64_t now_us = kmb_emulator_now_us(emulator) / MS_US * MS_US;

	if (now_us > state->sampled_us || now_us < state->sampled_us - KMB_SECOND_US)
		state->sampled_us = now_us;
	else if (state->samples_read)
		state->sampled_us += MS_US;
	state->samples_read = false;
	return state->sampled_us;
}

static void capture_at(struct kmodbus_emulator *emulator, int64_t time_us)
{
	struct burst burst = { 0, time_us, PQMII_CAPTURE_PER_CYCLE, PQMII_CAPTURE_SAMPLES };
	uint16_t *registers = kmb_emulator_registers(emulator);

	kmb_pqmii_put_time(registers + PQMII_CAPTURE_HEADER, time_us);
	registers[PQMII_CAPTURE_HEADER + PQMII_STAMP_WORDS] = centihertz(emulator, time_us);
	for (; burst.channel < PQMII_CHANNELS; burst.channel++) {
		uint16_t *words = registers + PQMII_CAPTURE_CHANNEL(burst.channel);

		put_samples(emulator, &burst, put_scale(emulator, burst.channel, time_us, words),
			    words + 2);
	}
}

void kmb_pqmii_capture(struct kmodbus_emulator *emulator)
{
	capture_at(emulator, sampling_time(emulator));
}

int kmb_pqmii_sample_fast(struct kmodbus_emulator *emulator, unsigned int parameter)
{
	struct burst burst = { parameter - 1, 0, PQMII_FAST_SAMPLES, PQMII_FAST_SAMPLES };
	uint16_t *header = kmb_emulator_registers(emulator) + PQMII_FAST_HEADER;
	double scale;

	if (burst.channel >= PQMII_CHANNELS)
		return KMODBUS_EXCEPTION_ILLEGAL_VALUE;
	burst.time_us = sampling_time(emulator);
	header[PQMII_FAST_CHANNEL] = (uint16_t)parameter;
	header[PQMII_FAST_FREQUENCY] = centihertz(emulator, burst.time_us);
	kmb_pqmii_put_time(header + PQMII_FAST_TIME, burst.time_us);
	scale = put_scale(emulator, burst.channel, burst.time_us, header + PQMII_FAST_SCALE);
	put_samples(emulator, &burst, scale, header + PQMII_FAST_HEADER_WORDS);
	return 0;
}

static unsigned int trace_count(const uint16_t *registers)
{
	return registers[PQMII_TRACE_LAYOUT] % PQMII_TRACES + 1u;
}

void kmb_pqmii_rearm_trace(struct kmodbus_emulator *emulator)
{
	struct pqmii_model *state = kmb_emulator_state(emulator);
	uint16_t *registers = kmb_emulator_registers(emulator);

	registers[PQMII_TRACE_LAYOUT] = registers[PQMII_TRACE_SETUP];
	registers[TRACE_TRIGGERED] = 0;
	registers[TRACE_COUNTER] = 0;
	for (unsigned int trace = 0; trace < PQMII_TRACES; trace++)
		memset(registers + PQMII_TRACE_HEADER(trace), 0,
		       PQMII_TRACE_HEADER_WORDS * sizeof(*registers));
	state->next_trace = 0;
}

void kmb_pqmii_trigger_trace(struct kmodbus_emulator *emulator, enum pqmii_trace_cause cause,
			     int64_t time_us)
{
	struct pqmii_model *state = kmb_emulator_state(emulator);
	uint16_t *registers = kmb_emulator_registers(emulator);
	unsigned int count = trace_count(registers), trace = state->next_trace % count;
	uint16_t *header = registers + PQMII_TRACE_HEADER(trace);

	if (state->next_trace >= count && !registers[TRACE_RETRIGGERS])
		return;
	state->next_trace++;
	state->trace_times_us[trace] = time_us;
	header[PQMII_TRACE_CAUSE] = cause;
	kmb_pqmii_put_time(header + PQMII_TRACE_TIME, time_us);
	header[PQMII_TRACE_TRIGGER] = (uint16_t)(PQMII_TRACE_SAMPLES / count / 3);
	header[PQMII_TRACE_FREQUENCY] = centihertz(emulator, time_us);
	registers[TRACE_TRIGGERED] = 1;
	registers[TRACE_COUNTER] =
		(uint16_t)(state->next_trace < count ? state->next_trace : count);
	registers[TRACE_TOTAL]++;
	if (cause == PQMII_TRACE_SERIAL)
		kmb_pqmii_add_event(emulator, PQMII_EVENT_TRACE, time_us);
}

static void add_sag(uint16_t *samples, unsigned int from, unsigned int count)
{
	for (unsigned int i = from; i < count && i < from + SAG_CYCLES * PQMII_TRACE_PER_CYCLE; i++)
		samples[i] = (uint16_t)lround((int16_t)samples[i] * PQMII_SAG_LEVEL);
}

static void show_traces(struct kmodbus_emulator *emulator)
{
	const struct pqmii_model *state = kmb_emulator_state(emulator);
	uint16_t *registers = kmb_emulator_registers(emulator);
	unsigned int count = trace_count(registers);
	struct burst burst = {
		.channel = registers[PQMII_TRACE_SELECT] % PQMII_CHANNELS,
		.per_cycle = PQMII_TRACE_PER_CYCLE,
		.count = PQMII_TRACE_SAMPLES / count,
	};
	double scale = put_scale(emulator, burst.channel, state->trace_times_us[0],
				 registers + PQMII_TRACE_CHANNEL + 1);

	registers[PQMII_TRACE_CHANNEL] = (uint16_t)burst.channel;
	memset(registers + PQMII_TRACE_BUFFER, 0, PQMII_TRACE_SAMPLES * sizeof(*registers));
	for (unsigned int trace = 0; trace < count; trace++) {
		uint16_t *samples = registers + PQMII_TRACE_BUFFER + (size_t)trace * burst.count;
		const uint16_t *header = registers + PQMII_TRACE_HEADER(trace);

		burst.time_us = state->trace_times_us[trace];
		if (header[PQMII_TRACE_CAUSE])
			put_samples(emulator, &burst, scale, samples);
		if (header[PQMII_TRACE_CAUSE] == PQMII_TRACE_VA_UNDERVOLTAGE &&
		    burst.channel == PQMII_FIRST_VOLTAGE)
			add_sag(samples, header[PQMII_TRACE_TRIGGER], burst.count);
	}
}

void kmb_pqmii_waveforms_start(struct kmodbus_emulator *emulator)
{
	int64_t past_us = kmb_emulator_now_us(emulator) - HISTORY_US;

	capture_at(emulator, past_us);
	kmb_pqmii_rearm_trace(emulator);
	kmb_pqmii_trigger_trace(emulator, PQMII_TRACE_VA_UNDERVOLTAGE, past_us);
}

void kmb_pqmii_waveforms_read(struct kmodbus_emulator *emulator, unsigned int address,
			      unsigned int count)
{
	struct pqmii_model *state = kmb_emulator_state(emulator);

	if (kmb_reaches(address, count, PQMII_FAST_HEADER, PQMII_BLOCK - PQMII_FAST_HEADER))
		state->samples_read = true;
	if (kmb_reaches(address, count, PQMII_TRACE_CHANNEL, 3 + PQMII_TRACE_SAMPLES))
		show_traces(emulator);
}
