/*
 * Starts a long job early where waiting would delay the end of the whole run. Not installed.
 *
 * Short jobs first leaves the longest job to run alone at the end. So whenever a machine is free, the longest waiting
 * jobs are laid out on the machines, longest first: once as things stand, and once after the step that the policy
 * prefers. If that step would make one of them miss the deadline, or miss it by more, a long job starts instead: the
 * shortest of them that does no such harm.
 *
 * The deadline is a little after the time at which all work would be done if it were spread evenly over the machines.
 * That time is the same in any order, so the slack is granted once and not at every decision. Where the long jobs
 * cannot end that early, the deadline is when they can.
 */
#ifndef ASSAY_DEADLINE_H
#define ASSAY_DEADLINE_H

#include "work_table.h"

/* The waiting job that should get a free machine. Its cost grows with the machines, and not with the jobs. */
assay_job_id assay_deadline_choose(const struct assay_work_table *table, uint32_t machines, assay_clock now,
				   assay_job_id preferred);

#endif
