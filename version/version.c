#include "version/version.h"

#include <stdlib.h>

#include "base/numbers.h"
#include "base/references.h"

/* A version that is being filled table by table. The table pointers lie in memory after the runs,
 * those of the value tables last, and are followed by the counts of live bytes. */
struct builder {
    struct version *version;
    struct table **tables;
    bool in_run;
};

static sks_status begin_version(struct builder *builder, size_t runs, size_t tables)
{
    struct version *version = calloc(1, sizeof *version + runs * sizeof(struct run) +
                                            tables * (sizeof(struct table *) + sizeof(uint64_t)));
    if (version == NULL)
        return fail_memory();
    *builder = (struct builder){version, (struct table **)(version->runs + runs), false};
    atomic_init(&version->references, 1);
    version->all.tables = builder->tables;
    version->live_bytes = (uint64_t *)(builder->tables + tables);
    return SKS_OK;
}

static void add_value_table(struct builder *builder, struct table *table)
{
    struct version *version = builder->version;
    version->values.tables = builder->tables + version->all.count;
    builder->tables[version->all.count + version->values.count++] = table;
    version->value_bytes += table->size;
    /* A table with one value is either kept or dropped, and never rewritten. */
    if (value_table_first_id(table) != value_table_last_id(table))
        version->largest_bytes = MAX(version->largest_bytes, table->size);
    table_retain(table);
}

