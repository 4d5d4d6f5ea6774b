/* Where the writer and the checker find their files. Both start in the scratch directory of
 * run.py, which mounts the disk under test at `mounted`. */
#ifndef TESTS_POWER_PATHS_H
#define TESTS_POWER_PATHS_H

#include <inttypes.h>
#include <stdio.h>

#include "harness.h"

#define TRACE_PATH "trace"
#define MODEL_PATH "model"
#define DATABASE_PATH "mounted/db"

struct backup_path {
    char text[48];
};

/* The directory of the backup that a step makes. The result points into `path`. */
static inline const char *backup_path_of(uint64_t step, struct backup_path *path)
{
    if (snprintf(path->text, sizeof path->text, "mounted/backup-%" PRIu64, step) < 0)
        harness_fault("snprintf");
    return path->text;
}

#endif
