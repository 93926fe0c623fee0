// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fails each allocation and each copy of a call in turn. The call must say so and
 * leave nothing behind: the next attempt works, and the runner scans for leaks.
 */
#include <fcntl.h>
#include <kselftest_harness.h>
#include <sys/ioctl.h>

#include "rawbus.h"

#define STEPS_MAX 2000

FIXTURE(faults)
{
	struct sim_line *line;
	struct sim_port *port;
	struct raw_bus *bus;
	int nth;
};

FIXTURE_SETUP(faults)
{
	ASSERT_EQ(0, file_put("/sys/kernel/debug/failslab/ignore-gfp-wait", "N"));
	ASSERT_EQ(0, file_put("/sys/kernel/debug/failslab/verbose", "0"));
	ASSERT_EQ(0, file_put("/sys/kernel/debug/fail_page_alloc/ignore-gfp-wait", "N"));
	ASSERT_EQ(0, file_put("/sys/kernel/debug/fail_page_alloc/min-order", "0"));
	ASSERT_EQ(0, file_put("/sys/kernel/debug/fail_page_alloc/verbose", "0"));
	ASSERT_EQ(0, file_put("/sys/kernel/debug/fail_usercopy/verbose", "0"));
	file_put(
		"/dev/kmsg",
		"expect: kobject_add_internal failed|kobject: can not set name|kmemleak: Cannot allocate a scan\n");
	self->nth = open("/proc/thread-self/fail-nth", O_RDWR);
	ASSERT_LE(0, self->nth);

	self->line = sim_line_new(115200, "8E1");
	self->port = sim_port_new(self->line, "direction=gpio");
	sim_unit_new(self->line, 1, 1, NULL);
}

FIXTURE_TEARDOWN(faults)
{
	raw_detach(self->bus);
	sim_line_free(self->line);
	close(self->nth);
}

static void arm(int nth, unsigned int step)
{
	if (dprintf(nth, "%u", step) < 0)
		die("can't arm fail-nth");
}

/* Returns whether the fault was injected. */
static bool disarm(int nth)
{
	char text[16] = "";
	ssize_t len = pread(nth, text, sizeof(text) - 1, 0);

	/* The read itself may be the step that fails, and then the call had none left. */
	while (pwrite(nth, "0", 1, 0) < 0)
		;
	return len > 0 && text[0] == '0';
}

static struct kmodbus_config gpio_config(const struct sim_port *port)
{
	struct kmodbus_config config = { .direction = KMODBUS_DIR_GPIO, .gpio_line = port->index };

	memcpy(config.gpio_chip, port->line->gpio_chip, sizeof(config.gpio_chip));
	return config;
}

static bool works(int fd)
{
	struct kmodbus_request request = raw_read_request(1, 0, 1);
	struct kmodbus_result result;

	return !raw_transact(fd, &request, &result) && raw_is_ideal(&result, 1, 0, 1);
}

TEST_F_TIMEOUT(faults, attaching, 250)
{
	struct kmodbus_start start = { .config = gpio_config(self->port), .name = "faults" };
	unsigned int refusals = 0;
	bool injected = true;

	for (unsigned int step = 1; injected; step++) {
		struct kmodbus_start refused = { .reserved = { 1 } };
		int tty = sim_port_open(self->port);
		int error;

		ASSERT_LT(step, STEPS_MAX);
		ASSERT_EQ(NULL, raw_start(tty, &refused));
		arm(self->nth, step);
		error = raw_call(tty, KMODBUS_TTY_IOC_START, &start);
		injected = disarm(self->nth);
		refusals += !!error;
		if (error && error != EFAULT)
			ASSERT_EQ(-1, access("/sys/class/kmodbus/kmodbus0", F_OK));
		close(tty);
	}
	EXPECT_GE(refusals, 8);
	self->bus = raw_start(sim_port_open(self->port), &start);
	ASSERT_NE(NULL, self->bus);
	EXPECT_TRUE(works(self->bus->fd));
}

TEST_F_TIMEOUT(faults, calls, 250)
{
	struct kmodbus_transaction transaction = { .request = raw_read_request(1, 0, 1) };
	struct kmodbus_cycle_entry entry = { .request = transaction.request, .period_us = 1000000 };
	struct kmodbus_cycle_set set = { .entries = (uintptr_t)&entry, .count = 1 };
	struct kmodbus_config config = gpio_config(self->port);
	struct kmodbus_config none = { .direction = KMODBUS_DIR_NONE };
	const struct {
		unsigned long command;
		const void *argument;
	} calls[] = {
		{ KMODBUS_IOC_TRANSACT, &transaction },
		{ KMODBUS_IOC_SUBMIT, &transaction },
		{ KMODBUS_IOC_SET_CYCLE, &set },
		{ KMODBUS_IOC_SERVE, &(struct kmodbus_serve){ .unit = 7 } },
		{ KMODBUS_IOC_SET_PORTS, &(__u32){ 2 } },
		{ KMODBUS_IOC_SET_CONFIG, &config },
	};

	self->bus = raw_attach(self->port, &config);
	for (size_t i = 0; i < ARRAY_SIZE(calls); i++) {
		unsigned int shortages = 0;
		bool injected = true;

		for (unsigned int step = 1; injected; step++) {
			int fd = raw_open(self->bus, O_RDWR);
			int error;

			ASSERT_LT(step, STEPS_MAX);
			ASSERT_EQ(0, raw_call(fd, KMODBUS_IOC_SET_PORTS, &(__u32){ 0 }));
			if (calls[i].command == KMODBUS_IOC_SET_CONFIG)
				ASSERT_EQ(0, raw_call(fd, KMODBUS_IOC_SET_CONFIG, &none));
			arm(self->nth, step);
			error = raw_call(fd, calls[i].command, calls[i].argument);
			injected = disarm(self->nth);
			ASSERT_TRUE(!error || error == ENOMEM || error == EFAULT)
			TH_LOG("call %zu, step %u: %s", i, step, strerror(error));
			shortages += error == ENOMEM;
			close(fd);
		}
		EXPECT_GT(shortages, 0)
		TH_LOG("call %zu", i);
	}
	EXPECT_TRUE(works(self->bus->fd));
}

TEST_F_TIMEOUT(faults, opening_and_writing, 250)
{
	static const uint8_t request[] = { 1, 3, 0, 0, 0, 1, 0x84, 0x0a };
	struct kmodbus_config config = gpio_config(self->port);
	unsigned int refusals = 0;
	bool injected = true;

	self->bus = raw_attach(self->port, &config);
	ASSERT_EQ(0, raw_call(self->bus->fd, KMODBUS_IOC_SET_PORTS, &(__u32){ 1 }));
	for (unsigned int step = 1; injected; step++) {
		int tty = open("/dev/ttyKM0p0", O_RDWR | O_NOCTTY);
		int bus;

		ASSERT_LT(step, STEPS_MAX);
		ASSERT_LE(0, tty);
		arm(self->nth, step);
		bus = open(self->bus->path, O_RDWR);
		refusals += bus < 0 || write(tty, request, sizeof(request)) < 0;
		injected = disarm(self->nth);
		close(bus);
		close(tty);
	}
	EXPECT_GE(refusals, 2);
	EXPECT_TRUE(works(self->bus->fd));
}

TEST_HARNESS_MAIN
