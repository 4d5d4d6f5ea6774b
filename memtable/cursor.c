/* The cursor over a memtable. Writers may be inserting meanwhile, but only above its ceiling. */
#include <stdlib.h>

#include "memtable/chain.h"
#include "memtable/memtable.h"

struct memtable_cursor {
    struct cursor base;
    struct memtable *memtable;
    struct skiplist *list;
    struct node *node;
    struct record *record;
    /* Nodes have no backward links. While the cursor goes backwards, this is the path to the key
     * after its own, from which the previous node is found in a few steps. */
    struct path path;
    bool path_is_current;
};

static struct memtable_cursor *self(struct cursor *cursor)
{
    return (struct memtable_cursor *)cursor;
}

static struct node *previous(struct memtable_cursor *cursor, struct node *node)
{
    const sks_slice key = node_key(node);
    struct path *path = &cursor->path;
    unsigned level = cursor->path_is_current ? 0 : SKIPLIST_LEVELS;
    while (level < path->height && path->before[level] == node)
        level++;
    if (level < path->height)
        skiplist_search_below(cursor->list, &key, level, path);
    else
        skiplist_search(cursor->list, &key, 1, path);
    cursor->path_is_current = true;
    return path->before[0] != cursor->list->head ? path->before[0] : NULL;
}

/* Starts the cache misses of the next forward steps: the successor's record, and a node further on
 * by each of the low links. */
static void prefetch_ahead(struct node *node)
{
    struct node *next = node_next(node);
    if (next == NULL)
        return;
    const uint8_t *record = atomic_load_explicit(&next->value, memory_order_relaxed);
    __builtin_prefetch(record);
    __builtin_prefetch(record + CACHE_LINE);
    __builtin_prefetch(record + 2 * (size_t)CACHE_LINE);
    for (unsigned level = 0; level < MIN(next->height, 4U); level++)
        __builtin_prefetch(link_node(atomic_load(node_link(next, level))));
}

/* Stands on `node`, or the first one beyond it that has a revision to show. */
static sks_status stand(struct memtable_cursor *cursor, struct node *node, bool backward)
{
    for (; node != NULL; node = backward ? previous(cursor, node) : node_next(node)) {
        if (!backward)
            prefetch_ahead(node);
        cursor->record = chain_find(node, cursor->base.ceiling);
        if (cursor->record != NULL) {
            cursor->node = node;
            cursor->base.key = node_key(node);
            record_read(cursor->record, &cursor->base.revision);
            return SKS_OK;
        }
    }
    return SKS_NOT_FOUND;
}

static sks_status seek(struct cursor *base, sks_relation relation, const sks_slice *key)
{
    struct memtable_cursor *cursor = self(base);
    cursor->path_is_current = false;
    return stand(cursor, skiplist_find(cursor->list, relation, key),
                 relation_is_backward(relation));
}

static sks_status step(struct cursor *base, bool backward)
{
    struct memtable_cursor *cursor = self(base);
    cursor->path_is_current &= backward;
    return stand(cursor, backward ? previous(cursor, cursor->node) : node_next(cursor->node),
                 backward);
}

static sks_status older(struct cursor *base)
{
    struct record *record = atomic_load(&self(base)->record->older);
    if (record == NULL)
        return SKS_NOT_FOUND;
    self(base)->record = record;
    record_read(record, &base->revision);
    return SKS_OK;
}

static uint64_t newest(const struct cursor *base, bool backward, const sks_slice *limit)
{
    (void)backward;
    (void)limit;
    return memtable_newest(((const struct memtable_cursor *)base)->memtable);
}

static void destroy(struct cursor *base)
{
    free(base);
}

struct cursor *memtable_cursor(struct memtable *memtable, uint64_t ceiling)
{
    static const struct cursor_type type = {seek, step, older, newest, destroy};
    struct memtable_cursor *cursor = malloc(sizeof *cursor);
    if (cursor == NULL)
        return NULL;
    cursor->base = (struct cursor){.type = &type, .ceiling = ceiling};
    cursor->memtable = memtable;
    cursor->list = memtable_list(memtable);
    cursor->path.height = 0;
    return &cursor->base;
}
