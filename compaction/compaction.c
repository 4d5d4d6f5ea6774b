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
    const struct layout *layout;
    struct plan plan; /* its parts shrink as they are worked off */
    size_t top;       /* the first run above the plan's */
    struct retention retention;
    struct output output;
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

static sks_status run_one(struct compactor *compactor, planner *choose, void *context);

void compactor_init(struct compactor *compactor, struct store *store)
{
    *compactor = (struct compactor){.store = store};
    mutex_init(&compactor->mutex);
}

sks_status compaction_plan_busy(void *context, const struct layout *layout, struct plan *plan)
{
    return plan_merge(plan, layout, context != NULL ? *(const size_t *)context : 0, true);
}

/* The part whose next table starts first, or NULL. */
static struct run *earliest_part(const struct plan *plan, const struct order *order)
{
    struct run *earliest = NULL;
    for (size_t i = 0; i < plan_part_count(plan); i++) {
        struct run *part = &plan_parts(plan)[i];
        if (part->count > 0 &&
            (earliest == NULL || order_compare(order, part->tables[0]->summary.first,
                                               earliest->tables[0]->summary.first) < 0))
            earliest = part;
    }
    return earliest;
}

static bool take_cluster(struct compaction *compaction, struct cluster *cluster)
{
    const struct plan *plan = &compaction->plan;
    const struct order *order = &compaction->output.directory->settings.order;
    *cluster = (struct cluster){.parts = compaction->cluster.data};
    for (size_t i = 0; i < plan_part_count(plan); i++)
        cluster->parts[i] = (struct run){plan_parts(plan)[i].tables, 0};
    for (struct run *part; (part = earliest_part(plan, order)) != NULL; cluster->tables++) {
        const struct summary *next = &part->tables[0]->summary;
        if (cluster->tables == 0)
            cluster->first = next->first;
        else if (order_compare(order, next->first, cluster->last) > 0)
            break;
        if (cluster->tables == 0 || order_compare(order, next->last, cluster->last) > 0)
            cluster->last = next->last;
        cluster->any = part->tables[0];
        cluster->parts[part - plan_parts(plan)].count++;
        *part = (struct run){part->tables + 1, part->count - 1};
    }
    return cluster->tables > 0;
}

/* Between stints: gives up if the database is closing, and merges the runs that flushes have piled
 * up meanwhile, so that writers do not wait for the end of a long compaction. */
