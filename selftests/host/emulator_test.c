// SPDX-License-Identifier: GPL-2.0-only
/* The emulator's core: what any profile gets with no code of its own. */
#include <errno.h>
#include <math.h>

#include <kselftest_harness.h>

#include "emulator/model.h"
#include "mock.h"

#define HOUR_US (3600 * KMB_SECOND_US)

static const char profile[] =
	"format: 1\n"
	"device: {functions: [1, 3, 4, 5, 6, 8, 16], max_read: 8, max_write: 4, too_long: 2,\n"
	"         edges: [304], broadcast: [301]}\n"
	"assignable: {data: 0, map: 4, count: 4, targets: 100..999}\n"
	"points:\n"
	"  - {at: 100, name: voltage.l1, type: u16, scale: 0.1, unit: V}\n"
	"  - {name: power.active.total, type: s32, unit: W}\n"
	"  - {name: energy.active.import, type: u32, unit: kWh}\n"
	"  - {name: current.l1.max, type: f32, unit: A}\n"
	"  - {name: current.l1, type: f32, unit: A}\n"
	"  - {at: 200, name: clock, type: datetime, layout: [hour/minute, second, month/day, year],\n"
	"     access: rw}\n"
	"  - {at: 300, name: setup.ct_primary, type: u16, range: [5, 999], default: 50, access: rw}\n"
	"  - {name: mode, type: u16, enum: {3: a, 4: b}, access: rw}\n"
	"  - {name: alarms, type: u16, flags: {0: x, 1: y}, zero_acts: true, default: x|y, access: rw}\n"
	"  - {name: state, type: u16, default: 7}\n"
	"  - {name: beyond, type: u16}\n"
	"  - {at: 400, name: secret, type: u32, access: rw, secret: true}\n"
	"  - {at: 9, table: coil, name: lamp, type: bit, access: rw}\n"
	"clock: {read: clock, write: clock}\n"
	"login: [{password: secret, logout: 0, granted: raw(secret) == 0}]\n"
	"commands:\n"
	"  - {name: reset, steps: [{coil: 1}], clears: [energy.*, '*.max'], sets: {state: 1}}\n"
	"  - {name: other, steps: [{write: 500, values: [9]}], sets: {state: 2}}\n";

FIXTURE(emulator)
{
	struct mock *mock;
	struct kmodbus_emulator *emulator;
	char hex[1024];
};

FIXTURE_SETUP(emulator)
{
	self->mock = mock_new(profile, NULL);
	self->emulator = self->mock->twin->emulator;
}

FIXTURE_TEARDOWN(emulator)
{
	mock_free(self->mock);
}

/* Sends a PDU in hex, with any spaces, and returns the reply's with none. */
static const char *ask_unit(FIXTURE_DATA(emulator) * self, unsigned int unit, const char *hex)
{
	uint8_t pdu[KMODBUS_PDU_MAX], reply[KMODBUS_PDU_MAX];
	size_t length = 0;

	for (; *(hex += strspn(hex, " ")); hex += 2)
		pdu[length++] = strtoul((char[]){ hex[0], hex[1], 0 }, NULL, 16);
	length = twin_answer(self->mock->twin, unit, pdu, length, reply);
	self->hex[0] = 0;
	for (size_t i = 0; i < length; i++)
		snprintf(self->hex + 2 * i, 3, "%02X", reply[i]);
	return self->hex;
}

#define EXPECT_REPLY(request, reply) EXPECT_STREQ(reply, ask_unit(self, TWIN_UNIT, request))

static double get(struct kmodbus_meter *meter, const char *name)
{
	struct kmodbus_value value;

	return kmodbus_meter_get(meter, name, &value, NULL) ? NAN : value.number;
}

