#include "run_files.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "core/containers/grow.h"
#include "run_input.h"
#include "userspace/util/inputs.h"
#include "userspace/workload/joblog.h"

#define OUTPUTS_MAX 7

struct run_output {
	const char *option;
	struct path path;
};

struct run_outputs {
	struct run_output outputs[OUTPUTS_MAX];
	size_t count;
};

bool option_resumes(const struct arguments *arguments)
{
	return option_given(arguments, "resume") || option_given(arguments, "resume-failed");
}

static const char *joblog_path(const struct arguments *arguments)
{
	const char *path = option_text(arguments, "joblog");

	return path && path[0] == '+' ? path + 1 : path;
}

static bool appends_to_joblog(const struct arguments *arguments)
{
	return option_resumes(arguments) || joblog_path(arguments) != option_text(arguments, "joblog");
}

bool is_stream(const char *path)
{
	struct stat file;

	return strcmp(path, "-") == 0 || (stat(path, &file) == 0 && !S_ISREG(file.st_mode));
}

static void add_output(struct run_outputs *list, const char *option, const char *path)
{
	if (!path)
		return;
	struct run_output *output = &list->outputs[list->count++];

	output->option = option;
	snprintf(output->path.text, sizeof output->path.text, "%s", path);
}

static void list_outputs(struct run_outputs *list, const struct arguments *arguments, const struct history *history)
{
	static const char *const results[] = {"journal", "summary.json", "jobs.csv", "steps.csv"};
	const char *folder = option_text(arguments, "out");

	for (size_t i = 0; folder && i < ASSAY_COUNT(results); i++)
		add_output(list, "out", PATH_IN(folder, results[i]));
	add_output(list, "joblog", joblog_path(arguments));
	add_output(list, "measured", option_text(arguments, "measured"));
	if (!history->is_joblog)
		add_output(list, "history", option_text(arguments, "history"));
}

/* `scratch` is the real path of the scratch folder that an earlier run has left, or empty. */
static bool check_outside(const struct path *scratch, const char *path, struct fault *fault)
{
	const size_t length = strlen(scratch->text);
	struct path real;

	if (length == 0 || !path || !realpath(path, real.text))
		return true;
	if (starts_with(real.text, scratch->text) && (real.text[length] == '/' || real.text[length] == '\0'))
		return FAIL(fault, EXIT_USAGE,
			    "%s lies in %s, which is removed after the run; move it, or choose another --out", path,
			    scratch->text);
	return true;
}

bool protect_run_inputs(const struct arguments *arguments, const struct job_list *list, struct fault *fault)
{
	const char *folder = option_text(arguments, "out");
	struct path scratch;

	if (!folder || !realpath(PATH_IN(folder, SCRATCH_FOLDER), scratch.text))
		scratch.text[0] = '\0';
	if (!check_outside(&scratch, jobs_file_of(arguments), fault))
		return false;
	if (!check_outside(&scratch, option_text(arguments, "history"), fault))
		return false;
	for (uint32_t job = 0; job < list->workload.count; job++) {
		for (uint32_t i = 0; jobs_file(list, job, i); i++) {
			if (!protect_input(jobs_file(list, job, i), fault))
				return false;
			if (!check_outside(&scratch, jobs_file(list, job, i), fault))
				return false;
		}
	}
	return true;
}

/* A joblog may grow by this run's rows while it serves as the history. */
static bool extends_history(const struct arguments *arguments, const struct history *history,
			    const struct run_output *output)
{
	if (strcmp(output->option, "joblog") != 0 || !history->is_joblog || !appends_to_joblog(arguments))
		return false;
	return same_file(output->path.text, option_text(arguments, "history"));
}

static bool check_apart(const struct run_output *one, const struct run_output *other, struct fault *fault)
{
	if (is_stream(one->path.text) || is_stream(other->path.text) || !same_file(one->path.text, other->path.text))
		return true;
	return FAIL(fault, EXIT_USAGE, "--%s and --%s would both write %s; give each a file of its own", one->option,
		    other->option, one->path.text);
}

