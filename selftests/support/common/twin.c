// SPDX-License-Identifier: GPL-2.0-only
#include "support/common/twin.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static void need(bool ok, const struct kmodbus_error *err)
{
	if (ok)
		return;
	fprintf(stderr, "# can't set the scene: %s\n", err ? err->message : strerror(errno));
	abort();
}

struct kmodbus_profile *twin_profile(const char *profile)
{
	struct kmodbus_profile *loaded;
	struct kmodbus_error err;

	if (strchr(profile, '\n'))
		loaded = kmodbus_profile_parse(profile, strlen(profile), "test", &err);
	else
		loaded = kmodbus_profile_open(profile, &err);
	need(loaded, &err);
	return loaded;
}

/* Loading is most of a twin's cost, so profiles stay for as long as the test runs. */
static struct kmodbus_profile *shared_profile(const char *profile)
{
	static struct known {
		struct known *next;
		struct kmodbus_profile *profile;
		char *text;
	} * all;
	struct known *known;

	for (known = all; known; known = known->next)
		if (!strcmp(known->text, profile))
			return known->profile;
	known = malloc(sizeof(*known));
	need(known, NULL);
	*known = (struct known){ all, twin_profile(profile), strdup(profile) };
	all = known;
	return known->profile;
}

static struct twin *make(const char *profile, twin_setup *setup, const char *password)
{
	struct twin *twin = calloc(1, sizeof(*twin));
	struct kmodbus_error err;

	need(twin, NULL);
	twin->profile = shared_profile(profile);
	twin->emulator = kmodbus_emulator_new(twin->profile, &err);
	need(twin->emulator, &err);
	twin->server = kmodbus_server_new(&err);
	need(twin->server, &err);
	kmodbus_emulator_set_clock(twin->emulator, TWIN_TIME_US, false);
	if (setup)
		setup(twin);
	if (password)
		need(!kmodbus_emulator_set_password(twin->emulator, NULL, password, &err), &err);
	need(!kmodbus_emulator_serve(twin->emulator, twin->server, TWIN_UNIT, &err), &err);
	return twin;
}

struct twin *twin_new(const char *profile, twin_setup *setup)
{
	return make(profile, setup, NULL);
}

void twin_free(struct twin *twin)
{
	if (!twin)
		return;
	kmodbus_server_free(twin->server);
	kmodbus_emulator_free(twin->emulator);
	free(twin);
}

static bool is_lost(const struct twin *twin, unsigned int first)
{
	return first && twin->requests >= first && twin->requests - first <= twin->lose_more;
}

int twin_answer(void *context, unsigned int unit, const uint8_t *pdu, size_t length,
		uint8_t reply[KMODBUS_PDU_MAX])
{
	struct twin *twin = context;
	size_t answered;

	twin->requests++;
	if (twin->before)
		twin->before(twin, pdu, length);
	if (is_lost(twin, twin->lose_request))
		return 0;
	answered = kmodbus_server_process(twin->server, unit, pdu, length, reply);
	return is_lost(twin, twin->lose_reply) ? 0 : (int)answered;
}

static void print_record(const struct kmodbus_record *record, bool sections, FILE *out)
{
	char time[KMODBUS_TIME_TEXT_SIZE];

	if (sections)
		fprintf(out, "%u/", record->section);
	fprintf(out, "%" PRIu64 " %s", record->sequence,
		kmodbus_time_format(record->time_us, time));
	if (record->lost)
		fprintf(out, " lost=%" PRId64, record->lost);
	for (size_t i = 0; i < record->field_count; i++) {
		const struct kmodbus_field *field = record->fields[i];

		fprintf(out, "%s %s=%s%s%s", i ? ";" : "", field->name,
			field->kind == KMODBUS_VALUE_NONE ? "?" : field->text,
			field->unit[0] ? " " : "", field->unit);
	}
	fputc('\n', out);
}

/* Splits "NAME [NUMBER]"; returns whether there is a number. */
static bool split(const char *argument, char name[64], int64_t *number)
{
	size_t length = strcspn(argument, " ");

	snprintf(name, 64, "%.*s", (int)length, argument);
	*number = strtoll(argument + length, NULL, 10);
	return argument[length];
}

int twin_log(struct kmodbus_meter *meter, const char *argument, FILE *out,
	     struct kmodbus_error *err)
{
	const struct kmodbus_record *record;
	struct kmodbus_log *log;
	char name[64];
	int64_t last;
	int ret;

	split(argument, name, &last);
	log = kmodbus_log_open(meter, name, err);
	if (!log)
		return -err->code;
	kmodbus_log_keep_last(log, last);
	while ((ret = kmodbus_log_next(log, &record, err)) > 0)
		print_record(record, kmodbus_log_sections(log) > 1, out);
	kmodbus_log_close(log);
	return ret;
}

int twin_waveform(struct kmodbus_meter *meter, const char *argument, FILE *out,
		  struct kmodbus_error *err)
{
	char name[64], start[KMODBUS_TIME_TEXT_SIZE], trigger[KMODBUS_TIME_TEXT_SIZE];
	struct kmodbus_capture_options options = {};
	struct kmodbus_waveform *waveform;
	int ret;

