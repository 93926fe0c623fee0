// SPDX-License-Identifier: GPL-2.0-only
/* How kmod/rtu follows other stations' traffic, and what a served unit counts. */
#include <kselftest_harness.h>

#include "model.h"
#include "rtu/server.h"

#define REQ "01 03 00 00 00 01 84 0A"
#define ASK_2 "02 03 00 00 00 01 84 39"
#define FROM_2 "02 03 02 00 07 BD 86"
#define WRITE_1 "[ 01 06 00 01 00 03 ]"

static const struct {
	const char *script;
	const char *reports;
} traffic[] = {
	{ ASK_2 " +100000 " REQ, "request:8 request:8" },
	{ ASK_2 " +100000 " ASK_2 " +5000 " FROM_2, "request:8 request:8 reply:7" },
	{ ASK_2 " " FROM_2 " " REQ, "request:8 reply:7 request:8" },
	{ ASK_2 " +5000 " FROM_2 " 00 +5000 " REQ, "request:8 reply:7 stray:1 request:8" },
	{ FROM_2 " +5000 " REQ, "unexpected:7 request:8" },
	{ ASK_2 " +5000 [ 02 83 02 ] +5000 " REQ, "request:8 reply:5 request:8" },
	{ "[ 02 06 00 01 00 03 ] +5000 [ 02 06 00 01 00 03 ]", "request:8 reply:8" },
	{ WRITE_1 " +5000 " WRITE_1, "request:8 request:8" },
	{ "[ 00 06 00 01 00 03 ] +5000 " REQ, "request:8 request:8" },
	{ "[ 02 41 01 ] +5000 [ 02 41 DE AD BE ] +5000 " REQ, "request:5 reply:7 request:8" },
	{ "02 03 00 00 00 01 84 38 +5000 " REQ, "damaged:8 request:8" },
	{ "02 10 00 00 00 40 80 +5000 " REQ, "damaged:7 request:8" },
	{ "FF FF 00 00 00 +5000 " REQ, "stray:5 request:8" },
	{ "[ 01 03 00 00 00 01 55 ]", "request:9" },
};

static struct model *server_new(void)
{
	struct model *model = model_new(9600, NULL);

	model->link.settings.unit[1] = RTU_UNIT_SERVED;
	return model;
}

TEST(frames_are_told_apart_behind_any_receiver)
{
	for (size_t i = 0; i < 4 * ARRAY_SIZE(traffic); i++) {
		struct model *model = server_new();

		model->fifo_level = i % 4 == 1 ? 8 : 0;
		model->batch = i % 4 == 2 ? 16 * MS : 0;
		model->fifo_level += i % 4 == 3 ? 64 : 0;
		model_script(model, traffic[i / 4].script);
		model_settle(model);
		EXPECT_STREQ(traffic[i / 4].reports, model_reports(model))
		TH_LOG("%s, receiver %zu", traffic[i / 4].script, i % 4);
		EXPECT_EQ(model->bytes_in, model->bytes_reported);
		free(model);
	}
}

TEST(a_request_inside_a_damaged_frame_is_only_data)
{
	struct model *model = server_new();

	model_script(model, "02 10 00 00 00 05 0A " WRITE_1 " 00 00 12 34");
	model_settle(model);
	EXPECT_STREQ("damaged:19", model_reports(model));
	free(model);
}

TEST(a_request_after_a_cut_frame_is_seen_at_once)
{
	struct model *model = server_new();

	model_script(model, "02 10 00 00 00 40 80 +5000 " REQ);
	model_run_until(model, model->cursor);
	EXPECT_STREQ("damaged:7 request:8", model_reports(model));
	free(model);
}

TEST(frames_that_share_a_delivery_have_estimated_times)
{
	struct model *model = server_new();

	model_script(model, ASK_2 " +50000");
	model_settle(model);
	model->fifo_level = 64;
	model_script(model, FROM_2 " " REQ);
	model_settle(model);

	ASSERT_EQ(3, model->reports);
	EXPECT_EQ(0, model->report[0].frame.flags);
	EXPECT_EQ(KMODBUS_FRAME_ESTIMATED, model->report[1].frame.flags);
	EXPECT_EQ(KMODBUS_FRAME_ESTIMATED, model->report[2].frame.flags);
	EXPECT_LE(model->report[1].frame.end, model->report[2].frame.start);
	free(model);
}

