/* The compactor runs the steps of compaction (step.h). No other file changes runs that already
 * exist.
 *
 * Each step is durable when it ends, and its input tables are then removed. Steps on different key
 * ranges can run at the same time. While a step runs, no table that overlaps the step's key range
 * is picked for another step or moved to an older run.
 *
 * A step may use the disk's reserve (space.h) only if it is the only step on that disk, and only if
 * removing its inputs really frees their space. A step that meets a damaged table sets the table
 * aside, and the picker then passes over every step that would read that table.
 */
#ifndef COMPACTION_COMPACTION_H
#define COMPACTION_COMPACTION_H

#include "base/os/mutex.h"
#include "compaction/backoff.h"
#include "compaction/picker.h"
#include "version/store.h"

struct compactor {
    struct store *store;
    /* Held while a step is picked or applied. It also guards the next seven fields. */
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
    size_t turn; /* As in struct picker_input. */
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

/* A picker fills in the next step, and says whether there is one. */
typedef sks_status picker(void *context, const struct picker_input *input, struct step *step,
                          bool *picked);

enum urgency {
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
    STEP_BLOCKED, /* A step may be due once other steps or readers have ended. */
};

/* Runs one step that is due in this mode. The outcome is meaningful only after SKS_OK, and is never
 * STEP_BLOCKED with COMPACT_INSIST. */
sks_status compact(struct compactor *compactor, enum urgency urgency, enum mode mode,
                   enum step_outcome *outcome);

/* Works like compact() with COMPACT_INSIST, for a picker of goal.h. `progress` may be NULL. */
sks_status compact_with(struct compactor *compactor, picker *choose, void *context,
                        struct progress *progress, enum step_outcome *outcome);

/* Returns the picker's input for a version, without the fields that follow `sizes`. */
struct picker_input compaction_picker_input(struct store *store, const struct version *version,
                                            enum mode mode);

/* Returns how long it is until a table that was set aside is tried again. That is 0 if there is no
 * such table, and UINT64_MAX if none will be tried again. */
uint64_t compactor_set_aside_ms(const struct compactor *compactor);

#endif
