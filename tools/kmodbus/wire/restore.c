// SPDX-License-Identifier: GPL-2.0-only
#include "wire/restore.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli.h"
#include "output.h"

static int put_back(const struct restore *restore, struct kmodbus_error *err)
{
	int ret;

	do {
		if (restore->unit < 0)
			ret = kmodbus_bus_set_serial(restore->bus, &restore->serial, err);
		else
			ret = kmodbus_bus_set_unit(restore->bus, restore->unit, &restore->settings,
						   err);
	} while (ret == -EINTR);
	return ret;
}

static __attribute__((noreturn)) void keep(const struct restore *restore, int lifeline)
{
	sigset_t all;
	char done;

	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, NULL);
	_exit(read(lifeline, &done, 1) != 1 && put_back(restore, NULL));
}

static int start_keeper(struct restore *restore)
{
	int ends[2];

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends))
		return cli_fail(CLI_FAILED, "cannot make a socket pair: %s", strerror(errno));
	restore->keeper = fork();
	if (!restore->keeper) {
		close(ends[0]);
		keep(restore, ends[1]);
	}
	if (restore->keeper < 0) {
		cli_note("cannot start the process that restores the settings: %s",
			 strerror(errno));
		close(ends[0]);
		close(ends[1]);
		return CLI_FAILED;
	}
	/* Out of reach of a SIGKILL to the whole job. */
	setpgid(restore->keeper, restore->keeper);
	close(ends[1]);
	restore->lifeline = ends[0];
	return CLI_OK;
}

int restore_keep_serial(struct restore *restore, struct kmodbus_bus *bus)
{
	struct kmodbus_bus_info info;
	struct kmodbus_error err;

	if (kmodbus_bus_get_info(bus, &info, &err))
		return cli_error(&err);
	if (!info.serial.baud || info.serial.data_bits != 8 || !strchr("NEO", info.serial.parity))
		return cli_fail(
			CLI_FAILED,
			"%s is at %u %s, which could not be put back: attach it with a Modbus format, such as 8E1",
			info.tty, info.serial.baud, out_format(&info.serial).text);
	*restore = (struct restore){ .bus = bus, .unit = -1, .serial = info.serial };
	return start_keeper(restore);
}

int restore_keep_unit(struct restore *restore, struct kmodbus_bus *bus, unsigned int unit)
{
	struct kmodbus_error err;

	*restore = (struct restore){ .bus = bus, .unit = (int)unit };
	if (kmodbus_bus_get_unit(bus, unit, &restore->settings, &err))
		return cli_error(&err);
	return start_keeper(restore);
}

int restore_now(struct restore *restore, int status)
{
	struct kmodbus_error err;
	int ret = put_back(restore, &err);

	send(restore->lifeline, "", 1, MSG_NOSIGNAL);
	close(restore->lifeline);
	while (waitpid(restore->keeper, NULL, 0) < 0 && errno == EINTR)
		continue;
	/* A bus that is gone, or that refuses changes, had none to undo. */
	if (!ret || ret == -ENODEV || ret == -EACCES)
		return status;
	cli_note("cannot put the old settings back: %s", err.message);
	return status ? status : CLI_FAILED;
}
