/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef KMB_BUS_BUS_H
#define KMB_BUS_BUS_H

#include <kmodbus/bus.h>
#include <linux/kmodbus.h>
#include <pthread.h>

struct kmodbus_bus {
	int fd; /* blocking, so that a claim waits its turn in the kernel */
	char path[KMODBUS_NAME_SIZE];
	/* Held from seeing a result to taking it, so that COLLECT never blocks. */
	pthread_mutex_t results_lock;
	/* Stands in for the kernel if set; returns 0 or a negative errno. */
	int (*fake_ioctl)(void *fake, unsigned long command, void *argument);
	void *fake; /* freed with the bus */
};

/* Takes over @fd only on success. */
struct kmodbus_bus *kmb_bus_new(int fd, const char *path, struct kmodbus_error *err);

/* Returns 0 or a negative errno. */
int kmb_bus_ioctl(struct kmodbus_bus *bus, unsigned long command, void *argument);

/* The same, with a message. @what completes "can't ...". */
int kmb_bus_call(struct kmodbus_bus *bus, unsigned long command, void *argument, const char *what,
		 struct kmodbus_error *err);

/* Fails with ERANGE unless @unit is from @lowest to 255. */
int kmb_check_unit(unsigned int unit, unsigned int lowest, struct kmodbus_error *err);

/* Fails with ERANGE if @value_us is over @max_us. */
int kmb_check_time(const char *name, uint32_t value_us, uint32_t max_us, struct kmodbus_error *err);

/* EINVAL, for a caller's struct of type @type with a reserved field set. */
int kmb_fail_reserved(const char *type, struct kmodbus_error *err);

#endif /* KMB_BUS_BUS_H */
