/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Failures whose cure depends on how the machine is set up. Each returns a negative errno. */
#ifndef KMB_BUS_ADVICE_H
#define KMB_BUS_ADVICE_H

#include <kmodbus/error.h>

/* ENOPKG, with how to load the module. @root goes before every path; "" for this machine. */
int kmb_advise_no_module(const char *root, struct kmodbus_error *err);

/* Why open() of a bus or a port failed with @code. */
int kmb_advise_open(const char *path, int code, struct kmodbus_error *err);

/* What an ioctl's @code means wherever it comes from. @what completes "can't ...". */
int kmb_advise_refusal(const char *path, const char *what, int code, struct kmodbus_error *err);

#endif /* KMB_BUS_ADVICE_H */
