/* A superversion is one immutable set of memtables and tables. `struct superversions` holds the
 * current one.
 *
 * A reader pins it without a lock or a shared counter, by announcing it in its thread's record. A
 * superversion that has been replaced is released once no thread announces it.
 *
 * Pin first, and read the visible sequence second. The other way round, a compaction in between
 * could drop the revisions that the sequence needs.
 */
#ifndef VERSION_SUPERVERSION_H
#define VERSION_SUPERVERSION_H

#include "base/thread.h"
#include "memtable/memtable.h"
#include "version/version.h"

/* A writer waits for a flush rather than add a memtable to this many. */
enum { MEMTABLES_MAX = 3 };

struct superversion {
    struct version *version; /* NULL in a transaction's own superversion */
    /* In a read-only database, the sequence to read it at. The next superversion may have a lower
     * one, if the files were replaced, so the two must be taken together. */
    uint64_t sequence;
    size_t memtable_count;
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

struct superversions {
    _Atomic(struct superversion *) current; /* replaced under `mutex` */
    _Alignas(CACHE_LINE) pthread_mutex_t mutex;
    struct superversion *retired; /* under `mutex` */
};

void superversions_init(struct superversions *superversions);
void superversions_free(struct superversions *superversions);

/* Returns the current superversion, which lasts until superversions_unpin(). A thread pins one at a
 * time. */
static inline struct superversion *superversions_pin(struct superversions *superversions,
                                                     struct thread *thread)
{
    for (struct superversion *superversion = atomic_load(&superversions->current);;) {
        /* Sequentially consistent, like the scan in superversions_reclaim(): either that sees the
         * announcement, or the load below sees the replacement. */
        atomic_store(&thread->superversion, superversion);
        struct superversion *now = atomic_load(&superversions->current);
        if (now == superversion)
            return superversion;
        superversion = now;
    }
}

static inline void superversions_unpin(struct thread *thread)
{
    /* Release: pairs with the scan, so our reads are over before the superversion is freed. */
    atomic_store_explicit(&thread->superversion, NULL, memory_order_release);
}

/* Returns the current superversion with a reference, for work that is not in a hurry. */
struct superversion *superversions_retain(struct superversions *superversions);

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
