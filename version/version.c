#include "version/version.h"

#include <stdlib.h>

#include "base/numbers.h"
#include "base/references.h"

/* A layout being filled, table by table. Its tables lie behind its runs. */
struct builder {
    struct layout *layout;
    struct table **tables;
    bool in_run;
};

static sks_status begin(struct builder *builder, size_t runs, size_t tables)
{
    struct layout *layout =
        calloc(1, sizeof *layout + runs * sizeof(struct run) + tables * sizeof(struct table *));
    if (layout == NULL)
        return fail_memory();
    *builder = (struct builder){layout, (struct table **)(layout->runs + runs), false};
    atomic_init(&layout->references, 1);
    layout->all.tables = builder->tables;
    return SKS_OK;
}

static void add(struct builder *builder, struct table *table)
{
    struct layout *layout = builder->layout;
    if (!builder->in_run)
        layout->runs[layout->run_count++].tables = builder->tables + layout->all.count;
    builder->in_run = true;
    builder->tables[layout->all.count++] = table;
    layout->runs[layout->run_count - 1].count++;
    layout->bytes += table->size;
    layout->keys += table->summary.keys;
    table_retain(table);
}

static bool is_meant(const struct table *table, const struct manifest_table *entry)
{
    return table->number == entry->number && table->size == entry->size &&
           table->fingerprint == entry->fingerprint &&
           (table->summary.keys == 0) == (entry->run == 0);
}

sks_status layout_open_table(struct directory *directory, const struct manifest_table *entry,
                             struct table **table, bool *foreign)
{
    struct file_name name;
    *foreign = false;
    TRY(table_open(&directory->folder, file_name(FILE_TABLE, entry->number, &name), entry->number,
                   &directory->settings, table));
    *foreign = entry->size != 0 && !is_meant(*table, entry);
    if (!*foreign)
        return SKS_OK;
    error_set_damage((*table)->file.path, "not the table that the manifest lists", 0);
    table_release(*table);
    *table = NULL;
    return SKS_CORRUPT;
}

/* An open table of an earlier layout. */
struct known {
    uint64_t number;
    struct table *table;
};

static sks_status sort_known(const struct layout *layout, sks_buffer *known)
{
    if (layout == NULL || layout->all.count == 0)
        return SKS_OK;
    TRY(buffer_resize(known, layout->all.count * sizeof(struct known)));
    struct known *items = known->data;
    for (size_t i = 0; i < layout->all.count; i++)
        items[i] = (struct known){layout->all.tables[i]->number, layout->all.tables[i]};
    qsort(items, layout->all.count, sizeof *items, numbers_compare);
    return SKS_OK;
}

static sks_status open_entry(struct builder *builder, struct directory *directory,
                             const struct manifest_table *entry, const sks_buffer *known,
                             struct range_table *known_ranges)
{
    const struct known *match =
        known->size > 0 ? bsearch(&entry->number, known->data, ARRAY_COUNT(*known, struct known),
                                  sizeof *match, numbers_compare)
                        : NULL;
    if (match != NULL && is_meant(match->table, entry)) {
        add(builder, match->table);
        return SKS_OK;
    }
    if (known_ranges != NULL && is_meant(known_ranges->table, entry)) {
        range_table_retain(builder->layout->ranges = known_ranges);
        return SKS_OK;
    }
    struct table *table;
    TRY(layout_open_table(directory, entry, &table, &(bool){false}));
    sks_status status = SKS_OK;
    if (entry->run == 0)
        status = range_table_load(table, &builder->layout->ranges);
    else
        add(builder, table);
    table_release(table);
    return status;
}

sks_status layout_open(struct directory *directory, const struct manifest *manifest,
                       const struct layout *known, struct layout **layout)
{
    const struct manifest_table *entries = manifest->tables.data;
    const size_t count = ARRAY_COUNT(manifest->tables, struct manifest_table);
    struct builder builder;
    TRY(begin(&builder, count > 0 ? entries[count - 1].run : 0, count));
    builder.layout->flushed = manifest->flushed;
    sks_buffer sorted = {0};
    sks_status status = sort_known(known, &sorted);
    for (size_t i = 0; i < count && status == SKS_OK; i++) {
        builder.in_run = i > 0 && entries[i].run == entries[i - 1].run;
        status = open_entry(&builder, directory, &entries[i], &sorted,
                            known != NULL ? known->ranges : NULL);
    }
    sks_buffer_free(&sorted);
    if (status == SKS_OK)
        *layout = builder.layout;
    else
        layout_release(builder.layout);
    return status;
}

static bool starts_before(const struct table *a, const struct table *b)
{
    return order_compare(&a->settings->order, a->summary.first, b->summary.first) < 0;
}

static void add_run(struct builder *builder, struct run old, struct run removed, struct run added)
{
    builder->in_run = false;
    size_t next = 0;
    for (size_t i = 0; i < old.count; i++) {
        if (run_holds(removed, old.tables[i]))
            continue;
        while (next < added.count && starts_before(added.tables[next], old.tables[i]))
            add(builder, added.tables[next++]);
        add(builder, old.tables[i]);
    }
    while (next < added.count)
        add(builder, added.tables[next++]);
}

sks_status layout_apply(const struct layout *old, const struct layout_edit *edit,
                        struct layout **layout)
{
    static const struct layout empty;
    const struct run none = {0};
    if (old == NULL)
        old = &empty;
    struct builder builder;
    TRY(begin(&builder, old->run_count + 1, old->all.count + edit->added.count));
    builder.layout->edits = old->edits + 1;
    builder.layout->flushed = old->flushed;
    builder.layout->ranges = old->ranges;
    range_table_retain(old->ranges);
    for (size_t i = 0; i < old->run_count; i++)
        add_run(&builder, old->runs[i], edit->removed, i == edit->run ? edit->added : none);
    if (edit->run == LAYOUT_NEW_RUN)
        add_run(&builder, none, none, edit->added);
    *layout = builder.layout;
    return SKS_OK;
}

static sks_status describe(const struct table *table, uint64_t run, struct manifest *manifest)
{
    const struct manifest_table entry = {run, table->number, table->size, table->fingerprint};
    return buffer_append(&manifest->tables, &entry, sizeof entry);
}

sks_status layout_describe(const struct layout *layout, struct manifest *manifest)
{
    manifest->flushed = layout->flushed;
    if (layout->ranges != NULL)
        TRY(describe(layout->ranges->table, 0, manifest));
    for (size_t run = 0; run < layout->run_count; run++)
        for (size_t i = 0; i < layout->runs[run].count; i++)
            TRY(describe(layout->runs[run].tables[i], run + 1, manifest));
    return SKS_OK;
}

void layout_retain(struct layout *layout)
{
    reference_take(&layout->references);
}

void layout_release(struct layout *layout)
{
    if (layout == NULL || !reference_drop(&layout->references))
        return;
    for (size_t i = 0; i < layout->all.count; i++)
        table_release(layout->all.tables[i]);
    range_table_release(layout->ranges);
    free(layout);
}

bool layout_has_outlived(const struct layout *layout, const struct range_delete *delete,
                         uint64_t oldest_reader)
{
    if (delete->sequence > oldest_reader)
        return false;
    for (size_t run = 0; run < layout->run_count; run++) {
        const struct run reached = run_within(layout->runs[run], &delete->range);
        for (size_t i = 0; i < reached.count; i++)
            if (range_delete_applies(delete, reached.tables[i]))
                return false;
    }
    return true;
}
