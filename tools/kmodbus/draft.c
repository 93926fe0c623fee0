// SPDX-License-Identifier: GPL-2.0-only
#include "draft.h"

#include "cli.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static int fail(const struct draft *draft)
{
	return cli_fail(CLI_FAILED, "can't write %s: %s", draft->path, strerror(errno));
}

int draft_open(struct draft *draft, const char *path)
{
	struct stat found;
	int fd;

	draft->path = cli_need(strdup(path));
	if (!lstat(path, &found) && !S_ISREG(found.st_mode))
		fd = open(path, O_WRONLY | O_CREAT | O_NOCTTY | O_CLOEXEC, 0666);
	else if (asprintf(&draft->temporary, "%s.%d.new", path, getpid()) > 0)
		fd = open(draft->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
	else
		exit(cli_fail(CLI_FAILED, "out of memory"));
	if (fd < 0)
		return fail(draft);
	draft->file = cli_need(fdopen(fd, "w"));
	return CLI_OK;
}

/* What a link leads to is overwritten from its start, so the rest of it has to go. */
static bool complete(const struct draft *draft)
{
	int fd = fileno(draft->file);
	struct stat found;

	if (fflush(draft->file) || fstat(fd, &found))
		return false;
	if (!S_ISREG(found.st_mode))
		return true;
	if (ftruncate(fd, ftello(draft->file)) || fsync(fd))
		return false;
	return !draft->temporary || !rename(draft->temporary, draft->path);
}

int draft_close(struct draft *draft, bool keep)
{
	int status = keep && draft->file && !complete(draft) ? fail(draft) : CLI_OK;

	if (draft->file && draft->temporary && (status || !keep))
		unlink(draft->temporary);
	if (draft->file)
		fclose(draft->file);
	free(draft->temporary);
	free(draft->path);
	return status;
}
