// SPDX-License-Identifier: GPL-2.0-only
#include <linux/crc16.h>
#include <linux/kernel.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "compat.h"
#include "script.h"

#define SCRIPTS_MAX 4096
#define REPEAT_MAX 1000000
#define GAP_MAX_NS (60ULL * NSEC_PER_SEC)
#define LOW_MAX_NS (1ULL * NSEC_PER_SEC)
#define SPACE " \t\n"

enum step_kind {
	STEP_CHAR,
	STEP_GAP,
	STEP_LOW,
	STEP_MARK,
	STEP_FORMAT
};

struct step {
	enum step_kind kind;
	union {
		struct {
			u32 repeat;
			u16 faults;
			u8 data;
		};
		u64 ns;
		struct sim_format format;
	};
};

struct script {
	struct list_head node;
	struct sim_scripts *owner;
	struct sim_sender sender;
	struct sim_format format;
	enum sim_cue cue;
	u8 cued_by;
	u16 crc; /* while parsing: of the bytes since "[" */
	unsigned int position;
	unsigned int steps;
	struct step step[];
};

/* The driver is on for characters, and off in gaps. */
static void play_next(struct sim_wire *wire, struct sim_sender *sender)
{
	struct script *script = container_of(sender, struct script, sender);
	struct step *step;

	while (script->position < script->steps &&
	       script->step[script->position].kind == STEP_FORMAT)
		script->format = script->step[script->position++].format;
	if (script->position == script->steps) {
		sim_sender_enable(wire, sender, false);
		list_move(&script->node, &script->owner->played);
		return;
	}

	step = &script->step[script->position];
	if (step->kind != STEP_CHAR || !--step->repeat)
		script->position++;
	sim_sender_enable(wire, sender, step->kind != STEP_GAP);
	if (step->kind == STEP_CHAR)
		sim_sender_send(wire, sender, &script->format, step->data, step->faults);
	else if (step->kind == STEP_LOW)
		sim_sender_send_low(wire, sender, step->ns);
	else
		sim_event_schedule(wire, &sender->event, wire->now + step->ns);
}

static void play(struct sim_wire *wire, struct script *script)
{
	list_move_tail(&script->node, &script->owner->playing);
	sim_event_schedule(wire, &script->sender.event, wire->now);
}

/* Whether a reaction drives the wire now. */
bool sim_scripts_reacting(const struct sim_scripts *scripts)
{
	struct script *script;

	list_for_each_entry(script, &scripts->playing, node)
		if (script->cue != SIM_CUE_NOW && script->sender.enabled)
			return true;
	return false;
}

void sim_scripts_frame_start(struct sim_wire *wire, struct sim_scripts *scripts, u8 source)
{
	struct script *script = list_first_entry_or_null(&scripts->waiting, struct script, node);

	scripts->frame_taken = !!script;
	if (!script)
		return;
	script->cued_by = source;
	if (script->cue == SIM_CUE_FRAME_START)
		play(wire, script);
	else
		list_move_tail(&script->node, &scripts->cued);
}

void sim_scripts_frame_end(struct sim_wire *wire, struct sim_scripts *scripts, u8 source)
{
	struct script *script, *next;

	list_for_each_entry_safe(script, next, &scripts->cued, node)
		if (script->cued_by == source)
			play(wire, script);
	scripts->frame_taken = false;
}

static void add_step(struct script *script, struct step step)
{
	script->step[script->steps++] = step;
}

static void add_byte(struct script *script, u8 data, u16 faults, u32 repeat)
{
	add_step(script,
		 (struct step){
			 .kind = STEP_CHAR, .data = data, .faults = faults, .repeat = repeat });
	while (repeat--)
		script->crc = crc16(script->crc, &data, 1);
}

/* "2A", "2A/p", "2A*100" or "2A/p*100" */
static int parse_byte(struct script *script, const char *word)
{
	u32 repeat = 1;
	u16 faults = 0;
	u8 data;

	if (hex2bin(&data, word, 1))
		return -EINVAL;
	word += 2;
	if (word[0] == '/') {
		if (word[1] == 'p' && script->format.parity != 'N')
			faults = SIM_RX_PARITY;
		else if (word[1] == 'f')
			faults = SIM_RX_FRAMING;
		else if (word[1] == 'o')
			faults = SIM_RX_OVERRUN;
		else
			return -EINVAL;
		word += 2;
	}
	if (word[0] && (word[0] != '*' || kstrtou32(word + 1, 10, &repeat)))
		return -EINVAL;
	if (!repeat || repeat > REPEAT_MAX)
		return -ERANGE;
	add_byte(script, data, faults, repeat);
	return 0;
}

/* "5ms", "200us" or "900ns" */
static int parse_time(struct script *script, char *word, enum step_kind kind, u64 max_ns)
{
	char *unit = word + strspn(word, "0123456789");
	u64 scale;
	u32 count;

	if (!strcmp(unit, "ms"))
		scale = NSEC_PER_MSEC;
	else if (!strcmp(unit, "us"))
		scale = NSEC_PER_USEC;
	else if (!strcmp(unit, "ns"))
		scale = 1;
	else
		return -EINVAL;
	*unit = '\0';
	if (kstrtou32(word, 10, &count))
		return -EINVAL;
	if (count * scale > max_ns)
		return -ERANGE;
	add_step(script, (struct step){ .kind = kind, .ns = count * scale });
	return 0;
}

