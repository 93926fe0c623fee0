// SPDX-License-Identifier: LGPL-2.1-or-later
/* Which files there are, and how they fill. */
#include <sys/param.h>

#include "emulator/satec/meter.h"

#define MINUTE_US (60 * KMB_SECOND_US)
#define DAY_US (24 * SATEC_HOUR_US)
#define NEW_RECORDS 44278
#define PQ_STANDARD 46093
#define EVENT_PERIOD_US (2 * SATEC_HOUR_US)
#define EVENT_HISTORY 40

/* Words of a file's setup, and of a waveform log's. */
enum {
	SETUP_ATTRIBUTES = 1,
	SETUP_RECORDS,
	SETUP_SECTIONS,
	SETUP_FIELDS,
	SETUP_SIZES = 6
};
enum {
	WAVE_RATE,
	WAVE_CYCLES,
	WAVE_CHANNELS = 4
};

static const struct factory {
	uint8_t id;
	uint8_t kind;
	uint16_t capacity;
	uint16_t history; /* records, or series of them, at switch-on */
	int64_t period_us;
} factory[] = {
	{ SATEC_EVENT_LOG, SATEC_REGULAR, 100, 0, 0 },
	{ SATEC_DATA_LOG, SATEC_REGULAR, 960, 48, 15 * MINUTE_US },
	{ SATEC_COMPLIANCE_LOG, SATEC_REGULAR, 12, 2, 7 * DAY_US },
	{ SATEC_HARMONIC_LOG, SATEC_REGULAR, 12, 2, 7 * DAY_US },
	{ SATEC_TEN_MINUTE_LOG, SATEC_TEN_MINUTES, 1008, 2, 10 * MINUTE_US },
	{ SATEC_MONTHLY_LOG, SATEC_MONTHLY, 24, 3, 30 * DAY_US },
	{ SATEC_DAILY_LOG, SATEC_DAILY, 90, 10, DAY_US },
	{ SATEC_WAVEFORM_LOG, SATEC_REGULAR, 21, 4, 6 * SATEC_HOUR_US },
	{ SATEC_SOE_LOG, SATEC_REGULAR, 500, 40, 20 * MINUTE_US },
	{ SATEC_PQ_LOG, SATEC_REGULAR, 500, 36, 6 * SATEC_HOUR_US },
	{ SATEC_FAULT_LOG, SATEC_REGULAR, 200, 8, 5 * DAY_US },
};

/* Voltages, currents, total power, frequency and imported energy. */
static const uint16_t factory_fields[] = { 0x1100, 0x1101, 0x1102, 0x1103, 0x1104,
					   0x1105, 0x1400, 0x1502, 0x1700 };

static uint16_t *setup_of(const struct satec_meter *meter, const struct satec_file *file)
{
	return &meter->registers[SATEC_FILE_SETUP + SATEC_FILE_SETUP_WORDS * file->id];
}

static uint16_t *wave_setup_of(const struct satec_meter *meter, const struct satec_file *file)
{
	return &meter->registers[SATEC_WAVE_SETUP +
				 SATEC_WAVE_SETUP_WORDS * (file->id - SATEC_WAVEFORM_LOG)];
}

static void mark_new(struct satec_meter *meter, const struct satec_file *file)
{
	meter->registers[NEW_RECORDS + file->id / 16] |= 1 << file->id % 16;
}

static void advance(struct satec_meter *meter, struct satec_file *file, uint64_t next)
{
	if (!file->wraps)
		next = MIN(next, file->first + file->capacity);
	if (next <= file->next)
		return;
	file->next = next;
	if (next - file->first > file->capacity)
		file->first = next - file->capacity;
	file->pointer = MAX(file->pointer, file->first);
	mark_new(meter, file);
}

static void add_event(struct satec_meter *meter, const struct satec_event *event)
{
	struct satec_file *file = &meter->files[SATEC_EVENT_LOG];
	uint64_t record = file->next;

	if (file->capacity)
		advance(meter, file, record + 1);
	if (file->next > record)
		meter->events[record % SATEC_EVENTS] = *event;
}

