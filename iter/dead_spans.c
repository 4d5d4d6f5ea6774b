#include "iter/dead_spans.h"

#include <stdlib.h>

enum {
    SPANS_MAX = 256,
    /* A recent write is one word: the lap of its sequence number around the ring, the offset of its
     * key, and the size of that key. The two lowest offsets have meanings of their own. */
    SIZE_BITS = 10,
    OFFSET_BITS = 32,
    OFFSET_UNKNOWN = 0,
    OFFSET_NO_KEY = 1,
    KEY_SIZE_LIMIT = 1 << SIZE_BITS,
};

static uint64_t encode_write(uint64_t sequence, uint64_t offset, size_t size)
{
    return (sequence / RECENT_WRITES << OFFSET_BITS | offset) << SIZE_BITS | size;
}

void dead_spans_note_write(struct dead_spans *spans, uint64_t sequence, const sks_slice *key)
{
    const uint64_t offset =
        key != NULL ? (uint64_t)(slice_bytes(*key) - spans->keys) : OFFSET_NO_KEY;
    const size_t size = key != NULL ? key->size : 0;
    const bool fits = offset >> OFFSET_BITS == 0 && size < KEY_SIZE_LIMIT;
    atomic_store_explicit(&spans->cache->recent_writes[sequence % RECENT_WRITES],
                          fits ? encode_write(sequence, offset, size) : OFFSET_UNKNOWN,
                          memory_order_release);
}

sks_status span_end_set(struct span_end *end, sks_slice key)
{
    if (key.data != NULL)
        TRY(buffer_assign(&end->key, key));
    end->is_bounded = key.data != NULL;
    return SKS_OK;
}

static sks_slice key_at(const struct dead_span *span, enum span_side side)
{
    const struct span_end *end = &span->ends[side];
    return end->is_bounded ? key_or_empty(buffer_slice(&end->key)) : slice_of(NULL, 0);
}

static enum span_side opposite(enum span_side side)
{
    return side == SIDE_LOW ? SIDE_HIGH : SIDE_LOW;
}

/* Returns whether an end on the given side lies further that way than `key`. */
static bool is_beyond(const struct order *order, sks_slice end, enum span_side side, sks_slice key)
{
    if (end.data == NULL)
        return true;
    const int comparison = order_compare(order, end, key);
    return side == SIDE_HIGH ? comparison > 0 : comparison < 0;
}