	options.numbered = split(argument, name, &options.number);
	waveform = kmodbus_waveform_read(meter, name, &options, err);
	if (!waveform)
		return -err->code;
	fprintf(out, "%" PRId64 " %s %s %g %s\n", waveform->number,
		kmodbus_time_format(waveform->start_us, start),
		kmodbus_time_format(waveform->trigger_us, trigger), waveform->frequency,
		waveform->cause);
	ret = kmodbus_waveform_write_csv(waveform, out, err);
	kmodbus_waveform_free(waveform);
	return ret;
}

static int print_identity(int ret, const struct kmodbus_identity *identity, FILE *out)
{
	if (!ret)
		fprintf(out, "%s|%s|%s|%s", identity->profile, identity->model, identity->serial,
			identity->firmware);
	return ret;
}

int twin_identify(struct kmodbus_meter *meter, const char *argument __attribute__((unused)),
		  FILE *out, struct kmodbus_error *err)
{
	const struct kmodbus_target target = { .unit = kmodbus_meter_unit(meter) };
	struct kmodbus_identity identity;

	return print_identity(kmodbus_identify(kmodbus_meter_bus(meter), &target, &identity, err),
			      &identity, out);
}

int twin_recognize(struct kmodbus_meter *meter, const char *argument __attribute__((unused)),
		   FILE *out, struct kmodbus_error *err)
{
	struct kmodbus_identity identity;

	return print_identity(kmodbus_meter_identify(meter, &identity, err), &identity, out);
}

int twin_clock(struct kmodbus_meter *meter, const char *argument, FILE *out,
	       struct kmodbus_error *err)
{
	char text[KMODBUS_TIME_TEXT_SIZE];
	int64_t time_us;
	int ret = 0;

	if (argument)
		ret = kmodbus_time_parse(argument, &time_us, err) ?:
			      kmodbus_clock_set(meter, time_us, KMODBUS_CLOCK_BROADCAST, err);
	if (!ret)
		ret = kmodbus_clock_read(meter, &time_us, err);
	if (!ret)
		fputs(kmodbus_time_format(time_us, text), out);
	return ret;
}

char *twin_run(struct kmodbus_meter *meter, twin_procedure *procedure, const char *argument)
{
	struct kmodbus_error err = {};
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);
	int ret;

	need(out, NULL);
	ret = procedure(meter, argument, out, &err);
	fclose(out);
	if (ret < 0) {
		free(text);
		need(asprintf(&text, "error: %s", err.message) > 0, NULL);
	}
	return text;
}

char *twin_run_sweep(struct kmodbus_bus *bus, struct twin *twin, const struct twin_sweep *sweep)
{
	struct kmodbus_error err;
	struct kmodbus_meter *meter = kmodbus_meter_new(bus, TWIN_UNIT, twin->profile, &err);
	char *text;

	need(meter, &err);
	if (sweep->password)
		need(!kmodbus_meter_set_password(meter, NULL, sweep->password, &err), &err);
	text = twin_run(meter, sweep->procedure, sweep->argument);
	kmodbus_meter_free(meter);
	return text;
}

static void print_difference(const char *expected, const char *got)
{
	size_t line = 0;

	for (size_t i = 0; expected[i] == got[i]; i++)
		if (got[i] == '\n')
			line = i + 1;
	fprintf(stderr, "#   expected: %.*s\n#   got:      %.*s\n",
		(int)strcspn(expected + line, "\n"), expected + line,
		(int)strcspn(got + line, "\n"), got + line);
}

static bool survives(const struct twin_sweep *sweep, unsigned int step, bool request,
		     const char *expected, twin_carrier *carry, void *context)
{
	struct twin *twin = make(sweep->profile, sweep->setup, sweep->password);
	bool same;
	char *got;

	*(request ? &twin->lose_request : &twin->lose_reply) = step;
	got = carry(context, twin, sweep);
	same = !strcmp(got, expected);
	if (!same) {
		fprintf(stderr, "# with %s %u lost:\n", request ? "request" : "reply", step);
		print_difference(expected, got);
	}
	free(got);
	twin_free(twin);
	return same;
}

int twin_sweep(const struct twin_sweep *sweep, bool requests_too, twin_carrier *carry,
	       void *context)
{
	struct twin *twin = make(sweep->profile, sweep->setup, sweep->password);
	char *expected = carry(context, twin, sweep);
	unsigned int steps = twin->requests;
	bool ok = expected[0] && strncmp(expected, "error: ", 7) != 0;

	twin_free(twin);
	if (!ok)
		fprintf(stderr, "# with nothing lost: %s\n", expected[0] ? expected : "no output");
	for (unsigned int step = 1; ok && step <= steps; step += sweep->stride ?: 1)
		ok = survives(sweep, step, false, expected, carry, context) &&
		     (!requests_too || survives(sweep, step, true, expected, carry, context));
	free(expected);
	return ok ? (int)steps : -1;
}