static void add_table(struct builder *builder, struct table *table)
{
    struct version *version = builder->version;
    if (table->properties.holds_values) {
        add_value_table(builder, table);
        return;
    }
    assert(version->values.count == 0);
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

static sks_status add_references(struct version *version, const struct table *table)
{
    for (struct parser lists = parser_of(table->properties.reference_lists); lists.left > 0;) {
        const struct reference_list list = reference_list_parse(&lists);
        const size_t index = value_tables_find(version->values, list.first_id);
        if (index == version->values.count ||
            list.referenced_bytes >
                value_table_bytes(version->values.tables[index]) - version->live_bytes[index])
            return fail_damage(table->file.path, "refers to large values that no table holds",
                               table->properties.lists_offset);
        version->live_bytes[index] += list.referenced_bytes;
    }
    return SKS_OK;
}

/* Works out how much of each value table is live, from the properties of the runs' tables. */
static sks_status count_garbage(struct version *version)
{
    const struct run values = version->values;
    for (size_t i = 1; i < values.count; i++)
        if (value_table_last_id(values.tables[i - 1]) >= value_table_first_id(values.tables[i]))
            return fail_damage(values.tables[i]->file.path, "ids overlap the value table before it",
                               0);
    for (size_t i = 0; i < version->all.count; i++)
        TRY(add_references(version, version->all.tables[i]));
    for (size_t i = 0; i < values.count; i++)
        version->garbage_bytes += value_table_bytes(values.tables[i]) - version->live_bytes[i];
    return SKS_OK;
}

static bool matches_entry(const struct table *table, const struct manifest_table *entry)
{
    return table->number == entry->number && table->size == entry->size &&
           table->fingerprint == entry->fingerprint &&
           (table->properties.keys == 0) == (entry->run == 0) &&
           table->properties.holds_values == (entry->run == VALUE_RUN);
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
    const struct run tables = version != NULL ? version_tables(version) : (struct run){0};
    for (size_t i = 0; i < tables.count; i++)
        TRY(ARRAY_APPEND(known, (struct known){tables.tables[i]->number, tables.tables[i]}));
    if (known->count > 0)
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
    table->hints.surveyed = entry->survey.sequence;
    table->hints.hidden_bytes = MIN(entry->survey.hidden_bytes, table_weight(table));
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
    size_t runs = 0;
    for (size_t i = 0; i < count && entries[i].run != VALUE_RUN; i++)
        runs = entries[i].run;
    TRY(begin_version(&builder, runs, count));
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
        status = count_garbage(builder.version);
    if (status == SKS_OK)
        *version = builder.version;
    else
        version_release(builder.version);
    return status;
}

/* Returns the oldest of the runs arranged so far that a table of the run `level` may move to. */
static size_t level_after_move(const struct table_array *runs, size_t level,
                               const struct table *table, const struct extent_array *outside)
{
    const struct extent extent = table_extent(table);
    if (level == 0 || outside == NULL || extent_meets_any(&table->settings->order, extent, outside))
        return level;
    while (level > 0 &&
           (runs[level - 1].count == 0 || run_over(run_of(&runs[level - 1]), extent).count == 0))
        level--;
    return level;
}

/* Inserts a table at its place in a run. */
static sks_status place(struct table_array *array, struct table *table)
{
    const struct run run = run_of(array);
    const sks_slice first = table->properties.first;
    const bool last =
        run.count == 0 || order_compare(&table->settings->order,
                                        run.tables[run.count - 1]->properties.last, first) < 0;
    const size_t index = last ? run.count : run_rank(run, first);
    TRY(ARRAY_APPEND(array, table));
    memmove(array->items + index + 1, array->items + index,
            (run.count - index) * sizeof(struct table *));
    array->items[index] = table;
    return SKS_OK;
}

/* Keeps the tables of an old run that the edit does not remove. Only the tables within the edit's
 * scope are looked at, so that the work for the others does not grow with their keys. */
static sks_status keep_run(struct table_array *runs, size_t level, struct run run,
                           const struct version_edit *edit)
{
    const struct run scope = edit->scope != NULL ? run_over(run, *edit->scope) : run;
    const size_t before = (size_t)(scope.tables - run.tables);
    TRY(ARRAY_EXTEND(&runs[level], run.tables, before));
    for (size_t i = 0; i < scope.count; i++) {
        struct table *table = scope.tables[i];
        if (run_holds(edit->removed, table))
            continue;
        const size_t target = level_after_move(runs, level, table, edit->move_down_outside);
        if (target == level)
            TRY(ARRAY_APPEND(&runs[level], table));
        else
            TRY(place(&runs[target], table));
    }
    return ARRAY_EXTEND(&runs[level], scope.tables + scope.count, run.count - before - scope.count);
}

static bool loses_a_table(struct run run, const struct version_edit *edit)
{
    const struct run scope = edit->scope != NULL ? run_over(run, *edit->scope) : run;
    for (size_t i = 0; i < scope.count && edit->removed.count > 0; i++)
        if (run_holds(edit->removed, scope.tables[i]))
            return true;
    return false;
}

/* `runs` has one array of tables for each old run, and one more for a new run. */
static sks_status arrange(const struct version *old, const struct version_edit *edit,
                          struct table_array *runs)
{
    struct run added = edit->added;
    for (size_t level = 0; level <= old->run_count; level++) {
        if (level < old->run_count)
            TRY(keep_run(runs, level, old->runs[level], edit));
        if (level < old->run_count && (added.count == 0 || !loses_a_table(old->runs[level], edit)))
            continue;
        for (; added.count > 0; added.tables++, added.count--)
            TRY(place(
                &runs[level_after_move(runs, level, added.tables[0], edit->move_down_outside)],
                added.tables[0]));
    }
    return SKS_OK;
}

/* Adds the value tables that remain and the new ones, in the order of their ids. */
static void add_value_tables(struct builder *builder, struct run old,
                             const struct version_edit *edit)
{
    struct run added = edit->added_values;
    for (size_t i = 0; i < old.count; i++) {
        for (; added.count > 0 &&
               value_table_first_id(added.tables[0]) < value_table_first_id(old.tables[i]);
             added.tables++, added.count--)
            add_table(builder, added.tables[0]);
        if (!run_holds(edit->removed, old.tables[i]))
            add_table(builder, old.tables[i]);
    }
    for (size_t i = 0; i < added.count; i++)
        add_table(builder, added.tables[i]);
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
        status =
            begin_version(&builder, count,
                          version_tables(old).count + edit->added.count + edit->added_values.count);
    for (size_t level = 0; level < count; level++) {
        builder.in_run = false;
        for (size_t i = 0; status == SKS_OK && i < run_of(&runs[level]).count; i++)
            add_table(&builder, run_of(&runs[level]).tables[i]);
        ARRAY_FREE(&runs[level]);
    }
    free(runs);
    TRY(status);
    add_value_tables(&builder, old->values, edit);
    status = count_garbage(builder.version);
    if (status != SKS_OK) {
        version_release(builder.version);
        return status;
    }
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
    const struct survey survey = {table->hints.surveyed, table->hints.hidden_bytes};
    const struct manifest_table entry = {run, table->number, table->size, table->fingerprint,
                                         survey};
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
    for (size_t i = 0; i < version->values.count; i++)
        TRY(list_table(version->values.tables[i], VALUE_RUN, manifest));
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
    const struct run tables = version_tables(version);
    for (size_t i = 0; i < tables.count; i++)
        table_release(tables.tables[i]);
    range_table_release(version->ranges);
    free(version);
}

sks_status version_read_value(const struct version *version, struct value_reference reference,
                              uint64_t offset, size_t size, struct table_scratch *scratch,
                              sks_buffer *part)
{
    const size_t index = value_tables_find(version->values, reference.id);
    assert(version->all.count > 0);
    if (index == version->values.count)
        return FAIL(SKS_CORRUPT,
                    "%s: no table holds a large value that is referred to; verify the database",
                    version->all.tables[0]->file.folder->path);
    return value_table_read(version->values.tables[index], reference, offset, size, scratch, part);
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