bool check_run_files(const struct arguments *arguments, const struct job_list *list, const struct history *history,
		     struct fault *fault)
{
	struct run_outputs all = {0};

	list_outputs(&all, arguments, history);
	if (all.count > 0 && !protect_run_inputs(arguments, list, fault))
		return false;
	for (const struct run_output *output = all.outputs; output < all.outputs + all.count; output++) {
		if (!extends_history(arguments, history, output) && !check_output(output->path.text, fault))
			return FAIL_WITHIN(fault, "--%s", output->option);
		for (const struct run_output *earlier = all.outputs; earlier < output; earlier++)
			if (!check_apart(earlier, output, fault))
				return false;
	}
	return true;
}

bool check_writable(const char *path, struct fault *fault)
{
	struct output trial = {0};
	struct stat file;

	/* Opening and closing a named pipe would end its reader. */
	if (!path || (stat(path, &file) == 0 && S_ISFIFO(file.st_mode)))
		return true;
	const bool fine = output_open(&trial, path, fault);

	output_discard(&trial);
	return fine;
}

/* Opening /dev/stdout anew would empty a file that the shell has opened, and write at another offset. */
static int standard_stream_at(const char *path)
{
	struct stat file;
	struct stat stream;

	if (strcmp(path, "-") == 0)
		return STDOUT_FILENO;
	if (stat(path, &file) != 0 || !S_ISREG(file.st_mode))
		return -1;
	for (int number = STDOUT_FILENO; number <= STDERR_FILENO; number++)
		if (fstat(number, &stream) == 0 && stream.st_dev == file.st_dev && stream.st_ino == file.st_ino)
			return number;
	return -1;
}

/* The size up to the last line end. */
static off_t size_of_whole_lines(int file, off_t size)
{
	char piece[4096];

	while (size > 0) {
		const size_t length = assay_min((uint64_t)size, sizeof piece);

		size -= (off_t)length;
		if (pread(file, piece, length, size) != (ssize_t)length)
			return size + (off_t)length;
		const char *end = memrchr(piece, '\n', length);

		if (end)
			return size + (end - piece) + 1;
	}
	return 0;
}

/*
 * A runner that is killed may leave half a row. Its job is not in the journal, so a resumed run drops it and writes it
 * again. Any other file that lacks its last line end gets one. Sets errno on failure.
 */
static bool mend_last_line(const char *path, int file, off_t size, bool resumes)
{
	int reader = open(path, O_RDONLY | O_CLOEXEC);
	char start[sizeof JOBLOG_HEADER] = "";

	if (reader < 0)
		return true;
	const off_t whole_size = size_of_whole_lines(reader, size);
	const bool is_joblog = read(reader, start, sizeof start - 1) > 0 && starts_with(JOBLOG_HEADER, start);

	close_file(&reader);
	if (whole_size == size)
		return true;
	if (resumes && is_joblog)
		return ftruncate(file, whole_size) == 0;
	return write_all(file, "\n", 1);
}

bool open_joblog(const struct arguments *arguments, int *file, struct fault *fault)
{
	const char *path = joblog_path(arguments);
	struct stat status;

	if (!path)
		return true;
	const int stream = standard_stream_at(path);
	const int flags = O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | (appends_to_joblog(arguments) ? 0 : O_TRUNC);

	*file = stream >= 0 ? fcntl(stream, F_DUPFD_CLOEXEC, 0) : open(path, flags, 0666);
	if (*file < 0 || fstat(*file, &status) != 0)
		return FAIL_ERRNO(fault, EXIT_USAGE, "cannot write %s", path);
	if (stream < 0 && status.st_size > 0) {
		if (!mend_last_line(path, *file, status.st_size, option_resumes(arguments)))
			return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot write %s", path);
		fstat(*file, &status);
	}
	if (status.st_size == 0 && !write_all(*file, JOBLOG_HEADER, strlen(JOBLOG_HEADER)))
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot write %s", path);
	return true;
}
