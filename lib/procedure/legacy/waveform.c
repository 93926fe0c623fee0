// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * One buffer serves six channels. Reading a phase's voltage header latches both
 * its waveforms and shows the voltage; reading its current header then shows the
 * current. A header may be read twice, as long as no sample has been read since.
 */
#include <errno.h>
#include <math.h>
#include <string.h>

#include "procedure/legacy/legacy.h"

#define PHASE_NOTE " Each phase is latched on its own: only a voltage and its current share a time."

const char *const kmb_legacy_channels[LEGACY_CHANNELS] = {
	"voltage.l1", "voltage.l2", "voltage.l3", "current.l1", "current.l2", "current.l3",
};

struct channel {
	unsigned int index;
	uint16_t header[LEGACY_HEADER_WORDS];
	uint16_t samples[LEGACY_SAMPLES];
};

struct transfer {
	struct channel channels[LEGACY_CHANNELS]; /* those that are wanted */
	unsigned int read;
	unsigned int added;
};

static bool is_scaled(const struct kmb_capture *capture)
{
	return !strcmp(capture->source, "scaled");
}

static bool is_wanted(const struct kmb_capture *capture, unsigned int index)
{
	return kmb_capture_wants(capture, kmb_legacy_channels[index]);
}

static int bind_field(struct kmb_capture *capture, unsigned int index, unsigned int offset,
		      struct kmb_codec *codec, struct kmodbus_error *err)
{
	struct kmb_env env = kmb_meter_env(capture->meter);
	const struct kmodbus_point *point;
	unsigned int element;
	int ret;

	ret = kmb_point_at(&env, LEGACY_HEADER(index) + offset, &point, &element, err);
	if (!ret)
		ret = kmb_bind(&env, point, element, codec, err);
	if (!ret && offset + codec->size > LEGACY_HEADER_WORDS)
		return kmb_fail(err, EINVAL, "point %s does not fit a waveform header",
				point->name);
	return ret;
}

static int decode_field(struct kmb_capture *capture, const struct channel *channel,
			unsigned int offset, struct kmodbus_value *value, struct kmodbus_error *err)
{
	struct kmb_codec codec;
	int ret = bind_field(capture, channel->index, offset, &codec, err);

	return ret ? ret : kmb_decode(&codec, channel->header + offset, value, err);
}

/* One channel gives the time and the sampling rate, so that all share a time axis. */
static int describe(struct kmb_capture *capture, const struct channel *channel,
		    struct kmodbus_error *err)
{
	struct kmodbus_value value;
	int ret;

	/* Some models have no clock. */
	if (!decode_field(capture, channel, LEGACY_TIME, &value, NULL))
		capture->start_us = kmb_time_of(&value);
	ret = decode_field(capture, channel, LEGACY_FREQUENCY, &value, err);
	if (!ret)
		capture->frequency = value.number;
	return ret;
}

/* The RMS value of the samples about their mean. */
static double spread(const uint16_t *samples, double *mean)
{
	double sum = 0, squares = 0;

	for (unsigned int i = 0; i < LEGACY_SAMPLES; i++)
		sum += samples[i];
	*mean = sum / LEGACY_SAMPLES;
	for (unsigned int i = 0; i < LEGACY_SAMPLES; i++)
		squares += (samples[i] - *mean) * (samples[i] - *mean);
	return sqrt(squares / LEGACY_SAMPLES);
}

static int add_channel(struct kmb_capture *capture, const struct channel *channel,
		       struct kmodbus_error *err)
{
	struct kmb_signal signal = {
		.name = kmb_legacy_channels[channel->index],
		.unit = "counts",
		.period_s = 1 / (capture->frequency * LEGACY_PER_CYCLE),
	};
	double offset = 0, scale = 1;
	struct kmodbus_value rms;

	if (is_scaled(capture)) {
		double counts = spread(channel->samples, &offset);
		int ret = decode_field(capture, channel, LEGACY_RMS, &rms, err);

		if (ret)
			return ret;
		signal.unit = rms.unit;
		scale = counts > 0 ? rms.number / counts : 1;
	}
	return kmb_capture_add(capture, &signal, (const int16_t *)channel->samples, LEGACY_SAMPLES,
			       offset, scale, err);
}

