/* Writes any number of entries to a database atomically, in bounded memory. */
#ifndef CLI_COMMANDS_INTAKE_H
#define CLI_COMMANDS_INTAKE_H

#include "commands/database.h"

/* A small input is written as one batch, which creates no table. A larger input switches to a bulk
 * loader. */
typedef struct {
    database target;
    sks_batch *batch;
    size_t batch_bytes;
    sks_loader *loader;
    uint64_t count, replaced;
} intake;

/* Opens or creates the database, and starts to catch signals. Call intake_finish() afterwards,
 * whatever the result. */
outcome intake_begin(const arguments *given, const char *path, intake *into);

outcome intake_put(intake *into, sks_slice key, sks_slice value);

/* Commits if `so_far` is DONE. Otherwise the database is left unchanged, or is not created. */
outcome intake_finish(intake *into, outcome so_far);

/* Says how many entries were taken, as in "loaded 3 rows", and how many replaced earlier ones. */
void intake_report(const intake *into, const char *verb, const char *noun);

#endif
