#include "memtable/memtable.h"

#include <stdlib.h>

#include "base/os/clock.h"
#include "base/os/random.h"
#include "base/references.h"
#include "memtable/points.h"

enum {
    /* Huge pages take megabytes at once, which a small database should not pay. */
    HUGE_PAGES_FROM = 2 << 20,
    /* Memory is entered in the account before it is used, in steps between these two sizes. */
    ENTRY_STEP_LEAST = 4 << 10,
    ENTRY_STEP_MAX = 128 << 10,
};

/* The range tombstones of one batch. They lie outside the arena, because a set of them grows by an
 * amount that cannot be known beforehand. */
struct range_batch {
    struct range_batch *next;
    struct tombstone_set *set;
    struct range_tombstone tombstones[]; /* Their keys follow the array. */
};

struct memtable {
    struct points points;

    /* These hardly change, so they stay in every core's cache. */
    _Atomic(const struct tombstone_set *) ranges;
    atomic_bool frozen;
    _Atomic uint64_t oldest;
    struct arena_pool *pool;
    size_t size;
    bool is_enlarged; /* It was made larger than usual for its first batch. */

    /* These change only under the commit lock. Any thread may read the atomic ones, as approximate
     * figures. What every put changes comes first, and fits in one cache line. */
    _Alignas(CACHE_LINE) _Atomic uint64_t newest;
    _Atomic size_t bytes;
    uint64_t last_sequence;
    struct memtable_counts counts;
    _Atomic size_t large_value_bytes;
    struct range_batch *range_batches;
    struct origin origin;
    /* `memory` is the amount in the account. It is enough until the memtable holds
     * `entered_bytes`. */
    size_t entered_bytes, memory;

    _Alignas(CACHE_LINE) _Atomic size_t references;
};

_Static_assert(offsetof(struct memtable, counts.earliest_expiry_ms) <=
                   offsetof(struct memtable, newest) + CACHE_LINE,
               "a put writes to one cache line of the memtable's counts");

bool memtable_measure(struct memtable_batch *batch, const struct order *order, sks_slice commit)
{
    *batch = (struct memtable_batch){.commit = commit, .writes = commit_writes(commit)};
    struct memtable_counts *counts = &batch->counts;
    if (memtable_batch_has_position(batch)) /* Positions alone must not grow a log for ever. */
        counts->bytes = 2 * (size_t)POSITION_SIZE;
    struct parser parser = parser_of(batch->writes);
    for (struct write write; write_parse(&parser, &write);) {
        if (!write_is_point(&write)) {
            counts->ranges++;
            counts->bytes += sizeof(struct range_tombstone) + 2 * write.key.size + write.value.size;
            batch->has_prefix |= write.kind == WRITE_PREFIX && write.key.size > 0;
            continue;
        }
        if (counts->points++ == 0)
            batch->first_hash = points_hash_and_prefetch(write.key);
        counts->tombstones += write.kind == WRITE_DELETE;
        counts->large_value_bytes += write.value.size >= LARGE_VALUE_SIZE ? write.value.size : 0;
        counts->earliest_expiry_ms = expiry_earlier(counts->earliest_expiry_ms, write.expiry_ms);
        counts->latest_expiry_ms = MAX(counts->latest_expiry_ms, write.expiry_ms);
        batch->node_bytes += node_size(POINT_LINKS, write.key.size);
        batch->record_bytes += record_size(&write, !order->hashable);
    }
    counts->bytes += batch->node_bytes + batch->record_bytes;
    return !parser.failed;
}

struct memtable *memtable_create(const struct order *order, struct arena_pool *pool, size_t size,
                                 const struct memtable_batch *first)
{
    const bool is_enlarged = first->counts.bytes > size;
    size = round_up(MAX(size, first->counts.bytes), 8);
    struct memtable *memtable = allocate_lines(sizeof *memtable);
    if (memtable == NULL)
        return NULL;
    *memtable =
        (struct memtable){.pool = pool, .size = size, .is_enlarged = is_enlarged, .references = 1};
    if (!points_init(&memtable->points, order, pool, size, first->counts.points)) {
        free(memtable);
        return NULL;
    }
    return memtable;
}

static struct memory_account *account_of(const struct memtable *memtable)
{
    return memtable->pool != NULL ? memtable->pool->account : NULL;
}

void memtable_retain(struct memtable *memtable)
{
    reference_take(&memtable->references);
}

