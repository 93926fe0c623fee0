// SPDX-License-Identifier: GPL-2.0-only
/*
 * A UART's receiver: it waits for a falling edge, then samples the middle of
 * each bit by its own clock. Wrong rates, collisions and cut characters need
 * no model of their own; they are what this makes of the wire.
 */
#include <linux/bits.h>

#include "wire.h"

/* The level has been steady since the last call, so samples are taken in arrears. */
static void take_samples(struct sim_receiver *rx, u64 until)
{
	const struct sim_format *format = rx->format;

	while (rx->taken < format->samples &&
	       rx->start + sim_half_bits_ns(format->bit_q16, 2 * rx->taken + 1) < until)
		rx->pattern |= rx->level << rx->taken++;
}

static void begin(struct sim_wire *wire, struct sim_receiver *rx, u16 pattern, u8 taken)
{
	rx->start = wire->now;
	rx->pattern = pattern;
	rx->taken = taken;
	sim_event_schedule(wire, &rx->event, wire->now + rx->format->sample_ns);
}

static void finish(struct sim_wire *wire, struct sim_event *event)
{
	struct sim_receiver *rx = container_of(event, struct sim_receiver, event);

	take_samples(rx, U64_MAX);
	rx->got(wire, rx,
		wire->losing ? SIM_RX_OVERRUN : sim_format_decode(rx->format, rx->pattern));
}

static void see(struct sim_wire *wire, struct sim_receiver *rx)
{
	bool level = wire->level || rx->deaf;

	if (level == rx->level)
		return;
	if (sim_event_pending(&rx->event)) {
		take_samples(rx, wire->now);
		/* Too short for a start bit. */
		if (!rx->taken)
			sim_event_cancel(&rx->event);
	} else if (!level) {
		begin(wire, rx, 0, 0);
	}
	rx->level = level;
}

void sim_receivers_see(struct sim_wire *wire)
{
	struct sim_receiver *rx;

	list_for_each_entry(rx, &wire->receivers, node)
		see(wire, rx);
}

/* Hands over a whole character that starts now, if every receiver would sample just that. */
bool sim_receivers_take(struct sim_wire *wire, const struct sim_format *format, u16 pattern)
{
	struct sim_receiver *rx;

	list_for_each_entry(rx, &wire->receivers, node)
		if (sim_event_pending(&rx->event) || rx->format->baud != format->baud ||
		    rx->format->samples != format->samples)
			return false;
	list_for_each_entry(rx, &wire->receivers, node)
		if (!rx->deaf)
			begin(wire, rx, pattern, format->samples);
	return true;
}

/* Takes back the part of that character which still lies ahead. */
void sim_receivers_rewind(struct sim_wire *wire)
{
	struct sim_receiver *rx;

	list_for_each_entry(rx, &wire->receivers, node) {
		u16 pattern = rx->pattern;

		if (!sim_event_pending(&rx->event))
			continue;
		rx->taken = 0;
		take_samples(rx, wire->now);
		rx->pattern = pattern & (BIT(rx->taken) - 1);
		rx->level = wire->level;
	}
}

void sim_receiver_init(struct sim_receiver *rx, const struct sim_format *format,
		       void (*got)(struct sim_wire *wire, struct sim_receiver *receiver, u16 value))
{
	INIT_LIST_HEAD(&rx->node);
	sim_event_init(&rx->event, finish);
	rx->format = format;
	rx->got = got;
}

/* Only a receiver that interrupts, and hears, needs the timer for every character. */
static void update_slack(struct sim_wire *wire)
{
	struct sim_receiver *rx;

	wire->slack_ns = SIM_SLACK_MAX_NS;
	list_for_each_entry(rx, &wire->receivers, node)
		if (!rx->event.slack_ns && !rx->deaf)
			wire->slack_ns = min(wire->slack_ns, rx->format->sample_ns);
}

void sim_receiver_listen(struct sim_wire *wire, struct sim_receiver *rx, bool on)
{
	sim_wire_settle(wire);
	sim_event_cancel(&rx->event);
	list_del_init(&rx->node);
	if (on)
		list_add_tail(&rx->node, &wire->receivers);
	rx->level = wire->level || rx->deaf;
	update_slack(wire);
}

void sim_receiver_deafen(struct sim_wire *wire, struct sim_receiver *rx, bool deaf)
{
	if (deaf == rx->deaf)
		return;
	sim_wire_settle(wire);
	rx->deaf = deaf;
	if (!list_empty(&rx->node))
		see(wire, rx);
	update_slack(wire);
}
