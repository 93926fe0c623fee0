// SPDX-License-Identifier: GPL-2.0-only
/* Seeded properties of kmod/rtu over random exchanges. KMODBUS_SEED gives another run. */
#include <kselftest_harness.h>

#include "model.h"

#define EXCHANGES 1000000
#define CUT_EXCHANGES 4000
#define CUTS 8

/* A request, and what its unit sends. */
struct exchange {
	struct kmodbus_request request;
	u8 reply[KMODBUS_FRAME_MAX];
	unsigned int len;
};

enum disturbance {
	/* The reply must get through. */
	STRAY_BYTES,
	NOISE_FIRST,
	OTHER_UNIT_FIRST,
	/* It must not succeed. */
	LOST,
	LATE,
	LATE_IN_PART,
	FLIPPED_BITS,
	UART_ERROR,
	CUT_SHORT,
	WRONG_SIZE,
	WRONG_FUNCTION,
	/* Only the CRC stands in the way, and one in 65536 of these passes it. */
	BYTE_DROPPED,
	BYTE_ADDED,
	BURST,
	DISTURBANCES,
};

static u64 seed;

static u32 below(u32 limit)
{
	return model_random(&seed, limit);
}

static void seed_with(u64 offset)
{
	const char *text = getenv("KMODBUS_SEED");

	seed = (text ? strtoull(text, NULL, 0) : 0) * 1000 + offset;
}

static void fill(u8 *bytes, unsigned int len)
{
	while (len--)
		*bytes++ = below(4) ? below(256) : 0;
}

static struct exchange make_exchange(void)
{
	static const u8 functions[] = { 1, 2, 3, 3, 3, 4, 4, 6, 16, 17, 22 };
	struct exchange x = { .request = { .unit = 1 + below(below(2) ? 4 : 255), .pdu_len = 5 } };
	unsigned int count = 1 + below(below(16) ? 8 : 123);
	u8 *request = x.request.pdu;
	u8 pdu[KMODBUS_PDU_MAX];
	unsigned int len = 5;

	fill(request, 7);
	request[0] = functions[below(sizeof(functions))];
	if (request[0] <= 4 || request[0] == 16) {
		request[3] = 0;
		request[4] = count;
	}
	memcpy(pdu, request, 7);

	if (request[0] <= 4 || request[0] == 17) {
		x.request.pdu_len = request[0] == 17 ? 1 : 5;
		pdu[1] = request[0] <= 2 ? (count + 7) / 8 : 2 * count;
		len = 2 + pdu[1];
		fill(pdu + 2, pdu[1]);
	} else if (request[0] == 16) {
		request[5] = 2 * count;
		x.request.pdu_len = 6 + request[5];
		fill(request + 6, request[5]);
	} else if (request[0] == 22) {
		x.request.pdu_len = len = 7;
	}

	if (!below(20)) {
		pdu[0] |= RTU_EXCEPTION;
		len = 2;
	}
	x.len = rtu_frame_build(x.reply, x.request.unit, pdu, len, false);
	return x;
}

static bool carries(const struct kmodbus_result *result, const struct exchange *x)
{
	return result->status == (x->reply[1] & RTU_EXCEPTION ? EREMOTEIO : 0) &&
	       result->pdu_len == x->len - RTU_OVERHEAD &&
	       !memcmp(result->pdu, x->reply + 1, result->pdu_len);
}

static void pick_port(struct model *model)
{
	static const u32 rates[] = { 9600, 19200, 115200, 921600 };
	struct kmodbus_config config = { .flags = below(4) ? 0 : KMODBUS_CFG_ECHO };

	model_reset(model, rates[below(4)], &config);
	model->timeout = 200 * MS;
	model->starved = !below(4);
	model->paced = below(2);
	switch (below(4)) {
	case 0:
		model->fifo_level = 2 + below(63);
		break;
	case 1:
		model->batch = (1 + below(16)) * MS;
		break;
	case 2:
		model->cut_seed = 1 + below(1U << 31);
		break;
	}
}

