// SPDX-License-Identifier: GPL-2.0-only
#include <linux/bitops.h>
#include <linux/errno.h>
#include <linux/math64.h>
#include <linux/string.h>
#include <linux/time64.h>

#include "format.h"

void sim_format_derive(struct sim_format *format)
{
	format->samples = 1 + format->data_bits + (format->parity != 'N') + 1;
	format->bits = format->samples + format->stop_bits - 1;
	format->bit_q16 = div_u64((u64)NSEC_PER_SEC << 16, format->baud);
	format->char_ns = sim_half_bits_ns(format->bit_q16, 2 * format->bits);
	format->sample_ns = sim_half_bits_ns(format->bit_q16, 2 * format->samples - 1);
}

/* Takes "8E1", and keeps the rate. */
int sim_format_parse(struct sim_format *format, const char *text)
{
	if (strcspn(text, "\n") != 3 || !strchr("5678", text[0]) || !strchr("NEOMS", text[1]) ||
	    !strchr("12", text[2]))
		return -EINVAL;
	format->data_bits = text[0] - '0';
	format->parity = text[1];
	format->stop_bits = text[2] - '0';
	sim_format_derive(format);
	return 0;
}

static unsigned int parity_bit(const struct sim_format *format, u8 data)
{
	switch (format->parity) {
	case 'E':
		return hweight8(data) & 1;
	case 'O':
		return ~hweight8(data) & 1;
	default:
		return format->parity == 'M';
	}
}

u16 sim_format_encode(const struct sim_format *format, u8 data)
{
	u16 stop = 0xffff & (0xffff << (format->samples - 1));

	data &= BIT(format->data_bits) - 1;
	return data << 1 | parity_bit(format, data) << (format->data_bits + 1) | stop;
}

u16 sim_format_decode(const struct sim_format *format, u16 pattern)
{
	u8 data = (pattern >> 1) & (BIT(format->data_bits) - 1);
	u16 stop = BIT(format->samples - 1);
	u16 wrong = pattern ^ sim_format_encode(format, data);

	if (!(pattern & (2 * stop - 1)))
		return SIM_RX_BREAK;
	return data | (wrong & stop ? SIM_RX_FRAMING : 0) |
	       (wrong & (stop - 2) ? SIM_RX_PARITY : 0);
}
