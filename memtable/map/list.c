#include "memtable/map/list.h"

#include <stdlib.h>

#include "base/format/header.h"
#include "base/references.h"

/* A smaller map fits in the TLB anyway. From this size on, the unused parts of slabs add at most an
 * eighth to the memory. */
enum { SLABS_FROM = 2048 };

struct map_entry map_list_create_entry(struct map_list *list, unsigned height, sks_slice key,
                                       sks_slice value)
{
    const bool large = height >= SLAB_TALL &&
                       atomic_load_explicit(&list->count, memory_order_relaxed) >= SLABS_FROM;
    return map_entry_create(large ? &list->slabs : NULL, height, key, value);
}

struct map_list *map_list_create(const struct order *order, const char *order_name)
{
    const size_t name_size = strnlen(order_name, NAME_SIZE_MAX);
    struct map_list *list = malloc(sizeof *list + name_size + 1);
    if (list != NULL) {
        skiplist_init(&list->list, order);
        *slice_copy(list->order_name, slice_of(order_name, name_size)) = 0;
        atomic_init(&list->count, 0);
        atomic_init(&list->references, 1);
        memset(&list->slabs, 0, sizeof list->slabs);
    }
    return list;
}

void map_list_release(struct map_list *list)
{
    if (!reference_drop(&list->references))
        return;
    /* No call is under way, so every removed node has been unlinked and retired. */
    for (struct node *node = node_next(list->list.head); node != NULL;) {
        struct node *next = node_next(node);
        map_entry_free((struct map_entry){node, atomic_load(&node->value)});
        node = next;
    }
    slabs_abandon(&list->slabs);
    free(list);
    epoch_collect();
}

bool map_list_ends_before(const struct map_list *list, const struct path *tails, sks_slice key)
{
    return tails->height == 0 ||
           order_compare(&list->list.order, node_key(tails->before[0]), key) < 0;
}

sks_status map_list_append(struct map_list *list, struct path *tails, sks_slice key,
                           sks_slice value)
{
    if (tails->height == 0)
        skiplist_search(&list->list, NULL, SKIPLIST_LEVELS, tails);
    const struct map_entry entry =
        map_list_create_entry(list, skiplist_choose_height(&list->list, tails), key, value);
    if (entry.node == NULL)
        return fail_memory();
    atomic_init(&entry.node->value, entry.value);
    atomic_init(&entry.node->half_settled, true); /* Its inserter has finished with it. */
    skiplist_append(&list->list, entry.node, tails);
    atomic_fetch_add_explicit(&list->count, 1, memory_order_relaxed);
    return SKS_OK;
}

/* Returns false if the node is being removed. It first helps the removal, so that the next search
 * unlinks the node. */
static bool take_entry(struct node *node, struct map_entry *entry)
{
    /* Pairs with the swaps that store a value or link a node, so we see the value's bytes. */
    *entry = (struct map_entry){node, node != NULL ? atomic_load(&node->value) : NULL};
    if (!value_is_removed(entry->value))
        return true;
    skiplist_mark(node);
    return false;
}

struct map_entry map_list_get(struct map_list *list, sks_slice key, struct path *path)
{
    struct map_entry entry;
    while (!take_entry(skiplist_search(&list->list, &key, 1, path), &entry))
        continue;
    return entry;
}

struct map_entry map_list_get_from(struct map_list *list, sks_slice key, struct node *start,
                                   struct path *path)
{
    struct map_entry entry;
    return take_entry(skiplist_search_from(&list->list, &key, start, path), &entry)
               ? entry
               : map_list_get(list, key, path);
}

struct map_entry map_list_find(struct map_list *list, sks_relation relation, const sks_slice *key)
{
    struct map_entry entry;
    while (!take_entry(skiplist_find(&list->list, relation, key), &entry))
        continue;
    return entry;
}

struct map_entry map_list_next(struct map_list *list, struct node *node)
{
    /* A node whose link is not marked is still in the list, so the link is current. */
    const uintptr_t link = atomic_load(node_link(node, 0));
    struct map_entry entry;
    if (!link_is_marked(link) && take_entry(link_node(link), &entry))
        return entry;
    const sks_slice key = node_key(node);
    return map_list_find(list, SKS_GT, &key);
}

struct map_entry map_list_previous(struct map_list *list, sks_slice key, struct path *path)
{
    /* Above the levels at which the path ends on the key itself, it already encloses the key. */
    unsigned level = 0;
    while (level < path->height && path->before[level] == path->before[0])
        level++;
    skiplist_search_below(&list->list, &key, level, path);
    struct map_entry entry;
    while (!take_entry(path->before[0] != list->list.head ? path->before[0] : NULL, &entry))
        skiplist_search(&list->list, &key, 1, path);
    return entry;
}

static void settle(struct map_list *list, struct epoch_thread *thread, struct node *node,
                   const struct path *path)
{
    if (skiplist_settle(&list->list, node, path))
        epoch_retire(thread, node);
}

bool map_list_insert(struct map_list *list, struct epoch_thread *thread, struct map_entry entry,
                     struct path *path)
{
    struct node *node = entry.node;
    atomic_init(&node->value, entry.value);
    if (skiplist_insert(&list->list, node, path) != node)
        return false;
    atomic_fetch_add_explicit(&list->count, 1, memory_order_relaxed);
    settle(list, thread, node, NULL);
    return true;
}

static bool swap_value(struct epoch_thread *thread, struct map_entry entry, void *value)
{
    void *expected = entry.value;
    if (!atomic_compare_exchange_strong(&entry.node->value, &expected, value))
        return false;
    if (map_entry_owns_value(entry))
        epoch_retire(thread, entry.value);
    return true;
}

bool map_list_replace(struct epoch_thread *thread, struct map_entry entry, struct node *value)
{
    return swap_value(thread, entry, value);
}

bool map_list_remove(struct map_list *list, struct epoch_thread *thread, struct map_entry entry,
                     const struct path *path)
{
    /* This is the instant of the removal. Any odd pointer would do as the new value. */
    if (!swap_value(thread, entry, (uint8_t *)entry.node + 1))
        return false;
    atomic_fetch_sub_explicit(&list->count, 1, memory_order_relaxed);
    skiplist_mark(entry.node);
    settle(list, thread, entry.node, path);
    return true;
}
