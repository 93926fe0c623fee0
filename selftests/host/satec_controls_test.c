// SPDX-License-Identifier: GPL-2.0-only
/* Writes to the PM180 and the PowerSmart+: the requests that they take, and what they do. */
#include <stdlib.h>

#include <kselftest_harness.h>

#include "device.h"
#include "mock.h"

#define YES KMODBUS_WRITE_DESTRUCTIVE

/* The last request of a write; those before it read the setup. */
static const char *last_request(struct device *device, const char *assignments, unsigned int flags)
{
	const char *trace = device_set(device, assignments, flags);
	const char *space = strrchr(trace, ' ');

	return space ? space + 1 : trace;
}

TEST(pm180_requests)
{
	struct device *device = device_new("pm180");

	EXPECT_STREQ("W44046=0,0,1,0", last_request(device, "relays.operate=RO33", YES));
	EXPECT_STREQ("EPERM", last_request(device, "relays.operate=RO33", 0));
	/* Reading a latch and writing it back would lose an alarm that came in between. */
	EXPECT_STREQ("W44310=65533,65535,65535,65535",
		     device_set(device, "status.alarms=SP2", YES));
	EXPECT_STREQ("W44246=65535,65535,65535,32767", device_set(device, "flags.clear=FLAG64", 0));
	EXPECT_STREQ("w46209=1205", last_request(device, "setup.pt_ratio=120.5", 0));
	EXPECT_STREQ("W46416=35430,26080,53392,3",
		     last_request(device, "clock=2024-02-29T13:45:10.25", 0));
	EXPECT_STREQ("W55574=0,582,0,0,0,0,0,0",
		     last_request(device,
				  "tou.profile.1.change.2.tariff=3;tou.profile.1.change.2.hour=17;"
				  "tou.profile.1.change.2.minute=30",
				  0));
	EXPECT_STREQ("EACCES", last_request(device, "input.2.debounce=20", 0));
	EXPECT_STREQ("EINVAL", last_request(device, "setup.demand.power_period=20", 0));
	EXPECT_STREQ("EINVAL", last_request(device, "reset.statistics=1", YES));
	EXPECT_STREQ("EPERM", last_request(device, "log.data1.records=0", 0));
	device_free(device);
}

TEST(pm180_windows)
{
	struct device *device = device_new("pm180");

	/* The command reads back as an account's number, and 2 would delete the user. */
	device_load(device, "46720=2,9");
	EXPECT_STREQ("W46720=0,0,25185,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0",
		     last_request(device, "account.user=ab", YES));
	device_load(device, "47480=16,101");
	EXPECT_NE(NULL, strstr(device_set(device, "sv1.rate=50", 0), "W47480=16,101,45,1,"));
	EXPECT_STREQ("EACCES", last_request(device, "setpoint.selected.number=5", 0));
	device_free(device);
}

TEST(pm180_variants_follow_the_standard)
{
	struct device *device = device_new("pm180");

	device_load(device, "46093=3");
	EXPECT_STREQ("w50294=1000", last_request(device, "setup.pq.dip.threshold=10", 0));
	EXPECT_STREQ("ENXIO", device_get(device, "pq.signaling.l1"));
	device_reset(device, DEVICE_UNIT);
	device_load(device, "46093=2");
	EXPECT_STREQ("w50198=900", last_request(device, "setup.pq.dip.threshold=90", 0));
	device_free(device);
}

TEST(an_unusable_setup_gives_no_value)
{
	struct device *device = device_new("pm180");

	device_load(device, "240=5000,2000,828 46209=10 4672=3000");
	EXPECT_STREQ("EDOM", device_get(device, "voltage.l1.scaled"));
	device_free(device);
	device = device_new("powersmart-plus");
	device_load(device, "2305=10 2324=3 2390=1");
	EXPECT_STREQ("EDOM", device_get(device, "voltage.l1"));
	device_free(device);
}

TEST(powersmart_records_are_written_whole)
{
	struct device *device = device_new("powersmart-plus");

	device_load(device, "2584=0,0,5,6,7,0,8,0");
	EXPECT_STREQ("W2584=4865,12288,5,6,7,0,8,0",
		     last_request(device,
				  "setpoint.2.trigger=high current;setpoint.2.action=operate RO1",
				  0));
	device_load(device,
		    "2376=0,4,1,65535,65535,65535,65535,65535,65535,65535,0,15,65535,65535");
	EXPECT_STREQ("W2376=0,4,1,65535,65535,65535,65535,65535,65535,65535,0,15,65535,65535,1",
		     last_request(device, "setup.resolution=high", 0));
	EXPECT_STREQ("w246=16", last_request(device, "setup.format.energy=float", 0));
	device_free(device);
}

