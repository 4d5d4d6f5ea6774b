/* The bulk loader writes entries to tables that no manifest lists until the load is committed.
 *
 * While the keys ascend, they are written straight to the first run. From the first key that is out
 * of order, keys are sorted in a memtable, and each full memtable is spilled to the disk as a
 * further run. These spills are merged a few at a time, so that memory stays bounded. A large value
 * is written to a value table at once, and only its reference is sorted and merged.
 *
 * All sequence numbers are 0 until the commit gives the tables their base. If two runs hold the
 * same key, the later run wins.
 */
#include <stdlib.h>

#include "db/batch.h"
#include "db/handle.h"

/* A merge reads this many spills at once. An entry is then rewritten log16(load / memtable) times,
 * and the read buffers stay near 2 MiB for each tier. */
enum { MERGE_WAYS = 16 };

/* The first table of ascending keys has no codebook yet. That table ends as soon as it is large
 * enough to train a codebook on. */
enum { FIRST_TABLE_SIZE = 2 * TRAINING_BYTES_LEAST };

struct spill {
    struct run_writer output;
    unsigned tier; /* How many merges the spill's entries have been through. */
};

struct sks_loader {
    struct engine *engine;
    struct run_writer direct; /* Writes the first run, while the keys ascend. */
    struct value_writer values;
    bool sorting, committed;
    struct memtable *memtable;
    /* The last sequence number in the memtable. An odd number marks the value as a reference. */
    uint64_t sequence;
    sks_buffer encoded;         /* Scratch space for one encoded write. */
    ARRAY(struct spill) spills; /* Oldest first. */
    /* The bytes that the loader may still write before it checks the disk's free space again. */
    int64_t granted;
    /* The entries that were put, and those that were written. The second count starts again for the
     * last merge. */
    uint64_t puts, written;
    /* The size of the entries that were put. They take about half of it in tables. */
    uint64_t bytes;
    struct coding coding;     /* The coding of the tables that are being written. */
    uint64_t next_training;   /* Ascending keys train no codebook until `bytes` reaches this. */
    struct progress progress; /* It reports nothing before the commit. */
    struct failure failure;
};

/* The tables grow with the database and with the load. */
static uint64_t table_size_for(const sks_loader *loader)
{
    struct store *store = &loader->engine->store;
    struct version *version = superversions_retain_version(&store->superversions);
    const uint64_t bytes = version_file_bytes(version) + loader->bytes / 2;
    version_release(version);
    return target_table_size(store->space, bytes);
}

/* Chooses the codebook for an output, from a memtable or from tables whose data is like the
 * output's. */
static sks_status choose_coding(sks_loader *loader, struct coding_request request,
                                struct run_writer *output)
{
    output->options.compression.encoder = NULL;
    TRY(trainer_choose(loader->engine->store.trainer, request, &loader->coding));
    output->options.compression.encoder = loader->coding.encoder;
    return SKS_OK;
}

/* Ascending keys are written as they come, so each table's codebook is chosen from the previous
 * table. Training a codebook blocks the load for as long as writing several small tables. So a new
 * codebook may be trained only each time that the load has doubled or has grown by REVIEW_BYTES.
 * The tables in between choose among the known codebooks. */
static sks_status prepare_next_table(void *context, struct run_writer *output)
{
    sks_loader *loader = context;
    const struct run last = {ARRAY_LAST(&output->tables), 1};
    output->table_size = table_size_for(loader);
    const struct coding_request request = {.tables = last,
                                           .table_size = output->table_size,
                                           .relatives = last,
                                           .may_train = loader->bytes >= loader->next_training};
    if (request.may_train)
        loader->next_training = loader->bytes + MIN(loader->bytes, REVIEW_BYTES);
    return choose_coding(loader, request, output);
}

static struct run_writer new_output(const sks_loader *loader)
{
    return (struct run_writer){.directory = &loader->engine->store.directory,
                               .table_size = table_size_for(loader)};
}

