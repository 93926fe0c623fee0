// SPDX-License-Identifier: GPL-2.0-only
/* Silences, guard times, and turning the transceiver round. */
#include "field.h"

#include <fcntl.h>
#include <linux/serial.h>

#include "load.h"

TEST_F(field, strict_units_miss_no_request)
{
	size_t requests = variant->flags & KMODBUS_CFG_PLAIN_RX ? 100 : 1000;

	sim_set(self->unit, "strict=1");
	for (size_t i = 0; i < requests; i++)
		ASSERT_TRUE(reads_right(self, 1 + i % 2, 1));
	EXPECT_EQ(0, sim_get(self->unit, "ignored"));
	EXPECT_EQ(requests, trace_count(wire(self), OURS));
	EXPECT_GE(trace_min_silence(self->trace, OURS), self->line->t35_ns);
}

/* A UART reports a byte before its stop bits are over. */
TEST_F(field, the_silence_counts_from_the_last_stop_bit_of_any_format)
{
	static const char *const formats[] = { "8N1", "8N2", "8O1", "8E2" };

	for (size_t i = 0; i < 2 * ARRAY_SIZE(formats); i++) {
		retime(self, i % 2 ? 2400 : 57600, formats[i / 2]);
		for (int n = 0; n < 3; n++)
			EXPECT_TRUE(reads_right(self, 1, 1));
		settle(self);
		EXPECT_GE(trace_min_silence(wire(self), OURS), self->line->t35_ns);
	}
}

TEST_F(field, the_silence_counts_from_junk_too)
{
	sim_react(self->line, "+5ms " REPLY " +2ms 55 +2ms break +2ms AA/p");
	EXPECT_EQ(0, ask(self, 1, READ_ONE));
	EXPECT_RECOVERY();
	EXPECT_GE(trace_min_silence(wire(self), OURS), self->line->t35_ns);
}

TEST_F(field, a_guard_time_slows_only_its_unit)
{
	sim_unit_new(self->line, 4, 4, "guard_us=60000");
	EXPECT_TRUE(reads_right(self, 1, 1));
	EXPECT_EQ(ETIMEDOUT, ask(self, 4, "04 00 00 00 02"));

	configure_unit(self, (struct kmodbus_unit_config){ .unit = 4, .guard_us = 60000 });
	settle(self);
	trace_clear(self->line);
	for (int i = 0; i < 6; i++)
		EXPECT_TRUE(reads_right(self, i % 2 ? 4 : 1, 2));
	wire(self);
	for (size_t i = 1; i < 6; i++)
		EXPECT_EQ(i % 2, sent(self, i)->silence_ns >= 60 * NS_PER_MS);
}

TEST_F(field, a_unit_has_its_own_timeout)
{
	configure_unit(self, (struct kmodbus_unit_config){ .unit = 2, .timeout_us = 500000 });
	sim_set(self->unit, "delay_ns=%lld", 400 * NS_PER_MS);
	EXPECT_TRUE(reads_right(self, 2, 1));
	EXPECT_EQ(ETIMEDOUT, ask(self, 1, READ_ONE));
}

TEST_F(field, a_dead_unit_holds_up_others_for_one_timeout_at_most)
{
	struct kmodbus_request dead = raw_read_request(12, 0, 1);
	int other = raw_open(self->bus, O_RDWR);
	int64_t start_ns;

	dead.timeout_us = 1000000;
	for (int i = 0; i < 10; i++)
		ASSERT_EQ(0, raw_submit(other, &dead));
	sleep_ms(20);
	EXPECT_REPLY("05 00 00 FF 00", ask(self, 1, "05 00 00 FF 00"));
	EXPECT_LT(self->took_ns, 1200 * NS_PER_MS);
	EXPECT_STREQ("01 05 00 00 FF 00 8C 3A", trace_hex(wire(self), OURS, 1));

	/* Nor does it hold up a request behind it on the same descriptor. */
	start_ns = now_ns();
	ASSERT_EQ(0, raw_ask(other, 2, READ_ONE, &self->result));
	EXPECT_LT(now_ns() - start_ns, 1200 * NS_PER_MS);
	close(other);
}

