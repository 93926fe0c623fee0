// SPDX-License-Identifier: LGPL-2.1-or-later
/* Starting a bus on a port, and holding it. */
#include "attach/setup.h"
#include "attach/tty.h"
#include "bus/advice.h"
#include "bus/bus.h"
#include "bus/config.h"
#include "bus/convert.h"
#include "bus/sysfs.h"
#include "core/array.h"
#include "core/error.h"

#include <errno.h>
#include <kmodbus/parse.h>
#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

struct kmodbus_port {
	char path[PATH_MAX];
	struct kmb_tty *tty;
	struct kmodbus_bus *bus;
	int openings; /* inotify, or -1 */
};

/* All that the kernel is to be given. */
struct plan {
	int ldisc;
	struct kmodbus_line line;
	struct kmodbus_start start;
};

static int find_ldisc(int *ldisc, struct kmodbus_error *err)
{
	int64_t number;
	char text[16];

	if (kmb_sysfs_read(text, sizeof(text), "/sys/module/kmodbus/parameters/ldisc") ||
	    kmodbus_parse_integer(text, 1, INT_MAX, &number, NULL))
		return kmb_advise_no_module("", err);
	*ldisc = (int)number;
	return 0;
}

static bool is_net_admin(void)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {};

	return syscall(SYS_capget, &header, sets) ||
	       (sets[CAP_TO_INDEX(CAP_NET_ADMIN)].effective & CAP_TO_MASK(CAP_NET_ADMIN));
}

static int check_node(const char *path, struct kmodbus_error *err)
{
	struct stat node;

	if (!path[0])
		return kmb_fail(err, EINVAL, "no port is named");
	if (!stat(path, &node))
		return S_ISCHR(node.st_mode) ?
			       0 :
			       kmb_fail(err, ENOTTY, "%s is not a serial port", path);
	if (errno != ENOENT)
		return kmb_advise_open(path, errno, err);
	return kmb_fail(
		err, ENXIO,
		"there is no port %s; plug it in, or look in /dev/serial/by-id and /dev/ttyS*",
		path);
}

static int fail_name(const char *name, struct kmodbus_error *err)
{
	return kmb_fail(err, EEXIST, "another bus is named '%s'; choose another name", name);
}

static int check_free(const struct kmodbus_setup *setup, struct kmodbus_error *err)
{
	struct kmodbus_bus_entry other;

	if (!kmodbus_bus_find(setup->port, &other, NULL))
		return kmb_fail(
			err, EBUSY,
			"%s is already the bus %s; use that, or run 'kmodbus detach %s' first",
			setup->port, other.path, other.path);
	if (setup->name[0] && !kmodbus_bus_find(setup->name, &other, NULL) &&
	    !strcmp(other.name, setup->name))
		return fail_name(setup->name, err);
	return 0;
}

/* Opening a port pulses RTS, so refuse here all that can be refused without it. */
static int make_plan(struct plan *plan, const struct kmodbus_setup *setup,
		     struct kmodbus_error *err)
{
	struct kmodbus_unit_config unit;
	int ret = kmb_serial_to_kernel(&plan->line, &setup->serial, err);

	for (unsigned int i = 0; i <= KMB_UNIT_MAX && !ret; i++)
		ret = kmb_unit_settings_to_kernel(&unit, i, &setup->units[i], err);
	if (!ret)
		ret = check_node(setup->port, err);
	if (!ret && !is_net_admin())
		ret = kmb_advise_refusal(setup->port, "attach it", EPERM, err);
	if (!ret)
		ret = find_ldisc(&plan->ldisc, err);
	if (!ret)
		ret = check_free(setup, err);
	if (!ret)
		ret = kmb_config_make(&plan->start.config, &setup->settings, err);
	memcpy(plan->start.name, setup->name, sizeof(plan->start.name));
	return ret;
}

