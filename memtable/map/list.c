#include "memtable/map/list.h"

#include <stdlib.h>

#include "base/references.h"

/* A smaller map fits the TLB anyway. From here on, its unused slabs add at most an eighth. */
enum { SLABS_FROM = 2048 };

static struct map_value empty_value;

struct map_value *map_value_create(sks_slice bytes)
{
    if (bytes.size == 0)
        return &empty_value;
    struct map_value *value =
        malloc(MAX(sizeof *value, offsetof(struct map_value, bytes) + bytes.size));
    if (value != NULL) {
        value->size = (uint32_t)bytes.size;
        slice_copy(value->bytes, bytes);
    }
    return value;
}

void map_value_free(struct map_value *value)
{
    if (value != &empty_value)
        free(value);
}

static void retire_value(struct epoch_thread *thread, struct map_value *value)
{
    if (value != &empty_value)
        epoch_retire(thread, &value->garbage, sizeof *value + value->size);
}

/* A node's block is a struct garbage, the tower, and the node. */
static struct garbage *block_of(struct node *node)
{
    return (void *)((uint8_t *)node - node->height * sizeof(skiplist_link) -
                    sizeof(struct garbage));
}

struct node *map_node_create(struct map_list *list, sks_slice key, unsigned height)
{
    const bool large = height >= SLAB_TALL &&
                       atomic_load_explicit(&list->count, memory_order_relaxed) >= SLABS_FROM;
    struct garbage *block = slab_allocate(large ? &list->slabs : NULL, height,
                                          sizeof *block + node_size(height, key.size));
    return block != NULL ? node_init(block + 1, height, key, NULL) : NULL;
}

void map_node_free(struct node *node)
{
    if (node != NULL) {
        map_value_free(atomic_load(&node->value));
        slab_free(block_of(node));
    }
}

struct map_list *map_list_create(const struct order *order)
{
    struct map_list *list = malloc(sizeof *list);
    if (list != NULL) {
        skiplist_init(&list->list, order);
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
        map_node_free(node);
        node = next;
    }
    slabs_abandon(&list->slabs);
    free(list);
    epoch_collect();
}

sks_status map_list_append(struct map_list *list, struct path *tails, sks_slice key,
                           sks_slice value)
{
    if (tails->height == 0)
        skiplist_search(&list->list, NULL, SKIPLIST_LEVELS, tails);
    struct node *node = map_node_create(list, key, skiplist_choose_height(&list->list, tails));
    struct map_value *copy = node != NULL ? map_value_create(value) : NULL;
    if (copy == NULL) {
        map_node_free(node);
        return fail_memory();
    }
    atomic_init(&node->value, copy);
    atomic_init(&node->half_settled, true); /* its inserter is done */
    skiplist_append(&list->list, node, tails);
    atomic_fetch_add_explicit(&list->count, 1, memory_order_relaxed);
    return SKS_OK;
}

/* False if the node is half removed, after helping that along so that the next search unlinks it.
 */
static bool take_entry(struct node *node, struct map_entry *entry)
{
    /* Pairs with the swaps that store a value or link a node, so we see the value's bytes. */
    *entry = (struct map_entry){node, node != NULL ? atomic_load(&node->value) : NULL};
    if (node == NULL || entry->value != NULL)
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

struct map_entry map_list_find(struct map_list *list, sks_relation relation, const sks_slice *key)
{
    struct map_entry entry;
    while (!take_entry(skiplist_find(&list->list, relation, key), &entry))
        continue;
    return entry;
}

struct map_entry map_list_next(struct map_list *list, struct node *node)
{
    /* An unmarked link is in the list, so it is current. */
    const uintptr_t link = atomic_load(node_link(node, 0));
    struct map_entry entry;
    if (!link_is_marked(link) && take_entry(link_node(link), &entry))
        return entry;
    const sks_slice key = node_key(node);
    return map_list_find(list, SKS_GT, &key);
}

static void settle(struct map_list *list, struct epoch_thread *thread, struct node *node,
                   const struct path *path)
{
    if (skiplist_settle(&list->list, node, path))
        epoch_retire(thread, block_of(node), node_size(node->height, node->key_size));
}

bool map_list_insert(struct map_list *list, struct epoch_thread *thread, struct node *node,
                     struct map_value *value, struct path *path)
{
    atomic_init(&node->value, value);
    if (skiplist_insert(&list->list, node, path) != node) {
        atomic_init(&node->value, NULL);
        return false;
    }
    atomic_fetch_add_explicit(&list->count, 1, memory_order_relaxed);
    settle(list, thread, node, NULL);
    return true;
}

bool map_list_replace(struct epoch_thread *thread, struct map_entry entry, struct map_value *value)
{
    void *expected = entry.value;
    if (!atomic_compare_exchange_strong(&entry.node->value, &expected, value))
        return false;
    retire_value(thread, entry.value);
    return true;
}

bool map_list_remove(struct map_list *list, struct epoch_thread *thread, struct map_entry entry,
                     const struct path *path)
{
    if (!map_list_replace(thread, entry, NULL)) /* the instant of removal */
        return false;
    atomic_fetch_sub_explicit(&list->count, 1, memory_order_relaxed);
    skiplist_mark(entry.node);
    settle(list, thread, entry.node, path);
    return true;
}
