#include "db/transaction.h"

enum { FIRST_MEMTABLE_SIZE = 2 << 10, MEMTABLE_GROWTH_BITS = 3, MEMTABLE_GROWTHS_MAX = 5 };

/* Replaces the own version by one with a further, larger memtable. Iterators keep the old one. */
static sks_status add_memtable(struct transaction *transaction, const struct order *order,
                               const struct memtable_batch *batch)
{
    const size_t count = transaction->own != NULL ? transaction->own->memtable_count : 0;
    const size_t size = (size_t)FIRST_MEMTABLE_SIZE
                        << MEMTABLE_GROWTH_BITS * MIN(count, MEMTABLE_GROWTHS_MAX);
    struct version *version = version_create(count + 1);
    struct memtable *memtable = memtable_create(order, NULL, size, batch);
    if (version == NULL || memtable == NULL) {
        version_release(version);
        memtable_release(memtable);
        return fail_memory();
    }
    for (size_t i = 0; i < count; i++)
        version_add(version, transaction->own->memtables[i]);
    version_add(version, memtable);
    memtable_release(memtable);
    version_release(transaction->own);
    transaction->own = version;
    return SKS_OK;
}

static struct memtable *newest_memtable(const struct transaction *transaction)
{
    const struct version *own = transaction->own;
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

struct check {
    const struct transaction *transaction;
    struct store *store;
    uint64_t sequence;
};

static sks_status check_reads(void *context)
{
    const struct check *check = context;
    struct store *store = check->store;
    struct sight present = {.version = versions_retain(&store->versions)};
    present.sequence = sequencer_visible(&store->sequencer);
    const sks_status status = read_set_check(&check->transaction->reads, &present,
                                             &store->directory.settings.order, check->sequence);
    version_release(present.version);
    return status;
}

sks_status transaction_commit(struct transaction *transaction, struct commit *commit,
                              uint64_t sequence)
{
    struct memtable_batch batch;
    memtable_measure(&batch, buffer_slice(&transaction->writes));
    struct check check = {transaction, commit->store, sequence};
    return commit_write(commit, &batch, transaction->sync,
                        &(struct precondition){check_reads, &check});
}

void transaction_finish(struct transaction *transaction)
{
    read_set_free(&transaction->reads);
    sks_buffer_free(&transaction->writes);
    version_release(transaction->own);
    *transaction = (struct transaction){.finished = true};
}
