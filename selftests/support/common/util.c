// SPDX-License-Identifier: GPL-2.0-only
#include "support/util.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

void die(const char *format, ...)
{
	int cause = errno;
	va_list args;

	va_start(args, format);
	fputs("# ", stderr);
	vfprintf(stderr, format, args);
	va_end(args);
	fprintf(stderr, " (last error: %s)\n", strerror(cause));
	abort();
}

int64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * NS_PER_S + now.tv_nsec;
}

void sleep_until_ns(int64_t when_ns)
{
	struct timespec when = { .tv_sec = when_ns / NS_PER_S, .tv_nsec = when_ns % NS_PER_S };

	while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &when, NULL) == EINTR)
		;
}

void sleep_us(int64_t us)
{
	sleep_until_ns(now_ns() + us * NS_PER_US);
}

void sleep_ms(int64_t ms)
{
	sleep_until_ns(now_ns() + ms * NS_PER_MS);
}

bool has_exact_clock(void)
{
	const char *kernel = getenv("KMODBUS_TEST_KERNEL");

	return kernel && strcmp(kernel, "debug") != 0 && sysconf(_SC_NPROCESSORS_ONLN) == 1;
}

size_t hex_parse(const char *text, uint8_t *bytes, size_t size)
{
	size_t len = 0;

	while (*(text += strspn(text, " "))) {
		char *end;
		unsigned long byte = strtoul(text, &end, 16);

		if (end != text + 2 || len == size)
			die("bad or too many hex bytes at \"%s\"", text);
		bytes[len++] = (uint8_t)byte;
		text = end;
	}
	return len;
}

const char *hex_text(const uint8_t *bytes, size_t len)
{
	static const char digit[] = "0123456789ABCDEF";
	static __thread char buffers[4][HEX_BYTES_MAX * 3];
	static __thread unsigned int turn;
	char *text = buffers[turn++ % 4];

	if (len > HEX_BYTES_MAX)
		die("%zu bytes are too many to show", len);
	for (size_t i = 0; i < len; i++) {
		text[3 * i] = digit[bytes[i] >> 4];
		text[3 * i + 1] = digit[bytes[i] & 15];
		text[3 * i + 2] = ' ';
	}
	text[len ? 3 * len - 1 : 0] = '\0';
	return text;
}

size_t crc_append(uint8_t *frame, size_t len)
{
	unsigned int crc = 0xffff;

	for (size_t i = 0; i < len; i++) {
		crc ^= frame[i];
		for (int bit = 0; bit < 8; bit++)
			crc = (crc >> 1) ^ (crc & 1 ? 0xa001 : 0);
	}
	frame[len] = crc & 0xff;
	frame[len + 1] = crc >> 8;
	return len + 2;
}

int file_put(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	ssize_t written;
	int ret = 0;

	if (fd < 0)
		return -errno;
	written = write(fd, text, strlen(text));
	if (written != (ssize_t)strlen(text))
		ret = written < 0 ? -errno : -EMSGSIZE;
	close(fd);
	return ret;
}

int file_get(const char *path, char *text, size_t size)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	ssize_t len;
	int ret;

	text[0] = '\0';
	if (fd < 0)
		return -errno;
	len = read(fd, text, size - 1);
	ret = len < 0 ? -errno : 0;
	close(fd);
	if (len > 0)
		text[text[len - 1] == '\n' ? len - 1 : len] = '\0';
	return ret;
}

long env_number(const char *name, long fallback)
{
	const char *text = getenv(name);
	long number;
	char *end;

	if (!text || !*text)
		return fallback;
	number = strtol(text, &end, 0);
	if (*end)
		die("%s=%s is not a number", name, text);
	return number;
}

bool text_has(const char *text, const char *part)
{
	if (strstr(text, part))
		return true;
	fprintf(stderr, "# wanted \"%s\" in \"%s\"\n", part, text);
	return false;
}
