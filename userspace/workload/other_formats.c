/* Formats that people have at hand and that Assay does not read, so that a refusal can name them. */
#include <regex.h>

#include "core/containers/grow.h"
#include "formats.h"

#define NOT_READ ", which Assay does not read; write its run times and limits as a CSV with the columns p and u"
#define USE_SACCT \
	", which Assay does not read; export finished jobs with sacct --parsable2 --format=JobID,User,State,Submit,Elapsed,Timelimit"
#define SLURM_STATE "(COMPLETED|FAILED|CANCELLED|TIMEOUT|RUNNING|PENDING|OUT_OF_ME|NODE_FAIL|PREEMPTED)"
#define SLURM_TIME "([0-9]+-)?[0-9]+:[0-9]{2}:[0-9]{2}"

/* The first whose pattern is found wins. ^ and $ match at each line. */
static const struct {
	const char *pattern;
	const char *description;
} formats[] = {
	{"\"workflow\"[[:space:]]*:|\"schemaVersion\"[[:space:]]*:|wfcommons",
	 "a WfFormat (WfCommons) workflow, which Assay does not read, since its jobs cannot depend on each other"},
	{"<adag[[:space:]>]|^pegasus:",
	 "a Pegasus workflow (DAX), which Assay does not read, since its jobs cannot depend on each other"},
	{"^[0-9/]{10} [0-9:]{8};[A-Za-z];", "a PBS or Torque accounting log" NOT_READ},
	{"^Job Id: |\"pbs_version\"|^Job [Ii][Dd] +(Name +User|Username +Queue)|<Data><Job>",
	 "the output of PBS's qstat" NOT_READ},
	{"^\"JOB_(FINISH|NEW)\" \"|^JOBID +USER +STAT |^Job <[0-9]+", "an LSF log" NOT_READ},
	{"^qname +[^ ]|^([^:]*:){44}|^job-ID +prior", "a Grid Engine log" NOT_READ},
	{"^[0-9]{3} \\([0-9]+\\.[0-9]+\\.[0-9]+\\) |^ *\"?(ClusterId|RemoteWallClockTime)\"? ?[=:]|^ *ID +OWNER +SUBMITTED",
	 "an HTCondor log" NOT_READ},
	{"Grid Workloads? (Format|Archive)|SubmitTime.*WaitTime.*RunTime.*NProc",
	 "a log in the Grid Workloads Format" NOT_READ},
	{"^JobId=[0-9]", "the output of Slurm's scontrol or its job completion log" USE_SACCT},
	{"^ *JOBID[ |,]+PARTITION|\"job_state\"|\"accrue_time\"", "the output of Slurm's squeue" USE_SACCT},
	{"^[- ]*(job_id|derived_exit_code): ", "the output of sacct --yaml" USE_SACCT},
	{"job_id.*workload_name.*execution_time",
	 "a jobs.csv of results from Batsim or Assay, not a workload; give the workload that it came from, or read its times with --column p=execution_time --column u=requested_time"},
	{"^task_id[\t,].*realtime", "a Nextflow trace; read it with --column p=realtime"},
	{"^s[\t,]h:m:s", "a Snakemake benchmark; read it with --column p=s"},
	{"<platform[[:space:]]", "a SimGrid platform, not a workload; give it with --platform"},
	{"^assay-(journal|history|study) [0-9]",
	 "Assay's own stored state, not a workload; assay run --measured FILE writes one"},
	{"\\`(```|//|/\\*)", "text that starts with a code fence or a comment; remove that, and leave only the data"},
	{"^-+ +-+ ",
	 "a fixed-width table, but not with sacct's header above its dashes; export it again with sacct --parsable2"},
	{"^PAR1", "a Parquet file" NOT_READ},
	{"^SQLite format 3", "an SQLite database" NOT_READ},
	{"^[^\"{]*[|;,[:blank:]]" SLURM_STATE "([^\"]|$)|^" SLURM_STATE
	 "[^A-Za-z]|^[0-9][0-9_+]*\\|(.*\\|)?" SLURM_TIME,
	 "sacct output without its header, so its columns are unknown; export it again without --noheader"},
};

static bool contains(const char *text, const char *pattern)
{
	regex_t compiled;

	if (regcomp(&compiled, pattern, REG_EXTENDED | REG_NEWLINE | REG_NOSUB) != 0)
		return false;
	const bool is_found = regexec(&compiled, text, 0, NULL, 0) == 0;

	regfree(&compiled);
	return is_found;
}

const char *describe_other_format(const char *start)
{
	/* A table whose first line has no digit has a header, and the CSV reader has said what that lacks. */
	const bool has_header = strcspn(start, "0123456789") > strcspn(start, "\n");

	for (size_t i = 0; i < ASSAY_COUNT(formats) - has_header; i++)
		if (contains(start, formats[i].pattern))
			return formats[i].description;
	return NULL;
}
