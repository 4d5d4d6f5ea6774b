#include "iter/range_tombstones.h"

#include <stdlib.h>

/* A new layer absorbs the layer below, unless that layer is this many times larger. A lookup then
 * searches about log8(tombstones) layers, and adding a tombstone copies about four tombstones for
 * each layer. */
enum { LAYER_RATIO = 8 };

/* A fragment covers the keys from `start` up to the start of the next fragment. */
struct fragment {
    const sks_slice *start; /* An end of some tombstone. NULL data is before all keys. */
    const struct range_tombstone *tombstone; /* The newest tombstone here, or NULL in a gap. */
};

struct range_layer {
    /* The two layers that this one was made from. They are NULL if no tombstone here overlaps
     * another, since the fragments then answer every query. */
    struct range_layer *older, *newer;
    bool owns_older;
    size_t tombstones, bytes; /* These include the two layers, if this one owns them. */
    uint64_t oldest, newest;  /* Sequence numbers. */
    sks_slice prefix;         /* The prefix that all starts share. */
    /* The head of each start after that prefix. The array lies behind the fragments. */
    uint64_t *heads;
    size_t count;
    /* They are sorted by their starts. The keys before the first are a gap. */
    struct fragment fragments[];
};

static struct range_layer *layer_create(size_t capacity)
{
    const size_t bytes =
        sizeof(struct range_layer) + capacity * (sizeof(struct fragment) + sizeof(uint64_t));
    struct range_layer *layer = malloc(bytes);
    if (layer != NULL)
        *layer = (struct range_layer){.bytes = bytes,
                                      .heads = (uint64_t *)(void *)(layer->fragments + capacity)};
    return layer;
}

static void layer_free(struct range_layer *layer)
{
    if (layer == NULL)
        return;
    if (layer->owns_older)
        layer_free(layer->older);
    layer_free(layer->newer);
    free(layer);
}

/* Prepares a layer for searches. Most layers are joined into another and freed without a search, so
 * a layer is indexed only when it is kept. Under a custom order every head is 0, and a search falls
 * back on whole keys. */
static void layer_index(struct range_layer *layer, const struct order *order)
{
    const bool bytewise = order_is_bytewise(order);
    if (bytewise && layer->count > 0) {
        const sks_slice first = *layer->fragments[0].start;
        layer->prefix =
            slice_of(first.data, slice_shared(first, *layer->fragments[layer->count - 1].start));
    }
    for (size_t i = 0; i < layer->count; i++)
        layer->heads[i] = bytewise ? slice_head(*layer->fragments[i].start, layer->prefix.size) : 0;
}

static struct range_layer *layer_of_one(const struct order *order,
                                        const struct range_tombstone *tombstone)
{
    struct range_layer *layer = layer_create(2);
    if (layer == NULL)
        return NULL;
    layer->tombstones = 1;
    layer->oldest = layer->newest = tombstone->sequence;
    if (!range_is_empty(order, &tombstone->range)) {
        layer->fragments[0] = (struct fragment){&tombstone->range.from, tombstone};
        layer->fragments[1] = (struct fragment){&tombstone->range.to, NULL};
        layer->count = tombstone->range.to.data != NULL ? 2 : 1;
    }
    return layer;
}

static int compare_starts(const struct order *order, sks_slice a, sks_slice b)
{
    if (a.data == NULL || b.data == NULL)
        return (a.data != NULL) - (b.data != NULL);
    return order_compare(order, a, b);
}

/* Lays the fragments of `newer` over those of `older`. Returns true if any older fragment is
 * hidden. */
static bool overlay(struct range_layer *layer, const struct order *order,
                    const struct range_layer *older, const struct range_layer *newer)
{
    struct fragment under = {0};
    struct fragment over = {0};
    const struct range_tombstone *shown = NULL;
    bool hides = false;
    for (size_t i = 0, k = 0; i < older->count || k < newer->count;) {
        int next = i < older->count ? -1 : 1;
        if (i < older->count && k < newer->count)
            next = compare_starts(order, *older->fragments[i].start, *newer->fragments[k].start);
        if (next <= 0)
            under = older->fragments[i++];
        if (next >= 0)
            over = newer->fragments[k++];
        hides |= under.tombstone != NULL && over.tombstone != NULL;
        const struct fragment top = {next < 0 ? under.start : over.start,
                                     over.tombstone != NULL ? over.tombstone : under.tombstone};
        if (top.tombstone != shown)
            layer->fragments[layer->count++] = top;
        shown = top.tombstone;
    }
    return hides;
}

