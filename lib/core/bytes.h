/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Words and bits as Modbus lays them out. */
#ifndef KMB_CORE_BYTES_H
#define KMB_CORE_BYTES_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

static inline uint16_t kmb_get16(const uint8_t *at)
{
	return (uint16_t)(at[0] << 8 | at[1]);
}

static inline void kmb_put16(uint8_t *at, unsigned int value)
{
	at[0] = (uint8_t)(value >> 8);
	at[1] = (uint8_t)value;
}

static inline void kmb_get_words(uint16_t *values, const uint8_t *at, size_t count)
{
	for (size_t i = 0; i < count; i++)
		values[i] = kmb_get16(at + 2 * i);
}

static inline void kmb_put_words(uint8_t *at, const uint16_t *values, size_t count)
{
	for (size_t i = 0; i < count; i++)
		kmb_put16(at + 2 * i, values[i]);
}

static inline size_t kmb_bit_bytes(size_t count)
{
	return (count + 7) / 8;
}

static inline void kmb_get_bits(uint8_t *bits, const uint8_t *at, size_t count)
{
	for (size_t i = 0; i < count; i++)
		bits[i] = at[i / 8] >> i % 8 & 1;
}

static inline void kmb_put_bits(uint8_t *at, const uint8_t *bits, size_t count)
{
	memset(at, 0, kmb_bit_bytes(count));
	for (size_t i = 0; i < count; i++)
		at[i / 8] |= (uint8_t)((bits[i] != 0) << i % 8);
}

#endif /* KMB_CORE_BYTES_H */
