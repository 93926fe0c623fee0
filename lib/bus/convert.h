/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * Between the kernel's structures and the library's. Going to the kernel, each
 * field is checked here, so that a refusal can name it.
 */
#ifndef KMB_BUS_CONVERT_H
#define KMB_BUS_CONVERT_H

#include <kmodbus/bus.h>
#include <linux/kmodbus.h>

void kmb_info_from_kernel(struct kmodbus_bus_info *to, const struct kmodbus_info *from);
void kmb_settings_from_kernel(struct kmodbus_settings *to, const struct kmodbus_config *from);
void kmb_unit_settings_from_kernel(struct kmodbus_unit_settings *to,
				   const struct kmodbus_unit_config *from);
void kmb_counters_from_kernel(struct kmodbus_counters *to, const struct kmodbus_stats *from);
void kmb_unit_counters_from_kernel(struct kmodbus_unit_counters *to,
				   const struct kmodbus_unit_stats *from);

/* Fills in the defaults. */
int kmb_serial_to_kernel(struct kmodbus_line *to, const struct kmodbus_serial *from,
			 struct kmodbus_error *err);
/* Leaves the GPIO chip as it was given. */
int kmb_settings_to_kernel(struct kmodbus_config *to, const struct kmodbus_settings *from,
			   struct kmodbus_error *err);
int kmb_unit_settings_to_kernel(struct kmodbus_unit_config *to, unsigned int unit,
				const struct kmodbus_unit_settings *from,
				struct kmodbus_error *err);

#endif /* KMB_BUS_CONVERT_H */
