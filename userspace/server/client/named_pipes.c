#include "named_pipes.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "userspace/util/files.h"

#define SEPARATORS " \t\n<>=;|&()'\""
/* A link command may have thousands of words. */
#define MOST_LOOKUPS 128

static void hold_if_pipe(struct named_pipes *pipes, const char *start, size_t length)
{
	struct stat status;
	struct path path;

	if (length >= sizeof path.text || pipes->count == NAMED_PIPES_MAX)
		return;
	snprintf(path.text, sizeof path.text, "%.*s", (int)length, start);
	/* A name such as /dev/fd/63 stands for a descriptor that this process has already. */
	if (starts_with(path.text, "/dev/fd/") || starts_with(path.text, "/dev/std") ||
	    starts_with(path.text, "/proc/"))
		return;
	if (stat(path.text, &status) != 0 || !S_ISFIFO(status.st_mode))
		return;
	pipes->files[pipes->count] = open(path.text, O_PATH | O_CLOEXEC);
	if (pipes->files[pipes->count] >= 0)
		pipes->count++;
}

void named_pipes_hold(struct named_pipes *pipes, char *const *words)
{
	uint32_t lookups = 0;

	pipes->count = 0;
	for (char *const *word = words + 1; *word; word++) {
		for (const char *at = *word + strspn(*word, SEPARATORS); *at; at += strspn(at, SEPARATORS)) {
			const size_t length = strcspn(at, SEPARATORS);

			if (lookups == MOST_LOOKUPS)
				return;
			if (*at != '-') {
				hold_if_pipe(pipes, at, length);
				lookups++;
			}
			at += length;
		}
	}
}

void named_pipes_release(struct named_pipes *pipes)
{
	while (pipes->count > 0)
		close_file(&pipes->files[--pipes->count]);
}
