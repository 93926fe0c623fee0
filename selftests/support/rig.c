// SPDX-License-Identifier: GPL-2.0-only
#include "rig.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define TIMEOUT_US 50000

/* The twin of a served unit is found by the unit's address. */
static int pass_on(const struct kmodbus_call *call, uint8_t reply[KMODBUS_PDU_MAX], size_t *length)
{
	struct rig *rig = call->context;
	struct twin *twin;

	pthread_mutex_lock(&rig->lock);
	twin = rig->twins[call->unit - TWIN_UNIT];
	*length = twin ? twin_answer(twin, call->broadcast ? KMODBUS_BROADCAST : TWIN_UNIT,
				     call->pdu, call->length, reply) :
			 0;
	pthread_mutex_unlock(&rig->lock);
	return *length ? 0 : KMODBUS_CALL_SILENT;
}

static void *serve(void *context)
{
	struct rig *rig = context;
	struct pollfd fds[] = {
		{ .fd = kmodbus_server_fd(rig->server), .events = POLLPRI },
		{ .fd = rig->stop_fd, .events = POLLIN },
	};

	while (poll(fds, 2, -1) < 0 || !(fds[1].revents || fds[0].revents & POLLHUP))
		kmodbus_server_dispatch(rig->server, 0, NULL);
	return NULL;
}

static struct kmodbus_bus *open_bus(const struct raw_bus *raw)
{
	struct kmodbus_error err;
	struct kmodbus_bus *bus = kmodbus_bus_open(raw->path, 0, &err);

	if (!bus)
		die("%s", err.message);
	return bus;
}

static void attach_client(struct rig *rig)
{
	struct kmodbus_start start = { .config.timeout_us = TIMEOUT_US, .name = RIG_NAME };

	rig->raw = raw_start(sim_port_open(rig->port), &start);
	if (!rig->raw)
		die("attaching the client's port");
	rig->bus = open_bus(rig->raw);
}

static void start_server(struct rig *rig)
{
	static const struct kmodbus_server_ops ops = { .request = pass_on };
	struct kmodbus_bus *bus = open_bus(rig->far);
	struct kmodbus_error err;
	int ret;

	rig->server = kmodbus_server_new(&err);
	ret = !rig->server;
	for (unsigned int i = 0; !ret && i < RIG_UNITS; i++)
		ret = kmodbus_server_add_unit(rig->server, TWIN_UNIT + i, &ops, rig,
					      KMODBUS_SERVER_OWN_DIAGNOSTICS, &err);
	if (ret || kmodbus_server_start(rig->server, bus, 0, &err))
		die("%s", err.message);
	kmodbus_bus_close(bus);
	rig->stop_fd = eventfd(0, EFD_CLOEXEC);
	if (rig->stop_fd < 0 || pthread_create(&rig->thread, NULL, serve, rig))
		die("starting the server");
}

struct rig *rig_new(unsigned int baud)
{
	struct rig *rig = calloc(1, sizeof(*rig));

	if (!rig)
		die("calloc");
	pthread_mutex_init(&rig->lock, NULL);
	rig->line = sim_line_new(baud, "8E1");
	rig->port = sim_port_new(rig->line, NULL);
	rig->far = raw_attach(sim_port_new(rig->line, NULL), NULL);
	attach_client(rig);
	start_server(rig);
	return rig;
}

static void detach_client(struct rig *rig)
{
	kmodbus_bus_close(rig->bus);
	raw_detach(rig->raw);
	rig->bus = NULL;
	rig->raw = NULL;
}

void rig_free(struct rig *rig)
{
	if (!rig)
		return;
	eventfd_write(rig->stop_fd, 1);
	pthread_join(rig->thread, NULL);
	close(rig->stop_fd);
	kmodbus_server_free(rig->server);
	detach_client(rig);
	raw_detach(rig->far);
	sim_line_free(rig->line);
	free(rig);
}

void rig_connect(struct rig *rig, unsigned int index, struct twin *twin)
{
	pthread_mutex_lock(&rig->lock);
	rig->twins[index] = twin;
	pthread_mutex_unlock(&rig->lock);
}

void rig_unplug(struct rig *rig)
{
	sim_port_unplug(rig->port);
	detach_client(rig);
}

void rig_replug(struct rig *rig)
{
	sim_port_plug(rig->port);
	attach_client(rig);
}

static char *carry(void *context, struct twin *twin, const struct twin_sweep *sweep)
{
	struct rig *rig = context;
	char *text;

	rig_connect(rig, 0, twin);
	text = twin_run_sweep(rig->bus, twin, sweep);
	rig_connect(rig, 0, NULL);
	return text;
}

int rig_sweep(struct rig *rig, const struct twin_sweep *sweep)
{
	return twin_sweep(sweep, false, carry, rig);
}
