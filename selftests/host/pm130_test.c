// SPDX-License-Identifier: GPL-2.0-only
/* The PM130: its min/max log, its write rules and its emulator. */
#include <math.h>

#include <kselftest_harness.h>

#include "device.h"
#include "probe.h"

#define WINDOW(value) " 0000*6 " value " 0000"

FIXTURE(pm130)
{
	struct mock *mock;
};

FIXTURE_SETUP(pm130)
{
	self->mock = mock_new("pm130", NULL);
}

FIXTURE_TEARDOWN(pm130)
{
	mock_free(self->mock);
}

/* A plain PM130, direct, with the 690 V input and 200 A CTs: Vmax is 828 V, and Imax 300 A. */
TEST(minmax_frames)
{
	static const char *const script[] = {
		"at 2304: 0001 000A 00C8",
		"at 2376: FFFF FFFF",
		"at 2566: 0222",
		"06 104C 2C00 -> echo",
		"03 104E 0018 -> 03 30" WINDOW("0000") WINDOW("0D05") WINDOW("270F"),
		"06 104C 3400 ->",
		"06 104C 3400 -> echo",
		"03 104E 0018 -> 03 30" WINDOW("1A0A") WINDOW("2710") WINDOW("270F"),
		"06 104C 3703 -> echo",
		"03 104E 0018 -> 03 30" WINDOW("0D05") WINDOW("1A0A") WINDOW("270F"),
		NULL,
	};
	static const char *const records[] = {
		"point=voltage.l1.min; unit=V; value=0",
		"point=voltage.l2.min; unit=V; value=276",
		"point=voltage.l3.min; unit=V; value=828",
		"point=voltage.l1.max; unit=V; value=552",
		"point=voltage.l2.max; unit=V; value=?",
		"point=voltage.l3.max; unit=V; value=828",
		"point=demand.current.l1.max; unit=A; value=100",
		"point=demand.current.l2.max; unit=A; value=200",
		"point=demand.current.l3.max; unit=A; value=300",
	};
	struct mock *mock = mock_script("pm130", script);
	const char *text = probe_log(mock, "minmax");

	for (size_t i = 0; i < ARRAY_SIZE(records); i++)
		EXPECT_HAS(text, records[i]);
	EXPECT_EQ(ARRAY_SIZE(records), probe_lines(text));
	EXPECT_TRUE(mock_finished(mock));
	mock_free(mock);
}

TEST(no_loss_changes_the_log)
{
	EXPECT_GT(probe_sweep("pm130", twin_log, "minmax", NULL), 14);
}

TEST_F(pm130, the_log_has_the_values_of_the_points)
{
	const struct kmodbus_record *record;
	struct kmodbus_log *log;
	unsigned int count = 0;

	EXPECT_STREQ("New min/max log", probe_get(self->mock, "status.logs"));
	log = kmodbus_log_open(self->mock->meter, "minmax", NULL);
	ASSERT_NE(NULL, log);
	for (; kmodbus_log_next(log, &record, NULL) > 0; count++) {
		double direct = probe_number(self->mock, record->fields[0]->text);

		EXPECT_TRUE(fabs(direct - record->fields[2]->number) < 0.1)
		TH_LOG("%s", record->fields[0]->text);
	}
	kmodbus_log_close(log);
	EXPECT_EQ(32, count);
	EXPECT_STREQ("0", probe_raw(self->mock, "03 0D80 0001") + 7);
}

TEST(a_setpoint_goes_in_one_request_with_its_new_triggers_scale)
{
	struct device *device = device_new("pm130");

	device_load(device, "2304=1,10,200 2566=546");
	EXPECT_HAS(device_set(device,
			      "setpoint.2.operate_limit=200;setpoint.2.release_limit=100;"
			      "setpoint.2.trigger=High current L1;setpoint.2.action=Operate relay;"
			      "setpoint.2.operate_delay=1.5",
			      0),
		   "W2584=4355,12288,15,0,6666,0,3333,0");
	EXPECT_STREQ("EINVAL", device_set(device, "setpoint.2.operate_limit=301", 0));
	EXPECT_STREQ("EINVAL", device_set(device, "setup.demand.power_period=3", 0));
	EXPECT_STREQ("EPERM", device_set(device, "energy.active.import.basic=0", 0));
	EXPECT_STREQ("EINVAL",
		     device_set(device, "energy.active.import.basic=5", KMODBUS_WRITE_DESTRUCTIVE));
	device_free(device);
}

TEST(what_a_model_lacks_is_no_reading)
{
	struct device *device = device_new("pm130");

	device_load(device, "2304=1,10,200 2566=546 2376=0,65535");
	EXPECT_STREQ("0.000 kW", device_get(device, "power.active.total"));
	EXPECT_STREQ("ENXIO", device_get(device, "energy.active.import"));
	device_reset(device, DEVICE_UNIT);
	device_load(device, "2304=1,10,200 2376=65535,65535");
	EXPECT_STREQ("ENXIO", device_get(device, "power.active.total.basic"));
	/* With no input option there is no Vmax. */
	EXPECT_STREQ("EDOM", device_get(device, "voltage.l1.basic"));
	device_free(device);
}

