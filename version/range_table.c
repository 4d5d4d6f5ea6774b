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
    sks_status status = table_read_ranges(table, &loaded->keys, &loaded->deletes);
    if (status == SKS_OK) {
        loaded->set = range_set_add(NULL, &table->settings->order, loaded->deletes.data,
                                    ARRAY_COUNT(loaded->deletes, struct range_delete));
        status = loaded->set != NULL ? SKS_OK : fail_memory();
    }
    if (status != SKS_OK) {
        range_table_release(loaded);
        return status;
    }
    *ranges = loaded;
    return SKS_OK;
}

sks_status range_table_write(struct output *output, const sks_buffer *deletes,
                             struct range_table **ranges)
{
    output->base = 1;
    for (size_t i = 0; i < ARRAY_COUNT(*deletes, struct range_delete); i++)
        TRY(output_add_range(output, &ARRAY_ITEMS(*deletes, struct range_delete)[i]));
    TRY(output_cut(output));
    return range_table_load(output_run(output).tables[0], ranges);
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
    table_release(ranges->table);
    range_set_free(ranges->set);
    sks_buffer_free(&ranges->deletes);
    sks_buffer_free(&ranges->keys);
    free(ranges);
}
