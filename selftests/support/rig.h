/* SPDX-License-Identifier: GPL-2.0-only */
/* Two buses on a simulated line: a client's, and one on which emulated meters answer. */
#ifndef SUPPORT_RIG_H
#define SUPPORT_RIG_H

#include <pthread.h>

#include "common/twin.h"
#include "rawbus.h"

#define RIG_NAME "plant" /* of the client's bus */
#define RIG_UNITS 8

struct rig {
	struct sim_line *line;
	struct sim_port *port; /* the client's */
	struct raw_bus *raw; /* the client's; raw->path is for -b */
	struct kmodbus_bus *bus; /* open on it */
	struct raw_bus *far;
	struct kmodbus_server *server;
	struct twin *twins[RIG_UNITS];
	pthread_mutex_t lock; /* held while a twin answers; take it to change one */
	pthread_t thread;
	int stop_fd;
};

/* At 8E1, with a response timeout of 50 ms. */
struct rig *rig_new(unsigned int baud);
void rig_free(struct rig *rig);

/* Has @twin, which stays the caller's, answer as TWIN_UNIT + @index. NULL leaves that silent. */
void rig_connect(struct rig *rig, unsigned int index, struct twin *twin);

/* Pulls the client's port out, and puts it back and attaches it again under the same name. */
void rig_unplug(struct rig *rig);
void rig_replug(struct rig *rig);

/* twin_sweep(), losing each reply in turn. */
int rig_sweep(struct rig *rig, const struct twin_sweep *sweep);

#endif /* SUPPORT_RIG_H */
