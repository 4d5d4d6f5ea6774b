#include "version/version_set.h"

#include <stdlib.h>

#include "base/mutex.h"
#include "base/system.h"

struct obsolete {
    enum file_kind kind;
    uint64_t number;
    struct table *table; /* referenced, if its readers need the file's name */
    bool in_doubt;       /* the manifest on disk may list it */
};

/* One edit on its way, with all that it needs allocated before the manifest is written. */
struct change {
    struct version *old, *draft;
    struct layout *layout;
    struct output ranges;
    struct manifest manifest;
    sks_buffer deletes, dead_logs;
    struct log *log; /* a new one, or NULL */
};

void catalog_init(struct catalog *catalog, struct directory *directory, struct versions *versions,
                  struct journal *journal)
{
    *catalog = (struct catalog){.directory = directory, .versions = versions, .journal = journal};
    mutex_init(&catalog->sweep_mutex);
    mutex_init(&catalog->mutex);
}

/* A manifest that cannot be read passes for ours, since the next one will mend it. `found` changes
 * only if it can be read. */
static bool is_ours(const struct catalog *catalog, uint64_t *found)
{
    for (;;) {
        const uint64_t installed = catalog->installed;
        const uint64_t drafted = catalog->drafted;
        uint64_t identity = 0;
        const sks_status status = manifest_read_identity(catalog->directory, &identity);
        if (status != SKS_OK)
            return status != SKS_NOT_FOUND && status != SKS_UNSUPPORTED;
        *found = identity;
        if (identity == installed || identity == drafted)
            return true;
        if (installed == catalog->installed && drafted == catalog->drafted)
            return false;
    }
}

static sks_status refuse_foreign(const struct catalog *catalog)
{
    return FAIL(SKS_IO_ERROR,
                "%s: the database's files were removed or replaced while it was open; close it",
                catalog->directory->folder.path);
}

sks_status catalog_check_ownership(const struct catalog *catalog)
{
    return is_ours(catalog, &(uint64_t){0}) ? SKS_OK : refuse_foreign(catalog);
}

/* Gives the manifest its identities, and writes it in the place of ours. */
static sks_status install(struct catalog *catalog, struct manifest *manifest, bool *in_doubt)
{
    uint64_t found = catalog->installed;
    *in_doubt = false;
    if (!is_ours(catalog, &found))
        return refuse_foreign(catalog);
    /* If it is not known whether the last draft is on disk, this one takes the same identity. */
    const bool known = found != catalog->installed || catalog->drafted == found;
    catalog->installed = found;
    if (known)
        catalog->drafted = os->random();
    manifest->identity = catalog->drafted;
    manifest->database = catalog->database;
    if (found == 0)
        TRY(manifest_write_alone(catalog->directory, manifest, in_doubt));
    const sks_status status = manifest_write(catalog->directory, manifest, in_doubt);
    *in_doubt |= found == 0;
    if (status == SKS_OK)
        catalog->installed = manifest->identity;
    return status;
}

sks_status catalog_create(struct catalog *catalog, struct manifest *manifest)
{
    bool in_doubt;
    manifest->database = os->random();
    manifest->identity = os->random();
    TRY(folder_sync_parent(&catalog->directory->folder));
    TRY(manifest_write(catalog->directory, manifest, &in_doubt));
    return manifest_read(catalog->directory, manifest);
}

sks_status catalog_adopt(struct catalog *catalog, struct manifest *manifest)
{
    const struct directory *directory = catalog->directory;
    catalog->database = manifest->database != 0 ? manifest->database : os->random();
    catalog->installed = catalog->drafted = manifest->identity;
    if (manifest->identity == 0 || !manifest_matches_copy(directory, manifest)) {
        bool in_doubt;
        const sks_status status = install(catalog, manifest, &in_doubt);
        if (status != SKS_NO_SPACE)
            return status;
        /* A full disk must not keep the data from being read. The next edit does this work. */
        catalog->in_doubt = true;
        TRY(folder_remove(&directory->folder, MANIFEST_COPY_NAME));
    }
    /* The last writer may have died between renaming this manifest and making that durable. */
    return folder_sync(&directory->folder);
}

