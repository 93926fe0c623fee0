/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef KMB_PROCEDURE_SATEC_SATEC_H
#define KMB_PROCEDURE_SATEC_SATEC_H

#include "procedure/driver.h"

/* The files of the PM180 and the PowerSmart+. */
extern const struct kmb_driver kmb_satec_driver;

#endif /* KMB_PROCEDURE_SATEC_SATEC_H */
