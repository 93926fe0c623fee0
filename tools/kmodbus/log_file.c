// SPDX-License-Identifier: GPL-2.0-only
#include "log_file.h"

#include "output.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define CHECKPOINT_NS 5000000000ULL

/* A mark is the file's length plus one, or this if there is nothing to cut off. */
#define MARK_CLOSED 0

static int fail(const struct log_file *file)
{
	return cli_fail(CLI_FAILED, "can't write %s: %s", file->path, strerror(errno));
}

static int save(struct log_file *file, bool closing)
{
	uint64_t mark = MARK_CLOSED;
	struct kmodbus_error err;
	struct stat now;

	if (out_flush())
		return CLI_FAILED;
	if (file->regular && (fsync(STDOUT_FILENO) || fstat(STDOUT_FILENO, &now)))
		return fail(file);
	if (file->regular && !closing)
		mark = (uint64_t)now.st_size + 1;
	if (file->state && kmodbus_log_save(file->log, file->state, mark, &err))
		return cli_fail(CLI_FAILED, "%s", err.message);
	file->saved_ns = cli_now_ns();
	return CLI_OK;
}

static int redirect(struct log_file *file, struct stat *found)
{
	int fd = open(file->path, O_WRONLY | O_CREAT | O_APPEND | O_NOCTTY | O_CLOEXEC, 0666);
	int status = CLI_OK;

	if (fd < 0)
		return fail(file);
	if (fstat(fd, found) || dup2(fd, STDOUT_FILENO) < 0)
		status = fail(file);
	else if (S_ISREG(found->st_mode) && flock(fd, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK)
		status = cli_fail(CLI_FAILED, "another program is writing %s", file->path);
	close(fd);
	file->regular = !status && S_ISREG(found->st_mode);
	return status;
}

static int read_first_line(struct log_file *file)
{
	FILE *old = fopen(file->path, "re");
	size_t size = 0;

	if (!old)
		return cli_fail(CLI_FAILED, "can't read %s: %s", file->path, strerror(errno));
	if (getline(&file->first_line, &size, old) <= 0) {
		free(file->first_line);
		file->first_line = NULL;
	}
	fclose(old);
	return CLI_OK;
}

static int cut_back(struct log_file *file, uint64_t length, uint64_t mark)
{
	if (mark != MARK_CLOSED && length >= mark && ftruncate(STDOUT_FILENO, (off_t)(mark - 1)))
		return fail(file);
	if (mark != MARK_CLOSED && length < mark - 1)
		cli_note("%s was changed after a download was killed; the last records in it may "
			 "come again",
			 file->path);
	else if (!length && mark == MARK_CLOSED)
		cli_note("carrying on from %s in a new file; leave out --resume for the whole log",
			 file->state);
	return read_first_line(file);
}

static int carry_on(struct log_file *file, uint64_t length)
{
	struct kmodbus_error err;
	uint64_t mark;
	int ret = kmodbus_log_resume(file->log, file->state, &mark, &err);

	if (ret == -ENOENT && length)
		return cli_fail(CLI_FAILED,
				"%s has records, but there is no %s to say where they end; "
				"move it away",
				file->path, file->state);
	if (ret)
		return ret == -ENOENT ? CLI_OK : cli_fail(CLI_FAILED, "%s", err.message);
	return file->regular ? cut_back(file, length, mark) : CLI_OK;
}

static bool is_output(const char *path, const struct stat *output)
{
	struct stat found;

	return !stat(path, &found) && found.st_dev == output->st_dev &&
	       found.st_ino == output->st_ino;
}

int log_file_open(struct log_file *file, const struct cli *cli, struct kmodbus_log *log)
{
	const char *state = cli_value(cli, "state");
	struct stat found = {};
	uint64_t length;
	int status;

	*file = (struct log_file){ .log = log, .path = cli_value(cli, "output") };
	status = file->path ? redirect(file, &found) : CLI_OK;
	if (status)
		return status;
	length = file->regular ? (uint64_t)found.st_size : 0;
	if (state && file->regular && is_output(state, &found))
		return cli_usage("--state and --output name one file");
	if (state)
		file->state = cli_need(strdup(state));
	else if (file->regular && asprintf(&file->state, "%s.state", file->path) < 0)
		cli_need(NULL);

	if (file->state && (state || cli_flag(cli, "resume")))
		status = carry_on(file, length);
	else if (cli_flag(cli, "resume"))
		status = cli_usage("--resume needs --state, or a plain file as --output");
	else if (length)
		status = cli_fail(CLI_FAILED, "%s exists; add --resume to add to it, or remove it",
				  file->path);
	return status ? status : save(file, false);
}

int log_file_checkpoint(struct log_file *file)
{
	return cli_now_ns() - file->saved_ns < CHECKPOINT_NS ? CLI_OK : save(file, false);
}

int log_file_close(struct log_file *file, bool sound)
{
	int status = sound ? save(file, true) : CLI_OK;

	if (file->regular)
		flock(STDOUT_FILENO, LOCK_UN);
	free(file->state);
	free(file->first_line);
	return status;
}
