// SPDX-License-Identifier: LGPL-2.1-or-later
#include "bus/bus.h"

#include "bus/advice.h"
#include "core/error.h"
#include "core/modbus.h"

#include <errno.h>
#include <fcntl.h>
#include <kmodbus/parse.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

struct kmodbus_bus *kmb_bus_new(int fd, const char *path, struct kmodbus_error *err)
{
	struct kmodbus_bus *bus = calloc(1, sizeof(*bus));
	pthread_mutexattr_t attributes;

	if (!bus) {
		kmb_fail(err, ENOMEM, "out of memory");
		return NULL;
	}
	bus->fd = fd;
	snprintf(bus->path, sizeof(bus->path), "%s", path);
	pthread_mutexattr_init(&attributes);
	pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
	pthread_mutex_init(&bus->results_lock, &attributes);
	pthread_mutexattr_destroy(&attributes);
	return bus;
}

static int open_node(const char *path, unsigned int flags, struct kmodbus_error *err)
{
	int fd = open(path, (flags & KMODBUS_BUS_READ_ONLY ? O_RDONLY : O_RDWR) | O_CLOEXEC);

	if (fd < 0 && errno == EACCES && (flags & KMODBUS_BUS_WRITE_OPTIONAL))
		fd = open(path, O_RDONLY | O_CLOEXEC);
	return fd < 0 ? kmb_advise_open(path, errno, err) : fd;
}

/* An index is reused, so another bus may have taken it since @entry was read. */
static int check_same(struct kmodbus_bus *bus, const struct kmodbus_bus_entry *entry,
		      struct kmodbus_error *err)
{
	struct kmodbus_info info = {};
	int ret = kmb_bus_call(bus, KMODBUS_IOC_GET_INFO, &info, "open it", err);

	if (!ret && (strcmp(info.tty, entry->tty) != 0 || strcmp(info.name, entry->name) != 0))
		return kmb_advise_open(entry->path, ENODEV, err);
	return ret;
}

struct kmodbus_bus *kmodbus_bus_open(const char *which, unsigned int flags,
				     struct kmodbus_error *err)
{
	struct kmodbus_bus_entry entry;
	struct kmodbus_bus *bus;
	int fd;

	if (flags & ~(KMODBUS_BUS_READ_ONLY | KMODBUS_BUS_WRITE_OPTIONAL)) {
		kmb_fail(err, EINVAL, "unknown flags %#x for opening a bus", flags);
		return NULL;
	}
	if (kmodbus_bus_find(which, &entry, err))
		return NULL;
	fd = open_node(entry.path, flags, err);
	if (fd < 0)
		return NULL;
	bus = kmb_bus_new(fd, entry.path, err);
	if (!bus) {
		close(fd);
		return NULL;
	}
	if (check_same(bus, &entry, err)) {
		kmodbus_bus_close(bus);
		return NULL;
	}
	return bus;
}

void kmodbus_bus_close(struct kmodbus_bus *bus)
{
	if (!bus)
		return;
	if (bus->fd >= 0)
		close(bus->fd);
	pthread_mutex_destroy(&bus->results_lock);
	free(bus->fake);
	free(bus);
}

int kmodbus_bus_fd(const struct kmodbus_bus *bus)
{
	return bus->fd;
}

const char *kmodbus_bus_path(const struct kmodbus_bus *bus)
{
	return bus->path;
}

int kmb_bus_ioctl(struct kmodbus_bus *bus, unsigned long command, void *argument)
{
	if (bus->fake_ioctl)
		return bus->fake_ioctl(bus->fake, command, argument);
	return ioctl(bus->fd, command, argument) < 0 ? -errno : 0;
}

int kmb_bus_call(struct kmodbus_bus *bus, unsigned long command, void *argument, const char *what,
		 struct kmodbus_error *err)
{
	int ret = kmb_bus_ioctl(bus, command, argument);

	return ret ? kmb_advise_refusal(bus->path, what, -ret, err) : 0;
}

int kmb_check_unit(unsigned int unit, unsigned int lowest, struct kmodbus_error *err)
{
	if (unit < lowest || unit > KMB_UNIT_MAX)
		return kmb_fail(err, ERANGE, "unit %u is outside %u to %u", unit, lowest,
				KMB_UNIT_MAX);
	return 0;
}

int kmb_check_time(const char *name, uint32_t value_us, uint32_t max_us, struct kmodbus_error *err)
{
	char value[KMODBUS_DURATION_SIZE], max[KMODBUS_DURATION_SIZE];

	if (value_us <= max_us)
		return 0;
	return kmb_fail(err, ERANGE, "a %s of %s is over the limit of %s", name,
			kmodbus_format_duration(value_us, value),
			kmodbus_format_duration(max_us, max));
}

int kmb_fail_reserved(const char *type, struct kmodbus_error *err)
{
	return kmb_fail(err, EINVAL,
			"a reserved field of struct %s is set; start from a zeroed structure",
			type);
}
