// SPDX-License-Identifier: LGPL-2.1-or-later
/* The request of each function. */
#include "core/bytes.h"
#include "core/error.h"
#include "core/modbus.h"

#include <errno.h>
#include <kmodbus/query.h>

static void begin(struct kmodbus_query *query, const struct kmodbus_target *target,
		  unsigned int function)
{
	/* Made aside, because @target may be the query's own. */
	struct kmodbus_query made = { .target = *target,
				      .length = 1,
				      .pdu = { (uint8_t)function } };

	*query = made;
}

static void add_byte(struct kmodbus_query *query, size_t value)
{
	query->pdu[query->length++] = (uint8_t)value;
}

static void add_word(struct kmodbus_query *query, unsigned int value)
{
	kmb_put16(query->pdu + query->length, value);
	query->length += 2;
}

static void add_words(struct kmodbus_query *query, const uint16_t *values, unsigned int count)
{
	for (unsigned int i = 0; i < count; i++)
		add_word(query, values[i]);
}

/* For a function whose only point is its reply. */
static int begin_read(struct kmodbus_query *query, const struct kmodbus_target *target,
		      unsigned int function, struct kmodbus_error *err)
{
	if (target->unit == KMODBUS_BROADCAST && !target->broadcast_reply)
		return kmb_fail(
			err, EINVAL,
			"a broadcast gets no reply, so it can't %s; name a unit from 1 to 255",
			kmodbus_function_name(function));
	begin(query, target, function);
	return 0;
}

static int check_range(unsigned int address, unsigned int count, unsigned int max,
		       struct kmodbus_error *err)
{
	if (!count || count > max)
		return kmb_fail(err, ERANGE,
				"a count of %u is outside the 1 to %u that fit one request", count,
				max);
	if (address >= KMB_ADDRESSES)
		return kmb_fail(err, ERANGE, "address %u is outside 0 to 65535", address);
	if (count > KMB_ADDRESSES - address)
		return kmb_fail(err, ERANGE, "%u entries from address %u run past 65535", count,
				address);
	return 0;
}

int kmodbus_query_raw(struct kmodbus_query *query, const struct kmodbus_target *target,
		      const uint8_t *pdu, size_t length, struct kmodbus_error *err)
{
	struct kmodbus_query made = { .target = *target, .length = (uint16_t)length };

	if (!length || length > KMODBUS_PDU_MAX)
		return kmb_fail(err, EMSGSIZE, "a PDU has 1 to %d bytes, not %zu", KMODBUS_PDU_MAX,
				length);
	if (!pdu[0] || pdu[0] >= KMB_FN_EXCEPTION)
		return kmb_fail(err, EINVAL, "function code %u (0x%02X) is outside 1 to 127",
				pdu[0], pdu[0]);
	memcpy(made.pdu, pdu, length);
	*query = made;
	return 0;
}

int kmodbus_query_read(struct kmodbus_query *query, const struct kmodbus_target *target,
		       enum kmodbus_table table, unsigned int address, unsigned int count,
		       struct kmodbus_error *err)
{
	bool bits = table <= KMODBUS_TABLE_DISCRETE;
	int ret;

	if (table < KMODBUS_TABLE_COIL || table > KMODBUS_TABLE_INPUT)
		return kmb_fail(err, EINVAL, "%d is not a table", (int)table);
	ret = check_range(address, count, bits ? KMODBUS_READ_BITS_MAX : KMODBUS_READ_REGISTERS_MAX,
			  err);
	if (!ret)
		ret = begin_read(query, target, table, err);
	if (ret)
		return ret;
	add_word(query, address);
	add_word(query, count);
	return 0;
}

static int write_one(struct kmodbus_query *query, const struct kmodbus_target *target,
		     unsigned int function, unsigned int address, unsigned int value,
		     struct kmodbus_error *err)
{
	if (check_range(address, 1, 1, err))
		return -ERANGE;
	begin(query, target, function);
	add_word(query, address);
	add_word(query, value);
	return 0;
}

