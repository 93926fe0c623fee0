// SPDX-License-Identifier: LGPL-2.1-or-later
#include "bus/loopback.h"

#include "bus/bus.h"
#include "core/modbus.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define NS_PER_US 1000ULL

struct loopback {
	kmb_loopback_fn *answer;
	void *context;
	struct kmodbus_line line;
	struct kmodbus_config config;
	struct kmodbus_unit_config units[KMB_UNIT_MAX + 1];
	bool claimed[KMB_UNIT_MAX + 1];
	struct kmodbus_result results[KMODBUS_QUEUE_MAX];
	size_t result_count;
	struct kmodbus_cycle_entry entries[KMODBUS_CYCLE_MAX];
	uint64_t cycles[KMODBUS_CYCLE_MAX];
	size_t entry_count;
};

static void attempt(struct loopback *loop, const struct kmodbus_request *request,
		    struct kmodbus_result *result)
{
	int length = loop->answer(loop->context, request->unit, request->pdu, request->pdu_len,
				  result->pdu);

	result->attempts++;
	result->status = length < 0 ? (uint32_t)-length : 0;
	result->pdu_len = 0;
	if (length < 0 || request->unit == KMODBUS_BROADCAST)
		return;

	result->pdu_len = (uint16_t)length;
	if (!length)
		result->status = ETIMEDOUT;
	else if (length == 2 && result->pdu[0] == (request->pdu[0] | KMB_FN_EXCEPTION))
		result->status = EREMOTEIO;
	else if (result->pdu[0] != request->pdu[0])
		result->status = EPROTO;
}

static int carry_out(struct loopback *loop, const struct kmodbus_request *request,
		     struct kmodbus_result *result)
{
	*result = (struct kmodbus_result){ .tag = request->tag, .unit = request->unit };
	do
		attempt(loop, request, result);
	while (result->attempts <= request->retries && request->unit != KMODBUS_BROADCAST &&
	       (result->status == ETIMEDOUT || result->status == EBADMSG ||
		result->status == EPROTO || result->status == ECOMM));
	return -(int)result->status;
}

static int submit(struct loopback *loop, const struct kmodbus_request *request)
{
	if (loop->result_count == KMODBUS_QUEUE_MAX)
		return -ENOBUFS;
	carry_out(loop, request, &loop->results[loop->result_count++]);
	return 0;
}

static uint64_t due_ns(const struct loopback *loop, size_t entry)
{
	return loop->cycles[entry] * loop->entries[entry].period_us * NS_PER_US;
}

static int collect(struct loopback *loop, struct kmodbus_result *result)
{
	size_t next = 0;

	if (loop->result_count) {
		*result = loop->results[0];
		memmove(loop->results, loop->results + 1, --loop->result_count * sizeof(*result));
		return 0;
	}
	if (!loop->entry_count)
		return -EAGAIN;

	for (size_t i = 1; i < loop->entry_count; i++)
		if (due_ns(loop, i) < due_ns(loop, next))
			next = i;
	carry_out(loop, &loop->entries[next].request, result);
	result->flags = KMODBUS_RES_CYCLIC;
	result->queued_ns = due_ns(loop, next);
	result->cycle = loop->cycles[next]++;
	return 0;
}

static int set_cycle(struct loopback *loop, const struct kmodbus_cycle_set *set)
{
	/* NOLINTNEXTLINE(performance-no-int-to-ptr): the ABI carries pointers as integers */
	const struct kmodbus_cycle_entry *entries = (const void *)(uintptr_t)set->entries;

	loop->entry_count = set->count;
	for (size_t i = 0; i < set->count; i++) {
		loop->entries[i] = entries[i];
		loop->cycles[i] = 0;
	}
	return 0;
}

static int describe(const struct loopback *loop, struct kmodbus_info *info)
{
	unsigned int bits = 9U + (loop->line.parity != 'N') + loop->line.stop_bits;
	uint32_t char_ns = (uint32_t)(bits * 1000000000ULL / loop->line.baud);
	bool fast = loop->line.baud > 19200;

	*info = (struct kmodbus_info){
		.line = loop->line,
		.direction = KMODBUS_DIR_NONE,
		.char_ns = char_ns,
		.t15_ns = fast ? 750000 : char_ns * 3 / 2,
		.t35_ns = fast ? 1750000 : char_ns * 7 / 2,
		.tty = "loopback",
	};
	return 0;
}

static int release(struct loopback *loop, uint32_t unit)
{
	if (!loop->claimed[unit])
		return -ENOENT;
	loop->claimed[unit] = false;
	return 0;
}

static int configure(struct loopback *loop, unsigned long command, void *argument)
{
	struct kmodbus_unit_config *unit = argument;

	switch (command) {
	case KMODBUS_IOC_GET_INFO:
		return describe(loop, argument);
	case KMODBUS_IOC_SET_LINE:
		memcpy(&loop->line, argument, sizeof(loop->line));
		return 0;
	case KMODBUS_IOC_GET_CONFIG:
		memcpy(argument, &loop->config, sizeof(loop->config));
		return 0;
	case KMODBUS_IOC_SET_CONFIG:
		memcpy(&loop->config, argument, sizeof(loop->config));
		return 0;
	case KMODBUS_IOC_GET_UNIT:
		*unit = loop->units[unit->unit];
		return 0;
	case KMODBUS_IOC_SET_UNIT:
		loop->units[unit->unit] = *unit;
		return 0;
	default:
		return -ENOTTY;
	}
}

static int loopback_ioctl(void *fake, unsigned long command, void *argument)
{
	struct kmodbus_transaction *transaction = argument;
	const struct kmodbus_claim *claim = argument;
	struct loopback *loop = fake;

	switch (command) {
	case KMODBUS_IOC_TRANSACT:
		return carry_out(loop, &transaction->request, &transaction->result);
	case KMODBUS_IOC_SUBMIT:
		return submit(loop, argument);
	case KMODBUS_IOC_COLLECT:
		return collect(loop, argument);
	case KMODBUS_IOC_CANCEL:
		return -ENOENT;
	case KMODBUS_IOC_SET_CYCLE:
		return set_cycle(loop, argument);
	case KMODBUS_IOC_CLAIM:
		loop->claimed[claim->unit] = true;
		return 0;
	case KMODBUS_IOC_RELEASE:
		return release(loop, *(const uint32_t *)argument);
	default:
		return configure(loop, command, argument);
	}
}

struct kmodbus_bus *kmb_loopback_open(kmb_loopback_fn *answer, void *context)
{
	struct loopback *loop = calloc(1, sizeof(*loop));
	struct kmodbus_bus *bus = loop ? kmb_bus_new(-1, "loopback", NULL) : NULL;

	if (!bus) {
		free(loop);
		return NULL;
	}
	loop->answer = answer;
	loop->context = context;
	loop->line = (struct kmodbus_line){
		.baud = 19200, .data_bits = 8, .parity = 'E', .stop_bits = 1
	};
	bus->fake_ioctl = loopback_ioctl;
	bus->fake = loop;
	return bus;
}

int kmb_loopback_serve(void *context, unsigned int unit, const uint8_t *pdu, size_t length,
		       uint8_t reply[KMODBUS_PDU_MAX])
{
	return (int)kmodbus_server_process(context, unit, pdu, length, reply);
}

bool kmb_loopback_claimed(const struct kmodbus_bus *bus, unsigned int unit)
{
	const struct loopback *loop = bus->fake;

	return loop->claimed[unit];
}
