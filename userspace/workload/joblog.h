/* Reads and writes the rows of GNU parallel's --joblog: nine columns with tabs between them. */
#ifndef ASSAY_JOBLOG_H
#define ASSAY_JOBLOG_H

#include "userspace/io/source.h"

#define JOBLOG_HEADER "Seq\tHost\tStarttime\tJobRuntime\tSend\tReceive\tExitval\tSignal\tCommand\n"

#define JOBLOG_FIELDS 9

struct joblog_row {
	uint64_t sequence;
	assay_time start; /* since the epoch */
	assay_time runtime;
	uint64_t received; /* bytes of standard output */
	int32_t exit_value;
	int32_t signal;
	const char *command;
	const char *fields[JOBLOG_FIELDS]; /* of a row that was read, as text */
};

/* The first is true also of a joblog that a spreadsheet has saved, which joblog_next() refuses. */
bool joblog_recognise(const char *preview);
bool joblog_is_as_written(const char *preview);

/* The texts last until the next read. */
enum reading joblog_next(struct source *source, struct joblog_row *row, struct fault *fault);

void joblog_format(struct text *line, const struct joblog_row *row);

#endif
