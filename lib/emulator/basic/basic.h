/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The PM130 and the older SATEC powermeters, which share their basic data table. */
#ifndef KMB_EMULATOR_BASIC_BASIC_H
#define KMB_EMULATOR_BASIC_BASIC_H

#include "emulator/model.h"

#define BASIC_DEMANDS 280
#define BASIC_DEMAND_WORDS 7
#define BASIC_ENERGIES 287
#define BASIC_ENERGY_WORDS 8
#define BASIC_WIRING 2304
#define BASIC_RESTART 2560
#define BASIC_RELAYS 2562 /* active low, from bit 7 down */

extern const struct kmb_model kmb_pm130_model;
extern const struct kmb_model kmb_legacy_model;

void kmb_basic_start(struct kmodbus_emulator *emulator);

/* A read hook: shows line voltages and drops the phase powers, in the wirings that do. */
void kmb_basic_wire(struct kmodbus_emulator *emulator, unsigned int address, unsigned int count);

/* A check hook: the demands and energies take nothing but zero. */
int kmb_basic_check(unsigned int address, unsigned int count, const uint16_t *words);

#endif /* KMB_EMULATOR_BASIC_BASIC_H */
