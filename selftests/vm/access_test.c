// SPDX-License-Identifier: GPL-2.0-only
/* What an ordinary user may do, and what it can cost the machine. */
#include <fcntl.h>
#include <grp.h>
#include <kselftest_harness.h>
#include <pty.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <time.h>

#include "proc.h"
#include "rawbus.h"
#include "trace.h"

#define USER 1000
#define CGROUPS "/tmp/access-cgroups"

FIXTURE(access)
{
	struct sim_line *line;
	struct sim_port *port;
	struct raw_bus *bus;
};

FIXTURE_SETUP(access)
{
	self->line = sim_line_new(115200, "8E1");
	self->port = sim_port_new(self->line, "direction=rts");
	sim_unit_new(self->line, 1, 1, NULL);
	self->bus = raw_attach(self->port, NULL);
}

FIXTURE_TEARDOWN(access)
{
	ASSERT_EQ(0, seteuid(0));
	raw_detach(self->bus);
	sim_line_free(self->line);
}

/* Leaving uid 0 drops every effective capability. */
static void become_user(const char *path, mode_t mode)
{
	if (chmod(path, mode) || seteuid(USER))
		die("can't become an ordinary user");
}

TEST_F(access, the_device_is_roots_until_someone_says_otherwise)
{
	struct stat node;

	ASSERT_EQ(0, stat(self->bus->path, &node));
	EXPECT_EQ(0, node.st_mode & 0007);
	become_user(self->bus->path, 0604);
	EXPECT_EQ(-1, open(self->bus->path, O_RDWR));
	EXPECT_EQ(EACCES, errno);
}

TEST_F(access, attaching_needs_privilege)
{
	struct kmodbus_start start = { .config.direction = 99 };
	int fresh = sim_port_open(sim_port_new(self->line, NULL));
	int waiting = sim_port_open(sim_port_new(self->line, NULL));
	int ldisc = raw_ldisc();

	ASSERT_EQ(NULL, raw_start(waiting, &start));
	start.config.direction = 0;
	become_user(self->bus->path, 0666);
	EXPECT_EQ(EPERM, raw_call(fresh, TIOCSETD, &ldisc));
	EXPECT_EQ(EPERM, raw_call(waiting, KMODBUS_TTY_IOC_START, &start));
	close(fresh);
	close(waiting);
}

TEST_F(access, a_reader_sends_only_reads)
{
	static const char *const writes[] = {
		"05 00 00 FF 00",
		"06 00 00 00 01",
		"08 00 01 00 00",
		"08 00 04 00 00",
		"08 00 0A 00 00",
		"0F 00 00 00 01 01 01",
		"10 00 00 00 01 02 00 00",
		"15 00",
		"16 00 00 00 00 00 00",
		"17 00 00 00 01 00 00 00 01 02 00 00",
		"2B 0D",
		"41",
	};
	static const unsigned long changes[] = {
		KMODBUS_IOC_SET_CONFIG, KMODBUS_IOC_SET_LINE, KMODBUS_IOC_SET_UNIT,
		KMODBUS_IOC_CLAIM,	KMODBUS_IOC_SERVE,    KMODBUS_IOC_REPLY,
	};
	struct kmodbus_message zeroes = {};
	struct kmodbus_result result;
	struct trace *trace;
	int fd;

	become_user(self->bus->path, 0644);
	fd = raw_open(self->bus, O_RDONLY);
	for (size_t i = 0; i < ARRAY_SIZE(writes); i++) {
		struct kmodbus_cycle_entry entry = { .request = raw_request(1, writes[i]),
						     .period_us = 1000000 };
		struct kmodbus_cycle_set set = { .entries = (uintptr_t)&entry, .count = 1 };

		EXPECT_EQ(EACCES, raw_transact(fd, &entry.request, &result));
		EXPECT_EQ(EACCES, raw_submit(fd, &entry.request));
		EXPECT_EQ(EACCES, raw_call(fd, KMODBUS_IOC_SET_CYCLE, &set));
	}
	for (size_t i = 0; i < ARRAY_SIZE(changes); i++)
		EXPECT_EQ(EACCES, raw_call(fd, changes[i], &zeroes));
	EXPECT_EQ(EACCES, raw_ask(fd, 0, "03 00 00 00 01", &result));
	EXPECT_EQ(0, raw_ask(fd, 1, "03 00 00 00 01", &result));
	close(fd);

	ASSERT_EQ(0, seteuid(0));
	trace = trace_take(self->line);
	EXPECT_EQ(1, trace_count(trace, 0));
	trace_free(trace);
}

TEST_F(access, a_writer_cannot_reach_beyond_the_bus)
{
	static const struct kmodbus_config privileged[] = {
		{ .thread_priority = 99 },
		{ .flags = KMODBUS_CFG_PIN_CPU },
		{ .flags = KMODBUS_CFG_PLAIN_RX },
		{ .flags = KMODBUS_CFG_ACTIVE_LOW },
		{ .flags = KMODBUS_CFG_LISTEN_ONLY },
		{ .direction = KMODBUS_DIR_GPIO, .gpio_chip = "any" },
	};
	struct kmodbus_config allowed = { .timeout_us = 500000, .flags = KMODBUS_CFG_STRICT };
	struct kmodbus_result result;
	int fd;

	become_user(self->bus->path, 0666);
	fd = raw_open(self->bus, O_RDWR);
	EXPECT_EQ(0, raw_ask(fd, 1, "06 00 00 00 01", &result));
	EXPECT_EQ(0, raw_call(fd, KMODBUS_IOC_SET_CONFIG, &allowed));
	for (size_t i = 0; i < ARRAY_SIZE(privileged); i++)
		EXPECT_EQ(EPERM, raw_call(fd, KMODBUS_IOC_SET_CONFIG, &privileged[i]));
	EXPECT_EQ(EPERM, raw_call(fd, KMODBUS_IOC_SET_PORTS, &(__u32){ 1 }));
	EXPECT_EQ(EPERM, raw_call(fd, KMODBUS_IOC_DETACH, NULL));
	close(fd);
}

