#include "db/transaction.h"

#include "base/os/clock.h"

/* A small transaction takes 2 KiB. Each further memtable is 8 times the last, up to 64 MiB, so a
 * get looks in few of them. */
enum { FIRST_MEMTABLE_SIZE = 2 << 10, MEMTABLE_GROWTH_BITS = 3, MEMTABLE_GROWTHS_MAX = 5 };

/* Replaces the own superversion by one with a further, larger memtable. Iterators keep the old one.
 */
static sks_status add_memtable(struct transaction *transaction, const struct order *order,
                               const struct memtable_batch *batch)
{
    const size_t count = transaction->own != NULL ? transaction->own->memtable_count : 0;
    const size_t size = (size_t)FIRST_MEMTABLE_SIZE
                        << MEMTABLE_GROWTH_BITS * MIN(count, MEMTABLE_GROWTHS_MAX);
    struct superversion *superversion = superversion_create(count + 1);
    struct memtable *memtable = memtable_create(order, NULL, size, batch);
    if (superversion == NULL || memtable == NULL) {
        superversion_release(superversion);
        memtable_release(memtable);
        return fail_memory();
    }
    for (size_t i = 0; i < count; i++)
        superversion_add(superversion, transaction->own->memtables[i]);
    superversion_add(superversion, memtable);
    memtable_release(memtable);
    superversion_release(transaction->own);
    transaction->own = superversion;
    return SKS_OK;
}

static struct memtable *newest_memtable(const struct transaction *transaction)
{
    const struct superversion *own = transaction->own;
    return own != NULL ? own->memtables[own->memtable_count - 1] : NULL;
}

sks_status transaction_write(struct transaction *transaction, const struct order *order,
                             struct memtable_batch *batch)
{
    if (batch->writes.size == 0)
        return SKS_OK;
    if (batch->writes.size > SKS_MAX_BATCH_SIZE - transaction->writes.size)
        return FAIL(SKS_INVALID, "the transaction would pass the limit of %zu bytes",
                    SKS_MAX_BATCH_SIZE);
    TRY(buffer_reserve(&transaction->writes, batch->writes.size));
    if (!memtable_fits(newest_memtable(transaction), batch))
        TRY(add_memtable(transaction, order, batch));
    TRY(memtable_apply(newest_memtable(transaction), batch,
                       transaction_own_sequence(transaction) + 1));
    transaction->own_count += memtable_batch_count(batch);
    return buffer_append(&transaction->writes, batch->writes.data, batch->writes.size);
}

/* Each try checks what was loaded during the last, so it is shorter. The last holds the lock. */
enum { UNLOCKED_TRIES = 3 };

struct validation {
    struct store *store;
    struct commit *commit;
    const struct read_set *reads;
    const struct snapshot *snapshot; /* that was read */
    struct watch watch;
    struct table_array loaded; /* taken over from the watch, as is the next field */
    bool overlapped;
    unsigned tries;
    bool watching, again;
};

static sks_status check_visible_writes(const struct validation *validation)
{
    struct store *store = validation->store;
    struct read_view present = {.superversion = superversions_retain(&store->superversions)};
    present.sequence = sequencer_visible(&store->sequencer);
    const sks_status status =
        read_set_check(validation->reads, &present, &store->directory.settings.order,
                       validation->snapshot->sequence);
    superversion_release(present.superversion);
    return status;
}

static void release_tables(struct table_array *tables)
{
    for (size_t i = 0; i < tables->count; i++)
        table_release(tables->items[i]);
    ARRAY_FREE(tables);
}

static sks_status check_loads(struct validation *validation)
{
    if (validation->overlapped)
        return check_visible_writes(validation);
    for (size_t i = 0; i < validation->loaded.count; i++)
        TRY(read_set_check_table(validation->reads, validation->loaded.items[i]));
    return SKS_OK;
}

