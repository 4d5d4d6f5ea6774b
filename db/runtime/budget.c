#include "db/runtime/budget.h"

#include <limits.h>
#include <stdlib.h>

#include "base/os/fork.h"
#include "base/references.h"

enum {
    BUDGET_LEAST = 8 << 20,
    /* A smaller memtable is not flushed for the budget's sake, because keeping track of its table
     * would take nearly as much memory. */
    FLUSH_LEAST = 32 << 10,
    /* A compaction step takes about this much memory: the hashes of a table's keys, the output
     * buffers, and a read buffer for each run. */
    STEP_MEMORY = 32 << 20,
};

struct sks_budget {
    size_t limit;
    unsigned fork_count; /* The fork count of the process that created the budget. */
    struct row_cache rows;
    _Atomic size_t references;
    /* The number of members whose active memtable is large enough to flush. */
    _Atomic size_t writing_count;
    struct mutex mutex;
    struct membership *members; /* Guarded by `mutex`. */
    struct memory_account account;
};

static size_t memtable_share(const sks_budget *budget)
{
    return budget->limit / 16 * 6;
}

sks_status sks_budget_create(size_t bytes, sks_budget **budget)
{
    REQUIRE(budget);
    *budget = NULL;
    if (bytes < BUDGET_LEAST)
        return FAIL(SKS_INVALID, "a budget of %zu bytes is under 8 MiB", bytes);
    sks_budget *made = malloc(sizeof *made);
    if (made == NULL)
        return fail_memory();
    *made = (sks_budget){.limit = bytes, .fork_count = fork_count, .references = 1};
    mutex_init(&made->mutex);
    const sks_status status = row_cache_init(&made->rows, bytes / 16);
    if (status != SKS_OK) {
        free(made);
        return status;
    }
    *budget = made;
    return SKS_OK;
}

void sks_budget_destroy(sks_budget *budget)
{
    if (budget == NULL || budget->fork_count != fork_count || !reference_drop(&budget->references))
        return;
    for (enum memory_use use = 0; use < MEMORY_USES; use++)
        assert(memory_account_held(&budget->account, use) == 0);
    row_cache_free(&budget->rows);
    free(budget);
}

static void fit_store(sks_budget *budget, struct store *store)
{
    struct directory *directory = &store->directory;
    /* With its hash index, a memtable takes up to an eighth more than its size. */
    directory->memtable_size =
        MIN(directory->memtable_size, memtable_share(budget) / MEMTABLES_MAX / 9 * 8);
    directory->settings.metadata_limit = budget->limit / 16 * 5;
    directory->settings.keys_limit = MAX(budget->limit / 256, 1 << 16);
    directory->settings.buffer_limit = budget->limit / 64;
    store->arenas.is_budgeted = true;
    store->account.shared = &budget->account;
    store->rows = row_cache_share(&budget->rows);
}

sks_status budget_join(sks_budget *budget, struct membership *member, struct store *store,
                       struct job *flushing)
{
    if (budget->fork_count != fork_count)
        return FAIL(SKS_INVALID, "the budget was made before a fork; make another in this process");
    reference_take(&budget->references);
    fit_store(budget, store);
    member->budget = budget;
    member->flushing = flushing;
    atomic_fetch_add(&budget->account.databases, 1);
    mutex_lock(&budget->mutex);
    member->next = budget->members;
    if (member->next != NULL)
        member->next->link = &member->next;
    member->link = &budget->members;
    budget->members = member;
    mutex_unlock(&budget->mutex);
    return SKS_OK;
}

void budget_leave(struct membership *member)
{
    sks_budget *budget = member->budget;
    if (budget == NULL)
        return;
    budget_note_active(member, NULL);
    atomic_fetch_sub(&budget->account.databases, 1);
    mutex_lock(&budget->mutex);
    *member->link = member->next;
    if (member->next != NULL)
        member->next->link = member->link;
    mutex_unlock(&budget->mutex);
}

void budget_release(struct membership *member)
{
    sks_budget_destroy(member->budget);
}

unsigned budget_steps(const struct membership *member)
{
    return member->budget != NULL
               ? (unsigned)MIN(MAX(member->budget->limit / 4 / STEP_MEMORY, 1), UINT_MAX)
               : UINT_MAX;
}

static void ask_fullest_to_flush(sks_budget *budget)
{
    size_t active = 0;
    size_t most = 0;
    struct membership *fullest = NULL;
    mutex_lock(&budget->mutex);
    for (struct membership *member = budget->members; member != NULL; member = member->next) {
        const size_t bytes = member->asked ? 0 : member->active;
        active += bytes;
        fullest = bytes > most ? member : fullest;
        most = MAX(most, bytes);
    }
    if (fullest != NULL && active > memtable_share(budget) / 2) {
        fullest->asked = true;
        job_wake(fullest->flushing);
    }
    mutex_unlock(&budget->mutex);
}

void budget_note_active(struct membership *member, const struct memtable *memtable)
{
    sks_budget *budget = member->budget;
    if (budget == NULL)
        return;
    const size_t active =
        memtable != NULL && memtable_bytes(memtable) >= FLUSH_LEAST ? memtable_memory(memtable) : 0;
    if (memtable == NULL)
        member->asked = false;
    if (active == member->active)
        return;
    budget->writing_count += (size_t)(active > 0) - (size_t)(member->active > 0);
    member->active = active;
    if (active > 0 &&
        memory_account_held(&budget->account, MEMORY_MEMTABLES) > memtable_share(budget) / 2)
        ask_fullest_to_flush(budget);
}

/* A database that holds little memory may go on writing, so a database with a slow disk or an old
 * iterator stops no other. All such small databases together hold at most a quarter of the
 * memtables' share. */
bool budget_is_overdrawn(const struct membership *member)
{
    const sks_budget *budget = member->budget;
    if (budget == NULL ||
        memory_account_held(&budget->account, MEMORY_MEMTABLES) <= memtable_share(budget))
        return false;
    const size_t writing = budget->writing_count; /* A concurrent freeze may have made it 0. */
    return member->active > memtable_share(budget) / 4 / MAX(writing, 1);
}
