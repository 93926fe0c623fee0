// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <kselftest_harness.h>
#include <sys/ioctl.h>

#include "scene.h"

FIXTURE(stats)
{
	struct scene scene;
	struct proc *command;
};

/* Unit 1 answers four times of five after 5 ms; unit 9 is down. */
FIXTURE_SETUP(stats)
{
	self->scene = scene_new(19200, NULL, (struct kmodbus_start){ .name = "plant" });
	sim_unit_new(self->scene.line, 1, 1, "delay_ns=5000000");
	for (int i = 0; i < 4; i++)
		ASSERT_EQ(0, scene_read(&self->scene, 1));
	sim_react(self->scene.line, "+5ms 01 03 02 00 2B 39 9B");
	ASSERT_EQ(EBADMSG, scene_read(&self->scene, 1));
	for (int i = 0; i < 3; i++)
		ASSERT_EQ(ETIMEDOUT, scene_read(&self->scene, 9));
}

FIXTURE_TEARDOWN(stats)
{
	proc_free(self->command);
	scene_free(&self->scene);
}

TEST_F(stats, a_row_per_unit)
{
	const char *out = (self->command = run_kmodbus("stats"))->out;

	EXPECT_EQ(0, self->command->status);
	EXPECT_NE(NULL, strstr(out, "19200 8E1"));
	EXPECT_NE(NULL, strstr(out, "crc_errors"));
	EXPECT_EQ(NULL, strstr(out, "overruns"));
	EXPECT_NE(NULL, strstr(out, "\n   1 up           5       4      0       0       1 "));
	EXPECT_NE(NULL, strstr(out, "\n   9 down         3       0      0       3       0 "));
	EXPECT_NE(NULL, strstr(out, has_exact_clock() ? " 5.0/5.0/5.0\n" : " 5."))
	TH_LOG("%s", out);
}

TEST_F(stats, one_units_histogram)
{
	self->command = run_kmodbus("stats -u 1");
	EXPECT_NE(NULL, strstr(self->command->out, "4.096 ms          4 ####"));
	EXPECT_EQ(NULL, strstr(self->command->out, "down"));
}

TEST_F(stats, json_is_the_same_without_access_to_the_device)
{
	static const char keys[] = "name requests replies timeouts damaged crc_errors units";
	struct proc *root = run_kmodbus("stats --json");
	char *expected = strdup(json_pick(root->out, keys));

	EXPECT_EQ(expected, strstr(expected, "plant 8 4 3 1 1 [{\"unit\":1,\"down\":false,"));
	self->command = proc_run(AS_NOBODY "kmodbus stats --json");
	EXPECT_EQ(0, self->command->status);
	EXPECT_STREQ(expected, json_pick(self->command->out, keys));
	free(expected);
	proc_free(root);
}

TEST_F(stats, watch_gives_the_load_of_each_interval)
{
	struct kmodbus_cycle_entry entry = { raw_read_request(1, 0, 1), .period_us = 50000 };
	struct kmodbus_cycle_set set = { .entries = (uintptr_t)&entry, .count = 1 };
	const struct sim_line *line = self->scene.line;
	double expected = (double)(15 * line->char_ns + 2 * line->t35_ns) / 50e6;
	const char *loads;

	ASSERT_EQ(0, ioctl(self->scene.bus->fd, KMODBUS_IOC_SET_CYCLE, &set));
	self->command = run_kmodbus("stats --watch --count 2 --json");
	ASSERT_EQ(0, self->command->status);
	loads = json_pick(self->command->out, "load");
	EXPECT_LT(abs((int)(1000 * (strtod(strchr(loads, '|') + 1, NULL) - expected))), 20)
	TH_LOG("%s against %f", loads, expected);
}

TEST_F(stats, watch_ends_when_the_port_goes)
{
	self->command = proc_start("kmodbus stats --every 50ms");
	ASSERT_TRUE(proc_wait_text(self->command, "UNIT", 5000));
	sim_port_unplug(self->scene.port);
	EXPECT_EQ(6, proc_wait(self->command, 5000));
}

TEST_HARNESS_MAIN
