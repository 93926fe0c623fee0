// SPDX-License-Identifier: GPL-2.0-only
/* Unchanged programs share a unit that ignores requests without t3.5 before them. */
#include <kselftest_harness.h>

#include "scene.h"

#define ROUNDS 40

FIXTURE(peers)
{
	struct sim_line *line;
	struct sim_port *port;
	struct sim_unit *unit;
	struct proc *procs[4];
};

FIXTURE_SETUP(peers)
{
	self->line = sim_line_new(19200, "8E1");
	self->unit = sim_unit_new(self->line, 1, 1, "strict=1");
}

FIXTURE_TEARDOWN(peers)
{
	for (size_t i = 0; i < ARRAY_SIZE(self->procs); i++)
		proc_free(self->procs[i]);
	sim_line_free(self->line);
}

static size_t occurrences(const char *text, const char *word)
{
	size_t count = 0;

	for (; (text = strstr(text, word)); text++)
		count++;
	return count;
}

/* The reason for the virtual ports, and proof that the unit is strict. */
TEST_F(peers, libmodbus_alone_loses_a_request_on_the_real_port)
{
	self->port = sim_port_new(self->line, NULL);
	self->procs[0] = proc_run("libmodbus_poller %s 20", self->port->path);
	EXPECT_EQ(1, self->procs[0]->status);
	EXPECT_EQ(1, sim_get(self->unit, "ignored"));
}

TEST_F(peers, mbpoll_libmodbus_and_pymodbus_at_once)
{
	struct proc *attach, *python, *mbpoll, *libmodbus;
	size_t requests[3] = {};
	struct trace *trace;
	unsigned int bus;

	self->port = sim_port_new(self->line, "direction=rts");
	attach = self->procs[3] = proc_start("kmodbus attach %s --ports 3", self->port->path);
	ASSERT_TRUE(proc_wait_text(attach, "/dev/kmodbus", 5000));
	bus = strtoul(attach->out + strlen("/dev/kmodbus"), NULL, 10);

	python = self->procs[0] = proc_start(
		"python3 selftests/peers/pymodbus_poller.py /dev/ttyKM%up0 0 %d", bus, ROUNDS);
	ASSERT_TRUE(proc_wait_text(python, "ready", 20000)) TH_LOG("%s", python->err);
	mbpoll = self->procs[1] =
		proc_start("mbpoll -b 19200 -P even -0 -r 1 -l 20 /dev/ttyKM%up1", bus);
	libmodbus = self->procs[2] = proc_start("libmodbus_poller /dev/ttyKM%up2 2", bus);
	kill(python->pid, SIGUSR1);

	EXPECT_EQ(0, proc_wait(python, 20000)) TH_LOG("%s", python->err);
	EXPECT_EQ(0, proc_stop(mbpoll, SIGINT));
	EXPECT_EQ(128 + SIGTERM, proc_stop(libmodbus, SIGTERM)) TH_LOG("%s", libmodbus->err);
	sleep_ms(50);

	trace = trace_take(self->line);
	for (size_t i = 0; i < trace->frames; i++)
		if (trace->frame[i].source == self->port->index)
			requests[trace->frame[i].data[3] % 3]++;
	EXPECT_GE(trace_min_silence(trace, (int)self->port->index), self->line->t35_ns);
	EXPECT_EQ(0, trace_flags(trace, TRACE_ANY));
	EXPECT_EQ(0, sim_get(self->unit, "ignored"));
	trace_free(trace);

	/* Each got its own register every time; a signal may have cut the last exchange. */
	EXPECT_EQ(ROUNDS, requests[0]);
	EXPECT_EQ(ROUNDS, occurrences(python->out, "1000\n"));
	EXPECT_GE(requests[1], ROUNDS / 4);
	EXPECT_GE(occurrences(mbpoll->out, "1001\n") + 1, requests[1]);
	EXPECT_EQ(NULL, strstr(mbpoll->err, "failed")) TH_LOG("%s", mbpoll->err);
	EXPECT_GE(requests[2], ROUNDS / 2);
	EXPECT_GE(occurrences(libmodbus->out, "1002\n") + 1, requests[2]);
}

TEST_HARNESS_MAIN
