/*
 * Usage: bars TITLE
 * Draws ratios to the optimum as SVG, with the plotter of the reports. Each line of input is COLOUR,RATIO,LABEL.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/containers/grow.h"
#include "userspace/results/report/bars.h"

enum {
	MOST_BARS = 64
};

static bool read_bar(char *line, struct bar *bar)
{
	static const char *const groups[] = {"baseline with probes", "Assay", "baseline without probes"};
	char *end = NULL;

	*bar = (struct bar){.margin = NAN, .guarantee = NAN};
	line[strcspn(line, "\n")] = '\0';
	const size_t group = strtoul(line, &end, 10);

	if (*end != ',' || group >= ASSAY_COUNT(groups))
		return false;
	bar->colour = colour_at(group);
	bar->group = groups[group];
	bar->value = strtod(end + 1, &end);
	bar->label = end + 1;
	return *end == ',';
}

int main(int count, char **words)
{
	static char lines[MOST_BARS + 1][256];
	struct bar bars[MOST_BARS];
	struct figure figure = {0};
	struct text svg = {0};
	size_t bar_count = 0;

	if (count != 2)
		return EXIT_USAGE;
	for (; fgets(lines[bar_count], sizeof lines[0], stdin); bar_count++) {
		if (bar_count == MOST_BARS || !read_bar(lines[bar_count], &bars[bar_count])) {
			fprintf(stderr, "bars: line %zu is not COLOUR,RATIO,LABEL, or one too many\n", bar_count + 1);
			return EXIT_USAGE;
		}
	}
	draw_bars(&figure,
		  &(struct bar_chart){"sum of completion times over the optimum (dashed)", false, bars, bar_count});
	svg_write(&svg, &figure, words[1]);
	fputs(text_string(&svg), stdout);
	const bool failed = svg.failed;

	text_free(&figure.svg);
	text_free(&svg);
	return failed ? EXIT_ENVIRONMENT : EXIT_OK;
}
