// SPDX-License-Identifier: GPL-2.0-only
/* Several processes on one bus, some of which are killed. */
#include "field.h"

#include <fcntl.h>

#include "proc.h"

#define READERS_MAX 8
#define VICTIM_ADDRESS 0x7f
#define VICTIMS 6

struct reader {
	const struct raw_bus *bus;
	unsigned int address;
	unsigned int rounds;
};

/* All read one register of one unit, so only the value tells their replies apart. */
static int read_own_register(void *argument)
{
	const struct reader *reader = argument;
	struct kmodbus_request request = raw_read_request(1, reader->address, 1);
	int fd = raw_open(reader->bus, O_RDWR);
	struct kmodbus_result result;

	for (unsigned int i = 0; i < reader->rounds; i++)
		if (raw_transact(fd, &request, &result) ||
		    !raw_is_ideal(&result, 1, reader->address, 1))
			return 1;
	return 0;
}

/*
 * A further port shows when a new process's request is on the wire: its address
 * is the fourth byte, and is in no other frame. @chars later, the process dies.
 */
static int kill_in_mid_exchange(field_t *self, int listener, int chars)
{
	struct reader reader = { self->bus, VICTIM_ADDRESS, ~0U };
	struct proc *victim;
	uint8_t byte = 0, last[3] = { 0 };
	int status;

	sim_tty_hex(listener, 0);
	victim = proc_fork(read_own_register, &reader);
	while (byte != VICTIM_ADDRESS || memcmp(last, "\x01\x03\x00", 3) != 0) {
		memmove(last, last + 1, 2);
		last[2] = byte;
		if (!sim_tty_read(listener, &byte, 1, 5000))
			die("the victim's request never came");
	}
	sleep_us(chars * self->line->char_ns / NS_PER_US);
	status = proc_stop(victim, SIGKILL);
	proc_free(victim);
	return status;
}

/* While all readers have requests left, none gets two turns more than another. */
static bool turns_were_fair(const struct trace *trace, unsigned int readers, unsigned int rounds)
{
	unsigned int turns[READERS_MAX] = { 0 }, total[READERS_MAX] = { 0 }, started = 0;

	for (size_t i = 0; i < trace->frames; i++) {
		unsigned int reader = trace->frame[i].data[3];

		if (trace->frame[i].source != OURS || reader >= readers)
			continue;
		started += !total[reader]++;
		if (total[reader] == rounds)
			break;
		turns[reader] += started == readers;
		for (unsigned int other = 0; other < readers; other++)
			if (turns[reader] > turns[other] + 2)
				return false;
	}
	return true;
}

static void share(struct __test_metadata *_metadata, field_t *self, unsigned int readers,
		  unsigned int rounds)
{
	struct sim_port *spy = sim_port_new(self->line, NULL);
	int listener = sim_port_open(spy);
	struct proc *proc[READERS_MAX];

	for (unsigned int i = 0; i < readers; i++)
		proc[i] = proc_fork(read_own_register, &(struct reader){ self->bus, i, rounds });
	/* In the request, in the pause after it, and in the reply. */
	for (int i = 0; i < VICTIMS; i++)
		EXPECT_EQ(128 + SIGKILL, kill_in_mid_exchange(self, listener, 5 * i / 2));
	close(listener);
	for (unsigned int i = 0; i < readers; i++) {
		EXPECT_EQ(0, proc_wait(proc[i], 100000));
		proc_free(proc[i]);
	}

	wire(self);
	EXPECT_GE(trace_count(self->trace, OURS), readers * rounds + VICTIMS);
	EXPECT_EQ(trace_count(self->trace, OURS), (size_t)sim_get(self->unit, "answered"));
	EXPECT_EQ(0, trace_flags(self->trace, TRACE_ANY));
	EXPECT_GE(trace_min_silence(self->trace, OURS), self->line->t35_ns);
	EXPECT_EQ(0, counter(self, KMODBUS_CNT_LATE_REPLIES));
	if (has_exact_clock())
		EXPECT_TRUE(turns_were_fair(self->trace, readers, rounds));
}

TEST_F_TIMEOUT(field, eight_processes_share_the_bus_while_a_ninth_is_killed, 120)
{
	share(_metadata, self, 8, 30);
}

TEST_F_TIMEOUT(field, two_processes_take_fair_turns, 120)
{
	share(_metadata, self, 2, variant->flags & KMODBUS_CFG_PLAIN_RX ? 50 : 1000);
}

TEST_HARNESS_MAIN
