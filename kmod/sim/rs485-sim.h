/* SPDX-License-Identifier: GPL-2.0-only */
/* What rs485-sim.ko shares with the programs that read its trace. */
#ifndef RS485_SIM_H
#define RS485_SIM_H

#include <linux/types.h>

#define RS485_SIM_PORTS 16 /* per line */
#define RS485_SIM_UNITS 16 /* per line */

/* rs485_sim_record.source: portN is N, unitN is RS485_SIM_SOURCE_UNIT + N */
#define RS485_SIM_SOURCE_UNIT 64
#define RS485_SIM_SOURCE_SCRIPT 128
#define RS485_SIM_SOURCE_FLOAT 129 /* the undriven line */

enum rs485_sim_kind {
	RS485_SIM_CHAR = 1,
	RS485_SIM_LOW = 2, /* a break or a glitch */
	RS485_SIM_ENABLE = 3,
	RS485_SIM_DISABLE = 4,
};

/* rs485_sim_record.flags; each holds if it was so for any part of the character */
#define RS485_SIM_UNDRIVEN (1 << 0) /* the sender's driver was off */
#define RS485_SIM_COLLIDED (1 << 1) /* another driver was on */
#define RS485_SIM_DAMAGED (1 << 2) /* a scripted fault or a bit error */

/**
 * struct rs485_sim_record - one entry of the wire trace, written when it ends
 * @start_ns: the start bit's leading edge, or the enable edge; CLOCK_MONOTONIC
 * @length_ns: to the end of the last stop bit; 0 for an enable edge
 * @kind: an &enum rs485_sim_kind
 * @source: who sent it
 * @data: the byte that the sender meant
 * @flags: RS485_SIM_*
 */
struct rs485_sim_record {
	__aligned_u64 start_ns;
	__u32 length_ns;
	__u8 kind;
	__u8 source;
	__u8 data;
	__u8 flags;
};

/* What an ideal unit holds in a register. A coil or an input is its lowest bit. */
static inline __u16 rs485_sim_value(unsigned int unit, unsigned int address)
{
	return (__u16)(unit * 1000 + address);
}

#endif /* RS485_SIM_H */
