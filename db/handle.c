#include "db/handle.h"

#include <stdlib.h>

#include "base/references.h"

sks_status handle_check_writable(const sks_db *db)
{
    TRY(handle_check(db));
    if (db->kind == HANDLE_SNAPSHOT)
        return FAIL(SKS_READ_ONLY, "a snapshot takes no writes; write to its database");
    if (db->engine->read_only)
        return FAIL(SKS_READ_ONLY, "%s: the database was opened read-only",
                    db->engine->store.directory.folder.path);
    return SKS_OK;
}

sks_status handle_check_database(const sks_db *db, bool writable)
{
    if (db->kind != HANDLE_DATABASE)
        return FAIL(SKS_INVALID, "this call takes a database, not a snapshot or a transaction");
    return writable ? handle_check_writable(db) : handle_check(db);
}

struct read_view handle_retain_read_view(const sks_db *db)
{
    struct pin pin;
    handle_pin(db, true, &pin);
    superversion_retain(pin.view.superversion);
    if (pin.view.own != NULL)
        superversion_retain(pin.view.own);
    const struct read_view view = pin.view;
    handle_unpin(&pin);
    return view;
}

static sks_status create(enum handle_kind kind, sks_db **db)
{
    *db = malloc(sizeof **db);
    if (*db == NULL)
        return fail_memory();
    **db = (sks_db){.kind = kind, .references = 1};
    return SKS_OK;
}

void handle_release(sks_db *db)
{
    if (reference_drop(&db->references)) {
        engine_release(db->engine);
        free(db);
    }
}

void handle_end_snapshot(sks_db *db)
{
    snapshots_remove(&db->engine->store.snapshots, &db->snapshot);
    scheduler_wake_soon(&db->engine->scheduler, JOB_COMPACT);
}

sks_status sks_open(const char *path, const sks_options *options, sks_db **db)
{
    REQUIRE(db);
    *db = NULL;
    REQUIRE(path);
    sks_db *opened;
    TRY(create(HANDLE_DATABASE, &opened));
    const sks_status status = engine_open(path, options, &opened->engine);
    if (status != SKS_OK) {
        free(opened);
        return status;
    }
    /* A callback that reads the caller's variable finds either NULL or a complete handle. */
    *db = opened;
    engine_start(opened->engine);
    return SKS_OK;
}

sks_status sks_close(sks_db *db)
{
    if (db == NULL || engine_is_inherited(db->engine))
        return SKS_OK;
    if (db->transaction.is_lent)
        return FAIL(SKS_INVALID, "sks_close: the transaction belongs to sks_transact()");
    sks_status status = SKS_OK;
    if (db->kind == HANDLE_DATABASE)
        status = engine_close(db->engine);
    else if (!db->transaction.finished)
        handle_end_snapshot(db);
    if (db->kind == HANDLE_TRANSACTION)
        transaction_finish(&db->transaction);
    superversion_release(db->superversion);
    handle_release(db);
    return status;
}

static sks_status create_snapshot_handle(sks_db *db, enum handle_kind kind, sks_db **derived)
{
    TRY(handle_check_database(db, kind == HANDLE_TRANSACTION));
    TRY(create(kind, derived));
    struct engine *engine = db->engine;
    engine_retain(engine);
    (*derived)->engine = engine;
    snapshots_add(&engine->store.snapshots, &(*derived)->snapshot);
    if (engine->read_only) {
        (*derived)->superversion = superversions_retain(&engine->store.superversions);
        (*derived)->snapshot.sequence = (*derived)->superversion->sequence;
    }
    return SKS_OK;
}

sks_status sks_snapshot(sks_db *db, sks_db **snapshot)
{
    REQUIRE(snapshot);
    *snapshot = NULL;
    REQUIRE(db);
    return create_snapshot_handle(db, HANDLE_SNAPSHOT, snapshot);
}

sks_status sks_begin(sks_db *db, sks_db **transaction)
{
    REQUIRE(transaction);
    *transaction = NULL;
    REQUIRE(db);
    return create_snapshot_handle(db, HANDLE_TRANSACTION, transaction);
}
