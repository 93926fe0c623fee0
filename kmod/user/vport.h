/* SPDX-License-Identifier: GPL-2.0-only */
/* A virtual serial port: a tty that is a client of a bus. */
#ifndef KMODBUS_USER_VPORT_H
#define KMODBUS_USER_VPORT_H

#include <linux/tty.h>
#include <linux/tty_driver.h>
#include <linux/workqueue.h>

#include "bus/client.h"
#include "rtu/splitter.h"

/**
 * struct kmodbus_vport - lives until the module is unloaded, and serves bus after bus
 * @port: the tty side
 * @deliver: collects results, and passes the awaited reply on
 * @pause: runs when the program has stopped writing for a moment
 * @purge: empties the tty's input
 * @hang_up: hangs the tty up, once its bus has gone
 * @lock: guards all below
 * @bus: the bus that it belongs to now, or NULL
 * @connected: @client is open
 * @client: its place in the bus's queue
 * @tag: of the latest request
 * @awaited: the program still wants that request's reply
 * @harmless: that request only reads
 * @delivered: a reply may lie unread in the tty
 * @pausing: @pause has yet to look at @splitter
 * @pending: requests without a result
 * @modem: the modem lines, as last set
 * @splitter: what has been written and is no request yet
 */
struct kmodbus_vport {
	struct tty_port port;
	struct work_struct deliver;
	struct delayed_work pause;
	struct work_struct purge;
	struct work_struct hang_up;
	struct mutex lock; /* see above */
	struct kmodbus_bus *bus;
	bool connected;
	struct kmodbus_client client;
	u64 tag;
	bool awaited;
	bool harmless;
	bool delivered;
	bool pausing;
	unsigned int pending;
	unsigned int modem;
	struct rtu_splitter splitter;
};

extern const struct tty_operations kmodbus_vport_ops;

void kmodbus_vport_init(struct kmodbus_vport *vport);
void kmodbus_vport_destroy(struct kmodbus_vport *vport);
void kmodbus_vport_bind(struct kmodbus_vport *vport, struct kmodbus_bus *bus);
void kmodbus_vport_unbind(struct kmodbus_vport *vport);
void kmodbus_vport_make_raw(struct ktermios *termios);

#endif /* KMODBUS_USER_VPORT_H */
