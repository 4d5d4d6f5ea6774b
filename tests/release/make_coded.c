/* Writes the databases that a fixture has beside those of make_fixture.c.
 *
 * `coded` has a coded table from a compaction under a snapshot, another from a bulk load, a kept
 * log, and a follower's position in both the manifest and a log. `caseless` has a key in two
 * spellings. `large` has value tables. `busy` was killed amid heavy writing, so it has a recycled
 * log and a manifest of many records. records.h describes the contents.
 */
#include <unistd.h>

#include "records.h"
#include "tests/support/workload.h"

static void apply_nothing(sks_db *db, sks_position position)
{
    sks_batch *batch;
    OK(sks_batch_create(&batch));
    OK(sks_apply(db, batch, &position, SKS_SYNC));
    sks_batch_destroy(batch);
}

/* The snapshot makes the table keep two revisions of each edited key, and their sequences. */
static void put_and_compact(sks_db *db)
{
    sks_db *snapshot;
    for (unsigned i = 0; i < COMPACTED_RECORDS; i++)
        OK(sks_put(db, coded_key(i), coded_value(i, false), 0));
    OK(sks_flush(db));
    OK(sks_snapshot(db, &snapshot));
    for (unsigned i = 0; i < COMPACTED_RECORDS; i++)
        if (is_coded_edit(i))
            OK(sks_put(db, coded_key(i), coded_value(i, true), 0));
    OK(sks_compact(db, NULL));
    OK(sks_close(snapshot));
}

/* Ascending keys would be written as they come, and their first table would not be coded. */
static void load(sks_db *db)
{
    sks_loader *loader;
    OK(sks_loader_create(db, &loader));
    for (unsigned i = CODED_RECORDS - 1; i >= COMPACTED_RECORDS; i--)
        OK(sks_loader_put(loader, coded_key(i), coded_value(i, false)));
    OK(sks_loader_commit(loader));
    sks_loader_destroy(loader);
}

/* Leaves the database open, so that its last log is not sealed. */
static void write_coded(void)
{
    sks_db *db;
    OK(sks_open("coded", &(sks_options){.create_if_missing = true}, &db));
    put_and_compact(db);
    load(db);
    OK(sks_close(db));

    const sks_options keeping = {.memtable_size = 64 << 10, .kept_log_size = 1 << 20};
    OK(sks_open("coded", &keeping, &db));
    apply_nothing(db, (sks_position){.database = 7, .history = 8, .sequence = 9});
    OK(sks_put(db, coded_key(0), coded_value(0, true), 0));
    OK(sks_flush(db));
    apply_nothing(db, last_applied);
}

static void write_caseless(void)
{
    sks_db *db, *snapshot;
    OK(sks_open("caseless", &(sks_options){.create_if_missing = true, .order = &caseless_order},
                &db));
    put(db, "key", "old");
    OK(sks_snapshot(db, &snapshot));
    put(db, "KEY", "new");
    OK(sks_flush(db));
    OK(sks_close(snapshot));
    OK(sks_close(db));
}

static void put_large(sks_db *db, enum large_key number, bool edited)
{
    OK(sks_put(db, large_key(number), large_value(number, edited), 0));
}

static void load_large(sks_db *db, enum large_key number)
{
    sks_loader *loader;
    OK(sks_loader_create(db, &loader));
    OK(sks_loader_put(loader, large_key(number), large_value(number, false)));
    OK(sks_loader_commit(loader));
    sks_loader_destroy(loader);
}

/* Leaves the snapshot and the database open, since a close would merge away what the snapshot kept.
 */
static void write_large(void)
{
    const uint64_t millennium_ms = UINT64_C(1000) * 365 * 24 * 3600 * 1000;
    sks_db *db, *snapshot;
    OK(sks_open("large", &(sks_options){.create_if_missing = true, .no_compression = true}, &db));
    put_large(db, LARGE_PLAIN, false);
    put_large(db, LARGE_LONG_KEY, false);
    OK(sks_flush(db));
    OK(sks_close(db));

    OK(sks_open("large", NULL, &db));
    put_large(db, LARGE_CHUNKED, false);
    put_large(db, LARGE_COLLECTED, false);
    OK(sks_put_expiring(db, large_key(LARGE_EXPIRING), large_value(LARGE_EXPIRING, false),
                        millennium_ms, 0));
    put_large(db, LARGE_GARBAGE, false);
    put_large(db, LARGE_KEPT, false);
    OK(sks_flush(db));
    put_large(db, LARGE_COLLECTED, true);
    OK(sks_compact(db, NULL));

    put_large(db, LARGE_GARBAGE, true);
    OK(sks_snapshot(db, &snapshot));
    put_large(db, LARGE_KEPT, true);
    /* This merges the tables of keys. It leaves the garbage, whose key is outside the range. */
    OK(sks_compact(db, &(sks_range){.prefix = large_key(LARGE_KEPT)}));
    load_large(db, LARGE_LOADED);
}

enum { BUSY_FLUSHES = 24 };

static void put_busy(sks_db *db, unsigned number)
{
    OK(sks_put(db, record_key(number), busy_value(number), 0));
    run_background_jobs(db);
}

/* Leaves the database open, soon after the file of a flushed log has become its active log. */
static void write_busy(void)
{
    pretend_logs_can_be_mapped();
    sks_db *db;
    const sks_options options = {
        .create_if_missing = true, .no_compression = true, .memtable_size = 128 << 10};
    OK(sks_open("busy", &options, &db));
    for (unsigned i = 0; i < BUSY_RECORDS; i++)
        put_busy(db, i);
    OK(sks_compact(db, NULL));

    /* The manifest stores a survey, which shows that this hides too little to repay a merge. */
    const sks_range deleted = {.from = record_key(BUSY_DELETED_FROM),
                               .to = record_key(BUSY_DELETED_TO)};
    OK(sks_delete_range(db, &deleted, 0));
    OK(sks_flush(db));
    idle(db, 10000);

    for (unsigned i = 0; stats_of(db).flushes < BUSY_FLUSHES; i++)
        put_busy(db, i * 7 % (BUSY_RECORDS / 3));
}

int main(void)
{
    take_control();
    write_caseless();
    write_large();
    write_coded();
    write_busy();
    _exit(0);
}
