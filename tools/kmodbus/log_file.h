/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Where a log's records go, and the stored place that matches them. The records
 * are on disk before the place is, and the place says how long the file then
 * was. So whenever a download is killed, the next one can cut the file back to
 * that length and carry on. Each function returns an exit status.
 */
#ifndef LOG_FILE_H
#define LOG_FILE_H

#include "cli.h"

#include <stdio.h>

struct log_file {
	struct kmodbus_log *log;
	const char *path; /* NULL: standard output */
	char *state; /* NULL: no place is kept */
	char *first_line; /* of a file that is being added to, else NULL */
	FILE *reader; /* on the output, if that is a plain file */
	uint64_t saved_ns;
};

/* Resumes @log if --resume or --state ask for it, and makes --output the standard output. */
int log_file_open(struct log_file *file, const struct cli *cli, struct kmodbus_log *log);

/* Call it between records: now and then it stores the place. */
int log_file_checkpoint(struct log_file *file);

/* With @sound, every record that the log gave has been printed, so the place is stored. */
int log_file_close(struct log_file *file, bool sound);

#endif /* LOG_FILE_H */