/* There is room for it. */
static void add_obsolete(struct catalog *catalog, struct obsolete file)
{
    ARRAY_ITEMS(catalog->obsolete, struct obsolete)
    [ARRAY_COUNT(catalog->obsolete, struct obsolete)] = file;
    catalog->obsolete.size += sizeof file;
}

static void add_obsolete_table(struct catalog *catalog, struct table *table)
{
    struct obsolete file = {FILE_TABLE, table->number, NULL, false};
    if (!table_outlives_name(table)) {
        table_retain(table);
        file.table = table;
    }
    add_obsolete(catalog, file);
}

static void add_doubtful(struct catalog *catalog, struct output *output)
{
    for (size_t i = 0; output != NULL && i < ARRAY_COUNT(output->created, uint64_t); i++)
        add_obsolete(
            catalog,
            (struct obsolete){FILE_TABLE, ARRAY_ITEMS(output->created, uint64_t)[i], NULL, true});
}

/* Removing a file can take many milliseconds, so the mutex is let go meanwhile. Others only append
 * to the list. */
static bool remove_one(struct catalog *catalog, size_t index)
{
    const struct obsolete file = ARRAY_ITEMS(catalog->obsolete, struct obsolete)[index];
    mutex_unlock(&catalog->mutex);
    const bool gone = directory_discard(catalog->directory, file.kind, file.number);
    if (gone)
        table_release(file.table);
    mutex_lock(&catalog->mutex);
    if (gone) {
        struct obsolete *at = &ARRAY_ITEMS(catalog->obsolete, struct obsolete)[index];
        catalog->obsolete.size -= sizeof file;
        memmove(at, at + 1, catalog->obsolete.size - index * sizeof file);
    }
    return gone;
}

/* Oldest first, so that a crash does not leave a put behind without the delete that followed it. */
static void remove_obsolete(struct catalog *catalog, bool spare_readers)
{
    mutex_lock(&catalog->sweep_mutex);
    mutex_lock(&catalog->mutex);
    bool checked = false;
    for (size_t i = 0; i < ARRAY_COUNT(catalog->obsolete, struct obsolete);) {
        const struct obsolete *file = &ARRAY_ITEMS(catalog->obsolete, struct obsolete)[i];
        const bool needed =
            (file->in_doubt && catalog->in_doubt) ||
            (spare_readers && file->table != NULL && atomic_load(&file->table->references) > 1);
        if (!needed && !checked && !is_ours(catalog, &(uint64_t){0}))
            break;
        checked |= !needed;
        if (needed || !remove_one(catalog, i))
            i++;
    }
    mutex_unlock(&catalog->mutex);
    mutex_unlock(&catalog->sweep_mutex);
}

void catalog_close(struct catalog *catalog)
{
    remove_obsolete(catalog, false);
    for (size_t i = 0; i < ARRAY_COUNT(catalog->obsolete, struct obsolete); i++)
        table_release(ARRAY_ITEMS(catalog->obsolete, struct obsolete)[i].table);
    sks_buffer_free(&catalog->obsolete);
}