sks_status sks_loader_create(sks_db *db, sks_loader **loader)
{
    REQUIRE(loader);
    *loader = NULL;
    REQUIRE(db);
    TRY(handle_check_database(db, true));
    *loader = malloc(sizeof **loader);
    if (*loader == NULL)
        return fail_memory();
    **loader = (sks_loader){.engine = db->engine};
    (*loader)->direct = new_output(*loader);
    (*loader)->values =
        value_writer_for(&db->engine->store.directory, (*loader)->direct.table_size);
    (*loader)->direct.between_tables = prepare_next_table;
    (*loader)->direct.context = *loader;
    engine_retain(db->engine);
    return SKS_OK;
}

static void drop_spills(sks_loader *loader, size_t from)
{
    for (size_t i = from; i < loader->spills.count; i++)
        run_writer_free(&loader->spills.items[i].output);
    loader->spills.count = from;
}

static void discard_entries(sks_loader *loader)
{
    run_writer_free(&loader->direct);
    drop_spills(loader, 0);
    value_writer_free(&loader->values);
    memtable_release(loader->memtable);
    loader->memtable = NULL;
}

void sks_loader_destroy(sks_loader *loader)
{
    if (loader == NULL || engine_is_inherited(loader->engine))
        return;
    discard_entries(loader);
    coding_free(&loader->coding);
    sks_buffer_free(&loader->encoded);
    ARRAY_FREE(&loader->spills);
    /* That job frees the spare arena that the load may have left. */
    scheduler_wake_soon(&loader->engine->scheduler, JOB_FILES);
    engine_release(loader->engine);
    free(loader);
}

/* Like a put, a load leaves the disk its reserve, so that deletes still succeed during the load. */
static sks_status await_space(sks_loader *loader, struct run_writer *output, size_t size)
{
    const size_t grant = directory_memtable_size(output->directory) / 2;
    /* Measuring may have shown that the disk is small. */
    const uint64_t table_size = table_size_for(loader);
    /* The whole of the current table may still be in its writer's buffers. */
    TRY(commit_await_space(&loader->engine->commit, table_size + MAX(size, grant)));
    loader->granted = (int64_t)(MAX(size, grant) - size);
    loader->values.output.table_size = table_size;
    const bool is_first = output->between_tables != NULL && output->tables.count == 0;
    output->table_size = is_first ? MIN(table_size, FIRST_TABLE_SIZE) : table_size;
    return SKS_OK;
}

static sks_status use_space(sks_loader *loader, struct run_writer *output, size_t size)
{
    loader->granted -= (int64_t)size;
    return loader->granted < 0 ? await_space(loader, output, size) : SKS_OK;
}

static sks_status add_entry(sks_loader *loader, struct run_writer *output, sks_slice key,
                            const struct revision *revision)
{
    TRY(use_space(loader, output, key.size + revision->value.size + 1));
    loader->written++;
    return run_writer_add(output, key, revision, 1);
}

/* Writes the newest value of each key in the memtable and in the spills from `from` on. */
static sks_status write_merged(sks_loader *loader, size_t from, struct merge *merge,
                               struct run_writer *output)
{
    TRY(merge_init(merge, &output->directory->settings.order, loader->spills.count - from + 1));
    if (loader->memtable != NULL)
        TRY(merge_add(merge, memtable_cursor(loader->memtable, UINT64_MAX)));
    for (size_t i = loader->spills.count; i-- > from;)
        TRY(merge_add(merge,
                      run_stream(run_writer_tables(&loader->spills.items[i].output), false)));
    sks_status status = merge_seek(merge, SKS_GE, NULL);
    for (; status == SKS_OK; status = merge_step(merge, false)) {
        const struct cursor *top = merge_top(merge);
        const struct revision revision = {.value = top->revision.value,
                                          .expiry_ms = top->revision.expiry_ms,
                                          .is_reference = top->revision.is_reference ||
                                                          top->revision.sequence % 2 != 0};
        TRY(add_entry(loader, output, top->key, &revision));
        TRY(progress_advance(&loader->progress, top->key.size + revision.value.size));
    }
    return status == SKS_NOT_FOUND ? run_writer_finish_table(output) : status;
}

