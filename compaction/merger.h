/* A merger writes the new tables of one step of compaction (step.h). It changes no version. */
#ifndef COMPACTION_MERGER_H
#define COMPACTION_MERGER_H

#include "compaction/space.h"
#include "compaction/step.h"
#include "compaction/trainer.h"

/* The caller sets the fields down to `values`, and zeroes the rest. */
struct merger {
    struct store *store;
    struct progress *progress;
    const struct version *version;
    const struct step *step;
    const struct sizes *sizes;
    bool may_train;
    struct run_writer output;
    struct value_writer values;

    struct retention retention;
    struct numbers readers;
    struct table_array removed; /* The step's inputs. */
    struct table_array read;    /* The inputs that are not wholly deleted. */
    struct coding coding;
    bool is_cold; /* The step leaves neither its inputs nor its output in the page cache. */
};

/* Writes the outputs. For a trivial step, only finds the horizon of the retention. */
sks_status merger_run(struct merger *merger);

/* Frees the merger, and removes the output files that it still owns. */
void merger_free(struct merger *merger);

#endif
