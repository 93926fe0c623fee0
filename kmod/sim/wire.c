// SPDX-License-Identifier: GPL-2.0-only
#include <linux/irq.h>
#include <linux/math64.h>

#include "../compat.h"
#include "wire.h"

#define NEVER U64_MAX

void sim_event_init(struct sim_event *event,
		    void (*fire)(struct sim_wire *wire, struct sim_event *event))
{
	INIT_LIST_HEAD(&event->node);
	event->slack_ns = SIM_SLACK_MAX_NS;
	event->fire = fire;
}

void sim_event_schedule(struct sim_wire *wire, struct sim_event *event, u64 due)
{
	struct sim_event *later;

	lockdep_assert_held(&wire->lock);
	if (sim_event_pending(event))
		sim_event_cancel(event);
	event->due = max(due, wire->now);
	list_for_each_entry(later, &wire->events, node)
		if (later->due > event->due)
			break;
	list_add_tail(&event->node, &later->node);
}

static void arm_timer(struct sim_wire *wire)
{
	u64 when = wire->irq_pending ? wire->now : NEVER;
	struct sim_event *event;

	list_for_each_entry(event, &wire->events, node) {
		if (event->due >= when)
			break;
		when = min(when, event->due + min(event->slack_ns, wire->slack_ns));
	}
	if (when == wire->armed)
		return;
	wire->armed = when;
	if (when == NEVER)
		hrtimer_try_to_cancel(&wire->timer);
	else
		hrtimer_start(&wire->timer, ns_to_ktime(when), HRTIMER_MODE_ABS_HARD);
}

void sim_wire_lock(struct sim_wire *wire) __acquires(&wire->lock)
{
	struct sim_event *event;
	unsigned long flags;
	u64 now;

	raw_spin_lock_irqsave(&wire->lock, flags);
	wire->irq_flags = flags;
	now = ktime_get_ns();
	while ((event = list_first_entry_or_null(&wire->events, struct sim_event, node)) &&
	       event->due <= now) {
		sim_event_cancel(event);
		wire->now = event->due;
		event->fire(wire, event);
	}
	wire->now = now;
}

void sim_wire_unlock(struct sim_wire *wire) __releases(&wire->lock)
{
	arm_timer(wire);
	raw_spin_unlock_irqrestore(&wire->lock, wire->irq_flags);
}

/* Interrupts are raised only here, where no port's lock is held. */
static enum hrtimer_restart timer_fired(struct hrtimer *timer)
{
	struct sim_wire *wire = container_of(timer, struct sim_wire, timer);
	unsigned long pending;
	unsigned int port;

	sim_wire_lock(wire);
	pending = wire->irq_pending;
	wire->irq_pending = 0;
	wire->armed = NEVER;
	sim_wire_unlock(wire);

	for_each_set_bit(port, &pending, RS485_SIM_PORTS) {
		unsigned int irq = READ_ONCE(wire->irq[port]);

		if (irq)
			generic_handle_irq(irq);
	}
	return HRTIMER_NORESTART;
}

static void trace_put(struct sim_wire *wire, const struct rs485_sim_record *record)
{
	if (!kfifo_put(&wire->trace, *record) && wire->trace_lost < U32_MAX)
		wire->trace_lost++;
}

static void trace_since(struct sim_wire *wire, u64 start, enum rs485_sim_kind kind, u8 source)
{
	struct rs485_sim_record record = {
		.start_ns = start,
		.length_ns = min_t(u64, wire->now - start, U32_MAX),
		.kind = kind,
		.source = source,
	};

	trace_put(wire, &record);
}

/* Drivers that disagree leave about 0 V, which a fail-safe receiver reads as 1. */
static bool resolve(const struct sim_wire *wire)
{
	return wire->drivers ? wire->marks : !wire->sagging;
}

static void update_level(struct sim_wire *wire)
{
	if (wire->level == resolve(wire))
		return;
	wire->level = !wire->level;
	sim_receivers_see(wire);
}

static u32 random_below(struct sim_wire *wire, u32 limit)
{
	return ((u64)prandom_u32_state(&wire->random) * limit) >> 32;
}

void sim_wire_reseed(struct sim_wire *wire)
{
	prandom_seed_state(&wire->random, wire->seed);
}

static void begin_sag(struct sim_wire *wire, u64 ns)
{
	wire->sagging = true;
	wire->sag_start = wire->now;
	sim_event_schedule(wire, &wire->drift, wire->now + ns);
}

