#include "db/transaction.h"

#include "base/clock.h"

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

/* Only a stream of bulk loads among the keys that were read could use up these tries. */
enum { UNLOCKED_TRIES = 3 };

struct validation {
    struct store *store;
    struct commit *commit;
    const struct read_set *reads;
    uint64_t sequence; /* that was read */
    struct watch watch;
    unsigned tries;
    bool again;
};

static sks_status check_visible_writes(const struct validation *validation)
{
    struct store *store = validation->store;
    struct read_view present = {.superversion = superversions_retain(&store->superversions)};
    present.sequence = sequencer_visible(&store->sequencer);
    const sks_status status = read_set_check(
        validation->reads, &present, &store->directory.settings.order, validation->sequence);
    superversion_release(present.superversion);
    return status;
}

static sks_status check_expiry(const struct read_set *reads)
{
    const bool expired = reads->expiry_ms != 0 && expiry_passed(reads->expiry_ms, clock_now_ms());
    return expired ? SKS_CONFLICT : SKS_OK;
}

/* The precondition: all that is left to do under the lock. */
static sks_status finish_validation(void *context)
{
    struct validation *validation = context;
    assert_locked(&validation->commit->mutex);
    commit_unwatch_locked(validation->commit, &validation->watch);
    if (validation->watch.conflict)
        return SKS_CONFLICT;
    TRY(check_expiry(validation->reads));
    if (!validation->watch.overlapped)
        return SKS_OK;
    validation->again = ++validation->tries < UNLOCKED_TRIES;
    return validation->again ? SKS_CONFLICT : check_visible_writes(validation);
}

static sks_status try_commit(struct validation *validation, struct memtable_batch *batch, bool sync)
{
    validation->again = false;
    validation->watch = (struct watch){.reads = validation->reads};
    commit_watch(validation->commit, &validation->watch);
    const sks_status status = check_visible_writes(validation);
    if (status == SKS_OK)
        return commit_write(validation->commit, batch, sync,
                            &(struct precondition){finish_validation, validation});
    commit_unwatch(validation->commit, &validation->watch);
    return status;
}

sks_status transaction_commit(struct transaction *transaction, struct store *store,
                              struct commit *commit, uint64_t sequence)
{
    assert(!transaction->finished);
    const struct order *order = &store->directory.settings.order;
    struct validation validation = {store, commit, &transaction->reads, .sequence = sequence};
    TRY(read_set_sort(&transaction->reads, order));
    if (transaction->writes.size == 0) { /* it takes effect at the moment of the check */
        TRY(check_visible_writes(&validation));
        TRY(check_expiry(&transaction->reads));
        return transaction->sync ? commit_sync(commit) : SKS_OK;
    }
    struct memtable_batch batch;
    memtable_measure(&batch, order, buffer_slice(&transaction->writes));
    sks_status status;
    do
        status = try_commit(&validation, &batch, transaction->sync);
    while (validation.again);
    return status;
}

void transaction_finish(struct transaction *transaction)
{
    read_set_free(&transaction->reads);
    sks_buffer_free(&transaction->writes);
    superversion_release(transaction->own);
    *transaction = (struct transaction){.finished = true};
}
