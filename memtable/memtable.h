/* The memtable holds recent writes in a skip list, and keeps every revision of each key.
 *
 * Adding a batch of encoded writes (base/format/write.h) takes four steps. That keeps the part
 * under the commit lock short, and ensures that a batch which has been logged can always be added:
 *
 *   memtable_measure   without a lock       checks the writes, and finds their size
 *   memtable_prepare   under the lock       may fail, and changes nothing that a reader sees
 *   memtable_reserve   under the same lock  takes the room, after the batch has been logged
 *   memtable_add       in parallel          inserts the entries
 *
 * Readers take no lock. They can meet a revision as soon as it has been added, and ignore the
 * revision if its sequence number is above their own.
 */
#ifndef MEMTABLE_MEMTABLE_H
#define MEMTABLE_MEMTABLE_H

#include "base/format/write.h"
#include "iter/cursor.h"
#include "iter/dead_spans.h"
#include "iter/range_tombstones.h"
#include "memtable/arena.h"

struct memtable;

/* What a batch, or a whole memtable, holds. A point is a put or a delete of one key. */
struct memtable_counts {
    uint64_t points, tombstones, ranges; /* The tombstones are the deletes among the points. */
    size_t bytes;
    uint64_t earliest_expiry_ms, latest_expiry_ms;
    size_t large_value_bytes; /* The part of `bytes` that a flush moves to value tables. */
};

/* From this size on, a copy of a batch is worth discarding while the batch is added. A smaller copy
 * stays in the heap for the next batch, which then takes no page faults. */
enum { DISPOSABLE_SIZE = 16 << 20 };

/* One batch on its way in. */
struct memtable_batch {
    sks_slice commit; /* The bytes that are logged. */
    /* The same bytes without the position that a follower's commit begins with. */
    sks_slice writes;
    struct memtable_counts counts;
    bool has_prefix;   /* The batch has a delete by prefix, which only the bytewise order allows. */
    uint64_t sequence; /* The sequence number of the first write. */
    /* The caller may set this for a huge batch that it has copied to memory from malloc(). Adding
     * the batch then frees that memory page by page, so that no value is in memory twice. */
    bool is_disposable;

    uint64_t first_hash;
    size_t node_bytes, record_bytes;
    uint8_t *records;
    const struct tombstone_set *ranges;
};

static inline bool memtable_batch_has_position(const struct memtable_batch *batch)
{
    return batch->commit.size != batch->writes.size;
}

/* Counts the sequence numbers that the batch takes. */
static inline uint64_t memtable_batch_count(const struct memtable_batch *batch)
{
    return batch->counts.points + batch->counts.ranges + memtable_batch_has_position(batch);
}

/* The last sequence number of a batch that has been prepared. */
static inline uint64_t memtable_batch_last_sequence(const struct memtable_batch *batch)
{
    return batch->sequence + memtable_batch_count(batch) - 1;
}

/* Returns false if the writes are malformed. */
bool memtable_measure(struct memtable_batch *batch, const struct order *order, sks_slice commit);

/* Makes a memtable with one reference, or returns NULL if there is no memory. The memtable has
 * `size` bytes, or more if the batch `first` needs more. `pool` is as for arena_create(). The order
 * and the pool must outlive the memtable. */
struct memtable *memtable_create(const struct order *order, struct arena_pool *pool, size_t size,
                                 const struct memtable_batch *first);
void memtable_retain(struct memtable *memtable);
void memtable_release(struct memtable *memtable); /* NULL is ignored */

/* Whether the memtable has room for the batch. A NULL or frozen memtable has none. */
bool memtable_fits(const struct memtable *memtable, const struct memtable_batch *batch);

/* The batch must fit, and `sequence` must be above all those reserved before. */
sks_status memtable_prepare(struct memtable *memtable, struct memtable_batch *batch,
                            uint64_t sequence);
void memtable_reserve(struct memtable *memtable, struct memtable_batch *batch);

/* Returns true if a thread with nothing else to do should now call memtable_link_queued(). That
 * only takes work off the writers. */
bool memtable_add(struct memtable *memtable, const struct memtable_batch *batch);
void memtable_link_queued(struct memtable *memtable);

/* Does the last three steps at once, for a memtable that has only one writer. */
sks_status memtable_apply(struct memtable *memtable, struct memtable_batch *batch,
                          uint64_t sequence);

/* Readies memory for the next writes. Any thread may call it. */
void memtable_fault_ahead(struct memtable *memtable);

/* Lets no further batch be reserved. Batches that have been reserved are still added. The caller
 * holds the commit lock. */
void memtable_freeze(struct memtable *memtable);
bool memtable_is_frozen(const struct memtable *memtable);

/* For these four, the memtable must be frozen, or no batch may be reserved meanwhile. */
const struct memtable_counts *memtable_counts(const struct memtable *memtable);
uint64_t memtable_last_sequence(const struct memtable *memtable);
struct origin memtable_origin(const struct memtable *memtable);
size_t memtable_memory(const struct memtable *memtable); /* As entered in the memory account. */

/* These bound the sequence numbers of all point writes that have been reserved. */
uint64_t memtable_oldest(const struct memtable *memtable);
uint64_t memtable_newest(const struct memtable *memtable);

size_t memtable_bytes(const struct memtable *memtable);

/* The bytes that may still be added. */
size_t memtable_room(const struct memtable *memtable);

/* The bytes that stay with their keys in a flush, which are all but the large values. */
size_t memtable_bytes_with_keys(const struct memtable *memtable);

const struct tombstone_set *memtable_range_tombstones(const struct memtable *memtable);

/* `hash` is hash_secretly() of the key. The value lasts as long as the memtable. */
void memtable_prefetch(const struct memtable *memtable, uint64_t hash);
bool memtable_get(struct memtable *memtable, sks_slice key, uint64_t hash, uint64_t ceiling,
                  struct revision *revision);

/* Returns NULL if there is no memory. The cursor shows the writes that have been added before the
 * call, and must not outlive the memtable. */
struct cursor *memtable_cursor(struct memtable *memtable, uint64_t ceiling);

/* The dead spans that scans have found while this was their newest memtable. */
struct dead_spans *memtable_dead_spans(struct memtable *memtable);

/* Returns the skip list, for cursors, estimates and samples. It holds every write that has been
 * added before the call. */
struct skiplist *memtable_list(struct memtable *memtable);

#endif
