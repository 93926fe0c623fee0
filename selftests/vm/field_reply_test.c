// SPDX-License-Identifier: GPL-2.0-only
/* Replies that are late, someone else's or misshapen, and broadcasts. */
#define FIELD_ALL_RECEIVERS
#include "field.h"

#define READ_OTHER "03 00 10 00 01"
#define OTHER_REPLY "01 03 02 00 07 F9 86"

TEST_F(field, a_late_reply_does_not_answer_the_next_request)
{
	sim_react(self->line, "+150ms " REPLY);
	sim_react(self->line, "+5ms " OTHER_REPLY);
	EXPECT_EQ(ETIMEDOUT, ask(self, 1, READ_ONE));
	EXPECT_REPLY("03 02 00 07", ask(self, 1, READ_OTHER));
	EXPECT_EQ(1, raw_unit_counter(self->bus->fd, 1, KMODBUS_CNT_LATE_REPLIES));
	EXPECT_STREQ("01 03 00 10 00 01 85 CF", trace_hex(wire(self), OURS, 1));
	EXPECT_GE(sent(self, 1)->start_ns - sent(self, 0)->end_ns, 2 * TIMEOUT_MS * NS_PER_MS);
}

TEST_F(field, a_reply_at_any_lateness_within_the_hold_is_harmless)
{
	for (int ms = TIMEOUT_MS - 6; ms < 2 * TIMEOUT_MS; ms += 7) {
		sim_react(self->line, "+%dms " REPLY, ms);
		if (!ask(self, 1, READ_ONE))
			EXPECT_STREQ(REPLY_PDU, raw_pdu(&self->result));
		EXPECT_RECOVERY();
	}
}

TEST_F(field, the_rest_of_a_reply_comes_late)
{
	sim_react(self->line, "+5ms 01 03 02 +150ms 00 2A 39 9B");
	EXPECT_FAULT(EBADMSG, KMODBUS_FAULT_TRUNCATED, ask(self, 1, READ_ONE));
	EXPECT_RECOVERY();
	EXPECT_EQ(0, trace_flags(wire(self), OURS));
}

TEST_F(field, other_units_go_on_during_a_hold)
{
	sim_react(self->line, "%s", "");
	EXPECT_EQ(ETIMEDOUT, ask(self, 1, READ_ONE));
	EXPECT_TRUE(reads_right(self, 2, 1));
	EXPECT_LT(self->took_ns, TIMEOUT_MS / 2 * NS_PER_MS);
}

TEST_F(field, another_units_frame_is_dropped_and_the_wait_goes_on)
{
	sim_react(self->line, "+5ms [ 02 03 02 00 07 ] +30ms " REPLY);
	EXPECT_REPLY(REPLY_PDU, ask(self, 1, READ_ONE));
	sim_react(self->line, "+5ms [ 02 03 02 00 07 ]");
	EXPECT_EQ(ETIMEDOUT, ask(self, 1, READ_ONE));
	EXPECT_GE(self->took_ns, TIMEOUT_MS * NS_PER_MS);
	EXPECT_EQ(2, counter(self, KMODBUS_CNT_OTHER_UNIT));
	EXPECT_RECOVERY();
}

TEST_F(field, a_sound_frame_that_is_no_answer_is_refused_with_its_bytes)
{
	static const struct {
		const char *request, *reply;
		enum kmodbus_fault_kind fault;
	} cases[] = {
		{ READ_ONE, "03 04 00 2A 00 2B", KMODBUS_FAULT_LENGTH },
		{ "03 00 00 00 02", "03 02 00 2A", KMODBUS_FAULT_LENGTH },
		{ READ_ONE, "03 00 02 23 2C", KMODBUS_FAULT_LENGTH }, /* a count two bytes wide */
		{ READ_ONE, "04 02 00 2A", KMODBUS_FAULT_FUNCTION },
		{ READ_ONE, "84 02", KMODBUS_FAULT_FUNCTION },
		{ "06 00 01 00 03", "06 00 02 00 03", KMODBUS_FAULT_CONTENT },
		{ "10 00 01 00 01 02 00 03", "10 00 01 00 02", KMODBUS_FAULT_CONTENT },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		sim_react(self->line, "+5ms [ 01 %s ]", cases[i].reply);
		EXPECT_FAULT(EPROTO, cases[i].fault, ask(self, 1, cases[i].request));
		EXPECT_STREQ(cases[i].reply, raw_pdu(&self->result));
		EXPECT_RECOVERY();
	}
	EXPECT_EQ(ARRAY_SIZE(cases), counter(self, KMODBUS_CNT_MISMATCHED));
}

