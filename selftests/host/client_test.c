// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each function's request and reply. The figures are those of the worked examples in the
 * Modbus application protocol specification, V1.1b3.
 */
#include <kselftest_harness.h>

#include "bus/loopback.h"
#include "core/array.h"
#include "support/util.h"

#include <kmodbus.h>

FIXTURE(client)
{
	struct kmodbus_bus *bus;
	struct kmodbus_target to;
	struct kmodbus_error err;
	const char *answers[4]; /* used in turn; the last one repeats */
	int status; /* of each attempt, in place of an answer */
	char asked[3 * KMODBUS_PDU_MAX];
	unsigned int requests;
};

static int answer(void *context, unsigned int unit, const uint8_t *pdu, size_t length,
		  uint8_t reply[KMODBUS_PDU_MAX])
{
	FIXTURE_DATA(client) *self = context;
	unsigned int turn = self->requests++;

	(void)unit;
	snprintf(self->asked, sizeof(self->asked), "%s", hex_text(pdu, length));
	while (turn && (turn >= KMB_ARRAY_SIZE(self->answers) || !self->answers[turn]))
		turn--;
	if (self->status)
		return -self->status;
	return (int)hex_parse(self->answers[turn], reply, KMODBUS_PDU_MAX);
}

FIXTURE_SETUP(client)
{
	self->bus = kmb_loopback_open(answer, self);
	self->to.unit = 17;
	self->answers[0] = "";
}

FIXTURE_TEARDOWN(client)
{
	kmodbus_bus_close(self->bus);
}

#define CALL(name, ...) kmodbus_bus_##name(self->bus, &self->to, __VA_ARGS__, &self->err)
#define EXPECT_SAID(text) EXPECT_TRUE(text_has(self->err.message, text))

TEST_F(client, reads_bits_lowest_first)
{
	uint8_t bits[19];

	self->answers[0] = "01 03 CD 6B 05";
	ASSERT_EQ(0, CALL(read_bits, KMODBUS_TABLE_COIL, 19, 19, bits));
	EXPECT_STREQ("01 00 13 00 13", self->asked);
	EXPECT_STREQ("01 00 01 01 00 00 01 01 01 01 00 01 00 01 01 00 01 00 01",
		     hex_text(bits, 19));
	self->answers[0] = "02 01 02";
	ASSERT_EQ(0, CALL(read_bits, KMODBUS_TABLE_DISCRETE, 196, 2, bits));
	EXPECT_STREQ("02 00 C4 00 02", self->asked);
	EXPECT_STREQ("00 01", hex_text(bits, 2));
}

TEST_F(client, reads_registers)
{
	uint16_t values[3];

	self->answers[0] = "03 06 02 2B 00 00 00 64";
	ASSERT_EQ(0, CALL(read_registers, KMODBUS_TABLE_HOLDING, 107, 3, values));
	EXPECT_STREQ("03 00 6B 00 03", self->asked);
	EXPECT_EQ(555, values[0]);
	EXPECT_EQ(100, values[2]);
	self->answers[0] = "04 02 00 0A";
	ASSERT_EQ(0, CALL(read_registers, KMODBUS_TABLE_INPUT, 8, 1, values));
	EXPECT_STREQ("04 00 08 00 01", self->asked);
	EXPECT_EQ(10, values[0]);
}

TEST_F(client, writes)
{
	const uint8_t bits[] = { 1, 0, 1, 1, 0, 0, 1, 1, 7, 0 };
	const uint16_t values[] = { 0x000a, 0x0102 };

	self->answers[0] = "05 00 AC FF 00";
	EXPECT_EQ(0, CALL(write_coil, 172, true));
	EXPECT_STREQ("05 00 AC FF 00", self->asked);
	self->answers[0] = "06 00 01 00 03";
	EXPECT_EQ(0, CALL(write_register, 1, 3));
	EXPECT_STREQ("06 00 01 00 03", self->asked);
	self->answers[0] = "0F 00 13 00 0A";
	EXPECT_EQ(0, CALL(write_coils, 19, 10, bits));
	EXPECT_STREQ("0F 00 13 00 0A 02 CD 01", self->asked);
	self->answers[0] = "10 00 01 00 02";
	EXPECT_EQ(0, CALL(write_registers, 1, 2, values));
	EXPECT_STREQ("10 00 01 00 02 04 00 0A 01 02", self->asked);
	self->answers[0] = "16 00 04 00 F2 00 25";
	EXPECT_EQ(0, CALL(mask_write, 4, 0xf2, 0x25));
	EXPECT_STREQ("16 00 04 00 F2 00 25", self->asked);
}

