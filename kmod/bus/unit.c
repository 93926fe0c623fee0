// SPDX-License-Identifier: GPL-2.0-only
/* What is kept per unit: its settings, its counters, its health, and when to leave it alone. */
#include <linux/log2.h>
#include <linux/math64.h>
#include <linux/nospec.h>

#include "bus/internal.h"

#define DEFAULT_TIMEOUT NSEC_PER_SEC
#define DOWN_AFTER 3 /* timeouts in a row */
/* The pause between probes doubles up to this time, or this many timeouts if that is more. */
#define BACKOFF_MAX (5LL * NSEC_PER_SEC)
#define BACKOFF_TIMEOUTS 8
#define BACKOFF_DOUBLINGS 16U

void kmodbus_count(struct kmodbus_bus *bus, u8 unit, enum kmodbus_counter_id id, u64 count)
{
	lockdep_assert_held(&bus->lock);

	bus->stats.counter[id] += count;
	if (id < KMODBUS_UNIT_COUNTERS)
		bus->units[unit].stats.counter[id] += count;
}

static s64 default_timeout(const struct kmodbus_bus *bus, u8 unit)
{
	return kmodbus_us(bus->units[unit].config.timeout_us ?: bus->config.timeout_us) ?:
		       DEFAULT_TIMEOUT;
}

s64 kmodbus_unit_timeout(const struct kmodbus_bus *bus, const struct kmodbus_request *request)
{
	return kmodbus_us(request->timeout_us) ?: default_timeout(bus, request->unit);
}

/* The silence that a request needs before it, beyond t3.5. */
s64 kmodbus_unit_extra_guard(const struct kmodbus_bus *bus, const struct kmodbus_request *request)
{
	u32 us = max(request->guard_us, bus->units[request->unit].config.guard_us);

	return max(kmodbus_us(us) - bus->settings.timing.t35, 0LL);
}

static void report(struct kmodbus_bus *bus, enum kmodbus_event_kind kind,
		   enum kmodbus_fault_kind fault)
{
	const struct kmodbus_request *request = &bus->wire.exchange.request;
	struct kmodbus_bus_event event = { .kind = kind, .unit = request->unit, .fault = fault };

	if (kind != KMODBUS_EV_UNIT_DOWN && kind != KMODBUS_EV_UNIT_UP)
		event.function = request->pdu[0];
	kmodbus_report_event(bus, &event);
}

static void note_response(struct kmodbus_unit *unit, s64 response)
{
	struct kmodbus_unit_stats *stats = &unit->stats;
	u64 ns = max(response, 1LL);
	unsigned int bucket = ilog2(div_u64(ns, NSEC_PER_USEC) | 1);

	unit->response = ns;
	stats->response_min_ns = min_not_zero(stats->response_min_ns, ns);
	stats->response_max_ns = max(stats->response_max_ns, ns);
	stats->response_sum_ns += ns;
	stats->histogram[min(bucket, KMODBUS_HISTOGRAM_BUCKETS - 1U)]++;
}

static void note_alive(struct kmodbus_bus *bus, struct kmodbus_unit *unit)
{
	unit->timeouts = 0;
	unit->probe_at = 0;
	if (unit->stats.flags & KMODBUS_UNIT_DOWN) {
		unit->stats.flags &= ~KMODBUS_UNIT_DOWN;
		report(bus, KMODBUS_EV_UNIT_UP, KMODBUS_FAULT_NONE);
	}
}

static void note_timeout(struct kmodbus_bus *bus, struct kmodbus_unit *unit, s64 now)
{
	s64 timeout = bus->wire.exchange.timeout;

	if (unit->timeouts < BACKOFF_DOUBLINGS)
		unit->timeouts++;
	if (unit->timeouts < DOWN_AFTER)
		return;

	unit->probe_at = now + min(timeout << (unit->timeouts - 1),
				   max(BACKOFF_MAX, BACKOFF_TIMEOUTS * timeout));
	if (!(unit->stats.flags & KMODBUS_UNIT_DOWN)) {
		unit->stats.flags |= KMODBUS_UNIT_DOWN;
		report(bus, KMODBUS_EV_UNIT_DOWN, KMODBUS_FAULT_NONE);
	}
}

/* Keeps requests away until a reply to this one can no longer be expected. */
static void hold(struct kmodbus_bus *bus, struct kmodbus_unit *unit, s64 now)
{
	u32 us = unit->config.hold_us ?: bus->config.hold_us;

	unit->held_until = max(now, bus->wire.link.client.due);
	if (us != KMODBUS_TIME_NONE)
		unit->held_until += kmodbus_us(us) ?: bus->wire.exchange.timeout;
	unit->abandoned_at = us ? 0 : bus->wire.exchange.tx_end;
}

/*
 * A request's timeout says how slow its caller knows the unit to be. So another
 * caller's haste does not shorten the hold for it.
 */
s64 kmodbus_unit_held_until(const struct kmodbus_bus *bus, const struct kmodbus_request *request)
{
	const struct kmodbus_unit *unit = &bus->units[request->unit];

	if (!unit->abandoned_at)
		return unit->held_until;
	return max(unit->held_until, unit->abandoned_at + kmodbus_unit_timeout(bus, request));
}

