// SPDX-License-Identifier: LGPL-2.1-or-later
/* Ending a bus from outside the process that holds it. */
#include "bus/bus.h"
#include "core/error.h"
#include "core/wait.h"

#include <dirent.h>
#include <errno.h>
#include <kmodbus/attach.h>
#include <poll.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define LOOK_EVERY_MS 5

/* The holder need not exit: a program may carry on, or attach another port. */
static bool holds_port(const struct kmodbus_info *info)
{
	dev_t port = makedev(info->tty_major, info->tty_minor);
	const struct dirent *entry;
	bool holds = false;
	struct stat node;
	char path[32];
	DIR *fds;

	snprintf(path, sizeof(path), "/proc/%u/fd", info->holder_pid);
	fds = opendir(path);
	if (!fds)
		return errno == EACCES;
	for (entry = readdir(fds); entry && !holds; entry = readdir(fds))
		holds = !fstatat(dirfd(fds), entry->d_name, &node, 0) && S_ISCHR(node.st_mode) &&
			node.st_rdev == port;
	closedir(fds);
	return holds;
}

int kmodbus_bus_detach(struct kmodbus_bus *bus, int timeout_ms, struct kmodbus_error *err)
{
	struct kmodbus_info info = {};
	int ret = kmb_bus_call(bus, KMODBUS_IOC_GET_INFO, &info, "detach it", err);
	int64_t deadline = kmb_deadline(timeout_ms);

	if (!ret)
		ret = kmb_bus_call(bus, KMODBUS_IOC_DETACH, NULL, "detach it", err);
	/* Such a holder as ldattach never looks, and has nothing to put back. */
	if (ret || !(info.flags & KMODBUS_INFO_STARTED) || !info.holder_pid ||
	    (pid_t)info.holder_pid == getpid())
		return ret;

	while (holds_port(&info)) {
		if (!kmb_time_left(deadline))
			return kmb_fail(
				err, EBUSY,
				"%s has ended, but process %u still holds %s; end that process",
				bus->path, info.holder_pid, info.tty);
		poll(NULL, 0, LOOK_EVERY_MS);
	}
	return 0;
}
