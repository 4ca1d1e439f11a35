#include "probe_output.h"

#include <string.h>

#include "userspace/util/number.h"
#include "userspace/util/text.h"

#define HANG_FACTOR 20
#define HANG_LEAST (5 * ASSAY_SECOND)
#define HANG_LEAST_FOR_GUESS (30 * ASSAY_SECOND)

assay_time probe_time_limit(assay_time t, bool t_is_guess)
{
	return assay_max(assay_multiply(t, HANG_FACTOR), t_is_guess ? HANG_LEAST_FOR_GUESS : HANG_LEAST);
}

void probe_output_add(struct probe_output *output, const char *data, size_t size)
{
	for (const char *at = data; at < data + size; at++) {
		if (*at == '\n' || *at == '\r') {
			output->ended = true;
			continue;
		}
		if ((*at == ' ' || *at == '\t') && (output->ended || output->length == 0))
			continue;
		if (output->ended)
			*output = (struct probe_output){0};
		if (output->length < sizeof output->line - 1)
			output->line[output->length] = (char)(*at ? *at : '?');
		output->length++;
	}
}

bool probe_output_read(const struct probe_output *output, assay_time *p, struct fault *fault)
{
	struct probe_output copy = *output;

	if (copy.length == 0)
		return FAIL(fault, EXIT_FAILED, "printed nothing");
	const char *cause = "is too long for a duration";

	if (copy.length < sizeof copy.line)
		cause = read_duration(trim(copy.line), p);
	if (cause)
		return FAIL(fault, EXIT_FAILED, "printed '%s' last, which %s", EXCERPT(copy.line), cause);
	return true;
}
