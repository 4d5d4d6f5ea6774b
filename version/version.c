#include "version/version.h"

#include <stdlib.h>

#include "base/numbers.h"
#include "base/references.h"

/* A version that is being filled table by table. The table pointers lie in memory after the
 * runs. */
struct builder {
    struct version *version;
    struct table **tables;
    bool in_run;
};

static sks_status begin_version(struct builder *builder, size_t runs, size_t tables)
{
    struct version *version =
        calloc(1, sizeof *version + runs * sizeof(struct run) + tables * sizeof(struct table *));
    if (version == NULL)
        return fail_memory();
    *builder = (struct builder){version, (struct table **)(version->runs + runs), false};
    atomic_init(&version->references, 1);
    version->all.tables = builder->tables;
    return SKS_OK;
}

static void add_table(struct builder *builder, struct table *table)
{
    struct version *version = builder->version;
    if (!builder->in_run)
        version->runs[version->run_count++].tables = builder->tables + version->all.count;
    builder->in_run = true;
    builder->tables[version->all.count++] = table;
    version->runs[version->run_count - 1].count++;
    version->bytes += table->size;
    version->largest_bytes = MAX(version->largest_bytes, table->size);
    version->newer_bytes += version->run_count > 1 ? table->size : 0;
    atomic_store_explicit(&table->in_oldest_run, version->run_count == 1, memory_order_relaxed);
    version->keys += table->properties.keys;
    table_retain(table);
}

static bool matches_entry(const struct table *table, const struct manifest_table *entry)
{
    return table->number == entry->number && table->size == entry->size &&
           table->fingerprint == entry->fingerprint &&
           (table->properties.keys == 0) == (entry->run == 0);
}

sks_status version_open_table(struct directory *directory, const struct manifest_table *entry,
                              struct table **table, bool *foreign)
{
    struct file_name name;
    *foreign = false;
    TRY(table_open(&directory->folder, file_name(FILE_TABLE, entry->number, &name), entry->number,
                   &directory->settings, table));
    *foreign = entry->size != 0 && !matches_entry(*table, entry);
    if (!*foreign)
        return SKS_OK;
    error_set_damage((*table)->file.path, "not the table that the manifest lists", 0);
    table_release(*table);
    *table = NULL;
    return SKS_CORRUPT;
}

/* An open table of an earlier version. */
struct known {
    uint64_t number;
    struct table *table;
};

struct known_array {
    ARRAY_FIELDS(struct known);
};

static sks_status sort_known(const struct version *version, struct known_array *known)
{
    if (version == NULL || version->all.count == 0)
        return SKS_OK;
    for (size_t i = 0; i < version->all.count; i++)
        TRY(ARRAY_APPEND(known,
                         (struct known){version->all.tables[i]->number, version->all.tables[i]}));
    qsort(known->items, known->count, sizeof *known->items, numbers_compare);
    return SKS_OK;
}

static sks_status open_entry(struct builder *builder, struct directory *directory,
                             const struct manifest_table *entry, const struct known_array *known,
                             struct range_table *known_ranges)
{
    const struct known *match =
        known->count > 0
            ? bsearch(&entry->number, known->items, known->count, sizeof *match, numbers_compare)
            : NULL;
    if (match != NULL && matches_entry(match->table, entry)) {
        add_table(builder, match->table);
        return SKS_OK;
    }
    if (known_ranges != NULL && matches_entry(known_ranges->table, entry)) {
        range_table_retain(builder->version->ranges = known_ranges);
        return SKS_OK;
    }
    struct table *table;
    TRY(version_open_table(directory, entry, &table, &(bool){false}));
    sks_status status = SKS_OK;
    if (entry->run == 0)
        status = range_table_load(table, &builder->version->ranges);
    else
        add_table(builder, table);
    table_release(table);
    return status;
}

static sks_status check_order(const struct version *version)
{
    for (const struct run *run = version->runs; run < version->runs + version->run_count; run++) {
        const size_t index = run_find_disorder(*run);
        if (index < run->count)
            return fail_damage(run->tables[index]->file.path,
                               "keys overlap the table before it in its run", 0);
    }
    return SKS_OK;
}

sks_status version_open(struct directory *directory, const struct manifest *manifest,
                        const struct version *known, struct version **version)
{
    const struct manifest_table *entries = manifest->tables.items;
    const size_t count = manifest->tables.count;
    struct builder builder;
    TRY(begin_version(&builder, count > 0 ? entries[count - 1].run : 0, count));
    builder.version->flushed = manifest->flushed;
    builder.version->origin = manifest->origin;
    struct known_array sorted = {0};
    sks_status status = sort_known(known, &sorted);
    for (size_t i = 0; i < count && status == SKS_OK; i++) {
        builder.in_run = i > 0 && entries[i].run == entries[i - 1].run;
        status = open_entry(&builder, directory, &entries[i], &sorted,
                            known != NULL ? known->ranges : NULL);
    }
    ARRAY_FREE(&sorted);
    if (status == SKS_OK)
        status = check_order(builder.version);
    if (status == SKS_OK)
        *version = builder.version;
    else
        version_release(builder.version);
    return status;
}

