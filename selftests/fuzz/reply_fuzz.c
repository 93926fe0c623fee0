// SPDX-License-Identifier: GPL-2.0-only
/*
 * Input: the length of a request's PDU, that PDU, then a reply's.
 *
 * Each output has exactly the size that the header promises to be enough, and a
 * decoder may succeed only where kmodbus_reply_check() does.
 */
#include "core/bytes.h"
#include "core/modbus.h"

#include <kmodbus.h>
#include <stdlib.h>

static void touch_object(void *context, unsigned int object, const uint8_t *value, size_t length)
{
	const struct kmodbus_reply *reply = context;

	if (object > UINT8_MAX || value + length > reply->pdu + reply->length)
		abort();
}

static int decode_file(const struct kmodbus_reply *reply, const struct kmodbus_query *query)
{
	struct kmodbus_file_record records[KMODBUS_PDU_MAX / KMB_FILE_HEADER];
	size_t count = 0;
	int ret;

	for (size_t at = 2; at + KMB_FILE_HEADER <= query->length; at += KMB_FILE_HEADER) {
		unsigned int words = kmb_get16(query->pdu + at + 5);

		records[count++] =
			(struct kmodbus_file_record){ kmb_get16(query->pdu + at + 1),
						      kmb_get16(query->pdu + at + 3), words,
						      malloc(words * sizeof(uint16_t)) };
	}
	ret = kmodbus_reply_file(reply, query, records, count, NULL);
	while (count)
		free(records[--count].values);
	return ret;
}

static int count_successes(struct kmodbus_reply *reply, const struct kmodbus_query *query)
{
	size_t asked = kmb_get16(query->pdu + 3);
	uint16_t *values = malloc(asked * sizeof(*values)), fifo[KMODBUS_FIFO_MAX], word;
	uint8_t *bits = malloc(asked), id[KMODBUS_SERVER_ID_MAX], status;
	struct kmodbus_comm_events events;
	int successes = (kmodbus_reply_bits(reply, query, bits, NULL) >= 0) +
			(kmodbus_reply_registers(reply, query, values, NULL) >= 0) +
			(kmodbus_reply_exception_status(reply, query, &status, NULL) >= 0) +
			(kmodbus_reply_diagnostic(reply, query, &word, NULL) >= 0) +
			(kmodbus_reply_comm_events(reply, query, &events, NULL) >= 0) +
			(kmodbus_reply_server_id(reply, query, id, NULL) >= 0) +
			(kmodbus_reply_fifo(reply, query, fifo, NULL) >= 0) +
			(kmodbus_reply_device_id(reply, query, touch_object, reply, NULL) >= 0) +
			(query->pdu[0] == KMB_FN_READ_FILE && decode_file(reply, query) >= 0);

	free(values);
	free(bits);
	return successes;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const struct kmodbus_target target = { .unit = 1 };
	struct kmodbus_reply reply = { .unit = 1 };
	struct kmodbus_query query;
	struct kmodbus_error err;
	bool good;

	if (!size || size <= data[0] || size - 1 - data[0] > KMODBUS_PDU_MAX ||
	    kmodbus_query_raw(&query, &target, data + 1, data[0], NULL))
		return 0;
	reply.length = (uint16_t)(size - 1 - data[0]);
	memcpy(reply.pdu, data + 1 + data[0], reply.length);

	good = !kmodbus_reply_check(&reply, &query, &err);
	if (count_successes(&reply, &query) > good)
		abort();
	/* What lies beyond the reply's end must not matter. */
	memset(reply.pdu + reply.length, 0xff, sizeof(reply.pdu) - reply.length);
	if (good != !kmodbus_reply_check(&reply, &query, NULL))
		abort();
	return 0;
}
