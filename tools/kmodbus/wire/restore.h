/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Trying settings that all users of a bus share, with the promise that the old
 * ones come back. A child process keeps it, even if this one is killed.
 * Each function returns an exit status.
 */
#ifndef WIRE_RESTORE_H
#define WIRE_RESTORE_H

#include <kmodbus.h>
#include <sys/types.h>

struct restore {
	struct kmodbus_bus *bus;
	int unit; /* whose settings are kept; -1: the port's rate and format are */
	struct kmodbus_serial serial;
	struct kmodbus_unit_settings settings;
	pid_t keeper;
	int lifeline; /* the keeper acts when this closes with nothing written */
};

int restore_keep_serial(struct restore *restore, struct kmodbus_bus *bus);
int restore_keep_unit(struct restore *restore, struct kmodbus_bus *bus, unsigned int unit);

/* Puts back what was kept. Returns @status, unless that is 0 and this fails. */
int restore_now(struct restore *restore, int status);

#endif /* WIRE_RESTORE_H */
