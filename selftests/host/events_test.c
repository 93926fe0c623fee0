// SPDX-License-Identifier: GPL-2.0-only
/* Netlink messages that today's kernel would not send, and the count of lost ones. */
#include <errno.h>
#include <kselftest_harness.h>
#include <linux/genetlink.h>

#include "events/event.h"

static struct nlmsghdr *start(void *buffer, uint8_t command)
{
	struct nlmsghdr *header = mnl_nlmsg_put_header(buffer);
	struct genlmsghdr *genl = mnl_nlmsg_put_extra_header(header, sizeof(*genl));

	genl->cmd = command;
	return header;
}

TEST(a_newer_kernels_messages)
{
	uint32_t buffer[256] = {};
	struct nlmsghdr *header = start(buffer, KMODBUS_CMD_EVENT);
	struct kmodbus_event event;

	mnl_attr_put_u64(header, KMODBUS_ATTR_MAX + 1, 1);
	mnl_attr_put_u32(header, KMODBUS_ATTR_EVENT, 77);
	mnl_attr_put_u32(header, KMODBUS_ATTR_BUS, 3);
	ASSERT_TRUE(kmb_event_parse(&event, header));
	EXPECT_STREQ("unknown", kmodbus_event_name(event.type));
	EXPECT_EQ(3, event.bus);
	EXPECT_EQ(-1, event.unit);
	EXPECT_EQ(-1, event.function);
	EXPECT_FALSE(kmb_event_parse(&event, start(buffer, 99)));
	EXPECT_FALSE(kmb_event_parse(&event, mnl_nlmsg_put_header(buffer)));
}

TEST(oversized_attributes_are_cut)
{
	uint32_t buffer[512] = {};
	struct nlmsghdr *header = start(buffer, KMODBUS_CMD_FRAME);
	struct kmodbus_event event;
	char text[600];

	memset(text, 'x', sizeof(text));
	mnl_attr_put(header, KMODBUS_ATTR_NAME, sizeof(text), text);
	mnl_attr_put(header, KMODBUS_ATTR_DATA, sizeof(text), text);
	mnl_attr_put(header, KMODBUS_ATTR_UNIT, 3, text);
	mnl_attr_put_u32(header, KMODBUS_ATTR_FRAME_FLAGS, KMODBUS_FRAME_ESTIMATED);
	ASSERT_TRUE(kmb_event_parse(&event, header));
	EXPECT_EQ(KMODBUS_EVENT_FRAME, event.type);
	EXPECT_EQ(KMODBUS_NAME_SIZE - 1, strlen(event.name));
	EXPECT_EQ(sizeof(event.frame.data), event.frame.length);
	EXPECT_EQ(-1, event.unit);
	EXPECT_TRUE(event.frame.estimated);
	EXPECT_FALSE(event.frame.sent);
}

TEST(loss_is_counted_for_each_bus_and_group)
{
	static const struct {
		int bus;
		enum kmodbus_event_type type;
		uint64_t sequence;
		uint64_t lost;
	} steps[] = {
		/* What came before the listener is no loss. */
		{ 0, KMODBUS_EVENT_TIMEOUT, 40, 0 },
		{ 0, KMODBUS_EVENT_FRAME, 900, 0 },
		{ 1, KMODBUS_EVENT_TIMEOUT, 7, 0 },
		{ 0, KMODBUS_EVENT_DAMAGED, 41, 0 },
		{ 0, KMODBUS_EVENT_FRAME, 905, 4 },
		{ 0, KMODBUS_EVENT_GONE, 44, 2 },
		/* A new bus under the same index, whose first frames were lost. */
		{ 0, KMODBUS_EVENT_ATTACHED, 0, 0 },
		{ 0, KMODBUS_EVENT_FRAME, 1000, 1000 },
		/* One whose end and new start were lost. */
		{ 1, KMODBUS_EVENT_TIMEOUT, 2, 2 },
		{ KMODBUS_BUS_MAX, KMODBUS_EVENT_TIMEOUT, 5, 0 },
	};
	struct kmb_sequences sequences = {};

	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		struct kmodbus_event event = {
			.bus = steps[i].bus,
			.type = steps[i].type,
			.sequence = steps[i].sequence,
		};

		kmb_event_count_loss(&event, &sequences);
		EXPECT_EQ(steps[i].lost, event.lost) TH_LOG("step %zu", i);
	}
}

TEST(bad_arguments)
{
	struct kmodbus_unit_state *units;
	struct kmodbus_error err;

	EXPECT_EQ(NULL, kmodbus_listener_open(0, 2, &err));
	EXPECT_EQ(EINVAL, err.code);
	EXPECT_EQ(NULL, kmodbus_listener_open(-2, 0, NULL));
	EXPECT_EQ(-EINVAL, kmodbus_dump_units(-2, &units, NULL));
	kmodbus_listener_close(NULL);
}

TEST_HARNESS_MAIN
