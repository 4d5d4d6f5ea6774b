/* Writes the databases that a fixture has had since format 2, beside those of make_fixture.c.
 *
 * `packed` has tables with dictionaries, a load of several tables, a compaction that was cut off
 * between two steps, a kept log, and a follower's position in both the manifest and a log.
 * `caseless` has a key in two spellings.
 */
#include <unistd.h>

#include "records.h"
#include "tests/support/child.h"

static sks_options options = {
    .create_if_missing = true, .memtable_size = 384 << 10, .kept_log_size = 1 << 20};

static void load(sks_db *db, unsigned from, unsigned to)
{
    sks_loader *loader;
    OK(sks_loader_create(db, &loader));
    for (unsigned i = from; i < to; i++)
        OK(sks_loader_put(loader, record_key(i), record_value(i, false)));
    OK(sks_loader_commit(loader));
    sks_loader_destroy(loader);
}

static void apply_nothing(sks_db *db, sks_position position)
{
    sks_batch *batch;
    OK(sks_batch_create(&batch));
    OK(sks_apply(db, batch, &position, SKS_SYNC));
    sks_batch_destroy(batch);
}

static void write_and_pack(void)
{
    sks_db *db;
    OK(sks_open("packed", &options, &db));
    load(db, 0, PACKED_RECORDS);
    for (int tick = 0; tick < 10; tick++) {
        run_background_jobs(db);
        advance_clock(500);
    }
    OK(sks_close(db));
}

static void exit_after_a_step(void *compacting, const sks_event *event)
{
    if (*(bool *)compacting && event->kind == SKS_EVENT_COMPACTION)
        _exit(0);
}

static void edit_and_begin_to_compact(void *unused)
{
    sks_db *db;
    bool compacting = false;
    options.memtable_size = 32 << 10; /* which is also the size of tables */
    OK(sks_open("packed", &options, &db));
    load(db, PACKED_RECORDS, RECORDS);
    OK(sks_close(db));

    options.memtable_size = 256 << 10;
    OK(sks_open("packed", &options, &db));
    apply_nothing(db, (sks_position){.database = 7, .history = 8, .sequence = 9});
    for (unsigned i = 0; i < RECORDS; i++)
        if (is_edited(i))
            OK(sks_put(db, record_key(i), record_value(i, true), 0));
    OK(sks_flush(db));
    OK(sks_close(db));

    options.memtable_size = 64 << 10;
    options.listener = exit_after_a_step;
    options.listener_context = &compacting;
    OK(sks_open("packed", &options, &db));
    compacting = true;
    OK(sks_compact(db, NULL));
    EXPECT(false, "the compaction took no step");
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

int main(void)
{
    take_control();
    write_caseless();
    write_and_pack();
    child_run(edit_and_begin_to_compact, NULL);
    sks_db *db;
    OK(sks_open("packed", &options, &db));
    apply_nothing(db, last_applied);
    _exit(0);
}
