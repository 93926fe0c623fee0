// SPDX-License-Identifier: GPL-2.0-only
#include "wire/decode.h"

#include "cli.h"
#include "output.h"

#define FRAME_MIN 4 /* address, function and CRC */
#define READ_REQUEST_LENGTH 8
#define EXCEPTION_BIT 0x80
#define FILE_REFERENCE 6
#define MEI_DEVICE_ID 14

/* Reads a PDU's data into fields. Past the end it gives zeroes, and is no longer sound. */
struct reader {
	const uint8_t *at;
	size_t left;
	bool sound;
	struct json_object *fields;
	const struct kmodbus_wire_frame *request; /* same unit and function, or NULL */
};

static void expect(struct reader *reader, bool condition)
{
	if (!condition)
		reader->sound = false;
}

static unsigned int take_byte(struct reader *reader)
{
	expect(reader, reader->left);
	if (!reader->left)
		return 0;
	reader->left--;
	return *reader->at++;
}

static unsigned int take_word(struct reader *reader)
{
	unsigned int high = take_byte(reader);

	return high << 8 | take_byte(reader);
}

/* A byte count, which must cover all that follows. */
static void take_byte_count(struct reader *reader)
{
	unsigned int count = take_byte(reader);

	expect(reader, count == reader->left);
}

static unsigned int byte_field(struct reader *reader, const char *key)
{
	unsigned int value = take_byte(reader);

	out_json_uint(reader->fields, key, value);
	return value;
}

static unsigned int word_field(struct reader *reader, const char *key)
{
	unsigned int value = take_word(reader);

	out_json_uint(reader->fields, key, value);
	return value;
}

static struct json_object *array_field(struct reader *reader, const char *key)
{
	struct json_object *array = cli_need(json_object_new_array());

	json_object_object_add(reader->fields, key, array);
	return array;
}

static void words_field(struct reader *reader, size_t count)
{
	struct json_object *values = array_field(reader, "values");

	while (count-- && reader->sound)
		json_object_array_add(values, json_object_new_int((int)take_word(reader)));
}

static void bits_field(struct reader *reader, size_t count)
{
	struct json_object *values = array_field(reader, "values");
	unsigned int byte = 0;

	for (size_t i = 0; i < count && reader->sound; i++) {
		byte = i % 8 ? byte >> 1 : take_byte(reader);
		json_object_array_add(values, json_object_new_int((int)(byte & 1)));
	}
}

static void rest_field(struct reader *reader, const char *key)
{
	if (reader->left)
		out_json_hex(reader->fields, key, reader->at, reader->left);
	reader->at += reader->left;
	reader->left = 0;
}

/* Makes a new element of @array the place for the fields that follow. */
static void start_element(struct reader *reader, struct json_object *array)
{
	reader->fields = cli_need(json_object_new_object());
	json_object_array_add(array, reader->fields);
}

static void no_data(struct reader *reader)
{
	(void)reader;
}

static void unknown(struct reader *reader)
{
	rest_field(reader, "payload");
}

static void exception(struct reader *reader)
{
	unsigned int code = byte_field(reader, "exception");

	out_json_text(reader->fields, "exception_name", kmodbus_exception_name(code));
}

static void range(struct reader *reader)
{
	word_field(reader, "address");
	word_field(reader, "count");
}

/* Adds the address that a read asked for, and returns its count; 0 if that is not known. */
static unsigned int asked_range(struct reader *reader)
{
	const uint8_t *data;

	if (!reader->request || reader->request->length < READ_REQUEST_LENGTH)
		return 0;
	data = reader->request->data;
	out_json_uint(reader->fields, "address", data[2] << 8 | data[3]);
	return data[4] << 8 | data[5];
}

static void bits_reply(struct reader *reader)
{
	unsigned int count = asked_range(reader);

	take_byte_count(reader);
	bits_field(reader, count ? count : 8 * reader->left);
}

static void registers_reply(struct reader *reader)
{
	unsigned int count = asked_range(reader);

	take_byte_count(reader);
	words_field(reader, count ? count : reader->left / 2);
}

static void write_coil(struct reader *reader)
{
	unsigned int value;

	word_field(reader, "address");
	value = take_word(reader);
	expect(reader, value == 0 || value == 0xff00);
	out_json_uint(reader->fields, "value", value != 0);
}

static void write_register(struct reader *reader)
{
	word_field(reader, "address");
	word_field(reader, "value");
}

static void exception_status_reply(struct reader *reader)
{
	byte_field(reader, "status");
}

static void diagnostic(struct reader *reader)
{
	word_field(reader, "subfunction");
	if (reader->left == 2)
		word_field(reader, "value");
	else
		rest_field(reader, "payload");
}

static void event_counter_reply(struct reader *reader)
{
	word_field(reader, "status");
	word_field(reader, "event_count");
}

static void event_log_reply(struct reader *reader)
{
	take_byte_count(reader);
	event_counter_reply(reader);
	word_field(reader, "message_count");
	rest_field(reader, "events");
}

static void write_coils_request(struct reader *reader)
{
	unsigned int count;

	word_field(reader, "address");
	count = word_field(reader, "count");
	take_byte_count(reader);
	bits_field(reader, count);
}

static void written_registers(struct reader *reader, const char *address_key, const char *count_key)
{
	unsigned int count;

	word_field(reader, address_key);
	count = word_field(reader, count_key);
	take_byte_count(reader);
	words_field(reader, count);
}

