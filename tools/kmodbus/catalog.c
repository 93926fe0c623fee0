// SPDX-License-Identifier: GPL-2.0-only
#include "catalog.h"

#include <inttypes.h>

void catalog_json_time(struct json_object *object, const char *key, int64_t time_us)
{
	char text[KMODBUS_TIME_TEXT_SIZE];

	out_json_text(object, key, *kmodbus_time_format(time_us, text) ? text : NULL);
}

static int print_json(const struct kmodbus_entry *entry, const char *counted)
{
	struct json_object *object = cli_need(json_object_new_object());

	if (!counted) {
		out_json_int(object, "capture", entry->count);
		catalog_json_time(object, "time", entry->time_us);
		out_json_text(object, "cause", entry->title);
		return out_json_line(object);
	}
	out_json_text(object, "name", entry->name);
	if (entry->count < 0)
		out_json_text(object, counted, NULL);
	else
		out_json_int(object, counted, entry->count);
	out_json_text(object, "title", entry->title);
	return out_json_line(object);
}

static int print_text(const struct kmodbus_entry *entry, const char *counted)
{
	char text[KMODBUS_TIME_TEXT_SIZE];

	out_safe_text(stdout, entry->name);
	if (!counted)
		printf("\t%s\t", kmodbus_time_format(entry->time_us, text));
	else if (entry->count < 0)
		printf("\t-\t");
	else
		printf("\t%" PRId64 " %s\t", entry->count, counted);
	out_safe_text(stdout, entry->title);
	putchar('\n');
	return out_flush();
}

int catalog_print(const struct cli *cli, struct kmodbus_catalog *catalog, const char *counted,
		  const struct kmodbus_error *err)
{
	const struct kmodbus_entry *entry;
	int status = CLI_OK;

	if (!catalog)
		return cli_error(err);
	if (!kmodbus_catalog_entry(catalog, 0))
		cli_note("the meter has none");
	for (size_t i = 0; !status && (entry = kmodbus_catalog_entry(catalog, i)); i++)
		status = cli->json ? print_json(entry, counted) : print_text(entry, counted);
	kmodbus_catalog_free(catalog);
	return status;
}

int catalog_print_captures(const struct cli *cli, struct kmodbus_catalog *catalog,
			   const struct kmodbus_error *err)
{
	return catalog_print(cli, catalog, NULL, err);
}
