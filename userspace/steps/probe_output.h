/* Reads p from what a probe prints. It keeps only the last line that is not blank, so the output may be of any size. */
#ifndef ASSAY_PROBE_OUTPUT_H
#define ASSAY_PROBE_OUTPUT_H

#include "userspace/util/fault.h"

/* All zero is empty. */
struct probe_output {
	char line[80];
	size_t length; /* of the whole line, which may be more than is kept */
	bool ended;
};

void probe_output_add(struct probe_output *output, const char *data, size_t size);

/* The fault's text completes "the probe ...". */
bool probe_output_read(const struct probe_output *output, assay_time *p, struct fault *fault);

/* Unless the user sets a limit, a probe that is expected to take `t` counts as hanging after this long. */
assay_time probe_time_limit(assay_time t, bool t_is_guess);

#endif
