/* SPDX-License-Identifier: GPL-2.0-only */
/* An ideal Modbus unit: a far end that answers on time, whatever the CPU is doing. */
#ifndef RS485_SIM_UNIT_H
#define RS485_SIM_UNIT_H

#include "line.h"

#define SIM_FRAME_MAX 256

struct sim_unit {
	struct sim_line *line;
	struct sim_receiver receiver;
	struct sim_sender sender;

	u64 quiet_since; /* the end of the last character on the wire */
	u64 silence_ns; /* before the frame that is coming in */
	bool spoiled; /* that frame can't be answered */
	unsigned int request_len;
	unsigned int reply_len; /* 0: no reply is under way */
	unsigned int reply_sent;
	u8 request[SIM_FRAME_MAX];
	u8 reply[SIM_FRAME_MAX];
	u32 answered;
	u32 ignored;

	/* Settings. */
	u32 first;
	u32 last;
	u32 delay_ns;
	u32 strict;
	u32 guard_us;
	u32 swap_crc;
	u32 mute;
};

/* Both take the wire's lock. */
void sim_unit_init(struct sim_unit *unit, struct sim_line *line, unsigned int index);
void sim_unit_exit(struct sim_unit *unit);

#endif /* RS485_SIM_UNIT_H */
