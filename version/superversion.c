#include "version/superversion.h"

#include <stdlib.h>

#include "base/os/mutex.h"
#include "base/references.h"

_Thread_local struct reader *this_reader;

static void free_scratch(struct thread_record *record)
{
    table_scratch_free(&((struct reader *)record)->scratch);
    this_reader = NULL;
}

static void unpin_absent(struct thread_record *record)
{
    superversions_unpin((struct reader *)record);
}

static struct thread_registry readers = {
    .record_size = sizeof(struct reader), .at_exit = free_scratch, .at_fork = unpin_absent};

AT_LOAD static void init_readers(void)
{
    thread_registry_init(&readers);
}

struct reader *reader_register(void)
{
    return this_reader = (struct reader *)thread_register(&readers);
}

struct superversion *superversion_create(size_t capacity)
{
    struct superversion *superversion =
        calloc(1, sizeof *superversion + capacity * sizeof(struct memtable *));
    if (superversion != NULL) {
        atomic_init(&superversion->references, 1);
        superversion->capacity = capacity;
    }
    return superversion;
}

void superversion_add(struct superversion *superversion, struct memtable *memtable)
{
    assert(superversion->memtable_count < superversion->capacity);
    memtable_retain(memtable);
    superversion->memtables[superversion->memtable_count++] = memtable;
}

void superversion_retain(struct superversion *superversion)
{
    reference_take(&superversion->references);
}

void superversion_release(struct superversion *superversion)
{
    if (superversion == NULL || !reference_drop(&superversion->references))
        return;
    for (size_t i = 0; i < superversion->memtable_count; i++)
        memtable_release(superversion->memtables[i]);
    version_release(superversion->version);
    free(superversion);
}

void superversions_init(struct superversions *superversions)
{
    *superversions = (struct superversions){.retired = NULL};
    mutex_init(&superversions->mutex);
}

static void release_list(struct superversion *superversion)
{
    while (superversion != NULL) {
        struct superversion *next = superversion->next_retired;
        superversion_release(superversion);
        superversion = next;
    }
}

void superversions_free(struct superversions *superversions)
{
    release_list(superversions->retired);
    superversion_release(atomic_load(&superversions->current));
}

struct superversion *superversions_retain(struct superversions *superversions)
{
    mutex_lock(&superversions->mutex);
    struct superversion *superversion = atomic_load(&superversions->current);
    if (superversion != NULL)
        superversion_retain(superversion);
    mutex_unlock(&superversions->mutex);
    return superversion;
}

struct version *superversions_retain_version(struct superversions *superversions)
{
    mutex_lock(&superversions->mutex);
    struct version *version = atomic_load(&superversions->current)->version;
    version_retain(version);
    mutex_unlock(&superversions->mutex);
    return version;
}

struct superversion *superversions_draft(struct superversions *superversions)
{
    mutex_lock(&superversions->mutex);
    const size_t count = atomic_load(&superversions->current)->memtable_count;
    mutex_unlock(&superversions->mutex);
    /* Only recovery makes more than MEMTABLES_MAX. */
    return superversion_create(MAX(count, MEMTABLES_MAX));
}

static void replace_locked(struct superversions *superversions, struct superversion *superversion)
    REQUIRES(superversions->mutex)
{
    assert_locked(&superversions->mutex);
    /* This exchange pairs with the loads in superversions_pin(), so a reader sees a complete
     * superversion. */
    struct superversion *old = atomic_exchange(&superversions->current, superversion);
    if (old != NULL) {
        old->next_retired = superversions->retired;
        superversions->retired = old;
    }
}

void superversions_publish(struct superversions *superversions, struct superversion *draft,
                           struct superversion_change change)
{
    mutex_lock(&superversions->mutex);
    const struct superversion *old = atomic_load(&superversions->current);
    /* Memtables are flushed oldest first. */
    assert(change.drop == NULL || change.drop == old->memtables[0]);
    draft->version = change.version != NULL ? change.version : old->version;
    version_retain(draft->version);
    for (size_t i = 0; i < old->memtable_count; i++)
        if (old->memtables[i] != change.drop)
            superversion_add(draft, old->memtables[i]);
    if (change.add != NULL)
        superversion_add(draft, change.add);
    replace_locked(superversions, draft);
    mutex_unlock(&superversions->mutex);
}

void superversions_replace(struct superversions *superversions, struct superversion *superversion)
{
    mutex_lock(&superversions->mutex);
    replace_locked(superversions, superversion);
    mutex_unlock(&superversions->mutex);
}

static bool is_announced(const struct superversion *superversion)
{
    for (struct thread_record *at = thread_first(&readers); at != NULL; at = at->next)
        if (atomic_load(&((struct reader *)at)->pinned) == superversion)
            return true;
    return false;
}

bool superversions_reclaim(struct superversions *superversions)
{
    struct superversion *unused = NULL;
    mutex_lock(&superversions->mutex);
    for (struct superversion **link = &superversions->retired; *link != NULL;) {
        struct superversion *superversion = *link;
        if (is_announced(superversion)) {
            link = &superversion->next_retired;
        } else {
            *link = superversion->next_retired;
            superversion->next_retired = unused;
            unused = superversion;
        }
    }
    const bool all = superversions->retired == NULL;
    mutex_unlock(&superversions->mutex);
    release_list(unused);
    return all;
}