void kmb_satec_log_event(struct satec_meter *meter, uint16_t source, uint16_t effect, int32_t value)
{
	add_event(meter, &(struct satec_event){ kmb_emulator_now_us(meter->emulator), source,
						effect, value });
}

/* The PM180's setpoint 1 watches current 1. The PowerSmart+ logs no setpoints: its supply fails. */
static void add_routine_event(struct satec_meter *meter, int64_t time_us)
{
	bool second = time_us / EVENT_PERIOD_US % 2;
	struct satec_event event = { .time_us = time_us, .source = second ? 0x6308 : 0x6300 };

	if (meter->pm180) {
		double amps = kmb_emulator_reading(meter->emulator, "current.l1", time_us);

		event.source = 0x1103;
		event.effect = second ? 0xe200 : 0xe100;
		event.value = kmb_satec_counts(meter, event.source, amps * (second ? 1 : 1.4));
	}
	add_event(meter, &event);
}

void kmb_satec_files_grow(struct satec_meter *meter)
{
	struct satec_file *events = &meter->files[SATEC_EVENT_LOG];
	int64_t now_us = satec_now_us(meter);
	int64_t unseen = (now_us - meter->next_event_us) / EVENT_PERIOD_US - SATEC_EVENTS;

	/* After a long jump, count those that would have been overwritten, but don't make them. */
	if (unseen > 0 && events->wraps && events->capacity) {
		advance(meter, events, events->next + unseen);
		meter->next_event_us += unseen * EVENT_PERIOD_US;
	}
	for (; meter->next_event_us <= now_us; meter->next_event_us += EVENT_PERIOD_US)
		add_routine_event(meter, meter->next_event_us);

	for (struct satec_file *file = events + 1; file < meter->files + SATEC_FILES; file++)
		if (file->capacity && now_us >= file->origin_us)
			advance(meter, file,
				((now_us - file->origin_us) / file->period_us + 1) * file->burst);
}

void kmb_satec_file_erase(struct satec_file *file)
{
	file->first = file->next;
	file->pointer = file->next;
}

static enum satec_kind statistics_kind(const struct satec_meter *meter, unsigned int id)
{
	static const uint8_t compliance[16] = { [2] = SATEC_EN2007_COMPLIANCE,
						[3] = SATEC_GOST13109_COMPLIANCE,
						[4] = SATEC_GOST32144_COMPLIANCE,
						[5] = SATEC_EN2010_COMPLIANCE };
	unsigned int kind = compliance[meter->registers[PQ_STANDARD] & 15];

	return kind ? kind + id - SATEC_COMPLIANCE_LOG : SATEC_REGULAR;
}

static void take_wave_setup(const struct satec_meter *meter, struct satec_file *file)
{
	const uint16_t *setup = wave_setup_of(meter, file);

	file->rate = setup[WAVE_RATE] ? setup[WAVE_RATE] : SATEC_WAVE_RATE_DEFAULT;
	file->burst = MAX(1, howmany(file->rate * setup[WAVE_CYCLES], SATEC_SAMPLES));
	file->channels = satec_u32(setup + WAVE_CHANNELS);
	if (!file->channels)
		file->capacity = 0;
}

/* Makes the file anew from its setup registers, with @history records or series in it. */
static void allocate(struct satec_meter *meter, struct satec_file *file, unsigned int history)
{
	uint16_t *setup = setup_of(meter, file);
	unsigned int kind = setup[SETUP_ATTRIBUTES] >> 4 & 15, longest = 0, words = 0;
	int64_t now_us = satec_now_us(meter);
	uint16_t ids[SATEC_FIELDS];

	*file = (struct satec_file){
		.id = file->id,
		.kind = satec_is_data_log(file->id) && kind < SATEC_KINDS ? kind : SATEC_REGULAR,
		.wraps = setup[SETUP_ATTRIBUTES] & 1,
		.capacity = MIN(setup[SETUP_RECORDS], file->id ? UINT16_MAX : SATEC_EVENTS),
		.fields = MIN(setup[SETUP_FIELDS], meter->pm180 ? 16 : 9),
		.burst = 1,
		.period_us = file->period_us,
		.origin_us = (now_us / file->period_us + 1 - history) * file->period_us,
	};
	if (!meter->pm180 && file->kind != SATEC_DAILY)
		file->kind = SATEC_REGULAR;
	file->channels = kmb_satec_kind_channels(file->kind);
	if (satec_is_waveform(file->id))
		take_wave_setup(meter, file);
	if (meter->block.file == file->id)
		meter->block.loaded = false;

	for (unsigned int i = 0; i < satec_sections(file); i++) {
		unsigned int fields = kmb_satec_fields(meter, file, i, ids);

		longest = MAX(longest, fields);
		words += satec_record_words(file->id, fields);
	}
	setup[SETUP_RECORDS] = file->capacity;
	setup[SETUP_SECTIONS] = file->channels ? satec_sections(file) : 0;
	setup[SETUP_FIELDS] = longest;
	setup[SETUP_SIZES] = file->capacity ? 2 * satec_record_words(file->id, longest) : 0;
	setup[SETUP_SIZES + 1] = file->capacity ? 2 * words : 0;
	satec_put32(setup + SETUP_SIZES + 2, 2 * words * file->capacity);
}

