#include "svg.h"

#include "core/containers/grow.h"

#define LETTER_WIDTH 6.6
#define TITLE_LETTERS_MAX 58
#define MARGIN 8.0

void put_escaped(struct text *text, const char *string)
{
	for (const char *at = string; *at;) {
		const size_t length = utf8_length(at);

		/* XML allows neither control characters nor the two non-characters, not even as references. */
		if (length == 0 || (uint8_t)*at < ' ' || starts_with(at, "\357\277\276") ||
		    starts_with(at, "\357\277\277"))
			text_put(text, "&#xfffd;");
		else if (strchr("<>&\"'", *at))
			text_printf(text, "&#%d;", *at);
		else
			text_add(text, at, length);
		at += assay_max(length, 1);
	}
}

/* How many bytes go into the first line of a title. It ends at a space if it can, and never within a character. */
static size_t first_line_length(const char *title)
{
	size_t length = 0;
	size_t last_space = 0;

	for (size_t letters = 0; title[length] && letters < TITLE_LETTERS_MAX; letters++) {
		length += assay_max(utf8_length(title + length), 1);
		if (title[length] == ' ')
			last_space = length;
	}
	return title[length] && last_space > 0 ? last_space : length;
}

/* Returns the height that it takes. */
static double draw_title(struct text *svg, const char *title)
{
	double y = 0;

	text_put(svg, "<g font-weight=\"bold\">");
	while (*title) {
		const size_t length = first_line_length(title);
		char line[4 * TITLE_LETTERS_MAX + 1];

		snprintf(line, sizeof line, "%.*s", (int)length, title);
		y += LINE_HEIGHT;
		svg_label(svg, MARGIN, y, "start", line);
		title += length + strspn(title + length, " ");
	}
	text_put(svg, "</g>\n");
	return y + MARGIN;
}

void svg_write(struct text *output, const struct figure *figure, const char *title)
{
	struct text heading = {0};
	const double top = title ? draw_title(&heading, title) : 0;
	const double height = top + figure->height;

	text_printf(
		output,
		"<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%.0f\" height=\"%.0f\" viewBox=\"0 0 %.0f %.0f\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\">\n"
		"<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>%s<g transform=\"translate(0 %.0f)\">\n%s</g></svg>\n",
		FIGURE_WIDTH, height, FIGURE_WIDTH, height, text_string(&heading), top, text_string(&figure->svg));
	output->failed = output->failed || heading.failed || figure->svg.failed;
	text_free(&heading);
}

void svg_label(struct text *svg, double x, double y, const char *anchor, const char *label)
{
	text_printf(svg, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">", x, y, anchor);
	put_escaped(svg, label);
	text_put(svg, "</text>\n");
}

double label_width(const char *label)
{
	size_t letters = 0;

	for (; *label; label += assay_max(utf8_length(label), 1))
		letters++;
	return LETTER_WIDTH * (double)letters;
}

struct excerpt shortened(const char *label, double width)
{
	struct excerpt cut = excerpt_of(label);
	size_t length = 0;

	if (label_width(cut.text) <= width)
		return cut;
	for (size_t letters = 1; LETTER_WIDTH * (double)(letters + 1) <= width; letters++) {
		const size_t next = length + assay_max(utf8_length(cut.text + length), 1);

		if (next + sizeof "…" > sizeof cut.text)
			break;
		length = next;
	}
	memcpy(cut.text + length, "…", sizeof "…");
	return cut;
}

const char *colour_at(size_t index)
{
	static const char *const colours[] = {"#e69f00", "#0072b2", "#777777", "#009e73",
					      "#d55e00", "#cc79a7", "#56b4e9", "#000000"};

	return colours[index % ASSAY_COUNT(colours)];
}

const char *colour_of_policy(const char *label)
{
	/* A colour repeats only between policies that cannot be played together: with widths and without. */
	static const char *const colours[][2] = {
		{"auto", "#0072b2"},
		{"fifo", "#777777"},
		{"pcp", "#d55e00"},
		{"spt", "#009e73"},
		{"fair", "#e69f00"},
		{"opt", "#000000"},
		{"learned", "#56b4e9"},
		{"sort", "#cc79a7"},
		{"sqrt2-sort", "#882255"},
		{"golden-rr", "#999933"},
		{"srpt", "#332288"},
		{"tuned-pcp", "#a50f15"},
		{"cfs", "#8c510a"},
		{"lpt", "#44aa99"},
		{"rand-pcp", "#fc8d62"},
		{"rand-sort", "#aa4499"},
		{"force-test", "#117733"},
		{"threshold", "#6699cc"},
		{"rand-threshold", "#b3b3e6"},
		{"makespan", "#661100"},
		{"rand-makespan", "#cc6677"},
		{"sbs", "#ddcc77"},
		{"easy", "#d55e00"},
		{"easy++", "#e69f00"},
		{"saf", "#009e73"},
		{"clairvoyant", "#000000"},
	};
	const size_t length = strcspn(label, ":");

	for (size_t i = 0; i < ASSAY_COUNT(colours); i++) {
		const size_t own = strlen(colours[i][0]);
		const bool has_suffix = length == own + strlen("-test") && starts_with(label + own, "-test");

		if (starts_with(label, colours[i][0]) && (length == own || has_suffix))
			return colours[i][1];
	}
	return "#444444";
}

struct legend legend_add(struct text *svg, struct legend *legend, double sample_width, const char *label)
{
	const struct excerpt text = shortened(label, FIGURE_WIDTH - sample_width - 3 * MARGIN);
	const double width = sample_width + 5 + label_width(text.text);

	if (legend->x > 0 && legend->x + width > FIGURE_WIDTH - MARGIN)
		*legend = (struct legend){0, legend->y + LINE_HEIGHT};
	const struct legend sample = {MARGIN + legend->x, legend->y + LINE_HEIGHT / 2};

	svg_label(svg, sample.x + sample_width + 5, sample.y + 4.5, "start", text.text);
	legend->x += width + MARGIN;
	return sample;
}

void legend_add_swatch(struct text *svg, struct legend *legend, const char *colour, double opacity, const char *label)
{
	const struct legend sample = legend_add(svg, legend, 12, label);

	text_printf(svg, "<rect x=\"%.0f\" y=\"%.0f\" width=\"12\" height=\"12\" fill=\"%s\" opacity=\"%g\"/>",
		    sample.x, sample.y - 6, colour, opacity);
}

double legend_bottom(const struct legend *legend)
{
	return legend->y + (legend->x > 0 ? LINE_HEIGHT : 0);
}
