#include "inputs.h"

#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>

#include "core/containers/grow.h"
#include "names.h"

enum {
	MOST_LINKS = 40 /* as in Linux */
};

struct identity {
	dev_t device;
	ino_t inode;
};

static struct {
	struct identity *identities;
	size_t capacity;
	struct names paths;
} inputs;

static bool is_identity_of(struct identity identity, const struct stat *file)
{
	return identity.device == file->st_dev && identity.inode == file->st_ino;
}

bool protect_input(const char *path, struct fault *fault)
{
	const bool is_standard = strcmp(path, "-") == 0;
	const uint32_t count = inputs.paths.count;
	struct stat file;
	const int status = is_standard ? fstat(STDIN_FILENO, &file) : stat(path, &file);

	if (status != 0 || !S_ISREG(file.st_mode))
		return true;
	if (count > 0 && is_identity_of(inputs.identities[count - 1], &file))
		return true;
	if (!ASSAY_GROW(inputs.identities, inputs.capacity, (size_t)count + 1))
		return FAIL_MEMORY(fault);
	inputs.identities[count] = (struct identity){file.st_dev, file.st_ino};
	if (names_append(&inputs.paths, is_standard ? "on standard input" : path) == NO_NAME)
		return FAIL_MEMORY(fault);
	return true;
}

/* Like realpath(), for a path whose parts may be missing: "new/../x" is "x" once "new" is made. The root is "". */
static bool resolve(const char *path, char resolved[PATH_MAX])
{
	char rest[PATH_MAX];
	char target[PATH_MAX];
	uint32_t links = 0;

	resolved[0] = '\0';
	if (path[0] != '/' && !getcwd(resolved, PATH_MAX))
		return false;
	if (snprintf(rest, sizeof rest, "%s", path) >= PATH_MAX)
		return false;
	for (char *next = rest; next;) {
		const char *part = strsep(&next, "/");
		const size_t length = strcmp(resolved, "/") == 0 ? 0 : strlen(resolved);

		if (!*part || strcmp(part, ".") == 0)
			continue;
		if (strcmp(part, "..") == 0) {
			if (length > 0)
				*strrchr(resolved, '/') = '\0';
			continue;
		}
		if ((size_t)snprintf(resolved + length, PATH_MAX - length, "/%s", part) >= PATH_MAX - length)
			return false;
		const ssize_t size = readlink(resolved, target, sizeof target);

		if (size <= 0)
			continue;
		/* The link's target takes its place at the start of the rest. */
		const size_t room = sizeof target - (size_t)size;

		if (++links > MOST_LINKS || (size_t)snprintf(target + size, room, "/%s", next ? next : "") >= room)
			return false;
		resolved[target[0] == '/' ? 0 : length] = '\0';
		next = memcpy(rest, target, strlen(target) + 1);
	}
	return true;
}

static bool stat_once_made(const char *path, struct stat *file)
{
	char resolved[PATH_MAX];

	if (stat(path, file) == 0)
		return true;
	return resolve(path, resolved) && stat(resolved, file) == 0;
}

bool check_output(const char *path, struct fault *fault)
{
	const bool is_standard = !path || strcmp(path, "-") == 0;
	struct stat file;
	const bool exists = is_standard ? fstat(STDOUT_FILENO, &file) == 0 : stat_once_made(path, &file);

	for (uint32_t i = 0; exists && i < inputs.paths.count; i++)
		if (is_identity_of(inputs.identities[i], &file))
			return FAIL(fault, EXIT_USAGE, "writing %s would overwrite the input %s; write somewhere else",
				    is_standard ? "standard output" : path, names_at(&inputs.paths, i));
	return true;
}

bool check_outputs_in(const char *folder, const char *const *names, struct fault *fault)
{
	char path[2 * PATH_MAX];

	for (; *names; names++) {
		snprintf(path, sizeof path, "%s/%s", folder, *names);
		if (!check_output(path, fault))
			return false;
	}
	return true;
}

bool same_file(const char *one, const char *other)
{
	char resolved[2][PATH_MAX];
	struct stat files[2];

	if (stat_once_made(one, &files[0]) && stat_once_made(other, &files[1]))
		return S_ISREG(files[0].st_mode) &&
		       is_identity_of((struct identity){files[0].st_dev, files[0].st_ino}, &files[1]);
	return resolve(one, resolved[0]) && resolve(other, resolved[1]) && strcmp(resolved[0], resolved[1]) == 0;
}