static void start_file(struct satec_meter *meter, const struct factory *made)
{
	struct satec_file *file = &meter->files[made->id];
	uint16_t *setup = setup_of(meter, file);
	unsigned int kind = made->kind;

	if (made->id == SATEC_COMPLIANCE_LOG || made->id == SATEC_HARMONIC_LOG) {
		kind = statistics_kind(meter, made->id);
		if (kind == SATEC_REGULAR)
			return;
	}
	if (made->id == SATEC_DATA_LOG && !meter->registers[SATEC_FIELD_SETUP]) {
		memcpy(meter->registers + SATEC_FIELD_SETUP, factory_fields,
		       sizeof(factory_fields));
		setup[SETUP_FIELDS] = sizeof(factory_fields) / sizeof(*factory_fields);
	}
	if (satec_is_waveform(made->id) && !satec_u32(wave_setup_of(meter, file) + WAVE_CHANNELS))
		satec_put32(wave_setup_of(meter, file) + WAVE_CHANNELS, SATEC_LIVE_CHANNELS);
	if (!setup[SETUP_RECORDS])
		setup[SETUP_RECORDS] = made->capacity;
	setup[SETUP_ATTRIBUTES] = kind << 4 | 1;
	if (made->period_us)
		file->period_us = made->period_us;
	allocate(meter, file, made->history);
}

void kmb_satec_files_start(struct satec_meter *meter)
{
	for (unsigned int id = 0; id < SATEC_FILES; id++) {
		meter->files[id].id = id;
		meter->files[id].period_us = 15 * MINUTE_US;
	}
	for (size_t i = 0; i < sizeof(factory) / sizeof(*factory); i++)
		if (satec_has_file(meter->profile, factory[i].id))
			start_file(meter, &factory[i]);
	meter->live = (struct satec_file){
		.id = SATEC_LIVE,
		.capacity = 1,
		.channels = SATEC_LIVE_CHANNELS,
		.burst = 1,
		.rate = 128,
	};
	meter->next_event_us =
		(meter->start_us / EVENT_PERIOD_US + 1 - EVENT_HISTORY) * EVENT_PERIOD_US;
	kmb_satec_files_grow(meter);
}

static bool is_set_up_in(const struct satec_meter *meter, const struct satec_file *file,
			 struct satec_span span)
{
	if (satec_is_waveform(file->id) &&
	    satec_touches(span, wave_setup_of(meter, file) - meter->registers,
			  SATEC_WAVE_SETUP_WORDS))
		return true;
	if (satec_is_data_log(file->id) &&
	    satec_touches(span, SATEC_FIELD_SETUP + SATEC_FIELD_SETUP_WORDS * (file->id - 1),
			  SATEC_FIELD_SETUP_WORDS))
		return true;
	return satec_touches(span, setup_of(meter, file) - meter->registers,
			     SATEC_FILE_SETUP_WORDS);
}

void kmb_satec_files_written(struct satec_meter *meter, struct satec_span span)
{
	for (struct satec_file *file = meter->files; file < meter->files + SATEC_FILES; file++)
		if (satec_has_file(meter->profile, file->id) && is_set_up_in(meter, file, span))
			allocate(meter, file, 0);
}
