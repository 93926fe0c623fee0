// SPDX-License-Identifier: GPL-2.0-only
/*
 * libmodbus_poller TTY ADDRESS: reads one register of unit 1 back to back, with
 * no pause of its own, and prints each value. It ends at the first failure.
 */
#include <errno.h>
#include <modbus.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
	modbus_t *modbus = argc == 3 ? modbus_new_rtu(argv[1], 19200, 'E', 8, 1) : NULL;
	uint16_t value;

	if (modbus && !modbus_set_slave(modbus, 1) && !modbus_connect(modbus)) {
		int address = (int)strtol(argv[2], NULL, 10);

		while (modbus_read_registers(modbus, address, 1, &value) == 1) {
			printf("%u\n", value);
			fflush(stdout);
		}
	}
	fprintf(stderr, "failed: %s\n", modbus_strerror(errno));
	modbus_free(modbus);
	return 1;
}