/* Takes over `newer`, and also `older` if `owns` is set, even if it fails. Without `owns`, `older`
 * must already be indexed. Returns NULL if there is no memory. */
static struct range_layer *layer_join(const struct order *order, struct range_layer *older,
                                      bool owns, struct range_layer *newer)
{
    struct range_layer *layer =
        older != NULL && newer != NULL ? layer_create(older->count + newer->count) : NULL;
    if (layer != NULL) {
        layer->tombstones = older->tombstones + newer->tombstones;
        layer->oldest = older->oldest;
        layer->newest = newer->newest;
        const bool hides = overlay(layer, order, older, newer);
        if (hides || older->newer != NULL || newer->newer != NULL) {
            if (owns)
                layer_index(older, order);
            layer_index(newer, order);
            layer->older = older;
            layer->newer = newer;
            layer->owns_older = owns;
            layer->bytes += newer->bytes + (owns ? older->bytes : 0);
            return layer;
        }
    }
    layer_free(owns ? older : NULL);
    layer_free(newer);
    return layer;
}

static struct range_layer *layer_of_many(const struct order *order,
                                         const struct range_tombstone *tombstones, size_t count)
{
    if (count <= 1)
        return count == 1 ? layer_of_one(order, tombstones) : layer_create(0);
    struct range_layer *older = layer_of_many(order, tombstones, count / 2);
    return layer_join(order, older, true,
                      layer_of_many(order, tombstones + count / 2, count - count / 2));
}

static int compare_sequences(const void *a, const void *b)
{
    const uint64_t first = ((const struct range_tombstone *)a)->sequence;
    const uint64_t second = ((const struct range_tombstone *)b)->sequence;
    return (first > second) - (first < second);
}

static void sort_by_sequence(struct range_tombstone *tombstones, size_t count)
{
    if (count > 1)
        qsort(tombstones, count, sizeof *tombstones, compare_sequences);
}

struct tombstone_set *tombstone_set_add(const struct tombstone_set *set, const struct order *order,
                                        struct range_tombstone *tombstones, size_t count)
{
    sort_by_sequence(tombstones, count);
    assert(set == NULL || count == 0 || tombstones[0].sequence >= set->newest);
    struct range_layer *top = layer_of_many(order, tombstones, count);
    const struct tombstone_set *below = set;
    for (; top != NULL && below != NULL && below->top->tombstones <= top->tombstones * LAYER_RATIO;
         below = below->below)
        top = layer_join(order, below->top, false, top);
    struct tombstone_set *made = top != NULL ? malloc(sizeof *made) : NULL;
    if (made == NULL) {
        layer_free(top);
        return NULL;
    }
    layer_index(top, order);
    *made = (struct tombstone_set){.top = top,
                                   .below = below,
                                   .previous = set,
                                   .added = tombstones,
                                   .added_count = count,
                                   .count = tombstone_set_count(set) + count,
                                   .bytes = sizeof *made + top->bytes,
                                   .newest = MAX(top->newest, set != NULL ? set->newest : 0)};
    return made;
}

void tombstone_set_free(struct tombstone_set *set)
{
    if (set != NULL)
        layer_free(set->top);
    free(set);
}

/* How many of the layer's fragments start at or before `key`. */
static size_t count_started(const struct range_layer *layer, const struct order *order,
                            sks_slice key)
{
    if (slice_shared(key, layer->prefix) < layer->prefix.size)
        return slice_compare(key, layer->prefix) < 0 ? 0 : layer->count;
    const uint64_t head = order_is_bytewise(order) ? slice_head(key, layer->prefix.size) : 0;
    size_t low = 0;
    for (size_t left = layer->count; left > 0;) {
        const size_t half = left / 2;
        const uint64_t *heads = &layer->heads[low];
        __builtin_prefetch(&heads[half / 2]);
        __builtin_prefetch(&heads[half + half / 2]);
        if (left <= 4)
            __builtin_prefetch(&layer->fragments[low]);
        bool started = heads[half] < head;
        if (__builtin_expect(heads[half] == head, 0))
            started = compare_starts(order, *layer->fragments[low + half].start, key) <= 0;
        low += started * (left - half); /* A branch here would be unpredictable. */
        left = half;
    }
    return low;
}

