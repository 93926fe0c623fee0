// SPDX-License-Identifier: GPL-2.0-only
/*
 * The logs and waveforms of the PM180 and the PowerSmart+ through the kernel. Every
 * other reply is lost, so each step fails once. The outcome must be what the same
 * emulator gives with no wire in between.
 */
#include <stdlib.h>

#include <kselftest_harness.h>

#include "rig.h"

#define PASSWORD "1234"

FIXTURE(line)
{
	struct rig *rig;
	struct twin *twin;
	struct kmodbus_meter *direct;
	struct kmodbus_meter *wired;
};

FIXTURE_VARIANT(line)
{
	const char *profile;
	const char *logs[5];
	const char *waveform;
};

FIXTURE_VARIANT_ADD(line, pm180){ "pm180", { "soe 3", "pq 3", "fault 3" }, "waveform1" };

/* Each of these logs takes two blocks; the sections of the last take one each. */
FIXTURE_VARIANT_ADD(line, powersmart_plus){ "powersmart-plus",
					    { "event 34", "data1 9", "data16 1" },
					    "live" };

static void set_up(struct twin *twin)
{
	if (kmodbus_emulator_set_password(twin->emulator, NULL, PASSWORD, NULL))
		abort();
	if (!strcmp(kmodbus_profile_name(twin->profile), "pm180") &&
	    kmodbus_emulator_set(twin->emulator, "waveform.1.channels", "V1", NULL))
		abort();
}

static int ask_directly(void *twin, unsigned int unit, const uint8_t *request, size_t length,
			uint8_t *reply, struct kmodbus_error *err __attribute__((unused)))
{
	return (int)kmodbus_server_process(((struct twin *)twin)->server, unit, request, length,
					   reply);
}

static void lose_odd_replies(struct twin *twin, const uint8_t *pdu __attribute__((unused)),
			     size_t length __attribute__((unused)))
{
	twin->lose_reply = twin->requests % 2 ? twin->requests : 0;
}

FIXTURE_SETUP(line)
{
	self->rig = rig_new(115200);
	self->twin = twin_new(variant->profile, set_up);
	self->twin->before = lose_odd_replies;
	rig_connect(self->rig, 0, self->twin);
	self->wired = kmodbus_meter_new(self->rig->bus, TWIN_UNIT, self->twin->profile, NULL);
	self->direct = kmodbus_meter_new_transport(ask_directly, self->twin, TWIN_UNIT,
						   self->twin->profile, NULL);
	ASSERT_TRUE(self->wired && self->direct);
	ASSERT_EQ(0, kmodbus_meter_set_password(self->wired, NULL, PASSWORD, NULL));
	ASSERT_EQ(0, kmodbus_meter_set_password(self->direct, NULL, PASSWORD, NULL));
}

FIXTURE_TEARDOWN(line)
{
	kmodbus_meter_free(self->wired);
	kmodbus_meter_free(self->direct);
	rig_free(self->rig);
	twin_free(self->twin);
}

static void compare(struct __test_metadata *_metadata, FIXTURE_DATA(line) * self,
		    twin_procedure *procedure, const char *argument)
{
	unsigned int before = self->twin->requests;
	char *expected, *got;

	pthread_mutex_lock(&self->rig->lock);
	expected = twin_run(self->direct, procedure, argument);
	pthread_mutex_unlock(&self->rig->lock);
	got = twin_run(self->wired, procedure, argument);

	EXPECT_TRUE(*expected && strncmp(expected, "error: ", 7) != 0) TH_LOG("%s", expected);
	EXPECT_EQ(0, strcmp(expected, got)) TH_LOG("%s: %.200s", argument, got);
	EXPECT_GT(self->twin->requests - before, 12);
	free(expected);
	free(got);
}

TEST_F_TIMEOUT(line, each_step_loses_a_reply, 300)
{
	for (const char *const *log = variant->logs; *log; log++)
		compare(_metadata, self, twin_log, *log);
	compare(_metadata, self, twin_waveform, variant->waveform);
}

TEST_HARNESS_MAIN
