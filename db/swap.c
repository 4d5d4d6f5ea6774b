#include "db/swap.h"

/* A try fails only if the key was written again with the expected value. After this many, the swap
 * pauses the other writers, so that it is certain to end. */
enum { WATCHED_TRIES = 3 };

sks_status swap_compare(struct comparison *comparison)
{
    const sks_slice *expected = comparison->expected;
    sks_buffer value = {0};
    comparison->expiry_ms = 0;
    sks_status status = handle_get(comparison->db, comparison->key,
                                   expected != NULL ? &value : NULL, &comparison->expiry_ms);
    if (status == SKS_NOT_FOUND)
        status = expected == NULL ? SKS_OK : SKS_CONFLICT;
    else if (status == SKS_OK &&
             (expected == NULL || !slice_equal(*expected, buffer_slice(&value))))
        status = SKS_CONFLICT;
    sks_buffer_free(&value);
    return status;
}

static sks_status compare_again(void *comparison)
{
    return swap_compare(comparison);
}

static sks_status try_once(struct comparison *comparison, struct memtable_batch *batch, bool sync,
                           struct precondition precondition, bool *written)
{
    TRY(swap_compare(comparison));
    precondition.expiry_ms = comparison->expiry_ms;
    return commit_write_if(&comparison->db->engine->commit, batch, sync, &precondition, written);
}

static sks_status try_with_watch(struct comparison *comparison, struct memtable_batch *batch,
                                 bool sync, bool *written)
{
    struct appender *appender = commit_appender(&comparison->db->engine->commit);
    sks_slice key = key_or_empty(comparison->key);
    const struct read_set reads = read_set_of_key(&key);
    struct watch watch = {.reads = &reads};
    appender_watch(appender, &watch);
    const sks_status status =
        try_once(comparison, batch, sync, (struct precondition){.watch = &watch}, written);
    appender_unwatch(appender, &watch);
    return status;
}

sks_status swap_commit(struct comparison *comparison, struct memtable_batch *batch, bool sync)
{
    struct engine *engine = comparison->db->engine;
    /* While no other thread writes, the sequence number shows that the key has not changed. */
    const struct precondition unchanged = {.sequence = sequencer_visible(&engine->store.sequencer)};
    bool written = false;
    TRY(try_once(comparison, batch, sync, unchanged, &written));
    for (unsigned tries = 0; !written && tries < WATCHED_TRIES; tries++)
        TRY(try_with_watch(comparison, batch, sync, &written));
    return written
               ? SKS_OK
               : commit_write_exclusively(&engine->commit, batch, sync, compare_again, comparison);
}
