#include "repair/orphans.h"

#include "base/sort.h"
#include "repair/salvage.h"
#include "sstable/reference_list.h"

static sks_status add_missing(struct orphans *orphans, const struct numbers *listed,
                              struct numbers *surviving, uint64_t sequence)
{
    numbers_sort(surviving);
    for (size_t i = 0; i < listed->count; i++)
        if (!numbers_contain(surviving, listed->items[i]))
            TRY(ARRAY_APPEND(&orphans->found,
                             (struct orphan){.id = listed->items[i], .sequence = sequence}));
    return SKS_OK;
}

sks_status orphans_find(struct orphans *orphans, const struct table *damaged,
                        const struct table *salvaged)
{
    struct numbers listed = {0};
    struct numbers surviving = {0};
    sks_status status =
        damaged != NULL ? reference_lists_read(damaged, 0, UINT64_MAX, &listed) : SKS_CORRUPT;
    if (salvage_may_help(status)) {
        orphans->may_exist = true;
        status = SKS_OK; /* The lists before the damaged one have been read. */
    }
    if (status == SKS_OK && salvaged != NULL)
        status = reference_lists_read(salvaged, 0, UINT64_MAX, &surviving);
    if (status == SKS_OK && damaged != NULL)
        status = add_missing(orphans, &listed, &surviving, damaged->properties.oldest);
    orphans->may_exist |= orphans->found.count > 0;
    ARRAY_FREE(&listed);
    ARRAY_FREE(&surviving);
    return status;
}

/* Leaves the key empty if the first chunk is lost, or does not hold the key. */
static sks_status read_key(struct orphan *orphan, struct value_sources *values)
{
    struct value_chunk chunk;
    const sks_status status = value_sources_find(values, orphan->id, &chunk);
    if (status != SKS_OK)
        return status == SKS_NOT_FOUND ? SKS_OK : status;
    orphan->size = chunk.value_size;
    return buffer_assign(&orphan->key, chunk.key);
}

/* Puts the newer value first. Later groups have higher ids, but within a group the revisions of a
 * key were written from the newest to the oldest. */
static int compare_ages(const struct orphan *first, const struct orphan *second)
{
    if (first->sequence != second->sequence)
        return numbers_compare(&second->sequence, &first->sequence);
    const int by_id = numbers_compare(&first->id, &second->id);
    return value_group(first->id) == value_group(second->id) ? by_id : -by_id;
}

static int compare_orphans(const void *a, const void *b, void *order)
{
    const struct orphan *first = a;
    const struct orphan *second = b;
    const int by_key = order_compare(order, buffer_slice(&first->key), buffer_slice(&second->key));
    return by_key != 0 ? by_key : compare_ages(first, second);
}

/* Drops the orphans whose keys are unknown. */
static sks_status read_keys(struct orphans *orphans, struct value_sources *values)
{
    struct orphan *items = orphans->found.items;
    for (size_t i = 0; i < orphans->found.count; i++)
        TRY(read_key(&items[i], values));
    size_t kept = 0;
    for (size_t i = 0; i < orphans->found.count; i++) {
        if (items[i].key.size > 0)
            items[kept++] = items[i];
        else
            sks_buffer_free(&items[i].key);
    }
    orphans->found.count = kept;
    return SKS_OK;
}

sks_status orphans_write(struct orphans *orphans, struct value_sources *values,
                         struct run_writer *output)
{
    TRY(read_keys(orphans, values));
    struct order order = output->directory->settings.order;
    struct orphan *items = orphans->found.items;
    if (orphans->found.count > 0)
        sort_with_context(items, orphans->found.count, sizeof *items, compare_orphans, &order);
    for (size_t i = 0; i < orphans->found.count; i++) {
        const sks_slice key = buffer_slice(&items[i].key);
        if (i > 0 && order_compare(&order, buffer_slice(&items[i - 1].key), key) == 0)
            continue;
        /* The stored size is only a guess. It is measured when the value is copied. */
        const struct value_reference reference = {items[i].id, items[i].size, items[i].size};
        struct revision revision = {.sequence = items[i].sequence};
        uint8_t storage[REFERENCE_SIZE_MAX];
        revision_refer(&revision, reference, storage);
        TRY(run_writer_add(output, key, &revision, 1));
    }
    return run_writer_finish_table(output);
}

void orphans_free(struct orphans *orphans)
{
    for (size_t i = 0; i < orphans->found.count; i++)
        sks_buffer_free(&orphans->found.items[i].key);
    ARRAY_FREE(&orphans->found);
}
