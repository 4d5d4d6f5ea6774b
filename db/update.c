#include "db/update.h"

/* A try fails only if the key was written meanwhile. After this many, the update pauses the other
 * writers, so that it is certain to end. */
enum { WATCHED_TRIES = 3 };

/* Reads the key, and makes the batch. The context is the update. */
static sks_status prepare(void *context)
{
    struct update *update = context;
    update->expiry_ms = 0;
    const sks_status status =
        handle_get(update->db, update->key, (update->flags & SKS_NO_WAIT) == 0,
                   update->needs_no_value ? NULL : &update->value, &update->expiry_ms);
    if (status != SKS_NOT_FOUND)
        TRY(status);
    const sks_slice value = buffer_slice(&update->value);
    struct write write;
    TRY(update->decide(update->context, status == SKS_OK ? &value : NULL, update->expiry_ms,
                       &write));
    TRY(buffer_resize(&update->encoded, write_size(&write)));
    write_store(update->encoded.data, &write);
    memtable_measure(&update->batch, handle_order(update->db), buffer_slice(&update->encoded));
    update->batch.is_disposable =
        update->encoded.size >= DISPOSABLE_SIZE && update->db->kind == HANDLE_DATABASE;
    return SKS_OK;
}

static sks_status try_once(struct update *update, struct precondition precondition, bool *written)
{
    TRY(prepare(update));
    precondition.expiry_ms = update->expiry_ms;
    return commit_write_if(&update->db->engine->commit, &update->batch, update->flags,
                           &precondition, written);
}

static sks_status try_with_watch(struct update *update, bool *written)
{
    struct appender *appender = commit_appender(&update->db->engine->commit);
    sks_slice key = key_or_empty(update->key);
    const struct read_set reads = read_set_of_key(&key);
    struct watch watch = {.reads = &reads};
    appender_watch(appender, &watch);
    const sks_status status = try_once(update, (struct precondition){.watch = &watch}, written);
    appender_unwatch(appender, &watch);
    return status;
}

static sks_status update_database(struct update *update)
{
    struct engine *engine = update->db->engine;
    /* While no other thread writes, the sequence number shows that the key has not changed. */
    const struct precondition unchanged = {.sequence = sequencer_visible(&engine->store.sequencer)};
    bool written = false;
    TRY(try_once(update, unchanged, &written));
    for (unsigned tries = 0; !written && tries < WATCHED_TRIES; tries++)
        TRY(try_with_watch(update, &written));
    return written ? SKS_OK
                   : commit_write_exclusively(&engine->commit, &update->batch, update->flags, 0,
                                              prepare, update);
}

/* The transaction remembers the read, and its commit checks that read. */
static sks_status update_transaction(struct update *update)
{
    TRY(prepare(update));
    return transaction_write(&update->db->transaction, handle_order(update->db), &update->batch,
                             update->flags);
}

sks_status update_run(struct update *update)
{
    const sks_status status =
        update->db->kind == HANDLE_DATABASE ? update_database(update) : update_transaction(update);
    sks_buffer_free(&update->value);
    sks_buffer_free(&update->encoded);
    return status;
}
