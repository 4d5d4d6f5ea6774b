#include "db/transaction.h"

#include "db/conflict.h"

/* A small transaction takes 2 KiB. Each further memtable is 8 times the last, up to 64 MiB, so a
 * get looks in few of them. */
enum { FIRST_MEMTABLE_SIZE = 2 << 10, MEMTABLE_GROWTH_BITS = 3, MEMTABLE_GROWTHS_MAX = 5 };

/* Replaces the transaction's own superversion by one that has a further, larger memtable. Existing
 * iterators keep the old superversion. */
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

static sks_status add_writes(struct transaction *transaction, const struct order *order,
                             struct memtable_batch *batch)
{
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

sks_status transaction_write(struct transaction *transaction, const struct order *order,
                             struct memtable_batch *batch, unsigned flags)
{
    if (batch->writes.size > 0)
        TRY(add_writes(transaction, order, batch));
    transaction->flags |= flags & SKS_SYNC;
    return SKS_OK;
}

/* A try fails without a conflict only if a bulk load was committed during it. The next try checks
 * that load alone, and so is shorter. After this many tries, the other writers are paused. */
enum { WATCHED_TRIES = 3 };

struct validation {
    struct store *store;
    struct commit *commit;
    const struct read_set *reads;
    struct precondition precondition; /* Its sequence number is that of the snapshot. */
    struct watch watch;
};

static sks_status check_visible_writes(const struct validation *validation)
{
    struct store *store = validation->store;
    struct read_view present = {.superversion = superversions_retain(&store->superversions)};
    present.sequence = sequencer_visible(&store->sequencer);
    const sks_status status =
        read_set_check(validation->reads, &present, &store->directory.settings.order,
                       validation->precondition.sequence);
    superversion_release(present.superversion);
    return status;
}

static sks_status check_findings(const struct validation *validation,
                                 const struct findings *findings)
{
    if (findings->key.data != NULL)
        return conflict_at(buffer_slice(&findings->key));
    if (findings->conflict || !precondition_clock_holds(&validation->precondition))
        return SKS_CONFLICT;
    if (findings->needs_recheck)
        return check_visible_writes(validation);
    for (size_t i = 0; i < findings->loaded_tables.count; i++)
        TRY(read_set_check_table(validation->reads, findings->loaded_tables.items[i]));
    return SKS_OK;
}

/* Checks what the watch has seen since the last call. The context is the validation. */
static sks_status check_watch(void *context)
{
    struct validation *validation = context;
    struct findings findings =
        appender_take_findings(commit_appender(validation->commit), &validation->watch);
    const sks_status status = check_findings(validation, &findings);
    findings_free(&findings);
    return status;
}

static bool nothing_was_committed(const struct validation *validation)
{
    return sequencer_visible(&validation->store->sequencer) == validation->precondition.sequence;
}

static sks_status validate_and_write(struct validation *validation, struct transaction *transaction)
{
    const struct order *order = &validation->store->directory.settings.order;
    struct commit *commit = validation->commit;
    struct precondition *precondition = &validation->precondition;
    struct memtable_batch batch;
    memtable_measure(&batch, order, buffer_slice(&transaction->writes));
    bool written = false;
    if (nothing_was_committed(validation)) /* Then the reads need not even be sorted. */
        TRY(commit_write_if(commit, &batch, transaction->flags, precondition, &written));
    if (written)
        return SKS_OK;
    TRY(read_set_sort(&transaction->reads, order));
    precondition->watch = &validation->watch;
    appender_watch(commit_appender(commit), &validation->watch);
    TRY(check_visible_writes(validation));
    for (unsigned tries = 0; tries < WATCHED_TRIES; tries++) {
        TRY(commit_write_if(commit, &batch, transaction->flags, precondition, &written));
        if (written)
            return SKS_OK;
        TRY(check_watch(validation));
    }
    return commit_write_exclusively(commit, &batch, transaction->flags, precondition->ticket,
                                    check_watch, validation);
}

/* A transaction with no writes takes effect at the moment of the check. */
static sks_status validate_only(struct validation *validation, struct transaction *transaction)
{
    if (!nothing_was_committed(validation)) {
        TRY(read_set_sort(&transaction->reads, &validation->store->directory.settings.order));
        TRY(check_visible_writes(validation));
    }
    if (!precondition_clock_holds(&validation->precondition))
        return SKS_CONFLICT;
    return transaction->flags == SKS_SYNC ? commit_sync(validation->commit) : SKS_OK;
}

sks_status transaction_commit(struct transaction *transaction, struct store *store,
                              struct commit *commit, const struct snapshot *snapshot,
                              uint64_t ticket)
{
    assert(!transaction->finished);
    conflict_forget();
    const struct read_set *reads = &transaction->reads;
    /* An entry that was read may have expired since. And if the clock had jumped ahead and has come
     * back, an entry may wrongly have looked expired. */
    const bool may_have_misjudged = snapshot->in_doubt && reads->keys.size + reads->spans.count > 0;
    struct validation validation = {store,
                                    commit,
                                    reads,
                                    {.sequence = snapshot->sequence,
                                     .expiry_ms = reads->expiry_ms,
                                     .earliest_ms = may_have_misjudged ? snapshot->time_ms : 0,
                                     .ticket = ticket},
                                    {.reads = reads}};
    const sks_status status = transaction->writes.size > 0
                                  ? validate_and_write(&validation, transaction)
                                  : validate_only(&validation, transaction);
    appender_unwatch(commit_appender(commit), &validation.watch);
    return status;
}

void transaction_finish(struct transaction *transaction)
{
    read_set_free(&transaction->reads);
    sks_buffer_free(&transaction->writes);
    superversion_release(transaction->own);
    *transaction = (struct transaction){.finished = true};
}