/* What was read may have expired since, or have looked expired by a clock that was ahead. */
static sks_status check_clock(const struct validation *validation)
{
    const struct read_set *reads = validation->reads;
    const uint64_t read_at = validation->snapshot->time_ms;
    const bool doubted =
        validation->snapshot->in_doubt && reads->keys.size + reads->spans.count > 0;
    if (reads->expiry_ms == 0 && !doubted)
        return SKS_OK;
    const uint64_t now = clock_now_ms();
    return expiry_passed(reads->expiry_ms, now) || (doubted && now < read_at) ? SKS_CONFLICT
                                                                              : SKS_OK;
}

/* The precondition: all that is left to do under the lock. */
static sks_status finish_validation(void *context)
{
    struct validation *validation = context;
    struct watch *watch = &validation->watch;
    assert_locked(&validation->commit->mutex);
    if (!validation->watching) {
        validation->again = validation->commit->sequence != validation->snapshot->sequence;
        return validation->again ? SKS_CONFLICT : check_clock(validation);
    }
    validation->loaded = watch->loaded;
    watch->loaded = (struct table_array){0};
    validation->overlapped = watch->overlapped;
    watch->overlapped = false;
    const sks_status status = watch->conflict ? SKS_CONFLICT : check_clock(validation);
    validation->again = status == SKS_OK &&
                        (validation->overlapped || validation->loaded.count > 0) &&
                        ++validation->tries < UNLOCKED_TRIES;
    if (validation->again)
        return SKS_CONFLICT;
    commit_unwatch_locked(validation->commit, watch);
    validation->watching = false;
    return status == SKS_OK ? check_loads(validation) : status;
}

static sks_status validate_and_write(struct validation *validation, struct transaction *transaction)
{
    const struct order *order = &validation->store->directory.settings.order;
    const struct precondition precondition = {finish_validation, validation};
    struct memtable_batch batch;
    memtable_measure(&batch, order, buffer_slice(&transaction->writes));
    /* If nothing has been written since, the reads need not even be sorted. */
    if (sequencer_visible(&validation->store->sequencer) == validation->snapshot->sequence) {
        const sks_status status =
            commit_write(validation->commit, &batch, transaction->sync, &precondition);
        if (!validation->again)
            return status;
    }
    TRY(read_set_sort(&transaction->reads, order));
    commit_watch(validation->commit, &validation->watch);
    validation->watching = true;
    TRY(check_visible_writes(validation));
    for (;;) {
        const sks_status status =
            commit_write(validation->commit, &batch, transaction->sync, &precondition);
        if (!validation->again)
            return status;
        TRY(check_loads(validation));
        release_tables(&validation->loaded);
    }
}

/* With no writes, it takes effect at the moment of the check. */
static sks_status validate_only(struct validation *validation, struct transaction *transaction)
{
    if (sequencer_visible(&validation->store->sequencer) != validation->snapshot->sequence) {
        TRY(read_set_sort(&transaction->reads, &validation->store->directory.settings.order));
        TRY(check_visible_writes(validation));
    }
    TRY(check_clock(validation));
    return transaction->sync ? commit_sync(validation->commit) : SKS_OK;
}

sks_status transaction_commit(struct transaction *transaction, struct store *store,
                              struct commit *commit, const struct snapshot *snapshot)
{
    assert(!transaction->finished);
    struct validation validation = {store, commit, &transaction->reads, snapshot,
                                    .watch = {.reads = &transaction->reads}};
    const sks_status status = transaction->writes.size > 0
                                  ? validate_and_write(&validation, transaction)
                                  : validate_only(&validation, transaction);
    if (validation.watching)
        commit_unwatch(commit, &validation.watch);
    release_tables(&validation.watch.loaded);
    release_tables(&validation.loaded);
    return status;
}

void transaction_finish(struct transaction *transaction)
{
    read_set_free(&transaction->reads);
    sks_buffer_free(&transaction->writes);
    superversion_release(transaction->own);
    *transaction = (struct transaction){.finished = true};
}
