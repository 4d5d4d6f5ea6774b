#include "sstable/min_tree.h"

static size_t leaves_for(size_t count)
{
    size_t leaves = MIN(count, 1);
    while (leaves < count)
        leaves *= 2;
    return leaves;
}

size_t min_tree_memory_size(size_t count)
{
    return 2 * leaves_for(count) * sizeof(uint64_t);
}

void min_tree_build(struct min_tree *tree, void *memory, const uint64_t *numbers, size_t count)
{
    const size_t leaves = leaves_for(count);
    uint64_t *nodes = memory;
    for (size_t i = 0; i < leaves; i++)
        nodes[leaves + i] = i < count ? numbers[i] : UINT64_MAX;
    for (size_t i = leaves; i-- > 1;)
        nodes[i] = MIN(nodes[2 * i], nodes[2 * i + 1]);
    *tree = (struct min_tree){count > 0 ? nodes : NULL, leaves};
}

size_t min_tree_find(const struct min_tree *tree, size_t start, bool backward, uint64_t limit)
{
    const size_t near = backward; /* Of two children, the one that the search meets first. */
    size_t node = tree->leaves + start;
    while (tree->nodes[node] > limit) {
        while (node > 1 && node % 2 != near)
            node /= 2;
        if (node == 1)
            return SIZE_MAX;
        node ^= 1;
    }
    while (node < tree->leaves) {
        node = 2 * node + near;
        if (tree->nodes[node] > limit)
            node ^= 1;
    }
    return node - tree->leaves;
}