static void end_sag(struct sim_wire *wire)
{
	if (wire->sagging && wire->now > wire->sag_start)
		trace_since(wire, wire->sag_start, RS485_SIM_LOW, RS485_SIM_SOURCE_FLOAT);
	wire->sagging = false;
	sim_event_cancel(&wire->drift);
}

void sim_wire_restart_drift(struct sim_wire *wire)
{
	u64 quiet_ns;

	if (wire->drivers)
		return;
	end_sag(wire);
	update_level(wire);
	if (!wire->noise_us)
		return;
	quiet_ns = (u64)(1 + random_below(wire, 2 * wire->noise_us)) * NSEC_PER_USEC;
	sim_event_schedule(wire, &wire->drift, wire->now + quiet_ns);
}

/* Noise on an undriven line: pulses of 1 to 8 bits. */
static void drift(struct sim_wire *wire, struct sim_event *event)
{
	if (wire->sagging) {
		sim_wire_restart_drift(wire);
		return;
	}
	begin_sag(wire, sim_half_bits_ns(wire->format.bit_q16, 2 + 2 * random_below(wire, 8)));
	update_level(wire);
}

static u64 bit_time(const struct sim_sender *sender, unsigned int position)
{
	return sender->record.start_ns + sim_half_bits_ns(sender->bit_q16, 2 * position);
}

static void set_level(struct sim_wire *wire, struct sim_sender *sender, bool level)
{
	level = level && !sender->held_low;
	if (sender->enabled)
		wire->marks += level - sender->level;
	sender->level = level;
}

/* Puts out the bit at sender->position, and schedules the next edge or the end. */
static void put_bit(struct sim_wire *wire, struct sim_sender *sender)
{
	bool level = (sender->pattern >> sender->position) & 1;

	set_level(wire, sender, level);
	do
		sender->position++;
	while (sender->position < sender->bits &&
	       ((sender->pattern >> sender->position) & 1) == level);
	sim_event_schedule(wire, &sender->event, bit_time(sender, sender->position));
}

/*
 * An undisturbed character skips its edges and goes to the receivers directly.
 * Whatever could disturb it calls this first, to go on edge by edge.
 */
void sim_wire_settle(struct sim_wire *wire)
{
	struct sim_sender *sender = wire->direct;

	if (!sender)
		return;
	wire->direct = NULL;
	sender->position = sender->bits - 1;
	while (bit_time(sender, sender->position) > wire->now)
		sender->position--;
	put_bit(wire, sender);
	wire->level = resolve(wire);
	sim_receivers_rewind(wire);
}

static void begin_symbol(struct sim_wire *wire, struct sim_sender *sender, enum rs485_sim_kind kind)
{
	struct rs485_sim_record *record = &sender->record;

	record->start_ns = wire->now;
	record->kind = kind;
	record->data = 0;
	record->flags = 0;
	if (!sender->enabled)
		record->flags = RS485_SIM_UNDRIVEN;
	else if (wire->drivers > 1)
		record->flags = RS485_SIM_COLLIDED;
	sender->collisions = wire->collisions;
	sender->in_flight = true;
	sender->position = 0;
}

static void end_symbol(struct sim_wire *wire, struct sim_sender *sender)
{
	struct rs485_sim_record *record = &sender->record;

	if (wire->direct == sender)
		wire->direct = NULL;
	if (sender->enabled && sender->collisions != wire->collisions)
		record->flags |= RS485_SIM_COLLIDED;
	record->length_ns = wire->now - record->start_ns;
	trace_put(wire, record);
	wire->losing -= sender->lost;
	sender->lost = false;
	sender->in_flight = false;
	set_level(wire, sender, true);
	update_level(wire);
}

static void sender_due(struct sim_wire *wire, struct sim_event *event)
{
	struct sim_sender *sender = container_of(event, struct sim_sender, event);

	if (sender->in_flight && sender->position < sender->bits) {
		put_bit(wire, sender);
		update_level(wire);
		return;
	}
	if (sender->in_flight)
		end_symbol(wire, sender);
	sender->next(wire, sender);
}

/* The bits that the line's settings flip in the next character. */
static u16 bit_errors(struct sim_wire *wire, const struct sim_format *format)
{
	u16 flips = 0;

	if (wire->flip_mask && wire->flip_after) {
		wire->flip_after--;
	} else if (wire->flip_mask) {
		flips = wire->flip_mask << 1;
		wire->flip_mask = 0;
	}
	if (wire->bit_error_ppm && random_below(wire, 1000000) < wire->bit_error_ppm)
		flips |= 2 << random_below(wire, format->samples - 2);
	return flips;
}

