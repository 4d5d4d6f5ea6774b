/* The cursor over a memtable. Writers may be inserting meanwhile, but only above the cursor's
 * ceiling.
 *
 * An old reader meets long runs of hidden keys, which have no revision that it may see. The first
 * reader to cross such a run notes the fact in the tall nodes on its way (point_hidden_ceiling).
 * Later readers then skip ahead by the highest links of those nodes.
 */
#include <stdlib.h>

#include "memtable/memtable.h"
#include "memtable/points.h"

/* How many hidden keys a move passes before it pauses (iter/cursor.h). */
enum { PATIENCE = 8 };

struct memtable_cursor {
    struct cursor base;
    struct memtable *memtable;
    struct skiplist *list;
    struct node *node;
    struct record *record; /* It is NULL while the cursor is paused. */
    /* Nodes have no backward links. While the cursor goes backwards, this is the path to the key
     * after its own, from which the previous node is found in a few steps. */
    struct path path;
    bool path_is_current;
    /* For each level below `crossed_height`, the last node of that level among the hidden keys that
     * the cursor is crossing. */
    struct node *crossed[SKIPLIST_LEVELS];
    unsigned crossed_height;
    bool crossing_backward;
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

static struct node *highest_successor(struct node *node)
{
    return link_node(atomic_load(node_link(node, node->height - 1U)));
}

/* The caller must ask this before it loads the link. Inserts only shorten a link, so the note also
 * holds for a link that is loaded later. */
static bool is_known_hidden(const struct memtable_cursor *cursor, struct node *node)
{
    return node->height >= POINT_TALL && node != cursor->list->head &&
           atomic_load(point_hidden_ceiling(node)) >= MAX(cursor->base.ceiling, 1);
}

/* Notes that all nodes from `from` to `to` are hidden. If readers race, the lower ceiling may win,
 * which is still true. */
static void note_hidden(const struct memtable_cursor *cursor, struct node *from, unsigned level,
                        const struct node *to)
{
    if (from->height == level + 1 && highest_successor(from) == to &&
        atomic_load(point_hidden_ceiling(from)) < cursor->base.ceiling)
        atomic_store(point_hidden_ceiling(from), cursor->base.ceiling);
}

/* Records that the cursor has crossed a hidden node, and notes each link that it has now crossed in
 * full. */
static void note_crossed(struct memtable_cursor *cursor, struct node *node, bool backward)
{
    if (cursor->crossing_backward != backward)
        cursor->crossed_height = 0;
    cursor->crossing_backward = backward;
    for (unsigned level = POINT_TALL - 1; level < node->height; level++) {
        struct node *last = level < cursor->crossed_height ? cursor->crossed[level] : NULL;
        if (last != NULL)
            note_hidden(cursor, backward ? node : last, level, backward ? last : node);
        cursor->crossed[level] = node;
    }
    cursor->crossed_height = MAX(cursor->crossed_height, node->height);
}

/* Starting from a hidden node, this returns the next node that may be visible. */
static struct node *leap_over_hidden(struct memtable_cursor *cursor, struct node *node,
                                     bool backward)
{
    if (!backward)
        return is_known_hidden(cursor, node) ? highest_successor(node) : node_next(node);
    struct node *before = previous(cursor, node);
    struct path *path = &cursor->path;
    for (unsigned level = path->height; level-- >= POINT_TALL;) {
        struct node *start = path->before[level];
        if (start->height == level + 1 && is_known_hidden(cursor, start) &&
            highest_successor(start) == path->after[level]) {
            while (level-- > 0)
                path->before[level] = start;
            return start;
        }
    }
    return before;
}

static void load_revision(struct memtable_cursor *cursor)
{
    struct revision *revision = &cursor->base.revision;
    if (cursor->record != NULL)
        record_read(cursor->record, revision);
    else
        *revision = (struct revision){.is_tombstone = true};
    cursor->base.key =
        revision->spelling.data != NULL ? revision->spelling : node_key(cursor->node);
}

/* Moves to `node`, or to the first node beyond it that has a revision to show. It pauses after a
 * few hidden nodes. */
static sks_status find_visible(struct memtable_cursor *cursor, struct node *node, bool backward)
{
    for (unsigned passed = 0; node != NULL; node = leap_over_hidden(cursor, node, backward)) {
        if (!backward)
            prefetch_ahead(node);
        cursor->record = chain_find(node, cursor->base.ceiling);
        if (cursor->record != NULL)
            cursor->crossed_height = 0;
        else
            note_crossed(cursor, node, backward);
        if (cursor->record != NULL || ++passed == PATIENCE) {
            cursor->node = node;
            load_revision(cursor);
            return SKS_OK;
        }
    }
    return SKS_NOT_FOUND;
}

static sks_status seek(struct cursor *base, sks_relation relation, const sks_slice *key)
{
    struct memtable_cursor *cursor = self(base);
    cursor->path_is_current = false;
    cursor->crossed_height = 0;
    return find_visible(cursor, skiplist_find(cursor->list, relation, key),
                        relation_is_backward(relation));
}

static sks_status step(struct cursor *base, bool backward)
{
    struct memtable_cursor *cursor = self(base);
    cursor->path_is_current &= backward;
    if (cursor->record == NULL)
        return find_visible(cursor, leap_over_hidden(cursor, cursor->node, backward), backward);
    return find_visible(cursor, backward ? previous(cursor, cursor->node) : node_next(cursor->node),
                        backward);
}

static sks_status older(struct cursor *base)
{
    struct memtable_cursor *cursor = self(base);
    struct record *record = cursor->record != NULL ? atomic_load(&cursor->record->older) : NULL;
    if (record == NULL)
        return SKS_NOT_FOUND;
    cursor->record = record;
    load_revision(cursor);
    return SKS_OK;
}

static sks_status skip(struct cursor *base, bool backward, const sks_slice *limit,
                       uint64_t sequence)
{
    const uint64_t newest = MIN(memtable_newest(self(base)->memtable), base->ceiling);
    return newest > sequence ? step(base, backward) : cursor_pass_limit(base, backward, limit);
}

static void destroy(struct cursor *base)
{
    free(base);
}

struct cursor *memtable_cursor(struct memtable *memtable, uint64_t ceiling)
{
    static const struct cursor_type type = {seek, step, older, skip, destroy, NULL};
    struct memtable_cursor *cursor = malloc(sizeof *cursor);
    if (cursor == NULL)
        return NULL;
    cursor->base = (struct cursor){.type = &type, .ceiling = ceiling};
    cursor->memtable = memtable;
    cursor->list = memtable_list(memtable);
    cursor->path.height = 0;
    cursor->crossing_backward = false;
    return &cursor->base;
}
