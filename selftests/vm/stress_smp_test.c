// SPDX-License-Identifier: GPL-2.0-only
/*
 * Races every kind of user of a bus against every way of ending it, and against
 * unloading the module. A hang fails by the time limit, and a kernel report by the
 * runner. KMODBUS_STRESS_ROUNDS sets the length.
 */
#include <asm/termbits.h>
#include <fcntl.h>
#include <kmodbus/events.h>
#include <kselftest_harness.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "proc.h"
#include "rawbus.h"

#define DEAD 9
#define SERVED 20
#define PORT_UNIT 5

/* Shared by all processes. */
static struct tally {
	atomic_ulong good, cycles, served, port_replies, messages, changes, wrong;
	atomic_int index; /* of the bus, or -1 until it is there */
	atomic_bool over;
} * tally;

static struct sim_line *line;
static struct sim_port *port;
static bool unloading; /* in this round; loading again is slow */

static unsigned int pick(unsigned int below)
{
	return random() % below;
}

static int open_node(const char *format, unsigned int minor, int flags)
{
	char path[32];

	snprintf(path, sizeof(path), format, tally->index, minor);
	return open(path, flags | O_NOCTTY);
}

static int open_bus(int flags)
{
	return open_node("/dev/kmodbus%d", 0, O_RDWR | flags);
}

/* Each unit always gets the same read, so that no stall of the host can make a value wrong. */
static struct kmodbus_request request_to(unsigned int unit)
{
	struct kmodbus_request request = raw_read_request(unit, unit, 2);

	request.tag = unit;
	request.timeout_us = 5000;
	request.retries = pick(2);
	request.priority = (int)pick(3) - 1;
	return request;
}

static void judge(const struct kmodbus_result *result)
{
	if (result->status)
		return;
	if (raw_is_ideal(result, result->tag, result->tag, 2))
		tally->good++;
	else
		tally->wrong++;
	tally->cycles += !!(result->flags & KMODBUS_RES_CYCLIC);
}

static void drain(int fd)
{
	struct kmodbus_result result;

	poll(&(struct pollfd){ .fd = fd, .events = POLLIN }, 1, 20);
	while (!raw_collect(fd, &result))
		judge(&result);
}

static void transact(void)
{
	struct kmodbus_request request = request_to(pick(8) ? 1 + pick(4) : DEAD);
	struct kmodbus_claim claim = { .unit = request.unit, .duration_us = 1 + pick(30000) };
	struct kmodbus_result result;
	int fd = open_bus(0);

	if (pick(2))
		raw_call(fd, KMODBUS_IOC_CLAIM, &claim);
	if (!raw_transact(fd, &request, &result))
		judge(&result);
	close(fd);
}

static void submit_and_cancel(void)
{
	int fd = open_bus(O_NONBLOCK);

	for (unsigned int i = pick(8); i; i--) {
		struct kmodbus_request request = request_to(1 + pick(4));

		raw_submit(fd, &request);
	}
	raw_call(fd, KMODBUS_IOC_CANCEL, &(__u64){ 1 + pick(4) });
	drain(fd);
	close(fd);
}

static void cycle(void)
{
	struct kmodbus_cycle_entry entries[2] = {};
	struct kmodbus_cycle_set set = { .entries = (uintptr_t)entries, .count = 2, .depth = 1 };
	int fd = open_bus(O_NONBLOCK);

	for (unsigned int i = 0; i < 4; i++) {
		entries[i % 2].request = request_to(pick(8) ? 1 + pick(4) : DEAD);
		entries[i % 2].request.retries = 0;
		entries[i % 2].period_us = 20000 + pick(30000);
		set.start_ns = 0;
		if (i % 2)
			raw_call(fd, KMODBUS_IOC_SET_CYCLE, &set);
		drain(fd);
	}
	close(fd);
}

static void serve(void)
{
	int fd = open_bus(O_NONBLOCK);
	struct kmodbus_message message;

	if (!raw_call(fd, KMODBUS_IOC_SERVE, &(struct kmodbus_serve){ .unit = SERVED }))
		sim_play(line, "+2ms [ %02X 07 ]", pick(4) ? SERVED : 0);
	poll(&(struct pollfd){ .fd = fd, .events = POLLPRI }, 1, 20);
	if (!raw_call(fd, KMODBUS_IOC_RECEIVE, &message)) {
		tally->served++;
		message.pdu_len = 2;
		raw_call(fd, KMODBUS_IOC_REPLY, &message);
	}
	sleep_us(pick(4000));
	if (pick(2))
		raw_call(fd, KMODBUS_IOC_UNSERVE, &(__u32){ SERVED });
	close(fd);
}

