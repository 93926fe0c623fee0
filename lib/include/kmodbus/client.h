/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * The client role: blocking, asynchronous and cyclic requests, and claims.
 *
 * A blocking call fails as kmodbus_reply_check() does, or with -EINTR if a
 * signal came before anything was sent. It writes its output only on success.
 */
#ifndef KMODBUS_CLIENT_H
#define KMODBUS_CLIENT_H

#include <kmodbus/query.h>

#ifdef __cplusplus
extern "C" {
#endif

/**
 * kmodbus_bus_read_bits() - function 1 or 2, by @table; one bit to a byte
 * @bus: the bus
 * @target: whom to ask, and how
 * @table: which table
 * @address: the first entry
 * @count: how many
 * @bits: gets them, one to a byte
 * @err: why it failed
 */
int kmodbus_bus_read_bits(struct kmodbus_bus *bus, const struct kmodbus_target *target,
			  enum kmodbus_table table, unsigned int address, unsigned int count,
			  uint8_t *bits, struct kmodbus_error *err);

/**
 * kmodbus_bus_read_registers() - function 3 or 4, by @table
 * @bus: the bus
 * @target: whom to ask, and how
 * @table: which table
 * @address: the first entry
 * @count: how many
 * @values: gets them
 * @err: why it failed
 */
int kmodbus_bus_read_registers(struct kmodbus_bus *bus, const struct kmodbus_target *target,
			       enum kmodbus_table table, unsigned int address, unsigned int count,
			       uint16_t *values, struct kmodbus_error *err);

/**
 * kmodbus_bus_write_coil() - function 5
 * @bus: the bus
 * @target: whom to ask, and how
 * @address: the entry
 * @on: the new state
 * @err: why it failed
 */
int kmodbus_bus_write_coil(struct kmodbus_bus *bus, const struct kmodbus_target *target,
			   unsigned int address, bool on, struct kmodbus_error *err);

/**
 * kmodbus_bus_write_register() - function 6
 * @bus: the bus
 * @target: whom to ask, and how
 * @address: the entry
 * @value: the new value
 * @err: why it failed
 */
int kmodbus_bus_write_register(struct kmodbus_bus *bus, const struct kmodbus_target *target,
			       unsigned int address, uint16_t value, struct kmodbus_error *err);

/**
 * kmodbus_bus_read_exception_status() - function 7
 * @bus: the bus
 * @target: whom to ask, and how
 * @status: gets the eight bits
 * @err: why it failed
 */
int kmodbus_bus_read_exception_status(struct kmodbus_bus *bus, const struct kmodbus_target *target,
				      uint8_t *status, struct kmodbus_error *err);

/**
 * kmodbus_bus_diagnostic() - function 8
 * @bus: the bus
 * @target: whom to ask
 * @subfunction: number 4, "force listen only", has no reply: silence is success
 * @data: the word to send
 * @answer: gets the word that came back; may be NULL
 * @err: why it failed
 */
int kmodbus_bus_diagnostic(struct kmodbus_bus *bus, const struct kmodbus_target *target,
			   uint16_t subfunction, uint16_t data, uint16_t *answer,
			   struct kmodbus_error *err);

/**
 * kmodbus_bus_read_event_counter() - function 11
 * @bus: the bus
 * @target: whom to ask, and how
 * @events: gets the answer
 * @err: why it failed
 */
int kmodbus_bus_read_event_counter(struct kmodbus_bus *bus, const struct kmodbus_target *target,
				   struct kmodbus_comm_events *events, struct kmodbus_error *err);

/**
 * kmodbus_bus_read_event_log() - function 12
 * @bus: the bus
 * @target: whom to ask, and how
 * @events: gets the answer
 * @err: why it failed
 */
int kmodbus_bus_read_event_log(struct kmodbus_bus *bus, const struct kmodbus_target *target,
			       struct kmodbus_comm_events *events, struct kmodbus_error *err);

/**
 * kmodbus_bus_write_coils() - function 15; one bit to a byte
 * @bus: the bus
 * @target: whom to ask, and how
 * @address: the first entry
 * @count: how many
 * @bits: one to a byte
 * @err: why it failed
 */
int kmodbus_bus_write_coils(struct kmodbus_bus *bus, const struct kmodbus_target *target,
			    unsigned int address, unsigned int count, const uint8_t *bits,
			    struct kmodbus_error *err);

/**
 * kmodbus_bus_write_registers() - function 16
 * @bus: the bus
 * @target: whom to ask, and how
 * @address: the first entry
 * @count: how many
 * @values: the new values
 * @err: why it failed
 */
int kmodbus_bus_write_registers(struct kmodbus_bus *bus, const struct kmodbus_target *target,
				unsigned int address, unsigned int count, const uint16_t *values,
				struct kmodbus_error *err);

/**
 * kmodbus_bus_read_server_id() - function 17
 * @bus: the bus
 * @target: whom to ask, and how
 * @id: gets the bytes, whose meaning is the maker's
 * @err: why it failed
 *
 * Return: the number of bytes in @id, or a negative errno.
 */
int kmodbus_bus_read_server_id(struct kmodbus_bus *bus, const struct kmodbus_target *target,
			       uint8_t id[KMODBUS_SERVER_ID_MAX], struct kmodbus_error *err);

/**
 * kmodbus_bus_read_file() - function 20: fills in the values of @records
 * @bus: the bus
 * @target: whom to ask, and how
 * @records: the runs of registers
 * @count: how many
 * @err: why it failed
 */
int kmodbus_bus_read_file(struct kmodbus_bus *bus, const struct kmodbus_target *target,
			  const struct kmodbus_file_record *records, size_t count,
			  struct kmodbus_error *err);

/**
 * kmodbus_bus_write_file() - function 21
 * @bus: the bus
 * @target: whom to ask, and how
 * @records: the runs of registers
 * @count: how many
 * @err: why it failed
 */
int kmodbus_bus_write_file(struct kmodbus_bus *bus, const struct kmodbus_target *target,
			   const struct kmodbus_file_record *records, size_t count,
			   struct kmodbus_error *err);

/**
 * kmodbus_bus_mask_write() - function 22: (old & and_mask) | (or_mask & ~and_mask)
 * @bus: the bus
 * @target: whom to ask, and how
 * @address: the entry
 * @and_mask: the bits to keep
 * @or_mask: the others' new values
 * @err: why it failed
 */
int kmodbus_bus_mask_write(struct kmodbus_bus *bus, const struct kmodbus_target *target,
			   unsigned int address, uint16_t and_mask, uint16_t or_mask,
			   struct kmodbus_error *err);

/**
 * kmodbus_bus_write_read() - function 23: the unit writes first, then reads
 * @bus: the bus
 * @target: whom to ask, and how
 * @write_address: the first register to write
 * @write_count: how many to write
 * @write_values: their new values
 * @read_address: the first register to read
 * @read_count: how many to read
 * @read_values: gets them
 * @err: why it failed
 */
int kmodbus_bus_write_read(struct kmodbus_bus *bus, const struct kmodbus_target *target,
			   unsigned int write_address, unsigned int write_count,
			   const uint16_t *write_values, unsigned int read_address,
			   unsigned int read_count, uint16_t *read_values,
			   struct kmodbus_error *err);

/**
 * kmodbus_bus_read_fifo() - function 24
 * @bus: the bus
 * @target: whom to ask, and how
 * @address: the count's register
 * @values: gets them
 * @err: why it failed
 *
 * Return: the number of registers in @values, or a negative errno.
 */
int kmodbus_bus_read_fifo(struct kmodbus_bus *bus, const struct kmodbus_target *target,
			  unsigned int address, uint16_t values[KMODBUS_FIFO_MAX],
			  struct kmodbus_error *err);

/**
 * kmodbus_bus_read_device_id() - function 43/14, in as many requests as it takes
 * @bus: the bus
 * @target: whom to ask
 * @level: which objects
 * @object: the first one, usually 0
 * @take: called for each object, so also before a later request fails
 * @context: for @take
 * @err: why it failed
 */
int kmodbus_bus_read_device_id(struct kmodbus_bus *bus, const struct kmodbus_target *target,
			       enum kmodbus_id_level level, unsigned int object,
			       kmodbus_id_fn *take, void *context, struct kmodbus_error *err);

/**
 * kmodbus_bus_transact() - send any query and wait for its reply
 * @bus: the bus
 * @query: the query
 * @reply: always filled in; @reply->attempts is 0 if nothing was sent
 * @err: why it failed
 *
 * This judges the reply as the kernel does: by its CRC, unit, function code
 * and length. Decode it, or use kmodbus_reply_check(), to judge its content.
 */
int kmodbus_bus_transact(struct kmodbus_bus *bus, const struct kmodbus_query *query,
			 struct kmodbus_reply *reply, struct kmodbus_error *err);

/**
 * kmodbus_bus_submit() - queue a query, without blocking
 * @bus: the bus
 * @query: the query; keep it, to decode the reply that has its tag
 * @err: why it failed; ENOBUFS with 64 queries not yet collected
 */
int kmodbus_bus_submit(struct kmodbus_bus *bus, const struct kmodbus_query *query,
		       struct kmodbus_error *err);

/**
 * kmodbus_bus_collect() - take the next reply to a submitted or cyclic query
 * @bus: the bus
 * @reply: gets the reply, good or bad: decode it to find out
 * @timeout_ms: how long to wait; 0: not at all; -1: for ever
 * @err: why it failed
 *
 * Return: 0; -EAGAIN if none came in time; -EINTR after a signal; -ENODEV once
 * the port is gone and every reply has been taken.
 */
int kmodbus_bus_collect(struct kmodbus_bus *bus, struct kmodbus_reply *reply, int timeout_ms,
			struct kmodbus_error *err);

/**
 * kmodbus_bus_cancel() - end the oldest waiting query with a tag
 * @bus: the bus
 * @tag: the query's; its reply must still be collected, and has ECANCELED
 * @err: why it failed; EALREADY if it is on the wire, and is not retried any more
 */
int kmodbus_bus_cancel(struct kmodbus_bus *bus, uint64_t tag, struct kmodbus_error *err);

/**
 * struct kmodbus_cyclic - a query that the kernel repeats
 * @query: the query, with no retries
 * @period_us: 1 ms to 1 h
 * @response_us: the time to book for the unit to start its reply; 0: t3.5
 * @reserved: zero
 */
struct kmodbus_cyclic {
	struct kmodbus_query query;
	uint32_t period_us;
	uint32_t response_us;
	uint32_t reserved[6];
};

/**
 * struct kmodbus_schedule - how a set of cyclic queries runs
 * @start_ns: when the first is due; 0: as soon as may be. Out: the time chosen.
 * @depth: replies kept for a slow reader, up to 4096; 0: at least 256
 * @load_ppm: out, also with ENOSPC: the share of the wire that the bus's
 *	cyclic queries need with these, in millionths
 * @reserved: zero
 */
struct kmodbus_schedule {
	uint64_t start_ns;
	uint32_t depth;
	uint32_t load_ppm;
	uint32_t reserved[6];
};

/**
 * kmodbus_bus_start_cycle() - have the kernel repeat a set of queries
 * @bus: the bus; its old set is replaced, unless the new one is refused
 * @set: the queries; take their replies with kmodbus_bus_collect()
 * @count: 1 to 256
 * @schedule: may be NULL
 * @err: why it failed; ENOSPC if the set does not fit the wire
 */
int kmodbus_bus_start_cycle(struct kmodbus_bus *bus, const struct kmodbus_cyclic *set, size_t count,
			    struct kmodbus_schedule *schedule, struct kmodbus_error *err);

/**
 * kmodbus_bus_stop_cycle() - end the cyclic queries, and drop their replies
 * @bus: the bus
 * @err: why it failed
 */
int kmodbus_bus_stop_cycle(struct kmodbus_bus *bus, struct kmodbus_error *err);

/**
 * kmodbus_bus_claim() - keep other descriptors' requests away from a unit
 * @bus: the bus
 * @unit: 1 to 255
 * @duration_us: from now, up to 60 s; 0: 10 s. Claiming again extends it.
 * @err: why it failed
 *
 * Waits until nobody else has the unit. Once a claim has run out, requests to
 * the unit and further claims fail with -ENOLCK until it is released.
 */
int kmodbus_bus_claim(struct kmodbus_bus *bus, unsigned int unit, uint32_t duration_us,
		      struct kmodbus_error *err);

/**
 * kmodbus_bus_release() - end a claim
 * @bus: the bus
 * @unit: 1 to 255
 * @err: why it failed
 */
int kmodbus_bus_release(struct kmodbus_bus *bus, unsigned int unit, struct kmodbus_error *err);

#ifdef __cplusplus
}
#endif

#endif /* KMODBUS_CLIENT_H */