/* Only one of a layer's two halves can have sequence numbers on both sides of the ceiling. So this
 * searches at most one layer at each depth. */
static const struct range_tombstone *layer_cover(const struct range_layer *layer,
                                                 const struct order *order, sks_slice key,
                                                 uint64_t above, uint64_t ceiling)
{
    if (layer->newest <= above || layer->oldest > ceiling)
        return NULL;
    if (layer->newest > ceiling && layer->newer != NULL) {
        const struct range_tombstone *newer = layer_cover(layer->newer, order, key, above, ceiling);
        return newer != NULL ? newer : layer_cover(layer->older, order, key, above, ceiling);
    }
    const size_t started = count_started(layer, order, key);
    const struct range_tombstone *tombstone =
        started > 0 ? layer->fragments[started - 1].tombstone : NULL;
    const bool seen =
        tombstone != NULL && tombstone->sequence > above && tombstone->sequence <= ceiling;
    return seen ? tombstone : NULL;
}

const struct range_tombstone *tombstone_set_cover(const struct tombstone_set *set,
                                                  const struct order *order, sks_slice key,
                                                  uint64_t above, uint64_t ceiling)
{
    const struct range_tombstone *cover = NULL;
    for (; cover == NULL && set != NULL && set->newest > above; set = set->below)
        cover = layer_cover(set->top, order, key_or_empty(key), above, ceiling);
    return cover;
}

bool tombstone_set_reaches(const struct tombstone_set *set, const struct order *order,
                           const struct range *range, bool included, uint64_t above)
{
    for (; set != NULL && set->newest > above; set = set->below) {
        const struct range_layer *layer = set->top;
        const size_t started =
            range->from.data != NULL ? count_started(layer, order, range->from) : 0;
        for (size_t i = started - MIN(started, 1); i < layer->count; i++) {
            const struct fragment *fragment = &layer->fragments[i];
            if (range->to.data != NULL &&
                compare_starts(order, *fragment->start, range->to) >= (int)included)
                break;
            if (fragment->tombstone != NULL && fragment->tombstone->sequence > above)
                return true;
        }
    }
    return false;
}

sks_status tombstone_set_collect(const struct tombstone_set *set, uint64_t above, uint64_t ceiling,
                                 struct tombstone_array *tombstones)
{
    for (; set != NULL && set->newest > above; set = set->previous)
        for (size_t i = set->added_count; i-- > 0 && set->added[i].sequence > above;)
            if (set->added[i].sequence <= ceiling)
                TRY(ARRAY_APPEND(tombstones, set->added[i]));
    return SKS_OK;
}

/* Flags the tombstones that are the newest over some key. Returns false if there is no memory. */
static bool flag_shown(const struct order *order, const struct range_tombstone *tombstones,
                       size_t count, bool *shown)
{
    struct range_layer *layer = layer_of_many(order, tombstones, count);
    if (layer == NULL)
        return false;
    for (size_t i = 0; i < layer->count; i++)
        if (layer->fragments[i].tombstone != NULL)
            shown[layer->fragments[i].tombstone - tombstones] = true;
    layer_free(layer);
    return true;
}

sks_status range_tombstones_prune(struct tombstone_array *tombstones, const struct order *order,
                                  const uint64_t *readers, size_t reader_count)
{
    struct range_tombstone *items = tombstones->items;
    const size_t count = tombstones->count;
    sort_by_sequence(items, count);
    bool *shown = calloc(count + 1, sizeof *shown);
    bool flagged = shown != NULL;
    for (size_t reader = 0, start = 0, end = 0; flagged && start < count; reader++, start = end) {
        while (end < count && (reader == reader_count || items[end].sequence <= readers[reader]))
            end++;
        flagged = end == start || flag_shown(order, items + start, end - start, shown + start);
    }
    size_t kept = 0;
    for (size_t i = 0; flagged && i < count; i++)
        if (shown[i])
            items[kept++] = items[i];
    free(shown);
    if (!flagged)
        return fail_memory();
    tombstones->count = kept;
    return SKS_OK;
}
