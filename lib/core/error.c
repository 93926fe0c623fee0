// SPDX-License-Identifier: LGPL-2.1-or-later
#include "core/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

int kmb_fail(struct kmodbus_error *err, int code, const char *format, ...)
{
	struct kmodbus_error made = { .code = code };
	va_list args;

	if (!err)
		return -code;

	/* Made aside, because an argument may be the old message. */
	va_start(args, format);
	vsnprintf(made.message, sizeof(made.message), format, args);
	va_end(args);
	*err = made;
	return -code;
}

void kmb_fail_prefix(struct kmodbus_error *err, const char *format, ...)
{
	char context[sizeof(err->message)];
	va_list args;
	int exception;

	if (!err)
		return;

	va_start(args, format);
	vsnprintf(context, sizeof(context), format, args);
	va_end(args);
	exception = err->exception;
	kmb_fail(err, err->code, "%s: %s", context, err->message);
	err->exception = exception;
}
