/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How every libkmodbus call reports a failure. */
#ifndef KMODBUS_ERROR_H
#define KMODBUS_ERROR_H

#ifdef __cplusplus
extern "C" {
#endif

/**
 * struct kmodbus_error - why a call failed
 * @code: a positive errno
 * @exception: the Modbus exception code if @code is EREMOTEIO, else 0
 * @reserved: zero
 * @message: one line of UTF-8 that names the cause, and what to try
 *
 * A call that can fail takes a pointer to one as its last argument, or NULL.
 * It returns a negative errno or NULL on failure, and only then fills this in.
 */
struct kmodbus_error {
	int code;
	int exception;
	int reserved[6];
	char message[480];
};

#ifdef __cplusplus
}
#endif

#endif /* KMODBUS_ERROR_H */
