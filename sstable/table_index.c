#include "sstable/table_index.h"

#include "base/numbers.h"
#include "sstable/legacy.h"
#include "sstable/read_ahead.h"

/* ---- Reading stored nodes ---- */

/* The place of a node or a block, and the level and the number of the entry that leads to it. */
struct descent {
    unsigned level;
    struct block_location location;
    struct preceding preceding;
};

static bool holds_node(const struct cached_node *cached, const struct table *table, unsigned level,
                       size_t number)
{
    return cached != NULL && cached->table == table->identity && cached->level == level &&
           cached->number == number;
}

/* Gives the node that the descent has reached. It lies in the scratch. */
static sks_status read_node(const struct table *table, size_t block_count, const struct descent *at,
                            struct table_scratch *scratch, const struct stored_node **node)
{
    const struct block_location *location = &at->location;
    const unsigned level = at->level - 1;
    struct cached_node **slot = &scratch->nodes[MIN(level, CACHED_LEVELS - 1U)];
    if (*slot == NULL)
        *slot = calloc(1, sizeof **slot);
    if (*slot == NULL)
        return fail_memory();
    struct cached_node *cached = *slot;
    *node = &cached->node;
    if (holds_node(cached, table, level, location->number))
        return SKS_OK;
    cached->table = 0;
    sks_slice bytes;
    TRY(table_read_section(table, location->offset, location->end, SECTION_INDEX, &cached->buffers,
                           &bytes));
    /* Bytes in a mapping stay checked only as a copy. */
    if (bytes.data != cached->buffers.contents.data) {
        TRY(buffer_assign(&cached->buffers.contents, bytes));
        bytes = buffer_slice(&cached->buffers.contents);
    }
    const bool parsed =
        table_is_legacy(table)
            ? legacy_node_parse(&cached->node, bytes, table->index.part_starts[location->number])
            : stored_node_parse(&cached->node, bytes);
    const size_t entries =
        index_level_entries(block_count, level) - location->number * NODE_ENTRIES;
    if (!parsed || cached->node.count != MIN(entries, NODE_ENTRIES))
        return table_decoded(table, location->offset, SKS_CORRUPT);
    cached->table = table->identity;
    cached->level = level;
    cached->number = location->number;
    return SKS_OK;
}

static struct block_location child_location(const struct stored_node *node, size_t node_number,
                                            size_t way)
{
    return (struct block_location){node_number * NODE_ENTRIES + way, node->offsets[way],
                                   node->offsets[way + 1]};
}

/* Goes down to `level`, towards the key, or if that is NULL, towards the block with this number. */
static sks_status descend(const struct table *table, size_t block_count, struct descent *at,
                          unsigned level, const sks_slice *key, size_t block,
                          struct table_scratch *scratch)
{
    for (; at->level > level; at->level--) {
        const struct stored_node *node = NULL;
        TRY(read_node(table, block_count, at, scratch, &node));
        const size_t way = key != NULL ? stored_node_search(node, table_order(table), *key)
                                       : (block >> NODE_BITS * (at->level - 1)) % NODE_ENTRIES;
        for (size_t i = 0; i < way; i++) {
            at->preceding.keys += node->keys[i];
            at->preceding.referenced_bytes += node->referenced_bytes[i];
        }
        at->location = child_location(node, at->location.number, way);
    }
    return SKS_OK;
}

static struct descent above_root(const struct table *table)
{
    const struct properties *properties = &table->properties;
    return (struct descent){index_tree_height(properties->block_count),
                            .location = {0, properties->root_offset, properties->filter_offset}};
}

sks_status table_descend(const struct table *table, size_t entry, const sks_slice *key,
                         struct table_scratch *scratch, struct block_location *location)
{
    assert(table_index_is_loaded(table) && table->index.level > 0);
    const size_t block = location->number;
    struct descent at = {table->index.level, .location = table_entry_location(table, entry)};
    TRY(descend(table, table->index.block_count, &at, 0, key, block, scratch));
    *location = at.location;
    return SKS_OK;
}

sks_status table_search_stored_index(struct table *table, sks_slice key,
                                     struct table_scratch *scratch, struct block_location *location,
                                     struct preceding *preceding)
{
    if (table_is_legacy(table)) {
        TRY(table_load_index(table));
        TRY(table_find_block(table, table_locate(table, key), key, scratch, location));
        *preceding = (struct preceding){.keys = table->properties.keys * location->number /
                                                table->index.block_count};
        return SKS_OK;
    }
    struct descent at = above_root(table);
    TRY(descend(table, table->properties.block_count, &at, 0, &key, 0, scratch));
    *location = at.location;
    *preceding = at.preceding;
    return SKS_OK;
}

