// SPDX-License-Identifier: GPL-2.0-only
/* Loading the module: its line discipline number. */
#include <kselftest_harness.h>

#include "proc.h"
#include "rawbus.h"

static int run(const char *command)
{
	struct proc *proc = proc_run("%s", command);
	int status = proc->status;

	proc_free(proc);
	return status;
}

FIXTURE(module)
{
	struct sim_line *line;
};

FIXTURE_SETUP(module)
{
	self->line = sim_line_new(115200, "8E1");
	ASSERT_EQ(0, run("rmmod kmodbus"));
}

FIXTURE_TEARDOWN(module)
{
	run("rmmod kmodbus");
	EXPECT_EQ(0, run("modprobe kmodbus"));
	sim_line_free(self->line);
}

TEST_F(module, another_number_works_and_a_bus_pins_the_module)
{
	struct kmodbus_result result;
	struct raw_bus *bus;

	ASSERT_EQ(0, run("modprobe kmodbus ldisc=12"));
	EXPECT_EQ(12, raw_ldisc());
	sim_unit_new(self->line, 1, 1, NULL);
	bus = raw_attach(sim_port_new(self->line, NULL), NULL);
	EXPECT_EQ(0, raw_ask(bus->fd, 1, "03 00 00 00 01", &result));
	EXPECT_NE(0, run("rmmod kmodbus"));
	raw_detach(bus);
}

TEST_F(module, a_number_that_is_taken_is_refused)
{
	char list[512];

	file_put("/dev/kmsg", "expect: line discipline 27 belongs to n_null|ldisc=99 is not\n");
	EXPECT_NE(0, run("modprobe kmodbus ldisc=27"));
	EXPECT_NE(0, run("modprobe kmodbus ldisc=99"));
	ASSERT_EQ(0, file_get("/proc/tty/ldiscs", list, sizeof(list)));
	EXPECT_NE(NULL, strstr(list, "n_null"));
	EXPECT_EQ(NULL, strstr(list, "kmodbus"));
}

TEST_HARNESS_MAIN
