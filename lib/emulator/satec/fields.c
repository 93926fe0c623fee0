// SPDX-License-Identifier: LGPL-2.1-or-later
/* Which points each section of a data log records. */
#include "emulator/satec/meter.h"

#define PROFILE_ORDERS 50

/* A section of statistics holds points whose IDs follow each other. */
struct run {
	uint16_t id;
	uint16_t count;
};

static const struct run en2007[] = {
	{ 0x5a00, 8 },	{ 0x5a80, 15 }, { 0x5b00, 7 },	{ 0x5b80, 10 },
	{ 0x5c00, 34 }, { 0x5d00, 6 },	{ 0x5d80, 21 }, { 0x5e00, 23 },
	{ 0x5e80, 5 },	{ 0x5f00, 21 }, { 0x5f80, 21 }, { 0x6000, 23 },
};

static const struct run en2010[] = {
	{ 0xc080, 13 }, { 0xc100, 25 }, { 0xc180, 8 },	{ 0xc200, 13 },
	{ 0xc280, 7 },	{ 0xc300, 13 }, { 0xc380, 35 }, { 0xc880, 10 },
	{ 0xc900, 36 }, { 0xc980, 12 }, { 0xca00, 36 },
};

static const struct run gost13109[] = {
	{ 0xc400, 30 }, { 0xc400, 30 }, { 0xc400, 30 }, { 0xc480, 15 },
	{ 0xc500, 18 }, { 0xc580, 16 }, { 0xc600, 14 }, { 0xc680, 12 },
	{ 0xc700, 38 }, { 0xc780, 26 }, { 0xc800, 36 },
};

static const struct run gost32144[] = {
	{ 0xce00, 12 }, { 0xce80, 13 }, { 0xcf00, 8 },	{ 0xcf80, 18 }, { 0xd000, 16 },
	{ 0xd100, 14 }, { 0xd080, 23 }, { 0xd180, 10 }, { 0xd200, 42 }, { 0xd280, 35 },
	{ 0xd300, 36 }, { 0xd380, 13 }, { 0xd400, 28 },
};

/* These go round by threes: counts for each phase, then levels for each phase. */
static const struct run survey[] = { { SATEC_ID_SURVEY, 52 } };
static const struct run en_harmonics[] = { { 0xcb00, 52 }, { 0xcb80, 98 } };
static const struct run gost_harmonics[] = { { 0xcc00, 80 }, { 0xcc80, 78 } };

static const struct {
	const struct run *runs;
	uint32_t channels;
	bool by_phase;
} kinds[SATEC_KINDS] = {
	[SATEC_MONTHLY] = { NULL, 0x30003, false },
	[SATEC_DAILY] = { NULL, 0x30003, false },
	[SATEC_EN2007_COMPLIANCE] = { en2007, 0xfff, false },
	[SATEC_EN2007_HARMONICS] = { survey, 0x7, true },
	[SATEC_GOST13109_COMPLIANCE] = { gost13109, 0x7ff, false },
	[SATEC_GOST13109_HARMONICS] = { gost_harmonics, 0x3f, true },
	[SATEC_GOST32144_COMPLIANCE] = { gost32144, 0x1fff, false },
	[SATEC_GOST32144_HARMONICS] = { gost_harmonics, 0xe3f, true },
	[SATEC_EN2010_COMPLIANCE] = { en2010, 0x7ff, false },
	[SATEC_EN2010_HARMONICS] = { en_harmonics, 0xfff, true },
	[SATEC_TEN_MINUTES] = { NULL, 0x3fff, false },
};

static const uint16_t rms_profile[] = {
	0x0c00, 0x3400, 0x2c00, 0x0c01, 0x3401, 0x2c01, 0x0c02, 0x3402, 0x2c02, 0x1006, 0x3606,
	0x2e06, 0x0c1e, 0x341e, 0x2c1e, 0x0c1f, 0x341f, 0x2c1f, 0x0c20, 0x3420, 0x2c20, 0x1002,
	0x3602, 0x2e02, 0x0c03, 0x3403, 0x2c03, 0x0c04, 0x3404, 0x2c04, 0x0c05, 0x3405, 0x2c05,
	0x1000, 0x3600, 0x2e00, 0x1106, 0x3406, 0x2c06, 0x1107, 0x3407, 0x2c07, 0x1108, 0x3408,
	0x2c08, 0x1400, 0x3500, 0x2d00, 0x1109, 0x3409, 0x2c09, 0x110a, 0x340a, 0x2c0a, 0x110b,
	0x340b, 0x2c0b, 0x1401, 0x3501, 0x2d01, 0x110c, 0x340c, 0x2c0c, 0x110d, 0x340d, 0x2c0d,
	0x110e, 0x340e, 0x2c0e, 0x1402, 0x3502, 0x2d02, 0x110f, 0x340f, 0x2c0f, 0x1110, 0x3410,
	0x2c10, 0x1111, 0x3411, 0x2c11, 0x290f, 0x343c, 0x2c3c, 0x2910, 0x343d, 0x2c3d, 0x2911,
	0x343e, 0x2c3e, 0x180f, 0x1810, 0x1811, 0x1702, 0x1812, 0x1813, 0x1814, 0x1706, 0x1806,
	0x1807, 0x1808, 0x1708,
};

