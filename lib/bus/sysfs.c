// SPDX-License-Identifier: LGPL-2.1-or-later
#include "bus/sysfs.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/major.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

int kmb_sysfs_read(char *text, size_t size, const char *path_format, ...)
{
	char path[PATH_MAX];
	ssize_t length;
	va_list args;
	int fd, code;

	va_start(args, path_format);
	vsnprintf(path, sizeof(path), path_format, args);
	va_end(args);

	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return -errno;
	length = read(fd, text, size - 1);
	code = errno;
	close(fd);
	if (length < 0)
		return -code;
	text[length] = '\0';
	text[strcspn(text, "\n")] = '\0';
	return 0;
}

void kmb_sysfs_device_name(dev_t device, char name[KMODBUS_NAME_SIZE])
{
	char link[64], target[PATH_MAX] = "";

	name[0] = '\0';
	if (major(device) == UNIX98_PTY_SLAVE_MAJOR) {
		/* These are not in sysfs. */
		snprintf(name, KMODBUS_NAME_SIZE, "pts%u", minor(device));
		return;
	}
	snprintf(link, sizeof(link), "/sys/dev/char/%u:%u", major(device), minor(device));
	if (readlink(link, target, sizeof(target) - 1) > 0)
		snprintf(name, KMODBUS_NAME_SIZE, "%.31s", basename(target));
}
