/* The public calls that write. */
#include <stdlib.h>

#include "db/batch.h"
#include "db/bounds.h"
#include "db/swap.h"

/* A single write up to this size is encoded on the stack. */
enum { STACK_WRITE_SIZE = 2 << 10 };

static sks_status check_flags_and_handle(const sks_db *db, unsigned flags)
{
    TRY(flags_check(flags));
    return handle_check_writable(db);
}

/* `is_copy` says that the writes are the library's own copy, which is not read again. */
static sks_status submit(sks_db *db, sks_slice writes, bool is_copy, unsigned flags,
                         struct comparison *comparison)
{
    struct memtable_batch batch;
    /* The library encoded these writes, so they are well formed. */
    memtable_measure(&batch, handle_order(db), writes);
    if (batch.has_prefix)
        TRY(bounds_check_prefix(handle_order(db)));
    const bool sync = (flags & SKS_SYNC) != 0;
    batch.is_disposable = is_copy && writes.size >= DISPOSABLE_SIZE && db->kind == HANDLE_DATABASE;
    if (db->kind == HANDLE_DATABASE)
        return comparison != NULL ? swap_commit(comparison, &batch, sync)
                                  : commit_write(&db->engine->commit, &batch, sync);
    if (comparison != NULL) /* The transaction remembers this read, and its commit checks it. */
        TRY(swap_compare(comparison));
    TRY(transaction_write(&db->transaction, handle_order(db), &batch));
    db->transaction.sync |= sync;
    return SKS_OK;
}

static sks_status submit_one(sks_db *db, const struct write *write, unsigned flags,
                             struct comparison *comparison)
{
    TRY(check_flags_and_handle(db, flags));
    uint8_t stack[STACK_WRITE_SIZE];
    const size_t size = write_size(write);
    uint8_t *bytes = size <= sizeof stack ? stack : malloc(size);
    if (bytes == NULL)
        return fail_memory();
    write_store(bytes, write);
    const sks_status status = submit(db, slice_of(bytes, size), true, flags, comparison);
    if (bytes != stack)
        free(bytes);
    return status;
}

sks_status sks_put(sks_db *db, sks_slice key, sks_slice value, unsigned flags)
{
    REQUIRE(db);
    struct write write;
    TRY(write_of_put(&write, key, value));
    return submit_one(db, &write, flags, NULL);
}

sks_status sks_put_expiring(sks_db *db, sks_slice key, sks_slice value, uint64_t ttl_ms,
                            unsigned flags)
{
    REQUIRE(db);
    struct write write;
    TRY(write_of_expiring(&write, key, value, ttl_ms));
    return submit_one(db, &write, flags, NULL);
}

sks_status sks_delete(sks_db *db, sks_slice key, unsigned flags)
{
    REQUIRE(db);
    struct write write;
    TRY(write_of_delete(&write, key));
    return submit_one(db, &write, flags, NULL);
}

sks_status sks_delete_range(sks_db *db, const sks_range *range, unsigned flags)
{
    REQUIRE(db);
    REQUIRE(range);
    struct write write;
    TRY(write_of_range(&write, range));
    return submit_one(db, &write, flags, NULL);
}

sks_status sks_write(sks_db *db, const sks_batch *batch, unsigned flags)
{
    REQUIRE(db);
    REQUIRE(batch);
    TRY(check_flags_and_handle(db, flags));
    return submit(db, buffer_slice(&batch->writes), false, flags, NULL);
}

sks_status sks_apply(sks_db *db, const sks_batch *batch, const sks_position *position,
                     unsigned flags)
{
    REQUIRE(db);
    REQUIRE(batch);
    REQUIRE(position);
    TRY(flags_check(flags));
    TRY(handle_check_database(db, true));
    sks_buffer commit = {0};
    TRY(buffer_resize(&commit, POSITION_SIZE + batch->writes.size));
    slice_copy(position_store(store_varint(commit.data, POSITION_TAG), position),
               buffer_slice(&batch->writes));
    const sks_status status = submit(db, buffer_slice(&commit), true, flags, NULL);
    sks_buffer_free(&commit);
    return status;
}

sks_status sks_sync(sks_db *db)
{
    REQUIRE(db);
    TRY(handle_check_database(db, true));
    return commit_sync(&db->engine->commit);
}

sks_status sks_compare_and_swap(sks_db *db, sks_slice key, const sks_slice *expected,
                                const sks_slice *desired, unsigned flags)
{
    REQUIRE(db);
    struct write write;
    TRY(desired != NULL ? write_of_put(&write, key, *desired) : write_of_delete(&write, key));
    if (expected != NULL)
        TRY(value_check(*expected));
    return submit_one(db, &write, flags, &(struct comparison){db, key, .expected = expected});
}

sks_status sks_commit(sks_db *transaction, unsigned flags)
{
    REQUIRE(transaction);
    if (transaction->kind != HANDLE_TRANSACTION)
        return FAIL(SKS_INVALID, "sks_commit: the handle is not from sks_begin()");
    TRY(check_flags_and_handle(transaction, flags));
    struct engine *engine = transaction->engine;
    transaction->transaction.sync |= (flags & SKS_SYNC) != 0;
    const sks_status status = transaction_commit(&transaction->transaction, &engine->store,
                                                 &engine->commit, &transaction->snapshot);
    handle_end_snapshot(transaction);
    transaction_finish(&transaction->transaction);
    return status;
}
