/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What attaching and changing a running bus have in common. */
#ifndef KMB_BUS_CONFIG_H
#define KMB_BUS_CONFIG_H

#include <kmodbus/bus.h>
#include <linux/kmodbus.h>

/* Checks @settings, and finds the label of their GPIO chip, which is what the kernel takes. */
int kmb_config_make(struct kmodbus_config *config, const struct kmodbus_settings *settings,
		    struct kmodbus_error *err);

/* Why the kernel refused @config with @code. */
int kmb_config_refused(const char *path, const struct kmodbus_config *config, int code,
		       struct kmodbus_error *err);

#endif /* KMB_BUS_CONFIG_H */
