#include "version/version_set.h"

#include <stdlib.h>

#include "base/os/mutex.h"
#include "base/os/system.h"
#include "version/history.h"
#include "wal/recycle.h"

struct obsolete {
    enum file_kind kind;
    uint64_t number;
    struct table *table; /* A reference to the table, if its readers need the file's name. */
    bool in_doubt;       /* The manifest on disk may still list the file. */
};

/* An edit in progress. Everything that the edit needs is allocated before the manifest is
 * written. */
struct change {
    struct superversion *old, *draft;
    struct version *version;
    struct run_writer ranges;
    struct manifest manifest;
    struct tombstone_array tombstones;
    struct numbers dead_logs;
    struct segment_array ended;
    struct log *log; /* A new log, or NULL. */
};

void version_set_init(struct version_set *version_set, struct directory *directory,
                      struct superversions *superversions, struct log_set *log_set)
{
    *version_set = (struct version_set){.directory = directory,
                                        .superversions = superversions,
                                        .log_set = log_set,
                                        .writer = {.directory = directory}};
    mutex_init(&version_set->delete_mutex);
    mutex_init(&version_set->mutex);
}

void version_set_on_edit(struct version_set *version_set, void (*on_edit)(void *), void *context)
{
    version_set->on_edit = on_edit;
    version_set->on_edit_context = context;
}

/* Returns whether this version set wrote the manifest on disk. An unreadable manifest is accepted,
 * because the next write will replace it. `found` is set only if the manifest can be read. */
static bool is_ours(const struct version_set *version_set, uint64_t *found)
{
    for (;;) {
        const uint64_t installed = version_set->installed;
        const uint64_t drafted = version_set->drafted;
        uint64_t identity = 0;
        const enum manifest_state state = manifest_read_identity(version_set->directory, &identity);
        if (state != MANIFEST_READABLE)
            return state == MANIFEST_UNREADABLE;
        *found = identity;
        if (identity == installed || identity == drafted)
            return true;
        if (installed == version_set->installed && drafted == version_set->drafted)
            return false;
    }
}

static sks_status refuse_foreign(const struct version_set *version_set)
{
    return FAIL(SKS_IO_ERROR,
                "%s: the database's files were removed or replaced while it was open; close it",
                version_set->directory->folder.path);
}

sks_status version_set_check_ownership(const struct version_set *version_set)
{
    return is_ours(version_set, &(uint64_t){0}) ? SKS_OK : refuse_foreign(version_set);
}

/* Gives the manifest its identities, and makes it the current manifest on disk. */
static sks_status install_manifest(struct version_set *version_set, struct manifest *manifest,
                                   bool changes_files, bool *in_doubt)
{
    uint64_t found = version_set->installed;
    *in_doubt = false;
    if (!is_ours(version_set, &found))
        return refuse_foreign(version_set);
    /* If it is unknown whether the last attempt reached the disk, this attempt reuses its
     * identity. */
    const bool known = found != version_set->installed || version_set->drafted == found;
    version_set->installed = found;
    if (known)
        version_set->drafted = os->random();
    manifest->identity = version_set->drafted;
    manifest->database = version_set->database;
    if (found == 0)
        TRY(manifest_write_alone(version_set->directory, manifest, in_doubt));
    const sks_status status =
        manifest_writer_record(&version_set->writer, manifest, changes_files, in_doubt);
    *in_doubt |= found == 0;
    if (status == SKS_OK)
        version_set->installed = manifest->identity;
    return status;
}

sks_status version_set_create(struct version_set *version_set, struct manifest *manifest)
{
    bool in_doubt;
    manifest->database = os->random();
    manifest->identity = os->random();
    TRY(history_restart(manifest));
    TRY(folder_sync_parent(&version_set->directory->folder));
    TRY(manifest_write(version_set->directory, manifest, &in_doubt));
    return manifest_read(version_set->directory, manifest);
}

static void measure_kept_logs(struct version_set *version_set)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < version_set->past.count; i++)
        bytes += version_set->past.items[i].size;
    version_set->kept_bytes = bytes;
}

/* A full disk must not keep the data from being read. So the next edit writes the manifest, and
 * this function only tries to make the present file durable. After a write that is in doubt, that
 * file may no longer be the one that was read. */
