/* SPDX-License-Identifier: GPL-2.0-only */
/* A meter object on a bus with no kernel, whose unit is an emulator or a script. */
#ifndef SUPPORT_MOCK_H
#define SUPPORT_MOCK_H

#include "support/common/twin.h"

struct mock {
	struct kmodbus_bus *bus;
	struct kmodbus_meter *meter; /* for TWIN_UNIT */
	struct twin *twin; /* NULL with a script */
	struct kmodbus_profile *profile;
	const char *const *script;
	size_t step;
	bool strayed;
};

/* As twin_new(). */
struct mock *mock_new(const char *profile, twin_setup *setup);

/*
 * A unit that expects exactly these exchanges, in order; the list ends with NULL.
 *
 *	"03 0230 0004 -> 03 08 0D1B 271F 0A1D 07CD"	a request's PDU and its reply's
 *	"06 12C0 0007 -> echo"		the normal reply to a write (5, 6 or 16)
 *	"03 0B00 0040 -> 03 80 0001 0000*63"	*N repeats a word
 *	"03 0230 0004 ->"		no reply
 *	"broadcast 05 0022 FF00"	to unit 0
 *	"at 2304: 0001 000A"		holding registers from that address (decimal or 0x),
 *					which answer any read within them at any time
 */
struct mock *mock_script(const char *profile, const char *const *script);

/* Whether the script was followed to its end; if not, the difference has been printed. */
bool mock_finished(const struct mock *mock);

void mock_free(struct mock *mock);

/* twin_sweep(), losing each request and each reply in turn. */
int mock_sweep(const struct twin_sweep *sweep);

#endif /* SUPPORT_MOCK_H */