static int read_channel(struct kmb_capture *capture, struct transfer *transfer, unsigned int index,
			struct kmodbus_error *err)
{
	struct channel *channel = &transfer->channels[transfer->read];
	int ret;

	channel->index = index;
	ret = kmb_meter_read(capture->meter, LEGACY_HEADER(index), LEGACY_HEADER_WORDS,
			     channel->header, 0, err);
	if (ret || !is_wanted(capture, index))
		return ret;
	ret = kmb_meter_read(capture->meter, LEGACY_BUFFER, LEGACY_SAMPLES, channel->samples, 0,
			     err);
	if (ret)
		return ret;
	for (unsigned int i = 0; i < LEGACY_SAMPLES; i++)
		if (channel->samples[i] > LEGACY_SAMPLE_MAX)
			return kmb_fail(err, EDOM, "sample %u of %s is %u, which is over %u", i,
					kmb_legacy_channels[index], channel->samples[i],
					LEGACY_SAMPLE_MAX);
	transfer->read++;
	if (capture->frequency == 0)
		ret = describe(capture, channel, err);

	/* A dead phase has no frequency, and waits for a live one's. */
	while (!ret && capture->frequency > 0 && transfer->added < transfer->read)
		ret = add_channel(capture, &transfer->channels[transfer->added++], err);
	return ret;
}

static int read_phases(struct kmb_capture *capture, struct kmodbus_error *err)
{
	struct transfer transfer = { 0 };
	int ret = 0;

	for (unsigned int phase = 0; phase < LEGACY_PHASES && !ret; phase++) {
		bool current = is_wanted(capture, LEGACY_PHASES + phase);

		if (current || is_wanted(capture, phase))
			ret = read_channel(capture, &transfer, phase, err);
		if (current && !ret)
			ret = read_channel(capture, &transfer, LEGACY_PHASES + phase, err);
	}
	if (!ret && transfer.added < transfer.read)
		return kmb_fail(err, EDOM, "the meter gives no frequency, so no sampling rate");
	return ret;
}

static int list_sources(struct kmodbus_meter *meter, struct kmodbus_catalog *catalog,
			struct kmodbus_error *err)
{
	(void)meter;
	(void)err;
	kmb_catalog_add(catalog, "live", "Four cycles of each phase, in the converter's counts",
			-1);
	kmb_catalog_add(catalog, "scaled", "The same, fitted to the meter's RMS values", -1);
	return 0;
}

static int read_source(struct kmb_capture *capture, struct kmodbus_error *err)
{
	int ret = 0;

	if (!is_scaled(capture) && strcmp(capture->source, "live") != 0)
		return kmb_fail(err, ENOENT, "the meter has no waveform source '%s'",
				capture->source);
	if (capture->number >= 0)
		return kmb_fail(err, ENOENT, "the meter stores no captures");
	if (is_scaled(capture))
		capture->note =
			"The manual gives no conversion: each channel is centred, and scaled "
			"to the RMS value in its header." PHASE_NOTE;
	else
		capture->note =
			"The manual gives no conversion: these are the raw samples, from 0 at "
			"the negative limit to 1023 at the positive." PHASE_NOTE;

	for (unsigned int index = 0; index < LEGACY_CHANNELS && !ret; index++) {
		struct kmb_codec codec;

		if (!is_wanted(capture, index))
			continue;
		capture->expected += LEGACY_SAMPLES;
		/* A missing parameter is better told before the transfer than after. */
		if (is_scaled(capture))
			ret = bind_field(capture, index, LEGACY_RMS, &codec, err);
	}
	return ret ? ret : read_phases(capture, err);
}

static const struct kmb_waveform_driver waveforms = {
	.sources = list_sources,
	.read = read_source,
};

const struct kmb_driver kmb_legacy_driver = {
	.name = "satec-legacy",
	.waveform = &waveforms,
};
