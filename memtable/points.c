#include "memtable/points.h"

#include "base/os/random.h"

enum {
    WRITE_AHEAD = 8 * CACHE_LINE,
    SLAB_HEIGHT = 3,
    SLAB_SIZE = 16 << 10,
    SLAB_UNIT = 1 << 16,
    /* The two small tiers of the hash index take one page and sixteen pages. */
    FIRST_TIER_SLOTS = 1024,
    TIER_GROWTH = 16,
    /* The link queue has one slot for this many of the index. */
    SLOTS_PER_QUEUED_NODE = 4,
    /* After this many rising keys in a row, a writer searches from its finger. */
    RISES_LEAST = 5,
    /* A reader that finds fewer nodes in the queue has the next writes bypass the queue. Groups so
     * small would only move the writers' searches to the readers. */
    READERS_GROUP_LEAST = 256,
    UNQUEUED_WRITES = 4096,
    SMALL_TIERS_SIZE = (FIRST_TIER_SLOTS + FIRST_TIER_SLOTS * TIER_GROWTH) * sizeof(uint32_t),
};

/* The finger is the path to this thread's last insert. A search for an ascending key starts from
 * there, and not from the top of the list. */
static _Thread_local struct finger {
    bool in_use;       /* A write is using it. Its comparator may write to another database. */
    uint64_t identity; /* The identity of the points that the path is in. */
    /* It is only prefetched from, because its memtable may have been freed. */
    struct hash_tier tier;
    struct path path;
    struct node *last; /* The node of the last write that was not an overwrite, or NULL. */
    unsigned rises;    /* How many such writes in a row had a higher key than the one before. */
} finger;

/* A write that has its record, and is not in the list yet. */
struct point {
    sks_slice key;
    uint64_t hash;
    struct record *record;
};

/* A small tier takes the nodes in a range of the arena. The range is so short that even the
 * smallest nodes fill only three quarters of the slots. */
static void init_index(struct points *points, size_t slots, size_t small_size, size_t span)
{
    uint8_t *zeros = arena_take_zeros(points->arena, small_size + slots * sizeof(uint32_t));
    uintptr_t end = (uintptr_t)zeros + small_size + slots * sizeof(uint32_t);
    for (size_t small = FIRST_TIER_SLOTS; small_size > 0 && small < slots / 2;
         small *= TIER_GROWTH) {
        end += small / 4 * 3 * node_size(1, 1);
        hash_index_add_tier(&points->index, zeros, small, span, end);
        zeros += small * sizeof(uint32_t);
        small_size -= small * sizeof(uint32_t);
    }
    hash_index_add_tier(&points->index, zeros, slots, span, UINTPTR_MAX);
}

bool points_init(struct points *points, const struct order *order, struct arena_pool *pool,
                 size_t size, size_t count)
{
    static _Atomic uint64_t created;
    /* Nearly all entries take 64 bytes or more. Smaller ones may fill the index before the
     * arena. */
    size_t slots = 16;
    while (slots < size / 64 || slots / 4 * 3 < count)
        slots *= 2;
    const size_t capacity = slots / 4 * 3;
    const size_t spare_links = capacity * POINT_SPARE_LINKS;
    const bool tiered =
        slots >= (size_t)TIER_GROWTH * FIRST_TIER_SLOTS && (pool == NULL || !pool->filling);
    const size_t small_size = tiered ? SMALL_TIERS_SIZE : 0;
    const size_t queue_capacity = MIN(slots / SLOTS_PER_QUEUED_NODE, LINK_QUEUE_CAPACITY_MAX);
    const size_t queue_size = queue_capacity * sizeof(uint64_t);
    const size_t index_size = queue_size + small_size + slots * sizeof(uint32_t);
    size += spare_links * sizeof(skiplist_link);
    const bool indexed = order->hashable && size + index_size < HASH_INDEX_SPAN_MAX;
    struct arena *arena = arena_create(pool, indexed ? size + index_size : size);
    if (arena == NULL)
        return false;
    *points = (struct points){.arena = arena,
                              .identity = atomic_fetch_add(&created, 1) + 1,
                              .capacity = capacity,
                              .dead_spans = {.keys = (const uint8_t *)arena},
                              .spare_links = (int64_t)spare_links};
    skiplist_init(&points->list, order);
    if (!indexed)
        return true;
    points->queue = (struct link_queue){&points->list, (uint8_t *)arena,
                                        (void *)arena_take_zeros(arena, queue_size),
                                        .capacity = queue_capacity};
    init_index(points, slots, small_size, size + index_size);
    return true;
}

uint64_t points_hash_and_prefetch(sks_slice key)
{
    const uint64_t hash = hash_secretly(key);
    hash_tier_prefetch(&finger.tier, hash);
    return hash;
}

static bool take_spare_links(struct points *points, int64_t count)
{
    return atomic_fetch_sub_explicit(&points->spare_links, count, memory_order_relaxed) >= count;
}

