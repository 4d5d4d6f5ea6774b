#include "compaction/compaction.h"

#include "compaction/garbage.h"
#include "compaction/space.h"
#include "compaction/trainer.h"
#include "sstable/read_ahead.h"

enum {
    /* After reading this many bytes, a step checks whether the database is closing. */
    STOP_CHECK_BYTES = 512 << 10,
    /* A full disk may clear at any moment. Other faults seldom do. */
    LONGEST_PAUSE_NO_SPACE_MS = 1000,
    LONGEST_PAUSE_MS = 60000,
    /* After running out of space, a step is retried this late even if no space seems to have been
     * freed, in case the free space is reported wrongly. */
    LONGEST_PAUSE_OUT_OF_SPACE_MS = 3600000,
};

struct compaction {
    struct compactor *compactor;
    struct version *version;
    struct picker_input input;
    struct step step;
    struct retention retention;
    struct run_writer output;
    struct value_writer values;
    struct numbers readers;
    struct numbers live_ids; /* The values that a collection keeps. */
    struct table_array removed;
    struct table_array read; /* The removed tables that are not wholly deleted. */
    struct coding coding;
    bool may_train;
    uint64_t written_bytes;
    bool is_cold; /* The step leaves neither its inputs nor its output in the page cache. */
};

void compactor_init(struct compactor *compactor, struct store *store)
{
    *compactor = (struct compactor){.store = store};
    mutex_init(&compactor->mutex);
    condition_init(&compactor->step_ended);
}

void compactor_free(struct compactor *compactor)
{
    ARRAY_FREE(&compactor->running_extents);
}

uint64_t compactor_pause_ms(struct compactor *compactor)
{
    const uint64_t now_ns = os->monotonic_ns();
    mutex_lock(&compactor->mutex);
    const uint64_t left_ns = compactor->backoff.retry_ns - MIN(now_ns, compactor->backoff.retry_ns);
    const bool out_of_space = compactor->out_of_space.backoff.retry_ns != 0;
    mutex_unlock(&compactor->mutex);
    return out_of_space && left_ns == 0 ? LONGEST_PAUSE_NO_SPACE_MS : left_ns / NS_PER_MS + 1;
}

struct picker_input compaction_picker_input(struct store *store, const struct version *version)
{
    const struct snapshot oldest = snapshots_oldest(&store->snapshots);
    const uint64_t table_size = target_table_size(store->space, version->bytes);
    return (struct picker_input){.version = version,
                                 .oldest_reader = oldest.sequence,
                                 .time_ms = oldest.certain_ms,
                                 .table_size = table_size,
                                 .piece_size = target_piece_size(store->space, table_size),
                                 .reach = space_reach(store->space, version),
                                 .allowance = space_allowance(store->space, version),
                                 .value_table_size =
                                     target_table_size(store->space, version->value_bytes),
                                 .busy = true,
                                 .defers_garbage = true};
}

sks_status compaction_pick_busy(void *context, struct picker_input *input, struct step *step,
                                bool *picked)
{
    (void)context;
    *picked = pick_garbage(step, input) || pick_for_shape(step, input);
    return SKS_OK;
}

/* Chooses where the output's tables end. A shard keeps its boundaries, because newer tables are cut
 * at them. A shard that has outgrown the usual size is halved. */
static void choose_cuts(struct compaction *compaction)
{
    const struct step *step = &compaction->step;
    const struct picker_input *input = &compaction->input;
    struct run_writer *output = &compaction->output;
    const struct run floor = step->parts.items[0];
    uint64_t largest = 0;
    for (size_t i = 0; i < floor.count; i++)
        largest = MAX(largest, floor.tables[i]->size);
    output->table_size = 2 * input->table_size;
    if (step->kind == STEP_SPLIT) {
        output->boundaries = (struct boundaries){.run = run_over(step->boundaries, step->extent)};
    } else if (step->run > 0) {
        output->boundaries = boundaries_for_pieces(run_over(input->version->runs[0], step->extent),
                                                   step->bytes, input->piece_size);
    } else if (step->kind == STEP_MERGE) {
        output->boundaries = (struct boundaries){floor, .least = input->table_size / 2};
        if (largest > input->table_size)
            output->table_size = MIN(largest / 16 * 9, input->table_size);
    }
}

