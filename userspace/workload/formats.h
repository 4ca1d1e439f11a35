/* The workload formats. Each tells its files by their start, and reads them into an import. */
#ifndef ASSAY_FORMATS_H
#define ASSAY_FORMATS_H

#include "import.h"

/* Of a format with no signature, this many lines are enough to tell it by. */
#define LINES_TO_RECOGNISE 100

/* Whether a workload CSV's header is among the first lines. */
bool csv_recognise(const char *preview);
bool csv_import(struct import *import, struct fault *fault);

/* Any table of run times, once the user has named a column. */
bool table_recognise(struct import *import);
bool table_import(struct import *import, struct fault *fault);

bool swf_recognise(const char *preview);
bool swf_import(struct import *import, struct fault *fault);

/* A Batsim workload, or the output of sacct --json. */
bool json_recognise(const char *preview);
bool json_import(struct import *import, struct fault *fault);

bool sacct_recognise(const char *preview);

/* Stricter, for a file that --column could also read as a plain table, which may happen to have a column "elapsed". */
bool sacct_is_certain(const char *preview);
bool sacct_import(struct import *import, struct fault *fault);

bool joblog_import(struct import *import, struct fault *fault);

/* The files that hold only lengths; see lengths.h. */
bool pytest_recognise(const char *preview);
bool pytest_import(struct import *import, struct fault *fault);

bool parallel_tests_recognise(const char *preview);
bool parallel_tests_import(struct import *import, struct fault *fault);

bool ninja_recognise(const char *preview);
bool ninja_import(struct import *import, struct fault *fault);

bool ctest_recognise(const char *preview);
bool ctest_import(struct import *import, struct fault *fault);

/* For a file that none of those could read: what it is and what to do, to follow "this is "; or NULL. */
const char *describe_other_format(const char *start);

#endif