static sks_status adopt_on_full_disk(struct version_set *version_set, struct manifest *manifest,
                                     bool has_copy, bool in_doubt, bool *is_durable)
{
    version_set->in_doubt = true;
    sks_status status =
        in_doubt ? SKS_NO_SPACE : manifest_make_durable(version_set->directory, manifest);
    if (status == SKS_OK && !has_copy)
        status = folder_remove(&version_set->directory->folder, MANIFEST_COPY_NAME);
    if (status == SKS_OK && !has_copy)
        status = directory_sync_names(version_set->directory);
    *is_durable = status == SKS_OK;
    return status == SKS_NO_SPACE ? SKS_OK : status;
}

sks_status version_set_adopt(struct version_set *version_set, struct manifest *manifest,
                             bool *is_durable)
{
    version_set->database = manifest->database != 0 ? manifest->database : os->random();
    version_set->installed = version_set->drafted = manifest->identity;
    const bool has_past = manifest->past.count > 0;
    if (!has_past)
        TRY(history_restart(manifest));
    TRY(ARRAY_EXTEND(&version_set->past, manifest->past.items, manifest->past.count));
    measure_kept_logs(version_set);
    const bool has_copy = has_past && manifest->file.copy_size > 0;
    const bool resumes = has_copy && manifest_is_durable(manifest);
    bool in_doubt = false;
    const sks_status status = resumes ? manifest_writer_resume(&version_set->writer, manifest)
                                      : install_manifest(version_set, manifest, true, &in_doubt);
    *is_durable = status == SKS_OK;
    return status == SKS_NO_SPACE
               ? adopt_on_full_disk(version_set, manifest, has_copy, in_doubt, is_durable)
               : status;
}

static void add_obsolete(struct version_set *version_set, struct obsolete file)
    REQUIRES(version_set->mutex)
{
    assert_locked(&version_set->mutex);
    ARRAY_PUSH(&version_set->obsolete, file);
}

static void add_obsolete_table(struct version_set *version_set, struct table *table)
    REQUIRES(version_set->mutex)
{
    assert_locked(&version_set->mutex);
    struct obsolete file = {FILE_TABLE, table->number, NULL, false};
    if (!table_outlives_name(table)) {
        table_retain(table);
        file.table = table;
    }
    add_obsolete(version_set, file);
}

static void add_doubtful(struct version_set *version_set, struct run_writer *output)
    REQUIRES(version_set->mutex)
{
    assert_locked(&version_set->mutex);
    for (size_t i = 0; output != NULL && i < output->created.count; i++)
        add_obsolete(version_set,
                     (struct obsolete){FILE_TABLE, output->created.items[i], NULL, true});
}

/* Removes one obsolete file. That can take many milliseconds, so the mutex is released meanwhile.
 * Other threads only append to the list. */
static bool remove_one(struct version_set *version_set, size_t index) REQUIRES(version_set->mutex)
{
    assert_locked(&version_set->mutex);
    const struct obsolete file = version_set->obsolete.items[index];
    mutex_unlock(&version_set->mutex);
    const bool gone = directory_discard(version_set->directory, file.kind, file.number);
    if (gone)
        table_release(file.table);
    mutex_lock(&version_set->mutex);
    if (gone)
        ARRAY_REMOVE(&version_set->obsolete, index, 1);
    return gone;
}

/* Renames an obsolete log, which takes the log out of a repair's sight as a removal would. */
static bool recycle_one(struct version_set *version_set, size_t index) REQUIRES(version_set->mutex)
{
    struct obsolete *file = &version_set->obsolete.items[index];
    if (file->kind != FILE_LOG || version_set->recycled != 0 ||
        !directory_recycle_log(version_set->directory, file->number))
        return false;
    file->kind = FILE_RECYCLED;
    version_set->recycled = file->number;
    return true;
}

/* What a removal of obsolete files leaves in place. */
enum { LEAVE_TABLES_IN_USE = 1, LEAVE_RECYCLED_LOGS = 2 };