/* Returns whether one range tombstone hides the whole table from every reader. */
static bool is_wholly_covered(const struct compaction *compaction, const struct table *table)
{
    const struct order *order = &table->settings->order;
    const struct range_tombstone *cover =
        tombstone_set_cover(compaction->retention.ranges, order, table->properties.first,
                            table->properties.newest, compaction->retention.horizon.sequences[0]);
    return cover != NULL && !range_ends_before(order, &cover->range, table->properties.last);
}

static sks_status copy_parts(struct compaction *compaction, struct merge *merge)
{
    const struct step *step = &compaction->step;
    TRY(merge_init(merge, &compaction->output.directory->settings.order, step->parts.count));
    for (size_t i = step->parts.count; i-- > 0;) {
        struct run part = step->parts.items[i];
        while (part.count > 0 &&
               is_wholly_covered(compaction, part.tables[0])) /* Such a table need not be read. */
            part = (struct run){part.tables + 1, part.count - 1};
        if (part.count > 0)
            TRY(merge_add(merge, run_stream(part, compaction->is_cold)));
    }
    sks_status status = merge_seek(merge, SKS_GE, NULL);
    while (status == SKS_OK) {
        status = retention_copy(&compaction->retention, merge, &compaction->output,
                                &(int64_t){STOP_CHECK_BYTES});
        if (status == SKS_OK && compactor_is_stopping(compaction->compactor))
            return FAIL(SKS_CLOSED, "the database is closing");
    }
    return status == SKS_NOT_FOUND ? retention_finish(&compaction->retention, &compaction->output)
                                   : status;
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
static void choose_sequences(struct compaction *compaction)
{
    const struct version *version = compaction->version;
    const struct run removed = run_of(&compaction->removed);
    struct table_options *options = &compaction->output.options;
    options->ranges_applied = MIN(compaction->retention.horizon.sequences[0], version->flushed);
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
    for (size_t run = compaction->step.run + 1; run < version->run_count; run++) {
        const struct run newer = run_over(version->runs[run], compaction->step.extent);
        for (size_t i = 0; i < newer.count; i++)
            if (!run_holds(removed, newer.tables[i]))
                highest = MIN(highest, newer.tables[i]->properties.oldest - 1);
    }
    options->base = MAX(oldest, highest);
}

static sks_status choose_compression(struct compaction *compaction)
{
    for (size_t i = 0; i < compaction->removed.count; i++)
        if (!is_wholly_covered(compaction, compaction->removed.items[i]))
            TRY(ARRAY_APPEND(&compaction->read, compaction->removed.items[i]));
    const struct run tables = run_of(&compaction->read);
    const struct coding_request request = {
        .tables = tables,
        .table_size = run_writer_expected_table_size(&compaction->output, run_bytes(tables)),
        .relatives = tables,
        .may_train = compaction->may_train};
    TRY(trainer_choose(compaction->compactor->store->trainer, request, &compaction->coding));
    /* A newer run will soon be merged again, so speed matters more there than size. */
    compaction->output.options.compression =
        (struct compression){compaction->coding.encoder, .is_quick = compaction->step.run > 0};
    return SKS_OK;
}

static sks_status write_output(struct compaction *compaction)
{
    struct store *store = compaction->compactor->store;
    const struct version *version = compaction->input.version;
    const struct step *step = &compaction->step;
    struct retention *retention = &compaction->retention;
    struct run_writer *output = &compaction->output;
    TRY(snapshots_horizon(&store->snapshots, &compaction->readers, &retention->horizon));
    if (step->kind == STEP_TRIVIAL)
        return SKS_OK;
    retention->ranges = version_range_tombstones(version);
    retention->values = &compaction->values;
    output->options.value_tables = version->values;
    retention->bottom = true;
    for (size_t run = 0; run < step->run; run++)
        retention->bottom &= run_over(version->runs[run], step->extent).count == 0;
    choose_cuts(compaction);
    TRY(version_set_list_obsolete(&store->version_set, 0, &output->replaced));
    for (size_t i = 0; i < step->parts.count; i++) {
        const struct run part = step->parts.items[i];
        TRY(ARRAY_EXTEND(&compaction->removed, part.tables, part.count));
        for (size_t k = 0; k < part.count; k++) {
            TRY(replaced_append(&output->replaced, part.tables[k]->number, REPLACED_INPUT));
        }
    }
    const struct run removed = run_of(&compaction->removed);
    choose_sequences(compaction);
    TRY(choose_compression(compaction));
    compaction->is_cold = is_mostly_uncached(removed);
    struct merge merge = {0};
    const sks_status status = copy_parts(compaction, &merge);
    merge_free(&merge);
    TRY(status);
    const struct run added = run_writer_tables(output);
    TRY(check_output_order(&store->directory, added, removed));
    for (size_t i = 0; compaction->is_cold && i < added.count; i++)
        table_advise(added.tables[i], 0, added.tables[i]->properties.index_offset, ADVICE_DONE);
    return SKS_OK;
}

/* The mutex is released while the merge writes its tables. */
static sks_status run_merge(struct compactor *compactor, struct compaction *compaction)
    REQUIRES(compactor->mutex)
{
    const struct extent extent = compaction->step.extent;
    TRY(ARRAY_APPEND(&compactor->running_extents, extent));
    compactor->running++;
    mutex_unlock(&compactor->mutex);
    const sks_status status = write_output(compaction);
    mutex_lock(&compactor->mutex);
    struct extent *running = compactor->running_extents.items;
    while (running->first.data != extent.first.data)
        running++;
    *running = compactor->running_extents.items[--compactor->running_extents.count];
    compactor->running--;
    condition_wake(&compactor->step_ended);
    return status;
}

/* The live values are found under the mutex, which keeps merges from removing the tables that list
 * them. The mutex is released while the values are copied. */
static sks_status run_collection(struct compactor *compactor, struct compaction *compaction)
    REQUIRES(compactor->mutex)
{
    const struct run tables = compaction->step.parts.items[0];
    TRY(ARRAY_EXTEND(&compaction->removed, tables.tables, tables.count));
    TRY(garbage_find_live(compaction->version, tables, &compaction->live_ids));
    compactor->is_collecting = true;
    compactor->running++;
    mutex_unlock(&compactor->mutex);
    const sks_status status =
        garbage_copy_live(tables, &compaction->live_ids, &compactor->stopping, &compaction->values);
    mutex_lock(&compactor->mutex);
    compactor->is_collecting = false;
    compactor->running--;
    condition_wake(&compactor->step_ended);
    return status;
}

static sks_status run_step(struct compactor *compactor, struct compaction *compaction)
    REQUIRES(compactor->mutex)
{
    assert_locked(&compactor->mutex);
    const enum step_kind kind = compaction->step.kind;
    compaction->values =
        value_writer_for(&compactor->store->directory, compaction->input.value_table_size);
    if (kind == STEP_COLLECT)
        TRY(run_collection(compactor, compaction));
    else
        TRY(kind == STEP_TRIVIAL ? write_output(compaction) : run_merge(compactor, compaction));
    const struct edit edit = {.output = &compaction->output,
                              .value_output = &compaction->values.output,
                              .removed = run_of(&compaction->removed),
                              .move_down_outside = &compactor->running_extents,
                              .horizon =
                                  kind != STEP_COLLECT ? &compaction->retention.horizon : NULL};
    TRY(version_set_apply(&compactor->store->version_set, &edit));
    compactor->count++;
    compaction->written_bytes = run_bytes(run_writer_tables(&compaction->output)) +
                                run_bytes(run_writer_tables(&compaction->values.output));
    compactor->bytes += compaction->written_bytes;
    return SKS_OK;
}

static void await_other_steps(struct compactor *compactor) REQUIRES(compactor->mutex)
{
    assert_locked(&compactor->mutex);
    compactor->insisting++;
    while (compactor->running > 0)
        condition_wait(&compactor->step_ended, &compactor->mutex);
    compactor->insisting--;
}

static sks_status check_space(struct compactor *compactor, enum compaction_mode mode,
                              const struct version *version) REQUIRES(compactor->mutex)
{
    assert_locked(&compactor->mutex);
    struct store *store = compactor->store;
    const struct out_of_space *out_of_space = &compactor->out_of_space;
    if (mode != COMPACT_IN_BACKGROUND || out_of_space->backoff.retry_ns == 0 ||
        out_of_space->edits != version->edits)
        return SKS_OK;
    return space_measure(store) > out_of_space->free_bytes + version->largest_bytes / 4
               ? SKS_OK
               : backoff_check(&out_of_space->backoff);
}

static void note_result(struct compactor *compactor, sks_status status,
                        const struct version *version) REQUIRES(compactor->mutex)
{
    assert_locked(&compactor->mutex);
    const bool out_of_space = status == SKS_NO_SPACE;
    backoff_note(&compactor->backoff, status,
                 out_of_space ? LONGEST_PAUSE_NO_SPACE_MS : LONGEST_PAUSE_MS);
    if (!out_of_space) {
        backoff_note(&compactor->out_of_space.backoff, SKS_OK, 0);
        return;
    }
    compactor->store->space->probed = 0;
    compactor->out_of_space.edits = version->edits;
    compactor->out_of_space.free_bytes = space_measure(compactor->store);
    compactor->out_of_space.backoff.pause_ns =
        MAX(compactor->out_of_space.backoff.pause_ns, LONGEST_PAUSE_NO_SPACE_MS * NS_PER_MS);
    backoff_note(&compactor->out_of_space.backoff, status, LONGEST_PAUSE_OUT_OF_SPACE_MS);
}

static void report_step(const struct compaction *compaction, uint64_t start_ns)
{
    const struct run removed = run_of(&compaction->removed);
    if (removed.count > 0)
        events_report(&compaction->compactor->store->events,
                      (sks_event){.kind = SKS_EVENT_COMPACTION,
                                  .bytes = compaction->written_bytes,
                                  .duration_ns = os->monotonic_ns() - start_ns},
                      "compacted %" PRIu64 " bytes of tables into %" PRIu64, run_bytes(removed),
                      compaction->written_bytes);
}

static sks_status pick_and_run(struct compactor *compactor, struct compaction *compaction,
                               enum compaction_mode mode, picker *choose, void *context,
                               enum step_outcome *outcome) REQUIRES(compactor->mutex)
{
    assert_locked(&compactor->mutex);
    struct store *store = compactor->store;
    *outcome = STEP_BLOCKED;
    if (mode == COMPACT_INSIST)
        await_other_steps(compactor);
    else if (compactor->insisting > 0)
        return SKS_OK;
    else
        TRY(backoff_check(&compactor->backoff));
    const uint64_t settled_ids = value_ids_settled(&store->directory);
    const struct version *version = compaction->version =
        superversions_retain_version(&store->superversions);
    if (!space_fits_steps(store->space, version, compactor->running + 1))
        return SKS_OK;
    TRY(check_space(compactor, mode, version));
    TRY(step_reserve(&compaction->step, version));
    if (store->space->capacity == 0 && (version->run_count > 1 || version->values.count > 0))
        (void)space_measure(store);
    compaction->input = compaction_picker_input(store, version);
    compaction->input.running_extents = &compactor->running_extents;
    compaction->input.settled_ids = settled_ids;
    compaction->input.is_collecting = compactor->is_collecting;
    bool picked = false;
    sks_status status = choose(context, &compaction->input, &compaction->step, &picked);
    if (status == SKS_OK && picked)
        status = run_step(compactor, compaction);
    /* A failed step's files must not be measured below. */
    run_writer_free(&compaction->output);
    value_writer_free(&compaction->values);
    note_result(compactor, status, version);
    if (picked || compactor->running == 0)
        *outcome = picked ? STEP_TAKEN : STEP_NONE_DUE;
    return status;
}

sks_status compact(struct compactor *compactor, enum compaction_mode mode, picker *choose,
                   void *context, enum step_outcome *outcome)
{
    struct store *store = compactor->store;
    struct compaction compaction = {compactor, .output = {.directory = &store->directory},
                                    .may_train = mode != COMPACT_IF_FREE};
    const uint64_t start_ns = os->monotonic_ns();
    mutex_lock(&compactor->mutex);
    const sks_status status = pick_and_run(compactor, &compaction, mode, choose, context, outcome);
    mutex_unlock(&compactor->mutex);
    const bool taken = status == SKS_OK && *outcome == STEP_TAKEN;
    if (taken)
        report_step(&compaction, start_ns);
    step_free(&compaction.step);
    retention_free(&compaction.retention);
    ARRAY_FREE(&compaction.readers);
    ARRAY_FREE(&compaction.live_ids);
    ARRAY_FREE(&compaction.removed);
    ARRAY_FREE(&compaction.read);
    coding_free(&compaction.coding);
    version_release(compaction.version);
    if (taken)
        version_set_delete_obsolete(&store->version_set);
    return status;
}
