/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef KMB_PROCEDURE_TIMESTAMP_H
#define KMB_PROCEDURE_TIMESTAMP_H

#include <time.h>

#include <kmodbus/procedure.h>

int64_t kmb_time_monotonic_us(void);

/* Splits a meter's time into a date and microseconds. False outside years 1 to 9999. */
bool kmb_time_split(int64_t time_us, struct tm *tm, int *us);

#endif /* KMB_PROCEDURE_TIMESTAMP_H */
