/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The waveforms of the older SATEC powermeters. */
#ifndef KMB_PROCEDURE_LEGACY_LEGACY_H
#define KMB_PROCEDURE_LEGACY_LEGACY_H

#include "procedure/driver.h"

#define LEGACY_PHASES 3
#define LEGACY_CHANNELS 6 /* the voltages, then the currents */
#define LEGACY_HEADER(channel) (4608 + 256 * (channel))
#define LEGACY_BUFFER 6144
#define LEGACY_SAMPLES 512
#define LEGACY_PER_CYCLE 128
#define LEGACY_SAMPLE_MAX 1023

enum legacy_header {
	LEGACY_TIME = 1,
	LEGACY_RMS = 7,
	LEGACY_FREQUENCY = 8,
	LEGACY_HEADER_WORDS = 10,
};

extern const struct kmb_driver kmb_legacy_driver;

/* The points that the channels measure. */
extern const char *const kmb_legacy_channels[LEGACY_CHANNELS];

#endif /* KMB_PROCEDURE_LEGACY_LEGACY_H */
