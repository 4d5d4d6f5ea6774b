/* sks_repair() merges everything that is readable into one new run. For each key, the revision with
 * the highest sequence number wins.
 *
 * Until the new manifest is durable, repair only adds files, and those files repeat data that is
 * already there. So a repair can be killed and run again. Damaged files are first linked into a
 * subdirectory, because the new manifest makes them obsolete and they are then deleted.
 */
#include "base/os/system.h"
#include "compaction/coding.h"
#include "compaction/space.h"
#include "repair/aside.h"
#include "repair/live_files.h"
#include "repair/orphans.h"
#include "repair/references.h"
#include "repair/salvage.h"
#include "repair/survivors.h"
#include "sstable/legacy.h"
#include "sstable/verify.h"
#include "version/history.h"
#include "version/manifest_writer.h"

struct repair {
    struct directory directory;
    struct damage_report damage_report;
    struct progress progress;
    struct live_files live;
    struct table_array tables; /* The intact tables, and the salvaged copies of damaged ones. */
    ARRAY(struct run_writer) salvaged;
    struct value_sources values;
    struct orphans orphans;
    struct tombstone_store salvaged_ranges;
    struct tombstone_set *ranges;
    struct replay replay;
    struct merge merge;
    struct coding coding;
    struct run_writer output;
    struct value_writer value_output;
    struct manifest rebuilt;
};

static sks_status keep_table(struct repair *repair, struct table *table)
{
    TRY(ARRAY_APPEND(&repair->tables, table));
    table_retain(table);
    return SKS_OK;
}

/* Adds a writer for a table that exists only while the repair runs. */
static sks_status add_salvage_writer(struct repair *repair, struct run_writer **writer)
{
    TRY(ARRAY_APPEND(&repair->salvaged,
                     (struct run_writer){.directory = &repair->directory, .options.base = 1}));
    *writer = ARRAY_LAST(&repair->salvaged);
    return SKS_OK;
}

static struct table *table_written_by(const struct run_writer *writer)
{
    return run_writer_tables(writer).count > 0 ? run_writer_tables(writer).tables[0] : NULL;
}

/* `table` is NULL if the file does not open as a table. */
static sks_status take_damaged_table(struct repair *repair, uint64_t number,
                                     const struct table *table, bool is_value_table)
{
    /* The keys of lost values are reported when the references to those values are met. */
    if (is_value_table || repair->live.manifest_lost)
        TRY(value_sources_salvage(&repair->values, number, &is_value_table));
    if (is_value_table)
        return SKS_OK;
    struct run_writer *writer;
    TRY(add_salvage_writer(repair, &writer));
    TRY(salvage_table(number, writer, &repair->salvaged_ranges, &repair->damage_report));
    struct table *copy = table_written_by(writer);
    /* With no manifest, a damaged table may be one that a crash kept from ever being used. */
    TRY(orphans_find(&repair->orphans, repair->live.manifest_lost ? NULL : table, copy));
    return copy != NULL ? keep_table(repair, copy) : SKS_OK;
}

/* Makes the orphans one more input of the merge. */
static sks_status take_orphans(struct repair *repair)
{
    struct run_writer *writer;
    TRY(add_salvage_writer(repair, &writer));
    TRY(orphans_write(&repair->orphans, &repair->values, writer));
    struct table *table = table_written_by(writer);
    return table != NULL ? keep_table(repair, table) : SKS_OK;
}

/* Sets aside each intact value table that may hold an orphan which was not recovered. */
static sks_status set_aside_orphans(const struct repair *repair)
{
    for (size_t i = 0; i < repair->values.sources.count && repair->orphans.may_exist; i++) {
        const struct value_source *source = &repair->values.sources.items[i];
        const bool is_intact = source->table->number == source->number;
        struct file_name name;
        if (is_intact && source->copied_chunks < source->table->properties.keys)
            TRY(aside_keep(&repair->directory, file_name(FILE_TABLE, source->number, &name)));
    }
    return SKS_OK;
}

static void note_first_fault(void *failure, sks_status status)
{
    if (((struct failure *)failure)->status == SKS_OK)
        failure_keep(failure, status);
}

