/* Dead spans let a scan jump over keys that an earlier scan found deleted, such as the keys before
 * the head of a queue. Without them, each scan would step over all of those keys again.
 *
 * A span says that one reader saw no live key between two keys. Another reader has another sequence
 * number, so it first checks the writes between the two numbers, and cuts the span short at any key
 * that they touch. For that check, writers note their keys in a ring, once there is a span.
 *
 * The spans belong to the newest memtable, and pass to the next memtable when that one has filled.
 * They are only a cache: a reader that finds them locked, or has no memory for them, does without.
 */
#ifndef ITER_DEAD_SPANS_H
#define ITER_DEAD_SPANS_H

#include <stdatomic.h>

#include "base/array.h"
#include "base/order.h"
#include "base/os/mutex.h"

enum span_side { SIDE_LOW, SIDE_HIGH };

/* The key at an end lies outside the span. */
struct span_end {
    bool is_bounded;
    sks_buffer key;
};

/* The moment at which a reader reads. */
struct span_moment {
    uint64_t sequence;
    uint64_t edits; /* Of the reader's version. A later version may lack expired entries. */
};

struct dead_span {
    struct span_end ends[2]; /* By enum span_side. */
    struct span_moment seen;
    uint64_t expiry_ms; /* The latest expiry among the dead entries, or 0. */
    uint64_t entries;   /* About how many dead entries there are. */
};

enum { RECENT_WRITES = 4096 };

struct span_cache {
    /* Indexed by sequence number. dead_spans.c has the encoding. */
    _Atomic uint64_t recent_writes[RECENT_WRITES];
    struct mutex mutex;
    ARRAY(struct dead_span) spans; /* In key order. They do not overlap. */
};

/* The owner sets `keys` and zeroes the rest. Every key that is noted must lie in memory after
 * `keys`, and last as long as the spans. */
struct dead_spans {
    const uint8_t *keys;
    _Atomic(struct span_cache *) cache; /* NULL until there is a span. */
};

void dead_spans_free(struct dead_spans *spans);

static inline bool dead_spans_need_writes(const struct dead_spans *spans)
{
    return atomic_load_explicit(&spans->cache, memory_order_acquire) != NULL;
}

/* Notes a write before it becomes visible, if the spans need writes. `key` is NULL for a write that
 * can make no key live, such as a range delete. */
void dead_spans_note_write(struct dead_spans *spans, uint64_t sequence, const sks_slice *key);

/* Looks for a span that reaches beyond `key` on one side, and holds for the reader at
 * `passed->seen` and `time_ms`. The key must be dead for that reader, and lie in or at the end of
 * `passed`. If there is such a span, extends `passed` over it and returns true. */
bool dead_spans_extend(struct dead_spans *spans, const struct order *order, sks_slice key,
                       enum span_side side, uint64_t time_ms, struct dead_span *passed);

/* Keeps a copy of a span that a scan has passed on its way towards `side`. */
void dead_spans_record(struct dead_spans *spans, const struct order *order, enum span_side side,
                       const struct dead_span *passed);

/* Moves the spans of a frozen memtable to a memtable that no other thread knows yet. `last` is the
 * sequence number of the frozen memtable's last write, which must be visible. */
void dead_spans_hand_over(struct dead_spans *from, struct dead_spans *to, const struct order *order,
                          uint64_t last);

/* A key whose data is NULL makes the end unbounded. */
sks_status span_end_set(struct span_end *end, sks_slice key);

void dead_span_free(struct dead_span *span);

#endif
