// SPDX-License-Identifier: GPL-2.0-only
/*
 * Input: a byte that picks the family, one that picks a log or a waveform, and then changes to
 * the emulator's replies, each three bytes: replies to leave alone first, a place, and a mask.
 *
 * Whatever a meter says, a download ends, and stays within bounds.
 */
#include <stdlib.h>

#include "bus/loopback.h"
#include "support/common/twin.h"

#define FAMILIES 5
#define REQUESTS_MAX 300

struct liar {
	struct twin *twin;
	const uint8_t *changes;
	size_t size;
	unsigned int spared;
};

static int answer(void *context, unsigned int unit, const uint8_t *pdu, size_t length,
		  uint8_t reply[KMODBUS_PDU_MAX])
{
	struct liar *liar = context;
	int answered = twin_answer(liar->twin, unit, pdu, length, reply);

	if (liar->twin->requests > REQUESTS_MAX)
		return 0;
	for (; liar->size >= 3 && answered > 2 && liar->spared++ >= liar->changes[0] % 32U;
	     liar->changes += 3, liar->size -= 3) {
		reply[2 + liar->changes[1] % (answered - 2)] ^= liar->changes[2];
		liar->spared = 0;
	}
	return answered;
}

static void download(struct kmodbus_meter *meter, struct liar *liar, const uint8_t *data,
		     size_t size)
{
	bool waveform = data[1] & 1;
	struct kmodbus_catalog *catalog =
		waveform ? kmodbus_waveform_list(meter, NULL, NULL) : kmodbus_log_list(meter, NULL);
	const struct kmodbus_entry *entry =
		catalog ? kmodbus_catalog_entry(catalog, data[1] / 2) : NULL;

	liar->changes = data + 2;
	liar->size = size - 2;
	if (entry)
		free(twin_run(meter, waveform ? twin_waveform : twin_log, entry->name));
	kmodbus_catalog_free(catalog);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct liar liar = {};
	struct kmodbus_meter *meter;
	struct kmodbus_bus *bus;

	if (size < 2)
		return 0;
	liar.twin = twin_new(kmodbus_profile_builtin(data[0] % FAMILIES), NULL);
	bus = kmb_loopback_open(answer, &liar);
	meter = kmodbus_meter_new(bus, TWIN_UNIT, liar.twin->profile, NULL);
	kmodbus_meter_set_parameter(meter, "input", "660", NULL);
	kmodbus_meter_set_parameter(meter, "overrange", "20", NULL);
	download(meter, &liar, data, size);
	kmodbus_meter_free(meter);
	kmodbus_bus_close(bus);
	twin_free(liar.twin);
	return 0;
}
