// SPDX-License-Identifier: GPL-2.0-only
/* The PQMII's waveforms: against frames worked out from its guide, then against the emulator. */
#include <errno.h>
#include <math.h>

#include <kselftest_harness.h>

#include "probe.h"

#define STAMP "0D1B 271F 0A1D 07CD " /* the guide's own: 1997-10-29 13:27:10.015 */
#define STAMP_US INT64_C(878131630015000)

#define EXPECT_NEAR(expected, seen, tolerance)                \
	EXPECT_TRUE(fabs((expected) - (seen)) <= (tolerance)) \
	TH_LOG("%g is not %g", seen, (double)(expected))

FIXTURE(waveforms)
{
	struct mock *mock;
	struct kmodbus_waveform *waveform;
	struct kmodbus_error err;
};

FIXTURE_SETUP(waveforms)
{
}

FIXTURE_TEARDOWN(waveforms)
{
	kmodbus_waveform_free(self->waveform);
	mock_free(self->mock);
}

static const struct kmodbus_channel *capture(FIXTURE_DATA(waveforms) * self, const char *source,
					     const char *pattern)
{
	kmodbus_waveform_free(self->waveform);
	self->waveform = probe_capture(self->mock, source, pattern, &self->err);
	if (!self->waveform)
		fprintf(stderr, "# %s\n", self->err.message);
	return self->waveform ? self->waveform->channels[0] : NULL;
}

TEST_F(waveforms, capture_frames)
{
	static const char *const script[] = {
		"03 0620 0004 -> 03 08 0000*4",
		"05 001B FF00 -> echo",
		"03 0620 0004 -> 03 08 0000*4",
		"03 0620 0004 -> 03 08 " STAMP,
		"03 0620 0005 -> 03 0A " STAMP "1770",
		"03 08D0 007D -> 03 FA 0001 E848 0064 0000*122", /* Vbn, 12.5 V a count */
		"03 094D 0005 -> 03 0A 0000*4 FDFB",
		"03 0620 0005 -> 03 0A " STAMP "1770",
		NULL,
	};
	const struct kmodbus_channel *channel;

	self->mock = mock_script("pqmii", script);
	channel = capture(self, "live", "voltage.l2");
	ASSERT_NE(NULL, channel);
	EXPECT_EQ(STAMP_US, self->waveform->start_us);
	EXPECT_STREQ("V", channel->unit);
	ASSERT_EQ(128, channel->count);
	EXPECT_NEAR(1250, channel->samples[0], 1e-9);
	EXPECT_NEAR(-6462.5, channel->samples[127], 1e-9);
	EXPECT_NEAR(1 / 3840.0, channel->period_s, 1e-12);
	EXPECT_TRUE(mock_finished(self->mock));
}

TEST_F(waveforms, an_input_with_no_scale_or_frequency_still_shows)
{
	static const char *const script[] = {
		"at 0x0620: " STAMP "0000",
		"at 0x07c0: 0000 0000 0007*128",
		"at 0x1057: 003C",
		NULL,
	};
	const struct kmodbus_channel *channel;

	self->mock = mock_script("pqmii", script);
	channel = capture(self, "last", "current.n");
	ASSERT_NE(NULL, channel);
	EXPECT_STREQ("counts", channel->unit);
	EXPECT_NEAR(7, channel->samples[5], 0);
	EXPECT_NEAR(60, self->waveform->frequency, 0);
}

TEST_F(waveforms, high_speed_frames)
{
	static const char *const script[] = {
		"03 04FC 0004 -> 03 08 0000*4",
		"10 0080 0003 06 0005 0015 0003 -> echo",
		"03 04FC 0004 -> 03 08 " STAMP,
		"03 04F8 007D -> 03 FA 0003 0000 1388 1388 " STAMP "0002 0000*116",
		"03 0575 007D -> 03 FA 0000*125",
		"03 05F2 000E -> 03 1C 0000*13 F800",
		"03 04F8 0008 -> 03 10 0003 0000 1388 1388 " STAMP,
		NULL,
	};
	const struct kmodbus_channel *channel;

	self->mock = mock_script("pqmii", script);
	channel = capture(self, "high-speed", "current.l3");
	ASSERT_NE(NULL, channel);
	EXPECT_STREQ("A", channel->unit);
	ASSERT_EQ(256, channel->count);
	EXPECT_NEAR(1, channel->samples[0], 1e-9);
	EXPECT_NEAR(-1024, channel->samples[255], 1e-9);
	EXPECT_NEAR(1 / 12800.0, channel->period_s, 1e-12);
	EXPECT_TRUE(mock_finished(self->mock));
}

/* Three traces of 192 samples. The second is the newest, and the third is empty. */
TEST_F(waveforms, trace_frames)
{
	static const char *const script[] = {
		"03 0B80 0001 -> 03 02 0002",
		"03 0B88 0007 -> 03 0E 000F 0D1A 0000 0A1D 07CD 0010 1388",
		"03 0B98 0007 -> 03 0E 0009 0D1B 271F 0A1D 07CD 0050 1388",
		"03 0BA8 0007 -> 03 0E 0000*7",
		"06 12E1 0005 -> echo",
		"03 0BB8 0003 -> 03 06 0005 0000 4E20",
		"03 0C7B 007D -> 03 FA 0032 0000*124",
		"03 0CF8 0043 -> 03 86 0000*66 FFFF",
		"03 0BB8 0003 -> 03 06 0005 0000 4E20",
		"03 0B98 0007 -> 03 0E 0009 0D1B 271F 0A1D 07CD 0050 1388",
		NULL,
	};
	const struct kmodbus_channel *channel;

	self->mock = mock_script("pqmii", script);
	channel = capture(self, "trace", "voltage.l2");
	ASSERT_NE(NULL, channel);
	EXPECT_EQ(2, self->waveform->number);
	EXPECT_STREQ("Vb Undervoltage", self->waveform->cause);
	EXPECT_EQ(STAMP_US, self->waveform->trigger_us);
	EXPECT_EQ(STAMP_US - 100000, self->waveform->start_us); /* five cycles of 50 Hz */
	ASSERT_EQ(192, channel->count);
	EXPECT_NEAR(100, channel->samples[0], 1e-9);
	EXPECT_NEAR(-2, channel->samples[191], 1e-9);
	EXPECT_TRUE(mock_finished(self->mock));
}

