#include "report.h"

#include <string.h>

#include "sections.h"
#include "userspace/io/json_file.h"
#include "userspace/results/summary.h"
#include "userspace/util/inputs.h"

static const char head[] =
	"<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\n"
	"<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
	"<style>body{font:15px/1.45 Helvetica,Arial,sans-serif;max-width:920px;margin:2em auto;padding:0 1em;color:#111;background:#fff;overflow-wrap:anywhere}"
	"figure{display:inline-block;vertical-align:top;width:440px;max-width:100%;margin:1em 16px 1em 0}svg{max-width:100%;height:auto}figcaption{color:#666;font-size:12px}"
	"table{font-size:13px;border-collapse:collapse;display:block;overflow-x:auto}th,td{padding:.2em .5em;border-bottom:1px solid #ddd;text-align:right;white-space:nowrap}"
	"th{white-space:normal;overflow-wrap:normal;vertical-align:bottom}th:first-child,td:first-child{text-align:left}</style>\n";

static bool fill_page(struct page *page, const json_t *summary, struct fault *fault)
{
	static const char *const tables[] = {"results.csv",   "gains.csv", "steps.csv",
					     "simulated.csv", "hosts.csv", NULL};
	const bool is_study = strcmp(json_text_of(summary, "command"), "study") == 0;
	const struct title workload = title_of_file(json_text_of(summary, "workload"));
	const char *title = is_study ? json_text_of(summary, "title") : workload.text;

	if (number_of(summary, "schema") != SUMMARY_SCHEMA ||
	    !(is_study || json_array_size(json_object_get(summary, "results")) > 0))
		return FAIL(
			fault, EXIT_USAGE,
			"%s/summary.json:1: this is not a summary of schema %d; name a folder that --out wrote, or use a newer Assay",
			page->folder, SUMMARY_SCHEMA);
	text_put(&page->html, head);
	put_element(&page->html, "title", title);
	text_put(&page->html, "</head><body>\n");
	put_element(&page->html, "h1", title);
	/* Some figures are written before these are read. */
	for (const char *const *file = tables; *file; file++)
		if (!protect_input(PATH_IN(page->folder, *file), fault))
			return false;
	if (is_study)
		return report_study(page, summary, fault);
	if (!report_comparison(page, summary, fault))
		return false;
	return report_schedules(page, summary, fault);
}

static bool write_page(struct page *page, const json_t *summary, struct fault *fault)
{
	struct output output;

	if (!fill_page(page, summary, fault))
		return false;
	if (page->html.failed)
		return FAIL_MEMORY(fault);
	if (!output_open(&output, PATH_IN(page->folder, "report.html"), fault))
		return false;
	fprintf(output.stream, "%s</body></html>\n", text_string(&page->html));
	return output_commit(&output, fault);
}

bool report_write(const char *folder, bool omits_titles, struct report_texts *texts, struct fault *fault)
{
	json_t *summary = json_read_file(PATH_IN(folder, "summary.json"), JSON_DECODE_INT_AS_REAL, fault);
	struct page page = {.folder = folder, .omits_titles = omits_titles};

	if (!summary)
		return false;
	const bool is_written = write_page(&page, summary, fault);

	*texts = (struct report_texts){page.findings, page.notes};
	text_free(&page.html);
	names_free(&page.figure_files);
	names_free(&page.figure_kinds);
	json_decref(summary);
	return is_written;
}

void report_texts_free(struct report_texts *texts)
{
	text_free(&texts->findings);
	text_free(&texts->notes);
}
