#include "axis.h"

#include <math.h>

#include "core/containers/grow.h"

#define TICKS_MAX 16

struct unit {
	const char *name;
	double size;
};

double axis_place(const struct axis *axis, double value)
{
	if (!(axis->most > axis->least))
		return axis->from;
	const double share = axis->is_log ? log(fmax(value, axis->least) / axis->least) / log(axis->most / axis->least)
					  : (value - axis->least) / (axis->most - axis->least);

	return axis->from + share * (axis->to - axis->from);
}

static struct unit unit_of(const struct axis *axis)
{
	static const struct unit units[] = {{"days", 86400}, {"h", 3600},  {"min", 60}, {"s", 1},
					    {"ms", 1e-3},    {"µs", 1e-6}, {"ns", 1e-9}};
	const double typical = axis->is_log ? sqrt(axis->least * axis->most) : axis->most - axis->least;

	for (size_t i = 0; axis->is_time && i < ASSAY_COUNT(units); i++)
		if (typical >= 3 * units[i].size)
			return units[i];
	return (struct unit){"s", 1};
}

static size_t linear_ticks(double least, double most, double room, double *ticks)
{
	const double rough = most > least ? (most - least) / room : 1;
	const double power = pow(10, floor(log10(rough)));
	const double step = power * (rough > 5 * power ? 10 : rough > 2 * power ? 5 : rough > power * 1.001 ? 2 : 1);
	size_t count = 0;

	for (; count < TICKS_MAX; count++) {
		ticks[count] = (ceil(least / step - 1e-9) + (double)count) * step + 0.0;
		if (!(ticks[count] <= most + step * 1e-9))
			break;
	}
	return count;
}

/* At 1, 2 and 5 times each power of ten, or over a wide range only at some of the powers. */
static size_t log_ticks(double least, double most, double room, double *ticks)
{
	static const double multiples[] = {1, 2, 5};
	const int32_t first = (int32_t)floor(log10(least));
	const int32_t last = (int32_t)ceil(log10(most));
	const size_t all_kinds = ASSAY_COUNT(multiples);
	const size_t kinds = (double)all_kinds * log10(most / least) <= room ? all_kinds : 1;
	size_t count = 0;

	for (int32_t power = first; power <= last; power += (last - first) / (int32_t)room + 1) {
		for (size_t i = 0; i < kinds && count < TICKS_MAX; i++) {
			ticks[count] = multiples[i] * pow(10, power);
			count += ticks[count] >= least * (1 - 1e-9) && ticks[count] <= most * (1 + 1e-9);
		}
	}
	return count;
}

static void format_tick(char *label, size_t size, double value)
{
	static const struct unit prefixes[] = {{"T", 1e12}, {"G", 1e9}, {"M", 1e6}, {"k", 1e3}};

	for (size_t i = 0; value >= 1e4 && i < ASSAY_COUNT(prefixes); i++) {
		if (value >= prefixes[i].size) {
			snprintf(label, size, "%.10g%s", value / prefixes[i].size, prefixes[i].name);
			return;
		}
	}
	snprintf(label, size, "%.10g", value);
}

void svg_axis(struct text *svg, const struct axis *axis, bool horizontal, double across_from, double across_to,
	      const char *title)
{
	const struct unit unit = unit_of(axis);
	double ticks[TICKS_MAX];
	/* How many labels fit. */
	const double room = fmax(fmin(fabs(axis->to - axis->from) / (horizontal ? 38 : 24), 10), 2);
	const size_t count = axis->is_log ? log_ticks(axis->least / unit.size, axis->most / unit.size, room, ticks)
					  : linear_ticks(axis->least / unit.size, axis->most / unit.size, room, ticks);
	char label[256];

	for (size_t i = 0; i < count; i++) {
		const double place = axis_place(axis, ticks[i] * unit.size);

		format_tick(label, sizeof label, ticks[i]);
		if (horizontal)
			text_printf(svg, "<path d=\"M%.1f %.1fV%.1f\" stroke=\"#ddd\"/>", place, across_from,
				    across_to);
		else
			text_printf(svg, "<path d=\"M%.1f %.1fH%.1f\" stroke=\"#ddd\"/>", across_from, place,
				    across_to);
		svg_label(svg, horizontal ? place : across_from - 6, horizontal ? across_to + 16 : place + 4,
			  horizontal ? "middle" : "end", label);
	}
	snprintf(label, sizeof label, axis->is_time ? "%s (%s)" : "%s", title, unit.name);
	const double middle = (axis->from + axis->to) / 2;

	if (horizontal) {
		svg_label(svg, fmin(middle, FIGURE_WIDTH - 4 - label_width(label) / 2), across_to + 34, "middle",
			  label);
		return;
	}
	text_put(svg, "<g transform=\"rotate(-90)\">");
	svg_label(svg, -middle, across_from - 44, "middle", label);
	text_put(svg, "</g>");
}
