/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Small things that every VM test needs.
 *
 * In all of these headers, a helper that only sets the scene returns no error:
 * it prints the cause and aborts, which fails the test.
 */
#ifndef SUPPORT_UTIL_H
#define SUPPORT_UTIL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define NS_PER_US 1000LL
#define NS_PER_MS 1000000LL
#define NS_PER_S 1000000000LL
#define HEX_BYTES_MAX 300

/* Prints the message and errno's text, and aborts. */
__attribute__((noreturn, format(printf, 1, 2))) void die(const char *format, ...);

/* CLOCK_MONOTONIC, the clock of the wire trace and of results. */
int64_t now_ns(void);
void sleep_until_ns(int64_t when_ns);
void sleep_us(int64_t us);
void sleep_ms(int64_t ms);
/*
 * True in the test VM's virtual time, where the host can't delay anything.
 * Only there can a test demand that something happens within microseconds.
 */
bool has_exact_clock(void);

/* "01 03 0A" to bytes; returns their number. */
size_t hex_parse(const char *text, uint8_t *bytes, size_t size);
/* Bytes to "01 03 0A", in one of four buffers that the calling thread reuses in turn. */
const char *hex_text(const uint8_t *bytes, size_t len);
/* Appends the Modbus CRC to @len bytes; returns @len + 2. */
size_t crc_append(uint8_t *frame, size_t len);

/* Whether @text has @part in it; if not, prints both. */
bool text_has(const char *text, const char *part);

/* Files of sysfs and configfs. Both return 0 or a negative errno; reading drops the newline. */
int file_put(const char *path, const char *text);
int file_get(const char *path, char *text, size_t size);

/* A number from the environment, or @fallback. */
long env_number(const char *name, long fallback);

#endif /* SUPPORT_UTIL_H */
