// SPDX-License-Identifier: GPL-2.0-only
/* The simulator's UARTs and transceivers, seen through plain ttys. */
#include <kselftest_harness.h>

#include <asm/termbits.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <linux/gpio.h>
#include <linux/serial.h>
#include <sys/ioctl.h>

#include "load.h"
#include "trace.h"

FIXTURE(port)
{
	struct sim_line *line;
	struct sim_port *port;
	struct trace *trace;
	int fd;
	int far; /* a second port, with the default settings */
};

FIXTURE_SETUP(port)
{
	self->line = sim_line_new(9600, "8E1");
	self->fd = -1;
}

FIXTURE_TEARDOWN(port)
{
	trace_free(self->trace);
	sim_line_free(self->line);
}

static void open_ports(FIXTURE_DATA(port) * self, const char *settings)
{
	self->port = sim_port_new(self->line, settings);
	self->fd = sim_port_open(self->port);
	self->far = sim_port_open(sim_port_new(self->line, NULL));
	trace_clear(self->line);
}

static const struct trace_frame *only_frame(FIXTURE_DATA(port) * self)
{
	sim_wait_idle(self->line);
	trace_free(self->trace);
	self->trace = trace_take(self->line);
	if (self->trace->frames != 1) {
		trace_print(self->trace, stderr);
		die("%zu frames, not one", self->trace->frames);
	}
	return self->trace->frame;
}

static void set_rts(int fd, bool on)
{
	int rts = TIOCM_RTS;

	if (ioctl(fd, on ? TIOCMBIS : TIOCMBIC, &rts))
		die("can't set RTS");
}

static struct serial_icounter_struct counts(int fd)
{
	struct serial_icounter_struct count = { 0 };

	if (ioctl(fd, TIOCGICOUNT, &count))
		die("can't get the port's counters");
	return count;
}

/* Something happened between these times. Preempting the watcher only widens them. */
struct sighting {
	int64_t missed_ns;
	int64_t seen_ns;
};

static struct sighting watch(bool (*happened)(int fd, int count), int fd, int count)
{
	int64_t asked_ns = now_ns(), deadline = asked_ns + NS_PER_S;
	struct sighting sighting = {};

	for (; !happened(fd, count) && asked_ns < deadline; asked_ns = now_ns())
		sighting.missed_ns = asked_ns;
	sighting.seen_ns = now_ns();
	return sighting;
}

static bool has_received(int fd, int count)
{
	return counts(fd).rx >= count;
}

static bool has_sent(int fd, int count __attribute__((unused)))
{
	int status;

	if (ioctl(fd, TIOCSERGETLSR, &status))
		die("can't get the line status");
	return status;
}

#define EXPECT_SOON_AFTER(due_ns, watched)                                  \
	do {                                                                \
		struct sighting when = (watched);                           \
		int64_t at_ns = (due_ns);                                   \
                                                                            \
		EXPECT_GE(when.seen_ns, at_ns);                             \
		if (has_exact_clock())                                      \
			EXPECT_LT(when.missed_ns, at_ns + 100 * NS_PER_US); \
	} while (0)

TEST_F(port, a_long_write_has_no_gaps)
{
	uint8_t sent[600], got[sizeof(sent)];

	sim_line_retime(self->line, 115200, "8N2");
	open_ports(self, NULL);
	for (size_t i = 0; i < sizeof(sent); i++)
		sent[i] = i * 7;
	ASSERT_EQ(sizeof(sent), write(self->fd, sent, sizeof(sent)));
	ASSERT_EQ(sizeof(got), sim_tty_read(self->far, got, sizeof(got), 1000));
	EXPECT_EQ(0, memcmp(sent, got, sizeof(sent)));
	EXPECT_STREQ("", sim_tty_hex(self->fd, 1));
	if (has_exact_clock())
		EXPECT_EQ(0, only_frame(self)->gap_ns);
}

TEST_F(port, tx_empty_turns_at_the_last_stop_bit)
{
	struct sighting empty;

	open_ports(self, NULL);
	sim_tty_send(self->fd, "01 02");
	empty = watch(has_sent, self->fd, 0);
	EXPECT_SOON_AFTER(only_frame(self)->end_ns, empty);
}

TEST_F(port, a_byte_arrives_in_the_middle_of_its_first_stop_bit)
{
	struct sighting byte;

	sim_line_retime(self->line, 2400, "8N2");
	open_ports(self, NULL);
	sim_play(self->line, "55");
	byte = watch(has_received, self->fd, 1);
	EXPECT_SOON_AFTER(only_frame(self)->start_ns + 3958333, byte);
}