TEST_F(client, writes_then_reads)
{
	const uint16_t out[] = { 255, 255, 255 };
	uint16_t in[6];

	self->answers[0] = "17 0C 00 FE 0A CD 00 01 00 03 00 0D 00 FF";
	ASSERT_EQ(0, CALL(write_read, 14, 3, out, 3, 6, in));
	EXPECT_STREQ("17 00 03 00 06 00 0E 00 03 06 00 FF 00 FF 00 FF", self->asked);
	EXPECT_EQ(0x0acd, in[1]);
	EXPECT_EQ(0x00ff, in[5]);
}

TEST_F(client, serial_line_functions)
{
	uint8_t status, id[KMODBUS_SERVER_ID_MAX];
	struct kmodbus_comm_events events;
	uint16_t word;

	self->answers[0] = "07 6D";
	ASSERT_EQ(0, CALL(read_exception_status, &status));
	EXPECT_EQ(0x6d, status);
	self->answers[0] = "08 00 00 A5 37";
	ASSERT_EQ(0, CALL(diagnostic, 0, 0xa537, &word));
	EXPECT_STREQ("08 00 00 A5 37", self->asked);
	EXPECT_EQ(0xa537, word);
	self->answers[0] = "0B FF FF 01 08";
	ASSERT_EQ(0, CALL(read_event_counter, &events));
	EXPECT_EQ(0xffff, events.status);
	EXPECT_EQ(264, events.event_count);
	self->answers[0] = "0C 08 00 00 01 08 01 21 20 00";
	ASSERT_EQ(0, CALL(read_event_log, &events));
	EXPECT_EQ(264, events.event_count);
	EXPECT_EQ(289, events.message_count);
	EXPECT_STREQ("20 00", hex_text(events.events, events.length));
	self->answers[0] = "11 03 2A FF 41";
	ASSERT_EQ(3, CALL(read_server_id, id));
	EXPECT_STREQ("2A FF 41", hex_text(id, 3));
}

TEST_F(client, forcing_listen_only_takes_silence_for_success)
{
	self->to.retries = 3;
	EXPECT_EQ(0, CALL(diagnostic, 4, 0, NULL));
	EXPECT_EQ(1U, self->requests);
	EXPECT_EQ(-ETIMEDOUT, CALL(diagnostic, 0, 0, NULL));
	EXPECT_SAID("in 4 attempts");
}

TEST_F(client, files_and_fifo)
{
	uint16_t a[3] = { 0x06af, 0x04be, 0x100d }, b[KMODBUS_FIFO_MAX];
	const struct kmodbus_file_record written = { 4, 7, 3, a };
	const struct kmodbus_file_record wanted[] = { { 4, 1, 2, a }, { 3, 9, 2, b } };

	self->answers[0] = "15 0D 06 00 04 00 07 00 03 06 AF 04 BE 10 0D";
	EXPECT_EQ(0, CALL(write_file, &written, 1));
	EXPECT_STREQ(self->answers[0], self->asked);
	self->answers[0] = "14 0C 05 06 0D FE 00 20 05 06 33 CD 00 40";
	ASSERT_EQ(0, CALL(read_file, wanted, 2));
	EXPECT_STREQ("14 0E 06 00 04 00 01 00 02 06 00 03 00 09 00 02", self->asked);
	EXPECT_EQ(0x0020, a[1]);
	EXPECT_EQ(0x33cd, b[0]);
	self->answers[0] = "18 00 06 00 02 01 B8 12 84";
	ASSERT_EQ(2, CALL(read_fifo, 1246, b));
	EXPECT_STREQ("18 04 DE", self->asked);
	EXPECT_EQ(0x1284, b[1]);
}

