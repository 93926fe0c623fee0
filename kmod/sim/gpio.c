// SPDX-License-Identifier: GPL-2.0-only
/* A GPIO chip whose line N can be wired to the driver enable of port N. */
#include <linux/module.h>

#include "../compat.h"
#include "line.h"
#include "uart.h"

static void change(struct gpio_chip *chip, unsigned int offset, bool driven, bool high)
{
	struct sim_line *line = gpiochip_get_data(chip);

	sim_wire_lock(&line->wire);
	__assign_bit(offset, &line->gpio_driven, driven);
	__assign_bit(offset, &line->gpio_high, high);
	if (line->uart[offset])
		sim_uart_update(line->uart[offset]);
	sim_wire_unlock(&line->wire);
}

static int get_direction(struct gpio_chip *chip, unsigned int offset)
{
	struct sim_line *line = gpiochip_get_data(chip);

	return test_bit(offset, &line->gpio_driven) ? GPIO_LINE_DIRECTION_OUT :
						      GPIO_LINE_DIRECTION_IN;
}

static int direction_input(struct gpio_chip *chip, unsigned int offset)
{
	change(chip, offset, false, false);
	return 0;
}

static int direction_output(struct gpio_chip *chip, unsigned int offset, int value)
{
	change(chip, offset, true, value);
	return 0;
}

static int get(struct gpio_chip *chip, unsigned int offset)
{
	struct sim_line *line = gpiochip_get_data(chip);

	return test_bit(offset, &line->gpio_high);
}

static COMPAT_GPIO_SET_TYPE set(struct gpio_chip *chip, unsigned int offset, int value)
{
	if (get_direction(chip, offset) == GPIO_LINE_DIRECTION_OUT)
		change(chip, offset, true, value);
	return COMPAT_GPIO_SET_OK;
}

/* Makes the chip, unless it exists. */
int sim_gpio_add(struct sim_line *line)
{
	int ret = 0;

	mutex_lock(&line->mutex);
	if (!line->has_chip) {
		line->chip = (struct gpio_chip){
			.label = line->label,
			.owner = THIS_MODULE,
			.base = -1,
			.ngpio = RS485_SIM_PORTS,
			.get_direction = get_direction,
			.direction_input = direction_input,
			.direction_output = direction_output,
			.get = get,
			.set = set,
		};
		ret = gpiochip_add_data(&line->chip, line);
		line->has_chip = !ret;
	}
	mutex_unlock(&line->mutex);
	return ret;
}

void sim_gpio_remove(struct sim_line *line)
{
	if (line->has_chip)
		gpiochip_remove(&line->chip);
}
