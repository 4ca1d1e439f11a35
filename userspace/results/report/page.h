/* The report's HTML page while it is being written, the files that it is made from, and the figures that go into it. */
#ifndef ASSAY_PAGE_H
#define ASSAY_PAGE_H

#include <jansson.h>

#include "core/scheduler/policy.h"
#include "svg.h"
#include "userspace/io/csv.h"
#include "userspace/util/files.h"
#include "userspace/util/names.h"

#define EXPECTED_REMARK "An expected guarantee bounds the mean over all seeds, so a few seeds can be above it."

struct page {
	const char *folder;
	struct text html;
	struct names figure_files;
	struct names figure_kinds;
	bool omits_titles; /* in the figures' own files */
	struct text findings;
	struct text notes;
	bool cannot_write_pdf;
};

void put_element(struct text *text, const char *element, const char *content);

struct title {
	char text[256];
};

/* A path loses its folders and its endings, which mean nothing to the reader of a figure. Other text stays. */
struct title title_of_file(const char *name);
void title_add(struct title *title, const char *more);

struct caption {
	struct title title;
	struct title kind;     /* such as "load-slowdown" */
	struct title settings; /* what tells it from the other figures of its kind, such as "_4-cpus" */
};

/* Adds a setting, with only such characters as are safe in a file's name. */
void caption_add_setting(struct caption *caption, const char *prefix, const char *value);

/*
 * The figure becomes part of the page, and an SVG and a PDF file that are named for its kind and its settings. The
 * first of each kind is also written under the name of the kind alone. This frees the figure.
 */
bool page_add_figure(struct page *page, const struct caption *caption, struct figure *figure, struct fault *fault);

/* Calls `take` for each row of a CSV file in the folder. */
bool page_read_table(const struct page *page, const char *file, const struct csv_column *columns, size_t count,
		     bool (*take)(void *context, struct csv *csv, struct fault *fault), void *context,
		     struct fault *fault);

/* NAN if the member is missing or no number. */
double number_of(const json_t *object, const char *key);

/* The row of a policy that is named with or without parameters; or NULL. */
const struct assay_policy *policy_of_label(const char *label);

/* Whether its guarantee bounds only the mean over all seeds. */
bool has_expected_guarantee(const char *label);

/* As in "Assay 0.3.0". Summaries of the first two releases do not say. */
struct title version_of(const json_t *summary);

#endif
