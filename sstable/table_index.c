#include "sstable/table_index.h"

#include <stdlib.h>

#include "base/numbers.h"
#include "sstable/block.h"
#include "sstable/filter.h"
#include "sstable/read_ahead.h"

/* Of the budget's share for indexes and filters: how many quarters may be taken, and still leave
 * room for a whole index, for a filter of the oldest run, and for any other filter. */
enum { WHOLE_INDEX_QUARTERS = 1, OLDEST_FILTER_QUARTERS = 3, FILTER_QUARTERS = 4 };

struct loading {
    struct table_scratch scratch;
    sks_buffer blocks, parts; /* each an encoded index */
    struct numbers part_starts;
    sks_buffer dictionary;
    size_t block_count;
};

static enum table_filter usable_filter(const struct table *table)
{
    const struct table_settings *settings = table->settings;
    const struct properties *properties = &table->properties;
    if (properties->filter_offset == properties->ranges_offset)
        return FILTER_NONE;
    if (properties->filter_name.size == 0)
        return settings->order.hashable ? FILTER_BLOOM : FILTER_NONE;
    return slice_equal(properties->filter_name, sks_text(settings->filter.name)) ? FILTER_CUSTOM
                                                                                 : FILTER_NONE;
}

static bool has_room(const struct table *table, size_t bytes, size_t quarters)
{
    const struct table_settings *settings = table->settings;
    if (settings->metadata_limit == 0)
        return true;
    const struct memory_account *shared = settings->account->shared;
    return memory_account_held(shared, MEMORY_INDEXES) +
               memory_account_held(shared, MEMORY_FILTERS) + bytes <=
           settings->metadata_limit / 4 * quarters;
}

static sks_status add_part(struct loading *loading, sks_slice part, uint64_t stored_size,
                           uint64_t *start)
{
    const struct index_totals totals = index_total(part);
    const bool is_first = loading->block_count == 0;
    /* The only part may be of any size, as in format 1. */
    if (totals.count == 0 || (!is_first && totals.count > INDEX_PART_BLOCKS) ||
        loading->block_count != loading->part_starts.count * INDEX_PART_BLOCKS)
        return SKS_CORRUPT;
    loading->block_count += totals.count;
    TRY(buffer_append(&loading->blocks, part.data, part.size));
    TRY(index_append(&loading->parts, stored_size, totals.last_separator));
    TRY(ARRAY_APPEND(&loading->part_starts, *start));
    *start += totals.data_size;
    return SKS_OK;
}

static sks_status read_parts(const struct table *table, struct loading *loading)
{
    const uint64_t end = table->properties.filter_offset;
    uint64_t offset = table->properties.index_offset;
    uint64_t start = table->data_offset;
    sks_slice stored;
    table_advise(table, offset, end, ADVICE_NEEDED);
    TRY(table_read_stored(table, offset, end, &loading->scratch, &stored));
    for (struct frame frame; offset < end; offset += frame.size) {
        sks_slice part;
        if (!frame_parse(stored, frame_place(table->number, offset), &frame) ||
            frame.first != SECTION_INDEX)
            return fail_damage(table->file.path, "checksum mismatch", offset);
        TRY(table_decoded(
            table, offset,
            section_contents(&frame, slice_of(NULL, 0), &loading->scratch.contents, &part)));
        TRY(table_decoded(table, offset, add_part(loading, part, frame.size, &start)));
        stored = slice_after(stored, frame.size);
    }
    return ARRAY_APPEND(&loading->part_starts, start);
}

static sks_status read_filter(const struct table *table, struct table_scratch *scratch,
                              enum table_filter *kind, sks_slice *filter)
{
    const struct properties *properties = &table->properties;
    const bool fits = has_room(table, properties->ranges_offset - properties->filter_offset,
                               table->in_oldest_run ? OLDEST_FILTER_QUARTERS : FILTER_QUARTERS);
    *kind = fits ? usable_filter(table) : FILTER_NONE;
    *filter = slice_of(NULL, 0);
    if (*kind != FILTER_NONE)
        TRY(table_read(table, properties->filter_offset, properties->ranges_offset, SECTION_FILTER,
                       scratch, filter));
    const bool malformed = *kind == FILTER_BLOOM && filter->size < FILTER_LINE;
    return table_decoded(table, properties->filter_offset, malformed ? SKS_CORRUPT : SKS_OK);
}

