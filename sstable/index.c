#include "sstable/index.h"

enum { WAY_BITS = 4 };

sks_slice index_separator_between(const struct order *order, sks_slice last, sks_slice next)
{
    const size_t size = slice_shared(last, next) + 1;
    const bool shorter = order_is_bytewise(order) && size < next.size && size < last.size;
    return shorter ? slice_of(next.data, size) : last;
}

sks_status index_append(sks_buffer *encoded, uint64_t block_size, sks_slice separator)
{
    TRY(append_varint(encoded, block_size));
    return append_sized(encoded, separator);
}

/* Returns how many entries lie under one child of a node at this level. */
static size_t child_span(unsigned level)
{
    return (size_t)1 << WAY_BITS * level;
}

static size_t level_nodes(size_t count, unsigned level)
{
    return (count - 1) / child_span(level + 1) + 1;
}

static unsigned tree_depth(size_t count)
{
    unsigned depth = 1;
    while (child_span(depth) < count)
        depth++;
    return depth;
}

struct index_totals index_total(sks_slice encoded)
{
    struct index_totals totals = {0};
    struct parser parser = parser_of(encoded);
    for (; parser.left > 0; totals.count++) {
        if (__builtin_add_overflow(totals.data_size, parse_varint(&parser), &totals.data_size))
            parser_fail(&parser);
        totals.last_separator = parse_sized(&parser);
        totals.separator_bytes += totals.last_separator.size;
    }
    return parser.failed || encoded.size > UINT32_MAX ? (struct index_totals){0} : totals;
}

size_t index_memory_size(sks_slice encoded)
{
    const struct index_totals totals = index_total(encoded);
    if (totals.count == 0)
        return 0;
    size_t size = (totals.count + 1) * (sizeof(uint64_t) + sizeof(uint32_t));
    for (unsigned level = 0; level < tree_depth(totals.count); level++)
        size += level_nodes(totals.count, level) * sizeof(struct index_node);
    return size + totals.separator_bytes;
}

/* Under a custom order every head is 0, so a search compares whole separators. */
static void build_node(const struct index *index, const struct order *order, unsigned level,
                       size_t number, sks_slice first_key)
{
    struct index_node *node = &index->levels[level][number];
    const size_t start = number * child_span(level + 1);
    const size_t end = MIN(start + child_span(level + 1), index->count);
    const sks_slice low = start > 0 ? index_separator(index, start - 1) : first_key;
    node->prefix_size = order_is_bytewise(order)
                            ? slice_shared(low, index_separator(index, end - 1))
                            : SIZE_MAX / 2;
    for (size_t way = 0; way < INDEX_WAYS - 1; way++) {
        const size_t last = start + (way + 1) * child_span(level) - 1;
        node->heads[way] = last + 1 < end
                               ? slice_head(index_separator(index, last), node->prefix_size)
                               : UINT64_MAX;
    }
}

void index_decode(struct index *index, void *memory, sks_slice encoded, const struct order *order,
                  uint64_t offset, sks_slice first_key)
{
    const size_t count = index_total(encoded).count;
    *index = (struct index){.count = count, .depth = tree_depth(count)};
    struct index_node *nodes = memory;
    for (unsigned level = 0; level < index->depth; level++) {
        index->levels[level] = nodes;
        nodes += level_nodes(count, level);
    }
    index->block_offsets = (uint64_t *)nodes;
    index->separator_offsets = (uint32_t *)(index->block_offsets + count + 1);
    index->separators = (uint8_t *)(index->separator_offsets + count + 1);

    struct parser parser = parser_of(encoded);
    uint8_t *end = index->separators;
    index->block_offsets[0] = offset;
    index->separator_offsets[0] = 0;
    for (size_t block = 0; block < count; block++) {
        index->block_offsets[block + 1] = index->block_offsets[block] + parse_varint(&parser);
        end = slice_copy(end, parse_sized(&parser));
        index->separator_offsets[block + 1] = (uint32_t)(end - index->separators);
    }
    for (unsigned level = 0; level < index->depth; level++)
        for (size_t number = 0; number < level_nodes(count, level); number++)
            build_node(index, order, level, number, first_key);
}

/* Looks at the children from `way` on whose heads equal the key's head. Returns the first of them
 * whose separator is not before the key, or else the child after them. */
static size_t break_tie(const struct index *index, const struct order *order, sks_slice key,
                        unsigned level, size_t number, size_t way)
{
    const uint64_t *heads = index->levels[level][number].heads;
    size_t end = way + 1;
    while (end < INDEX_WAYS - 1 && heads[end] == heads[way])
        end++;
    while (way < end) {
        const size_t middle = (way + end) / 2;
        const size_t last = (number * INDEX_WAYS + middle + 1) * child_span(level) - 1;
        if (last + 1 < index->count && order_compare(order, index_separator(index, last), key) < 0)
            way = middle + 1;
        else
            end = middle;
    }
    return way;
}

/* Returns the child that a key leads to, numbered among all the nodes of the next level down. */
static ALWAYS_INLINE size_t descend(const struct index *index, const struct order *order,
                                    sks_slice key, unsigned level, size_t number)
{
    const struct index_node *node = &index->levels[level][number];
    const uint64_t head = slice_head(key, node->prefix_size);
    size_t way = 0;
#pragma GCC unroll 15
    for (size_t i = 0; i < INDEX_WAYS - 1; i++)
        way += node->heads[i] < head;
    if (way < INDEX_WAYS - 1 && node->heads[way] == head)
        way = break_tie(index, order, key, level, number, way);
    return number * INDEX_WAYS + way;
}

size_t index_find_leaf(const struct index *index, const struct order *order, sks_slice key)
{
    size_t number = 0;
    for (unsigned level = index->depth - 1; level > 0; level--) {
        number = descend(index, order, key, level, number);
        __builtin_prefetch(&index->levels[level - 1][number]);
        __builtin_prefetch(&index->levels[level - 1][number].heads[INDEX_WAYS / 2]);
    }
    for (size_t way = 0; way <= INDEX_WAYS; way += CACHE_LINE / sizeof *index->block_offsets)
        __builtin_prefetch(&index->block_offsets[MIN(number * INDEX_WAYS + way, index->count)]);
    return number;
}

size_t index_find_in_leaf(const struct index *index, const struct order *order, sks_slice key,
                          size_t leaf)
{
    return descend(index, order, key, 0, leaf);
}

size_t index_find(const struct index *index, const struct order *order, sks_slice key)
{
    return index_find_in_leaf(index, order, key, index_find_leaf(index, order, key));
}
