/* A backup is the tables of one superversion, further tables that are made from its memtables, and
 * a manifest of its own.
 *
 * sks_backup() links or copies the tables into a directory, and writes the other files there. A
 * marker file, which every open refuses, is created first and removed last. sks_backup_stream()
 * writes only the other files, to a scratch directory that it empties afterwards.
 */
#include "base/os/system.h"
#include "db/handle.h"
#include "sstable/verify.h"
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
    struct progress progress;
    bool owns_directory;       /* The directory was empty, so all its files are the backup's. */
    struct directory previous; /* The earlier backup, if its folder is open. */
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
    backup->owns_directory = true;
    TRY(folder_sync(&directory->folder));
    return folder_sync_parent(&directory->folder);
}

struct original {
    const struct table *table;
    sks_buffer storage;
};

static sks_status compare_piece(void *context, uint64_t offset, sks_slice bytes)
{
    struct original *original = context;
    sks_slice expected;
    TRY(table_read_stored(original->table, offset, offset + bytes.size, &original->storage,
                          &expected));
    return slice_equal(bytes, expected)
               ? SKS_OK
               : fail_damage(original->table->file.path, "differs from its copy", offset);
}

/* A table of format 1 has no identity, so its fingerprint does not tell it from a table with the
 * same keys and sizes. Such a table is compared with its copy. */
static sks_status read_copy(struct backup *backup, const struct table *table,
                            const struct table *copy)
{
    struct original original = {.table = table};
    const sks_status status = table_read_whole(
        copy, table->file_identity == 0 ? compare_piece : NULL, &original, &backup->progress);
    sks_buffer_free(&original.storage);
    return status;
}

/* A link is made by name, and the name may belong to a table of another database. So the new name
 * is opened, which compares the fingerprints. */
static sks_status check_copy(struct backup *backup, const struct table *table, bool reads_all)
{
    const struct manifest_table entry = {table->properties.holds_values ? VALUE_RUN : 1,
                                         table->number,
                                         table->size,
                                         table->fingerprint,
                                         {0}};
    struct table *copy;
    TRY(version_open_table(&backup->directory, &entry, &copy, &(bool){false}));
    const sks_status status = reads_all ? read_copy(backup, table, copy) : SKS_OK;
    table_release(copy);
    return status;
}

/* Sets `*is_linked` if the earlier backup has an intact copy of the table, and `*is_suspect` if it
 * has another file of that name. */
static sks_status link_from_previous(struct backup *backup, const struct table *table,
                                     bool *is_linked, bool *is_suspect)
{
    struct file_name spelled;
    const char *name = file_name(FILE_TABLE, table->number, &spelled);
    const struct folder *target = &backup->directory.folder;
    if (!folder_link(&backup->previous.folder, name, target))
        return SKS_OK;
    const struct error earlier = *error_latest();
    sks_status status = check_copy(backup, table, true);
    if (status == SKS_OK) /* The earlier backup may have been unpacked without a sync. */
        status = file_sync_named(target, name);
    *is_linked = status == SKS_OK;
    *is_suspect = status == SKS_CORRUPT || status == SKS_IO_ERROR || status == SKS_UNSUPPORTED;
    if (!*is_suspect)
        return status;
    error_restore(&earlier);
    return folder_remove(target, name);
}

static sks_status add_table(struct backup *backup, const struct table *table)
{
    bool is_linked = false;
    bool is_suspect = false;
    if (backup->previous.folder.path != NULL)
        TRY(link_from_previous(backup, table, &is_linked, &is_suspect));
    if (is_linked)
        return SKS_OK;
    struct file_name name;
    TRY(file_link_or_copy(&table->file, table->mapping, table->size, &backup->directory.folder,
                          file_name(FILE_TABLE, table->number, &name), &backup->progress));
    /* Damage in the earlier backup may have come from the database, or be shared with it. */
    return check_copy(backup, table, is_suspect);
}