static sks_status look_up(struct compaction *compaction)
{
    if (atomic_load(&compaction->compactor->stopping))
        return FAIL(SKS_CLOSED, "the database is closing");
    compaction->stint = STINT_BYTES;
    const sks_status status =
        run_one(compaction->compactor, compaction_plan_busy, &compaction->top);
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

static sks_status copy_cluster(struct compaction *compaction, const struct cluster *cluster,
                               struct merge *merge)
{
    const size_t count = plan_part_count(&compaction->plan);
    TRY(merge_init(merge, &compaction->output.directory->settings.order, count));
    for (size_t i = count; i-- > 0;)
        if (cluster->parts[i].count > 0)
            TRY(merge_add(merge, run_stream(cluster->parts[i])));
    compaction->retention.bottom = true;
    for (size_t run = 0; run < compaction->plan.run; run++)
        if (run_between(compaction->layout->runs[run], cluster->first, cluster->last).count > 0)
            compaction->retention.bottom = false;
    sks_status status = merge_seek(merge, SKS_GE, NULL);
    while (status == SKS_OK) {
        status =
            retention_copy(&compaction->retention, merge, &compaction->output, &compaction->stint);
        if (status == SKS_OK)
            status = look_up(compaction);
    }
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

/* Whether one range delete hides the whole table from every reader. */
static bool is_buried(const struct compaction *compaction, const struct table *table)
{
    const struct order *order = &table->settings->order;
    const struct range_delete *cover =
        range_set_cover(compaction->retention.ranges, order, table->summary.first,
                        table->summary.newest, compaction->retention.horizon.sequences[0]);
    return cover != NULL && !range_ends_before(order, &cover->range, table->summary.last);
}

static sks_status work_off(struct compaction *compaction, const struct cluster *cluster)
{
    struct output *output = &compaction->output;
    const bool alone = cluster->tables == 1;
    const bool buried = alone && is_buried(compaction, cluster->any);
    if (alone && !buried && !compaction->plan.rewrite &&
        cluster->any->size >= output->table_size / SMALL_SHARE) {
        compaction->moved_bytes += cluster->any->size;
        TRY(output_cut(output));
        return output_adopt(output, cluster->any);
    }
    for (size_t i = 0; i < plan_part_count(&compaction->plan); i++)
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

static sks_status carry_out(struct compaction *compaction)
{
    struct store *store = compaction->compactor->store;
    const struct plan *plan = &compaction->plan;
    struct output *output = &compaction->output;
    TRY(snapshots_horizon(&store->snapshots, &compaction->readers, &compaction->retention.horizon));
    const uint64_t oldest_reader = compaction->retention.horizon.sequences[0];
    compaction->retention.ranges = layout_ranges(compaction->layout);
    compaction->top = plan->run + plan_part_count(plan);
    output->swept = MIN(oldest_reader, compaction->layout->flushed);
    output->has_old_readers = output->swept < compaction->layout->flushed;
    output->table_size = output_table_size(&store->directory, compaction->layout->bytes);
    output->base = UINT64_MAX;
    for (size_t i = 0; i < plan_part_count(plan); i++) {
        const struct run part = plan_parts(plan)[i];
        TRY(buffer_append(&compaction->removed, part.tables, part.count * sizeof(struct table *)));
        for (size_t k = 0; k < part.count; k++)
            output->base = MIN(output->base, part.tables[k]->summary.oldest);
    }
    TRY(catalog_list_obsolete(&store->catalog, 0, &output->replaced));
    TRY(buffer_resize(&compaction->cluster, plan->parts.size));
    for (struct cluster cluster; take_cluster(compaction, &cluster);)
        TRY(work_off(compaction, &cluster));
    TRY(output_cut(output));
    const struct run removed = {compaction->removed.data,
                                ARRAY_COUNT(compaction->removed, struct table *)};
    TRY(load_for_readers(output_run(output), removed));
    const struct edit edit = {.output = output,
                              .removed = removed,
                              .run = plan->run,
                              .horizon = &compaction->retention.horizon};
    return catalog_apply(&store->catalog, &edit);
}

static sks_status run_one(struct compactor *compactor, planner *choose, void *context)
{
    struct store *store = compactor->store;
    struct version *version = versions_retain(&store->versions);
    struct layout *layout = version->layout; /* without the memtables, which must not linger */
    layout_retain(layout);
    version_release(version);

    struct compaction compaction = {compactor, layout, .output = {.directory = &store->directory},
                                    .stint = STINT_BYTES};
    sks_status status = choose(context, layout, &compaction.plan);
    if (status == SKS_OK)
        status = carry_out(&compaction);
    if (status == SKS_OK) {
        compactor->count++;
        compactor->bytes += run_bytes(output_run(&compaction.output)) - compaction.moved_bytes;
    }
    plan_free(&compaction.plan);
    retention_free(&compaction.retention);
    output_free(&compaction.output);
    sks_buffer_free(&compaction.readers);
    sks_buffer_free(&compaction.removed);
    sks_buffer_free(&compaction.cluster);
    layout_release(layout);
    if (status == SKS_OK)
        catalog_sweep(&store->catalog);
    return status;
}

sks_status compact(struct compactor *compactor, enum compaction_mode mode, planner *choose,
                   void *context)
{
    if (mode == COMPACT_INSIST)
        mutex_lock(&compactor->mutex);
    else if (!mutex_try(&compactor->mutex))
        return SKS_CONFLICT;
    sks_status status = mode == COMPACT_INSIST ? SKS_OK : setback_check(&compactor->setback);
    if (status == SKS_OK) {
        status = run_one(compactor, choose, context);
        setback_note(&compactor->setback, status,
                     status == SKS_NO_SPACE ? LONGEST_PAUSE_NO_SPACE_MS : LONGEST_PAUSE_MS);
    }
    mutex_unlock(&compactor->mutex);
    return status;
}
