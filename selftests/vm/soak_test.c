// SPDX-License-Identifier: GPL-2.0-only
/*
 * Many exchanges, one in ten of them disturbed. None may give a wrong value or
 * hang, and every clean one must succeed.
 *
 * KMODBUS_SOAK_EXCHANGES is the total over all kinds of port, and
 * KMODBUS_SOAK_SEED picks another run.
 */
#include <kselftest_harness.h>

#include <stdarg.h>

#include "rawbus.h"

#define PORT_KINDS 5
#define TIMEOUT_US 40000
#define LONGEST_NS (2 * NS_PER_S)

struct exchange {
	unsigned short *random;
	struct sim_line *line;
	unsigned int unit;
	unsigned int address;
	unsigned int count;
	uint8_t reply[32]; /* the true one */
	size_t len;
	char script[400];
};

static unsigned int below(struct exchange *x, size_t limit)
{
	return (unsigned int)((size_t)nrand48(x->random) % limit);
}

__attribute__((format(printf, 2, 3))) static void say(struct exchange *x, const char *format, ...)
{
	size_t len = strlen(x->script);
	va_list args;

	x->script[len++] = ' ';
	va_start(args, format);
	vsnprintf(x->script + len, sizeof(x->script) - len, format, args);
	va_end(args);
}

static void say_reply(struct exchange *x, size_t from, size_t to)
{
	say(x, "%s", hex_text(x->reply + from, to - from));
}

static void say_strays(struct exchange *x, unsigned int count)
{
	while (count--) {
		const unsigned int likely[] = { 0x00, 0xff, x->unit, below(x, 256) };

		if (below(x, 5))
			say(x, "%02X", likely[below(x, ARRAY_SIZE(likely))]);
		else
			say(x, "break");
	}
}

static void strays_around(struct exchange *x)
{
	say_strays(x, below(x, 4));
	say_reply(x, 0, x->len);
	say_strays(x, below(x, 3));
}

static void noise_first(struct exchange *x)
{
	for (unsigned int n = 1 + below(x, 30); n; n--)
		say(x, "%02X", below(x, 256));
	say(x, "+%uus", below(x, 10000));
	say_reply(x, 0, below(x, 2) ? x->len : 0);
}

static void flipped_bits(struct exchange *x)
{
	for (unsigned int n = 1 + below(x, 3); n; n--)
		x->reply[below(x, x->len)] ^= 1 << below(x, 8);
	say_reply(x, 0, x->len);
}

static void bad_character(struct exchange *x)
{
	size_t at = below(x, x->len);

	say_reply(x, 0, at);
	say(x, "%02X/%c", x->reply[at], "pfo"[below(x, 3)]);
	say_reply(x, at + 1, x->len);
}

static void byte_lost_or_added(struct exchange *x)
{
	size_t at = below(x, x->len), lost = below(x, 2);

	say_reply(x, 0, at);
	say_strays(x, !lost);
	say_reply(x, at + lost, x->len);
}

static void cut_short(struct exchange *x)
{
	say_reply(x, 0, below(x, x->len));
}

/* Whole or in part, and at the latest just inside the hold. */
static void late(struct exchange *x)
{
	size_t in_time = below(x, 2) ? below(x, x->len) : 0;

	say_reply(x, 0, in_time);
	say(x, "+%uus", TIMEOUT_US / 2 + below(x, TIMEOUT_US * 3 / 2 - 5000));
	say_reply(x, in_time, x->len);
}

static void other_unit_first(struct exchange *x)
{
	say(x, "[ %02X 03 %02X EE*%u ] +2ms", x->unit % 247 + 1, 2 * x->count, 2 * x->count);
	say_reply(x, 0, below(x, 2) ? x->len : 0);
}

/* What a reply to an older request looks like. The true one may still follow. */
static void mismatch_first(struct exchange *x)
{
	unsigned int other_size = below(x, 2), bytes = 2 * (x->count + other_size);

	say(x, "[ %02X %02X %02X EE*%u ] +%uus", x->unit, other_size ? 3 : 4, bytes, bytes,
	    2000 + below(x, TIMEOUT_US - 8000));
	say_reply(x, 0, below(x, 2) ? x->len : 0);
}

static void exception(struct exchange *x)
{
	say_strays(x, below(x, 2));
	say(x, "[ %02X 83 06 ]", x->unit);
}

static void other_settings(struct exchange *x)
{
	static const char *const settings[] = { "115200:8O1", "115200:8N1", "57600:8E1",
						"128000:8E1" };

	say(x, "@%s", settings[below(x, ARRAY_SIZE(settings))]);
	say_reply(x, 0, x->len);
}

