// SPDX-License-Identifier: GPL-2.0-only
/* Identification, clocks and commands: frames worked out from the manuals, and lost ones. */
#include <errno.h>

#include <kselftest_harness.h>

#include "bus/loopback.h"
#include "core/bytes.h"
#include "mock.h"
#include "profile/profile.h"

#define SCRIPT(...) ((const char *const[]){ __VA_ARGS__, NULL })
#define YES KMODBUS_WRITE_DESTRUCTIVE
#define LOADING_S 120 /* each identification loads every profile */

static const char *const families[] = { "pqmii", "pm130", "pm180", "powersmart-plus",
					"satec-legacy" };

FIXTURE(procedure)
{
	struct mock *mock;
	struct kmodbus_meter *meter;
	struct kmodbus_meter *all; /* unit 0 */
	struct kmodbus_error err;
	char *text;
};

FIXTURE_SETUP(procedure)
{
	memset(self, 0, sizeof(*self));
}

static void use(FIXTURE_DATA(procedure) * self, struct mock *mock)
{
	kmodbus_meter_free(self->all);
	mock_free(self->mock);
	self->mock = mock;
	self->meter = mock ? mock->meter : NULL;
	self->all = mock ? kmodbus_meter_new(mock->bus, 0, mock->profile, NULL) : NULL;
}

FIXTURE_TEARDOWN(procedure)
{
	use(self, NULL);
	free(self->text);
}

static const char *run(FIXTURE_DATA(procedure) * self, twin_procedure *procedure,
		       const char *argument)
{
	free(self->text);
	self->text = twin_run(self->meter, procedure, argument);
	return self->text;
}

static int64_t time_of(const char *text)
{
	int64_t time_us = KMODBUS_NO_TIME;

	kmodbus_time_parse(text, &time_us, NULL);
	return time_us;
}

/* "NAME ARGUMENT..." */
static int command(FIXTURE_DATA(procedure) * self, const char *line, unsigned int flags)
{
	char *copy = strdupa(line);
	const char *words[8];
	size_t count = 0;

	while (copy)
		words[count++] = strsep(&copy, " ");
	return kmodbus_command_run(self->meter, words[0], words + 1, count - 1, flags, &self->err);
}

#define EXPECT_SAYS(text) \
	EXPECT_NE(NULL, strstr(self->err.message, text)) TH_LOG("%s", self->err.message)

TEST_F(procedure, times_are_read_as_people_write_them)
{
	static const char *const bad[] = { "",
					   "2023-02-29T00:00",
					   "2024-01-01",
					   "2024-01-01T24:00",
					   "2024-01-01T00:00:60",
					   "24-01-01T00:00",
					   "2024-01-01T00:00Z",
					   "2024-01-01T00:00+01:00",
					   "2024-13-01T00:00",
					   "2024-01-01T00:00:00.1234567" };
	char text[KMODBUS_TIME_TEXT_SIZE];

	EXPECT_EQ(TWIN_TIME_US, time_of("2024-06-15T12:34:56"));
	EXPECT_EQ(TWIN_TIME_US + 250000, time_of(" 2024-6-15 12:34:56,25 "));
	EXPECT_STREQ("2024-02-29T01:02:00", kmodbus_time_format(time_of("2024-02-29t1:02"), text));
	EXPECT_STREQ("1969-12-31T23:59:59.999999", kmodbus_time_format(-1, text));
	EXPECT_STREQ("", kmodbus_time_format(KMODBUS_NO_TIME, text));
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		EXPECT_EQ(KMODBUS_NO_TIME, time_of(bad[i])) TH_LOG("%s", bad[i]);
	}
}

/* A unit with some holding registers, which refuses or ignores a read of any other. */
struct sparse {
	struct {
		unsigned int address;
		unsigned int count;
		uint16_t words[24];
	} runs[4];
	bool ignores;
	unsigned int requests;
};

