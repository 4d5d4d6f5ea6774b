/* Writes frozen memtables to tables, oldest first. Whoever needs that done calls it: the background
 * job, a writer that has run out of memtables, or sks_flush(). */
#ifndef COMPACTION_FLUSH_H
#define COMPACTION_FLUSH_H

#include "base/os/mutex.h"
#include "compaction/backoff.h"
#include "compaction/trainer.h"
#include "version/store.h"

struct flusher {
    struct store *store;
    struct mutex mutex; /* held for a whole flush */
    struct backoff backoff;
    _Atomic uint64_t count, bytes;
    atomic_bool running;
    _Atomic uint64_t active_ns; /* when a flush last began or ended, or 0 */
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

/* Flushes until at most `keep` memtables are left, or none that is frozen. Soon after a failure it
 * repeats that failure instead, unless it is to `insist`. Only then does it also remove the logs.
 */
sks_status flush_down_to(struct flusher *flusher, size_t keep, bool insist);

/* Writes what a retention keeps of a memtable. */
sks_status flush_memtable(struct memtable *memtable, uint64_t ceiling, struct retention *retention,
                          struct run_writer *output);

#endif