FIXTURE(emulated)
{
	struct mock *mock;
	struct kmodbus_value value;
	struct kmodbus_error err;
	char *log;
};

FIXTURE_SETUP(emulated)
{
}

FIXTURE_TEARDOWN(emulated)
{
	free(self->log);
	mock_free(self->mock);
}

#define GET(name)                                                               \
	(kmodbus_meter_get(self->mock->meter, name, &self->value, &self->err) ? \
		 self->err.message :                                            \
		 self->value.text)

#define SET(name, text)                                                                 \
	ASSERT_EQ(0, kmodbus_meter_set(self->mock->meter, name, text, YES, &self->err)) \
	TH_LOG("%s", self->err.message)

#define RUN(name, argument)                                                                    \
	ASSERT_EQ(0, kmodbus_command_run(self->mock->meter, name, &(const char *){ argument }, \
					 *(argument) != 0, YES, &self->err))                   \
	TH_LOG("%s", self->err.message)

#define EXPECT_NEWEST_EVENT(text)                                                 \
	do {                                                                      \
		free(self->log);                                                  \
		self->log = twin_run(self->mock->meter, twin_log, "event 1");     \
		EXPECT_NE(NULL, strstr(self->log, text)) TH_LOG("%s", self->log); \
	} while (0)

TEST_F(emulated, every_point_has_a_value)
{
	for (int i = 0; i < 2; i++) {
		struct kmodbus_plan *plan;
		size_t good = 0;

		mock_free(self->mock);
		self->mock = mock_new(i ? "pm180" : "powersmart-plus", NULL);
		plan = kmodbus_plan_new(self->mock->meter, 0, NULL);
		ASSERT_EQ(0, kmodbus_plan_add(plan, "*", NULL));
		ASSERT_EQ(0, kmodbus_plan_read(plan, &self->err)) TH_LOG("%s", self->err.message);
		for (size_t at = 0; at < kmodbus_plan_value_count(plan); at++) {
			int ret = kmodbus_plan_value(plan, at, &self->value, &self->err);

			EXPECT_TRUE(!ret || ret == -ENXIO) TH_LOG("%s", self->err.message);
			good += !ret;
		}
		EXPECT_GT(good, i ? 12900 : 2950);
		kmodbus_plan_free(plan);
	}
}

TEST_F(emulated, pm180_outputs)
{
	self->mock = mock_new("pm180", NULL);
	RUN("relay.3.on", "");
	RUN("relay.40.on", "");
	RUN("relay.3.off", "");
	EXPECT_STREQ("RO40", GET("status.relays"));
	EXPECT_STREQ("1", GET("relay.40"));
	RUN("flag.2.set", "");
	RUN("flag.64.set", "");
	RUN("flag.2.clear", "");
	EXPECT_STREQ("FLAG64", GET("status.flags"));
	RUN("switch.16.close", "");
	EXPECT_STREQ("closed", GET("switch.16.position"));
	EXPECT_NEWEST_EVENT("effect=switch 16 moved");
	RUN("switch.16.close", "");
	EXPECT_STREQ("position reached", GET("switch.16.result"));

	ASSERT_EQ(0, kmodbus_emulator_set(self->mock->twin->emulator, "status.relays.blocked",
					  "RO17", NULL));
	EXPECT_GT(0,
		  kmodbus_command_run(self->mock->meter, "relay.17.on", NULL, 0, YES, &self->err));
	EXPECT_NE(NULL, strstr(self->err.message, "blocked"));
}

TEST_F(emulated, powersmart_outputs)
{
	self->mock = mock_new("powersmart-plus", NULL);
	RUN("relay.2.on", "");
	RUN("relay.4.on", "");
	RUN("relay.2.off", "");
	EXPECT_STREQ("RO4", GET("status.relays"));
	RUN("restart", "");
	EXPECT_STREQ("device reset", GET("status.diagnostics"));
	EXPECT_NEWEST_EVENT("source=external reset");
}

