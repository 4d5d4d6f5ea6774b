#include "compaction/compaction.h"

#include "base/mutex.h"

enum {
    /* After reading this much, a compaction looks up from its work. */
    STINT_BYTES = 2 << 20,
    /* A table below this share of the usual size is joined with its neighbours, not moved. */
    SMALL_SHARE = 4,
    /* A full disk may clear at any moment. Other faults seldom do. */
    LONGEST_PAUSE_NO_SPACE_MS = 1000,
    LONGEST_PAUSE_MS = 60000,
};

struct compaction {
    struct compactor *compactor;
    const struct version *version;
    struct job job; /* its parts shrink as they are worked off */
    size_t top;     /* the first run above the job's */
    struct retention retention;
    struct run_writer output;
    sks_buffer readers, removed, cluster;
    uint64_t moved_bytes;
    int64_t stint; /* the bytes left in it */
};

/* Tables, from the front of each part, that overlap one another and nothing behind them. */
struct cluster {
    struct run *parts;
    size_t tables;
    struct table *any;
    sks_slice first, last;
};

static sks_status pick_and_run(struct compactor *compactor, picker *choose, void *context);

void compactor_init(struct compactor *compactor, struct store *store)
{
    *compactor = (struct compactor){.store = store};
    mutex_init(&compactor->mutex);
}

sks_status compaction_pick_busy(void *context, const struct version *version, struct job *job)
{
    return pick_tiered_merge(job, version, context != NULL ? *(const size_t *)context : 0, true);
}

/* The part whose next table starts first, or NULL. */
static struct run *earliest_part(const struct job *job, const struct order *order)
{
    struct run *earliest = NULL;
    for (size_t i = 0; i < job_part_count(job); i++) {
        struct run *part = &job_parts(job)[i];
        if (part->count > 0 &&
            (earliest == NULL || order_compare(order, part->tables[0]->summary.first,
                                               earliest->tables[0]->summary.first) < 0))
            earliest = part;
    }
    return earliest;
}

static bool take_cluster(struct compaction *compaction, struct cluster *cluster)
{
    const struct job *job = &compaction->job;
    const struct order *order = &compaction->output.directory->settings.order;
    *cluster = (struct cluster){.parts = compaction->cluster.data};
    for (size_t i = 0; i < job_part_count(job); i++)
        cluster->parts[i] = (struct run){job_parts(job)[i].tables, 0};
    for (struct run *part; (part = earliest_part(job, order)) != NULL; cluster->tables++) {
        const struct summary *next = &part->tables[0]->summary;
        if (cluster->tables == 0)
            cluster->first = next->first;
        else if (order_compare(order, next->first, cluster->last) > 0)
            break;
        if (cluster->tables == 0 || order_compare(order, next->last, cluster->last) > 0)
            cluster->last = next->last;
        cluster->any = part->tables[0];
        cluster->parts[part - job_parts(job)].count++;
        *part = (struct run){part->tables + 1, part->count - 1};
    }
    return cluster->tables > 0;
}

/* Between stints: gives up if the database is closing, and merges the runs that flushes have piled
 * up meanwhile, so that writers do not wait for the end of a long compaction. */
