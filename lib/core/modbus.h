/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Numbers from the Modbus application protocol that client and server share. */
#ifndef KMB_CORE_MODBUS_H
#define KMB_CORE_MODBUS_H

enum kmb_function {
	KMB_FN_READ_COILS = 1,
	KMB_FN_READ_DISCRETE = 2,
	KMB_FN_READ_HOLDING = 3,
	KMB_FN_READ_INPUT = 4,
	KMB_FN_WRITE_COIL = 5,
	KMB_FN_WRITE_REGISTER = 6,
	KMB_FN_EXCEPTION_STATUS = 7,
	KMB_FN_DIAGNOSTIC = 8,
	KMB_FN_EVENT_COUNTER = 11,
	KMB_FN_EVENT_LOG = 12,
	KMB_FN_WRITE_COILS = 15,
	KMB_FN_WRITE_REGISTERS = 16,
	KMB_FN_SERVER_ID = 17,
	KMB_FN_READ_FILE = 20,
	KMB_FN_WRITE_FILE = 21,
	KMB_FN_MASK_WRITE = 22,
	KMB_FN_WRITE_READ = 23,
	KMB_FN_READ_FIFO = 24,
	KMB_FN_ENCAPSULATED = 43,
};

#define KMB_FN_EXCEPTION 0x80
#define KMB_DEFAULT_BAUD 19200
#define KMB_UNIT_MAX 255
#define KMB_ADDRESSES 0x10000U
#define KMB_COIL_ON 0xff00

#define KMB_DIAG_LOOPBACK 0
#define KMB_DIAG_LISTEN_ONLY 4

/* A file sub-request: the reference type, then file, record and count as words. */
#define KMB_FILE_REFERENCE 6
#define KMB_FILE_HEADER 7

/* A reply to 43/14: function, MEI type, level, conformity, more, next, count. */
#define KMB_MEI_DEVICE_ID 14
#define KMB_ID_HEADER 7
#define KMB_ID_MORE 0xff
#define KMB_ID_TEXT_MAX 244

#endif /* KMB_CORE_MODBUS_H */