TEST_F(emulated, resets_clear_and_are_logged)
{
	for (int i = 0; i < 2; i++) {
		mock_free(self->mock);
		self->mock = mock_new(i ? "pm180" : "powersmart-plus", NULL);
		EXPECT_STRNE("0", GET("energy.active.import"));
		RUN("reset.energy", "");
		EXPECT_STREQ("0", GET("energy.active.import"));
		EXPECT_NEWEST_EVENT("source=communication: data memory; effect=energies cleared");
		EXPECT_STRNE("0", GET("tou.1.tariff.2.energy"));
		RUN("reset.tou.energy", "");
		EXPECT_STREQ("0", GET("tou.1.tariff.2.energy"));

		RUN("reset.demand.max.power", "");
		EXPECT_STREQ("0.000", GET("demand.power.active.max"));
		EXPECT_STRNE("0.00", GET("demand.current.l1.max"));
		RUN("reset.minmax", "");
		EXPECT_STREQ("2024-06-15T12:34:56", GET("voltage.l1.max.time"));
		EXPECT_STRNE("0.00", GET("demand.current.l1.max"));

		SET("counter.1", "5");
		SET("counter.2", "6");
		RUN("reset.counter", "2");
		EXPECT_STREQ("5", GET("counter.1"));
		EXPECT_STREQ("0", GET("counter.2"));

		RUN("log.data1.erase", "");
		EXPECT_NEWEST_EVENT("effect=data log 1 cleared");
		free(self->log);
		self->log = twin_run(self->mock->meter, twin_log, "data1");
		EXPECT_STREQ("", self->log);
	}
}

TEST_F(emulated, selectors_choose_what_a_window_shows)
{
	self->mock = mock_new("pm180", NULL);
	RUN("select.setpoint", "64");
	SET("setpoint.selected.condition.8.trigger", "0x1103");
	SET("setpoint.selected.condition.8.operate_limit", "250 A");
	RUN("select.setpoint", "1");
	EXPECT_STREQ("0", GET("setpoint.selected.condition.8.operate_limit"));
	RUN("select.setpoint", "64");
	EXPECT_STREQ("250.00", GET("setpoint.selected.condition.8.operate_limit"));
	RUN("select.switch", "3");
	EXPECT_STREQ("XSWI1", GET("switch.selected.designation"));

	RUN("select.fault_locator", "");
	SET("fault_locator.station", "North");
	RUN("select.pmu_names", "700");
	SET("pmu_names.di32", "Door");
	EXPECT_EQ(-ENXIO, kmodbus_meter_get(self->mock->meter, "fault_locator.station",
					    &self->value, NULL));
	RUN("select.fault_locator", "");
	EXPECT_STREQ("North", GET("fault_locator.station"));
	RUN("select.pmu_names", "700");
	EXPECT_STREQ("Door", GET("pmu_names.di32"));
}

TEST_F(emulated, recent_records_and_find)
{
	self->mock = mock_new("pm180", NULL);
	EXPECT_STREQ("voltage dip", GET("recent.pq.10.type"));
	EXPECT_STREQ("36", GET("recent.pq.10.number"));
	SET("file.request.id", "26");
	SET("file.request.find.number", "10");
	SET("file.request.function", "find");
	EXPECT_STREQ("3", GET("file.request.sequence"));
	SET("file.request.find.number", "99");
	EXPECT_EQ(-EREMOTEIO, kmodbus_meter_set(self->mock->meter, "file.request.function", "find",
						YES, &self->err));
}

static void secure(struct twin *twin)
{
	if (kmodbus_emulator_set(twin->emulator, "device.options.fitted", "enhanced security",
				 NULL) ||
	    kmodbus_emulator_set_password(twin->emulator, "operator", "Tr1p-c0il", NULL))
		abort();
}

TEST_F(emulated, enhanced_security_guards_the_logs)
{
	self->mock = mock_new("pm180", secure);
	EXPECT_NEWEST_EVENT("error: ");
	ASSERT_EQ(0, kmodbus_meter_set_password(self->mock->meter, "operator", "Tr1p-c0il", NULL));
	EXPECT_NEWEST_EVENT("source=current.l1");
	EXPECT_STREQ("locked", GET("login.password"));
}

TEST_HARNESS_MAIN
