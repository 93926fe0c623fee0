// SPDX-License-Identifier: GPL-2.0-only
#include <linux/crc16.h>
#include <linux/string.h>
#include <linux/swab.h>

#include "unit.h"

#define ILLEGAL_FUNCTION 1
#define ILLEGAL_ADDRESS 2
#define ILLEGAL_VALUE 3

static u64 t15_ns(const struct sim_format *format)
{
	return format->baud > 19200 ? 750 * NSEC_PER_USEC : format->char_ns * 3ULL / 2;
}

static u64 t35_ns(const struct sim_format *format)
{
	return format->baud > 19200 ? 1750 * NSEC_PER_USEC : format->char_ns * 7ULL / 2;
}

static u16 frame_crc(const struct sim_unit *unit, const u8 *frame, unsigned int len)
{
	u16 crc = crc16(0xffff, frame, len);

	return unit->swap_crc ? swab16(crc) : crc;
}

/* A function that it doesn't know ends where the CRC first fits. */
static bool request_complete(const struct sim_unit *unit)
{
	const u8 *request = unit->request;
	unsigned int len = unit->request_len;

	if (len < 4)
		return false;
	if (request[1] >= 1 && request[1] <= 6 && len != 8)
		return false;
	if ((request[1] == 15 || request[1] == 16) && (len < 9 || len != 9 + request[6]))
		return false;
	return frame_crc(unit, request, len - 2) == (request[len - 2] | request[len - 1] << 8);
}

static unsigned int refuse(u8 *reply, u8 code)
{
	reply[1] |= 0x80;
	reply[2] = code;
	return 3;
}

static unsigned int answer_read(const u8 *request, u8 *reply)
{
	unsigned int address = request[2] << 8 | request[3];
	unsigned int count = request[4] << 8 | request[5];
	bool bits = request[1] <= 2;
	u8 *data = reply + 3;

	if (!count || count > (bits ? 2000 : 125))
		return refuse(reply, ILLEGAL_VALUE);
	if (address + count > 0x10000)
		return refuse(reply, ILLEGAL_ADDRESS);
	reply[2] = bits ? DIV_ROUND_UP(count, 8) : 2 * count;
	memset(data, 0, reply[2]);
	for (unsigned int i = 0; i < count; i++) {
		u16 value = rs485_sim_value(request[0], address + i);

		if (bits) {
			data[i / 8] |= (value & 1) << (i % 8);
		} else {
			data[2 * i] = value >> 8;
			data[2 * i + 1] = value & 0xff;
		}
	}
	return 3 + reply[2];
}

/* Returns the reply's length without its CRC. */
static unsigned int answer(const u8 *request, u8 *reply)
{
	memcpy(reply, request, 6);
	switch (request[1]) {
	case 1 ... 4:
		return answer_read(request, reply);
	case 5:
	case 6:
	case 15:
	case 16:
		return 6;
	default:
		return refuse(reply, ILLEGAL_FUNCTION);
	}
}

static bool willing(const struct sim_unit *unit)
{
	return !unit->mute && !unit->spoiled && !unit->reply_len &&
	       !unit->line->scripts.frame_taken &&
	       unit->silence_ns >= (u64)unit->guard_us * NSEC_PER_USEC &&
	       (!unit->strict || unit->silence_ns >= t35_ns(&unit->line->wire.format));
}

static void handle_request(struct sim_wire *wire, struct sim_unit *unit)
{
	unsigned int len;
	u16 crc;

	if (unit->request[0] < unit->first || unit->request[0] > unit->last ||
	    unit->request[1] & 0x80)
		return;
	/* A reaction speaks for the unit, though one register and a stray 00 read as a request. */
	if (sim_scripts_reacting(&unit->line->scripts))
		return;
	if (!willing(unit)) {
		unit->ignored++;
		return;
	}
	len = answer(unit->request, unit->reply);
	crc = frame_crc(unit, unit->reply, len);
	unit->reply[len] = crc & 0xff;
	unit->reply[len + 1] = crc >> 8;
	unit->reply_len = len + 2;
	unit->reply_sent = 0;
	unit->answered++;
	unit->line->units_busy++;
	sim_event_schedule(wire, &unit->sender.event,
			   unit->quiet_since + (unit->delay_ns ?: t35_ns(&wire->format)));
}

static void got(struct sim_wire *wire, struct sim_receiver *receiver, u16 value)
{
	struct sim_unit *unit = container_of(receiver, struct sim_unit, receiver);
	const struct sim_format *format = &wire->format;
	u64 gap_ns = receiver->start - min(receiver->start, unit->quiet_since);

	/* A little under t3.5 still parts frames, so that it can be seen and refused. */
	if (!unit->request_len || gap_ns > t35_ns(format) * 3 / 4) {
		unit->request_len = 0;
		unit->silence_ns = gap_ns;
		unit->spoiled = false;
	} else if (unit->strict && gap_ns > t15_ns(format)) {
		unit->spoiled = true;
	}
	unit->quiet_since = receiver->start + format->char_ns;
	if (value > 0xff)
		unit->spoiled = true;
	if (unit->request_len == SIM_FRAME_MAX)
		return;
	unit->request[unit->request_len++] = value & 0xff;
	if (request_complete(unit)) {
		handle_request(wire, unit);
		unit->request_len = 0;
	}
}

static void send_next(struct sim_wire *wire, struct sim_sender *sender)
{
	struct sim_unit *unit = container_of(sender, struct sim_unit, sender);
	bool more = unit->reply_sent < unit->reply_len;

	sim_sender_enable(wire, sender, more);
	sim_receiver_deafen(wire, &unit->receiver, more);
	if (more) {
		sim_sender_send(wire, sender, &wire->format, unit->reply[unit->reply_sent++], 0);
		return;
	}
	unit->reply_len = 0;
	unit->request_len = 0;
	unit->quiet_since = wire->now;
	unit->line->units_busy--;
}

void sim_unit_init(struct sim_unit *unit, struct sim_line *line, unsigned int index)
{
	unit->line = line;
	unit->first = 1;
	sim_sender_init(&unit->sender, RS485_SIM_SOURCE_UNIT + index, send_next);
	sim_receiver_init(&unit->receiver, &line->wire.format, got);
	sim_wire_lock(&line->wire);
	sim_receiver_listen(&line->wire, &unit->receiver, true);
	sim_wire_unlock(&line->wire);
}

void sim_unit_exit(struct sim_unit *unit)
{
	struct sim_wire *wire = &unit->line->wire;

	sim_wire_lock(wire);
	sim_receiver_listen(wire, &unit->receiver, false);
	sim_sender_stop(wire, &unit->sender);
	if (unit->reply_len)
		unit->line->units_busy--;
	sim_wire_unlock(wire);
}
