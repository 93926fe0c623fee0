/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A line: the wire with its scripts, its trace and the GPIO chip for its ports.
 *
 * Lock order: line->mutex, a uart_port's lock, the wire's lock.
 */
#ifndef RS485_SIM_LINE_H
#define RS485_SIM_LINE_H

#include <linux/gpio/driver.h>
#include <linux/mutex.h>

#include "script.h"
#include "wire.h"

#define SIM_LABEL_SIZE 32

struct sim_line {
	struct sim_wire wire;
	struct sim_scripts scripts;
	char label[SIM_LABEL_SIZE]; /* of the GPIO chip and the ports' devices */

	struct mutex mutex; /* plugging, the chip's existence, and the trace's reading end */
	struct rs485_sim_record *trace_buffer;
	struct gpio_chip chip;
	bool has_chip;

	/* Under the wire's lock. */
	struct sim_uart *uart[RS485_SIM_PORTS];
	unsigned int units_busy;
	unsigned long gpio_driven; /* a bit per port */
	unsigned long gpio_high;
};

/* All are called without locks. */
int sim_line_init(struct sim_line *line, const char *name);
void sim_line_exit(struct sim_line *line);
bool sim_line_busy(struct sim_line *line);
int sim_line_resize_trace(struct sim_line *line, u32 records);
void sim_line_clear_trace(struct sim_line *line);
ssize_t sim_line_read_trace(struct sim_line *line, void *buffer, size_t size);

int sim_gpio_add(struct sim_line *line);
void sim_gpio_remove(struct sim_line *line);

#endif /* RS485_SIM_LINE_H */
