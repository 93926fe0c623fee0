// SPDX-License-Identifier: GPL-2.0-only
/* The older SATEC powermeters: their waveforms, their write rules and their emulator. */
#include <errno.h>
#include <math.h>

#include <kselftest_harness.h>

#include "device.h"
#include "probe.h"

/* A header of 1997-10-29 13:45:30, with 10 words. */
#define HEADER(rms, frequency) \
	" 000A -> 03 14 0000 001E 002D 000D 001D 000A 0061 " rms " " frequency " 0064"
#define HEADER_US INT64_C(878132730000000)

/* Six requests, since none may cross from table 24 into 25. Samples alternate. */
#define BUFFER(a, b)                                                                      \
	"03 1800 007D -> 03 FA " a b "*62 " a, "03 187D 007D -> 03 FA " b a "*62 " b,     \
		"03 18FA 0006 -> 03 0C " a b "*3", "03 1900 007D -> 03 FA " a b "*62 " a, \
		"03 197D 007D -> 03 FA " b a "*62 " b, "03 19FA 0006 -> 03 0C " a b "*3"

FIXTURE(legacy)
{
	struct mock *mock;
	struct kmodbus_waveform *waveform;
	struct kmodbus_error err;
};

FIXTURE_SETUP(legacy)
{
	self->mock = mock_new("satec-legacy", NULL);
}

FIXTURE_TEARDOWN(legacy)
{
	kmodbus_waveform_free(self->waveform);
	mock_free(self->mock);
}

static void follow(FIXTURE_DATA(legacy) * self, const char *const *script)
{
	mock_free(self->mock);
	self->mock = mock_script("satec-legacy", script);
}

static void give_parameters(struct mock *mock)
{
	kmodbus_meter_set_parameter(mock->meter, "input", "660", NULL);
	kmodbus_meter_set_parameter(mock->meter, "overrange", "20", NULL);
}

TEST_F(legacy, waveform_frames)
{
	static const char *const script[] = {
		"03 1300" HEADER("0D05", "1770"),
		BUFFER("0000", "03FF"),
		"03 1600" HEADER("1A0A", "1770"),
		BUFFER("0100", "0300"),
		NULL,
	};
	const struct kmodbus_channel *const *channels;

	follow(self, script);
	self->waveform = probe_capture(self->mock, "live", "*.l2", &self->err);
	ASSERT_NE(NULL, self->waveform) TH_LOG("%s", self->err.message);
	ASSERT_EQ(2, self->waveform->channel_count);
	channels = self->waveform->channels;
	EXPECT_EQ(HEADER_US, self->waveform->start_us);
	EXPECT_STREQ("voltage.l2", channels[0]->name);
	EXPECT_STREQ("counts", channels[0]->unit);
	ASSERT_EQ(512, channels[1]->count);
	EXPECT_TRUE(channels[0]->samples[0] == 0 && channels[0]->samples[511] == 1023);
	EXPECT_TRUE(channels[1]->samples[256] == 256 && channels[1]->samples[257] == 768);
	EXPECT_TRUE(fabs(channels[0]->period_s * 128 * 60.006 - 1) < 1e-6);
	EXPECT_TRUE(mock_finished(self->mock));
}

/* With 100 A CTs and 20% over-range, an RMS of 6666 is 80 A. */
TEST_F(legacy, a_current_is_latched_by_its_voltage_and_fitted_to_its_rms)
{
	static const char *const script[] = {
		"at 2306: 0064",
		"03 1400" HEADER("0D05", "1388"),
		"03 1700" HEADER("1A0A", "1388"),
		BUFFER("0100", "0300"),
		NULL,
	};
	const struct kmodbus_channel *channel;

	follow(self, script);
	EXPECT_EQ(NULL, probe_capture(self->mock, "scaled", "current.l3", &self->err));
	EXPECT_EQ(ENOKEY, self->err.code);
	give_parameters(self->mock);
	self->waveform = probe_capture(self->mock, "scaled", "current.l3", &self->err);
	ASSERT_NE(NULL, self->waveform) TH_LOG("%s", self->err.message);
	channel = self->waveform->channels[0];
	EXPECT_STREQ("A", channel->unit);
	EXPECT_TRUE(fabs(channel->samples[0] + 80) < 1e-6 && fabs(channel->samples[1] - 80) < 1e-6);
	EXPECT_TRUE(mock_finished(self->mock));
}

TEST_F(legacy, a_dead_phase_takes_a_live_ones_rate)
{
	static const char *const script[] = {
		"03 1200" HEADER("0000", "0000"),
		"03 1300" HEADER("0D05", "1388"),
		"03 1400" HEADER("0D05", "1388"),
		"at 6144: 0200*512",
		NULL,
	};

	follow(self, script);
	self->waveform = probe_capture(self->mock, "live", "voltage.*", &self->err);
	ASSERT_NE(NULL, self->waveform) TH_LOG("%s", self->err.message);
	ASSERT_EQ(3, self->waveform->channel_count);
	EXPECT_TRUE(fabs(self->waveform->channels[0]->period_s * 128 * 50.005 - 1) < 1e-6);
}

