// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * The data logger: two rings of records in one memory, which is read a block at
 * a time. Records have neither a number nor a time, so both come from the header.
 */
#include <errno.h>
#include <math.h>
#include <string.h>

#include "procedure/pqmii/pqmii.h"

#define FETCH_WORDS (8 * PQMII_BLOCK_WORDS)
#define MEMORY_WORDS_MAX (UINT64_C(0x10000) * PQMII_BLOCK_WORDS) /* what the selector can reach */
#define INTERVAL_MAX_S 86400

#define TIME_NOTE \
	"Times are counted back from the newest record, and are wrong before any pause in logging."

static const char decoded_note[] =
	"The Modbus guide gives no record layout: 'raw' has the words. The other fields take "
	"them in the order of the logger's list of quantities, whose sizes add up. " TIME_NOTE;
static const char raw_note[] =
	"The Modbus guide gives no record layout, and the logged quantities do not add up to the "
	"record size: 'raw' has the words. " TIME_NOTE;

static const char *const names[PQMII_DATA_LOGS] = { "data1", "data2" };
static const char *const titles[PQMII_DATA_LOGS] = { "Data log 1", "Data log 2" };

const struct kmodbus_point *kmb_pqmii_member(const struct kmodbus_profile *profile,
					     unsigned int index)
{
	size_t cursor = 0, prefix = strlen(PQMII_MEMBER_PREFIX);
	const struct kmodbus_point *flag;

	flag = kmb_profile_covering(profile, PQMII_MEMBERS + index, &cursor);
	if (!flag || strncmp(flag->name, PQMII_MEMBER_PREFIX, prefix) != 0)
		return NULL;
	return kmodbus_profile_find(profile, flag->name + prefix, NULL);
}

static int read_memory(struct kmodbus_meter *meter, uint32_t place, unsigned int count,
		       uint16_t *words, struct kmodbus_error *err)
{
	while (count) {
		unsigned int block = place / PQMII_BLOCK_WORDS, skip = place % PQMII_BLOCK_WORDS;
		unsigned int left = PQMII_BLOCK_WORDS - skip, part = count < left ? count : left;
		uint16_t window[1 + PQMII_BLOCK_WORDS];
		int ret = kmb_pqmii_select(meter, PQMII_BLOCK_SELECT, (uint16_t)block, PQMII_BLOCK,
					   1 + skip + part, window, err);

		if (ret < 0)
			return ret;
		if (!ret)
			return kmb_fail(err, EAGAIN, "asked for block %u of the log memory, got %u",
					block, window[0]);
		memcpy(words, window + 1 + skip, part * sizeof(*words));
		words += part;
		place += part;
		count -= part;
	}
	return 0;
}

static uint32_t place_of(const uint16_t *words)
{
	return (uint32_t)words[0] * PQMII_BLOCK_WORDS + words[1];
}

/* Leaves the newest record's slot in @ring->newest. */
static int parse_header(const uint16_t *words, struct pqmii_ring *ring, struct kmodbus_error *err)
{
	uint32_t first = place_of(words + PQMII_LOG_FIRST);
	uint64_t end;

	*ring = (struct pqmii_ring){
		.start = place_of(words + PQMII_LOG_START),
		.record_size = words[PQMII_LOG_RECORD_BYTES] / 2,
		.capacity = kmb_pqmii_u32(words + PQMII_LOG_CAPACITY),
		.interval_s = kmb_pqmii_u32(words + PQMII_LOG_INTERVAL),
		.used = kmb_pqmii_u32(words + PQMII_LOG_USED),
		.newest_us = kmb_pqmii_time(words + PQMII_LOG_TIME),
	};
	if (!ring->used)
		return 0;
	end = ring->start + (uint64_t)ring->capacity * ring->record_size;
	if (words[PQMII_LOG_RECORD_BYTES] % 2 || ring->record_size > FETCH_WORDS ||
	    end > MEMORY_WORDS_MAX || first < ring->start || first >= end ||
	    (first - ring->start) % ring->record_size || !ring->interval_s ||
	    ring->interval_s > INTERVAL_MAX_S)
		return kmb_fail(
			err, EDOM,
			"the header describes no ring of records; the log 'memory' has the raw blocks");
	if (ring->used > ring->capacity)
		ring->used = ring->capacity;
	ring->newest =
		((first - ring->start) / ring->record_size + ring->used - 1) % ring->capacity;
	return 0;
}

