// SPDX-License-Identifier: LGPL-2.1-or-later
#include "core/array.h"
#include "core/text.h"
#include "core/error.h"

#include <errno.h>
#include <inttypes.h>
#include <kmodbus/parse.h>
#include <stdio.h>
#include <string.h>

/* So that a fraction times the longest unit fits 64 bits. */
#define FRACTION_DIGITS_MAX 9

/* From the longest, with the spelling to print first. */
static const struct {
	const char *name;
	uint64_t us;
} time_units[] = {
	{ "h", 3600000000 }, { "min", 60000000 }, { "s", 1000000 }, { "sec", 1000000 },
	{ "ms", 1000 },	     { "msec", 1000 },	  { "", 1000 },	    { "us", 1 },
	{ "usec", 1 },	     { "\u00b5s", 1 },	  { "\u03bcs", 1 },
};

static unsigned int digit_value(char c)
{
	c = kmb_lower(c);
	if (c >= '0' && c <= '9')
		return (unsigned int)(c - '0');
	return c >= 'a' && c <= 'f' ? (unsigned int)(c - 'a' + 10) : 16;
}

/* Returns how many digits it took. A value that is too large sticks at UINT64_MAX. */
static size_t take_digits(const char **text, unsigned int base, uint64_t *value)
{
	size_t count = 0;

	for (*value = 0; digit_value(**text) < base; (*text)++, count++)
		if (__builtin_mul_overflow(*value, base, value) ||
		    __builtin_add_overflow(*value, digit_value(**text), value))
			*value = UINT64_MAX;
	return count;
}

int kmodbus_parse_integer(const char *text, int64_t min, int64_t max, int64_t *value,
			  struct kmodbus_error *err)
{
	bool negative = text[0] == '-';
	const char *at = text + (negative || text[0] == '+');
	bool hex = at[0] == '0' && kmb_lower(at[1]) == 'x';
	uint64_t size;
	int64_t number;

	at += hex ? 2 : 0;
	if (!take_digits(&at, hex ? 16 : 10, &size) || *at)
		return kmb_fail(
			err, EINVAL,
			"'%.60s' is not a whole number; write it in decimal, or in hex after 0x",
			text);
	if (__builtin_mul_overflow(size, negative ? -1 : 1, &number) || number < min ||
	    number > max)
		return kmb_fail(err, ERANGE, "%.60s is outside %" PRId64 " to %" PRId64, text, min,
				max);
	*value = number;
	return 0;
}

static uint64_t unit_us(const char *name)
{
	name += strspn(name, " \t");
	for (size_t i = 0; i < KMB_ARRAY_SIZE(time_units); i++)
		if (kmb_text_equal(name, time_units[i].name))
			return time_units[i].us;
	return 0;
}

int kmodbus_parse_duration(const char *text, uint64_t min_us, uint64_t max_us, uint64_t *value_us,
			   struct kmodbus_error *err)
{
	char low[KMODBUS_DURATION_SIZE], high[KMODBUS_DURATION_SIZE];
	uint64_t whole, fraction = 0, scale = 1, unit, us;
	const char *at = text;
	size_t digits = take_digits(&at, 10, &whole), places = 0;

	if (*at == '.') {
		at++;
		places = take_digits(&at, 10, &fraction);
	}
	unit = unit_us(at);
	if (!unit || !(digits + places) || places > FRACTION_DIGITS_MAX)
		return kmb_fail(err, EINVAL,
				"'%.60s' is not a time; write one such as 750us, 20ms or 1.5s",
				text);
	while (places--)
		scale *= 10;
	if (fraction * unit % scale)
		return kmb_fail(err, EINVAL, "%.60s is not a whole number of microseconds", text);
	if (__builtin_mul_overflow(whole, unit, &us) ||
	    __builtin_add_overflow(us, fraction * unit / scale, &us) || us == UINT64_MAX ||
	    us < min_us || us > max_us)
		return kmb_fail(err, ERANGE, "%.60s is outside %s to %s", text,
				kmodbus_format_duration(min_us, low),
				kmodbus_format_duration(max_us, high));
	*value_us = us;
	return 0;
}

char *kmodbus_format_duration(uint64_t value_us, char text[KMODBUS_DURATION_SIZE])
{
	size_t i = 0;

	while (value_us % time_units[i].us)
		i++;
	snprintf(text, KMODBUS_DURATION_SIZE, "%" PRIu64 "%s", value_us / time_units[i].us,
		 value_us ? time_units[i].name : "");
	return text;
}
