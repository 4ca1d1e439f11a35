#include "page.h"

#include <math.h>

#include "core/containers/grow.h"
#include "userspace/util/command.h"

#define PDF_TOOL "rsvg-convert"

void put_element(struct text *text, const char *element, const char *content)
{
	text_printf(text, "<%s>", element);
	put_escaped(text, content);
	text_printf(text, "</%s>", element);
}

static bool write_file(const char *path, const struct text *content, struct fault *fault)
{
	struct output output;

	if (content->failed)
		return FAIL_MEMORY(fault);
	if (!output_open(&output, path, fault))
		return false;
	fwrite(text_string(content), 1, content->length, output.stream);
	return output_commit(&output, fault);
}

/* The report does without PDF if the tool is missing or fails. */
static bool write_pdf(struct page *page, const struct path *svg, struct fault *fault)
{
	const char *const words[] = {PDF_TOOL, "--format=pdf", "--", svg->text, NULL};
	struct path path = *svg;
	struct text pdf = {0};
	bool fine = true;

	if (page->cannot_write_pdf)
		return true;
	memcpy(path.text + strlen(path.text) - strlen("pdf"), "pdf", sizeof "pdf");
	page->cannot_write_pdf = !command_output(words, &pdf, fault);
	if (page->cannot_write_pdf)
		text_printf(&page->notes, "the figures are not written as PDF: %s; Debian has it in librsvg2-bin\n",
			    fault->text);
	else
		fine = write_file(path.text, &pdf, fault);
	text_free(&pdf);
	return fine;
}

static bool write_figure(struct page *page, const char *file, const struct text *svg, struct fault *fault)
{
	const struct path path = path_in(page->folder, file);

	if (names_intern(&page->figure_names, file) == NO_NAME)
		return FAIL_MEMORY(fault);
	if (!write_file(path.text, svg, fault))
		return false;
	return write_pdf(page, &path, fault);
}

bool page_add_figure(struct page *page, const char *name, struct text *svg, struct fault *fault)
{
	char file[128];

	snprintf(file, sizeof file, "%s.svg", name);
	for (uint32_t number = 2; names_find(&page->figure_names, file) != NO_NAME; number++)
		snprintf(file, sizeof file, "%s-%u.svg", name, number);
	svg_end(svg);
	text_printf(&page->html, "<figure>%s<figcaption>%s</figcaption></figure>\n", text_string(svg), file);
	const bool is_written = write_figure(page, file, svg, fault);

	text_free(svg);
	return is_written;
}

bool page_read_table(const struct page *page, const char *file, const struct csv_column *columns, size_t count,
		     bool (*take)(void *context, struct csv *csv, struct fault *fault), void *context,
		     struct fault *fault)
{
	const struct path path = path_in(page->folder, file);
	struct text notes = {0};
	struct source *source = source_open(path.text, &notes, fault);
	enum reading reading = READ_FAULT;

	if (!source)
		return false;
	source_lift_limits(source);
	struct csv *csv = csv_open(source, columns, count, '.', fault);

	while (csv && (reading = csv_next(csv, fault)) == READ_ONE)
		if (!take(context, csv, fault))
			break;
	csv_close(csv);
	source_close(source);
	text_free(&notes);
	return reading == READ_END;
}

double number_of(const json_t *object, const char *key)
{
	return json_is_number(json_object_get(object, key)) ? json_number_value(json_object_get(object, key)) : NAN;
}

const struct assay_policy *policy_of_label(const char *label)
{
	char name[64];

	snprintf(name, sizeof name, "%.*s", (int)strcspn(label, ":"), label);
	return assay_policy_find(name);
}

bool has_expected_guarantee(const char *label)
{
	const struct assay_policy *policy = policy_of_label(label);

	return policy && assay_policy_is_expected(policy);
}

/* The length of the name without the endings of the files that Assay reads. */
static size_t stem_length(const char *name)
{
	static const char *const endings[] = {".gz", ".csv", ".tsv", ".txt", ".swf", ".json", ".xml", ".sacct", ".log"};
	size_t length = strlen(name);

	for (size_t i = 0; i < ASSAY_COUNT(endings); i++) {
		const size_t size = strlen(endings[i]);

		if (length > size && strncmp(name + length - size, endings[i], size) == 0)
			length -= size;
	}
	return length;
}

struct title title_of_file(const char *name)
{
	const bool is_path = stem_length(name) < strlen(name) || !strchr(name, ' ') || strchr("./", name[0]);
	const char *slash = strrchr(name, '/');
	struct title title = {""};

	if (is_path && slash && slash[1])
		name = slash + 1;
	title_add(&title, strcmp(name, "-") == 0 ? "standard input" : name);
	title.text[stem_length(title.text)] = '\0';
	return title;
}

void title_add(struct title *title, const char *more)
{
	const size_t length = strlen(title->text);

	snprintf(title->text + length, sizeof title->text - length, "%s", more);
}