static bool is_needed(const struct version_set *version_set, const struct obsolete *file,
                      unsigned leave) REQUIRES(version_set->mutex)
{
    return (file->in_doubt && version_set->in_doubt) ||
           (file->kind == FILE_RECYCLED && file->number == version_set->recycled) ||
           ((leave & LEAVE_TABLES_IN_USE) != 0 && file->table != NULL &&
            atomic_load(&file->table->references) > 1);
}

/* Removes obsolete files oldest first, so that a crash cannot leave a put on the disk without the
 * tombstone that followed it. Returns true if no file is left, or if none can be removed before the
 * next edit. */
static bool remove_obsolete(struct version_set *version_set, unsigned leave)
{
    mutex_lock(&version_set->delete_mutex);
    mutex_lock(&version_set->mutex);
    const bool recycles = (leave & LEAVE_RECYCLED_LOGS) != 0;
    if (!recycles) {
        version_set->recycled = 0;
        log_set_trim(version_set->log_set);
    }
    bool checked = false;
    for (size_t i = 0; i < version_set->obsolete.count;) {
        const bool needed = is_needed(version_set, &version_set->obsolete.items[i], leave);
        if (!needed && !checked && !is_ours(version_set, &(uint64_t){0}))
            break;
        checked |= !needed;
        if (needed || (recycles && recycle_one(version_set, i)) || !remove_one(version_set, i))
            i++;
    }
    const bool done =
        version_set->obsolete.count == (version_set->recycled != 0) || version_set->in_doubt;
    mutex_unlock(&version_set->mutex);
    mutex_unlock(&version_set->delete_mutex);
    return done;
}

void version_set_close(struct version_set *version_set)
{
    remove_obsolete(version_set, 0);
    for (size_t i = 0; i < version_set->obsolete.count; i++)
        table_release(version_set->obsolete.items[i].table);
    manifest_writer_free(&version_set->writer);
    ARRAY_FREE(&version_set->obsolete);
    ARRAY_FREE(&version_set->past);
}

/* Gives the new version a range table that holds the range tombstones which are still needed. */
static sks_status rewrite_range_table(const struct edit *edit, struct change *change)
{
    struct version *version = change->version;
    const struct horizon *horizon = edit->horizon;
    const struct tombstone_set *flushed =
        edit->memtable != NULL ? memtable_range_tombstones(edit->memtable) : NULL;
    if (horizon == NULL || (edit->memtable != NULL && flushed == NULL))
        return SKS_OK;
    TRY(tombstone_set_collect(version_range_tombstones(version), 0, UINT64_MAX,
                              &change->tombstones));
    if (flushed != NULL) {
        TRY(tombstone_set_collect(flushed, 0, UINT64_MAX, &change->tombstones));
        TRY(range_tombstones_prune(&change->tombstones, &change->ranges.directory->settings.order,
                                   horizon->sequences, horizon->count));
    }
    if (edit->replaces_from != NULL)
        TRY(ARRAY_APPEND(&change->tombstones,
                         (struct range_tombstone){.sequence = edit->flushed - 1}));
    struct range_tombstone *tombstones = change->tombstones.items;
    size_t kept = 0;
    bool any_new = false;
    for (size_t i = 0; i < change->tombstones.count; i++) {
        if (!version_may_drop_range_tombstone(version, &tombstones[i], horizon->sequences[0])) {
            any_new |= tombstones[i].sequence > change->old->version->flushed;
            tombstones[kept++] = tombstones[i];
        }
    }
    change->tombstones.count = kept;
    if (!any_new && kept == tombstone_set_count(version_range_tombstones(version)))
        return SKS_OK;
    /* Without this sync, a repair could find a batch's range tombstone without the puts that
     * followed it. */
    if (any_new)
        TRY(directory_sync_names(change->ranges.directory));
    /* The old superversion keeps the tombstones' keys alive. */
    range_table_release(version->ranges);
    version->ranges = NULL;
    return kept > 0 ? range_table_write(&change->ranges, &change->tombstones, &version->ranges)
                    : SKS_OK;
}