static int answer_sparse(void *context, unsigned int unit __attribute__((unused)),
			 const uint8_t *pdu, size_t length __attribute__((unused)), uint8_t *reply)
{
	unsigned int address = kmb_get16(pdu + 1), count = kmb_get16(pdu + 3);
	struct sparse *sparse = context;

	sparse->requests++;
	for (size_t i = 0; pdu[0] == 3 && i < ARRAY_SIZE(sparse->runs); i++) {
		unsigned int first = sparse->runs[i].address;

		if (address < first || address + count > first + sparse->runs[i].count)
			continue;
		reply[0] = 3;
		reply[1] = 2 * count;
		for (size_t at = 0; at < count; at++)
			kmb_put16(reply + 2 + 2 * at, sparse->runs[i].words[address - first + at]);
		return 2 + 2 * (int)count;
	}
	reply[0] = pdu[0] | 0x80;
	reply[1] = 2;
	return sparse->ignores ? 0 : 2;
}

static int identify(struct sparse *sparse, struct kmodbus_identity *identity)
{
	struct kmodbus_bus *bus = kmb_loopback_open(answer_sparse, sparse);
	int ret = kmodbus_identify(bus, &(struct kmodbus_target){ .unit = 5 }, identity, NULL);

	kmodbus_bus_close(bus);
	return ret;
}

