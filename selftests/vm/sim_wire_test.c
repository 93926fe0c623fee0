// SPDX-License-Identifier: GPL-2.0-only
/* The simulator's wire, scripts and ideal units, seen through plain ttys. */
#include <kselftest_harness.h>

#include <limits.h>
#include <linux/serial.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "load.h"
#include "trace.h"

#define REQUEST "01 03 00 00 00 01 84 0A"
#define REPLY "01 03 02 03 E8 B8 FA"

FIXTURE(wire)
{
	struct sim_line *line;
	struct sim_port *port;
	struct trace *trace;
	int fd;
};

FIXTURE_SETUP(wire)
{
	self->line = sim_line_new(9600, "8E1");
	self->port = sim_port_new(self->line, NULL);
	self->fd = sim_port_open(self->port);
	sim_tty_setup(self->fd, 9600, "8E1", 1);
}

FIXTURE_TEARDOWN(wire)
{
	trace_free(self->trace);
	close(self->fd);
	sim_line_free(self->line);
}

static struct serial_icounter_struct counts(int fd)
{
	struct serial_icounter_struct count = { 0 };

	if (ioctl(fd, TIOCGICOUNT, &count))
		die("can't get the port's counters");
	return count;
}

TEST_F(wire, characters_follow_without_drift)
{
	struct proc *load = load_realtime();
	const struct trace_frame *frame;

	sim_play(self->line, "55*100");
	sleep_ms(120);
	proc_free(load);
	self->trace = trace_take(self->line);
	ASSERT_EQ(1, self->trace->frames);
	frame = &self->trace->frame[0];
	EXPECT_EQ(100, frame->len);
	EXPECT_EQ(0, frame->gap_ns);
	EXPECT_EQ(100 * 1145833, frame->end_ns - frame->start_ns);
	EXPECT_EQ(0, frame->lead_ns);
	EXPECT_EQ(0, frame->release_ns);
	EXPECT_EQ(100, counts(self->fd).rx);
}

TEST_F(wire, gaps_and_crcs_are_exact)
{
	sim_play(self->line, "[ 01 03 00 00 00 01 ] +5ms AA +700us BB +1234567ns CC");
	EXPECT_STREQ(REQUEST " AA BB CC", sim_tty_hex(self->fd, 30));
	self->trace = trace_take(self->line);
	ASSERT_EQ(2, self->trace->frames);
	EXPECT_EQ(5 * NS_PER_MS, self->trace->frame[1].silence_ns);
	EXPECT_EQ(1234567, self->trace->frame[1].gap_ns);
}

/* PARMRK puts FF 00 before a damaged byte. */
TEST_F(wire, scripted_faults_reach_the_driver)
{
	sim_play(self->line, "11 22/p 33/f 44 break 55 66/o 77");
	EXPECT_STREQ("11 FF 00 22 FF 00 33 44 FF 00 00 55 77", sim_tty_hex(self->fd, 30));
	EXPECT_EQ(1, counts(self->fd).parity);
	EXPECT_EQ(1, counts(self->fd).frame);
	EXPECT_EQ(1, counts(self->fd).brk);
	EXPECT_EQ(1, counts(self->fd).overrun);
}

TEST_F(wire, a_low_pulse_reads_as_its_length_says)
{
	sim_tty_setup(self->fd, 9600, "8N1", 0);
	/* Under half a bit, one bit, and the start bit with four more. */
	sim_play(self->line, "low:40us +3ms low:104us +3ms low:520us");
	EXPECT_STREQ("FF F0", sim_tty_hex(self->fd, 20));
}

TEST_F(wire, one_chosen_bit_flips)
{
	sim_set(self->line, "flip_after=2 flip_mask=0x10");
	sim_play(self->line, "01 02 03 04");
	EXPECT_STREQ("01 02 FF 00 13 04", sim_tty_hex(self->fd, 20));
}

TEST_F(wire, random_bit_errors_repeat_with_their_seed)
{
	int errors[2];

	for (int run = 0; run < 2; run++) {
		int before = counts(self->fd).parity;

		sim_set(self->line, "seed=7 bit_error_ppm=100000");
		sim_play(self->line, "A5*500");
		sleep_ms(600);
		errors[run] = counts(self->fd).parity - before;
	}
	EXPECT_EQ(errors[0], errors[1]);
	EXPECT_GT(errors[0], 25);
	EXPECT_LT(errors[0], 75);
}

TEST_F(wire, a_receiver_at_twice_the_rate_sees_doubled_bits)
{
	sim_tty_setup(self->fd, 19200, "8N1", 0);
	sim_play(self->line, "@9600:8N1 FD");
	EXPECT_STREQ("E6", sim_tty_hex(self->fd, 10));
}

TEST_F(wire, the_wrong_parity_is_an_error_in_every_byte)
{
	sim_play(self->line, "@9600:8O1 12 34 56");
	EXPECT_STREQ("FF 00 12 FF 00 34 FF 00 56", sim_tty_hex(self->fd, 10));
}

