/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef SHIM_LINUX_CRC16_H
#define SHIM_LINUX_CRC16_H

#include <linux/types.h>

u16 crc16(u16 crc, const u8 *bytes, size_t len);

#endif /* SHIM_LINUX_CRC16_H */
