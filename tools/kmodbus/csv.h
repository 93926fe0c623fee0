/* SPDX-License-Identifier: GPL-2.0-only */
/* CSV cells that a spreadsheet and a terminal both take for what they are. */
#ifndef CSV_H
#define CSV_H

#include <stdio.h>

/* Prints text in quotes, with an apostrophe first if it could be read as a formula. */
void csv_text(FILE *file, const char *text);

/* Prints a value of an &enum kmodbus_value_kind. A missing one leaves the cell empty. */
void csv_value(FILE *file, unsigned int kind, const char *text);

/* Prints "NAME [UNIT]", or the name alone. */
void csv_heading(FILE *file, const char *name, const char *unit);

#endif /* CSV_H */