#define EXPECT_NEAR(expected, seen, share)                                \
	do {                                                              \
		double a_ = (expected), b_ = (seen);                      \
		EXPECT_TRUE(fabs(a_ - b_) <= (share)*fabs(a_))            \
		TH_LOG("%s = %g, but %s = %g", #expected, a_, #seen, b_); \
	} while (0)

TEST_F(emulator, keeps_the_profiles_limits)
{
	EXPECT_REPLY("03 012C 0004", "03080032000300030007");
	EXPECT_REPLY("04 012F 0001", "04020007");
	EXPECT_REPLY("03 012F 0002", "8302"); /* over an edge */
	EXPECT_REPLY("03 0064 0009", "8302"); /* too long */
	EXPECT_REPLY("03 006C 0002", "8302"); /* into a hole */
	EXPECT_REPLY("03 FFFF 0002", "8302");
	EXPECT_REPLY("10 0004 0005 0A 0000 0000 0000 0000 0000", "9002");
	EXPECT_REPLY("06 012F 0001", "8602"); /* read-only */
	EXPECT_REPLY("02 0000 0001", "8201");
	EXPECT_REPLY("08 0000 1234", "0800001234");
	EXPECT_REPLY("08 000B 0000", "8801");
}

TEST_F(emulator, stores_a_write_whole_or_not_at_all)
{
	EXPECT_REPLY("10 012C 0002 04 0064 0005", "9003");
	EXPECT_REPLY("06 012C 0004", "8603");
	EXPECT_REPLY("03 012C 0002", "030400320003");
	EXPECT_REPLY("10 012C 0003 06 0064 0004 FFFE", "10012C0003");
	EXPECT_REPLY("06 012E FFFF", "06012EFFFF");
	EXPECT_REPLY("03 012C 0003", "0306006400040002");
	EXPECT_REPLY("05 0009 FF00", "050009FF00");
	EXPECT_REPLY("05 0009 1234", "8503");
	EXPECT_REPLY("01 0009 0001", "010101");
}

TEST_F(emulator, takes_only_the_broadcasts_that_the_profile_lists)
{
	EXPECT_STREQ("", ask_unit(self, 0, "06 012C 0064"));
	EXPECT_STREQ("", ask_unit(self, 0, "06 012D 0004"));
	EXPECT_STREQ("", ask_unit(self, 0, "06 01F4 0009"));
	EXPECT_REPLY("03 012C 0004", "03080032000400030007");
}

TEST_F(emulator, has_assignable_registers)
{
	EXPECT_REPLY("06 0004 0002", "8603");
	EXPECT_REPLY("10 0004 0003 06 012F 012C 012D", "1000040003");
	EXPECT_REPLY("03 0000 0004", "03080007003200030000");
	EXPECT_REPLY("06 0001 0009", "0600010009");
	EXPECT_REPLY("03 012C 0001", "03020009");
	EXPECT_REPLY("06 0000 0009", "8602");
	EXPECT_REPLY("06 0003 0009", "8602");
}

TEST_F(emulator, wants_its_password)
{
	EXPECT_EQ(-EINVAL, kmodbus_emulator_set_password(self->emulator, NULL, "sesame", NULL));
	ASSERT_EQ(0, kmodbus_emulator_set_password(self->emulator, NULL, "65538", NULL));
	EXPECT_REPLY("06 012C 0064", "8601");
	EXPECT_REPLY("05 0001 FF00", "8501");
	EXPECT_REPLY("10 0190 0002 04 0001 0003", "1001900002");
	EXPECT_REPLY("03 0190 0002", "0304FFFFFFFF");
	EXPECT_REPLY("10 0190 0002 04 0001 0002", "1001900002");
	EXPECT_REPLY("03 0190 0002", "030400000000");
	EXPECT_REPLY("06 012C 0064", "06012C0064");
	EXPECT_REPLY("10 0190 0002 04 0000 0000", "1001900002");
	EXPECT_REPLY("06 012C 0065", "8601");
}

TEST_F(emulator, has_a_clock_that_runs_and_is_set_in_parts)
{
	double energy = get(self->mock->meter, "energy.active.import");

	EXPECT_REPLY("03 00C8 0004", "03080C220038060F07E8");
	EXPECT_REPLY("10 00CA 0002 04 021E 07E8", "9003");
	EXPECT_REPLY("10 00CA 0002 04 021D 07E4", "1000CA0002");
	EXPECT_TRUE(energy == get(self->mock->meter, "energy.active.import"));
	kmodbus_emulator_advance(self->emulator, 12 * HOUR_US);
	EXPECT_REPLY("03 00C8 0004", "030800220038030107E4");
	kmodbus_emulator_set_clock(self->emulator, TWIN_TIME_US + 999000, true);
	usleep(2000);
	EXPECT_GE(get(self->mock->meter, "clock"), TWIN_TIME_US / KMB_SECOND_US + 1);
}

TEST_F(emulator, carries_out_commands)
{
	struct kmodbus_meter *meter = self->mock->meter;

	EXPECT_REPLY("06 01F4 0008", "8602");
	EXPECT_REPLY("06 01F4 0009", "0601F40009");
	EXPECT_NEAR(2, get(meter, "state"), 0);
	EXPECT_REPLY("05 0002 FF00", "8502");
	EXPECT_GT(get(meter, "energy.active.import"), 1000);
	EXPECT_REPLY("05 0001 FF00", "050001FF00");
	EXPECT_NEAR(1, get(meter, "state"), 0);
	EXPECT_NEAR(0, get(meter, "energy.active.import"), 0);
	EXPECT_NEAR(get(meter, "current.l1"), get(meter, "current.l1.max"), 0);
}

TEST_F(emulator, counts_the_energy_that_its_power_adds_up_to)
{
	struct kmodbus_meter *meter = self->mock->meter;
	double before = get(meter, "energy.active.import"), last = before, sum = 0;

	for (int step = 0; step < 3600; step++) {
		sum += get(meter, "power.active.total") / 1000 * 10 / 3600;
		ASSERT_TRUE(get(meter, "current.l1") <= get(meter, "current.l1.max"));
		ASSERT_TRUE(get(meter, "energy.active.import") >= last);
		last = get(meter, "energy.active.import");
		kmodbus_emulator_advance(self->emulator, 10 * KMB_SECOND_US);
	}
	EXPECT_NEAR(sum, last - before, 0.01);
}

TEST_F(emulator, follows_its_setup_and_keeps_a_value_that_it_is_given)
{
	struct kmodbus_meter *meter = self->mock->meter;
	double current = get(meter, "current.l1");

	EXPECT_REPLY("06 012C 0064", "06012C0064");
	EXPECT_NEAR(2 * current, get(meter, "current.l1"), 1e-6);
	ASSERT_EQ(0, kmodbus_emulator_set(self->emulator, "voltage.l1", "12.5", NULL));
	kmodbus_emulator_advance(self->emulator, HOUR_US);
	EXPECT_REPLY("03 0064 0001", "0302007D");
	EXPECT_EQ(-ENOENT, kmodbus_emulator_set(self->emulator, "voltage.l9", "1", NULL));
	EXPECT_EQ(-EINVAL, kmodbus_emulator_set(self->emulator, "mode", "c", NULL));
}

TEST_F(emulator, has_samples_that_agree_with_its_readings)
{
	double volts = 0, neutral = 0, power = 0;

	for (int i = 0; i < 64; i++) {
		double at = i / 64.0;

		volts += pow(kmb_emulator_sample(self->emulator, "voltage.l23", TWIN_TIME_US, at),
			     2);
		neutral +=
			pow(kmb_emulator_sample(self->emulator, "current.n", TWIN_TIME_US, at), 2);
		power += kmb_emulator_sample(self->emulator, "voltage.l2", TWIN_TIME_US, at) *
			 kmb_emulator_sample(self->emulator, "current.l2", TWIN_TIME_US, at);
	}
	EXPECT_NEAR(kmb_emulator_reading(self->emulator, "voltage.l23", TWIN_TIME_US),
		    sqrt(volts / 64), 1e-9);
	EXPECT_NEAR(kmb_emulator_reading(self->emulator, "current.n", TWIN_TIME_US),
		    sqrt(neutral / 64), 1e-9);
	EXPECT_NEAR(kmb_emulator_reading(self->emulator, "power.active.l2", TWIN_TIME_US),
		    power / 64000, 1e-9);
	EXPECT_TRUE(isnan(kmb_emulator_reading(self->emulator, "energy.cost", TWIN_TIME_US)));
}

FIXTURE(family)
{
	struct mock *mock;
};

FIXTURE_VARIANT(family)
{
	const char *profile;
};

FIXTURE_VARIANT_ADD(family, pqmii){ "pqmii" };
FIXTURE_VARIANT_ADD(family, pm130){ "pm130" };
FIXTURE_VARIANT_ADD(family, pm180){ "pm180" };
FIXTURE_VARIANT_ADD(family, powersmart_plus){ "powersmart-plus" };
FIXTURE_VARIANT_ADD(family, satec_legacy){ "satec-legacy" };

FIXTURE_SETUP(family)
{
	self->mock = mock_new(variant->profile, NULL);
	kmodbus_meter_set_parameter(self->mock->meter, "input", "660", NULL);
	kmodbus_meter_set_parameter(self->mock->meter, "overrange", "20", NULL);
}

FIXTURE_TEARDOWN(family)
{
	mock_free(self->mock);
}

TEST_F(family, has_readings_that_agree)
{
	struct kmodbus_meter *meter = self->mock->meter;
	double active = get(meter, "power.active.total");

	EXPECT_NEAR(get(meter, "voltage.l1"), get(meter, "voltage.l3"), 0.02);
	EXPECT_NEAR(active,
		    get(meter, "power.active.l1") + get(meter, "power.active.l2") +
			    get(meter, "power.active.l3"),
		    0.01);
	EXPECT_NEAR(get(meter, "voltage.l1") * get(meter, "current.l1") / 1000,
		    get(meter, "power.apparent.l1"), 0.02);
	EXPECT_NEAR(hypot(active, get(meter, "power.reactive.total")),
		    get(meter, "power.apparent.total"), 0.01);
	EXPECT_NEAR(active / get(meter, "power.apparent.total"), get(meter, "power_factor.total"),
		    0.02);
	EXPECT_NEAR(55, get(meter, "frequency"), 0.1);
	EXPECT_TRUE(get(meter, "energy.active.import") > active);
}

TEST_F(family, has_a_valid_value_in_every_point)
{
	struct kmodbus_plan *plan = kmodbus_plan_new(self->mock->meter, 0, NULL);
	struct kmodbus_value value;
	struct kmodbus_error err;
	size_t valid = 0, invalid = 0;

	ASSERT_EQ(0, kmodbus_plan_add(plan, "*", NULL));
	ASSERT_EQ(0, kmodbus_plan_read(plan, &err)) TH_LOG("%s", err.message);
	for (size_t i = 0; i < kmodbus_plan_value_count(plan); i++) {
		int ret = kmodbus_plan_value(plan, i, &value, &err);

		valid += !ret;
		if (ret && ret != -ENXIO && invalid++ < 8)
			TH_LOG("%s", err.message);
	}
	kmodbus_plan_free(plan);
	EXPECT_GT(valid, 300U);
	EXPECT_EQ(0U, invalid);
}

TEST_F(family, takes_each_command_that_needs_no_argument)
{
	struct kmodbus_command_info info;
	struct kmodbus_error err;
	size_t done = 0;

	for (size_t i = 0; kmodbus_command_describe(self->mock->profile, i, &info); i++) {
		int ret;

		if (info.arguments[0] && info.arguments[0] != '[')
			continue;
		ret = kmodbus_command_run(self->mock->meter, info.name, NULL, 0,
					  KMODBUS_WRITE_DESTRUCTIVE, &err);
		done += !ret;
		EXPECT_TRUE(!ret || ret == -ECANCELED) TH_LOG("%s", err.message);
	}
	EXPECT_GT(done, 5U);
	EXPECT_NEAR(0, get(self->mock->meter, "energy.active.import"), 0);
}

TEST_HARNESS_MAIN