/* ---- Loading ---- */

struct loading {
    struct table_scratch scratch;
    struct section_buffers buffers;
    unsigned level;
    size_t block_count;
    uint64_t start;        /* The offset that the first entry leads to. */
    sks_buffer entries;    /* As index_append() encodes them. */
    struct numbers oldest; /* For each entry, or empty. */
    struct legacy_index legacy;
    sks_buffer dictionary;
};

/* Roughly the memory for one level of a table in the current format. */
static uint64_t level_memory(const struct properties *properties, unsigned level)
{
    const uint64_t each = INDEX_BYTES_PER_ENTRY +
                          properties->separator_bytes / properties->block_count + 1 +
                          (properties->has_oldest_in_index ? MIN_TREE_BYTES_PER_LEAF : 0);
    return each * index_level_entries(properties->block_count, level);
}

static sks_status add_node(const struct table *table, struct loading *loading,
                           const struct stored_node *node)
{
    for (size_t i = 0; i < node->count; i++) {
        TRY(index_append(&loading->entries, node->offsets[i + 1] - node->offsets[i],
                         node->separators[i]));
        if (table->properties.has_oldest_in_index)
            TRY(ARRAY_APPEND(&loading->oldest, node->oldest[i]));
    }
    return SKS_OK;
}

/* Reads the nodes of one level, of which the first begins at `offset`. */
static sks_status read_level(const struct table *table, uint64_t offset, struct loading *loading)
{
    struct section_buffers *buffers = &loading->buffers;
    struct stored_node node;
    sks_slice stored;
    table_advise(table, offset, table->properties.filter_offset, ADVICE_NEEDED);
    TRY(table_read_stored(table, offset, table->properties.filter_offset, &buffers->stored,
                          &stored));
    const size_t count = index_level_entries(loading->block_count, loading->level);
    uint64_t next_child = 0;
    for (size_t done = 0; done < count; done += node.count) {
        struct frame frame;
        sks_slice bytes;
        if (!frame_parse(stored, frame_place(table->number, offset), &frame) ||
            frame.first != SECTION_INDEX)
            return fail_damage(table->file.path, "checksum mismatch", offset);
        TRY(table_decoded(table, offset,
                          section_contents(&frame, slice_of(NULL, 0), &buffers->contents, &bytes)));
        if (!stored_node_parse(&node, bytes) || node.count != MIN(count - done, NODE_ENTRIES) ||
            (done > 0 && node.offsets[0] != next_child))
            return table_decoded(table, offset, SKS_CORRUPT);
        TRY(add_node(table, loading, &node));
        loading->start = done == 0 ? node.offsets[0] : loading->start;
        next_child = node.offsets[node.count];
        stored = slice_after(stored, frame.size);
        offset += frame.size;
    }
    const bool covers_blocks = loading->start == table->properties.data_offset &&
                               next_child == table->properties.index_offset;
    return table_decoded(table, offset, loading->level > 0 || covers_blocks ? SKS_OK : SKS_CORRUPT);
}

static sks_status read_current_format(const struct table *table, struct loading *loading)
{
    const struct properties *properties = &table->properties;
    struct descent at = above_root(table);
    loading->block_count = properties->block_count;
    while (loading->level < at.level &&
           !table_settings_have_room(table->settings, level_memory(properties, loading->level),
                                     loading->level == 0 ? PRIORITY_WHOLE_INDEX
                                                         : PRIORITY_UPPER_INDEX))
        loading->level++;
    if (loading->level == 0)
        return read_level(table, properties->index_offset, loading);
    if (loading->level < at.level) {
        TRY(descend(table, loading->block_count, &at, loading->level + 1, NULL, 0,
                    &loading->scratch));
        return read_level(table, at.location.offset, loading);
    }
    loading->start = at.location.offset;
    if (properties->has_oldest_in_index)
        TRY(ARRAY_APPEND(&loading->oldest, 0));
    return index_append(&loading->entries, at.location.end - at.location.offset, slice_of("", 0));
}

/* The index of an older format has no upper levels, so only its parts can stand in for the blocks.
 */
static sks_status read_legacy_format(const struct table *table, struct loading *loading)
{
    struct legacy_index *legacy = &loading->legacy;
    TRY(legacy_read_dictionary(table, ACCESS_FOR_USER, false, &loading->dictionary));
    TRY(legacy_read_index(table, legacy));
    const bool is_whole =
        legacy->part_starts.count == 1 ||
        table_settings_have_room(table->settings, index_memory_size(buffer_slice(&legacy->blocks)),
                                 PRIORITY_WHOLE_INDEX);
    buffer_swap(&loading->entries, is_whole ? &legacy->blocks : &legacy->parts);
    loading->level = is_whole ? 0 : 1;
    loading->start = is_whole ? table->properties.data_offset : table->properties.index_offset;
    loading->block_count = legacy->block_count;
    if (is_whole)
        legacy->part_starts.count = 0;
    return SKS_OK;
}