/* Returns the number of spans that end at or before `key`. */
static size_t count_before(const struct span_cache *cache, const struct order *order, sks_slice key)
{
    size_t low = 0;
    for (size_t high = cache->spans.count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (is_beyond(order, key_at(&cache->spans.items[middle], SIDE_HIGH), SIDE_HIGH, key))
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

/* Returns false if the ring does not hold the write. The key's data is NULL for a write without a
 * key. */
static bool recall_write(const struct dead_spans *spans, uint64_t sequence, sks_slice *key)
{
    const uint64_t word = atomic_load_explicit(
        &spans->cache->recent_writes[sequence % RECENT_WRITES], memory_order_acquire);
    const uint64_t offset = (uint32_t)(word >> SIZE_BITS);
    *key = slice_of(offset > OFFSET_NO_KEY ? spans->keys + offset : NULL, word % KEY_SIZE_LIMIT);
    return offset != OFFSET_UNKNOWN && word == encode_write(sequence, offset, key->size);
}

/* Moves the ends towards `key` until no write between the two sequence numbers lies within them.
 * Returns false if one of those writes is unknown. */
static bool cut_at_writes(const struct dead_spans *spans, const struct order *order, uint64_t seen,
                          uint64_t reader, sks_slice key, sks_slice ends[2])
{
    for (uint64_t sequence = MIN(seen, reader) + 1; sequence <= MAX(seen, reader); sequence++) {
        sks_slice written;
        /* An earlier reader may still see what a range delete has hidden. */
        if (!recall_write(spans, sequence, &written) || (written.data == NULL && reader < seen))
            return false;
        const int comparison = written.data != NULL ? order_compare(order, written, key) : 0;
        const enum span_side side = comparison > 0 ? SIDE_HIGH : SIDE_LOW;
        if (comparison != 0 && is_beyond(order, ends[side], side, written))
            ends[side] = written;
    }
    return true;
}

static bool extend_over(const struct dead_spans *spans, const struct order *order,
                        const struct dead_span *span, sks_slice key, enum span_side side,
                        struct dead_span *passed)
{
    const uint64_t seen = span->seen.sequence;
    const uint64_t reader = passed->seen.sequence;
    const enum span_side back = opposite(side);
    sks_slice ends[2] = {key_at(span, SIDE_LOW), key_at(span, SIDE_HIGH)};
    /* Checking more writes than the span has entries would save nothing. */
    if (MAX(seen, reader) - MIN(seen, reader) > MIN(span->entries, RECENT_WRITES) ||
        !cut_at_writes(spans, order, seen, reader, key, ends) ||
        span_end_set(&passed->ends[side], ends[side]) != SKS_OK)
        return false;
    /* Without memory for the new end, the old end still holds. */
    if (passed->ends[back].is_bounded && is_beyond(order, ends[back], back, key_at(passed, back)))
        (void)span_end_set(&passed->ends[back], ends[back]);
    passed->expiry_ms = MAX(passed->expiry_ms, span->expiry_ms);
    passed->entries += span->entries;
    return true;
}

/* The mutex is only ever tried, because a program's comparator runs under it, and may wait for a
 * lock that another reader holds. */
bool dead_spans_extend(struct dead_spans *spans, const struct order *order, sks_slice key,
                       enum span_side side, uint64_t time_ms, struct dead_span *passed)
{
    struct span_cache *cache = spans->cache;
    if (cache == NULL || !mutex_try(&cache->mutex))
        return false;
    size_t index = count_before(cache, order, key);
    if (side == SIDE_LOW && index > 0 &&
        order_compare(order, key_at(&cache->spans.items[index - 1], SIDE_HIGH), key) == 0)
        index--;
    const struct dead_span *span = index < cache->spans.count ? &cache->spans.items[index] : NULL;
    const sks_slice low = span != NULL ? key_at(span, SIDE_LOW) : key;
    const bool is_extended =
        span != NULL && span->seen.edits <= passed->seen.edits && span->expiry_ms <= time_ms &&
        (low.data == NULL || order_compare(order, low, key) < (side == SIDE_HIGH ? 1 : 0)) &&
        extend_over(spans, order, span, key, side, passed);
    mutex_unlock(&cache->mutex);
    return is_extended;
}

void dead_span_free(struct dead_span *span)
{
    sks_buffer_free(&span->ends[SIDE_LOW].key);
    sks_buffer_free(&span->ends[SIDE_HIGH].key);
}

static void remove_span(struct span_cache *cache, size_t index)
{
    dead_span_free(&cache->spans.items[index]);
    ARRAY_REMOVE(&cache->spans, index, 1);
}

/* Cuts `span` back to its part that lies beyond `passed` on one side. Returns false if there is no
 * such part. */
static bool keep_part_beyond(const struct order *order, struct dead_span *span,
                             const struct dead_span *passed, enum span_side side)
{
    const sks_slice end = key_at(passed, side);
    return end.data != NULL && is_beyond(order, key_at(span, side), side, end) &&
           span_end_set(&span->ends[opposite(side)], end) == SKS_OK;
}

/* Takes the keys of `passed` out of the other spans. Returns false if one of those is newer. */
static bool make_way(struct span_cache *cache, const struct order *order, enum span_side side,
                     const struct dead_span *passed)
{
    const sks_slice low = key_at(passed, SIDE_LOW);
    const sks_slice high = key_at(passed, SIDE_HIGH);
    for (size_t i = low.data != NULL ? count_before(cache, order, low) : 0;
         i < cache->spans.count;) {
        struct dead_span *span = &cache->spans.items[i];
        if (high.data != NULL && !is_beyond(order, key_at(span, SIDE_LOW), SIDE_LOW, high))
            break;
        if (span->seen.sequence > passed->seen.sequence)
            return false;
        if (keep_part_beyond(order, span, passed, side) ||
            keep_part_beyond(order, span, passed, opposite(side)))
            i++;
        else
            remove_span(cache, i);
    }
    return true;
}

static void remove_stalest(struct span_cache *cache)
{
    size_t stalest = 0;
    for (size_t i = 1; i < cache->spans.count; i++)
        if (cache->spans.items[i].seen.sequence < cache->spans.items[stalest].seen.sequence)
            stalest = i;
    remove_span(cache, stalest);
}

static void insert_copy(struct span_cache *cache, const struct order *order,
                        const struct dead_span *passed)
{
    if (cache->spans.count == SPANS_MAX)
        remove_stalest(cache);
    struct dead_span copy = {
        .seen = passed->seen, .expiry_ms = passed->expiry_ms, .entries = passed->entries};
    const sks_slice low = key_at(passed, SIDE_LOW);
    const size_t index = low.data != NULL ? count_before(cache, order, low) : 0;
    if (span_end_set(&copy.ends[SIDE_LOW], low) != SKS_OK ||
        span_end_set(&copy.ends[SIDE_HIGH], key_at(passed, SIDE_HIGH)) != SKS_OK ||
        ARRAY_APPEND(&cache->spans, copy) != SKS_OK) {
        dead_span_free(&copy);
        return;
    }
    struct dead_span *items = cache->spans.items;
    memmove(items + index + 1, items + index, (cache->spans.count - 1 - index) * sizeof copy);
    items[index] = copy;
}

static struct span_cache *find_or_create_cache(struct dead_spans *spans)
{
    struct span_cache *found = spans->cache;
    struct span_cache *created = found == NULL ? calloc(1, sizeof *created) : NULL;
    if (created == NULL)
        return found;
    mutex_init(&created->mutex);
    if (atomic_compare_exchange_strong(&spans->cache, &found, created))
        return created;
    free(created);
    return found;
}

void dead_spans_record(struct dead_spans *spans, const struct order *order, enum span_side side,
                       const struct dead_span *passed)
{
    if (MAX(key_at(passed, SIDE_LOW).size, key_at(passed, SIDE_HIGH).size) >= KEY_SIZE_LIMIT)
        return;
    struct span_cache *cache = find_or_create_cache(spans);
    if (cache == NULL || !mutex_try(&cache->mutex))
        return;
    if (make_way(cache, order, side, passed))
        insert_copy(cache, order, passed);
    mutex_unlock(&cache->mutex);
}

/* If a write that a span has not seen lies within that span, only the part below the write is kept.
 */
static void cut_spans_at(struct span_cache *cache, const struct order *order, uint64_t sequence,
                         sks_slice key)
{
    const size_t index = count_before(cache, order, key);
    struct dead_span *span = index < cache->spans.count ? &cache->spans.items[index] : NULL;
    if (span != NULL && span->seen.sequence < sequence &&
        is_beyond(order, key_at(span, SIDE_LOW), SIDE_LOW, key) &&
        span_end_set(&span->ends[SIDE_HIGH], key) != SKS_OK)
        remove_span(cache, index);
}

void dead_spans_hand_over(struct dead_spans *from, struct dead_spans *to, const struct order *order,
                          uint64_t last)
{
    struct span_cache *old = from->cache;
    if (old == NULL || !mutex_try(&old->mutex))
        return;
    struct span_cache *cache = old->spans.count > 0 ? find_or_create_cache(to) : NULL;
    if (cache != NULL) {
        cache->spans = old->spans;
        memset(&old->spans, 0, sizeof old->spans);
    }
    mutex_unlock(&old->mutex);
    if (cache == NULL)
        return;
    /* The ring holds keys of the frozen memtable, so it cannot move. The spans are brought up to
     * date with it instead, as far back as it reaches. */
    uint64_t checked_above = last;
    for (sks_slice key; checked_above > 0 && recall_write(from, checked_above, &key);
         checked_above--)
        if (key.data != NULL)
            cut_spans_at(cache, order, checked_above, key);
    for (size_t i = cache->spans.count; i-- > 0;) {
        struct span_moment *seen = &cache->spans.items[i].seen;
        if (seen->sequence < checked_above)
            remove_span(cache, i);
        else
            seen->sequence = MAX(seen->sequence, last);
    }
}

void dead_spans_free(struct dead_spans *spans)
{
    struct span_cache *cache = spans->cache;
    if (cache == NULL)
        return;
    while (cache->spans.count > 0)
        remove_span(cache, cache->spans.count - 1);
    ARRAY_FREE(&cache->spans);
    free(cache);
}
