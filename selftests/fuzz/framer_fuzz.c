// SPDX-License-Identifier: GPL-2.0-only
/*
 * Any traffic through kmod/rtu. Every exchange must end, every byte must be
 * reported, and a success must be a sound answer that was on the wire.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "model.h"
#include "rtu/server.h"
#include "rtu/splitter.h"

struct input {
	const u8 *data;
	size_t left;
};

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

static u8 next(struct input *in)
{
	if (!in->left)
		return 0;
	in->left--;
	return *in->data++;
}

static void check(bool condition)
{
	if (!condition)
		abort();
}

static unsigned int next_bytes(struct input *in, u8 *bytes, unsigned int most)
{
	unsigned int len = 1 + next(in) % most;

	for (unsigned int i = 0; i < len; i++)
		bytes[i] = next(in);
	return len;
}

/* Bytes, a frame with its CRC, a copy of what was sent, or a gap. */
static void put_piece(struct model *model, struct input *in)
{
	u8 bytes[KMODBUS_FRAME_MAX], frame[KMODBUS_FRAME_MAX];
	u8 kind = next(in);
	unsigned int len;

	switch (kind % 4) {
	case 0:
		len = next_bytes(in, bytes, KMODBUS_FRAME_MAX);
		model_put(model, bytes, len, kind < 0xf0 ? 0 : 1 << (kind / 4 % 4));
		break;
	case 1:
		len = next_bytes(in, bytes, KMODBUS_PDU_MAX);
		model_put(model, frame, rtu_frame_build(frame, kind / 4, bytes, len, false), 0);
		break;
	case 2:
		model_put(model, model->link.echo.frame, model->link.echo.len, 0);
		break;
	default:
		model->cursor += (s64)kind * kind * NSEC_PER_USEC;
	}
}

static void check_answer(const struct model *model, const struct kmodbus_result *result)
{
	u8 frame[KMODBUS_FRAME_MAX], wire[MODEL_WIRE_MAX];
	unsigned int len =
		rtu_frame_build(frame, result->unit, result->pdu, result->pdu_len,
				model->link.settings.unit[result->unit] & RTU_UNIT_SWAP_CRC);
	struct rtu_expect expect;

	for (unsigned int i = 0; i < model->tail; i++)
		wire[i] = model->wire[i].c.byte;
	check(memmem(wire, model->tail, frame, len));

	rtu_expect_init(&expect, model->link.echo.frame, model->link.echo.len, 0);
	check(rtu_expect_addressed(&expect, frame, len));
	check(!(frame[1] & RTU_EXCEPTION) == !result->status);
}

static void run_round(struct model *model, struct input *in)
{
	struct kmodbus_request request = { .unit = next(in) % 8 };
	u8 how = next(in);

	request.pdu_len = next_bytes(in, request.pdu, how & 1 ? KMODBUS_PDU_MAX : 8);
	request.pdu[0] = 1 + request.pdu[0] % 127;
	request.reply_len = how & 2 ? next(in) % KMODBUS_PDU_MAX : 0;
	request.flags = !request.unit && (how & 4) ? KMODBUS_REQ_BROADCAST_REPLY : 0;

	model->cursor = model->now;
	if (how & 8)
		model_send(model, &request);
	for (unsigned int pieces = how >> 4; pieces; pieces--)
		put_piece(model, in);
	if (how & 8) {
		const struct kmodbus_result *result = model_finish(model);

		if ((!result->status || result->status == EREMOTEIO) && result->pdu_len)
			check_answer(model, result);
		check(result->status || result->pdu_len || !request.unit);
	}
	model_settle(model);
}

static void run_splitter(struct input in)
{
	struct rtu_splitter splitter = {};
	struct rtu_line_counts counts = {};
	struct kmodbus_request request;
	struct rtu_server server = {};
	u8 bytes[KMODBUS_FRAME_MAX];

	while (in.left) {
		bool paused = next(&in) & 1;
		unsigned int len = next_bytes(&in, bytes, KMODBUS_PDU_MAX);
		u8 reply[KMODBUS_PDU_MAX];

		check(rtu_server_diagnose(&server, &counts, bytes, len, reply) <= KMODBUS_PDU_MAX);
		check(rtu_splitter_add(&splitter, bytes, len) == len);
		while (rtu_splitter_take(&splitter, paused, &request))
			check(request.pdu_len && request.pdu_len <= KMODBUS_PDU_MAX);
	}
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct input in = { data, size };
	u8 port = next(&in), receiver = next(&in);
	struct kmodbus_config config = { .flags = port & (KMODBUS_CFG_ECHO | KMODBUS_CFG_STRICT) };
	static struct model state;
	struct model *model = &state;

	model_reset(model, port & 2 ? 9600 : 115200, &config);
	model->timeout = 10 * MS;
	model->echoes = port & 8;
	model->paced = port & 16;
	model->starved = port & 32;
	model->fifo_level = receiver & 1 ? receiver / 4 : 0;
	model->batch = receiver & 2 ? receiver / 16 * MS : 0;
	model->link.settings.unit[2] = RTU_UNIT_SERVED;
	model->link.settings.unit[3] = RTU_UNIT_SWAP_CRC;

	run_splitter(in);
	while (in.left)
		run_round(model, &in);
	check(model->link.settings.echo || model->bytes_in == model->bytes_reported);
	return 0;
}
