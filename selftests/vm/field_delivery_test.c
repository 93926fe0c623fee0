// SPDX-License-Identifier: GPL-2.0-only
/* Replies that the port hands over in pieces, and the strict mode for ports that don't. */
#include "field.h"

#include "proc.h"

TEST_F(field, usb_batches_make_one_frame)
{
	sim_set(self->port, "rx_batch_us=16000");
	EXPECT_TRUE(reads_right(self, 1, 20));

	/* Only silence can end this one. */
	sim_react(self->line, "+5ms [ 01 41 A5*41 ]");
	EXPECT_EQ(0, ask(self, 1, "41 01"));
	EXPECT_EQ(42, self->result.pdu_len);
}

TEST_F(field, a_fifo_level_of_32_makes_one_frame)
{
	sim_set(self->port, "rx_trigger=32");
	EXPECT_TRUE(reads_right(self, 1, 40));
	EXPECT_TRUE(reads_right(self, 1, 32));
	sim_react(self->line, "+5ms [ 01 41 A5*81 ]");
	EXPECT_EQ(0, ask(self, 1, "41 01"));
	EXPECT_EQ(82, self->result.pdu_len);
}

TEST_F(field, any_receiver_works_with_default_settings)
{
	static const char *const receivers[] = {
		"rx_trigger=4",	    "rx_trigger=14",	"rx_trigger=64",
		"rx_batch_us=1000", "rx_batch_us=5000", "rx_batch_us=16000",
	};
	static const unsigned int bauds[] = { 1200, 19200, 115200 };
	/* 7, 65 and 255 bytes: under, just over, and many times the highest level. */
	static const unsigned int registers[] = { 1, 30, 125 };

	for (size_t b = 0; b < ARRAY_SIZE(bauds); b++) {
		retime(self, bauds[b], "8E1");
		for (size_t r = 0; r < ARRAY_SIZE(receivers); r++) {
			sim_set(self->port, "rx_batch_us=0 %s", receivers[r]);
			for (size_t n = 0; n < ARRAY_SIZE(registers); n++) {
				EXPECT_TRUE(reads_right(self, 1, registers[n]))
				{
					TH_LOG("%u, %s, %u", bauds[b], receivers[r], registers[n]);
				}
			}
		}
		EXPECT_GE(trace_min_silence(wire(self), OURS), self->line->t35_ns);
	}
	EXPECT_EQ(0, counter(self, KMODBUS_CNT_STRAY_BYTES));
}

/* The timeout runs to the first byte on the wire, not to its delivery. */
TEST_F(field, a_reply_that_starts_just_in_time_counts)
{
	sim_set(self->unit, "delay_ns=%lld", (TIMEOUT_MS - 2) * NS_PER_MS);
	sim_set(self->port, "rx_trigger=64");
	EXPECT_TRUE(reads_right(self, 1, 125));
	sim_set(self->port, "rx_batch_us=16000");
	EXPECT_TRUE(reads_right(self, 1, 125));
}

TEST_F(field, strict_mode_enforces_t15)
{
	sim_react(self->line, "+5ms 01 03 02 +2500us 00 2A 39 9B");
	EXPECT_REPLY(REPLY_PDU, ask(self, 1, READ_ONE));

	configure(self, KMODBUS_CFG_STRICT);
	sim_react(self->line, "+5ms 01 03 02 +1ms 00 2A 39 9B");
	EXPECT_REPLY(REPLY_PDU, ask(self, 1, READ_ONE));
	sim_react(self->line, "+5ms 01 03 02 +2500us 00 2A 39 9B");
	EXPECT_FAULT(EBADMSG, KMODBUS_FAULT_GAP, ask(self, 1, READ_ONE));
	EXPECT_EQ(1, counter(self, KMODBUS_CNT_GAPS));
	EXPECT_RECOVERY();
}

TEST_F(field, strict_mode_refuses_strays)
{
	static const char *const replies[] = { "00 " REPLY, REPLY " 00", "break " REPLY };

	configure(self, KMODBUS_CFG_STRICT);
	for (size_t i = 0; i < ARRAY_SIZE(replies); i++) {
		sim_react(self->line, "+5ms %s", replies[i]);
		EXPECT_FAULT(EBADMSG, KMODBUS_FAULT_STRAY, ask(self, 1, READ_ONE));
		EXPECT_RECOVERY();
	}
}

static void attach_and_detach(struct __test_metadata *_metadata, const char *settings,
			      const char *attribute, int before, int during)
{
	struct sim_line *line = sim_line_new(19200, "8E1");
	struct sim_port *port = sim_port_new(line, settings);
	struct proc *attach = proc_start("kmodbus attach %s", port->path), *read;

	sim_unit_new(line, 1, 1, NULL);
	ASSERT_TRUE(proc_wait_text(attach, "/dev/kmodbus", PROC_TIMEOUT_MS));
	EXPECT_EQ(during, sim_get(port, attribute));
	read = run_kmodbus("read -b %.*s -u 1 5", (int)strcspn(attach->out, "\n"), attach->out);
	EXPECT_STREQ("5\t1005\n", read->out);
	EXPECT_EQ(0, proc_stop(attach, SIGTERM));
	EXPECT_EQ(before, sim_get(port, attribute));
	proc_free(read);
	proc_free(attach);
	sim_line_free(line);
}

TEST(attach_lowers_the_fifo_level_and_puts_it_back)
{
	attach_and_detach(_metadata, "rx_trigger=8 rx_trig_bytes=writable", "rx_trigger", 8, 1);
	attach_and_detach(_metadata, "rx_trigger=8 rx_trig_bytes=fixed", "rx_trigger", 8, 8);
}

TEST(attach_lowers_the_latency_timer_and_puts_it_back)
{
	attach_and_detach(_metadata, "rx_batch_us=16000 latency_timer=writable", "rx_batch_us",
			  16000, 1000);
	attach_and_detach(_metadata, "rx_batch_us=16000 latency_timer=fixed", "rx_batch_us", 16000,
			  16000);
}

TEST_HARNESS_MAIN
