#include "iter/merge.h"

#include <stdlib.h>

sks_status merge_init(struct merge *merge, const struct order *order, size_t capacity)
{
    *merge = (struct merge){.order = order,
                            .capacity = capacity,
                            .heads = malloc((capacity + 1) * sizeof *merge->heads)};
    return merge->heads != NULL ? SKS_OK : fail_memory();
}

sks_status merge_add(struct merge *merge, struct cursor *cursor)
{
    if (cursor == NULL)
        return fail_memory();
    assert(merge->count < merge->capacity);
    merge->heads[merge->count] = (struct merge_head){.cursor = cursor, .rank = merge->count};
    merge->count++;
    return SKS_OK;
}

void merge_free(struct merge *merge)
{
    for (size_t i = 0; i < merge->count; i++)
        merge->heads[i].cursor->type->destroy(merge->heads[i].cursor);
    free(merge->heads);
    sks_buffer_free(&merge->turn);
    *merge = (struct merge){0};
}

/* Negative if `a` comes first in the current direction. */
static ALWAYS_INLINE int compare_keys(const struct merge *merge, const struct merge_head *a,
                                      const struct merge_head *b)
{
    return merge->backward ? order_compare(merge->order, b->cursor->key, a->cursor->key)
                           : order_compare(merge->order, a->cursor->key, b->cursor->key);
}

static bool is_newer(const struct merge_head *a, const struct merge_head *b)
{
    const uint64_t first = a->cursor->revision.sequence;
    const uint64_t second = b->cursor->revision.sequence;
    return first != second ? first > second : a->rank < b->rank;
}

/* Moves the head at `from` into its place among the sorted heads that follow. */
static ALWAYS_INLINE void sift_head(struct merge *merge, size_t from)
{
    struct merge_head *heads = merge->heads;
    struct merge_head moving = heads[from];
    size_t at = from;
    moving.tied = false;
    for (; at + 1 < merge->live; at++) {
        const int order = compare_keys(merge, &moving, &heads[at + 1]);
        if (order < 0)
            break;
        if (order == 0 && is_newer(&moving, &heads[at + 1])) {
            heads[at + 1].tied = true;
            break;
        }
        heads[at] = heads[at + 1];
        moving.tied = order == 0;
    }
    heads[at] = moving;
}

/* After the cursor of the head at `index` has moved, this sorts the head in, or sets it aside if
 * the cursor is exhausted. The heads after it must be sorted. */
static ALWAYS_INLINE sks_status place_head(struct merge *merge, size_t index, sks_status moved)
{
    if (moved == SKS_OK) {
        sift_head(merge, index);
    } else if (moved == SKS_NOT_FOUND) {
        const struct merge_head exhausted = merge->heads[index];
        merge->live--;
        memmove(&merge->heads[index], &merge->heads[index + 1],
                (merge->live - index) * sizeof exhausted);
        merge->heads[merge->live] = exhausted;
    } else {
        return moved;
    }
    return SKS_OK;
}

sks_status merge_seek(struct merge *merge, sks_relation relation, const sks_slice *key)
{
    merge->backward = relation_is_backward(relation);
    merge->live = merge->count;
    for (size_t i = merge->count; key != NULL && i-- > 0;) {
        struct cursor *cursor = merge->heads[i].cursor;
        if (cursor->type->aim != NULL)
            cursor->type->aim(cursor, *key);
    }
    for (size_t i = merge->count; i-- > 0;) {
        struct cursor *cursor = merge->heads[i].cursor;
        TRY(place_head(merge, i, cursor->type->seek(cursor, relation, key)));
    }
    return merge->live > 0 ? SKS_OK : SKS_NOT_FOUND;
}

static size_t count_sources(const struct merge *merge)
{
    size_t count = 1;
    while (merge_source(merge, count) != NULL)
        count++;
    return count;
}

static sks_status turn(struct merge *merge, bool backward)
{
    TRY(buffer_assign(&merge->turn, merge_top(merge)->key));
    const sks_slice key = buffer_slice(&merge->turn);
    return merge_seek(merge, backward ? SKS_LT : SKS_GT, &key);
}

sks_status merge_step(struct merge *merge, bool backward)
{
    assert(merge->live > 0);
    if (backward != merge->backward)
        return turn(merge, backward);
    for (size_t i = count_sources(merge); i-- > 0;) {
        struct cursor *cursor = merge->heads[i].cursor;
        TRY(place_head(merge, i, cursor->type->step(cursor, backward)));
    }
    return merge->live > 0 ? SKS_OK : SKS_NOT_FOUND;
}

sks_status merge_skip(struct merge *merge, const struct range *range, uint64_t sequence)
{
    assert(merge->live > 0);
    const bool backward = merge->backward;
    const sks_slice *end = backward ? &range->from : &range->to;
    const sks_slice *limit = end->data != NULL ? end : NULL;
    for (size_t i = count_sources(merge); i-- > 0;) {
        struct cursor *cursor = merge->heads[i].cursor;
        TRY(place_head(merge, i, cursor->type->skip(cursor, backward, limit, sequence)));
    }
    return merge->live > 0 ? SKS_OK : SKS_NOT_FOUND;
}
