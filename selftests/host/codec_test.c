// SPDX-License-Identifier: GPL-2.0-only
/* Each encoding, from registers that were worked out from its definition. */
#include <stdlib.h>

#include <kselftest_harness.h>

#include "core/text.h"
#include "device.h"

struct example {
	const char *type;
	const char *words;
	const char *value;
};

#define STAMP "datetime, layout: [hour/minute, minute_ms, month/day, year]"

/* These read as the value, and the value is written as them. */
static const struct example both_ways[] = {
	{ "u16", "65535", "65535" },
	{ "s16", "32768", "-32768" },
	{ "u32", "1,2", "65538" },
	{ "u32, word_order: low_first", "1,2", "131073" },
	{ "u32, byte_order: low_first", "256,512", "65538" },
	{ "s32, scale: 0.01, unit: kW", "65338,60027", "-129161.01 kW" },
	{ "u64", "65535,65535,65535,65535", "18446744073709551615" },
	{ "u64, scale: 0.001", "65535,65535,65535,65534", "18446744073709551.614" },
	{ "s64", "32768,0,0,0", "-9223372036854775808" },
	{ "s64, word_order: low_first", "1,0,0,32", "9007199254740993" },
	{ "u16, scale: 1000", "7", "7000" },
	{ "u16, scale: 0.25", "7", "1.75" },
	{ "u16, scale: -0.1", "7", "-0.7" },
	{ "u16, scale: 1 / 3", "1", "0.333" },
	{ "u16, scale: 0.1, offset: -40", "399", "-0.1" },
	{ "f32", "17254,6554", "230.1" },
	{ "f32, word_order: low_first", "32768,49894", "-115.25" },
	{ "f32", "20352,1", "4294967808" },
	{ "f32, scale: 0.001", "17254,6554", "0.2301" },
	{ "f32", "32639,65535", "3.4028235e38" },
	{ "f64", "16393,8699,21572,11544", "3.141592653589793" },
	{ "mod10000, word_order: low_first", "5678,1234", "12345678" },
	{ "mod10000, length: 3, scale: 0.1", "1,2,3", "10002000.3" },
	{ "u16, lin3: [0, 828]", "1449", "119.9892" },
	{ "u16, lin3: [-1, 1]", "0", "-1" },
	{ "u16, lin3: [45, 65]", "9999", "65" },
	{ "u16, lin3: [0, 828], raw_range: [1000, 5000]", "2000", "207" },
	{ "s16, fold: 100", "65459", "-0.23" },
	{ "s16, fold: 100", "0", "1.00" },
	{ "s16, fold: 100", "65436", "-0.00" },
	{ "u16, bits: 8..15", "512", "2" },
	{ "s32, bits: 14..17", "3,49152", "-1" },
	{ "u16, enum: {1: 'on', 2: 'off'}", "2", "off" },
	{ "u16, enum: {0: mW, 1: MW}", "1", "MW" },
	{ "u16, enum: {0x3000..0x303f: 'Relay $# on'}", "12297", "Relay 10 on" },
	{ "u16, enum: {0: none}, open: true", "9", "9" },
	{ "s16, enum: {-1: locked}", "65535", "locked" },
	{ "u16, flags: {0: a, 9: b}", "513", "a|b" },
	{ "u16, flags: {0: a}", "4", "bit 2" },
	{ "u64, flags: {0..63: R$#}", "32768,0,0,1", "R1|R64" },
	{ "u16, flags: {4: d, 7: a}, active_low: true", "16", "a" },
	{ "u16, flags: {0: a, 1: b}, active_low: [1]", "1", "a|b" },
	{ "u16, range: [5, 60], sentinels: {61: 'OFF'}", "61", "OFF" },
	{ "s16, sentinels: {65535: none}", "65535", "none" },
	{ "u16, lin3: [0, 1], sentinels: {65535: none}", "65535", "none" },
	{ "text, length: 2", "16706,17152", "ABC" },
	{ "text, length: 2, text_order: low_first", "16961,67", "ABC" },
	{ "text, length: 2, pad: space", "45123,8224", "°C" },
	{ "hex, length: 2", "4660,43981", "1234ABCD" },
	{ "mac, text_order: low_first", "1280,240,13330", "00:05:F0:00:12:34" },
	{ "ipv4", "49320,203", "192.168.0.203" },
	{ STAMP, "3355,10015,2589,1997", "1997-10-29T13:27:10.015" },
	{ STAMP, "0,0,0,0", "not set" },
	{ "datetime, layout: [month/day, year]", "541,2020", "2020-02-29" },
	{ "datetime, layout: [hour, minute]", "0,0", "00:00:00" },
	{ "datetime, layout: [epoch]", "33706,32384", "2040-01-01T00:00:00" },
	{ "datetime, layout: [epoch]", "65535,65535", "2106-02-07T06:28:15" },
	{ "datetime, layout: [epoch, us]", "26080,35430,0,15", "2024-02-29T13:45:10.000015" },
	{ "datetime, layout: [yymmdd, hhmmss]", "3,43621,2,3438", "2024-02-29T13:45:10" },
	{ "datetime, layout: [day, month, year2, weekday]", "29,10,97,4", "1997-10-29" },
	{ "datetime, layout: [ms, second, minute, hour, day, month, year2000]", "5,4,3,2,1,1,69",
	  "2069-01-01T02:03:04.005" },
};

