#include "table.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "userspace/util/files.h"

enum {
	MOST_COLUMNS = 32
};

static bool takes_style(FILE *stream)
{
	const char *no_color = getenv("NO_COLOR");

	return !(no_color && *no_color) && is_smart_terminal(fileno(stream));
}

void table_cell(struct table *table, const char *format, ...)
{
	char cell[512];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(cell, sizeof cell, format, arguments);
	va_end(arguments);
	if (names_append(&table->cells, cell) == NO_NAME)
		table->failed = true;
}

void table_cells(struct table *table, const char *const *cells)
{
	for (; *cells; cells++)
		table_cell(table, "%s", *cells);
}

static size_t width_of(const char *cell)
{
	size_t width = 0;

	for (; *cell; cell++)
		width += (*cell & 0xc0) != 0x80;
	return width;
}

static void print_aligned(const struct table *table, FILE *stream, size_t columns)
{
	const bool bold_heading = takes_style(stream);
	size_t widths[MOST_COLUMNS] = {0};
	size_t gap = 0;

	for (uint32_t i = 0; i < table->cells.count; i++)
		widths[i % columns] = assay_max(widths[i % columns], width_of(names_at(&table->cells, i)));
	fputs(bold_heading ? "\033[1m" : "", stream);
	for (uint32_t i = 0; i < table->cells.count; i++) {
		const char *cell = names_at(&table->cells, i);
		const size_t padding = widths[i % columns] - width_of(cell);
		const bool right = table->alignment[i % columns] == 'r';

		gap += right ? padding : 0;
		if (*cell) {
			fprintf(stream, "%*s%s", (int)gap, "", cell);
			gap = 0;
		}
		gap += (right ? 0 : padding) + 2;
		if ((i + 1) % columns == 0) {
			fputs(bold_heading && i < columns ? "\033[0m\n" : "\n", stream);
			gap = 0;
		}
	}
}

static void print_markdown(const struct table *table, FILE *stream, size_t columns)
{
	for (uint32_t i = 0; i < table->cells.count; i++) {
		fprintf(stream, "| %s %s", names_at(&table->cells, i), (i + 1) % columns == 0 ? "|\n" : "");
		for (size_t column = 0; i + 1 == columns && column < columns; column++)
			fprintf(stream, "|--%c%s", table->alignment[column] == 'r' ? ':' : '-',
				column + 1 == columns ? "|\n" : "");
	}
}

bool table_print(struct table *table, FILE *stream, bool markdown, struct fault *fault)
{
	const size_t columns = strnlen(table->alignment, MOST_COLUMNS);

	if (table->failed) {
		names_free(&table->cells);
		return FAIL_MEMORY(fault);
	}
	if (columns > 0 && markdown)
		print_markdown(table, stream, columns);
	else if (columns > 0)
		print_aligned(table, stream, columns);
	names_free(&table->cells);
	return true;
}