static sks_status describe_history(struct version_set *version_set, const struct edit *edit,
                                   struct change *change) REQUIRES(version_set->mutex)
{
    assert_locked(&version_set->mutex);
    const struct directory *directory = version_set->directory;
    if (edit->is_load)
        return history_restart(&change->manifest);
    TRY(ARRAY_EXTEND(&change->manifest.past, version_set->past.items, version_set->past.count));
    TRY(log_set_list_ended(version_set->log_set, &change->dead_logs, version_set->database,
                           &change->ended));
    return history_advance(&change->manifest.past, directory, &change->ended,
                           edit->keeps_no_logs ? 0 : directory->kept_log_size);
}

/* Marks the kept logs of these segments as obsolete, except those that the manifest lists. */
static void add_obsolete_kept(struct version_set *version_set, const struct segment_array *segments,
                              const struct manifest *manifest) REQUIRES(version_set->mutex)
{
    assert_locked(&version_set->mutex);
    for (size_t i = 0; i < segments->count; i++) {
        const uint64_t number = segments->items[i].number;
        if (number != 0 && !manifest_lists(manifest, FILE_KEPT, number))
            add_obsolete(version_set, (struct obsolete){FILE_KEPT, number, NULL, false});
    }
}

static sks_status prepare_change(struct version_set *version_set, const struct edit *edit,
                                 struct change *change) REQUIRES(version_set->mutex)
{
    assert_locked(&version_set->mutex);
    struct version_edit tables = {.removed = edit->removed,
                                  .move_down_outside = edit->move_down_outside,
                                  .scope = edit->scope};
    if (edit->output != NULL)
        tables.added = run_writer_tables(edit->output);
    if (edit->value_output != NULL)
        tables.added_values = run_writer_tables(edit->value_output);
    TRY(version_apply(change->old->version, &tables, &change->version));
    change->version->flushed = MAX(change->version->flushed, edit->flushed);
    if (edit->memtable != NULL)
        change->version->origin =
            origin_later(change->version->origin, memtable_origin(edit->memtable));
    if (edit->replaces_from != NULL)
        change->version->origin = (struct origin){*edit->replaces_from, edit->flushed};
    TRY(rewrite_range_table(edit, change));
    version_set->has_new_surveys = false;
    TRY(version_describe(change->version, &change->manifest));
    TRY(log_set_list(version_set->log_set, change->version->flushed, &change->manifest.logs,
                     &change->dead_logs));
    TRY(describe_history(version_set, edit, change));
    if (change->log != NULL)
        TRY(ARRAY_APPEND(&change->manifest.logs, change->log->entry));
    change->draft = superversions_draft(version_set->superversions);
    if (change->draft == NULL)
        return fail_memory();
    const size_t files = edit->removed.count + tables.added.count + tables.added_values.count +
                         version_set->past.count +
                         /* The 2 is for a range table and a log. */
                         2 * change->dead_logs.count + 2;
    return ARRAY_RESERVE(&version_set->obsolete, files);
}

static void publish_change(struct version_set *version_set, const struct edit *edit,
                           struct change *change) REQUIRES(version_set->mutex)
{
    assert_locked(&version_set->mutex);
    superversions_publish(
        version_set->superversions, change->draft,
        (struct superversion_change){.version = change->version, .drop = edit->memtable});
    change->draft = NULL;
    if (change->log != NULL)
        log_set_add(version_set->log_set, change->log);
    change->log = NULL;
    log_set_drop(version_set->log_set, change->version->flushed, &change->dead_logs);
    for (size_t i = 0; i < change->dead_logs.count; i++)
        add_obsolete(version_set,
                     (struct obsolete){FILE_LOG, change->dead_logs.items[i], NULL, false});
    add_obsolete_kept(version_set, &version_set->past, &change->manifest);
    if (version_set->directory->kept_log_size > 0)
        add_obsolete_kept(version_set, &change->ended, &change->manifest);
    ARRAY_FREE(&version_set->past);
    version_set->past = change->manifest.past;
    change->manifest.past = (struct segment_array){0};
    measure_kept_logs(version_set);
    for (size_t i = 0; i < edit->removed.count; i++)
        add_obsolete_table(version_set, edit->removed.tables[i]);
    const struct range_table *old_ranges = change->old->version->ranges;
    if (old_ranges != NULL && old_ranges != change->version->ranges)
        add_obsolete_table(version_set, old_ranges->table);
}

