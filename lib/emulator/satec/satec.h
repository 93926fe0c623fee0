/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef KMB_EMULATOR_SATEC_SATEC_H
#define KMB_EMULATOR_SATEC_SATEC_H

#include "emulator/model.h"

/* The PM180 and the PowerSmart+. */
extern const struct kmb_model kmb_satec_model;

#endif /* KMB_EMULATOR_SATEC_SATEC_H */
