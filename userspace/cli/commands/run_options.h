/* The options of `assay run`, and how they become jobs and a plan. */
#ifndef ASSAY_RUN_OPTIONS_H
#define ASSAY_RUN_OPTIONS_H

#include "running.h"

extern const struct option_spec estimate_option_specs[];
extern const struct option_spec output_option_specs[];
extern const struct option_spec failure_option_specs[];

bool read_estimate_options(const struct arguments *arguments, struct estimate_options *options, struct fault *fault);
void read_output_options(const struct arguments *arguments, struct run_plan *plan);
bool read_failure_options(const struct arguments *arguments, uint32_t job_count, struct run_plan *plan,
			  struct fault *fault);

/* What `auto` aims at if no goal is named. */
enum assay_goal default_goal_of(const struct arguments *arguments, bool is_short_form);

#endif
