// SPDX-License-Identifier: GPL-2.0-only
/* Against other Modbus stacks on a simulated line: as their client, and as their server. */
#include <kselftest_harness.h>

#include "station.h"

#define PYTHON_WAIT_MS 100000

FIXTURE(peers)
{
	struct sim_line *line;
	struct station ours;
	struct sim_port *theirs;
	struct proc *server;
	struct kmodbus_target to;
	struct kmodbus_error err;
};

FIXTURE_SETUP(peers)
{
	self->line = sim_line_new(115200, "8E1");
	station_start(&self->ours, self->line, "direction=rts", "--direction rts");
	self->theirs = sim_port_new(self->line, NULL);
	self->to.unit = 1;
}

FIXTURE_TEARDOWN(peers)
{
	if (self->err.code)
		TH_LOG("last error: %s", self->err.message);
	proc_free(self->server);
	station_stop(&self->ours);
	sim_line_free(self->line);
}

#define CALL(name, ...) kmodbus_bus_##name(self->ours.bus, &self->to, __VA_ARGS__, &self->err)

/* Functions 1, 2, 5 and 15, at their largest. */
static void try_bits(struct __test_metadata *_metadata, FIXTURE_DATA(peers) * self)
{
	uint8_t out[KMODBUS_READ_BITS_MAX] = {}, in[KMODBUS_READ_BITS_MAX];

	for (size_t i = 0; i < sizeof(out); i++)
		out[i] = i % 3 == 0;
	EXPECT_EQ(0, CALL(read_bits, KMODBUS_TABLE_DISCRETE, 3, sizeof(in), in));
	EXPECT_EQ(0, memcmp(out, in, sizeof(in)));
	EXPECT_EQ(0, CALL(write_coils, 7, KMODBUS_WRITE_BITS_MAX, out));
	EXPECT_EQ(0, CALL(write_coil, 8, true));
	out[1] = 1;
	EXPECT_EQ(0, CALL(read_bits, KMODBUS_TABLE_COIL, 7, KMODBUS_WRITE_BITS_MAX, in));
	EXPECT_EQ(0, memcmp(out, in, KMODBUS_WRITE_BITS_MAX));
}

/* Functions 3, 4, 6, 16, 22 and 23, and an exception. */
static void try_registers(struct __test_metadata *_metadata, FIXTURE_DATA(peers) * self)
{
	uint16_t out[KMODBUS_READ_REGISTERS_MAX], in[KMODBUS_READ_REGISTERS_MAX];

	ASSERT_EQ(0, CALL(read_registers, KMODBUS_TABLE_INPUT, 1000, 125, out));
	EXPECT_EQ(1124, out[124]);
	EXPECT_EQ(0, CALL(write_registers, 50, 123, out));
	EXPECT_EQ(0, CALL(read_registers, KMODBUS_TABLE_HOLDING, 50, 123, in));
	EXPECT_EQ(0, memcmp(out, in, 123 * sizeof(*in)));
	EXPECT_EQ(0, CALL(write_register, 4, 0x12));
	EXPECT_EQ(0, CALL(mask_write, 4, 0xf2, 0x25));
	EXPECT_EQ(0, CALL(write_read, 5, 1, out, 4, 2, in));
	EXPECT_EQ(0x17, in[0]);
	EXPECT_EQ(1000, in[1]);
	EXPECT_EQ(-EREMOTEIO, CALL(read_registers, KMODBUS_TABLE_HOLDING, 2999, 2, in));
	EXPECT_EQ(KMODBUS_EXCEPTION_ILLEGAL_ADDRESS, self->err.exception);
}

TEST_F(peers, client_of_libmodbus)
{
	uint8_t id[KMODBUS_SERVER_ID_MAX + 1] = {};

	self->server = proc_start("libmodbus_tables %s", self->theirs->path);
	ASSERT_TRUE(proc_wait_text(self->server, "ready", STATION_WAIT_MS));
	try_bits(_metadata, self);
	try_registers(_metadata, self);
	ASSERT_LT(2, CALL(read_server_id, id));
	EXPECT_TRUE(text_has((char *)id + 2, "LMB"));
	self->err.code = 0;
}

