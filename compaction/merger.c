#include "compaction/merger.h"

#include "compaction/dead_data.h"
#include "sstable/read_ahead.h"

/* Chooses where the output's tables end. A shard keeps its boundaries, because newer tables are cut
 * at them. A shard that has outgrown the usual size is halved. */
static void choose_cuts(struct merger *merger)
{
    const struct step *step = merger->step;
    const struct sizes *sizes = merger->sizes;
    struct run_writer *output = &merger->output;
    const struct run floor = step->parts.items[0];
    uint64_t largest = 0;
    for (size_t i = 0; i < floor.count; i++)
        largest = MAX(largest, floor.tables[i]->size);
    output->table_size = 2 * sizes->table;
    if (step->kind == STEP_SPLIT) {
        output->boundaries = (struct boundaries){.run = run_over(step->boundaries, step->extent)};
    } else if (step->run > 0) {
        output->boundaries = boundaries_for_pieces(run_over(merger->version->runs[0], step->extent),
                                                   step->bytes, sizes->piece);
    } else if (step->kind == STEP_MERGE) {
        output->boundaries = (struct boundaries){floor, .least = sizes->table / 2};
        if (largest > sizes->table)
            output->table_size = MIN(largest / 16 * 9, sizes->table);
    }
}

/* A table that a range tombstone hides from every reader need not be read. */
static bool is_wholly_covered(const struct merger *merger, const struct table *table)
{
    return dead_data_is_whole(merger->retention.ranges, table,
                              merger->retention.horizon.sequences[0]);
}

static sks_status copy_parts(struct merger *merger, struct merge *merge)
{
    const struct step *step = merger->step;
    TRY(merge_init(merge, &merger->output.directory->settings.order, step->parts.count));
    for (size_t i = step->parts.count; i-- > 0;) {
        struct run part = step->parts.items[i];
        while (part.count > 0 && is_wholly_covered(merger, part.tables[0]))
            part = (struct run){part.tables + 1, part.count - 1};
        if (part.count > 0)
            TRY(merge_add(merge, run_stream(part, merger->is_cold)));
    }
    return retention_copy_all(&merger->retention, merge, &merger->output);
}

/* Data that the page cache has evicted is not being read by the program, and must not evict data
 * that is. */
static bool is_mostly_uncached(struct run tables)
{
    double cached = 0;
    for (size_t i = 0; i < tables.count; i++)
        cached += file_cached_share(&tables.tables[i]->file, tables.tables[i]->size) *
                  (double)tables.tables[i]->size;
    return cached < (double)run_bytes(tables) / 2;
}

/* Checks that the new tables do not overlap. They could if an input has keys out of order, which
 * the input's checksums cannot show. */
static sks_status check_output_order(const struct directory *directory, struct run added,
                                     struct run removed)
{
    const struct order *order = &directory->settings.order;
    bool starts_within = added.count == 0;
    bool ends_within = added.count == 0;
    for (size_t i = 0; i < removed.count && added.count > 0; i++) {
        const struct properties *input = &removed.tables[i]->properties;
        starts_within |= order_compare(order, input->first, added.tables[0]->properties.first) <= 0;
        ends_within |=
            order_compare(order, added.tables[added.count - 1]->properties.last, input->last) <= 0;
    }
    return starts_within && ends_within && run_find_disorder(added) == added.count
               ? SKS_OK
               : FAIL(SKS_CORRUPT, "%s: a table's keys are out of order; verify the database",
                      directory->folder.path);
}

/* Makes the base sequence number as high as retention.h allows. */
static void choose_sequences(struct merger *merger)
{
    const struct version *version = merger->version;
    const struct run removed = run_of(&merger->removed);
    struct table_options *options = &merger->output.options;
    options->ranges_applied = MIN(merger->retention.horizon.sequences[0], version->flushed);
    options->has_old_readers = options->ranges_applied < version->flushed;
    options->oldest_write = UINT64_MAX;
    uint64_t oldest = UINT64_MAX;
    uint64_t newest = 0;
    for (size_t i = 0; i < removed.count; i++) {
        const struct properties *properties = &removed.tables[i]->properties;
        options->oldest_write = MIN(options->oldest_write, properties->oldest_write);
        oldest = MIN(oldest, properties->oldest);
        newest = MAX(newest, properties->newest);
    }
    uint64_t highest = MIN(newest, options->ranges_applied);
    for (size_t run = merger->step->run + 1; run < version->run_count; run++) {
        const struct run newer = run_over(version->runs[run], merger->step->extent);
        for (size_t i = 0; i < newer.count; i++)
            if (!run_holds(removed, newer.tables[i]))
                highest = MIN(highest, newer.tables[i]->properties.oldest - 1);
    }
    options->base = MAX(oldest, highest);
}

static sks_status choose_compression(struct merger *merger)
{
    for (size_t i = 0; i < merger->removed.count; i++)
        if (!is_wholly_covered(merger, merger->removed.items[i]))
            TRY(ARRAY_APPEND(&merger->read, merger->removed.items[i]));
    const struct run tables = run_of(&merger->read);
    const struct coding_request request = {
        .tables = tables,
        .table_size = run_writer_expected_table_size(&merger->output, run_bytes(tables)),
        .relatives = tables,
        .may_train = merger->may_train};
    TRY(trainer_choose(merger->store->trainer, request, &merger->coding));
    /* A newer run will soon be merged again, so speed matters more there than size. */
    merger->output.options.compression =
        (struct compression){merger->coding.encoder, .is_quick = merger->step->run > 0};
    return SKS_OK;
}

sks_status merger_run(struct merger *merger)
{
    struct store *store = merger->store;
    const struct version *version = merger->version;
    const struct step *step = merger->step;
    struct retention *retention = &merger->retention;
    struct run_writer *output = &merger->output;
    TRY(snapshots_horizon(&store->snapshots, &merger->readers, &retention->horizon));
    if (step->kind == STEP_TRIVIAL)
        return SKS_OK;
    retention->ranges = version_range_tombstones(version);
    retention->values = &merger->values;
    retention->progress = merger->progress;
    output->options.value_tables = version->values;
    retention->bottom = true;
    for (size_t run = 0; run < step->run; run++)
        retention->bottom &= run_over(version->runs[run], step->extent).count == 0;
    choose_cuts(merger);
    TRY(version_set_list_obsolete(&store->version_set, 0, &output->replaced));
    for (size_t i = 0; i < step->parts.count; i++) {
        const struct run part = step->parts.items[i];
        TRY(ARRAY_EXTEND(&merger->removed, part.tables, part.count));
        for (size_t k = 0; k < part.count; k++) {
            TRY(replaced_append(&output->replaced, part.tables[k]->number, REPLACED_INPUT));
        }
    }
    const struct run removed = run_of(&merger->removed);
    choose_sequences(merger);
    TRY(choose_compression(merger));
    merger->is_cold = is_mostly_uncached(removed);
    struct merge merge = {0};
    const sks_status status = copy_parts(merger, &merge);
    merge_free(&merge);
    TRY(status);
    const struct run added = run_writer_tables(output);
    TRY(check_output_order(&store->directory, added, removed));
    for (size_t i = 0; merger->is_cold && i < added.count; i++)
        table_advise(added.tables[i], 0, added.tables[i]->properties.index_offset, ADVICE_DONE);
    return SKS_OK;
}

void merger_free(struct merger *merger)
{
    run_writer_free(&merger->output);
    value_writer_free(&merger->values);
    ARRAY_FREE(&merger->readers);
    ARRAY_FREE(&merger->removed);
    ARRAY_FREE(&merger->read);
    coding_free(&merger->coding);
}