static void note_object(void *context, unsigned int object, const uint8_t *value, size_t length)
{
	sprintf(strchr(context, '\0'), "%u=%.*s ", object, (int)length, value);
}

TEST_F(client, device_id_follows_more)
{
	char seen[256] = "";

	self->answers[0] = "2B 0E 01 01 FF 02 02 00 02 41 42 01 01 43";
	self->answers[1] = "2B 0E 01 01 00 00 01 02 02 56 31";
	ASSERT_EQ(0, CALL(read_device_id, KMODBUS_ID_BASIC, 0, note_object, seen));
	EXPECT_STREQ("2B 0E 01 02", self->asked);
	EXPECT_STREQ("0=AB 1=C 2=V1 ", seen);
}

TEST_F(client, device_id_that_never_moves_on_ends)
{
	char seen[256] = "";

	self->answers[0] = "2B 0E 01 01 FF 01 01 00 01 41";
	EXPECT_EQ(-EPROTO, CALL(read_device_id, KMODBUS_ID_BASIC, 0, note_object, seen));
	EXPECT_EQ(2U, self->requests);
}

/* In @guarded, X marks each byte of the reply that can't change unnoticed. */
static const struct {
	const char *request, *reply, *guarded;
} exchanges[] = {
	{ "01 00 13 00 13", "01 03 CD 6B 05", "XX..." },
	{ "03 00 6B 00 02", "03 04 02 2B 00 00", "XX...." },
	{ "05 00 AC FF 00", "05 00 AC FF 00", "XXXXX" },
	{ "06 00 01 00 03", "06 00 01 00 03", "XXXXX" },
	{ "07", "07 6D", "X." },
	{ "08 00 00 A5 37", "08 00 00 A5 37", "XXXXX" },
	{ "08 00 0B 00 00", "08 00 0B 00 09", "XXX.." },
	{ "0B", "0B FF FF 01 08", "X...." },
	{ "0C", "0C 08 00 00 01 08 01 21 20 00", "XX........" },
	{ "0F 00 13 00 0A 02 CD 01", "0F 00 13 00 0A", "XXXXX" },
	{ "10 00 01 00 01 02 00 0A", "10 00 01 00 01", "XXXXX" },
	{ "11", "11 02 2A FF", "XX.." },
	{ "14 07 06 00 04 00 01 00 01", "14 04 03 06 0D FE", "XXXX.." },
	{ "15 09 06 00 04 00 07 00 01 06 AF", "15 09 06 00 04 00 07 00 01 06 AF", "XXXXXXXXXXX" },
	{ "16 00 04 00 F2 00 25", "16 00 04 00 F2 00 25", "XXXXXXX" },
	{ "17 00 03 00 01 00 0E 00 01 02 00 FF", "17 02 00 FE", "XX.." },
	{ "18 04 DE", "18 00 04 00 01 01 B8", "XXXXX.." },
	{ "2B 0E 04 01", "2B 0E 04 81 00 00 01 01 01 41", "XXX.X.XXX." },
};

static void load_exchange(size_t index, struct kmodbus_query *query, struct kmodbus_reply *reply)
{
	*query = (struct kmodbus_query){ .target.unit = 1 };
	*reply = (struct kmodbus_reply){ .unit = 1 };
	query->length = hex_parse(exchanges[index].request, query->pdu, sizeof(query->pdu));
	reply->length = hex_parse(exchanges[index].reply, reply->pdu, sizeof(reply->pdu));
}

TEST(only_the_right_length_passes)
{
	for (size_t i = 0; i < KMB_ARRAY_SIZE(exchanges); i++) {
		struct kmodbus_query query;
		struct kmodbus_reply reply;
		size_t right;

		load_exchange(i, &query, &reply);
		right = reply.length;
		for (reply.length = 0; reply.length <= sizeof(reply.pdu); reply.length++) {
			ASSERT_EQ(reply.length == right ? 0 : -EPROTO,
				  kmodbus_reply_check(&reply, &query, NULL))
			{
				TH_LOG("%s with %u bytes", exchanges[i].reply, reply.length);
			}
		}
	}
}

