#include "descriptors.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

/* Takes only what the kernel has cached, so that a file server that hangs cannot hang the caller. */
bool descriptor_describe(pid_t process, int number, struct descriptor *descriptor)
{
	char path[64];
	struct statx status;

	snprintf(path, sizeof path, "/proc/%d/fd/%d", process, number);
	if (statx(AT_FDCWD, path, AT_STATX_DONT_SYNC, STATX_TYPE | STATX_INO, &status) != 0)
		return false;
	*descriptor = (struct descriptor){number,
					  {makedev(status.stx_dev_major, status.stx_dev_minor), status.stx_ino, false},
					  S_ISFIFO(status.stx_mode)};
	return true;
}

bool descriptors_visit(pid_t process, void (*visit)(void *context, const struct descriptor *descriptor), void *context)
{
	char path[32];
	struct descriptor descriptor;

	snprintf(path, sizeof path, "/proc/%d/fd", process);
	DIR *folder = opendir(path);

	if (!folder)
		return false;
	for (const struct dirent *entry; (entry = readdir(folder));)
		if (entry->d_name[0] != '.' &&
		    descriptor_describe(process, (int)strtol(entry->d_name, NULL, 10), &descriptor))
			visit(context, &descriptor);
	closedir(folder);
	return true;
}