int kmodbus_query_write_coil(struct kmodbus_query *query, const struct kmodbus_target *target,
			     unsigned int address, bool on, struct kmodbus_error *err)
{
	return write_one(query, target, KMB_FN_WRITE_COIL, address, on ? KMB_COIL_ON : 0, err);
}

int kmodbus_query_write_register(struct kmodbus_query *query, const struct kmodbus_target *target,
				 unsigned int address, uint16_t value, struct kmodbus_error *err)
{
	return write_one(query, target, KMB_FN_WRITE_REGISTER, address, value, err);
}

int kmodbus_query_exception_status(struct kmodbus_query *query, const struct kmodbus_target *target,
				   struct kmodbus_error *err)
{
	return begin_read(query, target, KMB_FN_EXCEPTION_STATUS, err);
}

int kmodbus_query_diagnostic(struct kmodbus_query *query, const struct kmodbus_target *target,
			     uint16_t subfunction, uint16_t data, struct kmodbus_error *err)
{
	return write_one(query, target, KMB_FN_DIAGNOSTIC, subfunction, data, err);
}

int kmodbus_query_event_counter(struct kmodbus_query *query, const struct kmodbus_target *target,
				struct kmodbus_error *err)
{
	return begin_read(query, target, KMB_FN_EVENT_COUNTER, err);
}

int kmodbus_query_event_log(struct kmodbus_query *query, const struct kmodbus_target *target,
			    struct kmodbus_error *err)
{
	return begin_read(query, target, KMB_FN_EVENT_LOG, err);
}

int kmodbus_query_write_coils(struct kmodbus_query *query, const struct kmodbus_target *target,
			      unsigned int address, unsigned int count, const uint8_t *bits,
			      struct kmodbus_error *err)
{
	if (check_range(address, count, KMODBUS_WRITE_BITS_MAX, err))
		return -ERANGE;
	begin(query, target, KMB_FN_WRITE_COILS);
	add_word(query, address);
	add_word(query, count);
	add_byte(query, kmb_bit_bytes(count));
	kmb_put_bits(query->pdu + query->length, bits, count);
	query->length += kmb_bit_bytes(count);
	return 0;
}

static void add_block(struct kmodbus_query *query, unsigned int address, unsigned int count,
		      const uint16_t *values)
{
	add_word(query, address);
	add_word(query, count);
	add_byte(query, 2 * (size_t)count);
	add_words(query, values, count);
}

int kmodbus_query_write_registers(struct kmodbus_query *query, const struct kmodbus_target *target,
				  unsigned int address, unsigned int count, const uint16_t *values,
				  struct kmodbus_error *err)
{
	if (check_range(address, count, KMODBUS_WRITE_REGISTERS_MAX, err))
		return -ERANGE;
	begin(query, target, KMB_FN_WRITE_REGISTERS);
	add_block(query, address, count, values);
	return 0;
}

int kmodbus_query_server_id(struct kmodbus_query *query, const struct kmodbus_target *target,
			    struct kmodbus_error *err)
{
	return begin_read(query, target, KMB_FN_SERVER_ID, err);
}

static int check_records(const struct kmodbus_file_record *records, size_t count, bool writing,
			 struct kmodbus_error *err)
{
	size_t request = 2, reply = 2;

	if (!count)
		return kmb_fail(err, ERANGE, "a file request needs at least one record");
	for (size_t i = 0; i < count; i++) {
		size_t data = 2 * (size_t)records[i].count;

		if (!records[i].file || records[i].file >= KMB_ADDRESSES)
			return kmb_fail(err, ERANGE, "file %u is outside 1 to 65535",
					records[i].file);
		if (check_range(records[i].record, records[i].count, KMODBUS_READ_REGISTERS_MAX,
				err))
			return -ERANGE;
		request += KMB_FILE_HEADER + (writing ? data : 0);
		reply += 2 + data;
		if (request > KMODBUS_PDU_MAX || reply > KMODBUS_PDU_MAX)
			return kmb_fail(
				err, ERANGE,
				"the file records do not fit one PDU of %d bytes; split them",
				KMODBUS_PDU_MAX);
	}
	return 0;
}