static void put_strays(struct model *model, u8 unit, unsigned int count)
{
	while (count--) {
		const u8 bytes[] = { 0x00, 0xff, unit, below(256) };

		model_put(model, &bytes[below(4)], 1, below(8) ? 0 : RTU_MARK_BREAK);
	}
}

static void put_reshaped(struct model *model, const struct exchange *x, u8 function, int growth)
{
	unsigned int len = x->len - RTU_OVERHEAD + growth;
	u8 pdu[KMODBUS_FRAME_MAX] = {};
	u8 frame[KMODBUS_FRAME_MAX];

	memcpy(pdu, x->reply + 1, x->len - RTU_OVERHEAD);
	pdu[0] = function;
	pdu[1] += growth;
	/* Else the old CRC could be the new data, and the old frame would be there whole. */
	if (growth)
		pdu[len - growth] = x->reply[x->len - 2] + 1;
	model_put(model, frame, rtu_frame_build(frame, x->reply[0], pdu, len, false), 0);
}

static void put_damaged(struct model *model, const struct exchange *x, enum disturbance kind)
{
	unsigned int at = below(x->len);
	u8 bytes[KMODBUS_FRAME_MAX];

	memcpy(bytes, x->reply, x->len);
	if (kind == FLIPPED_BITS) {
		bytes[at] ^= 1 << below(8);
		for (unsigned int more = below(3); more; more--)
			bytes[(at + more) % x->len] ^= 1 << below(8);
	}
	if (kind == BURST) {
		bytes[at] ^= 1 + below(255);
		fill(bytes + at + 1, below(x->len - at));
	}

	model_put(model, bytes, at, 0);
	if (kind == BYTE_ADDED)
		put_strays(model, x->reply[0], 1);
	if (kind == CUT_SHORT)
		return;
	if (kind != BYTE_DROPPED)
		model_put(model, bytes + at, 1, kind == UART_ERROR ? 1 << below(4) : 0);
	model_put(model, bytes + at + 1, x->len - at - 1, 0);
}

static void put_disturbed(struct model *model, const struct exchange *x, enum disturbance kind)
{
	s64 t35 = model->link.settings.timing.t35;
	struct exchange other = make_exchange();
	unsigned int at = 1 + below(x->len - 1);

	switch (kind) {
	case STRAY_BYTES:
		put_strays(model, x->reply[0], below(4));
		model_put(model, x->reply, x->len, 0);
		put_strays(model, x->reply[0], below(3));
		break;
	case NOISE_FIRST:
		put_strays(model, x->reply[0], 1 + below(40));
		model->cursor += below(2) * t35;
		model_put(model, x->reply, x->len, 0);
		break;
	case OTHER_UNIT_FIRST:
		if (other.reply[0] != x->reply[0] && other.len < 64)
			model_put(model, other.reply, other.len, 0);
		model->cursor += below(2) * t35;
		model_put(model, x->reply, x->len, 0);
		break;
	case LOST:
		break;
	case LATE:
	case LATE_IN_PART:
		at = kind == LATE ? 0 : at;
		model_put(model, x->reply, at, 0);
		model->cursor =
			model->link.client.due + below(model->timeout / 2) +
			(kind == LATE ? 0 : KMODBUS_FRAME_MAX * model->link.settings.timing.chr);
		model_put(model, x->reply + at, x->len - at, 0);
		break;
	case WRONG_SIZE:
		/* Only a reply to function 17 can have any size. */
		if (x->reply[1] != 17)
			put_reshaped(model, x, x->reply[1], 1 + below(2));
		break;
	case WRONG_FUNCTION:
		put_reshaped(model, x, x->reply[1] ^ (1 + below(7)), 0);
		break;
	default:
		put_damaged(model, x, kind);
	}
}

static void start_exchange(struct model *model, const struct exchange *x)
{
	model_send(model, &x->request);
	model->cursor += model->link.settings.timing.t35 + below(5 * MS);
}