/* Chooses the codebook for a merge from its largest input, whose keys are spread like those of the
 * other inputs. */
static sks_status choose_coding_for_merge(sks_loader *loader, struct run_writer *output)
{
    struct coding_request request = {.memtable = loader->memtable};
    uint64_t largest = loader->memtable != NULL ? memtable_bytes(loader->memtable) / 2 : 0;
    for (size_t i = 0; i < loader->spills.count; i++) {
        const struct run tables = run_writer_tables(&loader->spills.items[i].output);
        if (run_bytes(tables) > largest) {
            request = (struct coding_request){.tables = tables, .relatives = tables};
            largest = run_bytes(tables);
        }
    }
    request.may_train = true;
    request.table_size = run_writer_expected_table_size(output, largest);
    return choose_coding(loader, request, output);
}

/* Replaces the memtable and the spills from `from` on by one spill. */
static sks_status spill(sks_loader *loader, size_t from, unsigned tier)
{
    TRY(ARRAY_RESERVE(&loader->spills, 1));
    struct spill merged = {new_output(loader), tier};
    if (loader->committed) /* The other spills are read only once, and LZ4 is quicker to write. */
        TRY(choose_coding_for_merge(loader, &merged.output));
    struct merge merge = {0};
    const sks_status status = write_merged(loader, from, &merge, &merged.output);
    merge_free(&merge);
    if (status != SKS_OK) {
        run_writer_free(&merged.output);
        return status;
    }
    memtable_release(loader->memtable);
    loader->memtable = NULL;
    drop_spills(loader, from);
    return ARRAY_APPEND(&loader->spills, merged);
}

/* Spills the memtable, and merges it with the spills of every tier that becomes full. */
static sks_status spill_full(sks_loader *loader)
{
    const struct spill *spills = loader->spills.items;
    size_t from = loader->spills.count;
    unsigned tier = 0;
    for (; from >= MERGE_WAYS && spills[from - MERGE_WAYS].tier == tier; tier++)
        from -= MERGE_WAYS;
    return spill(loader, from, tier);
}

/* Ends the direct writing, and makes the first run a spill like the others. */
static sks_status end_direct(sks_loader *loader)
{
    TRY(run_writer_finish_table(&loader->direct));
    TRY(ARRAY_APPEND(&loader->spills, (struct spill){loader->direct, 0}));
    loader->direct = new_output(loader);
    loader->sorting = true;
    return SKS_OK;
}

static sks_status add_to_memtable(sks_loader *loader, const struct write *write, bool is_reference)
{
    struct store *store = &loader->engine->store;
    TRY(buffer_resize(&loader->encoded, write_size(write)));
    write_store(loader->encoded.data, write);
    struct memtable_batch batch;
    memtable_measure(&batch, &store->directory.settings.order, buffer_slice(&loader->encoded));
    if (!memtable_fits(loader->memtable, &batch)) {
        if (loader->memtable != NULL) {
            atomic_store(&store->arenas.filling, true);
            TRY(spill_full(loader));
        }
        loader->memtable = memtable_create(&store->directory.settings.order, &store->arenas,
                                           store->directory.memtable_size, &batch);
        if (loader->memtable == NULL)
            return fail_memory();
    }
    loader->sequence = (loader->sequence / 2 + 1) * 2 + is_reference;
    return memtable_apply(loader->memtable, &batch, loader->sequence);
}

