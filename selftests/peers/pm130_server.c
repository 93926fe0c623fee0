// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: pm130_server [TTY BAUD]
 *
 * A libmodbus server, unit 1 at 8E1, with a SATEC PM130's basic table and setup.
 * Every other register starts out holding its address. Without a port it serves
 * standard input, for the host's end of a QEMU serial port.
 */
#include <errno.h>
#include <math.h>
#include <modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define REGISTERS 3000
#define RESPONSE_US 2000
/* A QEMU port has no pace of its own, and the guest may stall inside a frame. */
#define BYTE_TIMEOUT_S 2

/* The scales that follow from the setup below. */
#define VOLTS_MAX 828.0
#define AMPS_MAX 300.0
#define POWER_MAX (3 * VOLTS_MAX * AMPS_MAX / 1000)
#define POWER_FACTOR 0.95

static uint16_t lin3(double value, double low, double high)
{
	return (uint16_t)lround((value - low) / (high - low) * 9999);
}

/* The active, reactive and apparent powers are @step registers apart. */
static void put_powers(uint16_t *first, int step, double kva)
{
	first[0] = lin3(kva * POWER_FACTOR, -POWER_MAX, POWER_MAX);
	first[step] = lin3(kva * sin(acos(POWER_FACTOR)), -POWER_MAX, POWER_MAX);
	first[2 * step] = lin3(kva, -POWER_MAX, POWER_MAX);
}

static void fill(uint16_t *registers)
{
	static const double volts[] = { 230.4, 229.1, 231.7 };
	static const double amps[] = { 101.5, 98.2, 104.0 };
	double total_kva = 0;

	for (int i = 0; i < REGISTERS; i++)
		registers[i] = i;
	registers[2304] = 1; /* four wires, line to neutral */
	registers[2305] = 10; /* PT ratio 1.0 */
	registers[2306] = 200; /* CT primary, A */
	registers[2311] = 65535;
	registers[2566] = 0x22; /* the 690 V input */

	for (int phase = 0; phase < 3; phase++) {
		double kva = volts[phase] * amps[phase] / 1000;

		registers[256 + phase] = lin3(volts[phase], 0, VOLTS_MAX);
		registers[259 + phase] = lin3(amps[phase], 0, AMPS_MAX);
		put_powers(&registers[262 + phase], 3, kva);
		registers[271 + phase] = lin3(POWER_FACTOR, -1, 1);
		total_kva += kva;
	}
	registers[274] = lin3(POWER_FACTOR, -1, 1);
	put_powers(&registers[275], 1, total_kva);
	registers[278] = lin3(5, 0, AMPS_MAX);
	registers[279] = lin3(50.02, 45, 65);
}

static modbus_t *open_port(const char *tty, int baud)
{
	modbus_t *modbus = modbus_new_rtu(tty ? tty : "standard input", baud, 'E', 8, 1);

	if (!modbus || (tty ? modbus_connect(modbus) : modbus_set_socket(modbus, STDIN_FILENO))) {
		perror("pm130_server");
		exit(EXIT_FAILURE);
	}
	modbus_set_slave(modbus, 1);
	modbus_set_byte_timeout(modbus, BYTE_TIMEOUT_S, 0);
	/* After a request to another unit, libmodbus waits this long for that unit's reply. */
	modbus_set_response_timeout(modbus, 0, 1);
	return modbus;
}

int main(int argc, char **argv)
{
	modbus_t *modbus = argc == 3 ? open_port(argv[1], atoi(argv[2])) : open_port(NULL, 19200);
	modbus_mapping_t *map = modbus_mapping_new(0, 0, REGISTERS, 0);
	uint8_t request[MODBUS_RTU_MAX_ADU_LENGTH];
	int length;

	if (!map)
		return EXIT_FAILURE;
	fill(map->tab_registers);

	do {
		length = modbus_receive(modbus, request);
		if (length > 0) {
			usleep(RESPONSE_US);
			modbus_reply(modbus, request, length, map);
		}
	} while (length >= 0 || (errno != ECONNRESET && errno != EIO));

	modbus_free(modbus);
	modbus_mapping_free(map);
	return EXIT_SUCCESS;
}
