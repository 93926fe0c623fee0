/* SPDX-License-Identifier: GPL-2.0-only */
/* Being a long-running program: under systemd, or in the background. */
#ifndef SERVICE_H
#define SERVICE_H

/*
 * Forks. Only the child returns with CLI_OK. The parent exits with 0 at the
 * child's service_ready(), or with the child's status if that ends first.
 */
int service_background(void);

/* Tells the waiting parent, or systemd, that the work has begun. */
void service_ready(void);

/* Sends a message of sd_notify(3), if systemd listens. */
void service_notify(const char *message);

#endif /* SERVICE_H */
