/* sks_backup(): links one version's tables into another directory, and writes its memtables there
 * as further tables. A mark that every open refuses is the first file to come and the last to go.
 */
#include "base/system.h"
#include "db/handle.h"

struct backup {
    struct sight sight;
    struct directory directory;
    struct survey survey;
    struct layout *layout; /* of the copy */
    sks_buffer deletes;    /* of struct range_delete */
    struct manifest manifest;
};

static sks_status claim(struct backup *backup, const char *path)
{
    struct directory *directory = &backup->directory;
    TRY(folder_open(&directory->folder, path, true));
    TRY(directory_survey(directory, &backup->survey));
    if (backup->survey.entries > 0)
        return FAIL(SKS_EXISTS, "%s: is not empty; back up to a new directory",
                    directory->folder.path);
    struct file mark;
    TRY(file_create(&mark, &directory->folder, UNFINISHED_BACKUP_NAME));
    file_close(&mark);
    TRY(folder_sync(&directory->folder));
    return folder_sync_parent(&directory->folder);
}

static sks_status link_table(struct directory *target, const struct table *table)
{
    struct file_name name;
    TRY(file_link_or_copy(&table->file, slice_of(table->mapping, table->size), &target->folder,
                          file_name(FILE_TABLE, table->number, &name)));
    directory_skip_numbers(target, table->number + 1);
    /* A link goes by the name, which may have passed to another database's table. */
    const struct manifest_table entry = {1, table->number, table->size, table->fingerprint};
    struct table *linked;
    TRY(layout_open_table(target, &entry, &linked, &(bool){false}));
    table_release(linked);
    return SKS_OK;
}

static sks_status add_memtable(struct backup *backup, struct memtable *memtable)
{
    const uint64_t *sequence = &backup->sight.sequence;
    TRY(range_set_collect(memtable_ranges(memtable), 0, *sequence, &backup->deletes));
    struct retention retention = {.horizon = {sequence, 1, 0}};
    struct output output = {.directory = &backup->directory};
    struct layout *layout = NULL;
    sks_status status = flush_memtable(memtable, *sequence, &retention, &output);
    if (status == SKS_OK)
        status = layout_apply(
            backup->layout,
            &(struct layout_edit){.added = output_run(&output), .run = LAYOUT_NEW_RUN}, &layout);
    if (status == SKS_OK) {
        output_disown(&output);
        layout_release(backup->layout);
        backup->layout = layout;
    }
    output_free(&output);
    return status;
}

static sks_status add_ranges(struct backup *backup)
{
    range_table_release(backup->layout->ranges);
    backup->layout->ranges = NULL;
    if (backup->deletes.size == 0)
        return SKS_OK;
    struct output output = {.directory = &backup->directory};
    const sks_status status = range_table_write(&output, &backup->deletes, &backup->layout->ranges);
    if (status == SKS_OK)
        output_disown(&output);
    output_free(&output);
    return status;
}

static sks_status copy(struct backup *backup, const char *path)
{
    const struct version *version = backup->sight.version;
    TRY(claim(backup, path));
    for (size_t i = 0; i < version->layout->all.count; i++)
        TRY(link_table(&backup->directory, version->layout->all.tables[i]));
    TRY(layout_apply(version->layout, &(struct layout_edit){0}, &backup->layout));
    TRY(range_set_collect(layout_ranges(version->layout), 0, UINT64_MAX, &backup->deletes));
    for (size_t i = 0; i < version->memtable_count; i++)
        TRY(add_memtable(backup, version->memtables[i]));
    TRY(add_ranges(backup));
    backup->layout->flushed = MAX(backup->layout->flushed, backup->sight.sequence);
    TRY(layout_describe(backup->layout, &backup->manifest));
    backup->manifest.next_number = atomic_load(&backup->directory.next_number);
    backup->manifest.identity = os->random();
    backup->manifest.database = os->random(); /* from here on it has a history of its own */
    bool in_doubt;
    TRY(manifest_write(&backup->directory, &backup->manifest, &in_doubt));
    TRY(folder_remove(&backup->directory.folder, UNFINISHED_BACKUP_NAME));
    return folder_sync(&backup->directory.folder);
}

sks_status sks_backup(sks_db *db, const char *path)
{
    REQUIRE(db);
    REQUIRE(path);
    TRY(handle_check_database(db, false));
    const struct directory *source = &db->engine->store.directory;
    struct backup backup = {
        .sight = handle_retain_sight(db),
        .directory = {.settings = source->settings, .next_number = 1},
    };
    memcpy(backup.directory.order_name, source->order_name, sizeof source->order_name);
    const sks_status status = copy(&backup, path);
    layout_release(backup.layout);
    version_release(backup.sight.version);
    manifest_free(&backup.manifest);
    sks_buffer_free(&backup.deletes);
    survey_free(&backup.survey);
    directory_free(&backup.directory);
    return status;
}
