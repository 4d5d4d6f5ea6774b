/* A version is one immutable set of memtables and tables. `struct versions` holds the current one.
 *
 * A reader pins it without a lock or a shared counter, by announcing it in its thread's record. A
 * version that has been replaced is released once no thread announces it.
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

struct version {
    struct layout *layout; /* NULL in a transaction's own version */
    /* In a read-only database, the sequence to read it at. The next version may have a lower one,
     * if the files were replaced, so the two must be taken together. */
    uint64_t sequence;
    size_t memtable_count;
    struct version *next_retired;
    _Atomic size_t references;
    struct memtable *memtables[]; /* oldest first */
};

/* An empty version with room for `capacity` memtables, or NULL. */
struct version *version_create(size_t capacity);
void version_add(struct version *version, struct memtable *memtable); /* takes a reference */
void version_retain(struct version *version);
void version_release(struct version *version); /* NULL is ignored */

struct versions {
    _Atomic(struct version *) current; /* replaced under `mutex` */
    _Alignas(CACHE_LINE) pthread_mutex_t mutex;
    struct version *retired; /* under `mutex` */
};

void versions_init(struct versions *versions);
void versions_free(struct versions *versions);

/* Returns the current version, which lasts until versions_unpin(). A thread pins one at a time. */
static inline struct version *versions_pin(struct versions *versions, struct thread *thread)
{
    for (struct version *version = atomic_load(&versions->current);;) {
        /* Sequentially consistent, like the scan in versions_reclaim(): either that sees the
         * announcement, or the load below sees the replacement. */
        atomic_store(&thread->version, version);
        struct version *now = atomic_load(&versions->current);
        if (now == version)
            return version;
        version = now;
    }
}

static inline void versions_unpin(struct thread *thread)
{
    /* Release: pairs with the scan, so our reads are over before the version is freed. */
    atomic_store_explicit(&thread->version, NULL, memory_order_release);
}

/* Returns the current version with a reference, for work that is not in a hurry. */
struct version *versions_retain(struct versions *versions);

/* Makes room for a later versions_publish(), so that it cannot fail. */
struct version *versions_draft(struct versions *versions);

/* A change to the current version. Each field may be NULL. */
struct version_change {
    struct layout *layout;
    struct memtable *add;
    const struct memtable *drop;
};

/* Fills the draft with the changed current version, and makes it current. */
void versions_publish(struct versions *versions, struct version *draft,
                      struct version_change change);

/* Makes a whole version current, and takes over its reference. */
void versions_replace(struct versions *versions, struct version *version);

/* Releases the replaced versions that no thread announces. True if none is left. */
bool versions_reclaim(struct versions *versions);

#endif
