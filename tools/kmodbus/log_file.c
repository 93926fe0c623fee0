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

/* A mark is the file's length, with a tag above it by which to know the file again. */
#define MARK_CLOSED 0 /* nothing is to be cut off */
#define LENGTH_BITS 44
#define TAG_PRIME 1048573
#define TAIL_SIZE 64

static int fail(const struct log_file *file)
{
	return cli_fail(CLI_FAILED, "can't write %s: %s", file->path, strerror(errno));
}

/* The tag is made of the file's name and its last bytes before @length, and is never 0. */
static uint64_t mark_at(const struct log_file *file, uint64_t length)
{
	size_t size = length < TAIL_SIZE ? length : TAIL_SIZE;
	unsigned char tail[TAIL_SIZE];
	uint64_t tag = 0;

	if (pread(fileno(file->reader), tail, size, (off_t)(length - size)) != (ssize_t)size)
		return MARK_CLOSED;
	for (const char *name = basename(file->path); *name; name++)
		tag = (tag * 257 + (unsigned char)*name) % TAG_PRIME;
	for (size_t i = 0; i < size; i++)
		tag = (tag * 257 + tail[i]) % TAG_PRIME;
	return (tag + 1) << LENGTH_BITS | length;
}

static int save(struct log_file *file, bool closing)
{
	uint64_t mark = MARK_CLOSED;
	struct kmodbus_error err;
	struct stat now;

	if (out_flush())
		return CLI_FAILED;
	if (file->reader && (fsync(STDOUT_FILENO) || fstat(STDOUT_FILENO, &now)))
		return fail(file);
	if (file->reader && !closing)
		mark = mark_at(file, now.st_size);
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
	if (status || !S_ISREG(found->st_mode))
		return status;
	file->reader = fopen(file->path, "re");
	if (!file->reader)
		return cli_fail(CLI_FAILED, "can't read %s: %s", file->path, strerror(errno));
	return CLI_OK;
}

/* Takes the heading, and ends a last line that somebody left open. */
static void read_ends(struct log_file *file)
{
	size_t size = 0;

	if (getline(&file->first_line, &size, file->reader) <= 0) {
		free(file->first_line);
		file->first_line = NULL;
	} else if (!fseeko(file->reader, -1, SEEK_END) && fgetc(file->reader) != '\n') {
		putchar('\n');
	}
}

static int cut_back(struct log_file *file, uint64_t length, uint64_t mark)
{
	uint64_t sound = mark & ((UINT64_C(1) << LENGTH_BITS) - 1);

	if (mark != MARK_CLOSED && mark_at(file, sound) == mark) {
		if (ftruncate(STDOUT_FILENO, (off_t)sound))
			return fail(file);
	} else if (mark != MARK_CLOSED) {
		cli_note(
			"%s is not as a killed download left it, so its last records may come again",
			file->path);
	} else if (!length) {
		cli_note("carrying on from %s in a new file; leave out --resume for the whole log",
			 file->state);
	}
	read_ends(file);
	return CLI_OK;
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
	return file->reader ? cut_back(file, length, mark) : CLI_OK;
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
	length = file->reader ? (uint64_t)found.st_size : 0;
	if (state && file->reader && is_output(state, &found))
		return cli_usage("--state and --output name one file");
	if (state)
		file->state = cli_need(strdup(state));
	else if (file->reader && asprintf(&file->state, "%s.state", file->path) < 0)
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

	if (file->reader) {
		flock(STDOUT_FILENO, LOCK_UN);
		fclose(file->reader);
	}
	free(file->state);
	free(file->first_line);
	return status;
}
