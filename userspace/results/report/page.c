#include "page.h"

#include <ctype.h>
#include <math.h>

#include "core/containers/grow.h"
#include "userspace/io/json_file.h"
#include "userspace/util/command.h"
#include "userspace/util/number.h"

#define PDF_TOOL "rsvg-convert"
#define SETTING_LENGTH_MAX 48
#define STEM_LENGTH_MAX 200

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

	if (!write_file(path.text, svg, fault))
		return false;
	return write_pdf(page, &path, fault);
}

void caption_add_setting(struct caption *caption, const char *prefix, const char *value)
{
	bool is_after_gap = false;

	title_add(&caption->settings, "_");
	title_add(&caption->settings, prefix);
	for (const char *at = value; *at && at < value + SETTING_LENGTH_MAX; at++) {
		const char letter[] = {(char)tolower((uint8_t)*at), '\0'};
		const bool is_safe = strchr("abcdefghijklmnopqrstuvwxyz0123456789.+", letter[0]);

		if (is_safe && is_after_gap)
			title_add(&caption->settings, "-");
		if (is_safe || *at == '%')
			title_add(&caption->settings, is_safe ? letter : "pct");
		is_after_gap = !is_safe;
	}
}

/* A number is added only where two settings differ in nothing that a file's name can hold. */
static struct title unused_file_name(const struct page *page, const struct caption *caption)
{
	struct title stem = caption->kind;

	title_add(&stem, caption->settings.text);
	stem.text[STEM_LENGTH_MAX] = '\0';
	for (uint32_t number = 1;; number++) {
		struct title file = stem;

		if (number > 1) {
			title_add(&file, "_");
			title_add(&file, decimal_digits(number, 0).text);
		}
		title_add(&file, ".svg");
		if (names_find(&page->figure_files, file.text) == NO_NAME)
			return file;
	}
}

/* Scripts know figures by their kinds. A figure that has no settings later replaces this copy. */
static bool write_first_of_kind(struct page *page, const struct caption *caption, const struct text *svg,
				struct fault *fault)
{
	struct title file = caption->kind;

	if (names_find(&page->figure_kinds, caption->kind.text) != NO_NAME)
		return true;
	if (names_intern(&page->figure_kinds, caption->kind.text) == NO_NAME)
		return FAIL_MEMORY(fault);
	title_add(&file, ".svg");
	return !*caption->settings.text || write_figure(page, file.text, svg, fault);
}

bool page_add_figure(struct page *page, const struct caption *caption, struct figure *figure, struct fault *fault)
{
	const struct title file = unused_file_name(page, caption);
	struct text svg = {0};

	text_put(&page->html, "<figure>");
	svg_write(&page->html, figure, caption->title.text);
	put_element(&page->html, "figcaption", file.text);
	text_put(&page->html, "</figure>\n");
	svg_write(&svg, figure, page->omits_titles ? NULL : caption->title.text);
	svg.failed = svg.failed || names_intern(&page->figure_files, file.text) == NO_NAME;
	const bool is_written =
		write_figure(page, file.text, &svg, fault) && write_first_of_kind(page, caption, &svg, fault);

	text_free(&svg);
	text_free(&figure->svg);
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

struct title version_of(const json_t *summary)
{
	const char *version = json_text_of(summary, "version");
	struct title title = {"Assay "};

	title_add(&title, *version ? version : "0.1 or 0.2");
	return title;
}
