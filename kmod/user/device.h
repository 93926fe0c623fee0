/* SPDX-License-Identifier: GPL-2.0-only */
/* A bus as user space sees it: a character device, netlink messages and virtual ports. */
#ifndef KMODBUS_USER_DEVICE_H
#define KMODBUS_USER_DEVICE_H

#include <linux/cdev.h>
#include <linux/device.h>
#include <linux/kfifo.h>
#include <linux/workqueue.h>

#include "bus/bus.h"

#define KMODBUS_NOTICES 128

enum kmodbus_group {
	KMODBUS_GROUP_EVENTS,
	KMODBUS_GROUP_FRAMES,
	KMODBUS_GROUPS,
};

/* A multicast message that is yet to be made. */
struct kmodbus_notice {
	enum kmodbus_group group;
	u64 sequence;
	s64 time;
	union {
		struct kmodbus_bus_event event;
		struct rtu_frame frame; /* its bytes are in @data */
	};
	u8 data[KMODBUS_FRAME_MAX];
};

/* Filled under bus->lock and emptied by @work, so that no listener can delay the bus. */
struct kmodbus_outbox {
	u64 sequence[KMODBUS_GROUPS];
	struct work_struct work;
	DECLARE_KFIFO(notices, struct kmodbus_notice, KMODBUS_NOTICES);
};

/**
 * struct kmodbus_device - freed with the last reference to @dev
 * @dev: held by the line discipline and by each open descriptor
 * @cdev: /dev/kmodbusN
 * @name: the bus's name
 * @tty_name: the tty's name
 * @tty_number: the tty's device number
 * @holder: the process that attached the bus
 * @started: it did so with KMODBUS_TTY_IOC_START
 * @visible: @dev is registered; under the registry's lock
 * @ports_lock: guards @ports and @ports_closed
 * @ports: the number of virtual ports
 * @ports_closed: the bus is ending and takes no more
 * @outbox: for netlink
 * @bus: the bus
 */
struct kmodbus_device {
	struct device dev;
	struct cdev cdev;
	char name[KMODBUS_NAME_SIZE];
	char tty_name[KMODBUS_NAME_SIZE];
	dev_t tty_number;
	struct pid *holder;
	bool started;
	bool visible;
	struct mutex ports_lock; /* see above */
	unsigned int ports;
	bool ports_closed;
	struct kmodbus_outbox outbox;
	struct kmodbus_bus bus;
};

static inline struct kmodbus_device *kmodbus_device_of(struct kmodbus_bus *bus)
{
	return container_of(bus, struct kmodbus_device, bus);
}

/* device.c */
extern const struct kmodbus_port_ops kmodbus_device_port_ops;
int kmodbus_devices_init(void);
void kmodbus_devices_exit(void);
struct kmodbus_device *kmodbus_device_get(u32 index);
void kmodbus_device_get_info(struct kmodbus_device *device, struct kmodbus_info *info);

/* chardev.c */
extern const struct file_operations kmodbus_fops;

/* netlink.c */
extern const struct kmodbus_observer kmodbus_netlink_observer;
int kmodbus_netlink_init(void);
void kmodbus_netlink_exit(void);
void kmodbus_outbox_init(struct kmodbus_outbox *outbox);

/* vport_set.c */
int kmodbus_vports_set(struct kmodbus_device *device, u32 count);
void kmodbus_vports_close(struct kmodbus_device *device);
void kmodbus_vports_exit(void);

#endif /* KMODBUS_USER_DEVICE_H */
