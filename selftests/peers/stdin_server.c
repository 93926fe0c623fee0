// SPDX-License-Identifier: GPL-2.0-only
/*
 * A libmodbus server on standard input, for the host's end of a QEMU serial
 * port. It is unit 1, and each of its registers starts out holding its address.
 */
#include <errno.h>
#include <modbus.h>
#include <stdlib.h>
#include <unistd.h>

#define REGISTERS 1000

/* The port has no pace of its own, and the guest may stall inside a frame. */
#define BYTE_TIMEOUT_S 2

int main(void)
{
	modbus_mapping_t *map = modbus_mapping_new(0, 0, REGISTERS, 0);
	modbus_t *modbus = modbus_new_rtu("standard input", 19200, 'E', 8, 1);
	uint8_t request[MODBUS_RTU_MAX_ADU_LENGTH];
	int length;

	if (!map || !modbus)
		return EXIT_FAILURE;
	for (int i = 0; i < REGISTERS; i++)
		map->tab_registers[i] = i;
	modbus_set_slave(modbus, 1);
	modbus_set_socket(modbus, STDIN_FILENO);
	modbus_set_byte_timeout(modbus, BYTE_TIMEOUT_S, 0);
	/* After a request to another unit, libmodbus waits this long for that unit's reply. */
	modbus_set_response_timeout(modbus, 0, 1);

	do {
		length = modbus_receive(modbus, request);
		if (length > 0)
			modbus_reply(modbus, request, length, map);
	} while (length >= 0 || errno != ECONNRESET);

	modbus_free(modbus);
	modbus_mapping_free(map);
	return EXIT_SUCCESS;
}
