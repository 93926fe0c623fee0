// SPDX-License-Identifier: GPL-2.0-only
/* The PQMII's, PM130's and older SATEC meters' procedures, through the kernel. */
#include <kselftest_harness.h>

#include "rig.h"

/* One channel has every kind of step, in a fraction of the time. */
static int one_channel(struct kmodbus_meter *meter, const char *source, FILE *out,
		       struct kmodbus_error *err)
{
	static const char *const channels[] = { "current.l1", NULL };
	const struct kmodbus_capture_options options = { .channels = channels };
	struct kmodbus_waveform *waveform = kmodbus_waveform_read(meter, source, &options, err);

	if (!waveform)
		return -err->code;
	for (size_t i = 0; i < waveform->channel_count; i++) {
		const struct kmodbus_channel *channel = waveform->channels[i];

		fprintf(out, "%s:", channel->name);
		for (size_t k = 0; k < channel->count; k++)
			fprintf(out, " %d", (int)(channel->samples[k] / channel->resolution));
		fputc('\n', out);
	}
	kmodbus_waveform_free(waveform);
	return 0;
}

FIXTURE(procedure)
{
	struct rig *rig;
};

FIXTURE_VARIANT(procedure)
{
	const char *profile;
	twin_procedure *run;
	const char *argument;
	int steps; /* at least */
};

FIXTURE_VARIANT_ADD(procedure, pqmii_event){ "pqmii", twin_log, "event 1", 7 };
FIXTURE_VARIANT_ADD(procedure, pqmii_disturbance){ "pqmii", twin_log, "disturbance 1", 7 };
FIXTURE_VARIANT_ADD(procedure, pqmii_data){ "pqmii", twin_log, "data1 2", 6 };
FIXTURE_VARIANT_ADD(procedure, pqmii_memory){ "pqmii", twin_log, "memory 1", 2 };
FIXTURE_VARIANT_ADD(procedure, pqmii_live){ "pqmii", one_channel, "live", 7 };
FIXTURE_VARIANT_ADD(procedure, pqmii_high_speed){ "pqmii", one_channel, "high-speed", 7 };
FIXTURE_VARIANT_ADD(procedure, pqmii_trace){ "pqmii", one_channel, "trace", 11 };
FIXTURE_VARIANT_ADD(procedure, pm130_minmax){ "pm130", twin_log, "minmax 2", 4 };
FIXTURE_VARIANT_ADD(procedure, legacy_live){ "satec-legacy", one_channel, "live", 8 };

FIXTURE_SETUP(procedure)
{
	self->rig = rig_new(115200);
}

FIXTURE_TEARDOWN(procedure)
{
	rig_free(self->rig);
}

TEST_F(procedure, survives_each_lost_reply)
{
	const struct twin_sweep sweep = {
		.profile = variant->profile,
		.procedure = variant->run,
		.argument = variant->argument,
	};

	EXPECT_LE(variant->steps, rig_sweep(self->rig, &sweep));
}

TEST_HARNESS_MAIN
