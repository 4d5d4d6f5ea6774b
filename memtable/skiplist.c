#include "memtable/skiplist.h"

#include "base/os/random.h"

struct node *node_init(void *memory, unsigned height, sks_slice key, void *value)
{
    assert(height <= SKIPLIST_LEVELS && key.size <= UINT32_MAX);
    struct node *node = (void *)((uint8_t *)memory + height * sizeof(skiplist_link));
    atomic_init(&node->value, value);
    node->key_size = (uint32_t)key.size;
    node->height = (uint16_t)height;
    atomic_init(&node->half_settled, false);
    node->trailer_size = 0;
    slice_copy(node->key, key);
    return node;
}

void skiplist_init(struct skiplist *list, const struct order *order)
{
    list->order = *order;
    atomic_init(&list->height, 1);
    list->head = node_init(list->head_memory, SKIPLIST_LEVELS, slice_of(NULL, 0), NULL);
    for (unsigned level = 0; level < SKIPLIST_LEVELS; level++)
        atomic_init(node_link(list->head, level), 0);
}

static bool swap_link(struct node *node, unsigned level, struct node *from, struct node *to)
{
    uintptr_t expected = (uintptr_t)from;
    return atomic_compare_exchange_strong(node_link(node, level), &expected, (uintptr_t)to);
}

/* Prefetches the nodes that a search standing on `node` may visit next. */
static ALWAYS_INLINE void prefetch_choices(struct node *node, unsigned level, size_t key_size)
{
    enum { LEVELS_AHEAD = 4 };
    for (unsigned down = 0; down <= LEVELS_AHEAD && down <= level; down++)
        prefetch_node(atomic_load_explicit(node_link(node, level - down), memory_order_relaxed),
                      level - down, key_size);
}

enum descent { KEY_ABSENT, KEY_FOUND, START_OVER };

/* Walks down the list from the node `before`, starting at the level below `top`. The walk gives up
 * if the node that it stands on is being removed. The function is inlined so that the bytewise
 * order gets a loop of its own. */
static ALWAYS_INLINE enum descent descend(const struct order *order, const sks_slice *sought,
                                          struct node *before, unsigned top, struct path *path)
{
    const sks_slice key = sought != NULL ? *sought : slice_of(NULL, 0);
    const struct node *compared = NULL;
    int difference = -1; /* The result of comparing `compared` with the key. */
    for (unsigned level = top; level-- > 0;) {
        const uintptr_t first = atomic_load(node_link(before, level));
        if (link_is_marked(first))
            return START_OVER;
        struct node *after = link_node(first);
        while (after != NULL) {
            const uintptr_t next = atomic_load(node_link(after, level));
            if (link_is_marked(next)) {
                if (!swap_link(before, level, after, link_node(next)))
                    return START_OVER;
            } else {
                if (after == compared)
                    break;
                const int order_of =
                    sought != NULL ? order_compare(order, node_key(after), key) : -1;
                if (order_of >= 0) {
                    compared = after;
                    difference = order_of;
                    break;
                }
                before = after;
                prefetch_choices(before, level, key.size);
            }
            after = link_node(next);
        }
        path->before[level] = before;
        path->after[level] = after;
    }
    return difference == 0 && path->after[0] == compared ? KEY_FOUND : KEY_ABSENT;
}

/* Begins a descent in the bytewise order, comparing only the first eight bytes of each key. The
 * walk stops at a tie, a shorter key, a marked link or the end of the search. Sets `*start` to the
 * node from which descend() must go on, and returns the number of levels that are left.
 *
 * A search of a list that fits in the processor's cache spends its time on mispredicted branches.
 * So this walk loads both the link to the right and the link below, and selects one with a mask. */
