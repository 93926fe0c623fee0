// SPDX-License-Identifier: GPL-2.0-only
/*
 * Input: requests, each a length and a PDU.
 *
 * The server must answer each with an exception, or with a reply that the client accepts.
 */
#include "core/modbus.h"

#include <kmodbus.h>
#include <stdlib.h>

static void ask(struct kmodbus_server *server, const uint8_t *pdu, size_t length)
{
	const struct kmodbus_target target = { .unit = 1 };
	struct kmodbus_reply reply = { .unit = 1 };
	struct kmodbus_query query;

	reply.length = (uint16_t)kmodbus_server_process(server, 1, pdu, length, reply.pdu);
	if (reply.length > KMODBUS_PDU_MAX)
		abort();
	if (kmodbus_query_raw(&query, &target, pdu, length, NULL))
		return;
	if (reply.length == 2 && reply.pdu[0] == (pdu[0] | KMB_FN_EXCEPTION) && reply.pdu[1])
		return;
	if (kmodbus_reply_check(&reply, &query, NULL))
		abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct kmodbus_server *server = kmodbus_server_new(NULL);
	struct kmodbus_tables *tables = kmodbus_tables_new(NULL);

	if (kmodbus_server_add_unit(server, 1, kmodbus_tables_ops(), tables, 0, NULL))
		abort();
	for (size_t at = 0; at < size && data[at] < size - at; at += 1U + data[at])
		ask(server, data + at + 1, data[at]);
	kmodbus_server_free(server);
	kmodbus_tables_free(tables);
	return 0;
}
