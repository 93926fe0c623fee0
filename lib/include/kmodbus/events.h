/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * What the kernel tells over netlink: events, the frames on the wire, and
 * dumps of the buses and their units. None of it needs a bus's device.
 */
#ifndef KMODBUS_EVENTS_H
#define KMODBUS_EVENTS_H

#include <kmodbus/query.h>

#ifdef __cplusplus
extern "C" {
#endif

#define KMODBUS_ALL_BUSES (-1)

/**
 * enum kmodbus_event_type - what happened; a newer kernel may send others
 * @KMODBUS_EVENT_ATTACHED: a bus began; has a name and a tty
 * @KMODBUS_EVENT_GONE: a bus ended; has a name and a tty
 * @KMODBUS_EVENT_CONFIG: settings or termios changed; has a unit for a unit's
 * @KMODBUS_EVENT_UNIT_DOWN: three timeouts in a row; has a unit
 * @KMODBUS_EVENT_UNIT_UP: a unit that was down replied; has a unit
 * @KMODBUS_EVENT_TIMEOUT: has a unit and a function
 * @KMODBUS_EVENT_DAMAGED: has a flaw; a unit and a function if it ended a request
 * @KMODBUS_EVENT_COLLISION: has a unit, a function and a flaw
 * @KMODBUS_EVENT_MISSED_CYCLE: has a unit, a function and a count
 * @KMODBUS_EVENT_FRAME: a frame was on the wire; has a frame and a flaw
 * @KMODBUS_EVENT_OVERFLOW: the listener's queue was full, so messages are lost.
 *	Has no bus. It comes ahead of the messages that did fit; the first
 *	message after those says how many were lost. Once they are read, list the
 *	buses again: one may have come or gone unseen.
 */
enum kmodbus_event_type {
	KMODBUS_EVENT_ATTACHED = 1,
	KMODBUS_EVENT_GONE = 2,
	KMODBUS_EVENT_CONFIG = 3,
	KMODBUS_EVENT_UNIT_DOWN = 4,
	KMODBUS_EVENT_UNIT_UP = 5,
	KMODBUS_EVENT_TIMEOUT = 6,
	KMODBUS_EVENT_DAMAGED = 7,
	KMODBUS_EVENT_COLLISION = 8,
	KMODBUS_EVENT_MISSED_CYCLE = 9,

	KMODBUS_EVENT_FRAME = 0x10000,
	KMODBUS_EVENT_OVERFLOW = 0x10001,
};

/**
 * enum kmodbus_frame_kind - what the kernel took a frame for
 * @KMODBUS_FRAME_REQUEST: a request
 * @KMODBUS_FRAME_REPLY: the answer to the request before it; maybe an exception
 * @KMODBUS_FRAME_UNEXPECTED: sound, but late, mismatched or unasked for
 * @KMODBUS_FRAME_DAMAGED: the event's flaw says how
 * @KMODBUS_FRAME_STRAY: bytes that are no frame
 * @KMODBUS_FRAME_ECHO: the port heard itself, although it is not set to echo
 */
enum kmodbus_frame_kind {
	KMODBUS_FRAME_REQUEST = 1,
	KMODBUS_FRAME_REPLY = 2,
	KMODBUS_FRAME_UNEXPECTED = 3,
	KMODBUS_FRAME_DAMAGED = 4,
	KMODBUS_FRAME_STRAY = 5,
	KMODBUS_FRAME_ECHO = 6,
};

/**
 * kmodbus_event_name() - one word, such as "unit_down"; never NULL
 * @type: an &enum kmodbus_event_type
 */
const char *kmodbus_event_name(unsigned int type);

/**
 * kmodbus_frame_kind_name() - one word, such as "request"; never NULL
 * @kind: an &enum kmodbus_frame_kind
 */
const char *kmodbus_frame_kind_name(unsigned int kind);

/**
 * struct kmodbus_wire_frame - a frame as it was on the wire
 * @start_ns: its first start bit
 * @end_ns: its last stop bit
 * @kind: what the kernel took it for
 * @sent: by this bus; else received
 * @estimated: it shared a delivery with other bytes, so its times are worked out
 * @length: the bytes in @data
 * @reserved: zero
 * @data: its bytes, address and CRC included
 */
struct kmodbus_wire_frame {
	uint64_t start_ns;
	uint64_t end_ns;
	enum kmodbus_frame_kind kind;
	bool sent;
	bool estimated;
	uint16_t length;
	uint32_t reserved[6];
	uint8_t data[512];
};

/**
 * struct kmodbus_event - one message from the kernel
 * @time_ns: when it happened
 * @sequence: counts the bus's events, or its frames
 * @lost: messages of that count that were lost just before this one
 * @type: what happened, and which of the fields below it has
 * @bus: the N of /dev/kmodbusN, or -1
 * @unit: the unit's address, or -1
 * @function: the request's function code, or -1
 * @flaw: what was wrong
 * @count: how many cycles were missed
 * @reserved: zero
 * @name: the bus's name, or empty
 * @tty: its port's name in the kernel, or empty
 * @frame: with KMODBUS_EVENT_FRAME
 */
struct kmodbus_event {
	uint64_t time_ns;
	uint64_t sequence;
	uint64_t lost;
	enum kmodbus_event_type type;
	int bus;
	int unit;
	int function;
	enum kmodbus_flaw flaw;
	uint32_t count;
	uint32_t reserved[12];
	char name[KMODBUS_NAME_SIZE];
	char tty[KMODBUS_NAME_SIZE];
	struct kmodbus_wire_frame frame;
};

/* A subscription to events, and maybe frames. For one thread at a time. */
struct kmodbus_listener;

/* Take every frame too. This needs CAP_NET_ADMIN: frames hold passwords. */
#define KMODBUS_LISTEN_FRAMES (1U << 0)

/**
 * kmodbus_listener_open() - start listening; nothing after this goes unreported
 * @bus: a bus's index, attached or not, or KMODBUS_ALL_BUSES
 * @flags: KMODBUS_LISTEN_*
 * @err: why it failed; ENOPKG without the module; EPERM for frames
 */
struct kmodbus_listener *kmodbus_listener_open(int bus, unsigned int flags,
					       struct kmodbus_error *err);

/**
 * kmodbus_listener_close() - stop listening, and free the listener
 * @listener: may be NULL
 */
void kmodbus_listener_close(struct kmodbus_listener *listener);

/**
 * kmodbus_listener_fd() - the descriptor, for an event loop
 * @listener: the listener
 *
 * When it has POLLIN or POLLERR, call kmodbus_listener_next() with no timeout
 * until that returns -EAGAIN.
 */
int kmodbus_listener_fd(const struct kmodbus_listener *listener);

/**
 * kmodbus_listener_set_queue() - choose how much may wait to be read
 * @listener: the listener; it opens with 1 MiB, about a thousand messages
 * @bytes: without CAP_NET_ADMIN, net.core.rmem_max limits this silently
 * @err: why it failed
 */
int kmodbus_listener_set_queue(struct kmodbus_listener *listener, size_t bytes,
			       struct kmodbus_error *err);

/**
 * kmodbus_listener_next() - take the next message
 * @listener: the listener
 * @event: gets it
 * @timeout_ms: how long to wait; 0: not at all; -1: for ever
 * @err: why it failed
 *
 * Return: 0; -EAGAIN if none came in time; -EINTR after a signal; -ENOPKG once
 * the module is unloaded, after which only a new listener hears anything.
 */
int kmodbus_listener_next(struct kmodbus_listener *listener, struct kmodbus_event *event,
			  int timeout_ms, struct kmodbus_error *err);

/**
 * struct kmodbus_bus_state - a bus in a dump
 * @info: what it is
 * @settings: its settings, with 0 for each default
 * @counters: its counters
 * @reserved: zero
 */
struct kmodbus_bus_state {
	struct kmodbus_bus_info info;
	struct kmodbus_settings settings;
	struct kmodbus_counters counters;
	uint64_t reserved[8];
};

/**
 * struct kmodbus_unit_state - a unit in a dump
 * @bus: the N of /dev/kmodbusN
 * @unit: its address
 * @settings: its settings
 * @counters: its counters and response times
 * @reserved: zero
 */
struct kmodbus_unit_state {
	uint32_t bus;
	uint32_t unit;
	struct kmodbus_unit_settings settings;
	struct kmodbus_unit_counters counters;
	uint64_t reserved[8];
};

/**
 * kmodbus_dump_buses() - describe every attached bus
 * @buses: gets an array, which the caller gives to free()
 * @err: why it failed
 *
 * Return: the number of buses.
 */
int kmodbus_dump_buses(struct kmodbus_bus_state **buses, struct kmodbus_error *err);

/**
 * kmodbus_dump_units() - describe every unit that has a counter above 0
 * @bus: a bus's index, or KMODBUS_ALL_BUSES
 * @units: gets an array, which the caller gives to free()
 * @err: why it failed
 *
 * Return: the number of units.
 */
int kmodbus_dump_units(int bus, struct kmodbus_unit_state **units, struct kmodbus_error *err);

#ifdef __cplusplus
}
#endif

#endif /* KMODBUS_EVENTS_H */