static unsigned descend_by_heads(sks_slice key, struct node **start, unsigned top,
                                 struct path *path)
{
    const uint64_t head = slice_head(key, 0);
    struct node *before = *start;
    size_t level = top - 1;
    for (uintptr_t link = atomic_load(node_link(before, level)); !link_is_marked(link);) {
        struct node *after = link_node(link);
        uintptr_t right = 0;
        uintptr_t onward = 0; /* All its bits are set if the walk moves right. */
        if (after != NULL) {
            right = atomic_load(node_link(after, level));
            const uint64_t own = after->key_size >= sizeof head ? load_sortable(after->key) : head;
            if (own == head || link_is_marked(right))
                break;
            onward = -(uintptr_t)(own < head);
            /* This keeps the compiler from turning the mask into a branch. */
            __asm__("" : "+r"(onward));
        }
        if ((level | onward) == 0)
            break;
        path->before[level] = before;
        path->after[level] = after;
        const uintptr_t down = atomic_load(node_link(before, level - (level > 0)));
        before = link_node((link & onward) | ((uintptr_t)before & ~onward));
        link = (right & onward) | (down & ~onward);
        level += ~onward;
    }
    *start = before;
    return (unsigned)level + 1;
}

static struct node *search_from(struct skiplist *list, const sks_slice *key, struct node *start,
                                unsigned top, struct path *path)
{
    enum { SMALL_HEIGHT = 12 }; /* A list of this height has about 2,000 nodes. */
    const struct order bytewise = {0};
    const bool is_bytewise = order_is_bytewise(&list->order) && key != NULL;
    if (is_bytewise && top == path->height && top <= SMALL_HEIGHT)
        top = descend_by_heads(*key, &start, top, path);
    for (;;) {
        const enum descent result = is_bytewise ? descend(&bytewise, key, start, top, path)
                                                : descend(&list->order, key, start, top, path);
        if (result != START_OVER)
            return result == KEY_FOUND ? path->after[0] : NULL;
        start = list->head;
        const unsigned hint = atomic_load_explicit(&list->height, memory_order_relaxed);
        top = path->height = MAX(path->height, hint);
    }
}

struct node *skiplist_search(struct skiplist *list, const sks_slice *key, unsigned height,
                             struct path *path)
{
    const unsigned hint = atomic_load_explicit(&list->height, memory_order_relaxed);
    path->height = MAX(height, hint);
    return search_from(list, key, list->head, path->height, path);
}

struct node *skiplist_search_below(struct skiplist *list, const sks_slice *key, unsigned level,
                                   struct path *path)
{
    if (level >= path->height)
        return skiplist_search(list, key, level, path);
    return search_from(list, key, path->before[level], level, path);
}

struct node *skiplist_search_from(struct skiplist *list, const sks_slice *key, struct node *start,
                                  struct path *path)
{
    return search_from(list, key, start, path->height, path);
}

/* Advances a search by one comparison, and prefetches the node for the next comparison. Returns
 * false when the search has ended. The processor cannot predict whether a search moves right or
 * down, so the choice is computed without a branch. */
static ALWAYS_INLINE bool advance(const struct order *order, struct search *search)
{
    struct path *path = &search->path;
    unsigned level = search->level;
    struct node *const choices[] = {path->before[level], path->after[level]};
    const int difference =
        choices[1] != NULL ? order_compare(order, node_key(choices[1]), search->key) : 1;
    const unsigned onward = difference < 0;
    if (level + onward == 0) {
        search->found = difference == 0 ? choices[1] : NULL;
        return false;
    }
    search->level = level += onward - 1;
    path->before[level] = choices[onward];
    path->after[level] = link_node(atomic_load(node_link(choices[onward], level)));
    prefetch_node((uintptr_t)path->after[level], level, search->key.size);
    return true;
}

static ALWAYS_INLINE void advance_all(const struct order *order, struct search **unfinished,
                                      size_t count)
{
    while (count > 0)
        for (size_t i = count; i-- > 0;)
            if (!advance(order, unfinished[i]))
                unfinished[i] = unfinished[--count];
}

void skiplist_search_together(struct skiplist *list, struct search *searches, size_t count)
{
    assert(count <= SEARCHES_TOGETHER);
    const unsigned height = atomic_load_explicit(&list->height, memory_order_relaxed);
    struct search *unfinished[SEARCHES_TOGETHER];
    for (size_t i = 0; i < count; i++) {
        struct search *search = unfinished[i] = &searches[i];
        search->level = height - 1;
        search->path.height = height;
        search->path.before[height - 1] = list->head;
        search->path.after[height - 1] = link_node(atomic_load(node_link(list->head, height - 1)));
    }
    if (order_is_bytewise(&list->order))
        advance_all(&(const struct order){0}, unfinished, count);
    else
        advance_all(&list->order, unfinished, count);
}

