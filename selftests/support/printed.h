/* SPDX-License-Identifier: GPL-2.0-only */
/* Checks on what the kmodbus command printed. */
#ifndef SUPPORT_PRINTED_H
#define SUPPORT_PRINTED_H

#include <regex.h>
#include <stdlib.h>
#include <string.h>

#include "proc.h"

/* How many lines of @text match an extended regular expression. */
static inline unsigned int count_lines(const char *text, const char *pattern)
{
	unsigned int count = 0;
	regmatch_t match;
	regex_t regex;

	if (regcomp(&regex, pattern, REG_EXTENDED | REG_NEWLINE))
		abort();
	for (; *text && !regexec(&regex, text, 1, &match, 0); count++) {
		text += match.rm_eo;
		text += strcspn(text, "\n");
		text += *text == '\n';
	}
	regfree(&regex);
	return count;
}

#define EXPECT_LINES(count, text, pattern)                           \
	EXPECT_EQ((unsigned int)(count), count_lines(text, pattern)) \
	TH_LOG("in:\n%.1500s", text)

#define EXPECT_STATUS(expected, proc) EXPECT_EQ(expected, (proc)->status) TH_LOG("%s", (proc)->err)

/* Runs the command in place of the fixture's last one. */
#define KMODBUS(...) (proc_free(self->proc), self->proc = run_kmodbus(__VA_ARGS__))

#endif /* SUPPORT_PRINTED_H */
