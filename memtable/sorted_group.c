#include "memtable/sorted_group.h"

#include <stdlib.h>

/* A member's first miss is started this many members ahead, and its second miss half as far. */
enum { PREFETCH_DISTANCE = 16 };

bool sorted_group_init(struct sorted_group *group, size_t capacity)
{
    *group = (struct sorted_group){
        .members = malloc(capacity * (sizeof *group->members + sizeof *group->before))};
    if (group->members != NULL)
        group->before = (void *)(group->members + capacity);
    return group->members != NULL;
}

void sorted_group_free(struct sorted_group *group)
{
    free(group->members);
}

/* Gives each member the head of its key after the common prefix, so that most comparisons of the
 * sort read no key. In an order other than the bytewise one, the heads are all 0. */
static void take_heads(struct sorted_group *group, const struct order *order)
{
    struct member *members = group->members;
    const bool is_bytewise = order_is_bytewise(order);
    sks_slice common = node_key(members[0].node);
    for (size_t i = 1; i < group->count && is_bytewise; i++) {
        if (i + PREFETCH_DISTANCE < group->count)
            prefetch_node((uintptr_t)members[i + PREFETCH_DISTANCE].node, 0, CACHE_LINE / 2);
        common.size = slice_shared(common, node_key(members[i].node));
    }
    for (size_t i = 0; i < group->count; i++)
        members[i].head = is_bytewise ? slice_head(node_key(members[i].node), common.size) : 0;
}

/* Merges the sorted stretches from `start` to `middle` and from `middle` to `end`. The processor
 * cannot predict which stretch is next, so the choice is computed without a branch. */
static void merge_stretches(const struct order *order, const struct member *from, size_t start,
                            size_t middle, size_t end, struct member *to)
{
    size_t left = start;
    size_t right = middle;
    for (to += start; left < middle && right < end;) {
        bool takes_right = from[right].head < from[left].head;
        if (__builtin_expect(from[right].head == from[left].head, 0))
            takes_right =
                order_compare(order, node_key(from[right].node), node_key(from[left].node)) < 0;
        *to++ = from[left + ((right - left) & -(size_t)takes_right)];
        right += takes_right;
        left += !takes_right;
    }
    memcpy(to, from + left, (middle - left) * sizeof *to);
    memcpy(to + (middle - left), from + right, (end - right) * sizeof *to);
}

/* The places have not been found yet, so their memory serves as scratch space. */
static void sort_members(struct sorted_group *group, const struct order *order)
{
    const size_t count = group->count;
    struct member *from = group->members;
    struct member *to = (void *)group->before;
    for (size_t width = 1; width < count; width *= 2) {
        for (size_t start = 0; start < count; start += 2 * width)
            merge_stretches(order, from, start, MIN(start + width, count),
                            MIN(start + 2 * width, count), to);
        struct member *merged = to;
        to = from;
        from = merged;
    }
    if (from != group->members)
        memcpy(group->members, from, count * sizeof *from);
}

/* A marked link may lead to a node that has been freed, so it counts as the end of its level. */
static struct node *next_at(struct node *node, unsigned level)
{
    const uintptr_t link = atomic_load(node_link(node, level));
    return link_is_marked(link) ? NULL : link_node(link);
}

/* Returns the highest level that has a quarter as many nodes as the group has members. Walking
 * along that level costs less than descending to it. */
static unsigned choose_first_level(struct skiplist *list, size_t members)
{
    unsigned level = atomic_load(&list->height) - 1;
    for (; level > 0; level--) {
        size_t count = 0;
        for (struct node *node = list->head;
             count <= members / 4 && (node = next_at(node, level)) != NULL;)
            count++;
        if (count > members / 4)
            break;
    }
    return level;
}

static ALWAYS_INLINE void prefetch_ahead(const struct sorted_group *group, size_t index,
                                         unsigned above, unsigned level, size_t key_size)
{
    if (index + PREFETCH_DISTANCE >= group->count)
        return;
    prefetch_node((uintptr_t)next_at(group->before[index + PREFETCH_DISTANCE][above], level), level,
                  key_size);
    struct node *next = next_at(group->before[index + PREFETCH_DISTANCE / 2][above], level);
    if (next != NULL)
        prefetch_node((uintptr_t)next_at(next, level), level, key_size);
}

/* Moves each member from its place at the level above to its place at this level. */
static ALWAYS_INLINE void descend_level(struct sorted_group *group, const struct order *order,
                                        unsigned level, unsigned above)
{
    const struct node *last_start = NULL;
    struct node *before = NULL;
    for (size_t i = 0; i < group->count; i++) {
        const sks_slice key = node_key(group->members[i].node);
        prefetch_ahead(group, i, above, level, key.size);
        /* A member that starts where the previous one started goes on from where that one ended. */
        if (group->before[i][above] != last_start)
            last_start = before = group->before[i][above];
        for (struct node *after; (after = next_at(before, level)) != NULL &&
                                 order_compare(order, node_key(after), key) < 0;)
            before = after;
        group->before[i][MIN(level, GROUP_LEVELS - 1)] = before;
    }
}

void sorted_group_locate(struct sorted_group *group, struct skiplist *list)
{
    assert(group->count > 0);
    take_heads(group, &list->order);
    sort_members(group, &list->order);
    const unsigned first_level = choose_first_level(list, group->count);
    group->levels = MIN(first_level + 1, GROUP_LEVELS);
    for (size_t i = 0; i < group->count; i++)
        group->before[i][group->levels - 1] = list->head;
    for (unsigned level = first_level + 1; level-- > 0;) {
        const unsigned above = MIN(level + 1, group->levels - 1);
        if (order_is_bytewise(&list->order))
            descend_level(group, &(const struct order){0}, level, above);
        else
            descend_level(group, &list->order, level, above);
    }
}
