/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef KMB_CORE_ERROR_H
#define KMB_CORE_ERROR_H

#include <kmodbus/error.h>

/* Fills in @err, which may be NULL, and returns -@code. */
int kmb_fail(struct kmodbus_error *err, int code, const char *format, ...)
	__attribute__((format(printf, 3, 4)));

/* Puts "context: " before the message of a failure that is being passed up. */
void kmb_fail_prefix(struct kmodbus_error *err, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

#endif /* KMB_CORE_ERROR_H */
