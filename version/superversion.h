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

/* A writer waits for a flush rather than add a memtable to this many: one that is being flushed,
 * one that absorbs a slow flush, and its own. That bounds memory, and the logs to replay. */
enum { MEMTABLES_MAX = 3 };

struct superversion {
    struct version *version; /* NULL in a transaction's own superversion */
    /* In a read-only database, the sequence to read it at. The next superversion may have a lower
     * one, if the files were replaced, so the two must be taken together. */
    uint64_t sequence;
    size_t memtable_count, capacity;
    struct superversion *next_retired;
    _Atomic size_t references;
    struct memtable *memtables[]; /* oldest first */
};

/* An empty superversion with room for `capacity` memtables, or NULL. */
struct superversion *superversion_create(size_t capacity);
void superversion_add(struct superversion *superversion,
                      struct memtable *memtable); /* takes a reference */
void superversion_retain(struct superversion *superversion);
void superversion_release(struct superversion *superversion); /* NULL is ignored */

/* What a thread keeps for its reads. */
struct reader {
    struct thread_record record;
    _Atomic(const struct superversion *) pinned; /* which other threads scan */
    struct table_scratch scratch;                /* in use only while it pins */
};

extern _Thread_local struct reader *this_reader;

struct reader *reader_register(void);

/* This thread's record, or NULL if there is no memory for it or it is in use: a callback may read
 * one database in the middle of a read of another. */
static inline struct reader *reader_if_free(void)
{
    struct reader *reader = this_reader != NULL ? this_reader : reader_register();
    const bool free =
        reader != NULL && atomic_load_explicit(&reader->pinned, memory_order_relaxed) == NULL;
    return free ? reader : NULL;
}

struct superversions {
    _Atomic(struct superversion *) current; /* replaced under `mutex` */
    _Alignas(CACHE_LINE) struct mutex mutex;
    struct superversion *retired; /* under `mutex` */
};

void superversions_init(struct superversions *superversions);
void superversions_free(struct superversions *superversions);

/* Returns the current superversion, which lasts until superversions_unpin(). A thread pins one at a
 * time. */
static inline struct superversion *superversions_pin(struct superversions *superversions,
                                                     struct reader *reader)
{
    assert(atomic_load_explicit(&reader->pinned, memory_order_relaxed) == NULL);
    for (struct superversion *superversion = atomic_load(&superversions->current);;) {
        /* Sequentially consistent, like the scan in superversions_reclaim(): either that sees the
         * announcement, or the load below sees the replacement. */
        atomic_store(&reader->pinned, superversion);
        struct superversion *now = atomic_load(&superversions->current);
        if (now == superversion)
            return superversion;
        superversion = now;
    }
}

static inline void superversions_unpin(struct reader *reader)
{
    /* Release: pairs with the scan, so our reads are over before the superversion is freed. */
    atomic_store_explicit(&reader->pinned, NULL, memory_order_release);
}

/* Returns the current superversion with a reference, for work that is not in a hurry. */
struct superversion *superversions_retain(struct superversions *superversions);

/* Only its version, for long work during which the memtables should not linger. */
struct version *superversions_retain_version(struct superversions *superversions);

/* Makes room for a later superversions_publish(), so that it cannot fail. */
struct superversion *superversions_draft(struct superversions *superversions);

/* A change to the current superversion. Each field may be NULL. */
struct superversion_change {
    struct version *version;
    struct memtable *add;
    const struct memtable *drop;
};

/* Fills the draft with the changed current superversion, and makes it current. */
void superversions_publish(struct superversions *superversions, struct superversion *draft,
                           struct superversion_change change);

/* Makes a whole superversion current, and takes over its reference. */
void superversions_replace(struct superversions *superversions, struct superversion *superversion);

/* Releases the replaced superversions that no thread announces. True if none is left. */
bool superversions_reclaim(struct superversions *superversions);

#endif
