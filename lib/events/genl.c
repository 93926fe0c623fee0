// SPDX-License-Identifier: LGPL-2.1-or-later
#include "events/genl.h"

#include <errno.h>
#include <linux/genetlink.h>
#include <string.h>
#include <unistd.h>

#include "bus/advice.h"
#include "core/error.h"

/* A request's headers and one short attribute. */
#define REQUEST_SIZE 64

/* The controller's attributes are read through the same table as the family's. */
_Static_assert(CTRL_ATTR_MCAST_GROUPS <= KMODBUS_ATTR_MAX, "kmb_message is too small");

static int keep_attribute(const struct nlattr *attr, void *context)
{
	struct kmb_message *message = context;
	uint16_t type = mnl_attr_get_type(attr);

	if (type <= KMODBUS_ATTR_MAX)
		message->attr[type] = attr;
	return MNL_CB_OK;
}

bool kmb_message_parse(struct kmb_message *message, const struct nlmsghdr *header)
{
	const struct genlmsghdr *genl = mnl_nlmsg_get_payload(header);

	memset(message, 0, sizeof(*message));
	if (mnl_nlmsg_get_payload_len(header) < sizeof(*genl))
		return false;
	message->command = genl->cmd;
	mnl_attr_parse(header, sizeof(*genl), keep_attribute, message);
	return true;
}

uint64_t kmb_message_number(const struct kmb_message *message, int type, uint64_t fallback)
{
	const struct nlattr *attr = message->attr[type];

	switch (attr ? mnl_attr_get_payload_len(attr) : 0) {
	case sizeof(uint8_t):
		return mnl_attr_get_u8(attr);
	case sizeof(uint16_t):
		return mnl_attr_get_u16(attr);
	case sizeof(uint32_t):
		return mnl_attr_get_u32(attr);
	case sizeof(uint64_t):
		return mnl_attr_get_u64(attr);
	default:
		return fallback;
	}
}

size_t kmb_message_copy(const struct kmb_message *message, int type, void *to, size_t size)
{
	const struct nlattr *attr = message->attr[type];
	size_t length;

	memset(to, 0, size);
	if (!attr)
		return 0;
	length = mnl_attr_get_payload_len(attr);
	if (length > size)
		length = size;
	memcpy(to, mnl_attr_get_payload(attr), length);
	return length;
}

static struct nlmsghdr *start_request(void *buffer, uint16_t family, uint8_t command,
				      uint16_t flags)
{
	struct nlmsghdr *header = mnl_nlmsg_put_header(buffer);
	struct genlmsghdr *genl = mnl_nlmsg_put_extra_header(header, sizeof(*genl));

	header->nlmsg_type = family;
	header->nlmsg_flags = NLM_F_REQUEST | flags;
	genl->cmd = command;
	genl->version = KMODBUS_GENL_VERSION;
	return header;
}

/* Both kinds of last message start with 0 or a negative errno; libmnl ignores a dump's. */
static int take_last(const struct nlmsghdr *header, void *context)
{
	const int *code = mnl_nlmsg_get_payload(header);

	(void)context;
	if (mnl_nlmsg_get_payload_len(header) < sizeof(*code) || *code >= 0)
		return MNL_CB_STOP;
	errno = -*code;
	return MNL_CB_ERROR;
}

/* Returns 0 or a negative errno. */
static int exchange(struct kmb_genl *genl, struct nlmsghdr *request, mnl_cb_t take, void *context)
{
	mnl_cb_t control[] = { [NLMSG_ERROR] = take_last, [NLMSG_DONE] = take_last };
	uint32_t buffer[KMB_GENL_BUFFER / sizeof(uint32_t)];
	int status = MNL_CB_OK;

	request->nlmsg_seq = ++genl->sequence;
	if (mnl_socket_sendto(genl->socket, request, request->nlmsg_len) < 0)
		return -errno;
	while (status == MNL_CB_OK) {
		ssize_t length = mnl_socket_recvfrom(genl->socket, buffer, sizeof(buffer));

		if (length < 0 && errno == EINTR)
			continue;
		if (length < 0)
			return -errno;
		status = mnl_cb_run2(buffer, length, genl->sequence,
				     mnl_socket_get_portid(genl->socket), take, context, control,
				     MNL_ARRAY_SIZE(control));
	}
	return status == MNL_CB_STOP ? 0 : -errno;
}

