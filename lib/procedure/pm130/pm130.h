/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The SATEC PM130's min/max log. */
#ifndef KMB_PROCEDURE_PM130_PM130_H
#define KMB_PROCEDURE_PM130_PM130_H

#include "procedure/driver.h"

/* The windows show the point whose ID is in the selector, and the next ones of its group. */
#define PM130_MINMAX_SELECT 4172
#define PM130_WINDOW 4174
#define PM130_WINDOWS 12
#define PM130_WINDOW_WORDS 8
#define PM130_WINDOW_VALUE 6

#define PM130_GROUP(id) ((id) >> 8)
#define PM130_FIRST_MINMAX_ID 0x2c00
#define PM130_LAST_MINMAX_ID 0x37ff

extern const struct kmb_driver kmb_pm130_driver;

#endif /* KMB_PROCEDURE_PM130_PM130_H */
