/* SPDX-License-Identifier: GPL-2.0-only */
/* One-line questions to a mock. Each answer is text, and is valid until the next question. */
#ifndef SUPPORT_PROBE_H
#define SUPPORT_PROBE_H

#include "mock.h"

#define PROBE_HOUR_US INT64_C(3600000000)

/* Sends a PDU in hex, with any spaces, to the twin, and gives the reply's with none. */
const char *probe_raw(struct mock *mock, const char *hex);

/* These give "error: MESSAGE" on failure. Writes are confirmed, and give "" when done. */
const char *probe_get(struct mock *mock, const char *name);
const char *probe_set(struct mock *mock, const char *name, const char *value);
const char *probe_command(struct mock *mock, const char *name, const char *argument);
const char *probe_log(struct mock *mock, const char *argument);
const char *probe_waveform(struct mock *mock, const char *argument);

/* A point's number, or NaN. */
double probe_number(struct mock *mock, const char *name);

/* As mock_sweep(). */
int probe_sweep(const char *profile, twin_procedure *procedure, const char *argument,
		twin_setup *setup);

size_t probe_lines(const char *text);

/* Gives a twin's point a value, in a twin_setup. Aborts on failure. */
void probe_preset(struct twin *twin, const char *name, const char *value);

/* Captures the channels that match @pattern. */
struct kmodbus_waveform *probe_capture(struct mock *mock, const char *source, const char *pattern,
				       struct kmodbus_error *err);
double probe_rms(const struct kmodbus_channel *channel, size_t first, size_t count);

#define EXPECT_HAS(text, part)                                 \
	do {                                                   \
		const char *text_ = (text);                    \
		EXPECT_NE(NULL, strstr(text_, (part)))         \
		TH_LOG("no '%s' in '%.1500s'", (part), text_); \
	} while (0)

#endif /* SUPPORT_PROBE_H */
