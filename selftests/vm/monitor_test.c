// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <kselftest_harness.h>
#include <sys/stat.h>

#include "scene.h"

#define LISTEN_ONLY ((struct kmodbus_start){ .config.flags = KMODBUS_CFG_LISTEN_ONLY })

FIXTURE(monitor)
{
	struct scene scene;
	struct proc *monitor;
};

FIXTURE_SETUP(monitor)
{
	self->monitor = NULL;
}

FIXTURE_TEARDOWN(monitor)
{
	proc_free(self->monitor);
	scene_free(&self->scene);
}

static void start(FIXTURE_DATA(monitor) * self, const char *options)
{
	self->monitor = proc_start("kmodbus monitor %s", options);
	if (!proc_wait_text(self->monitor, "listening", 5000))
		die("the monitor did not start: %s", self->monitor->err);
}

static const char *finish(FIXTURE_DATA(monitor) * self)
{
	sim_wait_idle(self->scene.line);
	sleep_ms(200);
	if (proc_stop(self->monitor, SIGINT))
		die("the monitor failed: %s", self->monitor->err);
	return self->monitor->out;
}

TEST_F(monitor, a_bus_in_use_with_the_wires_silences)
{
	struct trace *trace;
	const char *out;

	self->scene = scene_new(9600, NULL, (struct kmodbus_start){});
	sim_unit_new(self->scene.line, 1, 1, "delay_ns=9000000");
	start(self, "--json");
	for (int i = 0; i < 2; i++)
		ASSERT_EQ(0, scene_read(&self->scene, 1));
	out = finish(self);
	EXPECT_STREQ("tx request 1 3 0 1|rx reply 1 3 0 [1000]|"
		     "tx request 1 3 0 1|rx reply 1 3 0 [1000]|",
		     json_pick(out, "direction kind unit function address count values"));
	trace = trace_take(self->scene.line);
	for (size_t i = 1; i < 4; i++)
		EXPECT_LT(llabs(json_number(out, i, "silence_ns") - trace->frame[i].silence_ns),
			  self->scene.line->char_ns / 2);
	trace_free(trace);
}

TEST_F(monitor, a_long_reply_in_usb_chunks_is_one_frame)
{
	const char *out;

	self->scene = scene_new(9600, "rx_trigger=32", LISTEN_ONLY);
	start(self, "--json");
	sim_play(self->scene.line, "0B 03 40 00 00 20 51 78 +7ms [ 0B 03 40 45 CE 11*62 ]");
	out = finish(self);
	EXPECT_STREQ("request 11 16384 32|reply 11 16384|",
		     json_pick(out, "kind unit address count"));
	EXPECT_EQ(69 * 3, strlen(strchr(json_pick(out, "data"), '|') + 1));
}

TEST_F(monitor, so_it_is_with_a_16_ms_latency_timer)
{
	self->scene = scene_new(9600, "rx_batch_us=16000", LISTEN_ONLY);
	start(self, "--json");
	sim_play(self->scene.line, "0B 03 40 00 00 20 51 78 +7ms [ 0B 03 40 45 CE 11*62 ]");
	EXPECT_STREQ("request false|reply false|", json_pick(finish(self), "kind malformed"));
}

static const char three_frames[] = "02 03 00 00 00 01 84 39 +5ms 02 03 02 00 07 BD 86 +5ms " REQ;

TEST_F(monitor, three_frames_in_one_delivery_have_estimated_times)
{
	self->scene = scene_new(9600, NULL, LISTEN_ONLY);
	start(self, "--json");
	sim_set(self->scene.port, "rx_stall_us=100000");
	sim_play(self->scene.line, three_frames);
	EXPECT_STREQ("request 02 03 00 00 00 01 84 39 true|reply 02 03 02 00 07 BD 86 true|"
		     "request " REQ " true|",
		     json_pick(finish(self), "kind data estimated"));
}

TEST_F(monitor, text_marks_estimates_and_shows_bad_bytes)
{
	const char *out;

	self->scene = scene_new(9600, NULL, LISTEN_ONLY);
	start(self, "");
	sim_set(self->scene.port, "rx_stall_us=100000");
	sim_play(self->scene.line, "%s +300ms 01 03 02 00 2B 39 9B +200ms FF +200ms %s",
		 three_frames, "[ 01 03 00 00 00 01 ] +5ms [ 01 83 02 ]");
	out = finish(self);
	EXPECT_EQ('~', out[0]);
	EXPECT_NE(NULL,
		  strstr(out,
			 "rx reply      unit 2  read holding registers  address=0 values=[7]\n~"));
	EXPECT_NE(NULL, strstr(out, "rx damaged    (crc) [01 03 02 00 2B 39 9B]\n "));
	EXPECT_NE(NULL, strstr(out, "rx stray      [FF]\n "));
	EXPECT_NE(NULL, strstr(out, "exception=2 exception_name=\"illegal data address\"\n"))
	TH_LOG("%s", out);
}

