#include "memtable/memtable.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/hash.h"
#include "base/references.h"
#include "base/thread.h"
#include "memtable/chain.h"
#include "memtable/hash_index.h"

enum { WRITE_AHEAD = 8 * CACHE_LINE, HUGE_PAGES_FROM = 64 << 10 };

/* Memory for range deletes, whose sets grow by amounts that cannot be measured ahead. */
struct annex {
    struct annex *next;
    struct range_set *layer;
    struct range_delete deletes[]; /* then their keys */
};

struct memtable {
    /* What readers and inserters use. It hardly changes, so it stays in every core's cache. */
    struct skiplist list;
    struct hash_index index;
    _Atomic(const struct range_set *) ranges;
    atomic_bool frozen;
    uint64_t identity; /* never reused, unlike the address */
    _Atomic uint64_t oldest;
    struct arena *arena;
    struct arena_pool *pool;
    size_t size, points_max;

    /* Changed in a writer's turn. The atomics are read by anyone, as mere figures. */
    _Alignas(CACHE_LINE) struct memtable_tally tally;
    _Atomic uint64_t newest;
    _Atomic size_t bytes;
    uint64_t last_sequence;
    struct annex *annexes;

    _Alignas(CACHE_LINE) _Atomic size_t references;
};

/* Where this thread last inserted. Ascending keys start from here instead of from the top. */
static _Thread_local struct {
    uint64_t memtable;
    struct path path;
    struct hash_index index; /* only to prefetch from, as the memtable may be gone */
} finger;

bool memtable_measure(struct memtable_batch *batch, sks_slice writes)
{
    *batch = (struct memtable_batch){.writes = writes, .random = thread_random()};
    struct memtable_tally *tally = &batch->tally;
    uint64_t random = batch->random;
    struct parser parser = parser_of(writes);
    for (struct write write; write_parse(&parser, &write);) {
        if (!write_is_point(&write)) {
            tally->ranges++;
            tally->bytes += sizeof(struct range_delete) + 2 * write.key.size + write.value.size;
            batch->has_prefix |= write.kind == WRITE_PREFIX && write.key.size > 0;
            continue;
        }
        if (tally->points++ == 0) {
            batch->first_hash = hash_bytes(write.key);
            hash_index_prefetch(&finger.index, batch->first_hash);
        }
        tally->deletes += write.kind == WRITE_DELETE;
        tally->earliest_expiry_ms = expiry_earlier(tally->earliest_expiry_ms, write.expiry_ms);
        tally->latest_expiry_ms = MAX(tally->latest_expiry_ms, write.expiry_ms);
        batch->node_bytes += node_size(node_random_height(random_next(&random)), write.key.size);
        batch->record_bytes += record_size(&write);
    }
    tally->bytes += batch->node_bytes + batch->record_bytes;
    return !parser.failed;
}

struct memtable *memtable_create(const struct order *order, struct arena_pool *pool, size_t size,
                                 const struct memtable_batch *first)
{
    static _Atomic uint64_t created;
    size = round_up(MAX(size, first->tally.bytes), 8);
    /* Entries take 64 bytes or more, bar the very smallest, which may fill the index first. */
    size_t slots = 16;
    while (slots < size / 64 || slots / 4 * 3 < first->tally.points)
        slots *= 2;
    const size_t span = size + slots * sizeof(uint32_t);
    const bool indexed = order->hashable && span < HASH_INDEX_SPAN_MAX;
    struct memtable *memtable = aligned_alloc(CACHE_LINE, sizeof *memtable);
    struct arena *arena = memtable != NULL ? arena_create(pool, indexed ? span : size) : NULL;
    if (arena == NULL) {
        free(memtable);
        return NULL;
    }
    *memtable = (struct memtable){.identity = atomic_fetch_add(&created, 1) + 1,
                                  .arena = arena,
                                  .pool = pool,
                                  .size = size,
                                  .points_max = slots / 4 * 3,
                                  .references = 1};
    skiplist_init(&memtable->list, order);
    if (indexed)
        hash_index_init(&memtable->index, arena_take_zeros(arena, span - size), slots, span);
    return memtable;
}

void memtable_retain(struct memtable *memtable)
{
    reference_take(&memtable->references);
}

void memtable_release(struct memtable *memtable)
{
    if (memtable == NULL || !reference_drop(&memtable->references))
        return;
    while (memtable->annexes != NULL) {
        struct annex *annex = memtable->annexes;
        memtable->annexes = annex->next;
        free(annex->layer);
        free(annex);
    }
    arena_destroy(memtable->arena, memtable->pool);
    free(memtable);
}

