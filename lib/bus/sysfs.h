/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef KMB_BUS_SYSFS_H
#define KMB_BUS_SYSFS_H

#include <kmodbus/bus.h>
#include <sys/types.h>

/* Reads a short file into @text, without its newline. Returns 0 or a negative errno. */
int kmb_sysfs_read(char *text, size_t size, const char *path_format, ...)
	__attribute__((format(printf, 3, 4)));

/* The kernel's name for a character device, such as "ttyS1"; empty if it has none. */
void kmb_sysfs_device_name(dev_t device, char name[KMODBUS_NAME_SIZE]);

#endif /* KMB_BUS_SYSFS_H */