TEST_F(port, the_wire_runs_under_the_highest_priority)
{
	open_ports(self, NULL);
	set_fifo_priority(99);
	sim_tty_send(self->fd, "01 02 03 04");
	for (int64_t end_ns = now_ns() + 6 * NS_PER_MS; now_ns() < end_ns;)
		;
	EXPECT_EQ(0, sim_get(self->line, "busy"));
	set_fifo_priority(0);
	EXPECT_EQ(0, only_frame(self)->gap_ns);
	EXPECT_STREQ("01 02 03 04", sim_tty_hex(self->far, 5));
}

TEST_F(port, a_fifo_delivers_at_its_level_and_after_four_characters)
{
	struct sighting first, rest;
	int64_t char_ns, start_ns;

	sim_line_retime(self->line, 38400, "8E1");
	char_ns = self->line->char_ns;
	open_ports(self, "rx_trigger=8");
	sim_play(self->line, "55*11");
	first = watch(has_received, self->fd, 1);
	EXPECT_EQ(8, counts(self->fd).rx);
	rest = watch(has_received, self->fd, 9);
	EXPECT_EQ(11, counts(self->fd).rx);
	start_ns = only_frame(self)->start_ns - char_ns / 22 - 1;
	EXPECT_SOON_AFTER(start_ns + 8 * char_ns, first);
	EXPECT_SOON_AFTER(start_ns + 15 * char_ns, rest);
}

TEST_F(port, usb_batches_come_on_their_own_clock)
{
	int64_t period_ns = 16 * NS_PER_MS, tick_ns;
	struct trace *trace;

	/* The first byte starts the clock, in the middle of its stop bit. */
	open_ports(self, "rx_batch_us=16000");
	trace_clear(self->line);
	sim_play(self->line, "55");
	sleep_ms(50);
	trace = trace_take(self->line);
	ASSERT_EQ(1, trace->frames);
	tick_ns = trace->frame[0].end_ns - self->line->char_ns / 22 - NS_PER_US;
	trace_free(trace);
	tick_ns += ((now_ns() - tick_ns) / period_ns + 1) * period_ns;

	sleep_until_ns(tick_ns + 2 * NS_PER_MS);
	sim_play(self->line, "55*19");
	sleep_until_ns(tick_ns + period_ns - NS_PER_MS);
	EXPECT_EQ(1, counts(self->fd).rx);
	EXPECT_SOON_AFTER(tick_ns + period_ns, watch(has_received, self->fd, 2));
	sleep_until_ns(tick_ns + 2 * period_ns - NS_PER_MS);
	EXPECT_LT(counts(self->fd).rx, 15);
	EXPECT_SOON_AFTER(tick_ns + 2 * period_ns, watch(has_received, self->fd, 20));
}

TEST_F(port, a_full_usb_packet_does_not_wait)
{
	open_ports(self, "rx_batch_us=1000000");
	sim_play(self->line, "55*70");
	sleep_ms(100);
	EXPECT_EQ(62, counts(self->fd).rx);
}

TEST_F(port, a_late_interrupt_overruns_the_fifo)
{
	open_ports(self, "rx_fifo=4");
	sim_tty_setup(self->fd, 9600, "8E1", 1);
	sim_set(self->port, "rx_stall_us=20000");
	sim_play(self->line, "01 02 03 04 05 06 +20ms 07");
	EXPECT_STREQ("01 02 03 04 07", sim_tty_hex(self->fd, 40));
	EXPECT_EQ(1, counts(self->fd).overrun);
}

TEST_F(port, the_start_is_delayed_and_the_frame_paused)
{
	const struct trace_frame *frame;
	int64_t written_ns;

	open_ports(self, "tx_delay_us=800 tx_pause_after=2 tx_pause_us=1000");
	written_ns = now_ns();
	sim_tty_send(self->fd, "01 02 03 04");
	frame = only_frame(self);
	EXPECT_GE(frame->start_ns - written_ns, 800 * NS_PER_US);
	EXPECT_EQ(NS_PER_MS, frame->gap_ns);
	EXPECT_EQ(4 * self->line->char_ns + NS_PER_MS, frame->end_ns - frame->start_ns);
	sim_tty_send(self->fd, "01 02 03 04");
	EXPECT_EQ(0, only_frame(self)->gap_ns);
}

TEST_F(port, echo_is_a_setting)
{
	open_ports(self, "echo=1");
	sim_tty_send(self->fd, "01 02");
	EXPECT_STREQ("01 02", sim_tty_hex(self->fd, 5));
	sim_set(self->port, "echo=0");
	sim_tty_send(self->fd, "03");
	EXPECT_STREQ("", sim_tty_hex(self->fd, 5));
}

