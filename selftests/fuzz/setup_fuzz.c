// SPDX-License-Identifier: GPL-2.0-only
/* Input: a bus configuration file. It must load, or fail with a message. */
#include <kmodbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	int fd = memfd_create("bus.conf", 0);
	struct kmodbus_error err = {};
	struct kmodbus_setup *setup;
	char path[32];

	if (write(fd, data, size) != (ssize_t)size)
		abort();
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	setup = kmodbus_setup_load(path, &err);
	if (!setup && (!err.code || !err.message[0]))
		abort();
	kmodbus_setup_free(setup);
	close(fd);
	return 0;
}
