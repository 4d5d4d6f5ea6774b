#include "compaction/compaction.h"

#include "compaction/dead_data.h"
#include "compaction/garbage.h"
#include "compaction/merger.h"

enum {
    /* A full disk may clear at any moment. Other faults seldom do. */
    LONGEST_PAUSE_NO_SPACE_MS = 1000,
    LONGEST_PAUSE_MS = 60000,
    /* After running out of space, a step is retried this late even if no space seems to have been
     * freed, in case the free space is reported wrongly. */
    LONGEST_PAUSE_OUT_OF_SPACE_MS = 3600000,
    /* A table that still cannot be read once the pause has grown this long is set aside for the
     * longest pause. */
    LASTING_FAULT_MS = 1000,
    /* A caller that insists waits this long for readers to let go of a step's inputs. */
    READERS_WAIT_MS = 100,
    /* A caller that waits for other steps reports its progress this often, so that it can stop. */
    REPORT_WAIT_MS = 10,
};

/* Whether the disk has room for a step. */
enum room { ROOM_ENOUGH, ROOM_TOO_LITTLE, ROOM_HELD_BY_READER, ROOM_HELD_BY_BACKUP };

/* One attempt to pick and run a step. */
struct attempt {
    struct compactor *compactor;
    enum urgency urgency;
    enum mode mode;
    picker *choose; /* NULL for pick_step(). */
    void *context;
    struct progress *progress;

