#include "memtable/memtable.h"

#include <stdlib.h>

#include "base/os/clock.h"
#include "base/os/random.h"
#include "base/references.h"
#include "memtable/points.h"

enum {
    /* Huge pages take megabytes at once, which a small database should not pay. */
    HUGE_PAGES_FROM = 2 << 20,
    /* Memory is entered in the ledger ahead of its use, in steps between these. */
    ENTRY_STEP_LEAST = 4 << 10,
    ENTRY_STEP_MAX = 128 << 10,
};

/* Memory for range tombstones, whose sets grow by amounts that cannot be measured ahead. */
struct annex {
    struct annex *next;
    struct tombstone_set *set;
    struct range_tombstone tombstones[]; /* then their keys */
};

struct memtable {
    struct points points;

    /* These hardly change, so they stay in every core's cache. */
    _Atomic(const struct tombstone_set *) ranges;
    atomic_bool frozen;
    _Atomic uint64_t oldest;
    struct arena_pool *pool;
    size_t size;

    /* Changed in a writer's turn. The atomics are read by anyone, as mere figures. */
    _Alignas(CACHE_LINE) struct memtable_tally tally;
    _Atomic uint64_t newest;
    _Atomic size_t bytes;
    uint64_t last_sequence;
    struct annex *annexes;
    struct origin origin;
    size_t entered_bytes, memory; /* how far the entry in the ledger reaches, and the entry */

    _Alignas(CACHE_LINE) _Atomic size_t references;
};

bool memtable_measure(struct memtable_batch *batch, const struct order *order, sks_slice commit)
{
    *batch = (struct memtable_batch){.commit = commit, .writes = commit_writes(commit)};
    struct memtable_tally *tally = &batch->tally;
    if (memtable_batch_has_position(batch)) /* so that positions alone cannot grow a log for ever */
        tally->bytes = 2 * (size_t)POSITION_SIZE;
    struct parser parser = parser_of(batch->writes);
    for (struct write write; write_parse(&parser, &write);) {
        if (!write_is_point(&write)) {
            tally->ranges++;
            tally->bytes += sizeof(struct range_tombstone) + 2 * write.key.size + write.value.size;
            batch->has_prefix |= write.kind == WRITE_PREFIX && write.key.size > 0;
            continue;
        }
        if (tally->points++ == 0)
            batch->first_hash = points_hash_and_prefetch(write.key);
        tally->tombstones += write.kind == WRITE_DELETE;
        tally->earliest_expiry_ms = expiry_earlier(tally->earliest_expiry_ms, write.expiry_ms);
        tally->latest_expiry_ms = MAX(tally->latest_expiry_ms, write.expiry_ms);
        batch->node_bytes += node_size(POINT_LINKS, write.key.size);
        batch->record_bytes += record_size(&write, !order->hashable);
    }
    tally->bytes += batch->node_bytes + batch->record_bytes;
    return !parser.failed;
}

struct memtable *memtable_create(const struct order *order, struct arena_pool *pool, size_t size,
                                 const struct memtable_batch *first)
{
    size = round_up(MAX(size, first->tally.bytes), 8);
    struct memtable *memtable = aligned_alloc(CACHE_LINE, sizeof *memtable);
    if (memtable == NULL)
        return NULL;
    *memtable = (struct memtable){.pool = pool, .size = size, .references = 1};
    if (!points_init(&memtable->points, order, pool, size, first->tally.points)) {
        free(memtable);
        return NULL;
    }
    return memtable;
}

static struct ledger *ledger_of(const struct memtable *memtable)
{
    return memtable->pool != NULL ? memtable->pool->ledger : NULL;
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
        tombstone_set_free(annex->set);
        free(annex);
    }
    ledger_enter(ledger_of(memtable), MEMORY_MEMTABLES, &memtable->memory, 0);
    arena_destroy(memtable->points.arena, memtable->pool);
    free(memtable);
}

bool memtable_fits(const struct memtable *memtable, const struct memtable_batch *batch)
{
    return memtable != NULL && !memtable_is_frozen(memtable) &&
           memtable->tally.bytes + batch->tally.bytes <= memtable->size &&
           memtable->tally.points + batch->tally.points <= memtable->points.capacity;
}

