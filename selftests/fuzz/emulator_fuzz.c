// SPDX-License-Identifier: GPL-2.0-only
/*
 * Input: a byte that picks the family, then requests, each a length and a PDU.
 *
 * Whatever a client writes, the emulator answers within bounds, and goes on doing so.
 */
#include <stdlib.h>

#include "support/common/twin.h"

#define FAMILIES 5
#define MINUTE_US 60000000

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	uint8_t reply[KMODBUS_PDU_MAX];
	struct twin *twin;

	if (!size)
		return 0;
	twin = twin_new(kmodbus_profile_builtin(data[0] % FAMILIES), NULL);
	for (size_t at = 1; at < size && data[at] < size - at; at += 1U + data[at]) {
		if (!data[at])
			kmodbus_emulator_advance(twin->emulator, 20ULL * MINUTE_US);
		else if (twin_answer(twin, TWIN_UNIT, data + at + 1, data[at], reply) >
			 KMODBUS_PDU_MAX)
			abort();
	}
	twin_free(twin);
	return 0;
}
