// SPDX-License-Identifier: GPL-2.0-only
#include <linux/log2.h>
#include <linux/vmalloc.h>

#include "line.h"
#include "uart.h"

#define TRACE_DEFAULT 65536
#define TRACE_MAX (1 << 22)

/* Drops what the trace holds. */
int sim_line_resize_trace(struct sim_line *line, u32 records)
{
	struct rs485_sim_record *buffer;
	size_t size;

	if (records < 2 || records > TRACE_MAX)
		return -ERANGE;
	size = roundup_pow_of_two(records) * sizeof(*buffer);
	buffer = vmalloc(size);
	if (!buffer)
		return -ENOMEM;

	mutex_lock(&line->mutex);
	sim_wire_lock(&line->wire);
	WARN_ON(kfifo_init(&line->wire.trace, buffer, size));
	line->wire.trace_lost = 0;
	sim_wire_unlock(&line->wire);
	swap(line->trace_buffer, buffer);
	mutex_unlock(&line->mutex);
	vfree(buffer);
	return 0;
}

void sim_line_clear_trace(struct sim_line *line)
{
	mutex_lock(&line->mutex);
	sim_wire_lock(&line->wire);
	kfifo_reset(&line->wire.trace);
	line->wire.trace_lost = 0;
	sim_wire_unlock(&line->wire);
	mutex_unlock(&line->mutex);
}

/* Without a buffer, returns how many bytes wait. Copying leaves the wire running. */
ssize_t sim_line_read_trace(struct sim_line *line, void *buffer, size_t size)
{
	struct rs485_sim_record *records = buffer;
	size_t count, bytes;

	mutex_lock(&line->mutex);
	sim_wire_lock(&line->wire);
	count = kfifo_len(&line->wire.trace);
	sim_wire_unlock(&line->wire);
	if (records)
		count = kfifo_out(&line->wire.trace, records, min(count, size / sizeof(*records)));
	mutex_unlock(&line->mutex);

	bytes = count * sizeof(*records);
	/* configfs hands out all of @size, even if another reader came in between. */
	if (buffer)
		memset(buffer + bytes, 0, size - bytes);
	return bytes;
}

bool sim_line_busy(struct sim_line *line)
{
	bool busy;

	sim_wire_lock(&line->wire);
	busy = line->units_busy || !list_empty(&line->scripts.playing);
	for (int i = 0; i < RS485_SIM_PORTS; i++)
		busy |= line->uart[i] && line->uart[i]->tx_state != SIM_TX_IDLE;
	sim_wire_unlock(&line->wire);
	return busy;
}

int sim_line_init(struct sim_line *line, const char *name)
{
	if (snprintf(line->label, sizeof(line->label), "rs485-sim.%s", name) >= SIM_LABEL_SIZE)
		return -ENAMETOOLONG;
	mutex_init(&line->mutex);
	sim_wire_init(&line->wire);
	sim_scripts_init(&line->scripts);
	return sim_line_resize_trace(line, TRACE_DEFAULT);
}

/* Its ports and units must be gone. */
void sim_line_exit(struct sim_line *line)
{
	sim_gpio_remove(line);
	sim_scripts_stop(&line->wire, &line->scripts);
	sim_wire_exit(&line->wire);
	vfree(line->trace_buffer);
}
