// SPDX-License-Identifier: GPL-2.0-only
/* The PQMII's, PM130's and older SATEC meters' procedures, through the kernel. */
#include <kselftest_harness.h>

#include "rig.h"

/* One voltage and one current have every kind of step, in a fraction of the time. */
static int first_phase(struct kmodbus_meter *meter, const char *source, FILE *out,
		       struct kmodbus_error *err)
{
	static const char *const channels[] = { "*.l1", NULL };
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
	int steps;
};

FIXTURE_VARIANT_ADD(procedure, pqmii_event){ "pqmii", twin_log, "event 2", 9 };
FIXTURE_VARIANT_ADD(procedure, pqmii_disturbance){ "pqmii", twin_log, "disturbance 2", 9 };
FIXTURE_VARIANT_ADD(procedure, pqmii_data){ "pqmii", twin_log, "data1 6", 8 };
FIXTURE_VARIANT_ADD(procedure, pqmii_memory){ "pqmii", twin_log, "memory 2", 4 };
FIXTURE_VARIANT_ADD(procedure, pqmii_live){ "pqmii", first_phase, "live", 9 };
FIXTURE_VARIANT_ADD(procedure, pqmii_high_speed){ "pqmii", first_phase, "high-speed", 14 };
FIXTURE_VARIANT_ADD(procedure, pqmii_trace){ "pqmii", first_phase, "trace", 19 };
FIXTURE_VARIANT_ADD(procedure, pm130_minmax){ "pm130", twin_log, "minmax", 19 };
FIXTURE_VARIANT_ADD(procedure, legacy_live){ "satec-legacy", first_phase, "live", 14 };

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

	EXPECT_EQ(variant->steps, rig_sweep(self->rig, &sweep));
}

TEST_HARNESS_MAIN