/*
 * A record's number is its slot plus a whole number of laps. The time only picks
 * the lap, so jitter and a corrected clock leave the numbers as they were.
 */
static void count_laps(struct pqmii_ring *ring, const struct pqmii_ring *before)
{
	/* Starting two laps on keeps the oldest record's number positive. */
	double expected = before->used ? (double)before->newest : 2.0 * ring->capacity;
	int64_t since_us = before->used ? before->newest_us : 0;
	int64_t laps;

	if (ring->newest_us != KMODBUS_NO_TIME && since_us != KMODBUS_NO_TIME)
		expected += (double)(ring->newest_us - since_us) / 1e6 / ring->interval_s;
	laps = llround((expected - (double)ring->newest) / ring->capacity);
	ring->newest += (laps > 1 ? laps : 1) * ring->capacity;
}

static int read_header(struct kmb_log *log, struct kmodbus_error *err)
{
	struct pqmii_log *state = log->state;
	const struct pqmii_ring *before = &state->ring;
	uint16_t words[PQMII_LOG_HEADER_WORDS];
	struct pqmii_ring ring;
	int ret;

	ret = kmb_meter_read(log->meter, PQMII_LOG_HEADER(state->index), PQMII_LOG_HEADER_WORDS,
			     words, 0, err);
	if (!ret)
		ret = parse_header(words, &ring, err);
	if (ret)
		return ret;
	if (before->used &&
	    (ring.used < before->used || ring.start != before->start ||
	     ring.record_size != before->record_size || ring.capacity != before->capacity ||
	     ring.interval_s != before->interval_s))
		return kmb_fail(err, ESTALE, "the log was restarted meanwhile; download it again");
	if (ring.used)
		count_laps(&ring, before);
	state->ring = ring;
	return 0;
}

static int read_members(struct kmb_log *log, struct kmodbus_error *err)
{
	struct pqmii_log *state = log->state;
	uint16_t flags[PQMII_MEMBER_COUNT];
	unsigned int count = 0, size = 0;
	int ret;

	ret = kmb_meter_read(log->meter, PQMII_MEMBERS, PQMII_MEMBER_COUNT, flags, 0, err);
	if (ret)
		return ret;
	for (unsigned int i = 0; i < PQMII_MEMBER_COUNT; i++) {
		if (!(flags[i] >> state->index & 1))
			continue;
		state->members[count] = kmb_pqmii_member(log->profile, i);
		if (!state->members[count])
			return 0;
		size += state->members[count++]->size;
	}
	if (size == state->ring.record_size)
		state->member_count = count;
	return 0;
}

static int list_data_logs(struct kmodbus_meter *meter, struct kmodbus_catalog *catalog,
			  struct kmodbus_error *err)
{
	for (unsigned int i = 0; i < PQMII_DATA_LOGS; i++) {
		uint16_t used[2];
		int ret = kmb_meter_read(meter, PQMII_LOG_HEADER(i) + PQMII_LOG_USED, 2, used, 0,
					 err);

		if (ret)
			return ret;
		kmb_catalog_add(catalog, names[i], titles[i], kmb_pqmii_u32(used));
	}
	return 0;
}

static int open_data_log(struct kmb_log *log, struct kmodbus_error *err)
{
	struct pqmii_log *state = log->state;
	int ret;

	for (state->index = 0; strcmp(log->name, names[state->index]) != 0;)
		if (++state->index == PQMII_DATA_LOGS)
			return -ENOENT;
	ret = read_header(log, err);
	if (!ret)
		ret = read_members(log, err);
	log->note = state->member_count || !state->ring.used ? decoded_note : raw_note;
	log->computed_times = true;
	return ret;
}

static int64_t oldest(const struct pqmii_ring *ring)
{
	return ring->newest - ring->used + 1;
}

static int data_log_extent(struct kmb_log *log, unsigned int section, struct kmb_log_extent *extent,
			   struct kmodbus_error *err)
{
	const struct pqmii_log *state = log->state;
	int ret = read_header(log, err);

	(void)section;
	extent->first = (uint64_t)oldest(&state->ring);
	extent->count = state->ring.used;
	return ret;
}