/* Inserts a table of the run `level` at its place among the runs that have been arranged so far. */
static sks_status place(struct table_array *runs, size_t level, struct table *table,
                        const struct extent_array *move_down_outside)
{
    const struct extent extent = table_extent(table);
    const struct order *order = &table->settings->order;
    if (level > 0 && move_down_outside != NULL &&
        !extent_meets_any(order, extent, move_down_outside))
        while (level > 0 && (runs[level - 1].count == 0 ||
                             run_over(run_of(&runs[level - 1]), extent).count == 0))
            level--;
    const struct run run = run_of(&runs[level]);
    const bool last =
        run.count == 0 ||
        order_compare(order, run.tables[run.count - 1]->properties.last, extent.first) < 0;
    const size_t index = last ? run.count : run_rank(run, extent.first);
    TRY(ARRAY_APPEND(&runs[level], table));
    struct table **tables = runs[level].items;
    memmove(tables + index + 1, tables + index, (run.count - index) * sizeof(struct table *));
    tables[index] = table;
    return SKS_OK;
}

/* `runs` has one array of tables for each old run, and one more for a new run. */
static sks_status arrange(const struct version *old, const struct version_edit *edit,
                          struct table_array *runs)
{
    struct run added = edit->added;
    for (size_t level = 0; level <= old->run_count; level++) {
        const struct run run = level < old->run_count ? old->runs[level] : (struct run){0};
        bool takes_added = level == old->run_count;
        for (size_t i = 0; i < run.count; i++) {
            if (run_holds(edit->removed, run.tables[i]))
                takes_added = true;
            else
                TRY(place(runs, level, run.tables[i], edit->move_down_outside));
        }
        for (; takes_added && added.count > 0; added.tables++, added.count--)
            TRY(place(runs, level, added.tables[0], edit->move_down_outside));
    }
    return SKS_OK;
}

sks_status version_apply(const struct version *old, const struct version_edit *edit,
                         struct version **version)
{
    static const struct version empty;
    if (old == NULL)
        old = &empty;
    const size_t count = old->run_count + 1;
    struct table_array *runs = calloc(count, sizeof *runs);
    if (runs == NULL)
        return fail_memory();
    struct builder builder = {0};
    sks_status status = arrange(old, edit, runs);
    if (status == SKS_OK)
        status = begin_version(&builder, count, old->all.count + edit->added.count);
    for (size_t level = 0; level < count; level++) {
        builder.in_run = false;
        for (size_t i = 0; status == SKS_OK && i < run_of(&runs[level]).count; i++)
            add_table(&builder, run_of(&runs[level]).tables[i]);
        ARRAY_FREE(&runs[level]);
    }
    free(runs);
    TRY(status);
    builder.version->edits = old->edits + 1;
    builder.version->flushed = old->flushed;
    builder.version->origin = old->origin;
    builder.version->ranges = old->ranges;
    range_table_retain(old->ranges);
    /* Only the built-in order is checked. A program's comparator may wait for a thread that needs
     * the lock which the caller holds. */
    assert_costly(builder.version->run_count == 0 ||
                  !order_is_bytewise(&builder.version->runs[0].tables[0]->settings->order) ||
                  check_order(builder.version) == SKS_OK);
    *version = builder.version;
    return SKS_OK;
}

static sks_status list_table(const struct table *table, uint64_t run, struct manifest *manifest)
{
    const struct manifest_table entry = {run, table->number, table->size, table->fingerprint};
    return ARRAY_APPEND(&manifest->tables, entry);
}

sks_status version_describe(const struct version *version, struct manifest *manifest)
{
    manifest->flushed = version->flushed;
    manifest->origin = version->origin;
    if (version->ranges != NULL)
        TRY(list_table(version->ranges->table, 0, manifest));
    for (size_t run = 0; run < version->run_count; run++)
        for (size_t i = 0; i < version->runs[run].count; i++)
            TRY(list_table(version->runs[run].tables[i], run + 1, manifest));
    return SKS_OK;
}

void version_retain(struct version *version)
{
    reference_take(&version->references);
}

void version_release(struct version *version)
{
    if (version == NULL || !reference_drop(&version->references))
        return;
    for (size_t i = 0; i < version->all.count; i++)
        table_release(version->all.tables[i]);
    range_table_release(version->ranges);
    free(version);
}

bool version_may_drop_range_tombstone(const struct version *version,
                                      const struct range_tombstone *tombstone,
                                      uint64_t oldest_reader)
{
    if (tombstone->sequence > oldest_reader)
        return false;
    for (size_t run = 0; run < version->run_count; run++) {
        const struct run reached = run_within(version->runs[run], &tombstone->range);
        for (size_t i = 0; i < reached.count; i++)
            if (range_tombstone_applies(tombstone, reached.tables[i]))
                return false;
    }
    return true;
}