static sks_status load(struct table *table, struct loading *loading)
{
    const struct properties *properties = &table->properties;
    TRY(table_read_dictionary(table, false, &loading->scratch, &loading->dictionary));
    TRY(read_parts(table, loading));
    sks_slice index = buffer_slice(&loading->blocks);
    size_t index_size = index_memory_size(index, properties->index_offset - table->data_offset);
    if (index_size == 0)
        return table_decoded(table, properties->index_offset, SKS_CORRUPT);
    sks_slice starts =
        slice_of(loading->part_starts.items, loading->part_starts.count * sizeof(uint64_t));
    const bool partitioned =
        starts.size > 2 * sizeof(uint64_t) && !has_room(table, index_size, WHOLE_INDEX_QUARTERS);
    if (partitioned) {
        index = buffer_slice(&loading->parts);
        index_size = index_memory_size(index, properties->filter_offset - properties->index_offset);
    } else {
        starts.size = 0;
    }

    sks_slice filter;
    TRY(read_filter(table, &loading->scratch, &table->filter_kind, &filter));
    const size_t filter_size = round_up(filter.size, CACHE_LINE);
    index_size = round_up(index_size, CACHE_LINE);
    const sks_slice dictionary = buffer_slice(&loading->dictionary);
    const size_t rest_size = round_up(starts.size + dictionary.size, CACHE_LINE);
    uint8_t *memory = aligned_alloc(CACHE_LINE, filter_size + index_size + rest_size);
    if (memory == NULL)
        return fail_memory();
    table->memory = memory;
    table->filter = slice_of(memory, filter.size);
    slice_copy(memory, filter);
    index_decode(&table->index, memory + filter_size, index, &table->settings->order,
                 partitioned ? properties->index_offset : table->data_offset, properties->first);
    table->block_count = loading->block_count;
    if (partitioned)
        table->part_starts = memcpy(memory + filter_size + index_size, starts.data, starts.size);
    table->dictionary = slice_of(memory + filter_size + index_size + starts.size, dictionary.size);
    slice_copy(memory + filter_size + index_size + starts.size, dictionary);
    struct memory_account *account = table->settings->account;
    memory_account_set(account, MEMORY_FILTERS, &table->filter_memory, filter_size);
    memory_account_set(account, MEMORY_INDEXES, &table->index_memory,
                       table->index_memory + index_size + rest_size);
    atomic_store(&table->loaded, true);
    return SKS_OK;
}

sks_status table_load_now(struct table *table)
{
    struct loading loading = {0};
    mutex_lock(&table->mutex);
    const sks_status status = atomic_load(&table->loaded) ? SKS_OK : load(table, &loading);
    mutex_unlock(&table->mutex);
    table_scratch_free(&loading.scratch);
    sks_buffer_free(&loading.blocks);
    sks_buffer_free(&loading.parts);
    sks_buffer_free(&loading.dictionary);
    ARRAY_FREE(&loading.part_starts);
    return status;
}

void table_prefetch_filter(const struct table *table, uint64_t hash)
{
    if (table->filter_kind == FILTER_BLOOM)
        filter_prefetch(table->filter, hash);
}

bool table_may_contain(const struct table *table, sks_slice key, uint64_t hash)
{
    assert(table_is_loaded(table));
    if (table->filter_kind == FILTER_BLOOM)
        return filter_may_contain(table->filter, hash);
    const sks_filter *filter = &table->settings->filter;
    return table->filter_kind == FILTER_NONE ||
           filter->may_contain(filter->context, table->filter, key);
}

void table_prefetch_entry(const struct table *table, size_t entry)
{
    enum { PREFETCH_MAX = 2560 };
    if (table->mapping == NULL)
        return;
    const uint64_t start = table->index.block_offsets[entry];
    const uint64_t end = MIN(table->index.block_offsets[entry + 1], start + PREFETCH_MAX);
    for (uint64_t at = start / CACHE_LINE * CACHE_LINE; at < end; at += CACHE_LINE)
        __builtin_prefetch(table->mapping + at);
}

void table_prefetch_entry_ends(const struct table *table, size_t entry)
{
    if (table->mapping == NULL)
        return;
    __builtin_prefetch(table->mapping + table->index.block_offsets[entry]);
    __builtin_prefetch(table->mapping + table->index.block_offsets[entry + 1]);
}

