/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A socket on the kernel's generic netlink family, and its messages' attributes. */
#ifndef KMB_EVENTS_GENL_H
#define KMB_EVENTS_GENL_H

#include <kmodbus/error.h>
#include <libmnl/libmnl.h>
#include <linux/kmodbus.h>

/* The kernel makes no message longer than this, unless a reader offers more room. */
#define KMB_GENL_BUFFER 8192

struct kmb_genl {
	struct mnl_socket *socket;
	uint32_t sequence;
	uint16_t family;
	uint32_t events_group;
	uint32_t frames_group;
};

/* A message's command, and its attributes by type; NULL where it has none. */
struct kmb_message {
	uint8_t command;
	const struct nlattr *attr[KMODBUS_ATTR_MAX + 1];
};

int kmb_genl_open(struct kmb_genl *genl, struct kmodbus_error *err);
void kmb_genl_close(struct kmb_genl *genl);

/* Dumps @command for a bus, or for all if @bus is negative. @take sets errno to fail. */
int kmb_genl_dump(struct kmb_genl *genl, uint8_t command, int bus, mnl_cb_t take, void *context,
		  struct kmodbus_error *err);

/* Whether @header is the controller's notice that the family is gone. */
bool kmb_genl_is_unload(const struct kmb_genl *genl, const struct nlmsghdr *header);

/* Returns false if @header is too short. Attributes that are unknown are skipped. */
bool kmb_message_parse(struct kmb_message *message, const struct nlmsghdr *header);

/* An unsigned attribute of any width, or @fallback. */
uint64_t kmb_message_number(const struct kmb_message *message, int type, uint64_t fallback);

/* Copies an attribute, cut or padded with zeroes to @size. Returns the bytes that it took. */
size_t kmb_message_copy(const struct kmb_message *message, int type, void *to, size_t size);

#endif /* KMB_EVENTS_GENL_H */
