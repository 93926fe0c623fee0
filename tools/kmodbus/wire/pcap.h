/* SPDX-License-Identifier: GPL-2.0-only */
/* Captures for Wireshark. Each call returns false, with errno set, if writing failed. */
#ifndef WIRE_PCAP_H
#define WIRE_PCAP_H

#include <kmodbus.h>
#include <stdio.h>

bool pcap_start(FILE *file, const char *interface);

/* @wall_ns is the frame's start, since 1970. The frame is flushed at once. */
bool pcap_add(FILE *file, const struct kmodbus_event *event, uint64_t wall_ns);

#endif /* WIRE_PCAP_H */