/* Gives the new layout a range table of the deletes that it still needs. */
static sks_status revise_ranges(const struct edit *edit, struct change *change)
{
    struct layout *layout = change->layout;
    const struct horizon *horizon = edit->horizon;
    const struct range_set *flushed =
        edit->memtable != NULL ? memtable_ranges(edit->memtable) : NULL;
    if (horizon == NULL || (edit->memtable != NULL && flushed == NULL))
        return SKS_OK;
    TRY(range_set_collect(layout_ranges(layout), 0, UINT64_MAX, &change->deletes));
    if (flushed != NULL) {
        TRY(range_set_collect(flushed, 0, UINT64_MAX, &change->deletes));
        TRY(range_deletes_prune(&change->deletes, &change->ranges.directory->settings.order,
                                horizon->sequences, horizon->count));
    }
    struct range_delete *deletes = change->deletes.data;
    size_t kept = 0;
    bool any_new = false;
    for (size_t i = 0; i < ARRAY_COUNT(change->deletes, struct range_delete); i++) {
        if (!layout_has_outlived(layout, &deletes[i], horizon->sequences[0])) {
            any_new |= deletes[i].sequence > change->old->layout->flushed;
            deletes[kept++] = deletes[i];
        }
    }
    change->deletes.size = kept * sizeof *deletes;
    if (!any_new && kept == range_set_count(layout_ranges(layout)))
        return SKS_OK;
    range_table_release(layout->ranges); /* the old version keeps its keys alive */
    layout->ranges = NULL;
    return kept > 0 ? range_table_write(&change->ranges, &change->deletes, &layout->ranges)
                    : SKS_OK;
}

static sks_status prepare(struct catalog *catalog, const struct edit *edit, struct change *change)
{
    struct layout_edit tables = {.removed = edit->removed, .run = edit->run};
    if (edit->output != NULL)
        tables.added = output_run(edit->output);
    TRY(layout_apply(change->old->layout, &tables, &change->layout));
    change->layout->flushed = MAX(change->layout->flushed, edit->flushed);
    TRY(revise_ranges(edit, change));
    TRY(layout_describe(change->layout, &change->manifest));
    TRY(journal_list(catalog->journal, change->layout->flushed, &change->manifest.logs,
                     &change->dead_logs));
    if (change->log != NULL)
        TRY(buffer_append(&change->manifest.logs, &change->log->entry, sizeof change->log->entry));
    change->manifest.next_number = atomic_load(&catalog->directory->next_number);
    change->draft = versions_draft(catalog->versions);
    if (change->draft == NULL)
        return fail_memory();
    const size_t files = edit->removed.count + tables.added.count +
                         ARRAY_COUNT(change->dead_logs, uint64_t) + 2; /* a range table, a log */
    return buffer_reserve(&catalog->obsolete, files * sizeof(struct obsolete));
}

static void take_effect(struct catalog *catalog, const struct edit *edit, struct change *change)
{
    versions_publish(catalog->versions, change->draft,
                     (struct version_change){.layout = change->layout, .drop = edit->memtable});
    change->draft = NULL;
    if (change->log != NULL)
        journal_add(catalog->journal, change->log);
    change->log = NULL;
    journal_drop(catalog->journal, change->layout->flushed, &change->dead_logs);
    for (size_t i = 0; i < ARRAY_COUNT(change->dead_logs, uint64_t); i++)
        add_obsolete(
            catalog,
            (struct obsolete){FILE_LOG, ARRAY_ITEMS(change->dead_logs, uint64_t)[i], NULL, false});
    for (size_t i = 0; i < edit->removed.count; i++)
        if (!run_holds(change->layout->all, edit->removed.tables[i]))
            add_obsolete_table(catalog, edit->removed.tables[i]);
    const struct range_table *old_ranges = change->old->layout->ranges;
    if (old_ranges != NULL && old_ranges != change->layout->ranges)
        add_obsolete_table(catalog, old_ranges->table);
}

static void give_up_log(struct catalog *catalog, struct log *log, bool in_doubt)
{
    if (in_doubt)
        add_obsolete(catalog, (struct obsolete){FILE_LOG, log->entry.number, NULL, true});
    else /* if it stays behind, the next open sweeps it */
        (void)directory_discard(catalog->directory, FILE_LOG, log->entry.number);
    wal_writer_close(log->writer);
    free(log);
}