/* "9600:8N1" */
static int parse_format(struct script *script, char *word)
{
	struct sim_format *format = &script->format;

	if (kstrtou32(strsep(&word, ":"), 10, &format->baud) || !word)
		return -EINVAL;
	if (format->baud < SIM_BAUD_MIN || format->baud > SIM_BAUD_MAX)
		return -ERANGE;
	if (sim_format_parse(format, word))
		return -EINVAL;
	add_step(script, (struct step){ .kind = STEP_FORMAT, .format = *format });
	return 0;
}

/* One bit longer than a character, then a bit of mark for the next start bit's edge. */
static void add_break(struct script *script)
{
	u32 bit_ns = sim_half_bits_ns(script->format.bit_q16, 2);

	add_step(script, (struct step){ .kind = STEP_LOW, .ns = script->format.char_ns + bit_ns });
	add_step(script, (struct step){ .kind = STEP_MARK, .ns = bit_ns });
}

/* Adds at most two steps. */
static int parse_word(struct script *script, char *word)
{
	u16 crc = script->crc;

	if (word[0] == '+')
		return parse_time(script, word + 1, STEP_GAP, GAP_MAX_NS);
	if (word[0] == '@')
		return parse_format(script, word + 1);
	if (strstarts(word, "low:"))
		return parse_time(script, word + 4, STEP_LOW, LOW_MAX_NS);
	if (!strcmp(word, "break")) {
		add_break(script);
	} else if (!strcmp(word, "[")) {
		script->crc = 0xffff;
	} else if (!strcmp(word, "]")) {
		add_byte(script, crc & 0xff, 0, 1);
		add_byte(script, crc >> 8, 0, 1);
	} else {
		return parse_byte(script, word);
	}
	return 0;
}

static unsigned int count_words(const char *text)
{
	unsigned int words = 0;

	for (; *(text += strspn(text, SPACE)); text += strcspn(text, SPACE))
		words++;
	return words;
}

static int parse(struct script *script, const char *text)
{
	char *copy = kstrdup(text, GFP_KERNEL), *rest = copy, *word;
	struct sim_format first = script->format;
	int ret = copy ? 0 : -ENOMEM;

	script->crc = 0xffff;
	while (!ret && (word = strsep(&rest, SPACE)))
		if (*word)
			ret = parse_word(script, word);
	script->format = first;
	kfree(copy);
	return ret;
}

static void free_played(struct sim_wire *wire, struct sim_scripts *scripts)
{
	struct script *script, *next;
	LIST_HEAD(played);

	sim_wire_lock(wire);
	list_splice_init(&scripts->played, &played);
	list_for_each_entry(script, &played, node)
		scripts->count--;
	sim_wire_unlock(wire);
	list_for_each_entry_safe(script, next, &played, node)
		kvfree(script);
}

static int enqueue(struct sim_wire *wire, struct script *script)
{
	struct sim_scripts *scripts = script->owner;
	int ret = -ENOSPC;

	sim_wire_lock(wire);
	if (scripts->count < SCRIPTS_MAX) {
		scripts->count++;
		list_add_tail(&script->node, &scripts->waiting);
		if (script->cue == SIM_CUE_NOW)
			play(wire, script);
		ret = 0;
	}
	sim_wire_unlock(wire);
	return ret;
}

int sim_scripts_add(struct sim_wire *wire, struct sim_scripts *scripts, const char *text,
		    enum sim_cue cue)
{
	struct script *script;
	int ret;

	free_played(wire, scripts);
	script = kvzalloc(struct_size(script, step, 2 * count_words(text)), GFP_KERNEL);
	if (!script)
		return -ENOMEM;
	script->owner = scripts;
	script->cue = cue;
	sim_sender_init(&script->sender, RS485_SIM_SOURCE_SCRIPT, play_next);
	sim_wire_lock(wire);
	script->format = wire->format;
	sim_wire_unlock(wire);

	ret = parse(script, text) ?: enqueue(wire, script);
	if (ret)
		kvfree(script);
	return ret;
}

void sim_scripts_stop(struct sim_wire *wire, struct sim_scripts *scripts)
{
	struct script *script;

	sim_wire_lock(wire);
	list_for_each_entry(script, &scripts->playing, node)
		sim_sender_stop(wire, &script->sender);
	list_splice_init(&scripts->playing, &scripts->played);
	list_splice_init(&scripts->cued, &scripts->played);
	list_splice_init(&scripts->waiting, &scripts->played);
	sim_wire_unlock(wire);
	free_played(wire, scripts);
}

void sim_scripts_init(struct sim_scripts *scripts)
{
	INIT_LIST_HEAD(&scripts->waiting);
	INIT_LIST_HEAD(&scripts->cued);
	INIT_LIST_HEAD(&scripts->playing);
	INIT_LIST_HEAD(&scripts->played);
}
