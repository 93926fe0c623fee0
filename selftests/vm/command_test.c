// SPDX-License-Identifier: GPL-2.0-only
/* The contract of list, config, read, write and raw: output, frames and exit status. */
#include <kselftest_harness.h>

#include <signal.h>

#include "station.h"

FIXTURE(command)
{
	struct sim_line *line;
	struct sim_unit *units;
	struct station station;
};

FIXTURE_SETUP(command)
{
	self->line = sim_line_new(115200, "8E1");
	self->units = sim_unit_new(self->line, 1, 2, "strict=1");
	station_start(&self->station, self->line, "direction=rts", "--name plant --timeout 100");
}

FIXTURE_TEARDOWN(command)
{
	station_stop(&self->station);
	sim_line_free(self->line);
}

#define EXPECT_RUN(status, output, ...)                         \
	do {                                                    \
		EXPECT_EQ(status, kmodbus_status(__VA_ARGS__)); \
		EXPECT_STREQ(output, last_run->out);            \
	} while (0)
#define EXPECT_SAID(text) EXPECT_TRUE(text_has(last_run->err, text))
#define EXPECT_PRINTED(text) EXPECT_TRUE(text_has(last_run->out, text))

/* The one frame sent since the last call, without its CRC. */
static const char *sent(FIXTURE_DATA(command) * self)
{
	struct trace *trace = trace_take(self->line);
	int port = (int)self->station.port->index;
	const struct trace_frame *frame = trace_frame(trace, port, 0);
	const char *text =
		trace_count(trace, port) == 1 ? hex_text(frame->data, frame->len - 2) : "not one";

	trace_free(trace);
	return text;
}

static size_t lines_in(const char *text)
{
	size_t count = 0;

	for (; *text; text++)
		count += *text == '\n';
	return count;
}

TEST_F(command, read_prints_a_line_per_register)
{
	EXPECT_RUN(0, "16\t1016\n17\t1017\n", "read -u 1 0x10 2");
	EXPECT_STREQ("", last_run->err);
	EXPECT_STREQ("01 03 00 10 00 02", sent(self));
	EXPECT_RUN(0, "10\t2010\n", "-u 2 read 010 --table=Input");
	EXPECT_STREQ("02 04 00 0A 00 01", sent(self));
	EXPECT_RUN(0, "10002\t1\n10003\t0\n", "read -u 1 --modicon 10002 2");
	EXPECT_STREQ("01 02 00 01 00 02", sent(self));
	EXPECT_RUN(0, "64534\t-2\n", "read -u 1 --signed 64534");
	EXPECT_RUN(0, "0\t0x03E8\n", "read -u 1 -x 0");
	EXPECT_EQ(0, kmodbus_status("read -u 1 3 --json"));
	EXPECT_PRINTED(
		"{\"unit\":1,\"table\":\"holding\",\"address\":3,\"value\":1003,\"round\":0,");
}

TEST_F(command, a_long_read_takes_several_requests)
{
	EXPECT_EQ(0, kmodbus_status("read -u 1 0 251"));
	EXPECT_EQ(251U, lines_in(last_run->out));
	EXPECT_PRINTED("124\t1124\n125\t1125\n");
	EXPECT_PRINTED("250\t1250\n");
	EXPECT_EQ(3, sim_get(self->units, "answered"));
}

TEST_F(command, repeat_sends_exactly_that_many)
{
	EXPECT_RUN(0, "0\t1000\n1\t1001\n0\t1000\n1\t1001\n", "read -u 1 --repeat 2 0 2");
	EXPECT_EQ(0, kmodbus_status("read -u 1 --repeat 100 0"));
	EXPECT_EQ(100U, lines_in(last_run->out));
	EXPECT_EQ(102, sim_get(self->units, "answered"));
	EXPECT_EQ(0, sim_get(self->units, "ignored"));
}

TEST_F(command, every_runs_on_the_kernels_cycle)
{
	struct trace *trace;
	int port = (int)self->station.port->index;
	int64_t span_ns;

	EXPECT_RUN(0, "7\t1007\n7\t1007\n7\t1007\n", "read -u 1 --every 50ms --repeat 3 7");
	trace = trace_take(self->line);
	ASSERT_LE(3U, trace_count(trace, port));
	span_ns = trace_frame(trace, port, 2)->start_ns - trace_frame(trace, port, 0)->start_ns;
	EXPECT_GT(has_exact_clock() ? NS_PER_MS : 50 * NS_PER_MS, llabs(span_ns - 100 * NS_PER_MS));
	trace_free(trace);

	EXPECT_RUN(1, "", "read -u 1 --every 1ms 0 100");
	EXPECT_SAID("% of the wire");
	sim_react(self->line, "%s", "");
	EXPECT_RUN(3, "7\t1007\n", "read -u 1 --every 300ms --repeat 2 7");
}

TEST_F(command, an_endless_read_ends_on_a_signal_or_with_the_port)
{
	struct proc *cyclic = proc_start("kmodbus read -u 1 --every 20ms 0");
	struct proc *plain = proc_start("kmodbus read -u 2 --repeat 0 0");

	ASSERT_TRUE(proc_wait_text(cyclic, "0\t1000\n", STATION_WAIT_MS));
	ASSERT_TRUE(proc_wait_text(plain, "0\t2000\n", STATION_WAIT_MS));
	EXPECT_EQ(0, proc_stop(cyclic, SIGINT));
	sim_port_unplug(self->station.port);
	EXPECT_EQ(6, proc_wait(plain, STATION_WAIT_MS));
	proc_free(cyclic);
	proc_free(plain);
}