static void write_registers_request(struct reader *reader)
{
	written_registers(reader, "address", "count");
}

static void server_id_reply(struct reader *reader)
{
	take_byte_count(reader);
	rest_field(reader, "id");
}

static void file_records(struct reader *reader, bool with_values)
{
	struct json_object *records = array_field(reader, "records");

	take_byte_count(reader);
	while (reader->left && reader->sound) {
		unsigned int count;

		start_element(reader, records);
		expect(reader, take_byte(reader) == FILE_REFERENCE);
		word_field(reader, "file");
		word_field(reader, "record");
		count = word_field(reader, "count");
		if (with_values)
			words_field(reader, count);
	}
}

static void read_file_request(struct reader *reader)
{
	file_records(reader, false);
}

static void write_file(struct reader *reader)
{
	file_records(reader, true);
}

static void read_file_reply(struct reader *reader)
{
	struct json_object *records = array_field(reader, "records");

	take_byte_count(reader);
	while (reader->left && reader->sound) {
		unsigned int length = take_byte(reader);

		start_element(reader, records);
		expect(reader, take_byte(reader) == FILE_REFERENCE && length % 2);
		words_field(reader, length / 2);
	}
}

static void mask_write(struct reader *reader)
{
	word_field(reader, "address");
	word_field(reader, "and_mask");
	word_field(reader, "or_mask");
}

static void write_read_request(struct reader *reader)
{
	range(reader);
	written_registers(reader, "write_address", "write_count");
}

static void fifo_request(struct reader *reader)
{
	word_field(reader, "address");
}

static void fifo_reply(struct reader *reader)
{
	unsigned int bytes = take_word(reader);

	expect(reader, bytes == reader->left);
	words_field(reader, word_field(reader, "count"));
}

/* Returns false, with all the data taken, for another use of function 43. */
static bool device_id_head(struct reader *reader)
{
	if (byte_field(reader, "mei_type") != MEI_DEVICE_ID) {
		unknown(reader);
		return false;
	}
	byte_field(reader, "level");
	return true;
}

static void device_id_request(struct reader *reader)
{
	if (device_id_head(reader))
		byte_field(reader, "object");
}

/* Printable ASCII is given as text, anything else as hex. */
static void device_id_object(struct reader *reader)
{
	uint8_t value[UINT8_MAX + 1] = {};
	bool printable = true;
	unsigned int length;

	byte_field(reader, "object");
	length = take_byte(reader);
	for (unsigned int i = 0; i < length; i++) {
		value[i] = take_byte(reader);
		printable = printable && value[i] >= ' ' && value[i] <= '~';
	}
	if (printable)
		out_json_text(reader->fields, "text", (const char *)value);
	else
		out_json_hex(reader->fields, "payload", value, length);
}

static void device_id_reply(struct reader *reader)
{
	struct json_object *objects;

	if (!device_id_head(reader))
		return;
	byte_field(reader, "conformity");
	out_json_bool(reader->fields, "more", take_byte(reader));
	byte_field(reader, "next_object");
	objects = array_field(reader, "objects");
	for (unsigned int count = take_byte(reader); count && reader->sound; count--) {
		start_element(reader, objects);
		device_id_object(reader);
	}
}

typedef void layout_fn(struct reader *reader);

static const struct {
	layout_fn *request;
	layout_fn *reply;
} layouts[EXCEPTION_BIT] = {
	[1] = { range, bits_reply },
	[2] = { range, bits_reply },
	[3] = { range, registers_reply },
	[4] = { range, registers_reply },
	[5] = { write_coil, write_coil },
	[6] = { write_register, write_register },
	[7] = { no_data, exception_status_reply },
	[8] = { diagnostic, diagnostic },
	[11] = { no_data, event_counter_reply },
	[12] = { no_data, event_log_reply },
	[15] = { write_coils_request, range },
	[16] = { write_registers_request, range },
	[17] = { no_data, server_id_reply },
	[20] = { read_file_request, read_file_reply },
	[21] = { write_file, write_file },
	[22] = { mask_write, mask_write },
	[23] = { write_read_request, registers_reply },
	[24] = { fifo_request, fifo_reply },
	[43] = { device_id_request, device_id_reply },
};

static struct json_object *decode(const struct kmodbus_wire_frame *frame, layout_fn *layout,
				  const struct kmodbus_wire_frame *request)
{
	struct json_object *fields = cli_need(json_object_new_object());
	struct reader reader = {
		.at = frame->data + 2,
		.left = frame->length - FRAME_MIN,
		.sound = true,
		.fields = fields,
		.request = request,
	};

	(layout ? layout : unknown)(&reader);
	if (reader.sound && !reader.left)
		return fields;
	json_object_put(fields);
	return NULL;
}

struct json_object *decode_request(const struct kmodbus_wire_frame *frame)
{
	if (frame->length < FRAME_MIN || frame->data[1] & EXCEPTION_BIT)
		return NULL;
	return decode(frame, layouts[frame->data[1]].request, NULL);
}

struct json_object *decode_reply(const struct kmodbus_wire_frame *frame,
				 const struct kmodbus_wire_frame *request)
{
	if (frame->length < FRAME_MIN)
		return NULL;
	if (frame->data[1] & EXCEPTION_BIT)
		return decode(frame, exception, NULL);
	if (request && (request->data[0] != frame->data[0] || request->data[1] != frame->data[1]))
		request = NULL;
	return decode(frame, layouts[frame->data[1]].reply, request);
}