/* Returns whether a table may come from a bulk load. Only a manifest says whether a load was
 * committed, and a failed load may have left its tables behind. In formats 1 and 2 such tables can
 * only be recognized by having one sequence number and no input. */
static bool may_be_loaded(const struct table *table)
{
    if (!table_is_legacy(table))
        return table->properties.is_bulk_load;
    bool has_input = false;
    enum replaced_kind kind;
    for (struct parser parser = parser_of(table->properties.replaced); parser.left > 0;) {
        (void)replaced_parse(&parser, &kind);
        has_input |= kind == REPLACED_INPUT;
    }
    return !has_input && table->properties.keys > 0 &&
           table->properties.oldest == table->properties.newest;
}

/* Returns whether a range tombstone deletes every key, as that of a load which replaces the
 * database does. */
static bool deletes_everything(const struct tombstone_array *tombstones, size_t from)
{
    bool found = false;
    for (size_t i = from; i < tombstones->count; i++) {
        const struct range *range = &tombstones->items[i].range;
        found |= range->from.data == NULL && range->to.data == NULL;
    }
    return found;
}

static void report_doubtful_load(struct repair *repair, const struct table *table,
                                 const struct range *at_risk)
{
    error_set_in_file(table->file.path, 0, 0,
                      "with no manifest, it may be from a bulk load that had failed");
    damage_report_add(&repair->damage_report, at_risk);
}

static sks_status take_intact_table(struct repair *repair, struct table *table)
{
    if (table->properties.holds_values)
        return value_sources_add(&repair->values, table);
    const struct tombstone_array *tombstones = &repair->salvaged_ranges.tombstones;
    const size_t known = tombstones->count;
    TRY(tombstone_store_add(&repair->salvaged_ranges, table));
    if (repair->live.manifest_lost && deletes_everything(tombstones, known))
        report_doubtful_load(repair, table, &(struct range){0});
    else if (repair->live.manifest_lost && may_be_loaded(table))
        report_doubtful_load(repair, table,
                             &(struct range){table->properties.first, table->properties.last});
    return table->properties.keys > 0 ? keep_table(repair, table) : SKS_OK;
}

/* The caller releases `*opened`, whatever the result. */
static sks_status open_and_take_table(struct repair *repair, const struct manifest_table *entry,
                                      struct table **opened)
{
    struct file_name name;
    struct failure fault = {0};
    bool foreign = false;
    sks_status status = version_open_table(&repair->directory, entry, opened, &foreign);
    struct table *table = *opened;
    if (status == SKS_OK)
        status = table_verify(table, note_first_fault, &fault, &repair->progress);
    if (status == SKS_OK)
        status = failure_raise(&fault);
    if (status == SKS_OK)
        status = take_intact_table(repair, table);
    const bool is_value_table =
        entry->run == VALUE_RUN || (table != NULL && table->properties.holds_values);
    if (status == SKS_CANCELLED || (!salvage_may_help(status) && fault.status != SKS_IO_ERROR))
        return status;

    const size_t known = repair->damage_report.count;
    failure_keep(&fault, status);
    /* The file's entries are from another history, and this database's entries are lost. */
    if (foreign)
        damage_report_add(&repair->damage_report, is_value_table ? NULL : &(struct range){0});
    if (foreign)
        status = is_value_table ? value_sources_note_lost(&repair->values, entry->number)
                                : orphans_find(&repair->orphans, NULL, NULL);
    else
        status = take_damaged_table(repair, entry->number, table, is_value_table);
    if (status == SKS_OK && repair->damage_report.count == known) {
        failure_raise(&fault);
        damage_report_add(&repair->damage_report, NULL);
    }
    TRY(status);
    return aside_keep(&repair->directory, file_name(FILE_TABLE, entry->number, &name));
}

static sks_status take_table(struct repair *repair, const struct manifest_table *entry)
{
    struct table *table = NULL;
    const sks_status status = open_and_take_table(repair, entry, &table);
    table_release(table);
    return status;
}

