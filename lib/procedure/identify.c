// SPDX-License-Identifier: LGPL-2.1-or-later
/* Finding the profile that fits a unit. */
#include <errno.h>
#include <limits.h>

#include <kmodbus/client.h>

#include "core/text.h"
#include "procedure/session.h"

/* A failure that says only that the unit is something else. */
static bool is_mismatch(int ret)
{
	return ret == -EREMOTEIO || ret == -EDOM || ret == -ENXIO;
}

static int read_text(struct kmodbus_meter *meter, const struct kmodbus_point *point, char *text,
		     size_t size, struct kmodbus_error *err)
{
	struct kmb_env env = kmb_meter_env(meter);
	struct kmodbus_value value;
	int ret = point ? kmb_fetch(&env, point, 0, &value, err) : 0;

	if (point && !ret)
		kmb_text_append(text, size, "%s", value.text);
	return is_mismatch(ret) ? 0 : ret;
}

/* Returns 1 if the profile fits, 0 if not, or a negative errno. */
static int examine(struct kmodbus_meter *meter, struct kmodbus_identity *identity,
		   struct kmodbus_error *err)
{
	const struct kmodbus_profile *profile = kmodbus_meter_profile(meter);
	const struct kmb_identify *how = &profile->identify;
	struct kmb_env env = kmb_meter_env(meter);
	struct kmodbus_identity found = {};
	double fits;
	int ret = kmb_eval(&env, how->match, &fits, err);

	if (ret || !fits)
		return is_mismatch(ret) && err->exception != KMODBUS_EXCEPTION_BUSY ? 0 : ret;
	kmb_text_append(found.profile, sizeof(found.profile), "%s", profile->name);
	kmb_text_append(found.title, sizeof(found.title), "%s", profile->title);
	ret = read_text(meter, how->model, found.model, sizeof(found.model), err);
	if (!ret)
		ret = read_text(meter, how->serial, found.serial, sizeof(found.serial), err);
	if (!ret)
		ret = read_text(meter, how->firmware, found.firmware, sizeof(found.firmware), err);
	if (!ret)
		*identity = found;
	return ret ?: 1;
}

int kmodbus_meter_identify(struct kmodbus_meter *meter, struct kmodbus_identity *identity,
			   struct kmodbus_error *err)
{
	const struct kmodbus_profile *profile = kmodbus_meter_profile(meter);
	struct kmodbus_error own = {};
	struct kmb_session session;
	int ret;

	if (!profile->identify.match)
		return kmb_fail(err, EOPNOTSUPP,
				"profile %s does not say how to recognize its meter",
				profile->name);
	kmodbus_meter_forget_inputs(meter);
	ret = kmb_session_begin(&session, meter, KMB_SESSION_SHARED, &own);
	if (!ret)
		ret = kmb_session_end(&session, examine(meter, identity, &own), &own);
	if (!ret)
		ret = kmb_fail(&own, ENOENT, "unit %u answers, but profile %s does not fit it",
			       kmodbus_meter_unit(meter), profile->name);
	if (ret < 0 && err)
		*err = own;
	return ret < 0 ? ret : 0;
}

/* Tries a built-in profile unless one of its rank or higher has been found. */
static int try_profile(struct kmodbus_bus *bus, const struct kmodbus_target *target,
		       const char *name, long long *best, struct kmodbus_identity *identity,
		       struct kmodbus_error *err)
{
	struct kmodbus_profile *profile = kmodbus_profile_open(name, err);
	struct kmodbus_meter *meter = NULL;
	int ret = -ENOENT;

	if (!profile)
		return -err->code;
	if (profile->identify.match && profile->identify.priority > *best) {
		meter = kmodbus_meter_new(bus, target->unit, profile, err);
		ret = -err->code;
	}
	if (meter) {
		kmodbus_meter_set_timeout(meter, target->timeout_us);
		kmodbus_meter_set_retries(meter, target->retries);
		ret = kmodbus_meter_identify(meter, identity, err);
	}
	if (!ret)
		*best = profile->identify.priority;
	kmodbus_meter_free(meter);
	kmodbus_profile_free(profile);
	return ret;
}

/*
 * Some devices ignore a request for registers that they lack. No known meter
 * does, so this read, of the likeliest register, can't disturb one.
 */
static bool answers(struct kmodbus_bus *bus, const struct kmodbus_target *target)
{
	uint16_t word;

	return kmodbus_bus_read_registers(bus, target, KMODBUS_TABLE_HOLDING, 0, 1, &word, NULL) !=
	       -ETIMEDOUT;
}

int kmodbus_identify(struct kmodbus_bus *bus, const struct kmodbus_target *target,
		     struct kmodbus_identity *identity, struct kmodbus_error *err)
{
	struct kmodbus_error own = {};
	long long best = LLONG_MIN;
	bool ignored = false;
	const char *name;

	if (target->unit == KMODBUS_BROADCAST)
		return kmb_fail(err, EINVAL, "a broadcast gets no reply; name one unit");
	for (size_t i = 0; (name = kmodbus_profile_builtin(i)); i++) {
		int ret = try_profile(bus, target, name, &best, identity, &own);

		if (!ret || ret == -ENOENT)
			continue;
		if (ret == -ETIMEDOUT && (ignored || answers(bus, target))) {
			ignored = true;
			continue;
		}
		if (err)
			*err = own;
		return ret;
	}
	if (best != LLONG_MIN)
		return 0;
	return kmb_fail(err, ENOENT, "unit %u answers%s, but no built-in profile fits it",
			target->unit, ignored ? " some requests" : "");
}