TEST_F(legacy, a_sample_out_of_range_is_refused)
{
	static const char *const script[] = {
		"03 1200" HEADER("0D05", "1388"),
		"at 6144: 0200*511 0400",
		NULL,
	};

	follow(self, script);
	EXPECT_HAS(probe_waveform(self->mock, "live"), "sample 511 of voltage.l1 is 1024");
}

TEST(no_loss_changes_a_capture)
{
	EXPECT_EQ(42, probe_sweep("satec-legacy", twin_waveform, "live", NULL));
}

TEST_F(legacy, each_phase_has_the_power_that_the_meter_reads)
{
	give_parameters(self->mock);
	self->waveform = probe_capture(self->mock, "scaled", "*", &self->err);
	ASSERT_NE(NULL, self->waveform) TH_LOG("%s", self->err.message);
	ASSERT_EQ(6, self->waveform->channel_count);
	for (size_t phase = 0; phase < 3; phase++) {
		const struct kmodbus_channel *const *pair = self->waveform->channels + 2 * phase;
		double kw = 0;
		char name[32];

		for (size_t i = 0; i < 512; i++)
			kw += pair[0]->samples[i] * pair[1]->samples[i] / 512000;
		snprintf(name, sizeof(name), "power.active.l%zu", phase + 1);
		EXPECT_TRUE(fabs(kw - probe_number(self->mock, name)) < 0.2) TH_LOG("%g", kw);
	}
}

TEST(a_setpoint_is_written_operate_first_and_asks_only_for_what_it_needs)
{
	struct device *device = device_new("satec-legacy");

	device_load(device, "2304=1,20,100");
	EXPECT_HAS(device_set(device,
			      "relay.2.high_voltage.release_delay=3;"
			      "relay.2.high_voltage.operate_limit=192",
			      0),
		   "w1024=6666 w1027=3");
	EXPECT_STREQ("w1025=65535",
		     device_set(device, "relay.2.high_voltage.operate_delay=disabled", 0));
	EXPECT_STREQ("ENOKEY", device_get(device, "current.l1"));
	EXPECT_STREQ("ENXIO", device_get(device, "current.leakage"));
	EXPECT_STREQ("EPERM", device_set(device, "pulse.reactive=10", 0));
	device_free(device);
}

TEST_F(legacy, has_tables_and_a_hole)
{
	EXPECT_STREQ("8302", probe_raw(self->mock, "03 0805 0003"));
	EXPECT_STREQ("8302", probe_raw(self->mock, "03 18FF 0002"));
	EXPECT_STREQ("Saturday", probe_get(self->mock, "clock.weekday"));
}

TEST_F(legacy, reads_and_writes_scattered_registers)
{
	EXPECT_STREQ("151206000900020001012C060008000E00010003",
		     probe_raw(self->mock, "15 12 06 0009 0002 0001 012C 06 0008 000E 0001 0003"));
	EXPECT_STREQ("140A0506000A012C03060003",
		     probe_raw(self->mock, "14 0E 06 0009 0001 0002 06 0008 000E 0001"));
	EXPECT_STREQ("9402", probe_raw(self->mock, "14 07 06 0018 00FF 0002"));
	EXPECT_STREQ("9402", probe_raw(self->mock, "14 07 05 0009 0000 0001"));
	EXPECT_STREQ("9403", probe_raw(self->mock, "14 0E 06 0018 0000 007C 06 0019 0000 0001"));
	EXPECT_STREQ("9503", probe_raw(self->mock, "15 09 06 0009 0002 0002 012C"));
}

TEST_F(legacy, energies_are_cleared_one_by_one)
{
	give_parameters(self->mock);
	EXPECT_STREQ("0601260000", probe_raw(self->mock, "06 0126 0000"));
	EXPECT_STREQ("0", probe_get(self->mock, "energy.reactive.net.positive"));
	EXPECT_GT(probe_number(self->mock, "energy.active.import"), 1000);
	EXPECT_STREQ("", probe_command(self->mock, "reset.energy", NULL));
	EXPECT_STREQ("0", probe_get(self->mock, "energy.active.import"));
	EXPECT_GT(probe_number(self->mock, "demand.current.l3.max"), 10);
	EXPECT_STREQ("", probe_command(self->mock, "reset.demand.max", NULL));
	EXPECT_TRUE(probe_number(self->mock, "demand.current.l3.max") == 0);
}

TEST_F(legacy, an_output_has_one_owner)
{
	EXPECT_STREQ("", probe_set(self->mock, "relay.4.high_thd.operate_delay", "1"));
	EXPECT_STREQ("", probe_set(self->mock, "pulse.active.export", "10"));
	EXPECT_STREQ("disabled", probe_get(self->mock, "relay.4.high_thd.operate_delay"));
	EXPECT_HAS(probe_set(self->mock, "relay.4.high_thd.operate_delay", "1"), "error: ");
	EXPECT_STREQ("", probe_set(self->mock, "relay.3.high_thd.operate_delay", "1"));

	EXPECT_STREQ("", probe_set(self->mock, "analog_output.frequency", "5"));
	EXPECT_STREQ("", probe_set(self->mock, "analog_output.current.l1", "5"));
	EXPECT_STREQ("disabled", probe_get(self->mock, "analog_output.frequency"));
}

TEST_HARNESS_MAIN
