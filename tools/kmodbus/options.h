/* SPDX-License-Identifier: GPL-2.0-only */
/* The command line, between main() and the parts that read and describe it. */
#ifndef OPTIONS_H
#define OPTIONS_H

#include "cli.h"

#define OPTIONS_MAX 64

/* Lists a command's own options, then the common ones that it takes; returns how many. */
size_t options_of(const struct cli_command *command, const struct cli_option *list[OPTIONS_MAX]);

/* Whether @word is a common option whose value is the next word. */
bool options_takes_next(const char *word);

/* Fills in @cli, whose command is set, from argv[1] on. With --help it checks nothing more. */
int options_parse(struct cli *cli, int argc, char **argv);
void options_free(struct cli *cli);

/* Every subcommand, by group and name; ends with NULL. */
const struct cli_command *const *commands_all(void);

void help_overview(void);
void help_command(const struct cli_command *command);

/* Names the command whose help cli_usage() points to. */
void usage_set_command(const char *name);

#endif /* OPTIONS_H */