static sks_status take_log(struct repair *repair, const struct manifest_log *entry)
{
    const size_t known = repair->damage_report.count;
    const sks_status status =
        salvage_log(entry, !repair->live.manifest_lost, &repair->replay, &repair->damage_report);
    if (status != SKS_OK || repair->damage_report.count == known)
        return status;
    struct file_name name;
    return aside_keep(&repair->directory, file_name(FILE_LOG, entry->number, &name));
}

static uint64_t listed_bytes(const struct manifest *manifest)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < manifest->tables.count; i++)
        bytes += manifest->tables.items[i].size;
    return bytes;
}

static sks_status take_files(struct repair *repair)
{
    const struct numbers *superseded = &repair->live.superseded;
    const struct manifest *manifest = &repair->live.manifest;
    TRY(progress_expect(&repair->progress, listed_bytes(manifest)));
    for (size_t i = 0; i < manifest->tables.count; i++) {
        const struct manifest_table *entry = &manifest->tables.items[i];
        if (!numbers_contain(superseded, entry->number))
            TRY(take_table(repair, entry));
    }
    repair->replay = (struct replay){&repair->directory, REPLAY_MEMTABLE_SIZE,
                                     .sequence = manifest->flushed, .progress = &repair->progress};
    for (size_t i = 0; i < manifest->logs.count; i++) {
        const struct manifest_log *entry = &manifest->logs.items[i];
        if (!numbers_contain(superseded, entry->number))
            TRY(take_log(repair, entry));
    }
    return SKS_OK;
}

/* Adds a cursor to the merge for each table and memtable, and finds the highest sequence number
 * among them. */
static sks_status merge_all_inputs(struct repair *repair, uint64_t *sequence)
{
    const struct order *order = &repair->directory.settings.order;
    struct table *const *tables = repair->tables.items;
    struct memtable *const *memtables = repair->replay.memtables.items;
    const size_t table_count = repair->tables.count;
    const size_t memtable_count = repair->replay.memtables.count;
    *sequence = repair->replay.sequence;
    TRY(merge_init(&repair->merge, order, table_count + memtable_count));
    for (size_t i = 0; i < memtable_count; i++) {
        TRY(merge_add(&repair->merge, memtable_cursor(memtables[i], UINT64_MAX)));
        TRY(tombstone_set_collect(memtable_range_tombstones(memtables[i]), 0, UINT64_MAX,
                                  &repair->salvaged_ranges.tombstones));
    }
    /* The newest table comes first and so wins a tie. Ties occur because the sequence number of a
     * failed load is given out again. */
    for (size_t i = table_count; i-- > 0;) {
        TRY(merge_add(&repair->merge, run_stream((struct run){&tables[i], 1}, false)));
        *sequence = MAX(*sequence, tables[i]->properties.newest);
    }
    repair->ranges = tombstone_set_add(NULL, order, repair->salvaged_ranges.tombstones.items,
                                       repair->salvaged_ranges.tombstones.count);
    if (repair->ranges == NULL)
        return fail_memory();
    *sequence = MAX(*sequence, repair->ranges->newest);
    return SKS_OK;
}

/* Lists every old file as replaced by the new run, in case their deletion is cut short and the
 * manifest is lost again. */
static sks_status name_replaced(const struct listing *listing, sks_buffer *replaced)
{
    for (enum file_kind kind = FILE_LOG; kind <= FILE_TABLE; kind++)
        for (size_t i = 0; i < listing->numbers[kind].count; i++)
            TRY(replaced_append(replaced, listing->numbers[kind].items[i], REPLACED_INPUT));
    return SKS_OK;
}