bool memtable_fits(const struct memtable *memtable, const struct memtable_batch *batch)
{
    return memtable != NULL && !memtable_is_frozen(memtable) &&
           memtable->tally.bytes + batch->tally.bytes <= memtable->size &&
           memtable->tally.points + batch->tally.points <= memtable->points_max;
}

static sks_status prepare_ranges(struct memtable *memtable, struct memtable_batch *batch)
{
    const size_t count = batch->tally.ranges;
    struct annex *annex =
        malloc(sizeof *annex + batch->tally.bytes - batch->node_bytes - batch->record_bytes);
    if (annex == NULL)
        return fail_memory();
    struct range_delete *delete = annex->deletes;
    uint8_t *keys = (uint8_t *)(annex->deletes + count);
    struct parser parser = parser_of(batch->writes);
    uint64_t sequence = batch->sequence;
    for (struct write write; write_parse(&parser, &write); sequence++) {
        if (write_is_point(&write))
            continue;
        const struct range range = write.kind == WRITE_PREFIX
                                       ? range_copy_prefix(write.key, &keys)
                                       : range_copy((struct range){write.key, write.value}, &keys);
        *delete ++ = (struct range_delete){range, sequence};
    }
    annex->layer =
        range_set_add(memtable_ranges(memtable), &memtable->list.order, annex->deletes, count);
    if (annex->layer == NULL) {
        free(annex);
        return fail_memory();
    }
    annex->next = memtable->annexes;
    memtable->annexes = annex;
    batch->ranges = annex->layer;
    batch->tally.bytes += range_layer_size(annex->layer->count);
    return SKS_OK;
}

sks_status memtable_prepare(struct memtable *memtable, struct memtable_batch *batch,
                            uint64_t sequence)
{
    batch->sequence = sequence;
    return batch->tally.ranges > 0 ? prepare_ranges(memtable, batch) : SKS_OK;
}

void memtable_reserve(struct memtable *memtable, struct memtable_batch *batch)
{
    struct memtable_tally *tally = &memtable->tally;
    batch->nodes = arena_take_bottom(memtable->arena, batch->node_bytes);
    batch->records = arena_take_top(memtable->arena, batch->record_bytes);
    /* Relaxed: whoever is shown these sequences learns of them through a later release. */
    if (memtable->last_sequence == 0)
        atomic_store_explicit(&memtable->oldest, batch->sequence, memory_order_relaxed);
    memtable->last_sequence = batch->sequence + memtable_batch_count(batch) - 1;
    if (batch->tally.points > 0)
        atomic_store_explicit(&memtable->newest, memtable->last_sequence, memory_order_relaxed);
    tally->points += batch->tally.points;
    tally->deletes += batch->tally.deletes;
    tally->ranges += batch->tally.ranges;
    tally->earliest_expiry_ms =
        expiry_earlier(tally->earliest_expiry_ms, batch->tally.earliest_expiry_ms);
    tally->latest_expiry_ms = MAX(tally->latest_expiry_ms, batch->tally.latest_expiry_ms);
    tally->bytes += batch->tally.bytes;
    if (tally->bytes >= HUGE_PAGES_FROM && !memtable->arena->huge)
        arena_enlarge_pages(memtable->arena);
    atomic_store_explicit(&memtable->bytes, tally->bytes, memory_order_relaxed);
    if (batch->ranges != NULL) /* pairs with the load in memtable_ranges() */
        atomic_store(&memtable->ranges, batch->ranges);
}

/* Leaves the path to `key` in the finger, and returns the key's node or NULL. */
static struct node *search_near(struct memtable *memtable, sks_slice key, struct path *path)
{
    enum { NEAR_LEVEL = 3 };
    struct skiplist *list = &memtable->list;
    const bool ours = finger.memtable == memtable->identity;
    finger.memtable = memtable->identity;
    finger.index = memtable->index;
    if (!ours || path->before[0] == list->head ||
        order_compare(&list->order, node_key(path->before[0]), key) >= 0)
        return skiplist_search(list, &key, NEAR_LEVEL + 1, path);
    /* A level's bracket may be stale. That costs only a failed swap and a new search. */
    for (unsigned level = 1; level <= NEAR_LEVEL; level += NEAR_LEVEL - 1) {
        const struct node *after = level < path->height ? path->after[level] : list->head;
        if (after == NULL ||
            (after != list->head && order_compare(&list->order, node_key(after), key) > 0))
            return skiplist_search_below(list, &key, level, path);
    }
    return skiplist_search(list, &key, NEAR_LEVEL + 1, path);
}

