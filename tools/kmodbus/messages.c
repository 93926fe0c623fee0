// SPDX-License-Identifier: GPL-2.0-only
/* Messages on stderr, and the exit status that goes with each. */
#include "options.h"
#include "output.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>

static const char *command_name;

static CLI_PRINTF(1, 0) void say(const char *format, va_list args)
{
	char text[2048];

	vsnprintf(text, sizeof(text), format, args);
	out_progress_clear();
	fflush(stdout);
	fputs("kmodbus: ", stderr);
	out_safe_text(stderr, text);
	fputc('\n', stderr);
}

void cli_note(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say(format, args);
	va_end(args);
}

int cli_fail(int status, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say(format, args);
	va_end(args);
	return status;
}

void usage_set_command(const char *name)
{
	command_name = name;
}

int cli_usage(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say(format, args);
	va_end(args);
	fprintf(stderr, "Try 'kmodbus %s%s--help'.\n", command_name ? command_name : "",
		command_name ? " " : "");
	return CLI_USAGE;
}

int cli_status_of(int code)
{
	switch (code) {
	case 0:
		return CLI_OK;
	case EINVAL:
	case ERANGE:
	case EMSGSIZE:
	case ENOTUNIQ:
		return CLI_USAGE;
	case ETIMEDOUT:
	case EHOSTDOWN:
		return CLI_NO_REPLY;
	case EREMOTEIO:
		return CLI_EXCEPTION;
	case EBADMSG:
	case EPROTO:
	case ECOMM:
		return CLI_BAD_REPLY;
	case ENODEV:
		return CLI_PORT_GONE;
	default:
		return CLI_FAILED;
	}
}

int cli_error(const struct kmodbus_error *err)
{
	return cli_fail(err->code ? cli_status_of(err->code) : CLI_FAILED, "%s", err->message);
}

void *cli_need(void *memory)
{
	if (!memory)
		exit(cli_fail(CLI_FAILED, "out of memory"));
	return memory;
}
