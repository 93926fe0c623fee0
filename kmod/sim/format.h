/* SPDX-License-Identifier: GPL-2.0-only */
/* A rate and character format, and the bits and times that follow from it. */
#ifndef RS485_SIM_FORMAT_H
#define RS485_SIM_FORMAT_H

#include <linux/types.h>

#define SIM_BAUD_MIN 50
#define SIM_BAUD_MAX 4000000

/* What a receiver found wrong with a character. They lie above its data. */
#define SIM_RX_PARITY 0x100
#define SIM_RX_FRAMING 0x200
#define SIM_RX_BREAK 0x400
#define SIM_RX_OVERRUN 0x800

struct sim_format {
	u32 baud;
	u8 data_bits;
	char parity; /* N, E, O, M or S */
	u8 stop_bits;

	/* From sim_format_derive(). */
	u8 bits; /* in a character */
	u8 samples; /* the bits up to and including the first stop bit */
	u64 bit_q16; /* a bit's time, in 2^-16 ns */
	u32 char_ns;
	u32 sample_ns; /* from a character's start to the middle of its first stop bit */
};

/* The time that @halves half bits take. */
static inline u32 sim_half_bits_ns(u64 bit_q16, unsigned int halves)
{
	return (halves * bit_q16) >> 17;
}

void sim_format_derive(struct sim_format *format);
int sim_format_parse(struct sim_format *format, const char *text);

/* Patterns hold a character's bits in the order of the wire, the start bit lowest. */
u16 sim_format_encode(const struct sim_format *format, u8 data);
u16 sim_format_decode(const struct sim_format *format, u16 pattern);

#endif /* RS485_SIM_FORMAT_H */