TEST_F(command, write_picks_the_function)
{
	static const char *const cases[][2] = {
		{ "-u 1 1 3", "01 06 00 01 00 03" },
		{ "1 -2 -u 1", "01 06 00 01 FF FE" },
		{ "-u 1 1 3 --multiple", "01 10 00 01 00 01 02 00 03" },
		{ "-u 1 --modicon 40002 10 0x102", "01 10 00 01 00 02 04 00 0A 01 02" },
		{ "-u 1 -t coil 172 on", "01 05 00 AC FF 00" },
		{ "-u 1 -t coil 19 1 0 1", "01 0F 00 13 00 03 01 05" },
		{ "-u 0 1 3", "00 06 00 01 00 03" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_RUN(0, "", "write %s", cases[i][0]);
		EXPECT_STREQ(cases[i][1], sent(self));
	}
}

TEST_F(command, raw_passes_any_function)
{
	EXPECT_RUN(0, "03 02 03 E8\n", "raw -u 1 3 0000 '00 0x01'");
	sim_react(self->line, "+3ms 01 41 DE AD BE EF 01 61 BA");
	EXPECT_RUN(0, "41 DE AD BE EF 01\n", "raw -u 1 41 01");
	sim_react(self->line, "+3ms [ 01 C1 01 ]");
	EXPECT_EQ(4, kmodbus_status("raw -u 1 41 01 --json"));
	EXPECT_PRINTED("\"pdu\":\"C1 01\",\"exception\":1,");
	sim_react(self->line, "+3ms 02 06 00 00 00 02 08 38");
	EXPECT_RUN(0, "06 00 00 00 02\n", "raw -u 0 --broadcast-reply 06 4000 0002");
}

TEST_F(command, each_failure_has_its_exit_status)
{
	EXPECT_RUN(3, "", "read -u 9 0 --timeout 20 --retries 2");
	EXPECT_SAID("no reply from unit 9");
	EXPECT_SAID("in 3 attempts");
	sim_react(self->line, "+3ms [ 01 83 02 ]");
	EXPECT_RUN(4, "", "read -u 1 0");
	EXPECT_SAID("illegal data address");
	sim_react(self->line, "+3ms 01 03 02 00 2A 9B 39");
	EXPECT_RUN(5, "", "read -u 1 0");
	EXPECT_SAID("swap-crc");
	sim_react(self->line, "+3ms [ 01 06 00 01 00 04 ]");
	EXPECT_RUN(5, "", "write -u 1 1 3");
	EXPECT_SAID("does not answer");
	sim_react(self->line, "+3ms 01 03 02 00 2B 39 9B");
	EXPECT_RUN(0, "0\t1000\n", "read -u 1 0 --retries 1");
}

TEST_F(command, the_bus_is_the_option_the_variable_or_the_only_one)
{
	struct station second;

	station_start(&second, self->line, NULL, "--listen-only");
	EXPECT_RUN(2, "", "read -u 1 0");
	EXPECT_SAID("choose one with -b or $KMODBUS_BUS: plant, /dev/kmodbus1");
	setenv("KMODBUS_BUS", "/dev/kmodbus1", 1);
	EXPECT_RUN(1, "", "read -u 1 0");
	EXPECT_SAID("listen-only");
	EXPECT_RUN(0, "0\t1000\n", "read -u 1 0 -b plant");
	EXPECT_RUN(0, "0\t1000\n", "read -u 1 0 -b 0");
	EXPECT_RUN(1, "", "read -u 1 0 -b plan");

	EXPECT_EQ(0, kmodbus_status("list"));
	EXPECT_EQ(3U, lines_in(last_run->out));
	EXPECT_PRINTED("listen-only");
	EXPECT_EQ(0, kmodbus_status("list --json"));
	EXPECT_EQ(2U, lines_in(last_run->out));
	EXPECT_PRINTED("{\"path\":\"/dev/kmodbus0\",\"bus\":0,\"name\":\"plant\",");
	EXPECT_PRINTED("\"baud\":115200,\"format\":\"8E1\",\"direction\":\"rts\"");
	station_stop(&second);
}

TEST_F(command, config_changes_a_running_bus)
{
	sim_line_retime(self->line, 9600, "8N2");
	sim_unit_new(self->line, 7, 7, "swap_crc=1");
	EXPECT_RUN(0, "", "config baud=9600 format=8n2 hold=none");
	EXPECT_RUN(0, "0\t1000\n", "read -u 1 0");
	EXPECT_RUN(3, "", "read -u 7 0");
	EXPECT_RUN(0, "", "config -u 7 swap-crc=yes");
	EXPECT_RUN(0, "0\t7000\n", "read -u 7 0");

	EXPECT_RUN(1, "", "config baud=1200 direction=driver");
	EXPECT_SAID("set up on attaching");
	EXPECT_RUN(2, "", "config ports=1");
	EXPECT_EQ(0, kmodbus_status("config"));
	EXPECT_PRINTED("baud = 9600\nformat = 8N2\n");
	EXPECT_PRINTED("timeout = 100ms\nhold = none\n");
	EXPECT_PRINTED("[unit 7]\n");
}

TEST_HARNESS_MAIN