TEST(a_glitch_does_not_move_the_line_on)
{
	struct model *model = server_new();

	model_script(model, REQ " 00");
	model_settle(model);
	EXPECT_FALSE(rtu_link_moved_on(&model->link));
	model_script(model, "02 03");
	model_settle(model);
	EXPECT_TRUE(rtu_link_moved_on(&model->link));
	free(model);
}

TEST(the_echo_of_a_reply_is_no_request)
{
	struct model *model = server_new();

	model->echoes = true;
	model_reply(model, 1, "06 00 01 00 03");
	model_script(model, "+5000 " WRITE_1);
	model_settle(model);
	EXPECT_STREQ("echo:8 request:8", model_reports(model));
	free(model);
}

static const char *diagnose(struct rtu_server *server, const struct rtu_line_counts *line,
			    const char *pdu)
{
	struct kmodbus_request request = model_request(1, pdu);
	u8 reply[KMODBUS_PDU_MAX];

	return model_hex(reply,
			 rtu_server_diagnose(server, line, request.pdu, request.pdu_len, reply));
}

TEST(function_8_reads_and_clears_the_counters)
{
	struct rtu_line_counts line = { .messages = 0xfffe, .errors = 7, .overruns = 2 };
	struct rtu_server server;

	rtu_server_clear(&server, &line);
	line = (struct rtu_line_counts){ .messages = 0x0101, .errors = 9, .overruns = 5 };
	server.messages = 4;
	rtu_server_answered(&server, (const u8 *)"\x83\x06", 2);
	rtu_server_answered(&server, (const u8 *)"\x83\x07", 2);
	rtu_server_answered(&server, (const u8 *)"\x03\x06", 2);
	rtu_server_answered(&server, NULL, 0);

	EXPECT_STREQ("08 00 00 12 34 56", diagnose(&server, &line, "08 00 00 12 34 56"));
	EXPECT_STREQ("08 00 0B 01 03", diagnose(&server, &line, "08 00 0B 00 00"));
	EXPECT_STREQ("08 00 0C 00 02", diagnose(&server, &line, "08 00 0C 00 00"));
	EXPECT_STREQ("08 00 0D 00 02", diagnose(&server, &line, "08 00 0D 00 00"));
	EXPECT_STREQ("08 00 0E 00 04", diagnose(&server, &line, "08 00 0E 00 00"));
	EXPECT_STREQ("08 00 0F 00 01", diagnose(&server, &line, "08 00 0F 00 00"));
	EXPECT_STREQ("08 00 10 00 01", diagnose(&server, &line, "08 00 10 00 00"));
	EXPECT_STREQ("08 00 11 00 01", diagnose(&server, &line, "08 00 11 00 00"));
	EXPECT_STREQ("08 00 12 00 03", diagnose(&server, &line, "08 00 12 00 00"));
	EXPECT_STREQ("08 00 14 00 00", diagnose(&server, &line, "08 00 14 00 00"));
	EXPECT_STREQ("08 00 12 00 00", diagnose(&server, &line, "08 00 12 00 00"));
	EXPECT_STREQ("08 00 0A 00 00", diagnose(&server, &line, "08 00 0A 00 00"));
	EXPECT_STREQ("08 00 0B 00 00", diagnose(&server, &line, "08 00 0B 00 00"));

	EXPECT_STREQ("88 01", diagnose(&server, &line, "08 00 13 00 00"));
	EXPECT_STREQ("88 03", diagnose(&server, &line, "08 00 0B 00 01"));
	EXPECT_STREQ("88 03", diagnose(&server, &line, "08 00"));
}

TEST(only_a_restart_ends_listen_only_mode)
{
	struct rtu_line_counts line = {};
	struct rtu_server server = {};

	EXPECT_STREQ("", diagnose(&server, &line, "08 00 04 00 00"));
	EXPECT_STREQ("", diagnose(&server, &line, "08 00 0A 00 00"));
	EXPECT_TRUE(server.listen_only);
	EXPECT_STREQ("", diagnose(&server, &line, "08 00 01 FF 00"));
	EXPECT_FALSE(server.listen_only);
}

TEST_HARNESS_MAIN
