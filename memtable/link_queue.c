#include "memtable/link_queue.h"

#include "memtable/sorted_group.h"

enum {
    /* The queue holds this many groups. A writer that has to link one is held up for less than a
     * millisecond. */
    GROUPS = 4,
    GROUP_LEAST = 8, /* Sorting fewer nodes gains nothing. */
    PREFETCH_DISTANCE = 8,
};

static bool link_from(struct skiplist *list, struct node *node, struct node *const *before)
{
    const bool is_ours = skiplist_link_shared(list, node, before);
    atomic_store_explicit(&node->stage, STAGE_LINKED, memory_order_release);
    return is_ours;
}

bool link_along(struct skiplist *list, struct node *node, struct path *path)
{
    for (; path->height < node->height; path->height++) {
        path->before[path->height] = list->head;
        path->after[path->height] = NULL;
    }
    return link_from(list, node, path->before);
}

void link_alone(struct skiplist *list, struct node *node)
{
    const sks_slice key = node_key(node);
    struct path path;
    skiplist_search(list, &key, node->height, &path);
    link_from(list, node, path.before);
}

/* Members with the same place follow one another, so each starts from the previous one. */
static void link_group(struct skiplist *list, struct sorted_group *group)
{
    struct node *place[GROUP_LEVELS] = {0};
    struct node *before[GROUP_LEVELS] = {0};
    sorted_group_locate(group, list);
    for (size_t i = 0; i < group->count; i++) {
        struct node *node = group->members[i].node;
        if (i + PREFETCH_DISTANCE < group->count) {
            __builtin_prefetch(node_link(group->before[i + PREFETCH_DISTANCE][0], 0), 1);
            __builtin_prefetch(node_link(group->members[i + PREFETCH_DISTANCE].node, 0), 1);
        }
        if (i > 0 && node == group->members[i - 1].node)
            continue;
        if (node->height > group->levels) {
            link_alone(list, node);
            continue;
        }
        for (unsigned level = 0; level < node->height; level++)
            if (place[level] != group->before[i][level])
                place[level] = before[level] = group->before[i][level];
        /* If another thread has linked the node, its upper levels may still be missing. */
        for (unsigned level = link_from(list, node, before) ? node->height : 1; level-- > 0;)
            before[level] = node;
    }
}

static uint64_t lap_of(const struct link_queue *queue, uint64_t position)
{
    return position >> __builtin_ctzll(queue->capacity);
}

/* Returns the node at a position, or NULL if that node has been linked. */
static struct node *unlinked_at(const struct link_queue *queue, uint64_t position, bool is_claimed)
{
    const uint64_t slot = atomic_load(&queue->slots[position & (queue->capacity - 1)]);
    struct node *node = (void *)(queue->base + (size_t)(uint32_t)slot * 8);
    const bool is_reused = slot >> 32 != lap_of(queue, position) + 1;
    return is_reused || (is_claimed && atomic_load(&node->stage) == STAGE_LINKED) ? NULL : node;
}

/* Without memory for a group, the nodes are linked one by one. */
static void link_stretch(struct link_queue *queue, uint64_t from, uint64_t to, bool is_claimed)
{
    struct sorted_group group = {0};
    const bool has_group = from + GROUP_LEAST <= to && sorted_group_init(&group, to - from);
    for (; from < to; from++) {
        struct node *node = unlinked_at(queue, from, is_claimed);
        if (node != NULL && has_group)
            group.members[group.count++].node = node;
        else if (node != NULL)
            link_alone(queue->list, node);
    }
    if (group.count > 0)
        link_group(queue->list, &group);
    sorted_group_free(&group);
}

/* Raises a position to at least `to`, and returns what it was. */
static uint64_t raise_position(_Atomic uint64_t *position, uint64_t to)
{
    uint64_t old = atomic_load(position);
    while (old < to && !atomic_compare_exchange_weak(position, &old, to))
        continue;
    return old;
}

/* The nodes that another thread has claimed come last, by which time it may have linked them. */
static void link_up_to(struct link_queue *queue, uint64_t end)
{
    const uint64_t claimed = raise_position(&queue->claimed, end);
    link_stretch(queue, claimed, end, false);
    link_stretch(queue, atomic_load(&queue->linked), MIN(claimed, end), true);
    raise_position(&queue->linked, end);
}

size_t link_queue_drain(struct link_queue *queue)
{
    const uint64_t end = atomic_load(&queue->pushed);
    const uint64_t start = atomic_load(&queue->linked);
    if (start >= end)
        return 0;
    link_up_to(queue, end);
    return end - start;
}

bool link_queue_take_group(struct link_queue *queue)
{
    const uint64_t end = atomic_load(&queue->claimed) + queue->capacity / GROUPS;
    const bool is_complete = queue->capacity > 0 && end <= atomic_load(&queue->pushed);
    if (is_complete)
        link_up_to(queue, end);
    return is_complete;
}

/* A writer first fills the slot, and any writer may then move the position past that slot. */
bool link_queue_push(struct link_queue *queue, struct node *node)
{
    for (;;) {
        uint64_t position = atomic_load(&queue->pushed);
        if (position >= atomic_load(&queue->linked) + queue->capacity) {
            if (!link_queue_take_group(queue))
                link_up_to(queue, atomic_load(&queue->claimed));
            continue;
        }
        _Atomic uint64_t *slot = &queue->slots[position & (queue->capacity - 1)];
        const uint64_t lap = lap_of(queue, position);
        const uint64_t next = position + 1;
        uint64_t old = atomic_load(slot);
        const bool is_ours =
            old >> 32 == lap &&
            atomic_compare_exchange_strong(
                slot, &old, (lap + 1) << 32 | (uint64_t)((uint8_t *)node - queue->base) / 8);
        atomic_compare_exchange_strong(&queue->pushed, &position, next);
        if (is_ours) {
            atomic_store_explicit(&node->stage, STAGE_QUEUED, memory_order_release);
            return (next & (queue->capacity / GROUPS - 1)) == 0;
        }
    }
}
