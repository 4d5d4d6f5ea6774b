/* A superversion is what a read needs: the memtables and the version of one moment. It is
 * immutable, and `struct superversions` holds the current one.
 *
 * This is how memory and files are reclaimed. A superversion holds references to its memtables and
 * its version, and a version to its tables. A flush or a compaction changes none of them, but
 * publishes a new superversion. Each is freed with its last reference, and a table's file is
 * unlinked as soon as the manifest has dropped it: its mapping or descriptor keeps it readable
 * (version_set.c puts off the unlink for one that has neither).
 *
 * - An iterator holds a reference for its whole life, and so keeps its tables alive.
 * - A get is too short to pay for a shared counter. It pins the superversion by announcing it in
 *   its thread's record. One that has been replaced waits on a list until no thread announces it.
 * - A snapshot keeps no table alive. It is only a sequence, listed in snapshots.h, and each of its
 *   reads takes the current superversion. Flushes and compactions copy forward the revisions that
 *   it sees (retention.h). Only a snapshot of a read-only database holds a reference, since the
 *   writer does not know of it.
 *
 * Pin first, and read the visible sequence second. The other way round, a compaction in between
 * could drop the revisions that the sequence needs.
 */
#ifndef VERSION_SUPERVERSION_H
#define VERSION_SUPERVERSION_H

#include "base/os/mutex.h"
#include "base/os/thread.h"
#include "memtable/memtable.h"
#include "version/version.h"

/* A writer waits for a flush rather than exceed this many memtables: one that is being flushed, one
 * that absorbs a slow flush, and the active one. The limit bounds both the memory and the logs to
 * replay. */
enum { MEMTABLES_MAX = 3 };

struct superversion {
    struct version *version; /* NULL in a transaction's own superversion. */
    /* In a read-only database, the sequence number at which to read this superversion. If the files
     * were replaced, the next superversion may have a lower number, so a reader must take the
     * superversion and the number together. */
    uint64_t sequence;
    size_t memtable_count, capacity;
    struct superversion *next_retired;
    _Atomic size_t references;
    struct memtable *memtables[]; /* Oldest first. */
};

/* Returns an empty superversion with room for `capacity` memtables, or NULL if there is no
 * memory. */
struct superversion *superversion_create(size_t capacity);
void superversion_add(struct superversion *superversion,
                      struct memtable *memtable); /* Takes a reference to the memtable. */
void superversion_retain(struct superversion *superversion);
void superversion_release(struct superversion *superversion); /* Ignores NULL. */

/* Each thread has one such record for its reads. */
struct reader {
    struct thread_record record;
    _Atomic(const struct superversion *) pinned; /* Other threads scan this field. */
    struct table_scratch scratch;                /* Used only while a superversion is pinned. */
};

extern _Thread_local struct reader *this_reader;

struct reader *reader_register(void);

/* Returns the calling thread's record. Returns NULL if there is no memory for a record, or if the
 * record is in use, because a callback may read one database in the middle of a read of another. */
static inline struct reader *reader_if_free(void)
{
    struct reader *reader = this_reader != NULL ? this_reader : reader_register();
    const bool free =
        reader != NULL && atomic_load_explicit(&reader->pinned, memory_order_relaxed) == NULL;
    return free ? reader : NULL;
}

struct superversions {
    _Atomic(struct superversion *) current; /* Replaced under `mutex`. */
    _Alignas(CACHE_LINE) struct mutex mutex;
    struct superversion *retired; /* Guarded by `mutex`. */
};

void superversions_init(struct superversions *superversions);
void superversions_free(struct superversions *superversions);

/* Returns the current superversion, which stays valid until superversions_unpin(). A thread can pin
 * only one superversion at a time. */
static inline struct superversion *superversions_pin(struct superversions *superversions,
                                                     struct reader *reader)
{
    assert(atomic_load_explicit(&reader->pinned, memory_order_relaxed) == NULL);
    for (struct superversion *superversion = atomic_load(&superversions->current);;) {
        /* This store is sequentially consistent, like the scan in superversions_reclaim(). So
         * either that scan sees the announcement, or the load below sees the replacement. */
        atomic_store(&reader->pinned, superversion);
        struct superversion *now = atomic_load(&superversions->current);
        if (now == superversion)
            return superversion;
        superversion = now;
    }
}

static inline void superversions_unpin(struct reader *reader)
{
    /* This release pairs with the scan, so the thread's reads are over before the superversion is
     * freed. */
    atomic_store_explicit(&reader->pinned, NULL, memory_order_release);
}

/* Returns the current superversion with a reference. This costs more than pinning. */
struct superversion *superversions_retain(struct superversions *superversions);

/* Returns only the current version, with a reference. Long work uses this function so that it keeps
 * no memtable alive. */
struct version *superversions_retain_version(struct superversions *superversions);

/* Allocates the superversion for a later superversions_publish(), so that publishing cannot
 * fail. */
struct superversion *superversions_draft(struct superversions *superversions);

/* A change to the current superversion. Each field may be NULL. */
struct superversion_change {
    struct version *version;
    struct memtable *add;
    const struct memtable *drop;
};

/* Fills the draft with the current superversion plus the change, and makes the draft current. */
void superversions_publish(struct superversions *superversions, struct superversion *draft,
                           struct superversion_change change);

/* Makes a complete superversion current, and takes over the caller's reference. */
void superversions_replace(struct superversions *superversions, struct superversion *superversion);

/* Releases the replaced superversions that no thread has pinned. Returns true if none is left. */
bool superversions_reclaim(struct superversions *superversions);

#endif