static int add_record(struct kmb_log *log, int64_t number, const uint16_t *words,
		      struct kmodbus_error *err)
{
	const struct pqmii_log *state = log->state;
	const struct pqmii_ring *ring = &state->ring;
	struct kmb_env env = kmb_meter_env(log->meter);
	int64_t time_us = ring->newest_us;
	const uint16_t *field = words;

	if (time_us != KMODBUS_NO_TIME)
		time_us -= (ring->newest - number) * ring->interval_s * 1000000;
	kmb_log_add_record(log, (uint64_t)number, time_us, words, ring->record_size);
	for (unsigned int i = 0; i < state->member_count; i++) {
		const struct kmodbus_point *point = state->members[i];
		struct kmb_codec codec;
		int ret = kmb_bind(&env, point, 0, &codec, err);

		if (ret)
			return ret;
		kmb_log_add_decoded(log, point->name, &codec, field);
		field += point->size;
	}
	kmb_log_add_raw(log, "raw", words, ring->record_size);
	return 0;
}

static int64_t smaller(int64_t a, int64_t b)
{
	return a < b ? a : b;
}

static int fetch_data(struct kmb_log *log, const struct kmb_fetch *fetch, struct kmodbus_error *err)
{
	const struct pqmii_log *state = log->state;
	const struct pqmii_ring *ring = &state->ring;
	int64_t first = (int64_t)fetch->sequence, slot, count;
	uint16_t words[FETCH_WORDS];
	int ret;

	if (first < oldest(ring) || first > ring->newest)
		return 0;
	slot = first % ring->capacity;
	count = smaller(smaller((int64_t)fetch->count, ring->newest - first + 1),
			smaller(ring->capacity - slot, FETCH_WORDS / ring->record_size));
	ret = read_memory(log->meter, ring->start + (uint32_t)slot * ring->record_size,
			  (unsigned int)count * ring->record_size, words, err);

	/* Only a header that is read afterwards shows which records were overwritten first. */
	if (!ret)
		ret = read_header(log, err);
	for (int64_t i = 0; i < count && !ret; i++)
		if (first + i >= oldest(ring) && first + i <= ring->newest)
			ret = add_record(log, first + i, words + i * ring->record_size, err);
	return ret;
}

const struct kmb_log_driver kmb_pqmii_data_logs = {
	.list = list_data_logs,
	.open = open_data_log,
	.extent = data_log_extent,
	.fetch = fetch_data,
};

/* The whole memory, a block to a record: it rests on no assumption about the rings. */

static int list_memory(struct kmodbus_meter *meter, struct kmodbus_catalog *catalog,
		       struct kmodbus_error *err)
{
	(void)meter;
	(void)err;
	kmb_catalog_add(catalog, "memory", "The data logger's memory, as raw blocks", PQMII_BLOCKS);
	return 0;
}

static int open_memory(struct kmb_log *log, struct kmodbus_error *err)
{
	(void)err;
	if (strcmp(log->name, "memory") != 0)
		return -ENOENT;
	log->snapshot = true;
	log->note = "The Modbus guide gives no layout: each record is one block of raw words.";
	return 0;
}

static int memory_extent(struct kmb_log *log, unsigned int section, struct kmb_log_extent *extent,
			 struct kmodbus_error *err)
{
	(void)log;
	(void)section;
	(void)err;
	*extent = (struct kmb_log_extent){ .count = PQMII_BLOCKS };
	return 0;
}

static int fetch_block(struct kmb_log *log, const struct kmb_fetch *fetch,
		       struct kmodbus_error *err)
{
	uint16_t words[PQMII_BLOCK_WORDS];
	int ret;

	ret = read_memory(log->meter, (uint32_t)fetch->sequence * PQMII_BLOCK_WORDS,
			  PQMII_BLOCK_WORDS, words, err);
	if (ret)
		return ret;
	kmb_log_add_record(log, fetch->sequence, KMODBUS_NO_TIME, words, PQMII_BLOCK_WORDS);
	kmb_log_add_raw(log, "raw", words, PQMII_BLOCK_WORDS);
	return 0;
}

const struct kmb_log_driver kmb_pqmii_log_memory = {
	.list = list_memory,
	.open = open_memory,
	.extent = memory_extent,
	.fetch = fetch_block,
};
