/* A study's gains.csv in memory, to be looked up by the rows of its results.csv. */
#ifndef ASSAY_GAIN_TABLE_H
#define ASSAY_GAIN_TABLE_H

#include "page.h"

/* Both files name a row by so many columns: workload, platform, test_time, policy and load. */
#define ROW_KEY_COLUMNS 5

struct gain_row {
	uint32_t counterpart; /* in the table's list */
	double gain;
	double margin;
};

/* All zero is empty. */
struct gain_table {
	bool exists; /* the first two releases did not write the file */
	struct names keys;
	struct names counterparts;
	struct gain_row *rows; /* one for each key */
	size_t capacity;
	struct text key;
};

/* It needs freeing after a failure too. */
bool gain_table_read(struct gain_table *table, const struct page *page, struct fault *fault);
void gain_table_free(struct gain_table *table);

/* For the current row of results.csv, whose key is in those columns. NULL if that row's policy has no counterpart. */
const struct gain_row *gain_table_find(struct gain_table *table, const struct csv *csv,
				       const size_t key_columns[ROW_KEY_COLUMNS]);

#endif
