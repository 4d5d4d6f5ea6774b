/* sks_backup() links the tables of one superversion into another directory, and writes the
 * memtables there as further tables. A marker file, which every open refuses, is created first and
 * removed last. */
#include "base/os/system.h"
#include "db/handle.h"
#include "version/history.h"
#include "version/manifest_writer.h"

struct backup {
    struct read_view view;
    struct directory directory;
    struct listing listing;
    struct version *version; /* The backup's version. */
    struct tombstone_array tombstones;
    struct manifest manifest;
    uint64_t value_table_size;
};

static sks_status start_directory(struct backup *backup, const char *path)
{
    struct directory *directory = &backup->directory;
    TRY(folder_open(&directory->folder, path, true));
    TRY(directory_list(directory, &backup->listing));
    if (backup->listing.entries > 0)
        return FAIL(SKS_EXISTS, "%s: is not empty; back up to a new directory",
                    directory->folder.path);
    TRY(directory_find_owner(directory));
    struct file mark;
    TRY(file_create(&mark, &directory->folder, UNFINISHED_BACKUP_NAME));
    file_close(&mark);
    TRY(folder_sync(&directory->folder));
    return folder_sync_parent(&directory->folder);
}

static sks_status link_table(struct directory *target, const struct table *table)
{
    struct file_name name;
    TRY(file_link_or_copy(&table->file, table->mapping, table->size, &target->folder,
                          file_name(FILE_TABLE, table->number, &name), NULL));
    directory_skip_numbers(target, table->number + 1);
    /* A link is made by name, and the name may now belong to a table of another database. */
    const struct manifest_table entry = {table->properties.holds_values ? VALUE_RUN : 1,
                                         table->number,
                                         table->size,
                                         table->fingerprint,
                                         {0}};
    struct table *linked;
    TRY(version_open_table(target, &entry, &linked, &(bool){false}));
    table_release(linked);
    return SKS_OK;
}

static sks_status add_memtable(struct backup *backup, struct memtable *memtable)
{
    const uint64_t *sequence = &backup->view.sequence;
    TRY(tombstone_set_collect(memtable_range_tombstones(memtable), 0, *sequence,
                              &backup->tombstones));
    struct value_writer values = value_writer_for(&backup->directory, backup->value_table_size);
    struct retention retention = {.horizon = {sequence, 1, 0}, .values = &values};
    struct run_writer output = {.directory = &backup->directory};
    struct version *version = NULL;
    sks_status status = flush_memtable(memtable, *sequence, &retention, &output);
    if (status == SKS_OK)
        status =
            version_apply(backup->version,
                          &(struct version_edit){.added = run_writer_tables(&output),
                                                 .added_values = run_writer_tables(&values.output)},
                          &version);
    if (status == SKS_OK) {
        run_writer_disown(&output);
        run_writer_disown(&values.output);
        version_release(backup->version);
        backup->version = version;
    }
    run_writer_free(&output);
    value_writer_free(&values);
    return status;
}

static sks_status add_ranges(struct backup *backup)
{
    range_table_release(backup->version->ranges);
    backup->version->ranges = NULL;
    if (backup->tombstones.count == 0)
        return SKS_OK;
    struct run_writer output = {.directory = &backup->directory};
    const sks_status status =
        range_table_write(&output, &backup->tombstones, &backup->version->ranges);
    if (status == SKS_OK)
        run_writer_disown(&output);
    run_writer_free(&output);
    return status;
}

static sks_status write_backup(struct backup *backup, const char *path)
{
    const struct superversion *superversion = backup->view.superversion;
    TRY(start_directory(backup, path));
    const struct run tables = version_tables(superversion->version);
    for (size_t i = 0; i < tables.count; i++)
        TRY(link_table(&backup->directory, tables.tables[i]));
    TRY(version_apply(superversion->version, &(struct version_edit){0}, &backup->version));
    TRY(tombstone_set_collect(version_range_tombstones(superversion->version), 0, UINT64_MAX,
                              &backup->tombstones));
    for (size_t i = 0; i < superversion->memtable_count; i++)
        TRY(add_memtable(backup, superversion->memtables[i]));
    TRY(add_ranges(backup));
    backup->version->flushed = MAX(backup->version->flushed, backup->view.sequence);
    backup->version->origin = (struct origin){0}; /* A memtable may have had a later origin. */
    TRY(version_describe(backup->version, &backup->manifest));
    TRY(history_restart(&backup->manifest));
    backup->manifest.identity = os->random();
    /* From here on, the backup has a history of its own. */
    backup->manifest.database = os->random();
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
        .view = handle_retain_read_view(db),
        .directory = {.settings = source->settings, .next_number = 1},
        .value_table_size = target_table_size(db->engine->store.space, 0),
    };
    memcpy(backup.directory.order_name, source->order_name, sizeof source->order_name);
    const sks_status status = write_backup(&backup, path);
    version_release(backup.version);
    superversion_release(backup.view.superversion);
    manifest_free(&backup.manifest);
    ARRAY_FREE(&backup.tombstones);
    listing_free(&backup.listing);
    directory_free(&backup.directory);
    return status;
}
