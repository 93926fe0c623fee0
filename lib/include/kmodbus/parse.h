/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Numbers and times as the kmodbus command and its files spell them. */
#ifndef KMODBUS_PARSE_H
#define KMODBUS_PARSE_H

#include <kmodbus/error.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/**
 * kmodbus_parse_integer() - read a whole number
 * @text: decimal, or hex after "0x"; a leading 0 does not mean octal
 * @min: the least allowed
 * @max: the most allowed
 * @value: gets the number
 * @err: why it failed: EINVAL or ERANGE
 */
int kmodbus_parse_integer(const char *text, int64_t min, int64_t max, int64_t *value,
			  struct kmodbus_error *err);

/**
 * kmodbus_parse_duration() - read a time, which is never rounded
 * @text: such as "750us", "20 ms", "1.5s", "2min" or "1h"; a bare number is in ms
 * @min_us: the least allowed
 * @max_us: the most allowed
 * @value_us: gets the time
 * @err: why it failed: EINVAL or ERANGE
 */
int kmodbus_parse_duration(const char *text, uint64_t min_us, uint64_t max_us, uint64_t *value_us,
			   struct kmodbus_error *err);

#define KMODBUS_DURATION_SIZE 24

/**
 * kmodbus_format_duration() - spell a time exactly, in the largest unit that fits
 * @value_us: the time
 * @text: gets it, and is returned
 */
char *kmodbus_format_duration(uint64_t value_us, char text[KMODBUS_DURATION_SIZE]);

#ifdef __cplusplus
}
#endif

#endif /* KMODBUS_PARSE_H */
