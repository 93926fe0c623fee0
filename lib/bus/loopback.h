/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A bus with no kernel behind it, whose requests go to a function. */
#ifndef KMB_BUS_LOOPBACK_H
#define KMB_BUS_LOOPBACK_H

#include <kmodbus/server.h>

/*
 * Called once per attempt, so again for each retry. Returns the length of the
 * PDU that it put in @reply, 0 for silence (ETIMEDOUT, or success for a
 * broadcast), or a negative errno for the attempt's status.
 */
typedef int kmb_loopback_fn(void *context, unsigned int unit, const uint8_t *pdu, size_t length,
			    uint8_t reply[KMODBUS_PDU_MAX]);

/*
 * The bus starts at 19200 8E1, keeps its settings and claims, and has no
 * descriptor. No time passes on it: a submitted query is carried out at once,
 * and each collect with nothing waiting runs the cyclic query that is due next.
 * Close it with kmodbus_bus_close().
 */
struct kmodbus_bus *kmb_loopback_open(kmb_loopback_fn *answer, void *context);

/* A kmb_loopback_fn whose context is a struct kmodbus_server. */
kmb_loopback_fn kmb_loopback_serve;

bool kmb_loopback_claimed(const struct kmodbus_bus *bus, unsigned int unit);

#endif /* KMB_BUS_LOOPBACK_H */
