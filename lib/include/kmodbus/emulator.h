/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * A meter in software, made from any profile: it has the profile's registers,
 * limits and password, and measures an imaginary three-phase load. The built-in
 * profiles bring their logs and waveforms too.
 *
 * One thread at a time may use an emulator and its server.
 */
#ifndef KMODBUS_EMULATOR_H
#define KMODBUS_EMULATOR_H

#include <kmodbus/procedure.h>
#include <kmodbus/server.h>

#ifdef __cplusplus
extern "C" {
#endif

struct kmodbus_emulator;

/**
 * kmodbus_emulator_new() - make an emulator, with the profile's default setup
 * @profile: the profile, which must outlive it
 * @err: why it failed
 *
 * Its clock starts at this machine's local time.
 *
 * Return: the emulator, or NULL.
 */
struct kmodbus_emulator *kmodbus_emulator_new(const struct kmodbus_profile *profile,
					      struct kmodbus_error *err);

/**
 * kmodbus_emulator_free() - free an emulator, after its server
 * @emulator: the emulator, or NULL
 */
void kmodbus_emulator_free(struct kmodbus_emulator *emulator);

/**
 * kmodbus_emulator_set_parameter() - give a fact that no register holds
 * @emulator: the emulator
 * @name: one of the profile's parameters. One that is not given has its default,
 *	else its first value.
 * @value: a number or a word
 * @err: EINVAL, with what is taken
 *
 * Return: 0 or a negative errno.
 */
int kmodbus_emulator_set_parameter(struct kmodbus_emulator *emulator, const char *name,
				   const char *value, struct kmodbus_error *err);

/**
 * kmodbus_emulator_set_password() - refuse writes until a client has logged in
 * @emulator: the emulator
 * @user: the account, on devices that have them; NULL: any
 * @password: copied; NULL for none
 * @err: EOPNOTSUPP if the profile has no login; EINVAL if it can't hold this one
 *
 * Return: 0 or a negative errno.
 */
int kmodbus_emulator_set_password(struct kmodbus_emulator *emulator, const char *user,
				  const char *password, struct kmodbus_error *err);

/**
 * kmodbus_emulator_set() - give a point a value, read-only or not
 * @emulator: the emulator
 * @name: the point's
 * @value: as for kmodbus_meter_set(); a measurement then stays at it
 * @err: why it failed
 *
 * Return: 0 or a negative errno.
 */
int kmodbus_emulator_set(struct kmodbus_emulator *emulator, const char *name, const char *value,
			 struct kmodbus_error *err);

/**
 * kmodbus_emulator_set_clock() - set the clock, as a keypad would
 * @emulator: the emulator
 * @time_us: the time
 * @running: false holds it there, so that every run gives the same values
 */
void kmodbus_emulator_set_clock(struct kmodbus_emulator *emulator, int64_t time_us, bool running);

/**
 * kmodbus_emulator_advance() - let time pass at once, so that logs fill up
 * @emulator: the emulator
 * @duration_us: how much
 */
void kmodbus_emulator_advance(struct kmodbus_emulator *emulator, uint64_t duration_us);

/**
 * kmodbus_emulator_serve() - switch the emulator on, as a unit of a server
 * @emulator: the emulator; its logs start with a history that ends at its clock
 * @server: the server
 * @unit: 1 to 255
 * @err: why it failed; EALREADY if it is on already
 *
 * Return: 0 or a negative errno.
 */
int kmodbus_emulator_serve(struct kmodbus_emulator *emulator, struct kmodbus_server *server,
			   unsigned int unit, struct kmodbus_error *err);

#ifdef __cplusplus
}
#endif

#endif /* KMODBUS_EMULATOR_H */
