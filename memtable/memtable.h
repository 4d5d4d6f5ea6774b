/* The memtable: recent writes in a skip list, with every revision kept.
 *
 * Adding a batch of encoded writes (base/format/write.h) has four steps, so that the part that
 * writers take in turn is short, and so that a batch that has been logged cannot fail to be added:
 *
 *   memtable_measure   by any thread      checks the writes and sizes them
 *   memtable_prepare   one at a time      may fail, and changes nothing that a reader sees
 *   memtable_reserve   in the same turn   takes the room
 *   memtable_add       in parallel        inserts
 *
 * Readers take no lock. They see a revision as soon as it is added, and choose by its sequence.
 */
#ifndef MEMTABLE_MEMTABLE_H
#define MEMTABLE_MEMTABLE_H

#include "base/format/write.h"
#include "iter/cursor.h"
#include "iter/range_tombstones.h"
#include "memtable/arena.h"

struct memtable;

/* What a batch, or a whole memtable, holds. */
struct memtable_counts {
    uint64_t points, tombstones, ranges; /* tombstones count among the points */
    uint64_t earliest_expiry_ms, latest_expiry_ms;
    size_t bytes;
};

static inline bool counts_include_dead(const struct memtable_counts *counts)
{
    return (counts->tombstones | counts->ranges | counts->latest_expiry_ms) != 0;
}

/* One batch on its way in. */
struct memtable_batch {
    sks_slice commit; /* as it is logged */
    sks_slice writes; /* the same, less any position */
    struct memtable_counts counts;
    bool has_prefix;   /* a delete by prefix, which only the bytewise order can take */
    uint64_t sequence; /* of the first write */

    uint64_t first_hash;
    size_t node_bytes, record_bytes;
    uint8_t *records;
    const struct tombstone_set *ranges;
};

static inline bool memtable_batch_has_position(const struct memtable_batch *batch)
{
    return batch->commit.size != batch->writes.size;
}

/* Of the sequences that it takes. */
static inline uint64_t memtable_batch_count(const struct memtable_batch *batch)
{
    return batch->counts.points + batch->counts.ranges + memtable_batch_has_position(batch);
}

/* The last sequence number of a batch that has been prepared. */
static inline uint64_t memtable_batch_last_sequence(const struct memtable_batch *batch)
{
    return batch->sequence + memtable_batch_count(batch) - 1;
}

/* False if the writes are malformed. */
bool memtable_measure(struct memtable_batch *batch, const struct order *order, sks_slice commit);

/* Makes a memtable of `size` bytes, or larger if `first` needs it, with one reference; or returns
 * NULL. `pool` is as for arena_create(). The order and the pool must outlive it. */
struct memtable *memtable_create(const struct order *order, struct arena_pool *pool, size_t size,
                                 const struct memtable_batch *first);
void memtable_retain(struct memtable *memtable);
void memtable_release(struct memtable *memtable); /* NULL is ignored */

/* False also for NULL and for a frozen memtable. */
bool memtable_fits(const struct memtable *memtable, const struct memtable_batch *batch);

/* The batch must fit, and `sequence` must be above all those reserved before. */
sks_status memtable_prepare(struct memtable *memtable, struct memtable_batch *batch,
                            uint64_t sequence);
void memtable_reserve(struct memtable *memtable, struct memtable_batch *batch);
void memtable_add(struct memtable *memtable, const struct memtable_batch *batch);

/* The last three steps at once, for a memtable with one writer. */
sks_status memtable_apply(struct memtable *memtable, struct memtable_batch *batch,
                          uint64_t sequence);

/* Readies memory for the next writes. Any thread may call it. */
void memtable_fault_ahead(struct memtable *memtable);

/* Takes a writer's turn, and lets nothing more be reserved. Reserved batches are still added. */
void memtable_freeze(struct memtable *memtable);
bool memtable_is_frozen(const struct memtable *memtable);

/* These four need a writer's turn, or a frozen memtable. */
const struct memtable_counts *memtable_counts(const struct memtable *memtable);
uint64_t memtable_last_sequence(const struct memtable *memtable);
struct origin memtable_origin(const struct memtable *memtable);
size_t memtable_memory(const struct memtable *memtable); /* as entered in the account */

/* No reserved point write has a lower sequence, or a higher one. */
uint64_t memtable_oldest(const struct memtable *memtable);
uint64_t memtable_newest(const struct memtable *memtable);

size_t memtable_bytes(const struct memtable *memtable);
const struct tombstone_set *memtable_range_tombstones(const struct memtable *memtable);

/* `hash` is hash_secretly() of the key. The value lasts as long as the memtable. */
void memtable_prefetch(const struct memtable *memtable, uint64_t hash);
bool memtable_get(struct memtable *memtable, sks_slice key, uint64_t hash, uint64_t ceiling,
                  struct revision *revision);

/* NULL if there is no memory. The cursor must not outlive the memtable. */
struct cursor *memtable_cursor(struct memtable *memtable, uint64_t ceiling);

/* For memtable/cursor.c and estimates. */
struct skiplist *memtable_list(struct memtable *memtable);

#endif
