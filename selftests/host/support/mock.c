// SPDX-License-Identifier: GPL-2.0-only
#include "mock.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "bus/loopback.h"
#include "core/bytes.h"

#define BROADCAST "broadcast "
#define REGISTERS "at "
#define BYTES_MAX 8192

static void *need(void *object, const struct kmodbus_error *err)
{
	if (!object) {
		fprintf(stderr, "# can't set the scene: %s\n",
			err ? err->message : "out of memory");
		abort();
	}
	return object;
}

static bool starts_with(const char *text, const char *start)
{
	return !strncmp(text, start, strlen(start));
}

/* Reads groups of hex digits, each maybe with "*N", up to the first other character. */
static size_t parse_bytes(const char *text, uint8_t bytes[BYTES_MAX])
{
	size_t length = 0;

	for (text += strspn(text, " "); isxdigit((unsigned char)*text); text += strspn(text, " ")) {
		size_t start = length, group;
		char *end;

		for (; isxdigit((unsigned char)text[0]) && length < BYTES_MAX; text += 2) {
			if (!isxdigit((unsigned char)text[1]))
				need(NULL,
				     &(struct kmodbus_error){ .message = "an odd hex digit" });
			bytes[length++] = strtoul((char[]){ text[0], text[1], 0 }, NULL, 16);
		}
		if (length == BYTES_MAX)
			need(NULL,
			     &(struct kmodbus_error){ .message = "a script's line is too long" });
		if (*text != '*')
			continue;
		group = length - start;
		for (size_t total = group * strtoul(text + 1, &end, 10);
		     length < start + total && length < BYTES_MAX; length++)
			bytes[length] = bytes[length - group];
		text = end;
	}
	return length;
}

static int answer_from_registers(const struct mock *mock, const uint8_t *pdu, size_t length,
				 uint8_t *reply)
{
	uint8_t bytes[BYTES_MAX];
	size_t address, count;

	if (length != 5 || pdu[0] != KMODBUS_TABLE_HOLDING)
		return 0;
	address = kmb_get16(pdu + 1);
	count = kmb_get16(pdu + 3);
	for (const char *const *line = mock->script; *line; line++) {
		size_t first, held;
		char *end;

		if (!starts_with(*line, REGISTERS))
			continue;
		first = strtoul(*line + strlen(REGISTERS), &end, 0);
		held = parse_bytes(end + 1, bytes) / 2;
		if (address < first || address + count > first + held ||
		    count > KMODBUS_READ_REGISTERS_MAX)
			continue;
		reply[0] = pdu[0];
		reply[1] = 2 * count;
		memcpy(reply + 2, bytes + 2 * (address - first), 2 * count);
		return 2 + 2 * (int)count;
	}
	return 0;
}

static size_t next_exchange(const struct mock *mock)
{
	size_t step = mock->step;

	while (mock->script[step] && starts_with(mock->script[step], REGISTERS))
		step++;
	return step;
}

static bool expects(const char *line, unsigned int unit, const uint8_t *pdu, size_t length)
{
	bool broadcast = starts_with(line, BROADCAST);
	uint8_t bytes[BYTES_MAX];

	return unit == (broadcast ? KMODBUS_BROADCAST : TWIN_UNIT) &&
	       parse_bytes(line + (broadcast ? strlen(BROADCAST) : 0), bytes) == length &&
	       !memcmp(bytes, pdu, length);
}

static int scripted_reply(const char *line, const uint8_t *pdu, uint8_t *reply)
{
	const char *arrow = strstr(line, "->");
	uint8_t bytes[BYTES_MAX];
	size_t length;

	if (!arrow)
		return 0;
	if (strstr(arrow, "echo")) {
		memcpy(reply, pdu, 5);
		return 5;
	}
	length = parse_bytes(arrow + 2, bytes);
	if (length > KMODBUS_PDU_MAX)
		need(NULL, &(struct kmodbus_error){ .message = "a scripted reply is too long" });
	memcpy(reply, bytes, length);
	return (int)length;
}

static int follow_script(void *context, unsigned int unit, const uint8_t *pdu, size_t length,
			 uint8_t reply[KMODBUS_PDU_MAX])
{
	struct mock *mock = context;
	size_t step = next_exchange(mock);
	const char *line = mock->script[step];
	int answered;

	if (line && expects(line, unit, pdu, length)) {
		mock->step = step + 1;
		return scripted_reply(line, pdu, reply);
	}
	answered = answer_from_registers(mock, pdu, length, reply);
	if (answered)
		return answered;
	if (!mock->strayed) {
		fprintf(stderr, "# expected: %.100s\n# got, for unit %u:", line ?: "no more", unit);
		for (size_t i = 0; i < length; i++)
			fprintf(stderr, " %02X", pdu[i]);
		fputc('\n', stderr);
	}
	mock->strayed = true;
	return -EIO;
}

bool mock_finished(const struct mock *mock)
{
	const char *line = mock->script[next_exchange(mock)];

	if (line && !mock->strayed)
		fprintf(stderr, "# never sent: %.100s\n", line);
	return !line && !mock->strayed;
}

static struct mock *connect_meter(struct mock *mock, kmb_loopback_fn *answer, void *context)
{
	struct kmodbus_error err;

	mock->bus = need(kmb_loopback_open(answer, context), NULL);
	mock->meter = need(kmodbus_meter_new(mock->bus, TWIN_UNIT, mock->profile, &err), &err);
	return mock;
}

struct mock *mock_new(const char *profile, twin_setup *setup)
{
	struct mock *mock = need(calloc(1, sizeof(*mock)), NULL);

	mock->twin = twin_new(profile, setup);
	mock->profile = mock->twin->profile;
	return connect_meter(mock, twin_answer, mock->twin);
}

struct mock *mock_script(const char *profile, const char *const *script)
{
	struct mock *mock = need(calloc(1, sizeof(*mock)), NULL);

	mock->profile = twin_profile(profile);
	mock->script = script;
	return connect_meter(mock, follow_script, mock);
}

void mock_free(struct mock *mock)
{
	if (!mock)
		return;
	kmodbus_meter_free(mock->meter);
	kmodbus_bus_close(mock->bus);
	if (mock->twin)
		twin_free(mock->twin);
	else
		kmodbus_profile_free(mock->profile);
	free(mock);
}

static char *carry(void *context __attribute__((unused)), struct twin *twin,
		   const struct twin_sweep *sweep)
{
	struct kmodbus_bus *bus = need(kmb_loopback_open(twin_answer, twin), NULL);
	char *text = twin_run_sweep(bus, twin, sweep);

	kmodbus_bus_close(bus);
	return text;
}

int mock_sweep(const struct twin_sweep *sweep)
{
	return twin_sweep(sweep, true, carry, NULL);
}