TEST_F(wire, a_floating_line_adds_a_byte_after_each_frame)
{
	sim_set(self->line, "float_us=1050");
	sim_play(self->line, "12 34 +5ms 56");
	EXPECT_STREQ("12 34 00 56 00", sim_tty_hex(self->fd, 20));
	sim_set(self->line, "float_us=3000");
	sim_play(self->line, "78");
	EXPECT_STREQ("78 FF 00 00", sim_tty_hex(self->fd, 20));
}

TEST_F(wire, noise_comes_only_while_nobody_drives)
{
	int noise;

	sim_set(self->line, "noise_us=3000");
	sleep_ms(100);
	noise = counts(self->fd).rx;
	EXPECT_GT(noise, 10);
	sim_set(self->port, "direction=rts echo=1");
	sleep_ms(2);
	noise = counts(self->fd).rx;
	sleep_ms(100);
	EXPECT_EQ(noise, counts(self->fd).rx);
}

TEST_F(wire, a_collision_changes_only_the_bits_that_it_overlaps)
{
	sim_tty_setup(self->fd, 9600, "8N1", 0);
	sim_set(self->port, "echo=1");
	/* On from the fifth data bit of the second byte: its start bit, then mark. */
	sim_react_at_start(self->line, "+1560us @9600:5N1 1F");
	sim_tty_send(self->fd, "00 00");
	EXPECT_STREQ("00 E0", sim_tty_hex(self->fd, 10));
	self->trace = trace_take(self->line);
	EXPECT_EQ(RS485_SIM_COLLIDED, trace_flags(self->trace, 0));
	EXPECT_EQ(RS485_SIM_COLLIDED, trace_flags(self->trace, RS485_SIM_SOURCE_SCRIPT));
	EXPECT_LT(self->trace->frame[1].silence_ns, 0);
}

TEST_F(wire, each_frame_takes_one_reaction)
{
	sim_unit_new(self->line, 1, 1, NULL);
	sim_react(self->line, "+200us AA");
	sim_react(self->line, "%s", "");
	sim_tty_send(self->fd, REQUEST);
	EXPECT_STREQ("AA", sim_tty_hex(self->fd, 30));
	self->trace = trace_take(self->line);
	EXPECT_EQ(200 * NS_PER_US, trace_min_silence(self->trace, RS485_SIM_SOURCE_SCRIPT));
	sim_tty_send(self->fd, REQUEST);
	EXPECT_STREQ("", sim_tty_hex(self->fd, 30));
	sim_tty_send(self->fd, REQUEST);
	EXPECT_STREQ(REPLY, sim_tty_hex(self->fd, 30));
}

TEST_F(wire, an_ideal_unit_does_not_answer_a_reaction)
{
	sim_unit_new(self->line, 1, 1, NULL);
	sim_react(self->line, "+5ms " REQUEST);
	sim_tty_send(self->fd, REQUEST);
	EXPECT_STREQ(REQUEST, sim_tty_hex(self->fd, 60));
}

TEST_F(wire, stop_ends_scripts_and_reactions)
{
	sim_play(self->line, "55*100000");
	sim_react(self->line, "AA");
	sleep_ms(5);
	EXPECT_EQ(1, sim_get(self->line, "busy"));
	sim_stop(self->line);
	EXPECT_EQ(0, sim_get(self->line, "busy"));
	sim_tty_hex(self->fd, 5);
	sim_tty_send(self->fd, "01");
	EXPECT_STREQ("", sim_tty_hex(self->fd, 10));
}

TEST_F(wire, an_ideal_unit_answers_after_exactly_its_delay)
{
	struct sim_unit *unit = sim_unit_new(self->line, 1, 2, NULL);

	sim_tty_send(self->fd, REQUEST);
	EXPECT_STREQ(REPLY, sim_tty_hex(self->fd, 30));
	sim_set(unit, "delay_ns=123456");
	sim_tty_send(self->fd, "01 06 00 01 00 03 98 0B");
	EXPECT_STREQ("01 06 00 01 00 03 98 0B", sim_tty_hex(self->fd, 30));
	self->trace = trace_take(self->line);
	ASSERT_EQ(4, self->trace->frames);
	EXPECT_EQ(self->line->t35_ns, self->trace->frame[1].silence_ns);
	EXPECT_EQ(123456, self->trace->frame[3].silence_ns);
	EXPECT_EQ(2, sim_get(unit, "answered"));
}

