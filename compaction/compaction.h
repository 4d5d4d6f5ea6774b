/* Carries out steps (step.h). Only this file changes runs that already exist.
 *
 * Each step is durable when it ends, and its inputs are then removed. Steps on different keys run
 * at once: each claims its extent, and nothing that reaches into a claim is picked or sinks.
 */
#ifndef COMPACTION_COMPACTION_H
#define COMPACTION_COMPACTION_H

#include "base/os/mutex.h"
#include "compaction/backoff.h"
#include "compaction/picker.h"
#include "version/store.h"

struct compactor {
    struct store *store;
    struct mutex mutex; /* held while a step is picked or applied, and for the next five fields */
    struct condition step_ended;
    struct extent_array running_extents;
    atomic_uint insisting; /* threads that are waiting for the steps under way */
    struct backoff backoff;
    /* After a step ran out of space: what there was, and a longer pause until that changes. */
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

/* How long to wait after a failure. */
uint64_t compactor_pause_ms(struct compactor *compactor);

/* Makes long steps give up with SKS_CLOSED, or no longer. */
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

/* Fills in a step, and says whether there is one. The outlook is that of a busy database. */
typedef sks_status picker(void *context, struct picker_input *input, struct step *step,
                          bool *picked);

enum compaction_mode {
    COMPACT_INSIST, /* waits until no step is under way, and tries even soon after a failure */
    /* Does not wait, repeats a recent failure instead of trying again, and trains no codebook. */
    COMPACT_IF_FREE,
    COMPACT_IN_BACKGROUND, /* the same, but after a want of space it waits for something to change
                            */
};

enum step_outcome {
    STEP_TAKEN,
    STEP_NONE_DUE,
    STEP_BLOCKED, /* Other steps are under way, and one may be due once they have ended. */
};

/* Picks and runs one step. The outcome is meaningful only after SKS_OK. */
sks_status compact(struct compactor *compactor, enum compaction_mode mode, picker *choose,
                   void *context, enum step_outcome *outcome);

/* The outlook of a version while writes pour in, with no step under way. */
struct picker_input compaction_picker_input(struct store *store, const struct version *version);

/* pick_for_shape() as a picker, which takes no context. */
sks_status compaction_pick_busy(void *context, struct picker_input *input, struct step *step,
                                bool *picked);

#endif
