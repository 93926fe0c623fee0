/* SPDX-License-Identifier: GPL-2.0-only */
/* Bytes, gaps and faults that are played onto the wire, at once or in reaction to a frame. */
#ifndef RS485_SIM_SCRIPT_H
#define RS485_SIM_SCRIPT_H

#include "wire.h"

enum sim_cue {
	SIM_CUE_NOW,
	SIM_CUE_FRAME_START,
	SIM_CUE_FRAME_END,
};

/* All of a line's scripts. */
struct sim_scripts {
	struct list_head waiting; /* reactions, oldest first */
	struct list_head cued; /* those that a frame in progress has taken */
	struct list_head playing;
	struct list_head played; /* to be freed from process context */
	unsigned int count; /* in all four */
	bool frame_taken; /* the latest frame from a port took a reaction */
};

/* These three are called without the wire's lock. */
void sim_scripts_init(struct sim_scripts *scripts);
int sim_scripts_add(struct sim_wire *wire, struct sim_scripts *scripts, const char *text,
		    enum sim_cue cue);
void sim_scripts_stop(struct sim_wire *wire, struct sim_scripts *scripts);

bool sim_scripts_reacting(const struct sim_scripts *scripts);
void sim_scripts_frame_start(struct sim_wire *wire, struct sim_scripts *scripts, u8 source);
void sim_scripts_frame_end(struct sim_wire *wire, struct sim_scripts *scripts, u8 source);

#endif /* RS485_SIM_SCRIPT_H */