static void give_up_log(struct version_set *version_set, struct log *log, bool in_doubt)
    REQUIRES(version_set->mutex)
{
    assert_locked(&version_set->mutex);
    if (in_doubt)
        add_obsolete(version_set, (struct obsolete){FILE_LOG, log->entry.number, NULL, true});
    else /* If the removal fails, the next open deletes the file. */
        (void)directory_discard(version_set->directory, FILE_LOG, log->entry.number);
    wal_writer_close(log->writer);
    free(log);
}

static bool changes_files(const struct version_set *version_set, const struct edit *edit,
                          const struct change *change) REQUIRES(version_set->mutex)
{
    return !edit->keeps_files || change->dead_logs.count > 0 ||
           change->manifest.past.count != version_set->past.count;
}

/* Applies an edit, and takes over `log`, which may be NULL. */
static sks_status apply_edit(struct version_set *version_set, const struct edit *edit,
                             struct log *log) REQUIRES(version_set->mutex)
{
    assert_locked(&version_set->mutex);
    struct change change = {.old = superversions_retain(version_set->superversions),
                            .ranges = {.directory = version_set->directory},
                            .log = log};
    bool in_doubt = false;
    sks_status status = prepare_change(version_set, edit, &change);
    if (status == SKS_OK)
        status = install_manifest(version_set, &change.manifest,
                                  changes_files(version_set, edit, &change), &in_doubt);
    if (status == SKS_OK) {
        version_set->in_doubt = false;
        publish_change(version_set, edit, &change);
    } else if (in_doubt) {
        version_set->in_doubt = true;
        add_doubtful(version_set, edit->output);
        add_doubtful(version_set, edit->value_output);
        add_doubtful(version_set, &change.ranges);
    }
    if (status == SKS_OK || in_doubt) {
        run_writer_disown(&change.ranges);
        if (edit->output != NULL)
            run_writer_disown(edit->output);
        if (edit->value_output != NULL)
            run_writer_disown(edit->value_output);
    }
    if (change.log != NULL)
        give_up_log(version_set, change.log, in_doubt);
    superversion_release(change.old);
    superversion_release(change.draft);
    version_release(change.version);
    run_writer_free(&change.ranges);
    manifest_free(&change.manifest);
    ARRAY_FREE(&change.tombstones);
    ARRAY_FREE(&change.dead_logs);
    ARRAY_FREE(&change.ended);
    if (status == SKS_OK && version_set->on_edit != NULL)
        version_set->on_edit(version_set->on_edit_context);
    return status;
}

sks_status version_set_apply(struct version_set *version_set, const struct edit *edit)
{
    mutex_lock(&version_set->mutex);
    const sks_status status = apply_edit(version_set, edit, NULL);
    mutex_unlock(&version_set->mutex);
    return status;
}

sks_status version_set_checkpoint(struct version_set *version_set, bool forced)
{
    struct numbers dead = {0};
    mutex_lock(&version_set->mutex);
    struct superversion *superversion = superversions_retain(version_set->superversions);
    sks_status status =
        log_set_list(version_set->log_set, superversion->version->flushed, NULL, &dead);
    superversion_release(superversion);
    if (status == SKS_OK && (forced || version_set->in_doubt || dead.count > 0))
        status = apply_edit(version_set, &(struct edit){.keeps_files = true}, NULL);
    mutex_unlock(&version_set->mutex);
    ARRAY_FREE(&dead);
    return status;
}

sks_status version_set_drop_kept_logs(struct version_set *version_set)
{
    mutex_lock(&version_set->mutex);
    const sks_status status =
        version_set->past.count > 1
            ? apply_edit(version_set, &(struct edit){.keeps_no_logs = true}, NULL)
            : SKS_OK;
    mutex_unlock(&version_set->mutex);
    return status;
}

sks_position version_set_position(struct version_set *version_set, uint64_t sequence)
{
    mutex_lock(&version_set->mutex);
    const struct segment past = history_newest(&version_set->past);
    const uint64_t history = past.last == sequence ? past.history
                                                   : log_set_history(version_set->log_set, sequence,
                                                                     version_set->database);
    mutex_unlock(&version_set->mutex);
    return (sks_position){version_set->database, history, sequence};
}

/* Opens the log's writer on the recycled file if that is possible, and otherwise on a new file. The
 * recycled file stays on the list of obsolete files, so its old name is removed in either case. */