TEST_F_TIMEOUT(procedure, identify_knows_the_registers_that_the_manuals_give, LOADING_S)
{
	static struct {
		struct sparse unit;
		const char *expected;
	} cases[] = {
		/* Product code 73; the serial number at 0020h has its first character high. */
		{ { .runs = { { 0, 8, { 73, 3, 227 } },
			      { 0x20, 4, { 0x4337, 0x3330, 0x3030, 0x3031 } },
			      { 0x240, 1, {} } } },
		  "pqmii||C7300001|227" },
		/* Serial number 123456 and model 18000, low word first; "PM180", low byte first. */
		{ { .runs = { { 46080,
				24,
				{ 0xe240, 1, 18000, 0, 0x4d50, 0x3831, 0x0030, [20] = 3105 } } } },
		  "pm180|PM180|123456|3105" },
		{ { .runs = { { 46080, 24, { 7, 0, 13531, 0, 0x4845, [20] = 1104 } } } },
		  "powersmart-plus|EH|7|1104" },
		/* The 690 V input and 150 % over-range in 2566; 2311 is reserved. */
		{ { .runs = { { 2560, 8, { [5] = 354, [6] = 0x22 } },
			      { 2304, 13, { 1, 10, 200, [7] = 65535 } } } },
		  "pm130|||354" },
		/* The status table ends at 2565, and table 2 says which setup there is. */
		{ { .runs = { { 2560, 6, { [5] = 205 } },
			      { 512, 7, { [6] = 0x7f } },
			      { 2304, 8, { 1, 10, 200 } } } },
		  "satec-legacy|||205" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct kmodbus_identity found = {};
		char text[512];

		EXPECT_EQ(0, identify(&cases[i].unit, &found));
		snprintf(text, sizeof(text), "%s|%s|%s|%s", found.profile, found.model,
			 found.serial, found.firmware);
		EXPECT_STREQ(cases[i].expected, text);
	}
}

TEST_F(procedure, identify_tells_a_stranger_from_silence)
{
	struct sparse refuses = {}, ignores = { .runs = { { 0, 1, {} } }, .ignores = true };
	struct sparse dead = { .ignores = true };
	struct kmodbus_identity found;

	EXPECT_EQ(-ENOENT, identify(&refuses, &found));
	EXPECT_EQ(-ENOENT, identify(&ignores, &found));
	EXPECT_EQ(-ETIMEDOUT, identify(&dead, &found));
	EXPECT_LE(dead.requests, 5U);
}

/* An assignable register counts too: it may lead to one with a side effect. */
static void count_harm(struct twin *twin, const uint8_t *pdu, size_t length __attribute__((unused)))
{
	const struct kmb_assignable *slots = &twin->profile->assignable;
	unsigned int first = kmb_get16(pdu + 1), *harm = twin->context;

	*harm += pdu[0] != 3;
	for (unsigned int at = first; at < first + kmb_get16(pdu + 3); at++)
		*harm += kmb_profile_register(twin->profile, at) & KMB_REG_SIDE_EFFECT ||
			 (at >= slots->data && at < slots->data + slots->count);
}

TEST_F_TIMEOUT(procedure, identify_knows_each_emulator_and_does_no_harm, LOADING_S)
{
	for (size_t i = 0; i < ARRAY_SIZE(families); i++) {
		struct kmodbus_identity identity;
		unsigned int harm = 0;

		use(self, mock_new(families[i], NULL));
		self->mock->twin->before = count_harm;
		self->mock->twin->context = &harm;
		run(self, twin_identify, NULL);
		EXPECT_STREQ(families[i], strndupa(self->text, strcspn(self->text, "|")));
		EXPECT_EQ(0U, harm) TH_LOG("%s", families[i]);
		EXPECT_EQ(0, kmodbus_meter_identify(self->meter, &identity, NULL));
	}
}

TEST_F_TIMEOUT(procedure, identify_survives_every_loss, LOADING_S)
{
	for (size_t i = 0; i < ARRAY_SIZE(families); i++)
		EXPECT_GT(mock_sweep(&(struct twin_sweep){ .profile = families[i],
							   .procedure = twin_recognize }),
			  2);
	EXPECT_GT(
		mock_sweep(&(struct twin_sweep){ .profile = "pm130", .procedure = twin_identify }),
		2);
}

TEST_F(procedure, pqmii_clock_is_broadcast_as_in_its_manual)
{
	use(self, mock_script("pqmii", SCRIPT("broadcast 10 00F0 0004 08 0D1B 271F 0A1D 07CD",
					      "03 0230 0004 -> 03 08 0D1B 271F 0A1D 07CD")));
	EXPECT_EQ(0, kmodbus_clock_set(self->all, time_of("1997-10-29T13:27:10.015"), 0, NULL));
	EXPECT_STREQ("1997-10-29T13:27:10.015", run(self, twin_clock, NULL));
	EXPECT_TRUE(mock_finished(self->mock));
}

/* 2031-03-04T05:06:07 is 1930367167 s, 730F10BFh, and 500000 us is 7A120h. */
TEST_F(procedure, pm180_clock_is_set_in_one_request_behind_its_password)
{
	use(self,
	    mock_script("pm180", SCRIPT("at 46092: 0000 0000", "10 AD5A 0002 04 614E 00BC -> echo",
					"03 AD5A 0002 -> 03 04 0000 0000",
					"10 B550 0004 08 10BF 730F A120 0007 -> echo",
					"03 B550 0004 -> 03 08 10BF 730F A120 0007",
					"10 AD5A 0002 04 0000 0000 -> echo")));
	kmodbus_meter_set_password(self->meter, NULL, "12345678", NULL);
	EXPECT_EQ(0, kmodbus_clock_set(self->meter, time_of("2031-03-04T05:06:07.5"), 0, NULL));
	EXPECT_TRUE(mock_finished(self->mock));
	EXPECT_EQ(-EOPNOTSUPP, kmodbus_clock_set(self->all, KMODBUS_NO_TIME, 0, NULL));
}

TEST_F(procedure, register_clocks_count_from_the_second_up)
{
	use(self, mock_script("powersmart-plus",
			      SCRIPT("10 1100 0007 0E 0007 0006 0005 0004 0003 001F 0003 -> echo",
				     "at 4352: 0008 0006 0005 0004 0003 001F 0003")));
	EXPECT_STREQ("2031-03-04T05:06:08", run(self, twin_clock, "2031-03-04T05:06:07.9"));
	EXPECT_TRUE(mock_finished(self->mock));
	use(self, mock_script("satec-legacy",
			      SCRIPT("broadcast 10 1100 0006 0C 000A 001B 000D 001D 000A 0061")));
	EXPECT_EQ(0, kmodbus_clock_set(self->all, time_of("1997-10-29T13:27:10"), 0, NULL));
	EXPECT_EQ(-EINVAL, kmodbus_clock_set(self->all, time_of("2097-10-29T13:27:10"), 0, NULL));
	EXPECT_TRUE(mock_finished(self->mock));
}

TEST_F(procedure, a_clock_that_does_not_take_the_time_is_reported)
{
	use(self, mock_script("satec-legacy",
			      SCRIPT("10 1100 0006 0C 0000 0000 000C 0001 0001 0018 -> echo",
				     "at 4352: 0000 0000 000B 0001 0001 0018")));
	EXPECT_STREQ("error: the clock of unit 17 reads 2024-01-01T11:00:00 after being set to "
		     "2024-01-01T12:00:00",
		     run(self, twin_clock, "2024-01-01 12:00"));
	use(self, mock_script("pqmii", SCRIPT("at 0x230: 0000*4")));
	EXPECT_EQ(-ENODATA, kmodbus_clock_read(self->meter, &(int64_t){ 0 }, NULL));
	use(self, mock_script("pm130", SCRIPT("at 0: 0000")));
	EXPECT_STREQ("error: profile pm130 has no clock", run(self, twin_clock, NULL));
}

#define BROADCAST_ONLY                                                             \
	"format: 1\npoints:\n"                                                     \
	"  - {name: clock, type: datetime, layout: [epoch], access: rw, at: 10}\n" \
	"clock: {read: clock, write: clock, broadcast: only}\n"

TEST_F(procedure, a_coarse_clock_is_set_on_the_second_and_by_broadcast_only_with_leave)
{
	int64_t time_us;

	use(self, mock_new(BROADCAST_ONLY, NULL));
	EXPECT_EQ(-EPERM, kmodbus_clock_set(self->meter, KMODBUS_NO_TIME, 0, NULL));
	EXPECT_EQ(0U, self->mock->twin->requests);
	ASSERT_EQ(0, kmodbus_clock_set(self->meter, KMODBUS_NO_TIME,
				       KMODBUS_CLOCK_BROADCAST | KMODBUS_CLOCK_UTC, NULL));
	ASSERT_EQ(0, kmodbus_clock_read(self->meter, &time_us, NULL));
	/* It may be ahead by no more than the request's 7.4 ms on the wire. */
	EXPECT_LT(time_us - kmodbus_time_now(true), 8000);
	EXPECT_GT(time_us - kmodbus_time_now(true), -5000000);
}

TEST_F(procedure, clocks_survive_every_loss)
{
	static const char *const clocks[][2] = { { "pqmii" },
						 { "pm180", "4321" },
						 { "powersmart-plus", "4321" },
						 { "satec-legacy" },
						 { BROADCAST_ONLY } };

	for (size_t i = 0; i < ARRAY_SIZE(clocks); i++)
		EXPECT_GE(mock_sweep(&(struct twin_sweep){ .profile = clocks[i][0],
							   .password = clocks[i][1],
							   .procedure = twin_clock,
							   .argument = "2031-03-04T05:06:07" }),
			  3);
}

TEST_F(procedure, pqmii_commands_are_those_in_its_manual)
{
	use(self, mock_script("pqmii", SCRIPT("05 0001 FF00 -> echo", "broadcast 05 0022 FF00",
					      "10 0080 0004 08 0005 000A 0D1B 271F -> echo")));
	EXPECT_EQ(0, command(self, "reset.alarms", YES));
	EXPECT_EQ(0, kmodbus_command_run(self->all, "reset.demand", NULL, 0, YES, NULL));
	EXPECT_EQ(0, command(self, "Clock.Time second=10.015 13 27", 0));
	EXPECT_TRUE(mock_finished(self->mock));
}

TEST_F(procedure, satec_commands_are_those_in_their_manuals)
{
	use(self, mock_script("pm130", SCRIPT("at 2376: 0000 0004 0001", "at 2892: 0000 0001",
					      "06 0D50 0003 -> echo", "06 0CAC 0001 -> echo",
					      "06 0A00 FFFF ->")));
	EXPECT_EQ(0, command(self, "reset.counter 3", YES));
	EXPECT_EQ(0, command(self, "relay.1.on", YES));
	EXPECT_EQ(0, command(self, "restart", YES));
	EXPECT_TRUE(mock_finished(self->mock));
	use(self, mock_script("satec-legacy", SCRIPT("06 0121 0000 -> echo")));
	EXPECT_EQ(0, command(self, "reset.energy.active.export", YES));
	EXPECT_TRUE(mock_finished(self->mock));
	use(self, mock_script("powersmart-plus", SCRIPT("06 0CAE 0002 -> echo")));
	EXPECT_EQ(0, command(self, "relay.3.off", YES));
	EXPECT_TRUE(mock_finished(self->mock));
	use(self, mock_script("pm180", SCRIPT("at 44090: 0000*4", "06 AC46 0000 -> echo",
					      "10 AC0E 0004 08 0000 0002 0000 0000 -> echo")));
	EXPECT_EQ(0, command(self, "reset.energy", YES));
	EXPECT_EQ(0, command(self, "relay.18.on", YES));
	EXPECT_TRUE(mock_finished(self->mock));
}

TEST_F(procedure, a_command_that_is_not_in_order_sends_nothing)
{
	use(self, mock_new("pqmii", NULL));
	EXPECT_EQ(-EPERM, command(self, "reset.energy", 0));
	EXPECT_EQ(0, command(self, "reset.energy", KMODBUS_WRITE_DRY_RUN));
	EXPECT_EQ(-ENOENT, command(self, "reset.enrgy", YES));
	EXPECT_SAYS("the nearest is reset.energy");
	EXPECT_EQ(-EINVAL, command(self, "reset.energy now", YES));
	EXPECT_SAYS("takes no arguments");
	EXPECT_EQ(-EINVAL, command(self, "clock.time 13", YES));
	EXPECT_SAYS("no value for 'minute'; clock.time takes hour=0..23 minute=0..59 [second=");
	EXPECT_EQ(-EINVAL, command(self, "clock.time 24 0", YES));
	EXPECT_EQ(-EINVAL, command(self, "clock.time 1 2 hour=3", YES));
	EXPECT_EQ(-EINVAL, command(self, "clock.date 2024.5 1 1", YES));
	EXPECT_EQ(-EINVAL,
		  command(self, "display.flash 0123456789012345678901234567890123456789x", 0));
	EXPECT_EQ(-EOPNOTSUPP, kmodbus_command_run(self->all, "key.menu", NULL, 0, YES, NULL));
	EXPECT_EQ(0U, self->mock->twin->requests);
}

TEST_F(procedure, a_command_heeds_the_model_and_its_checks)
{
	use(self, mock_script("pm130", SCRIPT("at 2376: FFFF FFFF FFFF", "at 2892: 0001 0001")));
	EXPECT_EQ(-ENXIO, command(self, "reset.energy", YES));
	EXPECT_EQ(-ECANCELED, command(self, "relay.1.on", YES));
	EXPECT_STREQ("relay.1.on: the relay is in use for energy pulses", self->err.message);
	EXPECT_TRUE(mock_finished(self->mock));
	EXPECT_FALSE(kmb_loopback_claimed(self->mock->bus, TWIN_UNIT));
}

TEST_F(procedure, a_command_says_how_far_it_got)
{
	use(self, mock_script("satec-legacy", SCRIPT("06 011F 0000 -> echo", "06 0121 0000 ->")));
	kmodbus_meter_set_retries(self->meter, 5);
	EXPECT_EQ(-ETIMEDOUT, command(self, "reset.energy", YES));
	EXPECT_SAYS("reset.energy: after 1 of its writes: ");
	EXPECT_SAYS("may have acted");
	EXPECT_TRUE(mock_finished(self->mock));
}

static void count_resets(struct twin *twin, const uint8_t *pdu,
			 size_t length __attribute__((unused)))
{
	*(unsigned int *)twin->context += pdu[0] == 6;
}

TEST_F(procedure, a_command_is_sent_once_and_the_meter_locked_again_whatever_is_lost)
{
	unsigned int steps = 1, unsure = 0;

	for (unsigned int step = 0; step <= steps; step++) {
		struct kmodbus_value value;
		unsigned int resets = 0;
		int ret;

		use(self, mock_new("powersmart-plus", NULL));
		kmodbus_emulator_set_password(self->mock->twin->emulator, NULL, "9", NULL);
		kmodbus_meter_set_password(self->meter, NULL, "9", NULL);
		self->mock->twin->before = count_resets;
		self->mock->twin->context = &resets;
		self->mock->twin->lose_reply = step;
		ret = command(self, "reset.energy", YES);
		steps = step ? steps : self->mock->twin->requests;
		unsure += ret == -ETIMEDOUT;
		EXPECT_TRUE(!ret || ret == -ETIMEDOUT);
		EXPECT_EQ(1U, resets);
		ASSERT_EQ(0, kmodbus_meter_get(self->meter, "energy.active.import", &value, NULL));
		EXPECT_STREQ("0", value.text);
		kmodbus_meter_set_password(self->meter, NULL, NULL, NULL);
		EXPECT_EQ(-EREMOTEIO, command(self, "reset.energy", YES));
	}
	EXPECT_GE(steps, 4U);
	EXPECT_EQ(1U, unsure);
}

TEST_HARNESS_MAIN