static sks_status prepare_ranges(struct memtable *memtable, struct memtable_batch *batch)
{
    const size_t count = batch->tally.ranges;
    struct annex *annex =
        malloc(sizeof *annex + batch->tally.bytes - batch->node_bytes - batch->record_bytes);
    if (annex == NULL)
        return fail_memory();
    struct range_tombstone *tombstone = annex->tombstones;
    uint8_t *keys = (uint8_t *)(annex->tombstones + count);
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
    annex->set = tombstone_set_add(memtable_range_tombstones(memtable),
                                   &memtable->points.list.order, annex->tombstones, count);
    if (annex->set == NULL) {
        free(annex);
        return fail_memory();
    }
    annex->next = memtable->annexes;
    memtable->annexes = annex;
    batch->ranges = annex->set;
    batch->tally.bytes += annex->set->bytes;
    return SKS_OK;
}

sks_status memtable_prepare(struct memtable *memtable, struct memtable_batch *batch,
                            uint64_t sequence)
{
    assert(memtable_fits(memtable, batch) && sequence > memtable->last_sequence);
    batch->sequence = sequence;
    return batch->tally.ranges > 0 ? prepare_ranges(memtable, batch) : SKS_OK;
}

static void take_more_memory(struct memtable *memtable)
{
    struct points *points = &memtable->points;
    const size_t bytes = memtable->tally.bytes;
    if (bytes >= HUGE_PAGES_FROM)
        arena_enlarge_pages(points->arena);
    memtable->entered_bytes = bytes + MIN(MAX(bytes / 8, ENTRY_STEP_LEAST), ENTRY_STEP_MAX);
    const size_t most = MAX(points->arena->block_size, bytes); /* range tombstones lie outside */
    ledger_enter(ledger_of(memtable), MEMORY_MEMTABLES, &memtable->memory,
                 MIN(memtable->entered_bytes + hash_index_memory(&points->index) +
                         arena_slack(points->arena),
                     most));
}

void memtable_reserve(struct memtable *memtable, struct memtable_batch *batch)
{
    assert(!memtable_is_frozen(memtable) && batch->sequence > memtable->last_sequence);
    struct memtable_tally *tally = &memtable->tally;
    batch->records = arena_take_top(memtable->points.arena, batch->record_bytes);
    /* Relaxed: whoever is shown these sequences learns of them through a later release. */
    if (memtable->last_sequence == 0)
        atomic_store_explicit(&memtable->oldest, batch->sequence, memory_order_relaxed);
    memtable->last_sequence = batch->sequence + memtable_batch_count(batch) - 1;
    if (batch->tally.points > 0)
        atomic_store_explicit(&memtable->newest, memtable->last_sequence, memory_order_relaxed);
    if (memtable_batch_has_position(batch)) {
        struct parser parser = parser_of(slice_after(batch->commit, 1));
        memtable->origin = (struct origin){position_parse(&parser), memtable->last_sequence};
    }
    tally->points += batch->tally.points;
    tally->tombstones += batch->tally.tombstones;
    tally->ranges += batch->tally.ranges;
    tally->earliest_expiry_ms =
        expiry_earlier(tally->earliest_expiry_ms, batch->tally.earliest_expiry_ms);
    tally->latest_expiry_ms = MAX(tally->latest_expiry_ms, batch->tally.latest_expiry_ms);
    tally->bytes += batch->tally.bytes;
    if (tally->bytes > memtable->entered_bytes)
        take_more_memory(memtable);
    atomic_store_explicit(&memtable->bytes, tally->bytes, memory_order_relaxed);
    if (batch->ranges != NULL) /* pairs with the load in memtable_range_tombstones() */
        atomic_store(&memtable->ranges, batch->ranges);
}

void memtable_add(struct memtable *memtable, const struct memtable_batch *batch)
{
    points_add(&memtable->points, batch->writes, batch->sequence, batch->first_hash,
               batch->records + batch->record_bytes);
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
    return &memtable->points.list;
}