/* Unlinks the marked nodes that follow `node` at level 0, and returns the link that is left. A
 * search stops at its own key and would leave those nodes linked, so the caller would have to wait
 * for the thread that removes them. */
static uintptr_t link_past_marked(struct node *node)
{
    for (;;) {
        const uintptr_t link = atomic_load(node_link(node, 0));
        if (link == 0 || link_is_marked(link))
            return link;
        const uintptr_t next = atomic_load(node_link(link_node(link), 0));
        if (!link_is_marked(next))
            return link;
        swap_link(node, 0, link_node(link), link_node(next));
    }
}

struct node *skiplist_find(struct skiplist *list, sks_relation relation, const sks_slice *key)
{
    if (key == NULL && !relation_is_backward(relation))
        return link_node(link_past_marked(list->head));
    for (;;) {
        struct path path;
        struct node *equal = skiplist_search(list, key, 1, &path);
        if (equal != NULL && !relation_is_strict(relation))
            return equal;
        if (relation_is_backward(relation))
            return path.before[0] != list->head ? path.before[0] : NULL;
        if (equal == NULL)
            return path.after[0];
        /* A marked node's successor may be a new node with the same key. */
        const uintptr_t next = link_past_marked(equal);
        if (!link_is_marked(next))
            return link_node(next);
    }
}

/* Returns whether two or more nodes have `level` as their top level between the taller nodes on
 * either side of the path. */
static bool is_crowded(struct skiplist *list, const struct path *path, unsigned level)
{
    struct node *start = level + 1 < path->height ? path->before[level + 1] : list->head;
    const struct node *end = link_node(atomic_load(node_link(start, level + 1)));
    struct node *first = link_node(atomic_load(node_link(start, level)));
    return first != end && first != NULL && link_node(atomic_load(node_link(first, level))) != end;
}

unsigned skiplist_choose_height(struct skiplist *list, const struct path *path)
{
    enum { DIE_BITS = 3, SIDES = 1 << DIE_BITS, THROWS = 64 / DIE_BITS };
    uint64_t dice = 0;
    unsigned level = 0;
    for (; level + 1 < SKIPLIST_LEVELS; level++, dice >>= DIE_BITS) {
        if (level % THROWS == 0)
            dice = thread_random();
        const unsigned chances = is_crowded(list, path, level) ? SIDES - 1 : 1;
        if (dice % SIDES >= chances)
            break;
    }
    return level + 1;
}

/* Links an inserted node at one upper level. Returns false if the node has been removed
 * meanwhile. */
static bool link_upper(struct skiplist *list, struct node *node, unsigned level, struct path *path)
{
    const sks_slice key = node_key(node);
    for (;; skiplist_search(list, &key, node->height, path)) {
        struct node *after = path->after[level];
        uintptr_t own = atomic_load(node_link(node, level));
        if (link_is_marked(own))
            return false;
        /* A successor with the same key is a removed node, and has been marked by now. Linking in
         * front of that node would hide it from its remover's search. Search again instead, which
         * unlinks the removed node. */
        if (after != NULL && link_is_marked(atomic_load(node_link(after, level))))
            continue;
        if (own != (uintptr_t)after &&
            !atomic_compare_exchange_strong(node_link(node, level), &own, (uintptr_t)after))
            return false;
        if (swap_link(path->before[level], level, after, node))
            return true;
    }
}

static void raise_height(struct skiplist *list, unsigned height)
{
    for (unsigned hint = atomic_load(&list->height); height > hint;)
        if (atomic_compare_exchange_weak(&list->height, &hint, height))
            return;
}