static sks_status end_stint(struct compaction *compaction)
{
    if (atomic_load(&compaction->compactor->stopping))
        return FAIL(SKS_CLOSED, "the database is closing");
    compaction->stint = STINT_BYTES;
    const sks_status status =
        pick_and_run(compaction->compactor, compaction_pick_busy, &compaction->top);
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

static sks_status copy_cluster(struct compaction *compaction, const struct cluster *cluster,
                               struct merge *merge)
{
    const size_t count = job_part_count(&compaction->job);
    TRY(merge_init(merge, &compaction->output.directory->settings.order, count));
    for (size_t i = count; i-- > 0;)
        if (cluster->parts[i].count > 0)
            TRY(merge_add(merge, run_stream(cluster->parts[i])));
    compaction->retention.bottom = true;
    for (size_t run = 0; run < compaction->job.run; run++)
        if (run_between(compaction->version->runs[run], cluster->first, cluster->last).count > 0)
            compaction->retention.bottom = false;
    sks_status status = merge_seek(merge, SKS_GE, NULL);
    while (status == SKS_OK) {
        status =
            retention_copy(&compaction->retention, merge, &compaction->output, &compaction->stint);
        if (status == SKS_OK)
            status = end_stint(compaction);
    }
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

/* Whether one range tombstone hides the whole table from every reader. */
static bool is_wholly_covered(const struct compaction *compaction, const struct table *table)
{
    const struct order *order = &table->settings->order;
    const struct range_tombstone *cover =
        tombstone_set_cover(compaction->retention.ranges, order, table->summary.first,
                            table->summary.newest, compaction->retention.horizon.sequences[0]);
    return cover != NULL && !range_ends_before(order, &cover->range, table->summary.last);
}

static sks_status compact_cluster(struct compaction *compaction, const struct cluster *cluster)
{
    struct run_writer *output = &compaction->output;
    const bool alone = cluster->tables == 1;
    const bool buried = alone && is_wholly_covered(compaction, cluster->any);
    if (alone && !buried && !compaction->job.rewrite &&
        cluster->any->size >= output->table_size / SMALL_SHARE) {
        compaction->moved_bytes += cluster->any->size;
        TRY(run_writer_finish_table(output));
        return run_writer_adopt(output, cluster->any);
    }
    for (size_t i = 0; i < job_part_count(&compaction->job); i++)
        for (size_t k = 0; k < cluster->parts[i].count; k++)
            TRY(replaced_append(&output->replaced, cluster->parts[i].tables[k]->number,
                                REPLACED_INPUT));
    if (buried)
        return SKS_OK;
    struct merge merge = {0};
    const sks_status status = copy_cluster(compaction, cluster, &merge);
    merge_free(&merge);
    return status;
}

/* Loads the new tables in whose keys someone has been reading, so that no read has to. */
static sks_status load_for_readers(struct run added, struct run removed)
{
    for (size_t i = 0; i < removed.count; i++) {
        const struct table *old = removed.tables[i];
        if (!table_is_loaded(old))
            continue;
        const struct run heirs = run_between(added, old->summary.first, old->summary.last);
        for (size_t k = 0; k < heirs.count; k++)
            TRY(table_load(heirs.tables[k]));
    }
    return SKS_OK;
}

/* Keys out of order in an input, which its checksums cannot show, must not make tables overlap. */
static sks_status check_output_order(const struct directory *directory, struct run added,
                                     struct run removed)
{
    const struct order *order = &directory->settings.order;
    bool starts_within = added.count == 0;
    bool ends_within = added.count == 0;
    for (size_t i = 0; i < removed.count && added.count > 0; i++) {
        const struct summary *input = &removed.tables[i]->summary;
        starts_within |= order_compare(order, input->first, added.tables[0]->summary.first) <= 0;
        ends_within |=
            order_compare(order, added.tables[added.count - 1]->summary.last, input->last) <= 0;
    }
    return starts_within && ends_within && run_find_disorder(added) == added.count
               ? SKS_OK
               : FAIL(SKS_CORRUPT, "%s: a table's keys are out of order; verify the database",
                      directory->folder.path);
}

static sks_status run_job(struct compaction *compaction)
{
    struct store *store = compaction->compactor->store;
    const struct job *job = &compaction->job;
    struct run_writer *output = &compaction->output;
    TRY(snapshots_horizon(&store->snapshots, &compaction->readers, &compaction->retention.horizon));
    const uint64_t oldest_reader = compaction->retention.horizon.sequences[0];
    compaction->retention.ranges = version_range_tombstones(compaction->version);
    compaction->top = job->run + job_part_count(job);
    output->swept = MIN(oldest_reader, compaction->version->flushed);
    output->has_old_readers = output->swept < compaction->version->flushed;
    output->table_size = target_table_size(&store->directory, compaction->version->bytes);
    output->base = UINT64_MAX;
    for (size_t i = 0; i < job_part_count(job); i++) {
        const struct run part = job_parts(job)[i];
        TRY(buffer_append(&compaction->removed, part.tables, part.count * sizeof(struct table *)));
        for (size_t k = 0; k < part.count; k++)
            output->base = MIN(output->base, part.tables[k]->summary.oldest);
    }
    TRY(version_set_list_obsolete(&store->version_set, 0, &output->replaced));
    TRY(buffer_resize(&compaction->cluster, job->parts.size));
    for (struct cluster cluster; take_cluster(compaction, &cluster);)
        TRY(compact_cluster(compaction, &cluster));
    TRY(run_writer_finish_table(output));
    const struct run removed = {compaction->removed.data,
                                ARRAY_COUNT(compaction->removed, struct table *)};
    TRY(check_output_order(&store->directory, run_writer_tables(output), removed));
    TRY(load_for_readers(run_writer_tables(output), removed));
    const struct edit edit = {.output = output,
                              .removed = removed,
                              .run = job->run,
                              .horizon = &compaction->retention.horizon};
    return version_set_apply(&store->version_set, &edit);
}

static sks_status pick_and_run(struct compactor *compactor, picker *choose, void *context)
{
    assert_locked(&compactor->mutex);
    struct store *store = compactor->store;
    struct version *version = superversions_retain_version(&store->superversions);

    struct compaction compaction = {compactor, version, .output = {.directory = &store->directory},
                                    .stint = STINT_BYTES};
    sks_status status = choose(context, version, &compaction.job);
    if (status == SKS_OK)
        status = run_job(&compaction);
    if (status == SKS_OK) {
        compactor->count++;
        compactor->bytes +=
            run_bytes(run_writer_tables(&compaction.output)) - compaction.moved_bytes;
    }
    job_free(&compaction.job);
    retention_free(&compaction.retention);
    run_writer_free(&compaction.output);
    sks_buffer_free(&compaction.readers);
    sks_buffer_free(&compaction.removed);
    sks_buffer_free(&compaction.cluster);
    version_release(version);
    if (status == SKS_OK)
        version_set_sweep(&store->version_set);
    return status;
}

sks_status compact(struct compactor *compactor, enum compaction_mode mode, picker *choose,
                   void *context)
{
    if (mode == COMPACT_INSIST)
        mutex_lock(&compactor->mutex);
    else if (!mutex_try(&compactor->mutex))
        return SKS_CONFLICT;
    sks_status status = mode == COMPACT_INSIST ? SKS_OK : backoff_check(&compactor->backoff);
    if (status == SKS_OK) {
        status = pick_and_run(compactor, choose, context);
        backoff_note(&compactor->backoff, status,
                     status == SKS_NO_SPACE ? LONGEST_PAUSE_NO_SPACE_MS : LONGEST_PAUSE_MS);
    }
    mutex_unlock(&compactor->mutex);
    return status;
}
