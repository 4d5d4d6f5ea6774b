#include "memtable/estimate.h"

#include "memtable/chain.h"

struct sample {
    const struct order *order;
    const struct range *range;
    uint32_t turns; /* A bit for each level, which alternates. */
    struct list_estimate sum;
};

static bool is_inside(const struct sample *sample, const struct node *node)
{
    return node != NULL && !range_ends_before(sample->order, sample->range, node_key(node));
}

/* Adds the nodes from this one up to the next that is at least `height` tall. The levels do not
 * thin out at a fixed rate, so it counts under every second node, with twice the weight. */
static void count_under(struct sample *sample, struct node *node, unsigned height, uint64_t weight)
{
    if (height == 1) {
        const struct record *record = atomic_load(&node->value);
        sample->sum.keys += weight;
        sample->sum.bytes +=
            weight * (node_size(2, node->key_size) + sizeof *record + record->value_size);
        return;
    }
    do {
        sample->turns ^= UINT32_C(1) << (height - 1);
        if ((sample->turns >> (height - 1) & 1) != 0)
            count_under(sample, node, height - 1, 2 * weight);
        node = link_node(atomic_load(node_link(node, height - 2)));
    } while (is_inside(sample, node) && node->height < height);
}

struct list_estimate list_estimate(struct skiplist *list, const struct range *range)
{
    enum { ENOUGH_SAMPLES = 256 };
    struct sample sample = {&list->order, .range = range};
    struct path path;
    if (range->from.data != NULL)
        skiplist_search(list, &range->from, SKIPLIST_LEVELS, &path);
    for (unsigned level = SKIPLIST_LEVELS - 1;; level--) {
        struct node *const first = range->from.data != NULL
                                       ? path.after[level]
                                       : link_node(atomic_load(node_link(list->head, level)));
        uint64_t count = 0;
        for (struct node *node = first; is_inside(&sample, node) && count < ENOUGH_SAMPLES; count++)
            node = link_node(atomic_load(node_link(node, level)));
        if (count < ENOUGH_SAMPLES && level > 0)
            continue;
        for (struct node *node = first; is_inside(&sample, node);
             node = link_node(atomic_load(node_link(node, level))))
            count_under(&sample, node, level + 1, 1);
        return sample.sum;
    }
}
