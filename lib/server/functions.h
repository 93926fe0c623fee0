/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef KMB_SERVER_FUNCTIONS_H
#define KMB_SERVER_FUNCTIONS_H

#include <kmodbus/server.h>

/* One request being served. */
struct kmb_job {
	const struct kmodbus_server_ops *ops;
	const struct kmodbus_call *call;
	const struct kmodbus_comm_events *events;
	uint8_t *reply; /* KMODBUS_PDU_MAX bytes */
	size_t length; /* of the reply so far */
};

/* Serves a standard function. Returns 0, an exception code or KMODBUS_CALL_SILENT. */
int kmb_serve_function(struct kmb_job *job);

#endif /* KMB_SERVER_FUNCTIONS_H */
