// SPDX-License-Identifier: LGPL-2.1-or-later
/* The lines and sections of kmodbus.conf(5). */
#include "attach/setup.h"
#include "core/error.h"
#include "core/text.h"

#include <errno.h>
#include <kmodbus/parse.h>
#include <stdlib.h>
#include <string.h>

#define FORMAT_VERSION 1
#define FILE_SIZE_MAX (1 << 20)
#define BUS_SECTION (KMB_UNIT_MAX + 1)
#define BLANKS " \t"

struct reader {
	struct kmodbus_setup *setup;
	unsigned int line;
	unsigned int section; /* a unit, or BUS_SECTION */
	unsigned int set_on[BUS_SECTION + 1][KMB_SETUP_KEYS_MAX]; /* the line; 0: not yet */
};

/* Text pasted from a web page or a word processor has these. */
static void flatten_typography(char *text)
{
	static const char *const forms[][2] = {
		{ "\u00a0", " " }, { "\u201c", "\"" }, { "\u201d", "\"" },
		{ "\u2018", "'" }, { "\u2019", "'" },  { NULL },
	};
	char *to = text;

	while (*text) {
		size_t i = 0;

		while (forms[i][0] && strncmp(text, forms[i][0], strlen(forms[i][0])) != 0)
			i++;
		*to++ = *(forms[i][0] ? forms[i][1] : text);
		text += forms[i][0] ? strlen(forms[i][0]) : 1;
	}
	*to = '\0';
}

static char *trim(char *text)
{
	size_t length;

	text += strspn(text, BLANKS);
	for (length = strlen(text); length && kmb_is_blank(text[length - 1]); length--)
		text[length - 1] = '\0';
	return text;
}

static void cut_comment(char *line)
{
	char quote = '\0';

	for (char *at = line; *at; at++) {
		if (quote) {
			quote = (char)(*at == quote ? '\0' : quote);
		} else if (*at == '"' || *at == '\'') {
			quote = *at;
		} else if (strchr("#;", *at) && (at == line || kmb_is_blank(at[-1]))) {
			*at = '\0';
			return;
		}
	}
}

static int unquote(char **value, struct kmodbus_error *err)
{
	char *text = *value;
	size_t length = strlen(text);

	if (text[0] != '"' && text[0] != '\'')
		return 0;
	if (length < 2 || text[length - 1] != text[0])
		return kmb_fail(err, EINVAL, "the value opens with %c, but does not end with it",
				text[0]);
	text[length - 1] = '\0';
	*value = text + 1;
	return 0;
}

static int read_section(struct reader *reader, char *line, struct kmodbus_error *err)
{
	char *end = strchr(line, ']'), *title;
	char word[sizeof("unit")] = "";
	int64_t unit;

	if (!end || end[1])
		return kmb_fail(err, EINVAL, "a section's line must end with ']'");
	*end = '\0';
	title = trim(line + 1);
	if (kmb_text_equal(title, "bus")) {
		reader->section = BUS_SECTION;
		return 0;
	}
	memcpy(word, title, strnlen(title, sizeof(word) - 1));
	if (!kmb_text_equal(word, "unit"))
		return kmb_fail(err, EINVAL,
				"unknown section [%.40s]; there are [bus] and [unit N]", title);
	if (kmodbus_parse_integer(trim(title + strlen(word)), 0, KMB_UNIT_MAX, &unit, err)) {
		kmb_fail_prefix(err, "unit");
		return -EINVAL;
	}
	reader->section = (unsigned int)unit;
	return 0;
}

static int read_version(const char *value, struct kmodbus_error *err)
{
	int64_t version;

	if (kmodbus_parse_integer(value, FORMAT_VERSION, FORMAT_VERSION, &version, NULL))
		return kmb_fail(
			err, EINVAL,
			"the file has version '%.20s', and this kmodbus reads only version %d",
			value, FORMAT_VERSION);
	return 0;
}

static int read_setting(struct reader *reader, const char *key, const char *value,
			struct kmodbus_error *err)
{
	bool of_unit = reader->section != BUS_SECTION;
	int index = kmb_setup_key(key, of_unit, err);
	unsigned int *earlier;

	if (index < 0)
		return index;
	earlier = &reader->set_on[reader->section][index];
	if (*earlier)
		return kmb_fail(err, EINVAL, "'%.40s' is already set on line %u; keep only one",
				key, *earlier);
	*earlier = reader->line;
	if (of_unit)
		return kmodbus_setup_set_unit(reader->setup, reader->section, key, value, err);
	return kmodbus_setup_set(reader->setup, key, value, err);
}

static int read_line(struct reader *reader, char *line, struct kmodbus_error *err)
{
	char *key, *value;

	cut_comment(line);
	line = trim(line);
	if (!line[0])
		return 0;
	if (line[0] == '[')
		return read_section(reader, line, err);

	value = strpbrk(line, "=:");
	if (!value || value == line)
		return kmb_fail(err, EINVAL, "'%.60s' is not of the form 'key = value'", line);
	*value = '\0';
	key = trim(line);
	value = trim(value + 1);
	if (unquote(&value, err))
		return -EINVAL;
	if (kmb_text_equal(key, "version"))
		return read_version(value, err);
	return read_setting(reader, key, value, err);
}

static int read_text(struct kmodbus_setup *setup, char *text, const char *path,
		     struct kmodbus_error *err)
{
	struct reader *reader = calloc(1, sizeof(*reader));
	int ret = 0;

	if (!reader)
		return kmb_fail(err, ENOMEM, "out of memory");
	reader->setup = setup;
	reader->section = BUS_SECTION;
	flatten_typography(text);
	while (text && !ret) {
		reader->line++;
		ret = read_line(reader, strsep(&text, "\n"), err);
	}
	if (ret)
		ret = kmb_fail(err, EINVAL, "%s:%u: %s", path, reader->line,
			       err ? err->message : "");
	free(reader);
	return ret;
}

struct kmodbus_setup *kmodbus_setup_load(const char *path, struct kmodbus_error *err)
{
	char *text = kmb_text_read(path, FILE_SIZE_MAX, NULL, err);
	struct kmodbus_setup *setup = text ? kmodbus_setup_new(err) : NULL;

	if (setup && read_text(setup, text, path, err)) {
		kmodbus_setup_free(setup);
		setup = NULL;
	}
	free(text);
	return setup;
}