static sks_status load(struct table *table, struct loading *loading)
{
    TRY(table_is_legacy(table) ? read_legacy_format(table, loading)
                               : read_current_format(table, loading));
    const sks_slice entries = buffer_slice(&loading->entries);
    const size_t entries_size = round_up(index_memory_size(entries), sizeof(uint64_t));
    if (entries_size == 0)
        return table_decoded(table, table->properties.index_offset, SKS_CORRUPT);
    const struct numbers *starts = &loading->legacy.part_starts;
    const size_t tree_size = min_tree_memory_size(loading->oldest.count);
    const size_t starts_size = starts->count * sizeof *starts->items;
    const size_t size =
        round_up(entries_size + tree_size + starts_size + loading->dictionary.size, CACHE_LINE);
    uint8_t *memory = allocate_lines(size);
    if (memory == NULL)
        return fail_memory();
    struct loaded_index *index = &table->index;
    index->allocation = memory;
    index->level = loading->level;
    index->block_count = loading->block_count;
    index_decode(&index->entries, memory, entries, table_order(table), loading->start,
                 table->properties.first);
    min_tree_build(&index->oldest, memory + entries_size, loading->oldest.items,
                   loading->oldest.count);
    void *rest = memory + entries_size + tree_size;
    index->part_starts = rest;
    rest = slice_copy(rest, slice_of(starts->items, starts_size));
    index->dictionary = slice_of(rest, loading->dictionary.size);
    slice_copy(rest, buffer_slice(&loading->dictionary));
    memory_account_set(table->settings->account, MEMORY_INDEXES, &table->index_memory,
                       table->index_memory + size);
    return SKS_OK;
}

sks_status table_load_index_now(struct table *table)
{
    struct loading loading = {0};
    mutex_lock(&table->mutex);
    const sks_status status = table_index_is_loaded(table) ? SKS_OK : load(table, &loading);
    atomic_store(&table->index.is_loaded, status == SKS_OK);
    mutex_unlock(&table->mutex);
    table_scratch_free(&loading.scratch);
    section_buffers_free(&loading.buffers);
    sks_buffer_free(&loading.entries);
    ARRAY_FREE(&loading.oldest);
    legacy_index_free(&loading.legacy);
    sks_buffer_free(&loading.dictionary);
    return status;
}

/* ---- Using the entries in memory ---- */

void table_prefetch_entry(const struct table *table, size_t entry)
{
    enum { PREFETCH_MAX = 2560 };
    if (table->mapping == NULL)
        return;
    const struct block_location location = table_entry_location(table, entry);
    const uint64_t end = MIN(MIN(location.end, location.offset + PREFETCH_MAX), table->size);
    for (uint64_t at = location.offset / CACHE_LINE * CACHE_LINE; at < end; at += CACHE_LINE)
        __builtin_prefetch(table->mapping + at);
}

void table_prefetch_entry_ends(const struct table *table, size_t entry)
{
    if (table->mapping == NULL)
        return;
    const struct block_location location = table_entry_location(table, entry);
    __builtin_prefetch(table->mapping + MIN(location.offset, table->size));
    __builtin_prefetch(table->mapping + MIN(location.end, table->size));
}

size_t table_locate(const struct table *table, sks_slice key)
{
    assert(table_index_is_loaded(table));
    const size_t entry = index_find(&table->index.entries, table_order(table), key);
    table_prefetch_entry(table, entry);
    return entry;
}

sks_status table_skip_newer_blocks(const struct table *table, uint64_t ceiling, bool backward,
                                   struct table_scratch *scratch, size_t *number)
{
    const struct loaded_index *index = &table->index;
    assert(ceiling >= table->base);
    if (index->oldest.nodes == NULL)
        return SKS_OK;
    const unsigned shift = NODE_BITS * index->level;
    for (; *number < index->block_count; *number += backward ? SIZE_MAX : 1) {
        const size_t entry =
            min_tree_find(&index->oldest, *number >> shift, backward, ceiling - table->base);
        if (entry >= index->entries.count) {
            *number = SIZE_MAX;
            break;
        }
        if (entry != *number >> shift)
            *number = backward ? ((entry + 1) << shift) - 1 : entry << shift;
        if (index->level == 0)
            break;
        TRY(table_block_at(table, *number, scratch, &(struct block_location){0}));
        if (scratch->nodes[0]->node.oldest[*number % NODE_ENTRIES] <= ceiling - table->base)
            break;
    }
    return SKS_OK;
}