/* Every search passes through the tall nodes. If those were scattered among the others, each would
 * cost a TLB miss. So in a large memtable they are allocated together, from slabs. Returns NULL if
 * no slab has room. */
static uint8_t *take_from_slab(struct points *points, _Atomic uint64_t *slab, size_t size)
{
    uint64_t room = atomic_load_explicit(slab, memory_order_relaxed);
    while (room % SLAB_UNIT >= size)
        if (atomic_compare_exchange_weak(slab, &room, room + size * SLAB_UNIT - size))
            return (uint8_t *)points->arena + room / SLAB_UNIT;
    if (!points->arena->huge || size > SLAB_SIZE / 32 ||
        !take_spare_links(points, SLAB_SIZE / sizeof(skiplist_link)))
        return NULL;
    uint8_t *fresh = arena_take_bottom(points->arena, SLAB_SIZE);
    atomic_store(slab, (uint64_t)(fresh + size - (uint8_t *)points->arena) * SLAB_UNIT + SLAB_SIZE -
                           size);
    return fresh;
}

static struct node *make_node(struct points *points, const struct point *point, unsigned height)
{
    unsigned words = height + (height >= POINT_TALL);
    const int64_t extra = (int64_t)words - POINT_LINKS;
    uint8_t *memory = NULL;
    if (height >= SLAB_HEIGHT)
        memory = take_from_slab(points,
                                &points->slabs[MIN((height - SLAB_HEIGHT) / 2, POINT_SLABS - 1U)],
                                node_size(words, point->key.size));
    if (memory == NULL) {
        if (extra > 0 && !take_spare_links(points, extra))
            height = words = POINT_LINKS;
        memory = arena_take_bottom(points->arena, node_size(words, point->key.size));
        __builtin_prefetch(memory + WRITE_AHEAD / 2, 1);
    }
    struct node *node = node_init(memory + (words - height) * sizeof(skiplist_link), height,
                                  point->key, point->record);
    if (height >= POINT_TALL)
        atomic_init(point_hidden_ceiling(node), 0);
    for (unsigned level = 0; level < height; level++)
        atomic_init(node_link(node, level), 0);
    return node;
}

static ALWAYS_INLINE void note_write(struct points *points, const struct point *point,
                                     const struct node *node)
{
    if (dead_spans_need_writes(&points->dead_spans)) {
        const sks_slice key = node_key(node);
        dead_spans_note_write(&points->dead_spans, point->record->sequence, &key);
    }
}

/* Finishes a write to an indexed node. The node's maker may not have queued it yet, and this write
 * may become visible first. */
static ALWAYS_INLINE void overwrite(struct points *points, const struct point *point,
                                    struct node *node)
{
    chain_splice(node, point->record);
    if (atomic_load(&node->stage) == STAGE_INDEXED)
        link_alone(&points->list, node);
    note_write(points, point, node);
}

/* Makes and indexes a node. If another writer has just added the key, finishes the write and
 * returns NULL. */
static struct node *index_point(struct points *points, const struct point *point, unsigned height)
{
    struct node *ours = make_node(points, point, height);
    struct node *node = hash_index_add(&points->index, point->hash, ours);
    if (node != ours) {
        overwrite(points, point, node);
        return NULL;
    }
    note_write(points, point, node);
    return node;
}

/* Finishes a write after a search has given `path` and `found`. Afterwards the path leads to the
 * place just behind the key. */
static void link_point(struct points *points, const struct point *point, struct node *found,
                       struct path *path)
{
    struct node *ours = NULL;
    if (found != NULL) {
        chain_splice(found, point->record);
        note_write(points, point, found);
    } else if (points->index.count > 0) {
        ours = index_point(points, point, skiplist_choose_height(&points->list, path));
        if (ours != NULL && !link_along(&points->list, ours, path))
            ours = NULL; /* The thread that has linked the node may not have reached its upper
                            levels. */
    } else {
        ours = make_node(points, point, skiplist_choose_height(&points->list, path));
        found = skiplist_insert(&points->list, ours, path);
        note_write(points, point, found);
        if (found != ours) {
            chain_splice(found, point->record);
            ours = NULL;
        }
    }
    for (unsigned level = 0; ours != NULL && level < ours->height; level++)
        path->before[level] = ours;
}

/* Returns whether a write of a new key should go through the link queue. */
static bool should_queue(const struct points *points, const struct point *point, struct finger *own)
{
    if (points->queue.capacity == 0)
        return false;
    const bool rises = own->last != NULL &&
                       order_compare(&points->list.order, node_key(own->last), point->key) < 0;
    own->rises = rises ? MIN(own->rises + 1, RISES_LEAST) : 0;
    return own->rises < RISES_LEAST &&
           point->record->sequence >
               atomic_load_explicit(&points->unqueued_until, memory_order_relaxed);
}

/* Returns what link_queue_push() does. */
static bool queue_point(struct points *points, const struct point *point, struct finger *own)
{
    const uint64_t coins = thread_random() | UINT64_C(1) << (SKIPLIST_LEVELS - 1);
    own->last = index_point(points, point, 1 + (unsigned)__builtin_ctzll(coins));
    return own->last != NULL && link_queue_push(&points->queue, own->last);
}

