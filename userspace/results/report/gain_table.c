#include "gain_table.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/containers/grow.h"

enum column {
	COUNTERPART = ROW_KEY_COLUMNS,
	GAIN,
	MARGIN,
	COLUMN_COUNT
};

static const char *key_of(struct gain_table *table, const struct csv *csv, const size_t *columns)
{
	text_cut(&table->key, 0);
	for (size_t i = 0; i < ROW_KEY_COLUMNS; i++)
		text_printf(&table->key, "%s\n", csv_name(csv, columns[i]));
	return text_string(&table->key);
}

static bool take_row(void *context, struct csv *csv, struct fault *fault)
{
	static const size_t key_columns[ROW_KEY_COLUMNS] = {0, 1, 2, 3, 4};
	struct gain_table *table = context;
	const uint32_t number = names_intern(&table->keys, key_of(table, csv, key_columns));
	struct gain_row row = {.counterpart = names_intern(&table->counterparts, csv_name(csv, COUNTERPART))};
	char *end = NULL;

	if (number == NO_NAME || row.counterpart == NO_NAME ||
	    !ASSAY_GROW(table->rows, table->capacity, (size_t)number + 1))
		return FAIL_MEMORY(fault);
	/* A loss is a negative gain, which csv_real() would refuse. */
	row.gain = strtod(csv_cell(csv, GAIN), &end);
	if (!csv_valid(csv, GAIN, *end || !isfinite(row.gain) ? "is not a number; write the results again" : NULL,
		       fault))
		return false;
	if (!csv_real(csv, MARGIN, &row.margin, fault))
		return false;
	table->rows[number] = row;
	return true;
}

bool gain_table_read(struct gain_table *table, const struct page *page, struct fault *fault)
{
	static const struct csv_column columns[COLUMN_COUNT] = {
		{"workload", "workload ", CSV_TEXT, true},  {"platform", "platform ", CSV_TEXT, true},
		{"test_time", "testtime ", CSV_TEXT, true}, {"policy", "policy ", CSV_TEXT, true},
		{"load", "load ", CSV_TEXT, true},	    {"counterpart", "counterpart ", CSV_TEXT, true},
		{"gain", "gain ", CSV_TEXT, true},	    {"gain_ci95", "gainci95 ", CSV_TEXT, true},
	};

	*table = (struct gain_table){.exists = access(PATH_IN(page->folder, "gains.csv"), F_OK) == 0};
	return !table->exists || page_read_table(page, "gains.csv", columns, COLUMN_COUNT, take_row, table, fault);
}

void gain_table_free(struct gain_table *table)
{
	names_free(&table->keys);
	names_free(&table->counterparts);
	text_free(&table->key);
	free(table->rows);
	table->rows = NULL;
}

const struct gain_row *gain_table_find(struct gain_table *table, const struct csv *csv,
				       const size_t key_columns[ROW_KEY_COLUMNS])
{
	const uint32_t number = names_find(&table->keys, key_of(table, csv, key_columns));

	return number == NO_NAME ? NULL : &table->rows[number];
}