TEST(every_count_and_repeated_field_is_checked)
{
	for (size_t i = 0; i < KMB_ARRAY_SIZE(exchanges); i++) {
		for (size_t bit = 0; bit < 8 * strlen(exchanges[i].guarded); bit++) {
			struct kmodbus_query query;
			struct kmodbus_reply reply;

			load_exchange(i, &query, &reply);
			reply.pdu[bit / 8] ^= 1 << bit % 8;
			ASSERT_EQ(exchanges[i].guarded[bit / 8] == 'X' ? -EPROTO : 0,
				  kmodbus_reply_check(&reply, &query, NULL))
			{
				TH_LOG("%s", hex_text(reply.pdu, reply.length));
			}
		}
	}
}

TEST_F(client, a_failure_leaves_the_output_alone)
{
	uint16_t values[2] = { 7, 7 };

	self->answers[0] = "03 02 00 2A";
	EXPECT_EQ(-EPROTO, CALL(read_registers, KMODBUS_TABLE_HOLDING, 0, 2, values));
	EXPECT_SAID("[03 02 00 2A]");
	EXPECT_EQ(7, values[0]);
	self->answers[0] = "83 02";
	EXPECT_EQ(-EREMOTEIO, CALL(read_registers, KMODBUS_TABLE_HOLDING, 9, 2, values));
	EXPECT_EQ(2, self->err.exception);
	EXPECT_SAID("at address 9 with exception 2, illegal data address");
	EXPECT_EQ(7, values[0]);
}

TEST_F(client, each_status_names_its_cause)
{
	static const struct {
		int status;
		const char *words;
	} cases[] = {
		{ ETIMEDOUT, "no reply from unit 17" },
		{ EBADMSG, "damaged" },
		{ EPROTO, "does not answer" },
		{ ECOMM, "collision" },
		{ EBUSY, "never fell silent" },
		{ EIO, "flow control" },
		{ ENODEV, "port is gone" },
		{ ECANCELED, "cancelled" },
		{ EHOSTDOWN, "stopped replying" },
		{ ENOLCK, "claim" },
	};

	for (size_t i = 0; i < KMB_ARRAY_SIZE(cases); i++) {
		self->status = cases[i].status;
		EXPECT_EQ(-cases[i].status, CALL(write_register, 0, 0));
		EXPECT_EQ(cases[i].status, self->err.code);
		EXPECT_SAID(cases[i].words);
	}
}

TEST(each_flaw_has_its_own_name_and_cure)
{
	struct kmodbus_query query = { .target.unit = 1, .length = 1, .pdu = { 7 } };
	struct kmodbus_error said[KMODBUS_FLAW_ECHO_MISSING + 1];

	for (unsigned int flaw = 0; flaw < KMB_ARRAY_SIZE(said); flaw++) {
		struct kmodbus_reply reply = { .status = EBADMSG, .flaw = flaw, .length = 256 };

		ASSERT_EQ(-EBADMSG, kmodbus_reply_check(&reply, &query, &said[flaw]));
		EXPECT_STRNE("unknown", kmodbus_flaw_name(flaw));
		for (unsigned int other = 0; other < flaw; other++)
			EXPECT_STRNE(said[other].message, said[flaw].message);
	}
}

