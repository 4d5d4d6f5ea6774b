/* A handle is what a program holds as `sks_db`. It stands for a database, a snapshot or a
 * transaction. */
#ifndef DB_HANDLE_H
#define DB_HANDLE_H

#include "db/engine.h"
#include "db/transaction.h"

enum handle_kind { HANDLE_DATABASE, HANDLE_SNAPSHOT, HANDLE_TRANSACTION };

struct sks_db {
    enum handle_kind kind;
    struct engine *engine;
    struct snapshot snapshot; /* Unused in the handle of a database. */
    /* A snapshot of a read-only database keeps its superversion. The writer is another process, and
     * does not know that it should keep the snapshot's revisions. */
    struct superversion *superversion;
    struct transaction transaction;
    /* The caller holds one reference, and each iterator of a transaction holds one. */
    _Atomic size_t references;
};

void handle_release(sks_db *db);

/* Ends the handle's snapshot, so that compaction may drop the revisions that only this snapshot
 * saw. */
void handle_end_snapshot(sks_db *db);

static inline const struct order *handle_order(const sks_db *db)
{
    return &db->engine->store.directory.settings.order;
}

/* Fails if the handle may no longer be used. */
static inline sks_status handle_check(const sks_db *db)
{
    TRY(engine_check_open(db->engine));
    if (db->transaction.finished)
        return FAIL(SKS_INVALID, "the transaction is over; close it and begin another");
    return SKS_OK;
}

/* These two checks also refuse a handle that cannot write, or that is not a database. */
sks_status handle_check_writable(const sks_db *db);
sks_status handle_check_database(const sks_db *db, bool writable);

/* Works like sks_get() or sks_try_get(), for arguments that have already been checked. Also gives
 * the expiry time of the entry that it finds. */
sks_status handle_get(sks_db *db, sks_slice key, bool may_wait, sks_buffer *value,
                      uint64_t *expiry_ms);

/* A pin holds what the handle sees at one moment, from handle_pin() to handle_unpin(). A `timed`
 * pin reads the clock before it takes the sequence number. Judging a revision by a later time could
 * make an entry look expired although it was renewed in time. */
struct pin {
    struct read_view view;
    struct reader *reader; /* NULL if the superversion is held by a reference instead. */
};

static inline void handle_pin(const sks_db *db, bool timed, struct pin *pin)
{
    struct store *store = &db->engine->store;
    struct read_view *view = &pin->view;
    *view = (struct read_view){db->superversion,
                               db->snapshot.sequence,
                               db->snapshot.time_ms,
                               db->transaction.own,
                               transaction_own_sequence(&db->transaction),
                               NULL};
    if (timed && db->kind == HANDLE_DATABASE)
        view->time_ms = clock_now_ms();
    pin->reader = view->superversion == NULL ? reader_if_free() : NULL;
    if (pin->reader != NULL)
        view->superversion = superversions_pin(&store->superversions, pin->reader);
    else if (view->superversion != NULL)
        superversion_retain(view->superversion);
    else
        view->superversion = superversions_retain(&store->superversions);
    if (db->kind == HANDLE_DATABASE)
        view->sequence = db->engine->read_only ? view->superversion->sequence
                                               : sequencer_visible(&store->sequencer);
    /* A database that is smaller than the row cache is fast without the cache, and saves the
     * cache's memory. */
    if (view->superversion->version->bytes >= row_cache_size(&store->rows) / 2)
        view->rows = &store->rows;
}

static inline void handle_unpin(struct pin *pin)
{
    if (pin->reader != NULL)
        superversions_unpin(pin->reader);
    else
        superversion_release(pin->view.superversion);
}

/* Works like handle_pin(), but for long work. The caller must release the read view's
 * superversions. */
struct read_view handle_retain_read_view(const sks_db *db);

#endif