struct node *skiplist_insert(struct skiplist *list, struct node *node, struct path *path)
{
    const sks_slice key = node_key(node);
    for (bool usable = path->height >= node->height;; usable = false) {
        struct node *equal = usable ? NULL : skiplist_search(list, &key, node->height, path);
        if (equal != NULL)
            return equal;
        for (unsigned level = 0; level < node->height; level++)
            atomic_init(node_link(node, level), (uintptr_t)path->after[level]);
        /* This exchange is the linearization point of the insert. It pairs with the loads in
         * descend() and node_next(), so a thread that finds the node also sees the node's key,
         * value and links. */
        if (swap_link(path->before[0], 0, path->after[0], node))
            break;
    }
    for (unsigned level = 1; level < node->height && link_upper(list, node, level, path);)
        level++;
    raise_height(list, node->height);
    return node;
}

/* Returns false if another thread has linked the node at this level.
 *
 * The node's own link is read before its place is sought, and is changed only if it still has that
 * value. So the link only ever moves to a nearer successor, and a thread that has fallen behind
 * cannot change the link once the node is in the list. */
static bool link_level(const struct order *order, struct node *node, unsigned level,
                       struct node *before)
{
    for (;;) {
        uintptr_t own = atomic_load(node_link(node, level));
        struct node *after;
        while ((after = link_node(atomic_load(node_link(before, level)))) != NULL &&
               after != node && order_compare(order, node_key(after), node_key(node)) < 0)
            before = after;
        if (after == node)
            return false;
        if (level > 0)
            atomic_store_explicit(node_link(node, level), (uintptr_t)after, memory_order_release);
        else if (own != (uintptr_t)after &&
                 !atomic_compare_exchange_strong(node_link(node, 0), &own, (uintptr_t)after))
            continue;
        if (swap_link(before, level, after, node))
            return true;
    }
}

bool skiplist_link_shared(struct skiplist *list, struct node *node, struct node *const *before)
{
    if (!link_level(&list->order, node, 0, before[0]))
        return false;
    for (unsigned level = 1; level < node->height; level++)
        link_level(&list->order, node, level, before[level]);
    raise_height(list, node->height);
    return true;
}

void skiplist_append(struct skiplist *list, struct node *node, struct path *tails)
{
    for (unsigned level = 0; level < node->height; level++) {
        atomic_init(node_link(node, level), 0);
        atomic_init(node_link(tails->before[level], level), (uintptr_t)node);
        tails->before[level] = node;
    }
    raise_height(list, node->height);
}

void skiplist_mark(struct node *node)
{
    assert(value_is_removed(atomic_load_explicit(&node->value, memory_order_relaxed)));
    for (unsigned level = node->height; level-- > 0;)
        atomic_fetch_or(node_link(node, level), 1);
}

/* Lowers the list's height when the top levels are empty, like tryReduceLevel in Java. An inserter
 * links a level and then reads the height. This function lowers the height and then reads the link.
 * So at least one of the two threads sees that the level is in use. */
static void lower_height(struct skiplist *list)
{
    unsigned height = atomic_load(&list->height);
    for (; height > 1 && atomic_load(node_link(list->head, height - 1)) == 0; height--) {
        if (!atomic_compare_exchange_strong(&list->height, &height, height - 1))
            return;
        if (atomic_load(node_link(list->head, height - 1)) != 0) {
            raise_height(list, height);
            return;
        }
    }
}

/* Unlinks a marked node from the top level down, along the path by which the node was found.
 * With no path, the node is expected right after the head. Returns false if the node is no
 * longer there. */
static bool unlink_along(struct skiplist *list, struct node *node, const struct path *path)
{
    if (path != NULL && path->height < node->height)
        return false;
    for (unsigned level = node->height; level-- > 0;) {
        struct node *before = path != NULL ? path->before[level] : list->head;
        struct node *next = link_node(atomic_load(node_link(node, level)));
        if (atomic_load(node_link(before, level)) != (uintptr_t)node ||
            !swap_link(before, level, node, next))
            return false;
    }
    return true;
}

bool skiplist_settle(struct skiplist *list, struct node *node, const struct path *path)
{
    /* This exchange pairs with the one that the other of the inserter and the remover makes. The
     * second thread sees all the links or marks of the first. */
    if (!atomic_exchange(&node->half_settled, true))
        return false;
    if (!unlink_along(list, node, path)) {
        const sks_slice key = node_key(node);
        struct path unused;
        skiplist_search(list, &key, node->height, &unused);
    }
    lower_height(list);
    return true;
}