TEST_F(port, rts_enables_the_driver_in_either_polarity)
{
	open_ports(self, "direction=rts");
	sim_tty_send(self->fd, "11");
	EXPECT_EQ(RS485_SIM_UNDRIVEN, only_frame(self)->flags);
	set_rts(self->fd, true);
	sim_tty_send(self->fd, "22");
	EXPECT_EQ(0, only_frame(self)->flags);
	sim_set(self->port, "direction=rts-low");
	EXPECT_EQ(0, sim_get(self->port, "driving"));
	set_rts(self->fd, false);
	sim_tty_send(self->fd, "33");
	EXPECT_STREQ("22 33", sim_tty_hex(self->far, 5));
}

TEST_F(port, an_early_release_cuts_the_character)
{
	const struct trace_frame *frame;
	uint8_t got = 0;

	sim_line_retime(self->line, 300, "8N1");
	open_ports(self, "direction=rts");
	set_rts(self->fd, true);
	sim_tty_send(self->fd, "00");
	sleep_us(5 * 3333);
	set_rts(self->fd, false);
	EXPECT_EQ(1, sim_tty_read(self->far, &got, 1, 50));
	EXPECT_EQ(0xf0, got);
	frame = only_frame(self);
	EXPECT_EQ(RS485_SIM_UNDRIVEN, frame->flags);
	EXPECT_LT(frame->release_ns, 0);
}

TEST_F(port, a_driver_left_on_blocks_the_others)
{
	open_ports(self, "direction=rts echo=1");
	set_rts(self->fd, true);
	sim_tty_send(self->far, "12 34");
	EXPECT_STREQ("", sim_tty_hex(self->fd, 5));
	EXPECT_EQ(RS485_SIM_COLLIDED, only_frame(self)->flags);
}

TEST_F(port, rs485_mode_works_rts_with_its_delays)
{
	struct serial_rs485 mode = {
		.flags = SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND,
		.delay_rts_before_send = 2,
		.delay_rts_after_send = 1,
	};
	const struct trace_frame *frame;

	open_ports(self, "direction=rts rs485=off");
	EXPECT_EQ(-1, ioctl(self->far, TIOCSRS485, &mode));
	ASSERT_EQ(0, ioctl(self->fd, TIOCSRS485, &mode));
	sim_tty_send(self->fd, "01 02");
	frame = only_frame(self);
	EXPECT_EQ(2 * NS_PER_MS, frame->lead_ns);
	EXPECT_EQ(NS_PER_MS, frame->release_ns);
	EXPECT_STREQ("01 02", sim_tty_hex(self->far, 1));
}

TEST_F(port, rs485_mode_can_be_on_from_the_start)
{
	struct serial_rs485 mode = { 0 };

	open_ports(self, "direction=rts-low rs485=on");
	ASSERT_EQ(0, ioctl(self->fd, TIOCGRS485, &mode));
	EXPECT_EQ(SER_RS485_ENABLED | SER_RS485_RTS_AFTER_SEND, mode.flags);
	sim_tty_send(self->fd, "01");
	EXPECT_EQ(0, only_frame(self)->release_ns);
}

static int open_chip(const char *label)
{
	struct gpiochip_info info;
	glob_t chips;
	int fd = -1;

	if (glob("/dev/gpiochip*", 0, NULL, &chips))
		return -1;
	for (size_t i = 0; fd < 0 && i < chips.gl_pathc; i++) {
		fd = open(chips.gl_pathv[i], O_RDWR);
		if (ioctl(fd, GPIO_GET_CHIPINFO_IOCTL, &info) || strcmp(info.label, label) != 0) {
			close(fd);
			fd = -1;
		}
	}
	globfree(&chips);
	return fd;
}

TEST_F(port, a_gpio_enables_the_driver)
{
	struct gpio_v2_line_request request = {
		.num_lines = 1,
		.config.flags = GPIO_V2_LINE_FLAG_OUTPUT,
	};
	struct gpio_v2_line_values high = { .bits = 1, .mask = 1 };
	int chip;

	open_ports(self, "direction=gpio");
	chip = open_chip(self->line->gpio_chip);
	ASSERT_EQ(0, ioctl(chip, GPIO_V2_GET_LINE_IOCTL, &request));
	EXPECT_EQ(0, sim_get(self->port, "driving"));
	EXPECT_EQ(0, ioctl(request.fd, GPIO_V2_LINE_SET_VALUES_IOCTL, &high));
	sim_tty_send(self->fd, "5A");
	EXPECT_STREQ("5A", sim_tty_hex(self->far, 5));
	sim_set(self->port, "direction=gpio-low");
	EXPECT_EQ(0, sim_get(self->port, "driving"));
	close(request.fd);
	close(chip);
}