TEST_F(field, the_true_reply_may_follow_a_mismatched_one)
{
	sim_react(self->line, "+5ms [ 01 04 02 00 07 ] +70ms " REPLY);
	if (!ask(self, 1, READ_ONE))
		EXPECT_STREQ(REPLY_PDU, raw_pdu(&self->result));
	EXPECT_RECOVERY();
}

TEST_F(field, a_swapped_crc_is_named_and_can_be_allowed)
{
	sim_react(self->line, "+5ms 01 03 02 00 2A 9B 39");
	EXPECT_FAULT(EBADMSG, KMODBUS_FAULT_CRC_SWAPPED, ask(self, 1, READ_ONE));
	EXPECT_EQ(1, counter(self, KMODBUS_CNT_SWAPPED_CRCS));

	configure_unit(self,
		       (struct kmodbus_unit_config){ .unit = 1, .flags = KMODBUS_UNIT_SWAP_CRC });
	sim_react(self->line, "+5ms 01 03 02 00 2A 9B 39");
	EXPECT_REPLY(REPLY_PDU, ask(self, 1, READ_ONE));
	EXPECT_STREQ("01 03 00 00 00 01 0A 84", trace_hex(wire(self), OURS, 1));
	EXPECT_TRUE(reads_right(self, 2, 1));
}

TEST_F(field, unknown_functions_pass_whole)
{
	struct kmodbus_request hinted = raw_request(1, "41 01");
	int64_t unhinted_ns;

	sim_react(self->line, "+5ms 01 2B 0E 01 01 00 00 01 00 03 41 42 43 2D 63");
	EXPECT_REPLY("2B 0E 01 01 00 00 01 00 03 41 42 43", ask(self, 1, "2B 0E 01 00"));
	sim_react(self->line, "+5ms 01 41 DE AD BE EF 01 61 BA");
	EXPECT_REPLY("41 DE AD BE EF 01", ask(self, 1, "41 01"));
	unhinted_ns = self->took_ns;
	EXPECT_STREQ("01 2B 0E 01 00 70 77", trace_hex(wire(self), OURS, 0));
	EXPECT_STREQ("01 41 01 D1 90", trace_hex(self->trace, OURS, 1));

	hinted.reply_len = 6;
	sim_react(self->line, "+5ms 01 41 DE AD BE EF 01 61 BA");
	EXPECT_REPLY("41 DE AD BE EF 01", send_request(self, hinted));
	EXPECT_LT(self->took_ns, unhinted_ns);
}

TEST_F(field, a_broadcast_is_sent_once_and_the_next_request_waits)
{
	struct kmodbus_request broadcast = raw_request(KMODBUS_BROADCAST, "06 00 01 00 03");

	broadcast.retries = 3;
	submit(self, broadcast);
	submit(self, raw_request(1, READ_ONE));
	EXPECT_EQ(0, collect(self));
	EXPECT_EQ(0, collect(self));
	ASSERT_EQ(2, trace_count(wire(self), OURS));
	EXPECT_STREQ("00 06 00 01 00 03 99 DA", trace_hex(self->trace, OURS, 0));
	EXPECT_GE(sent(self, 1)->silence_ns, 100 * NS_PER_MS);
	EXPECT_EQ(0, counter(self, KMODBUS_CNT_TIMEOUTS));
}

TEST_F(field, an_answer_to_a_broadcast_reaches_only_who_asks_for_it)
{
	struct kmodbus_request broadcast = raw_request(KMODBUS_BROADCAST, "06 40 00 00 02");

	sim_react(self->line, "+20ms 02 06 00 00 00 02 08 38");
	sim_react(self->line, "%s", "");
	EXPECT_REPLY("", send_request(self, broadcast));
	/* That answer would fit this request exactly. */
	EXPECT_EQ(ETIMEDOUT, ask(self, 2, "06 00 00 00 02"));
	EXPECT_STREQ("00 06 40 00 00 02 1C 1A", trace_hex(wire(self), OURS, 0));

	broadcast.flags = KMODBUS_REQ_BROADCAST_REPLY;
	sim_react(self->line, "+20ms 02 06 00 00 00 02 08 38");
	EXPECT_REPLY("06 00 00 00 02", send_request(self, broadcast));
	EXPECT_EQ(2, self->result.unit);
	EXPECT_REPLY("", send_request(self, broadcast));
}

TEST_HARNESS_MAIN