static void use_virtual_port(void)
{
	uint8_t request[8] = { PORT_UNIT, 3, 0, 0, 0, 1 }, reply[16];
	int fd = open_node("/dev/ttyKM%dp%u", pick(2), O_RDWR | O_NONBLOCK);

	crc_append(request, 6);
	for (unsigned int i = 0; i < 3 && write(fd, request, pick(8) ? 8 : 5) > 0; i++) {
		poll(&(struct pollfd){ .fd = fd, .events = POLLIN }, 1, pick(60));
		if (!pick(4))
			ioctl(fd, TCFLSH, TCIOFLUSH);
		if (pick(4) && read(fd, reply, sizeof(reply)) == 7) {
			tally->port_replies++;
			tally->wrong += (reply[3] << 8 | reply[4]) != rs485_sim_value(PORT_UNIT, 0);
		}
	}
	close(fd);
	sleep_ms(1);
}

static void listen_and_dump(void)
{
	struct kmodbus_listener *listener =
		kmodbus_listener_open(KMODBUS_ALL_BUSES, KMODBUS_LISTEN_FRAMES, NULL);
	struct kmodbus_unit_state *units = NULL;
	struct kmodbus_bus_state *buses = NULL;
	struct kmodbus_event event;

	for (unsigned int i = 0; listener && i < 8; i++)
		tally->messages += !kmodbus_listener_next(listener, &event, 10, NULL);
	if (kmodbus_dump_buses(&buses, NULL) >= 0)
		free(buses);
	if (kmodbus_dump_units(KMODBUS_ALL_BUSES, &units, NULL) >= 0)
		free(units);
	kmodbus_listener_close(listener);
}

static struct kmodbus_config random_config(void)
{
	struct kmodbus_config config = {
		.flags = (pick(2) ? KMODBUS_CFG_PLAIN_RX : 0) | (pick(2) ? KMODBUS_CFG_PIN_CPU : 0),
		.direction = pick(2) ? KMODBUS_DIR_RTS : KMODBUS_DIR_NONE,
		.lead_us = pick(100),
		.timeout_us = 5000,
		.delivery_us = 2000,
		.thread_priority = pick(100),
	};

	if (!pick(4)) {
		config.direction = KMODBUS_DIR_GPIO;
		config.gpio_line = line->port[1].index;
		memcpy(config.gpio_chip, line->gpio_chip, sizeof(config.gpio_chip));
	}
	return config;
}

static void reconfigure(void)
{
	struct kmodbus_line settings = { .baud = line->baud, .data_bits = 8, .parity = 'E' };
	struct kmodbus_unit_config unit = { .unit = 1 + pick(4), .guard_us = pick(4000) };
	struct kmodbus_config config = random_config();
	int fd = open_bus(0);

	settings.stop_bits = 1 + pick(2);
	tally->changes += !raw_call(fd, KMODBUS_IOC_SET_CONFIG, &config);
	raw_call(fd, KMODBUS_IOC_SET_LINE, &settings);
	raw_call(fd, KMODBUS_IOC_SET_UNIT, &unit);
	raw_call(fd, KMODBUS_IOC_SET_PORTS, &(__u32){ 1 + pick(3) });
	close(fd);
	sleep_us(pick(30000));
}

static void meddle_with_tty(void)
{
	int fd = open(port->path, O_RDWR | O_NOCTTY | O_NONBLOCK);
	struct termios2 termios;

	if (!ioctl(fd, TCGETS2, &termios)) {
		termios.c_cflag ^= CSTOPB;
		ioctl(fd, TCSETS2, &termios);
	}
	if (!pick(4))
		ioctl(fd, TCFLSH, TCIFLUSH);
	if (pick(2))
		ioctl(fd, KMODBUS_TTY_IOC_RESTORE_RTS);
	close(fd);
	sleep_us(pick(60000));
}

static void unload(void)
{
	syscall(SYS_delete_module, "kmodbus", O_NONBLOCK);
	sleep_us(pick(10000));
}

static void (*const roles[])(void) = {
	transact,	 submit_and_cancel, cycle,	     serve,  use_virtual_port,
	listen_and_dump, reconfigure,	    meddle_with_tty, unload,
};

static void *play(void *role)
{
	while (!tally->over) {
		roles[(size_t)role]();
		sleep_us(pick(2000));
	}
	return NULL;
}

/* Starts about half of the roles, and returns how many. */
static size_t cast(pthread_t *threads)
{
	size_t count = 0;

	for (size_t role = 0; role < ARRAY_SIZE(roles); role++)
		if ((roles[role] == unload ? unloading : pick(2)) &&
		    !pthread_create(&threads[count], NULL, play, (void *)role))
			count++;
	return count;
}