TEST_F(access, descriptors_are_limited)
{
	static int fds[KMODBUS_OPEN_MAX];

	ASSERT_EQ(0, setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 2048, 2048 }));
	for (size_t i = 1; i < KMODBUS_OPEN_MAX; i++)
		fds[i] = raw_open(self->bus, O_RDONLY);
	EXPECT_EQ(-1, open(self->bus->path, O_RDONLY));
	EXPECT_EQ(EUSERS, errno);
	for (size_t i = 1; i < KMODBUS_OPEN_MAX; i++)
		close(fds[i]);
	close(raw_open(self->bus, O_RDONLY));
}

static long charged_kib(void)
{
	char text[32];

	if (file_get(CGROUPS "/caller/memory.current", text, sizeof(text)))
		die("can't read the control group's memory");
	return strtol(text, NULL, 10) / 1024;
}

TEST_F(access, memory_is_bounded_and_charged_to_the_caller)
{
	struct kmodbus_cycle_entry entry = { .request = raw_read_request(9, 0, 1),
					     .period_us = KMODBUS_PERIOD_MAX_US };
	struct kmodbus_cycle_set set = { .entries = (uintptr_t)&entry,
					 .count = 1,
					 .depth = KMODBUS_CYCLE_DEPTH_MAX };
	long before, queues;
	int fds[32];

	mkdir(CGROUPS, 0755);
	ASSERT_EQ(0, mount("none", CGROUPS, "cgroup2", 0, NULL));
	ASSERT_EQ(0, file_put(CGROUPS "/cgroup.subtree_control", "+memory"));
	ASSERT_EQ(0, mkdir(CGROUPS "/caller", 0755));
	ASSERT_EQ(0, file_put(CGROUPS "/caller/cgroup.procs", "0"));

	before = charged_kib();
	for (size_t i = 0; i < ARRAY_SIZE(fds); i++) {
		fds[i] = raw_open(self->bus, O_RDWR);
		while (!raw_submit(fds[i], &entry.request))
			;
	}
	queues = charged_kib();
	EXPECT_GE(queues - before, 32 * 44);
	EXPECT_LE(queues - before, 32 * 160);
	ASSERT_EQ(0, raw_call(fds[0], KMODBUS_IOC_SET_CYCLE, &set));
	EXPECT_GE(charged_kib() - queues, 1024);
	EXPECT_LE(charged_kib() - queues, 2600);

	for (size_t i = 0; i < ARRAY_SIZE(fds); i++)
		close(fds[i]);
	EXPECT_EQ(0, file_put(CGROUPS "/cgroup.procs", "0"));
	EXPECT_EQ(0, rmdir(CGROUPS "/caller"));
	EXPECT_EQ(0, umount(CGROUPS));
}

static int64_t cpu_time_ns(pid_t pid)
{
	struct timespec time;
	clockid_t clock;

	if (clock_getcpuclockid(pid, &clock) || clock_gettime(clock, &time))
		die("can't read the CPU time of %d", pid);
	return time.tv_sec * NS_PER_S + time.tv_nsec;
}

/* The share of a CPU, in percent, that the bus thread takes over 300 ms. */
static long thread_load(int fd)
{
	pid_t thread = raw_info(fd).thread_pid;
	int64_t start = now_ns(), before = cpu_time_ns(thread);

	sleep_ms(300);
	return 100 * (cpu_time_ns(thread) - before) / (now_ns() - start);
}

static int flood(void *master)
{
	uint8_t bytes[4096];

	/* Every other byte opens a frame of the greatest length. */
	for (size_t i = 0; i < sizeof(bytes); i++)
		bytes[i] = i % 2 ? 0xfb : 0x03;
	while (write(*(int *)master, bytes, sizeof(bytes)) > 0)
		;
	return 1;
}

TEST(a_flood_of_input_does_not_make_the_thread_spin)
{
	struct proc *writer;
	struct raw_bus *bus;
	int master, slave;

	ASSERT_EQ(0, openpty(&master, &slave, NULL, NULL, NULL));
	bus = raw_start(slave, &(struct kmodbus_start){});
	ASSERT_NE(NULL, bus);
	writer = proc_fork(flood, &master);
	EXPECT_LE(thread_load(bus->fd), 65);
	EXPECT_GT(raw_counter(bus->fd, KMODBUS_CNT_RX_BYTES), 1024);
	proc_free(writer);
	raw_detach(bus);
	close(master);
}

static int pester(void *fd)
{
	struct kmodbus_request request = raw_read_request(1, 0, 1);
	struct kmodbus_result result;

	request.guard_us = KMODBUS_TIME_MAX_US;
	while (!raw_submit(*(int *)fd, &request) &&
	       !raw_call(*(int *)fd, KMODBUS_IOC_CANCEL, &request.tag) &&
	       !raw_collect(*(int *)fd, &result))
		;
	return 1;
}

TEST_F(access, a_flood_of_calls_does_not_make_the_thread_spin)
{
	struct proc *caller = proc_fork(pester, &self->bus->fd);

	EXPECT_LE(thread_load(self->bus->fd), 65);
	EXPECT_EQ(128 + SIGKILL, proc_stop(caller, SIGKILL));
	proc_free(caller);
}

TEST_HARNESS_MAIN