void memtable_release(struct memtable *memtable)
{
    if (memtable == NULL || !reference_drop(&memtable->references))
        return;
    while (memtable->range_batches != NULL) {
        struct range_batch *ranges = memtable->range_batches;
        memtable->range_batches = ranges->next;
        tombstone_set_free(ranges->set);
        free(ranges);
    }
    memory_account_set(account_of(memtable), MEMORY_MEMTABLES, &memtable->memory, 0);
    dead_spans_free(&memtable->points.dead_spans);
    arena_destroy(memtable->points.arena, memtable->is_enlarged ? NULL : memtable->pool);
    free(memtable);
}

bool memtable_fits(const struct memtable *memtable, const struct memtable_batch *batch)
{
    return memtable != NULL && !memtable_is_frozen(memtable) &&
           memtable->counts.bytes + batch->counts.bytes <= memtable->size &&
           memtable->counts.points + batch->counts.points <= memtable->points.capacity;
}

static sks_status prepare_ranges(struct memtable *memtable, struct memtable_batch *batch)
{
    const size_t count = batch->counts.ranges;
    struct range_batch *ranges =
        malloc(sizeof *ranges + batch->counts.bytes - batch->node_bytes - batch->record_bytes);
    if (ranges == NULL)
        return fail_memory();
    struct range_tombstone *tombstone = ranges->tombstones;
    uint8_t *keys = (uint8_t *)(ranges->tombstones + count);
    struct parser parser = parser_of(batch->writes);
    uint64_t sequence = batch->sequence;
    for (struct write write; write_parse(&parser, &write); sequence++) {
        if (write_is_point(&write))
            continue;
        const struct range range = write.kind == WRITE_PREFIX
                                       ? range_copy_prefix(write.key, &keys)
                                       : range_copy((struct range){write.key, write.value}, &keys);
        *tombstone++ = (struct range_tombstone){range, sequence};
    }
    ranges->set = tombstone_set_add(memtable_range_tombstones(memtable),
                                    &memtable->points.list.order, ranges->tombstones, count);
    if (ranges->set == NULL) {
        free(ranges);
        return fail_memory();
    }
    ranges->next = memtable->range_batches;
    memtable->range_batches = ranges;
    batch->ranges = ranges->set;
    batch->counts.bytes += ranges->set->bytes;
    return SKS_OK;
}

sks_status memtable_prepare(struct memtable *memtable, struct memtable_batch *batch,
                            uint64_t sequence)
{
    assert(memtable_fits(memtable, batch) && sequence > memtable->last_sequence);
    batch->sequence = sequence;
    return batch->counts.ranges > 0 ? prepare_ranges(memtable, batch) : SKS_OK;
}

static void take_more_memory(struct memtable *memtable)
{
    struct points *points = &memtable->points;
    const size_t bytes = memtable->counts.bytes;
    if (bytes >= HUGE_PAGES_FROM)
        arena_enlarge_pages(points->arena);
    memtable->entered_bytes = bytes + MIN(MAX(bytes / 8, ENTRY_STEP_LEAST), ENTRY_STEP_MAX);
    /* Range tombstones lie outside the arena. */
    const size_t most = MAX(points->arena->block_size, bytes);
    memory_account_set(
        account_of(memtable), MEMORY_MEMTABLES, &memtable->memory,
        MIN(memtable->entered_bytes + hash_index_memory(&points->index) +
                MIN(memtable->entered_bytes / 4, points->queue.capacity * sizeof(uint64_t)) +
                arena_slack(points->arena),
            most));
}

