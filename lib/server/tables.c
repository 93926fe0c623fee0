// SPDX-License-Identifier: LGPL-2.1-or-later
/* A unit made of memory. */
#include "core/error.h"
#include "core/modbus.h"

#include <errno.h>
#include <kmodbus/server.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define TABLES 4
#define FILES 16
#define FILE_REGISTERS 10000
#define OBJECTS 256
#define OBJECT_PRODUCT_CODE 1
#define RUN_INDICATOR_ON 0xff

struct table {
	unsigned int first; /* served from the bus: first up to, but not, end */
	unsigned int end;
	uint16_t values[KMB_ADDRESSES];
};

struct kmodbus_tables {
	pthread_mutex_t lock; /* covers all but ids */
	struct table table[TABLES];
	uint16_t files[FILES][FILE_REGISTERS];
	char *ids[OBJECTS];
};

static struct table *table_of(struct kmodbus_tables *tables, enum kmodbus_table table)
{
	return &tables->table[table - KMODBUS_TABLE_COIL];
}

struct kmodbus_tables *kmodbus_tables_new(struct kmodbus_error *err)
{
	struct kmodbus_tables *tables = calloc(1, sizeof(*tables));

	if (!tables) {
		kmb_fail(err, ENOMEM, "out of memory");
		return NULL;
	}
	pthread_mutex_init(&tables->lock, NULL);
	for (size_t i = 0; i < TABLES; i++)
		tables->table[i].end = KMB_ADDRESSES;
	if (kmodbus_tables_set_id(tables, 0, "kmodbus", err) ||
	    kmodbus_tables_set_id(tables, OBJECT_PRODUCT_CODE, "tables", err) ||
	    kmodbus_tables_set_id(tables, 2, kmodbus_version(), err)) {
		kmodbus_tables_free(tables);
		return NULL;
	}
	return tables;
}

void kmodbus_tables_free(struct kmodbus_tables *tables)
{
	if (!tables)
		return;
	for (size_t i = 0; i < OBJECTS; i++)
		free(tables->ids[i]);
	pthread_mutex_destroy(&tables->lock);
	free(tables);
}

static int check_entries(enum kmodbus_table table, unsigned int address, unsigned int count,
			 struct kmodbus_error *err)
{
	if (table < KMODBUS_TABLE_COIL || table > KMODBUS_TABLE_INPUT)
		return kmb_fail(err, EINVAL, "%d is not a table", (int)table);
	if (address >= KMB_ADDRESSES || count > KMB_ADDRESSES - address)
		return kmb_fail(err, ERANGE, "%u entries from address %u run past 65535", count,
				address);
	return 0;
}

int kmodbus_tables_limit(struct kmodbus_tables *tables, enum kmodbus_table table,
			 unsigned int address, unsigned int count, struct kmodbus_error *err)
{
	int ret = check_entries(table, address, count, err);

	if (ret)
		return ret;
	pthread_mutex_lock(&tables->lock);
	table_of(tables, table)->first = address;
	table_of(tables, table)->end = address + count;
	pthread_mutex_unlock(&tables->lock);
	return 0;
}

static void copy_words(struct kmodbus_tables *tables, uint16_t *to, const uint16_t *from,
		       size_t count)
{
	pthread_mutex_lock(&tables->lock);
	memcpy(to, from, count * sizeof(*to));
	pthread_mutex_unlock(&tables->lock);
}

int kmodbus_tables_get(struct kmodbus_tables *tables, enum kmodbus_table table,
		       unsigned int address, unsigned int count, uint16_t *values,
		       struct kmodbus_error *err)
{
	int ret = check_entries(table, address, count, err);

	if (ret)
		return ret;
	copy_words(tables, values, table_of(tables, table)->values + address, count);
	for (size_t i = 0; i < count && table <= KMODBUS_TABLE_DISCRETE; i++)
		values[i] = values[i] != 0;
	return 0;
}

int kmodbus_tables_set(struct kmodbus_tables *tables, enum kmodbus_table table,
		       unsigned int address, unsigned int count, const uint16_t *values,
		       struct kmodbus_error *err)
{
	int ret = check_entries(table, address, count, err);

	if (!ret)
		copy_words(tables, table_of(tables, table)->values + address, values, count);
	return ret;
}

int kmodbus_tables_set_id(struct kmodbus_tables *tables, unsigned int object, const char *text,
			  struct kmodbus_error *err)
{
	char *copy = NULL;

	if (object >= OBJECTS)
		return kmb_fail(err, ERANGE, "object %u is outside 0 to 255", object);
	if (text && strlen(text) > KMB_ID_TEXT_MAX)
		return kmb_fail(err, ERANGE, "an object has at most %d bytes, not %zu",
				KMB_ID_TEXT_MAX, strlen(text));
	if (text) {
		copy = strdup(text);
		if (!copy)
			return kmb_fail(err, ENOMEM, "out of memory");
	}
	free(tables->ids[object]);
	tables->ids[object] = copy;
	return 0;
}

static int check_file(unsigned int file, unsigned int record, unsigned int count)
{
	bool inside = file <= FILES && record + count <= FILE_REGISTERS;

	return inside ? 0 : KMODBUS_EXCEPTION_ILLEGAL_ADDRESS;
}

