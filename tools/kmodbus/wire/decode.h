/* SPDX-License-Identifier: GPL-2.0-only */
/* What a frame says, for every function of the standard. */
#ifndef WIRE_DECODE_H
#define WIRE_DECODE_H

#include <json-c/json.h>
#include <kmodbus.h>

/*
 * Returns a new object with the fields of a sound frame's PDU, or NULL if the
 * PDU does not have its function's layout. An unknown function gives "payload".
 * @request is the frame that a reply answers; it may be NULL.
 */
struct json_object *decode_request(const struct kmodbus_wire_frame *frame);
struct json_object *decode_reply(const struct kmodbus_wire_frame *frame,
				 const struct kmodbus_wire_frame *request);

#endif /* WIRE_DECODE_H */
