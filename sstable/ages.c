#include "sstable/ages.h"

#include <stdlib.h>

sks_status ages_build(struct ages *ages, const uint64_t *oldest, size_t blocks)
{
    size_t leaves = 1;
    while (leaves < blocks)
        leaves *= 2;
    uint64_t *tree = malloc(2 * leaves * sizeof *tree);
    if (tree == NULL)
        return fail_memory();
    for (size_t i = 0; i < leaves; i++)
        tree[leaves + i] = i < blocks ? oldest[i] : UINT64_MAX;
    for (size_t i = leaves - 1; i > 0; i--)
        tree[i] = MIN(tree[2 * i], tree[2 * i + 1]);
    *ages = (struct ages){tree, leaves};
    return SKS_OK;
}

void ages_free(struct ages *ages)
{
    free(ages->tree);
}

size_t ages_find(const struct ages *ages, size_t block, bool backward, uint64_t ceiling)
{
    if (ages->tree == NULL)
        return block;
    const size_t near = backward; /* of two children, the one that a walk meets first */
    size_t node = ages->leaves + block;
    while (ages->tree[node] > ceiling) {
        while (node > 1 && node % 2 != near)
            node /= 2;
        if (node == 1)
            return SIZE_MAX;
        node ^= 1;
    }
    while (node < ages->leaves) {
        node = 2 * node + near;
        if (ages->tree[node] > ceiling)
            node ^= 1;
    }
    return node - ages->leaves;
}