/* Is killed, whatever it is in the middle of. */
static int victim(void *arg __attribute__((unused)))
{
	pthread_t threads[ARRAY_SIZE(roles)];

	srandom(random() ^ 0x5555);
	cast(threads);
	return pause();
}

enum ending {
	DETACH,
	HANG_UP,
	UNPLUG,
	KILL_HOLDER,
	BACK_TO_N_TTY,
	ENDINGS
};

static int holder(void *arg __attribute__((unused)))
{
	struct kmodbus_start start = { .config = random_config(), .name = "stress" };
	int tty = sim_port_open(port);
	int ldisc = raw_ldisc();
	int fd;

	if (pick(4)) {
		if (!raw_start(tty, &start))
			die("can't start a bus");
	} else if (ioctl(tty, TIOCSETD, &ldisc) ||
		   ioctl(tty, KMODBUS_TTY_IOC_GET_INDEX, &start.index)) {
		die("can't set the line discipline");
	}
	tally->index = (int)start.index;
	fd = open_bus(0);
	raw_call(fd, KMODBUS_IOC_SET_PORTS, &(__u32){ 2 });
	close(fd);
	return pause();
}

static void end_bus(enum ending ending, struct proc *keeper)
{
	int fd = -1;

	if (ending == DETACH)
		fd = open_bus(0);
	if (ending == HANG_UP || ending == BACK_TO_N_TTY)
		fd = open(port->path, O_RDWR | O_NOCTTY | O_NONBLOCK);

	switch (ending) {
	case DETACH:
		ioctl(fd, KMODBUS_IOC_DETACH);
		break;
	case HANG_UP:
		ioctl(fd, TIOCVHANGUP);
		break;
	case BACK_TO_N_TTY:
		ioctl(fd, TIOCSETD, &(int){ 0 });
		break;
	case UNPLUG:
		sim_port_unplug(port);
		break;
	default:
		kill(keeper->pid, SIGKILL);
	}
	close(fd);
}

static bool is_loaded(void)
{
	return !access("/sys/module/kmodbus", F_OK);
}

/* Returns whether the module was unloaded. */
static bool run_round(unsigned int round)
{
	enum ending ending = round % ENDINGS;
	pthread_t threads[ARRAY_SIZE(roles)];
	struct proc *keeper, *doomed;
	size_t count;

	srandom(round + 1);
	unloading = round % 11 == 0;
	tally->index = -1;
	tally->over = false;
	keeper = proc_fork(holder, NULL);
	while (tally->index < 0)
		sleep_ms(1);

	doomed = proc_fork(victim, NULL);
	count = cast(threads);
	sleep_ms(pick(150));
	if (pick(2))
		kill(doomed->pid, SIGKILL);
	sleep_ms(pick(100));
	end_bus(ending, keeper);
	if (pick(2))
		kill(keeper->pid, SIGKILL);
	sleep_ms(pick(20));

	proc_free(doomed);
	proc_free(keeper);
	tally->over = true;
	while (count)
		pthread_join(threads[--count], NULL);
	if (ending == UNPLUG)
		sim_port_plug(port);
	if (unloading)
		unload();
	if (is_loaded())
		return false;
	proc_free(proc_run("modprobe kmodbus"));
	return true;
}

FIXTURE(stress){};

FIXTURE_SETUP(stress)
{
	tally = mmap(NULL, sizeof(*tally), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1,
		     0);
	ASSERT_NE(MAP_FAILED, tally);
	line = sim_line_new(115200, "8E1");
	port = sim_port_new(line, NULL);
	sim_port_new(line, "direction=gpio");
	sim_unit_new(line, 1, PORT_UNIT, NULL);
}

FIXTURE_TEARDOWN(stress)
{
	sim_line_free(line);
}

TEST_F_TIMEOUT(stress, everything_at_once, 7200)
{
	unsigned int rounds = env_number("KMODBUS_STRESS_ROUNDS", 30);
	unsigned int unloads = 0;

	for (unsigned int round = 0; round < rounds; round++) {
		unloads += run_round(round);
		ASSERT_TRUE(is_loaded());
		ASSERT_EQ(-1, access("/sys/class/kmodbus/kmodbus0", F_OK));
	}

	TH_LOG("%u rounds, %u unloads, %lu replies, %lu cyclic, %lu served, %lu on virtual ports, %lu netlink messages, %lu changes",
	       rounds, unloads, tally->good, tally->cycles, tally->served, tally->port_replies,
	       tally->messages, tally->changes);
	EXPECT_EQ(0, (unsigned long)tally->wrong);
	EXPECT_TRUE(unloads && tally->good && tally->messages && tally->changes);
}

TEST_HARNESS_MAIN