    struct version *version;
    struct picker_input input;
    struct step step;
    /* The disk is measured only once a step is due. The spare bytes are those beyond the reserve.
     */
    bool is_measured;
    uint64_t free_bytes, spare_bytes;
    bool waits_for_reader;
    uint64_t read_bytes, written_bytes;
    struct failure damage; /* Why a table was set aside. */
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

uint64_t compactor_set_aside_ms(const struct compactor *compactor)
{
    struct version *version = superversions_retain_version(&compactor->store->superversions);
    const struct run tables = version_tables(version);
    const uint64_t now_ns = os->monotonic_ns();
    uint64_t first_ns = 0;
    for (size_t i = 0; i < tables.count; i++) {
        const uint64_t until_ns = tables.tables[i]->hints.set_aside_until_ns;
        first_ns = until_ns > now_ns ? expiry_earlier(first_ns, until_ns) : first_ns;
    }
    version_release(version);
    return first_ns == 0 || first_ns == UINT64_MAX ? first_ns : (first_ns - now_ns) / NS_PER_MS + 1;
}

struct picker_input compaction_picker_input(struct store *store, const struct version *version,
                                            enum mode mode)
{
    return (struct picker_input){.version = version,
                                 .prices = &mode_prices[mode],
                                 .oldest = snapshots_oldest(&store->snapshots),
                                 .sizes = space_sizes(store->space, version)};
}

/* ---- Which steps may run ---- */

/* Returns one of the step's input tables, or NULL if the index is past the last. */
static struct table *input_at(const struct step *step, size_t index)
{
    for (size_t i = 0; i < step->parts.count; index -= step->parts.items[i++].count)
        if (index < step->parts.items[i].count)
            return step->parts.items[i].tables[index];
    return NULL;
}

static bool step_reads(const struct step *step)
{
    return step->bytes > 0 || step->kind == STEP_SURVEY;
}

static enum room find_room(struct attempt *attempt, const struct step *step)
{
    struct store *store = attempt->compactor->store;
    if (step->written_bytes == 0)
        return ROOM_ENOUGH;
    if (!attempt->is_measured) {
        attempt->free_bytes = space_measure(store);
        const uint64_t reserve = space_reserve(store->space, attempt->version, WRITES_PUTS);
        attempt->spare_bytes = attempt->free_bytes - MIN(reserve, attempt->free_bytes);
        attempt->is_measured = true;
    }
    if (step->written_bytes <= attempt->spare_bytes)
        return ROOM_ENOUGH;
    const struct table *table;
    for (size_t i = 0; (table = input_at(step, i)) != NULL; i++) {
        if (file_is_shared(&table->file))
            return ROOM_HELD_BY_BACKUP;
        /* An older version holds the table too. */
        if (atomic_load(&table->references) > 1) {
            attempt->waits_for_reader = true;
            return ROOM_HELD_BY_READER;
        }
    }
    return step->written_bytes <= attempt->free_bytes ? ROOM_ENOUGH : ROOM_TOO_LITTLE;
}

static bool may_run(void *context, const struct step *step)
{
    struct attempt *attempt = context;
    const struct compactor *compactor = attempt->compactor;
    assert_locked(&compactor->mutex);
    if (step->kind == STEP_COLLECT
            ? compactor->is_collecting
            : step->extent.first.data != NULL &&
                  extent_meets_any(&compactor->store->directory.settings.order, step->extent,
                                   &compactor->running_extents))
        return false;
    const struct table *table;
    for (size_t i = 0; step_reads(step) && (table = input_at(step, i)) != NULL; i++)
        if (table->hints.set_aside_until_ns != 0 &&
            table->hints.set_aside_until_ns > os->monotonic_ns())
            return false;
    return find_room(attempt, step) == ROOM_ENOUGH;
}

/* ---- Running a step ---- */

static sks_status survey(const struct attempt *attempt)
{
    const uint64_t ceiling = MIN(attempt->input.oldest.sequence, attempt->version->flushed);
    struct table *table;
    for (size_t i = 0; (table = input_at(&attempt->step, i)) != NULL; i++) {
        TRY(dead_data_survey(attempt->version, attempt->step.run, table, ceiling));
        attempt->compactor->store->version_set.has_new_surveys = true;
    }
    return SKS_OK;
}

/* The mutex is released while the step reads and writes its tables of keys. */
static sks_status run_on_keys(struct compactor *compactor, const struct attempt *attempt,
                              struct merger *merger) REQUIRES(compactor->mutex)
{
    const struct extent extent = attempt->step.extent;
    TRY(ARRAY_APPEND(&compactor->running_extents, extent));
    compactor->running++;
    mutex_unlock(&compactor->mutex);
    const sks_status status =
        attempt->step.kind == STEP_SURVEY ? survey(attempt) : merger_run(merger);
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
static sks_status run_collection(struct compactor *compactor, struct merger *merger)
    REQUIRES(compactor->mutex)
{
    const struct run tables = merger->step->parts.items[0];
    TRY(ARRAY_EXTEND(&merger->removed, tables.tables, tables.count));
    struct numbers live_ids = {0};
    sks_status status = garbage_find_live(merger->version, tables, &live_ids);
    compactor->is_collecting = true;
    compactor->running++;
    mutex_unlock(&compactor->mutex);
    if (status == SKS_OK)
        status = garbage_copy_live(tables, &live_ids, merger->progress, &merger->values);
    ARRAY_FREE(&live_ids);
    mutex_lock(&compactor->mutex);
    compactor->is_collecting = false;
    compactor->running--;
    condition_wake(&compactor->step_ended);
    return status;
}

static sks_status write_and_apply(struct compactor *compactor, struct attempt *attempt,
                                  struct merger *merger) REQUIRES(compactor->mutex)
{
    const struct step *step = &attempt->step;
    const bool is_collection = step->kind == STEP_COLLECT;
    if (is_collection)
        TRY(run_collection(compactor, merger));
    else
        TRY(step->kind == STEP_TRIVIAL ? merger_run(merger)
                                       : run_on_keys(compactor, attempt, merger));
    if (step->kind == STEP_SURVEY)
        return SKS_OK;
    const struct edit edit = {
        .output = &merger->output,
        .value_output = &merger->values.output,
        .removed = run_of(&merger->removed),
        .move_down_outside = is_collection ? NULL : &compactor->running_extents,
        .scope = is_collection || step->kind == STEP_TRIVIAL ? NULL : &step->extent,
        .horizon = is_collection ? NULL : &merger->retention.horizon};
    TRY(version_set_apply(&compactor->store->version_set, &edit));
    compactor->count++;
    attempt->read_bytes = run_bytes(edit.removed);
    attempt->written_bytes = run_bytes(run_writer_tables(&merger->output)) +
                             run_bytes(run_writer_tables(&merger->values.output));
    compactor->bytes += attempt->written_bytes;
    return SKS_OK;
}

static sks_status run_step(struct compactor *compactor, struct attempt *attempt)
    REQUIRES(compactor->mutex)
{
    assert_locked(&compactor->mutex);
    struct directory *directory = &compactor->store->directory;
    struct merger merger = {compactor->store,
                            attempt->progress,
                            attempt->version,
                            &attempt->step,
                            &attempt->input.sizes,
                            .may_train = attempt->urgency != COMPACT_IF_FREE,
                            .output = {.directory = directory},
                            .values =
                                value_writer_for(directory, attempt->input.sizes.value_table)};
    const sks_status status = write_and_apply(compactor, attempt, &merger);
    merger_free(&merger);
    return status;
}

/* ---- Failures ---- */

/* Sets aside the input that the error names, if the fault is a lasting one. If damage is blamed on
 * no input, all are set aside. Returns whether any table was set aside. */
static bool set_aside(const struct compactor *compactor, const struct step *step, sks_status status)
    REQUIRES(compactor->mutex)
{
    if ((status != SKS_CORRUPT && status != SKS_IO_ERROR) || step->reason == REASON_REQUEST ||
        !step_reads(step))
        return false;
    struct table *table;
    for (size_t i = 0; (table = input_at(step, i)) != NULL; i++) {
        if (strcmp(table->file.name, error_latest()->file) != 0)
            continue;
        if (status == SKS_CORRUPT)
            table->hints.set_aside_until_ns = UINT64_MAX;
        else if (table->hints.set_aside_until_ns != 0 ||
                 compactor->backoff.pause_ns >= LASTING_FAULT_MS * NS_PER_MS)
            table->hints.set_aside_until_ns = os->monotonic_ns() + LONGEST_PAUSE_MS * NS_PER_MS;
        return table->hints.set_aside_until_ns != 0;
    }
    for (size_t i = 0; status == SKS_CORRUPT && (table = input_at(step, i)) != NULL; i++)
        table->hints.set_aside_until_ns = UINT64_MAX;
    return status == SKS_CORRUPT;
}

static sks_status await_other_steps(struct compactor *compactor, struct progress *progress)
    REQUIRES(compactor->mutex)
{
    assert_locked(&compactor->mutex);
    sks_status status = SKS_OK;
    compactor->insisting++;
    while (compactor->running > 0 && status == SKS_OK) {
        if (condition_wait_at_most(&compactor->step_ended, &compactor->mutex,
                                   REPORT_WAIT_MS * NS_PER_MS))
            continue;
        mutex_unlock(&compactor->mutex);
        status = progress_report(progress);
        mutex_lock(&compactor->mutex);
    }
    compactor->insisting--;
    return status;
}

static sks_status check_space(struct compactor *compactor, enum urgency urgency)
    REQUIRES(compactor->mutex)
{
    assert_locked(&compactor->mutex);
    struct store *store = compactor->store;
    const struct out_of_space *out_of_space = &compactor->out_of_space;
    if (urgency != COMPACT_IN_BACKGROUND || out_of_space->backoff.retry_ns == 0)
        return SKS_OK;
    struct version *version = superversions_retain_version(&store->superversions);
    const bool has_changed =
        out_of_space->edits != version->edits ||
        space_measure(store) > out_of_space->free_bytes + version->largest_bytes / 4;
    version_release(version);
    return has_changed ? SKS_OK : backoff_check(&out_of_space->backoff);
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

/* ---- Attempts ---- */

/* A requested step is tried even if it seems too large, because its size is only an estimate. */
static sks_status check_requested(struct attempt *attempt, bool *picked)
{
    const enum room room = find_room(attempt, &attempt->step);
    *picked = room != ROOM_HELD_BY_READER;
    return room == ROOM_HELD_BY_BACKUP
               ? FAIL(SKS_NO_SPACE,
                      "%s: compacting would fill the disk, because a backup shares the tables",
                      attempt->compactor->store->directory.folder.path)
               : SKS_OK;
}

static sks_status pick(struct compactor *compactor, struct attempt *attempt, bool *picked)
    REQUIRES(compactor->mutex)
{
    struct store *store = compactor->store;
    const uint64_t settled_ids = value_ids_settled(&store->directory);
    const struct version *version = attempt->version =
        superversions_retain_version(&store->superversions);
    TRY(step_reserve(&attempt->step, version));
    if (store->space->capacity == 0 && (version->run_count > 1 || version->values.count > 0))
        (void)space_measure(store);
    struct picker_input *input = &attempt->input;
    *input = compaction_picker_input(store, version, attempt->mode);
    input->settled_ids = settled_ids;
    input->turn = compactor->turn++;
    input->may_run = may_run;
    input->context = attempt;
    if (attempt->choose == NULL)
        *picked = pick_step(&attempt->step, input);
    else
        TRY(attempt->choose(attempt->context, input, &attempt->step, picked));
    return *picked && attempt->step.reason == REASON_REQUEST ? check_requested(attempt, picked)
                                                             : SKS_OK;
}

static sks_status pick_and_run(struct compactor *compactor, struct attempt *attempt,
                               enum step_outcome *outcome) REQUIRES(compactor->mutex)
{
    assert_locked(&compactor->mutex);
    *outcome = STEP_BLOCKED;
    if (attempt->urgency == COMPACT_INSIST)
        TRY(await_other_steps(compactor, attempt->progress));
    else if (compactor->insisting > 0)
        return SKS_OK;
    else
        TRY(backoff_check(&compactor->backoff));
    TRY(check_space(compactor, attempt->urgency));
    bool picked = false;
    sks_status status = pick(compactor, attempt, &picked);
    if (status == SKS_OK && picked) {
        struct tenant *tenant = &compactor->store->space->tenant;
        const uint64_t claim = attempt->step.written_bytes;
        attempt->waits_for_reader = false;
        if (claim > 0 && !tenant_claim(tenant, claim, attempt->spare_bytes))
            return SKS_OK;
        status = run_step(compactor, attempt);
        tenant_release(tenant, claim);
        if (set_aside(compactor, &attempt->step, status)) {
            failure_keep(&attempt->damage, status);
            /* An error of the device may strike the next step too, so it is followed by a pause. */
            status = status == SKS_CORRUPT ? SKS_OK : status;
        }
    }
    if (status != SKS_CANCELLED)
        note_result(compactor, status, attempt->version);
    if (picked || (compactor->running == 0 && !attempt->waits_for_reader))
        *outcome = picked ? STEP_TAKEN : STEP_NONE_DUE;
    return status;
}

static void report_step(const struct attempt *attempt, uint64_t start_ns)
{
    static const char *const reasons[REASONS] = {
        [REASON_OVERLAP] = "to leave reads fewer runs to search",
        [REASON_DEAD_DATA] = "to free the space of dead entries",
        [REASON_SKIPPED] = "to spare iterators the dead entries that they keep skipping",
        [REASON_SMALL_TABLES] = "to join small tables",
        [REASON_LARGE_TABLE] = "to cut up a table that is too large for the disk",
        [REASON_REQUEST] = "as requested",
    };
    struct events *events = &attempt->compactor->store->events;
    if (attempt->damage.status != SKS_OK)
        events_note_outcome(events, WORK_SET_ASIDE, failure_raise(&attempt->damage));
    else if (attempt->read_bytes > 0)
        events_report(events,
                      (sks_event){.kind = SKS_EVENT_COMPACTION,
                                  .bytes = attempt->written_bytes,
                                  .duration_ns = os->monotonic_ns() - start_ns},
                      "compacted %" PRIu64 " bytes of tables into %" PRIu64 ", %s",
                      attempt->read_bytes, attempt->written_bytes, reasons[attempt->step.reason]);
}

static sks_status make_attempt(struct attempt *attempt, enum step_outcome *outcome)
{
    struct compactor *compactor = attempt->compactor;
    const uint64_t start_ns = os->monotonic_ns();
    mutex_lock(&compactor->mutex);
    const sks_status status = pick_and_run(compactor, attempt, outcome);
    mutex_unlock(&compactor->mutex);
    report_step(attempt, start_ns);
    step_free(&attempt->step);
    version_release(attempt->version);
    if (status == SKS_OK && (*outcome == STEP_TAKEN || attempt->waits_for_reader))
        version_set_delete_obsolete(&compactor->store->version_set);
    return status;
}

/* The steps of other databases are waited for, because they end. An iterator may never end. */
static sks_status attempt_until_unblocked(const struct attempt *first, enum step_outcome *outcome)
{
    first->progress->is_closing = &first->compactor->stopping;
    for (unsigned waited_ms = 0;; os->sleep_ns(NS_PER_MS)) {
        struct attempt attempt = *first;
        TRY(make_attempt(&attempt, outcome));
        /* A collection has counted its values one by one. */
        if (attempt.step.kind != STEP_COLLECT)
            attempt.progress->state.done += attempt.read_bytes;
        if (attempt.urgency != COMPACT_INSIST || *outcome != STEP_BLOCKED)
            return SKS_OK;
        TRY(progress_report(attempt.progress));
        if (attempt.waits_for_reader && ++waited_ms > READERS_WAIT_MS) {
            *outcome = STEP_NONE_DUE;
            return attempt.step.reason != REASON_REQUEST
                       ? SKS_OK
                       : FAIL(SKS_NO_SPACE,
                              "%s: compacting would fill the disk, because an iterator holds the "
                              "tables",
                              attempt.compactor->store->directory.folder.path);
        }
    }
}

sks_status compact(struct compactor *compactor, enum urgency urgency, enum mode mode,
                   enum step_outcome *outcome)
{
    return attempt_until_unblocked(
        &(struct attempt){compactor, urgency, mode, .progress = &(struct progress){.reported = 0}},
        outcome);
}

sks_status compact_with(struct compactor *compactor, picker *choose, void *context,
                        struct progress *progress, enum step_outcome *outcome)
{
    return attempt_until_unblocked(
        &(struct attempt){compactor, COMPACT_INSIST, MODE_CALM, choose, context,
                          .progress =
                              progress != NULL ? progress : &(struct progress){.reported = 0}},
        outcome);
}
