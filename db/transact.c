/* The public calls that commit transactions. */
#include "db/batch.h"
#include "db/conflict.h"
#include "db/handle.h"

enum {
    /* Most conflicts are chance, and a further try costs the other writers nothing. */
    TRIES_BEFORE_HOLD = 3,
    /* Under the hold, a try fails only if an entry expires or a bulk load was already being
       committed. */
    TRIES_MAX = 8,
    /* The hold has time for this many tries that are as slow as the slowest so far. */
    HELD_TRIES = 3,
    HOLD_SLACK_MS = 1000,
    HOLD_MAX_MS = 30000,
};

static sks_status commit_handle(sks_db *handle, unsigned flags, uint64_t ticket)
{
    TRY(handle_check_writable(handle));
    struct engine *engine = handle->engine;
    handle->transaction.flags |= flags;
    const sks_status status = transaction_commit(&handle->transaction, &engine->store,
                                                 &engine->commit, &handle->snapshot, ticket);
    handle_end_snapshot(handle);
    transaction_finish(&handle->transaction);
    return status;
}

sks_status sks_commit(sks_db *transaction, unsigned flags)
{
    REQUIRE(transaction);
    if (transaction->kind != HANDLE_TRANSACTION || transaction->transaction.is_lent)
        return FAIL(SKS_INVALID, "sks_commit: the handle is not from sks_begin()");
    TRY(flags_check(flags, SKS_SYNC));
    TRY(handle_check_writable(transaction));
    /* The holder's own thread is refused here, while the transaction can still be committed later.
     */
    if (transaction->transaction.writes.size > 0)
        TRY(appender_pass_hold(commit_appender(&transaction->engine->commit)));
    return commit_handle(transaction, flags, 0);
}

struct retrial {
    sks_db *db;
    sks_status (*body)(void *context, sks_db *transaction);
    void *context;
    unsigned flags;
    uint64_t ticket; /* Of the hold, or 0. */
    uint64_t slowest_ns;
};

/* Sets `conflicted` only for a conflict of the commit, and not for one that the body returns. */
static sks_status try_once(struct retrial *retrial, bool *conflicted)
{
    *conflicted = false;
    conflict_forget();
    sks_db *transaction;
    TRY(sks_begin(retrial->db, &transaction));
    const uint64_t start_ns = os->monotonic_ns();
    transaction->transaction.is_lent = true;
    sks_status status = retrial->body(retrial->context, transaction);
    transaction->transaction.is_lent = false;
    retrial->slowest_ns = MAX(retrial->slowest_ns, os->monotonic_ns() - start_ns);
    if (status == SKS_OK) {
        status = commit_handle(transaction, retrial->flags, retrial->ticket);
        *conflicted = status == SKS_CONFLICT;
    }
    (void)sks_close(transaction); /* Closing a transaction cannot fail. */
    return status;
}

static sks_status try_until_committed(struct retrial *retrial, struct commit *commit)
{
    for (unsigned tries = 1;; tries++) {
        bool conflicted;
        const sks_status status = try_once(retrial, &conflicted);
        if (!conflicted || tries == TRIES_MAX)
            return status;
        if (retrial->ticket != 0 && !appender_hold_lasts(commit_appender(commit), retrial->ticket))
            return status;
        if (tries == TRIES_BEFORE_HOLD)
            TRY(commit_take_hold(commit,
                                 MIN(HELD_TRIES * retrial->slowest_ns + HOLD_SLACK_MS * NS_PER_MS,
                                     HOLD_MAX_MS * NS_PER_MS),
                                 &retrial->ticket));
    }
}

sks_status sks_transact(sks_db *db, sks_status (*body)(void *context, sks_db *transaction),
                        void *context, unsigned flags)
{
    REQUIRE(db);
    REQUIRE(body);
    TRY(flags_check(flags, SKS_SYNC));
    TRY(handle_check_database(db, true));
    struct engine *engine = db->engine;
    struct retrial retrial = {db, body, context, .flags = flags};
    engine_retain(engine); /* The body may close the database. */
    const sks_status status = try_until_committed(&retrial, &engine->commit);
    if (engine_is_inherited(engine)) /* The body has forked, and this is the child. */
        return status;
    if (retrial.ticket != 0)
        appender_release_hold(commit_appender(&engine->commit), retrial.ticket);
    engine_release(engine);
    return status;
}
