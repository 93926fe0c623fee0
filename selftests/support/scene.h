/* SPDX-License-Identifier: GPL-2.0-only */
/* A bus on a line of its own, for tests of the diagnostic tools and the virtual ports. */
#ifndef SUPPORT_SCENE_H
#define SUPPORT_SCENE_H

#include "proc.h"
#include "rawbus.h"
#include "trace.h"

/* Before a command: runs it as a user with no rights. */
#define AS_NOBODY "setpriv --reuid 1000 --regid 1000 --clear-groups "

#define REQ "01 03 00 00 00 01 84 0A"
#define RSP "01 03 02 00 2A 39 9B"

struct scene {
	struct sim_line *line;
	struct sim_port *port;
	struct raw_bus *bus;
};

/* At 8E1. @port are the port's settings. A timeout of 0 in @start becomes 50 ms. */
struct scene scene_new(unsigned int baud, const char *port, struct kmodbus_start start);
void scene_free(struct scene *scene);

/* Reads register 0 of a unit, and returns raw_transact()'s result. */
int scene_read(const struct scene *scene, unsigned int unit);

/* The bus's rate and format, as "9600 8E1". Valid until the next call. */
const char *scene_serial(const struct scene *scene);

/*
 * From each line of JSON, the values of the @keys that it has, as "a b|a b|".
 * Aborts on a line that is no JSON object. Valid until the next call.
 */
const char *json_pick(const char *lines, const char *keys);

/* A number in the @n-th line, from 0. Aborts if there is none. */
int64_t json_number(const char *lines, size_t n, const char *key);

#endif /* SUPPORT_SCENE_H */