TEST_F(pm130, keeps_requests_within_a_table)
{
	EXPECT_STREQ("0302FFFF", probe_raw(self->mock, "03 0907 0001"));
	EXPECT_STREQ("8302", probe_raw(self->mock, "03 0134 0002"));
	EXPECT_STREQ("8302", probe_raw(self->mock, "03 1BFF 0002"));
	EXPECT_STREQ("8501", probe_raw(self->mock, "05 0001 FF00"));
}

TEST_F(pm130, a_zero_to_one_register_clears_all_of_its_kind)
{
	EXPECT_STREQ("8603", probe_raw(self->mock, "06 0120 0001"));
	EXPECT_GT(probe_number(self->mock, "energy.apparent.l2"), 1000);
	EXPECT_STREQ("0601200000", probe_raw(self->mock, "06 0120 0000"));
	EXPECT_STREQ("0", probe_get(self->mock, "energy.apparent.l2"));

	EXPECT_STREQ("", probe_command(self->mock, "reset.demand.max.power", NULL));
	EXPECT_STREQ("0.000", probe_get(self->mock, "demand.power.active.max"));
	EXPECT_GT(probe_number(self->mock, "demand.current.l1.max"), 10);
	EXPECT_STREQ("0601190000", probe_raw(self->mock, "06 0119 0000"));
	EXPECT_STREQ("0.00", probe_get(self->mock, "demand.current.l1.max"));
}

TEST_F(pm130, both_views_show_one_counter)
{
	EXPECT_STREQ("", probe_set(self->mock, "counter.2", "70000"));
	EXPECT_STREQ("", probe_set(self->mock, "counter.3.scaled", "9"));
	EXPECT_STREQ("70000", probe_get(self->mock, "counter.2.scaled"));
	EXPECT_STREQ("", probe_command(self->mock, "reset.counter", "2"));
	EXPECT_STREQ("0", probe_get(self->mock, "counter.2"));
	EXPECT_STREQ("9", probe_get(self->mock, "counter.3"));
}

TEST_F(pm130, pulses_take_the_relay)
{
	EXPECT_STREQ("", probe_command(self->mock, "relay.1.on", NULL));
	EXPECT_STREQ("relay operated", probe_get(self->mock, "status.relays"));
	EXPECT_STREQ("0302007F", probe_raw(self->mock, "03 0A02 0001"));
	EXPECT_STREQ("", probe_set(self->mock, "pulse.source", "kWh import"));
	EXPECT_STREQ("Normal operation", probe_get(self->mock, "relay.1.control"));
	EXPECT_HAS(probe_command(self->mock, "relay.1.on", NULL), "in use for energy pulses");
	EXPECT_STREQ("8603", probe_raw(self->mock, "06 0CAC 0001"));
	EXPECT_STREQ("8603", probe_raw(self->mock, "06 0A11 3000"));
}

TEST_F(pm130, one_alarm_is_cleared_and_the_others_stay)
{
	probe_preset(self->mock->twin, "status.alarms", "Setpoint 2|Setpoint 16");
	EXPECT_STREQ("", probe_command(self->mock, "reset.alarm.16", NULL));
	EXPECT_STREQ("Setpoint 2", probe_get(self->mock, "status.alarms"));
	EXPECT_HAS(probe_command(self->mock, "reset.alarm.16", NULL), "no alarm to clear");
	EXPECT_STREQ("", probe_command(self->mock, "reset.self_check", NULL));
	EXPECT_STREQ("", probe_command(self->mock, "restart", NULL));
	EXPECT_STREQ("External reset", probe_get(self->mock, "status.self_check"));
}

TEST_F(pm130, external_synchronization_waits_30_seconds)
{
	EXPECT_STREQ(
		"", probe_set(self->mock, "setup.demand.power_period", "external synchronization"));
	EXPECT_STREQ("", probe_command(self->mock, "demand.synchronize", NULL));
	EXPECT_HAS(probe_command(self->mock, "demand.synchronize", NULL), "error: ");
	kmodbus_emulator_advance(self->mock->twin->emulator, 30000000);
	EXPECT_STREQ("", probe_command(self->mock, "demand.synchronize", NULL));
}

TEST_F(pm130, a_three_wire_mode_shows_line_voltages_and_no_phase_powers)
{
	EXPECT_STREQ("", probe_set(self->mock, "setup.wiring", "3DIR2"));
	EXPECT_TRUE(probe_number(self->mock, "voltage.l3") ==
		    probe_number(self->mock, "voltage.l31"));
	EXPECT_STREQ("0.000", probe_get(self->mock, "power.active.l1"));
	EXPECT_GT(probe_number(self->mock, "power.active.total"), 10);
}

TEST_HARNESS_MAIN