static void join_objects(void *context, unsigned int object, const uint8_t *value, size_t length)
{
	sprintf(strchr(context, '\0'), "[%u %.*s]", object, (int)length, value);
}

static void try_diagnostics(struct __test_metadata *_metadata, FIXTURE_DATA(peers) * self)
{
	static const uint16_t subfunctions[] = { 1, 2, 3, 10, 11, 12, 13, 14, 15, 16, 17, 18, 20 };
	struct kmodbus_comm_events events;
	uint8_t status = 0xff;
	uint16_t word = 0;

	EXPECT_EQ(0, CALL(read_exception_status, &status));
	EXPECT_NE(0xff, status);
	EXPECT_EQ(0, CALL(diagnostic, 0, 0xa537, &word));
	EXPECT_EQ(0xa537, word);
	for (size_t i = 0; i < ARRAY_SIZE(subfunctions); i++)
		EXPECT_EQ(0, CALL(diagnostic, subfunctions[i], 0, &word));
	EXPECT_EQ(0, CALL(read_event_counter, &events));
	EXPECT_EQ(0, events.status);
	EXPECT_EQ(0, CALL(read_event_log, &events));
	EXPECT_EQ(0, events.status);
}

TEST_F_TIMEOUT(peers, client_of_pymodbus, 120)
{
	uint16_t words[KMODBUS_FIFO_MAX] = { 0x1234 };
	const struct kmodbus_file_record record = { 1, 2, 1, words };
	char text[KMODBUS_SERVER_ID_MAX + 1] = "";

	self->server =
		proc_start("python3 selftests/peers/pymodbus_tables.py %s", self->theirs->path);
	ASSERT_TRUE(proc_wait_text(self->server, "ready", PYTHON_WAIT_MS));
	try_bits(_metadata, self);
	try_registers(_metadata, self);
	try_diagnostics(_metadata, self);
	EXPECT_EQ(0, CALL(read_device_id, KMODBUS_ID_BASIC, 0, join_objects, text));
	EXPECT_STREQ("[0 Vendor][1 Product][2 1.2]", text);
	EXPECT_LT(0, CALL(read_server_id, (uint8_t *)text));
	EXPECT_TRUE(text_has(text, "Vendor"));
	EXPECT_EQ(0, CALL(write_file, &record, 1));
	EXPECT_EQ(0, CALL(read_fifo, 0, words));

	/* Its function 20 stores nothing and returns no records, which must not pass for data. */
	EXPECT_EQ(-EPROTO, CALL(read_file, &record, 1));
	EXPECT_TRUE(text_has(self->err.message, "[14 00]"));
	self->err.code = 0;
}

#define SERVED "-u 1 --set discrete:0=0,1,1 --set input:0=7,40000"
#define TOUR "coils: 1 0 1 1\ndiscrete: 0 1 1\nholding: 23 65535 3 4\ninput: 7 40000\nboth: 3 18\n"

TEST_F(peers, server_of_libmodbus)
{
	self->server = station_serve(&self->ours, SERVED);
	EXPECT_EQ(0, keep_run(proc_run("libmodbus_tour %s", self->theirs->path)));
	EXPECT_STREQ(TOUR "id: 1 255 116 97 98 108 101 115\nbeyond: Illegal data address\n",
		     last_run->out);
}

TEST_F_TIMEOUT(peers, server_of_pymodbus, 120)
{
	struct proc *client;

	self->server = station_serve(&self->ours, SERVED);
	client = proc_start("python3 selftests/peers/pymodbus_tour.py %s", self->theirs->path);
	EXPECT_EQ(0, proc_wait(client, PYTHON_WAIT_MS));
	EXPECT_STREQ("", client->err);
	EXPECT_STREQ(TOUR "status: 13\nloopback: 42295\nevents: 12\nlog: 12\nid: tables\n"
			  "file: 1234\nfifo:\nvendor: kmodbus\nbeyond: 2\n",
		     client->out);
	proc_free(client);
}

#define MBPOLL(options, values)                                                                \
	keep_run(proc_run("mbpoll -m rtu -b 115200 -P even -a 1 -0 -1 " options " %s " values, \
			  self->theirs->path))