static sks_status rebuild(struct repair *repair)
{
    struct directory *directory = &repair->directory;
    uint64_t sequence;
    /* A missing input tells a later repair that this one was committed. So no input may go missing
     * in a crash, as the files of an interrupted repair otherwise could. */
    TRY(directory_sync_names(directory));
    TRY(progress_expect(&repair->progress, listed_bytes(&repair->live.manifest)));
    TRY(take_orphans(repair));
    TRY(merge_all_inputs(repair, &sequence));
    const struct run inputs = run_of(&repair->tables);
    const uint64_t table_size =
        target_table_size(&(struct space){.directory = directory}, run_bytes(inputs));
    TRY(coding_choose(&repair->coding,
                      &(struct coding_request){.settings = &directory->settings,
                                               .tables = inputs,
                                               .table_size = MIN(table_size, run_bytes(inputs)),
                                               .relatives = inputs,
                                               .may_train = true}));
    repair->output = (struct run_writer){directory,
                                         {.base = 1, .compression.encoder = repair->coding.encoder},
                                         .table_size = table_size};
    TRY(name_replaced(&repair->live.listing, &repair->output.replaced));
    repair->value_output = value_writer_for(directory, table_size);
    TRY(survivors_write(&(struct survivors){
        &repair->merge, repair->ranges, &repair->values, repair->live.manifest_lost,
        &repair->output, &repair->value_output, &repair->damage_report, &repair->progress}));
    TRY(set_aside_orphans(repair));

    struct version *version;
    TRY(version_apply(
        NULL,
        &(struct version_edit){.added = run_writer_tables(&repair->output),
                               .added_values = run_writer_tables(&repair->value_output.output)},
        &version));
    version->flushed = sequence;
    sks_status status = version_describe(version, &repair->rebuilt);
    version_release(version);
    TRY(status);
    TRY(history_restart(&repair->rebuilt));
    repair->rebuilt.identity = os->random();
    repair->rebuilt.database =
        repair->live.manifest.database != 0 ? repair->live.manifest.database : os->random();
    bool in_doubt;
    status = manifest_write(directory, &repair->rebuilt, &in_doubt);
    if (in_doubt) {
        run_writer_disown(&repair->output);
        run_writer_disown(&repair->value_output.output);
    }
    TRY(status);
    return manifest_delete_unlisted(&repair->rebuilt, directory, &repair->live.listing);
}

static sks_status run(struct repair *repair, const char *path, const sks_options *options)
{
    struct directory *directory = &repair->directory;
    TRY(directory_init(directory, options));
    if (options != NULL && options->read_only)
        return FAIL(SKS_INVALID, "a repair cannot be `read_only`; sks_verify() changes nothing");
    directory->settings.map = false;
    TRY(folder_open(&directory->folder, path, false));
    TRY(directory_inspect_and_lock(directory, ENTER_LOCK, &repair->live.listing));
    TRY(live_files_find(&repair->live, &repair->damage_report));
    TRY(take_files(repair));
    const sks_status references = repair->damage_report.count == 0
                                      ? references_verify(directory, &repair->live.manifest)
                                      : SKS_OK;
    if (references == SKS_CORRUPT)
        damage_report_add(&repair->damage_report, NULL);
    else
        TRY(references);
    if (repair->damage_report.count > 0)
        return rebuild(repair);
    TRY(damage_report_check_copy(&repair->damage_report, &repair->live.listing));
    if (repair->live.manifest.identity != 0 && repair->live.manifest.file.copy_size == 0)
        return manifest_write(directory, &repair->live.manifest, &(bool){false});
    /* An intact manifest may be the work of a repair that was killed before the manifest was
     * durable. */
    return directory_sync_names(directory);
}

sks_status sks_repair(const char *path, const sks_options *options, sks_damage_report report,
                      void *context)
{
    REQUIRE(path);
    struct repair repair = {
        .damage_report = {&repair.directory, report, context, .is_repairing = true},
        .progress = progress_of_call(),
        .live = {.directory = &repair.directory},
        .values = {.directory = &repair.directory}};
    const sks_status status = run(&repair, path, options);
    merge_free(&repair.merge);
    run_writer_free(&repair.output);
    value_writer_free(&repair.value_output);
    value_sources_free(&repair.values);
    orphans_free(&repair.orphans);
    coding_free(&repair.coding);
    for (size_t i = 0; i < repair.tables.count; i++)
        table_release(repair.tables.items[i]);
    for (size_t i = 0; i < repair.salvaged.count; i++)
        run_writer_free(&repair.salvaged.items[i]);
    ARRAY_FREE(&repair.tables);
    ARRAY_FREE(&repair.salvaged);
    tombstone_set_free(repair.ranges);
    tombstone_store_free(&repair.salvaged_ranges);
    replay_free(&repair.replay);
    manifest_free(&repair.rebuilt);
    live_files_free(&repair.live);
    directory_free(&repair.directory);
    return status;
}