TEST_F(field, a_dead_unit_is_reported_down_and_up_again)
{
	struct kmodbus_unit_stats stats = { .unit = 12 };

	for (int i = 0; i < 3; i++)
		EXPECT_EQ(ETIMEDOUT, ask(self, 12, READ_ONE));
	ASSERT_EQ(0, ioctl(self->bus->fd, KMODBUS_IOC_GET_UNIT_STATS, &stats));
	EXPECT_EQ(KMODBUS_UNIT_DOWN, stats.flags);

	sim_unit_new(self->line, 12, 12, NULL);
	EXPECT_TRUE(reads_right(self, 12, 1));
	stats = (struct kmodbus_unit_stats){ .unit = 12 };
	ASSERT_EQ(0, ioctl(self->bus->fd, KMODBUS_IOC_GET_UNIT_STATS, &stats));
	EXPECT_EQ(0, stats.flags);
}

/* Too early cuts the CRC of a UART that starts late, and too late loses a quick unit's reply. */
TEST_F(field, rts_falls_between_the_last_stop_bit_and_a_quick_reply)
{
	struct proc *load = load_realtime();

	retime(self, 9600, "8N1");
	if (has_exact_clock())
		sim_set(self->unit, "delay_ns=200000");
	for (int i = 0; i < 16; i++) {
		sim_set(self->port, "tx_delay_us=%d", i % 4 ? 800 + 37 * (i - 1) : 0);
		EXPECT_TRUE(reads_right(self, 1, 1));
	}
	proc_free(load);
	EXPECT_EQ(0, trace_flags(wire(self), TRACE_ANY));
	for (size_t i = 0; i < 16; i++) {
		EXPECT_GE(sent(self, i)->lead_ns, 0);
		EXPECT_GE(sent(self, i)->release_ns, 0);
	}
}

TEST_F(field, long_rts_delays_cost_another_port_nothing)
{
	struct sim_line *line = sim_line_new(115200, "8N1");
	int neighbour = sim_port_open(sim_port_new(line, "rx_fifo=16 rx_trigger=8"));
	struct serial_icounter_struct count;

	self->config.lead_us = 5000;
	self->config.tail_us = 5000;
	configure(self, 0);
	sim_set(self->unit, "delay_ns=%lld", 10 * NS_PER_MS);
	sim_play(line, "55*1500");
	for (int i = 0; i < 3; i++)
		EXPECT_TRUE(reads_right(self, 1, 1));
	sim_wait_idle(line);
	sleep_ms(5);
	ASSERT_EQ(0, ioctl(neighbour, TIOCGICOUNT, &count));
	if (has_exact_clock()) {
		EXPECT_EQ(1500, count.rx);
		EXPECT_EQ(0, count.overrun);
	}
	wire(self);
	EXPECT_GE(sent(self, 2)->lead_ns, 5 * NS_PER_MS);
	EXPECT_GE(sent(self, 2)->release_ns, 5 * NS_PER_MS);
	close(neighbour);
	sim_line_free(line);
}

TEST_F(field, a_gap_that_the_driver_makes_is_survived_by_a_retry)
{
	struct kmodbus_request request = raw_request(1, "10 00 00 00 02 04 00 01 00 02");

	retime(self, 115200, "8E1");
	sim_set(self->unit, "strict=1");
	sim_set(self->port, "tx_pause_after=18 tx_pause_us=1000");
	request.retries = 1;
	EXPECT_EQ(0, send_request(self, request));
	EXPECT_EQ(1, self->result.attempts);
	EXPECT_EQ(0, send_request(self, request));
	EXPECT_EQ(2, self->result.attempts);
	EXPECT_EQ(1, sim_get(self->unit, "ignored"));
	EXPECT_EQ(0, trace_flags(wire(self), OURS));
}

/* serial_core's transmit ring has 4096 bytes. */
TEST_F(field, frames_have_no_gaps_where_the_transmit_ring_wraps)
{
	struct kmodbus_request request = raw_request(1, "10 00 00 00 7B F6");

	retime(self, 19200, "8E1");
	request.pdu_len += 0xf6;
	for (int i = 0; i < 18; i++)
		EXPECT_EQ(0, send_request(self, request));
	ASSERT_EQ(18, trace_count(wire(self), OURS));
	for (size_t i = 0; has_exact_clock() && i < 18; i++)
		EXPECT_EQ(0, sent(self, i)->gap_ns);
}

TEST_HARNESS_MAIN
