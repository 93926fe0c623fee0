/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The pair of wires: senders drive its level, and receivers sample it.
 *
 * All that happens on a line is an event with an ideal time, and runs with
 * wire->now set to that time, however late the CPU gets to it. Taking the lock
 * first runs every event that is due. So the hrtimer has to fire only where an
 * interrupt may result, and its latency never shows on the wire.
 *
 * The lock is raw and the timer hard, so the line keeps running under any
 * thread on PREEMPT_RT too. Unless it says otherwise, a function here and in
 * the other models (uart, unit, script) needs the lock.
 */
#ifndef RS485_SIM_WIRE_H
#define RS485_SIM_WIRE_H

#include <linux/hrtimer.h>
#include <linux/kfifo.h>
#include <linux/list.h>
#include <linux/prandom.h>
#include <linux/spinlock.h>

#include "format.h"
#include "rs485-sim.h"

/* Bounds the work that piles up on a line that no port listens to. */
#define SIM_SLACK_MAX_NS (10 * NSEC_PER_MSEC)

struct sim_wire;

struct sim_event {
	struct list_head node; /* empty unless it is scheduled */
	u64 due;
	u32 slack_ns; /* how long the timer may leave it; 0 if it can raise an interrupt */
	void (*fire)(struct sim_wire *wire, struct sim_event *event);
};

/* A transmitter and its line driver. */
struct sim_sender {
	struct sim_event event;
	/* Called when a character or a wait has ended. */
	void (*next)(struct sim_wire *wire, struct sim_sender *sender);
	bool enabled;
	bool level;
	bool held_low;
	bool in_flight;
	u64 held_since;

	/* The character in flight. */
	struct rs485_sim_record record;
	u64 bit_q16;
	u32 collisions; /* the wire's count when it began */
	u16 pattern;
	u8 bits;
	bool lost; /* receivers report an overrun in its place */
	u8 position; /* the bit that the event is due at */
};

struct sim_receiver {
	struct list_head node;
	struct sim_event event; /* scheduled while a character is coming in */
	const struct sim_format *format;
	/* Called with the data and SIM_RX_* in the middle of the first stop bit. */
	void (*got)(struct sim_wire *wire, struct sim_receiver *receiver, u16 value);
	bool deaf;
	bool level;
	u8 taken; /* samples */
	u16 pattern;
	u64 start;
};

struct sim_wire {
	raw_spinlock_t lock;
	unsigned long irq_flags; /* of the lock's holder */
	struct hrtimer timer;
	u64 armed;
	u64 now;
	struct list_head events; /* earliest first */
	u32 slack_ns; /* no edge leads to an interrupt sooner than this */
	unsigned long irq_pending; /* a bit per port */
	unsigned int irq[RS485_SIM_PORTS];

	struct list_head receivers;
	struct sim_sender *direct; /* its character went to the receivers whole */
	unsigned int drivers; /* enabled senders */
	unsigned int marks; /* those of them at 1 */
	unsigned int losing; /* characters in flight that receivers lose */
	u32 collisions;
	bool level;
	bool sagging; /* undriven, and reading 0 */
	struct sim_event drift;
	u64 sag_start;
	struct rnd_state random;

	DECLARE_KFIFO_PTR(trace, struct rs485_sim_record);
	u32 trace_lost;

	/* Settings. */
	struct sim_format format; /* of scripts and ideal units */
	u32 float_us;
	u32 noise_us;
	u32 bit_error_ppm;
	u32 seed;
	u32 flip_after;
	u32 flip_mask;
};

/* These four are called without the lock, or take it. */
void sim_wire_init(struct sim_wire *wire);
void sim_wire_exit(struct sim_wire *wire);
void sim_wire_lock(struct sim_wire *wire);
void sim_wire_unlock(struct sim_wire *wire);

void sim_wire_reseed(struct sim_wire *wire);
void sim_wire_restart_drift(struct sim_wire *wire);
void sim_wire_settle(struct sim_wire *wire);

void sim_event_init(struct sim_event *event,
		    void (*fire)(struct sim_wire *wire, struct sim_event *event));
void sim_event_schedule(struct sim_wire *wire, struct sim_event *event, u64 due);

static inline void sim_event_cancel(struct sim_event *event)
{
	list_del_init(&event->node);
}

static inline bool sim_event_pending(const struct sim_event *event)
{
	return !list_empty(&event->node);
}

void sim_sender_init(struct sim_sender *sender, u8 source,
		     void (*next)(struct sim_wire *wire, struct sim_sender *sender));
void sim_sender_enable(struct sim_wire *wire, struct sim_sender *sender, bool on);
/* @faults: SIM_RX_PARITY, SIM_RX_FRAMING or SIM_RX_OVERRUN, for receivers to find. */
void sim_sender_send(struct sim_wire *wire, struct sim_sender *sender,
		     const struct sim_format *format, u8 data, u16 faults);
void sim_sender_send_low(struct sim_wire *wire, struct sim_sender *sender, u32 ns);
void sim_sender_hold_low(struct sim_wire *wire, struct sim_sender *sender, bool low);
/* Cuts off whatever it is doing, and turns its driver off. */
void sim_sender_stop(struct sim_wire *wire, struct sim_sender *sender);

void sim_receiver_init(struct sim_receiver *receiver, const struct sim_format *format,
		       void (*got)(struct sim_wire *wire, struct sim_receiver *receiver,
				   u16 value));
/* Call it again after a change of the format. */
void sim_receiver_listen(struct sim_wire *wire, struct sim_receiver *receiver, bool on);
void sim_receiver_deafen(struct sim_wire *wire, struct sim_receiver *receiver, bool deaf);

/* For wire.c. */
void sim_receivers_see(struct sim_wire *wire);
bool sim_receivers_take(struct sim_wire *wire, const struct sim_format *format, u16 pattern);
void sim_receivers_rewind(struct sim_wire *wire);

#endif /* RS485_SIM_WIRE_H */
