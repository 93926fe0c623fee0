// SPDX-License-Identifier: GPL-2.0-only
/*
 * A bus's virtual ports. The tty core names a tty by its driver, so each bus
 * number has a driver. It is made on first use and kept, because its ttys may
 * stay open long after their bus.
 */
#include <linux/module.h>
#include <linux/slab.h>

#include "user/device.h"
#include "user/vport.h"

struct vport_set {
	struct tty_driver *driver;
	char name[16];
	struct kmodbus_vport *vports;
};

/* Taken outside tty_mutex, and so never under a tty's locks. */
static DEFINE_MUTEX(sets_lock);
static struct vport_set *sets[KMODBUS_BUS_MAX];

static void free_set(struct vport_set *set)
{
	unsigned int i;

	for (i = 0; i < KMODBUS_PORTS_MAX; i++)
		kmodbus_vport_destroy(&set->vports[i]);
	tty_driver_kref_put(set->driver);
	kvfree(set->vports);
	kfree(set);
}

static int make_set(u32 index)
{
	struct vport_set *set = kzalloc(sizeof(*set), GFP_KERNEL);
	struct tty_driver *driver = ERR_PTR(-ENOMEM);
	unsigned int i;
	int ret;

	if (!set)
		return -ENOMEM;

	set->vports = kvcalloc(KMODBUS_PORTS_MAX, sizeof(*set->vports), GFP_KERNEL);
	if (set->vports)
		driver = tty_alloc_driver(KMODBUS_PORTS_MAX,
					  TTY_DRIVER_REAL_RAW | TTY_DRIVER_DYNAMIC_DEV);
	if (IS_ERR(driver)) {
		kvfree(set->vports);
		kfree(set);
		return PTR_ERR(driver);
	}

	set->driver = driver;
	snprintf(set->name, sizeof(set->name), "ttyKM%up", index);
	driver->driver_name = KBUILD_MODNAME;
	driver->name = set->name;
	driver->type = TTY_DRIVER_TYPE_SERIAL;
	driver->subtype = SERIAL_TYPE_NORMAL;
	driver->init_termios = tty_std_termios;
	driver->init_termios.c_cflag |= CLOCAL;
	kmodbus_vport_make_raw(&driver->init_termios);
	tty_set_operations(driver, &kmodbus_vport_ops);
	for (i = 0; i < KMODBUS_PORTS_MAX; i++) {
		kmodbus_vport_init(&set->vports[i]);
		tty_port_link_device(&set->vports[i].port, driver, i);
	}

	ret = tty_register_driver(driver);
	if (ret)
		free_set(set);
	else
		sets[index] = set;
	return ret;
}

static void shrink(struct kmodbus_device *device, unsigned int count)
{
	lockdep_assert_held(&device->ports_lock);

	while (device->ports > count) {
		struct vport_set *set = sets[device->bus.index];
		unsigned int last = device->ports - 1;

		tty_unregister_device(set->driver, last);
		kmodbus_vport_unbind(&set->vports[last]);
		WRITE_ONCE(device->ports, last);
	}
}

static int grow(struct kmodbus_device *device, unsigned int count)
{
	lockdep_assert_held(&device->ports_lock);

	while (device->ports < count) {
		struct vport_set *set = sets[device->bus.index];
		unsigned int next = device->ports;
		struct device *dev;

		kmodbus_vport_bind(&set->vports[next], &device->bus);
		dev = tty_register_device(set->driver, next, &device->dev);
		if (IS_ERR(dev)) {
			kmodbus_vport_unbind(&set->vports[next]);
			/* The tty core says EINVAL when there was no memory for the name. */
			return dev == ERR_PTR(-EINVAL) ? -ENOMEM : PTR_ERR(dev);
		}
		WRITE_ONCE(device->ports, next + 1);
	}
	return 0;
}

int kmodbus_vports_set(struct kmodbus_device *device, u32 count)
{
	unsigned int before;
	int ret = 0;

	if (count > KMODBUS_PORTS_MAX)
		return -ERANGE;

	mutex_lock(&sets_lock);
	if (count && !sets[device->bus.index])
		ret = make_set(device->bus.index);
	mutex_unlock(&sets_lock);
	if (ret)
		return ret;

	mutex_lock(&device->ports_lock);
	before = device->ports;
	ret = device->ports_closed ? -ENODEV : grow(device, count);
	shrink(device, ret ? before : count);
	mutex_unlock(&device->ports_lock);
	return ret;
}

void kmodbus_vports_close(struct kmodbus_device *device)
{
	mutex_lock(&device->ports_lock);
	device->ports_closed = true;
	shrink(device, 0);
	mutex_unlock(&device->ports_lock);
}

void kmodbus_vports_exit(void)
{
	unsigned int i;

	for (i = 0; i < KMODBUS_BUS_MAX; i++) {
		if (!sets[i])
			continue;
		tty_unregister_driver(sets[i]->driver);
		free_set(sets[i]);
	}
}
