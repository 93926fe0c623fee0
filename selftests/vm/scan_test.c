// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <kselftest_harness.h>

#include "rig.h"
#include "scene.h"

FIXTURE(scan)
{
	struct scene scene;
	struct proc *scan;
};

FIXTURE_SETUP(scan)
{
	self->scene = scene_new(19200, "baud_max=115200", (struct kmodbus_start){});
}

FIXTURE_TEARDOWN(scan)
{
	proc_free(self->scan);
	scene_free(&self->scene);
}

TEST_F(scan, finds_units_at_both_ends_with_reads_only)
{
	struct trace *trace;

	sim_unit_new(self->scene.line, 1, 1, NULL);
	sim_unit_new(self->scene.line, 247, 248, NULL);
	self->scan = run_kmodbus("scan --json --timeout 10");
	EXPECT_EQ(0, self->scan->status);
	EXPECT_STREQ("1 19200 8E1 true null|247 19200 8E1 true null|",
		     json_pick(self->scan->out, "unit baud format sound profile"));
	trace = trace_take(self->scene.line);
	EXPECT_GE(trace_count(trace, (int)self->scene.port->index), 247);
	for (size_t i = 0; i < trace->frames; i++) {
		EXPECT_NE(KMODBUS_BROADCAST, trace->frame[i].data[0]);
		EXPECT_EQ(3, trace->frame[i].data[1] & 0x7f);
	}
	trace_free(trace);
}

TEST_F(scan, an_exception_is_a_unit_and_a_bad_crc_is_named)
{
	sim_react(self->scene.line, "+3ms [ 01 83 02 ]");
	for (int i = 0; i < 3; i++)
		sim_react(self->scene.line, "+3ms 02 03 02 00 07 86 BD");
	self->scan = run_kmodbus("scan --units 1-3 --json --no-identify");
	EXPECT_EQ(0, self->scan->status);
	EXPECT_STREQ("1 true 2|2 false crc_swapped|",
		     json_pick(self->scan->out, "unit sound exception flaw"));
}

TEST_F(scan, a_slow_unit_is_asked_again)
{
	sim_unit_new(self->scene.line, 2, 2, "delay_ns=450000000");
	self->scan = run_kmodbus("scan --units 1-4 --json --no-identify");
	EXPECT_STREQ("2|", json_pick(self->scan->out, "unit"));
}

TEST_F(scan, an_echo_is_no_unit)
{
	sim_set(self->scene.port, "echo=1");
	self->scan = run_kmodbus("scan --units 1-3 --timeout 20");
	EXPECT_EQ(3, self->scan->status);
	EXPECT_STREQ("", self->scan->out);
}

TEST_F(scan, across_rates_and_formats)
{
	sim_line_retime(self->scene.line, 38400, "8N1");
	sim_unit_new(self->scene.line, 2, 2, NULL);
	self->scan = run_kmodbus(
		"scan --units 1-2 --baud 9600,500000,38400 --format all --timeout 20 --no-identify");
	EXPECT_EQ(0, self->scan->status);
	EXPECT_EQ(self->scan->out, strstr(self->scan->out, "unit 2\t38400 8N1\t"));
	EXPECT_STREQ("\n", strchr(self->scan->out, '\n'));
	EXPECT_NE(NULL, strstr(self->scan->err, "cannot do 500000 8E1"));
	EXPECT_STREQ("19200 8E1", scene_serial(&self->scene));
}

TEST_F(scan, the_line_comes_back_after_any_signal)
{
	static const int signals[] = { SIGINT, SIGTERM, SIGKILL };

	for (size_t i = 0; i < ARRAY_SIZE(signals); i++) {
		struct proc *scan = proc_start("kmodbus scan --baud 9600 --format 8O1");

		ASSERT_TRUE(proc_wait_text(scan, "trying", 5000));
		sleep_ms(200);
		EXPECT_STREQ("9600 8O1", scene_serial(&self->scene));
		EXPECT_NE(0, proc_stop(scan, signals[i]));
		sleep_ms(500);
		EXPECT_STREQ("19200 8E1", scene_serial(&self->scene));
		proc_free(scan);
	}
}

TEST_F(scan, bad_lists_send_nothing)
{
	static const char *const options[] = {
		"--units 5-2", "--units 0",   "--units 1,",   "--units 1-256", "--units 1-2-3",
		"-u 0",	       "--baud 96OO", "--baud 9600,", "--format 7E1",  "--table file",
	};

	for (size_t i = 0; i < ARRAY_SIZE(options); i++) {
		struct proc *scan = run_kmodbus("scan %s", options[i]);

		EXPECT_EQ(2, scan->status) TH_LOG("%s", options[i]);
		proc_free(scan);
	}
	EXPECT_EQ(0, raw_counter(self->scene.bus->fd, KMODBUS_CNT_REQUESTS));
}

TEST_F(scan, draws_a_progress_bar_only_on_a_terminal)
{
	int terminal = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
	char screen[2048] = "";

	ASSERT_EQ(0, unlockpt(terminal));
	sim_unit_new(self->scene.line, 1, 1, NULL);
	self->scan = run_kmodbus("scan --units 1-6 --timeout 50 --no-identify");
	EXPECT_STREQ("", self->scan->err);
	proc_free(self->scan);
	self->scan = proc_run("sh -c 'kmodbus scan --units 1-6 --timeout 50 --no-identify 2>%s'",
			      ptsname(terminal));
	EXPECT_GT(read(terminal, screen, sizeof(screen) - 1), 0);
	EXPECT_NE(NULL, strstr(screen, "19200 8E1 [")) TH_LOG("%s", screen);
	close(terminal);
}

TEST(proposes_a_profile)
{
	struct twin *twin = twin_new("pm130", NULL);
	struct rig *rig = rig_new(115200);
	struct proc *scan;

	rig_connect(rig, 0, twin);
	scan = run_kmodbus("scan -b " RIG_NAME " --units 16-18 --timeout 50");
	EXPECT_EQ(scan->out, strstr(scan->out, "unit 17\t115200 8E1\t"));
	EXPECT_NE(NULL, strstr(scan->out, ": use -p pm130\n")) TH_LOG("%s", scan->out);
	proc_free(scan);
	rig_free(rig);
	twin_free(twin);
}

TEST_HARNESS_MAIN
