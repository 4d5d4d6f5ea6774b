/* The public calls that measure a database. */
#include "base/mutex.h"
#include "compaction/picker.h"
#include "db/bounds.h"
#include "db/handle.h"
#include "memtable/skiplist.h"

struct estimate {
    double bytes, keys;
};

static sks_status estimate(const struct version *version, const struct range *range,
                           struct estimate *sum)
{
    for (size_t i = 0; i < version->memtable_count; i++) {
        struct skiplist *list = memtable_list(version->memtables[i]);
        const double all = (double)skiplist_estimate(list, &(struct range){0});
        const double keys = (double)skiplist_estimate(list, range);
        sum->keys += keys;
        if (all > 0)
            sum->bytes += (double)memtable_bytes(version->memtables[i]) * MIN(keys / all, 1);
    }
    for (size_t run = 0; run < version->layout->run_count; run++) {
        const struct run reached = run_within(version->layout->runs[run], range);
        for (size_t i = 0; i < reached.count; i++) {
            const struct summary *summary = &reached.tables[i]->summary;
            double share = 0;
            TRY(table_share(reached.tables[i], range, &share));
            sum->bytes += share * (double)reached.tables[i]->size;
            sum->keys += share * (double)(summary->keys - MIN(summary->deletes, summary->keys));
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
    struct version *version = versions_retain(&db->engine->store.versions);
    sks_status status = bounds_take(range, handle_order(db), &storage, &taken);
    if (status == SKS_OK)
        status = estimate(version, &taken, &sum);
    version_release(version);
    sks_buffer_free(&storage);
    TRY(status);
    if (bytes != NULL)
        *bytes = (uint64_t)sum.bytes;
    if (keys != NULL)
        *keys = (uint64_t)sum.keys;
    return SKS_OK;
}

static sks_status measure_version(const struct version *version, sks_stats *stats)
{
    const struct layout *layout = version->layout;
    stats->memtables = version->memtable_count;
    stats->range_deletes = range_set_count(layout_ranges(layout));
    for (size_t i = 0; i < version->memtable_count; i++) {
        stats->memtable_bytes += memtable_bytes(version->memtables[i]);
        stats->range_deletes += range_set_count(memtable_ranges(version->memtables[i]));
    }
    stats->runs = layout->run_count;
    stats->tables = layout->all.count;
    stats->table_bytes = layout->bytes;
    stats->table_keys = layout->keys;
    for (size_t i = 0; i < layout->all.count; i++)
        stats->table_deletes += layout->all.tables[i]->summary.deletes;
    struct plan plan = {0};
    const sks_status status = plan_merge(&plan, layout, 0, false);
    stats->compaction_debt_bytes = plan.bytes;
    plan_free(&plan);
    return status == SKS_NOT_FOUND ? SKS_OK : status;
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
                         .stall_ns = engine->commit.stall_ns};
    if (engine->read_only) {
        mutex_lock(&engine->commit.mutex);
        stats->logs = engine->follower.replay.log_count;
        stats->log_bytes = engine->follower.replay.bytes;
        mutex_unlock(&engine->commit.mutex);
    } else {
        journal_measure(&store->journal, &stats->logs, &stats->log_bytes);
    }
    struct version *version = versions_retain(&store->versions);
    const sks_status status = measure_version(version, stats);
    version_release(version);
    return status;
}