TEST(how_a_good_exchange_is_cut_does_not_matter)
{
	struct model *model = model_new(9600, NULL);

	seed_with(1);
	for (unsigned int i = 0; i < CUT_EXCHANGES; i++) {
		struct exchange x = make_exchange();

		for (unsigned int cut = 0; cut < CUTS; cut++) {
			pick_port(model);
			start_exchange(model, &x);
			model_put(model, x.reply, x.len, 0);
			ASSERT_TRUE(carries(model_finish(model), &x))
			TH_LOG("%s", model_hex(x.reply, x.len));
			ASSERT_EQ(1, model->reports);
		}
	}
	free(model);
}

/* Did the damage happen to leave, on the wire, the very frame that was returned? */
static bool wire_held(const struct model *model, const struct kmodbus_result *result)
{
	u8 frame[KMODBUS_FRAME_MAX], wire[MODEL_WIRE_MAX];
	unsigned int len =
		rtu_frame_build(frame, result->unit, result->pdu, result->pdu_len, false);

	for (unsigned int i = 0; i < model->tail; i++)
		wire[i] = model->wire[i].c.byte;
	return memmem(wire, model->tail, frame, len);
}

/* What the bus does after an exchange that leaves a reply outstanding. */
static void hold(struct model *model)
{
	if (model->link.client.unsettled)
		model_run_until(model, model->link.client.due + model->timeout);
	/* The next request is not sent into traffic that the port is still hiding. */
	model_settle(model);
}

FIXTURE(soak){};

FIXTURE_SETUP(soak)
{
	seed_with(2);
}

FIXTURE_TEARDOWN(soak)
{
}

TEST_F_TIMEOUT(soak, a_success_carries_what_the_unit_sent, 280)
{
	unsigned int disturbed = 0, survived = 0, beyond_crc = 0, noise_frames = 0;
	struct model *model = model_new(9600, NULL);

	for (unsigned int i = 0; i < EXCHANGES; i++) {
		enum disturbance kind = below(DISTURBANCES);
		struct exchange x = make_exchange();
		const struct kmodbus_result *result;
		bool clean = below(10);

		if (i % 1000 == 0)
			pick_port(model);
		start_exchange(model, &x);
		if (clean)
			model_put(model, x.reply, x.len, 0);
		else
			put_disturbed(model, &x, kind);
		result = model_finish(model);

		if (!clean && kind <= NOISE_FIRST && strstr(model_reports(model), "unexpected")) {
			/* The noise made a sound frame by chance, which may have eaten the reply. */
			ASSERT_TRUE(carries(result, &x) || result->status == EBADMSG ||
				    result->status == EPROTO);
			noise_frames++;
		} else if (clean || kind < LOST) {
			ASSERT_TRUE(carries(result, &x))
			TH_LOG("exchange %u, kind %d: %s", i, clean ? -1 : (int)kind,
			       model_reports(model));
		} else if ((!result->status || result->status == EREMOTEIO) &&
			   !carries(result, &x)) {
			ASSERT_TRUE(kind >= BYTE_DROPPED && wire_held(model, result))
			TH_LOG("exchange %u, kind %d: %s", i, kind, model_reports(model));
			beyond_crc++;
		} else if (kind < BYTE_DROPPED) {
			ASSERT_FALSE(carries(result, &x))
			TH_LOG("exchange %u, kind %d: %s", i, kind, model_reports(model));
		}

		if (!clean) {
			disturbed++;
			survived += carries(result, &x);
			hold(model);
		}
	}
	TH_LOG("%u exchanges, %u disturbed, %u of those succeeded, %u wrong values that passed the CRC",
	       EXCHANGES, disturbed, survived, beyond_crc);
	EXPECT_LE(beyond_crc, 3);
	EXPECT_LE(noise_frames, 10);
	free(model);
}

TEST_HARNESS_MAIN
