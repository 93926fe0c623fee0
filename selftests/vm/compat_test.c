// SPDX-License-Identifier: GPL-2.0-only
/* The ABI as a 32-bit program sees it on the 64-bit kernel. */
#include <fcntl.h>
#include <kselftest_harness.h>
#include <sys/ioctl.h>

#include "rawbus.h"

#define WIDE_TAG 0xfedcba9876543210ULL

FIXTURE(compat)
{
	struct sim_line *line;
	struct raw_bus *bus;
};

FIXTURE_SETUP(compat)
{
	ASSERT_EQ(sizeof(void *), 4);
	self->line = sim_line_new(115200, "8E1");
	sim_unit_new(self->line, 1, 1, NULL);
	self->bus = raw_attach(sim_port_new(self->line, NULL), NULL);
}

FIXTURE_TEARDOWN(compat)
{
	raw_detach(self->bus);
	sim_line_free(self->line);
}

/* A command's number holds its argument's size, so another layout would give ENOTTY. */
TEST_F(compat, every_command_is_known)
{
	static const unsigned int commands[] = {
		KMODBUS_IOC_GET_INFO,  KMODBUS_IOC_GET_CONFIG,	   KMODBUS_IOC_SET_CONFIG,
		KMODBUS_IOC_SET_LINE,  KMODBUS_IOC_GET_UNIT,	   KMODBUS_IOC_SET_UNIT,
		KMODBUS_IOC_GET_STATS, KMODBUS_IOC_GET_UNIT_STATS, KMODBUS_IOC_TRANSACT,
		KMODBUS_IOC_SUBMIT,    KMODBUS_IOC_COLLECT,	   KMODBUS_IOC_CANCEL,
		KMODBUS_IOC_SET_CYCLE, KMODBUS_IOC_CLAIM,	   KMODBUS_IOC_RELEASE,
		KMODBUS_IOC_SERVE,     KMODBUS_IOC_UNSERVE,	   KMODBUS_IOC_RECEIVE,
		KMODBUS_IOC_REPLY,
	};
	int fd = raw_open(self->bus, O_RDWR | O_NONBLOCK);

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		EXPECT_EQ(ioctl(fd, commands[i], NULL), -1);
		EXPECT_NE(errno, ENOTTY) TH_LOG("command %#x", commands[i]);
	}
	close(fd);
}

TEST_F(compat, tty_names_its_bus)
{
	struct kmodbus_info info = raw_info(self->bus->fd);
	uint32_t index = ~0U;

	ASSERT_EQ(ioctl(self->bus->tty, KMODBUS_TTY_IOC_GET_INDEX, &index), 0);
	EXPECT_EQ(index, info.index);
	EXPECT_EQ(info.line.baud, 115200);
	EXPECT_STREQ(info.tty, self->line->port[0].name);
}

TEST_F(compat, transaction_keeps_64_bit_fields)
{
	struct kmodbus_request request = raw_read_request(1, 7, 10);
	struct kmodbus_result result;
	uint64_t before_ns = now_ns();

	request.tag = WIDE_TAG;
	ASSERT_EQ(raw_transact(self->bus->fd, &request, &result), 0);
	EXPECT_TRUE(raw_is_ideal(&result, 1, 7, 10));
	EXPECT_EQ(result.tag, WIDE_TAG);
	EXPECT_GE(result.tx_start_ns, before_ns);
	EXPECT_LE(result.rx_end_ns, (uint64_t)now_ns());
	EXPECT_EQ(raw_counter(self->bus->fd, KMODBUS_CNT_REPLIES), 1);
	EXPECT_EQ(raw_unit_counter(self->bus->fd, 1, KMODBUS_CNT_REPLIES), 1);
}

TEST_F(compat, cancel_compares_the_whole_tag)
{
	struct kmodbus_request request = raw_read_request(1, 0, 125);
	uint64_t low_half = (uint32_t)WIDE_TAG;
	struct kmodbus_result result;

	ASSERT_EQ(raw_submit(self->bus->fd, &request), 0);
	request.tag = WIDE_TAG;
	ASSERT_EQ(raw_submit(self->bus->fd, &request), 0);

	EXPECT_EQ(ioctl(self->bus->fd, KMODBUS_IOC_CANCEL, &low_half), -1);
	EXPECT_EQ(errno, ENOENT);
	ASSERT_EQ(ioctl(self->bus->fd, KMODBUS_IOC_CANCEL, &request.tag), 0);
	ASSERT_EQ(raw_collect(self->bus->fd, &result), 0);
	EXPECT_EQ(result.tag, WIDE_TAG);
	EXPECT_EQ(result.status, ECANCELED);
}

TEST_F(compat, cycle_follows_a_32_bit_pointer)
{
	struct kmodbus_cycle_entry entries[] = {
		{ .request = raw_read_request(1, 10, 2), .period_us = 100000 },
		{ .request = raw_read_request(1, 20, 2), .period_us = 100000 },
	};
	struct kmodbus_cycle_set set = { .entries = (uintptr_t)entries, .count = 2 };
	struct kmodbus_result result;

	ASSERT_EQ(ioctl(self->bus->fd, KMODBUS_IOC_SET_CYCLE, &set), 0);
	for (unsigned int address = 10; address <= 20; address += 10) {
		ASSERT_EQ(raw_collect(self->bus->fd, &result), 0);
		EXPECT_TRUE(raw_is_ideal(&result, 1, address, 2));
	}
}

TEST_F(compat, server_gets_a_request)
{
	struct kmodbus_serve serve = { .unit = 5 };
	struct kmodbus_message message;

	ASSERT_EQ(ioctl(self->bus->fd, KMODBUS_IOC_SERVE, &serve), 0);
	sim_play(self->line, "+5ms [ 05 03 00 01 00 02 ]");
	ASSERT_EQ(ioctl(self->bus->fd, KMODBUS_IOC_RECEIVE, &message), 0);
	EXPECT_EQ(message.unit, 5);
	EXPECT_STREQ(hex_text(message.pdu, message.pdu_len), "03 00 01 00 02");
}

TEST_HARNESS_MAIN