static void make_reply(struct exchange *x)
{
	x->len = 0;
	x->reply[x->len++] = x->unit;
	x->reply[x->len++] = 3;
	x->reply[x->len++] = 2 * x->count;
	for (unsigned int i = 0; i < x->count; i++) {
		x->reply[x->len++] = rs485_sim_value(x->unit, x->address + i) >> 8;
		x->reply[x->len++] = rs485_sim_value(x->unit, x->address + i) & 0xff;
	}
	x->len = crc_append(x->reply, x->len);
}

static void disturb(struct exchange *x)
{
	static void (*const replies[])(struct exchange *) = {
		strays_around,	  noise_first,	      flipped_bits,   bad_character,
		mismatch_first,	  byte_lost_or_added, cut_short,      late,
		other_unit_first, exception,	      other_settings,
	};
	size_t kind = below(x, ARRAY_SIZE(replies) + 2);

	make_reply(x);
	if (kind < ARRAY_SIZE(replies)) {
		say(x, "+2ms");
		replies[kind](x);
		sim_react(x->line, "%s", x->script);
	} else if (kind == ARRAY_SIZE(replies)) {
		say(x, "+%uus %02X*2", below(x, 700), below(x, 256));
		sim_react_at_start(x->line, "%s", x->script);
	} else {
		say(x, "flip_after=%u flip_mask=%u", below(x, 8 + x->len), 1 + below(x, 0x1ff));
		sim_set(x->line, "%s", x->script);
	}
}

FIXTURE(soak)
{
	struct sim_line *line;
	struct raw_bus *bus;
};

FIXTURE_VARIANT(soak)
{
	unsigned short number;
	uint32_t flags;
	const char *port;
};

FIXTURE_VARIANT_ADD(soak, tuned){ 0, 0, "direction=rts" };
FIXTURE_VARIANT_ADD(soak, plain){ 1, KMODBUS_CFG_PLAIN_RX, "direction=rts" };
FIXTURE_VARIANT_ADD(soak, echo){ 2, KMODBUS_CFG_ECHO, "direction=rts echo=1" };
FIXTURE_VARIANT_ADD(soak, fifo){ 3, 0, "direction=rts rx_trigger=8" };
FIXTURE_VARIANT_ADD(soak, usb){ 4, 0, "rx_batch_us=16000" };

FIXTURE_SETUP(soak)
{
	struct kmodbus_config config = { .flags = variant->flags, .timeout_us = TIMEOUT_US };

	self->line = sim_line_new(115200, "8E1");
	sim_unit_new(self->line, 1, 247, NULL);
	self->bus = raw_attach(sim_port_new(self->line, variant->port), &config);
}

FIXTURE_TEARDOWN(soak)
{
	raw_detach(self->bus);
	sim_line_free(self->line);
}

TEST_F_TIMEOUT(soak, no_wrong_value_and_no_hang, 1000000)
{
	long exchanges = env_number("KMODBUS_SOAK_EXCHANGES", 1000) / PORT_KINDS;
	long seed = env_number("KMODBUS_SOAK_SEED", 1), disturbed = 0, survived = 0;
	unsigned short random[3] = { variant->number, seed & 0xffff, (seed >> 16) & 0xffff };
	struct exchange x = { .random = random, .line = self->line };
	bool disturbing = false;

	for (long i = 0; i < exchanges; i++) {
		struct kmodbus_request request;
		struct kmodbus_result result;
		int64_t start_ns = now_ns();
		int status;

		/* After a disturbance comes the request that a stale reply would fit best. */
		if (!disturbing) {
			x.unit = 1 + below(&x, 247);
			x.count = 1 + below(&x, 4);
		}
		x.address = (x.address + 1 + below(&x, 100)) % 60000;
		disturbing = !disturbing && !below(&x, 9);
		if (disturbing) {
			x.script[0] = '\0';
			disturb(&x);
		}

		request = raw_read_request(x.unit, x.address, x.count);
		status = raw_transact(self->bus->fd, &request, &result);
		ASSERT_TRUE(status ? disturbing : raw_is_ideal(&result, x.unit, x.address, x.count))
		{
			TH_LOG("exchange %ld: status %d, fault %u, \"%s\"; %s:%s", i, status,
			       result.fault, raw_pdu(&result), disturbing ? "with" : "after",
			       x.script);
		}
		ASSERT_LT(now_ns() - start_ns, LONGEST_NS);
		disturbed += disturbing;
		survived += disturbing && !status;
	}
	TH_LOG("%ld exchanges, %ld disturbed; %ld of those still gave the right value", exchanges,
	       disturbed, survived);
	EXPECT_GT(disturbed, survived);
}

TEST_HARNESS_MAIN