static void add_records(struct kmodbus_query *query, const struct kmodbus_file_record *records,
			size_t count, bool writing)
{
	add_byte(query, 0);
	for (size_t i = 0; i < count; i++) {
		add_byte(query, KMB_FILE_REFERENCE);
		add_word(query, records[i].file);
		add_word(query, records[i].record);
		add_word(query, records[i].count);
		if (writing)
			add_words(query, records[i].values, records[i].count);
	}
	query->pdu[1] = (uint8_t)(query->length - 2);
}

int kmodbus_query_read_file(struct kmodbus_query *query, const struct kmodbus_target *target,
			    const struct kmodbus_file_record *records, size_t count,
			    struct kmodbus_error *err)
{
	int ret = check_records(records, count, false, err);

	if (!ret)
		ret = begin_read(query, target, KMB_FN_READ_FILE, err);
	if (!ret)
		add_records(query, records, count, false);
	return ret;
}

int kmodbus_query_write_file(struct kmodbus_query *query, const struct kmodbus_target *target,
			     const struct kmodbus_file_record *records, size_t count,
			     struct kmodbus_error *err)
{
	if (check_records(records, count, true, err))
		return -ERANGE;
	begin(query, target, KMB_FN_WRITE_FILE);
	add_records(query, records, count, true);
	return 0;
}

int kmodbus_query_mask_write(struct kmodbus_query *query, const struct kmodbus_target *target,
			     unsigned int address, uint16_t and_mask, uint16_t or_mask,
			     struct kmodbus_error *err)
{
	int ret = write_one(query, target, KMB_FN_MASK_WRITE, address, and_mask, err);

	if (!ret)
		add_word(query, or_mask);
	return ret;
}

int kmodbus_query_write_read(struct kmodbus_query *query, const struct kmodbus_target *target,
			     unsigned int write_address, unsigned int write_count,
			     const uint16_t *values, unsigned int read_address,
			     unsigned int read_count, struct kmodbus_error *err)
{
	if (check_range(write_address, write_count, KMODBUS_READ_WRITE_REGISTERS_MAX, err) ||
	    check_range(read_address, read_count, KMODBUS_READ_REGISTERS_MAX, err))
		return -ERANGE;
	if (begin_read(query, target, KMB_FN_WRITE_READ, err))
		return -EINVAL;
	add_word(query, read_address);
	add_word(query, read_count);
	add_block(query, write_address, write_count, values);
	return 0;
}

int kmodbus_query_read_fifo(struct kmodbus_query *query, const struct kmodbus_target *target,
			    unsigned int address, struct kmodbus_error *err)
{
	int ret = check_range(address, 1, 1, err);

	if (!ret)
		ret = begin_read(query, target, KMB_FN_READ_FIFO, err);
	if (!ret)
		add_word(query, address);
	return ret;
}

int kmodbus_query_device_id(struct kmodbus_query *query, const struct kmodbus_target *target,
			    enum kmodbus_id_level level, unsigned int object,
			    struct kmodbus_error *err)
{
	if (level < KMODBUS_ID_BASIC || level > KMODBUS_ID_ONE)
		return kmb_fail(err, EINVAL, "%d is not a level of device identification",
				(int)level);
	if (object > UINT8_MAX)
		return kmb_fail(err, ERANGE, "object %u is outside 0 to 255", object);
	if (begin_read(query, target, KMB_FN_ENCAPSULATED, err))
		return -EINVAL;
	add_byte(query, KMB_MEI_DEVICE_ID);
	add_byte(query, level);
	add_byte(query, object);
	return 0;
}
