/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * What a family's emulator does beyond its profile, picked by the profile's
 * "driver". With no model, an emulator already has:
 *
 * - the profile's functions, limits, edges, holes, access and ranges, with their
 *   exceptions, and function 8's echo
 * - each point's "default", else the first value that is valid
 * - live values for the names in docs/point-names.md, and the clock
 * - the login, and the assignable registers
 * - each command's "clears" and "sets", when its last write arrives
 */
#ifndef KMB_EMULATOR_MODEL_H
#define KMB_EMULATOR_MODEL_H

#include <kmodbus/emulator.h>

#include "core/error.h"
#include "profile/codec.h"

#define KMB_SECOND_US INT64_C(1000000)

/*
 * Every hook is optional. Unless it says otherwise, one returns 0, an exception
 * code or KMODBUS_CALL_SILENT. Addresses are those of holding registers, after
 * the assignable ones have been resolved.
 */
struct kmb_model {
	const char *name;
	size_t state_size;
	/* At switch-on, with the setup and the clock in place. Returns 0 or a negative errno. */
	int (*start)(struct kmodbus_emulator *emulator, struct kmodbus_error *err);
	/* Follows every start(), even one that failed. */
	void (*stop)(struct kmodbus_emulator *emulator);
	/* Before each request: the place to catch up with the clock. */
	void (*tick)(struct kmodbus_emulator *emulator);
	/* As kmodbus_server_ops.request, for each of the profile's functions. */
	int (*request)(struct kmodbus_emulator *emulator, const struct kmodbus_call *call,
		       uint8_t reply[KMODBUS_PDU_MAX], size_t *length);
	/* A valid read, after live values are stored and before the registers are copied out. */
	int (*read)(struct kmodbus_emulator *emulator, unsigned int address, unsigned int count);
	/* A valid and authorized write, before it is stored. */
	int (*check)(struct kmodbus_emulator *emulator, unsigned int address, unsigned int count,
		     const uint16_t *words);
	/* After it is stored. An exception does not undo that. */
	int (*written)(struct kmodbus_emulator *emulator, unsigned int address, unsigned int count);
	/* After a command's clears and sets. */
	int (*command)(struct kmodbus_emulator *emulator, const struct kmb_command *command);
};

/* Whether a request for @count registers from @address reaches any of @size from @first. */
static inline bool kmb_reaches(unsigned int address, unsigned int count, unsigned int first,
			       unsigned int size)
{
	return address < first + size && first < address + count;
}

/* The model that @profile names, or NULL. */
const struct kmb_model *kmb_model_find(const struct kmodbus_profile *profile);

/* The model's own, zeroed at first. */
void *kmb_emulator_state(struct kmodbus_emulator *emulator);
const struct kmodbus_profile *kmb_emulator_profile(const struct kmodbus_emulator *emulator);
bool kmb_emulator_has_password(const struct kmodbus_emulator *emulator);

/* All 65536 holding registers. */
uint16_t *kmb_emulator_registers(struct kmodbus_emulator *emulator);

/* Reads those registers, with the emulator's parameters. */
struct kmb_env kmb_emulator_env(struct kmodbus_emulator *emulator);

/*
 * Takes registers over, listed in the profile or not: they get the access in
 * @flags (KMB_REG_READABLE, KMB_REG_WRITABLE), no live values and no range checks.
 */
void kmb_emulator_own(struct kmodbus_emulator *emulator, unsigned int address, unsigned int count,
		      unsigned int flags);

/* Lets writes to read-only registers through to the hooks. Their live values stay. */
void kmb_emulator_allow_write(struct kmodbus_emulator *emulator, unsigned int address,
			      unsigned int count);

/* The clock, which clients may set; and the time since switch-on, which only rises. */
int64_t kmb_emulator_now_us(const struct kmodbus_emulator *emulator);
int64_t kmb_emulator_uptime_us(const struct kmodbus_emulator *emulator);

/* Sets the clock, as a client would. */
void kmb_emulator_set_now(struct kmodbus_emulator *emulator, int64_t time_us);

/* A point's &kmodbus_value.number, or NaN. */
double kmb_emulator_number(struct kmodbus_emulator *emulator, const char *name);

/* Stores a point's &kmodbus_value.number, and keeps it. Does nothing if there is no such point. */
void kmb_emulator_store(struct kmodbus_emulator *emulator, const char *name, double number);

/* Restarts the energies and extremes that match @pattern, and zeroes other points. */
void kmb_emulator_clear(struct kmodbus_emulator *emulator, const char *pattern);

/* Runs a command's clears and sets, and the hook, as if its last write had come. */
int kmb_emulator_perform(struct kmodbus_emulator *emulator, const struct kmb_command *command);

/* As a client's read and write would, hooks and checks included. */
int kmb_emulator_read(struct kmodbus_emulator *emulator, uint32_t location, unsigned int count,
		      uint16_t *words);
int kmb_emulator_write(struct kmodbus_emulator *emulator, uint32_t location, unsigned int count,
		       const uint16_t *words);

/*
 * What the quantity with a point's @name was at @time_us, in the unit that
 * docs/point-names.md gives it; NaN if the name is no measurement. The same
 * arguments and setup always give the same value, so a log need store nothing.
 */
double kmb_emulator_reading(struct kmodbus_emulator *emulator, const char *name, int64_t time_us);

/*
 * The instantaneous value of "voltage.l1", "voltage.l12", "current.n" and so on,
 * @cycles after a rising zero of voltage.l1 at @time_us. Its RMS value, angle and
 * harmonics are those of the readings.
 */
double kmb_emulator_sample(struct kmodbus_emulator *emulator, const char *name, int64_t time_us,
			   double cycles);

#endif /* KMB_EMULATOR_MODEL_H */
