#include "scratch.h"

#include <dirent.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

struct path scratch_of(const char *root, const struct journal *journal, uint32_t job)
{
	return path_in(root, decimal_digits(journal ? journal->keys[job] : (uint64_t)job + 1, 0).text);
}

bool scratch_make_empty(const char *path, struct disk_work *disk, struct fault *fault)
{
	if (mkdir(path, 0700) == 0)
		return true;
	if (errno == EEXIST) {
		disk_work_remove(disk, path);
		if (mkdir(path, 0700) == 0)
			return true;
	}
	return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot make the scratch folder %s", path);
}

bool scratch_is_empty(const char *path)
{
	DIR *folder = opendir(path);
	bool is_empty = true;

	if (!folder)
		return false;
	for (const struct dirent *entry; is_empty && (entry = readdir(folder));)
		is_empty = strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0;
	closedir(folder);
	return is_empty;
}