TEST(no_loss_changes_a_capture)
{
	static const char *const sources[] = { "live", "last", "high-speed", "trace" };

	for (size_t i = 0; i < ARRAY_SIZE(sources); i++)
		EXPECT_GT(probe_sweep("pqmii", twin_waveform, sources[i], NULL), 10);
}

TEST_F(waveforms, samples_agree_with_the_readings)
{
	static const char *const sources[] = { "live", "live", "high-speed" };

	self->mock = mock_new("pqmii", NULL);
	for (size_t i = 0; i < ARRAY_SIZE(sources); i++) {
		ASSERT_NE(NULL, capture(self, sources[i], "*"));
		ASSERT_EQ(7, self->waveform->channel_count);
		for (size_t k = 0; k < 7; k++) {
			const struct kmodbus_channel *channel = self->waveform->channels[k];

			EXPECT_NEAR(probe_number(self->mock, channel->name),
				    probe_rms(channel, 0, channel->count), 1);
		}
	}
}

TEST_F(waveforms, the_stored_trace_sags_at_its_trigger)
{
	const struct kmodbus_channel *channel;
	size_t trigger;

	self->mock = mock_new("pqmii", NULL);
	channel = capture(self, "trace", "voltage.l1");
	ASSERT_NE(NULL, channel);
	ASSERT_EQ(576, channel->count);
	trigger = (size_t)lround((double)(self->waveform->trigger_us - self->waveform->start_us) /
				 1e6 / channel->period_s);
	EXPECT_NEAR(0.7, probe_rms(channel, trigger, 16) / probe_rms(channel, trigger - 16, 16),
		    0.01);
}

TEST_F(waveforms, traces_are_listed_by_age_and_go_when_rearmed)
{
	static const char *const order[] = { "2", "3", "1" };
	struct kmodbus_catalog *catalog;

	self->mock = mock_new("pqmii", NULL);
	EXPECT_STREQ("", probe_set(self->mock, "waveform.trace.setup.layout", "3 x 12 cycles"));
	EXPECT_STREQ("", probe_set(self->mock, "waveform.trace.setup.mode", "Retrigger"));
	for (int i = 0; i < 4; i++) {
		kmodbus_emulator_advance(self->mock->twin->emulator, 1000000);
		EXPECT_STREQ("", probe_command(self->mock, "trace.trigger", NULL));
	}
	catalog = kmodbus_waveform_list(self->mock->meter, "trace", &self->err);
	ASSERT_NE(NULL, catalog);
	for (size_t i = 0; i < ARRAY_SIZE(order); i++) {
		ASSERT_NE(NULL, kmodbus_catalog_entry(catalog, i));
		EXPECT_STREQ(order[i], kmodbus_catalog_entry(catalog, i)->name);
	}
	kmodbus_catalog_free(catalog);
	ASSERT_NE(NULL, capture(self, "trace", "*"));
	EXPECT_EQ(1, self->waveform->number);
	EXPECT_HAS(probe_waveform(self->mock, "trace 4"), "holds no trace 4");
	EXPECT_HAS(probe_waveform(self->mock, "last 1"), "numbered captures");
	EXPECT_STREQ("", probe_command(self->mock, "trace.rearm", NULL));
	EXPECT_HAS(probe_waveform(self->mock, "trace"), "trace memory is empty");
}

/* What a client on another of the meter's ports might do in the middle of a transfer. */
static void interfere(struct twin *twin, const uint8_t *pdu, size_t length)
{
	uint8_t reply[KMODBUS_PDU_MAX];

	(void)pdu;
	(void)length;
	if (twin->requests != 6)
		return;
	kmodbus_emulator_advance(twin->emulator, 150000000);
	kmodbus_server_process(twin->server, TWIN_UNIT, twin->context, 5, reply);
}

TEST_F(waveforms, a_transfer_never_mixes_two_captures_or_channels)
{
	static uint8_t requests[][5] = { { 5, 0, 27, 0xff, 0 }, { 6, 0x12, 0xe1, 0, 6 } };
	static const char *const sources[] = { "last", "trace" };

	for (size_t i = 0; i < ARRAY_SIZE(sources); i++) {
		char *disturbed;

		mock_free(self->mock);
		self->mock = mock_new("pqmii", NULL);
		self->mock->twin->before = interfere;
		self->mock->twin->context = requests[i];
		disturbed = twin_run(self->mock->meter, twin_waveform, sources[i]);
		EXPECT_GT(probe_lines(disturbed), 128);
		EXPECT_EQ(0, strcmp(disturbed, probe_waveform(self->mock, sources[i])));
		free(disturbed);
	}
}

TEST_HARNESS_MAIN
