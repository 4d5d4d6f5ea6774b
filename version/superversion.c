#include "version/superversion.h"

#include <stdlib.h>

#include "base/mutex.h"
#include "base/references.h"

struct version *version_create(size_t capacity)
{
    struct version *version = calloc(1, sizeof *version + capacity * sizeof(struct memtable *));
    if (version != NULL)
        atomic_init(&version->references, 1);
    return version;
}

void version_add(struct version *version, struct memtable *memtable)
{
    memtable_retain(memtable);
    version->memtables[version->memtable_count++] = memtable;
}

void version_retain(struct version *version)
{
    reference_take(&version->references);
}

void version_release(struct version *version)
{
    if (version == NULL || !reference_drop(&version->references))
        return;
    for (size_t i = 0; i < version->memtable_count; i++)
        memtable_release(version->memtables[i]);
    layout_release(version->layout);
    free(version);
}

void versions_init(struct versions *versions)
{
    *versions = (struct versions){.retired = NULL};
    mutex_init(&versions->mutex);
}

static void release_list(struct version *version)
{
    while (version != NULL) {
        struct version *next = version->next_retired;
        version_release(version);
        version = next;
    }
}

void versions_free(struct versions *versions)
{
    release_list(versions->retired);
    version_release(atomic_load(&versions->current));
}

struct version *versions_retain(struct versions *versions)
{
    mutex_lock(&versions->mutex);
    struct version *version = atomic_load(&versions->current);
    if (version != NULL)
        version_retain(version);
    mutex_unlock(&versions->mutex);
    return version;
}

struct version *versions_draft(struct versions *versions)
{
    mutex_lock(&versions->mutex);
    const size_t count = atomic_load(&versions->current)->memtable_count;
    mutex_unlock(&versions->mutex);
    return version_create(MAX(count, MEMTABLES_MAX)); /* only recovery goes past that many */
}

static void replace_locked(struct versions *versions, struct version *version)
{
    /* Pairs with the loads in versions_pin(), so a reader sees the version whole. */
    struct version *old = atomic_exchange(&versions->current, version);
    if (old != NULL) {
        old->next_retired = versions->retired;
        versions->retired = old;
    }
}

void versions_publish(struct versions *versions, struct version *draft,
                      struct version_change change)
{
    mutex_lock(&versions->mutex);
    const struct version *old = atomic_load(&versions->current);
    draft->layout = change.layout != NULL ? change.layout : old->layout;
    layout_retain(draft->layout);
    for (size_t i = 0; i < old->memtable_count; i++)
        if (old->memtables[i] != change.drop)
            version_add(draft, old->memtables[i]);
    if (change.add != NULL)
        version_add(draft, change.add);
    replace_locked(versions, draft);
    mutex_unlock(&versions->mutex);
}

void versions_replace(struct versions *versions, struct version *version)
{
    mutex_lock(&versions->mutex);
    replace_locked(versions, version);
    mutex_unlock(&versions->mutex);
}

static bool is_announced(const struct version *version)
{
    for (struct thread *thread = thread_first(); thread != NULL; thread = thread->next)
        if (atomic_load(&thread->version) == version)
            return true;
    return false;
}

bool versions_reclaim(struct versions *versions)
{
    struct version *unused = NULL;
    mutex_lock(&versions->mutex);
    for (struct version **link = &versions->retired; *link != NULL;) {
        struct version *version = *link;
        if (is_announced(version)) {
            link = &version->next_retired;
        } else {
            *link = version->next_retired;
            version->next_retired = unused;
            unused = version;
        }
    }
    const bool all = versions->retired == NULL;
    mutex_unlock(&versions->mutex);
    release_list(unused);
    return all;
}
