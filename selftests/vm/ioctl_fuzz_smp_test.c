// SPDX-License-Identifier: GPL-2.0-only
/*
 * Random ioctls from several threads, for KMODBUS_FUZZ_SECONDS. Each must end
 * with a documented errno, and the bus must work afterwards. Arguments start out
 * valid and are then damaged, or few would get past the first check.
 */
#include <fcntl.h>
#include <kselftest_harness.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>

#include "rawbus.h"

#define THREADS 3
#define DESCRIPTORS 4
#define SHORT_US 20000

union argument {
	struct kmodbus_transaction transaction;
	struct kmodbus_config config;
	struct kmodbus_line line;
	struct kmodbus_unit_config unit;
	struct kmodbus_cycle_set cycle;
	struct kmodbus_claim claim;
	struct kmodbus_serve serve;
	struct kmodbus_message message;
	__u32 words[256];
};

static const unsigned long commands[] = {
	KMODBUS_IOC_GET_INFO,  KMODBUS_IOC_GET_CONFIG,	   KMODBUS_IOC_SET_CONFIG,
	KMODBUS_IOC_SET_LINE,  KMODBUS_IOC_GET_UNIT,	   KMODBUS_IOC_SET_UNIT,
	KMODBUS_IOC_GET_STATS, KMODBUS_IOC_GET_UNIT_STATS, KMODBUS_IOC_SET_PORTS,
	KMODBUS_IOC_TRANSACT,  KMODBUS_IOC_SUBMIT,	   KMODBUS_IOC_COLLECT,
	KMODBUS_IOC_CANCEL,    KMODBUS_IOC_SET_CYCLE,	   KMODBUS_IOC_CLAIM,
	KMODBUS_IOC_RELEASE,   KMODBUS_IOC_SERVE,	   KMODBUS_IOC_UNSERVE,
	KMODBUS_IOC_RECEIVE,   KMODBUS_IOC_REPLY,	   KMODBUS_TTY_IOC_START,
};

static const int documented[] = {
	0,	EINVAL, EMSGSIZE,   ERANGE, EFAULT, ENOBUFS,	EAGAIN,	   EINTR,     EACCES,
	EROFS,	ENOENT, EALREADY,   ENOSPC, ESTALE, EOPNOTSUPP, EREMOTEIO, ETIMEDOUT, EBADMSG,
	EPROTO, ECOMM,	EADDRINUSE, EBUSY,  EIO,    ENODEV,	ENOLCK,	   ENOTTY,
};

static struct sim_line *line;
static int fds[DESCRIPTORS];
static atomic_bool over;
static atomic_ulong calls, accepted;
static atomic_int undocumented;

static unsigned int pick(unsigned int below)
{
	return random() % below;
}

static __u32 odd_value(void)
{
	static const __u32 edges[] = { 0, 1, 253, 254, 255, 256, 0xffff, 60000001, 1U << 31, ~0U };

	return pick(2) ? edges[pick(ARRAY_SIZE(edges))] : pick(1U << pick(15));
}

static struct kmodbus_request some_request(void)
{
	struct kmodbus_request request = raw_read_request(pick(6), pick(100), 1 + pick(8));

	request.tag = pick(4);
	request.timeout_us = 1 + pick(SHORT_US);
	if (!pick(3)) {
		request.pdu[0] = pick(48);
		request.pdu_len = 1 + pick(pick(8) ? 12 : KMODBUS_PDU_MAX);
		for (size_t i = 1; i < request.pdu_len; i++)
			request.pdu[i] = odd_value();
	}
	return request;
}

static void make_valid(unsigned long command, union argument *arg,
		       struct kmodbus_cycle_entry *entries)
{
	switch (command) {
	case KMODBUS_IOC_TRANSACT:
	case KMODBUS_IOC_SUBMIT:
		arg->transaction.request = some_request();
		break;
	case KMODBUS_IOC_SET_CONFIG:
		arg->config.flags = pick(4) ? 0 : pick(64);
		arg->config.timeout_us = arg->config.turnaround_us = 1 + pick(SHORT_US);
		break;
	case KMODBUS_IOC_SET_LINE:
		arg->line = (struct kmodbus_line){ pick(4) ? line->baud : 9600, 8, 'E', 1, {} };
		break;
	case KMODBUS_IOC_SET_CYCLE:
		arg->cycle = (struct kmodbus_cycle_set){ .entries = (uintptr_t)entries,
							 .count = pick(4) };
		for (size_t i = 0; i < arg->cycle.count; i++) {
			entries[i].request = some_request();
			entries[i].period_us = pick(8) ? 50000 + pick(500000) : odd_value();
		}
		break;
	case KMODBUS_IOC_CLAIM:
		arg->claim = (struct kmodbus_claim){ pick(6), 1 + pick(SHORT_US), {} };
		break;
	case KMODBUS_IOC_REPLY:
		arg->message = (struct kmodbus_message){ .id = pick(16), .pdu_len = pick(8) };
		break;
	default:
		arg->words[0] = pick(8);
	}
}