TEST_F(wire, an_ideal_unit_knows_its_functions)
{
	static const char *const exchanges[][2] = {
		{ "02 04 00 05 00 02", "02 04 04 07 D5 07 D6" },
		{ "02 01 00 00 00 0A", "02 01 02 AA 02" },
		{ "02 10 00 01 00 01 02 12 34", "02 10 00 01 00 01" },
		{ "02 03 00 00 00 7E", "02 83 03" },
		{ "02 03 FF FF 00 02", "02 83 02" },
		{ "02 41 01", "02 C1 01" },
		{ "03 03 00 00 00 01", "" },
		{ "00 06 00 01 00 03", "" },
	};

	sim_unit_new(self->line, 1, 2, NULL);
	for (size_t i = 0; i < ARRAY_SIZE(exchanges); i++) {
		uint8_t reply[32];
		size_t len = hex_parse(exchanges[i][1], reply, sizeof(reply) - 2);

		sim_play(self->line, "[ %s ]", exchanges[i][0]);
		sleep_ms(40);
		self->trace = trace_take(self->line);
		EXPECT_STREQ(hex_text(reply, len ? crc_append(reply, len) : 0),
			     trace_hex(self->trace, RS485_SIM_SOURCE_UNIT, 0));
	}
}

TEST_F(wire, a_strict_unit_wants_silence_and_no_gaps)
{
	static const struct {
		const char *settings, *script;
		int answers;
	} cases[] = {
		{ "strict=1", "AA +4011us " REQUEST, 1 },
		{ "strict=1", "AA +4009us " REQUEST, 0 },
		{ "strict=0", "AA +4009us " REQUEST, 1 },
		{ "strict=1", "01 03 00 +1700us 00 00 01 84 0A", 1 },
		{ "strict=1", "01 03 00 +1730us 00 00 01 84 0A", 0 },
		{ "strict=0", "01 03 00 +1730us 00 00 01 84 0A", 1 },
		{ "strict=0", "01 03 00/p 00 00 01 84 0A", 0 },
		{ "guard_us=20000", "AA +19ms " REQUEST, 0 },
		{ "guard_us=20000", "AA +20ms " REQUEST, 1 },
		{ "guard_us=0 swap_crc=1", REQUEST, 0 },
		{ "swap_crc=1", "01 03 00 00 00 01 0A 84", 1 },
		{ "swap_crc=0 mute=1", REQUEST, 0 },
	};
	struct sim_unit *unit = sim_unit_new(self->line, 1, 1, NULL);

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		long long before = sim_get(unit, "answered");

		sim_set(unit, "%s", cases[i].settings);
		sim_play(self->line, "%s", cases[i].script);
		sleep_ms(70);
		EXPECT_EQ(cases[i].answers, sim_get(unit, "answered") - before)
		TH_LOG("%s: %s", cases[i].settings, cases[i].script);
	}
}

TEST_F(wire, a_full_trace_counts_its_losses)
{
	sim_set(self->line, "trace_size=16");
	sim_play(self->line, "55*20");
	sim_wait_idle(self->line);
	EXPECT_EQ(20 + 2 - 16, sim_get(self->line, "trace_lost"));
	trace_clear(self->line);
	self->trace = trace_take(self->line);
	EXPECT_EQ(0, self->trace->records);
}

TEST_F(wire, bad_settings_and_scripts_are_refused)
{
	static const struct {
		const char *file, *text;
		int error;
	} cases[] = {
		{ "play", "01 0G", EINVAL },
		{ "play", "1", EINVAL },
		{ "play", "012", EINVAL },
		{ "play", "01/x", EINVAL },
		{ "play", "01/", EINVAL },
		{ "play", "@9600:8N1 01/p", EINVAL },
		{ "play", "01*0", ERANGE },
		{ "play", "01 +5", EINVAL },
		{ "play", "+ms", EINVAL },
		{ "play", "+61000ms", ERANGE },
		{ "play", "@9600", EINVAL },
		{ "react", "@0:8N1", ERANGE },
		{ "baud", "0", ERANGE },
		{ "format", "9E1", EINVAL },
		{ "trace_size", "0", ERANGE },
		{ "port0/rx_trigger", "0", ERANGE },
		{ "port0/direction", "up", EINVAL },
		{ "port0/rs485", "on", EBUSY },
	};
	char path[PATH_MAX];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		snprintf(path, sizeof(path), "%s/%s", self->line->dir, cases[i].file);
		EXPECT_EQ(-cases[i].error, file_put(path, cases[i].text))
		TH_LOG("%s: %s", cases[i].file, cases[i].text);
	}
	snprintf(path, sizeof(path), "%s/port16", self->line->dir);
	EXPECT_EQ(-1, mkdir(path, 0755));
	sleep_ms(10);
	self->trace = trace_take(self->line);
	EXPECT_EQ(0, self->trace->records);
}

TEST(twenty_lines_run_side_by_side)
{
	struct sim_line *line[20];
	int fd[20];

	for (int i = 0; i < 20; i++) {
		line[i] = sim_line_new(19200, "8E1");
		sim_unit_new(line[i], 1, 1, NULL);
		fd[i] = sim_port_open(sim_port_new(line[i], NULL));
	}
	for (int i = 0; i < 20; i++)
		sim_tty_send(fd[i], REQUEST);
	sleep_ms(15);
	for (int i = 0; i < 20; i++) {
		EXPECT_STREQ(REPLY, sim_tty_hex(fd[i], 0));
		close(fd[i]);
		sim_line_free(line[i]);
	}
}

TEST_HARNESS_MAIN