void memtable_reserve(struct memtable *memtable, struct memtable_batch *batch)
{
    assert(!memtable_is_frozen(memtable) && batch->sequence > memtable->last_sequence);
    struct memtable_counts *counts = &memtable->counts;
    batch->records = arena_take_top(memtable->points.arena, batch->record_bytes);
    /* The stores are relaxed, because a reader learns of these sequence numbers only through a
     * later release. */
    if (memtable->last_sequence == 0)
        atomic_store_explicit(&memtable->oldest, batch->sequence, memory_order_relaxed);
    memtable->last_sequence = batch->sequence + memtable_batch_count(batch) - 1;
    if (batch->counts.points > 0 && counts->points == 0)
        atomic_store_explicit(&memtable->points.has_any, true, memory_order_relaxed);
    if (batch->counts.points > 0)
        atomic_store_explicit(&memtable->newest, memtable->last_sequence, memory_order_relaxed);
    if (memtable_batch_has_position(batch)) {
        struct parser parser = parser_of(slice_after(batch->commit, 1));
        memtable->origin = (struct origin){position_parse(&parser), memtable->last_sequence};
    }
    counts->points += batch->counts.points;
    counts->tombstones += batch->counts.tombstones;
    counts->ranges += batch->counts.ranges;
    if (batch->counts.latest_expiry_ms != 0) {
        counts->earliest_expiry_ms =
            expiry_earlier(counts->earliest_expiry_ms, batch->counts.earliest_expiry_ms);
        counts->latest_expiry_ms = MAX(counts->latest_expiry_ms, batch->counts.latest_expiry_ms);
    }
    counts->bytes += batch->counts.bytes;
    if (counts->bytes > memtable->entered_bytes)
        take_more_memory(memtable);
    atomic_store_explicit(&memtable->bytes, counts->bytes, memory_order_relaxed);
    if (batch->counts.large_value_bytes > 0) {
        counts->large_value_bytes += batch->counts.large_value_bytes;
        atomic_store(&memtable->large_value_bytes, counts->large_value_bytes);
    }
    if (batch->ranges != NULL) /* This pairs with the load in memtable_range_tombstones(). */
        atomic_store(&memtable->ranges, batch->ranges);
}

bool memtable_add(struct memtable *memtable, const struct memtable_batch *batch)
{
    struct dead_spans *spans = memtable_dead_spans(memtable);
    /* The notes of the points then replace some of these. */
    if (memtable_batch_count(batch) > batch->counts.points && dead_spans_need_writes(spans))
        for (uint64_t i = 0; i < memtable_batch_count(batch); i++)
            dead_spans_note_write(spans, batch->sequence + i, NULL);
    return points_add(&memtable->points, batch->writes, batch->sequence, batch->first_hash,
                      batch->records + batch->record_bytes, batch->is_disposable);
}

sks_status memtable_apply(struct memtable *memtable, struct memtable_batch *batch,
                          uint64_t sequence)
{
    TRY(memtable_prepare(memtable, batch, sequence));
    memtable_reserve(memtable, batch);
    memtable_add(memtable, batch);
    return SKS_OK;
}

void memtable_fault_ahead(struct memtable *memtable)
{
    arena_fault_ahead(memtable->points.arena);
}

void memtable_freeze(struct memtable *memtable)
{
    /* Pairs with the load in memtable_is_frozen(), after which the counts may be read. */
    atomic_store(&memtable->frozen, true);
}

bool memtable_is_frozen(const struct memtable *memtable)
{
    return atomic_load(&memtable->frozen);
}

const struct memtable_counts *memtable_counts(const struct memtable *memtable)
{
    return &memtable->counts;
}

uint64_t memtable_last_sequence(const struct memtable *memtable)
{
    return memtable->last_sequence;
}

struct origin memtable_origin(const struct memtable *memtable)
{
    return memtable->origin;
}

size_t memtable_memory(const struct memtable *memtable)
{
    return memtable->memory;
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

size_t memtable_bytes_with_keys(const struct memtable *memtable)
{
    /* This load comes first, because a writer raises the total first. */
    const size_t large_value_bytes = atomic_load(&memtable->large_value_bytes);
    return memtable_bytes(memtable) - large_value_bytes;
}

const struct tombstone_set *memtable_range_tombstones(const struct memtable *memtable)
{
    return atomic_load(&memtable->ranges);
}

void memtable_prefetch(const struct memtable *memtable, uint64_t hash)
{
    hash_tier_prefetch(hash_index_top(&memtable->points.index), hash);
}

bool memtable_get(struct memtable *memtable, sks_slice key, uint64_t hash, uint64_t ceiling,
                  struct revision *revision)
{
    assert_costly(hash == hash_secretly(key));
    struct node *node = points_find(&memtable->points, key, hash);
    const struct record *record = node != NULL ? chain_find(node, ceiling) : NULL;
    if (record != NULL)
        record_read(record, revision);
    return record != NULL;
}

struct skiplist *memtable_list(struct memtable *memtable)
{
    points_link_for_reader(&memtable->points, &memtable->newest);
    return &memtable->points.list;
}

struct dead_spans *memtable_dead_spans(struct memtable *memtable)
{
    return &memtable->points.dead_spans;
}

size_t memtable_room(const struct memtable *memtable)
{
    const size_t bytes = memtable_bytes(memtable);
    return memtable_is_frozen(memtable) ? 0 : memtable->size - MIN(bytes, memtable->size);
}

void memtable_link_queued(struct memtable *memtable)
{
    while (link_queue_take_group(&memtable->points.queue))
        continue;
}