static sks_status put(sks_loader *loader, struct write write)
{
    const struct order *order = &loader->engine->store.directory.settings.order;
    struct revision revision = {.value = write.value, .expiry_ms = write.expiry_ms};
    uint8_t reference[REFERENCE_SIZE_MAX];
    if (revision_is_large(&revision)) {
        TRY(use_space(loader, &loader->direct, write.value.size));
        TRY(value_writer_separate(&loader->values, write.key, &revision, reference));
        write.value = revision.value;
    }
    if (!loader->sorting) {
        const struct table_writer *writer = loader->direct.writer;
        if (writer == NULL || order_compare(order, table_writer_last_key(writer), write.key) < 0)
            return add_entry(loader, &loader->direct, write.key, &revision);
        TRY(end_direct(loader));
    }
    return add_to_memtable(loader, &write, revision.is_reference);
}

static sks_status check_usable(const sks_loader *loader)
{
    TRY(engine_check_open(loader->engine));
    if (loader->failure.status != SKS_OK)
        return failure_raise(&loader->failure);
    return loader->committed ? FAIL(SKS_INVALID, "the load has been committed; start another")
                             : SKS_OK;
}

/* Records a failure and removes the load's files at once, because disk space may be what ran
 * out. */
static sks_status remember_failure(sks_loader *loader, sks_status status)
{
    if (status == SKS_OK)
        return SKS_OK;
    failure_keep(&loader->failure, status);
    discard_entries(loader);
    return status;
}

sks_status sks_loader_put_until(sks_loader *loader, sks_slice key, sks_slice value,
                                uint64_t expiry_ms)
{
    REQUIRE(loader);
    TRY(check_usable(loader));
    struct write write;
    TRY(write_of_put_until(&write, key, value, expiry_ms));
    write.key = key_or_empty(key);
    loader->puts++;
    loader->bytes += key.size + value.size;
    return remember_failure(loader, put(loader, write));
}

sks_status sks_loader_put(sks_loader *loader, sks_slice key, sks_slice value)
{
    REQUIRE(loader);
    return sks_loader_put_until(loader, key, value, 0);
}

static sks_status commit(sks_loader *loader, const sks_position *replaces_from)
{
    struct engine *engine = loader->engine;
    /* Only a load that is out of order has its entries still to write. */
    loader->progress = progress_of_call();
    TRY(progress_expect(&loader->progress, loader->sorting ? loader->bytes : 0));
    if (!loader->sorting && loader->direct.writer == NULL && replaces_from == NULL)
        return commit_sync(&engine->commit);
    if (loader->sorting)
        loader->written = 0;
    TRY(loader->sorting ? spill(loader, 0, 0) : end_direct(loader));
    TRY(value_writer_finish(&loader->values));
    /* A repair that finds the load's keys must find their values too. */
    if (loader->values.output.tables.count > 0)
        TRY(directory_sync_names(&engine->store.directory));
    TRY(progress_report(&loader->progress));
    TRY(commit_tables(&engine->commit, &loader->spills.items[0].output, &loader->values.output,
                      replaces_from));
    discard_entries(loader);
    scheduler_wake(&engine->scheduler, JOB_COMPACT);
    return SKS_OK;
}

static sks_status commit_once(sks_loader *loader, const sks_position *replaces_from)
{
    TRY(check_usable(loader));
    /* The holder's own thread is refused here, while the load can still be committed later. */
    TRY(appender_pass_hold(commit_appender(&loader->engine->commit)));
    loader->committed = true;
    return remember_failure(loader, commit(loader, replaces_from));
}

sks_status sks_loader_commit(sks_loader *loader)
{
    REQUIRE(loader);
    return commit_once(loader, NULL);
}

uint64_t sks_loader_replaced(const sks_loader *loader)
{
    const bool done = loader != NULL && loader->committed && loader->failure.status == SKS_OK;
    return done ? loader->puts - loader->written : 0;
}

sks_status sks_loader_replace(sks_loader *loader, const sks_position *position)
{
    REQUIRE(loader);
    REQUIRE(position);
    return commit_once(loader, position);
}