void points_link_for_reader(struct points *points, const _Atomic uint64_t *newest)
{
    const size_t count = points->queue.capacity > 0 ? link_queue_drain(&points->queue) : 0;
    if (count > 0 && count < MIN(READERS_GROUP_LEAST, points->queue.capacity / 4))
        atomic_store_explicit(&points->unqueued_until,
                              atomic_load(newest) + MIN(UNQUEUED_WRITES, points->queue.capacity),
                              memory_order_relaxed);
}

/* Returns a low level at which the path encloses the key, or 0 if there is none. The path may be
 * out of date, which costs only a failed compare-and-swap and a new search. */
static unsigned enclosing_level(const struct skiplist *list, const struct path *path, sks_slice key)
{
    enum { NEAR = 1, FARTHER = 3 };
    if (path->height <= FARTHER || path->before[0] == list->head ||
        order_compare(&list->order, node_key(path->before[0]), key) >= 0)
        return 0;
    for (unsigned level = NEAR; level <= FARTHER; level += FARTHER - NEAR)
        if (path->after[level] == NULL ||
            order_compare(&list->order, node_key(path->after[level]), key) > 0)
            return level;
    return 0;
}

/* Adds a key that lies closely after the finger. For any other key it does nothing, and returns
 * false. */
static bool add_near(struct points *points, const struct point *point, struct path *path)
{
    const unsigned level = enclosing_level(&points->list, path, point->key);
    if (level > 0)
        link_point(points, point, skiplist_search_below(&points->list, &point->key, level, path),
                   path);
    return level > 0;
}

/* Adds keys that are far from the finger, and leaves the path to the last one in `last`. */
static void add_far(struct points *points, const struct point *group, size_t count,
                    struct path *last)
{
    if (count == 1) {
        link_point(points, group, skiplist_search(&points->list, &group->key, 1, last), last);
        return;
    }
    struct search searches[SEARCHES_TOGETHER];
    for (size_t i = 0; i < count; i++)
        searches[i].key = group[i].key;
    skiplist_search_together(&points->list, searches, count);
    for (size_t i = 0; i < count; i++)
        link_point(points, &group[i], searches[i].found, &searches[i].path);
    *last = searches[count - 1].path;
}

static struct node *last_on(const struct points *points, const struct path *path)
{
    return path->before[0] != points->list.head ? path->before[0] : NULL;
}

static ALWAYS_INLINE bool next_point(struct parser *parser, struct write *write, uint64_t *sequence)
{
    while (write_parse(parser, write)) {
        ++*sequence;
        if (write_is_point(write))
            return true;
    }
    return false;
}

bool points_add(struct points *points, sks_slice writes, uint64_t sequence, uint64_t first_hash,
                uint8_t *records, bool discards)
{
    struct finger nested;
    struct finger *own = finger.in_use ? &nested : &finger;
    if (own == &nested || own->identity != points->identity) {
        own->identity = points->identity;
        own->path.height = own->rises = 0;
        own->last = NULL;
    }
    const struct hash_tier *top = hash_index_top(&points->index);
    own->tier.slots = top->slots;
    own->tier.last = top->last;
    own->in_use = true;
    const bool spelled = !points->list.order.hashable;
    struct point far[SEARCHES_TOGETHER];
    size_t far_count = 0;
    bool wants_draining = false;
    struct parser parser = parser_of(writes);
    struct write next;
    uint64_t hash = first_hash;
    sequence--;
    for (bool more = next_point(&parser, &next, &sequence); more;) {
        records -= record_size(&next, spelled);
        /* The compare-and-swap that links a node waits for our earlier stores, so their cache lines
         * are fetched ahead. */
        for (size_t at = 0; at < 3 * (size_t)CACHE_LINE; at += CACHE_LINE)
            __builtin_prefetch(records - WRITE_AHEAD + at, 1);
        const struct point point = {next.key, hash,
                                    record_init(records, &next, sequence, spelled, discards)};
        more = next_point(&parser, &next, &sequence);
        if (more) {
            hash = hash_secretly(next.key);
            hash_tier_prefetch(top, hash);
        }
        /* Chains are sorted by sequence, so writes may be placed in any order. */
        struct node *known = hash_index_find(&points->index, point.hash, point.key);
        if (known != NULL)
            overwrite(points, &point, known);
        else if (should_queue(points, &point, own))
            wants_draining |= queue_point(points, &point, own);
        else if (add_near(points, &point, &own->path))
            own->last = last_on(points, &own->path);
        else
            far[far_count++] = point;
        if (far_count == SEARCHES_TOGETHER || (far_count > 0 && !more)) {
            add_far(points, far, far_count, &own->path);
            own->last = last_on(points, &own->path);
            far_count = 0;
        }
    }
    own->in_use = false;
    return wants_draining;
}