/* Takes over `log`, which may be NULL. Under the mutex. */
static sks_status apply(struct catalog *catalog, const struct edit *edit, struct log *log)
{
    struct change change = {.old = versions_retain(catalog->versions),
                            .ranges = {.directory = catalog->directory},
                            .log = log};
    bool in_doubt = false;
    sks_status status = prepare(catalog, edit, &change);
    if (status == SKS_OK)
        status = install(catalog, &change.manifest, &in_doubt);
    if (status == SKS_OK) {
        catalog->in_doubt = false;
        take_effect(catalog, edit, &change);
    } else if (in_doubt) {
        catalog->in_doubt = true;
        add_doubtful(catalog, edit->output);
        add_doubtful(catalog, &change.ranges);
    }
    if (status == SKS_OK || in_doubt) {
        output_disown(&change.ranges);
        if (edit->output != NULL)
            output_disown(edit->output);
    }
    if (change.log != NULL)
        give_up_log(catalog, change.log, in_doubt);
    version_release(change.old);
    version_release(change.draft);
    layout_release(change.layout);
    output_free(&change.ranges);
    manifest_free(&change.manifest);
    sks_buffer_free(&change.deletes);
    sks_buffer_free(&change.dead_logs);
    return status;
}

sks_status catalog_apply(struct catalog *catalog, const struct edit *edit)
{
    mutex_lock(&catalog->mutex);
    const sks_status status = apply(catalog, edit, NULL);
    mutex_unlock(&catalog->mutex);
    return status;
}

sks_status catalog_checkpoint(struct catalog *catalog, bool forced)
{
    sks_buffer dead = {0};
    mutex_lock(&catalog->mutex);
    struct version *version = versions_retain(catalog->versions);
    sks_status status = journal_list(catalog->journal, version->layout->flushed, NULL, &dead);
    version_release(version);
    if (status == SKS_OK && (forced || catalog->in_doubt || dead.size > 0))
        status = apply(catalog, &(struct edit){0}, NULL);
    mutex_unlock(&catalog->mutex);
    sks_buffer_free(&dead);
    return status;
}

static sks_status add_log(struct catalog *catalog)
{
    struct directory *directory = catalog->directory;
    struct log *log = calloc(1, sizeof *log);
    if (log == NULL)
        return fail_memory();
    log->entry.number = directory_take_number(directory);
    /* A write takes less room in the log than in the memtable. */
    const size_t mapping_size = directory->settings.map ? directory->memtable_size : 0;
    struct file_name name;
    const sks_status status =
        wal_writer_create(&directory->folder, file_name(FILE_LOG, log->entry.number, &name),
                          log->entry.number, directory->order_name, mapping_size, &log->writer);
    if (status != SKS_OK) {
        free(log);
        return status;
    }
    log->entry.identity = wal_identity(log->writer);
    return apply(catalog, &(struct edit){0}, log);
}

sks_status catalog_add_log(struct catalog *catalog)
{
    mutex_lock(&catalog->mutex);
    const sks_status status = journal_has_spare(catalog->journal) ? SKS_OK : add_log(catalog);
    mutex_unlock(&catalog->mutex);
    return status;
}

sks_status catalog_list_obsolete(struct catalog *catalog, uint64_t flushed, sks_buffer *replaced)
{
    sks_buffer logs = {0};
    mutex_lock(&catalog->mutex);
    sks_status status = journal_list(catalog->journal, flushed, NULL, &logs);
    for (size_t i = 0; i < ARRAY_COUNT(logs, uint64_t) && status == SKS_OK; i++)
        status = replaced_append(replaced, ARRAY_ITEMS(logs, uint64_t)[i], REPLACED_INPUT);
    for (size_t i = 0; i < ARRAY_COUNT(catalog->obsolete, struct obsolete) && status == SKS_OK;
         i++) {
        const struct obsolete *file = &ARRAY_ITEMS(catalog->obsolete, struct obsolete)[i];
        status = replaced_append(replaced, file->number, REPLACED_EARLIER);
    }
    mutex_unlock(&catalog->mutex);
    sks_buffer_free(&logs);
    return status;
}

void catalog_sweep(struct catalog *catalog)
{
    versions_reclaim(catalog->versions);
    remove_obsolete(catalog, true);
}
