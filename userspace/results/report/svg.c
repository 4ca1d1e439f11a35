#include "svg.h"

#include "core/containers/grow.h"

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

void svg_begin(struct text *svg, double height, const char *title)
{
	text_printf(
		svg,
		"<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%.0f\" height=\"%.0f\" viewBox=\"0 0 %.0f %.0f\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\">\n"
		"<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/><g font-weight=\"bold\" font-size=\"14\">",
		FIGURE_WIDTH, height, FIGURE_WIDTH, height);
	svg_label(svg, 10, 20, "start", title);
	text_put(svg, "</g>\n");
}

void svg_end(struct text *svg)
{
	text_put(svg, "</svg>\n");
}

void svg_label(struct text *svg, double x, double y, const char *anchor, const char *label)
{
	text_printf(svg, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">", x, y, anchor);
	put_escaped(svg, label);
	text_put(svg, "</text>\n");
}

const char *colour_at(size_t index)
{
	static const char *const colours[] = {"#e69f00", "#0072b2", "#777777", "#009e73",
					      "#d55e00", "#cc79a7", "#56b4e9", "#000000"};

	return colours[index % ASSAY_COUNT(colours)];
}

double svg_swatch(struct text *svg, double x, double y, size_t colour, double opacity, const char *label)
{
	text_printf(svg, "<rect x=\"%.0f\" y=\"%.0f\" width=\"12\" height=\"12\" fill=\"%s\" opacity=\"%g\"/>", x, y,
		    colour_at(colour), opacity);
	svg_label(svg, x + 17, y + 11, "start", label);
	return x + 40 + 6.5 * (double)strlen(label);
}
