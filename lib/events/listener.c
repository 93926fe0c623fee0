// SPDX-License-Identifier: LGPL-2.1-or-later
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/genetlink.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>

#include "core/error.h"
#include "core/wait.h"
#include "events/event.h"

#define DEFAULT_QUEUE ((size_t)1024 * 1024)

/* The controller announces families on the group that has its own number. */
#define CONTROLLER_GROUP GENL_ID_CTRL

struct kmodbus_listener {
	struct kmb_genl genl;
	int bus;
	bool unloaded;
	struct kmb_sequences sequences;
	const struct nlmsghdr *next; /* in @buffer, with @left bytes from there */
	int left;
	uint32_t buffer[KMB_GENL_BUFFER / sizeof(uint32_t)];
};

static int join(struct kmodbus_listener *listener, uint32_t group, struct kmodbus_error *err)
{
	if (!mnl_socket_setsockopt(listener->genl.socket, NETLINK_ADD_MEMBERSHIP, &group,
				   sizeof(group)))
		return 0;
	if (errno == EPERM && group == listener->genl.frames_group)
		return kmb_fail(
			err, EPERM,
			"watching frames needs CAP_NET_ADMIN, because they can hold passwords: run as root");
	return kmb_fail(err, errno, "cannot join a netlink group: %s", strerror(errno));
}

static int subscribe(struct kmodbus_listener *listener, unsigned int flags,
		     struct kmodbus_error *err)
{
	int ret = kmodbus_listener_set_queue(listener, DEFAULT_QUEUE, err);

	if (!ret && fcntl(kmodbus_listener_fd(listener), F_SETFL, O_NONBLOCK))
		ret = kmb_fail(err, errno, "cannot set up a netlink socket: %s", strerror(errno));
	if (!ret)
		ret = join(listener, CONTROLLER_GROUP, err);
	if (!ret)
		ret = join(listener, listener->genl.events_group, err);
	if (!ret && (flags & KMODBUS_LISTEN_FRAMES))
		ret = join(listener, listener->genl.frames_group, err);
	return ret;
}

struct kmodbus_listener *kmodbus_listener_open(int bus, unsigned int flags,
					       struct kmodbus_error *err)
{
	struct kmodbus_listener *listener;

	if (flags & ~KMODBUS_LISTEN_FRAMES) {
		kmb_fail(err, EINVAL, "unknown listener flags 0x%x", flags);
		return NULL;
	}
	if (bus < KMODBUS_ALL_BUSES) {
		kmb_fail(err, EINVAL, "%d is no bus's index", bus);
		return NULL;
	}
	listener = calloc(1, sizeof(*listener));
	if (!listener) {
		kmb_fail(err, ENOMEM, "out of memory");
		return NULL;
	}
	listener->bus = bus;
	if (kmb_genl_open(&listener->genl, err) || subscribe(listener, flags, err)) {
		kmodbus_listener_close(listener);
		return NULL;
	}
	return listener;
}

void kmodbus_listener_close(struct kmodbus_listener *listener)
{
	if (listener)
		kmb_genl_close(&listener->genl);
	free(listener);
}

int kmodbus_listener_fd(const struct kmodbus_listener *listener)
{
	return mnl_socket_get_fd(listener->genl.socket);
}

int kmodbus_listener_set_queue(struct kmodbus_listener *listener, size_t bytes,
			       struct kmodbus_error *err)
{
	int fd = kmodbus_listener_fd(listener);
	/* The kernel doubles what it is given. */
	int size = (bytes > INT_MAX ? INT_MAX : (int)bytes) / 2;

	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)) &&
	    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size)))
		return kmb_fail(err, errno, "cannot size the listener's queue: %s",
				strerror(errno));
	return 0;
}

/* Takes the next message for this listener from those already received. */
static bool take_buffered(struct kmodbus_listener *listener, struct kmodbus_event *event)
{
	while (listener->left && mnl_nlmsg_ok(listener->next, listener->left)) {
		const struct nlmsghdr *header = listener->next;

		listener->next = mnl_nlmsg_next(header, &listener->left);
		if (kmb_genl_is_unload(&listener->genl, header))
			listener->unloaded = true;
		if (header->nlmsg_type != listener->genl.family || !kmb_event_parse(event, header))
			continue;
		kmb_event_count_loss(event, &listener->sequences);
		if (listener->bus == KMODBUS_ALL_BUSES || listener->bus == event->bus)
			return true;
	}
	return false;
}

/* Returns 0 or a negative errno: -EAGAIN at the deadline, -ENOBUFS after a loss. */
static int receive(struct kmodbus_listener *listener, int64_t deadline)
{
	for (;;) {
		ssize_t length = mnl_socket_recvfrom(listener->genl.socket, listener->buffer,
						     sizeof(listener->buffer));
		int ret;

		if (length >= 0) {
			listener->next = (const struct nlmsghdr *)listener->buffer;
			listener->left = (int)length;
			return 0;
		}
		if (errno != EAGAIN)
			return -errno;
		ret = kmb_wait(kmodbus_listener_fd(listener), POLLIN, deadline);
		if (ret)
			return ret;
	}
}

int kmodbus_listener_next(struct kmodbus_listener *listener, struct kmodbus_event *event,
			  int timeout_ms, struct kmodbus_error *err)
{
	int64_t deadline = kmb_deadline(timeout_ms);

	while (!take_buffered(listener, event)) {
		int ret;

		if (listener->unloaded)
			return kmb_fail(err, ENOPKG, "the kmodbus module was unloaded");
		ret = receive(listener, deadline);
		if (ret == -ENOBUFS) {
			*event = (struct kmodbus_event){
				.type = KMODBUS_EVENT_OVERFLOW,
				.time_ns = kmb_deadline(0) * 1000000,
				.bus = -1,
				.unit = -1,
				.function = -1,
			};
			return 0;
		}
		if (ret == -EAGAIN)
			return kmb_fail(err, EAGAIN, "no event came in time");
		if (ret)
			return kmb_fail(err, -ret, "cannot receive events: %s", strerror(-ret));
	}
	return 0;
}
