/* The handle behind `sks_db`: a database, a snapshot or a transaction. */
#ifndef DB_HANDLE_H
#define DB_HANDLE_H

#include "db/engine.h"
#include "db/transaction.h"

enum handle_kind { HANDLE_DATABASE, HANDLE_SNAPSHOT, HANDLE_TRANSACTION };

struct sks_db {
    enum handle_kind kind;
    struct engine *engine;
    struct snapshot snapshot; /* unless it is a database */
    /* A snapshot of a read-only database keeps its version, since the writer, in another process,
     * does not know to keep its revisions. */
    struct version *version;
    struct transaction transaction;
    _Atomic size_t references; /* the caller's, and a transaction's iterators' */
};

void handle_release(sks_db *db);

static inline const struct order *handle_order(const sks_db *db)
{
    return &db->engine->store.directory.settings.order;
}

/* Whether the handle takes calls. */
static inline sks_status handle_check(const sks_db *db)
{
    TRY(engine_check_open(db->engine));
    if (db->transaction.finished)
        return FAIL(SKS_INVALID, "the transaction is over; close it and begin another");
    return SKS_OK;
}

/* These also refuse a handle that cannot write, or that is not a database. */
sks_status handle_check_writable(const sks_db *db);
sks_status handle_check_database(const sks_db *db, bool writable);

/* Pins what the handle sees now, until handle_unpin(). A `timed` read looks at the clock first. To
 * judge a revision by a later time could find an entry expired that was renewed before it did. */
struct pin {
    struct sight sight;
    struct thread *thread; /* NULL if the version is held by a reference instead */
};

static inline void handle_pin(const sks_db *db, bool timed, struct pin *pin)
{
    struct store *store = &db->engine->store;
    struct sight *sight = &pin->sight;
    *sight = (struct sight){db->version,
                            db->snapshot.sequence,
                            db->snapshot.time_ms,
                            db->transaction.own,
                            transaction_own_sequence(&db->transaction),
                            NULL};
    if (timed && db->kind == HANDLE_DATABASE)
        sight->time_ms = clock_now_ms();
    pin->thread = sight->version == NULL ? thread_self() : NULL;
    /* A callback may read one database in the middle of a read of another. */
    if (pin->thread != NULL &&
        atomic_load_explicit(&pin->thread->version, memory_order_relaxed) != NULL)
        pin->thread = NULL;
    if (pin->thread != NULL)
        sight->version = versions_pin(&store->versions, pin->thread);
    else if (sight->version != NULL)
        version_retain(sight->version);
    else
        sight->version = versions_retain(&store->versions);
    if (db->kind == HANDLE_DATABASE)
        sight->sequence =
            db->engine->read_only ? sight->version->sequence : sequencer_visible(&store->sequencer);
    /* A small database stays small, and is quick without the cache. */
    if (sight->version->layout->bytes >= row_cache_size(&store->rows) / 2)
        sight->rows = &store->rows;
}

static inline void handle_unpin(struct pin *pin)
{
    if (pin->thread != NULL)
        versions_unpin(pin->thread);
    else
        version_release(pin->sight.version);
}

/* The same for long work: the sight's versions are the caller's to release. */
struct sight handle_retain_sight(const sks_db *db);

#endif