TEST_F(port, a_break_can_be_sent)
{
	open_ports(self, NULL);
	ASSERT_EQ(0, ioctl(self->fd, TIOCSBRK));
	sleep_ms(5);
	ASSERT_EQ(0, ioctl(self->fd, TIOCCBRK));
	EXPECT_EQ(1, counts(self->far).brk);
	EXPECT_EQ(1, counts(self->far).rx);
}

TEST_F(port, flow_control_holds_the_bytes_back)
{
	struct termios2 tio;

	open_ports(self, "tx_stuck=1 cts=0");
	sim_tty_send(self->fd, "01");
	EXPECT_STREQ("", sim_tty_hex(self->far, 10));
	sim_set(self->port, "tx_stuck=0");
	EXPECT_STREQ("01", sim_tty_hex(self->far, 10));

	ASSERT_EQ(0, ioctl(self->fd, TCGETS2, &tio));
	tio.c_cflag |= CRTSCTS;
	ASSERT_EQ(0, ioctl(self->fd, TCSETS2, &tio));
	sim_tty_send(self->fd, "02");
	EXPECT_STREQ("", sim_tty_hex(self->far, 10));
	sim_set(self->port, "cts=1");
	EXPECT_STREQ("02", sim_tty_hex(self->far, 10));
}

TEST_F(port, only_some_rates_can_be_made)
{
	static const unsigned int asked_and_made[][2] = {
		{ 14400, 14400 },
		{ 76800, 57600 },
		{ 500000, 57600 },
	};

	open_ports(self, "baud_base=115200 baud_max=115200");
	for (size_t i = 0; i < ARRAY_SIZE(asked_and_made); i++) {
		unsigned int made = asked_and_made[i][1];
		const struct trace_frame *frame;
		struct termios2 tio;

		sim_tty_setup(self->fd, asked_and_made[i][0], "8N1", 0);
		ASSERT_EQ(0, ioctl(self->fd, TCGETS2, &tio));
		EXPECT_EQ(made, tio.c_ospeed);
		sim_tty_send(self->fd, "55");
		frame = only_frame(self);
		EXPECT_EQ(10 * NS_PER_S / made, frame->end_ns - frame->start_ns);
	}
}

TEST_F(port, sysfs_has_the_files_of_real_drivers)
{
	char level[PATH_MAX], timer[PATH_MAX], text[8];

	open_ports(self,
		   "rx_trigger=8 rx_trig_bytes=fixed rx_batch_us=16000 latency_timer=writable");
	snprintf(level, sizeof(level), "/sys/class/tty/%s/rx_trig_bytes", self->port->name);
	snprintf(timer, sizeof(timer), "/sys/class/tty/%s/device/latency_timer", self->port->name);
	file_get(level, text, sizeof(text));
	EXPECT_STREQ("8", text);
	EXPECT_EQ(-EINVAL, file_put(level, "1"));
	file_get(timer, text, sizeof(text));
	EXPECT_STREQ("16", text);
	EXPECT_EQ(0, file_put(timer, "1"));
	EXPECT_EQ(1000, sim_get(self->port, "rx_batch_us"));

	snprintf(level, sizeof(level), "/sys/class/tty/%s/rx_trig_bytes", self->line->port[1].name);
	EXPECT_EQ(-ENOENT, file_get(level, text, sizeof(text)));
}

TEST_F(port, a_replugged_port_gets_its_name_back_only_once_released)
{
	struct sim_port before;

	open_ports(self, "direction=rts");
	before = *self->port;
	set_rts(self->fd, true);
	sim_tty_send(self->fd, "01 02 03 04 05 06 07 08");
	sleep_ms(2);
	sim_port_unplug(self->port);
	EXPECT_EQ(0, sim_get(self->port, "driving"));
	EXPECT_EQ(0, sim_get(self->line, "busy"));
	EXPECT_EQ(-1, write(self->fd, "x", 1));
	EXPECT_EQ(-1, access(before.path, F_OK));

	sim_port_plug(self->port);
	EXPECT_STRNE(before.name, self->port->name);
	sim_port_unplug(self->port);
	close(self->fd);
	sleep_ms(20);
	sim_port_plug(self->port);
	EXPECT_STREQ(before.name, self->port->name);
	self->fd = sim_port_open(self->port);
	sim_tty_send(self->far, "AB");
	EXPECT_STREQ("AB", sim_tty_hex(self->fd, 5));
}

TEST_HARNESS_MAIN