size_t table_locate(const struct table *table, sks_slice key)
{
    assert(table_is_loaded(table));
    const size_t entry = index_find(&table->index, &table->settings->order, key);
    table_prefetch_entry(table, entry);
    return entry;
}

/* If there is a key, `block` is set to the one that can hold it. */
static sks_status map_part(const struct table *table, size_t part, const sks_slice *key,
                           struct table_scratch *scratch, struct block_map *map, size_t *block)
{
    const uint64_t *stored = &table->index.block_offsets[part];
    sks_slice bytes;
    map->table = NULL;
    TRY(table_read(table, stored[0], stored[1], SECTION_INDEX, scratch, &bytes));
    map->first = part * INDEX_PART_BLOCKS;
    map->count = MIN(table->block_count - map->first, INDEX_PART_BLOCKS);
    ASSUME(map->count > 0);
    map->offsets = map->storage;
    map->storage[0] = table->part_starts[part];
    sks_slice separators[INDEX_PART_BLOCKS];
    struct parser parser = parser_of(bytes);
    for (size_t i = 0; i < map->count; i++) {
        map->storage[i + 1] = map->storage[i] + parse_varint(&parser);
        separators[i] = parse_sized(&parser);
    }
    if (parser.failed || map->storage[map->count] != table->part_starts[part + 1])
        return table_decoded(table, stored[0], SKS_CORRUPT);
    map->table = table;
    size_t low = 0;
    for (size_t high = map->count - 1; key != NULL && low < high;) {
        const size_t middle = (low + high) / 2;
        if (order_compare(&table->settings->order, separators[middle], *key) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    *block = map->first + low;
    return SKS_OK;
}

static void map_whole(const struct table *table, struct block_map *map)
{
    map->table = table;
    map->first = 0;
    map->count = table->block_count;
    map->offsets = table->index.block_offsets;
}

sks_status table_map_block(const struct table *table, size_t block, struct table_scratch *scratch,
                           struct block_map *map)
{
    assert(table_is_loaded(table) && block < table->block_count);
    if (map->table == table && block - map->first < map->count)
        return SKS_OK;
    if (table_is_partitioned(table))
        return map_part(table, block / INDEX_PART_BLOCKS, NULL, scratch, map, &(size_t){0});
    map_whole(table, map);
    return SKS_OK;
}

sks_status table_map_key(const struct table *table, size_t entry, sks_slice key,
                         struct table_scratch *scratch, struct block_map *map, size_t *block)
{
    assert(table_is_loaded(table) && entry < table->index.count);
    if (table_is_partitioned(table))
        return map_part(table, entry, &key, scratch, map, block);
    map_whole(table, map);
    *block = entry;
    return SKS_OK;
}

sks_status table_get(const struct table *table, size_t entry, sks_slice key,
                     struct table_scratch *scratch, sks_slice *revisions)
{
    struct block_map map;
    size_t block;
    TRY(table_map_key(table, entry, key, scratch, &map, &block));
    const uint64_t *offsets = &map.offsets[block - map.first];
    sks_slice bytes;
    TRY(table_read(table, offsets[0], offsets[1], SECTION_BLOCK, scratch, &bytes));
    return table_decoded(
        table, offsets[0],
        block_find(bytes, &table->settings->order, key, revisions, &scratch->keys));
}

/* Roughly where a key would lie among the blocks. */
static sks_status offset_of(struct table *table, sks_slice key, uint64_t *offset)
{
    const struct order *order = &table->settings->order;
    if (order_compare(order, key, table->properties.first) <= 0) {
        *offset = table->data_offset;
    } else if (order_compare(order, key, table->properties.last) > 0) {
        *offset = table->properties.index_offset;
    } else {
        TRY(table_load(table));
        const uint64_t *starts =
            table_is_partitioned(table) ? table->part_starts : table->index.block_offsets;
        const size_t entry = index_find(&table->index, order, key);
        *offset = (starts[entry] + starts[entry + 1]) / 2;
    }
    return SKS_OK;
}

sks_status table_share_of_range(struct table *table, const struct range *range, double *share)
{
    uint64_t start = table->data_offset;
    uint64_t end = table->properties.index_offset;
    const double whole = (double)(end - start);
    if (range->from.data != NULL)
        TRY(offset_of(table, range->from, &start));
    if (range->to.data != NULL)
        TRY(offset_of(table, range->to, &end));
    *share = end > start ? (double)(end - start) / whole : 0;
    return SKS_OK;
}