TEST_F(monitor, listen_only_never_transmits)
{
	static const char *const senders[] = { "read -u 1 0", "write -u 0 0 1", "serve -u 1",
					       "scan -u 1" };
	struct trace *trace;

	self->scene = scene_new(9600, "direction=rts", LISTEN_ONLY);
	trace_clear(self->scene.line);
	start(self, "--json -u 1");
	for (size_t i = 0; i < ARRAY_SIZE(senders); i++) {
		struct proc *sender = run_kmodbus("%s", senders[i]);

		EXPECT_EQ(1, sender->status);
		EXPECT_NE(NULL, strstr(sender->err, "listen-only")) TH_LOG("%s", sender->err);
		proc_free(sender);
	}
	sim_play(self->scene.line, "%s +50ms [ 01 08 00 00 12 34 ]", three_frames);
	EXPECT_STREQ("1 3|1 8|", json_pick(finish(self), "unit function"));
	trace = trace_take(self->scene.line);
	EXPECT_EQ(0, trace_count(trace, (int)self->scene.port->index));
	EXPECT_EQ(0, trace_events(trace, (int)self->scene.port->index, RS485_SIM_ENABLE));
	trace_free(trace);
}

TEST_F(monitor, is_refused_to_an_ordinary_user)
{
	self->scene = scene_new(9600, NULL, LISTEN_ONLY);
	self->monitor = proc_run(AS_NOBODY "kmodbus monitor --duration 1s");
	EXPECT_EQ(1, self->monitor->status);
	EXPECT_NE(NULL, strstr(self->monitor->err, "CAP_NET_ADMIN"));
}

TEST_F(monitor, ends_when_the_port_goes)
{
	self->scene = scene_new(9600, NULL, LISTEN_ONLY);
	start(self, "");
	sim_port_unplug(self->scene.port);
	EXPECT_EQ(6, proc_wait(self->monitor, 5000));
}

TEST_F(monitor, a_capture_that_cannot_be_written_is_an_error)
{
	self->scene = scene_new(9600, NULL, LISTEN_ONLY);
	self->monitor = run_kmodbus("monitor --pcap /dev/full --duration 1s");
	EXPECT_EQ(1, self->monitor->status);
	EXPECT_NE(NULL, strstr(self->monitor->err, strerror(ENOSPC)));
}

/* selftests/post/monitor_test.sh has tshark decode this. */
TEST_F(monitor, capture)
{
	const char *directory = getenv("KMODBUS_TEST_OUT");
	struct kmodbus_result result;
	struct proc *copy;
	struct stat file;

	self->scene = scene_new(19200, NULL, (struct kmodbus_start){});
	sim_unit_new(self->scene.line, 1, 1, "delay_ns=5000000");
	unlink("/tmp/monitor.pcapng");
	start(self, "--pcap /tmp/monitor.pcapng --quiet --count 10");
	EXPECT_EQ(0, raw_ask(self->scene.bus->fd, 1, "03 00 05 00 02", &result));
	EXPECT_EQ(0, raw_ask(self->scene.bus->fd, 1, "06 00 01 00 03", &result));
	EXPECT_EQ(0, raw_ask(self->scene.bus->fd, 1, "10 00 07 00 01 02 12 34", &result));
	sim_react(self->scene.line, "+5ms [ 01 83 02 ]");
	EXPECT_EQ(EREMOTEIO, scene_read(&self->scene, 1));
	sim_react(self->scene.line, "+5ms 01 03 02 00 2B 39 9B");
	EXPECT_EQ(EBADMSG, scene_read(&self->scene, 1));
	ASSERT_EQ(0, proc_wait(self->monitor, 5000));
	EXPECT_STREQ("", self->monitor->out);
	ASSERT_EQ(0, stat("/tmp/monitor.pcapng", &file));
	EXPECT_EQ(0600, file.st_mode & 0777);

	if (!directory)
		return;
	copy = proc_run("sh -c 'cat /tmp/monitor.pcapng >%s/monitor.pcapng'", directory);
	EXPECT_EQ(0, copy->status);
	proc_free(copy);
}

TEST_HARNESS_MAIN