static int check(const struct kmodbus_call *call, enum kmodbus_table table, unsigned int file,
		 unsigned int address, unsigned int count)
{
	struct kmodbus_tables *tables = call->context;
	bool inside;

	if (file)
		return check_file(file, address, count);
	pthread_mutex_lock(&tables->lock);
	inside = address >= table_of(tables, table)->first &&
		 address + count <= table_of(tables, table)->end;
	pthread_mutex_unlock(&tables->lock);
	return inside ? 0 : KMODBUS_EXCEPTION_ILLEGAL_ADDRESS;
}

static int read_entries(const struct kmodbus_call *call, enum kmodbus_table table,
			unsigned int address, unsigned int count, uint16_t *values)
{
	int ret = check(call, table, 0, address, count);

	return ret ? ret : kmodbus_tables_get(call->context, table, address, count, values, NULL);
}

static int write_entries(const struct kmodbus_call *call, enum kmodbus_table table,
			 unsigned int address, unsigned int count, const uint16_t *values)
{
	int ret = check(call, table, 0, address, count);

	return ret ? ret : kmodbus_tables_set(call->context, table, address, count, values, NULL);
}

static int read_bits(const struct kmodbus_call *call, enum kmodbus_table table,
		     unsigned int address, unsigned int count, uint8_t *bits)
{
	uint16_t values[KMODBUS_READ_BITS_MAX] = {};
	int ret = read_entries(call, table, address, count, values);

	for (size_t i = 0; i < count; i++)
		bits[i] = (uint8_t)values[i];
	return ret;
}

static int write_coils(const struct kmodbus_call *call, unsigned int address, unsigned int count,
		       const uint8_t *bits)
{
	uint16_t values[KMODBUS_WRITE_BITS_MAX] = {};

	for (size_t i = 0; i < count; i++)
		values[i] = bits[i];
	return write_entries(call, KMODBUS_TABLE_COIL, address, count, values);
}

static int write_registers(const struct kmodbus_call *call, unsigned int address,
			   unsigned int count, const uint16_t *values)
{
	return write_entries(call, KMODBUS_TABLE_HOLDING, address, count, values);
}

static int exception_status(const struct kmodbus_call *call, uint8_t *status)
{
	uint16_t coils[8] = {};

	kmodbus_tables_get(call->context, KMODBUS_TABLE_COIL, 0, 8, coils, NULL);
	*status = 0;
	for (size_t i = 0; i < 8; i++)
		*status |= (uint8_t)(coils[i] << i);
	return 0;
}

static const char *device_id(const struct kmodbus_call *call, unsigned int object)
{
	const struct kmodbus_tables *tables = call->context;

	return tables->ids[object];
}

static int server_id(const struct kmodbus_call *call, uint8_t *id, size_t *length)
{
	const char *product = device_id(call, OBJECT_PRODUCT_CODE);

	id[0] = (uint8_t)call->unit;
	id[1] = RUN_INDICATOR_ON;
	for (*length = 2; product && *product; product++)
		id[(*length)++] = (uint8_t)*product;
	return 0;
}

static uint16_t *file_at(const struct kmodbus_call *call, const struct kmodbus_file_record *record)
{
	struct kmodbus_tables *tables = call->context;

	return tables->files[record->file - 1] + record->record;
}

static int read_file(const struct kmodbus_call *call, const struct kmodbus_file_record *record)
{
	int ret = check_file(record->file, record->record, record->count);

	if (!ret)
		copy_words(call->context, record->values, file_at(call, record), record->count);
	return ret;
}

static int write_file(const struct kmodbus_call *call, const struct kmodbus_file_record *record)
{
	int ret = check_file(record->file, record->record, record->count);

	if (!ret)
		copy_words(call->context, file_at(call, record), record->values, record->count);
	return ret;
}

static int read_fifo(const struct kmodbus_call *call, unsigned int address, uint16_t *values,
		     unsigned int *count)
{
	uint16_t queue[1 + KMODBUS_FIFO_MAX] = {};
	unsigned int room = KMB_ADDRESSES - address;
	int ret = check(call, KMODBUS_TABLE_HOLDING, 0, address, 1);

	if (ret)
		return ret;
	/* In one piece, so that the count fits the values. */
	kmodbus_tables_get(call->context, KMODBUS_TABLE_HOLDING, address,
			   room > KMODBUS_FIFO_MAX ? 1 + KMODBUS_FIFO_MAX : room, queue, NULL);
	if (queue[0] > KMODBUS_FIFO_MAX)
		return KMODBUS_EXCEPTION_ILLEGAL_VALUE;
	*count = queue[0];
	memcpy(values, queue + 1, *count * sizeof(*values));
	return check(call, KMODBUS_TABLE_HOLDING, 0, address, 1 + *count);
}

const struct kmodbus_server_ops *kmodbus_tables_ops(void)
{
	static const struct kmodbus_server_ops ops = {
		.read_bits = read_bits,
		.read_registers = read_entries,
		.write_coils = write_coils,
		.write_registers = write_registers,
		.exception_status = exception_status,
		.server_id = server_id,
		.read_file = read_file,
		.write_file = write_file,
		.read_fifo = read_fifo,
		.device_id = device_id,
		.check = check,
	};

	return &ops;
}
