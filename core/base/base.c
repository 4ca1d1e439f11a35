#include "base.h"

const char *assay_status_text(enum assay_status status)
{
	switch (status) {
	case ASSAY_OK:
		return "success";
	case ASSAY_NO_MEMORY:
		return "not enough memory";
	case ASSAY_BAD_ARGUMENT:
		return "a value is out of range, or an event does not fit the job's state";
	case ASSAY_NO_HOST:
		return "no host is left";
	}
	return "unknown status";
}

const char *assay_step_name(enum assay_step_kind kind)
{
	if (kind == ASSAY_STEP_TEST)
		return "test";
	return kind == ASSAY_STEP_RUN ? "run" : "untested";
}

assay_time assay_step_length(const struct assay_job *job, enum assay_step_kind kind, enum assay_model model)
{
	if (kind == ASSAY_STEP_TEST)
		return job->t;
	return kind == ASSAY_STEP_UNTESTED && model == ASSAY_MODEL_BOUND ? job->u : job->p;
}
