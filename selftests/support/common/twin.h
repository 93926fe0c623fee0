/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An emulated meter that loses requests and replies to order, and procedures
 * that write down what they saw. mock.h joins it to a client on the host, and
 * rig.h through the kernel. Whatever only sets the scene aborts on failure.
 */
#ifndef SUPPORT_TWIN_H
#define SUPPORT_TWIN_H

#include <kmodbus.h>

#define TWIN_UNIT 17
#define TWIN_TIME_US INT64_C(1718454896000000) /* 2024-06-15T12:34:56, where its clock stands */

struct twin {
	struct kmodbus_profile *profile;
	struct kmodbus_emulator *emulator;
	struct kmodbus_server *server;
	unsigned int requests; /* seen so far */
	unsigned int lose_request; /* the one, from 1, that never arrives; 0: none */
	unsigned int lose_reply; /* the one that is carried out, but not answered */
	unsigned int lose_more; /* as many after it share its fate */
	/* Called before each request, with @requests counted up; may be NULL. */
	void (*before)(struct twin *twin, const uint8_t *pdu, size_t length);
	void *context;
};

/* @profile is a name, a path, or YAML text with a newline in it. */
struct kmodbus_profile *twin_profile(const char *profile);

/* Changes the setup before switch-on, and may set the hook. */
typedef void twin_setup(struct twin *twin);

/* @setup may be NULL. The profile is shared, and is never freed. */
struct twin *twin_new(const char *profile, twin_setup *setup);
void twin_free(struct twin *twin);

/* A kmb_loopback_fn whose context is a twin. */
int twin_answer(void *context, unsigned int unit, const uint8_t *pdu, size_t length,
		uint8_t reply[KMODBUS_PDU_MAX]);

/* Runs something on @meter, and describes the outcome in @out. Returns 0 or a negative errno. */
typedef int twin_procedure(struct kmodbus_meter *meter, const char *argument, FILE *out,
			   struct kmodbus_error *err);

/* "NAME [LAST]": a line per record, "[SECTION/]SEQUENCE TIME[ lost=N] name=text unit; ..." */
twin_procedure twin_log;
/* "SOURCE [NUMBER]": a line "NUMBER START TRIGGER FREQUENCY CAUSE", then the CSV. */
twin_procedure twin_waveform;
/* "PROFILE|MODEL|SERIAL|FIRMWARE", with no help from the meter's profile. */
twin_procedure twin_identify;
/* The same, trying only that profile. */
twin_procedure twin_recognize;
/* Sets the clock to the argument, unless that is NULL, and writes down what it then reads. */
twin_procedure twin_clock;

/* Returns what @procedure wrote, to free(); or "error: MESSAGE". */
char *twin_run(struct kmodbus_meter *meter, twin_procedure *procedure, const char *argument);

/* A procedure that is to give the same outcome whichever request or reply is lost. */
struct twin_sweep {
	const char *profile;
	twin_procedure *procedure;
	const char *argument;
	twin_setup *setup; /* or NULL */
	const char *password; /* for both ends, or NULL */
	unsigned int stride; /* try only every Nth step; 0: all */
};

/* Runs the sweep's procedure once against @twin, with twin_run_sweep(). */
typedef char *twin_carrier(void *context, struct twin *twin, const struct twin_sweep *sweep);
char *twin_run_sweep(struct kmodbus_bus *bus, struct twin *twin, const struct twin_sweep *sweep);

/* Returns the number of steps, or -1 after printing the first difference or failure. */
int twin_sweep(const struct twin_sweep *sweep, bool requests_too, twin_carrier *carry,
	       void *context);

#endif /* SUPPORT_TWIN_H */
