// SPDX-License-Identifier: GPL-2.0-only
#include "plot.h"

#include <math.h>

#include "report.h"
#include "util.h"

#define MARGIN_LEFT 56
#define MARGIN_TOP 60
#define MARGIN_BOTTOM 76
#define WIDTH 256
#define HEIGHT 210
#define TIME_DECADES 4 /* from 1 us */
#define SHARE_DECADES 3

static const char *const titles[PANELS] = { "Silence beyond t3.5", "RTS release after the stop bit",
					    "Start of a 20 ms cycle" };
static const char *const colours[CLIENTS] = { "#0072b2", "#009e73", "#56b4e9",
					      "#d55e00", "#e69f00", "#cc79a7" };

static struct samples curves[PANELS][CLIENTS];

void plot_add(enum panel panel, enum client client, const struct samples *samples)
{
	samples_free(&curves[panel][client]);
	for (size_t i = 0; i < samples->count; i++)
		samples_add(&curves[panel][client], samples->ns[i]);
}

static int x_of(double us)
{
	return (int)lround(WIDTH * fmin(log10(fmax(us, 1)) / TIME_DECADES, 1));
}

static int y_of(double share)
{
	return (int)lround(HEIGHT * fmin(-log10(fmax(share, 1e-9)) / SHARE_DECADES, 1));
}

static void draw_axes(FILE *svg, const char *title)
{
	static const char *const times[] = { "1 us", "10 us", "100 us", "1 ms", "10 ms" };
	static const char *const shares[] = { "100%", "10%", "1%", "0.1%" };

	fprintf(svg, "<text x='%d' y='-10' font-weight='bold'>%s</text>\n", WIDTH / 2, title);
	for (int i = 0; i <= TIME_DECADES; i++) {
		int x = i * WIDTH / TIME_DECADES;

		fprintf(svg, "<path d='M%d 0V%d' stroke='#ddd'/><text x='%d' y='%d'>%s</text>\n", x,
			HEIGHT, x, HEIGHT + 18, times[i]);
	}
	for (int i = 0; i <= SHARE_DECADES; i++) {
		int y = i * HEIGHT / SHARE_DECADES;

		fprintf(svg, "<path d='M0 %dH%d' stroke='#ddd'/>", y, WIDTH);
		fprintf(svg, "<text x='-6' y='%d' text-anchor='end'>%s</text>\n", y + 4, shares[i]);
	}
}

/* A staircase, with one step per pixel at most. */
static void draw_curve(FILE *svg, const struct samples *curve, const char *colour)
{
	fprintf(svg, "<path fill='none' stroke-width='2' stroke='%s' d='M0 0", colour);
	for (size_t i = 0; i < curve->count; i++) {
		int x = x_of((double)curve->ns[i] / NS_PER_US);
		size_t longer = curve->count - 1 - i;

		if (!longer || x != x_of((double)curve->ns[i + 1] / NS_PER_US))
			fprintf(svg, "H%dV%d", x, y_of((double)longer / (double)curve->count));
	}
	fputs("'/>\n", svg);
}

static bool has_curve(enum client client)
{
	for (int panel = 0; panel < PANELS; panel++)
		if (curves[panel][client].count)
			return true;
	return false;
}

static void draw_legend(FILE *svg, int y)
{
	int x = MARGIN_LEFT;

	for (int client = 0; client < CLIENTS; client++) {
		if (!has_curve(client))
			continue;
		fprintf(svg, "<path d='M%d %dh20' stroke-width='3' stroke='%s'/>", x, y - 4,
			colours[client]);
		fprintf(svg, "<text x='%d' y='%d' text-anchor='start'>%s</text>\n", x + 26, y,
			client_names[client]);
		x += 148;
	}
}

void plot_write(void)
{
	int width = PANELS * (MARGIN_LEFT + WIDTH) + 30,
	    height = MARGIN_TOP + HEIGHT + MARGIN_BOTTOM;
	FILE *svg;

	if (!has_curve(LIBMODBUS))
		return;
	svg = report_create("timing.svg");
	fputs("<!-- SPDX-License-Identifier: GPL-2.0-only -->\n", svg);
	fprintf(svg, "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 %d %d' ", width, height);
	fputs("font-family='sans-serif' font-size='12' text-anchor='middle'>\n", svg);
	fputs("<rect width='100%' height='100%' fill='white'/>\n", svg);
	fprintf(svg, "<text x='%d' y='20' font-size='14'>%s</text>\n", width / 2,
		"Share of exchanges later than a given time: 115200 8E1, real-time load, virtual time");
	for (int panel = 0; panel < PANELS; panel++) {
		fprintf(svg, "<g transform='translate(%d %d)'>\n",
			MARGIN_LEFT + panel * (MARGIN_LEFT + WIDTH), MARGIN_TOP);
		draw_axes(svg, titles[panel]);
		for (int client = CLIENTS - 1; client >= 0; client--)
			if (curves[panel][client].count)
				draw_curve(svg, &curves[panel][client], colours[client]);
		fputs("</g>\n", svg);
	}
	draw_legend(svg, height - 20);
	fputs("</svg>\n", svg);
	if (fclose(svg))
		die("can't write the plot");
}