TEST_F(peers, server_of_mbpoll)
{
	self->server = station_serve(&self->ours, SERVED);
	EXPECT_EQ(0, MBPOLL("-t 4 -r 5", "11 22"));
	EXPECT_EQ(0, MBPOLL("-t 4 -r 5 -c 2", ""));
	EXPECT_TRUE(text_has(last_run->out, "[5]: \t11\n[6]: \t22\n"));
	EXPECT_EQ(0, MBPOLL("-t 0 -r 9", "1"));
	EXPECT_EQ(0, MBPOLL("-t 0 -r 8 -c 2", ""));
	EXPECT_TRUE(text_has(last_run->out, "[8]: \t0\n[9]: \t1\n"));
	EXPECT_EQ(0, MBPOLL("-t 1 -r 1", ""));
	EXPECT_TRUE(text_has(last_run->out, "[1]: \t1\n"));
	EXPECT_EQ(0, MBPOLL("-t 3 -r 0", ""));
	EXPECT_TRUE(text_has(last_run->out, "[0]: \t7\n"));
}

/* The GE Multilin PQMII manual's example frames, with their CRCs put right. */
TEST_F(peers, frames_of_the_pqmii_manual)
{
	static const char *const frames[][2] = {
		{ "11 03 00 6B 00 03 76 87", "11 03 06 02 2B 00 00 00 64 C8 BA" },
		{ "11 05 00 01 FF 00 DF 6A", "11 05 00 01 FF 00 DF 6A" },
		{ "11 06 10 20 01 E4 8F 8B", "11 06 10 20 01 E4 8F 8B" },
		{ "11 07 4C 22", "11 07 2C 22 28" },
		{ "11 08 00 00 00 00 E2 9B", "11 08 00 00 00 00 E2 9B" },
		{ "11 10 10 28 00 02 04 01 F4 27 10 33 23", "11 10 10 28 00 02 C7 90" },
		{ "11 10 00 80 00 02 04 00 05 00 01 7E CE", "11 10 00 80 00 02 42 B0" },
		{ "00 05 00 22 FF 00 2D E1", "" },
		{ "00 10 00 F0 00 04 08 0D 1B 27 1F 0A 1D 07 CD 9D 8D", "" },
	};
	const uint16_t range[] = { 500, 10000 }, command[] = { 5, 1 };
	const uint16_t clock[] = { 0x0d1b, 0x271f, 0x0a1d, 0x07cd };
	struct station meter;
	struct trace *trace;
	uint16_t values[3];
	uint8_t status;

	station_attach(&meter, self->theirs, "--direction none");
	self->server = station_serve(&meter, "-u 17 --set 0x6B=555,0,100 --set coil:2=1,1,0,1");
	self->to.unit = 17;
	EXPECT_EQ(0, CALL(read_registers, KMODBUS_TABLE_HOLDING, 0x6b, 3, values));
	EXPECT_EQ(555, values[0]);
	EXPECT_EQ(0, CALL(write_coil, 1, true));
	EXPECT_EQ(0, CALL(write_register, 0x1020, 0x01e4));
	/* The status is coils 0 to 7, so start again without the one that was just set. */
	proc_free(self->server);
	self->server = station_serve(&meter, "-u 17 --set coil:2=1,1,0,1");
	EXPECT_EQ(0, CALL(read_exception_status, &status));
	EXPECT_EQ(0, CALL(diagnostic, 0, 0, NULL));
	EXPECT_EQ(0, CALL(write_registers, 0x1028, 2, range));
	EXPECT_EQ(0, CALL(write_registers, 0x80, 2, command));
	self->to.unit = KMODBUS_BROADCAST;
	EXPECT_EQ(0, CALL(write_coil, 0x22, true));
	EXPECT_EQ(0, CALL(write_registers, 0xf0, 4, clock));

	sleep_ms(20);
	trace = trace_take(self->line);
	for (size_t i = 0; i < ARRAY_SIZE(frames); i++) {
		EXPECT_STREQ(frames[i][0], trace_hex(trace, self->ours.port->index, i));
		EXPECT_STREQ(frames[i][1], trace_hex(trace, self->theirs->index, i));
	}
	trace_free(trace);
	station_stop(&meter);
}

TEST_HARNESS_MAIN
