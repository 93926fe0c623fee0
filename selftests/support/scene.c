// SPDX-License-Identifier: GPL-2.0-only
#include "scene.h"

#include <json-c/json.h>
#include <stdlib.h>
#include <string.h>

struct scene scene_new(unsigned int baud, const char *port, struct kmodbus_start start)
{
	struct scene scene = { .line = sim_line_new(baud, "8E1") };

	if (!start.config.timeout_us)
		start.config.timeout_us = 50000;
	scene.port = sim_port_new(scene.line, port);
	scene.bus = raw_start(sim_port_open(scene.port), &start);
	if (!scene.bus)
		die("can't attach %s", scene.port->path);
	return scene;
}

void scene_free(struct scene *scene)
{
	raw_detach(scene->bus);
	sim_line_free(scene->line);
	*scene = (struct scene){};
}

int scene_read(const struct scene *scene, unsigned int unit)
{
	struct kmodbus_result result;

	return raw_ask(scene->bus->fd, unit, "03 00 00 00 01", &result);
}

const char *scene_serial(const struct scene *scene)
{
	struct kmodbus_line line = raw_info(scene->bus->fd).line;
	static char text[24];

	snprintf(text, sizeof(text), "%u %u%c%u", line.baud, line.data_bits, line.parity,
		 line.stop_bits);
	return text;
}

/* Takes the first of @lines; NULL at their end. */
static struct json_object *next_object(const char **lines)
{
	const char *end = strchr(*lines, '\n');
	struct json_object *object;
	char *line;

	if (!end)
		return NULL;
	line = strndup(*lines, end - *lines);
	object = line ? json_tokener_parse(line) : NULL;
	if (!json_object_is_type(object, json_type_object))
		die("not a JSON object: %s", *lines);
	free(line);
	*lines = end + 1;
	return object;
}

static void put_values(FILE *out, struct json_object *object, const char *keys)
{
	char *copy = strdup(keys);
	const char *gap = "";

	for (char *rest = copy; rest;) {
		struct json_object *value;

		if (!json_object_object_get_ex(object, strsep(&rest, " "), &value))
			continue;
		fprintf(out, "%s%s", gap,
			json_object_is_type(value, json_type_string) ?
				json_object_get_string(value) :
				json_object_to_json_string_ext(value, JSON_C_TO_STRING_PLAIN));
		gap = " ";
	}
	if (*gap)
		fputc('|', out);
	free(copy);
}

const char *json_pick(const char *lines, const char *keys)
{
	struct json_object *object;
	static char *text;
	size_t size;
	FILE *out;

	free(text);
	out = open_memstream(&text, &size);
	if (!out)
		die("no memory for the picked values");
	while ((object = next_object(&lines))) {
		put_values(out, object, keys);
		json_object_put(object);
	}
	fclose(out);
	return text;
}

int64_t json_number(const char *lines, size_t n, const char *key)
{
	struct json_object *object = next_object(&lines);
	struct json_object *value;
	int64_t number;

	for (size_t i = 0; i < n; i++) {
		json_object_put(object);
		object = next_object(&lines);
	}
	value = json_object_object_get(object, key);
	if (!json_object_is_type(value, json_type_int))
		die("line %zu has no number '%s'", n, key);
	number = json_object_get_int64(value);
	json_object_put(object);
	return number;
}