static const uint16_t quality_profile[] = {
	0x1003, 0x3603, 0x1004, 0x3604, 0x0c18, 0x3418, 0x0c19, 0x3419, 0x0c1a, 0x341a, 0x2980,
	0x2981, 0x2982, 0x2983, 0x2984, 0x2985, 0x0c2a, 0x3430, 0x0c2b, 0x3431, 0x0c2c, 0x3432,
	0x0c33, 0x3439, 0x0c34, 0x343a, 0x0c35, 0x343b, 0x0c1b, 0x341b, 0x2c1b, 0x0c1c, 0x341c,
	0x2c1c, 0x0c1d, 0x341d, 0x2c1d, 0x0c12, 0x3412, 0x0c13, 0x3413, 0x0c14, 0x3414, 0x0c27,
	0x342d, 0x0c28, 0x342e, 0x0c29, 0x342f, 0x0c24, 0x342a, 0x0c25, 0x342b, 0x0c26, 0x342c,
	0x0c15, 0x3415, 0x0c16, 0x3416, 0x0c17, 0x3417, 0x0c30, 0x3436, 0x0c31, 0x3437, 0x0c32,
	0x3438, 0x0c2d, 0x3433, 0x0c2e, 0x3434, 0x0c2f, 0x3435,
};

uint32_t kmb_satec_kind_channels(enum satec_kind kind)
{
	return kinds[kind].channels;
}

static unsigned int copy(uint16_t *ids, const uint16_t *from, size_t size)
{
	memcpy(ids, from, size);
	return size / sizeof(*ids);
}

/* Means, then maxima, of harmonic and interharmonic voltages and currents. */
static unsigned int ten_minutes(unsigned int channel, uint16_t *ids)
{
	static const uint16_t means[] = { 0x1f00, 0x9800, 0x2200, 0x9b00 };
	static const uint16_t maxima[] = { 0xec00, 0xec80, 0xef00, 0xef80 };
	unsigned int group = (channel - 2) / 3, phase = (channel - 2) % 3;

	if (channel == 0)
		return copy(ids, rms_profile, sizeof(rms_profile));
	if (channel == 1)
		return copy(ids, quality_profile, sizeof(quality_profile));
	for (unsigned int i = 0; i < PROFILE_ORDERS; i++) {
		/* Harmonics are numbered with the 32 odd orders first. */
		unsigned int place = 0x100 * phase + (group % 2 ? i : i / 2 + 32 * (i % 2));

		ids[i] = means[group] + place;
		ids[PROFILE_ORDERS + i] = maxima[group] + place;
	}
	return 2 * PROFILE_ORDERS;
}

static unsigned int billing(unsigned int channel, uint16_t *ids)
{
	bool demand = channel >= SATEC_DEMAND_CHANNEL;

	ids[0] = (demand ? SATEC_ID_BILLING_DEMAND : SATEC_ID_BILLING_ENERGY) +
		 channel % SATEC_DEMAND_CHANNEL;
	for (unsigned int i = 0; i < SATEC_TARIFFS; i++)
		ids[1 + i] = (demand ? SATEC_ID_TARIFF_DEMAND : SATEC_ID_TARIFF_ENERGY) + i;
	return 1 + SATEC_TARIFFS;
}

unsigned int kmb_satec_fields(const struct satec_meter *meter, const struct satec_file *file,
			      unsigned int section, uint16_t ids[SATEC_FIELDS])
{
	unsigned int channel = satec_section_channel(file->channels, section);
	unsigned int setup = SATEC_FIELD_SETUP + SATEC_FIELD_SETUP_WORDS * (file->id - 1);
	const struct run *run = kinds[file->kind].runs;

	if (!satec_is_data_log(file->id))
		return 0;
	if (file->kind == SATEC_REGULAR)
		return copy(ids, meter->registers + setup, file->fields * sizeof(*ids));
	if (file->kind == SATEC_TEN_MINUTES)
		return ten_minutes(channel, ids);
	if (!run)
		return billing(channel, ids);
	run += kinds[file->kind].by_phase ? channel / 3 % 2 : channel;
	for (unsigned int i = 0; i < run->count; i++)
		ids[i] = run->id + i;
	return run->count;
}
