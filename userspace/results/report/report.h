/* Turns a results folder into a page and figures. */
#ifndef ASSAY_REPORT_H
#define ASSAY_REPORT_H

#include "userspace/util/text.h"

/* A line each. All zero is empty. */
struct report_texts {
	struct text findings; /* what a study shows */
	struct text notes;    /* what could not be written */
};

/* Writes report.html, the figures and the trace into the folder. On the page, figures always have titles. */
bool report_write(const char *folder, bool omits_titles, struct report_texts *texts, struct fault *fault);

void report_texts_free(struct report_texts *texts);

#endif