void sim_sender_send(struct sim_wire *wire, struct sim_sender *sender,
		     const struct sim_format *format, u8 data, u16 faults)
{
	u16 flips = bit_errors(wire, format);
	u16 stop = BIT(format->samples - 1);

	if (faults & SIM_RX_PARITY)
		flips ^= stop >> 1;
	if (faults & SIM_RX_FRAMING)
		flips |= stop;
	begin_symbol(wire, sender, RS485_SIM_CHAR);
	sender->record.data = data;
	if (flips || faults)
		sender->record.flags |= RS485_SIM_DAMAGED;
	sender->pattern = sim_format_encode(format, data) ^ flips;
	sender->bit_q16 = format->bit_q16;
	/* After a low stop bit, the next start bit still needs an edge. */
	sender->bits = max(format->bits + 0, format->samples + !!(faults & SIM_RX_FRAMING));
	sender->lost = faults & SIM_RX_OVERRUN;
	wire->losing += sender->lost;

	if (!sender->record.flags && wire->level &&
	    sim_receivers_take(wire, format, sender->pattern)) {
		wire->direct = sender;
		sender->position = sender->bits;
		sim_event_schedule(wire, &sender->event, wire->now + format->char_ns);
		return;
	}
	put_bit(wire, sender);
	update_level(wire);
}

void sim_sender_send_low(struct sim_wire *wire, struct sim_sender *sender, u32 ns)
{
	begin_symbol(wire, sender, RS485_SIM_LOW);
	sender->pattern = 0;
	sender->bit_q16 = (u64)ns << 16;
	sender->bits = 1;
	put_bit(wire, sender);
	update_level(wire);
}

void sim_sender_hold_low(struct sim_wire *wire, struct sim_sender *sender, bool low)
{
	if (low == sender->held_low)
		return;
	sim_wire_settle(wire);
	if (low)
		sender->held_since = wire->now;
	else
		trace_since(wire, sender->held_since, RS485_SIM_LOW, sender->record.source);
	sender->held_low = low;
	set_level(wire, sender, true);
	update_level(wire);
}

static void release(struct sim_wire *wire, struct sim_sender *sender)
{
	if (sender->in_flight && wire->now < bit_time(sender, sender->bits))
		sender->record.flags |= RS485_SIM_UNDRIVEN;
	if (sender->collisions != wire->collisions)
		sender->record.flags |= RS485_SIM_COLLIDED;
	wire->marks -= sender->level;
	if (--wire->drivers)
		return;
	if (wire->float_us)
		begin_sag(wire, (u64)wire->float_us * NSEC_PER_USEC);
	else
		sim_wire_restart_drift(wire);
}

void sim_sender_enable(struct sim_wire *wire, struct sim_sender *sender, bool on)
{
	if (on == sender->enabled)
		return;
	sim_wire_settle(wire);
	sender->enabled = on;
	if (on) {
		end_sag(wire);
		wire->marks += sender->level;
		if (wire->drivers++)
			wire->collisions++;
	} else {
		release(wire, sender);
	}
	trace_since(wire, wire->now, on ? RS485_SIM_ENABLE : RS485_SIM_DISABLE,
		    sender->record.source);
	update_level(wire);
}

void sim_sender_stop(struct sim_wire *wire, struct sim_sender *sender)
{
	sim_sender_enable(wire, sender, false);
	sim_sender_hold_low(wire, sender, false);
	if (sender->in_flight)
		end_symbol(wire, sender);
	sim_event_cancel(&sender->event);
}

void sim_sender_init(struct sim_sender *sender, u8 source,
		     void (*next)(struct sim_wire *wire, struct sim_sender *sender))
{
	sim_event_init(&sender->event, sender_due);
	sender->next = next;
	sender->level = true;
	sender->record.source = source;
}

void sim_wire_init(struct sim_wire *wire)
{
	raw_spin_lock_init(&wire->lock);
	hrtimer_setup(&wire->timer, timer_fired, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_HARD);
	INIT_LIST_HEAD(&wire->events);
	INIT_LIST_HEAD(&wire->receivers);
	sim_event_init(&wire->drift, drift);
	wire->armed = NEVER;
	wire->slack_ns = SIM_SLACK_MAX_NS;
	wire->level = true;
	wire->seed = 1;
	sim_wire_reseed(wire);
	wire->format.baud = 19200;
	sim_format_parse(&wire->format, "8E1");
}

/* All senders and receivers must be gone. */
void sim_wire_exit(struct sim_wire *wire)
{
	sim_wire_lock(wire);
	sim_event_cancel(&wire->drift);
	wire->irq_pending = 0;
	sim_wire_unlock(wire);
	hrtimer_cancel(&wire->timer);
}
