/* The jobs' scratch folders, in which a probe can leave files for its run. They all lie in one folder. */
#ifndef ASSAY_SCRATCH_H
#define ASSAY_SCRATCH_H

#include "disk_work.h"

/* With a journal, a job keeps its folder whatever its place in the list. */
struct path scratch_of(const char *root, const struct journal *journal, uint32_t job);

/* Makes the folder, or empties it. */
bool scratch_make_empty(const char *path, struct disk_work *disk, struct fault *fault);

bool scratch_is_empty(const char *path);

#endif
