// SPDX-License-Identifier: GPL-2.0-only
/* The monitor's decoder, on the standard's examples and on frames that break its layouts. */
#include <kselftest_harness.h>

#include "wire/decode.h"

static struct kmodbus_wire_frame frame_of(const char *pdu)
{
	struct kmodbus_wire_frame frame = { .data = { 1 }, .length = 1 };

	for (char *end; *pdu; pdu = end)
		frame.data[frame.length++] = strtoul(pdu, &end, 16);
	frame.length += 2;
	return frame;
}

/* The fields as JSON without its quotes, or "malformed". Frees them. */
static const char *text_of(struct json_object *fields)
{
	const char *json = fields ? json_object_to_json_string_ext(fields, 0) : "malformed";
	static char text[512];
	size_t length = 0;

	for (; *json; json++)
		if (*json != '"')
			text[length++] = *json;
	text[length] = '\0';
	json_object_put(fields);
	return text;
}

static const struct {
	const char *request, *request_fields;
	const char *reply, *reply_fields;
} exchanges[] = {
	{ "01 00 13 00 0A", "{address:19,count:10}", "01 02 CD 01",
	  "{address:19,values:[1,0,1,1,0,0,1,1,1,0]}" },
	{ "02 00 C4 00 03", "{address:196,count:3}", "02 01 05", "{address:196,values:[1,0,1]}" },
	{ "03 00 6B 00 02", "{address:107,count:2}", "03 04 02 2B FF FF",
	  "{address:107,values:[555,65535]}" },
	{ "04 00 08 00 01", "{address:8,count:1}", "04 02 00 0A", "{address:8,values:[10]}" },
	{ "05 00 AC FF 00", "{address:172,value:1}", "05 00 AC 00 00", "{address:172,value:0}" },
	{ "06 00 01 00 03", "{address:1,value:3}", "06 00 01 00 03", "{address:1,value:3}" },
	{ "07", "{}", "07 6D", "{status:109}" },
	{ "0B", "{}", "0B FF FF 01 08", "{status:65535,event_count:264}" },
	{ "0C", "{}", "0C 08 00 00 01 08 01 21 20 00",
	  "{status:0,event_count:264,message_count:289,events:20 00}" },
	{ "0F 00 13 00 0A 02 CD 01", "{address:19,count:10,values:[1,0,1,1,0,0,1,1,1,0]}",
	  "0F 00 13 00 0A", "{address:19,count:10}" },
	{ "10 00 01 00 02 04 00 0A 01 02", "{address:1,count:2,values:[10,258]}", "10 00 01 00 02",
	  "{address:1,count:2}" },
	{ "11", "{}", "11 02 2A FF", "{id:2A FF}" },
	{ "14 0E 06 00 04 00 01 00 02 06 00 03 00 09 00 01",
	  "{records:[{file:4,record:1,count:2},{file:3,record:9,count:1}]}",
	  "14 0A 05 06 0D FE 00 20 03 06 33 CD",
	  "{records:[{values:[3582,32]},{values:[13261]}]}" },
	{ "15 09 06 00 04 00 07 00 01 06 AF", "{records:[{file:4,record:7,count:1,values:[1711]}]}",
	  "95 02", "{exception:2,exception_name:illegal data address}" },
	{ "16 00 04 00 F2 00 25", "{address:4,and_mask:242,or_mask:37}", "16 00 04 00 F2 00 25",
	  "{address:4,and_mask:242,or_mask:37}" },
	{ "17 00 03 00 01 00 0E 00 01 02 00 FF",
	  "{address:3,count:1,write_address:14,write_count:1,values:[255]}", "17 02 00 FE",
	  "{address:3,values:[254]}" },
	{ "18 04 DE", "{address:1246}", "18 00 06 00 02 01 B8 12 84",
	  "{count:2,values:[440,4740]}" },
	{ "2B 0E 01 00", "{mei_type:14,level:1,object:0}",
	  "2B 0E 01 01 FF 02 02 00 02 41 42 01 01 1B",
	  "{mei_type:14,level:1,conformity:1,more:true,next_object:2,"
	  "objects:[{object:0,text:AB},{object:1,payload:1B}]}" },
};

TEST(every_function_with_a_fixed_layout)
{
	for (size_t i = 0; i < ARRAY_SIZE(exchanges); i++) {
		struct kmodbus_wire_frame request = frame_of(exchanges[i].request);
		struct kmodbus_wire_frame reply = frame_of(exchanges[i].reply);

		EXPECT_STREQ(exchanges[i].request_fields, text_of(decode_request(&request)));
		EXPECT_STREQ(exchanges[i].reply_fields, text_of(decode_reply(&reply, &request)));
	}
}

TEST(any_other_length_is_malformed)
{
	for (size_t i = 0; i < ARRAY_SIZE(exchanges); i++) {
		const struct kmodbus_wire_frame request = frame_of(exchanges[i].request);
		const struct kmodbus_wire_frame reply = frame_of(exchanges[i].reply);

		for (uint16_t length = 0; length < 40; length++) {
			struct kmodbus_wire_frame cut = request;

			cut.length = length;
			if (length != request.length)
				EXPECT_STREQ("malformed", text_of(decode_request(&cut)));
			cut = reply;
			cut.length = length;
			if (length != reply.length)
				EXPECT_STREQ("malformed", text_of(decode_reply(&cut, &request)));
		}
	}
}

TEST(functions_with_free_data)
{
	static const char *const cases[][2] = {
		{ "08 00 00 A5 37", "{subfunction:0,value:42295}" },
		{ "08 00 00 01 02 03", "{subfunction:0,payload:01 02 03}" },
		{ "2B 0D 01", "{mei_type:13,payload:01}" },
		{ "41 DE AD", "{payload:DE AD}" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct kmodbus_wire_frame frame = frame_of(cases[i][0]);

		EXPECT_STREQ(cases[i][1], text_of(decode_request(&frame)));
		EXPECT_STREQ(cases[i][1], text_of(decode_reply(&frame, NULL)));
	}
}

TEST(a_reply_takes_no_address_from_another_units_request)
{
	struct kmodbus_wire_frame request = frame_of("03 00 6B 00 01");
	struct kmodbus_wire_frame reply = frame_of("03 02 00 2A");

	request.data[0] = 2;
	EXPECT_STREQ("{values:[42]}", text_of(decode_reply(&reply, &request)));
}

/* The sanitizers judge the reads; what is decoded must also be valid JSON. */
TEST(random_frames)
{
	unsigned int seed = 1;
	unsigned int decoded = 0;

	for (int round = 0; round < 30000; round++) {
		struct kmodbus_wire_frame frame = { .length = rand_r(&seed) % 20 };
		struct json_object *fields;
		struct json_object *again;

		for (size_t i = 0; i < frame.length; i++)
			frame.data[i] = rand_r(&seed) % (i == 1 ? 44 : 1 << rand_r(&seed) % 9);
		fields = round % 2 ? decode_request(&frame) : decode_reply(&frame, &frame);
		if (!fields)
			continue;
		again = json_tokener_parse(json_object_to_json_string(fields));
		ASSERT_TRUE(json_object_equal(fields, again));
		json_object_put(again);
		json_object_put(fields);
		decoded++;
	}
	EXPECT_GT(decoded, 500);
}

TEST_HARNESS_MAIN
