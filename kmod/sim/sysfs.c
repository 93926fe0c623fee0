// SPDX-License-Identifier: GPL-2.0-only
/* rx_trig_bytes on the tty, as in 8250, and latency_timer on its parent, as in ftdi_sio. */
#include <linux/device.h>
#include <linux/sysfs.h>

#include "port.h"

static ssize_t show(struct device *dev, struct device_attribute *attribute, char *text)
{
	struct sim_tunable *tunable = container_of(attribute, struct sim_tunable, attribute);

	return sysfs_emit(text, "%u\n", READ_ONCE(*tunable->value) / tunable->scale);
}

static ssize_t store(struct device *dev, struct device_attribute *attribute, const char *text,
		     size_t len)
{
	struct sim_tunable *tunable = container_of(attribute, struct sim_tunable, attribute);
	struct sim_wire *wire = &tunable->uart->line->wire;
	u8 value;

	if (tunable->file == SIM_FILE_FIXED || kstrtou8(text, 10, &value) || !value)
		return -EINVAL;
	sim_wire_lock(wire);
	*tunable->value = value * tunable->scale;
	sim_wire_unlock(wire);
	return len;
}

static int add_file(struct sim_port *sim, struct sim_tunable *tunable, struct device *dev,
		    const char *name)
{
	int ret;

	if (tunable->file == SIM_FILE_ABSENT)
		return 0;
	tunable->uart = &sim->uart;
	sysfs_attr_init(&tunable->attribute.attr);
	tunable->attribute.attr.name = name;
	tunable->attribute.attr.mode = 0644;
	tunable->attribute.show = show;
	tunable->attribute.store = store;
	ret = device_create_file(dev, &tunable->attribute);
	if (!ret)
		tunable->dev = dev;
	return ret;
}

static void remove_file(struct sim_tunable *tunable)
{
	if (tunable->dev)
		device_remove_file(tunable->dev, &tunable->attribute);
	tunable->dev = NULL;
}

/* Newer kernels put devices of their own between ours and the tty's. */
static struct device *find_tty_device(struct device *dev)
{
	while (dev && !dev->devt) {
		dev = device_find_any_child(dev);
		/* They all last until the port is removed. */
		put_device(dev);
	}
	return dev;
}

int sim_sysfs_add(struct sim_port *sim)
{
	struct device *tty = find_tty_device(&sim->pdev->dev);
	int ret;

	if (!tty)
		return -ENODEV;
	sim->rx_trig_bytes.value = &sim->uart.rx_trigger;
	sim->rx_trig_bytes.scale = 1;
	sim->latency_timer.value = &sim->uart.rx_batch_us;
	sim->latency_timer.scale = USEC_PER_MSEC;
	ret = add_file(sim, &sim->rx_trig_bytes, tty, "rx_trig_bytes");
	return ret ?: add_file(sim, &sim->latency_timer, tty->parent, "latency_timer");
}

void sim_sysfs_remove(struct sim_port *sim)
{
	remove_file(&sim->latency_timer);
	remove_file(&sim->rx_trig_bytes);
}
