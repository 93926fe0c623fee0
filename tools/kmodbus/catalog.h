/* SPDX-License-Identifier: GPL-2.0-only */
/* Printing a meter's list of logs, waveform sources or captures. */
#ifndef CATALOG_H
#define CATALOG_H

#include "cli.h"
#include "output.h"

/* Both take the list over. If it is NULL they report @err. Each returns an exit status. */
int catalog_print(const struct cli *cli, struct kmodbus_catalog *catalog, const char *counted,
		  const struct kmodbus_error *err);
int catalog_print_captures(const struct cli *cli, struct kmodbus_catalog *catalog,
			   const struct kmodbus_error *err);

/* Adds a meter's time as text, or null. */
void catalog_json_time(struct json_object *object, const char *key, int64_t time_us);

#endif /* CATALOG_H */
