// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: libmodbus_tables TTY
 *
 * A libmodbus server, unit 1 at 115200 8E1, with 3000 entries in each table. An input register
 * holds its address, and every third discrete input is on.
 */
#include <modbus.h>
#include <stdio.h>
#include <unistd.h>

#define ENTRIES 3000
#define T35_US 1750

int main(int argc, char **argv)
{
	modbus_t *port = argc == 2 ? modbus_new_rtu(argv[1], 115200, 'E', 8, 1) : NULL;
	modbus_mapping_t *tables = modbus_mapping_new(ENTRIES, ENTRIES, ENTRIES, ENTRIES);
	uint8_t frame[MODBUS_RTU_MAX_ADU_LENGTH];

	if (!port || !tables || modbus_set_slave(port, 1) || modbus_connect(port))
		return 1;
	for (int i = 0; i < ENTRIES; i++) {
		tables->tab_input_registers[i] = (uint16_t)i;
		tables->tab_input_bits[i] = i % 3 == 0;
	}
	fputs("ready\n", stderr);
	for (int length = 0; length >= 0; length = modbus_receive(port, frame)) {
		if (!length)
			continue;
		usleep(T35_US);
		modbus_reply(port, frame, length, tables);
	}
	return 1;
}
