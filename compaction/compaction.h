/* Carries out jobs (picker.h), one at a time. Only this file changes runs that already exist. */
#ifndef COMPACTION_COMPACTION_H
#define COMPACTION_COMPACTION_H

#include "base/mutex.h"
#include "compaction/backoff.h"
#include "compaction/picker.h"
#include "version/store.h"

struct compactor {
    struct store *store;
    struct mutex mutex; /* held for a whole compaction, and for `backoff` */
    struct backoff backoff;
    atomic_bool stopping;
    _Atomic uint64_t count, bytes;
};

void compactor_init(struct compactor *compactor, struct store *store);

/* Makes long compactions give up with SKS_CLOSED. */
static inline void compactor_stop(struct compactor *compactor)
{
    atomic_store(&compactor->stopping, true);
}

static inline bool compactor_is_stopping(const struct compactor *compactor)
{
    return atomic_load(&compactor->stopping);
}

/* Fills in a job, or returns SKS_NOT_FOUND. */
typedef sks_status picker(void *context, const struct version *version, struct job *job);

enum compaction_mode {
    COMPACT_INSIST,  /* waits for its turn, and tries even soon after a failure */
    COMPACT_IF_FREE, /* SKS_CONFLICT if another is under way; repeats a recent failure */
};

/* Picks and runs one compaction. Returns SKS_NOT_FOUND if there was nothing to do. */
sks_status compact(struct compactor *compactor, enum compaction_mode mode, picker *choose,
                   void *context);

/* A picker that merges runs as when writes are pouring in. Its context is NULL, or points to
 * the number of old runs to leave alone. */
sks_status compaction_pick_busy(void *context, const struct version *version, struct job *job);

#endif