TEST_F(client, bad_counts_and_addresses_are_not_sent)
{
	static uint16_t words[200];
	static uint8_t bits[2100];
	const struct kmodbus_file_record big = { 1, 0, 123, words }, none = { 0, 0, 1, words };
	const struct kmodbus_file_record two[] = { { 1, 0, 62, words }, { 1, 0, 62, words } };

	EXPECT_EQ(-ERANGE, CALL(read_registers, KMODBUS_TABLE_HOLDING, 0, 126, words));
	EXPECT_SAID("1 to 125");
	EXPECT_EQ(-ERANGE, CALL(read_registers, KMODBUS_TABLE_HOLDING, 0, 0, words));
	EXPECT_EQ(-ERANGE, CALL(read_registers, KMODBUS_TABLE_INPUT, 65535, 2, words));
	EXPECT_EQ(-ERANGE, CALL(read_bits, KMODBUS_TABLE_COIL, 0, 2001, bits));
	EXPECT_EQ(-EINVAL, CALL(read_bits, KMODBUS_TABLE_HOLDING, 0, 1, bits));
	EXPECT_EQ(-EINVAL, CALL(read_registers, KMODBUS_TABLE_COIL, 0, 1, words));
	EXPECT_EQ(-ERANGE, CALL(write_register, 65536, 0));
	EXPECT_EQ(-ERANGE, CALL(write_coils, 0, 1969, bits));
	EXPECT_EQ(-ERANGE, CALL(write_registers, 0, 124, words));
	EXPECT_EQ(-ERANGE, CALL(write_read, 0, 122, words, 0, 1, words));
	EXPECT_EQ(-ERANGE, CALL(write_file, &big, 1));
	EXPECT_EQ(-ERANGE, CALL(write_file, &none, 1));
	EXPECT_EQ(-ERANGE, CALL(read_file, two, 2));
	EXPECT_EQ(-ERANGE, CALL(read_file, two, 0));
	EXPECT_EQ(0U, self->requests);
}

TEST_F(client, bad_targets_and_pdus_are_not_sent)
{
	const struct kmodbus_target bad[] = {
		{ .unit = 256 },
		{ .unit = 1, .retries = 256 },
		{ .unit = 1, .priority = 8 },
		{ .unit = 1, .timeout_us = 60000001 },
	};
	uint8_t pdu[254] = { 0x83 };
	struct kmodbus_query query;
	uint16_t value;

	for (size_t i = 0; i < KMB_ARRAY_SIZE(bad); i++)
		EXPECT_EQ(-ERANGE, kmodbus_bus_write_register(self->bus, &bad[i], 0, 0, NULL));
	EXPECT_EQ(-EMSGSIZE, kmodbus_query_raw(&query, &self->to, pdu, 0, NULL));
	EXPECT_EQ(-EMSGSIZE, kmodbus_query_raw(&query, &self->to, pdu, 254, NULL));
	EXPECT_EQ(-EINVAL, kmodbus_query_raw(&query, &self->to, pdu, 2, NULL));
	self->to.reserved[5] = 1;
	EXPECT_EQ(-EINVAL, CALL(write_register, 0, 0));
	EXPECT_SAID("reserved");
	self->to = (struct kmodbus_target){ .unit = KMODBUS_BROADCAST };
	EXPECT_EQ(-EINVAL, CALL(read_registers, KMODBUS_TABLE_HOLDING, 0, 1, &value));
	EXPECT_EQ(0U, self->requests);
}

TEST_F(client, a_reply_is_decoded_only_with_its_own_query)
{
	struct kmodbus_query query, other;
	struct kmodbus_reply reply;
	uint16_t value = 0;
	uint8_t bit;

	self->answers[0] = "03 02 00 2A";
	ASSERT_EQ(0, kmodbus_query_read(&query, &self->to, KMODBUS_TABLE_HOLDING, 0, 1, NULL));
	other = query;
	query.tag = 5;
	ASSERT_EQ(0, kmodbus_bus_submit(self->bus, &query, NULL));
	ASSERT_EQ(0, kmodbus_bus_collect(self->bus, &reply, 0, NULL));
	EXPECT_EQ(-EINVAL, kmodbus_reply_registers(&reply, &other, &value, NULL));
	EXPECT_EQ(-EINVAL, kmodbus_reply_bits(&reply, &query, &bit, NULL));
	EXPECT_EQ(0, kmodbus_reply_registers(&reply, &query, &value, NULL));
	EXPECT_EQ(42, value);
	EXPECT_EQ(-EAGAIN, kmodbus_bus_collect(self->bus, &reply, 0, NULL));
}

TEST_HARNESS_MAIN
