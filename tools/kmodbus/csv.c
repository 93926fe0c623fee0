// SPDX-License-Identifier: GPL-2.0-only
#include "csv.h"

#include "cli.h"
#include "output.h"

#include <stdlib.h>
#include <string.h>

void csv_text(FILE *file, const char *text)
{
	char first = text[strspn(text, " ")];
	char *copy = cli_need(strdup(text));

	fputs(first && strchr("=+-@", first) ? "\"'" : "\"", file);
	for (char *rest = copy; rest;) {
		out_safe_text(file, strsep(&rest, "\""));
		fputs(rest ? "\"\"" : "\"", file);
	}
	free(copy);
}

void csv_value(FILE *file, unsigned int kind, const char *text)
{
	switch (kind) {
	case KMODBUS_VALUE_NONE:
		break;
	case KMODBUS_VALUE_NUMBER:
	case KMODBUS_VALUE_DATETIME:
	case KMODBUS_VALUE_DATE:
	case KMODBUS_VALUE_TIME:
		fputs(text, file);
		break;
	default:
		csv_text(file, text);
	}
}

void csv_heading(FILE *file, const char *name, const char *unit)
{
	char text[256];

	snprintf(text, sizeof(text), *unit ? "%s [%s]" : "%s", name, unit);
	csv_text(file, text);
}
