// SPDX-License-Identifier: GPL-2.0-only
/*
 * The file is pcapng, for its direction flags, comments and drop counts. Its
 * link type is Wireshark's "upper PDU", in which each packet names its own
 * dissector, so the file decodes with no set-up.
 */
#include "wire/pcap.h"

#include <arpa/inet.h>
#include <string.h>

#define BLOCK_SECTION 0x0a0d0d0a
#define BLOCK_INTERFACE 1
#define BLOCK_PACKET 6
#define BYTE_ORDER_MARK 0x1a2b3c4d
#define LINKTYPE_UPPER_PDU 252

#define OPTION_END 0
#define OPTION_COMMENT 1
#define OPTION_SECTION_APPLICATION 4
#define OPTION_INTERFACE_NAME 2
#define OPTION_INTERFACE_RESOLUTION 9
#define OPTION_PACKET_FLAGS 2
#define OPTION_PACKET_DROPS 4
#define FLAGS_INBOUND 1
#define FLAGS_OUTBOUND 2

#define TAG_END 0
#define TAG_DISSECTOR 12
#define TAG_SOURCE_PORT 25
#define TAG_DESTINATION_PORT 26

/* Wireshark tells a request from its reply by which side has the server's port. */
#define SERVER_PORT 502
#define CLIENT_PORT 49152

/* Room for the longest frame with all its tags and options. */
struct block {
	size_t length;
	uint8_t bytes[1024];
};

static size_t padded(size_t length)
{
	return (length + 3) & ~(size_t)3;
}

/* Pads with the zeroes that @block started with. */
static void put(struct block *block, const void *data, size_t length)
{
	memcpy(block->bytes + block->length, data, length);
	block->length += padded(length);
}

static void put32(struct block *block, uint32_t value)
{
	put(block, &value, sizeof(value));
}

static void put_pair(struct block *block, uint16_t first, uint16_t second)
{
	const uint16_t pair[] = { first, second };

	put(block, pair, sizeof(pair));
}

static void put_option(struct block *block, uint16_t code, const void *value, size_t length)
{
	put_pair(block, code, length);
	put(block, value, length);
}

/* Unlike an option, a tag is big-endian, and its length includes the padding. */
static void put_tag(struct block *block, uint16_t tag, const void *value, size_t length)
{
	put_pair(block, htons(tag), htons(padded(length)));
	put(block, value, length);
}

static bool write_block(FILE *file, uint32_t type, struct block *body)
{
	uint32_t head[2] = { type };

	put_pair(body, OPTION_END, 0);
	head[1] = sizeof(head) + body->length + sizeof(head[1]);
	put32(body, head[1]);
	return fwrite(head, sizeof(head), 1, file) && fwrite(body->bytes, body->length, 1, file) &&
	       !fflush(file);
}

bool pcap_start(FILE *file, const char *interface)
{
	static const char application[] = "kmodbus " KMODBUS_VERSION;
	const int64_t length_unknown = -1;
	const uint8_t nanoseconds = 9;
	struct block section = {};
	struct block link = {};

	put32(&section, BYTE_ORDER_MARK);
	put_pair(&section, 1, 0);
	put(&section, &length_unknown, sizeof(length_unknown));
	put_option(&section, OPTION_SECTION_APPLICATION, application, strlen(application));

	put_pair(&link, LINKTYPE_UPPER_PDU, 0);
	put32(&link, sizeof(link.bytes));
	put_option(&link, OPTION_INTERFACE_NAME, interface, strnlen(interface, KMODBUS_NAME_SIZE));
	put_option(&link, OPTION_INTERFACE_RESOLUTION, &nanoseconds, sizeof(nanoseconds));
	return write_block(file, BLOCK_SECTION, &section) &&
	       write_block(file, BLOCK_INTERFACE, &link);
}

/* Returns the packet's length without padding. */
static size_t make_packet(struct block *packet, const struct kmodbus_wire_frame *frame)
{
	bool noise = frame->kind == KMODBUS_FRAME_STRAY || frame->kind == KMODBUS_FRAME_ECHO;
	bool request = frame->kind == KMODBUS_FRAME_REQUEST;
	const char *dissector = noise ? "data" : "mbrtu";
	uint32_t from = htonl(request ? CLIENT_PORT : SERVER_PORT);
	uint32_t to = htonl(request ? SERVER_PORT : CLIENT_PORT);
	size_t tags;

	put_tag(packet, TAG_DISSECTOR, dissector, strlen(dissector));
	put_tag(packet, TAG_SOURCE_PORT, &from, sizeof(from));
	put_tag(packet, TAG_DESTINATION_PORT, &to, sizeof(to));
	put_pair(packet, TAG_END, 0);
	tags = packet->length;
	put(packet, frame->data, frame->length);
	return tags + frame->length;
}

static void put_comment(struct block *block, const struct kmodbus_event *event)
{
	const struct kmodbus_wire_frame *frame = &event->frame;
	char text[96];

	if ((frame->kind == KMODBUS_FRAME_REQUEST || frame->kind == KMODBUS_FRAME_REPLY) &&
	    !frame->estimated)
		return;
	snprintf(text, sizeof(text), "%s%s%s%s", kmodbus_frame_kind_name(frame->kind),
		 event->flaw ? ": " : "", event->flaw ? kmodbus_flaw_name(event->flaw) : "",
		 frame->estimated ? ", time estimated" : "");
	put_option(block, OPTION_COMMENT, text, strlen(text));
}

bool pcap_add(FILE *file, const struct kmodbus_event *event, uint64_t wall_ns)
{
	uint32_t flags = event->frame.sent ? FLAGS_OUTBOUND : FLAGS_INBOUND;
	struct block packet = {};
	struct block block = {};
	size_t length = make_packet(&packet, &event->frame);

	put32(&block, 0); /* the interface */
	put32(&block, wall_ns >> 32);
	put32(&block, (uint32_t)wall_ns);
	put32(&block, length); /* as captured */
	put32(&block, length); /* as on the wire */
	put(&block, packet.bytes, length);
	put_option(&block, OPTION_PACKET_FLAGS, &flags, sizeof(flags));
	if (event->lost)
		put_option(&block, OPTION_PACKET_DROPS, &event->lost, sizeof(event->lost));
	put_comment(&block, event);
	return write_block(file, BLOCK_PACKET, &block);
}
