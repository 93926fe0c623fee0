// SPDX-License-Identifier: LGPL-2.1-or-later
/* A waveform as CSV. */
#include <math.h>

#include "core/text.h"
#include "export/grid.h"
#include "profile/decimal.h"

static void put_quoted(FILE *file, const char *text)
{
	for (; *text; text++) {
		if (*text == '"')
			fputc('"', file);
		fputc((unsigned char)*text < ' ' || *text == 0x7f ? ' ' : *text, file);
	}
}

static void put_heading(FILE *file, const struct kmodbus_channel *channel)
{
	/* A spreadsheet may take a cell that starts with anything else for a formula. */
	fputs(kmb_is_letter(channel->name[0]) ? ",\"" : ",\"'", file);
	put_quoted(file, channel->name);
	if (channel->unit[0]) {
		fputs(" [", file);
		put_quoted(file, channel->unit);
		fputc(']', file);
	}
	fputc('"', file);
}

int kmodbus_waveform_write_csv(const struct kmodbus_waveform *waveform, FILE *file,
			       struct kmodbus_error *err)
{
	char text[KMB_DECIMAL_TEXT];
	struct kmb_grid grid;
	int ret = kmb_grid_make(waveform, &grid, err);

	if (ret)
		return ret;
	fputs("\"time [s]\"", file);
	for (size_t i = 0; i < waveform->channel_count; i++)
		put_heading(file, waveform->channels[i]);
	fputc('\n', file);
	for (size_t row = 0; row < grid.rows && !ferror(file); row++) {
		fputs(kmb_number_format(round(kmb_grid_time(&grid, row) * 1e9) / 1e9, 15, text),
		      file);
		for (size_t i = 0; i < waveform->channel_count; i++) {
			double value = kmb_grid_value(&grid, waveform->channels[i], row, false);

			fputc(',', file);
			if (isfinite(value))
				fputs(kmb_number_format(value, 8, text), file);
		}
		fputc('\n', file);
	}
	return kmb_export_finish(file, err);
}
