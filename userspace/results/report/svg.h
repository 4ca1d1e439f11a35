/* What all figures are drawn with: labels, legends and colours, as SVG text. */
#ifndef ASSAY_SVG_H
#define ASSAY_SVG_H

#include <stdio.h>

#include "userspace/util/text.h"

/* Scaled to one column of a paper, 85 mm, the text of 13 units is 7 points high. */
#define FIGURE_WIDTH 440.0
#define LINE_HEIGHT 17.0

/* A figure without its title, drawn from y = 0 down. All zero is empty. */
struct figure {
	struct text svg;
	double height;
};

/* Adds the figure as a whole SVG element. `title` may be NULL. */
void svg_write(struct text *output, const struct figure *figure, const char *title);

/* Adds a user's text so that it stays text, in HTML and in SVG. */
void put_escaped(struct text *text, const char *string);

/* `anchor` is start, middle or end. */
void svg_label(struct text *svg, double x, double y, const char *anchor, const char *label);

/* An estimate, since only the reader's program knows the font. */
double label_width(const char *label);

/* Cuts the label to about that width, with an ellipsis. */
struct excerpt shortened(const char *label, double width);

/* Colours that people with colour blindness can tell apart, for anything but policies. */
const char *colour_at(size_t index);

/* The same in every figure. A policy with parameters, or with "-test", has the colour of its plain form. */
const char *colour_of_policy(const char *label);

/* Entries run from left to right, and go on in a new line. Set `y` to the top of the first line. */
struct legend {
	double x;
	double y;
};

/* Writes the label, and returns the left end and the middle height of the room for its sample. */
struct legend legend_add(struct text *svg, struct legend *legend, double sample_width, const char *label);
void legend_add_swatch(struct text *svg, struct legend *legend, const char *colour, double opacity, const char *label);
double legend_bottom(const struct legend *legend);

#endif