static const struct example only_read[] = {
	{ "u16, lin3: [0, 828]", "10000", "EDOM" },
	{ "u16, lin3: [0, 828], raw_range: [1000, 5000]", "999", "EDOM" },
	{ "u16, lin3: [0, 0]", "1", "EDOM" },
	{ "u16, scale: reg(9)", "1", "EDOM" },
	{ "u16, range: [1, 9]", "0", "EDOM" },
	{ "u16, values: [1, 2, 5]", "3", "EDOM" },
	{ "u16, enum: {1: a}", "2", "EDOM" },
	{ "s16, fold: 100", "101", "EDOM" },
	{ "mod10000", "0,10000", "EDOM" },
	{ "f32", "32704,0", "EDOM" },
	{ "f32", "65408,0", "EDOM" },
	{ STAMP, "0,0,541,2023", "EDOM" },
	{ STAMP, "0,60000,257,2023", "EDOM" },
	{ STAMP, "6144,0,257,2023", "EDOM" },
	{ STAMP, "65535,65535,65535,65535", "EDOM" },
	{ "datetime, layout: [epoch, us]", "1,1,16,0", "EDOM" },
	{ "u16, range: [0, 50], step: 5", "7", "7" },
	{ "text, length: 3", "8257,6978,67",
	  "A\xef\xbf\xbd"
	  "B" },
	{ "u16, flags: {7: a}, active_low: true", "127", "a" },
};

/* Here the words are what the message says is taken. */
static const struct example refused[] = {
	{ "u16", "0..65535", "65536" },
	{ "u16", "0..65535", "-1" },
	{ "u16", "0..65535", "" },
	{ "u16", "0..65535", "1,5" },
	{ "u16", "0..65535", "1e999" },
	{ "f32", "e38", "nan" },
	{ "f32", "e38", "1e39" },
	{ "u64", "0..", "18446744073709551616" },
	{ "s16", "-32768..32767", "32768" },
	{ "u16", "steps of 1", "1.5" },
	{ "u16, scale: 0.1", "steps of 0.1", "1.25" },
	{ "u16, unit: mW", "a number in mW", "5 MW" },
	{ "u16, range: [5, 60], unit: s", "5..60 s", "61" },
	{ "u16, range: [5, 60], step: 10", "steps of 10 from 5", "20" },
	{ "u16, values: [8, 16]", "8, 16", "12" },
	{ "u16, write_values: 0", "only 0", "1" },
	{ "u16, sentinels: {61: 'OFF'}", "'OFF' for that code", "61" },
	{ "u16, lin3: [0, 100]", "0..100", "100.1" },
	{ "s16, fold: 100", "-1..1", "1.01" },
	{ "u16, bits: 0..2", "0..7", "8" },
	{ "mod10000", "0..99999999", "100000000" },
	{ "u16, enum: {0: a, 1: b}", "a, b", "2" },
	{ "u16, enum: {0: 300, 4: 9600}", "300, 9600", "4" },
	{ "u16, enum: {1..4: R$#}", "R1 to R4", "R5" },
	{ "u16, flags: {0: a}", "a, joined by |", "a|b" },
	{ "text, length: 1", "up to 2 characters", "abc" },
	{ "text, length: 1, terminated: true", "up to 1 characters", "ab" },
	{ "text, length: 4", "Latin-1", "€" },
	{ "mac", "hex digits", "00:05:F0:00:12" },
	{ "ipv4", "an address", "1.2.3.256" },
	{ STAMP, "a date and time", "2023-02-29T00:00:00" },
	{ STAMP, "no zone", "2023-02-28T00:00:00Z" },
	{ "datetime, layout: [day, month, year2000]", "a year that", "1999-12-31" },
	{ "datetime, layout: [epoch]", "a year that", "2107-01-01 00:00" },
};

static struct device *device_of(const struct example *example)
{
	char text[300];

	snprintf(text, sizeof(text), "points: [{name: x, access: rw, type: %s}]", example->type);
	return device_new(text);
}

static void expect_read(struct __test_metadata *_metadata, const struct example *example)
{
	struct device *device = device_of(example);
	char registers[100];

	snprintf(registers, sizeof(registers), "0=%s", example->words);
	device_load(device, registers);
	EXPECT_STREQ(example->value, device_get(device, "x")) TH_LOG("%s", example->type);
	device_free(device);
}

TEST(decodes)
{
	for (size_t i = 0; i < ARRAY_SIZE(both_ways); i++)
		expect_read(_metadata, &both_ways[i]);
}

TEST(never_returns_an_invalid_value)
{
	for (size_t i = 0; i < ARRAY_SIZE(only_read); i++)
		expect_read(_metadata, &only_read[i]);
}

TEST(encodes)
{
	for (size_t i = 0; i < ARRAY_SIZE(both_ways); i++) {
		struct device *device = device_of(&both_ways[i]);

		ASSERT_EQ(0, kmodbus_meter_set(device->meter, "x", both_ways[i].value, 0,
					       &device->err))
		TH_LOG("%s: %s", both_ways[i].type, device->err.message);
		EXPECT_STREQ(both_ways[i].words, strchr(device->trace, '=') + 1)
		TH_LOG("%s", both_ways[i].type);
		device_free(device);
	}
}

TEST(refuses_before_sending)
{
	for (size_t i = 0; i < ARRAY_SIZE(refused); i++) {
		struct device *device = device_of(&refused[i]);
		int ret = kmodbus_meter_set(device->meter, "x", refused[i].value, 0, &device->err);

		EXPECT_TRUE(ret == -EINVAL && !device->requests &&
			    strstr(device->err.message, refused[i].words))
		TH_LOG("%s = %s: %s", refused[i].type, refused[i].value, device->err.message);
		device_free(device);
	}
}

TEST_HARNESS_MAIN