static void take_group(struct kmb_genl *genl, const struct nlattr *nest)
{
	struct kmb_message group = {};
	char name[GENL_NAMSIZ + 1] = "";
	uint32_t id;

	mnl_attr_parse_nested(nest, keep_attribute, &group);
	kmb_message_copy(&group, CTRL_ATTR_MCAST_GRP_NAME, name, GENL_NAMSIZ);
	id = kmb_message_number(&group, CTRL_ATTR_MCAST_GRP_ID, 0);
	if (!strcmp(name, KMODBUS_GENL_GROUP_EVENTS))
		genl->events_group = id;
	if (!strcmp(name, KMODBUS_GENL_GROUP_FRAMES))
		genl->frames_group = id;
}

static int take_family(const struct nlmsghdr *header, void *context)
{
	struct kmb_genl *genl = context;
	struct kmb_message message;
	const struct nlattr *group;

	if (!kmb_message_parse(&message, header) || !message.attr[CTRL_ATTR_MCAST_GROUPS])
		return MNL_CB_OK;
	genl->family = kmb_message_number(&message, CTRL_ATTR_FAMILY_ID, 0);
	mnl_attr_for_each_nested(group, message.attr[CTRL_ATTR_MCAST_GROUPS])
		take_group(genl, group);
	return MNL_CB_OK;
}

static int find_family(struct kmb_genl *genl, struct kmodbus_error *err)
{
	uint32_t buffer[REQUEST_SIZE / sizeof(uint32_t)] = {};
	struct nlmsghdr *request;
	int ret;

	request = start_request(buffer, GENL_ID_CTRL, CTRL_CMD_GETFAMILY, NLM_F_ACK);
	mnl_attr_put_strz(request, CTRL_ATTR_FAMILY_NAME, KMODBUS_GENL_NAME);
	ret = exchange(genl, request, take_family, genl);
	if (ret == -ENOENT && access("/sys/module/kmodbus", F_OK))
		return kmb_advise_no_module("", err);
	if (ret == -ENOENT || (!ret && !genl->family))
		return kmb_fail(err, ENOPKG,
				"the kmodbus netlink family cannot be reached from here; in a "
				"container, use the host's network namespace");
	if (ret)
		return kmb_fail(err, -ret, "cannot look up the kmodbus netlink family: %s",
				strerror(-ret));
	return 0;
}

int kmb_genl_open(struct kmb_genl *genl, struct kmodbus_error *err)
{
	int ret;

	memset(genl, 0, sizeof(*genl));
	genl->socket = mnl_socket_open2(NETLINK_GENERIC, SOCK_CLOEXEC);
	if (!genl->socket || mnl_socket_bind(genl->socket, 0, MNL_SOCKET_AUTOPID) < 0)
		ret = kmb_fail(err, errno, "cannot open a netlink socket: %s", strerror(errno));
	else
		ret = find_family(genl, err);
	if (ret)
		kmb_genl_close(genl);
	return ret;
}

void kmb_genl_close(struct kmb_genl *genl)
{
	if (genl->socket)
		mnl_socket_close(genl->socket);
	genl->socket = NULL;
}

int kmb_genl_dump(struct kmb_genl *genl, uint8_t command, int bus, mnl_cb_t take, void *context,
		  struct kmodbus_error *err)
{
	uint32_t buffer[REQUEST_SIZE / sizeof(uint32_t)] = {};
	struct nlmsghdr *request = start_request(buffer, genl->family, command, NLM_F_DUMP);
	int ret;

	if (bus >= 0)
		mnl_attr_put_u32(request, KMODBUS_ATTR_BUS, bus);
	ret = exchange(genl, request, take, context);
	if (ret)
		return kmb_fail(err, -ret, "the kernel's netlink dump failed: %s", strerror(-ret));
	return 0;
}

bool kmb_genl_is_unload(const struct kmb_genl *genl, const struct nlmsghdr *header)
{
	struct kmb_message message;

	return header->nlmsg_type == GENL_ID_CTRL && kmb_message_parse(&message, header) &&
	       message.command == CTRL_CMD_DELFAMILY &&
	       kmb_message_number(&message, CTRL_ATTR_FAMILY_ID, 0) == genl->family;
}