static sks_status add_memtable(struct backup *backup, struct memtable *memtable)
{
    const uint64_t *sequence = &backup->view.sequence;
    TRY(tombstone_set_collect(memtable_range_tombstones(memtable), 0, *sequence,
                              &backup->tombstones));
    struct value_writer values = value_writer_for(&backup->directory, backup->value_table_size);
    struct retention retention = {
        .horizon = {sequence, 1, 0}, .values = &values, .progress = &backup->progress};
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

/* Writes the tables of the memtables and the range tombstones, and then the manifest. */
static sks_status write_own_files(struct backup *backup)
{
    const struct superversion *superversion = backup->view.superversion;
    const struct run tables = version_tables(superversion->version);
    for (size_t i = 0; i < tables.count; i++)
        directory_skip_numbers(&backup->directory, tables.tables[i]->number + 1);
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
    return manifest_write(&backup->directory, &backup->manifest, &(bool){false});
}

static sks_status begin_backup(struct backup *backup, sks_db *db)
{
    const struct directory *source = &db->engine->store.directory;
    *backup = (struct backup){
        .view = handle_retain_read_view(db),
        .directory = {.settings = source->settings, .next_number = 1},
        .value_table_size = target_table_size(db->engine->store.space, 0),
        .progress = progress_of_call(),
    };
    /* A failing disk under a backup must give an error, and not a signal. */
    backup->directory.settings.map = false;
    memcpy(backup->directory.order_name, source->order_name, sizeof source->order_name);
    return progress_expect(&backup->progress,
                           version_file_bytes(backup->view.superversion->version));
}

/* If a file cannot be removed, the marker stays too, and sks_destroy() can try again. */
static void empty_directory(struct backup *backup)
{
    const struct error earlier = *error_latest();
    if (directory_list(&backup->directory, &backup->listing) == SKS_OK)
        (void)manifest_delete_database(&backup->directory, &backup->listing);
    error_restore(&earlier);
}

static void end_backup(struct backup *backup, bool keeps_files)
{
    version_release(backup->version);
    if (backup->owns_directory && !keeps_files)
        empty_directory(backup);
    superversion_release(backup->view.superversion);
    manifest_free(&backup->manifest);
    ARRAY_FREE(&backup->tombstones);
    listing_free(&backup->listing);
    directory_free(&backup->directory);
    directory_free(&backup->previous);
}

/* ---- To a directory ---- */

static sks_status write_to_directory(struct backup *backup, const char *path, const char *previous)
{
    if (previous != NULL) {
        TRY(folder_open(&backup->previous.folder, previous, false));
        TRY(directory_inspect_and_lock(&backup->previous, 0, &backup->listing));
    }
    TRY(start_directory(backup, path));
    const struct run tables = version_tables(backup->view.superversion->version);
    for (size_t i = 0; i < tables.count; i++)
        TRY(add_table(backup, tables.tables[i]));
    TRY(write_own_files(backup));
    TRY(progress_report(&backup->progress)); /* This is the last chance to cancel. */
    TRY(folder_remove(&backup->directory.folder, UNFINISHED_BACKUP_NAME));
    return folder_sync(&backup->directory.folder);
}

static sks_status back_up(sks_db *db, const char *path, const char *previous)
{
    TRY(handle_check_database(db, false));
    struct backup backup;
    sks_status status = begin_backup(&backup, db);
    if (status == SKS_OK)
        status = write_to_directory(&backup, path, previous);
    end_backup(&backup, status != SKS_CANCELLED);
    return status;
}

sks_status sks_backup(sks_db *db, const char *path)
{
    REQUIRE(db);
    REQUIRE(path);
    return back_up(db, path, NULL);
}

sks_status sks_backup_since(sks_db *db, const char *path, const char *previous)
{
    REQUIRE(db);
    REQUIRE(path);
    REQUIRE(previous);
    return back_up(db, path, previous);
}

/* ---- To a stream ---- */

struct stream {
    sks_status (*take)(void *context, const sks_backup_piece *piece);
    void *context;
    sks_backup_piece piece;
};

static sks_status send_piece(void *context, uint64_t offset, sks_slice bytes)
{
    struct stream *stream = context;
    stream->piece.offset = offset;
    stream->piece.bytes = bytes;
    const sks_status status = stream->take(stream->context, &stream->piece);
    return status == SKS_OK ? SKS_OK
                            : FAIL(status, "%s: the backup's receiver answered \"%s\"",
                                   stream->piece.name, sks_status_name(status));
}

static sks_status send_table(struct backup *backup, const struct table *table,
                             struct stream *stream)
{
    struct file_name name;
    stream->piece =
        (sks_backup_piece){file_name(FILE_TABLE, table->number, &name), .file_size = table->size};
    return table_read_whole(table, send_piece, stream, &backup->progress);
}

static sks_status send_manifest(const struct backup *backup, const char *name,
                                struct stream *stream)
{
    struct file file;
    sks_buffer bytes = {0};
    stream->piece = (sks_backup_piece){.name = name};
    sks_status status = file_open(&file, &backup->directory.folder, name, false);
    if (status == SKS_OK)
        status = file_size(&file, &stream->piece.file_size);
    if (status == SKS_OK)
        status = buffer_resize(&bytes, stream->piece.file_size);
    if (status == SKS_OK)
        status = file_read(&file, 0, bytes.data, bytes.size, &bytes.size);
    if (status == SKS_OK && bytes.size != stream->piece.file_size)
        status = fail_damage(file.path, "cut short", bytes.size);
    if (status == SKS_OK)
        status = send_piece(stream, 0, buffer_slice(&bytes));
    sks_buffer_free(&bytes);
    file_close(&file);
    return status;
}

static sks_status write_to_stream(struct backup *backup, const char *scratch, struct stream *stream)
{
    TRY(start_directory(backup, scratch));
    TRY(write_own_files(backup));
    const struct run tables = version_tables(backup->version);
    for (size_t i = 0; i < tables.count; i++)
        TRY(send_table(backup, tables.tables[i], stream));
    if (backup->version->ranges != NULL)
        TRY(send_table(backup, backup->version->ranges->table, stream));
    TRY(send_manifest(backup, MANIFEST_COPY_NAME, stream));
    return send_manifest(backup, MANIFEST_NAME, stream);
}

sks_status sks_backup_stream(sks_db *db, const char *scratch,
                             sks_status (*take)(void *context, const sks_backup_piece *piece),
                             void *context)
{
    REQUIRE(db);
    REQUIRE(scratch);
    REQUIRE(take);
    TRY(handle_check_database(db, false));
    struct backup backup;
    sks_status status = begin_backup(&backup, db);
    if (status == SKS_OK)
        status = write_to_stream(&backup, scratch, &(struct stream){take, .context = context});
    end_backup(&backup, false);
    return status;
}