static void call_once(void)
{
	unsigned long command = commands[pick(ARRAY_SIZE(commands))];
	struct kmodbus_cycle_entry entries[KMODBUS_CYCLE_MAX];
	unsigned int words = _IOC_SIZE(command) / 4;
	int fd = fds[pick(DESCRIPTORS)];
	union argument arg = {};
	size_t i = 0;
	int error;

	memset(entries, 0, 4 * sizeof(entries[0]));
	make_valid(command, &arg, entries);
	while (!pick(3))
		arg.words[pick(pick(2) && words > 12 ? 12 : words)] = odd_value();
	if (!pick(100))
		command ^= 1UL << (16 + pick(16));

	error = raw_call(fd, command, pick(100) ? &arg : (void *)(uintptr_t)odd_value());
	if (command == KMODBUS_IOC_RECEIVE && !error)
		raw_call(fd, KMODBUS_IOC_REPLY, &arg);
	while (i < ARRAY_SIZE(documented) && documented[i] != error)
		i++;
	if (i == ARRAY_SIZE(documented))
		undocumented = error;
	calls++;
	accepted += !error;
}

static void *caller(void *arg __attribute__((unused)))
{
	while (!over)
		call_once();
	return NULL;
}

static void interrupt(int signal __attribute__((unused)))
{
}

/* A bus lives for a moment only, because random settings soon leave it crawling. */
static void torment(const struct raw_bus *bus)
{
	pthread_t threads[THREADS];

	for (size_t i = 0; i < DESCRIPTORS; i++)
		fds[i] = raw_open(bus, (i ? O_RDWR : O_RDONLY) | (i % 2 ? O_NONBLOCK : 0));
	over = false;
	for (size_t i = 0; i < THREADS; i++)
		if (pthread_create(&threads[i], NULL, caller, NULL))
			die("can't start a thread");

	for (unsigned int tick = 0; tick < 100; tick++) {
		sleep_ms(4);
		pthread_kill(threads[pick(THREADS)], SIGUSR1);
		if (!pick(16))
			sim_play(line, "[ %02X %02X 00 %02X 00 00 ]", pick(8), pick(9), pick(22));
	}

	over = true;
	raw_call(bus->fd, KMODBUS_IOC_DETACH, NULL);
	for (size_t i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);
	for (size_t i = 0; i < DESCRIPTORS; i++)
		close(fds[i]);
}

FIXTURE(fuzz){};

FIXTURE_SETUP(fuzz)
{
	line = sim_line_new(115200, "8E1");
	sim_port_new(line, NULL);
	sim_unit_new(line, 1, 3, NULL);
	sigaction(SIGUSR1, &(struct sigaction){ .sa_handler = interrupt }, NULL);
	/* gpiolib says so when a random label names no chip. */
	file_put("/dev/kmsg", "expect: cannot find GPIO chip\n");
}

FIXTURE_TEARDOWN(fuzz)
{
	sim_line_free(line);
}

TEST_F_TIMEOUT(fuzz, random_ioctls, 7200)
{
	int64_t end = now_ns() + env_number("KMODBUS_FUZZ_SECONDS", 2) * NS_PER_S;
	struct kmodbus_request request = raw_read_request(1, 0, 1);
	struct kmodbus_result result;
	struct raw_bus *bus;

	srandom(env_number("KMODBUS_SEED", 1));
	while (now_ns() < end && !undocumented) {
		bus = raw_attach(&line->port[0], NULL);
		torment(bus);
		raw_detach(bus);
	}
	TH_LOG("%lu calls, %lu accepted", calls, accepted);
	EXPECT_EQ(0, (int)undocumented);
	EXPECT_GT((unsigned long)accepted, 0);

	/* In real time the host can stall the line in the middle of a frame. */
	request.retries = 5;
	sim_stop(line);
	sleep_ms(100);
	bus = raw_attach(&line->port[0], NULL);
	ASSERT_EQ(0, raw_transact(bus->fd, &request, &result));
	EXPECT_TRUE(raw_is_ideal(&result, 1, 0, 1));
	raw_detach(bus);
}

TEST_HARNESS_MAIN