void kmodbus_unit_replied_late(struct kmodbus_bus *bus, u8 unit)
{
	kmodbus_count(bus, unit, KMODBUS_CNT_LATE_REPLIES, 1);
	bus->units[unit].abandoned_at = 0;
}

static void account_reply(struct kmodbus_bus *bus, const struct kmodbus_result *result, s64 now)
{
	u8 address = bus->wire.exchange.request.unit;
	struct kmodbus_unit *unit = &bus->units[address];

	switch (result->status) {
	case 0:
	case EREMOTEIO:
		kmodbus_count(bus, address,
			      result->status ? KMODBUS_CNT_EXCEPTIONS : KMODBUS_CNT_REPLIES, 1);
		note_response(unit, result->rx_start_ns - result->tx_end_ns);
		note_alive(bus, unit);
		unit->abandoned_at = 0;
		break;
	case ETIMEDOUT:
		kmodbus_count(bus, address, KMODBUS_CNT_TIMEOUTS, 1);
		report(bus, KMODBUS_EV_TIMEOUT, KMODBUS_FAULT_NONE);
		note_timeout(bus, unit, now);
		break;
	case EBADMSG:
	case EPROTO:
		kmodbus_count(
			bus, address,
			result->status == EPROTO ? KMODBUS_CNT_MISMATCHED : KMODBUS_CNT_DAMAGED, 1);
		report(bus, KMODBUS_EV_DAMAGED, result->fault);
		break;
	}
	if (bus->wire.link.client.unsettled)
		hold(bus, unit, now);
}

/* The thread's exchange has ended with @result. */
void kmodbus_unit_account(struct kmodbus_bus *bus, const struct kmodbus_result *result, s64 now)
{
	const struct kmodbus_exchange *exchange = &bus->wire.exchange;
	u8 address = exchange->request.unit;

	if (!result->tx_start_ns)
		return;

	if (result->status == ECOMM) {
		kmodbus_count(bus, address, KMODBUS_CNT_COLLISIONS, 1);
		report(bus, KMODBUS_EV_COLLISION, result->fault);
	}
	if (!exchange->reply && address != KMODBUS_BROADCAST)
		account_reply(bus, result, now);
}

/* A sound frame came that is neither our reply nor for a unit that is served here. */
void kmodbus_unit_overheard(struct kmodbus_bus *bus, const struct rtu_frame *frame)
{
	u8 address = frame->data[0];
	struct kmodbus_unit *unit = &bus->units[address];
	bool held = unit->held_until > frame->start;

	unit->foreign_until = 0;
	/* A late reply to a single write looks like a request. */
	if (frame->verdict == KMODBUS_VERDICT_REQUEST && !held) {
		bus->stats.counter[KMODBUS_CNT_FOREIGN_REQUESTS]++;
		if (address != KMODBUS_BROADCAST)
			unit->foreign_until = frame->end + default_timeout(bus, address);
	} else if (frame->verdict != KMODBUS_VERDICT_REPLY) {
		kmodbus_unit_replied_late(bus, address);
	}
}

void kmodbus_unit_set_flag(struct kmodbus_bus *bus, u8 unit, enum rtu_unit_flag flag, bool on)
{
	lockdep_assert_held(&bus->lock);

	bus->settings.unit[unit] &= ~flag;
	bus->settings.unit[unit] |= on ? flag : 0;
	bus->settings_changed = true;
	kmodbus_kick(bus);
}

int kmodbus_unit_get_config(struct kmodbus_bus *bus, struct kmodbus_unit_config *config)
{
	u32 unit = config->unit;

	if (!kmodbus_all_zero(config->reserved))
		return -EINVAL;
	if (unit >= RTU_UNITS)
		return -ERANGE;

	spin_lock(&bus->lock);
	*config = bus->units[array_index_nospec(unit, RTU_UNITS)].config;
	spin_unlock(&bus->lock);
	config->unit = unit;
	return 0;
}

int kmodbus_unit_set_config(struct kmodbus_bus *bus, const struct kmodbus_unit_config *config)
{
	struct kmodbus_bus_event event = { .kind = KMODBUS_EV_CONFIG, .unit = config->unit };

	if ((config->flags & ~KMODBUS_UNIT_SWAP_CRC) || !kmodbus_all_zero(config->reserved))
		return -EINVAL;
	if (config->unit >= RTU_UNITS ||
	    max(config->guard_us, config->timeout_us) > KMODBUS_TIME_MAX_US ||
	    !kmodbus_time_or_none(config->hold_us))
		return -ERANGE;

	spin_lock(&bus->lock);
	bus->units[(u8)config->unit].config = *config;
	kmodbus_unit_set_flag(bus, config->unit, RTU_UNIT_SWAP_CRC,
			      config->flags & KMODBUS_UNIT_SWAP_CRC);
	kmodbus_report_event(bus, &event);
	spin_unlock(&bus->lock);
	return 0;
}

int kmodbus_unit_get_stats(struct kmodbus_bus *bus, struct kmodbus_unit_stats *stats)
{
	u32 unit = stats->unit;

	if (!kmodbus_all_zero(stats->reserved))
		return -EINVAL;
	if (unit >= RTU_UNITS)
		return -ERANGE;

	spin_lock(&bus->lock);
	*stats = bus->units[array_index_nospec(unit, RTU_UNITS)].stats;
	spin_unlock(&bus->lock);
	stats->unit = unit;
	return 0;
}
