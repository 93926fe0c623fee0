// SPDX-License-Identifier: GPL-2.0-only
#include "probe.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char *keep(char *text)
{
	static char *answer;

	if (!text)
		abort();
	free(answer);
	answer = text;
	return text;
}

static const char *outcome(int ret, const char *text, const struct kmodbus_error *err)
{
	char *answer;

	if (asprintf(&answer, "%s%s", ret < 0 ? "error: " : "", ret < 0 ? err->message : text) < 0)
		abort();
	return keep(answer);
}

const char *probe_raw(struct mock *mock, const char *hex)
{
	uint8_t pdu[KMODBUS_PDU_MAX], reply[KMODBUS_PDU_MAX];
	char text[2 * KMODBUS_PDU_MAX + 1] = "";
	size_t length = 0;

	for (hex += strspn(hex, " "); *hex; hex += 2 + strspn(hex + 2, " "))
		pdu[length++] = (uint8_t)strtoul((char[]){ hex[0], hex[1], 0 }, NULL, 16);
	length = (size_t)twin_answer(mock->twin, TWIN_UNIT, pdu, length, reply);
	for (size_t i = 0; i < length; i++)
		snprintf(text + 2 * i, 3, "%02X", reply[i]);
	return keep(strdup(text));
}

const char *probe_get(struct mock *mock, const char *name)
{
	struct kmodbus_value value;
	struct kmodbus_error err;

	return outcome(kmodbus_meter_get(mock->meter, name, &value, &err), value.text, &err);
}

const char *probe_set(struct mock *mock, const char *name, const char *value)
{
	struct kmodbus_error err;

	return outcome(kmodbus_meter_set(mock->meter, name, value, KMODBUS_WRITE_DESTRUCTIVE, &err),
		       "", &err);
}

const char *probe_command(struct mock *mock, const char *name, const char *argument)
{
	struct kmodbus_error err;

	return outcome(kmodbus_command_run(mock->meter, name, &argument, !!argument,
					   KMODBUS_WRITE_DESTRUCTIVE, &err),
		       "", &err);
}

const char *probe_log(struct mock *mock, const char *argument)
{
	return keep(twin_run(mock->meter, twin_log, argument));
}

const char *probe_waveform(struct mock *mock, const char *argument)
{
	return keep(twin_run(mock->meter, twin_waveform, argument));
}

double probe_number(struct mock *mock, const char *name)
{
	struct kmodbus_value value;

	return kmodbus_meter_get(mock->meter, name, &value, NULL) ? NAN : value.number;
}

int probe_sweep(const char *profile, twin_procedure *procedure, const char *argument,
		twin_setup *setup)
{
	return mock_sweep(&(struct twin_sweep){
		.profile = profile, .procedure = procedure, .argument = argument, .setup = setup });
}

size_t probe_lines(const char *text)
{
	size_t lines = 0;

	for (; *text; text++)
		lines += *text == '\n';
	return lines;
}

void probe_preset(struct twin *twin, const char *name, const char *value)
{
	struct kmodbus_error err;

	if (kmodbus_emulator_set(twin->emulator, name, value, &err)) {
		fprintf(stderr, "# can't set %s: %s\n", name, err.message);
		abort();
	}
}

struct kmodbus_waveform *probe_capture(struct mock *mock, const char *source, const char *pattern,
				       struct kmodbus_error *err)
{
	const char *const channels[] = { pattern, NULL };

	return kmodbus_waveform_read(mock->meter, source,
				     &(struct kmodbus_capture_options){ .channels = channels },
				     err);
}

double probe_rms(const struct kmodbus_channel *channel, size_t first, size_t count)
{
	double squares = 0;

	for (size_t i = first; i < first + count; i++)
		squares += channel->samples[i] * channel->samples[i];
	return sqrt(squares / (double)count);
}