static void add_point(struct memtable *memtable, sks_slice key, uint64_t hash, void *node_memory,
                      unsigned height, struct record *record)
{
    const bool indexed = memtable->index.slots != NULL;
    struct node *node = indexed ? hash_index_find(&memtable->index, hash, key) : NULL;
    if (node != NULL) {
        chain_splice(node, record);
        return;
    }
    struct path *path = &finger.path;
    struct node *ours = NULL;
    node = search_near(memtable, key, path);
    if (node == NULL) {
        ours = node_init(node_memory, height, key, record);
        node = skiplist_insert(&memtable->list, ours, path);
    }
    if (node != ours)
        chain_splice(node, record);
    else
        for (unsigned level = 0; level < height; level++)
            path->before[level] = ours;
    /* Also for another writer's node: our write may become visible before that one indexes it. */
    if (indexed)
        hash_index_add(&memtable->index, hash, node);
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

void memtable_add(struct memtable *memtable, const struct memtable_batch *batch)
{
    uint8_t *nodes = batch->nodes;
    uint8_t *records = batch->records + batch->record_bytes;
    uint64_t random = batch->random;
    uint64_t sequence = batch->sequence - 1;
    uint64_t next_hash = batch->first_hash;
    struct parser parser = parser_of(batch->writes);
    struct write next;
    for (bool more = next_point(&parser, &next, &sequence); more;) {
        const sks_slice key = next.key;
        const uint64_t hash = next_hash;
        records -= record_size(&next);
        /* The swap that links a node waits for our stores, so their lines are fetched ahead. */
        for (size_t at = 0; at < 3 * (size_t)CACHE_LINE; at += CACHE_LINE)
            __builtin_prefetch(records - WRITE_AHEAD + at, 1);
        __builtin_prefetch(nodes + WRITE_AHEAD / 2, 1);
        struct record *record = record_init(records, &next, sequence);
        more = next_point(&parser, &next, &sequence);
        if (more) {
            next_hash = hash_bytes(next.key);
            hash_index_prefetch(&memtable->index, next_hash);
        }
        const unsigned height = node_random_height(random_next(&random));
        add_point(memtable, key, hash, nodes, height, record);
        nodes += node_size(height, key.size);
    }
}

sks_status memtable_apply(struct memtable *memtable, struct memtable_batch *batch,
                          uint64_t sequence)
{
    TRY(memtable_prepare(memtable, batch, sequence));
    memtable_reserve(memtable, batch);
    memtable_add(memtable, batch);
    return SKS_OK;
}

void memtable_freeze(struct memtable *memtable)
{
    /* Pairs with the load in memtable_is_frozen(), after which the tally may be read. */
    atomic_store(&memtable->frozen, true);
}

bool memtable_is_frozen(const struct memtable *memtable)
{
    return atomic_load(&memtable->frozen);
}

const struct memtable_tally *memtable_tally(const struct memtable *memtable)
{
    return &memtable->tally;
}

uint64_t memtable_last_sequence(const struct memtable *memtable)
{
    return memtable->last_sequence;
}

uint64_t memtable_oldest(const struct memtable *memtable)
{
    return atomic_load_explicit(&memtable->oldest, memory_order_relaxed);
}

uint64_t memtable_newest(const struct memtable *memtable)
{
    return atomic_load_explicit(&memtable->newest, memory_order_relaxed);
}

size_t memtable_bytes(const struct memtable *memtable)
{
    return atomic_load_explicit(&memtable->bytes, memory_order_relaxed);
}

const struct range_set *memtable_ranges(const struct memtable *memtable)
{
    return atomic_load(&memtable->ranges);
}

void memtable_prefetch(const struct memtable *memtable, uint64_t hash)
{
    hash_index_prefetch(&memtable->index, hash);
}

bool memtable_get(struct memtable *memtable, sks_slice key, uint64_t hash, uint64_t ceiling,
                  struct revision *revision)
{
    if (node_next(memtable->list.head) == NULL) /* it may hold only range deletes */
        return false;
    struct path path;
    struct node *node = memtable->index.slots != NULL
                            ? hash_index_find(&memtable->index, hash, key)
                            : skiplist_search(&memtable->list, &key, 1, &path);
    const struct record *record = node != NULL ? chain_find(node, ceiling) : NULL;
    if (record != NULL)
        record_read(record, revision);
    return record != NULL;
}

struct skiplist *memtable_list(struct memtable *memtable)
{
    return &memtable->list;
}
