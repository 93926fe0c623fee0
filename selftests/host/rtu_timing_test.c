// SPDX-License-Identifier: GPL-2.0-only
/* kmod/rtu's times, and how well it finds a frame's end with no notice from the port. */
#include <kselftest_harness.h>

#include "model.h"

static struct rtu_timing timing_of(u32 baud, char parity, u8 stop_bits, u32 t35_us)
{
	struct rtu_timing timing;

	rtu_timing_init(&timing, &(struct kmodbus_line){ baud, 8, parity, stop_bits, {} },
			&(struct kmodbus_config){ .t35_us = t35_us });
	return timing;
}

TEST(times_follow_the_port)
{
	EXPECT_EQ(1145834, timing_of(9600, 'E', 1, 0).chr);
	EXPECT_EQ(1041667, timing_of(9600, 'N', 1, 0).chr);
	EXPECT_EQ(1250000, timing_of(9600, 'O', 2, 0).chr);
	EXPECT_EQ(156250, timing_of(9600, 'O', 2, 0).stop_rest);
	EXPECT_EQ(4010417, timing_of(9600, 'E', 1, 0).t35);
	EXPECT_EQ(859375, timing_of(19200, 'E', 1, 0).t15);
	EXPECT_EQ(2005209, timing_of(19200, 'E', 1, 0).t35);
	EXPECT_EQ(750000, timing_of(19201, 'E', 1, 0).t15);
	EXPECT_EQ(1750000, timing_of(921600, 'E', 1, 0).t35);
	EXPECT_EQ(300000, timing_of(921600, 'E', 1, 300).t35);
	EXPECT_EQ(timing_of(50, 'E', 1, 0).chr, timing_of(0, 'E', 1, 0).chr);
}

TEST(a_few_looks_find_the_end_of_a_reply)
{
	static const u32 rates[] = { 1200, 9600, 19200, 115200 };
	static const u8 sizes[] = { 1, 2, 10, 125 };
	struct model *model = model_new(9600, NULL);
	u64 seed = 1;

	for (unsigned int i = 0; i < 4000; i++) {
		const struct rtu_timing *timing = &model->link.settings.timing;
		struct kmodbus_request request = model_request(1, "03 00 00 00 00");
		u8 pdu[KMODBUS_PDU_MAX] = { 3, 2 * sizes[i / 4 % 4] };
		u8 frame[KMODBUS_FRAME_MAX];

		model_reset(model, rates[i % 4], NULL);
		request.pdu[4] = sizes[i / 4 % 4];
		model->starved = true;
		model_send(model, &request);
		model->cursor += timing->t35 + model_random(&seed, timing->chr);
		model_put(model, frame, rtu_frame_build(frame, 1, pdu, 2 + pdu[1], false), 0);
		model->looks = 0;
		ASSERT_EQ(0, model_finish(model)->status);
		ASSERT_LE(model->looks, 10);

		model_send(model, &request);
		ASSERT_GE(model->silence, timing->t35);
		ASSERT_LE(model->silence, timing->t35 + timing->chr / 8 + 1);
	}
	free(model);
}

TEST(no_silence_is_short_whatever_the_sender_and_the_port_do)
{
	static const u32 rates[] = { 9600, 115200, 921600 };
	struct kmodbus_request request = model_request(1, "03 00 00 00 0A");
	const u8 pdu[22] = { 3, 20 };
	u8 frame[25];
	struct model *model = model_new(9600, NULL);
	u64 seed = 2;

	rtu_frame_build(frame, 1, pdu, sizeof(pdu), false);
	for (unsigned int i = 0; i < 6000; i++) {
		const struct rtu_timing *timing = &model->link.settings.timing;

		model_reset(model, rates[i % 3], NULL);
		model->starved = true;
		model->cut_seed = i % 2 ? i : 0;
		model_send(model, &request);
		model->cursor += timing->t35 + model_random(&seed, 20 * MS);
		for (size_t at = 0; at < sizeof(frame); at++) {
			model->cursor += model_random(&seed, timing->t15 >> (i % 16));
			model_put(model, frame + at, 1, 0);
		}
		ASSERT_EQ(0, model_finish(model)->status);
		model_send(model, &request);
		ASSERT_GE(model->silence, timing->t35);
	}
	free(model);
}

TEST(the_wait_in_a_declared_fifo_counts_as_silence)
{
	struct model *model = model_new(9600, NULL);
	u64 seed = 3;

	for (unsigned int i = 0; i < 6000; i++) {
		struct kmodbus_config config = { .fifo_level = 2 + i % 63 };
		const struct rtu_timing *timing = &model->link.settings.timing;
		struct kmodbus_request request = model_request(1, "03 00 00 00 00");
		u8 pdu[KMODBUS_PDU_MAX] = { 3, 2 + 2 * model_random(&seed, 40) };
		u8 frame[KMODBUS_FRAME_MAX];
		unsigned int len = rtu_frame_build(frame, 1, pdu, 2 + pdu[1], false);

		model_reset(model, 19200, &config);
		model->fifo_level = config.fifo_level;
		model->timeout = 200 * MS;
		model->starved = i % 2;
		request.pdu[4] = pdu[1] / 2;
		model_send(model, &request);
		model->cursor += timing->t35;
		for (unsigned int at = 0; at < len; at++) {
			model->cursor += i % 4 < 2 ? 0 : model_random(&seed, timing->t15);
			model_put(model, frame + at, 1, 0);
		}
		ASSERT_EQ(0, model_finish(model)->status);
		model_send(model, &request);
		ASSERT_GE(model->silence, timing->t35);
		if (!model->starved)
			ASSERT_LE(model->silence, timing->t35 + timing->chr / 2);
	}
	free(model);
}

TEST(a_glitch_that_usb_still_hides_gets_its_silence)
{
	struct kmodbus_request request = model_request(1, "03 00 00 00 01");
	struct model *model = model_new(9600, NULL);

	for (s64 phase = 0; phase < 16 * MS; phase += MS / 10) {
		model_reset(model, 9600, NULL);
		model->batch = 16 * MS;
		model->now += phase;
		ASSERT_EQ(0, model_ask(model, 1, "03 00 00 00 01", "00 +3000 [ 01 03 02 00 2A ] 00")
				     ->status);
		model_send(model, &request);
		ASSERT_GE(model->silence, model->link.settings.timing.t35);
	}
	free(model);
}

TEST(looks_for_a_dead_unit_back_off)
{
	struct model *model = model_new(921600, NULL);

	model->starved = true;
	model->timeout = 1000 * MS;
	EXPECT_EQ(ETIMEDOUT, model_ask(model, 1, "03 00 00 00 01", "")->status);
	EXPECT_LE(model->looks, 300);
	free(model);
}

TEST(traffic_in_usb_batches_keeps_the_line_busy)
{
	struct kmodbus_request request = model_request(1, "03 00 00 00 01");
	struct model *model = model_new(115200, NULL);
	u8 noise[2000];

	memset(noise, 0x55, sizeof(noise));
	model->batch = 16 * MS;
	model->cursor = model->now;
	model_put(model, noise, sizeof(noise), 0);
	model_run_until(model, model->now + 17 * MS);
	model_send(model, &request);
	EXPECT_GE(model->silence, model->link.settings.timing.t35);
	free(model);
}

TEST_HARNESS_MAIN
