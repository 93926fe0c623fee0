// SPDX-License-Identifier: GPL-2.0-only
/* Claims: one client has a unit to itself, for a sequence of requests. */
#include <linux/jiffies.h>
#include <linux/sched/signal.h>

#include "bus/internal.h"

#define DEFAULT_DURATION (10LL * NSEC_PER_SEC)

/* When another client's claim on @unit runs out, or 0 if there is none. */
s64 kmodbus_claim_blocks(const struct kmodbus_client *client, u8 unit, s64 now)
{
	const struct kmodbus_unit *state = &client->bus->units[unit];

	if (!state->claimant || state->claimant == client || state->claimed_until <= now)
		return 0;
	return state->claimed_until;
}

bool kmodbus_claim_lapsed(const struct kmodbus_client *client, u8 unit, s64 now)
{
	const struct kmodbus_unit *state = &client->bus->units[unit];

	return test_bit(unit, client->claims) &&
	       (state->claimant != client || state->claimed_until <= now);
}

/* With -EAGAIN, @left is how long the other claim still runs. */
static int try_claim(struct kmodbus_client *client, u8 unit, s64 duration, s64 *left)
{
	struct kmodbus_bus *bus = client->bus;
	int ret = 0;
	s64 now;

	spin_lock(&bus->lock);
	now = kmodbus_now();
	*left = kmodbus_claim_blocks(client, unit, now) - now;
	if (bus->gone) {
		ret = -ENODEV;
	} else if (kmodbus_claim_lapsed(client, unit, now)) {
		ret = -ENOLCK;
	} else if (*left > 0) {
		ret = -EAGAIN;
	} else {
		/* Those who sleep until the old end have to hear of an earlier one. */
		if (now + duration < bus->units[unit].claimed_until)
			wake_up_all(&bus->claim_wait);
		__set_bit(unit, client->claims);
		bus->units[unit].claimant = client;
		bus->units[unit].claimed_until = now + duration;
		kmodbus_kick(bus);
	}
	spin_unlock(&bus->lock);
	return ret;
}

int kmodbus_client_claim(struct kmodbus_client *client, const struct kmodbus_claim *claim,
			 bool nonblock)
{
	s64 duration = kmodbus_us(claim->duration_us) ?: DEFAULT_DURATION;
	DEFINE_WAIT_FUNC(wait, woken_wake_function);
	s64 left;
	int ret;

	if (!kmodbus_all_zero(claim->reserved))
		return -EINVAL;
	if (!claim->unit || claim->unit >= RTU_UNITS || claim->duration_us > KMODBUS_TIME_MAX_US)
		return -ERANGE;

	add_wait_queue(&client->bus->claim_wait, &wait);
	while ((ret = try_claim(client, claim->unit, duration, &left)) == -EAGAIN && !nonblock) {
		if (signal_pending(current)) {
			ret = -ERESTARTSYS;
			break;
		}
		wait_woken(&wait, TASK_INTERRUPTIBLE, nsecs_to_jiffies(left) + 1);
	}
	remove_wait_queue(&client->bus->claim_wait, &wait);
	return ret;
}

static void release(struct kmodbus_client *client, u8 unit)
{
	struct kmodbus_bus *bus = client->bus;

	lockdep_assert_held(&bus->lock);

	__clear_bit(unit, client->claims);
	if (bus->units[unit].claimant != client)
		return;
	bus->units[unit].claimant = NULL;
	bus->units[unit].claimed_until = 0;
	wake_up_all(&bus->claim_wait);
	kmodbus_kick(bus);
}

int kmodbus_client_release(struct kmodbus_client *client, u32 unit)
{
	int ret = 0;

	if (!unit || unit >= RTU_UNITS)
		return -ERANGE;

	spin_lock(&client->bus->lock);
	if (test_bit(unit, client->claims))
		release(client, unit);
	else
		ret = -ENOENT;
	spin_unlock(&client->bus->lock);
	return ret;
}

void kmodbus_claim_release_all(struct kmodbus_client *client)
{
	unsigned int unit;

	for_each_set_bit(unit, client->claims, RTU_UNITS)
		release(client, unit);
}
