/* The compactor runs the steps of compaction (step.h). No other file changes runs that already
 * exist.
 *
 * Each step is durable when it ends, and its input tables are then removed. Steps on different key
 * ranges can run at the same time. While a step runs, no table that overlaps the step's key range
 * is picked for another step or moved to an older run.
 */
#ifndef COMPACTION_COMPACTION_H
#define COMPACTION_COMPACTION_H

#include "base/os/mutex.h"
#include "compaction/backoff.h"
#include "compaction/picker.h"
#include "version/store.h"

struct compactor {
    struct store *store;
    /* Held while a step is picked or applied. It also guards the next six fields. */
    struct mutex mutex;
    struct condition step_ended;
    struct extent_array running_extents;
    bool is_collecting; /* One of the running steps is collecting garbage (garbage.h). */
    /* The number of threads that are waiting for the running steps to end. */
    atomic_uint insisting;
    struct backoff backoff;
    /* After a step has run out of space, this records the state of the disk at that time.
     * Background compaction pauses for longer until that state changes. */
    struct out_of_space {
        uint64_t edits, free_bytes;
        struct backoff backoff;
    } out_of_space;
    atomic_uint running;
    atomic_bool stopping;
    _Atomic uint64_t count, bytes;
};

void compactor_init(struct compactor *compactor, struct store *store);
void compactor_free(struct compactor *compactor);

/* Returns how long to wait before retrying after a failure. */
uint64_t compactor_pause_ms(struct compactor *compactor);

/* While `stopping` is set, running steps give up with SKS_CLOSED. */
static inline void compactor_set_stopping(struct compactor *compactor, bool stopping)
{
    atomic_store(&compactor->stopping, stopping);
}

static inline bool compactor_is_stopping(const struct compactor *compactor)
{
    return atomic_load(&compactor->stopping);
}

static inline bool compactor_is_running(const struct compactor *compactor)
{
    return atomic_load(&compactor->running) > 0;
}

/* A picker fills in the next step, and says whether there is one. The input describes a database
 * under heavy writing, and the picker may adjust it. */
typedef sks_status picker(void *context, struct picker_input *input, struct step *step,
                          bool *picked);

enum compaction_mode {
    COMPACT_INSIST, /* Waits until no other step is running, and tries even soon after a failure. */
    /* Does not wait, returns a recent failure instead of trying again, and trains no codebook. */
    COMPACT_IF_FREE,
    /* Works like COMPACT_IF_FREE, but may train a codebook. After running out of space, it tries
     * again only when the state of the disk has changed. */
    COMPACT_IN_BACKGROUND,
};

enum step_outcome {
    STEP_TAKEN,
    STEP_NONE_DUE,
    STEP_BLOCKED, /* Other steps are under way, and one may be due once they have ended. */
};

/* Picks and runs one step. The outcome is meaningful only after SKS_OK. */
sks_status compact(struct compactor *compactor, enum compaction_mode mode, picker *choose,
                   void *context, enum step_outcome *outcome);

/* Returns the picker's input for a version under heavy writing, with no step running. */
struct picker_input compaction_picker_input(struct store *store, const struct version *version);

/* The picker of a writer that has to compact, because background work has not kept up. That work
 * may never get to run, so the writer collects garbage too. The context is not used. */
sks_status compaction_pick_busy(void *context, struct picker_input *input, struct step *step,
                                bool *picked);

#endif
