/* The public calls that measure a database. */
#include "base/os/mutex.h"
#include "compaction/picker.h"
#include "db/bounds.h"
#include "db/handle.h"
#include "memtable/estimate.h"
#include "sstable/estimate.h"

struct estimate {
    double bytes, keys;
    struct table_scratch scratch;
};

static sks_status estimate(const struct superversion *superversion, const struct range *range,
                           struct estimate *sum)
{
    for (size_t i = 0; i < superversion->memtable_count; i++) {
        struct memtable *memtable = superversion->memtables[i];
        const struct list_estimate part = list_estimate(memtable_list(memtable), range);
        const bool is_whole = part.keys > 0 && range->from.data == NULL && range->to.data == NULL;
        sum->keys += (double)part.keys;
        sum->bytes += (double)MIN(is_whole ? UINT64_MAX : part.bytes, memtable_bytes(memtable));
    }
    for (size_t run = 0; run < superversion->version->run_count; run++) {
        const struct run reached = run_within(superversion->version->runs[run], range);
        for (size_t i = 0; i < reached.count; i++) {
            const struct properties *properties = &reached.tables[i]->properties;
            struct table_share share;
            TRY(table_estimate(reached.tables[i], range, true, &sum->scratch, &share));
            sum->bytes += share.bytes * (double)table_weight(reached.tables[i]);
            sum->keys += share.keys *
                         (double)(properties->keys - MIN(properties->tombstones, properties->keys));
        }
    }
    return SKS_OK;
}

sks_status sks_estimate(sks_db *db, const sks_range *range, uint64_t *bytes, uint64_t *keys)
{
    REQUIRE(db);
    TRY(handle_check_database(db, false));
    sks_buffer storage = {0};
    struct range taken;
    struct estimate sum = {0};
    struct superversion *superversion = superversions_retain(&db->engine->store.superversions);
    sks_status status = bounds_take(range, handle_order(db), &storage, &taken);
    if (status == SKS_OK)
        status = estimate(superversion, &taken, &sum);
    superversion_release(superversion);
    table_scratch_free(&sum.scratch);
    sks_buffer_free(&storage);
    TRY(status);
    if (bytes != NULL)
        *bytes = (uint64_t)(sum.bytes + 0.5);
    if (keys != NULL)
        *keys = (uint64_t)(sum.keys + 0.5);
    return SKS_OK;
}

static void measure_superversion(struct store *store, const struct superversion *superversion,
                                 sks_stats *stats)
{
    const struct version *version = superversion->version;
    stats->memtables = superversion->memtable_count;
    stats->range_deletes = tombstone_set_count(version_range_tombstones(version));
    for (size_t i = 0; i < superversion->memtable_count; i++) {
        stats->memtable_bytes += memtable_bytes(superversion->memtables[i]);
        stats->range_deletes +=
            tombstone_set_count(memtable_range_tombstones(superversion->memtables[i]));
    }
    stats->runs = version->run_count;
    stats->tables = version_tables(version).count;
    stats->table_bytes = version_file_bytes(version);
    stats->table_keys = version->keys;
    for (size_t i = 0; i < version->all.count; i++)
        stats->table_deletes += version->all.tables[i]->properties.tombstones;
    const struct picker_input input = compaction_picker_input(store, version, MODE_CALM);
    picker_estimate(&input, &stats->compaction_debt_bytes, &stats->dead_bytes);
}

sks_status sks_get_stats(sks_db *db, sks_stats *stats)
{
    REQUIRE(db);
    REQUIRE(stats);
    TRY(handle_check_database(db, false));
    struct engine *engine = db->engine;
    struct store *store = &engine->store;
    *stats = (sks_stats){.sequence = sequencer_visible(&store->sequencer),
                         .snapshots = store->snapshots.count,
                         .flushes = engine->flusher.count,
                         .flush_bytes = engine->flusher.bytes,
                         .compactions = engine->compactor.count,
                         .compaction_bytes = engine->compactor.bytes,
                         .stall_ns = commit_stall_ns(&engine->commit)};
    stats->memtable_memory = memory_account_held(&store->account, MEMORY_MEMTABLES);
    stats->index_memory = memory_account_held(&store->account, MEMORY_INDEXES);
    stats->filter_memory = memory_account_held(&store->account, MEMORY_FILTERS);
    stats->cache_hits = counters_sum(&store->counters, COUNT_CACHE_HITS);
    stats->cache_misses = counters_sum(&store->counters, COUNT_CACHE_MISSES);
    stats->cache_memory = stats->cache_misses > 0 ? row_cache_size(&store->rows) : 0;
    stats->bytes_read = counters_sum(&store->counters, COUNT_BYTES_READ);
    stats->syncs = counters_sum(&store->counters, COUNT_SYNCS);
    stats->background_errors = store->events.error_count;
    stats->last_background_error = store->events.last_error;
    if (engine->read_only) {
        mutex_lock(&engine->secondary_mutex);
        stats->logs = engine->secondary.replay.log_count;
        stats->log_bytes = engine->secondary.replay.bytes;
        mutex_unlock(&engine->secondary_mutex);
    } else {
        log_set_measure(&store->log_set, &stats->logs, &stats->log_bytes);
    }
    struct superversion *superversion = superversions_retain(&store->superversions);
    measure_superversion(store, superversion, stats);
    superversion_release(superversion);
    return SKS_OK;
}

sks_status sks_background_error(sks_db *db)
{
    REQUIRE(db);
    TRY(handle_check_database(db, false));
    return events_raise_failure(&db->engine->store.events);
}
