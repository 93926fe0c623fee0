// SPDX-License-Identifier: GPL-2.0-only
/*
 * The tuned receive path. This is the only file that reaches into the tty core.
 *
 * The core hands bytes to a line discipline from an ordinary kworker, which any
 * real-time task starves. So the bus thread runs that work itself. It has to be
 * the only one that does: a kworker that is preempted while it holds the flip
 * buffer's lock would block the thread for just as long. The work's function is
 * therefore replaced by one that only gives notice.
 */
#include <linux/tty_flip.h>

#include "compat.h"
#include "port/port.h"

/* kmodbus_flip_give_back() waits for this, so the tty and the port are there. */
static void notice_work(struct work_struct *work)
{
	struct tty_port *tport = container_of(work, struct tty_port, buf.work);

	kmodbus_port_notice(tport->itty->disc_data);
}

static void set_work_func(struct kmodbus_port *port, work_func_t func)
{
	struct work_struct *work = &port->tty->port->buf.work;

	WRITE_ONCE(work->func, func);
	flush_work(work);
}

/* Does nothing where it can't be done. The bus thread must be parked or stopped. */
void kmodbus_flip_take_over(struct kmodbus_port *port)
{
	struct tty_port *tport = port->tty->port;

	if (!KMODBUS_CAN_TUNE_RX || port->flush_to_ldisc || !tport || tport->itty != port->tty)
		return;

	WRITE_ONCE(port->flush_to_ldisc, tport->buf.work.func);
	set_work_func(port, notice_work);
}

/* The bus thread must be parked or stopped. */
void kmodbus_flip_give_back(struct kmodbus_port *port)
{
	struct tty_port *tport = port->tty->port;

	if (!port->flush_to_ldisc)
		return;

	set_work_func(port, port->flush_to_ldisc);
	WRITE_ONCE(port->flush_to_ldisc, NULL);

	/* Unlocking queues the work again, for bytes of which there was only notice. */
	tty_buffer_lock_exclusive(tport);
	tty_buffer_unlock_exclusive(tport);
}

void kmodbus_flip_drain(struct kmodbus_port *port)
{
	port->flush_to_ldisc(&port->tty->port->buf.work);
}