static int start_bus(struct kmodbus_port *port, struct plan *plan, struct kmodbus_error *err)
{
	struct kmodbus_error failure;
	int fd = kmb_tty_fd(port->tty);
	char device[KMODBUS_NAME_SIZE];

	if (ioctl(fd, TIOCSETD, &plan->ldisc))
		return kmb_advise_refusal(port->path, "set the line discipline", errno, err);
	if (ioctl(fd, KMODBUS_TTY_IOC_START, &plan->start))
		return errno == EEXIST ?
			       fail_name(plan->start.name, err) :
			       kmb_config_refused(port->path, &plan->start.config, errno, err);

	snprintf(device, sizeof(device), "/dev/kmodbus%u", plan->start.index);
	port->bus = kmodbus_bus_open(device, 0, &failure);
	return port->bus ? 0 : kmb_fail(err, failure.code, "%s", failure.message);
}

/* Set up before the bus starts, which drives RTS itself, so that no opening falls between. */
static void watch_openings(struct kmodbus_port *port)
{
	port->openings = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
	if (port->openings >= 0 && inotify_add_watch(port->openings, port->path, IN_OPEN) < 0) {
		close(port->openings);
		port->openings = -1;
	}
}

static int attach(struct kmodbus_port *port, const struct kmodbus_setup *setup,
		  struct kmodbus_error *err)
{
	struct plan plan = {};
	int ret = make_plan(&plan, setup, err);

	memcpy(port->path, setup->port, sizeof(port->path));
	if (!ret)
		ret = kmb_tty_open(&port->tty, port->path, &plan.line, &plan.start.config, err);
	if (ret)
		return ret;

	watch_openings(port);
	ret = start_bus(port, &plan, err);
	if (!ret && setup->ports &&
	    ioctl(kmodbus_bus_fd(port->bus), KMODBUS_IOC_SET_PORTS, &setup->ports))
		ret = kmb_advise_refusal(port->path, "make its virtual ports", errno, err);
	for (unsigned int unit = 0; unit <= KMB_UNIT_MAX && !ret; unit++)
		if (!kmb_all_zero(&setup->units[unit], sizeof(setup->units[unit])))
			ret = kmodbus_bus_set_unit(port->bus, unit, &setup->units[unit], err);
	return ret;
}

struct kmodbus_port *kmodbus_port_attach(const struct kmodbus_setup *setup,
					 struct kmodbus_error *err)
{
	struct kmodbus_port *port = calloc(1, sizeof(*port));

	if (!port) {
		kmb_fail(err, ENOMEM, "out of memory");
		return NULL;
	}
	port->openings = -1;
	if (attach(port, setup, err)) {
		kmodbus_port_detach(port);
		return NULL;
	}
	return port;
}

struct kmodbus_bus *kmodbus_port_bus(const struct kmodbus_port *port)
{
	return port->bus;
}

int kmodbus_port_fd(const struct kmodbus_port *port)
{
	return port->openings;
}

bool kmodbus_port_tend(struct kmodbus_port *port)
{
	/* A watch on a file gives events without a name. */
	struct inotify_event event;
	bool opened = false;

	while (read(port->openings, &event, sizeof(event)) > 0)
		opened |= event.mask & (IN_OPEN | IN_Q_OVERFLOW);
	/* This fails only once the bus is gone, which its descriptor reports. */
	if (opened)
		ioctl(kmb_tty_fd(port->tty), KMODBUS_TTY_IOC_RESTORE_RTS);
	return opened;
}

bool kmodbus_port_hung_up(const struct kmodbus_port *port)
{
	int ldisc;

	/* This waits for a hangup that is under way; a hung-up tty refuses every ioctl. */
	return ioctl(kmb_tty_fd(port->tty), TIOCGETD, &ldisc) != 0;
}

void kmodbus_port_detach(struct kmodbus_port *port)
{
	if (!port)
		return;
	if (port->openings >= 0)
		close(port->openings);
	/* The tty goes last: its closing tells kmodbus_bus_detach() that all is done. */
	kmodbus_bus_close(port->bus);
	kmb_tty_close(port->tty);
	free(port);
}
