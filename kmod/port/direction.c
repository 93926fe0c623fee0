// SPDX-License-Identifier: GPL-2.0-only
/* The transceiver's driver enable. All of this may sleep. */
#include <linux/device.h>
#include <linux/gpio/consumer.h>
#include <linux/gpio/machine.h>
#include <linux/slab.h>
#include <linux/tty_driver.h>

#include "port/port.h"

#define GPIO_CONSUMER "kmodbus-enable"

int kmodbus_direction_drive(struct kmodbus_port *port, bool transmit)
{
	const struct kmodbus_direction *direction = &port->direction;
	bool level = transmit != direction->active_low;
	struct tty_struct *tty = port->tty;
	int ret;

	if (direction->mode == KMODBUS_DIR_GPIO)
		gpiod_set_value_cansleep(direction->gpio, level);
	if (direction->mode != KMODBUS_DIR_RTS)
		return 0;

	ret = tty->ops->tiocmset(tty, level ? TIOCM_RTS : 0, level ? 0 : TIOCM_RTS);
	if (ret < 0 && !transmit && port->uart)
		kmodbus_uart_force_rts(port->uart, level);
	return ret < 0 ? -EIO : 0;
}

/* For anyone. Only the bus thread may act on it, since a frame may be going out. */
void kmodbus_direction_disturbed(struct kmodbus_port *port)
{
	set_bit(KMODBUS_PORT_RTS_DISTURBED, &port->flags);
	/* Pairs with kmodbus_port_read(): a read that takes the notice sees this bit. */
	smp_mb__after_atomic();
	kmodbus_port_notice(port);
}

static int choose_mode(struct kmodbus_port *port, enum kmodbus_direction_mode wanted)
{
	bool rs485 = port->uart && kmodbus_uart_in_rs485_mode(port->uart);

	switch (wanted) {
	case KMODBUS_DIR_AUTO:
		/* USB adapters turn themselves round, and their RTS would be far too slow. */
		if (!port->uart)
			return KMODBUS_DIR_NONE;
		return rs485 ? KMODBUS_DIR_DRIVER : KMODBUS_DIR_RTS;
	case KMODBUS_DIR_DRIVER:
		/* Other drivers keep their mode to themselves, so the caller is believed. */
		return rs485 || !port->uart ? wanted : -EOPNOTSUPP;
	case KMODBUS_DIR_RTS:
		/* In RS485 mode serial_core accepts changes of RTS and ignores them. */
		return port->tty->ops->tiocmset && !rs485 ? wanted : -EOPNOTSUPP;
	case KMODBUS_DIR_GPIO:
		return IS_ENABLED(CONFIG_GPIOLIB) ? wanted : -EOPNOTSUPP;
	default:
		return wanted;
	}
}

/* The line starts out at its idle level. */
static struct gpio_desc *request_gpio(struct device *dev, const struct kmodbus_direction *next)
{
	struct gpiod_lookup_table *table;
	struct gpio_desc *gpio;

	if (next->gpio_line >= U16_MAX)
		return ERR_PTR(-ENOENT);

	table = kzalloc(struct_size(table, table, 2), GFP_KERNEL);
	if (!table)
		return ERR_PTR(-ENOMEM);

	table->dev_id = dev_name(dev);
	table->table[0] =
		GPIO_LOOKUP(next->gpio_chip, next->gpio_line, GPIO_CONSUMER, GPIO_ACTIVE_HIGH);
	gpiod_add_lookup_table(table);
	gpio = gpiod_get(dev, GPIO_CONSUMER, next->active_low ? GPIOD_OUT_HIGH : GPIOD_OUT_LOW);
	gpiod_remove_lookup_table(table);
	kfree(table);

	if (gpio == ERR_PTR(-EBUSY))
		return ERR_PTR(-EADDRINUSE);
	if (gpio == ERR_PTR(-EPROBE_DEFER) || gpio == ERR_PTR(-EINVAL))
		return ERR_PTR(-ENOENT);
	return gpio;
}

/* Leaves the transmitter off. On failure the old set-up stands. */
int kmodbus_direction_set_up(struct kmodbus_port *port, struct device *dev,
			     const struct kmodbus_config *config)
{
	struct kmodbus_direction *now = &port->direction;
	struct kmodbus_direction next = {
		.active_low = config->flags & KMODBUS_CFG_ACTIVE_LOW,
		.gpio_line = config->gpio_line,
	};
	int mode = choose_mode(port, config->direction);

	if (mode < 0)
		return mode;
	next.mode = mode;
	strscpy(next.gpio_chip, config->gpio_chip, sizeof(next.gpio_chip));

	if (mode == KMODBUS_DIR_GPIO) {
		bool same = now->gpio && now->gpio_line == next.gpio_line &&
			    !strcmp(now->gpio_chip, next.gpio_chip);

		next.gpio = same ? now->gpio : request_gpio(dev, &next);
		if (IS_ERR(next.gpio))
			return PTR_ERR(next.gpio);
	}

	if (now->gpio && now->gpio != next.gpio)
		gpiod_put(now->gpio);
	*now = next;
	kmodbus_direction_drive(port, false);
	return 0;
}

void kmodbus_direction_release(struct kmodbus_port *port)
{
	if (port->direction.gpio)
		gpiod_put(port->direction.gpio);
	port->direction = (struct kmodbus_direction){ .mode = KMODBUS_DIR_NONE };
}
