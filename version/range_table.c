#include "version/range_table.h"

#include <stdlib.h>

#include "base/references.h"

sks_status range_table_load(struct table *table, struct range_table **ranges)
{
    struct range_table *loaded = malloc(sizeof *loaded);
    if (loaded == NULL)
        return fail_memory();
    *loaded = (struct range_table){.references = 1, .table = table};
    table_retain(table);
    sks_status status = table_read_ranges(table, &loaded->keys, &loaded->tombstones);
    if (status == SKS_OK) {
        loaded->set = tombstone_set_add(NULL, &table->settings->order, loaded->tombstones.items,
                                        loaded->tombstones.count);
        status = loaded->set != NULL ? SKS_OK : fail_memory();
    }
    if (status != SKS_OK) {
        range_table_release(loaded);
        return status;
    }
    memory_account_set(table->settings->account, MEMORY_INDEXES, &loaded->memory,
                       loaded->set->bytes +
                           loaded->tombstones.capacity * sizeof(struct range_tombstone) +
                           loaded->keys.capacity);
    *ranges = loaded;
    return SKS_OK;
}

sks_status range_table_write(struct run_writer *output, const struct tombstone_array *tombstones,
                             struct range_table **ranges)
{
    assert(tombstones->count > 0 && output->writer == NULL && output->tables.count == 0);
    output->options.base = 1;
    for (size_t i = 0; i < tombstones->count; i++)
        TRY(run_writer_add_range(output, &tombstones->items[i]));
    TRY(run_writer_finish_table(output));
    return range_table_load(run_writer_tables(output).tables[0], ranges);
}

void range_table_retain(struct range_table *ranges)
{
    if (ranges != NULL)
        reference_take(&ranges->references);
}

void range_table_release(struct range_table *ranges)
{
    if (ranges == NULL || !reference_drop(&ranges->references))
        return;
    memory_account_set(ranges->table->settings->account, MEMORY_INDEXES, &ranges->memory, 0);
    table_release(ranges->table);
    tombstone_set_free(ranges->set);
    ARRAY_FREE(&ranges->tombstones);
    sks_buffer_free(&ranges->keys);
    free(ranges);
}
