// SPDX-License-Identifier: GPL-2.0-only
/* A user's program that needs no bus: the installed headers, library and profiles fit together. */
#include <kmodbus.h>
#include <linux/kmodbus.h>
#include <stdio.h>

int main(void)
{
	struct kmodbus_error err;
	struct kmodbus_profile *profile = kmodbus_profile_open("pm130", &err);
	const struct kmodbus_point *point =
		profile ? kmodbus_profile_find(profile, "voltage.l1", &err) : NULL;

	if (point)
		printf("%s is in %s\n", kmodbus_point_name(point), kmodbus_point_unit(point));
	else
		fprintf(stderr, "%s\n", err.message);
	kmodbus_profile_free(profile);
	return !point;
}
