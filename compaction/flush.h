/* The flusher writes frozen memtables to tables, oldest first. Any thread that needs a flush runs
 * the flush itself: the background job, a writer that has run out of memtables, or a caller of
 * sks_flush(). */
#ifndef COMPACTION_FLUSH_H
#define COMPACTION_FLUSH_H

#include "base/os/mutex.h"
#include "compaction/backoff.h"
#include "compaction/trainer.h"
#include "version/store.h"

struct flusher {
    struct store *store;
    struct mutex mutex; /* Held for the whole of a flush. */
    struct backoff backoff;
    _Atomic uint64_t count, bytes;
    atomic_bool running;
    _Atomic uint64_t active_ns; /* When a flush last began or ended, or 0. */
};

void flusher_init(struct flusher *flusher, struct store *store);

static inline uint64_t flusher_active_ns(const struct flusher *flusher)
{
    return flusher->active_ns;
}

static inline bool flusher_is_running(const struct flusher *flusher)
{
    return flusher->running;
}

/* Flushes until at most `keep` memtables are left, or until no frozen memtable is left. Soon after
 * a failure, the call returns that failure without trying again. With `insist`, the call always
 * tries, and also removes the flushed logs before it returns. */
sks_status flush_down_to(struct flusher *flusher, size_t keep, bool insist);

/* Writes the revisions of a memtable that the retention keeps. */
sks_status flush_memtable(struct memtable *memtable, uint64_t ceiling, struct retention *retention,
                          struct run_writer *output);

#endif
