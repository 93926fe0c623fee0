// SPDX-License-Identifier: GPL-2.0-only
/* The suites that are no cells: waiting, memory, and a whole log download. */
#include <errno.h>

#include "proc.h"
#include "rawbus.h"
#include "report.h"
#include "suites.h"
#include "trace.h"
#include "usage.h"

#define GROUP 16
#define DOWNLOAD_MAX_MS 600000

static void wait_without_work(const struct raw_bus *bus)
{
	pid_t thread = (pid_t)raw_info(bus->fd).thread_pid;
	int64_t wakeups = usage_task_wakeups(thread);

	sleep_ms(10000);
	wakeups = usage_task_wakeups(thread) - wakeups;
	report_target("a bus with no work never wakes", !wakeups, "%lld wake-ups in 10 s",
		      (long long)wakeups);
}

static void wait_on_dead_unit(const struct raw_bus *bus)
{
	int64_t idle_ns = usage_idle_ns(), elapsed_ns = now_ns();
	struct kmodbus_result result;
	double percent;

	for (int i = 0; i < 5; i++)
		if (raw_ask(bus->fd, 2, "03 00 00 00 0A", &result) != ETIMEDOUT)
			die("a dead unit did not time out");
	elapsed_ns = now_ns() - elapsed_ns;
	percent = 100 - 100.0 * (double)(usage_idle_ns() - idle_ns) / (double)elapsed_ns;
	report_target("waiting on a dead unit takes under 1% of a CPU", percent < 1, "%.3f%%",
		      percent);
}

void suite_waiting(void)
{
	struct sim_line *line = sim_line_new(115200, "8E1");
	struct raw_bus *bus = raw_attach(sim_port_new(line, "direction=rts"), NULL);
	struct kmodbus_result result;

	sim_unit_new(line, 1, 1, NULL);
	if (raw_ask(bus->fd, 1, "03 00 00 00 0A", &result))
		die("the unit did not answer");
	sleep_ms(500);
	wait_without_work(bus);
	wait_on_dead_unit(bus);
	raw_detach(bus);
	sim_line_free(line);
}

/* The first group of buses uses up what the allocators have spare. The next two are compared. */
void suite_memory(void)
{
	struct sim_line *line[3];
	struct raw_bus *bus[3][GROUP];
	double kb[3];

	for (int group = 0; group < 3; group++) {
		int64_t before;

		line[group] = sim_line_new(19200, "8E1");
		for (int i = 0; i < GROUP; i++)
			sim_port_new(line[group], NULL);
		before = usage_kernel_kb();
		for (int i = 0; i < GROUP; i++)
			bus[group][i] = raw_attach(&line[group]->port[i], NULL);
		kb[group] = (double)(usage_kernel_kb() - before) / GROUP;
	}
	report_target(
		"memory grows in proportion to the buses, within 1.2 times", kb[2] <= 1.2 * kb[1],
		"%.0f kB each for buses 17-32, %.0f kB for 33-48, with the open tty", kb[1], kb[2]);
	for (int group = 0; group < 3; group++) {
		for (int i = 0; i < GROUP; i++)
			raw_detach(bus[group][i]);
		sim_line_free(line[group]);
	}
}

/* The wire's limit for the frames in @trace, each with its t3.5, against the time they took. */
static double share_of_limit(const struct trace *trace, const struct sim_line *line)
{
	int64_t needed_ns = 0;

	for (size_t i = 0; i < trace->frames; i++)
		needed_ns += (int64_t)trace->frame[i].len * line->char_ns + line->t35_ns;
	return (double)needed_ns / (double)(trace->frame[trace->frames - 1].end_ns + line->t35_ns -
					    trace->frame[0].start_ns);
}

static unsigned int count_lines(const char *text)
{
	unsigned int lines = 0;

	for (; *text; text++)
		lines += *text == '\n';
	return lines;
}

static void download(const char *profile, const char *log, unsigned int baud)
{
	struct sim_line *line = sim_line_new(baud, "8E1");
	struct raw_bus *near = raw_attach(sim_port_new(line, "direction=rts"), NULL);
	struct raw_bus *far = raw_attach(sim_port_new(line, "direction=rts"), NULL);
	struct proc *meter = proc_start("kmodbus serve -b %s -u 1 -p %s", far->path, profile);
	struct proc *reader;
	struct trace *trace;
	double rate;

	if (!proc_wait_text(meter, "serving", PROC_TIMEOUT_MS))
		die("can't serve %s: %s", profile, meter->err);
	sim_set(line, "trace_size=1000000");
	reader = proc_start("kmodbus log -b %s -u 1 -p %s %s", near->path, profile, log);
	if (proc_wait(reader, DOWNLOAD_MAX_MS) || count_lines(reader->out) < 2)
		die("can't download %s of %s: %s", log, profile, reader->err);

	sim_wait_idle(line);
	trace = trace_take(line);
	rate = share_of_limit(trace, line);
	report_target("a full log download at least 0.95 of the limit, keeping t3.5",
		      rate >= 0.95 && trace_min_silence(trace, TRACE_ANY) >= line->t35_ns,
		      "%.4f (%s %s, %u baud, %u rows in %zu exchanges)", rate, profile, log, baud,
		      count_lines(reader->out) - 1, trace->frames / 2);
	trace_free(trace);
	proc_free(reader);
	proc_free(meter);
	raw_detach(far);
	raw_detach(near);
	sim_line_free(line);
}

void suite_log(void)
{
	download("pqmii", "event", 19200);
	download("pm180", "event", 115200);
}