static sks_status open_log(struct version_set *version_set, struct log *log)
    REQUIRES(version_set->mutex)
{
    struct directory *directory = version_set->directory;
    /* A write takes less room in the log than in the memtable, so this mapping is large enough. */
    const size_t mapping_size = directory->settings.map ? directory_memtable_size(directory) : 0;
    struct file_name name;
    if (version_set->recycled != 0 && is_ours(version_set, &(uint64_t){0})) {
        struct file_name old_name;
        log->entry.number = directory_take_number(directory);
        log->writer = wal_recycle(&directory->folder,
                                  file_name(FILE_RECYCLED, version_set->recycled, &old_name),
                                  file_name(FILE_LOG, log->entry.number, &name), log->entry.number,
                                  directory->order_name, mapping_size);
        version_set->recycled = 0;
        if (log->writer != NULL)
            return SKS_OK;
    }
    log->entry.number = directory_take_number(directory);
    return wal_writer_create(&directory->folder, file_name(FILE_LOG, log->entry.number, &name),
                             log->entry.number, directory->order_name, mapping_size, &log->writer);
}

static sks_status add_log(struct version_set *version_set) REQUIRES(version_set->mutex)
{
    assert_locked(&version_set->mutex);
    struct log *log = calloc(1, sizeof *log);
    if (log == NULL)
        return fail_memory();
    const sks_status status = open_log(version_set, log);
    if (status != SKS_OK) {
        free(log);
        return status;
    }
    log->entry.identity = wal_identity(log->writer);
    return apply_edit(version_set, &(struct edit){0}, log);
}

sks_status version_set_add_log(struct version_set *version_set)
{
    /* The mutex is held while the manifest is synced, and a writer must not wait for that. */
    if (log_set_has_spare(version_set->log_set))
        return SKS_OK;
    mutex_lock(&version_set->mutex);
    const sks_status status =
        log_set_has_spare(version_set->log_set) ? SKS_OK : add_log(version_set);
    mutex_unlock(&version_set->mutex);
    return status;
}

sks_status version_set_list_obsolete(struct version_set *version_set, uint64_t flushed,
                                     sks_buffer *replaced)
{
    struct numbers logs = {0};
    mutex_lock(&version_set->mutex);
    sks_status status = log_set_list(version_set->log_set, flushed, NULL, &logs);
    for (size_t i = 0; i < logs.count && status == SKS_OK; i++)
        status = replaced_append(replaced, logs.items[i], REPLACED_INPUT);
    for (size_t i = 0; i < version_set->obsolete.count && status == SKS_OK; i++) {
        const struct obsolete *file = &version_set->obsolete.items[i];
        status = replaced_append(replaced, file->number, REPLACED_EARLIER);
    }
    mutex_unlock(&version_set->mutex);
    ARRAY_FREE(&logs);
    return status;
}

bool version_set_delete_obsolete(struct version_set *version_set)
{
    const bool reclaimed = superversions_reclaim(version_set->superversions);
    const unsigned logs = version_set->recycles_logs ? LEAVE_RECYCLED_LOGS : 0;
    return remove_obsolete(version_set, LEAVE_TABLES_IN_USE | logs) && reclaimed;
}

void version_set_start_recycling(struct version_set *version_set)
{
    const struct directory *directory = version_set->directory;
    /* Recycling takes the space of one more log. That is too much for a database whose logs may
     * outweigh its tables, or whose memtables have been made smaller to fit its disk. */
    struct version *version = superversions_retain_version(version_set->superversions);
    const bool affords_space =
        version_file_bytes(version) >= MEMTABLES_MAX * directory->memtable_size &&
        directory_memtable_size(directory) == directory->memtable_size;
    version_release(version);
    version_set->recycles_logs = affords_space && directory->settings.map &&
                                 directory->kept_log_size == 0 &&
                                 !log_set_expects_syncs(version_set->log_set);
}

bool version_set_stop_recycling(struct version_set *version_set)
{
    version_set->recycles_logs = false;
    const bool reclaimed = superversions_reclaim(version_set->superversions);
    return remove_obsolete(version_set, LEAVE_TABLES_IN_USE) && reclaimed;
}
